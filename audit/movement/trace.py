"""The movement between two runs, policy by policy, as the tables `matched` and `lines`.

Policies are matched by id. Those in force in both runs are revalued on their old terms, with one
more change at each step, and then meet their new terms. Every line is a decimal amount, so a
policy's lines add up to its change exactly. A policy that a step cannot value keeps its value
through it, and is listed as not split.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from ... import sql
from ...engine.job import Job
from ...engine.lookups import load_bases
from ...engine.parquet import write
from ...engine.runner import task
from ...engine.segments import segment_columns
from ...engine.threads import side_by_side
from ...engine.treaties import with_shares
from ...engine.workspace import Workspace
from ...flows.ingest import ingest_portfolio
from ...flows.value import value_each_policy
from ...readers.errors import InputError
from ...readers.portfolio.columns import (
    COLUMNS,
    EXIT_REASONS,
    LIVES,
    MONEY,
    OPTIONAL_COLUMNS,
    STATE_COLUMNS,
)
from ...readers.settings.our_columns import for_published_lives
from ...readers.settings.portfolio import PortfolioSettings
from ...report.movement_lines import LINES, MEASURES
from ...store.columns import PolicyColumns, policy_columns, policy_rows
from ...tasks.validate.data.prior_period import years_between
from ..stored_run import StoredRun
from .steps import steps
from .time_split import split_time

NO_TERMS = ("policy_id", "birth_date", "ceded_share", *STATE_COLUMNS)
TERMS = [name for name in COLUMNS if not name.startswith(NO_TERMS)]
WITHOUT_THE_FEATURE = {
    **{name: f"null::{COLUMNS[name].type}" for name in TERMS},
    **{f"original_{name}": name for name in MONEY},
    **dict.fromkeys(["reserve_interest", "reserve_bonus"], "0"),
    **dict.fromkeys(["reserve_ceded", "best_estimate_ceded"], "0"),
    "exchange_rate": "1",
    "reserve_retained": "reserve_booked",
    "treaties": "null::text",
    "retention_shares": "null::text",
    "input_ceded_share": "null::double",
}
"""What stands for a column in a run that lacks it."""


class Movement:
    def __init__(
        self,
        con: sql.Connection,
        old: StoredRun,
        new: StoredRun,
        before: Job,
        after: Job,
        by: Sequence[str],
    ) -> None:
        self.con, self.old, self.new = con, old, new
        self.before, self.after = before, after
        first, last = sorted((before.day, after.day))
        self.years = years_between(first, last) * (1 if first == before.day else -1)
        self.estimated = bool(before.best_estimate and after.best_estimate)
        reinsured = bool(before.treaties or after.treaties)
        self.measures = [
            name
            for name in MEASURES
            if (self.estimated or not name.startswith("best_estimate"))
            and (reinsured or not name.endswith(("ceded", "retained")))
        ]
        self.traced = [*self.measures, "floor_addition"]
        """The accounts need to know how much of each line is the floor's."""
        self.estimates = [name for name in self.measures if name.startswith("best_estimate")]
        self.new_treaties = False
        self.own_exits = after.has("exit_reason") and after.has("exit_date") and self.years >= 0
        """Whether the new run's rows say which policies have left, when and why."""
        old_by, new_by = (
            segment_columns(by, run.portfolio_columns, run.headers, str(run.folder))
            for run in (old, new)
        )
        self.by = list(new_by)
        given, now = (PolicyColumns.of(run.columns("policy_reserves")).terms for run in (old, new))
        self.terms = [
            n for n in TERMS if n in given and not n.startswith(("sex", "basis", "duration"))
        ]
        self.lives = {life: f"sex{life}" in now for life in LIVES if f"entry_age{life}" in given}
        for side, run, segments in (("old", old, old_by), ("new", new, new_by)):
            policies = _completed(con, run.table("policy_reserves"), segments.values())
            con.execute(f"create view {side}_policies as from {policies}")
        sql.build(
            con,
            "movement/matched",
            converted=before.converted,
            any_basis=next(iter(before.bases)),
            terms=TERMS,
            new_sexes=[name for name in now if name.startswith("sex")],
            by=self.by,
            measures=self.traced,
            lines=[*LINES],
            **self.period,
        )
        amounts = ", ".join(f"{measure} decimal(28, 6) default 0" for measure in self.traced)
        con.execute(
            f"create table lines (number int, line {sql.enum(LINES)}, {amounts});"
            "create table rolled "
            "(number int, best_estimate decimal(28, 6), best_estimate_ceded decimal(28, 6));"
            "create table step (number int, reserve_bonus decimal(28, 6));"
            "create table exits (input_row int, policy_id text, day date, reason text, "
            "amount decimal(18, 6), used text)"
        )

    @property
    def period(self) -> dict[str, Any]:
        """For a template."""
        first, last = self.before.day, self.after.day
        days = (last - first).days or 1
        return {"first_day": first, "last_day": last, "years": sql.double(self.years), "days": days}

    def sides(self) -> list[tuple[str, Job]]:
        """The runs whose policies stay on the book. Back in time, none can have joined it."""
        return [("old", self.before), *[("new", self.after)] * (self.years >= 0)]

    def with_shares(self, side: str) -> str:
        """SQL for a run's policies, with the shares that its treaties take."""
        job = self.before if side == "old" else self.after
        return with_shares(f"{side}_policies", job.treaties)

    def open_stays(self, side: str) -> None:
        """Create `old_stays` or `new_stays`, and let `contracts` and `products` be that run's."""
        run, job = (self.old, self.before) if side == "old" else (self.new, self.after)
        load_bases(self.con, job)
        for table in ("contracts", "cells"):
            self.con.execute(f"create or replace view {table} as from {run.table(table)}")
        self.con.execute(f"create table if not exists {side}_stays as {self.stays(side)}")

    def stays(self, side: str, given: bool = False) -> str:
        """SQL for the stays of the policies that we value, or of the rows with a given reserve."""
        job = self.before if side == "old" else self.after
        paid_today = job.booking.due_today == "paid"
        times = sql.query(
            "ingest/issue_dates", moments="moments", has_frequency=True, paid_today=paid_today
        )
        return sql.query(
            "movement/stays",
            times_of_moments=times,
            places=("start", "finish", "horizon"),
            term_months="term_months"
            if "term_months" in sql.types(self.con, "contracts")
            else "12 * term",
            products_in_months=[name for name, p in job.products.items() if p.in_months],
            has_annuity_frequency=job.has("annuity_frequency"),
            joined=side == "new",
            given=given,
            policies=self.with_shares(side),
            paid_today=paid_today,
            **self.period,
        )

    def trace(self, exits: Mapping[str, Sequence[Any]] | None) -> None:
        """Fill `lines`. `exits` are the rows of a file of them."""
        pairs = self.con.execute(
            "select distinct basis, coalesce(new_basis, basis) from matched "
            "where in_old order by all"
        ).fetchall()
        with side_by_side(self.before.space.compute.threads):
            for part, valued in self._valued_steps(pairs) if pairs else ():
                if part == "time":
                    self._pass_time(valued, exits)
                elif self._take_step(part, valued):
                    self._move(part, "step.{0} - now_{0}")
                    self._arrive(self.traced)
        if not pairs:
            self._sort_exits(exits)
        self._move("", "coalesce(new_{0}, 0) - coalesce(now_{0}, 0)")

    def _valued_steps(
        self, pairs: Sequence[tuple[str, str]]
    ) -> Iterator[tuple[str, Job | InputError]]:
        """No step's values depend on another's, so the next is valued while one is being taken."""
        waiting: list[tuple[str, Future[Job | InputError]]] = []
        for part, job in steps(self.before, self.after, pairs, self.estimated):
            self.new_treaties |= part == "treaties"
            done = [(name, valued.result()) for name, valued in waiting]
            waiting = [(part, value_step.submit(self._with_policies(part, job, pairs)))]
            yield from done
        yield from ((name, valued.result()) for name, valued in waiting)

    def _move(self, line: str, amount: str, only: Sequence[str] = ()) -> None:
        """Add a line of `step`, or else of each movement type. {0} in `amount` is a measure."""
        amounts = ", ".join(f"{amount.format(name)} as {name}" for name in only or self.traced)
        name, rows = (f"'{line}'", "join step using (number)") if line else ("movement_type", "")
        query = f"select number, {name} as line, {amounts} from matched {rows}"
        self._add(query, only or self.traced)

    def _add(self, query: str, measures: Sequence[str]) -> None:
        moved = " or ".join(f"{name} <> 0" for name in measures)
        self.con.execute(f"insert into lines by name from ({query}) where {moved}")

    def _arrive(self, measures: Sequence[str]) -> None:
        values = ", ".join(f"now_{name} = step.{name}" for name in measures)
        self.con.execute(
            f"update matched set {values} from step where step.number = matched.number"
        )

    def _pass_time(
        self, valued: Job | InputError, exits: Mapping[str, Sequence[Any]] | None
    ) -> None:
        con, closing = self.con, self._take_step("time", valued)
        if closing:
            con.execute(
                "update matched set movement_type = 'maturities' "
                "where movement_type = 'other_exits' and (number in (from ended) "
                "or given_reserve is not null "
                "and issue_date + to_months(round(12 * term)::int) <= ?)",
                [self.after.day],
            )
        self._sort_exits(exits)
        self.open_stays("old")
        if not closing:
            return
        split_time(con, self.before, self.measures)
        for line, column in (("floor", "floor_addition"), ("moving_window", "reserve_interest")):
            change = f"(step.{column} - old_{column})"
            shares = {
                "reserve_booked": change,
                "reserve_ceded": f"({change} * original_share)::decimal(28, 6)",
                "reserve_retained": f"{change} - ({change} * original_share)::decimal(28, 6)",
            }
            moved = [name for name in shares if name in self.measures]
            amounts = ", ".join(f"{shares[name]} as {name}" for name in moved)
            source = (
                "matched join step using (number) "
                "join (select number, original_share from old_stays) using (number)"
            )
            self._add(f"select number, '{line}' as line, {amounts} from {source}", moved)
        self._arrive(self.traced)
        # DuckDB updates rows far more slowly if they do not come in the table's order.
        con.execute("create or replace table rolled as from rolled order by number")
        for name in self.estimates:  # which time takes to their values on the old curve
            con.execute(
                f"update matched set now_{name} = rolled.{name} from rolled "
                "where rolled.number = matched.number"
            )
        self._add(sql.query("movement/time_left", measures=self.measures), self.measures)
        if self.estimated:
            self._move("curve", "step.{0} - now_{0}", self.estimates)
            self._arrive(self.estimates)

    def _sort_exits(self, exits: Mapping[str, Sequence[Any]] | None) -> None:
        if exits and exits["policy_id"]:
            sql.append(self.con, "exits", exits)
        if self.own_exits:
            sql.build(self.con, "movement/own_exits", None, reasons=EXIT_REASONS, **self.period)
        sql.build(self.con, "movement/exits", None, **self.period)

    def _with_policies(self, part: str, job: Job, pairs: Sequence[tuple[str, str]]) -> Job:
        space, expected = Workspace(job.space.folder / part, job.space.compute), job.best_estimate
        sexes = sorted(expected.sexes) if expected else []
        known = {
            "basis": [old for old, _ in pairs],
            "new_basis": [new for _, new in pairs],
            "step_basis": list(job.bases),
            "sexes": [[*b.tables, *(b.priced_on or b).tables, *sexes] for b in job.bases.values()],
        }
        sql.load(self.con, "steps", known)
        premium_year = "premium_year" if job.premiums_vary and job.has("premium") else None
        query = sql.query(
            "movement/continuing",
            terms={n: f"original_{n}" if n in self.before.converted else n for n in self.terms},
            treaties=job.treaties,
            by_life=job.retention_by,
            side="new" if self.new_treaties else "old",
            lives=self.lives,
            with_exits=part == "time",
            premium_year=premium_year,
            years=sql.double(self.years),
        )
        path = space.work / "continuing.parquet"
        write(self.con, query, path)
        settings = PortfolioSettings(
            path=path.name,
            on_invalid="quarantine",
            columns={
                n: n
                for n in OPTIONAL_COLUMNS
                if n in self.terms + ["ceded_share"] * bool(job.treaties)
            },
        )
        # Which treaties cover a policy, and its shares of their retentions, are taken from the run.
        treaties = {
            name: treaty.model_copy(
                update={"covers": {f"covers_{k}": ["true"]}, "issued_from": None, "issued_to": None}
            )
            for k, (name, treaty) in enumerate(for_published_lives(job.treaties).items(), 1)
        }
        job = replace(job, files=[(path.name, path)], premium_year=premium_year)
        return replace(job, space=space, portfolio=settings, treaties=treaties)

    def _take_step(self, part: str, job: Job | InputError) -> bool:
        """Create `step`, with the continuing policies' values, and `ended`. Say if there are any.

        A policy that is past its old term at the new date keeps its value: it has been altered.
        """
        con = self.con
        if isinstance(job, InputError):
            fault = job.faults[0].removeprefix("continuing.parquet, ").partition(", ")[2]
            con.execute(
                "update matched set not_split = coalesce(not_split, ?) where continuing",
                [f"{part}: {fault or job.faults[0]}"],
            )
            return False
        con.execute(f"attach {sql.literal(job.space.database)} as job (read_only)")
        sql.build(
            con,
            "movement/step",
            None,
            measures=self.measures,
            part=part,
            policies=_completed(con, "job.policy_reserves"),
        )
        con.execute("detach job")
        return True


@task()
def value_step(job: Job) -> Job | InputError:
    """Give the job once it is valued, or the reason why none of its policies can be."""
    try:
        job = ingest_portfolio(job)
        value_each_policy(job, workings=())
    except InputError as error:
        return error
    return job


def _completed(con: sql.Connection, source: str, by: Iterable[str] = ()) -> str:
    """A run's `policy_rows`, with the columns that the movement needs of either run."""
    ours = policy_columns(con, source).ours
    more = [
        f", {value} as {name}" for name, value in WITHOUT_THE_FEATURE.items() if name not in ours
    ]
    return f"(select *{''.join(more)} from {policy_rows(con, source, by)})"
