"""What a run should say although it passes: doubts about its inputs and settings."""

from .job import Job
from .parts import reading_of


def warnings(job: Job) -> list[str]:
    tables = job.table_notes.items()
    found = [f"table {name}: {notes['warning']}" for name, notes in tables if "warning" in notes]
    for number in range(len(job.parts)):
        found += reading_of(job, number).warnings
    return found
