"""The treaties as SQL needs them."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from .. import sql
from ..actuarial.projection.project import CEDED_SUMS
from ..readers.settings.balance_sheet import TreatySettings

Treaties = Mapping[str, TreatySettings]


def treaty_terms(treaties: Treaties) -> list[dict[str, Any]]:
    """For a template: each treaty's number, and its terms with their defaults filled in."""
    return [
        {
            "name": name,
            "number": number,
            "previous": number - 1,
            "issued_from": treaty.issued_from,
            "issued_to": treaty.issued_to,
            "by_row": treaty.share is not None,
            "by_life": treaty.retention_by is not None,
            "at_risk": treaty.risk_premium is not None,
            "quota": sql.double(treaty.quota or 1),
            "retention": sql.double(treaty.retention or 0),
            "capacity": sql.double(treaty.capacity or inf),
            "commission": sql.double(treaty.commission or 0),
            "risk_premium": sql.double(treaty.risk_premium or 0),
        }
        for number, (name, treaty) in enumerate(treaties.items(), 1)
    ]


def ceded_columns(amounts: Sequence[str]) -> list[tuple[str, str, str | None, int]]:
    """For a template: each ceded sum, its share, its amount's column if there is one, and its
    decimal places. A share of a policy needs more than a share of money.
    """
    columns = {"insured": "amount", **{name: f"{name}_amount" for name in amounts}}
    columns["policies"] = columns.get("policy", "")
    return [
        (name, share, columns.get(amount), 15 if amount == "policies" else 9)
        for name, (share, amount) in CEDED_SUMS.items()
    ]


def with_shares(
    rows: str, treaties: Treaties, published: bool = True, whole_lives: bool = False
) -> str:
    """SQL for a `from` clause: the rows, with the shares that `sql/value/shares.sql` describes."""
    terms = treaty_terms(treaties)
    names = {"rows": rows, "treaties": terms, "last": len(terms), "published": published}
    return f"({sql.query('value/shares', whole_lives=whole_lives, **names)})"
