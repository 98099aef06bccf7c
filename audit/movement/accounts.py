"""The accounts and the sources of surplus of the book and its segments, from `entries`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ... import sql
from ...readers.actuals import Actuals
from ...report.accounts_lines import ACCOUNTS, CLAIMS, INCOME, SOURCES

Segment = tuple[str | None, ...]
Items = defaultdict[str, Decimal]
MILLIONTH = Decimal("0.000001")


class Accounts:
    def __init__(self, con: sql.Connection, reinsured: bool, actuals: Actuals | None) -> None:
        self.reinsured, self.actuals = reinsured, actuals
        self.gross = defaultdict[Segment, Items](lambda: defaultdict(Decimal))
        self.ceded = defaultdict[Segment, Items](lambda: defaultdict(Decimal))
        sums = con.execute(
            "select segment, item::text, sum(gross), sum(ceded) "
            "from entries join segments using (number) group by all"
        )
        for segment, item, gross, ceded in sums.fetchall():
            self.gross[tuple(segment)][item], self.ceded[tuple(segment)][item] = gross, ceded
        if actuals:
            self._take_from_the_ledger(con, actuals)

    def _take_from_the_ledger(self, con: sql.Connection, actuals: Actuals) -> None:
        """The ledger has no segments, so what it differs by is shared out among them."""
        sizes = con.execute(
            "select segment, abs(sum(reserves)), sum(policies) from segments group by 1 order by 1"
        ).fetchall() or [([], 0, 0)]
        by_reserve, by_policies = ({tuple(s[0]): Decimal(s[k]) for s in sizes} for k in (1, 2))
        ours = _added(self.gross)
        earned = actuals.investment_income - ours["accounts.investment_income"]
        for segment, share in _shared(earned, by_reserve):
            self.gross[segment]["accounts.investment_income"] += share
            self.gross[segment]["sources.interest"] += share
        saved = ours["accounts.expenses"] - actuals.expenses
        for segment, share in _shared(saved, by_policies):
            self.gross[segment]["accounts.expenses"] -= share
            self.gross[segment]["sources.expenses"] += share

    def of(self, segment: Segment | None) -> dict[str, Any]:
        """A segment's figures, or the book's."""
        gross, ceded = (
            _added(side) if segment is None else side[segment] for side in (self.gross, self.ceded)
        )
        retained = defaultdict(Decimal, {n: gross[n] - ceded[n] for n in {*gross, *ceded}})
        return _statement(gross) | {
            "ceded": _statement(ceded) if self.reinsured else None,
            "retained": _statement(retained) if self.reinsured else None,
        }

    def against_the_ledger(self) -> dict[str, Any] | None:
        """How far the ledger's premiums and claims are from ours."""
        if not self.actuals:
            return None
        accounts = self.of(None)["accounts"]
        ours = {"premiums": accounts["premiums"], "claims": sum(accounts["claims"].values())}
        return {
            name: {"ledger": booked, "ours": amount, "difference": booked - amount}
            for name, amount in ours.items()
            if (booked := getattr(self.actuals, name)) is not None
        }


def _added(by_segment: Mapping[Segment, Items]) -> Items:
    total: Items = defaultdict(Decimal)
    for items in by_segment.values():
        for item, amount in items.items():
            total[item] += amount
    return total


def _shared(amount: Decimal, sizes: Mapping[Segment, Decimal]) -> Iterator[tuple[Segment, Decimal]]:
    """Shares in proportion to the sizes, or else equal ones, that add up exactly."""
    sizes = sizes if any(sizes.values()) else dict.fromkeys(sizes, Decimal(1))
    whole, so_far, given = sum(sizes.values()), Decimal(0), Decimal(0)
    for segment, size in sizes.items():
        so_far += size
        share = (amount * (so_far / whole)).quantize(MILLIONTH) - given
        given += share
        yield segment, share


def _statement(items: Items) -> dict[str, Any]:
    """The surplus is reached twice: from the accounts, and from the sources."""
    claims = {name: items[f"claims.{name}"] for name in CLAIMS}
    lines = {name: items[f"accounts.{name}"] for name in ACCOUNTS if name != "claims"}
    surplus = sum(x if name in INCOME else -x for name, x in lines.items()) - sum(claims.values())
    sources = {name: items[f"sources.{name}"] for name in SOURCES}
    return {
        "accounts": {name: lines.get(name, claims) for name in ACCOUNTS} | {"surplus": surplus},
        "sources": sources,
        "difference": surplus - sum(sources.values()),
    }
