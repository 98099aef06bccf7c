"""Users' own checks, from their two files to the verdict. Verdicts are worked out by hand."""

# ruff: noqa: E501  (tables with one case a line)

import json
import random
import re
import signal
import sys
import threading
from pathlib import Path

import duckdb
import pytest

import lifereserve
from lifereserve.engine.workspace import Workspace
from lifereserve.expectations.judge import load
from lifereserve.readers.errors import InputError
from lifereserve.readers.user_suites import NEED_A_DATABASE, read_suites
from lifereserve.tasks.validate.data import user_suites

COLUMNS = """id, product, amount::decimal(18, 6) as amount, term::int as term, paid::int as paid,
    issued::date as issued, smoker::boolean as smoker, note"""
BOOKS = {
    "sound": """
        (1, 'term', 100.25, 10, 5, '2020-01-01', true, '{"a": 1}'),
        (2, 'term', 200.5, 20, 10, '2021-06-30', true, '{"a": 2}'),
        (3, 'Risiko (alt)', 300, 30, 15, '2022-12-31', true, '{"a": 3}'),
        (4, null, null, null, null, null, null, null)""",
    "faulty": """
        (1, 'unknown', 9000, 5, 10, '9999-12-31', false, 'x'),
        (1, 'unknown', 9000, 5, 10, '9999-12-31', false, 'x'),
        (3, 'term', -1, 99, null, '1999-01-01', true, '{"a": "b"}'),
        (null, 'unknown', 8000, null, 7, '9999-12-31', null, null),
        (0, 'unknown', 9000, 5, 5, '9999-12-31', false, 'x')""",
}
WIDE = """select *, product::enum('Risiko (alt)', 'term', 'unknown') as kind,
    product::enum('unknown', 'term', 'Risiko (alt)', 'other') as other_kind,
    issued::timestamptz as stamp, issued - 1 as signed, -term as negative, paid * 2 as twice,
    (paid * 2 = term) as halved, case when term > 50 then term end as void,
    nullif(note, 'x') as document, case when amount > 0 then '2020-01-01' else note end as day from """
PRODUCTS, DATES = ["term", "Risiko (alt)"], ["2020-01-01", "2021-06-30", "2022-12-31"]
SETS = {"product": PRODUCTS, "kind": PRODUCTS, "issued": DATES, "stamp": DATES}
SETS |= {"term": [10, 20, 30], "amount": [100.25, 200.5, 300], "smoker": [True]}
IN_SETS = [{"column": column, "value_set": values} for column, values in SETS.items()]
STRAYS = {"product": "unknown", "kind": "unknown", "issued": "9999-12-31", "term": 99}
STRAYS |= {"amount": -1, "smoker": False}


def on(*columns, **kwargs):
    return [{"column": column, **kwargs} for column in columns]


def between(**bounds):
    return [{"column": c, "min_value": low, "max_value": high} for c, (low, high) in bounds.items()]


def pairs(*columns, **kwargs):
    return [{"column_A": a, "column_B": b, **kwargs} for a, b in columns]


