"""The accounts, the sources of surplus and the experience. Expected values are worked here."""

import json
from math import log

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import BEST_ESTIMATE, HEADER, project, read, run

import lifereserve as lr
from lifereserve.audit.movement import entries
from lifereserve.mutants import periods
from lifereserve.readers.errors import CheckFailed
from lifereserve.report.movement import surplus_by_segment

pytestmark = pytest.mark.slow

TABLE = "builtin:ch-1988-93-male"
Q, V = lr.load_table(TABLE).q, 1 / 1.025
DEDUCTION = "surrender_deduction = 0.05\n"


def annuity(x, n=200):
    return sum(V**t * np.prod(1 - Q[x : x + t]) for t in range(min(n, len(Q) - x)))


def reserve(x, n, t):
    return 1 - annuity(x + t, n - t) / annuity(x, n)


def premium(x, n):
    return 1 / annuity(x, n) - (1 - V)


class Period:
    """Two runs a year apart, on Swiss males 1988/93 at 2.5%."""

    def __init__(self, folder, header, before, after, exits, more="", portfolio=""):
        self.folder, self.runs, self.exits = folder, [], folder / "exits.csv"
        for rows, day in ((before, "2024-12-31"), (after, "2025-12-31")):
            config = project(folder, header + "\n".join(rows), more=more, portfolio=portfolio)
            config.write_text(config.read_text().replace("builtin:ch-1939-44-male", TABLE))
            self.runs.append(run(config, day).run_dir)
        self.exits.write_text("policy,date,reason,amount\n" + "\n".join(exits))

    def diff(self, by=(), ledger=None):
        if ledger:
            (self.folder / "ledger.txt").write_text(ledger)
        actuals = ledger and self.folder / "ledger.txt"
        return lr.open_run(self.runs[0]).diff(self.runs[1], by, self.exits, actuals)

    def by_policy(self):
        return {s["segment"]["policy_id"]: s for s in self.diff("policy_id")["segments"]}


def nonzero(lines):
    return {name: amount for name, amount in lines.items() if abs(amount) > 1e-4}


@pytest.fixture(scope="module")
def hundred(tmp_path_factory):
    rows = [f"{k},endowment,35,2014-12-31,30,,100000,{'ab'[k % 2]}" for k in range(100)]
    exits = ["0,2025-06-30,death,", "1,2025-12-31,surrender,", "2,2025-12-31,surrender,"]
    header, folder = HEADER.replace("\n", ",branch\n"), tmp_path_factory.mktemp("hundred")
    return Period(folder, header, rows, rows[3:], exits, DEDUCTION + BEST_ESTIMATE)


LEDGER = "investment_income = 90000\nexpenses = 9000\npremiums = 241000\nclaims = 154659.79"


def test_a_hundred_endowments_with_a_death_and_two_surrenders(hundred):
    found = hundred.diff(ledger=LEDGER)
    accounts, cents = dict(found["accounts"]), {"abs": 0.005}
    assert nonzero(accounts.pop("claims")) == pytest.approx(
        {"deaths": 100_000, "surrenders": 54_659.79}, **cents
    )
    assert accounts == pytest.approx(
        {
            "premiums": 241_399.05,
            "investment_income": 90_000,
            "expenses": 9_000,
            "change_in_reserve": 2_790_526.23 - 2_584_371.75,
            "surplus": -38_415.22,
        },
        abs=0.01,
    )
    assert nonzero(found["sources"]) == pytest.approx(
        {
            "mortality": -51_647.78,
            "surrenders": 2_876.83,
            "interest": 19_355.73,
            "expenses": -9_000,
        },
        **cents,
    )
    assert found["experience"]["mortality_profit"] == pytest.approx(-51_647.78, **cents)
    assert abs(found["difference"]) < 1e-3 and found["second_opinion"]["policies"] == 100
    gaps = {name: compared["difference"] for name, compared in found["ledger"].items()}
    assert gaps == pytest.approx({"premiums": -399.05, "claims": 0}, **cents)

    bare = hundred.diff()
    assert bare["accounts"]["investment_income"] == pytest.approx(70_644.27, **cents)
    assert list(nonzero(bare["sources"])) == ["mortality", "surrenders"]
    assert (bare["ledger"], bare["ceded"], bare["notes"]) == (None, None, [])


