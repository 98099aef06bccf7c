"""The sections that change no figure: `[compute]` and `[lineage]`."""

import re

from pydantic import Field, field_validator

from .common import Settings


class ComputeSettings(Settings):
    """How a run is computed. None of it changes a figure."""

    threads: int | None = Field(default=None, ge=1, le=1024)
    memory_limit: str = "2GB"
    dask_scheduler: str | None = None

    @field_validator("memory_limit")
    @classmethod
    def _size(cls, limit: str) -> str:
        if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B", limit):
            raise ValueError('write a size such as "500MB" or "8GB"')
        return limit


class LineageSettings(Settings):
    url: str | None = Field(default=None, pattern=r"^https?://")
    namespace: str = "lifereserve"

    @property
    def may_hold_a_secret(self) -> bool:
        """Any @ counts, since a password may have a / in it."""
        return bool(re.search("[@?]", self.url or ""))
