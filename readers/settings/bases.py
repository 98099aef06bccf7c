"""The settings of a `[bases.NAME]` section."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat

from ...actuarial.basis import Expenses, by_frequency, check_deduction, check_interest, check_spread
from .. import limits
from ..errors import suggest
from .common import Settings

Interest = Annotated[float, AfterValidator(check_interest)]
ByFrequency = Annotated[dict[int, float], BeforeValidator(by_frequency)]


def _deduction(given: Any) -> float | tuple[float, ...] | None:
    shares = given if isinstance(given, list | tuple) else [given]
    if given is None:
        return None
    if len(shares) > limits.AGE or not all(type(share) in (int, float) for share in shares):
        raise ValueError(
            f"give a share such as 0.05, or a list of up to {limits.AGE} by policy year"
        )
    check_deduction(shares)
    return tuple(map(float, shares)) if shares is given else float(given)


class ExpenseSettings(Settings):
    alpha: float = 0.0
    zillmer: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gamma_paid_up: float | None = None
    max_alpha_term: int | None = None
    alpha_sum: float = 0.0
    initial: StrictFloat = 0.0
    fee: StrictFloat = 0.0
    frequency_loading: ByFrequency = Field(default_factory=dict)

    def model_post_init(self, _: object) -> None:
        _ = self.loadings

    @property
    def loadings(self) -> Expenses:
        return Expenses(**self.model_dump(exclude_none=True))


class BasisSettings(Settings):
    table: str | dict[str, str] = Field(min_length=1)
    interest: Interest
    mortality_factor: float = Field(default=1.0, gt=0, le=10)
    expenses: ExpenseSettings | None = None
    surrender_deduction: Annotated[Any, AfterValidator(_deduction)] = None
    surrender_spread: Annotated[int | None, BeforeValidator(check_spread)] = None
    fractional: Literal["uniform_deaths", "woolhouse"] = "uniform_deaths"
    death_benefit: Literal["end_of_year", "immediate"] = "end_of_year"
    priced_on: str | None = None
    like: str | None = Field(default=None, exclude=True)
    """The basis from which it has taken the keys that it does not set."""


def table_names(table: str | dict[str, str]) -> list[str]:
    """The tables that a setting `table` names: one, or one for each sex."""
    return [table] if isinstance(table, str) else list(table.values())


def with_inherited_keys(bases: dict[str, Any]) -> dict[str, Any]:
    """Each basis's section with the keys that it takes from the one that it is `like`."""
    done: dict[str, Any] = {}
    for start in bases:
        chain, name = dict[str, None](), start
        while name not in done:
            if name in chain:
                cycle = " is like ".join([*list(chain)[list(chain).index(name) :], name])
                raise ValueError(f"`like` goes in a circle, as {cycle[:300]}; remove one `like`")
            chain[name] = None
            like = bases[name].get("like") if isinstance(bases[name], dict) else None
            if like is None:
                done[name] = bases[name]
            elif not isinstance(bases.get(str(like)), dict):
                remedy = suggest(str(like), bases)
                raise ValueError(
                    f"{name} is `like` {like!r:.100}, but no basis has that name; {remedy}"
                )
            else:
                name = str(like)
        for heir in reversed([heir for heir in chain if heir not in done]):
            done[heir] = done[str(bases[heir]["like"])] | bases[heir]
    return {name: done[name] for name in bases}
