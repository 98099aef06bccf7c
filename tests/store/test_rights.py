"""A store is private until its owner shares it, and then all of it is shared."""

import os
import shutil
import stat
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest
from colleagues import ANNA, BEN, STRANGER, TEAM, colleagues
from filelock import FileLock
from projects import project, run

from lifereserve.readers.errors import InputError
from lifereserve.store import log, official

pytestmark = pytest.mark.slow

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")


@pytest.fixture
def umask():
    """Sets the umask for the rest of a test."""
    before = os.umask(0o022)
    yield os.umask
    os.umask(before)


def rights(*paths):
    return {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in paths}


def test_a_new_store_is_for_its_owner_alone_and_git_sees_nothing_of_it(tmp_path, umask):
    def seen_by_git(_job=None):
        status = ["git", "-C", tmp_path, "ls-files", "--others", "--exclude-standard"]
        names = subprocess.check_output(status, text=True).split()
        assert [n for n in names if not n.endswith(".lock")] == ["policies.csv", "valuation.toml"]

    umask(0)
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    official.sign(run(project(tmp_path), before_validation=seen_by_git).run_dir, "Anna")
    store = tmp_path / "store"
    assert rights(store, *store.rglob("*")) == {(True, 0o700), (False, 0o600)}
    seen_by_git()


def test_an_empty_folder_keeps_its_rights_and_passes_them_on(tmp_path, umask):
    def while_it_runs(job):
        folders = job.space.folder, job.space.folder / "inputs", job.space.partition(0)
        assert rights(*folders, *store.glob(".scratch-*.lock")) == expected

    umask(0o077)
    (store := tmp_path / "store").mkdir()
    store.chmod(0o2750)
    expected = {(True, 0o2750), (False, 0o640)}
    with pytest.raises(InputError):
        run(project(tmp_path, ""))
    assert list(store.iterdir()) == []
    config = project(tmp_path, more='[output]\npolicies = "parquet"')
    official.sign(run(config, before_validation=while_it_runs).run_dir, "Anna")
    assert rights(store, *store.rglob("*")) == expected
    assert (store / ".gitignore").read_text() == "*\n"


def test_a_folder_with_other_files_is_not_hidden_from_git(tmp_path):
    config = project(tmp_path)
    config.write_text(f'store = "."\n{config.read_text()}')
    assert run(config).run_dir.parents[1] == tmp_path
    assert not (tmp_path / ".gitignore").exists()


def test_commands_without_a_store_work_in_private_folders(
    cli, copied, tmp_path, umask, monkeypatch
):
    def remove(path, **options):
        found.append((rights(Path(path)), any(Path(path).iterdir())))
        rmtree(path, **options)

    umask(0)
    rmtree, config = shutil.rmtree, copied.parents[2] / "valuation.toml"
    monkeypatch.setattr(shutil, "rmtree", remove)
    for command in (["check", config], ["preview", config], ["diff", copied, copied]):
        found = []
        assert cli(*command).status == 0
        assert ({(True, 0o700)}, True) in found
        assert all(modes == {(True, 0o700)} for modes, _ in found)


@pytest.fixture
def office():
    """A folder that every user can reach, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.fixture(scope="module")
def users():
    with colleagues() as command:
        yield command


@as_root
@pytest.mark.parametrize("mode", [0o2770, 0o770], ids=oct)
def test_a_team_shares_a_store(users, office, mode):
    config, store = project(office), office / "store"
    store.mkdir()
    os.chown(store, ANNA, TEAM)
    store.chmod(mode)
    assert users(ANNA, "run", config, "--direct") == 0
    (first,) = store.glob("runs/*")
    assert users(ANNA, "sign", first, "--by", "Anna") == 0
    assert users(BEN, "run", config, "--direct", "--force") == 0
    (second,) = set(store.glob("runs/*")) - {first}
    assert users(BEN, "run", config, "--direct") == 0
    assert users(BEN, "sign", second, "--by", "Ben") == 0
    assert users(ANNA, "withdraw", second, "a trial") == 0
    assert users(BEN, "withdraw", first, "a trial") == 0
    assert users(STRANGER, "run", config, "--direct") == 2
    actions = [entry.action for entry in log.read(store)]
    assert actions == ["signed", "reused", "signed", "withdrawn", "withdrawn"]
    assert {path.stat().st_gid for path in store.rglob("*")} == {TEAM}
    assert rights(*store.rglob("*")) == {(True, mode), (False, 0o660)}


@as_root
def test_a_second_user_signs_in_a_store_of_an_earlier_release(users, office):
    """That release left every file as its maker's umask had it."""
    config, store = project(office), office / "store"
    run_dir = run(config).run_dir
    official.sign(run_dir, "Anna")
    for path in store.rglob("*"):
        os.chown(path, ANNA, ANNA)
        path.chmod(0o755 if path.is_dir() else 0o644)
    os.chown(store, ANNA, TEAM)
    store.chmod(0o2770)
    with ThreadPoolExecutor() as pool, FileLock(store / ".log.lock"):
        assert users(BEN, "run", config, "--direct") == 0
        signing = pool.submit(users, BEN, "sign", run_dir, "--by", "Ben")
        assert not wait([signing], 2).done  # the lock still keeps him out while it is held
    assert signing.result() == users(BEN, "withdraw", run_dir, "a trial") == 0
    assert users(BEN, "run", config, "--direct") == 2
    assert users(ANNA, "run", config, "--direct") == 0  # which opens `runs` and `inputs` to him
    assert users(BEN, "run", config, "--direct", "--force") == 0


@as_root
def test_root_does_not_lock_the_owner_out(tmp_path):
    os.chown(tmp_path, ANNA, ANNA)
    log.append(tmp_path, "signed", "a run")
    assert {path.stat().st_uid for path in tmp_path.iterdir()} == {ANNA}