RANGES = between(amount=(100.25, 300), term=(10, 30), issued=DATES[::2], stamp=DATES[::2])
CASES = {
    "column_distinct_values_to_be_in_set": IN_SETS,
    "column_distinct_values_to_contain_set": IN_SETS[:-1],
    "column_distinct_values_to_equal_set": IN_SETS,
    "column_kl_divergence_to_be_less_than": [
        *on("product", "kind", threshold=0.1, partition_object={"values": PRODUCTS, "weights": [0.6, 0.4]}),
        *on("amount", threshold=0.1, partition_object={"bins": [0, 150, 400], "weights": [0.3, 0.7]}),
        *on("term", threshold=0.1, partition_object={"bins": [0, 15, 40], "weights": [0.3, 0.7]}),
    ],
    "column_max_to_be_between": RANGES,
    "column_mean_to_be_between": between(amount=(200, 201), term=(20, 20), issued=DATES[::2], smoker=(1, 1)),
    "column_median_to_be_between": RANGES,
    "column_min_to_be_between": RANGES,
    "column_most_common_value_to_be_in_set": [case | {"ties_okay": True} for case in IN_SETS],
    "column_pair_values_a_to_be_greater_than_b": pairs(("term", "paid"), ("amount", "term")),
    "column_pair_values_to_be_equal": pairs(("term", "twice"), ("smoker", "halved")),
    "column_pair_values_to_be_in_set": [
        *pairs(("term", "smoker"), value_pairs_set=[[10, True], [20, True], [30, True]]),
        *pairs(("kind", "issued"), value_pairs_set=list(zip(["term", *PRODUCTS], DATES, strict=True))),
    ],
    "column_proportion_of_non_null_values_to_be_between": on("term", "smoker", "kind", "issued", max_value=0.75),
    "column_proportion_of_unique_values_to_be_between": on("term", "amount", "kind", "issued", min_value=0.65),
    "column_quantile_values_to_be_between": [
        {"column": case["column"], "quantile_ranges": {"quantiles": [0.5], "value_ranges": [[case["min_value"], case["max_value"]]]}}
        for case in RANGES
    ],
    "column_stdev_to_be_between": between(term=(10, 10), amount=(99, 100)),
    "column_sum_to_be_between": between(term=(60, 60), amount=(600.75, 600.75), smoker=(3, 3)),
    "column_unique_value_count_to_be_between": between(term=(3, 3), issued=(3, 3), smoker=(1, 1)),
    "column_value_lengths_to_be_between": on("note", min_value=8, max_value=8),
    "column_value_lengths_to_equal": on("note", value=8),
    "column_value_z_scores_to_be_less_than": on("term", "amount", threshold=1.2, double_sided=True),
    "column_values_to_be_between": RANGES,
    "column_values_to_be_dateutil_parseable": on("day"),
    "column_values_to_be_decreasing": on("negative"),
    "column_values_to_be_in_set": IN_SETS,
    "column_values_to_be_increasing": on("term", "amount", "issued", "note", strictly=True),
    "column_values_to_be_json_parseable": on("note"),
    "column_values_to_be_null": on("void"),
    "column_values_to_be_unique": on("term", "id", "amount", "issued", "note"),
    "column_values_to_match_json_schema": on("document", json_schema={"properties": {"a": {"type": "integer"}}}),
    "column_values_to_match_regex": on("product", "kind", regex="^[tR]"),
    "column_values_to_match_regex_list": on("product", "kind", regex_list=["^t", "^R"]),
    "column_values_to_match_strftime_format": on("day", strftime_format="%Y-%m-%d"),
    "column_values_to_not_be_in_set": [{"column": c, "value_set": [v]} for c, v in STRAYS.items()],
    "column_values_to_not_be_null": on("id"),
    "column_values_to_not_be_outliers": on("term", "amount"),
    "column_values_to_not_match_regex": on("product", "kind", regex="^u"),
    "column_values_to_not_match_regex_list": on("product", "kind", regex_list=["^u", "^v"]),
    "compound_columns_to_be_unique": [{"column_list": ["kind", "term", "issued", "smoker", "amount"]}],
    "multicolumn_sum_to_equal": [{"column_list": ["twice", "negative"], "sum_total": 0}],
    "multicolumn_values_to_be_equal": [{"column_list": ["term", "twice"]}],
    "select_column_values_to_be_unique_within_record": [{"column_list": ["term", "paid"]}],
    "table_row_count_to_be_between": [{"min_value": 1, "max_value": 4}],
    "table_row_count_to_equal": [{"value": 4}],
}  # fmt: skip
"""Arguments with which each type passes on the sound book and fails on the faulty one."""
SHAPES = {
    "column_to_exist": on("term"),
    "column_type_to_be": on("amount", type_="float64"),
    "column_values_to_be_in_type_list": on("amount", type_list=["float64", "int32"]),
    "column_values_to_be_of_type": on("amount", type_="float64"),
    "table_column_count_to_be_between": [{"min_value": 2}],
    "table_column_count_to_equal": [{"value": 2}],
    "table_columns_to_match_ordered_list": [{"column_list": ["term", "amount"]}],
    "table_columns_to_match_set": [{"column_set": ["amount", "term"]}],
}
"""The same for the types that look at a frame's columns, and not at their values."""
NO_ROWS = "table_row_count_to_equal", {"value": 0}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    """The checks of some expectations on a query, in a run whose tables are the two books."""
    tmp_path = tmp_path_factory.mktemp("own")
    space = Workspace(tmp_path)
    for name, rows in BOOKS.items():
        values = f"(values {rows}) as t(id, product, amount, term, paid, issued, smoker, note)"
        with duckdb.connect() as con:
            con.sql(f"select {COLUMNS} from {values}").to_parquet(
                str(space.run / f"{name}.parquet")
            )

    def checks(query, *expectations):
        listed = [
            {"type": kind if "expect" in kind else f"expect_{kind}", "kwargs": kwargs}
            for kind, kwargs in expectations
        ]
        (tmp_path / "a.json").write_text(json.dumps({"expectations": listed}))
        (tmp_path / "a.sql").write_text(query)
        (suite,) = read_suites({name: tmp_path / name for name in ("a.json", "a.sql")})
        return user_suites.run_user_suite(space, suite).checks

    return checks


