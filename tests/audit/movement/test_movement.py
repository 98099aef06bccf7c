"""The movement between two runs. Expected values are worked here from the table's rates."""

import json
from decimal import Decimal

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
from books import ROOT, swiss
from projects import HEADER, project, read, run, valued

from lifereserve import open_run
from lifereserve.audit.movement.diff import diff
from lifereserve.audit.stored_run import StoredRun
from lifereserve.readers.errors import InputError
from lifereserve.readers.exits import read_exits

pytestmark = pytest.mark.slow

Q, V = swiss().table.q, 1 / 1.025
MARKUP = "=1+1 <b>\"north'"


def annuity(x, n):
    return sum(V**t * np.prod(1 - Q[x : x + t]) for t in range(n))


def reserve(x, n, t):
    return 1 - annuity(x + t, n - t) / annuity(x, n)


def moved(old, new, **options):
    return json.loads(json.dumps(diff(StoredRun(old), StoredRun(new), **options), default=float))


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """Endowments from one anniversary to the next: one dies, one surrenders, and one matures."""
    folder, head = tmp_path_factory.mktemp("year"), HEADER.replace("\n", ",count,branch\n")
    quoted = '"' + MARKUP.replace('"', '""') + '"'
    rows = {
        "stays": f"stays,endowment,40,2015-12-31,25,,1000,500,{quoted}",
        "dies": f"dies,endowment,40,2015-12-31,25,,1000,3,{quoted}",
        "quits": "quits,endowment,40,2015-12-31,25,,1000,1,south",
        "matures": "matures,endowment,40,2005-12-31,20,,1000,1,south",
        "moves": "moves,annuity,70,2020-12-31,,,100,1,south",
    }
    more = '[booking]\ndue_today = "unpaid"'
    old = run(project(folder, head + "\n".join(rows.values()), more=more)).run_dir
    later = [rows["stays"], rows["moves"].replace("south", ""), "new,term,30,2026-06-01,20,,9,1,"]
    new = run(project(folder, head + "\n".join(later), more=more), "2026-12-31").run_dir
    exits = (
        "Policy;Date;Reason\ndies;15.03.2026;Death\nquits;02.07.2026;lapse\nnobody;1.1.2026;other"
    )
    (folder / "exits.csv").write_text(exits)
    return old, new, folder / "exits.csv"


def test_a_year_of_an_endowment_is_the_textbooks_recursion(year):
    found = moved(*year[:2], by=["branch"], exits=year[2])
    own = next(s for s in found["segments"] if s["segment"] == {"branch": MARKUP})
    premium, start, end = 1 / annuity(40, 25) - (1 - V), reserve(40, 25, 10), reserve(40, 25, 11)
    lines = {
        name: x for name, x in own["movements"]["reserve_exact"]["lines"].items() if abs(x) > 1e-4
    }
    assert lines == pytest.approx(
        {
            "deaths": -3_000 * start,
            "premiums": 500_000 * premium,
            "interest_earned": 500_000 * (start + premium) * 0.025,
            "cost_of_risk": -500_000 * Q[50] * (1 - end),
        }
    )
    # Mortality profit as in Dickson, Hardy and Waters: expected less actual death strain.
    assert own["experience"] == pytest.approx(
        {
            "deaths": 3,
            "expected_deaths": 503 * Q[50],
            "actual_to_expected": 3 / (503 * Q[50]),
            "surrenders": 0,
            "expected_strain": 503_000 * Q[50] * (1 - end),
            "actual_strain": 3_000 * (1 - end),
            "mortality_profit": (503 * Q[50] - 3) * 1_000 * (1 - end),
        }
    )


def test_exits_have_reasons_and_a_policy_takes_its_reserve_to_its_new_segment(year):
    found = moved(*year[:2], by=["branch"], exits=year[2])
    lines = {
        s["segment"]["branch"]: s["movements"]["reserve_exact"]["lines"] for s in found["segments"]
    }
    pension = 100 * annuity(75, len(Q) - 75)
    assert lines["south"]["maturities"] == -1000
    assert lines["south"]["surrenders"] == pytest.approx(-1000 * reserve(40, 25, 10))
    assert (lines["south"]["transfers"], lines[None]["transfers"]) == pytest.approx(
        (-pension, pension)
    )
    assert lines[None]["benefits"] == -100
    # The surrender was exposed until 2 July, and the new policy from 1 June.
    expected = (503 + 183 / 365) * Q[50] + Q[75] + 213 / 365 * Q[30]
    assert found["experience"]["expected_deaths"] == pytest.approx(expected)
    assert "1 rows, from row 4, were not used" in found["notes"][0]
    bare = moved(*year[:2])
    assert (bare["parts"], bare["experience"]) == (found["parts"], None)
    assert (bare["counts"]["maturities"], bare["counts"]["other_exits"]) == (1, 2)
    assert open_run(year[0]).diff(year[1], "branch", year[2]) == found


