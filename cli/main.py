"""The commands' arguments and exit statuses. Each command imports only what it needs."""

import argparse
import atexit
import gc
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from textwrap import fill

from ..engine import progress
from ..expectations import Damaged
from ..readers.errors import CheckFailed, InputError, RunError, lines_of
from .output import say, say_json

ABOUT = """\
lifereserve values the reserves of a life-insurance portfolio and checks them.
Each valuation, called a run, is kept with its inputs and a report.

To see one on made-up policies:       lifereserve demo --direct
To start on your own policies:        lifereserve init mybook
To learn more about a command:        lifereserve run --help"""
EPILOG = """\
exit status:
  0  success
  1  a check failed
  2  a fault in the input or in the command
  3  anything else, such as a full disk"""
RUN = "store/runs/2025-12-31_*"
"""A run's folder, as the examples name it."""
PATHS = {
    "CONFIG": "the file of settings, such as mybook/valuation.toml",
    "DIR": "the folder to write to; it is made if it does not exist",
    "STORE": "the folder that keeps the runs, such as mybook/store",
    "RUN_DIR": "a run's folder, as `lifereserve runs STORE` lists it",
    "OLD": "the folder of the earlier run",
    "NEW": "the folder of the later run",
    "FILE": "a new file: .xlsx for the workbook, or .csv or .parquet for the model points",
}
TERMS = {
    "product": "a built-in product, such as endowment, term or whole_life, or one that the "
    "settings define",
    "entry_age": "the age at issue of the first life insured",
    "sum_insured": "the sum insured or, for an annuity, its yearly amount; 100000 by default",
    "term": "the policy term in years, or in months as in 62m; leave it out for cover that lasts "
    "for life",
    "premium_term": "the years (or months, as in 30m) for which premiums are paid; 1 means a "
    "single premium",
    "basis": "the name of the valuation basis; needed if the settings have several",
    "sex": "the first life's sex; needed if the basis has a mortality table for each sex",
    "frequency": "premium and annuity payments a year: 1, 2, 4 or 12",
    "annuity_frequency": "an annuity's payments a year, if they differ from the premium's",
    "deferral": "the years (or months, as in 6m) from issue to an annuity's first payment, or a "
    "loan's time of grace",
    "guarantee": "the years (or months) for which an annuity is paid even after a death",
    "interest": "the policy's own rate of interest, in place of its basis's; 0.03 means 3%%",
    "benefit_rate": "its own rate for the product's loan, growth or increase; 0.08 means 8%%",
    "reversion": "the share of an annuity that goes on to the second life; 0.6 means 60%%",
    "extra_mortality": "a loading on the first life's death rates; 0.5 raises them by 50%%",
    "bonus": "the bonus already allotted, as a paid-up sum on top of the sum insured",
    "premium": "the yearly gross premium that is really charged in the first year",
    "joint_cover": "for several lives, which death ends the cover: first_death or last_survivor",
    "entry_age_2": "the age at issue of a second life",
    "sex_2": "the sex of a second life",
    "entry_age_3": "the age at issue of a third life",
    "sex_3": "the sex of a third life",
}
"""The portfolio's columns that `quote` takes as options."""
NO_ROOM = {  # by the system's words, since DuckDB passes on no error number
    "no space left|not enough space on the disk": "the disk is full; free some space",
    "quota exceeded": "your disk quota is used up; free some space, or have it raised,",
    "file too large": "a file has outgrown the size that the system allows; raise `ulimit -f`, "
    "or write to a file system that takes larger files,",
    "read-only file system": "the file system is read-only; write somewhere else",
}