def test_the_segments_add_up_with_the_ledger_shared_among_them(hundred):
    found = hundred.diff("branch", LEDGER)
    for section, line in (
        ("accounts", "surplus"),
        ("accounts", "expenses"),
        ("sources", "interest"),
    ):
        shares = [segment[section][line] for segment in found["segments"]]
        assert sum(shares) == pytest.approx(found[section][line], abs=1e-6)
    assert [s["accounts"]["expenses"] for s in found["segments"]] == [4500, 4500]
    assert [s["accounts"]["claims"]["deaths"] for s in found["segments"]] == [100_000, 0]


def test_actual_against_expected_on_both_bases(hundred):
    rows = {
        (row["event"], row["assumption"], row["by"], row["band"]): row
        for row in hundred.diff()["actual_to_expected"]
    }
    years = 99 + 181 / 365
    deaths = rows["deaths", "reserving_basis", "all", None]
    expected = -years * log(1 - Q[45])
    # Garwood's 95% limits for one event are 0.0253 and 5.5716, and for two 0.2422 and 7.2247.
    assert deaths["count"] == pytest.approx(
        {"exposure": years, "actual": 1, "expected": expected}
        | {"ratio": 1 / expected, "lower": 0.0253 / expected, "upper": 5.5716 / expected},
        rel=1e-3,
    )
    assert deaths["amount"]["expected"] == pytest.approx(100_000 * expected)
    assert deaths["amount"]["upper"] == pytest.approx(deaths["count"]["upper"])
    lapses, expected = rows["lapses", "best_estimate", "all", None]["count"], -years * log(0.95)
    assert [lapses[name] for name in ("actual", "lower", "upper")] == pytest.approx(
        [2, 0.2422 / expected, 7.2247 / expected], rel=1e-3
    )
    assert {key[2:] for key in rows} == {
        ("all", None),
        ("age", "40 to 49"),
        ("policy_year", "11 to 20"),
    }
    assert len(rows) == 9


def test_the_terminal_the_page_and_the_workbook_show_the_accounts(cli, hundred, tmp_path):
    (tmp_path / "ledger.json").write_text('{"investment_income": 90000, "expenses": 9000}')
    options = *hundred.runs, "--exits", hundred.exits, "--actuals", tmp_path / "ledger.json"
    answer = cli("diff", *options, "--by", "branch", "--output", tmp_path / "a.html")
    for text in (answer.out, (tmp_path / "a.html").read_text()):
        assert all(x in text for x in ("241,399.05", "-38,415.22", "19,355.73", "by segment"))
    printed = cli("diff", *options, "--by", "branch", "--output", tmp_path / "a.xlsx", "--json").out
    assert json.loads(printed)["accounts"]["surplus"] == pytest.approx(-38_415.22, abs=0.005)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    for sheet in ("accounts", "sources"):
        lines = {row[0]: row[2] for row in book[sheet].values}
        assert lines["surplus"] == pytest.approx(-38_415.22, abs=0.005)
    labels = {row[0]: row[1] for row in book["accounts"].values}
    assert labels["claims.deaths"] == "of which deaths"
    assert any("central exposure" in note for (note,) in book["notes"].values)
    assert {"accounts_by_segment", "sources_by_segment", "actual_to_expected"} < {*book.sheetnames}


