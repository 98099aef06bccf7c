"""Assumptions that differ from the previous run's, and an extract that does not."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .... import sql
from ....actuarial.projection.assumptions import Curve
from ....engine.job import Job
from ....readers.settings.config import Config
from ....readers.warning_codes import coded
from . import Finding, warning
from .previous_run import Previous

READING = ("units", "age_rule", "defaults", "filter")
OF_THE_NET_RESERVE = ("tables.", "bases.", "products.", "booking.due_today")
CURVE_MOVE = 0.01
"""A market's curve moves every month, but hardly ever by this much at ten years."""
RATE_MOVE = 0.2
"""Nor does a rate of exchange move by this share, unless it is mistyped."""
MOST_NAMED = 8
InputHashes = Mapping[str, Mapping[str, str]]


def changed_inputs(
    con: sql.Connection, job: Job, settings: list[str], hashes: InputHashes, previous: Previous
) -> Iterator[Finding]:
    """`settings` are the `changed_settings`."""
    since = f"since the run of {previous.day}"
    same = sorted(hashes["portfolio"].values()) == sorted(previous.hashes("portfolio").values())
    text = (
        f"{job.portfolio.source}: the extract has not changed {since}, not by a byte; check that "
        f"it is the one of {job.day}"
    )
    yield Finding("unchanged", text, float(same))
    changes = [*settings, *_curves(con, job, previous), *_exchange_rates(con, job, previous)]
    if changes:
        more = f"; and {len(changes) - MOST_NAMED:,} more" * (len(changes) > MOST_NAMED)
        text = (
            f"{since}, assumptions have changed: {'; '.join(changes[:MOST_NAMED])}{more}. Check "
            "that this is meant; `lifereserve diff` gives the effect of each"
        )
        yield warning(coded("assumptions-changed", text))


def changed_settings(config: Config, hashes: InputHashes, previous: Previous) -> list[str]:
    """Each setting that moves a reserve and has changed, in words that start with its key."""
    before = _assumed(previous.config, previous.hashes("tables"))
    return list(_differences("", before, _assumed(config, hashes["tables"])))


def _assumed(config: Config, hashes: Mapping[str, str]) -> dict[str, Any]:
    """What moves a reserve. A table's file counts by its bytes, and not by its name."""
    assumed = config.model_dump(
        mode="json", include={"tables", "bases", "products", "booking", "best_estimate", "treaties"}
    )
    assumed["portfolio"] = config.portfolio.model_dump(mode="json", include=set(READING))
    assumed["booking"]["due_today"] = config.booking.due_today or "unpaid"
    for loads in filter(None, (basis["expenses"] for basis in assumed["bases"].values())):
        loads["gamma_paid_up"] = loads["gamma_paid_up"] or 0.0
    for table in assumed["tables"].values():
        del table["last_age"]  # which only confirms
        for file in filter(None, (table, table["improvement"])):
            if file["source"] in hashes:
                file["source"] = _File(file["source"], hashes[file["source"]])
    if assumed["best_estimate"]:
        del assumed["best_estimate"]["life_shocks"], assumed["best_estimate"]["forecast"]
    return assumed


class _File:
    def __init__(self, name: str, digest: str) -> None:
        self.name, self.digest = name, digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _File) and other.digest == self.digest

    def __str__(self) -> str:
        return f"{self.name} ({self.digest[:8]})"


def _differences(key: str, before: Any, now: Any) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        # A new table, basis or product changes nothing until something uses it.
        named = key in ("tables", "bases", "products")
        for name in [n for n in before | now if not named or (n in before and n in now)]:
            yield from _differences(f"{key}.{name}".lstrip("."), before.get(name), now.get(name))
    elif before != now and key != "best_estimate":  # to have one or not moves no reserve
        yield f"{key} from {_shown(before)} to {_shown(now)}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        given = (f"{key} = {_shown(item)}" for key, item in value.items() if item)
        return f"{{{', '.join(given)[:80]}}}"
    return "none" if value is None else str(value)[:100]


def _curves(con: sql.Connection, job: Job, previous: Previous) -> Iterator[str]:
    if not job.best_estimate or "curves" not in previous.tables:
        return
    stored = con.execute(
        "select curve, list(maturity order by maturity), list(spot order by maturity) "
        f"from {previous.tables['curves']} group by all order by all"
    )
    for name, *points in stored.fetchall():
        if name in job.best_estimate.curves:
            curves = Curve(*points), job.best_estimate.curves[name]
            before, now = (curve.discount(np.array([10.0]))[0] ** -0.1 - 1 for curve in curves)
            if abs(now - before) > CURVE_MOVE:
                yield f"the ten-year rate of curves.{name} from {before:.2%} to {now:.2%}"


def _exchange_rates(con: sql.Connection, job: Job, previous: Previous) -> Iterator[str]:
    if "exchange_rates" in previous.tables:
        for code, before in con.execute(f"from {previous.tables['exchange_rates']}").fetchall():
            if abs((now := job.exchange_rates.get(code, before)) / before - 1) > RATE_MOVE:
                yield f"the rate of {code} from {before:g} to {now:g}"
