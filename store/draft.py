"""A run in the making: copies of its inputs, and what identifies it."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from ..readers.settings.config import Config
from ..readers.settings.project import Inputs, Project
from .acceptance import Accept, Acceptance
from .fingerprint import fingerprint
from .history import previous
from .layout import snapshot
from .rights import make_folder
from .runs import SHORT


class Draft(BaseModel):
    folder: Path
    started_at: datetime
    config: Config
    config_name: str
    config_hash: str
    hashes: dict[str, dict[str, str]]
    """Each input file's SHA-256, by role and name."""
    previous: dict[str, str] | None
    """The run that this one is to be compared with. It may turn out to be unreadable."""
    accept: Acceptance

    @classmethod
    def begin(cls, folder: Path, project: Project, accept: Accept = None) -> Self:
        """Copy a project's inputs into a scratch folder. Later changes cannot reach the run."""
        copies = make_folder(folder / "inputs")
        config_hash = hashlib.sha256(project.text).hexdigest()
        (copies / config_hash).write_bytes(project.text)
        return cls(
            folder=folder,
            started_at=datetime.now(UTC),
            config=project.config,
            config_name=project.path.name,
            config_hash=config_hash,
            hashes={
                role: {name: snapshot(path, copies) for name, path in files.items()}
                for role, files in vars(project.inputs).items()
            },
            previous=previous(project.store, project.config.day, project.path.name),
            accept=Acceptance.of(accept, project.inputs.checks),
        )

    @property
    def inputs(self) -> Inputs:
        return Inputs.stored(self.folder / "inputs", self.hashes)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.config, self.hashes)

    @property
    def run_id(self) -> str:
        """The valuation date, the start in UTC, and the start of the fingerprint."""
        started = f"{self.started_at:%Y%m%dT%H%M%S%f}"
        return f"{self.config.day}_{started}_{self.fingerprint[:SHORT]}"
