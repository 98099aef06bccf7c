"""Running a project, or the `diff` of its two runs, on a copy of the code with one bug in it."""

import multiprocessing
import shutil
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
LIBRARIES = [
    "duckdb",
    "great_expectations",
    "matplotlib.figure",
    "scipy.optimize",
    "pyarrow.parquet",
]


class Bug(NamedTuple):
    """`old` stands once in `file`, and gives way to `new`. `book` names the project to run."""

    name: str
    file: str
    old: str
    new: str
    book: str = "dates"


class Result(NamedTuple):
    """`why` names the failed suites, or the error.

    `status` is the run's, or `stopped` if it ended in an error, or `overridable` if only checks on
    the data failed, since a user may accept those.
    """

    status: str
    why: str


def bugs() -> list[Bug]:
    records = tomllib.loads((ROOT / "mutants/bugs.toml").read_text(encoding="utf-8"))
    return [Bug(name, **record) for name, record in records.items()]


def planted(bug: Bug, text: str) -> str:
    if text.count(bug.old) != 1:
        raise ValueError(f"{bug.name}: its text stands {text.count(bug.old)} times in {bug.file}")
    return text.replace(bug.old, bug.new)


def compile_projection() -> None:
    import pandas as pd

    import lifereserve as lr

    policy = {"policy_id": 1, "product": "whole_life", "entry_age": 40, "duration": 1}
    basis = lr.Basis(lr.load_table("builtin:ch-1988-93-male"), 0.02)
    policies = pd.DataFrame([policy | {"sum_insured": 1}])
    lr.value_policies(policies, basis, best_estimate={}, curves={"flat": {"rate": 0.02}})


def run_with(bug: Bug | None, config: Path) -> Result:
    """Each run has a process of its own, forked from one that has loaded only the libraries."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with TemporaryDirectory() as name, ProcessPoolExecutor(1, context) as pool:
        code, project = Path(name) / "lifereserve", Path(name) / "project"
        for marker in ROOT.glob("*/__init__.py"):
            shutil.copytree(marker.parent, code / marker.parent.name)
        shutil.copy(ROOT / "__init__.py", code)
        shutil.copytree(config.parent, project)
        if bug:
            path = code / bug.file
            path.write_text(planted(bug, path.read_text(encoding="utf-8")), encoding="utf-8")
        return pool.submit(_run, name, project / config.name).result()


def _run(folder: str, config: Path) -> Result:
    for name in [name for name in sys.modules if name.split(".")[0] == "lifereserve"]:
        del sys.modules[name]
    sys.path.insert(0, folder)
    import lifereserve
    from lifereserve.readers.errors import CheckFailed

    try:
        if config.parent.joinpath("exits.csv").exists():
            old, new = sorted(config.parent.glob("store/runs/*"))
            files = (config.with_name(name) for name in ("exits.csv", "ledger.txt"))
            lifereserve.open_run(old).diff(new, "branch", *files)
            return Result("published", "")
        figures = lifereserve.run(config, direct=True).figures()
    except CheckFailed as failure:
        return Result("failed", "second_opinion" if "opinion" in failure.args[0] else "totals")
    except Exception as error:
        return Result("stopped", f"{type(error).__name__}: {str(error).splitlines()[0][:80]}")
    suites = dict.fromkeys(check["suite"] for check in figures["failed_checks"])
    status = "overridable" if [*suites] == ["data"] else figures["status"]
    return Result(status, ", ".join(suites))
