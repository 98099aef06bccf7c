"""Running the four companion papers on a job's results."""

from ..studies import interest, joint_lives, reserve_forms, standard_table
from ..studies.inputs import StudyInputs
from .books import read_books
from .job import Job
from .progress import step


def study(job: Job) -> None:
    with step("Measuring sensitivities and approximations"), job.results() as con:
        inputs = StudyInputs(
            books=read_books(con, job),
            bases=job.bases,
            tables={t.name: t for basis in job.bases.values() for t in basis.tables.values()},
            rates=job.rates,
            epsilons=sorted(set(job.sensitivity.mortality)),
            year=job.day.year,
        )
        for paper in (interest, joint_lives, standard_table, reserve_forms):
            paper.study(inputs, con)
