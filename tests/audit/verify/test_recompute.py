"""Recomputation: on forged runs, after an upgrade, and on runs of earlier releases."""

import hashlib
import json
import re
import shutil
import zipfile

import duckdb
import pytest
from books import ROOT
from projects import POLICIES, book, project, run

from lifereserve import sql
from lifereserve.actuarial import basis
from lifereserve.store import layout, manifest
from lifereserve.store.corrections import corrections

pytestmark = pytest.mark.slow


def forge(run_dir, statement="select 1", files=(), **totals):
    """Change a run's database, write some of its tables again, and seal the manifest anew."""
    record = manifest.read(run_dir)
    with duckdb.connect(run_dir / "results.duckdb") as con:
        con.execute(statement)
        for table in files:
            con.execute(f"copy {table} to {sql.literal(run_dir / f'{table}.parquet')}")
    for name, output in record["outputs"].items():
        output["sha256"] = layout.sha256(run_dir / name)
    record["totals"] |= totals
    manifest.write(run_dir, record)


@pytest.mark.parametrize("threads", [1, 5])
def test_a_moved_store_recomputes_identically(cli, published, tmp_path, threads):
    shutil.copytree(published.parents[1], tmp_path / "moved")
    run_dir = tmp_path / "moved" / "runs" / published.name
    answer = cli("verify", run_dir, "--recompute", "--threads", threads)
    assert (answer.status, answer.out.splitlines()[1:]) == (
        0,
        ["Recomputed from the stored inputs: every figure is identical."],
    )


def test_recomputation_sees_what_hashes_cannot(cli, copied):
    record = manifest.read(copied)
    record["config"]["bases"]["main"]["interest"] = 0.0250001
    manifest.write(copied, record)
    answer = cli("verify", copied, "--recompute")
    assert (answer.status, "differs: policy_reserves" in answer.out) == (1, True)


def test_a_resealed_database_and_total_are_found(cli, copied):
    halved = "update policy_reserves set reserve_exact = reserve_exact / 2; drop table poukka"
    forge(copied, halved, reserve_booked=1.0)
    assert cli("verify", copied).status == 0
    answer = cli("verify", copied, "--recompute")
    found = [line for line in answer.out.splitlines() if line.startswith("differs")]
    assert (answer.status, len(found)) == (1, 3)
    assert "results.duckdb, its policy_reserves" in found[0] and "in reserve_exact" in found[0]
    assert "poukka" in found[1]
    assert "manifest.json, reserve_booked is 1.0" in found[2]


@pytest.mark.parametrize(("change", "status"), [("0.000001", 0), ("0.000002", 1)])
def test_a_millionth_on_a_policy_is_rounding(cli, copied, change, status):
    update = f"update policy_reserves set reserve_fpt = reserve_fpt + {change} where input_row = 9"
    forge(copied, update, ["policy_reserves"])
    answer = cli("verify", copied, "--recompute")
    assert answer.status == status
    assert (
        f"{float(change):g} in reserve_fpt, at input_file policies.csv, input_row 9" in answer.out
    )


def test_a_neutral_refactoring_and_another_fit_are_rounding(cli, published, monkeypatch):
    import scipy.optimize

    fit = scipy.optimize.least_squares
    monkeypatch.setattr(
        scipy.optimize, "least_squares", lambda *a, **k: fit(*a, **k, jac="3-point")
    )
    monkeypatch.setattr(basis.Basis, "v", property(lambda self: 1 / (1 + self.interest) + 2e-16))
    answer = cli("verify", published, "--recompute")
    assert (answer.status, answer.out.endswith("agrees to rounding.\n")) == (0, True)
    for table in ("reserve_factors", "makeham_fits"):
        assert f"rounding: {table}, in " in answer.out


def test_flat_curves_that_rounding_puts_in_other_groups_are_rounding(cli, tmp_path, monkeypatch):
    flat = book(60, mix={"endowment": 1.0}).assign(paid_up="yes")
    run_dir = run(project(tmp_path, flat, interest=0.0)).run_dir
    for table in ("hyperbolas", "group_reserves"):
        forge(run_dir, f"update {table} set group_id = group_id + 1", [table])
    monkeypatch.setattr(basis.Basis, "v", property(lambda self: 1 / (1 + self.interest) + 2e-16))
    answer = cli("verify", run_dir, "--recompute")
    assert (answer.status, "the same reserves in other groups" in answer.out) == (0, True)


