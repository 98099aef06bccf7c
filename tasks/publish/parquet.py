"""Each result table as a Parquet file, and the database with its descriptions."""

from ... import sql
from ...engine.job import Job
from ...engine.parquet import export_table, keep_order_if_small
from ...engine.runner import task
from ...store import dictionary


@task("Writing the Parquet files")
def write_parquet(job: Job) -> None:
    """Write each table of the database beside it."""
    with job.space.results(read_only=True) as con:
        rows = sql.one(con, "select count(*) from policy_reserves")
        for table in sql.tables(con):
            keep_order_if_small(con, rows if table == "policy_reserves" else 0)
            export_table(con, job.space, table)


@task()
def describe_tables(job: Job) -> None:
    """Put the data dictionary into the database as comments. It must not change afterwards."""
    with job.space.results() as con:
        comments = []
        for table in sql.tables(con):
            entry, columns = dictionary.tables()[table], con.table(table).columns
            grain = sql.literal(f"One row per {entry['grain']}")
            comments.append(f"comment on table {table} is {grain}")
            comments += [
                f"comment on column {table}.{sql.name(column)} is {sql.literal(text)}"
                for column, text in dictionary.columns_of(table).items()
                if column in columns
            ]
        con.execute(f"begin; {'; '.join(comments)}; commit")
