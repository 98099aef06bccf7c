"""The sections and tables that an explanation is made of."""

from collections.abc import Mapping, Sequence

from ...actuarial.arrays import Floats
from ...report.summary import aligned

LabelledText = tuple[str, object]


def section(title: str, *rows: LabelledText) -> list[str]:
    return ["", title, *aligned([(label, str(text)) for label, text in rows], left=2)]


def table(key: str, keys: Sequence[int], columns: Mapping[str, Floats]) -> list[str]:
    """The values per unit that the columns have at these places."""
    rows = [(str(k), *(f"{column[k]:z.9f}" for column in columns.values())) for k in keys]
    return aligned([(key, *columns), *rows], left=0)