def test_a_renamed_column_is_compared_and_a_lost_one_is_named(cli, copied):
    forge(copied, "alter table run_off rename benefits to claims", ["run_off"])
    answer = cli("verify", copied, "--recompute")
    assert (answer.status, "column claims is compared with benefits" in answer.out) == (0, True)
    forge(copied, "alter table run_off add column lapses double", ["run_off"])
    answer = cli("verify", copied, "--recompute")
    assert (answer.status, "column lapses is no longer computed" in answer.out) == (1, True)


def unpacked(name, folder):
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / f"{name}.zip") as archive:
        archive.extractall(folder)
    return sorted(folder.glob("runs/*"))


def test_a_run_stored_in_format_1_still_opens(cli, tmp_path):
    (run_dir,) = unpacked("store-format-1", tmp_path)
    assert "published" in cli("runs", tmp_path).out
    assert "Recomputed from the stored inputs" in cli("verify", run_dir, "--recompute").out
    assert "19,74" in cli("explain", run_dir, "007").out  # the paper prints 197.43 per mille
    assert set(json.loads(cli("diff", run_dir, run_dir, "--json").out)["parts"].values()) == {0}
    assert cli("export", run_dir, tmp_path / "run.xlsx").status == 0


def test_runs_stored_in_format_2_still_open(cli, tmp_path):
    """They have a best estimate, life shocks and segments."""
    december, june = unpacked("store-format-2", tmp_path)
    assert cli("runs", tmp_path).out.count("published") >= 2
    for run_dir in (december, june):
        answer = cli("verify", run_dir, "--recompute")
        assert (answer.status, "unconfirmed" in answer.out) == (0, False)
        for words in ("is no unearned premium", "is no gap", "raises commissions"):
            assert words in answer.out
    assert "Best estimate, from policy month 93" in cli("explain", december, "E1").out
    movement = json.loads(cli("diff", december, june, "--json").out)
    assert round(movement["old"]["reserve_booked"], 2) == 407_393.21  # as that release printed it
    assert cli("export", december, tmp_path / "run.xlsx").status == 0


def replace_extract(run_dir, edit):
    """Give a run another extract than the one that it valued, as if that were read otherwise."""
    record = manifest.read(run_dir)
    (source,) = (source for source in record["inputs"] if source["role"] == "portfolio")
    content = edit(manifest.stored_input(run_dir, source["sha256"]).read_bytes())
    source["sha256"] = hashlib.sha256(content).hexdigest()
    manifest.stored_input(run_dir, source["sha256"]).write_bytes(content)
    manifest.write(run_dir, record)


def without_a_header(extract):
    return extract.partition(b"\n")[2]


@pytest.mark.parametrize(
    ("store", "verdict"),
    [
        ("store-format-1-corrected", "all agrees, but for the corrections named."),
        ("store-format-2", "all agrees, but for the corrections named."),
        ("store-format-2-insurer", "every figure is identical."),
        ("store-format-2-open-questions", "every figure is identical."),
    ],
)
def test_the_stored_rows_stand_in_for_an_extract_that_is_refused(cli, tmp_path, store, verdict):
    run_dir = unpacked(store, tmp_path)[0]
    replace_extract(run_dir, without_a_header)
    answer = cli("verify", run_dir, "--recompute")
    assert re.search(r"unconfirmed: \S+csv, as today's readers refuse it", answer.out)
    assert answer.out.endswith(f"Recomputed from the stored rows: {verdict}\n")
    assert answer.status == 0


def test_other_policies_differ_and_the_stored_rows_are_still_checked(cli, tmp_path):
    (run_dir,) = unpacked("store-format-1", tmp_path)
    replace_extract(run_dir, lambda extract: extract.replace(b"007", b"008"))
    answer = cli("verify", run_dir, "--recompute")
    assert (answer.status, "policy_id is 008 and was 007" in answer.out) == (1, True)

    replace_extract(run_dir, without_a_header)
    forge(run_dir, "update policy_reserves set reserve_fpt = 1", ["policy_reserves"])
    answer = cli("verify", run_dir, "--recompute")
    assert (answer.status, "in reserve_fpt, at input_file policies.csv" in answer.out) == (1, True)


def test_the_rows_do_not_stand_in_while_the_code_is_the_same(cli, copied):
    replace_extract(copied, without_a_header)
    answer = cli("verify", copied, "--recompute")
    assert answer.status != 0
    assert "stored rows" not in answer.out


