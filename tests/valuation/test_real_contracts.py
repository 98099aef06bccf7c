"""Own products, pricing bases and further columns, against publications and sums by hand."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from books import ROOT, swiss
from numpy.testing import assert_allclose
from projects import HEADER, POLICIES, project, read, run, valued

import lifereserve as lr

pytestmark = pytest.mark.slow

STANDARD = lr.load_table("builtin:standard-ultimate")
MEN = swiss().table
V = 1 / 1.025
PAGE = (ROOT / "docs" / "products.md").read_text(encoding="utf-8")
BLOCKS = [tomllib.loads(block.split("```")[0]) for block in PAGE.split("```toml")[1:3]]
MANUAL = BLOCKS[0]["products"] | BLOCKS[1]["products"]


def many(rows, basis=None, products=MANUAL, **settings):
    frame = pd.DataFrame(
        [{"policy_id": k, "sum_insured": 1e5, "duration": 0} | row for k, row in enumerate(rows)]
    )
    return lr.value_policies(
        frame, basis or swiss(), due_today="unpaid", products=products, **settings
    )


def one(basis=None, products=MANUAL, **cells):
    return many([cells], basis, products).iloc[0]


def alive(age, table=MEN):
    """The chance of living 0, 1, 2, … years."""
    return np.pad(np.cumprod([1, *(1 - table.q[age:])]), (0, age + 30))[:130]


def test_published_values():
    cells = {"product": "term_with_refund", "entry_age": 80, "term": 2, "sum_insured": 1000}
    assert one(lr.Basis(STANDARD, 0.03), **cells).net_premium == pytest.approx(
        35.359223, abs=1e-6
    )  # SOA FAM-L 6.1
    cells = {"product": "annuity", "entry_age": 65, "guarantee": 10, "sum_insured": 1}
    assert one(lr.Basis(STANDARD, 0.05), **cells).net_premium == 13.814095  # an SOA sample question
    am92 = lr.Basis(lr.load_table("soa:2360", select=False), 0.04)
    stepped = one(am92, product="stepped_annuity", entry_age=50, sum_insured=1)
    assert round(stepped.net_premium, 3) == 231.007  # as quoted in rslife's tests


def test_each_product_of_the_manual_has_the_premium_of_its_cash_flows():
    t, p = np.arange(130), alive(40)
    dying, within, at = (p - np.roll(p, -1)).clip(min=0), t < 25, lambda *ks: np.isin(t, ks)
    balance = np.array([sum(1.04**-k for k in range(1, 26 - s)) for s in t])
    instalments_left = np.array(
        [sum(1.08 ** (-k / 12) for k in range(300 - s)) for s in range(1560)]
    )
    monthly = (instalments_left / instalments_left[0]).reshape(130, 12).mean(axis=1)
    flows = {  # on death, to the living, and premiums refunded
        "mortgage": (balance / balance[0], 0, 0),
        "consumer_loan": (monthly, 0, 0),
        "straight_line": (within * (1 - t / 25), 0, 0),
        "indexed_term": (within * 1.03**t, 0, 0),
        "term_with_refund": (within, 0, within),
        "funeral": (np.select([t == 0, t == 1], [0.25, 0.5], 1), 0, 0),
        "double_endowment": (within, 2 * at(25), 0),
        "staged": (within, 0.25 * at(10, 15) + 0.5 * at(25), 0),
        "savings": (0, at(25), within),
        "education": (0, 0.25 * at(18, 19, 20, 21), 0),
        "pension": (0, (t >= 20) * 1.02 ** (t - 20.0), t < 20),
        "stepped_annuity": (0, (t - 19).clip(min=0), 0),
        "bridging_pension": (0, (t >= 20) + 0.5 * at(20, 21, 22), 0),
    }
    assert sorted(flows) == sorted(MANUAL)
    rows = [
        {"product": name, "entry_age": 40, "premium_term": 10}
        | (
            {"deferral": 20}
            if "annuity" in MANUAL[name]
            else {}
            if name == "funeral"
            else {"term": 25}
        )
        for name in flows
    ]
    expected = [
        np.sum(V**t * (V * dying * death + p * living))
        / np.sum(V**t * (p * (t < 10) - V * dying * refund * np.minimum(t + 1, 10)))
        for death, living, refund in flows.values()
    ]
    assert_allclose(many(rows).net_premium, 1e5 * np.array(expected), atol=1e-6)


def test_the_built_in_products_are_no_different_from_a_users_own():
    own = tomllib.loads((ROOT / "data" / "products.toml").read_text())["products"]
    rows = [{"product": name, "entry_age": 80, "duration": 21.5, "frequency": 4} for name in own]
    rows = [
        row | ({} if row["product"] in ("whole_life", "annuity") else {"term": 22}) for row in rows
    ]
    renamed = [row | {"product": f"my {row['product']}"} for row in rows]
    basis = swiss(surrender_deduction=0.1)
    ours, theirs = many(rows, basis), many(renamed, basis, {f"my {n}": p for n, p in own.items()})
    pd.testing.assert_frame_equal(ours.drop(columns="product"), theirs.drop(columns="product"))


@pytest.mark.parametrize("duration", [3, 7])
def test_a_pension_with_a_guarantee_and_a_spouse_in_every_state(duration):
    """Monthly, deferred for five years and then certain for ten."""
    months = np.arange(12 * 60) / 12
    x, y = (np.interp(months, np.arange(130), alive(age + duration)) for age in (60, 57))
    both = np.interp(months, np.arange(130), alive(60 + duration) * alive(57 + duration))
    paid, certain = duration + months >= 5, duration + months < 15
    reaches = alive(60 + duration)[max(5 - duration, 0)]
    reached = float(duration >= 5)
    shares = {
        ("yes", "yes"): np.where(certain, reaches + 0.6 * (1 - reaches) * y, x + 0.6 * (y - both)),
        ("yes", "no"): np.where(certain, reaches, x),
        ("no", "yes"): np.where(certain, reached + 0.6 * (1 - reached) * y, 0.6 * y),
    } | ({("no", "no"): certain} if reached else {})
    terms = {
        "product": "annuity",
        "entry_age": 60,
        "entry_age_2": 57,
        "deferral": 5,
        "premium_term": 1,
    }
    terms |= {"guarantee": 10, "reversion": 0.6, "frequency": 12, "duration": duration}
    results = many([terms | {"alive": a, "alive_2": b} for a, b in shares])
    expected = [1e5 / 12 * np.sum(V**months * paid * share) for share in shares.values()]
    assert_allclose(results.reserve_exact, expected, atol=1e-5)


def test_a_guarantee_runs_past_the_table_and_then_expires():
    terms = {"product": "annuity", "entry_age": 99, "guarantee": 10, "alive": "no"}
    results = many(
        [terms | {"duration": d} for d in (8, 10)], swiss(0.0), units={"duration": "years"}
    )
    assert (list(results.status), list(results.reserve_exact)) == (
        ["in_force", "expired"],
        [2e5, 0],
    )


def test_premiums_and_guaranteed_values_stay_those_of_the_pricing_basis():
    modern = lr.load_table("builtin:ch-1988-93-male")
    cells = {"product": "endowment", "entry_age": 35, "term": 30, "duration": 3}
    held = one(lr.Basis(modern, 0.02, priced_on=lr.Basis(modern, 0.025)), **cells)
    assert held.reserve_exact == pytest.approx(11496.91, abs=0.005)  # worked out by cash flows

    tariff = swiss(
        0.035, expenses=lr.Expenses(0.03, 0.02, 0.02, 0.002, 0.001, 30), surrender_deduction=0.05
    )
    rows = [
        cells | {"product": "staged", "bonus": 500},
        {"product": "whole_life", "entry_age": 50, "duration": 20.5},
    ]
    sold, today = (
        many(rows, tariff),
        many(rows, lr.Basis(modern, 0.01, priced_on=tariff, expenses=lr.Expenses())),
    )
    fixed = ["net_premium", "zillmer_premium", "gross_premium", "surrender_value", "paid_up_sum"]
    pd.testing.assert_frame_equal(sold[fixed], today[fixed])
    assert (today.reserve_exact > sold.reserve_exact).all()


def test_the_premium_charged():
    basis = swiss(expenses=lr.Expenses(0.03, 0.02, 0.02, 0.002, 0.001))
    cells = {"product": "endowment", "entry_age": 40, "term": 20, "duration": 5, "count": 2}
    gross = one(basis, **cells).gross_premium / 2
    results = many([cells | {"premium": p} for p in (gross, gross + 100, None)], basis)
    annuity = np.sum((V ** np.arange(130) * alive(45))[:15])
    assert_allclose(
        results.reserve_actual - results.reserve_gross, [0, -2 * 98 * annuity, 0], atol=1e-4
    )
    assert_allclose(results.premium_gap, [0, 200, np.nan], atol=1e-5)


def test_a_bonus_is_a_paid_up_sum_in_the_booked_reserve_and_the_surrender_value():
    basis, cells = (
        swiss(surrender_deduction=0.1),
        {"product": "staged", "entry_age": 40, "term": 20, "duration": 10.25},
    )
    plain, paid_up = one(basis, **cells), one(basis, **cells, paid_up="yes", sum_insured=3000)
    policy = one(basis, **cells, bonus=3000)
    assert (policy.reserve_exact, policy.reserve_bonus) == (
        plain.reserve_exact,
        paid_up.reserve_exact,
    )
    for name in ("reserve_booked", "surrender_value"):
        assert policy[name] == pytest.approx(plain[name] + paid_up[name], abs=2e-6)


def test_extra_mortality_is_a_factor_on_the_first_life():
    cells = {"product": "term", "entry_age": 40, "term": 20, "duration": 7.5}
    assert (
        one(**cells, extra_mortality=0.5).reserve_exact
        == one(swiss(mortality_factor=1.5), **cells).reserve_exact
    )
    cells = {
        "product": "pure_endowment",
        "entry_age": 40,
        "entry_age_2": 50,
        "term": 1,
        "extra_mortality": 1,
    }
    assert one(**cells).net_premium == pytest.approx(
        1e5 * V * (1 - 2 * MEN.q[40]) * (1 - MEN.q[50])
    )


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"product": "term", "term": 9, "guarantee": 5}, "guarantee: '5' is only for annuities"),
        ({"term": 9, "guarantee": 10}, "guarantee: '10' runs past the term"),
        ({"reversion": 0.6}, "reversion: '0.6' needs exactly two lives"),
        ({"reversion": 60, "entry_age_2": 50}, "write 0.5 for 50%"),
        (
            {"reversion": 1, "entry_age_2": 50, "joint_cover": "last_survivor"},
            "has no meaning with",
        ),
        ({"guarantee": 5, "deferral": 3, "alive": "no"}, "means that the cover has ended"),
        ({"product": "mortgage"}, "a mortgage policy needs a term"),
        ({"product": "back", "term": 20}, "products.back.refund: on bases.main"),
    ],
)
def test_a_combination_without_meaning_is_refused_by_name(cells, words):
    with pytest.raises(lr.InputError, match=re.escape(words)):
        one(
            products=MANUAL | {"back": {"death": 1, "refund": 2}},
            **{"product": "annuity", "entry_age": 80} | cells,
        )


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("[products.a]\ndeath = -1", "products.a.death: -1 is outside"),
        ("[products.a]\ndeath = []", "products.a.death: give from 1"),
        ("[products.a]\ndeath = [1, true]", "products.a.death: True is not a number"),
        ("[products.a]\ndeath = { growht = 0.1 }", "did you mean 'growth'"),
        ("[products.a]\nannuity = { growth = 2 }", "products.a.annuity: growth must be a share"),
        (
            "[products.a]\nsurvival = { ten = 1 }",
            "products.a.survival: 'ten' is not a policy anniversary",
        ),
        ("[products.a]\ndeath = 1\nrefund = 100", "products.a.refund: is a share"),
        ("[products.a]\ndaeth = 1", "products.a.daeth: unknown key; did you mean 'death'"),
        ("[products.a]\nrefund = 1", "products.a: pays nothing"),
        ("[products.a]\nmaturity = 1\nlifelong = true", "a maturity benefit or a loan needs one"),
        ('[products."Whole Life"]\ndeath = 1', "would be taken for the product 'whole_life'"),
        ('priced_on = "mian"', "bases.main.priced_on: no basis 'mian'"),
        ('priced_on = "main"', "is itself priced on a basis"),
        ('[booking]\nreserve = "actual"', "the actual reserve needs a column `premium`"),
    ],
)
def test_a_bad_product_or_basis_names_its_key(cli, tmp_path, section, words):
    answer = cli("check", project(tmp_path, more=section))
    assert (answer.status, words in answer.err) == (2, True)


def test_a_carried_column_with_one_of_our_names_changes_nothing(cli, tmp_path):
    rows = POLICIES.replace("\n", ",7,8,9\n").replace("7,8,9", "premium,Bonus,reserve_actual", 1)
    carry = 'carry = ["premium", "Bonus", "reserve_actual"]'
    config = project(tmp_path / "a", rows, portfolio=carry)
    pd.testing.assert_frame_equal(
        valued(config).drop(columns=["premium", "Bonus", "reserve_actual"]),
        valued(project(tmp_path / "b")),
    )
    outcome = run(config)
    assert outcome.figures()["warnings"] == []
    assert "Bonus reserve" not in cli("explain", outcome.run_dir, "007").out
    assert cli("diff", outcome.run_dir, outcome.run_dir).status == 0


REAL = """expenses = { alpha = 0.03, beta = 0.02, gamma = 0.002, gamma_paid_up = 0.001 }
surrender_deduction = 0.05
[products.staged]
death = 1
maturity = 0.5
survival = { 5 = 0.25 }
refund = 0.5
[booking]
reserve = "actual"
floor = "surrender_value"
"""
TODAY = """[bases.today]
table = "men"
interest = 0.01
priced_on = "main"
expenses = { alpha = 0.03, beta = 0.02, gamma = 0.002, gamma_paid_up = 0.001 }
"""
ROWS = HEADER.replace("\n", ",premium,bonus,guarantee,frequency\n") + (
    "1,staged,30,2020-03-01,20,,1000,52,100,,12\n2,annuity,65,2022-05-01,,,1000,11000,,10,4\n"
)
NAMED = 'columns = { premium = "premium", bonus = "bonus", guarantee = "guarantee" }'


def test_real_contracts_in_every_command(cli, tmp_path):
    old = run(project(tmp_path, ROWS, portfolio=NAMED, more=REAL)).run_dir
    config = project(tmp_path, ROWS, portfolio=NAMED, more=REAL + TODAY)
    assert "0.25 after 5 years; 0.5 of the premiums back" in cli("check", config).out
    outcome = run(config)
    assert (outcome.status, outcome.figures()["left_out"]["zwinggi"]) == ("published", 2)
    page = (outcome.run_dir / "report.html").read_text(encoding="utf-8")
    for policy in read(outcome.run_dir, "policy_reserves").itertuples():
        assert (f"{policy.premium_gap:+,.2f}" in page) == (policy.product == "staged")
        sections = cli("explain", outcome.run_dir, policy.policy_id).out.split("\n\n")
        for title, name in (("Net", "exact"), ("Reserve at the", "actual"), ("Bonus", "bonus")):
            text = next(section for section in sections if section.startswith(title))
            terms = re.findall(r"^  (between|\+|−) .*= (\S+)$", text, re.M)
            total = sum(float(x.replace(",", "")) * (-1 if sign == "−" else 1) for sign, x in terms)
            assert total == pytest.approx(getattr(policy, f"reserve_{name}"), abs=3e-6)
    stress = read(outcome.run_dir, "interest_sensitivity")
    assert list(stress.reserve_exact) == list(stress.reserve_held)
    assert stress.reserve_actual[0] > outcome.figures()["reserve_actual"] > stress.reserve_actual[1]
    assert cli("verify", outcome.run_dir, "--recompute").out.endswith("identical.\n")
    parts = json.loads(cli("diff", old, outcome.run_dir, "--json").out)["parts"]
    assert parts["time"] == parts["mortality"] == 0


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_quote_is_the_papers_endowment(cli, tmp_path, suffix):
    config, path = (
        project(tmp_path, None, more="surrender_deduction = 0.1"),
        tmp_path / f"quote.{suffix}",
    )
    terms = ["--product", "endowment", "--entry-age", 35, "--term", 35, "--sum-insured", 1000]
    assert cli("quote", config, *terms, "--output", path).status == 0
    years = (
        pd.read_csv(path) if suffix == "csv" else pd.read_excel(path, "years", engine="calamine")
    )
    assert_allclose(
        years.reserve_exact[[0, 1, 15, 33, 35]], [0, 20.24, 345.26, 908.64, 1000], atol=0.03
    )
    assert_allclose(years.surrender_value[[15, 35]], [0.9 * 345.26, 1000], atol=0.03)
    assert (list(years.death[34:]), list(years.survival[34:])) == ([1000, 0], [0, 1000])
    assert cli("quote", config, *terms, "--output", path).status == 2  # it would be overwritten
    assert f"{years.reserve_exact[15]:.2f}" in cli("quote", config, *terms).out
    assert (
        "--premium-term: '40' is beyond the term"
        in cli("quote", config, *terms, "--premium-term", 40).err
    )


def test_a_quote_follows_one_generation(cli, tmp_path):
    (tmp_path / "fall.csv").write_text("age,rate\n0,0.02\n")
    config = project(tmp_path, None)
    improving = 'male"\nimprovement = { source = "fall.csv" }\nbase_year = 2025'
    config.write_text(config.read_text().replace('male"', improving))
    cli(
        "quote",
        config,
        "--product",
        "pure_endowment",
        "--entry-age",
        60,
        "--term",
        3,
        "--premium-term",
        1,
        "--output",
        tmp_path / "q.csv",
    )
    reserves = pd.read_csv(tmp_path / "q.csv").reserve_exact
    assert reserves[2] == pytest.approx(1e5 * V * (1 - MEN.q[62] * 0.98**2))


@pytest.mark.slow
def test_a_quote_does_not_advise_values_which_apply_only_to_files(cli, tmp_path):
    answer = cli("quote", project(tmp_path), "--product", "KLV", "--entry-age", 40)
    assert answer.status == 2 and "endowment" in answer.err and "`values`" not in answer.err
