"""Every stated limit at its value, with each command in a process of its own under a cap on memory.

A case's docstring is its line in the table. Limits that have nothing to do with one another may
share a case, since a run's start-up costs more than most of them do.
"""

import json
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch
from zipfile import ZipFile

import duckdb
import numpy as np
import pyarrow as pa
import xlsxwriter

from lifereserve.audit.movement.diff import MOST_SEGMENTS as MOST_IN_DIFF
from lifereserve.engine.segments import MOST_SEGMENTS
from lifereserve.expectations.conditions import LONGEST as LONGEST_CONDITION
from lifereserve.readers import exits, limits
from lifereserve.readers.curves import loading as curve_files
from lifereserve.readers.curves.points import POINTS
from lifereserve.readers.files.sources import BUNDLED
from lifereserve.readers.portfolio.columns import COLUMNS, MAX_AMOUNT, MAX_ROW_AMOUNT
from lifereserve.readers.settings import balance_sheet, best_estimate, results
from lifereserve.readers.settings.changes import MOST_CHANGES
from lifereserve.readers.settings.config import MOST_CURVES
from lifereserve.readers.settings.portfolio import MOST_JOINED
from lifereserve.readers.settings.products import MOST_PRODUCTS
from lifereserve.readers.user_suites import MOST_EXPECTATIONS
from lifereserve.tasks.ingest.portfolio import MOST_RATES
from lifereserve.tasks.validate.data import user_suites

from .books import BEST_ESTIMATE, DEDUCTION, SWISS, Rows, agree, basis, book, project
from .command import COMMAND, call

CAP = 8 * 2**30
"""On each process's address space, which is more than the memory that it holds."""
THREADS_CAP = 64 * 2**30
"""Each thread reserves address space for its stack and its own memory."""
PLAIN = SWISS + basis() + DEDUCTION
PROJECTED = PLAIN + BEST_ESTIMATE
IGNORING = 'portfolio.ignore = ["*"]\n'
HEADER = "policy_id,product,sex,entry_age,issue_date,term,sum_insured"
TERMS = "endowment,M,35,2016-03-15,30,1000"


@dataclass
class Trial:
    """A case's folder, and what its commands have used."""

    folder: Path
    seconds: float = 0
    gibibytes: float = 0

    def command(self, *arguments: object, cap: int = CAP) -> str:
        before = os.times()
        try:
            out, peak = call(self.folder, "prlimit", f"--as={cap}", COMMAND, *arguments)
        finally:
            after = os.times()
            self.seconds += after.children_user - before.children_user
            self.seconds += after.children_system - before.children_system
        self.gibibytes = max(self.gibibytes, peak)
        return out

    def project(self, policies: pa.Table | None, settings: str, path: str = "policies.csv") -> None:
        config = project(self.folder, policies, settings)
        config.write_text(config.read_text().replace("policies.csv", path))

    def run(self, policies: int, *options: str) -> Path:
        """A run that must pass every gate, and value so many policies."""
        figures = json.loads(self.command("run", "valuation.toml", "--direct", "--json", *options))
        agree(figures["policies"], policies, 0, "the number of policies")
        return Path(figures["run_dir"])

    def next_month(self, policies: int) -> Path:
        return self.run(policies, "--date", "2026-01-31", "--accept", "unchanged=a benchmark")

    def write(self, name: str, lines: Iterable[str]) -> None:
        with (self.folder / name).open("w", encoding="utf-8", newline="") as file:
            file.writelines(f"{line}\n" for line in lines)

    def fill(self, name: str, size: int, header: str, row: Callable[[int], str]) -> int:
        """Write as many rows of one length as fit into `size` bytes, and give their number."""
        rows = (size - len(header) - 1) // (len(row(0)) + 1)
        self.write(name, (row(k) if k >= 0 else header for k in range(-1, rows)))
        return rows


def alike(size: int, **columns: Any) -> pa.Table:
    """Endowments that stay in force, with further or other columns."""
    terms = zip(HEADER.split(",")[1:], TERMS.split(","), strict=True)
    usual = {"policy_id": np.arange(size)} | {name: pa.repeat(x, size) for name, x in terms}
    return pa.table(usual | columns)


def figure(run: Path, table: str, formula: str = "count(*)") -> float:
    rows = duckdb.read_parquet(str(run / f"{table}.parquet"))
    return float(rows.aggregate(formula).fetchall()[0][0])


