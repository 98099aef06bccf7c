"""The installed command on real servers, all on the loopback address.

One Prefect server is shared by every test here but those for the temporary server. Between them
they use every name in `flows/server/undocumented.py`.
"""

import itertools
import json
import os
import re
import socket
import sqlite3
import subprocess
import sys
import sysconfig
from contextlib import ExitStack, closing, contextmanager

import pandas as pd
import pytest
import requests
from books import ROOT
from mishaps import background, listener, wait_for
from projects import BEST_ESTIMATE, HEADER, POLICIES, book, project, run
from requests.adapters import HTTPAdapter, Retry

from lifereserve import open_run
from lifereserve.expectations import SUITES
from lifereserve.flows.ingest import ingest
from lifereserve.store import manifest

pytestmark = pytest.mark.servers

ALWAYS = set(SUITES) - {"cash_flows", "segments", "interest_reserve", "treaties"}
ALWAYS -= {"forecast", "capital", "model_points"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def offline(tmp_path_factory):
    """An environment with this installation's commands, no proxy and no Prefect server."""
    return {n: v for n, v in os.environ.items() if not re.search("(?i)^prefect|_proxy$", n)} | {
        "PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }


@pytest.fixture(scope="module")
def env(offline):
    port = free_port()
    quick = {
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        "PREFECT_UI_ENABLED": "false",
    }
    with background(
        "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, env=offline | quick
    ):
        wait_for(lambda: listening(port))
        yield offline | {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}


@contextmanager
def dask_cluster(env, workers):
    """A Dask scheduler's address, its workers, and its own process."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    here = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("dask", "worker", address, "--nthreads", 1, "--no-nanny", *here)
    with ExitStack() as stack:
        scheduler = background("dask", "scheduler", "--port", port, *here, env=env)
        scheduler = stack.enter_context(scheduler)
        workers = [stack.enter_context(background(*worker, env=env)) for _ in range(workers)]
        wait_for(lambda: listening(port))
        yield address, workers, scheduler


@pytest.fixture(scope="module")
def cluster(offline):
    with dask_cluster(offline, 2) as (address, workers, _):
        yield address, workers


def post(env, path, **body):
    with requests.Session() as session:
        session.trust_env = False
        # The server answers 503 while its SQLite file is locked, and Prefect's client asks again.
        again = Retry(8, backoff_factor=0.2, status_forcelist=[503], allowed_methods=None)
        session.mount("http://", HTTPAdapter(max_retries=again))
        answer = session.post(f"{env['PREFECT_API_URL']}/{path}", json=body)
        answer.raise_for_status()
        return answer.json()


def ask(env, kind, **filters):
    return post(env, f"{kind}/filter", **filters)


def family(env, flow_run_id):
    """A flow run and its subflow runs, by their flows' names in the order of their start."""
    names = {flow["id"]: flow["name"] for flow in ask(env, "flows")}
    runs = [
        run
        for key in ("id", "parent_flow_run_id")
        for run in ask(
            env, "flow_runs", flow_runs={key: {"any_": [flow_run_id]}}, sort="START_TIME_ASC"
        )
    ]
    return {names[run["flow_id"]]: run for run in runs}


def log_of(env, run, key="flow_run_id"):
    return "\n".join(
        line["message"] for line in ask(env, "logs", logs={key: {"any_": [run["id"]]}})
    )


def steps_of(env, flow_runs):
    """The task runs of a finished run, once the server has recorded the last of them."""
    ids = {"id": {"any_": [run["id"] for run in flow_runs.values()]}}

    def recorded():
        steps = ask(env, "task_runs", flow_runs=ids)
        return any(s["name"] == "publish" and s["end_time"] for s in steps) and steps

    steps = wait_for(recorded)
    # The sample goes through the book's own tasks, whose lots of batches are numbered afresh.
    once = [step["name"] for step in steps if not re.search(r" \d+ to \d+ of \d+$", step["name"])]
    assert len(set(once)) == len(once)
    return {step["name"]: step for step in steps}


def lifereserve(env, *arguments):
    return subprocess.run(
        ["lifereserve", *map(str, arguments)], env=env, capture_output=True, text=True, check=False
    )


def test_the_demo_skips_the_proxy_and_leaves_every_record_on_the_temporary_server(
    offline, tmp_path
):
    with listener() as (proxy, heard):
        own = offline | {"HTTP_PROXY": proxy, "PREFECT_HOME": str(tmp_path / "home")}
        done = lifereserve(own, "demo", tmp_path, "--json")
    figures = json.loads(done.stdout)
    assert (done.returncode, figures["status"], heard) == (0, "published", [])
    assert figures["reserve_f_lower"] < figures["reserve_exact"] < figures["reserve_f_upper"]
    record = manifest.read(tmp_path / "store" / "runs" / figures["run_id"])
    idle = [check["measure"] for check in record["checks"] if not check["success"]]
    assert idle == ["error_across_one_point", "change", "unchanged", "premiums"]
    assert figures["warnings"] == []
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as database:
        runs = "select flow.name, state_name from flow_run join flow on flow.id = flow_id"
        flows = dict(database.execute(f"{runs} order by start_time"))
        steps = dict(database.execute("select name, state_name from task_run"))
        lines = [line for (line,) in database.execute("select message from log")]
        ((artifact,),) = database.execute("select data from artifact")
    assert list(flows) == ["valuation", "ingest", "derive", "value", "validate"]
    parts = [source["name"] for source in record["inputs"] if source["role"] == "portfolio"]
    assert {"publish", f"value_partition {parts[0]}", *(f"run_suite {s}" for s in ALWAYS)} <= set(
        steps
    )
    assert {*flows.values(), *steps.values()} == {"Completed"}
    files = [*ROOT.glob("tasks/**/*.py"), *ROOT.glob("flows/*.py")]
    source = "".join(path.read_text("utf-8") for path in files)
    tasks = {step.split()[0] for step in steps if step.partition("-")[0] not in flows}
    assert tasks <= set(re.findall(r"@task.*\ndef (\w+)", source))
    assert any(line.startswith("Stored in") for line in lines)
    assert f"{figures['reserve_exact']:,.2f}" in artifact
    assert json.loads(lifereserve(own, "demo", tmp_path, "--json").stdout)["status"] == "reused"


def test_each_table_part_and_suite_is_a_task_run_and_a_failed_gate_shows(env, cluster, tmp_path):
    (tmp_path / "in").mkdir()
    for name, row in (("{0} %d.csv", 1), ("b.csv", 2)):
        (tmp_path / "in" / name).write_text(HEADER + POLICIES.splitlines()[row])
    more = '[f_method]\nmode = "classic"\ntolerance = 1e-8\n'
    more += '[tables."{a}/b & 5%s"]\nsource = "builtin:ch-1939-44-female"'
    more += f'\n[compute]\ndask_scheduler = "{cluster[0]}"'
    done = lifereserve(env, "run", project(tmp_path, None, path="in/*.csv", more=more))
    assert (done.returncode, "the whole book" in done.stdout) == (1, True)
    assert sorted(path.name for path in (tmp_path / "store").iterdir()) == [
        ".gitignore",
        "failed",
        "inputs",
    ]
    assert "Traceback" not in done.stderr
    (run_dir,) = tmp_path.glob("store/failed/*")
    record = manifest.read(run_dir)
    flow_runs = family(env, record["prefect_flow_run_id"])
    steps = steps_of(env, flow_runs)
    for name, words in {
        "read_table men": "Table men",
        "read_table {a}/b & 5%s": "Table {a}/b & 5%s",
        **{f"run_suite {suite}": " rows: " for suite in ALWAYS},
    }.items():
        assert words in log_of(env, steps[name], "task_run_id")
    parts = ("in/{0} %d.csv", "in/b.csv")
    for verb, part in itertools.product(("read", "check", "value"), parts):
        lines = log_of(env, steps[f"{verb}_partition {part}"], "task_run_id")
        assert "On the Dask worker" in lines
        assert [name for name in parts if name in lines] == [part]
    failed = [check for check in record["checks"] if check["success"] is False]
    assert {n for n, s in steps.items() if s["state_name"] == "Failed" and "suite" in n} == {
        f"run_suite {check['suite']}" for check in failed
    }
    for check in failed:
        for shown in (
            steps[f"run_suite {check['suite']}"],
            flow_runs["validate"],
            flow_runs["valuation"],
        ):
            assert shown["state_name"] == "Failed"
            assert check["description"] in shown["state"]["message"]
    assert "Traceback" not in log_of(env, flow_runs["valuation"])


def test_reasons_to_accept_pass_through_prefect_by_name(env, tmp_path):
    rows = POLICIES + "A4,term,40,2190-03-15,20,,1000\n"
    config = project(tmp_path, rows, portfolio="control.rows = 5")
    options = "--json", "--accept", "control_gap=One was cancelled"
    partly = lifereserve(env, "run", config, *options)
    failed = [check["measure"] for check in json.loads(partly.stdout)["failed_checks"]]
    assert (partly.returncode, failed) == (1, ["implausible"])

    options += "--accept", "implausible=Sold ahead"
    done = lifereserve(env, "run", config, *options)
    figures = json.loads(done.stdout)
    assert (done.returncode, figures["status"]) == (0, "published")
    assert figures["accepted"] == "control_gap: One was cancelled; implausible: Sold ahead"
    record = manifest.read(tmp_path / "store" / "runs" / figures["run_id"])
    flow_runs = family(env, record["prefect_flow_run_id"])
    assert {flow_run["state_name"] for flow_run in flow_runs.values()} == {"Completed"}
    assert json.loads(lifereserve(env, "run", config, *options).stdout)["status"] == "reused"


def test_a_bad_portfolio_exits_2_and_only_its_lineage_takes_the_proxy(env, tmp_path):
    more = '[lineage]\nurl = "http://lineage.test"'
    with listener() as (proxy, heard):
        config = project(tmp_path, POLICIES.replace("A3", "A2"), more=more)
        done = lifereserve(env | {"HTTP_PROXY": proxy}, "run", config)
    assert (done.returncode, done.stderr.count("is not unique")) == (2, 2)
    assert not (tmp_path / "store").exists()
    assert [(target, event["eventType"]) for target, event in heard] == [
        ("http://lineage.test/api/v1/lineage", kind) for kind in ("START", "FAIL")
    ]
    logs = [log_of(env, run) for run in ask(env, "flow_runs", sort="START_TIME_DESC", limit=2)]
    for text in (done.stderr, *logs):
        assert ("row 4, column policy_id" in text, "Traceback" in text) == (True, False)


MARKER = "Zq7Marker"
UNFORESEEN = f"""
import sys, duckdb
from lifereserve.cli.main import main
from lifereserve.tasks.derive import commutation
commutation.build_poukka = lambda *_: duckdb.execute("select '{MARKER}'::int")
sys.exit(main(sys.argv[1:]))
"""
"""The command, with a bug that makes DuckDB quote a cell."""


def all_that_prefect_has(env):
    """Every row of every table of the server's database."""
    with closing(sqlite3.connect(f"{env['PREFECT_HOME']}/prefect.db", timeout=60)) as database:
        return "\n".join(database.iterdump())


def test_servers_get_the_place_of_a_fault_and_only_the_user_gets_the_cell(env, tmp_path):
    env = env | {"PREFECT_LOGGING_LEVEL": "DEBUG", "PREFECT_LOGGING_LOG_PRINTS": "true"}
    bad = POLICIES.replace("30000", MARKER)
    with listener() as (url, heard):
        more = f'[lineage]\nurl = "{url}"\n'

        refused = project(tmp_path / "refused", bad, more=more)
        done = lifereserve(env, "run", refused, "--json")
        assert done.returncode == 2
        assert MARKER in done.stderr
        assert MARKER in json.loads(done.stdout)["errors"][0]

        def python(*arguments):
            command = [sys.executable, "-c", *map(str, arguments)]
            return subprocess.run(command, env=env, capture_output=True, text=True, check=False)

        # The flow by itself, as a schedule starts it, and within a flow of the user's own.
        code = "import sys, prefect; from lifereserve.flows.valuation import valuation; "
        done = python(code + "prefect.flow(lambda: valuation(sys.argv[1]))()", refused)
        assert f"error: policies.csv, row 4, column sum_insured: '{MARKER}'" in done.stderr
        assert "InputError: policies.csv, row 4, column sum_insured" in done.stderr

        done = python(UNFORESEEN, "run", project(tmp_path / "bug", more=more))
        assert done.returncode == 3
        assert re.search(f"error: ConversionException: .*{MARKER}", done.stderr)

        # A stored run, with the marker in a footer, a filter's note and a check's worst rows.
        rows = POLICIES.replace("A2", f"{MARKER}2").splitlines()
        statuses = ["status", "live", "live", MARKER]
        policies = "".join(f"{row},{s}\n" for row, s in zip(rows, statuses, strict=True))
        policies += f"\nPrinted by {MARKER}\n"
        portfolio = f'filter.status = "live"\nexcluded.status = "{MARKER}"'
        more += '[f_method]\nmode = "classic"\ntolerance = 1e-8\n[checks]\nsuites = ["own.json"]'
        stored = project(tmp_path / "stored", policies, portfolio=portfolio, more=more)
        own = {"type": "expect_column_values_to_be_null", "kwargs": {"column": "policy_id"}}
        stored.with_name("own.json").write_text(json.dumps({"expectations": [own]}))
        stored.with_name("own.sql").write_text("select policy_id from policy_reserves")
        done = lifereserve(env, "run", stored)
        assert (done.returncode, MARKER in done.stdout) == (1, True), done.stderr
    (run_dir,) = stored.parent.glob("store/failed/*")
    steps_of(env, family(env, manifest.read(run_dir)["prefect_flow_run_id"]))
    assert [event["eventType"] for _, event in heard] == ["START", "FAIL"] * 4
    for received in (all_that_prefect_has(env), json.dumps(heard)):
        assert [line for line in received.splitlines() if MARKER.lower() in line.lower()] == []
        for words in ("row 4, column sum_insured", "lifereserve check", "ConversionException"):
            assert words in received
        assert run_dir.name in received


def test_a_remote_server_is_asked_through_the_proxy(offline, tmp_path):
    with listener() as (proxy, heard):
        remote = {"HTTP_PROXY": proxy, "PREFECT_API_URL": "http://prefect.test/api"}
        done = lifereserve(offline | remote, "run", project(tmp_path))
    assert (done.returncode, "no Prefect server answers" in done.stderr) == (2, True)
    assert ("http://prefect.test/api/health", None) in heard


def test_a_served_run_that_is_stopped_is_made_up_for_its_own_date(env, tmp_path):
    other = post(
        env,
        "deployments/",
        name="Life-Pensions-valuation",
        flow_id=post(env, "flows/", name="valuation")["id"],
        parameters={"config": "/ch/Life & Pensions/valuation.toml"},
    )
    name, terminal = "de-Life-Pensions-valuation", tmp_path / "terminal"
    ours = {"name": {"any_": [name]}}

    def runs(*states):
        return ask(
            env, "flow_runs", deployments=ours, flow_runs={"state": {"type": {"any_": states}}}
        )

    def serving(cron):
        options = ("--cron", cron, "--date", "last_month_end")
        polling = env | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
        return background("lifereserve", "serve", config, *options, env=polling, output=output)

    with listener() as (url, heard), terminal.open("w") as output:
        config = project(tmp_path / "de" / "Life & Pensions", more=f'[lineage]\nurl = "{url}"')
        with serving("0 6 1 * *") as first:
            (deployment,) = wait_for(lambda: ask(env, "deployments", deployments=ours))
            # Until three runs are planned, the server may add one from a schedule just replaced.
            wait_for(lambda: len(runs("SCHEDULED")) >= 3)
            late = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2026-03-01T06:00Z"}}
            post(env, f"deployments/{deployment['id']}/create_flow_run", state=late)
            wait_for(lambda: list(config.parent.glob("store/.scratch-*/work")))
            first.terminate()
            assert first.wait(60) == 0
        assert len(runs("CANCELLED")) == 1
        with serving("0 7 1 * *"):
            (flow_run,) = wait_for(lambda: runs("COMPLETED"))
            wait_for(lambda: "Publishing" in log_of(env, flow_run))
            planned = wait_for(lambda: runs("SCHEDULED"))
    assert {run["expected_start_time"][8:16] for run in planned} == {"01T07:00"}
    (run_dir,) = config.parent.glob("store/runs/*")
    assert manifest.read(run_dir)["valuation_date"] == "2026-02-28"
    assert "Reading the portfolio" in log_of(env, family(env, flow_run["id"])["ingest"])
    assert [event["eventType"] for _, event in heard] == ["START", "ABORT", "START", "COMPLETE"]
    assert {found["name"]: found["parameters"]["config"] for found in ask(env, "deployments")} == {
        other["name"]: other["parameters"]["config"],
        name: str(config),
    }
    said = terminal.read_text()
    assert said.count(f"{other['name']!r} is for") == said.count("This replaces") == 1


def test_serve_needs_a_server_but_not_yet_its_dated_extract(offline, tmp_path):
    done = lifereserve(
        offline, "serve", project(tmp_path, None, path="{date}.csv"), "--cron", "0 6 1 * *"
    )
    assert (done.returncode, "prefect server start" in done.stderr) == (2, True)


def test_the_example_workflow_compares_with_a_baseline(cli, offline, tmp_path, monkeypatch):
    workflow = (ROOT / "docs" / "examples" / "reserves.yml").read_text()
    recompute, baseline, compare, verify = re.findall(
        r"run: (.*lifereserve (?:run|diff|verify).*)", workflow
    )

    def step(command):
        """The shell works out the arguments, and the command runs in this process."""
        command, _, output = command.partition(" > ")
        shell = ["bash", "-ec", command.replace("lifereserve", r"printf '%s\n'", 1)]
        answer = cli(*subprocess.check_output(shell, env=offline, text=True).splitlines())
        if output:
            (tmp_path / output).write_text(answer.out)
        return answer.status

    monkeypatch.chdir(tmp_path)
    project(tmp_path / "baseline")
    project(tmp_path / "current", POLICIES.replace("30000", "60000"))
    assert [step(command) for command in (recompute, baseline, verify, compare)] == [0, 0, 0, 1]
    (tmp_path / "current.json").write_text((tmp_path / "baseline.json").read_text())
    assert step(compare) == 0
    (uploaded,) = re.findall(r'upload-artifact.*\n.*\n.*path: "(.*)"', workflow)
    assert [path.name for path in tmp_path.glob(uploaded)] == ["report.html"]


def test_a_scheduler_without_the_package_is_named(cli, cluster, tmp_path):
    from distributed import Client

    config = project(tmp_path, more=f'[compute]\ndask_scheduler = "{cluster[0]}"')
    with Client(cluster[0], set_as_default=False) as client:
        entry = "sys.modules['lifereserve.engine.cluster']"
        client.run_on_scheduler(lambda: exec(f"import sys; {entry} = None"))
        answer = cli("run", config, "--direct")
        client.run_on_scheduler(lambda: exec(f"import sys; del {entry}"))
    assert (answer.status, "the Dask scheduler cannot load" in answer.err) == (2, True)


def test_dask_gives_the_local_results_without_prefect_though_a_worker_dies(
    offline, cluster, tmp_path
):
    from distributed import Client

    policies, (address, workers) = book(400, joint=0.1, extras=True), cluster
    (tmp_path / "parts").mkdir()
    for k in range(4):
        policies[k::4].to_parquet(tmp_path / "parts" / f"{k}.parquet")
    policies[:0].to_parquet(tmp_path / "parts" / "empty.parquet")
    more = f"surrender_deduction = 0.05\n{BEST_ESTIMATE}"
    more += '[risk_margin]\n[report]\nby = ["sex"]\n[checks]\nsample = 20\n'
    more += "[model_points]\npoints = 30\n"
    local = run(project(tmp_path, None, path="parts", more=more)).run_dir
    more += f'[output]\npolicies = "parquet"\n[compute]\ndask_scheduler = "{address}"'
    config = project(tmp_path, None, path="parts", more=more)
    code = "import sys; from lifereserve.cli.main import main; "
    code += "sys.exit(main(sys.argv[1:]) or 'prefect' in sys.modules)"
    command = (sys.executable, "-c", code, "run", config, "--force", "--direct")
    with background(*command, env=offline) as running:
        wait_for(
            lambda: (
                any("partition-" in file.path for file in workers[0].open_files())
                or running.poll() is not None
            )
        )
        workers[0].kill()
        assert running.poll() is None
        assert running.wait(180) == 0
    (spread,) = set(tmp_path.glob("store/runs/*")) - {local}
    assert manifest.read(spread)["totals"] == manifest.read(local)["totals"]
    assert manifest.read(spread)["checks"] == manifest.read(local)["checks"]
    for table in open_run(local).tables:
        tables = (open_run(folder).table(table) for folder in (spread, local))
        pd.testing.assert_frame_equal(*tables, check_exact=True, obj=table)
    with Client(address, set_as_default=False) as client:
        assert set(client.run(lambda: "prefect" in sys.modules).values()) == {False}


@pytest.mark.parametrize(("lost", "says"), [("worker", "no workers"), ("scheduler", "has stopped")])
def test_a_run_ends_when_dask_is_lost(cli, offline, tmp_path, monkeypatch, lost, says):
    def kill_then_read(*arguments):
        monkeypatch.setattr("lifereserve.engine.cluster.SECONDS_FOR_WORKERS", 1)
        (workers[0] if lost == "worker" else scheduler).kill()
        return ingest(*arguments)

    monkeypatch.setattr("lifereserve.flows.pipeline.ingest", kill_then_read)
    with dask_cluster(offline, 1) as (address, workers, scheduler):
        config = project(tmp_path, more=f'[compute]\ndask_scheduler = "{address}"')
        answer = cli("run", config, "--direct")
    assert (answer.status, says in answer.err) == (3, True), answer.err
    assert not (tmp_path / "store").exists()


def test_a_killed_run_takes_its_temporary_server_with_it(offline, tmp_path):
    with background(
        "lifereserve",
        "run",
        project(tmp_path),
        env=offline | {"PREFECT_HOME": str(tmp_path / "home")},
    ) as running:
        wait_for((tmp_path / "home" / "lifereserve-start.lock").exists)
        children = wait_for(running.children)
        running.kill()
    wait_for(
        lambda: all(not child.is_running() or child.status() == "zombie" for child in children)
    )
