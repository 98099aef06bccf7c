"""The settings of a `[bases.NAME]` section."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...actuarial.basis import Expenses, check_interest
from .common import Settings

Interest = Annotated[float, AfterValidator(check_interest)]


class ExpenseSettings(Settings):
    alpha: float = 0.0
    zillmer: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gamma_paid_up: float | None = None
    max_alpha_term: int | None = None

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
    surrender_deduction: float | None = Field(default=None, ge=0, lt=1)
    fractional: Literal["uniform_deaths", "woolhouse"] = "uniform_deaths"
    death_benefit: Literal["end_of_year", "immediate"] = "end_of_year"
    priced_on: str | None = None

    @property
    def table_names(self) -> list[str]:
        return [self.table] if isinstance(self.table, str) else list(self.table.values())
