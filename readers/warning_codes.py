"""Every warning ends in a code, such as `[table-ends-early]`, that stays when its wording changes.

A project lists the codes that it has accepted as `known_warnings`. warning_codes.toml has them all,
and `python -m lifereserve.readers.warning_codes` prints docs/warnings.md from it.
"""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

INTRODUCTION = """\
# Warnings

A warning says that a figure may be wrong, although every input could be read. It ends in a code:

```text
table unisex: 'men' counts with q = 1 from age 119 [table-ends-early]
```

A project that has `warnings = "fail"` stops at any warning. If you have looked into one and accept
it, list its code. The warning is then still shown, but no longer stops the run:

```toml
[checks]
warnings = "fail"
known_warnings = ["table-ends-early"]
```

A code covers every warning of its kind, whichever table or file it is about, so prefer the remedy
that a warning names, if it has one. The wording of a warning may change between releases, but its
code does not.

This page is printed by `python -m lifereserve.readers.warning_codes` from
[`readers/warning_codes.toml`](../readers/warning_codes.toml).

| Code | Meaning |
|---|---|
"""


@cache
def codes() -> dict[str, str]:
    """What each code means."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def coded(code: str, text: str) -> str:
    """A warning's text with its code. Whoever passes it on may add only to its start."""
    assert code in codes(), f"{code} is not in warning_codes.toml"
    return f"{text} [{code}]"


def code_of(warning: str) -> str:
    """The code, or nothing for a warning that was stored before there were codes."""
    found = re.search(r" \[([a-z0-9-]+)\]\Z", warning)
    return found[1] if found else ""


def add_warning(notes: dict[str, str], warning: str) -> None:
    """Add a warning that has its code to the notes of a table or a curve, which keep all as one."""
    notes["warning"] = "; ".join([*warnings_in(notes), warning])


def warnings_in(notes: Mapping[str, str]) -> list[str]:
    """The warnings in the notes of a table or a curve, one by one, each ending in its code.

    What was stored before there were codes counts as one warning.
    """
    warnings, pieces = [], []
    for piece in notes["warning"].split("; ") if "warning" in notes else ():
        pieces.append(piece)
        if code_of(piece) in codes():
            warnings.append("; ".join(pieces))
            pieces = []
    return [*warnings, "; ".join(pieces)] if pieces else warnings


def markdown() -> str:
    rows = (f"| `{code}` | {meaning} |" for code, meaning in sorted(codes().items()))
    return INTRODUCTION + "\n".join(rows)


if __name__ == "__main__":
    print(markdown())