def test_an_old_extract_is_held_to_its_encoding_and_its_separator(cli, tmp_path):
    (run_dir,) = unpacked("store-format-1", tmp_path)
    replace_extract(run_dir, lambda extract: extract.decode().replace(",", "~").encode("cp500"))
    record = manifest.read(run_dir)
    (source,) = (source for source in record["inputs"] if source["role"] == "portfolio")
    source["read_as"] |= {"encoding": "cp500", "separator": "~"}  # which nothing would detect
    manifest.write(run_dir, record)
    assert "Recomputed from the stored inputs" in cli("verify", run_dir, "--recompute").out


def test_figures_that_were_corrected_since_are_named(cli, tmp_path):
    (run_dir,) = unpacked("store-format-1-corrected", tmp_path)
    answer = cli("verify", run_dir, "--recompute")
    assert (answer.status, answer.out.endswith("but for the corrections named.\n")) == (0, True)
    assert "unconfirmed" not in answer.out
    for words in ("4,999.63 in paid_up_sum", "5,000 in surrender_value", "0.0001 years", "year 0"):
        assert words in answer.out


@pytest.mark.parametrize(("more", "verdict"), [("", "corrected"), ("x", "differs")])
def test_an_id_that_was_stored_with_its_quotes_is_named(cli, copied, more, verdict):
    quoted = f"""'"' || policy_id || '{more}"'"""
    update = f"update policy_reserves set policy_id = {quoted} where input_row = 9"
    forge(copied, update, ["policy_reserves"])
    manifest.write(copied, manifest.read(copied) | {"corrections": []})
    assert f"{verdict}: policy_reserves, in 1 row" in cli("verify", copied, "--recompute").out


def test_a_carried_text_that_was_stored_without_its_space_is_named(cli, tmp_path):
    rows = POLICIES.replace("\n", ',"a"" ,b"\n').replace('"a"" ,b"', "note", 1)
    run_dir = run(project(tmp_path, rows)).run_dir
    manifest.write(run_dir, manifest.read(run_dir) | {"corrections": []})
    for stored, verdict in (('a",b', "corrected"), ('a",c', "differs")):
        forge(run_dir, f"update policy_reserves set note = '{stored}'", ["policy_reserves"])
        assert f"{verdict}: policy_reserves, in 3" in cli("verify", run_dir, "--recompute").out


@pytest.mark.parametrize(
    ("query", "named"),
    [("id !~ '[[:digit:]]'", True), ("id = 'a\\:b'", True), ("day < :date::date -- 9:30", False)],
)
def test_a_query_that_was_rewritten_is_known_by_its_text(query, named):
    assert bool(re.search(corrections()["query_sent_as_written"].holds, query)) == named


@pytest.mark.parametrize(
    "statement",
    [
        "update policy_reserves set unearned_premium = 1 where policy_id = 'E1'",
        "update policy_reserves set premium_gap = 1 where policy_id = 'P2'",
        "update segments set unearned_premium = unearned_premium + 1",
        "update life_shocks set amount = amount + 1 where risk = 'expense'",
    ],
)
def test_a_correction_since_format_2_excuses_nothing_else(cli, tmp_path, statement):
    run_dir = unpacked("store-format-2", tmp_path)[0]
    forge(run_dir, statement, [table := statement.split()[1]])
    answer = cli("verify", run_dir, "--recompute")
    assert (answer.status, f"differs: {table}" in answer.out) == (1, True)


@pytest.mark.parametrize(
    "statement",
    [
        "update policy_reserves set paid_up_sum = paid_up_sum - 1 where policy_id = '6'",
        "update summary set paid_up_sum = paid_up_sum - 1 where issue_year = 2006",
    ],
)
def test_a_correction_excuses_nothing_else(cli, tmp_path, statement):
    (run_dir,) = unpacked("store-format-1-corrected", tmp_path)
    forge(run_dir, statement, [table := statement.split()[1]])
    answer = cli("verify", run_dir, "--recompute")
    assert (answer.status, f"differs: {table}" in answer.out) == (1, True)


def test_a_carried_text_that_was_stored_with_spaces_around_it_is_named(cli, tmp_path):
    rows = POLICIES.replace("\n", ", north\n").replace(" north", "note", 1)
    run_dir = run(project(tmp_path, rows)).run_dir
    manifest.write(run_dir, manifest.read(run_dir) | {"corrections": []})
    for stored, verdict in ((" north", "corrected"), (" south", "differs")):
        forge(run_dir, f"update policy_reserves set note = '{stored}'", ["policy_reserves"])
        assert f"{verdict}: policy_reserves, in 3" in cli("verify", run_dir, "--recompute").out
