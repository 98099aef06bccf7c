"""The manifest, damage, and reuse."""

import hashlib
import json
import shutil
import subprocess
import sys

import pytest
from projects import read

from lifereserve.readers.settings.project import Project
from lifereserve.store import fingerprint, manifest
from lifereserve.store.runs import reusable

pytestmark = pytest.mark.slow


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
        "error_across_one_point",  # the anchors are two points apart
        *("change", "unchanged", "premiums"),  # there is no earlier run, and no column of premiums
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
    code, folders = tmp_path / "code", [m.parent for m in fingerprint.ROOT.glob("*/__init__.py")]
    for folder in folders:
        shutil.copytree(folder, code / folder.name)
    shutil.copy(fingerprint.ROOT / "__init__.py", code)
    monkeypatch.setattr(fingerprint, "ROOT", code)
    request.addfinalizer(fingerprint.versions.cache_clear)
    opened = Project.open(copied.parents[2] / "valuation.toml")
    files = ["__init__.py", "sql/ingest/cells.sql", "expectations/groups.json", "new/__init__.py"]
    (code / "new").mkdir()
    for file in ("", *(f"{folder.name}/__init__.py" for folder in folders), *files):
        path = code / (file or "actuarial/book.py")
        content = path.read_bytes() if path.exists() else b""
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


def test_a_run_from_a_later_release_asks_for_an_upgrade(cli, copied):
    manifest.write(copied, manifest.read(copied) | {"format_version": 99})
    assert "upgrade" in cli("explain", copied, "P00000001").err