def parser() -> argparse.ArgumentParser:
    as_written = argparse.RawDescriptionHelpFormatter
    top = argparse.ArgumentParser(
        "lifereserve", description=ABOUT, epilog=EPILOG, formatter_class=as_written
    )
    top.add_argument("--version", action="version", version=version("lifereserve"))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        module: str, name: str, *paths: str, does: str, more: str, example: str
    ) -> argparse.ArgumentParser:
        """`does` is its line in the list of commands. Its own help goes on with `more`."""
        added = commands.add_parser(
            name,
            help=does,
            description=fill(f"{does[0].upper()}{does[1:]}. {more}", 78, break_on_hyphens=False),
            epilog=f"example:\n  lifereserve {name} {example}\n\n{EPILOG}",
            formatter_class=as_written,
        )
        added.set_defaults(module=module)
        for path in paths:
            added.add_argument(path.lower(), metavar=path, type=Path, help=PATHS[path])
        return added

    def settings(of: argparse.ArgumentParser, does: str) -> None:
        does += ". Repeat the option for several settings"
        of.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help=does)

    demo = command(
        "projects",
        "demo",
        does="value a made-up portfolio, to show what a run gives",
        more="It writes the policies and settings to a folder, values and checks them, and prints "
        "the totals and where to find the report.",
        example="--direct",
    )
    demo.add_argument(
        "dir",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path("lifereserve-demo"),
        help="the folder to write to; lifereserve-demo by default",
    )

    init = command(
        "projects",
        "init",
        "DIR",
        does="write a small example to adapt to your own policies",
        more="It has a few policies, and settings with comments that explain them. Edit both, "
        "then use `check` and `run`. Nothing is valued yet, and no file is overwritten.",
        example="mybook",
    )
    example = init.add_mutually_exclusive_group()
    example.add_argument(
        "--months",
        action="store_true",
        help="write made-up extracts for two month-ends instead, to practise closing a month",
    )
    example.add_argument(
        "--insurer",
        action="store_true",
        help="write a whole made-up insurer instead, with several tariffs, riders, currencies and "
        "reinsurance treaties",
    )

    run = command(
        "projects",
        "run",
        "CONFIG",
        does="value the portfolio, check the results and store them",
        more="If the checks pass, the run is published: its results, inputs and report are kept "
        "under store/runs. If a check fails, they go to store/failed, and the exit status is 1.",
        example="mybook/valuation.toml --date 2025-12-31 --direct",
    )
    run.add_argument(
        "--force",
        action="store_true",
        help="value again even if a stored run has the same inputs, settings and code; without "
        "this, that run is reused",
    )
    run.add_argument(
        "--accept",
        metavar="CHECK=REASON",
        action="append",
        help="publish although this check on the data fails, and record why, as in --accept "
        "'change=Took over the Alpha book'. Repeat the option for several checks; if only one has "
        "failed, the reason alone will do. A check on the arithmetic can never be accepted",
    )

    check = command(
        "inspection",
        "check",
        "CONFIG",
        does="show how your files are read, and list their faults",
        more="Use it before the first run on a new extract, to see that the columns and mortality "
        "tables are understood as you mean them. Nothing is stored.",
        example="mybook/valuation.toml",
    )

    preview = command(
        "previewing",
        "preview",
        "CONFIG",
        does="show the totals quickly, or the effect of changing a setting",
        more="The figures are not checked and nothing is stored, so use `run` for figures that "
        "you will book.",
        example="mybook/valuation.toml --set 'bases.*.interest=0.0225'",
    )
    settings(
        preview,
        "change a setting for this preview alone, and show the totals before and after. For "
        "example, 'bases.*.interest=0.0225' sets the interest of every basis to 2.25%%",
    )

    table = command(
        "inspection",
        "table",
        does="print a mortality table with its commutation columns",
        more="Use it to compare the death rates, as they are read, with the published ones.",
        example="builtin:ch-1939-44-male --interest 0.025",
    )
    table.add_argument(
        "source",
        metavar="SOURCE",
        help="the table's file, builtin:NAME for a table that comes with lifereserve, or soa:ID "
        "for one of the Society of Actuaries' by its number",
    )
    table.add_argument(
        "--interest",
        metavar="I",
        type=float,
        required=True,
        help="the yearly rate of interest; 0.025 means 2.5%%",
    )
    table.add_argument(
        "--entry-age",
        metavar="X",
        type=int,
        help="print the rates of one life who enters at this age, with any select period",
    )
    table.add_argument(
        "--year",
        metavar="Y",
        type=int,
        help="for a generational table, the calendar year whose rates are printed or, with "
        "--entry-age, the year of entry",
    )
    table.add_argument("--csv", action="store_true", help="print CSV, without rounding")
    settings(
        table,
        "say how to read the table, with a setting of [tables.NAME]. For example, column=qx picks "
        "the column of death rates, and filter.Year=2021 the rows of one year",
    )

    quote = command(
        "quoting",
        "quote",
        "CONFIG",
        does="print one policy's premiums, and its reserves year by year",
        more="You give the policy's terms as options, and it is issued on the valuation date. Use "
        "it to compare a product with your tariff. The portfolio is not read.",
        example="mybook/valuation.toml --product endowment --entry-age 35 --term 30",
    )
    for name, meaning in TERMS.items():
        needed = name in ("product", "entry_age")
        quote.add_argument(
            f"--{name.replace('_', '-')}", metavar="X", required=needed, help=meaning
        )
    quote.set_defaults(sum_insured="100000")
    quote.add_argument(
        "--output",
        metavar="FILE",
        type=Path,
        help="write the values to a new .csv or .xlsx file instead of printing them",
    )

    command(
        "stored",
        "runs",
        "STORE",
        does="list the stored runs, with those that failed",
        more="Each line starts with the run's folder, which other commands ask for as RUN_DIR.",
        example="mybook/store",
    )

    sign = command(
        "signing",
        "sign",
        "RUN_DIR",
        does="mark a run as the official one for its valuation date",
        more="A date can have several runs. Later valuations are compared with the signed one. "
        "The signature goes into the store's log, and the run itself is not changed.",
        example=f"{RUN} --by 'A. Meier' --reason 'Year-end close'",
    )
    sign.add_argument("--by", metavar="NAME", required=True, help="the name of whoever signs")
    sign.add_argument("--reason", metavar="TEXT", default="", help="a remark to keep in the log")

    withdraw = command(
        "signing",
        "withdraw",
        "RUN_DIR",
        does="mark a run as one that should no longer be used",
        more="Later valuations are no longer compared with it, and their history leaves it out. "
        "Its files are not deleted.",
        example=f"{RUN} 'The extract was incomplete'",
    )
    withdraw.add_argument("reason", metavar="REASON", help="why; it is kept in the store's log")
    withdraw.add_argument(
        "--by", metavar="NAME", default="", help="who withdraws it; your login name by default"
    )

    explain = command(
        "stored",
        "explain",
        "RUN_DIR",
        does="show how one policy's reserve was worked out",
        more="It follows the policy from its row in the extract to its reserves, so that you can "
        "redo the calculation.",
        example=f"{RUN} A1",
    )
    explain.add_argument(
        "policy_id", metavar="POLICY_ID", help="the policy's number, as the portfolio has it"
    )

    diff = command(
        "stored",
        "diff",
        "OLD",
        "NEW",
        does="explain the change in the reserve between two runs",
        more="It splits the change into causes such as premiums, interest, exits and new business, "
        "and shows the period's accounts and sources of surplus.",
        example=f"{RUN} store/runs/2026-01-31_* --exits exits.csv",
    )
    diff.add_argument(
        "--threshold",
        metavar="SHARE",
        type=float,
        help="end with exit status 1 if the net or the booked reserve rose or fell by more than "
        "this share; 0.01 means 1%%",
    )
    diff.add_argument(
        "--by",
        metavar="COLUMN",
        action="append",
        default=[],
        help="also split the figures by this column of the portfolio, as in --by branch. Repeat "
        "the option for several columns",
    )
    diff.add_argument(
        "--exits",
        metavar="FILE",
        type=Path,
        help="a file of the policies that left, with the columns policy, date, reason and, if you "
        "have it, the amount paid. It tells deaths and surrenders from other exits",
    )
    diff.add_argument(
        "--actuals",
        metavar="FILE",
        type=Path,
        help="a file with the period's investment_income and expenses from your ledger. Without "
        "it, the accounts use the technical interest and the expense loadings",
    )
    settings(
        diff,
        "say how to read the file of exits, with a setting of [exits]. For example, "
        "columns.date=Abgang names the column of dates, and values.reason.T=death says that the "
        "code T means a death",
    )
    diff.add_argument(
        "--output",
        metavar="FILE",
        type=Path,
        help="also write a new file: .html for a report with charts, .xlsx for a workbook, or "
        ".parquet for the movement of each policy",
    )

    verify = command(
        "stored",
        "verify",
        "RUN_DIR",
        does="check that a stored run has not been changed or damaged",
        more="Each of its files and inputs is compared with the checksum that was recorded when "
        "the run was made.",
        example=f"{RUN} --recompute",
    )
    verify.add_argument(
        "--recompute",
        action="store_true",
        help="also value the stored inputs again with this version, and compare the figures",
    )
    verify.add_argument(
        "--threads", metavar="N", type=int, help="how many processor threads --recompute may use"
    )

    export = command(
        "stored",
        "export",
        "RUN_DIR",
        "FILE",
        does="write a run as an Excel workbook, or write its model points",
        more="The workbook's first sheet, Overview, has the main figures and is ready to print. "
        "The other sheets have the run's tables in detail. A run has model points only if its "
        "settings have [model_points].",
        example=f"{RUN} reserves.xlsx --policies",
    )
    export.add_argument(
        "--policies",
        action="store_true",
        help="add a sheet that lists the policies in force, with their reserves. Excel holds "
        "about a million rows, and so many take some minutes to write",
    )

    serve = command(
        "projects",
        "serve",
        "CONFIG",
        does="run the valuation on a schedule, such as every month",
        more="It needs a server of Prefect, the program that schedules and monitors the runs, with "
        "its address in PREFECT_API_URL. It keeps going until you stop it.",
        example='mybook/valuation.toml --cron "0 6 1 * *" --date last_month_end',
    )
    serve.add_argument(
        "--cron",
        metavar="EXPR",
        required=True,
        help='when to run, as minute, hour, day, month and weekday; "0 6 1 * *" means 06:00 on the '
        "first of every month",
    )
    serve.add_argument(
        "--timezone",
        default="UTC",
        help="the time zone of the schedule, such as Europe/Zurich; UTC by default",
    )
    serve.add_argument(
        "--name",
        help="the name under which Prefect lists the schedule (its deployment); by default it is "
        "made from the path of CONFIG",
    )

    for dated in (run, check, preview, quote, serve):
        dated.add_argument(
            "--date",
            metavar="D",
            help="the valuation date, in place of the one in the settings: a date such as "
            "2025-12-31, or today, last_month_end, last_quarter_end or last_year_end",
        )
    for running in (demo, run):
        running.add_argument(
            "--direct",
            action="store_true",
            help="run without Prefect, the program that otherwise records each step. It starts "
            "sooner, and the figures and checks are the same",
        )
    for answering in (demo, run, preview, diff):
        answering.add_argument(
            "--json", action="store_true", help="print the results as JSON, for another program"
        )
    return top


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    debug = bool(os.environ.get("LIFERESERVE_DEBUG"))
    if argv is None:
        _set_up_process(debug, arguments.command)
    try:
        module = import_module(f".{arguments.module}", __package__)
        status: int = getattr(module, arguments.command)(arguments)
    except InputError as error:
        return _fail(2, error.faults, arguments)
    except CheckFailed as error:
        return _fail(1, error.args, arguments)
    except (Damaged, RunError) as error:
        return _fail(3, [str(error)], arguments)
    except KeyboardInterrupt:
        return _fail(3, ["interrupted"], arguments)
    except Exception as error:
        if debug:
            raise
        return _fail(3, [_unforeseen(error)], arguments)
    return status


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warning = "Warning: " if record.levelno == logging.WARNING else ""
        with suppress(OSError), progress.above_the_bar():  # progress is not worth a run
            say(warning + record.getMessage(), to_stderr=True)


