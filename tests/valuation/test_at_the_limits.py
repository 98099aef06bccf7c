"""Many treaties, and amounts as large as the manual allows."""

import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, EVERYTHING, book, project, read, run

import lifereserve as lr
from lifereserve.readers.errors import InputError

pytestmark = pytest.mark.slow

ASSUMED = EVERYTHING + BEST_ESTIMATE.replace("life_shocks", "forecast")
MOST = 999_999_999_999
POLICY = {"product": "endowment", "entry_age": 35, "issue_date": "2016-03-15", "term": 30}
UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30,) * 2)
import lifereserve as lr
from lifereserve.cli.main import main
config = sys.argv[1]
old = str(lr.run(config, direct=True).run_dir)
new = str(lr.run(config, date="2026-01-31", direct=True, accept="unchanged=a test").run_dir)
for command in (["check", config], ["explain", new, "A2"], ["diff", old, new]):
    assert main(command) == 0
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_fifty_treaties_fit_in_memory(tmp_path):
    """A plan that grew by any factor with each treaty would need more memory than there is."""
    treaties = "".join(f"[treaties.t{k}]\nquota = 0.02\n" for k in range(50))
    config = project(tmp_path, more=ASSUMED + treaties + "[compute]\nthreads = 1\n")
    subprocess.run([sys.executable, "-c", UNDER_A_CAP, config], check=True)
    run_dir = min((tmp_path / "store/runs").glob("2025*"))
    rows, by_treaty = read(run_dir, "policy_reserves"), read(run_dir, "treaties")
    assert_allclose(rows.reserve_retained, 0.98**50 * rows.reserve_booked, atol=2e-6)
    last = by_treaty.reserve_ceded[by_treaty.treaty == "t49"].sum()
    assert last == pytest.approx(0.02 * 0.98**49 * rows.reserve_booked.sum(), abs=1e-5)


def valued(folder, rows, portfolio="", more=""):
    frame = pd.DataFrame([{"policy_id": f"P{k}"} | POLICY | row for k, row in enumerate(rows)])
    ours = {"premium", "bonus", "currency", "given_reserve"} & set(frame)
    portfolio += "".join(f'\ncolumns.{name} = "{name}"' for name in ours)
    return lr.preview(project(folder, frame, portfolio=portfolio, more=more))


@pytest.mark.parametrize("converted", [False, True])
def test_every_amount_may_be_at_its_limit(tmp_path, converted):
    more = '[currencies]\nreporting = "JPY"' * converted
    rows = [
        dict.fromkeys(("sum_insured", "premium", "bonus"), amount)
        | {"given_reserve": given}
        | ({"currency": "JPY"} if converted else {})
        for amount, given in ((1000, ""), (MOST, ""), (1000, MOST), (1000, -MOST))
    ]
    found = valued(tmp_path, rows, more=more)
    assert list(found.status) == ["in_force", "in_force", "given", "given"]
    for name in ("reserve_exact", "reserve_bonus", "reserve_actual"):
        assert found[name][1] == pytest.approx(found[name][0] * MOST / 1000, rel=1e-8)
    assert_allclose(found.reserve_booked[2:], [MOST, -MOST], rtol=1e-15)


@pytest.mark.parametrize(
    ("row", "portfolio", "rate", "says"),
    [
        ({"sum_insured": f"{MOST}.01"}, "", 0, "is outside 0 to 999,999,999,999"),
        ({"sum_insured": 10**8 + 0.01, "count": 10**9}, "", 0, r"count.* is above 10\^17"),
        ({"bonus": 10**8 + 0.01, "count": 10**9}, "", 0, r"count.* is above 10\^17"),
        ({"sum_insured": 5e11}, "", 2, "currency.* larger than 999,999,999,999"),
        ({"premium": 5e11, "frequency": 2}, 'units.premium = "instalment"', 0, "premium.* a year"),
        (
            {"premium": 5e11, "frequency": 4},
            'units.premium = "instalment"',
            0.1,
            "premium.* a year",
        ),
    ],
)
def test_an_amount_just_beyond_its_limit_is_refused(tmp_path, row, portfolio, rate, says):
    more = f'[currencies]\nreporting = "EUR"\nrates.JPY = {rate}' if rate else ""
    row = {"sum_insured": 1000} | row | ({"currency": "JPY"} if rate else {})
    with pytest.raises(InputError, match=says):
        valued(tmp_path, [row], portfolio, more)


def test_a_row_at_its_limit_passes_every_check(tmp_path):
    policy = POLICY | {"sum_insured": 10**8, "premium": 3 * 10**6, "bonus": 10**7, "frequency": 4}
    rows = pd.DataFrame(
        [policy | {"policy_id": "one", "count": 1}, policy | {"policy_id": "many", "count": 10**9}]
    )
    named = 'columns = { premium = "premium", bonus = "bonus" }'
    treaty = "[treaties.quota]\nquota = 0.3\ncommission = 0.1\n"
    outcome = run(project(tmp_path, rows, portfolio=named, more=ASSUMED + treaty))
    assert outcome.status == "published"
    amounts = read(outcome.run_dir, "policy_reserves").filter(regex="^(reserve_|pv_|best_)")
    assert_allclose(amounts.iloc[1] / 1e9, amounts.iloc[0], rtol=1e-12, atol=1e-5)


def test_a_model_point_may_stand_for_a_book_in_yen(tmp_path):
    policies = book(300).assign(count=50_000)
    policies["sum_insured"] *= 100
    config = project(tmp_path, policies, more=ASSUMED + "[model_points]\npoints = 20\n")
    outcome = run(config)
    assert outcome.status == "published"
    points, errors = (read(outcome.run_dir, n) for n in ("model_points", "model_point_errors"))
    assert (points["count"] * points.sum_insured).max() > 1e12
    stated = errors.query("measure == 'reserve_booked'").points.item()
    assert lr.preview(config, policies=points).reserve_booked.sum() == pytest.approx(stated)
