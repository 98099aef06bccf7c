"""The gate of `diff`: the second opinion rolls a sample of policies forward."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ... import sql
from ...readers.actuals import Actuals
from ...readers.errors import CheckFailed
from ...report.accounts_lines import ITEMS
from ...second_opinion.accounts import accounts
from ...second_opinion.amounts import amounts
from ...second_opinion.experience import actual_and_expected, mortality_profit
from ...second_opinion.given import Given
from ...second_opinion.history import Exit, History, Row, Run
from ...second_opinion.policy import Unsound
from ...tasks.validate.second_opinion import brief_second_opinion
from .trace import TERMS, Movement

MOST_FAULTS = 20
LARGEST_SAMPLE = 100_000
KIND = [
    *("basis", "product", "frequency", "bonus", "premium", "guarantee", "entry_age_2"),
    *("treaties", "floor_addition", "reserve_interest", "exchange_rate", "duration", "deferral"),
    *("term", "interest", "benefit_rate", "annuity_frequency"),
]
"""The columns by which the sample tells kinds of policy apart."""
OURS = {
    "gross": "select number, item::text, sum(gross) from entries",
    "ceded": "select number, item::text, sum(ceded) from entries",
    "experience": "select number, name, fsum(value order by value) from "
    "(unpivot experience on columns(* exclude (number)))",
    "exposure": "select number, concat_ws('.', event, assumption, name), "
    "fsum(value order by value) from "
    "(unpivot (select * replace (age * exposure as age, policy_year * exposure as policy_year, "
    "policies * exposure as policies, amount * exposure as amount) from exposed_years) "
    "on columns(* exclude (number, event, assumption)))",
}
"""The figures that are checked, as queries of a policy's number, a name and an amount."""


def check_sample(movement: Movement, with_exits: bool) -> dict[str, int]:
    """Raise `CheckFailed`, or say how many policies agree and how many could not be checked."""
    con, size = movement.con, movement.new.config.checks.sample
    sql.build(con, "movement/sample", size=LARGEST_SAMPLE if size == "all" else size, columns=KIND)
    ours: dict[tuple[int, str], dict[str, float]] = defaultdict(dict)
    for kind in list(OURS)[: 4 if with_exits else 2]:
        query = f"{OURS[kind]} semi join sample using (number) group by all"
        for number, name, amount in con.execute(query).fetchall():
            ours[number, kind][name] = float(amount)

    unexplained = {n for (n,) in con.execute("select number from unexplained_exits").fetchall()}

    faults, counts = list[str](), {"policies": 0, "not_checked": 0}
    for number, policy_id, history in _histories(movement):
        if not history or not (allowed := _allowed(history)):
            counts["not_checked"] += 1
            continue
        counts["policies"] += 1
        if history.unexplained != (number in unexplained):
            verdict = "unexplained" if history.unexplained else "explained"
            faults.append(f"policy {policy_id}: its exit is {verdict} by the second opinion")
        if isinstance(history, Given):
            theirs = (
                {} if history.unexplained else dict(zip(OURS, history.accounts(), strict=False))
            )
        else:
            theirs = dict(zip(OURS, accounts(history), strict=False))
        if with_exits and isinstance(history, History):
            theirs["experience"] = mortality_profit(history)
            theirs["exposure"] = actual_and_expected(history, movement.estimated)
        for kind, figures in theirs.items():
            for name, amount, other in _compared(ours[number, kind], figures, kind):
                limit = 1e-9 * (1 + abs(other)) if kind == "exposure" else allowed
                if not abs(amount - other) <= limit:
                    faults.append(
                        f"policy {policy_id}: {kind} {name} is {amount:,.6f}, "
                        f"and {other:,.6f} by the second opinion"
                    )
    _refuse(f"the second opinion disagrees on {len(faults):,} figures", faults)
    return counts


