"""`explain`, the report and the workbook on a book with terms in months and every loading."""

import re
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from projects import project, read

import lifereserve as lr
from lifereserve.second_opinion.timing import months_after

pytestmark = pytest.mark.slow

SETTINGS = """\
death_benefit = "immediate"
surrender_deduction = [0.1, 0.05, 0.02]
surrender_spread = 5
[bases.main.expenses]
alpha = 0.03
zillmer = 0.02
beta = 0.02
gamma = 0.002
gamma_paid_up = 0.001
alpha_sum = 0.002
fee = 24
initial = 150
frequency_loading = { 12 = 0.03 }
[bases.today]
like = "main"
interest = 0.015
death_benefit = "end_of_year"
priced_on = "main"
[products]
loan.death = { loan_interest = 0.08, repayments = 12 }
pension = { annuity = { growth = 0.02 }, arrears = true, refund = 1, refund_interest = 0.03 }
[products.stepped]
death = 1
maturity = 1
survival = { 2 = 0.1, 3 = 0.1, 4 = 0.1, 5 = 0.1, 6 = 0.1, 7 = 0.1 }
premiums = [1, 1, 0.5]
refund = 0.5
[booking]
reserve = "actual"
floor = "surrender_value"
reference_rate = 0.01
due_today = "unpaid"
[curves.flat]
rate = 0.02
[best_estimate]
lapse = [0.05]
expenses = { per_policy = 60 }
forecast = true
"""
TODAY = date(2025, 12, 31)
NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


