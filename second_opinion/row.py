"""The whole opinion on one input row."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from .amounts import Figure, amounts
from .best_estimate import best_estimate, on_expected_tables, outset_of
from .contract import SINGLE
from .future import forecast
from .mortality import Table
from .policy import (
    LARGEST_AMOUNT,
    LARGEST_FOR_A_ROW,
    TERMS,
    RowValues,
    Settings,
    Unsound,
    in_months,
    issue_date,
    policies,
    premium_months,
    product_of,
    read_policy,
    require,
)
from .raw_values import RawValue, is_kept, value_of
from .reinsurance import Cession, ceded_amounts, cessions
from .totals import Total, run_off, sensitivities

EXACTLY = 1e-12
MONEY = ("sum_insured", "premium", "bonus", "given_reserve")
STATE = ("extract_date", "exit_date", "exit_reason")
BESIDE_A_GIVEN_RESERVE = ("sum_insured", "count", "rider", "currency", "ceded_share", *STATE)
"""The other columns of such a row may hold anything."""


class Opinion(NamedTuple):
    """What `policy_reserves` should say, by column, and the row's share of the totals."""

    texts: dict[str, str | None]
    figures: dict[str, Figure]
    totals: list[Total]


def opinion_on(
    raw_row: Mapping[str, RawValue] | None,
    filter_texts: Sequence[str | None],
    config: Settings,
    tables: Mapping[str, Table],
    amount_names: Collection[str],
) -> Opinion:
    """`raw_row` is None if the row has no unique id.

    `filter_texts` are its raw values for the `filter`, and then for each treaty's `covers`.
    """
    nothing, cells = dict.fromkeys(amount_names, Figure(None)), iter(filter_texts)
    if not all(is_kept(next(cells), kept) for kept in config["portfolio"]["filter"].values()):
        return Opinion({"status": "excluded"}, nothing, [])
    try:
        if raw_row is None:
            raise Unsound
        row = _read(raw_row, config)
        if _has_left(row, config):
            return Opinion({"status": "ended"}, _not_valued(row, config, amount_names), [])
        if row.get("given_reserve") is not None:
            return _as_given(row, cells, config, amount_names)
        defaulted = [name for name, raw in raw_row.items() if raw.default]
        policy = read_policy(row, defaulted, config, tables)
        projected = config["best_estimate"] and policy.status == "in_force"
        expected = on_expected_tables(policy, row, config, tables) if projected else None
    except Unsound:
        return Opinion({"status": "quarantined"}, nothing, [])

    texts: dict[str, str | None]
    texts = {"status": policy.status, "basis": policy.basis_name, "product": row["product"]}
    figures = _as_read(row, config) | {
        "duration": Figure(policy.duration, EXACTLY),
        "issue_year": Figure(policy.issued.year, EXACTLY),
    }
    for suffix, life in zip(("", "_2", "_3"), policy.lives, strict=False):
        figures[f"entry_age{suffix}"] = Figure(life.entry_age, EXACTLY)
    if policy.status != "in_force":
        figures |= dict.fromkeys(amount_names, Figure(0))
        if policy.deduction(0) is None:
            figures |= dict.fromkeys(
                {"surrender_value", "paid_up_sum"} & {*amount_names}, Figure(None)
            )
        return Opinion(texts, figures, [])

    computed, totals, estimates = amounts(policy, config), list[Total](), dict[str, float]()
    ceded = cessions(row, policy.issued, policy.product.pays_on_death, cells, config)
    if expected:
        cash = computed.get("surrender_value", Figure(None))
        outset = outset_of(policy, row, config, ceded)
        values, totals, estimates = best_estimate(policy, expected, outset, config, cash, ceded)
        if config.get("future"):
            totals += forecast(policy, expected, outset, config, ceded)
        computed, figures["policy_month"] = computed | values, values["policy_month"]
    reinsured, of_treaties = ceded_amounts(row, ceded, computed, estimates)
    computed |= reinsured
    for name in amount_names:
        if name != "reserve_f" or name in computed:  # any other that is not computed is null
            figures[name] = computed.get(name, Figure(None))
    allowed = 5 * computed["reserve_exact"].allowed
    totals += [("run_off", *key, Figure(x, allowed)) for key, x in run_off(policy).items()]
    totals += [*sensitivities(policy, config), *of_treaties]
    return _with_treaties(Opinion(texts, figures, totals), ceded, config)


class Insured(NamedTuple):
    """A row that is in force or has a given reserve, as `cessions` takes it."""

    row: RowValues
    issued: date | None
    pays_on_death: bool
    cells: Sequence[str | None]