def test_back_in_time_there_are_no_accounts(cli, hundred, tmp_path):
    found = lr.open_run(hundred.runs[1]).diff(hundred.runs[0], "branch", hundred.exits)
    assert (found["accounts"], found["sources"]) == (None, None) and "no accounts" in found[
        "notes"
    ][-1]
    for name in ("a.html", "a.xlsx"):
        assert cli("diff", *hundred.runs[::-1], "--output", tmp_path / name).status == 0


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Each policy's figures. A row ends in its guarantee, its bonus, `paid_up` and `frequency`."""
    usual = "endowment,35,2014-12-31,30,,100000"
    before = {
        "pensioner": "annuity,65,2023-12-31,,,12000,10,,,",
        "plain": f"{usual},,,,",
        "with_bonus": f"{usual},,50000,,",
        "paid_more": f"{usual},,,,",
        "monthly": "annuity,65,2019-12-31,,,12000,,,,12",
        "matures": "endowment,35,2005-07-01,20,,100000,,1000,,",
        "declared": f"{usual},,,,",
        "stops": f"{usual},,,,",
    }
    after = {
        "declared": f"{usual},,2000,,",
        "stops": "endowment,35,2014-12-31,30,,40000,,,yes,",
        "new": "term,40,2025-03-01,10,,100000,,,,",
        "bought_in": f"{usual},,,,",
    }
    exits = [
        f"{name},2025-06-15,death," for name in ("pensioner", "plain", "with_bonus", "monthly")
    ]
    exits += ["paid_more,2025-06-15,death,100500", "came,2025-09-01,death,70000"]
    exits += ["went,2025-09-01,lapse,", "long_ago,2023-01-01,death,5"]
    period = Period(
        tmp_path_factory.mktemp("mixed"),
        HEADER.replace("\n", ",guarantee,bonus,paid_up,frequency\n"),
        *([f"{name},{row}" for name, row in rows.items()] for rows in (before, after)),
        exits,
        DEDUCTION,
        'columns = { guarantee = "guarantee", bonus = "bonus" }',
    )
    return period.by_policy() | {"all": period.diff()}


def test_guaranteed_payments_that_are_still_owed_are_no_profit(mixed):
    found, certain = mixed["pensioner"], 12_000 * sum(V**t for t in range(8))
    alive = certain + 12_000 * V**8 * np.prod(1 - Q[67:75]) * annuity(75)
    assert found["accounts"]["claims"]["deaths"] == pytest.approx(certain)
    assert found["accounts"]["claims"]["annuities"] == 12_000
    assert found["experience"]["actual_strain"] == pytest.approx(certain - alive)
    profit = pytest.approx((1 - Q[66]) * (alive - certain))
    assert (found["experience"]["mortality_profit"], found["sources"]["mortality"]) == (profit,) * 2


def test_a_bonus_and_an_amount_paid_add_to_the_strain(mixed):
    strain = {
        n: mixed[n]["experience"]["actual_strain"] for n in ("plain", "with_bonus", "paid_more")
    }
    plain, of_bonus = 100_000 * (1 - reserve(35, 30, 11)), 50_000 * (1 - V) * annuity(46, 19)
    assert list(strain.values()) == pytest.approx([plain, plain + of_bonus, plain + 500])
    assert mixed["with_bonus"]["accounts"]["claims"]["deaths"] == 150_000
    assert mixed["with_bonus"]["sources"]["mortality"] == pytest.approx(
        (Q[45] - 1) * (plain + of_bonus)
    )


def test_leavers_and_new_policies_pay_and_are_paid_while_they_are_there(mixed):
    assert mixed["monthly"]["accounts"]["claims"]["annuities"] == 6_000  # December to May
    assert mixed["plain"]["accounts"]["premiums"] == pytest.approx(100_000 * premium(35, 30))
    assert nonzero(mixed["matures"]["accounts"]["claims"]) == {"maturities": 101_000}
    assert list(nonzero(mixed["matures"]["sources"])) == []  # nothing is at risk in the last year
    cover = sum(V ** (t + 1) * np.prod(1 - Q[40 : 40 + t]) * Q[40 + t] for t in range(10))
    assert mixed["new"]["accounts"]["premiums"] == pytest.approx(100_000 * cover / annuity(40, 10))
    assert mixed["bought_in"]["accounts"]["premiums"] == mixed["plain"]["accounts"]["premiums"]
    assert mixed["bought_in"]["sources"]["taken_over"] == pytest.approx(
        -100_000 * reserve(35, 30, 10)
    )


