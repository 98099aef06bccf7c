"""How far the grouped reserve is from the exact one, relative to the total."""

import shutil
from pathlib import Path
from typing import Any

from lifereserve import sql
from lifereserve.flows.ingest import ingest
from lifereserve.flows.value import value_each_policy
from lifereserve.readers.settings.project import Project

from .books import ENDOWMENTS, SWISS, Rows, basis, book, project

PAPERS_BASIS = SWISS.replace("1988-93", "1939-44") + basis()
MODES = {
    "classic, no zones": 'mode = "classic"\nzones = "none"',
    "classic, the paper's zones": 'mode = "classic"',
    "certified": "",
}
MEASURES = """
with policies as (select sum(reserve_exact)::double as exact from policy_reserves)
select
    count(*),
    sum(policies_exact),
    sum(reserve_f) / exact - 1,
    sum(reserve_f_upper - reserve_f_lower) / 2 / exact,
    max(abs(reserve_f / reserve_exact - 1)) filter (abs(reserve_exact) > 1e-5 * exact),
    exact between sum(reserve_f_lower) and sum(reserve_f_upper)
from group_reserves, policies
group by exact
"""


def _measure(config: Path) -> dict[str, str]:
    opened = Project.open(config)
    job = ingest(config.parent / "job", opened.config, opened.inputs)
    value_each_policy(job)
    with job.space.results() as con:
        groups, carried, error, width, worst, inside = sql.rows(con, MEASURES)[0].values()
    shutil.rmtree(job.space.folder)
    if not inside:
        raise SystemExit("the exact reserve lies outside its interval")
    return {
        "Groups": f"{groups:,}",
        "Error": f"{error:+.1e}",
        "Half-width": f"{width:.1e}",
        "Worst group": f"{worst:.1e}",
        "Carried exactly": f"{carried:,}",
    }


def modes(folder: Path, size: int) -> Rows:
    books: dict[str, dict[str, Any]] = {
        "endowments to 65": {"mix": ENDOWMENTS, "end_age": 65},
        "endowments to 85": {"mix": ENDOWMENTS},
        "mixed": {},
    }
    for name, options in books.items():
        project(folder, book(size // 100, **options))
        for mode, settings in MODES.items():
            config = project(folder, None, f"{PAPERS_BASIS}[f_method]\n{settings}")
            yield {"Book": name, "Mode": mode} | _measure(config)


def groups_as_the_book_grows(folder: Path, size: int) -> Rows:
    for policies in (size // 1000, size // 100, size // 10):
        project(folder, book(policies))
        for interest in (-0.005, 0.0, 0.025):
            measured = _measure(project(folder, None, SWISS + basis(interest=interest)))
            del measured["Carried exactly"]
            yield {"Policies": f"{policies:,}", "Interest": f"{interest:.1%}"} | measured
