"""The settings of a `[products.NAME]` section."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticKnownError

from ...actuarial.products import PRODUCTS, Product
from .. import limits
from ..errors import suggest
from ..files.names import fold
from .bases import Interest
from .common import Settings

LARGEST_MULTIPLE, MOST_PRODUCTS = 1000, 1000
LAWS = {"growth": (-0.5, 0.2), "increase": (-1, 1), "loan_interest": (-0.1, 0.5)}
FORMS = (
    "a number, a list by year, or one of { growth = g }, { increase = h }, { loan_interest = j }"
)


def _multiple(given: Any) -> float:
    if type(given) not in (int, float):
        raise ValueError(
            f"{given!r} is not a number; write the multiple of the sum insured, such as 0.5"
        )
    if not 0 <= given <= LARGEST_MULTIPLE:
        raise ValueError(
            f"{given!r} is outside 0 to {LARGEST_MULTIPLE:,}; write a multiple, such as 0.5"
        )
    return float(given)


def _schedule(given: Any) -> float | list[float] | dict[str, float]:
    if isinstance(given, list | tuple):
        if not 0 < len(given) <= limits.AGE:
            raise ValueError(f"give from 1 to {limits.AGE} amounts, one for each year")
        return list(map(_multiple, given))
    if not isinstance(given, Mapping):
        return _multiple(given)
    given, repayments = dict(given), {}
    if "repayments" in given:
        repayments = {"repayments": (count := given.pop("repayments"))}
        if "loan_interest" not in given or type(count) is not int or count not in (1, 2, 4, 12):
            raise ValueError(
                "repayments is how often in a year the balance of a loan falls: 1, 2, 4 or 12; "
                "write it as death = { loan_interest = 0.08, repayments = 12 }"
            )
    if len(given) != 1:
        raise ValueError(f"give {FORMS}")
    ((law, rate),) = given.items()
    if law not in LAWS:
        raise ValueError(f"{law!r} is not a kind of benefit schedule; {suggest(str(law), LAWS)}")
    low, high = LAWS[law]
    if type(rate) not in (int, float) or not low <= rate <= high:
        raise ValueError(
            f"{law} must be a share from {low} to {high}, not {rate!r}; write 0.02 for 2%"
        )
    return {law: float(rate), **repayments}


Schedule = Annotated[Any, AfterValidator(_schedule)]


class ProductSettings(Settings):
    death: Schedule = 0.0
    maturity: Schedule = 0.0
    annuity: Schedule = 0.0
    survival: dict[str, Annotated[Any, AfterValidator(_multiple)]] = Field(default_factory=dict)
    refund: Annotated[Any, AfterValidator(_multiple)] = 0.0
    refund_interest: Interest = 0.0
    premiums: Schedule = 1.0
    arrears: StrictBool = False
    surrender: StrictBool = True
    lifelong: StrictBool | None = None
    forfeits: StrictBool = Field(default=False, repr=False, exclude_if=lambda given: not given)
    """Only a stored run has this: see `Product.forfeits`. Users are never shown it."""

    @field_validator("forfeits", mode="before")
    @classmethod
    def _only_in_a_stored_run(cls, given: Any, info: ValidationInfo) -> Any:
        if not (info.context or {}).get("stored"):
            raise PydanticKnownError("extra_forbidden")
        return given

    @field_validator("survival")
    @classmethod
    def _anniversaries(cls, given: dict[str, float]) -> dict[str, float]:
        known = [str(year) for year in range(1, limits.AGE + 1)]
        for year in given:
            if year not in known:
                raise ValueError(
                    f"{year!r} is not a policy anniversary; give whole years from 1 to {limits.AGE}"
                )
        return given

    @field_validator("refund")
    @classmethod
    def _share(cls, refund: float) -> float:
        if refund > 2:
            raise ValueError(
                "is a share of the premiums paid, at most 2; write 1.0 for all of them"
            )
        return refund

    @model_validator(mode="after")
    def _has_a_meaning(self) -> Self:
        product = self.product
        if not (product.death or product.saves):
            raise ValueError(
                "pays nothing on its sum insured; give death, maturity, survival or annuity"
            )
        if product.maturity.loan_interest is not None:
            raise ValueError(
                "maturity: cannot follow a loan's balance, which is 0 at the end of the term; "
                "give a multiple of the sum insured, such as 1.0"
            )
        if product.annuity.repayments > 1:
            raise ValueError("annuity: only cover on `death` follows `repayments`; remove it here")
        is_number = isinstance(self.premiums, float) and self.premiums != 1
        if (
            is_number
            or product.premiums.loan_interest is not None
            or not product.premiums.by_year[0]
        ):
            raise ValueError(
                "premiums: says how they vary by policy year; give a list that starts above 0, "
                "such as [1, 1, 0.5], a `growth` or an `increase`. Their number and their amount "
                "are the portfolio's `premium_term` and `premium`"
            )
        if product.arrears and not product.annuity:
            raise ValueError("arrears: is for an annuity; give `annuity`, or remove it")
        if product.refund_interest and not product.refund:
            raise ValueError("refund_interest: is for a refund; give `refund`, or remove it")
        if product.lifelong and product.needs_term:
            raise ValueError(
                "lifelong: a product for life has no term, but a maturity benefit or a loan "
                "needs one; remove `lifelong`, or that benefit"
            )
        return self

    @property
    def product(self) -> Product:
        return Product.of(self.model_dump())


def _distinct_names(products: dict[str, ProductSettings]) -> dict[str, ProductSettings]:
    if len(products) > MOST_PRODUCTS:
        raise ValueError(f"more than {MOST_PRODUCTS:,} products; value them in several runs")
    taken = {fold(name): name for name in PRODUCTS}
    for name in products:
        if not fold(name) or not name.isprintable():
            raise ValueError(f"{name!r} cannot be a product's name; use letters or digits")
        if (other := taken.setdefault(fold(name), name)) != name or name in PRODUCTS:
            raise ValueError(
                f"{name!r} would be taken for the product {other!r}, since case and spacing do not "
                "count and the built-in products are always there; rename it"
            )
    return products


class Catalogue(Settings):
    products: Annotated[dict[str, ProductSettings], AfterValidator(_distinct_names)] = Field(
        default_factory=dict
    )

    @property
    def all_products(self) -> dict[str, Product]:
        """The built-in products, and then the configured ones."""
        return PRODUCTS | {name: given.product for name, given in sorted(self.products.items())}
