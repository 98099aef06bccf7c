"""`[report] by`: the portfolio's columns that the results are added up by."""

from collections.abc import Mapping, Sequence

from ..readers.errors import InputError, suggest
from ..readers.files.names import fold

MOST_SEGMENTS = 1_000_000
TOTALS = ("policies", "sum_insured")


def segment_columns(
    by: Sequence[str], columns: Sequence[str], headers: Mapping[str, str], place: str
) -> dict[str, str]:
    """For each name in a table of segments, its column among those of `policy_reserves`.

    A column may be given by our name, or by its header in the file, which `headers` has.
    """
    known = {fold(header): ours for ours, header in headers.items() if ours in columns}
    known |= {fold(name): name for name in columns}
    # A carried column whose header is one of our names has a prefix.
    known |= {
        fold(name.removeprefix("input_")): name for name in columns if name.startswith("input_")
    }
    if unknown := [name for name in by if fold(name) not in known]:
        raise InputError(
            *(
                f"{place}: no column {name!r} to add up by; {suggest(name, columns)}"
                for name in unknown
            )
        )
    chosen = [known[fold(name)] for name in by]
    return {f"input_{name}" if name.lower() in TOTALS else name: name for name in chosen}
