"""What a study is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..actuarial.basis import Basis
from ..actuarial.book import Book
from ..actuarial.mortality import MortalityTable


class BasisBook(NamedTuple):
    """The policies in force on one basis. Its contracts' ids count up from `first_contract_id`."""

    name: str
    basis: Basis
    book: Book
    first_contract_id: int


class Rates(NamedTuple):
    """The two rates that Lah's formula starts from, and the rates it is asked for."""

    anchors: tuple[float, float]
    wanted: tuple[float, ...]


@dataclass(frozen=True)
class StudyInputs:
    books: Sequence[BasisBook]
    """Only the bases that have policies in force; there may be none."""
    bases: Mapping[str, Basis]
    tables: Mapping[str, MortalityTable]
    """The tables that the bases use, by name."""
    rates: Mapping[str, Rates]
    """By basis."""
    epsilons: Sequence[float]
    year: int
    """The calendar year of the valuation date."""
    further_reserves: Sequence[str] = ()
    """`reserve_actual` and `reserve_bonus`, as far as the book has them."""
