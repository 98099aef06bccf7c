"""Verifying a run: its files by their hashes, and if asked its figures by today's code."""

from pathlib import Path
from typing import NamedTuple

from ...readers.errors import InputError, printable
from ...store import manifest
from ...store.fingerprint import versions

VERDICTS = {
    "differs": "The run is NOT reproduced from its stored {}.",
    "corrected": "Recomputed from the stored {}: all agrees, but for the corrections named.",
    "rounding": "Recomputed from the stored {}: every figure agrees to rounding.",
}


class Verification(NamedTuple):
    """True if the run is sound. `lines` say what was found."""

    sound: bool
    lines: list[str]

    def __bool__(self) -> bool:
        return self.sound

    def __str__(self) -> str:
        return "\n".join(map(printable, self.lines))


def verify(run_dir: Path, recompute: bool = False, threads: int | None = None) -> Verification:
    if not any((run_dir / name).exists() for name in (manifest.NAME, "results.duckdb")):
        raise InputError(f"{run_dir}: not a run's folder; `lifereserve runs STORE` lists them")
    if problems := list(manifest.damage(run_dir)):
        return Verification(False, [*problems, "The run is damaged."])
    run = manifest.read(run_dir)
    lines = [f"Intact: {len(run['outputs'])} files and {len(run['inputs'])} inputs."]
    if not recompute:
        return Verification(True, lines)
    from ..stored_run import StoredRun
    from . import recompute as again

    differences = again.recompute(StoredRun(run_dir, trusted=True), threads)
    verdicts = {difference.verdict for difference in differences}
    if differences:
        changed = [key for key, now in versions().items() if now != run["versions"].get(key)]
        lines += map(str, differences)
        lines.append(f"Changed since the run: {', '.join(changed) or 'no code and no package'}.")
    identical = "Recomputed from the stored {}: every figure is identical."
    verdict = next((text for key, text in VERDICTS.items() if key in verdicts), identical)
    lines.append(verdict.format("rows" if "unconfirmed" in verdicts else "inputs"))
    return Verification("differs" not in verdicts, lines)
