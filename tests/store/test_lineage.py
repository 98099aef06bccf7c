"""The manifest, verification, reuse and OpenLineage."""

import hashlib
import json
import shutil
import subprocess
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import jsonschema
import pytest
from projects import project, read, run

from lifereserve.readers.settings.project import Project
from lifereserve.store import fingerprint, manifest
from lifereserve.store.runs import reusable

FIXTURES = Path(__file__).parent.parent / "fixtures"


def test_the_manifest_describes_inputs_outputs_and_checks(published):
    record = manifest.read(published)
    policies = (published.parents[2] / "policies.csv").read_bytes()
    source = next(source for source in record["inputs"] if source["role"] == "portfolio")
    assert source["sha256"] == hashlib.sha256(policies).hexdigest()
    assert source["read_as"]["carried through"] == "branch"
    assert {*record["outputs"], "manifest.json"} == {path.name for path in published.iterdir()}
    groups = record["outputs"]["group_reserves.parquet"]
    assert groups["rows"] == len(read(published, "group_reserves"))
    assert groups["built_from"] == ["hyperbolas", "cells"]
    assert record["methods"]["main"]["instalments"] == "uniform deaths within each year"
    assert [check["measure"] for check in record["checks"] if not check["success"]] == [
        "error_across_one_point"  # the anchors are two points apart
    ]


DAMAGE = {
    "changed: summary.parquet": lambda run_dir: (run_dir / "summary.parquet").write_bytes(b"x"),
    "missing: report.html": lambda run_dir: (run_dir / "report.html").unlink(),
    "added: .note": lambda run_dir: (run_dir / ".note").touch(),
    "missing: manifest.json": lambda run_dir: (run_dir / "manifest.json").unlink(),
    "changed: manifest.json": lambda run_dir: (path := run_dir / "manifest.json").write_text(
        path.read_text().replace('"policies": ', '"policies": 1', 1)
    ),
    "changed: inputs/": lambda run_dir: next(run_dir.parents[1].glob("inputs/*")).write_text("x"),
}


@pytest.mark.parametrize("finding", DAMAGE)
def test_damage_is_found_and_never_reused(cli, copied, finding):
    opened = Project.open(copied.parents[2] / "valuation.toml")
    assert cli("verify", copied).status == 0
    assert reusable(opened) == ("reused", copied)
    DAMAGE[finding](copied)
    answer = cli("verify", copied)
    assert (answer.status, answer.out.startswith(finding)) == (1, True)
    assert reusable(opened) is None


@pytest.mark.parametrize(
    ("file", "old", "new", "reused"),
    [
        ("valuation.toml", "[portfolio]", "# a remark\n[compute]\nthreads = 1\n[portfolio]", True),
        ("valuation.toml", "0.025", "0.0251", False),
        ("valuation.toml", "2025-12-31", "2025-12-30", False),
        ("valuation.toml", "44-male", "44-female", False),
        ("policies.csv", "north", "south", False),
    ],
)
def test_only_what_can_change_results_forces_a_new_run(copied, file, old, new, reused):
    path = copied.parents[2] / file
    path.write_text(path.read_text().replace(old, new, 1))
    assert bool(reusable(Project.open(copied.parents[2] / "valuation.toml"))) == reused


def test_a_change_to_the_code_forces_a_new_run(copied, tmp_path, monkeypatch, request):
    for folder in (*fingerprint.CODE, "sql", "expectations"):
        shutil.copytree(fingerprint.ROOT / folder, tmp_path / "code" / folder)
    monkeypatch.setattr(fingerprint, "ROOT", tmp_path / "code")
    request.addfinalizer(fingerprint.versions.cache_clear)
    opened = Project.open(copied.parents[2] / "valuation.toml")
    for file in ("", "actuarial/reserves.py", "sql/ingest/cells.sql", "expectations/groups.json"):
        path = tmp_path / "code" / (file or "actuarial/book.py")
        content = path.read_bytes()
        path.write_bytes(content + b"\n" * bool(file))
        fingerprint.versions.cache_clear()
        assert bool(reusable(opened)) == (not file)
        path.write_bytes(content)


def test_reuse_does_not_import_prefect(published):
    code = (
        "import sys; from lifereserve.cli.main import main; main(sys.argv[1:]);"
        "sys.exit('prefect' in sys.modules)"
    )
    command = [sys.executable, "-c", code, "run", published.parents[2] / "valuation.toml", "--json"]
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (answer["status"], answer["run_dir"]) == ("reused", str(published))


@pytest.mark.parametrize("threads", [1, 5])
def test_a_moved_store_recomputes_identically(cli, published, tmp_path, threads):
    shutil.copytree(published.parents[1], tmp_path / "moved")
    answer = cli(
        "verify", tmp_path / "moved" / "runs" / published.name, "--recompute", "--threads", threads
    )
    assert (answer.status, "identical" in answer.out) == (0, True)


def test_recomputation_sees_what_hashes_cannot(cli, copied):
    record = manifest.read(copied)
    record["config"]["bases"]["main"]["interest"] = 0.0250001
    manifest.write(copied, record)
    answer = cli("verify", copied, "--recompute")
    assert (answer.status, "differs: policy_reserves" in answer.out) == (1, True)


def test_a_run_stored_in_format_1_still_opens(cli, tmp_path):
    with zipfile.ZipFile(FIXTURES / "store-format-1.zip") as archive:
        archive.extractall(tmp_path)
    (run_dir,) = tmp_path.glob("runs/*")
    assert "published" in cli("runs", tmp_path).out
    assert cli("verify", run_dir).status == 0
    assert "19,74" in cli("explain", run_dir, "007").out  # the paper prints 197.43 per mille
    assert set(json.loads(cli("diff", run_dir, run_dir, "--json").out)["parts"].values()) == {0}
    assert cli("export", run_dir, tmp_path / "run.xlsx").status == 0


def test_a_run_from_a_later_release_asks_for_an_upgrade(cli, copied):
    manifest.write(copied, manifest.read(copied) | {"format_version": 99})
    assert "upgrade" in cli("explain", copied, "P00000001").err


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


def test_events_go_to_a_server_only_if_it_is_configured(tmp_path, monkeypatch):
    received = []

    class Collector(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Collector) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("OPENLINEAGE_URL", url)
        run(project(tmp_path))
        assert received == []
        run_dir = run(project(tmp_path, more=f'[lineage]\nurl = "{url}"')).run_dir
        server.shutdown()
    assert received == events_of(run_dir)