def test_outputs_keep_text_as_text_and_add_up(cli, year, tmp_path):
    options = (*year[:2], "--by", "branch", "--exits", year[2], "--output")
    for name in ("m.html", "m.xlsx", "m.parquet"):
        assert cli("diff", *options, tmp_path / name).status == 0
    page = (tmp_path / "m.html").read_text()
    assert (MARKUP in page, "&lt;b&gt;" in page, page.count("<svg")) == (False, True, 2)
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "m.xlsx")["segments"].rows]
    assert {cell.data_type for cell in cells if cell.value == MARKUP} == {"s"}
    policies = duckdb.read_parquet(str(tmp_path / "m.parquet")).df().set_index("policy_id")
    lines = policies.filter(like="reserve_exact")
    assert lines.iloc[:, :-1].sum(axis=1).tolist() == pytest.approx(lines.iloc[:, -1].tolist())
    assert policies.movement.to_dict() == {
        "dies": "deaths",
        "matures": "maturities",
        "moves": "continuing",
        "new": "new_business",
        "quits": "surrenders",
        "stays": "continuing",
    }
    for path, words in (
        (tmp_path / "m.html", "give a new file"),
        (tmp_path / "m.pdf", "end its name"),
    ):
        answer = cli("diff", *options, path)
        assert (answer.status, words in answer.err) == (2, True)
    answer = cli("diff", *year[:2], "--by", "brnch")
    assert (answer.status, "did you mean 'branch'" in answer.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,day\n1,2", "no header row"),
        ("policy,date,reason\n1,2026-01-05,moved", "row 2, column reason: 'moved' is unknown"),
        ("policy,date,reason\n1,soon,death", "row 2, column date"),
        ("policy,date,reason\n,2026-01-05,death", "row 2, column policy: is empty"),
        (
            "policy,date,reason\n1,01/02/2026,death",
            "row 2, column date: '01/02/2026' can mean .*`date_format`",
        ),
        ("policy,date,reason\n1,2026-01-05,death\n1,2026-01-05,lapse", "also in row 2"),
        ("policy,date,reason,amount\n1,2026-01-05,death,-5", "row 2, column amount: '-5' is not"),
        ("policy,date,reason,paid\n1,2026-01-05,death,yes", "row 2, column amount: 'yes' is not"),
        (
            "policy,date,reason,amount\n1,2026-01-05,death,1.234",
            "row 2, column amount: .*`decimal`",
        ),
        ("policy,date,reason,amount,Betrag\n1,2026-01-05,death,1,2", "2 columns could be"),
    ],
)
def test_a_bad_file_of_exits_is_refused(tmp_path, text, words):
    (tmp_path / "exits.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_exits(tmp_path / "exits.csv", pd.Timestamp("2026-12-31").date())


def test_a_month_of_a_best_estimate_and_a_step_for_each_assumption(tmp_path):
    rows = HEADER.replace("\n", ",frequency,premium\n") + "1,term,40,2020-03-10,20,,100000,12,1200"

    def config(name, rate=0.02, lapse=0.06, cost=60):
        more = f"[curves.c]\nrate = {rate}\n[best_estimate]\nlapse = {lapse}"
        more += f"\nexpenses.per_policy = {cost}"
        return project(tmp_path / name, rows, portfolio='columns.premium = "premium"', more=more)

    def value(**changes):
        return valued(config(str(len(changes)), **changes), "2026-01-31").best_estimate[0]

    old = run(config("old")).run_dir
    new = run(config("new", 0.03, 0.1, 90), "2026-01-31").run_dir
    lines = moved(old, new)["movements"]["best_estimate"]["lines"]
    steps = [
        value(),
        value(rate=0.03),
        value(rate=0.03, lapse=0.1),
        value(rate=0.03, lapse=0.1, cost=90),
    ]
    q, w = 1 - (1 - Q[45]) ** (1 / 12), 1 - 0.94 ** (1 / 12)
    assert {name: x for name, x in lines.items() if abs(x) > 1e-4} == pytest.approx(
        {
            "premiums": 100,
            "expenses": -5,
            "interest_earned": (read(old, "policy_reserves").best_estimate[0] + 95)
            * (1.02 ** (1 / 12) - 1),
            "cost_of_risk": -q * (100_000 - steps[0]),
            "cost_of_lapses": (1 - q) * w * steps[0],
            **dict(zip(("curve", "lapse", "expected_expenses"), np.diff(steps), strict=True)),
        },
        abs=1e-5,
    )


def test_a_first_death_counts_with_the_rise_in_its_reserve(tmp_path):
    rows = HEADER.replace("\n", ",entry_age_2,joint_cover,alive\n")
    rows += "1,whole_life,60,2010-06-01,,,1000,58,last_survivor,{}"
    old = run(project(tmp_path, rows.format("yes"))).run_dir
    alive = valued(project(tmp_path / "both", rows.format("yes")), "2026-01-31").reserve_exact[0]
    new = run(project(tmp_path, rows.format("no")), "2026-01-31")
    (tmp_path / "exits.csv").write_text("policy,date,reason\n1,2026-01-09,died")
    found = moved(old, new.run_dir, exits=tmp_path / "exits.csv")
    rise = pytest.approx(new.figures()["reserve_exact"] - alive)
    assert found["movements"]["reserve_exact"]["lines"]["first_deaths"] == rise
    assert (found["experience"]["deaths"], found["experience"]["actual_strain"]) == (1, rise)
    assert found["experience"]["expected_deaths"] == pytest.approx((Q[75] + Q[73]) * 31 / 365)


@pytest.mark.parametrize(
    ("name", "date", "changes"),
    [
        (
            "dates",
            "2026-02-14",
            {'reserve = "actual"': 'reserve = "fpt"', "beta = 0.02": "beta = 0.03"},
        ),
        ("durations", "2027-03-31", {"bonus_rate = 0.005": "bonus_rate = 0", "0.04 }": "0.05 }"}),
    ],
)
def test_on_every_kind_of_contract_the_parts_give_the_revaluation(
    tmp_path, monkeypatch, name, date, changes
):
    monkeypatch.syspath_prepend(ROOT)
    from mutants import books

    monkeypatch.setattr(books, "SIZE", 400)
    config = books.write(tmp_path / name, name)
    text = config.read_text().replace("life_shocks = true", "")
    text = text.replace("[checks]", "[checks]\nsample = 1")
    config.write_text(text)
    old = run(config).run_dir
    if name == "durations":
        policies = pd.read_csv(config.with_name("policies.csv"), dtype=str)
        policies["duration"] = (policies.duration.astype(float) + 1.25).round(4)
        policies.to_csv(config.with_name("policies.csv"), index=False)
    for before, after in changes.items():
        text = text.replace(before, after)
    config.write_text(text)
    new = run(config, date).run_dir
    found = diff(StoredRun(old), StoredRun(new), ["product"])
    for movements in (found["movements"], *(s["movements"] for s in found["segments"])):
        for own in movements.values():
            assert sum(own["lines"].values()) == own["change"]
            assert abs(own["lines"]["rounding"]) < Decimal("0.001")
            assert (own["lines"]["unexplained"], own["lines"]["altered"]) == (0, 0)
    steps = {"dates": ("loadings", "booking"), "durations": ("bonus_rate", "products")}[name]
    assert all(any(own["lines"][step] for own in found["movements"].values()) for step in steps)
    assert sum(found["parts"].values()) == found["change"]


def test_a_wrong_part_is_blocked_and_beyond_the_sample_is_shown(cli, year, monkeypatch):
    from lifereserve.actuarial import roll_forward
    from lifereserve.audit.movement import period

    monkeypatch.setattr(roll_forward, "_risk", lambda stream, q, v, *_: q * stream.on_death / v)
    answer = cli("diff", *year[:2])
    assert (answer.status, answer.out) == (1, "")
    assert "policy stays: gross sources.mortality is" in answer.err

    monkeypatch.setattr(period, "check_sample", lambda *_: {"policies": 0, "not_checked": 0})
    found = moved(*year[:2], exits=year[2])
    unexplained = found["movements"]["reserve_exact"]["lines"]["unexplained"]
    assert abs(unexplained) > 100 and "do not give the revaluation" in found["notes"][0]
    assert abs(found["difference"]) > 100 and "do not add up" in found["notes"][-1]
