"""The installed command on real servers, all on the loopback address.

One Prefect server is shared by every test here but the one for the temporary server.
"""

import json
import os
import re
import socket
import subprocess
import sysconfig
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

import pandas as pd
import psutil
import pytest
import requests
from books import ROOT
from projects import POLICIES, book, project, read, run

from lifereserve.store import manifest


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def background(*command, env):
    process = psutil.Popen(
        list(map(str, command)), env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            for started in (process, *process.children(recursive=True)):
                started.kill()
        process.wait()


@pytest.fixture(scope="module")
def offline(tmp_path_factory):
    """An environment with this installation's commands and no Prefect server."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")} | {
        "PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }


@pytest.fixture(scope="module")
def env(offline):
    port = free_port()
    quick = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2", "PREFECT_UI_ENABLED": "false"}
    with background(
        "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, env=offline | quick
    ):
        wait_for(lambda: listening(port))
        yield offline | {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}


def ask(env, kind, **filters):
    with requests.Session() as session:
        session.trust_env = False
        return session.post(f"{env['PREFECT_API_URL']}/{kind}/filter", json=filters).json()


def lifereserve(env, *arguments):
    return subprocess.run(
        ["lifereserve", *map(str, arguments)], env=env, capture_output=True, text=True, check=False
    )


def test_the_demo_is_one_flow_with_four_subflows(env, tmp_path):
    done = lifereserve(env, "demo", tmp_path, "--json")
    figures = json.loads(done.stdout)
    assert (done.returncode, figures["status"]) == (0, "published")
    assert figures["reserve_f_lower"] < figures["reserve_exact"] < figures["reserve_f_upper"]
    record = manifest.read(tmp_path / "store" / "runs" / figures["run_id"])
    idle = [check["measure"] for check in record["checks"] if not check["success"]]
    assert (idle, figures["warnings"]) == (["error_across_one_point"], [])
    flow_run = {"any_": [record["prefect_flow_run_id"]]}
    children = ask(
        env, "flow_runs", flow_runs={"parent_flow_run_id": flow_run}, sort="START_TIME_ASC"
    )
    names = {flow["id"]: flow["name"] for flow in ask(env, "flows")}
    assert [names[child["flow_id"]] for child in children] == [
        "ingest",
        "derive",
        "value",
        "validate",
    ]
    (artifact,) = ask(env, "artifacts", artifacts={"flow_run_id": flow_run})
    assert f"{figures['reserve_exact']:,.2f}" in artifact["data"]
    assert json.loads(lifereserve(env, "demo", tmp_path, "--json").stdout)["status"] == "reused"


def test_a_failed_gate_exits_1_and_publishes_nothing(env, tmp_path):
    done = lifereserve(
        env, "run", project(tmp_path, more='[f_method]\nmode = "classic"\ntolerance = 1e-8')
    )
    assert (done.returncode, "the whole book" in done.stdout) == (1, True)
    assert sorted(path.name for path in (tmp_path / "store").iterdir()) == ["failed", "inputs"]
    assert "Traceback" not in done.stderr


def test_a_bad_portfolio_exits_2_without_a_traceback(env, tmp_path):
    done = lifereserve(env, "run", project(tmp_path, POLICIES.replace("A3", "A2")))
    assert (done.returncode, done.stderr.count("is not unique")) == (2, 2)
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "store").exists()


def test_a_scheduled_run_fires_and_publishes(env, tmp_path):
    config = project(tmp_path)
    soon = datetime.now(UTC) + timedelta(seconds=15)
    cron = f"* * * * * {soon.second}"  # the sixth field is the second
    polling = {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with background(
        "lifereserve",
        "serve",
        config,
        "--cron",
        cron,
        "--date",
        "last_month_end",
        env=env | polling,
    ):
        record = manifest.read(wait_for(lambda: list(tmp_path.glob("store/runs/*")))[0])
    (flow_run,) = ask(env, "flow_runs", flow_runs={"id": {"any_": [record["prefect_flow_run_id"]]}})
    scheduled = datetime.fromisoformat(flow_run["expected_start_time"]).date()
    assert flow_run["auto_scheduled"]
    assert record["valuation_date"] == str(scheduled - timedelta(scheduled.day))


def test_serve_without_a_server_says_what_to_do(offline, tmp_path):
    done = lifereserve(offline, "serve", project(tmp_path), "--cron", "0 6 1 * *")
    assert (done.returncode, "prefect server start" in done.stderr) == (2, True)


def test_the_example_workflow_compares_with_a_baseline(env, tmp_path):
    workflow = (ROOT / "docs" / "examples" / "reserves.yml").read_text()
    recompute, baseline, compare, verify = re.findall(
        r"run: (.*lifereserve (?:run|diff|verify).*)", workflow
    )

    def step(command):
        shell = ["bash", "-eo", "pipefail", "-c", command]
        return subprocess.run(
            shell, cwd=tmp_path, env=env, capture_output=True, check=False
        ).returncode

    run(project(tmp_path / "baseline"))
    project(tmp_path / "current", POLICIES.replace("30000", "60000"))
    assert [step(command) for command in (recompute, baseline, verify, compare)] == [0, 0, 0, 1]
    project(tmp_path / "current")
    (tmp_path / "current.json").write_text((tmp_path / "baseline.json").read_text())
    assert step(compare) == 0


def test_a_dask_cluster_gives_the_local_results_though_a_worker_is_killed(env, tmp_path):
    policies, port = book(1600, joint=0.1, extras=True), free_port()
    (tmp_path / "parts").mkdir()
    for k in range(8):
        policies[k::8].to_parquet(tmp_path / "parts" / f"{k}.parquet")
    local = run(project(tmp_path, None, path="parts")).run_dir
    address = f"tcp://127.0.0.1:{port}"
    config = project(tmp_path, None, path="parts", more=f'[compute]\ndask_scheduler = "{address}"')
    here = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(background("dask", "scheduler", "--port", port, *here, env=env))
        workers = [
            stack.enter_context(
                background("dask", "worker", address, "--nthreads", 1, "--no-nanny", *here, env=env)
            )
            for _ in range(2)
        ]
        running = stack.enter_context(background("lifereserve", "run", config, "--force", env=env))
        wait_for(
            lambda: (
                any("part-" in file.path for file in workers[0].open_files())
                or running.poll() is not None
            )
        )
        workers[0].kill()
        assert running.poll() is None
        assert running.wait(180) == 0
    (spread,) = set(tmp_path.glob("store/runs/*")) - {local}
    assert manifest.read(spread)["totals"] == manifest.read(local)["totals"]
    for table in ("policy_reserves", "group_reserves"):
        pd.testing.assert_frame_equal(read(spread, table), read(local, table), check_exact=True)


def test_a_killed_run_takes_its_temporary_server_with_it(offline, tmp_path):
    with background(
        "lifereserve",
        "run",
        project(tmp_path),
        env=offline | {"PREFECT_HOME": str(tmp_path / "home")},
    ) as running:
        children = wait_for(lambda: len(running.children()) == 2 and running.children())
        running.kill()
    wait_for(
        lambda: all(not child.is_running() or child.status() == "zombie" for child in children)
    )
