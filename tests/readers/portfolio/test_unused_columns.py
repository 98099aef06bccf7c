"""Columns that the run does not use, and that would change its answer."""

import re

import pandas as pd
import pytest
from projects import project

pytestmark = pytest.mark.slow

ROWS = pd.DataFrame(
    {"policy_id": range(12), "product": "endowment", "entry_age": 35, "term": 25}
).assign(issue_date="2015-07-01", sum_insured=1000)


def checked(cli, tmp_path, columns, portfolio=""):
    rows = ROWS.assign(**{header: (cells * 12)[:12] for header, cells in columns.items()})
    return cli("check", project(tmp_path, rows, portfolio=portfolio))


def warnings(answer):
    return dict(re.findall(r"Warning: policies.csv, column (.*?): (.*)", answer.out))


def test_a_header_and_its_values_together_draw_a_warning(cli, tmp_path):
    suspects = {
        "NO_POLS_IF": ([1, 40], "like count"),
        "Stückzahl": ([2], "like count"),
        "PremPayTerm (years)": ([10, 25], "like premium_term"),
        "Durée de paiement": ([10], "like premium_term"),
        "PremFreq": (["A", "M"], "like frequency"),
        "anything": ([1, 12, 4], "like frequency"),
        "mode": (["Monthly", "Annual"], "like frequency"),
        "Beitragsfrei": (["nein", "ja"], "like paid_up"),
        "spouse_age": ([None, 33], "like entry_age_2"),
        "accrued_bonus": ([0, 120.5], "like bonus"),
        "Abgangsdatum": (["31.12.9999", "30.04.2022"], "6 rows have ended"),
        "date_of_death": ([None, "03/04/2024"], "6 rows have ended"),
        "inforce_count": ([3], "like count"),
        "PREM_PAYBL_Y": ([10], "like premium_term"),
        "withdrawal_date": ([None, 20220430], "6 rows have ended"),
        "lapse_year": ([None, 2022], "6 rows have ended"),
        "valuation_year": ([2024], "of 2024-12-31"),
        "VAL_INT_PC": ([3.5], "interest of 3.5"),
        "Stichtag": (["30.06.2025"], "of 2025-06-30"),
        "reporting_date": ([202509], "of 2025-09-30"),
        "loaded": (["2025-11-30"], "of 2025-11-30"),
        "Rechnungszins": (["2,5%", "3,25%"], "interest of 3,25%"),
    }
    found = warnings(checked(cli, tmp_path, {h: cells for h, (cells, _) in suspects.items()}))
    assert {h: says in found.get(h, "") for h, (_, says) in suspects.items()} == dict.fromkeys(
        suspects, True
    )


def test_values_that_change_nothing_draw_none(cli, tmp_path):
    harmless = {
        "policy_count": [1],
        "payment_term": [25],
        "payment_freq": ["1", "annual"],
        "paidup_flag": ["N"],
        "end_date": ["2040-07-01"],
        "termination_date": ["1900-01-01", "2026-01-15", None],
        "valuation_date": ["2025-12-31"],
        "valuation_year": [2025],
        "exit_year": [None, 2040],
        "extract_date": ["2026-01-05"],
        "technical_rate": [2.5, 0.025],
        "loan_interest": [0.04],
        "annual_premium": [40],
        "agent": [1, 2, 3, 12],
        "country": ["CH"],
    }
    assert warnings(checked(cli, tmp_path, harmless)) == {}


@pytest.mark.parametrize(
    "setting", ['columns.count = "lives"', 'columns.count = ""', 'carry = ["Lives"]']
)
def test_a_setting_that_says_what_the_column_is_ends_the_warning(cli, tmp_path, setting):
    answer = checked(cli, tmp_path, {"lives": [2]}, setting)
    assert answer.status == 0 and warnings(answer) == {}


def test_the_remedy_for_exit_dates_works(cli, tmp_path):
    answer = checked(cli, tmp_path, {"exit_date": [None, "2020-01-01"]}, 'filter.exit_date = ""')
    assert warnings(answer) == {} and re.search(r"excluded +6 ", answer.out)


@pytest.mark.parametrize("code", ["Paid-up", "beitragsfrei", "RÉDUIT"])
def test_paid_up_states_that_a_filter_keeps_must_be_valued(cli, tmp_path, code):
    def found(kept, more=""):
        settings = f'filter.state = ["live", "{kept}"]\n{more}'
        answer = checked(cli, tmp_path, {"state": ["live", code, "gone"]}, settings)
        assert answer.status == 0
        return warnings(answer)

    assert f"holds {code!r} in 4 of the rows valued as paying" in found(code)["state"]
    mapped = f'columns.paid_up = "state"\nvalues.paid_up = {{ live = "no", "{code}" = "yes" }}'
    assert found("gone") == found(code, mapped) == found(code, 'columns.paid_up = ""') == {}


def test_with_carry_any_other_column_is_an_error(cli, tmp_path):
    columns = {"state": ["a"], "branch": ["n"], "new one": [1]}
    status, _, err = checked(cli, tmp_path, columns, 'carry = ["branch"]\nfilter.state = "a"')
    assert (
        status == 2
        and err.count("neither used in the valuation nor listed") == 1
        and "column new one" in err
    )


def test_the_error_of_carry_says_what_a_column_looks_like(cli, tmp_path):
    assert "looks like count" in checked(cli, tmp_path, {"policy_count": [2]}, "carry = []").err


def test_check_shows_unused_columns_beside_what_was_assumed(cli, tmp_path):
    out = checked(cli, tmp_path, {"branch": ["n"]}, "defaults.frequency = 12").out
    assert re.search(r"branch +frequency: 12, by `defaults`\n +count: one policy in each row", out)


def test_unknown_headers_below_a_title_are_listed_so_that_they_can_be_mapped(cli, tmp_path):
    rows = "Bestand per Dezember\nVertrag;Tarif;Alter;Summe\n1;KLV;40;1000\n2;KLV;41;2000\n"
    answer = cli("check", project(tmp_path, rows))
    assert answer.status == 2 and "set `columns`" in answer.err
    assert "the file has 'Vertrag', 'Tarif', 'Alter', 'Summe'" in answer.err
