"""What the forecast and the risk margin add to a run that has the life shocks."""

from pathlib import Path

from .books import BEST_ESTIMATE, SWISS, Rows, against, agree, basis, book, project, with_settings
from .command import in_turns, run

SHOCKS = f"{SWISS}{basis()}surrender_deduction = 0.05\n{BEST_ESTIMATE}life_shocks = true\n"


def with_a_margin(folder: Path, size: int) -> Rows:
    """The largest book is run once, for its memory."""
    shocks = project(folder / "book", book(size // 10), SHOCKS)
    without, made = in_turns(folder, [shocks, with_settings(shocks, "margin", "[risk_margin]")])
    agree(made.figures["best_estimate"], without.figures["best_estimate"], 0, "the best estimate")
    name = f"{size // 10:,} policies with the forecast and the margin"
    row = against(name, made.seconds, "the life shocks alone", without.seconds)
    yield row | {"Peak GiB": f"{made.gibibytes:.1f}"}
    large = run(project(folder / "large", book(size), SHOCKS + "[risk_margin]"))
    row = against(f"{size:,} policies, likewise", large.seconds, "the row above", made.seconds)
    yield row | {"Peak GiB": f"{large.gibibytes:.1f}"}
