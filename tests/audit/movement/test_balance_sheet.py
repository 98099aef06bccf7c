"""The balance sheet through whole runs: the second opinion on every row, `diff` and the example."""

import json
import shutil

import pandas as pd
import pytest
from projects import read, run
from python_calamine import CalamineWorkbook

import lifereserve as lr
from lifereserve.mutants import books

pytestmark = pytest.mark.slow

ALL = '[checks]\nsample = "all"\n'
IDLE = ("unexplained", "altered", "mortality", "interest", "booking")


def changed(config, *pairs):
    text = config.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    config.write_text(text)
    return config


def published(config, date=None):
    outcome = run(config, date)
    assert outcome.status == "published", outcome.figures()["failed_checks"]
    return lr.open_run(outcome.run_dir)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    config = books.write(tmp_path_factory.mktemp("balance") / "book", "balance", 240)
    return published(changed(config, ("[checks]\n", ALL)))


@pytest.fixture
def config(first, tmp_path):
    shutil.copytree(
        first.run_dir.parents[2], tmp_path / "a", ignore=shutil.ignore_patterns("store")
    )
    return changed(tmp_path / "a/valuation.toml", (ALL, "[checks]\nsample = 20\n"))


def moved(movements, least=0.005):
    return {
        measure: {line for line, amount in parts["lines"].items() if abs(amount) > least}
        for measure, parts in movements.items()
    }


def test_every_row_can_be_explained_and_the_run_recomputed(first):
    policies = first.table("policy_reserves")
    for _, policy in (
        policies.groupby(["status", "treaties", "currency"], dropna=False).head(1).iterrows()
    ):
        text = first.explain(policy.policy_id)
        if policy.status in ("in_force", "given"):
            assert f"{policy.reserve_retained:,.6f}" in text
    assert first.verify(recompute=True)


@pytest.mark.parametrize(
    ("booking", "due"),
    [('reserve = "actual"', '"unpaid"'), ('reserve = "fpt"\nrunning_costs = true', '"paid"')],
)
def test_the_second_opinion_agrees_on_other_kinds_of_reserve(config, booking, due):
    published(
        changed(config, ('reserve = "zillmer"\nrunning_costs = true', booking), ('"unpaid"', due))
    )


def test_time_is_explained_for_gross_ceded_and_retained(first, config):
    later = published(config, "2026-02-28")
    movements = first.diff(later)["movements"]
    lines = moved(movements)
    assert list(lines) == [
        *("reserve_exact", "reserve_booked", "reserve_ceded", "reserve_retained"),
        *("best_estimate", "best_estimate_ceded"),
    ]
    for measure, parts in movements.items():
        assert not lines[measure] & {*IDLE, "treaties", "exchange_rates", "reference_rate", "given"}
        assert ("moving_window" in lines[measure]) == (measure in list(lines)[1:4])
        assert parts["new"] == pytest.approx(later.figures()[measure], abs=1e-5)
        assert sum(parts["lines"].values()) == pytest.approx(parts["change"], abs=1e-5)


def test_each_changed_setting_has_its_own_line(first, config):
    changes = ("CHF = 1.0712", "CHF = 1.1"), ("= 0.012", "= 0.008"), ("quota = 0.4", "quota = 0.5")
    changes += (('["east", "north"]', '"east"'),)
    rows = pd.read_csv(config.with_name("policies.csv"), dtype=str)
    row = rows.index[
        rows.given_reserve.notna() & rows.currency.eq("EUR") & rows.state.eq("active")
    ][0]
    rows.loc[row, "given_reserve"] = str(float(rows.given_reserve[row]) + 100)
    rows.to_csv(config.with_name("policies.csv"), index=False)
    figures = first.diff(published(changed(config, *changes)))
    lines = moved(figures["movements"])
    assert lines["reserve_exact"] == lines["best_estimate"] == {"exchange_rates"}
    assert lines["reserve_booked"] == {"exchange_rates", "reference_rate", "given"}
    assert lines["reserve_retained"] == lines["reserve_booked"] | {"treaties"}
    assert lines["best_estimate_ceded"] == {"exchange_rates", "treaties"}

    francs = first.table("policy_reserves").query("currency == 'CHF'").reserve_booked.sum()
    booked = figures["movements"]["reserve_booked"]["lines"]
    assert booked["exchange_rates"] == pytest.approx(francs * (1.1 / 1.0712 - 1), abs=0.01)
    assert booked["given"] == pytest.approx(100) and not figures["not_split"]
    assert sum(figures["parts"].values()) == pytest.approx(figures["change"])


def test_a_first_treaty_and_reference_rate_have_their_lines_either_way(first, config):
    text = config.read_text()
    treaties = text[text.index("[treaties.risk]") : text.index("[tables.men]")]
    dropped = (treaties, ""), ("reference_rate = 0.012\nreference_years = 7", "")
    ignored = 'units = { ceded_share = "percent" }', 'ignore = ["ceded_share"]'
    plain = published(changed(config, *dropped, ignored))
    for old, new in ((first, plain), (plain, first)):
        lines = moved(old.diff(new)["movements"])
        assert lines["reserve_retained"] == {"reference_rate", "treaties"}
        assert lines["best_estimate_ceded"] == {"treaties"} and not lines["reserve_exact"]


def test_the_example_insurer_closes_its_months_without_a_warning(cli, tmp_path):
    assert cli("init", tmp_path, "--insurer").status == 0
    config = tmp_path / "valuation.toml"
    runs = [published(config, day) for day in ("2025-12-31", "2026-01-31", "2026-02-28")]
    extract = pd.read_csv(tmp_path / "extracts/2025-12.csv", sep=";")
    assert runs[0].figures()["policies"] == extract.Vertrag.nunique()
    assert not any(made.figures()["warnings"] for made in runs)

    exits = "--exits", tmp_path / "exits/2026-01.csv"
    figures = json.loads(cli("diff", runs[0].run_dir, runs[1].run_dir, *exits, "--json").out)
    lines = moved(figures["movements"])["reserve_booked"]
    assert {"exchange_rates", "moving_window", "given", "deaths"} <= lines
    assert not lines & {"unexplained", "other_exits"}
    assert max(abs(side["difference"]) for side in (figures, figures["ceded"])) < 0.005

    page = tmp_path / "february.html"
    exits = "--exits", tmp_path / "exits/2026-02.csv"
    answer = cli("diff", runs[1].run_dir, runs[2].run_dir, *exits, "--output", page)
    assert "do not add up" not in answer.out and "costing nothing" not in answer.out
    assert "withheld" not in answer.out
    assert ">Interest reserve, as its</text>" in page.read_text(encoding="utf-8")

    assert cli("export", runs[0].run_dir, tmp_path / "run.xlsx").status == 0
    sheets = CalamineWorkbook.from_path(tmp_path / "run.xlsx").sheet_names
    assert {"treaties", "exchange_rates"} <= set(sheets)
    assert set(read(runs[0].run_dir, "treaties").treaty) == {"surplus", "quota"}