def verdicts(checks):
    return [check.success for check in checks]


@pytest.mark.slow
def test_every_type_of_the_library_is_tested_or_refused():
    registered = load()[0].expectations.registry.list_registered_expectation_implementations()
    assert set(registered) == {f"expect_{kind}" for kind in CASES | SHAPES} | set(NEED_A_DATABASE)


@pytest.mark.slow
@pytest.mark.parametrize("kind", CASES | SHAPES)
def test_a_type_passes_and_fails(judged, kind):
    expectations = [(kind, kwargs) for kwargs in (CASES | SHAPES)[kind]]
    sound, faulty = WIDE + "sound", WIDE + "faulty"
    if kind in SHAPES:
        sound, faulty = "select term, amount from sound", "select note as amount from sound"
    assert verdicts(judged(sound, *expectations)) == [True] * len(expectations)
    assert verdicts(judged(faulty, *expectations)) == [False] * len(expectations)


@pytest.mark.parametrize("kind", NEED_A_DATABASE)
def test_a_type_that_needs_a_database_is_refused_by_name(judged, kind):
    with pytest.raises(InputError, match=f"expectation 1: {kind} needs a database"):
        judged("from sound", (kind, {}))
    assert f"`{kind}`" in (Path(lifereserve.__file__).parent / "docs/own-checks.md").read_text()


def test_pairs_of_dates_enums_and_large_ids(judged):
    equal, greater = "column_pair_values_to_be_equal", "column_pair_values_a_to_be_greater_than_b"
    query = f"select *, term + {2**60} as large, term + {2**60} + 1 as larger from ({WIDE} sound)"
    cases = [
        (equal, p) for p in pairs(("kind", "other_kind"), ("kind", "product"), ("large", "larger"))
    ]
    cases += [
        (greater, p) for p in pairs(("issued", "signed"), ("signed", "issued"), ("id", "void"))
    ]
    assert verdicts(judged(query, *cases)) == [True, True, False, True, False, False]


def test_a_failure_names_the_values_or_the_rows(judged):
    distinct, each = judged(
        "from faulty",
        ("column_distinct_values_to_equal_set", IN_SETS[0]),
        ("column_values_to_be_between", {**RANGES[0], "row_condition": "id == 3"}),
    )
    assert distinct.worst == ("unexpected: unknown; missing: Risiko (alt)",)
    assert each.worst[0] == "1 of 1 rows are unexpected"
    assert each.worst[1].startswith("id 3, product term")


