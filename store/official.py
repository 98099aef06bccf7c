"""Which run stands for a valuation date.

It is the signed one, or else the one that a signed run was checked against, or else the last that
was published or reused.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ..readers.errors import InputError, require_unicode
from . import log, manifest

LONGEST = {"--by": 200, "the reason": 1_000}
"""In characters."""


class Standing:
    """What a store's log says of its runs. A run's last signature or withdrawal counts."""

    def __init__(self, store: Path) -> None:
        self.store, self.entries = store, log.read(store)
        last = {e.run_id: e for e in self.entries if e.action != "reused"}
        self.withdrawn = {run_id: e for run_id, e in last.items() if e.action == "withdrawn"}
        self.signed = {
            e.run_id[:10]: e for e in self.entries if e.action == "signed" and last[e.run_id] is e
        }
        """By valuation date, the signature of the official run."""
        self._reused = {e.run_id: _digits(e.at) for e in self.entries if e.action == "reused"}

    def official(self, day: object) -> str | None:
        """The id of a date's official run."""
        signature = self.signed.get(str(day))
        return signature.run_id if signature else None

    @cached_property
    def fixed(self) -> dict[str, tuple[str, str]]:
        """By valuation date, the id and the seal of a run that only a signature can replace."""
        relied_on = {}
        for signature in self.signed.values():
            with suppress(InputError):  # a damaged run is reported by whatever needs its figures
                before = manifest.read(self.store / "runs" / signature.run_id)["previous_run"]
                if before and before["run_id"] not in self.withdrawn:
                    relied_on[before["valuation_date"]] = before["run_id"], before["seal"]
        return relied_on | {day: (e.run_id, e.run_seal) for day, e in self.signed.items()}

    def latest_first(self, run_ids: Iterable[str]) -> list[str]:
        """Those that are not withdrawn, by date and then by when they were last made or reused."""

        def order(run_id: str) -> tuple[str, str, str]:
            return run_id[:10], self._reused.get(run_id) or _digits(run_id[10:]), run_id

        return sorted(set(run_ids) - set(self.withdrawn), key=order, reverse=True)


def _digits(time: str) -> str:
    """A time in UTC, to the microsecond, whether it is written as in a run's id or in the log."""
    return "".join(filter(str.isdigit, time))[:20]


def store_of(run_dir: Path) -> Path:
    return run_dir.resolve().parent.parent


def sign(run_dir: Path, by: str, reason: str = "") -> log.Entry:
    """Make an intact, published run the official one of its date."""
    _require_texts({"--by": by} | ({"the reason": reason} if reason else {}))
    run, folder = manifest.read(run_dir), run_dir.resolve()
    if fault := next(manifest.damage(run_dir), None):
        raise InputError(
            f"{run_dir}: is damaged ({fault}); see `lifereserve verify`, and sign a sound run"
        )
    if run["status"] != "published":
        raise InputError(f"{run_dir}: failed its checks; only a published run can be signed")
    if (folder.parent.name, folder.name) != ("runs", run["run_id"]):
        raise InputError(
            f"{run_dir}: is not where the store keeps this run; give STORE/runs/{run['run_id']}"
        )
    return log.append(store_of(run_dir), "signed", folder.name, run["seal"], by, reason)


def withdraw(run_dir: Path, reason: str, by: str = "") -> log.Entry:
    """Take a run out of the history. It may be damaged or, if it was signed, even lost."""
    _require_texts({"the reason": reason} | ({"--by": by} if by else {}))
    store, folder = store_of(run_dir), run_dir.resolve()
    known = folder.is_dir() or any(entry.run_id == folder.name for entry in log.read(store))
    if folder.parent.name != "runs" or not known:
        raise InputError(
            f"{run_dir}: is not a published run; give a folder of STORE/runs, as `lifereserve "
            "runs STORE` lists"
        )
    return log.append(store, "withdrawn", folder.name, by=by, reason=reason)


def _require_texts(texts: dict[str, str]) -> None:
    for name, text in texts.items():
        require_unicode(text, name)
        if not text.strip() or len(text) > LONGEST[name]:
            raise InputError(f"{name}: give a text of up to {LONGEST[name]:,} characters")