def treaties(trial: Trial) -> None:
    """50 treaties of 20 conditions, with a forecast: `check`, two runs, `explain` and `diff`"""
    columns = {f"c{k}": ["x"] * 1000 for k in range(balance_sheet.MOST_CONDITIONS)}
    covers = "".join(f'covers.{name} = "x"\n' for name in columns)
    terms = ("commission = 0.1", "risk_premium = 0.9")
    sections = "".join(
        f"[treaties.t{k}]\n{covers}quota = 0.02\n{terms[k % 2]}\n"
        for k in range(balance_sheet.MOST_TREATIES)
    )
    trial.project(alike(1000, **columns), f"{IGNORING}{PROJECTED}forecast = true\n{sections}")
    trial.command("check", "valuation.toml")
    old, new = trial.run(1000), trial.next_month(1000)
    trial.command("explain", new, "7")
    trial.command("diff", old, new)
    ceded = 1 - 0.98**balance_sheet.MOST_TREATIES
    agree(figure(new, "policy_reserves", "avg(ceded_share)"), ceded, 1e-12, "the ceded share")


def scenarios(trial: Trial) -> None:
    """100 scenarios on 100 curves, one of 10,000 points up to 200 years, with a treaty"""
    points = (f"{200 * k / POINTS},0.02" for k in range(1, POINTS + 1))
    trial.write("curve.csv", ["maturity,rate", *points])
    sections = 'curve = "flat"\n[treaties.a]\nquota = 0.3\n[curves.c0]\nsource = "curve.csv"\n'
    sections += "".join(f"[curves.c{k}]\nrate = {k / 2000}\n" for k in range(1, MOST_CURVES - 1))
    most = best_estimate.MOST_SCENARIOS
    for k in range(most):
        sections += f'[scenarios.s{k}]\ncurve = "c{k % (MOST_CURVES - 1)}"\nlapse = {1 + k / 100}\n'
    trial.project(book(1000), PROJECTED + sections)
    agree(figure(trial.run(1000), "scenarios", "count(distinct scenario)"), most, 0, "scenarios")


def points(trial: Trial) -> None:
    """2,000 model points, of 20,000 policies"""
    section = f"[model_points]\npoints = {best_estimate.MOST_POINTS}\n"
    trial.project(book(20_000), PROJECTED + section)
    trial.run(20_000)


def products(trial: Trial) -> None:
    """1,000 products, each with a schedule of 200 years, on a table up to age 200"""
    rates = (f"{x},{0.0005 * 2000 ** (x / limits.AGE):.8f}" for x in range(limits.AGE + 1))
    trial.write("table.csv", ["age,qx", *rates])
    names = [f"p{k}" for k in range(MOST_PRODUCTS)]
    schedule = ",".join("1" * (limits.AGE - 1))
    settings = (
        '[tables.long]\nsource = "table.csv"\n[bases.main]\ntable = "long"\ninterest = 0.02\n'
    )
    settings += "".join(
        f"[products.{n}]\ndeath = [{k + 1},{schedule}]\n" for k, n in enumerate(names)
    )
    trial.project(alike(len(names), product=names), settings)
    trial.run(len(names))


