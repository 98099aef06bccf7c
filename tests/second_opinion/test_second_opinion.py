"""The second opinion against published values, its sample, and the bugs that it must block."""

import subprocess
import sys
from datetime import date

import pandas as pd
import pytest
from books import ROOT
from projects import EVERYTHING, book, project, read, run

from lifereserve.data import built_in_products
from lifereserve.readers.errors import InputError
from lifereserve.readers.settings.project import Project
from lifereserve.readers.tables import load_table
from lifereserve.second_opinion.amounts import amounts
from lifereserve.second_opinion.mortality import Table
from lifereserve.second_opinion.policy import read_policy
from lifereserve.second_opinion.timing import age_at, period_by_date
from lifereserve.store import manifest
from lifereserve.tasks.validate import sample

sys.path.append(str(ROOT))
from mutants import planting


def opinion(tmp_path, source, interest, **cells):
    config = Project.open(project(tmp_path, interest=interest)).config.model_dump()
    config["products"] = built_in_products()
    table = load_table(source)
    select = [] if table.select is None else table.select.tolist()
    rates = Table(
        dict(enumerate(table.q, table.first_age)), dict(enumerate(select, table.select_first_age))
    )
    return amounts(read_policy({"sum_insured": 1, **cells}, [], config, {"men": rates}), config)


@pytest.mark.parametrize(("duration", "printed"), [(1, 20.24), (15, 345.26), (33, 908.64)])
def test_jecklin_and_zimmermanns_endowment(tmp_path, duration, printed):
    cells = {"product": "endowment", "entry_age": 35, "term": 35, "duration": duration}
    found = opinion(tmp_path, "builtin:ch-1939-44-male", 0.025, **cells)
    assert 1000 * found["reserve_exact"].value == pytest.approx(
        printed, abs=0.03
    )  # rounded by hand


@pytest.mark.parametrize(
    ("source", "interest", "ages", "printed"),
    [
        ("soa:2360", 0.04, {"entry_age": 50}, 17.454),  # AM92 select
        ("builtin:standard-ultimate", 0.05, {"entry_age": 60, "entry_age_2": 70}, 11.222),
    ],
)
def test_published_annuities(tmp_path, source, interest, ages, printed):
    found = opinion(tmp_path, source, interest, product="annuity", duration=0, **ages)
    assert round(found["net_premium"].value, 3) == printed


def test_days_and_ages_by_hand():
    assert period_by_date(date(2020, 1, 31), date(2020, 2, 29), 12, False) == (1, 1, 0)
    assert period_by_date(date(2020, 2, 29), date(2021, 3, 1), 1, False) == (
        1 + 1 / 365,
        2,
        364 / 365,
    )
    assert age_at(date(2015, 6, 15), date(1980, 12, 15), "nearest_birthday") == 35
    assert age_at(date(2015, 6, 15), date(1980, 6, 16), "last_birthday") == 34
    assert age_at(date(2019, 2, 28), date(1980, 2, 29), "next_birthday") == 40
    assert age_at(date(2015, 6, 15), date(2015, 6, 16), "next_birthday") < 0


@pytest.mark.slow
def test_the_sample_has_every_kind_of_row_and_the_largest(tmp_path):
    policies = book(3000, mix={"endowment": 1.0}).drop(columns="deferral")
    rare = {
        100: {"product": "term"},
        200: {"paid_up": "yes"},
        300: {"frequency": 4},
        400: {"count": 7},
        500: {"entry_age_2": 30},
        600: {"sum_insured": 10**9},
        700: {"issue_date": date(2027, 1, 1)},
        800: {"premium_term": 199},
        810: {"exit_date": "2025-06-30", "exit_reason": "death"},
        820: {"exit_date": "2026-01-01", "exit_reason": "death"},
        830: {"exit_date": "2025-12-31", "exit_reason": "death"},
        840: {"exit_date": "2025-06-30", "exit_reason": "death", "given_reserve": 5},
        900: {"birth_date": "1980-01-01", "entry_age": None, "issue_date": date(2020, 1, 1)},
    }
    rows = [row | rare.get(k, {}) for k, row in enumerate(policies.to_dict("records"))]
    frame = pd.DataFrame(rows).convert_dtypes()
    settings = {
        "portfolio": 'on_invalid = "quarantine"',
        "more": EVERYTHING + "[checks]\nsample = 60",
    }
    run_dir = run(project(tmp_path, frame, **settings)).run_dir
    compared = read(run_dir, "second_opinion").dropna(subset="input_row")
    assert set(compared.policy_id) >= set(frame.policy_id[list(rare)])
    assert compared.policy_id.nunique() == manifest.read(run_dir)["second_opinions"] == 60
    assert "60 policies were compared" in (run_dir / "report.html").read_text(encoding="utf-8")
    amounts_published = set(read(run_dir, "summary").loc[:, "net_premium":])
    assert amounts_published <= set(compared.figure)


@pytest.mark.parametrize("size", ["0", "-1", "1.5", "true", '"most"', "2000000"])
def test_a_sample_is_some_policies_or_all(tmp_path, size):
    with pytest.raises(InputError, match=r"checks.sample: give a number of policies from 1 to"):
        Project.open(project(tmp_path, more=f"[checks]\nsample = {size}"))


@pytest.mark.slow
def test_all_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "LARGEST_SAMPLE", 2)
    with pytest.raises(InputError, match="is for up to 2 rows, and the portfolio has 3"):
        run(project(tmp_path, more='[checks]\nsample = "all"'))


def test_every_bug_can_still_be_planted():
    texts = {bug: (ROOT / bug.file).read_text(encoding="utf-8") for bug in planting.bugs()}
    assert len([bug for bug, text in texts.items() if planting.planted(bug, text) != text]) >= 40


@pytest.mark.slow
def test_a_bug_in_the_code_is_blocked():
    command = [sys.executable, "-m", "mutants", "count_read_as_1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "blocked by second_opinion" in done.stdout


@pytest.mark.slow
def test_32_bit_numbers_are_the_same_in_both_valuations(tmp_path):
    numbers = {"entry_age": 40, "term": 20, "sum_insured": 850561.8, "duration": 7.3, "count": 1.1}
    rows = pd.DataFrame([numbers], dtype="float32").assign(policy_id="A", product="endowment")
    rows.to_parquet(tmp_path / "p.parquet")
    assert run(project(tmp_path, None, path="p.parquet")).figures()["failed_checks"] == []
