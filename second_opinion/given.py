"""The accounts of a row with a given reserve, whose due dates are gone through one by one."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from math import inf

from . import timing
from .accounts import Items, treaties_of
from .contract import SINGLE
from .history import Exit, Row, Run
from .policy import in_months, premium_months, product_of
from .reinsurance import on_original_terms

SOURCES = "sources.given + sources.exchange_rates + sources.treaties"


class Given:
    """The row has a given reserve in the first of the runs that books it."""

    def __init__(
        self,
        rows: tuple[Row | None, Row | None],
        exits: Sequence[Exit],
        runs: tuple[Run, Run],
        years: float,
    ) -> None:
        statuses = [row.results["status"] if row else None for row in rows]
        self.old = rows[0] if statuses[0] == "given" else None
        self.new = rows[1] if statuses[1] in ("given", "in_force") else None
        row = self.old or self.new
        assert row
        self.row, self.run, self.years = row, runs[self.old is None], years
        self.exits = [] if self.new else exits
        self.first, self.last = (run.day for run in runs)
        self.fresh = not self.old and statuses[0] != "quarantined"
        if self.exits:
            costed = any(x.amount is not None or x.reason == "other_exits" for x in self.exits)
        else:
            costed = bool(self.new) or statuses[1] == "quarantined"
        self.unexplained = not costed

    def accounts(self) -> tuple[Items, Items]:
        """The gross items and the ceded ones."""
        terms, count = self.row.terms, self.row.terms["count"]
        premiums = (terms["premium"] or 0) * (1 if count is None else count) * self._years_paid()
        paid = sum(x.amount or 0 for x in self.exits) * self.row.results["exchange_rate"]
        old, new = (row.results if row else defaultdict(float) for row in (self.old, self.new))
        treaties = treaties_of(self.row, False, self.run)

        def side(reserve: str, share: float, commission: float) -> Items:
            rise = new[reserve] - old[reserve]
            floor = -share * new["floor_addition"]
            items: Items = defaultdict(float)
            items["accounts.premiums"], items["accounts.change_in_reserve"] = share * premiums, rise
            items["accounts.expenses"], items["sources.expenses"] = commission, -commission
            items["sources.floor"] = floor
            items[SOURCES] = share * (premiums - paid) - rise - floor
            if self.exits:
                items[f"claims.{self.exits[0].reason}"] = share * paid
            return items

        commission = premiums * sum(treaty.share * treaty.commission for treaty in treaties)
        ceded = side("reserve_ceded", on_original_terms(treaties), commission)
        return side("reserve_booked", 1, 0), ceded

    def _years_paid(self) -> float:
        """How many yearly premiums fell due."""
        terms, end = self.row.terms, self.last
        if terms["paid_up"] or not (self.new or self.exits):
            return 0
        if self.exits:
            end = min(max(self.first, *(x.day for x in self.exits)), self.last)
        stayed = (end - self.first).days / ((self.last - self.first).days or 1) if self.old else 1
        term = in_months(terms["term"]) or inf
        months = premium_months(terms, product_of(terms, self.run.config)) or term
        if terms["duration"] is None:
            return self.fresh if months == SINGLE else stayed * self.years
        k = 1 if months == SINGLE else terms["frequency"] or 1
        due = self._due_by_date(k, end) if terms["issue_date"] else self._due_by_duration(k, stayed)
        return sum(0 <= 12 * n < k * min(months, term) for n in due) / k

    @property
    def _paid_today(self) -> bool:
        return bool(self.run.config["booking"]["due_today"] == "paid")

    def _due_by_date(self, k: int, end: date) -> range:
        """The numbers of the instalments within the stay, counted from 0 at issue."""
        issued = self.row.terms["issue_date"]
        before, after = (
            timing.period_by_date(issued, day, k, self._paid_today).payments_made
            for day in (self.first, end)
        )
        is_new = self.fresh and issued >= timing.months_after(self.first, -3)
        return range(0 if is_new else before, after)

    def _due_by_duration(self, k: int, stayed: float) -> range:
        opening = self.row.terms["duration"] - (0 if self.old else self.years)
        closing = self.new.terms["duration"] if self.new else None
        closing = opening + self.years if closing is None else closing
        before, after = (
            timing.period_by_duration(timing.snapped(years, 12), k, self._paid_today).payments_made
            for years in (opening, opening + stayed * (closing - opening))
        )
        is_new = self.fresh and closing <= self.years + 0.25
        return range(0 if is_new else before, after)
