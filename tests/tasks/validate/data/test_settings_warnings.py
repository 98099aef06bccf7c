import json

import pandas as pd
import pytest
from projects import HEADER, project, read

import lifereserve as lr

pytestmark = pytest.mark.slow

ROWS = HEADER + "1,endowment,40,2025-12-31,20,1,100000\n2,endowment,40,2010-03-01,20,,100000\n"
GAMMA = "expenses = { gamma = 0.002 }\n"


def without_premiums(*counts):
    """Rows for so many policies, which have premiums to come and do not say how much."""
    return HEADER.replace("\n", ",count,premium\n") + "".join(
        f"{k},endowment,40,2020-03-01,20,,100000,{count},\n" for k, count in enumerate(counts)
    )


def test_a_warning_is_in_every_place(cli, tmp_path):
    answer = cli("run", project(tmp_path, without_premiums(1)), "--direct", "--json")
    (run_dir,) = tmp_path.glob("store/runs/*")
    (warning,) = json.loads(answer.out)["warnings"]
    words = "1 policy has premiums to come and an empty"
    assert warning.startswith(words)
    for place in (
        answer.err,
        *((run_dir / n).read_text("utf-8") for n in ("report.html", "manifest.json")),
    ):
        assert words in place


def test_assumptions_that_matter_are_asked_for_together(cli, tmp_path):
    answer = cli("run", project(tmp_path, ROWS, more=GAMMA), "--direct", "--json")
    issued, costs = json.loads(answer.out)["errors"]
    assert issued.startswith("booking.due_today: 1 row was issued on the valuation date")
    assert costs.startswith("bases.main: has policies with years without premiums")
    assert (answer.status, (tmp_path / "store").exists()) == (2, False)


@pytest.mark.parametrize(("due", "reserved"), [("paid", True), ("unpaid", False)])
def test_saying_what_is_meant_ends_them(cli, tmp_path, due, reserved):
    more = f'expenses = {{ gamma = 0.002, gamma_paid_up = 0 }}\n[booking]\ndue_today = "{due}"'
    answer = cli("run", project(tmp_path, ROWS, more=more), "--direct", "--json")
    assert json.loads(answer.out)["warnings"] == []
    new = read(next(tmp_path.glob("store/runs/*")), "policy_reserves").iloc[0]
    assert new.reserve_exact == new.net_premium * reserved


def test_check_asks_for_costs_only_if_years_lack_premiums(cli, tmp_path):
    more = GAMMA + '[booking]\ndue_today = "paid"'
    asked = cli("check", project(tmp_path, ROWS, more=more))
    assert (asked.status, "gamma_paid_up" in asked.err) == (2, True)
    sound = cli("check", project(tmp_path, ROWS.replace("20,1,", "20,,"), more=more))
    assert (sound.status, "Warning" in sound.out) == (0, False)


def test_a_misread_trend_is_not_passed_over_outside_a_run(cli, tmp_path, caplog):
    """The header F(x) marks an exponential trend, which is read as yearly falls."""
    trend = tmp_path / "trend.csv"
    trend.write_text("age,F(x)\n" + "".join(f"{age},2\n" for age in range(121)))
    config, source = project(tmp_path), "builtin:ch-1939-44-male"
    improved = f'{source}"\nbase_year = 1999\nimprovement.unit = "percent"'
    improved += '\nimprovement.source = "trend.csv'
    config.write_text(config.read_text().replace(source, improved))
    answer = cli("quote", config, "--product", "annuity", "--entry-age", 65)
    assert (answer.status, "[table-layout-disagrees]" in answer.err) == (0, True)

    table = lr.load_table(
        source, base_year=1999, improvement={"source": str(trend), "unit": "percent"}
    )
    caplog.clear()
    lr.value_policies(pd.read_csv(tmp_path / "policies.csv"), lr.Basis(table, 0.02), "2025-12-31")
    assert "[table-layout-disagrees]" in caplog.text


@pytest.mark.parametrize(
    ("counts", "said"), [((0.5, 1.5), "2 policies have"), ((1000, 0.5), "1,000.5 policies have")]
)
def test_a_count_with_fractions_has_no_trailing_zeros(cli, tmp_path, counts, said):
    answer = cli("check", project(tmp_path, without_premiums(*counts)))
    assert f"Warning: {said} premiums to come" in answer.out
