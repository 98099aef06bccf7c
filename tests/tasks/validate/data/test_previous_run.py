"""A previous run that cannot be read is said to be so, and no other run stands in for it."""

import re
import shutil
import zipfile
from pathlib import Path

import duckdb
import pytest
from books import ROOT
from projects import POLICIES, project, run

from lifereserve.readers.settings.project import Project
from lifereserve.store import history, manifest
from lifereserve.store.runs import reusable
from lifereserve.tasks.validate.data.previous_run import Previous

pytestmark = pytest.mark.slow

NOVEMBER, DECEMBER, JANUARY = "2025-11-30", "2025-12-31", "2026-01-31"


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("closed")
    for day in (NOVEMBER, DECEMBER):
        policies = POLICIES.replace("30000", "29999") if day == NOVEMBER else POLICIES
        assert run(project(folder, policies), day).status == "published"
    return folder / "store"


@pytest.fixture
def december(closed, tmp_path):
    """December's run, in a copy of a store that has November's too."""
    shutil.copytree(closed, tmp_path / "store")
    return next(tmp_path.glob(f"store/runs/{DECEMBER}_*"))


def january(folder, more=""):
    return project(folder, POLICIES.replace("30000", "30001"), more=more)


def rewritten(name, change):
    return lambda run_dir: (run_dir / name).write_bytes(change((run_dir / name).read_bytes()))


def with_other_figures(run_dir):
    path = run_dir / "summary.parquet"
    halved = "select * replace (reserve_exact / 2 as reserve_exact) from read_parquet(?)"
    duckdb.execute(halved, [str(path)]).df().to_parquet(path)


def emptied(run_dir):
    shutil.rmtree(run_dir)
    run_dir.mkdir()


def made_a_file(run_dir):
    shutil.rmtree(run_dir)
    run_dir.touch()