NOTHING = [
    ("sound where false", {}),
    ("sound where id = 4", {}),
    ("sound", {"row_condition": "id > 4"}),
    ("sound", {"row_condition": "id == 4"}),
]
"""No rows, and only nulls, from the query and from a condition."""
AGGREGATE = re.compile(
    "column_(distinct|kl|max|me|min|most|quantile|stdev|sum|unique|proportion_of_u)"
)


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "condition"), NOTHING)
def test_an_aggregate_of_nothing_is_judged(judged, rows, condition):
    cases = [
        (kind, kwargs | condition)
        for kind in filter(AGGREGATE.match, CASES)
        for kwargs in CASES[kind][:3]
    ]
    expected = [kind == "column_distinct_values_to_be_in_set" for kind, _ in cases]
    cases.append(("column_sum_to_be_between", {"column": "amount", "max_value": 1} | condition))
    assert verdicts(judged(WIDE + rows, *cases)) == [*expected, True]


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "condition"), NOTHING)
def test_only_an_expectation_on_each_of_no_values_is_not_applicable(judged, rows, condition):
    by_row = re.compile("column_(value|pair)(?!.*(null|parseable|strftime))|comp|multi|select")
    cases = [(kind, CASES[kind][0] | condition) for kind in filter(by_row.match, CASES)]
    cases.append(("column_values_to_not_be_null", {"column": "term"} | condition))
    *others, not_null = verdicts(judged(WIDE + rows, *cases))
    assert set(others) == {None}
    assert not_null is (False if re.search("= 4", f"{rows} {condition}") else None)


def compare(column, operator, parameter):
    return {
        "type": "comparison",
        "column": {"name": column},
        "operator": operator,
        "parameter": parameter,
    }


def selecting(ids, condition, parser=None):
    """An expectation that holds if a condition selects exactly these rows."""
    kwargs = {"column": "id", "value_set": ids, "row_condition": condition}
    return "column_distinct_values_to_equal_set", kwargs | {"condition_parser": parser}


GX = "great_expectations"
SHORT, LONG = compare("term", "<", 15), compare("term", ">", 25)
OLD = compare("product", "==", "Risiko (alt)")


@pytest.mark.parametrize(
    ("ids", "condition", "parser"),
    [
        ([1, 3], 'col("term") < 15 or col("term") > 25', GX),
        ([2], 'col("term") > 15 AND col("term") < 25', GX + "__experimental__"),
        ([2], 'not (col("term") == 010 | col("product") == "Risiko (alt)")', GX),
        ([1, 2, 3], 'col("product").notNull()', GX),
        ([2, 3], 'col("issued") >= date("2021-06-30")', GX),
        ([1, 2, 3, 4], 'col("product") != "Życie or @x\\"', GX),
        ([3], 'product == "Risiko (alt)"', "pandas"),
        ([1, 3], "term < 15 | `kind` == 'Risiko (alt)'", None),
        ([2], "10 < term < 30 and smoker  # it's a comment", None),
        ([2, 3], "term != 10", None),
        ([1, 2], "product in ['term', 'a__b'] & ~(amount > paid * 100)", None),
        ([4], "term.isnull()", None),
        ([2], "'2021-06-30' == issued", None),
        ([1, 3], "issued in ['2020-01-01', '2022-12-31']", None),
        ([3], "issued.dt.year > 2021", None),
        ([1, 3], "id % 2 and id > 0", None),
        ([3], OLD, None),
        ([3], {key: OLD[key] for key in ("column", "operator", "parameter")}, GX),
        ([1, 3], {"type": "or", "conditions": [SHORT, LONG]}, None),
        ([3], {"type": "and", "conditions": [{"type": "or", "conditions": [SHORT, LONG]}, OLD]}, None),
        ([2], compare("issued", "IN", ["2021-06-30"]), None),
        ([2, 4], compare("id", "NOT_IN", [1, 3]), None),
        ([4], {"type": "nullity", "column": {"name": "kind"}, "is_null": True}, None),
        ([1, 2, 3], {"type": "column_comparison", "column": {"name": "id"}, "operator": "!=", "other_column": {"name": "amount"}}, None),
        ([1, 3], {"type": "pass_through", "pass_through_filter": "id == 1 or id == 3"}, None),
    ],
)  # fmt: skip
def test_a_condition_is_read_whole(judged, ids, condition, parser):
    assert verdicts(judged(WIDE + "sound", selecting(ids, condition, parser))) == [True]


