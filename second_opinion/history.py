"""What became of one policy between two runs: when it joined the book, and when and why it left.

It starts from the policy's row of `policy_reserves` in either run, which that run's own second
opinion has checked, and from its rows of the file of exits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from . import timing
from .mortality import Table
from .policy import Policy, RowValues, Settings, Unsound, place_in_time, policies, read_policy
from .stay import anniversary, moved


class Run(NamedTuple):
    config: Settings
    tables: Mapping[str, Table]

    @property
    def day(self) -> date:
        return date.fromisoformat(self.config["valuation_date"])

    def dated(self, terms: RowValues, day: date, duration: float) -> tuple[RowValues, Settings]:
        """A row and the settings on another day. Without an issue date, `duration` counts."""
        row = {**terms, "duration": None if terms["issue_date"] else duration}
        return row, {**self.config, "valuation_date": str(day)}

    def read(self, terms: RowValues, day: date, duration: float) -> Policy:
        row, config = self.dated(terms, day, duration)
        return read_policy(row, ["sex_2", "sex_3"], config, self.tables)


class Row(NamedTuple):
    """A published row: the `terms` that repeat the portfolio, and its other columns."""

    terms: RowValues
    results: RowValues


class Exit(NamedTuple):
    day: date
    reason: str
    amount: float | None


class Point(NamedTuple):
    """The policy at some time, with the monthly anniversaries that lie behind it."""

    policy: Policy
    month: int


class History:
    """The policy is in force in one of the runs at least. The period lasts so many `years`."""

    def __init__(
        self,
        rows: tuple[Row | None, Row | None],
        exits: Sequence[Exit],
        runs: tuple[Run, Run],
        years: float,
    ) -> None:
        before, after = (row.results["status"] if row else None for row in rows)
        self.old = rows[0] if before == "in_force" else None
        self.new = rows[1] if after == "in_force" else None
        row = self.old or self.new
        assert row
        self.row, self.run, self.runs, self.years = row, runs[self.old is None], runs, years
        self.policy = self.run.read(row.terms, self.run.day, row.terms["duration"])
        self.opening = row.terms["duration"] - (0 if self.old else years)
        self.closing = self.new.terms["duration"] if self.new else self.opening + years

        self.entry = None if self.old else self._entry(before)
        """How it joined the book, if it did."""
        bereaved = self._lost_a_life() and self.entry in (None, "new_business")
        self.exits = [
            listed
            for listed in exits
            if not self.new
            or (bereaved and listed.reason == "deaths" and listed.day <= runs[1].day)
        ]
        self.issued_and_bereaved = bereaved and not self.old
        if self.issued_and_bereaved:
            self.policy = _with_all_alive(self.policy)

        self.start = self.at(runs[0].day)
        if self.entry == "new_business":
            self.start = Point(moved(self.policy, anniversary(self.policy, 0)), 0)
        self.end, self.ending = self._end(after)
        """Where its stay ends, and why if it has left."""

    def _entry(self, status_before: str | None) -> str:
        if status_before == "quarantined":
            return "quarantine"
        issued, earliest = self.row.terms["issue_date"], timing.months_after(self.runs[0].day, -3)
        recent = issued >= earliest if issued else self.closing <= self.years + 0.25
        return "new_business" if recent else "taken_over"

    def _lost_a_life(self) -> bool:
        before, after = (row.terms if row else {} for row in (self.old, self.new))
        lives = "alive", "alive_2"
        return any(after.get(life) is False and before.get(life) is not False for life in lives)

    def at(self, day: date) -> Point:
        first, last = (run.day for run in self.runs)
        share = (day - first).days / ((last - first).days or 1)
        return self._after(day, self.opening + share * (self.closing - self.opening))

    @property
    def close(self) -> Point:
        return self._after(self.runs[1].day, self.closing)

    def _after(self, day: date, duration: float) -> Point:
        row, config = self.run.dated(self.row.terms, day, duration)
        time = place_in_time(row, config)[1]
        month = min(max(time[12].payments_made, 0), self.policy.contract.term)
        return Point(moved(self.policy, time), month)

    def _end(self, status_after: str | None) -> tuple[Point, str | None]:
        if self.new:
            return self.close if not self.old or self.at_the_close() else self.start, None
        if self.exits and self.exits[0].reason != "maturities":
            day = max(self.runs[0].day, *(listed.day for listed in self.exits))
            return self.at(min(day, self.runs[1].day)), self.exits[0].reason
        if not self.exits and status_after == "quarantined":
            return self.start, "quarantine"
        matured = self.close.policy.year == self.policy.contract.years
        if self.exits or matured or self.at_the_close("expired"):
            return self.close, "maturities"
        return self.start, "other_exits"

    def at_the_close(
        self, status: str = "in_force", terms: RowValues | None = None, run: Run | None = None
    ) -> Policy | None:
        """The policy on the new date, if it has that status there. By default it keeps its terms
        and its run's assumptions. Its premium is that of the year in which its row stood.
        """
        terms = terms or self.row.terms
        try:
            policy = (run or self.run).read(terms, self.runs[1].day, self.closing)
        except (Unsound, KeyError):  # which is a basis or product that the other run lacks
            return None
        if terms["premium"] is not None:
            level = moved(policy, self.policy.time).premium_level
            first = terms["premium"] * policies(terms) / level if level else None
            policy = replace(policy, premium=first)
        return policy if policy.status == status else None

    @property
    def paid(self) -> float | None:
        """What the file of exits says was paid, in the reporting currency."""
        given = [listed.amount for listed in self.exits if listed.amount is not None]
        return sum(given) * self.row.results["exchange_rate"] if given else None

    @property
    def unexplained(self) -> bool:
        return self.ending == "other_exits" and not self.exits

    @property
    def month_of_death(self) -> int:
        return min(max(self.end.policy.next_month - 1, 0), self.policy.contract.term - 1)

    @property
    def year_of_death(self) -> int:
        return self.month_of_death // 12


def _with_all_alive(policy: Policy) -> Policy:
    lives = [life._replace(alive=True) for life in policy.lives]
    return replace(policy, lives=lives, priced=policy.priced and _with_all_alive(policy.priced))
