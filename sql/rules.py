"""The input rules of `ingest/rules.toml`, as SQL."""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple

from . import literal

SUFFIXES = {1: "", 2: "_2", 3: "_3"}
INDENT = "\n" + 16 * " "


class Rule(NamedTuple):
    """`when` and `says` are SQL."""

    name: str
    column: str
    when: str
    says: str


@cache
def records() -> dict[str, dict[str, Any]]:
    return tomllib.loads((Path(__file__).parent / "ingest/rules.toml").read_text(encoding="utf-8"))


def rules(stand_ins: Mapping[str, str], priced: bool, projected: bool = False) -> Iterator[Rule]:
    """The rules of the reserves, or else of the best estimate, for each life.

    `stand_ins` names the columns that a file has in place of ours.
    """
    for name, record in records().items():
        applies = (priced or "priced" not in record) and projected == ("projected" in record)
        for life in record.get("lives", [1]) if applies else ():
            column, when, says = (
                record[key].replace("#", SUFFIXES[life]) for key in ("column", "when", "says")
            )
            pieces = [
                literal(text) + (f" || {value}" if value else "")
                for text, value, _, _ in Formatter().parse(says)
            ]
            yield Rule(
                name + SUFFIXES[life],
                stand_ins.get(column, column),
                when.replace("\n", INDENT),
                f"{INDENT}|| ".join(pieces),
            )