def test_random_conditions_select_the_rows_that_sql_does(judged):
    dice = random.Random(0)

    def condition(depth):
        if not depth:
            return (
                f"<{dice.choice('ab')}> {dice.choice(['<', '>=', '==', '!='])} {dice.randrange(5)}"
            )
        form = dice.choice(
            ["{} and {}", "{} or {}", "({} or {})", "not ({} and {})", "not {} or {}"]
        )
        return form.format(condition(depth - 1), condition(dice.randrange(depth)))

    query = "select range as id, range % 5 as a, range // 5 as b from range(25)"
    cases = []
    for _ in range(20):
        text = condition(3)
        bare = re.sub("<([ab])>", r"\1", text)
        ids = [row[0] for row in duckdb.execute(f"from ({query}) where {bare}").fetchall()]
        cases += [selecting(ids, bare), selecting(ids, re.sub("<([ab])>", r'col("\1")', text), GX)]
    assert set(verdicts(judged(query, *cases))) == {True}


@pytest.mark.parametrize(
    ("condition", "parser", "words"),
    [
        ('col("term") > 5 xor col("term") < 9', GX, "cannot be read"),
        ('col("amount") > 1,000', GX, "not true or false"),
        ('col("term") == 10 or 20', GX, "not true or false"),
        ('col("term") == 10', None, "condition_parser"),
        ('col("none") == 10', GX, "no column none"),
        ("none == 10", None, "'none' is not defined"),
        ("id > 0 and term", None, "not true or false"),
        ("term == '10'", None, "term holds numbers"),
        ("product == 1", None, "product holds text"),
        ("issued > 2020", None, "issued holds dates"),
        ("(id.to_csv)('x')", None, "calls code"),
        ("id == @frame", None, "calls code"),
        ("id.__class__ == 1", None, "calls code"),
        pytest.param("not " * 20_000 + "id", None, "too deeply", id="deep"),
        pytest.param("id > 0 or " * 20_000, None, "100,000 characters", id="long"),
        (SHORT | {"parameter": None}, None, "unknown type, key or value"),
        (SHORT | {"negate": True}, None, "unknown type, key or value"),
        (SHORT | {"operator": "> 0 or id <"}, None, "unknown type, key or value"),
        ({"type": "not", "conditions": [SHORT]}, None, "unknown type, key or value"),
        ({"type": "or", "conditions": []}, None, "unknown type, key or value"),
    ],
)
def test_a_doubtful_condition_is_refused(judged, condition, parser, words):
    with pytest.raises(InputError, match=f"a.json, expectation 1: .*{words}"):
        judged("from sound", selecting([1], condition, parser))


def test_a_set_that_no_cell_could_be_in_is_refused(judged):
    with pytest.raises(InputError, match="product holds text; put 99 in quotes"):
        judged("from sound", ("column_values_to_not_be_in_set", *on("product", value_set=[99])))