def test_bonuses_and_conversions_to_paid_up_have_their_own_lines(mixed):
    single = 1 - (1 - V) * annuity(46, 19)
    assert mixed["declared"]["sources"]["bonuses"] == pytest.approx(-2000 * single)
    released = 100_000 * reserve(35, 30, 11) - 40_000 * single
    assert mixed["stops"]["sources"]["paid_up"] == pytest.approx(released)
    assert mixed["all"]["sources"]["alterations"] == 0 and abs(mixed["all"]["difference"]) < 1e-4


def test_a_policy_that_came_and_went_counts_with_its_amount(mixed):
    found = mixed[None]
    assert nonzero(found["accounts"]["claims"]) == {"deaths": 70_000}
    assert nonzero(found["sources"]) == {"mortality": -70_000}
    assert (found["experience"]["mortality_profit"], mixed["all"]["experience"]["deaths"]) == (
        -70_000,
        6,
    )
    unused, passing = mixed["all"]["notes"]
    assert "1 rows, from row 9, were not used" in unused and "1 of them have no amount" in passing


def test_loadings_and_both_kinds_of_treaty(tmp_path):
    more = """expenses = { alpha = 0.03, zillmer = 0.02, beta = 0.04, gamma = 0.002 }
    [booking]
    reserve = "zillmer"
    [treaties]
    quota = { covers.policy_id = "shared", quota = 0.4, commission = 0.1 }
    risk = { covers.policy_id = "dies", quota = 0.6, risk_premium = 0.9 }
    """
    rows = [f"{name},endowment,35,2014-12-31,30,,100000" for name in ("dies", "shared")]
    after = [rows[1], "new,endowment,35,2025-01-01,30,,100000"]
    found = Period(tmp_path, HEADER, rows, after, ["dies,2025-04-15,death,"], more).by_policy()
    lifetime = annuity(35, 30)
    gross = 100_000 * (premium(35, 30) + 0.002) * lifetime / (0.96 * lifetime - 0.03 * 30)
    loading = gross - 100_000 * premium(35, 30) - 0.02 * 30 * gross / lifetime
    shared = found["shared"]
    assert [shared["accounts"][n] for n in ("premiums", "expenses")] == pytest.approx(
        [gross, loading]
    )
    assert found["new"]["accounts"]["expenses"] == pytest.approx(loading + 0.02 * 30 * gross)
    assert abs(found["new"]["sources"]["new_business"]) < 1e-4

    ceded = shared["ceded"]["accounts"]
    assert [ceded["premiums"], ceded["expenses"]] == pytest.approx([0.4 * gross, 0.04 * gross])
    assert shared["retained"]["sources"]["expenses"] == pytest.approx(0.04 * gross - 0.4 * loading)
    at_risk, ceded = 60_000 * (1 - reserve(35, 30, 11)), found["dies"]["ceded"]["accounts"]
    assert ceded["premiums"] == pytest.approx(4 / 12 * 0.9 * Q[45] * at_risk)
    assert ceded["claims"]["deaths"] == pytest.approx(at_risk)
    assert found["dies"]["retained"]["accounts"]["claims"]["deaths"] == pytest.approx(
        100_000 - at_risk
    )


@pytest.fixture(scope="module")
def risk_cover(tmp_path_factory):
    """Cover that cannot be surrendered, on a basis with no deduction. Only the young life's
    mortality falls, so only its reserve is negative.
    """
    more = """[booking]
    floor = "surrender_value"
    [products.risk]
    death = 1
    surrender = false
    [treaties.quota]
    quota = 0.25
    [checks]
    sample = 3
    """
    rows = ["lapses,risk,50,2020-12-31,10,,100000", "young,risk,23,2021-12-31,10,,100000"]
    rows += [f"{k},risk,50,2020-12-31,10,,100000" for k in range(20)]
    folder = tmp_path_factory.mktemp("risk_cover")
    return Period(folder, HEADER, rows, rows[1:], ["lapses,2025-12-31,lapse,"], more)


