"""The workbook's overview and listing of policies, against the extract and the Parquet files."""

import shutil
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from projects import BEST_ESTIMATE, EVERYTHING, plant, project, read, run
from python_calamine import CalamineWorkbook

from lifereserve.cli.main import main
from lifereserve.report import workbook_policies

pytestmark = pytest.mark.slow

ROWS = """\
policy_id,product,entry_age,issue_date,term,sum_insured,count,bonus,given_reserve,currency,=note
007,endowment,35,2016-12-31,35,100000,3,2000,,CHF,=1+1
A2,term,40,2019-03-15,20,250000,1,,,CHF,<r>x</r>
A3,=1+1,,2020-01-01,,5000,1,,800,EUR,{=A1}
over,term,40,2001-01-01,5,9000,1,,,CHF,
faulty,term,forty,2019-03-15,20,777,1,,,CHF,
"""
PORTFOLIO = """\
on_invalid = "quarantine"
columns = { currency = "currency", given_reserve = "given_reserve", bonus = "bonus" }
"""
SETTINGS = f"""\
expenses = {{ alpha = 0.03, zillmer = 0.02, beta = 0.02, gamma = 0.002, gamma_paid_up = 0.001 }}
surrender_deduction = 0.05
[booking]
reserve = "zillmer"
floor = "zero"
running_costs = true
reference_rate = 0.01
[currencies]
reporting = "CHF"
rates = {{ EUR = 0.9 }}
[treaties.quota]
quota = 0.25
{BEST_ESTIMATE}
[risk_margin]
[checks]
max_quarantined = 0.25
"""


@pytest.fixture(scope="module")
def insurer(tmp_path_factory):
    """A run, and its workbooks without and with the policies."""
    folder = tmp_path_factory.mktemp("insurer")
    outcome = run(project(folder, ROWS, portfolio=PORTFOLIO, more=SETTINGS))
    assert outcome.status == "published"
    for name, *options in (["plain.xlsx"], ["listed.xlsx", "--policies"]):
        assert main(["export", str(outcome.run_dir), str(folder / name), *options]) == 0
    return outcome.run_dir, folder / "plain.xlsx", folder / "listed.xlsx"


def lines(path, sheet="Overview"):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()


def said(path, sheet="Overview"):
    return "\n".join(str(row[0]) for row in lines(path, sheet))


def table(path, title):
    """The numbers of one of the overview's tables, by their labels."""
    rows = lines(path)
    rows = [*rows[[row[0] for row in rows].index(title) :], [""]]
    rows = rows[: [any(cell != "" for cell in row) for row in rows].index(False)]
    numbers = {row[0]: [x for x in row[1:] if isinstance(x, float)] for row in rows}
    return {label: pytest.approx(cells, abs=1e-4) for label, cells in numbers.items() if cells}


def test_the_overview_comes_first_and_says_what_can_be_trusted(insurer):
    book = openpyxl.load_workbook(insurer[1])
    assert book.sheetnames[:3] == ["Overview", "totals", "summary"]
    assert (book.active.title, book.active.page_setup.paperSize) == ("Overview", 9)
    for words in (
        "Reserves at 2025-12-31\nAmounts are in CHF.",
        "\nChecked and published.",
        "Of the booked reserve, 720 was taken over",
        "NOT in these figures: 1, with a sum insured of 777.",
    ):
        assert words in said(insurer[1])
    cells = [cell for row in book.active.rows for cell in row if cell.value is not None]
    assert {cell.number_format for cell in cells if cell.data_type == "n"} == {"#,##0"}
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]


def test_the_booked_reserve_is_the_sum_of_its_parts(insurer):
    sums = read(insurer[0], "policy_reserves").sum(numeric_only=True)
    parts = {
        "Zillmer reserve": sums.reserve_zillmer,
        "Reserve for running costs": sums.reserve_expense,
        "Bonus reserve": sums.reserve_bonus,
        "Added by the floor": sums.floor_addition,
        "Interest reserve, 15 years at 1%": sums.reserve_interest,
        "Taken over unchecked": 800 * 0.9,
    }
    booked = sum(parts.values())
    assert table(insurer[1], "The booked reserve") == {
        **{label: [amount] for label, amount in parts.items()},
        "Booked reserve": [booked, booked / 4, booked * 3 / 4],
    }


