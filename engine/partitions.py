"""The partitions of a portfolio, each with a DuckDB database of its own.

Any process that sees the job's folder can work on a partition. Its files are written under a new
name and then renamed, so a task that was cut short can simply be run again.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import sql
from ..readers.errors import InputError
from ..readers.portfolio.columns import (
    BALANCE_SHEET_COLUMNS,
    COLUMNS,
    LIVES,
    MAX_AMOUNT,
    MAX_ROW_AMOUNT,
    MONEY,
    NEEDED_WITH_GIVEN_RESERVE,
    OPTIONAL_COLUMNS,
    OPTIONAL_TERMS,
    STATE_COLUMNS,
)
from ..readers.portfolio.raw_value_meanings import IS_EMPTY
from ..readers.portfolio.reading import Reading
from ..readers.portfolio.staged import STRIDE
from ..sql.rules import rules
from ..store import dictionary
from .job import OPTIONAL_AMOUNTS, Job, Partition
from .lookups import is_generational, load_bases, load_expected_tables, tables_of
from .segments import segment_columns
from .treaties import ceded_columns, treaty_terms, with_shares

CONTRACT_COLUMNS = [
    name
    for name in COLUMNS
    if name
    not in ("policy_id", "issue_date", "duration", "sum_insured", "count", *OPTIONAL_AMOUNTS)
    and name not in (*BALANCE_SHEET_COLUMNS, *STATE_COLUMNS)
    and not name.startswith("birth_date")
]


def counting(con: sql.Connection, table: str, counted: bool = True) -> dict[str, Any]:
    """Names for SQL that adds up a table's policies. Counts stay whole unless one is not."""
    types = sql.types(con, f"from {table}")
    kind = types.get("count" if "input_row" in types else "policies", "")
    counted &= bool(kind)
    return {
        "counted": counted,
        "count_type": "decimal(38, 9)" if "DECIMAL" in kind else "bigint",
        "sum_type": "decimal(38, 6)" if counted else "decimal(18, 6)",
    }


def with_partitions(job: Job, partitions: Sequence[Partition]) -> Job:
    """The job once its portfolio has been read. Each file must have the segments' columns."""
    if not any(partition.reading.rows for partition in partitions):
        raise InputError(f"{job.portfolio.source}: the portfolio is empty; add policies to it")
    found = {name: reading.label for _, reading in partitions for name in reading.headers}
    job = replace(job, portfolio=job.portfolio.having(found))
    reserved, named = _reserved(job), []
    for number, reading in partitions:
        for name in (
            name for name in job.portfolio.optional_columns if name not in reading.headers
        ):
            raise InputError(
                f"{reading.label}: has no column {name}, though {found[name]} has; add it, or say "
                f'what stands for it, as in `defaults = {{ {name} = "" }}` under [portfolio]'
            )
        carried = _carried(reading.others, reserved)
        notes = reading.notes | ({"carried through": ", ".join(carried)} if carried else {})
        named.append(Partition(number, replace(reading, carried=carried, notes=notes)))
        columns = ["policy_id", "basis", *_terms(reading.headers), "issue_year", *carried]
        segments = segment_columns(job.by, columns, reading.headers, reading.label)
    return replace(job, partitions=named, segments=segments)


def _reserved(job: Job) -> set[str]:
    """The names that a carried column cannot keep. Those of an unused option are free."""
    unused = {*OPTIONAL_COLUMNS} - {*job.portfolio.optional_columns}
    unused |= set() if job.best_estimate else {"best_estimate", "policy_month"}
    unused |= set() if job.booking.reference_rate is not None else {"reference_rate"}
    unused |= {f"original_{name}" for name in MONEY if name not in job.converted}
    unused |= set() if job.converted else {"exchange_rate"}
    unused |= {"input_ceded_share"} if "ceded_share" in unused else set()
    unused = unused - {"ceded_share"} if job.treaties else unused | {"treaties"}
    unused |= set() if job.retention_by else {"retention_shares"}
    unused |= {n for n, amount in dictionary.amounts().items() if unused & {*amount.needs.split()}}
    return set(dictionary.columns_of("policy_reserves")) - unused


