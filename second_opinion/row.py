"""The whole opinion on one input row."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .amounts import Figure, amounts
from .best_estimate import best_estimate, on_expected_tables
from .cells import Cell, is_kept, value_of
from .mortality import Table
from .policy import Settings, Unsound, read_policy
from .totals import Total, run_off, sensitivities

EXACTLY = 1e-12


class Opinion(NamedTuple):
    """What `policy_reserves` should say, by column, and the row's share of the totals."""

    texts: dict[str, str]
    figures: dict[str, Figure]
    totals: list[Total]


def opinion_on(
    row: Mapping[str, Cell] | None,
    filter_cells: Sequence[str | None],
    config: Settings,
    tables: Mapping[str, Table],
    amount_names: Collection[str],
) -> Opinion:
    """`row` is None if it has a cell that cannot be read, or no id of its own."""
    nothing = dict.fromkeys(amount_names, Figure(None))
    if not all(map(is_kept, filter_cells, config["portfolio"]["filter"].values())):
        return Opinion({"status": "excluded"}, nothing, [])
    try:
        if row is None:
            raise Unsound
        cells = {name: value_of(name, cell, config["portfolio"]) for name, cell in row.items()}
        for suffix in ("_2", "_3"):  # a code for "no such life" in place of its age voids its sex
            age, codes = f"entry_age{suffix}", config["portfolio"]["values"]
            voided = "" in codes.get(age, {}).values() and f"birth_date{suffix}" not in row
            if voided and age in row and row[age].text is not None and cells[age] is None:
                cells[f"sex{suffix}"] = None
        defaulted = [name for name, cell in row.items() if cell.default]
        policy = read_policy(cells, defaulted, config, tables)
        projected = config["best_estimate"] and policy.status == "in_force"
        expected = on_expected_tables(policy, cells, config, tables) if projected else None
    except Unsound:
        return Opinion({"status": "quarantined"}, nothing, [])

    texts = {"status": policy.status, "basis": policy.basis_name, "product": cells["product"]}
    figures = {
        "duration": Figure(policy.yearly.elapsed, EXACTLY),
        "issue_year": Figure(policy.issued.year, EXACTLY),
        "sum_insured": Figure(cells["sum_insured"], 1e-6 + EXACTLY * cells["sum_insured"]),
    }
    for name in ("count", *config["portfolio"]["optional_columns"]):
        if cells.get(name) is not None:
            figures[name] = Figure(cells[name], 1e-6 + EXACTLY * abs(cells[name]))
    for suffix, life in zip(("", "_2", "_3"), policy.lives, strict=False):
        figures[f"entry_age{suffix}"] = Figure(life.entry_age, EXACTLY)
    if policy.status != "in_force":
        figures |= dict.fromkeys(amount_names, Figure(0))
        if policy.deduction is None:
            figures |= dict.fromkeys(
                {"surrender_value", "paid_up_sum"} & {*amount_names}, Figure(None)
            )
        return Opinion(texts, figures, [])

    found, totals = amounts(policy, config), list[Total]()
    if expected:
        cash = found.get("surrender_value", Figure(None))
        values, totals = best_estimate(policy, expected, cells, config, cash)
        found, figures["policy_month"] = found | values, values["policy_month"]
    for name in amount_names:
        if name != "reserve_f" or name in found:  # any other that is not found is null
            figures[name] = found.get(name, Figure(None))
    allowed = 5 * found["reserve_exact"].allowed
    totals += [("run_off", *place, Figure(x, allowed)) for place, x in run_off(policy).items()]
    return Opinion(texts, figures, [*totals, *sensitivities(policy, config)])