def insured(
    raw_row: Mapping[str, RawValue] | None,
    filter_texts: Sequence[str | None],
    config: Settings,
    tables: Mapping[str, Table],
) -> Insured | None:
    """Read a row as `opinion_on` does, without valuing it. None if it is not on the book."""
    cells = iter(filter_texts)
    is_wanted = all(is_kept(next(cells), kept) for kept in config["portfolio"]["filter"].values())
    if raw_row is None or not is_wanted:
        return None
    try:
        row = _read(raw_row, config)
        if _has_left(row, config):
            return None
        if row.get("given_reserve") is not None:
            _not_valued(row, config, ())
            return Insured(row, issue_date(row, config), False, list(cells))
        policy = read_policy(row, [n for n, raw in raw_row.items() if raw.default], config, tables)
        if policy.status != "in_force":
            return None
        if config["best_estimate"]:
            on_expected_tables(policy, row, config, tables)
    except Unsound:
        return None
    return Insured(row, policy.issued, policy.product.pays_on_death, list(cells))


def _read(raw_row: Mapping[str, RawValue], config: Settings) -> dict[str, Any]:
    """The row's values, with amounts in the reporting currency."""
    settings = config["portfolio"]
    row = {name: value_of(name, raw, settings) for name, raw in raw_row.items() if not raw.fault}
    for name in (name for name, raw in raw_row.items() if raw.fault):
        is_empty = name == "sum_insured" and str(raw_row[name].fault).startswith("is empty")
        needed = name in BESIDE_A_GIVEN_RESERVE and not is_empty
        require(row.get("given_reserve") is not None and not needed)
    row |= {name: in_months(row[name]) / 12 for name in TERMS if row.get(name)}
    for suffix in ("_2", "_3"):  # a code for "no such life" in place of its age voids its sex
        age, codes = f"entry_age{suffix}", settings["values"]
        voided = "" in codes.get(age, {}).values() and f"birth_date{suffix}" not in raw_row
        if voided and age in raw_row and raw_row[age].text is not None and row.get(age) is None:
            row[f"sex{suffix}"] = None
    if "instalment" in settings["units"].get("premium", "") and row.get("premium") is not None:
        row["premium"] *= _instalments_a_year(row, config)
        require(row["premium"] <= LARGEST_AMOUNT)
    if "currency" in row:
        row["exchange_rate"] = config["exchange_rates"][row["currency"]]
        for name in (name for name in MONEY if row.get(name) is not None):
            row[f"original_{name}"], row[name] = (
                row[name],
                round(row[name] * row["exchange_rate"], 9),
            )
            require(round(abs(row[name]), 2) <= LARGEST_AMOUNT)
    return row


def _instalments_a_year(row: RowValues, config: Settings) -> int:
    """A single premium is paid once, whatever the frequency of the annuity that it buys."""
    single = premium_months(row, product_of(row, config)) == SINGLE
    return 1 if single else row.get("frequency") or 1


def _has_left(row: RowValues, config: Settings) -> bool:
    if (left := row.get("exit_date")) is None:
        require(row.get("exit_reason") is None)
        return False
    issued = issue_date(row, config)
    require(issued is None or (issued - left).days <= 366)
    return bool(left <= date.fromisoformat(config["valuation_date"]))


def _not_valued(row: RowValues, config: Settings, amounts: Collection[str]) -> dict[str, Figure]:
    """The figures of a row whose terms do not matter."""
    require(max(row.get(name) or 0 for name in MONEY[:3]) * policies(row) <= LARGEST_FOR_A_ROW)
    zeros = {name: Figure(0) for name in amounts if name not in ("surrender_value", "paid_up_sum")}
    return zeros | _as_read(row, config)


def _as_read(row: RowValues, config: Settings) -> dict[str, Figure]:
    """The figures that `policy_reserves` repeats."""
    names = {*MONEY, *(f"original_{name}" for name in MONEY), "count", "exchange_rate"}
    names |= {*config["portfolio"]["optional_columns"]} - {"currency", *STATE}
    return {
        name.replace("ceded_share", "input_ceded_share"): Figure(
            float(row[name]), 1e-6 * max(1, row.get("exchange_rate", 1)) + EXACTLY * abs(row[name])
        )
        for name in sorted(names)
        if row.get(name) is not None
    }


def _as_given(
    row: RowValues, cells: Iterator[str | None], config: Settings, amount_names: Collection[str]
) -> Opinion:
    figures = _not_valued(row, config, amount_names)
    figures |= dict.fromkeys(["reserve_booked", "reserve_given"], figures["given_reserve"])
    ceded = cessions(row, issue_date(row, config), False, cells, config)
    reinsured, totals = ceded_amounts(row, ceded, figures, {})
    figures |= {name: figure for name, figure in reinsured.items() if name in amount_names}
    return _with_treaties(Opinion({"status": "given"}, figures, totals), ceded, config)


def _with_treaties(opinion: Opinion, ceded: Sequence[Cession], config: Settings) -> Opinion:
    if config["treaties"]:
        opinion.texts["treaties"] = ", ".join(cession.name for cession in ceded) or None
        opinion.figures["ceded_share"] = Figure(sum(cession.share for cession in ceded), 1e-9)
    return opinion
