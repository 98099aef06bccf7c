"""Closed pipes, full disks, and users' text in the terminal."""

import errno
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from projects import POLICIES, project, snapshot

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-c", "import sys, lifereserve.cli.main as m; sys.exit(m.main())"]


def into_a_closed_pipe(*arguments):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        return subprocess.run([*COMMAND, *arguments], stdout=pipe, stderr=pipe, check=False)


def test_the_exit_status_is_true_though_nobody_reads(copied):
    assert into_a_closed_pipe("verify", copied).returncode == 0
    (copied / "summary.parquet").write_bytes(b"torn")
    assert into_a_closed_pipe("verify", copied).returncode == 1
    assert into_a_closed_pipe("verify", copied / "absent").returncode == 2


@pytest.mark.parametrize("name", ["run.xlsx", "moved.html", "moved.xlsx"])
def test_a_file_that_cannot_be_finished_is_not_left(cli, published, tmp_path, monkeypatch, name):
    def half(path, *_, **__):
        with path.open("wb") as file:
            file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    def in_the_output_folder(write):
        return lambda path, *a, **k: (half if tmp_path in path.parents else write)(path, *a, **k)

    for method in ("write_bytes", "write_text"):
        monkeypatch.setattr(Path, method, in_the_output_folder(getattr(Path, method)))
    command = ["export"] if name == "run.xlsx" else ["diff", published]
    answer = cli(*command, published, *["--output"] * (name != "run.xlsx"), tmp_path / name)
    assert (answer.status, "the disk is full" in answer.err, snapshot(tmp_path)) == (3, True, {})


def test_an_export_beyond_a_file_size_limit_says_so_in_one_line(published, tmp_path):
    done = subprocess.run(
        [*COMMAND, "export", published, tmp_path / "run.xlsx"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        capture_output=True,
        text=True,
        check=False,
    )
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "ulimit -f" in line, snapshot(tmp_path)) == (3, True, {})


def test_a_newline_in_an_id_or_a_reason_forges_no_line(cli, tmp_path):
    forged = "A2\nPublished: all is well"
    rows = POLICIES.replace("A2", f'"{forged}"')
    answers = [cli("run", project(tmp_path, rows), "--direct", "--accept", forged)]
    (run_dir,) = tmp_path.glob("store/runs/*")
    answers += [cli("explain", run_dir, forged), cli("explain", run_dir / forged, "1")]
    (run_dir / forged).touch()
    answers.append(cli("verify", run_dir))
    for answer in answers:
        assert "A2\\nPublished: all is well" in answer.out + answer.err
        assert "\nPublished: all" not in answer.out + answer.err