def _carried(headers: Mapping[str, str], reserved: Collection[str]) -> dict[str, str]:
    """Each of the file's other columns by its name in the results, which is its header if free."""
    taken, carried, last_names = set(reserved), {}, dict[str, str]()
    for column, header in headers.items():
        header = re.sub(r"[\x00-\x1f]+", " ", header)
        name = last_names.get(header, header)  # many columns may have one header
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        carried[name], last_names[header] = column, name
    return carried


def shared_terms(job: Job) -> list[str]:
    """The columns that `policy_reserves` repeats of any file, so that all partitions have them."""
    return _terms({name for _, reading in job.partitions for name in reading.headers})


def of_all_partitions(job: Job, table: str) -> str:
    """SQL for the rows of a table that every partition has left."""
    folders = (job.space.partition(number) for number, _ in job.partitions)
    return sql.parquet(*(folder / f"{table}.parquet" for folder in folders))


def view_classes(con: sql.Connection, path: Path, keys: Collection[str]) -> None:
    """Create the view `policy_classes` on a file, with keys of the types of `policies`."""
    types = sql.types(con, "policies")
    typed = ", ".join(f"{key}::{types[key]} as {key}" for key in keys)
    con.execute(
        f"create view policy_classes as select * replace ({typed}) from {sql.parquet(path)}"
    )


def attach(con: sql.Connection, job: Job, partition: Partition) -> None:
    """Attach a partition's rows, as they were read, as the database `input`."""
    database = job.space.partition(partition.number) / "input.duckdb"
    con.execute(f"attach {sql.literal(database)} as input (read_only)")


@contextmanager
def open_partition(
    job: Job,
    partition: Partition,
    only_rows: Sequence[int] | None = None,
    with_results: bool = False,
) -> Iterator[tuple[sql.Connection, dict[str, Any]]]:
    """A connection with one partition's view `policies`, and the names for SQL on it.

    Only one task at a time may have it `with_results`, which are then the database `results`.
    """
    space = job.space
    with _beside_results(job) if with_results else space.connect() as con:
        attach(con, job, partition)
        con.execute("set search_path = 'memory.main,input.main'")
        if only_rows is not None:  # the partition's view `portfolio`, over a copy of those rows
            sql.load(con, "wanted", {"input_row": only_rows})
            con.execute(
                "create table portfolio_text as from input.portfolio_text "
                "where input_row in (from wanted)"
            )
            con.execute(
                sql.one(con, "select sql from duckdb_views() where view_name = 'portfolio'")
            )
        repeated = space.work_table("duplicates")
        source = (
            f"from {sql.parquet(repeated)}"
            if repeated.exists()
            else "select '' as policy_id limit 0"
        )
        con.execute(f"create table duplicates as {source}")
        if job.retention_by:
            _view_shared_retentions(con, space.partition(partition.number))
        names = _names(job, partition.reading)
        names["first_place"] = partition.number * STRIDE
        names |= counting(con, "portfolio", "count" in names["headers"])
        names["has_duplicates"] = sql.one(con, "select count(*) from duplicates") > 0
        load_bases(con, job)
        if job.best_estimate:
            load_expected_tables(con, job, job.best_estimate)
        sql.build(con, "ingest/issue_dates", moments=None, **names)
        sql.build(con, "ingest/policies", "view", **names)
        yield con, names


@contextmanager
def _beside_results(job: Job) -> Iterator[sql.Connection]:
    """Other tasks may be sharing the results, so what is attached to them is taken off again."""
    with job.space.results() as con:
        con.execute("attach ':memory:' as memory")
        yield con
        con.execute("use results; detach memory; detach input")


def _view_shared_retentions(con: sql.Connection, folder: Path) -> None:
    """Until all partitions have listed their lives, each row has a retention to itself."""
    path = folder / "shared_retentions.parquet"
    none = "select 0 as input_row, '' as retention_shares limit 0"
    source = f"from {sql.parquet(path)}" if path.exists() else none
    con.execute(f"create view shared_retentions as {source}")


