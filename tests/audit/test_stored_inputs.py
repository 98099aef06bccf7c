"""A run is explained and compared from what it stored, without its input files."""

import hashlib
import json
import shutil
import sys

import numpy as np
import pytest
from projects import BEST_ESTIMATE, project, read, run

from lifereserve.store import layout, manifest
from lifereserve.store.parsed_inputs import NAME, ParsedInputs

AGES = range(20, 101)
FILES = {
    "select.csv": "age,0,1,ultimate\n"
    + "".join(
        f"{x},{4e-5 * 1.09**x:.6f},{6e-5 * 1.09**x:.6f},{1e-4 * 1.09**x:.6f}\n" for x in AGES
    ),
    "years.csv": "age,2015,2016,2017\n"
    + "".join(
        f"{x},{1e-4 * 1.09**x:.6f},{9e-5 * 1.09**x:.6f},{8e-5 * 1.09**x:.6f}\n" for x in AGES
    ),
    "scale.csv": "age,improvement\n" + "".join(f"{x},0.01\n" for x in AGES),
    "curve.csv": "maturity,spot\n1,0.02\n10,0.025\n30,0.03\n",
    "rates.csv": "currency,rate\nCHF,1.07\n",
}
TABLES = {
    "select": 'source = "select.csv"\nselect_ages = "issue"',
    "years": 'source = "years.csv"\ncolumns_are = "calendar_years"',
    "improved": 'source = "builtin:ch-1988-93-male"\nbase_year = 1990\n'
    'improvement = { source = "scale.csv", unit = "rate" }',
    "shifted": 'source = "builtin:ch-1988-93-female"\nage_shift = -3',
    "blended": "blend = { men = 0.6, shifted = 0.4 }",
}
ROWS = "policy_id,basis,product,entry_age,issue_date,term,sum_insured,currency,branch\n" + "".join(
    f"{name},{name},term,40,15.03.2019,20,100000,CHF,north\n" for name in TABLES
)
READERS = ("read_grid", "decode", "read_tables", "read_curve", "read_shocks", "read_exchange_rates")


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    """They have a policy on each kind of table, and read a file of each kind."""
    folder = tmp_path_factory.mktemp("stored")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    more = "".join(
        f'[tables.{name}]\n{table}\n[bases.{name}]\ntable = "{name}"\ninterest = 0.02\n'
        for name, table in TABLES.items()
    )
    more += BEST_ESTIMATE.replace("rate = 0.02", 'source = "curve.csv"')
    more += '[currencies]\nreporting = "EUR"\nrates = "rates.csv"\n'
    december = run(project(folder, ROWS, more=more))
    january = run(project(folder, ROWS + "\n", more=more), "2026-01-31")
    assert (december.status, january.status) == ("published", "published")
    return december.run_dir, january.run_dir


@pytest.fixture
def copies(two_runs, tmp_path):
    shutil.copytree(two_runs[0].parents[1], tmp_path / "store")
    return [tmp_path / "store" / "runs" / run_dir.name for run_dir in two_runs]