def policies(size=48):
    random, rows = np.random.default_rng(36), []
    for k in range(size):
        product = ("loan", "pension", "stepped", "endowment")[k % 4]
        term = int(random.integers(30, 100)) if k % 5 else 96
        months = (int(random.integers(term)), term - 1, term, 24)[max(k // 4 % 6 - 2, 0)]
        row = {"policy_id": k, "product": product, "basis": ("main", "today")[k % 3 == 0]}
        row |= {"entry_age": 45, "term": term, "premium_term": int(random.integers(13, term))}
        row |= {"sum_insured": 50_000, "frequency": random.choice([1, 4, 12]), "count": 1 + k % 2}
        row |= {"interest": random.choice([np.nan, 0.02, 0.04]), "bonus": 500 * (k % 7 == 0)}
        row["premium"] = 9_000 if product == "stepped" and k % 8 == 2 else np.nan
        row["rider"] = k % 7 == 3
        part = random.random() * (months not in (term, 24))
        if k % 3 == 1:
            row["duration"] = (months + part) / 12
        else:
            row["issue_date"] = months_after(TODAY, -months) - pd.Timedelta(days=int(27 * part))
        if product == "loan":
            row |= {"premium_term": 12, "benefit_rate": 0.11, "deferral": k % 5}
        if product == "pension":
            row |= {"deferral": 17, "premium_term": 17, "guarantee": 9, "annuity_frequency": 4}
            row |= {"entry_age_2": 40, "reversion": 0.6} if k % 8 == 1 else {}
        rows.append(row)
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def run_dir(tmp_path_factory):
    units = ", ".join(f'{n} = "months"' for n in ("term", "premium_term", "deferral", "guarantee"))
    folder = tmp_path_factory.mktemp("months")
    config = project(folder, policies(), portfolio=f"units = {{ {units} }}", more=SETTINGS)
    outcome = lr.run(config, direct=True, accept={"premiums": "They are made up"})
    assert outcome.status == "published"
    return outcome.run_dir


@pytest.fixture(scope="module")
def explained(run_dir):
    stored, rows = lr.open_run(run_dir), read(run_dir, "policy_reserves")
    rows = rows[rows.status == "in_force"]
    assert len(rows) > 40
    return [(row, stored.explain(row.policy_id)) for row in rows.itertuples()]


def number(text):
    return float(text.replace(",", ""))


def section(text, title):
    return next(part for part in text.split("\n\n") if part.startswith(title))


def test_every_line_of_arithmetic_can_be_redone(explained):
    operations = str.maketrans({"×": "*", "−": "-", ",": ""})
    for _, text in explained:
        sums = re.findall(rf"((?:[-(]*\d[\d,.)]* [-+−×/] )+[-(]*\d[\d,.)]*) = ({NUMBER})", text)
        assert len(sums) > 15
        for terms, result in sums:
            largest = max(abs(number(x)) for x in re.findall(NUMBER, terms))
            value = eval(terms.translate(operations))
            near = pytest.approx(number(result), rel=2e-6, abs=2e-8 * max(largest, 1) + 1e-6)
            assert value == near, terms


def test_the_terms_of_each_reserve_add_up_to_the_published_one(explained):
    titles = {"Net": "exact", "Full": "fpt", "Zillmer": "zillmer", "Reserve for": "expense"}
    titles |= {"Gross": "gross", "Reserve at": "actual", "Bonus": "bonus"}
    for row, text in explained:
        for title, name in titles.items():
            line = rf"^  (between|today|\+|−) .*= ({NUMBER})"
            terms = re.findall(line, section(text, title), re.MULTILINE)
            total = sum(-number(x) if sign == "−" else number(x) for sign, x in terms)
            assert total == pytest.approx(getattr(row, f"reserve_{name}"), abs=1e-5), text
        paid = re.findall(rf"paid out .* = ({NUMBER})", section(text, "Surrender value"))
        if paid:
            assert sum(map(number, paid)) == pytest.approx(row.surrender_value, abs=1e-5), text
    everything = "".join(text for _, text in explained)
    for step in ("claims paid", "refunds paid", "Z·B(", "policies·V(", "its own, in", "ends today"):
        assert step in everything


def test_the_projection_starts_from_the_published_figures(explained):
    for row, text in explained:
        total = re.search(rf"present values add up to ({NUMBER})", text)[1]
        assert number(total) == pytest.approx(row.best_estimate, abs=0.0051), text
        today = section(text, "  years  policies").splitlines()[1].split()
        published = pytest.approx([row.reserve_booked, row.best_estimate], abs=0.0051)
        assert list(map(number, today[2:])) == published, text


def test_the_values_year_by_year_follow_from_each_other(explained):
    text = next(text for row, text in explained if row.product == "loan" and row.basis == "main")
    _, header, *lines = section(text, "Values year by year").splitlines()
    years = pd.DataFrame([map(float, line.split()) for line in lines], columns=header.split())
    later = (years.discount * (1 - years.dies) * years["A(t)"].shift(-1)).fillna(0)
    assert list(years["A(t)"]) == pytest.approx(list(years.benefits + later), abs=3e-9)
    assert f"A(0) / ä(0) = {years['A(t)'][0]:.9f}" in text
    assert "a loan at 11% with 12 repayments" in text


def test_the_report_says_which_rows_have_their_own_rate(run_dir):
    page, rows = (
        (run_dir / "report.html").read_text(encoding="utf-8"),
        read(run_dir, "policy_reserves"),
    )
    own = rows[(rows.basis == "main") & (rows.status == "in_force")].interest.count()
    assert f"from 2% to 4% on {own} of the rows" in page and 'id="own-rates"' in page
    assert "a fee of 24.00 a policy" in page
    gaps = page.partition("The largest gaps")[2].partition("Total of these")[0]
    assert set(re.findall(r"stepped</td><td>(.*?)<", gaps)) == {"9,000.00"}  # whatever the year


def test_the_workbooks_formulas_give_the_published_figures(cli, run_dir, tmp_path):
    path = tmp_path / "book.xlsx"
    assert cli("export", run_dir, path, "--policies").status == 0
    sheets = pd.read_excel(path, None, header=None, engine="calamine")
    assert {"Term in years", "Own rate of interest"} <= set(sheets["Policies"].iloc[4])
    groups, place = sheets["group_reserves"], list(sheets).index("group_reserves") + 1
    xml = zipfile.ZipFile(path).read(f"xl/worksheets/sheet{place}.xml").decode()
    cells = {f"{chr(65 + k)}{row + 1}": x for (row, k), x in groups.stack().items()}
    functions = {"IF": lambda test, a, b: a if test else b, "MIN": min, "MAX": max}
    formulas = re.findall(r'<c r="(\w+)"[^>]*><f>(.*?)</f>', xml)
    assert len(formulas) == 3 * (len(groups) - 1)
    for cell, formula in formulas:
        value = eval(formula.replace("^", "**").replace("=", "=="), cells | functions)
        assert value == pytest.approx(cells[cell], abs=1e-5)
