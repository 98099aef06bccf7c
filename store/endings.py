"""Telling the lineage server of a run that ends with nothing stored: bad input, or cancellation."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from ..readers import limits
from ..readers.files.encodings import decode
from ..readers.settings.running import LineageSettings


@contextmanager
def reported(config: Path) -> Iterator[None]:
    started_at = datetime.now(UTC)
    try:
        yield
    except BaseException as error:
        settings = _lineage_of(config)
        if settings.url and not settings.may_hold_a_secret:
            from . import lineage

            events = lineage.unfinished(config, settings.namespace, started_at, error)
            lineage.send(events, settings.url)
        raise


def _lineage_of(config: Path) -> LineageSettings:
    """The section `[lineage]` by itself, since the fault may lie in another."""
    try:
        limits.check_size(config, config.name, limits.MB)
        text = decode(config.read_bytes() if config.is_file() else b"", config.name)[0]
        return LineageSettings.model_validate(
            tomllib.loads("\n".join(text.splitlines()))["lineage"]
        )
    except (OSError, ValueError, KeyError, RecursionError):
        return LineageSettings()