@pytest.mark.slow
def test_explain_diff_and_export_need_no_input_and_no_reader(cli, copies, tmp_path, monkeypatch):
    december, january = copies
    shutil.rmtree(tmp_path / "store" / "inputs")
    for module in [m for name, m in sys.modules.items() if name.startswith("lifereserve.")]:
        for reader in vars(module).keys() & READERS:
            monkeypatch.setattr(module, reader, lambda *_, **__: pytest.fail("a file was parsed"))

    (extract,) = (s for s in manifest.read(december)["inputs"] if s["role"] == "portfolio")
    for policy in read(december, "policy_reserves").itertuples():
        text = cli("explain", december, policy.policy_id).out
        title, *row = text.split("\n\n")[1].splitlines()
        assert title.endswith(f"csv, row {policy.input_row} (SHA-256 {extract['sha256']})")
        terms = dict(map(str.split, row))
        assert [terms[name] for name in ("issue_date", "sum_insured", "branch")] == [
            *("2019-03-15", "100000", "north")
        ]
        # The projection is made again, from the stored tables and the stored curve.
        assert f"present values add up to {policy.best_estimate:,.2f}." in text
    moved = json.loads(cli("diff", december, january, "--json").out)
    assert {m["lines"]["unexplained"] for m in moved["movements"].values()} == {0}
    assert {part for part, amount in moved["parts"].items() if amount} == {"time"}
    assert moved["second_opinion"] == {"policies": len(TABLES), "not_checked": 0}
    assert cli("export", december, tmp_path / "run.xlsx").status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factor", "verdict", "status"), [(1 + 1e-14, "rounding", 0), (1.001, "differs", 1)]
)
def test_recomputing_checks_the_stored_tables(cli, copies, factor, verdict, status):
    run_dir = copies[0]
    stored = json.loads((run_dir / NAME).read_text())
    stored["tables"]["select"]["select"][3][1] *= factor
    (run_dir / NAME).write_text(json.dumps(stored))
    assert "is damaged" in cli("explain", run_dir, "select").err

    record = manifest.read(run_dir)
    record["outputs"][NAME]["sha256"] = layout.sha256(run_dir / NAME)
    manifest.write(run_dir, record)
    answer = cli("verify", run_dir, "--recompute")
    (finding,) = answer.out.splitlines()[1:-2]
    assert finding.startswith(f"{verdict}: {NAME}, whose tables.select.select[3][1] is ")
    assert answer.status == status


@pytest.mark.slow
def test_a_correction_of_the_rates_of_exchange_is_named_by_the_stored_file(cli, copies):
    run_dir = copies[0]
    rates = b'currency,rate\nKRW,"1,380"\nNOK,9.21\n'
    digest = hashlib.sha256(rates).hexdigest()
    manifest.stored_input(run_dir, digest).write_bytes(rates)
    record = manifest.read(run_dir)
    record["inputs"].append({"role": "assumptions", "name": "a.csv", "sha256": digest, "bytes": 0})
    record["corrections"].remove("decimal_mark_of_exchange_rates")
    manifest.write(run_dir, record)
    answer = cli("verify", run_dir, "--recompute")
    assert "corrected: exchange_rates, recomputed from a.csv as it was stored" in answer.out


FORMAT_3 = """{
"sources": {"a": "a.csv", "b": "b.csv"},
"tables": {
    "a": {"first_age": 1, "q": [0.2, 0.4, 1.0], "closing_age_added": true,
        "select": [[0.1], [null]], "select_first_age": 1,
        "improvement": {"rates": [[0.5]], "first_age": 1, "base_year": 2000, "first_year": 0},
        "by_year": null},
    "b": {"first_age": 1, "q": [0.1, 1.0], "closing_age_added": true,
        "select": null, "select_first_age": 0, "improvement": null,
        "by_year": {"given": [[null, 0.3, 0.1]], "first_age": 1, "first_year": 1999,
            "by_birth": false, "age_shift": 0}}},
"unshifted": {},
"curves": {"eur": {"maturities": [1.0], "spots": [0.25]}},
"life_shocks": {},
"exchange_rates": {"EUR": 1.0}
}"""


def test_the_file_of_format_3_keeps_its_meaning():
    parsed = ParsedInputs.from_json(FORMAT_3)
    entry_age, issue_year = np.array([1]), np.array([2000])
    a, b = (parsed.tables[name].rates(entry_age, 3, issue_year)[:, 0] for name in "ab")
    assert list(a) == pytest.approx([0.1, 0.4 / 2, 1])  # select, then improved for a year
    assert list(b) == [0.3, 1, 1]
    assert parsed.tables["a"].horizon[2] == 0  # which has no select rate
    assert parsed.curves["eur"].discount(np.array([1.0])) == pytest.approx(0.8)
    assert json.loads(parsed.to_json()) == json.loads(FORMAT_3)
