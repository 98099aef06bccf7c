"""One policy's accounts and sources of surplus, gross and ceded."""

import json
from collections import defaultdict
from statistics import fmean

from .amounts import amounts
from .history import History, Row, Run
from .payments import Cover
from .policy import Policy, RowValues, Settings
from .reinsurance import Cession, cessions, on_original_terms, sums_at_risk
from .reserves import loading
from .row import MONEY
from .stay import Stay

Items = defaultdict[str, float]
"""Amounts by item, such as `claims.deaths`. Items known only in sum are joined by ` + `."""
CHANGES = ("exchange_rates", "assumptions", "treaties", "bonuses", "paid_up", "alterations")


def accounts(history: History) -> tuple[Items, Items]:
    """The gross items and the ceded ones. An item that is not named is 0."""
    stay = Stay(history.start.policy, history.run.config)
    gross = _of_the_stay(history, stay)
    ceded = _ceded(history, gross)
    old, new = (row.results if row else defaultdict(float) for row in (history.old, history.new))
    share = on_original_terms(_treaties(history))
    for items, reserve, part in ((gross, "reserve_booked", 1), (ceded, "reserve_ceded", share)):
        items["accounts.change_in_reserve"] = new[reserve] - old[reserve]
        items["sources.floor"] = part * (old["floor_addition"] - new["floor_addition"])
        if history.new and history.paid:
            items["claims.deaths"] += part * history.paid
            items["sources.mortality"] -= part * history.paid
    if history.old and history.new:
        rolled = _unfloored(history.at_the_close(), history.run, _less_floor(old))
        _add_changes(history, history.new, gross, rolled)
        _add_together(
            history, ceded, share * (rolled + new["floor_addition"]) - new["reserve_ceded"]
        )
    return gross, ceded


def claim_due(history: History, stay: Stay) -> float:
    """What the contract pays on the policy's exit."""
    end, month = history.end.policy, history.month_of_death
    if history.ending == "deaths":
        return stay.death_benefit(month) + stay.guaranteed_after(end, month)
    if history.ending == "surrenders":
        return stay.values(end).get("surrender_value", 0)
    return stay.maturity() if history.ending == "maturities" else 0


def _of_the_stay(history: History, stay: Stay) -> Items:
    start, end, died = history.start.policy, history.end.policy, history.ending == "deaths"
    until = stay.on(history.year_of_death + 1) if died else end
    opening, closing, accrued = stay.values(start), stay.values(until), stay.accrued(until)
    made, expected = stay.payments(start, end), stay.payments(start, until)
    forgone = fmean(stay.interest_on_claims(history.year_of_death))
    early = died * stay.death_benefit(history.month_of_death) * forgone
    acquisition = _acquisition_loading(stay) * (history.entry == "new_business")

    items: Items = defaultdict(float)
    items["accounts.premiums"] = made.premium
    items["accounts.investment_income"] = accrued["interest"] - early
    items["sources.premium_gap"] = made.premium - made.tariff
    items["accounts.expenses"] = made.tariff - made.funding + made.costs + acquisition
    items["claims.annuities"], items["claims.survival_benefits"] = made.annuity, made.survival
    items["sources.mortality"] = accrued["strain"]
    freed = accrued["ending"] * closing["reserve_interest"]
    items["sources.interest_reserve"] = (
        opening["reserve_interest"] - closing["reserve_interest"] + freed
    )
    items["sources.mortality"] -= freed
    rolled = opening["chosen"] + expected.paid_in + accrued["interest"] - accrued["strain"]
    items["sources.timing"] = rolled - closing["chosen"]

    if history.entry:
        items[f"sources.{history.entry}"] -= _less_floor(opening) + acquisition
    if history.issued_and_bereaved:
        items["sources.mortality"] += _less_floor(closing) - _less_floor(history.row.results)
    if history.ending:
        claim = claim_due(history, stay) if history.paid is None else history.paid
        released = _less_floor(closing) - (expected.paid_in - made.paid_in) - early
        items[f"claims.{history.ending}"] += claim
        items[f"sources.{'mortality' if died else history.ending}"] += released - claim
    return items


def _acquisition_loading(stay: Stay) -> float:
    priced, reserve = stay.policy.priced or stay.policy, stay.config["booking"]["reserve"]
    if reserve == "zillmer":
        return priced.amount * stay.premiums.zillmerised
    if reserve not in ("gross", "actual") or not priced.contract.premium_term:
        return 0.0
    return (
        loading(priced, "alpha") * stay.premiums.premium_sum * stay.premiums.computed
        + loading(priced, "alpha_sum") * priced.amount
        + loading(priced, "initial") * priced.policies
    )


