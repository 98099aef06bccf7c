"""The commands' arguments and exit statuses. Each command imports only what it needs."""

import argparse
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

from ..engine import progress
from ..expectations import Damaged
from ..readers.errors import CheckFailed, InputError, RunError
from .output import say, say_json

EPILOG = "exit status: 0 success; 1 a check failed; 2 bad input or usage; 3 anything else"
DATE_HELP = "2025-12-31, today, last_month_end, last_quarter_end or last_year_end"
TERMS = {
    "product": "a built-in product, or one of the configuration's",
    "entry_age": "the first life's age at issue",
    "sum_insured": "or the yearly annuity; 100000 by default",
    "term": "in years; leave it out for life",
    "premium_term": "in years; 1 is a single premium",
    "basis": "needed if there are several",
    "sex": "needed if the basis has a table for each",
    "frequency": "payments a year: 1, 2, 4 or 12",
    "deferral": "years to an annuity's first payment",
    "guarantee": "years for which an annuity is certain",
    "reversion": "the second life's share of an annuity",
    "extra_mortality": "0.5 raises the first life's rates by half",
    "bonus": "a further paid-up sum",
    "premium": "the yearly gross premium really charged",
    "joint_cover": "first_death or last_survivor",
    **dict.fromkeys(["entry_age_2", "sex_2"], "of a second life"),
    **dict.fromkeys(["entry_age_3", "sex_3"], "of a third life"),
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
    top = argparse.ArgumentParser(
        "lifereserve", description="Validated life-insurance reserves.", epilog=EPILOG
    )
    top.add_argument("--version", action="version", version=version("lifereserve"))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(module: str, name: str, does: str, *paths: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=does, description=does, epilog=EPILOG)
        added.set_defaults(module=module)
        for path in paths:
            added.add_argument(path.lower(), metavar=path, type=Path)
        return added

    demo = command("projects", "demo", "write a synthetic demo project and run it")
    demo.add_argument("dir", metavar="DIR", type=Path, nargs="?", default=Path("lifereserve-demo"))
    init = command("projects", "init", "write a small commented project to start from", "DIR")
    example = init.add_mutually_exclusive_group()
    example.add_argument(
        "--months", action="store_true", help="write two synthetic month-ends instead"
    )
    example.add_argument(
        "--insurer",
        action="store_true",
        help="write a synthetic insurer instead, with tariffs, riders, currencies and treaties",
    )
    run = command("projects", "run", "value, validate and publish", "CONFIG")
    run.add_argument("--force", action="store_true", help="compute even if nothing has changed")
    run.add_argument(
        "--accept", metavar="REASON", help="publish in spite of failed checks on the data"
    )
    check = command("inspection", "check", "say how the inputs are understood", "CONFIG")
    preview = command(
        "previewing", "preview", "show the totals quickly, without checks or a store", "CONFIG"
    )
    preview.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a setting, such as 'bases.*.interest=0.0225', and show the difference",
    )
    table = command("inspection", "table", "print a table's commutation columns")
    table.add_argument("source", metavar="SOURCE", help="a file, builtin:NAME or soa:ID")
    table.add_argument("--interest", metavar="I", type=float, required=True, help="0.025 for 2.5%%")
    table.add_argument("--entry-age", metavar="X", type=int, help="follow a life from this age")
    table.add_argument(
        "--year",
        metavar="Y",
        type=int,
        help="on a generational table, the year of the rates or of entry",
    )
    table.add_argument("--csv", action="store_true", help="print CSV, with all digits")
    table.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="a setting of [tables.NAME], such as column=qx or filter.Year=2021",
    )
    quote = command("quoting", "quote", "print one contract's values, year by year", "CONFIG")
    for name, meaning in TERMS.items():
        needed = name in ("product", "entry_age")
        quote.add_argument(
            f"--{name.replace('_', '-')}", metavar="X", required=needed, help=meaning
        )
    quote.set_defaults(sum_insured="100000")
    quote.add_argument("--output", metavar="FILE", type=Path, help="write a .csv or .xlsx file")
    command("stored", "runs", "list a store's runs, failed ones too", "STORE")
    sign = command("signing", "sign", "make a run the official one of its date", "RUN_DIR")
    sign.add_argument("--by", metavar="NAME", required=True, help="who signs")
    sign.add_argument("--reason", metavar="TEXT", default="", help="why, for the store's log")
    withdraw = command("signing", "withdraw", "take a run out of the history", "RUN_DIR")
    withdraw.add_argument("reason", metavar="REASON", help="why, for the store's log")
    withdraw.add_argument("--by", metavar="NAME", default="", help="by default, your login")
    explain = command("stored", "explain", "follow one reserve back to its input row", "RUN_DIR")
    explain.add_argument("policy_id", metavar="POLICY_ID")
    diff = command(
        "stored", "diff", "show the movement and the accounts between two runs", "OLD", "NEW"
    )
    diff.add_argument(
        "--threshold",
        metavar="SHARE",
        type=float,
        help="exit 1 if the net or booked reserve moved by more than this share; 0.01 is 1%%",
    )
    diff.add_argument(
        "--by", metavar="COLUMN", action="append", default=[], help="also by this portfolio column"
    )
    diff.add_argument(
        "--exits", metavar="FILE", type=Path, help="policy, date, reason and any amount of exits"
    )
    diff.add_argument(
        "--actuals", metavar="FILE", type=Path, help="the ledger's investment income and expenses"
    )
    diff.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="a setting of [exits], such as columns.date=Abgang or values.reason.T=death",
    )
    diff.add_argument(
        "--output", metavar="FILE", type=Path, help="write .html, .xlsx or, by policy, .parquet"
    )
    verify = command("stored", "verify", "check a run's files against their hashes", "RUN_DIR")
    verify.add_argument("--recompute", action="store_true", help="also value it again, and compare")
    verify.add_argument("--threads", metavar="N", type=int, help="threads to recompute with")
    command(
        "stored",
        "export",
        "write a run as an .xlsx workbook, or its model points as .csv or .parquet",
        "RUN_DIR",
        "FILE",
    )
    serve = command("projects", "serve", "run on a schedule, on a Prefect server", "CONFIG")
    serve.add_argument("--cron", metavar="EXPR", required=True, help='such as "0 6 1 * *"')
    serve.add_argument("--timezone", default="UTC", help="of the schedule; UTC by default")
    serve.add_argument("--name", help="of the deployment; by default from the file's path")
    for dated in (run, check, preview, quote, serve):
        dated.add_argument("--date", metavar="D", help=f"the valuation date: {DATE_HELP}")
    for running in (demo, run):
        running.add_argument("--direct", action="store_true", help="the same run without Prefect")
    for answering in (demo, run, preview, diff):
        answering.add_argument("--json", action="store_true", help="print one JSON object")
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
    log = logging.getLogger("lifereserve")
    terminal = _Terminal()
    terminal.addFilter(lambda record: debug or record.name == log.name)  # not each step's details
    log.addHandler(terminal)
    log.setLevel(
        logging.DEBUG
        if debug
        else logging.WARNING
        if command in ("check", "quote", "diff")
        else logging.INFO
    )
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
    if "Out of Memory" in str(error):
        return f"{cause}; raise memory_limit, or lower threads, under [compute]"
    return f"{cause}; set LIFERESERVE_DEBUG=1 to see where"


def _fail(status: int, faults: Sequence[str], arguments: argparse.Namespace) -> int:
    say(*(f"error: {fault}" for fault in faults), to_stderr=True)
    if getattr(arguments, "json", False):
        say_json({"status": "failed", "errors": list(faults)}, indent=None)
    return status
