"""Every warning ends in a code, such as `[table-ends-early]`, that stays when its wording changes.

A project lists the codes that it has accepted as `known_warnings`. warning_codes.toml has them all.
"""

import re
import tomllib
from functools import cache
from pathlib import Path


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