def _treaties(history: History) -> list[Cession]:
    return treaties_of(history.row, history.policy.product.pays_on_death, history.run)


def treaties_of(row: Row, pays_on_death: bool, run: Run) -> list[Cession]:
    """Which treaties cover the row, and its shares of their retentions, are taken from the run."""
    names = (row.results["treaties"] or "").split(", ")
    everything: Settings = {"covers": {}, "issued_from": None, "issued_to": None}
    treaties = {n: {**t, **everything} for n, t in run.config["treaties"].items() if n in names}
    terms = {**row.terms, "ceded_share": row.results["input_ceded_share"]}
    shares = json.loads(row.results["retention_shares"] or "{}")
    config = {"treaties": treaties, "retention_shares": shares}
    return cessions(terms, None, pays_on_death, iter(()), config)


def _ceded(history: History, gross: Items) -> Items:
    treaties, policy = _treaties(history), history.start.policy
    items = defaultdict(float, {n: on_original_terms(treaties) * x for n, x in gross.items()})
    commission = sum(c.share * c.commission for c in treaties) * gross["accounts.premiums"]
    items["sources.expenses"] = items["accounts.expenses"] - commission
    items["accounts.expenses"] = commission
    for treaty in (c for c in treaties if c.risk_premium is not None and policy.payer_alive):
        at_risk = [*sums_at_risk(policy, max(policy.year - 1, 0)), *[0.0] * policy.contract.years]
        premiums = 0.0
        for t in (month // 12 for month in range(history.start.month, history.end.month)):
            covered = Cover(policy, t, 0, at_issue=False).main
            premiums += (treaty.risk_premium or 0) * (covered[0] - covered[1]) * at_risk[t] / 12
        recovered = at_risk[history.year_of_death] * (history.ending == "deaths")
        items["accounts.premiums"] += treaty.share * premiums
        items["claims.deaths"] += treaty.share * recovered
        items["sources.mortality"] += treaty.share * (premiums - recovered)
    return items


def _less_floor(figures: RowValues) -> float:
    """The floor is a source of its own, so the others are measured without it."""
    return float(figures["reserve_booked"] - figures["floor_addition"])


def _unfloored(policy: Policy | None, run: Run, otherwise: float) -> float:
    if not policy:
        return otherwise
    return _less_floor({name: x.value for name, x in amounts(policy, run.config).items()})


def _add_changes(history: History, new: Row, items: Items, rolled: float) -> None:
    """From the old terms on the old assumptions to the new reserve: rates, assumptions, terms."""
    old, (before, after), booked = history.row, history.runs, _less_floor(new.results)
    converted = reassumed = rolled
    if history.at_the_close():
        terms = _at_new_rates(old, after)
        if not (policy := history.at_the_close(terms=terms, run=after)):
            _add_together(history, items, rolled - booked)
            return
        converted = _unfloored(history.at_the_close(terms=terms), before, rolled)
        reassumed = _unfloored(policy, after, rolled)
    items["sources.exchange_rates"] = rolled - converted
    items["sources.assumptions"] = converted - reassumed

    was, now = (_in_own_currency(row) for row in (old, new))
    changed = {name for name in now if now[name] != was[name]} - {"duration"}
    level, later = history.policy.premium_level, history.end.policy.premium_level
    if level not in (0, later) and None not in (was["premium"], now["premium"]):
        scheduled = was["premium"] * later / level
        follows = abs(now["premium"] - scheduled) <= 0.001 * scheduled
        changed = changed - {"premium"} if follows else changed | {"premium"}
    declared = (now["bonus"] or 0) - (was["bonus"] or 0)
    bonus = new.results["reserve_bonus"] * declared / now["bonus"] if now["bonus"] else 0
    if changed == {"bonus"} and declared:
        bonus = booked - reassumed
    source = "paid_up" if now["paid_up"] and not was["paid_up"] else "alterations"
    items["sources.bonuses"] = -bonus
    items[f"sources.{'mortality' if history.exits else source}"] += reassumed + bonus - booked


def _add_together(history: History, items: Items, amount: float) -> None:
    together = [f"sources.{name}" for name in (*CHANGES, *["mortality"] * bool(history.exits))]
    items[" + ".join(together)] = amount + sum(items.pop(name, 0) for name in together)


def _in_own_currency(row: Row) -> RowValues:
    return {**row.terms, **{name: row.results[f"original_{name}"] for name in MONEY}}


def _at_new_rates(row: Row, run: Run) -> RowValues:
    terms = dict(_in_own_currency(row))
    rate = run.config["exchange_rates"].get(terms["currency"], row.results["exchange_rate"])
    return terms | {name: round(terms[name] * rate, 6) for name in MONEY if terms[name] is not None}
