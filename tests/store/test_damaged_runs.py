"""Every command refuses a damaged run, and files are written whole or not at all."""

import multiprocessing
import os
import signal
import zipfile

import pytest
from projects import POLICIES, project, run

import lifereserve as lr
from lifereserve.readers.errors import InputError
from lifereserve.store import layout, log


def edit_a_total(run_dir):
    path = run_dir / "manifest.json"
    path.write_text(path.read_text().replace('"reserve_booked": ', '"reserve_booked": 9', 1))


def flip_a_bit(run_dir):
    content = bytearray((path := run_dir / "poukka.parquet").read_bytes())
    content[50] ^= 1
    path.write_bytes(content)


@pytest.mark.slow
@pytest.mark.parametrize("harm", [edit_a_total, flip_a_bit, lambda d: (d / "report.html").unlink()])
def test_every_command_refuses_a_damaged_run(cli, copied, published, tmp_path, harm):
    assert "damaged" not in cli("runs", copied.parents[1]).out.replace(str(tmp_path), "")
    harm(copied)
    for command in (
        ("export", copied, tmp_path / "run.xlsx"),
        ("explain", copied, "1"),
        ("diff", published, copied),
        ("sign", copied, "--by", "An actuary"),
    ):
        answer = cli(*command)
        assert (answer.status, "is damaged" in answer.err) == (2, True)
    assert not (tmp_path / "run.xlsx").exists()
    assert f"{copied.name}  damaged" in cli("runs", copied.parents[1]).out
    opened = lr.open_run(copied)
    assert not opened.verify()
    with pytest.raises(InputError, match="is damaged"):
        opened.figures()


@pytest.mark.slow
def test_a_run_that_a_signed_one_rests_on_stands_until_another_is_signed(cli, tmp_path):
    def valued(day, interest=0.025, blank_lines=0):
        return run(project(tmp_path, POLICIES + "\n" * blank_lines, interest=interest), day)

    def history():
        return cli("runs", tmp_path / "store").out.partition("stands for each date")[2]

    first, january = valued("2025-12-31"), valued("2026-01-31", blank_lines=1)
    assert cli("sign", january.run_dir, "--by", "An actuary").status == 0
    again = valued("2025-12-31", interest=0.024)
    old, new = (f"{outcome.figures()['reserve_booked']:,.2f}" for outcome in (first, again))
    assert old in history() and new not in history()
    assert f"checked against {first.run_dir.name}" in cli("run", tmp_path / "valuation.toml").out
    assert cli("sign", again.run_dir, "--by", "An actuary").status == 0
    assert new in history() and old not in history()


@pytest.mark.slow
def test_a_name_that_is_not_utf_8_is_refused_and_breaks_no_export(cli, copied, tmp_path):
    name = os.fsdecode(b"M\xfcller") if os.name == "posix" else "M\udcfcller"
    answer = cli("sign", copied, "--by", name)
    assert (answer.status, "not valid UTF-8" in answer.err) == (2, True)
    log.append(copied.parents[1], "signed", copied.name, by=name)  # as 0.3.0 would have
    assert cli("export", copied, tmp_path / "run.xlsx").status == 0
    with zipfile.ZipFile(tmp_path / "run.xlsx") as book:
        assert any(b"signed by M?ller" in book.read(part) for part in book.namelist())


def test_of_two_writers_to_one_name_only_the_first_succeeds(tmp_path):
    path = tmp_path / "run.xlsx"
    with pytest.raises(InputError, match="in the meantime"), layout.new_file(path) as slower:
        slower.write_text("second")
        with layout.new_file(path) as quicker:
            quicker.write_text("first")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "first")


def die_while_writing(path):
    with layout.new_file(path) as draft:
        draft.write_text("half")
        os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(os.name != "posix", reason="it forks")
def test_the_draft_of_a_killed_writer_goes_with_the_next_one(tmp_path):
    (tmp_path / ".scratch-of-my-own").mkdir()
    killed = multiprocessing.get_context("fork").Process(
        target=die_while_writing, args=[tmp_path / "a.xlsx"]
    )
    killed.start()
    killed.join()
    assert len(list(tmp_path.iterdir())) == 3
    layout.replace_file(tmp_path / "log", b"")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".scratch-of-my-own", "log"]