def _terms(given: Collection[str]) -> list[str]:
    """The columns that `policy_reserves` repeats, where a file gives these."""
    ages = {f"entry_age{life}" for life in LIVES if f"birth_date{life}" in given}
    repeated = {*given, *ages, "duration", "term"} - {"policy_id", "basis", "ceded_share"}
    return [name for name in COLUMNS if name in repeated]


def _names(job: Job, reading: Reading) -> dict[str, Any]:
    given = set(reading.headers)
    born = [life for life in LIVES if f"birth_date{life}" in given]
    known = given | {f"entry_age{life}" for life in born}
    stand_ins = {"issue_date": "duration", **{f"entry_age{b}": f"birth_date{b}" for b in born}}
    stand_ins = {ours: theirs for ours, theirs in stand_ins.items() if ours not in given}
    checks = {"reserve": list(rules(stand_ins, job.priced))}
    if job.best_estimate:
        checks["best_estimate"] = list(rules(stand_ins, job.priced, projected=True))
    keys = [name for name in CONTRACT_COLUMNS if name in known]
    return {
        **vars(reading),
        "interpreted": [name for name in reading.headers if name != "policy_id"],
        "keys": [
            *keys,
            "policy_year",
            "on_anniversary",
            "cohort",
            "row_fault",
            *["charged"] * ("premium" in given),
            *["months_passed", "months_paid"] * job.in_months,
        ],
        "absent": {name: COLUMNS[name].type for name in CONTRACT_COLUMNS if name not in keys},
        "labels": list(reading.files),
        "bundled": len(reading.files) > 1,
        "stride": STRIDE,
        "rules": checks,
        "lives": LIVES,
        "born": born,
        "dated": "issue_date" in given,
        "day": job.day,
        "paid_today": job.booking.due_today == "paid",
        "months_to_age": 6 if job.portfolio.age_rule == "nearest_birthday" else 0,
        "next_birthday": job.portfolio.age_rule == "next_birthday",
        "generational": any(is_generational(basis, job) for basis in job.bases.values()),
        "projected": job.best_estimate is not None,
        "sexes_needed": bool(job.best_estimate and job.best_estimate.sexes),
        "cohort": job.issue_year or "issue_year",
        "optional_amounts": job.optional_amounts,
        "summed_amounts": job.summed_amounts,
        "per_policy": job.per_policy,
        "in_months": job.in_months,
        "products_in_months": [name for name, p in job.products.items() if p.in_months],
        "products_for_life": [name for name, p in job.products.items() if p.lifelong],
        "premiums_vary": job.premiums_vary,
        "premium_year": reading.carried[job.premium_year] if job.premium_year else "policy_year",
        "has_annuity_frequency": "annuity_frequency" in given,
        "has_interest": "interest" in given,
        "has_benefit_rate": "benefit_rate" in given,
        "optional_terms": list(filter(job.has, OPTIONAL_TERMS)),
        "has_rider": "rider" in given,
        "has_given": "given_reserve" in given,
        "has_exits": "exit_date" in given or "exit_reason" in given,
        "has_unvalued": not given.isdisjoint(("given_reserve", "exit_date", "exit_reason")),
        "in_instalments": "instalment" in job.portfolio.units.get("premium", ""),
        "abrupt_ends": any(table.abrupt_end is not None for table in tables_of(job)),
        "needed_with_given_reserve": list(NEEDED_WITH_GIVEN_RESERVE),
        "is_empty": IS_EMPTY,
        "converted": job.converted,
        "treaties": treaty_terms(job.treaties),
        "ceded_sums": ceded_columns(job.summed_amounts) if job.treaties else [],
        "covered_with_shares": with_shares("covered", job.treaties, published=False),
        "by_life": job.retention_by is not None,
        "has_share": "ceded_share" in given,
        "priced": job.priced,
        "has_frequency": "frequency" in given or "annuity_frequency" in given,
        "has_premium": "premium" in given,
        "has_bonus": "bonus" in given,
        "max_amount": MAX_AMOUNT,
        "max_row_amount": MAX_ROW_AMOUNT,
    }