truncated = rewritten("manifest.json", lambda text: text[:500])
EDITED = "its manifest.json is damaged or was edited. Restore"
DAMAGE = {
    "truncated": (truncated, EDITED),
    "empty": (rewritten("manifest.json", lambda text: b""), EDITED),
    "a list": (rewritten("manifest.json", lambda text: b"[]"), EDITED),
    "edited": (
        rewritten("manifest.json", lambda text: text.replace(b"valuation.toml", b"other.toml")),
        EDITED,
    ),
    "newer": (
        lambda run_dir: manifest.write(run_dir, manifest.read(run_dir) | {"format_version": 99}),
        "a newer lifereserve wrote it. Upgrade",
    ),
    "no manifest": (lambda run_dir: (run_dir / "manifest.json").unlink(), "json is missing"),
    "emptied": (emptied, "its manifest.json is missing"),
    "a file": (made_a_file, "its manifest.json is missing"),
    "no policies": (
        lambda run_dir: (run_dir / "policy_reserves.parquet").unlink(),
        "its policy_reserves.parquet is missing",
    ),
    "torn": (rewritten("reserve_factors.parquet", lambda data: data[:99]), "parquet is damaged"),
    "other figures": (with_other_figures, "its summary.parquet is damaged or was edited"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_check_names_the_damage_and_stops_whatever_the_limit(cli, december, tmp_path, name):
    damage, words = DAMAGE[name]
    damage(december)
    for more in ("", "[checks]\nmax_change = 1000"):
        answer = cli("check", january(tmp_path, more), "--date", JANUARY)
        (failure,) = re.findall(r"Failed \(change\): (.*)", answer.out)
        assert failure.startswith(f"the previous run, {december.name}, cannot be read")
        assert "also compares" not in answer.out
        assert (answer.status, words in failure, NOVEMBER in answer.out) == (1, True, False)


@pytest.mark.parametrize(("method", "status"), [("read_bytes", 1), ("iterdir", 2)])
def test_a_folder_that_may_not_be_read(cli, december, tmp_path, monkeypatch, method, status):
    """Permissions are mocked, since they do not bind an administrator."""
    allowed = getattr(Path, method)

    def refuse(path):
        if path in (december / "manifest.json", december.parent):
            raise PermissionError(13, "Permission denied")
        return allowed(path)

    monkeypatch.setattr(Path, method, refuse)
    answer = cli("check", january(tmp_path), "--date", JANUARY)
    assert answer.status == status
    assert re.search("Permission denied.*[Mm]ake .* readable", answer.out + answer.err)


@pytest.mark.parametrize("remedy", ["restore", "value again", "move"])
def test_a_run_stops_until_a_remedy_is_followed(cli, closed, december, tmp_path, remedy):
    truncated(december)
    stopped = run(january(tmp_path), JANUARY).figures()
    assert [check["measure"] for check in stopped["failed_checks"]] == ["change"]
    assert [past["valuation_date"] for past in history_of(stopped)] == [NOVEMBER]
    if remedy == "restore":
        shutil.copy(closed / "runs" / december.name / "manifest.json", december)
    elif remedy == "move":
        december.rename(tmp_path / "aside")
    else:
        options = re.search("`run (.*?)`", stopped["failed_checks"][0]["worst"][0])[1].split()
        assert cli("run", project(tmp_path), "--direct", *options).status == 0
    mended = run(january(tmp_path), JANUARY).figures()
    assert (mended["status"], mended["warnings"]) == ("published", [])
    assert mended["previous_run"][:10] == (NOVEMBER if remedy == "move" else DECEMBER)


def test_a_run_that_compared_nothing_says_so_and_is_not_reused(cli, closed, december, tmp_path):
    with_other_figures(december)
    config = january(tmp_path)
    answer = cli("run", config, "--direct", "--date", JANUARY, "--accept", "change=It is lost")
    assert (answer.status, "were compared" in answer.out) == (0, False)
    (run_dir,) = december.parent.glob(f"{JANUARY}_*")
    assert manifest.read(run_dir)["previous_run"] is None
    assert f"compared with run {december.name}" not in (run_dir / "report.html").read_text("utf-8")
    shutil.copy(closed / "runs" / december.name / "summary.parquet", december)
    assert reusable(Project.open(config, JANUARY)) is None


def history_of(figures):
    return manifest.read(Path(figures["run_dir"]))["history"]


def test_a_run_made_without_a_previous_one_is_not_reused_after_a_damaged_one(december, tmp_path):
    runs = december.parent.rename(tmp_path / "aside")
    config = january(tmp_path)
    first = run(config, JANUARY)
    assert reusable(Project.open(config, JANUARY)).run_dir == first.run_dir
    truncated((runs / december.name).rename(december))
    assert reusable(Project.open(config, JANUARY)) is None


def test_which_run_of_a_date_is_the_previous_one(december):
    store, day = december.parents[1], Project.open(january(december.parents[2]), JANUARY).config.day

    def previous(config_name="valuation.toml"):
        return history.previous(store, day, config_name)["run_id"]

    for stray in (".ipynb_checkpoints", "2026-01-15 notes"):
        (december.parent / stray).mkdir()
    december.with_suffix(".zip").touch()
    older = december.with_name(f"{DECEMBER}_20000101T000000000000_0123456789")
    older.mkdir()
    assert previous() == december.name
    assert previous("other.toml") == older.name  # which may have been a run of that file
    later = december.with_name(f"{DECEMBER}_29990101T000000000000_0123456789")
    later.mkdir()
    assert previous() == later.name


@pytest.mark.parametrize("fixture", sorted(ROOT.glob("tests/fixtures/store-*.zip")))
def test_runs_of_earlier_releases_are_readable(tmp_path, fixture):
    zipfile.ZipFile(fixture).extractall(tmp_path)
    run_dir = min(tmp_path.glob("runs/*"))
    assert str(Previous(run_dir).day) == run_dir.name[:10]