def check_totals(movement: Movement, figures: Mapping[str, Any], ledger: Actuals | None) -> None:
    """The book's figures must be the sums of the policies', and tie to the runs and the ledger."""
    sums = "select item::text, sum(gross)::double, sum(ceded)::double from entries group by all"
    gross, ceded = defaultdict[str, float](float), defaultdict[str, float](float)
    for item, whole, taken in movement.con.execute(sums).fetchall():
        gross[item], ceded[item] = whole, taken
    old, new = (run.manifest["totals"] for run in (movement.old, movement.new))
    for side, name in ((gross, "reserve_booked"), (ceded, "reserve_ceded")):
        side["accounts.change_in_reserve"] = new.get(name, 0) - old.get(name, 0)
    gross["sources.floor"] = old.get("floor_addition", 0) - new.get("floor_addition", 0)
    if ledger:
        income, expenses = float(ledger.investment_income), float(ledger.expenses)
        gross["sources.interest"] = income - gross["accounts.investment_income"]
        gross["sources.expenses"] = gross["accounts.expenses"] - expenses
        gross["accounts.investment_income"], gross["accounts.expenses"] = income, expenses
    retained = {item: gross[item] - ceded[item] for item in ITEMS}
    allowed = 1e-4 + 1e-13 * max(abs(x) for x in (old["reserve_booked"], *gross.values()))

    faults = []
    for name, expected in (("gross", gross), ("ceded", ceded), ("retained", retained)):
        if shown := figures.get(name, figures):
            sections = {**shown, "claims": shown["accounts"]["claims"]}
            for item in ITEMS:
                amount = float(sections[item.split(".")[0]][item.split(".")[1]])
                if not abs(amount - expected[item]) <= allowed:
                    faults.append(f"{name} {item} is {amount:,.6f}, and not {expected[item]:,.6f}")
    _refuse("the totals are not those of the policies", faults)


def _refuse(reason: str, faults: list[str]) -> None:
    if faults:
        summary = f"{reason}, so no figures are shown; this is a fault in lifereserve to report"
        raise CheckFailed(summary, *faults[:MOST_FAULTS])


def _compared(
    ours: Mapping[str, float], theirs: Mapping[str, float], kind: str
) -> Iterator[tuple[str, float, float]]:
    """Whatever the second opinion does not name must be 0, except in the experience."""
    left = dict(ours)
    for names, other in theirs.items():
        yield names, sum(left.pop(name, 0) for name in names.split(" + ")), other
    if kind != "experience":
        yield from ((name, amount, 0) for name, amount in left.items())


def _allowed(history: History | Given) -> float | None:
    """How far rounding could take a figure. None if a release has since corrected the reserve."""
    if isinstance(history, Given):
        return 1e-4 + 1e-12 * max(abs(amount) for amount in history.accounts()[0].values())
    policy = history.run.read(history.row.terms, history.run.day, history.row.terms["duration"])
    if policy.status != "in_force":
        return None
    value, allowed = amounts(policy, history.run.config)["reserve_booked"]
    if abs((value or 0) - history.row.results["reserve_booked"]) > 10 * allowed:
        return None
    return 10 * (2 + history.years) * allowed


def _histories(movement: Movement) -> Iterator[tuple[int, str, History | Given | None]]:
    con = movement.con
    before, after = (
        Run(*brief_second_opinion.function(job, run.config, None, {})[:2])
        for job, run in ((movement.before, movement.old), (movement.after, movement.new))
    )
    chosen = "(select number, policy_id, unvalued from matched semi join sample using (number))"
    old, new = (
        {
            row["policy_id"]: _row(row)
            for row in sql.rows(con, f"from {side}_policies semi join {chosen} using (policy_id)")
        }
        for side in ("old", "new")
    )
    exits = defaultdict[str, list[Exit]](list)
    listed = f"from exits semi join {chosen} using (policy_id) order by input_row"
    columns = "select policy_id, day, reason, amount::double"
    for policy_id, *row in con.execute(f"{columns} {listed}").fetchall():
        exits[policy_id].append(Exit(*row))
    for number, policy_id, unvalued in con.execute(f"from {chosen} order by policy_id").fetchall():
        rows = old.get(policy_id), new.get(policy_id)
        kind = Given if unvalued else History
        try:
            yield number, policy_id, kind(rows, exits[policy_id], (before, after), movement.years)
        except Unsound:  # an earlier release took a row that today's rules refuse
            yield number, policy_id, None


def _row(columns: Mapping[str, Any]) -> Row:
    plain = {name: float(x) if isinstance(x, Decimal) else x for name, x in columns.items()}
    return Row({name: plain[name] for name in TERMS}, plain)
