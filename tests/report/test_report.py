"""The report in a real browser, and the workbook."""

import shutil

import openpyxl
import pandas as pd
import pytest
from projects import BEST_ESTIMATE, EVERYTHING, HEADER, book, plant, project, read, run

from lifereserve.store import manifest

pytestmark = pytest.mark.slow

NAME = "=1+1 <b>x</b> $_^ '\""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


def visit(browser, run_dir):
    """The report's page, once it is known to have loaded alone and without complaint."""
    page, seen = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: seen.append(request.url))
    page.on("console", lambda message: seen.append(message.text))
    page.goto((run_dir / "report.html").as_uri())
    assert seen == [page.url]
    return page


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    """A failed run whose names try to be markup and formulas."""
    rows = HEADER + "<b>x,term,40,2019-03-15,20,,1000\n=1+1,term,40,2019-03-15,20,<i>y,777\n"
    config = project(tmp_path_factory.mktemp("failed"), rows, portfolio='on_invalid = "quarantine"')
    quoted = '"' + NAME.replace('"', '\\"') + '"'
    text = config.read_text().replace("bases.main", f"bases.{quoted}")
    config.write_text(text.replace("tables.men", f"tables.{quoted}").replace('"men"', quoted))
    fault = "update policy_reserves set reserve_exact = reserve_exact + 1"
    return run(config, before_validation=plant(fault)).run_dir


def test_the_report_works_offline_with_the_verdict_first(browser, published):
    page = visit(browser, published)
    assert page.inner_text("#verdict").startswith("Published.")
    exact = read(published, "policy_reserves").reserve_exact.sum()
    assert page.inner_text("#exact") == f"{exact:,.0f}"
    charts = page.locator("figure > svg").all()
    assert [chart.bounding_box()["height"] > 200 for chart in charts] == [True] * 4
    assert "uniform deaths" in page.inner_text("body")
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_first_screen_has_the_booked_reserve_and_nothing_is_clipped(browser, tmp_path):
    rows = book(300, joint=0.1, extras=True).assign(
        state=["live", "dead", "live"] * 100,
        kind=["fund"] * 30 + ["classic"] * 270,
        branch=[f"branch {k % 45}" for k in range(300)],
    )
    rows["sum_insured"] *= 1000
    more = EVERYTHING + "reference_rate = 0.01\n" + BEST_ESTIMATE + "[risk_margin]\n"
    more += '[treaties.quota]\nquota = 0.3\n[report]\nby = ["branch", "sex"]'
    kept = 'filter = { state = "live", kind = "classic" }\n'
    kept += 'excluded = { state = ["dead"], kind = ["fund"] }'
    outcome = run(project(tmp_path, rows, portfolio=kept, more=more))
    page = visit(browser, outcome.run_dir)
    page.set_viewport_size({"width": 1300, "height": 900})
    assert outcome.status == "published" and page.locator("#booking").bounding_box()["y"] < 600
    clipped = "all => all.filter(x => x.scrollWidth > x.clientWidth).map(x => x.id)"
    assert page.eval_on_selector_all("section, .pair > div", clipped) == []
    links = [link.get_attribute("href") for link in page.locator("nav a").all()]
    assert len(links) == 9 and all(page.locator(link).count() == 1 for link in links)
    assert "others, which the run's files list" in page.inner_text("#segments")
    by_reason = read(outcome.run_dir, "exclusions").set_index("reason").input_rows.to_dict()
    assert by_reason == {
        "state is dead": 90,
        "kind is fund": 20,
        "state is dead, and kind is fund": 10,
    }
    assert "state is dead, and kind is fund" in page.inner_text("#exclusions")

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 703


def test_a_failed_run_has_a_report_in_which_text_stays_text(browser, failed):
    assert failed.parent.name == "failed"
    page = visit(browser, failed)
    assert page.inner_text("#verdict").startswith("Failed, and not published.")
    assert f"term on basis {NAME} issued in 2019" in page.inner_text("#verdict")
    assert "1 quarantined rows, with a sum insured of 777.00" in page.inner_text("body")
    assert "<i>y" in page.inner_text("body")
    assert page.locator("i, b:text-is('x')").count() == 0


def test_the_report_does_not_grow_with_the_book(published, tmp_path):
    policies = book(8000, joint=0.2, extras=True, end_age=70)
    larger = run(project(tmp_path, policies, more='[booking]\ndue_today = "unpaid"')).run_dir
    assert (larger / "report.html").stat().st_size < 1.1 * (
        published / "report.html"
    ).stat().st_size


def test_the_workbooks_formulas_give_the_published_figures(cli, published, tmp_path):
    assert cli("export", published, tmp_path / "run.xlsx").status == 0
    sheet = openpyxl.load_workbook(tmp_path / "run.xlsx")["group_reserves"]
    functions = {"IF": lambda test, yes, no: yes if test else no, "MIN": min, "MAX": max}
    totals = dict.fromkeys(["reserve_f", "reserve_f_lower", "reserve_f_upper"], 0.0)
    for row in sheet.iter_rows(min_row=2):
        cells = {cell.coordinate: cell.value for cell in row}
        for header, cell in zip(sheet[1], row, strict=True):
            if header.value in totals:
                formula = cell.value[1:].replace("^", "**").replace('="', '=="')
                totals[header.value] += eval(formula, functions | cells)
    assert totals == pytest.approx(
        {n: manifest.read(published)["totals"][n] for n in totals}, rel=1e-12
    )
    assert cli("export", published, tmp_path / "run.xlsx").status == 2


def test_text_stays_text_in_the_workbook(cli, failed, tmp_path):
    cli("export", failed, tmp_path / "run.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "run.xlsx")
    for cell, text in ((workbook["summary"]["A2"], NAME), (workbook["quarantine"]["C2"], "=1+1")):
        assert (cell.value, cell.data_type) == (text, "s")
    totals = pd.read_excel(tmp_path / "run.xlsx", "totals", index_col=0, engine="calamine").value
    assert (totals["status"], totals["quarantined_sum_insured"]) == ("failed", 777)


def test_other_commands_show_failed_runs_and_quarantined_rows(cli, failed):
    assert cli("runs", failed.parents[1]).out.split()[-6:-1] == [
        "failed",
        "2025-12-31",
        "1",
        "1",
        "777.00",
    ]
    assert "is not a number" in cli("explain", failed, "=1+1").out
    assert "777.00" in cli("diff", failed, failed).out
