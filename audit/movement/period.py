"""What happened in the period between two runs: its accounts and its experience, checked."""

from decimal import Decimal
from typing import Any

from ... import sql
from ...readers.actuals import Actuals
from . import notes
from .accounts import Accounts, Segment
from .actual_to_expected import actual_to_expected
from .check import check_sample, check_totals
from .trace import Movement

NO_ACCOUNTS = dict.fromkeys(["accounts", "sources", "difference", "ceded", "retained"])
EXPERIENCE = "deaths", "expected_deaths", "surrenders", "expected_strain", "actual_strain"


class PeriodFigures:
    """Back in time there are no accounts, and nothing is exposed to risk. While an exit is
    unexplained, whatever depends on it is worked out and checked, but withheld.
    """

    def __init__(self, movement: Movement, exits: str, ledger: Actuals | None) -> None:
        con, forward, self.with_exits = movement.con, movement.years >= 0, bool(exits)
        sql.build(con, "movement/segments", "view", by=movement.by)
        self._experience: dict[Segment, dict[str, Any]] = {}
        if exits:
            sql.build(con, "movement/experience")
            sums = ", ".join(f"sum({name}::decimal(28, 9)) as {name}" for name in EXPERIENCE)
            query = (
                f"select segment, {sums} from experience join segments using (number) group by 1"
            )
            self._experience = {tuple(row.pop("segment")): row for row in sql.rows(con, query)}
        self._compared = actual_to_expected(movement) if exits and forward else None
        self.segments = list(self._experience)

        self._accounts, self.checks = None, dict.fromkeys(["ledger", "second_opinion", "withheld"])
        self.notes = ["The new run is the earlier one, so there are no accounts."]
        if forward:
            sql.build(con, "movement/differences")
            sql.build(con, "movement/unexplained_exits")
            accounts = Accounts(con, "reserve_ceded" in movement.measures, ledger)
            self.checks["second_opinion"] = sample = check_sample(movement, self.with_exits)
            check_totals(movement, accounts.of(None), ledger)
            if withheld := notes.why_withheld(con, exits):
                self.checks["withheld"], self.notes = withheld, [withheld]
            else:
                self._accounts, self.checks["ledger"] = accounts, accounts.against_the_ledger()
                self.notes = list(notes.of_accounts(con, exits))
            self.notes += notes.of_sample(sample["not_checked"])
            if sql.one(con, "select count(*) from unexplained_exits where not unvalued"):
                self.with_exits, self._compared = False, None

    def of(self, segment: Segment | None) -> dict[str, Any]:
        """A segment's figures, or the book's."""
        return {
            "experience": self._mortality_profit(segment) if self.with_exits else None,
            "actual_to_expected": None if self._compared is None else self._compared[segment],
            **(self._accounts.of(segment) if self._accounts else NO_ACCOUNTS),
        }

    def _mortality_profit(self, segment: Segment | None) -> dict[str, Any]:
        keys = self._experience.keys() if segment is None else self._experience.keys() & {segment}
        rows = [self._experience[key] for key in keys]
        sums = {name: sum((row[name] for row in rows), Decimal(0)) for name in EXPERIENCE}
        expected = sums["expected_deaths"]
        return sums | {
            "actual_to_expected": sums["deaths"] / expected if expected else None,
            "mortality_profit": sums["expected_strain"] - sums["actual_strain"],
        }