def term_reserve(x, n, t):
    def cover(x, n):
        return sum(V ** (k + 1) * np.prod(1 - Q[x : x + k]) * Q[x + k] for k in range(n))

    return 100_000 * (cover(x + t, n - t) - cover(x, n) / annuity(x, n) * annuity(x + t, n - t))


def test_cover_that_cannot_be_surrendered_has_a_floor_of_zero_and_lapses_for_nothing(risk_cover):
    found, before, after = risk_cover.by_policy(), term_reserve(23, 10, 3), term_reserve(23, 10, 4)
    assert max(before, after) < 0
    assert found["young"]["sources"]["floor"] == pytest.approx(after - before)
    assert found["lapses"]["sources"]["surrenders"] == pytest.approx(term_reserve(50, 10, 5))
    whole = risk_cover.diff()
    assert abs(whole["difference"]) < 1e-4 and whole["notes"] == []


def test_a_policy_whose_two_totals_differ_is_in_the_sample(risk_cover, monkeypatch):
    sound = entries._items

    def faulty(period, rows):
        items = sound(period, rows)
        items["sources.mortality"][np.flatnonzero(rows["rolls"])[-1:]] += 1
        return items

    monkeypatch.setattr(entries, "_items", faulty)
    with pytest.raises(CheckFailed, match="second opinion disagrees"):
        risk_cover.diff()


def test_the_sources_by_segment_are_given_for_each_side_with_any_difference(risk_cover):
    found = risk_cover.diff("product")
    found["segments"][0]["retained"]["difference"] = 7
    tables = surplus_by_segment(found)
    for side, share in (("gross", 1), ("ceded", 0.25), ("retained", 0.75)):
        headers, ((_, amounts),) = tables[f"Sources of surplus by segment, {side}"]
        shown = dict(zip(headers, amounts, strict=True))
        assert shown["Surrenders"] == pytest.approx(share * term_reserve(50, 10, 5))
        assert shown.get("Not explained") == (7 if side == "retained" else None)


def explain_every_exit(old, new, path):
    """List the policies that vanished, and give an amount for each given reserve."""
    before, after = (read(run_dir, "policy_reserves") for run_dir in (old, new))
    exits = pd.read_csv(path, dtype=str)
    given = before.policy_id[before.status == "given"]
    vanished = {*before.policy_id.dropna()} - {*after.policy_id, *exits.policy_id}
    vanished |= {*given} & {*after.policy_id[after.status == "ended"]} - {*exits.policy_id}
    more = pd.DataFrame({"policy_id": sorted(vanished), "reason": "other", "date": "2026-01-15"})
    exits = pd.concat([exits, more], ignore_index=True)
    exits.loc[exits.policy_id.isin(given), "amount"] = "1000"
    exits.to_csv(path, index=False)


@pytest.mark.parametrize(
    ("name", "day", "booking"),
    [
        ("dates", "2026-12-31", []),
        ("durations", "2026-02-14", [("[booking]", 'on_invalid = "quarantine"\n[booking]')]),
        ("balance", "2028-03-31", [('"zillmer"', '"fpt"'), ('"unpaid"', '"paid"')]),
    ],
)
def test_both_totals_and_the_second_opinion_agree_on_every_policy(tmp_path, name, day, booking):
    everyone = [*periods.CHANGES, ("[checks]", "[checks]\nsample = 1000")]
    periods.write(tmp_path / name, name, day, 300, booking, everyone)
    old, new = sorted((tmp_path / name).glob("store/runs/*"))
    exits = tmp_path / name / "exits.csv"
    explain_every_exit(old, new, exits)
    found = lr.open_run(old).diff(new, "product", exits)
    assert found["second_opinion"]["policies"] > 250 and not found["second_opinion"]["not_checked"]
    for figures in (found, *found["segments"]):
        for side in filter(None, (figures, figures["ceded"], figures["retained"])):
            assert abs(side["difference"]) < 1e-3
    assert {"mortality", "surrenders", "bonuses", "paid_up", "taken_over"} < {
        *nonzero(found["sources"])
    }


