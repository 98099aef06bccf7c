"""The registry of results, `dictionary.toml`, which says what each table and column is."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

POLICIES = "policy_reserves"


class Amount(NamedTuple):
    """The top of the registry explains these."""

    meaning: str
    label: str = ""
    title: str = ""
    role: str = "part"
    needs: str = ""
    shown_in: Sequence[str] = ()
    may_be_null: bool = False
    tolerance: str = ""
    total: str = ""


@cache
def _registry() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def amounts() -> dict[str, Amount]:
    return {name: Amount(**entry) for name, entry in _registry()["amounts"].items()}


def label(name: str) -> str:
    """What a reader is shown for an amount, or for another figure."""
    return (name in amounts() and amounts()[name].label) or str(_registry()["labels"][name])


def labels(shown_in: str) -> dict[str, str]:
    """The amounts of one of the lists that readers are shown, with their labels."""
    return {name: amount.label for name, amount in amounts().items() if shown_in in amount.shown_in}


def tables() -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = _registry()["tables"]
    return entries


@cache
def columns_of(table: str) -> dict[str, str]:
    """Each column that a table can have, with its meaning."""
    meanings: dict[str, str] = {}
    for name, text in tables()[tables()[table].get("columns_of", table)]["columns"].items():
        if name == "AMOUNTS":
            summed = table != POLICIES
            meanings |= {n: (summed and a.total) or a.meaning for n, a in amounts().items()}
        else:
            meanings[name] = text or _registry()["shared"].get(name) or columns_of(POLICIES)[name]
    return meanings


def money_columns(table: str) -> set[str]:
    return {*tables()[table]["money"], *amounts()}


def tolerance(table: str, column: str) -> str:
    """SQL for how far rounding may move a figure. The registry explains its placeholders."""
    entry = tables()[table]
    kinds = [kind for kind, columns in entry.get("tolerances", {}).items() if column in columns]
    if table == POLICIES and column in amounts():
        kinds.append(amounts()[column].tolerance)
    kind = next(filter(None, kinds), entry.get("tolerance", "factor"))
    return str(_registry()["tolerances"][kind])
