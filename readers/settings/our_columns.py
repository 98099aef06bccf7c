"""A project's settings for rows that have our own column names, in place of its portfolio."""

from collections.abc import Collection, Iterable, Mapping

from ..files.names import fold
from ..portfolio.columns import COLUMNS, TIMES
from .balance_sheet import RETENTION_SHARES, TreatySettings
from .portfolio import PortfolioSettings


def for_our_columns(
    given: PortfolioSettings, columns: Collection[str], label: str, carry: Iterable[str] = ()
) -> PortfolioSettings:
    """The settings that describe the portfolio's files, such as their headers, are left out."""
    kept = {name: getattr(given, name) for name in ("defaults", "on_invalid", "age_rule")}
    defaulted = given.defaults.keys() - set(columns)
    for setting in ("units", "values"):  # which a default is written in, like a file's cell
        kept[setting] = {n: x for n, x in getattr(given, setting).items() if n in defaulted}
    kept["units"] |= {name: "years" for name in TIMES if name in columns}
    if "interest" in columns and "interest" in given.values:  # which has settled that 0 is a rate
        kept["values"]["interest"] = {"0": "0"}
    ours = set(map(fold, COLUMNS))
    for setting, listed in (("carry", [*given.carry, *carry]), ("ignore", given.ignore)):
        kept[setting] = [header for header in listed if fold(header) not in ours]
    shared = "ceded_share" in columns and "ceded_share" in given.optional_columns
    return PortfolioSettings(path=label, columns={"ceded_share": "ceded_share" * shared}, **kept)


def for_published_treaties(
    treaties: Mapping[str, TreatySettings], cells: Iterable[str | None]
) -> dict[str, TreatySettings]:
    """The treaties, each covering the rows that name it in these `cells` of a column `treaties`."""
    lists = sorted(set(filter(None, cells)))
    return {
        name: treaty.model_copy(
            update={"covers": {"treaties": [name, *(x for x in lists if name in x.split(", "))]}}
        )
        for name, treaty in treaties.items()
    }


def for_published_lives(treaties: Mapping[str, TreatySettings]) -> dict[str, TreatySettings]:
    """The treaties for some of a run's rows, which keep their shares of their lives' retentions."""
    return {
        name: treaty.model_copy(update={"retention_by": treaty.retention_by and RETENTION_SHARES})
        for name, treaty in treaties.items()
    }
