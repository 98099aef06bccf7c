"""`serve` and its schedule, when the Prefect server goes away."""

import os
import re
import socket
import sqlite3
import sysconfig
import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import Mock
from uuid import uuid4

import pytest
import requests
from mishaps import background, wait_for
from projects import POLICIES, project

from lifereserve.readers.errors import InputError, RunError
from lifereserve.store import manifest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cron", "says"),
    [
        ("0 0 6 1 * *", "6 fields and not five"),
        ("0 6 1 * * 0 2030", "7 fields and not five"),
        ("0 6 30 2 *", "no such day ever comes"),
        ("0 6 31 4,6 *", "no such day ever comes"),
        ("0 6 1 *", "not a valid schedule"),
    ],
)
def test_a_schedule_that_cannot_be_meant_is_refused(cli, tmp_path, cron, says):
    answer = cli("serve", project(tmp_path), "--cron", cron)
    assert (answer.status, says in answer.err) == (2, True), answer.err


@pytest.mark.slow
@pytest.mark.parametrize("cron", ["0 6 29 2 *", "0 6 L * *", "@monthly"])
def test_a_rare_schedule_is_accepted(cron):
    from lifereserve.flows.schedule import _schedule

    assert _schedule(cron, "Europe/Zurich").cron == cron


@pytest.mark.slow
@pytest.mark.parametrize(("active", "added"), [(True, ["03-01T05", "04-01T04"]), (False, [])])
def test_months_that_the_server_never_planned_are_added(active, added):
    from lifereserve.flows.server import deployments

    rule = deployments.CronSchedule(cron="0 6 1 * *", timezone="Europe/Zurich")
    deployment = Mock(id=uuid4(), paused=False, schedules=[Mock(active=active, schedule=rule)])
    client = Mock(**{"read_flow_runs.side_effect": [["February's run"], [], []]})
    period = datetime(2026, 1, 15, tzinfo=UTC), datetime(2026, 4, 2, tzinfo=UTC)
    deployments.plan_missed(client, deployment, *period)
    states = [call.kwargs["state"] for call in client.create_flow_run_from_deployment.mock_calls]
    times = [state.state_details.scheduled_time.astimezone(UTC) for state in states]
    assert [f"{at:%m-%dT%H}" for at in times] == added


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fails", "attempts", "just_started", "repeated"),
    [
        ("prefect", 4, False, True),
        ("prefect", 5, False, False),
        ("prefect", 5, True, True),
        ("input", 1, True, False),
        ("disk", 1, True, False),
    ],
)
def test_a_failure_is_repeated_only_if_it_was_prefect_s(fails, attempts, just_started, repeated):
    from prefect.states import Failed

    from lifereserve.flows.server import deployments, runner

    def step():
        raise InputError("a.csv: wrong") if fails == "input" else RunError("the disk is full")

    def prefect_task(function):
        def call(return_state):
            if fails == "prefect":
                raise ConnectionError
            return SimpleNamespace(result=function)

        return call

    with pytest.raises((InputError, RunError)) as raised:
        runner._recorded(prefect_task, step)
    deployment = SimpleNamespace(id=uuid4(), parameters={"config": "valuation.toml"})
    run = Mock(parameters=deployment.parameters, expected_start_time=datetime.now(UTC))
    run.state = Failed(message=f"Flow run encountered an exception: {raised.value}")
    client = Mock(**{"read_flow_runs.return_value": [run] * attempts})
    deployments.make_up(client, deployment, however_often=just_started)
    assert client.create_flow_run_from_deployment.called == repeated


@pytest.mark.servers
def test_serve_outlasts_its_server_and_values_each_month_once(tmp_path):
    """The server is killed during January's run. February's extract is missing."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    api, terminal = f"http://127.0.0.1:{port}/api", tmp_path / "terminal"
    env = {n: v for n, v in os.environ.items() if not re.search("(?i)^prefect|_proxy$", n)} | {
        "PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": str(tmp_path / "home"),
        "PREFECT_API_URL": api,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
        "PREFECT_UI_ENABLED": "false",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_CLIENT_MAX_RETRIES": "1",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
    }

    def post(path, **body):
        with requests.Session() as session, suppress(requests.RequestException):
            session.trust_env = False
            answer = session.post(f"{api}/{path}", json=body)
            return answer.ok and answer

    def server():
        return background(
            "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, env=env
        )

    def february():
        with closing(sqlite3.connect(tmp_path / "home/prefect.db", timeout=60)) as database:
            query = "select state_name, message from flow_run join (select id as state_id, message "
            query += "from flow_run_state) using (state_id) where expected_start_time like ?"
            return database.execute(query, ["2026-03-01%"]).fetchall()

    config = project(tmp_path / "book", None, path="{date}.csv")
    (config.parent / "2026-01-31.csv").write_text(POLICIES)
    options = "--cron", "0 6 1 1 *", "--date", "last_month_end", "--timezone", "Europe/Zurich"
    with terminal.open("w") as output, ExitStack() as stack:
        with server():
            wait_for(lambda: post("deployments/filter"))
            command = background("lifereserve", "serve", config, *options, env=env, output=output)
            serve = stack.enter_context(command)
            wait_for(lambda: "The next run" in terminal.read_text())
            (deployment,) = wait_for(lambda: post("deployments/filter")).json()
            for month in (2, 3):
                when = {"scheduled_time": f"2026-0{month}-01T06:00Z"}
                state = {"type": "SCHEDULED", "state_details": when}
                path = f"deployments/{deployment['id']}/create_flow_run"
                wait_for(lambda: post(path, state=state))  # noqa: B023
            wait_for(lambda: list(config.parent.glob("store/.scratch-*/work")))
        wait_for(lambda: "does not answer" in terminal.read_text())
        time.sleep(5)  # more than the three calls after which Prefect's own loop gives up
        assert not list(config.parent.glob("store/runs/*"))
        with server():
            wait_for(lambda: terminal.read_text().count("The next run") == 2)
            serve.terminate()
            assert serve.wait(60) == 0
    (run_dir,) = config.parent.glob("store/runs/*")
    assert manifest.read(run_dir)["valuation_date"] == "2026-01-31"
    assert [state for state, message in february() if "no such file" in message] == ["Failed"]
    year = (datetime.now(UTC) - timedelta(hours=5)).year + 1
    for words in ("answers again", f"The next run is at {year}-01-01 06:00 (Europe/Zurich)"):
        assert words in terminal.read_text()
