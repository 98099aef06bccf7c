"""The checks on the data, which stop a run unless `--accept` overrides them by name.

They ask whether the inputs are the right ones. The suites of `expectations/` ask whether the
figures follow from them, and nothing overrides those.
"""

from typing import NamedTuple


class Finding(NamedTuple):
    """What a check has measured. The check fails if the `size` is beyond its limit.

    `check` is a measure of the suite `data`, and `subject` says in words what is then wrong. A
    finding of the check `warnings` has a coded warning as its subject.
    """

    check: str
    subject: str
    size: float = 1.0


def warning(text: str) -> Finding:
    return Finding("warnings", text)
