"""Checking settings, and saying what is wrong with its line, its key and a remedy."""

import re
import tomllib
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, suggest
from ..files.encodings import decode
from .common import Settings

S = TypeVar("S", bound=Settings)


def parse_toml(data: bytes, label: str) -> tuple[dict[str, Any], str]:
    """What a file says, and its text."""
    text = decode(data, label)[0].replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "use straight quotes around text, a decimal point in numbers, and / in paths"
        if space := re.search(r"[^\S \t\n]", text):
            line = text.count("\n", 0, space.start()) + 1
            remedy = f"retype the unusual space (U+{ord(space[0]):04X}) in line {line}, {remedy}"
        raise InputError(f"{label}: not valid TOML: {error}; {remedy}") from None


def parse_settings(model: type[S], given: dict[str, Any], label: str, text: str = "") -> S:
    """Checked settings. With the `text` that they came from, a fault names its line."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(model, given, fault, text) for fault in error.errors())
        raise InputError(*(f"{label}, {fault}" for fault in faults)) from None


def _describe(model: type[Settings], given: Any, fault: ErrorDetails, text: str) -> str:
    """One of pydantic's findings with its line, its key and a remedy."""
    if fault["type"] == "missing":
        return f"{'.'.join(map(str, fault['loc']))}: is missing; add it"
    path, position = [], 0
    for part in fault["loc"]:  # which also names the members of unions
        if isinstance(given, dict) and part in given:
            given, key = given[part], re.escape(str(part))
            path.append(str(part))
            if match := re.compile(rf"^[^#\n]*?\b{key}\b", re.MULTILINE).search(text, position):
                position = match.start()
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        message = f"unknown key; {suggest(path[-1], _keys(model, tuple(path[:-1])))}"
    elif fault["type"] == "too_long":
        limit = fault["ctx"]["max_length"]
        message = f"has {len(fault['input']):,} entries, and the limit is {limit:,}; remove some"
    elif fault["type"] == "string_type" and isinstance(fault["input"], bool):
        message = f'must be text in quotes; write "{"yes" if fault["input"] else "no"}"'
    elif fault["type"] != "value_error":
        shown = "" if path[:1] == ["lineage"] else f", not {fault['input']!r:.100}"  # no password
        message = f"{message[0].lower()}{message[1:]}{shown}; correct it"
    line = f"line {text.count(chr(10), 0, position) + 1}, " if text else ""
    return f"{line}{'.'.join(path)}: {message}"


def _keys(annotation: Any, path: tuple[str | int, ...]) -> list[str]:
    """The keys that are known at a place in the configuration."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        if get_origin(annotation) is dict:  # whose entry has a name of the user's
            path = path[1:]
        return [key for inner in get_args(annotation) for key in _keys(inner, path)]
    fields = annotation.model_fields
    if not path:
        return [name for name, field in fields.items() if field.repr]
    return _keys(fields[str(path[0])].annotation, path[1:]) if path[0] in fields else []
