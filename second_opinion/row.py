"""The whole opinion on one input row."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .amounts import Figure, amounts
from .best_estimate import best_estimate, on_expected_tables
from .mortality import Table
from .policy import Settings, Unsound, read_policy
from .raw_values import RawValue, is_kept, value_of
from .totals import Total, run_off, sensitivities

EXACTLY = 1e-12


class Opinion(NamedTuple):
    """What `policy_reserves` should say, by column, and the row's share of the totals."""

    texts: dict[str, str]
    figures: dict[str, Figure]
    totals: list[Total]


def opinion_on(
    raw_row: Mapping[str, RawValue] | None,
    filter_texts: Sequence[str | None],
    config: Settings,
    tables: Mapping[str, Table],
    amount_names: Collection[str],
) -> Opinion:
    """`raw_row` is None if the row has a value that cannot be read, or no unique id."""
    nothing = dict.fromkeys(amount_names, Figure(None))
    if not all(map(is_kept, filter_texts, config["portfolio"]["filter"].values())):
        return Opinion({"status": "excluded"}, nothing, [])
    try:
        if raw_row is None:
            raise Unsound
        row = {name: value_of(name, raw, config["portfolio"]) for name, raw in raw_row.items()}
        for suffix in ("_2", "_3"):  # a code for "no such life" in place of its age voids its sex
            age, codes = f"entry_age{suffix}", config["portfolio"]["values"]
            voided = "" in codes.get(age, {}).values() and f"birth_date{suffix}" not in raw_row
            if voided and age in raw_row and raw_row[age].text is not None and row[age] is None:
                row[f"sex{suffix}"] = None
        defaulted = [name for name, raw in raw_row.items() if raw.default]
        policy = read_policy(row, defaulted, config, tables)
        projected = config["best_estimate"] and policy.status == "in_force"
        expected = on_expected_tables(policy, row, config, tables) if projected else None
    except Unsound:
        return Opinion({"status": "quarantined"}, nothing, [])

    texts = {"status": policy.status, "basis": policy.basis_name, "product": row["product"]}
    figures = {
        "duration": Figure(policy.yearly.elapsed, EXACTLY),
        "issue_year": Figure(policy.issued.year, EXACTLY),
        "sum_insured": Figure(row["sum_insured"], 1e-6 + EXACTLY * row["sum_insured"]),
    }
    for name in ("count", *config["portfolio"]["optional_columns"]):
        if row.get(name) is not None:
            figures[name] = Figure(row[name], 1e-6 + EXACTLY * abs(row[name]))
    for suffix, life in zip(("", "_2", "_3"), policy.lives, strict=False):
        figures[f"entry_age{suffix}"] = Figure(life.entry_age, EXACTLY)
    if policy.status != "in_force":
        figures |= dict.fromkeys(amount_names, Figure(0))
        if policy.deduction is None:
            figures |= dict.fromkeys(
                {"surrender_value", "paid_up_sum"} & {*amount_names}, Figure(None)
            )
        return Opinion(texts, figures, [])

    computed, totals = amounts(policy, config), list[Total]()
    if expected:
        cash = computed.get("surrender_value", Figure(None))
        values, totals = best_estimate(policy, expected, row, config, cash)
        computed, figures["policy_month"] = computed | values, values["policy_month"]
    for name in amount_names:
        if name != "reserve_f" or name in computed:  # any other that is not computed is null
            figures[name] = computed.get(name, Figure(None))
    allowed = 5 * computed["reserve_exact"].allowed
    totals += [("run_off", *key, Figure(x, allowed)) for key, x in run_off(policy).items()]
    return Opinion(texts, figures, [*totals, *sensitivities(policy, config)])
