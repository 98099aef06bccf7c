"""The checks on the data, which warn unless the configuration makes them block.

They ask whether the inputs are the right ones. The suites of `expectations/` ask whether the
figures follow from them, and nothing overrides those.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ....readers.warning_codes import code_of


class Finding(NamedTuple):
    """A comparison. It has a `warning` if it is out of line, and a `measure` for a gate."""

    subject: str
    warning: str = ""
    measure: str = ""
    size: float = 0.0


def compared(findings: Iterable[Finding]) -> bool:
    """Whether the previous run, if there is one, could be read."""
    return all(code_of(finding.warning) != "previous-run-unreadable" for finding in findings)