def amounts(trial: Trial) -> None:
    """1,000 currencies, the largest sum, count and product of the two: two runs and `diff`"""
    codes = [f"C{k}" for k in range(balance_sheet.MOST_CURRENCIES)]
    trial.write("rates.csv", ["currency,rate", *(f"{code},1" for code in codes)])
    most = int(COLUMNS["count"].high)
    sums = [MAX_AMOUNT, MAX_ROW_AMOUNT // most] + [1000] * (len(codes) - 2)
    counts = [1, most] + [1] * (len(codes) - 2)
    settings = f'portfolio.columns.currency = "currency"\n{PROJECTED}'
    settings += '[currencies]\nreporting = "C0"\nrates = "rates.csv"\n'
    trial.project(alike(len(codes), currency=codes, sum_insured=sums, count=counts), settings)
    trial.command("diff", trial.run(sum(counts)), trial.next_month(sum(counts)))


def sensitivities(trial: Trial) -> None:
    """100 entries in each of the three lists of sensitivities, and `preview` with 1,000 changes"""
    steps = [(k + 1) / 10_000 for k in range(results.MOST_SENSITIVITIES)]
    lists = "".join(f"{key} = {steps}\n" for key in ("interest_shifts", "interest", "mortality"))
    more = "".join(basis(f"b{k}") for k in range(MOST_CHANGES))
    trial.project(book(1000), f"{PLAIN}[sensitivity]\n{lists}")
    trial.run(1000)
    trial.project(alike(5, basis=["b0"] * 5), SWISS + more)
    changes = (f"--set=bases.b{k}.interest=0.01" for k in range(MOST_CHANGES))
    trial.command("preview", "valuation.toml", *changes)


def columns(trial: Trial) -> None:
    """2,000 columns, all carried, a cell of 32,767 characters, and an id joined from 10 cells"""
    names = [f"c{k}" for k in range(limits.COLUMNS - len(HEADER.split(",")))]
    cells = {name: ["x"] * 100 for name in names}
    cells[names[-1]] = ["x" * limits.CELL_CHARACTERS] + ["x"] * 99
    joined = json.dumps(["policy_id", *names[: MOST_JOINED - 1]])
    settings = f'portfolio.columns.policy_id = {joined}\nportfolio.carry = ["*"]\n'
    trial.project(alike(100, **cells), settings + PLAIN)
    longest = figure(trial.run(100), "policy_reserves", f"max(length({names[-1]}))")
    agree(longest, limits.CELL_CHARACTERS, 0, "the longest cell")


def _suite(trial: Trial, name: str, query: str, expectations: int = 1, **more: str) -> None:
    kind = "expect_column_values_to_be_between"
    listed = [
        {"type": kind, "kwargs": {"column": "x", "min_value": -k, **more}}
        for k in range(expectations)
    ]
    trial.write(f"{name}.json", [json.dumps({"expectations": listed})])
    trial.write(f"{name}.sql", [query])
    trial.project(alike(5), f'checks.suites = ["*.json"]\n{PLAIN}')


def suites(trial: Trial) -> None:
    """100 suites, one of 200 expectations and one with a condition of 100,000 characters"""
    query = "select sum_insured as x from policy_reserves"
    condition = f"x in [{'1000, ' * (LONGEST_CONDITION // 6 - 2)}1]".ljust(LONGEST_CONDITION)
    _suite(trial, "many", query, MOST_EXPECTATIONS)
    _suite(trial, "long", query, row_condition=condition)
    for k in range(results.MOST_SUITES - 2):
        _suite(trial, f"s{k}", query)
    trial.run(5)


def result(trial: Trial) -> None:
    """A suite's query that gives 1,000,000 rows and 1,000,000,000 bytes"""
    width = user_suites.MOST_BYTES // user_suites.MOST_ROWS - 9 - 8
    rows = f"range({user_suites.MOST_ROWS}) as rows (x)"
    _suite(trial, "large", f"select x, lpad(x::text, {width}, '0') as wide from {rows}")
    trial.run(5)


def _in_segments(size: int) -> tuple[pa.Table, list[str]]:
    digits = {f"c{k}": np.arange(size) // 10**k % 10 for k in range(results.MOST_SEGMENT_COLUMNS)}
    return alike(size, **digits), list(digits)


def segments(trial: Trial) -> None:
    """1,000,000 segments, by 8 columns"""
    policies, by = _in_segments(MOST_SEGMENTS)
    trial.project(policies, f'portfolio.carry = ["*"]\nreport.by = {json.dumps(by)}\n{PLAIN}')
    agree(figure(trial.run(MOST_SEGMENTS), "segments"), MOST_SEGMENTS, 0, "the segments")


def moved_segments(trial: Trial) -> None:
    """10,000 segments in `diff`, by 8 columns, with its two runs"""
    policies, by = _in_segments(MOST_IN_DIFF)
    trial.project(policies, f'portfolio.carry = ["*"]\n{PLAIN}')
    runs = trial.run(MOST_IN_DIFF), trial.next_month(MOST_IN_DIFF)
    trial.command("diff", *runs, *(f"--by={name}" for name in by), "--output", "movement.xlsx")


def other_rows(trial: Trial) -> None:
    """500,000 rows that are no policies, under a header in row 50"""
    titles = ["Policies in force"] * (limits.HEADER_WITHIN - 1)
    rows = (f"P{k},{TERMS}\nSubtotal,,,,,,1000" for k in range(limits.OTHER_ROWS))
    trial.write("policies.csv", [*titles, HEADER, *rows])
    trial.project(None, PLAIN)
    trial.run(limits.OTHER_ROWS)


def small_files(trial: Trial) -> None:
    """1 MB each of settings, a query and control totals"""
    with closing(sqlite3.connect(trial.folder / "book.db")) as database:
        database.execute(f"create table book ({HEADER})")
        database.execute("insert into book values ('P1', ?, ?, ?, ?, ?, ?)", TERMS.split(","))
        database.commit()
    trial.fill("book.sql", limits.MB, "select * from book where true", lambda _: "/* A remark. */")
    trial.fill("control.txt", limits.MB, "rows = 1", lambda _: "# A remark.")
    source = (
        'database_env = "BOOK"\nportfolio.query = "book.sql"\nportfolio.control = "control.txt"'
    )
    text = project(trial.folder, None, PLAIN).read_text().replace('path = "policies.csv"', source)
    trial.fill("valuation.toml", limits.MB, text, lambda _: "# A remark.")
    with patch.dict(os.environ, BOOK=f"sqlite:///{trial.folder / 'book.db'}"):
        trial.run(1)


def other_small_files(trial: Trial) -> None:
    """1 MB each of a ledger, a suite, rates and life shocks, and XML of 32 levels, with `diff`"""
    _suite(trial, "suite", "select sum_insured as x from policy_reserves")
    starts = {
        "suite.json": (trial.folder / "suite.json").read_text(),
        "ledger.txt": "investment_income = 1\nexpenses = 1",
        "rates.txt": "CHF = 1.07",
        "shocks.toml": (BUNDLED.parent / "life_shocks.toml").read_text(encoding="utf-8"),
    }
    for name, start in starts.items():
        (trial.folder / name).write_bytes(start.encode().ljust(limits.MB, b"\n"))
    rates = "".join(f'<Y t="{x}">{min(1, 2 ** (x / 10 - 11)):.8f}</Y>' for x in range(111))
    axis = "<MetaData><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>"
    deep = "<a>" * (limits.XML_DEPTH - 1) + "</a>" * (limits.XML_DEPTH - 1)
    table = f"<XTbML>{deep}<Table>{axis}<Values><Axis>{rates}</Axis></Values></Table></XTbML>"
    trial.write("table.xml", [table])
    settings = PROJECTED.replace("builtin:ch-1988-93-male", "table.xml")
    settings += (
        'life_shocks = "shocks.toml"\n[currencies]\nreporting = "EUR"\nrates = "rates.txt"\n'
    )
    trial.project(alike(5, currency=["CHF"] * 5), f'checks.suites = ["*.json"]\n{settings}')
    trial.command("diff", trial.run(5), trial.next_month(5), "--actuals", "ledger.txt")


def threads(trial: Trial) -> None:
    """1,024 threads, and 1,000 known warnings"""
    known = json.dumps(["hidden-rows"] * results.MOST_KNOWN_WARNINGS)
    trial.project(book(1000), f"compute.threads = 1024\nchecks.known_warnings = {known}\n{PLAIN}")
    trial.command("run", "valuation.toml", "--direct", cap=THREADS_CAP)


def own_rates(trial: Trial) -> None:
    """1,000 rates of interest, on the 1,000 rows of one life, with a best estimate"""
    rates = 0.01 + np.arange(MOST_RATES) / 100_000
    treaty = '[treaties.a]\nretention = 50000\nretention_by = "life"\n'
    trial.project(alike(MOST_RATES, interest=rates, life=["L"] * MOST_RATES), PROJECTED + treaty)
    trial.run(MOST_RATES)


def packed_workbook(trial: Trial) -> None:
    """A workbook's file of 200 MB, most of it a picture"""
    path, header = trial.folder / "policies.xlsx", HEADER.split(",")
    with xlsxwriter.Workbook(path) as file:
        sheet = file.add_worksheet()
        sheet.write_row(0, 0, header)
        sheet.write_row(1, 0, ["P1", *TERMS.split(",")])
    with ZipFile(path, "a") as archive:
        size = limits.WORKBOOK_BYTES - path.stat().st_size - 200
        archive.writestr("xl/media/image1.png", np.random.default_rng(0).bytes(size))
    trial.project(None, PLAIN, path.name)
    trial.run(1)


def table_file(trial: Trial) -> None:
    """A table's file of 50 MB, and a curve's of 20 MB"""
    for name, size, header, rows in (
        (
            "table.csv",
            limits.TABLE_BYTES,
            "age,qx",
            [min(1, 2 ** (x / 10 - 11)) for x in range(111)],
        ),
        ("curve.csv", curve_files.FILE_BYTES, "maturity,rate", [0.02] * 100),
    ):
        notes = ("," + "x" * 999) * (size // len(rows) // 1000 - 1)
        header += "".join(f",note {k}" for k in range(notes.count(",")))
        first = int(name == "curve.csv")
        trial.write(name, [header, *(f"{k},{x:.8f}{notes}" for k, x in enumerate(rows, first))])
    settings = PROJECTED.replace("builtin:ch-1988-93-male", "table.csv")
    settings = settings.replace("rate = 0.02", 'source = "curve.csv"\ncolumn = "rate"')
    trial.project(alike(5), settings)
    trial.run(5)


def exits_file(trial: Trial) -> None:
    """A file of exits of 200 MB, in `diff`, with its two runs"""
    trial.project(alike(5), PLAIN)
    runs = trial.run(5), trial.next_month(5)
    trial.fill("exits.csv", exits.LARGEST, "policy,date,reason", "P{:08},2026-01-15,death".format)
    trial.command("diff", *runs, "--exits", "exits.csv")


def workbook(trial: Trial) -> None:
    """A sheet of 50 million cells, 2,000 to a row, of which the policies' terms are filled"""
    rows, header = limits.SHEET_CELLS // limits.COLUMNS - 1, HEADER.split(",")
    with xlsxwriter.Workbook(trial.folder / "policies.xlsx") as file:
        sheet = file.add_worksheet()
        sheet.write_row(0, 0, header + [f"c{k}" for k in range(len(header), limits.COLUMNS)])
        for row in range(1, rows + 1):
            sheet.write_row(row, 0, [f"P{row}", *TERMS.split(",")])
    trial.project(None, IGNORING + PLAIN, "policies.xlsx")
    trial.run(rows)


def full_workbook(trial: Trial) -> None:
    """A workbook of nearly 1,000 MB when unpacked"""
    rows, header = 1_000_000, HEADER.split(",") + [f"c{k}" for k in range(20)]
    with xlsxwriter.Workbook(trial.folder / "policies.xlsx", {"constant_memory": True}) as file:
        sheet = file.add_worksheet()
        sheet.write_row(0, 0, header)
        for row in range(1, rows + 1):
            sheet.write_row(row, 0, [row, "endowment", "M", 35, "2016-03-15", 30, *[1000] * 21])
    trial.project(None, IGNORING + PLAIN, "policies.xlsx")
    trial.run(rows)


def text_file(trial: Trial) -> None:
    """A portfolio of 200 MB whose columns are set apart by spaces"""
    row = f"P{{:09}},{TERMS}".replace(",", " ").format
    rows = trial.fill("policies.txt", limits.ALIGNED_BYTES, HEADER.replace(",", " "), row)
    trial.project(None, PLAIN, "policies.txt")
    trial.run(rows)


def portfolio_file(trial: Trial) -> None:
    """A CSV file of 20,000 MB, with rows of 200 bytes"""
    row = f"P{{:09}},{TERMS},{'x' * 154}".format
    rows = trial.fill("policies.csv", limits.PORTFOLIO_BYTES, f"{HEADER},remark", row)
    trial.project(None, IGNORING + PLAIN)
    trial.run(rows)


def sample(trial: Trial) -> None:
    """A second opinion on 1,000,000 rows"""
    most = results.LARGEST_SAMPLE
    trial.project(book(most), f"checks.sample = {most}\n{PLAIN}")
    trial.run(most)


CASES = {
    case.__name__: case
    for case in (
        *(treaties, scenarios, points, products, amounts, sensitivities, columns, suites, result),
        *(segments, moved_segments, other_rows, small_files, table_file, exits_file, workbook),
        *(other_small_files, threads, own_rates, packed_workbook),
        *(full_workbook, text_file, portfolio_file, sample),
    )
}


def at_their_values(folder: Path, names: Sequence[str]) -> Rows:
    """The cases named, or all. One that fails stops the command, after the others have run."""
    faults = []
    for name in names or CASES:
        (folder / name).mkdir()
        trial = Trial(folder / name)
        try:
            CASES[name](trial)
            peak = f"{trial.gibibytes:.1f}"
        except SystemExit as fault:
            faults.append(f"{name}: {fault}")
            peak = "failed"
        shutil.rmtree(trial.folder)
        yield {
            "Case": f"`{name}`",
            "Limits": str(CASES[name].__doc__),
            "Processor seconds": f"{trial.seconds:.0f}",
            "Peak GiB": peak,
        }
    if faults:
        raise SystemExit("\n".join(faults))
