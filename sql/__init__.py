"""The pipeline's SQL, one file for each table that it builds, and the connection it runs on.

Files are Jinja templates that fill in names and lists and leave out optional blocks, and no more.
Users' values travel as parameters or in tables; a user's column name goes through `name`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

import duckdb
import jinja2

Connection = duckdb.DuckDBPyConnection
Error = duckdb.Error
Unreadable = (duckdb.IOException, duckdb.InvalidInputException, duckdb.BinderException)
STORAGE_VERSION = "v1.2.0"
"""Published databases open in DuckDB 1.2 and later."""
ROWS_AT_ONCE = 100_000
VECTOR = 2_048
"""DuckDB works on so many rows at a time. Larger parts are not worth a copy that joins them."""
Append = Callable[[str, Mapping[str, Any]], None]
"""Takes a table's name and some rows."""
_opening = Lock()
"""A thread that joins a database while another is opening it may find it unable to read Arrow."""


def name(text: str) -> str:
    """Any text as an SQL identifier."""
    return '"' + text.replace('"', '""') + '"'


def literal(text: object) -> str:
    """Any text as an SQL string, for the places that take no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def double(number: float) -> str:
    """A number as a double with all its digits. Written bare, it would be a decimal."""
    return f"'{float(number)!r}'::double"


def enum(texts: Iterable[str | None]) -> str:
    """A type for a column of these few texts, which is far cheaper to join, group and store."""
    return f"enum({', '.join(map(literal, sorted({text or '' for text in texts} or [''])))})"


def file(path: Path) -> str:
    """A path that DuckDB's readers take as one file and not as a pattern."""
    return literal("".join(f"[{c}]" if c in "*?[" else c for c in str(path)))


def parquet(*paths: Path) -> str:
    """The rows of some Parquet files, for a `from` clause."""
    files = ", ".join(map(file, paths))
    return f"read_parquet([{files}], union_by_name = true, hive_partitioning = false)"


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), undefined=jinja2.StrictUndefined
    )
    environment.filters.update(name=name, literal=literal, enum=enum)
    return environment


def query(path: str, **switches: object) -> str:
    """The text of a file such as `derive/commutation`."""
    return _templates().get_template(f"{path}.sql").render(switches)


def build(con: Connection, path: str, kind: str | None = "table", **switches: object) -> None:
    """Create the table, or view, that a file is named after. With no `kind`, just run the file."""
    text = query(path, **switches)
    con.execute(f"create or replace {kind} {Path(path).name} as {text}" if kind else text)


def by_column(names: Iterable[str], rows: Iterable[Iterable[Any]]) -> dict[str, Any]:
    """Rows, of which there must be some, as `load` and `append` take them."""
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def load(con: Connection, table: str, columns: Mapping[str, Any], kind: str = "table") -> None:
    """Create a table from equally long arrays or lists. NaN becomes null."""
    _from_arrow(con, f"create or replace {kind} {table} as", [as_arrow(columns)])


def append(con: Connection, table: str, *parts: Mapping[str, Any]) -> None:
    """Add rows to a table, by column name. A text stands for a column full of it."""
    if parts:
        _from_arrow(con, f"insert into {table} by name", map(as_arrow, parts))


@contextmanager
def appending(con: Connection) -> Iterator[Append]:
    """An `append` that gathers small parts, since each statement takes some milliseconds.

    All rows are in their tables once the block has ended.
    """
    waiting: dict[tuple[str, ...], list[Any]] = defaultdict(list)

    def flush(key: tuple[str, ...]) -> None:
        _from_arrow(con, f"insert into {key[0]} by name", waiting.pop(key))

    def gather(table: str, columns: Mapping[str, Any]) -> None:
        rows = as_arrow(columns)
        key = table, str(rows.schema)
        waiting[key].append(rows)
        if sum(map(len, waiting[key])) >= ROWS_AT_ONCE:
            flush(key)

    yield gather
    for key in list(waiting):
        flush(key)


def _from_arrow(con: Connection, statement: str, tables: Iterable[Any]) -> None:
    import pyarrow as pa

    whole = pa.concat_tables(tables)
    are_small = len(whole) < VECTOR * whole.column(0).num_chunks
    con.register("incoming", whole.combine_chunks() if are_small else whole)
    con.execute(f"{statement} from incoming")
    con.unregister("incoming")


def as_arrow(columns: Mapping[str, Any]) -> Any:
    """Some rows as `append` takes them, in a table of Arrow."""
    import pyarrow as pa

    size = max(len(values) for values in columns.values() if not isinstance(values, str))
    arrays = (
        pa.repeat(values, size)
        if isinstance(values, str)
        else pa.array(values, from_pandas=_may_have_nan(values))
        for values in columns.values()
    )
    return pa.table(list(arrays), names=list(columns))


def _may_have_nan(values: Any) -> bool:
    """An array that has none is taken without a copy."""
    if not hasattr(values, "dtype") or values.dtype.kind not in "fiub":
        return True
    return bool(values.dtype.kind == "f" and (values != values).any())


def rows(con: Connection, text: str, *parameters: object) -> list[dict[str, Any]]:
    result = con.execute(text, parameters or None)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def types(con: Connection, query: str) -> dict[str, str]:
    """The type of each column of a table or query."""
    return {row[0]: row[1] for row in con.execute(f"describe {query}").fetchall()}


def tables(con: Connection) -> list[str]:
    """The names of those that are not temporary."""
    query = "select table_name from duckdb_tables() where not temporary order by all"
    return [name for (name,) in con.execute(query).fetchall()]


def one(con: Connection, text: str, *parameters: object) -> Any:
    """The first value of a query's first row."""
    return con.execute(text, parameters or None).fetchall()[0][0]


@contextmanager
def connect(
    path: Path | None = None, read_only: bool = False, **settings: str | int
) -> Iterator[Connection]:
    """A connection, in memory by default, that never downloads an extension."""
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "storage_compatibility_version": STORAGE_VERSION,
        **settings,
    }
    with ExitStack() as stack:
        if not path and "temp_directory" not in config:  # DuckDB would spill to ./.tmp
            config["temp_directory"] = stack.enter_context(TemporaryDirectory())
        with _opening:
            con = duckdb.connect(path or ":memory:", read_only=read_only, config=config)
        stack.enter_context(con)
        con.execute("set enable_progress_bar = false")
        # Trying every method on every column takes longer than all the rest of a write.
        con.execute("set disabled_compression_methods = 'alp,alprd,dictionary,fsst,rle,zstd'")
        # Before a sum, this one writes out every column's formula in full, down to the first query.
        # In a chain such as the treaties' shares, that triples the cost with each link.
        con.execute("set disabled_optimizers = 'partial_aggregate_pushdown'")
        yield con


def another(con: Connection) -> Connection:
    """A further connection to the same database, with temporary tables of its own."""
    with _opening:
        other = con.cursor()
    return other.execute("set enable_progress_bar = false")
