"""OpenLineage events: those of a stored run, and those of a run that stores nothing."""

import json
import os
import signal
import threading
from pathlib import Path

import duckdb
import jsonschema
import pytest
from mishaps import listener
from projects import POLICIES, project, run

from lifereserve.readers.settings.running import LineageSettings
from lifereserve.store import lineage
from lifereserve.tasks.derive import commutation

pytestmark = pytest.mark.slow


@pytest.fixture
def server():
    with listener() as (url, heard):
        yield url, heard


def events_of(run_dir):
    return [json.loads(line) for line in (run_dir / "openlineage.jsonl").read_text().splitlines()]


def needs(*names, **kinds):
    """A JSON Schema for an object with these texts, and these members of other kinds."""
    members = {name: {"type": "string"} for name in names} | kinds
    return {"type": "object", "required": list(members), "properties": members}


def test_events_follow_the_openlineage_schema(published):
    """The rules are those of the RunEvent in OpenLineage's schema, which no package ships."""
    uri = {"type": "string", "pattern": "^[a-z]+:[^ ]+$"}
    facets = {"type": "object", "additionalProperties": needs(_producer=uri, _schemaURL=uri)}
    named = needs("namespace", "name", facets=facets)
    schema = needs(
        eventType={"enum": ["START", "RUNNING", "COMPLETE", "ABORT", "FAIL", "OTHER"]},
        eventTime={"type": "string", "pattern": r"^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$"},
        producer=uri,
        schemaURL=uri,
        run=needs(runId={"type": "string", "format": "uuid"}, facets=facets),
        job=named,
        inputs={"type": "array", "items": named},
        outputs={"type": "array", "items": {"allOf": [named, needs(outputFacets=facets)]}},
    )
    validator = jsonschema.Draft202012Validator(schema, format_checker=jsonschema.FormatChecker())
    started, ended = events_of(published)
    for event in (started, ended):
        validator.validate(event)
    assert not validator.is_valid(ended | {"run": {"runId": "not a uuid", "facets": {}}})
    assert (started["eventType"], ended["eventType"]) == ("START", "COMPLETE")
    assert all(Path(dataset["name"]).is_file() for dataset in ended["inputs"] + ended["outputs"])


def test_events_go_only_to_the_configured_server_and_below_its_path(server, tmp_path, monkeypatch):
    url, heard = server
    monkeypatch.setenv("OPENLINEAGE_URL", url)
    run(project(tmp_path))
    assert heard == []
    run_dir = run(project(tmp_path, more=f'[lineage]\nurl = "{url}/team/lineage"')).run_dir
    assert heard == [("/team/lineage/api/v1/lineage", event) for event in events_of(run_dir)]


@pytest.mark.parametrize(
    ("given", "base"),
    [
        *((end, "") for end in ("", "/", "/api", "/api/v1", "/api/v1/lineage")),
        *((f"/team{end}", "/team") for end in ("", "/", "/api", "/api/v1/lineage/")),
        ("/openapi", "/openapi"),
    ],
)
def test_the_endpoint_lies_below_the_address(given, base):
    assert lineage.endpoint(f"https://a.test{given}") == f"https://a.test{base}/api/v1/lineage"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"policies": POLICIES.replace("A3", "A2")}, "row 3, column policy_id"),
        ({"policies": None}, "no such file"),
        ({"interest": '"high"'}, "interest"),
    ],
)
def test_bad_input_is_a_failed_run(cli, server, tmp_path, changes, words):
    url, heard = server
    config = project(tmp_path, more=f'[lineage]\nurl = "{url}"\nnamespace = "life"', **changes)
    assert cli("run", config, "--direct").status == 2
    started, ended = (event for _, event in heard)
    assert (started["eventType"], ended["eventType"]) == ("START", "FAIL")
    assert (ended["run"]["runId"], ended["job"]["namespace"]) == (started["run"]["runId"], "life")
    assert words in ended["run"]["facets"]["errorMessage"]["message"]


def test_a_signal_during_a_query_is_an_aborted_run(cli, server, tmp_path, monkeypatch):
    def endless(*_):
        with duckdb.connect(config={"threads": 1}) as con:
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
            con.execute("select sum(hash(i)) from range(100_000_000_000) t(i)").fetchall()

    url, heard = server
    monkeypatch.setattr(commutation, "build_poukka", endless)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        answer = cli("run", project(tmp_path, more=f'[lineage]\nurl = "{url}"'), "--direct")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (answer.status, answer.err) == (3, "error: interrupted\n")
    assert [event["eventType"] for _, event in heard] == ["START", "ABORT"]
    assert not (tmp_path / "store").exists()


def test_a_refusal_only_warns(cli, server, tmp_path, caplog):
    config = project(tmp_path, None, more=f'[lineage]\nurl = "{server[0]}/gone"')
    assert cli("run", config, "--direct").status == 2
    assert f"did not reach {server[0]}/gone (status 404)" in caplog.text


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("http://me:hunter2@{}", "OPENLINEAGE_API_KEY"),
        ("http://hunter2@{}", "OPENLINEAGE_API_KEY"),
        ("http://{}/hunter2@{}", "OPENLINEAGE_API_KEY"),
        ("http://{}/?key=hunter2", "OPENLINEAGE_API_KEY"),
        ("me:hunter2@{}", "should match"),
    ],
)
def test_an_address_with_a_secret_is_refused_and_neither_shown_nor_called(
    cli, server, tmp_path, caplog, url, words
):
    url = url.replace("{}", server[0].removeprefix("http://"))
    answer = cli("run", project(tmp_path, more=f'[lineage]\nurl = "{url}"'), "--direct", "--json")
    assert (answer.status, "lineage.url" in answer.err, words in answer.err) == (2, True, True)
    assert "hunter2" not in answer.out + answer.err + caplog.text
    assert (server[1], (tmp_path / "store").exists()) == ([], False)


def test_a_run_that_was_stored_with_a_password_still_recomputes(cli, server, tmp_path, monkeypatch):
    url = server[0].replace("//", "//me:hunter2@")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(LineageSettings, "may_hold_a_secret", False)
        run_dir = run(project(tmp_path, more=f'[lineage]\nurl = "{url}"')).run_dir
    assert cli("verify", run_dir, "--recompute").status == 0