def test_the_margin_is_added_to_the_gross_and_the_retained_best_estimate(insurer):
    sums = read(insurer[0], "policy_reserves").sum(numeric_only=True)
    gross, ceded = sums.best_estimate, sums.best_estimate_ceded
    margin = read(insurer[0], "capital").risk_margin.sum()
    assert table(insurer[1], "The best estimate") == {
        "Benefits": [sums.pv_benefits],
        "Surrenders": [sums.pv_surrenders],
        "Expenses": [sums.pv_expenses],
        "Commissions": [sums.pv_commissions],
        "Less premiums": [-sums.pv_premiums],
        "Best estimate": [gross, ceded, gross - ceded],
        "Risk margin": [margin, margin],
        "Best estimate plus risk margin": [gross + margin, ceded, gross - ceded + margin],
    }


def test_products_bases_and_rows_have_totals(insurer):
    names = ["reserve_booked", "reserve_given", "reserve_ceded", "reserve_retained"]
    names += ["best_estimate", "best_estimate_ceded", "best_estimate_retained"]
    policies = read(insurer[0], "policy_reserves").set_index("policy_id")[names]
    total = [5, 554_500, *policies.sum()]
    assert table(insurer[1], "By product") == {
        "endowment": [3, 300_000, *policies.loc["007"]],
        "term": [1, 250_000, *policies.loc["A2"]],
        "=1+1": [1, 4_500, 720, 720, 180, 540, 0, 0, 0],
        "Total": total,
    }
    assert table(insurer[1], "By basis")["Total"] == total
    assert table(insurer[1], "Every row of the portfolio") == {
        "In force, and valued": [2, 4, 550_000],
        "With a reserve taken over unchecked": [1, 1, 4_500],
        "Expired": [1, 1, 9_000],
        "Set aside because of faults": [1, 1, 777],
        "Total": [5, 7, 564_277],
    }


def test_the_forecast_totals_its_flows_and_not_its_reserves(insurer):
    years = read(insurer[0], "forecast").groupby("year").sum(numeric_only=True)
    years["benefits"] = years.survival_benefits + years.death_benefits + years.surrenders
    years["costs"] = years.expenses + years.commissions
    stocks = ["policies", "reserve_booked", "reserve_retained", "best_estimate"]
    flows = ["premiums", "benefits", "costs", "interest", "profit", "profit_retained"]
    assert table(insurer[1], "The forecast") == {
        **{f"{2025 + year}-12-31": list(row) for year, row in years[stocks + flows].iterrows()},
        "Total of all years, not discounted": list(years[flows].sum()),
    }


def test_the_listing_has_the_rows_that_are_in_the_totals(insurer):
    sheet = openpyxl.load_workbook(insurer[2])["Policies"]
    columns = {cells[1].value: cells for cells in sheet.iter_cols(min_row=4)}
    values = {header: [cell.value for cell in cells[2:]] for header, cells in columns.items()}
    assert values["Policy"] == ["007", "A2", "A3"]
    assert values["Date of issue"][:2] == [datetime(2016, 12, 31), datetime(2019, 3, 15)]
    assert values["Sum insured of one policy"] == [100_000, 250_000, 4_500]
    assert values["Sum insured"] == [300_000, 250_000, 4_500]
    assert values["=note"] == ["=1+1", "<r>x</r>", "{=A1}"]
    assert {cell.data_type for cell in columns["=note"][1:]} == {"s"}
    assert sheet.auto_filter.ref == f"A5:{columns['=note'][-1].coordinate}"
    total, _, first, _, last = columns["Booked reserve"]
    assert total.value == f"=SUBTOTAL(109,{first.coordinate}:{last.coordinate})"
    assert first.number_format == "#,##0.00"
    totals = dict(zip(*lines(insurer[2], "Policies")[4:2:-1], strict=True))
    booked = read(insurer[0], "policy_reserves").reserve_booked.sum()
    assert totals["Booked reserve"] == pytest.approx(booked) == sum(values["Booked reserve"])
    assert (totals["Policies"], totals["Sum insured"]) == (5, 554_500)
    assert totals["Sum insured of one policy"] == ""
    assert "are not listed: 2." in said(insurer[2], "Policies")