@pytest.mark.parametrize(
    "query",
    [
        "select current_setting('threads')",
        "select ('threads').\"CURRENT_SETTING\"()",
        "select list_transform(['threads'], lambda s: system.main.current_setting('threads'))",
        "select getenv('LANG')",
        "select getvariable('a')",
        "select json_serialize_plan('select 1')",
        "from duckdb_settings()",
        "from sound where exists (from PG_SETTINGS)",
        "from system.information_schema.tables",
        "describe pg_catalog.pg_settings",
        "show threads",
        "show all tables",
    ],
)
def test_a_query_reaches_no_setting(judged, query):
    with pytest.raises(InputError, match="only the run's tables; remove"):
        judged(query, NO_ROWS)


@pytest.mark.slow
def test_no_view_of_duckdb_and_no_macro_on_one_can_be_used(judged):
    views = "select format('from {}.{}', schema_name, view_name) from duckdb_views()"
    macros = r"""select distinct format('select "{}"()', function_name) from duckdb_functions()
        where function_type = 'macro' and regexp_matches(macro_definition,
            '(duckdb_|pragma_|pg_get_|current_setting|getenv|getvariable)\w*\(')"""
    with duckdb.connect() as con:
        queries = [query for (query,) in con.execute(f"{views} union {macros}").fetchall()]
    assert {"from pg_catalog.pg_settings", 'select "pg_get_viewdef"()'} < set(queries)
    for query in queries:
        with pytest.raises(InputError, match="only the run's tables; remove"):
            judged(query, NO_ROWS)


@pytest.mark.parametrize(
    "query",
    [
        "with pg_rows as (from sound), tables as (from pg_rows) from tables where false;; -- end",
        "select 'current_setting(1)' as current_setting from sound where false",
        "from (describe sound) where false",
    ],
)
def test_names_like_those_of_settings_are_free(judged, query):
    assert verdicts(judged(query, NO_ROWS)) == [True]


def test_a_column_keeps_its_type_and_order_over_many_chunks(judged):
    query = """select range as id, case when range > 5000 then 'a' end as late,
        case when range < 5000 then 1 end as early from range(9000) order by id"""
    checks = judged(
        query,
        ("column_type_to_be", {"column": "late", "type_": "str"}),
        ("column_sum_to_be_between", *between(early=(5000, 5000))),
        ("column_values_to_be_between", *between(id=(0, 8998))),
    )
    assert verdicts(checks) == [True, True, False]
    assert checks[2].worst[1].startswith("id 8999, late a")


@pytest.mark.parametrize(
    "cell", ["repeat('a', 1000) || range", "[{'a': repeat('a', 1000) || range}]"]
)
def test_too_many_bytes_are_refused_before_all_are_fetched(judged, monkeypatch, cell):
    monkeypatch.setattr(user_suites, "MOST_BYTES", 5_000_000)
    assert verdicts(judged(f"select {cell} from range(4000)", NO_ROWS)) == [False]
    with pytest.raises(InputError, match=r"a\.sql: gives more than 5,000,000 bytes"):
        judged(f"select {cell} from range(1000000000000)", NO_ROWS)


ENDLESS = "select sum(hash(a.range * b.range)) from range(10000000) as a, range(10000000) as b"


def test_a_query_is_stopped_at_the_time_limit(judged, monkeypatch):
    monkeypatch.setattr(user_suites, "SECONDS", 0)
    with pytest.raises(InputError, match=r"a\.sql: it took more than 0 seconds"):
        judged(ENDLESS, NO_ROWS)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be sent to a thread")
def test_ctrl_c_stops_a_query_and_nothing_is_published(cli, tmp_path, monkeypatch):
    cli("init", tmp_path)
    (tmp_path / "checks" / "underwriting.sql").write_text(ENDLESS)
    fetched = user_suites._fetched

    def interrupted(*arguments):
        threading.Timer(
            0.3, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]
        ).start()
        return fetched(*arguments)

    monkeypatch.setattr(user_suites, "_fetched", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        answer = cli("run", tmp_path / "valuation.toml", "--direct")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (answer.status, "error: interrupted" in answer.err) == (3, True)
    assert not list(tmp_path.glob("store/runs/*"))
