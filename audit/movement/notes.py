"""What a reader of a movement should know besides its figures."""

from collections.abc import Iterator

from ... import sql
from ...store.official import Standing, store_of
from ..stored_run import StoredRun
from .trace import Movement

UNUSED = {
    "unknown": "name no policy that was in force in the old run",
    "in_force": "name a policy that is still in force, with the same lives",
    "later": "are dated after the new run",
}


def of_runs(old: StoredRun, new: StoredRun) -> Iterator[str]:
    before, after = (run.manifest["totals"].get("reserve_given", 0) for run in (old, new))
    if before or after:
        yield (
            f"Of the booked reserve, {before:,.2f} in the old run and {after:,.2f} in the new one "
            "were taken over unchecked."
        )
    for side, run in (("old", old), ("new", new)):
        standing, run_id = Standing(store_of(run.folder)), run.manifest["run_id"]
        if run_id in standing.withdrawn:
            yield f"The {side} run was {standing.withdrawn[run_id]}"
        elif (official := standing.official(run_id[:10])) not in (None, run_id):
            yield f"The {side} run is not the official one of its date. {official} is signed."


def _policies(con: sql.Connection, which: str) -> str | None:
    """In words, how many of `matched` there are, with an example."""
    rows, first = con.execute(f"select count(*), min(policy_id) from matched {which}").fetchall()[0]
    return f"{rows:,} {'policy' if rows == 1 else 'policies'}, such as {first}" if rows else None


def of_movement(movement: Movement, exits: str) -> Iterator[str]:
    con = movement.con
    if bool(movement.before.best_estimate) != bool(movement.after.best_estimate):
        yield "Only one of the runs has a best estimate, so its movement is not shown."
    if some := _policies(con, "semi join (from lines where line = 'unexplained') using (number)"):
        yield (
            f"On {some}, the parts of time do not give the revaluation. That happens if a later "
            "release has corrected the old run, if a guarantee starts after a death, and to a best "
            "estimate that goes back in time."
        )
    unused = con.execute(
        "select used, count(*), min(input_row) from exits where used in ? group by 1 order by 1",
        [list(UNUSED)],
    )
    for used, rows, row in unused.fetchall():
        yield f"{exits}: {rows:,} rows, from row {row}, were not used, as they {UNUSED[used]}."


def why_withheld(con: sql.Connection, exits: str) -> str | None:
    """Why there are no accounts, and what to give, if any exit is unexplained."""
    unexplained, reasons = "semi join unexplained_exits using (number) where", []
    if some := _policies(con, f"{unexplained} not unvalued"):
        lacking = f"{exits} has no reason" if exits else "nothing gives a reason"
        reasons.append(f"{lacking} for the early exit of {some}")
    if given := _policies(con, f"{unexplained} unvalued"):
        reasons.append(f"{given}, left with a given reserve and no amount paid")
    if not reasons:
        return None
    reserve = sql.one(con, "select sum(reserve) from unexplained_exits")
    withheld = (
        "The accounts, the surplus and the experience" if some else "The accounts and the surplus"
    )
    remedy = (
        "List each exit in a file with --exits, with its date, reason and amount, which may be 0."
        if given
        else "Give the date and reason of each exit in a file with --exits, or in the "
        "columns exit_date and exit_reason of the new extract."
    )
    return (
        f"{withheld} are withheld, because {', and '.join(reasons)}. With no claim against it, "
        f"the booked reserve of {reserve:z,.2f} would count as surplus. {remedy}"
    )


def of_accounts(con: sql.Connection, exits: str) -> Iterator[str]:
    unpriced = "semi join (from exits where reason = 'other_exits' and amount is null)"
    if some := _policies(con, f"{unpriced} using (policy_id) where not in_new"):
        yield (
            f"No claim is counted for the other exits of {some}, so their whole reserve is in the "
            "surplus. Give any amounts that were paid with --exits."
        )
    if some := _policies(con, "semi join unpriced using (number)"):
        yield (
            f"The surrenders of {some}, count as costing nothing, since their basis has no "
            f"surrender_deduction and {exits} has no amount."
        )
    passing = "select count(*), count(*) - count(amount), min(input_row) from exits where used = ?"
    rows, unpaid, row = con.execute(passing, ["passing"]).fetchall()[0]
    if rows:
        yield (
            f"{exits}: {rows:,} rows, from row {row}, name a policy that is in neither run. They "
            "count as policies that came and went within the period, without their premiums."
            + f" {unpaid:,} of them have no amount, and so cost nothing here."
            * bool(unpaid)
        )
    if some := _policies(con, "semi join differences using (number)"):
        yield f"On {some}, the sources do not add up to the surplus of the accounts."


def of_sample(not_checked: int) -> Iterator[str]:
    if not_checked:
        yield (
            f"The second opinion could not check {not_checked:,} policies of its sample, since "
            "today's release values them otherwise than their run did."
        )