USUAL = "endowment,35,2014-12-31,30,,100000"
WITHHELD = "accounts", "sources", "difference", "ceded", "retained"
EXPERIENCE = "experience", "actual_to_expected"

# The product, age, issue date, term, premium term, sum, premium, frequency, paid_up and count.
FUNDS = {
    "yearly": ("fund,,2020-03-01,,,,12000,,,", 12_000),
    "three_of_them": ("fund,,2020-03-01,,,,12000,,,3", 36_000),
    "undated": ("fund,,,,,,12000,,,", 12_000),
    "stops_in_april": ("fund,,2015-04-15,20,10,,12000,12,,", 3_000),
    "paid_up": ("fund,,2020-03-01,,,,12000,,yes,", 0),
    "old_single": ("fund,,2020-03-01,,1,,50000,12,,", 0),
    "old_annuity": ("annuity,,2020-03-01,,,,50000,12,,", 0),
    "leaves_in_june": ("fund,,2020-03-01,,,,12000,12,,", 6_000),
    "leaves_undated": ("fund,,,,,,3650,,,", 1_660),  # 166 days
    "new_quarterly": ("fund,,2025-05-01,,,,12000,4,,", 9_000),
    "new_single": ("fund,,2025-05-01,,1,,50000,12,,", 50_000),
    "new_but_late": ("fund,,2024-12-01,,,,12000,12,,", 13_000),
}


@pytest.fixture(scope="module")
def funds(tmp_path_factory):
    """Each fund rises from 50,000 to 61,997, and two fifths of it are ceded."""
    before, after = (
        [f"valued,{USUAL},,,,,,", f"by_duration,fund,,,20,5,,12000,4,,,{fund},{duration}"]
        + [f"{name},{row},{fund}," for name, (row, _) in FUNDS.items() if not name.startswith(gone)]
        for fund, gone, duration in ((50_000, "new", 4.4), (61_997, "leaves", 5.4))
    )
    return Period(
        tmp_path_factory.mktemp("funds"),
        HEADER.replace("\n", ",premium,frequency,paid_up,count,given_reserve,duration\n"),
        before,
        after,
        [f"{name},2025-06-15,surrender,55000" for name in FUNDS if name.startswith("leaves")],
        "[treaties.quota]\nquota = 0.4\ncommission = 0.1\n",
    )


def test_a_row_with_a_given_reserve_pays_its_premium(funds):
    found = funds.by_policy()
    paid = {name: found[name]["accounts"]["premiums"] for name in FUNDS}
    assert paid == pytest.approx({name: premiums for name, (_, premiums) in FUNDS.items()})
    assert found["by_duration"]["accounts"]["premiums"] == 6_000  # after 4.5 and 4.75 years
    yearly = found["yearly"]
    assert (yearly["accounts"]["surplus"], nonzero(yearly["sources"])) == (3, {"given": 3})
    assert nonzero(yearly["ceded"]["sources"]) == pytest.approx({"given": 1.2, "expenses": -480})
    assert yearly["retained"]["accounts"]["surplus"] == pytest.approx(1.8 + 480)
    assert found["leaves_in_june"]["accounts"]["surplus"] == 50_000 + 6_000 - 55_000


def test_a_given_reserve_that_leaves_needs_an_amount(funds, tmp_path):
    exits = tmp_path / "exits.csv"
    exits.write_text(funds.exits.read_text().replace("55000", "", 1))
    found = lr.open_run(funds.runs[0]).diff(funds.runs[1], (), exits)
    assert found["accounts"] is None and found["experience"]["deaths"] == 0
    assert "leaves_in_june, left with a given reserve and no amount" in found["withheld"]