def test_the_listing_changes_no_other_sheet(insurer):
    plain, listed = map(openpyxl.load_workbook, insurer[1:])
    assert listed.sheetnames == ["Overview", "Policies", *plain.sheetnames[1:]]
    for sheet in plain:
        assert list(sheet.values) == list(listed[sheet.title].values)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("MOST_POLICIES", "has 3 rows"),
        ("MOST_COLUMNS", " columns, and"),
        ("LONGEST_TEXT", "has 3 characters in a cell of the column 'Policy'"),
    ],
)
def test_a_listing_that_excel_cannot_hold_is_refused(
    cli, insurer, tmp_path, monkeypatch, limit, words
):
    monkeypatch.setattr(workbook_policies, limit, 2)
    answer = cli("export", insurer[0], tmp_path / "run.xlsx", "--policies")
    assert (answer.status, list(tmp_path.iterdir())) == (2, [])
    assert words in answer.err and str(insurer[0] / "policy_reserves.parquet") in answer.err


def test_policies_are_listed_only_in_a_workbook(cli, insurer, tmp_path):
    answer = cli("export", insurer[0], tmp_path / "run.csv", "--policies")
    assert answer.status == 2 and "end the name in .xlsx" in answer.err


def test_a_signature_and_a_withdrawal_are_shown(cli, insurer, tmp_path):
    shutil.copytree(insurer[0].parents[1], tmp_path / "store")
    run_dir = tmp_path / "store" / "runs" / insurer[0].name
    cli("sign", run_dir, "--by", "Ada")
    cli("export", run_dir, tmp_path / "signed.xlsx")
    assert "the official run of its date. It was signed by Ada" in said(tmp_path / "signed.xlsx")
    cli("withdraw", run_dir, "Wrong extract")
    cli("export", run_dir, tmp_path / "withdrawn.xlsx")
    text = said(tmp_path / "withdrawn.xlsx")
    assert "WITHDRAWN. Do not book" in text and "Checked" not in text and "official" not in text


def test_a_failed_run_says_so_and_odd_values_survive(cli, tmp_path):
    policy = {"policy_id": "1", "product": "endowment", "entry_age": 35, "term": 35}
    policy |= {"duration": 9, "sum_insured": 1000}
    own = {"code": 1234567890123456789, "fee": Decimal("1.25"), "founded": date(1857, 9, 28)}
    pd.DataFrame([policy | own]).to_parquet(tmp_path / "p.parquet")
    config = project(tmp_path, None, path="p.parquet", more=EVERYTHING)
    fault = plant("update summary set reserve_booked = reserve_booked + 100")
    run_dir, path = run(config, before_validation=fault).run_dir, tmp_path / "run.xlsx"
    assert cli("export", run_dir, path, "--policies").status == 0
    for sheet in ("Overview", "Policies"):
        assert "FAILED, and not published. Do not book" in said(path, sheet)
    assert "which the settings do not name" in said(path)
    assert table(path, "The booked reserve")["Not explained by these parts"] == [100]
    assert lines(path, "Policies")[-1][-3:] == ["1234567890123456789", 1.25, "1857-09-28"]


def test_a_text_that_looks_like_excel_s_own_markup_stays_text(cli, tmp_path):
    """The workbook with the policies is written in another way than the one without."""
    text = "<r>A&B</r>"
    rows = "policy_id,product,entry_age,issue_date,term,sum_insured,branch\n"
    rows += f"{text},term,40,2019-03-15,20,250000,{text}\n"
    run_dir = run(project(tmp_path, rows, more='[report]\nby = ["branch"]')).run_dir
    for name, *options in (["plain.xlsx"], ["listed.xlsx", "--policies"]):
        assert cli("export", run_dir, tmp_path / name, *options).status == 0
        book = openpyxl.load_workbook(tmp_path / name)
        assert any(text in row for sheet in book for row in sheet.values)
    assert book["Policies"]["A6"].value == text
