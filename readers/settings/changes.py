"""Changing some settings of a configuration, as in `bases.*.interest = 0.0225`."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from ..errors import InputError, suggest

MOST_CHANGES = 1_000
LONGEST_KEY = 1_000
PART = r"""\s*(?:"[^"]*"|'[^']*'|[^."'=\s][^."'=]*)\s*"""
"""As in TOML, a name with a dot in it stands in quotes."""
KEY = re.compile(rf"{PART}(?:\.{PART})*")
NAMED = ("bases", "tables", "curves", "products")
"""Sections whose entries have names, of which a misspelt one must not make a new entry."""


def parse_changes(pairs: Iterable[str], example: str) -> dict[str, Any]:
    """The arguments of `--set`. A value is read as in TOML if it can be, and otherwise as text."""
    changes: dict[str, Any] = {}
    for pair in pairs:
        key = KEY.match(pair[:LONGEST_KEY])
        if not key or not pair.startswith("=", key.end()):
            raise InputError(f"--set {pair[:200]}: write a setting as KEY=VALUE, such as {example}")
        text = pair[key.end() + 1 :]
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            value = text
        changes.pop(key[0], None)  # so that the changes stay in the order of their last mention
        changes[key[0]] = value
    return changes


def changed(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the settings, with the changes made in their order.

    `*` stands for every entry of a section, and the value None removes a setting.
    """
    if len(changes) > MOST_CHANGES:
        raise InputError(f"{len(changes):,} changes are beyond the limit of {MOST_CHANGES:,}")
    result = deepcopy(dict(settings))
    for key, value in changes.items():
        if not isinstance(key, str) or len(key) > LONGEST_KEY or not KEY.fullmatch(key):
            raise InputError(f"{key!r:.200} is not a setting; write one like bases.*.interest")
        path = [part.strip() for part in re.findall(PART, key)]
        if path[0] in NAMED and len(path) > 2 and path[1] != "*":
            name, known = path[1].strip("\"'"), result.get(path[0], {})
            if name not in known:
                raise InputError(f"{key}: [{path[0]}] has no {name!r}; {suggest(name, known)}")
        _change(result, path, value, key)
    return result


def _change(section: Any, path: list[str], value: Any, key: str) -> None:
    if not isinstance(section, dict):
        raise InputError(
            f"{key}: the setting before {path[0]!r} is a single value or a list, with no settings "
            "inside it; set it as a whole"
        )
    if path[0] == "*" and not section:
        raise InputError(f"{key}: * matches nothing here; give a name in its place")
    for name in list(section) if path[0] == "*" else [path[0].strip("\"'")]:
        if path[1:]:
            _change(section.setdefault(name, {}), path[1:], value, key)
        elif value is not None:
            section[name] = deepcopy(value)
        elif name in section:
            del section[name]
        elif "*" not in key:
            raise InputError(
                f"{key}: is not set, so it cannot be removed; {suggest(name, section)}"
            )