def test_the_source_floor_is_the_fall_in_what_the_floor_adds(tmp_path):
    """Only the young lives' reserves are negative. The new endowment's is so only at issue."""
    more = """expenses = { alpha = 0.03, zillmer = 0.025 }
    [bases.plain]
    table = "men"
    interest = 0.025
    [booking]
    reserve = "zillmer"
    floor = "zero"
    """
    young = "term,23,2021-12-31,10,,{},plain".format
    before = [f"{name},{young(100_000)}" for name in ("stays", "doubles", "lapses")]
    after = [before[0], f"doubles,{young(200_000)}", f"bought_in,{young(100_000)}"]
    after += ["new,endowment,35,2025-01-01,30,,100000,main"]
    header = HEADER.replace("\n", ",basis\n")
    found = Period(tmp_path, header, before, after, ["lapses,2025-12-31,lapse,"], more).by_policy()
    assert list(nonzero(found["new"]["sources"])) == ["mortality"]
    old, new = -term_reserve(23, 10, 3), -term_reserve(23, 10, 4)
    assert {name: of["sources"]["floor"] for name, of in found.items()} == pytest.approx(
        {"new": 0, "stays": old - new, "doubles": old - 2 * new, "lapses": old, "bought_in": -new},
        abs=1e-5,
    )
    assert found["lapses"]["sources"]["surrenders"] == pytest.approx(-new)
    assert found["doubles"]["sources"]["alterations"] == pytest.approx(new)
    assert max(abs(of["difference"]) for of in found.values()) < 1e-4


@pytest.fixture(scope="module")
def two_leave(tmp_path_factory):
    rows = [f"{name},{USUAL}" for name in ("dies", "goes", "stays")]
    more = DEDUCTION + "[treaties.quota]\nquota = 0.4\n"
    folder = tmp_path_factory.mktemp("two_leave")
    return Period(folder, HEADER, rows, rows[2:], ["dies,2025-06-30,death,"], more)


def test_a_file_that_misses_a_leaver_gives_the_movement_and_no_surplus(two_leave):
    found = two_leave.diff("policy_id", "investment_income = 1\nexpenses = 1\nclaims = 1")
    assert len(found["segments"]) == 3 and found["ledger"] is None
    for figures in (found, *found["segments"]):
        assert {figures[key] for key in (*WITHHELD, *EXPERIENCE)} == {None}
    lines = found["movements"]["reserve_booked"]["lines"]
    assert [lines["deaths"], lines["other_exits"]] == pytest.approx([-25_843.72] * 2, abs=0.005)
    assert found["notes"] == [found["withheld"]]
    assert (
        "exits.csv has no reason for the early exit of 1 policy, such as goes" in found["withheld"]
    )


def test_without_exits_every_output_says_why_there_is_no_surplus(cli, two_leave, tmp_path):
    options = "diff", *two_leave.runs, "--by", "product", "--output"
    terminal = cli(*options, tmp_path / "a.html").out
    why = json.loads(cli(*options, tmp_path / "a.xlsx", "--json").out)["withheld"]
    assert all(words in why for words in ("2 policies", "51,687.4", "--exits"))
    for text in (terminal, (tmp_path / "a.html").read_text()):
        assert why in text and "Investment income" not in text
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["movement", "segments", "notes"] and (why,) in book["notes"].values


@pytest.mark.parametrize("reason", ["", "other"])
def test_the_extract_must_give_a_reason_for_each_early_exit(tmp_path, reason):
    rows = [f"goes,{USUAL},,", f"stays,{USUAL},,", "matures,endowment,35,2005-07-01,20,,1000,,"]
    header = HEADER.replace("\n", ",exit_date,exit_reason\n")
    old = run(project(tmp_path, header + "\n".join(rows)), "2024-12-31").run_dir
    rows = [f"goes,{USUAL},2025-06-30,{reason}", rows[1]]
    new = run(project(tmp_path, header + "\n".join(rows)), "2025-12-31").run_dir
    found = lr.open_run(old).diff(new)
    if reason:
        assert found["withheld"] is None and found["accounts"]["claims"]["maturities"] == 1000
    else:
        assert found["accounts"] is None and "1 policy, such as goes" in found["withheld"]
