"""Reading a format-1 run's inputs as they were read then.

The readers have since learnt to ask about, or to read otherwise, what they once took for granted.
The manifest says what was taken, and that becomes the settings of the stored run.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from ..engine.job import Job
from ..readers.portfolio.columns import TIMES
from ..store.corrections import Correction
from ..store.manifest import Manifest


def settings_as_read(run: Manifest) -> dict[str, Any]:
    config: dict[str, Any] = deepcopy(run["config"])
    for name, notes in run["tables"].items():
        table = config["tables"][name]
        if "age column" in notes:  # a table in columns, which are noted as "2 (qx)"
            positions = {
                key.replace(" ", "_"): int(notes[key].split()[0])
                for key in ("column", "age column")
            }
            _pin(
                table,
                {**positions, **{key: notes.get(key) for key in ("unit", "sheet", "encoding")}},
            )
        if table["improvement"]:
            _pin(
                table["improvement"],
                {key: notes.get(f"improvement {key}") for key in ("unit", "sheet")},
            )
    files = [source["read_as"] for source in run["inputs"] if source["role"] == "portfolio"]
    for key in ("sheet", "encoding"):
        if len(taken := {notes.get(key) for notes in files}) == 1:
            _pin(config["portfolio"], {key: taken.pop()})
    config["portfolio"]["units"] = {
        name: "years" for name in TIMES if any(name in notes for notes in files)
    }
    return config


def _pin(settings: dict[str, Any], taken: Mapping[str, Any]) -> None:
    settings |= {key: value for key, value in taken.items() if settings.get(key) is None}


def rereadings(run: Manifest, job: Job) -> Iterator[Correction]:
    """Corrections of the readers that no setting undoes, and on which any figure may rest."""
    for name, notes in run["tables"].items():
        if (ages := job.table_notes[name]["ages"]) != notes["ages"]:
            yield Correction(
                f"table {name} is read with the ages {ages}, not {notes['ages']}", "*", "true"
            )
    for _, reading in job.partitions:
        if "merged cells" in reading.notes:
            yield Correction(
                f"a merged cell of {reading.label} holds for all its rows", "*", "true"
            )
