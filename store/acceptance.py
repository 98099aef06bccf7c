"""`--accept`: which failed checks on the data the user overrides, and why."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

from .. import expectations
from ..readers.errors import InputError, require_unicode, suggest

Accept = str | list[str] | dict[str, str] | None
"""One or several texts of the form CHECK=REASON, or the reasons by check, or a bare reason."""
NAMED = re.compile(r"([^\s=]+|[^=]+\.json)=(.*)", re.DOTALL)
LONGEST_REASON = 1_000


def name_of(check: Mapping[str, Any]) -> str | None:
    """What `--accept` calls a check of a manifest. A check on the arithmetic has no such name."""
    if check["suite"] == "data":
        return str(check["measure"])
    return str(check["suite"]) if check["suite"].endswith(".json") else None


class Acceptance(NamedTuple):
    reasons: Mapping[str, str] = {}
    """By the name of a check. A bare reason stands under the empty name."""

    @classmethod
    def of(cls, given: Accept, suites: Collection[str]) -> Self:
        """`suites` are the files of the user's own checks."""
        if isinstance(given, Mapping):
            pairs = list(given.items())
        else:
            pairs = list(map(_split, [given] if isinstance(given, str) else given or ()))
        known = [check["kwargs"]["column"] for check in expectations.suite("data")["expectations"]]
        known += [name for name in suites if name.endswith(".json")]
        for name, reason in pairs:
            require_unicode(reason, "--accept")
            if name not in ("", *known):
                raise InputError(
                    f"--accept: there is no check {name!r:.100} to accept; {suggest(name, known)}"
                )
            if not 0 < len(reason.strip()) <= LONGEST_REASON:
                raise InputError(
                    f"--accept: give the reason, in up to {LONGEST_REASON:,} characters"
                )
        if len(pairs) > len({name for name, _ in pairs} - {""}) and len(pairs) > 1:
            raise InputError("--accept: name each check once, as in --accept change=REASON")
        return cls(dict(sorted(pairs)))

    def overrides(self, failed: Collection[str]) -> set[str]:
        """Those that are accepted, of the names of all the checks on the data that have failed."""
        bare = "" in self.reasons and len(set(failed)) == 1
        return {name for name in failed if bare or name in self.reasons}

    @property
    def text(self) -> str | None:
        """As the manifest records it."""
        named = (f"{name}: {reason}" if name else reason for name, reason in self.reasons.items())
        return "; ".join(named) or None


def _split(text: str) -> tuple[str, str]:
    match = NAMED.fullmatch(text)
    return (match[1], match[2]) if match else ("", text)