def _set_up_process(debug: bool, command: str) -> None:
    # Importing the libraries makes millions of objects and hardly any garbage. Collecting it less
    # often saves a tenth of a small run. A program that imports lifereserve keeps its own setting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # or the process would spend half a second on them as it ends
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tasks share the cores themselves
    log = logging.getLogger("lifereserve")
    terminal = _Terminal()
    terminal.addFilter(lambda record: debug or record.name == log.name)  # not each step's details
    log.addHandler(terminal)
    level = logging.WARNING if command in ("check", "quote", "diff") else logging.INFO
    log.setLevel(logging.DEBUG if debug else level)
    log.propagate = False
    on_terminal = sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    progress.draws_bars = bool(on_terminal) and log.level == logging.INFO
    if not debug and command != "serve":
        # Prefect would print a traceback for every refused input. Its server still gets the logs.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if sys.stdout:
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # A service manager, a closed terminal and Ctrl-Break stop a run as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # not under `nohup`
            signal.signal(number, signal.default_int_handler)


def _unforeseen(error: Exception) -> str:
    cause = f"{type(error).__name__}: {(str(error).splitlines() or [''])[0]}"
    for words, trouble in NO_ROOM.items():
        if re.search(words, str(error), re.IGNORECASE):
            return f"{trouble} and run again. Published runs are untouched"
    if isinstance(error, PermissionError):
        return f"{cause}; check your rights there, and close any program that has the file open"
    if isinstance(error, MemoryError):
        return "there is not enough memory; give a large portfolio as plain CSV, or split it"
    if "Out of Memory" in str(error):
        return f"{cause}; raise memory_limit, or lower threads, under [compute]"
    return f"{cause}; set LIFERESERVE_DEBUG=1 to see where"


def _fail(status: int, faults: Sequence[str], arguments: argparse.Namespace) -> int:
    for first, *others in map(lines_of, faults):
        say(f"error: {first}", *others, to_stderr=True)
    if getattr(arguments, "json", False):
        say_json({"status": "failed", "errors": list(faults)}, indent=None)
    return status
