"""A list under `columns`: several cells joined with `-`, such as a contract and its cover."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ... import sql
from ..files.names import PADDING
from .staged import Staged


def with_joined_columns(
    staged: Staged, places: Mapping[str, Sequence[int]]
) -> tuple[Staged, dict[str, int]]:
    """The file with a further column for each list, and the position of each of our columns."""
    positions = {}
    for name, parts in places.items():
        positions[name] = parts[0] if len(parts) == 1 else len(staged.headers)
        if len(parts) > 1:
            joined = f"{_joined(staged, parts)} as c{positions[name]}"
            staged = replace(
                staged,
                query=f"select *, {joined} from ({staged.query})",
                headers=[*staged.headers, "-".join(staged.headers[k] for k in parts)],
                types=[*staged.types, "VARCHAR"],
            )
    return staged, positions


def _joined(staged: Staged, parts: Sequence[int]) -> str:
    """Empty cells at the end are left out. If the first is empty, so is the whole."""
    first, *others = (_text(staged, k) for k in parts)
    tails = (
        f"if(coalesce({', '.join(others[k:])}) is null, '', concat('-', {other}))"
        for k, other in enumerate(others)
    )
    return " || ".join([first, *tails])


def _text(staged: Staged, k: int) -> str:
    text = f"c{k}::text"
    if staged.types[k] in ("DOUBLE", "FLOAT") or staged.types[k].startswith("DECIMAL"):
        return rf"regexp_replace({text}, '\.0+$', '')"
    # Trimming is slow, and all padding sorts outside the printable ASCII characters.
    plain = f"{text} between '!' and '~' and ascii(right({text}, 1)) between 33 and 126"
    return f"if({plain}, {text}, nullif(trim({text}, {sql.literal(PADDING)}), ''))"
