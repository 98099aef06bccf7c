"""No query leaves the order in which doubles are added to DuckDB's threads.

Comparing two runs finds such a sum only now and then, so this reads the plan of every query.
"""

import json
import re

import duckdb
import pytest

from lifereserve import sql

EXECUTE = duckdb.DuckDBPyConnection.execute
ADDING = ("sum", "fsum", "kahan_sum", "avg")
EXCUSE = "the order of addition cannot matter"


def nodes(tree):
    if isinstance(tree, dict):
        yield tree
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from nodes(branch)


def plan(con, query):
    """A plan that reads files has no JSON form, so empty tables stand in for files and views."""
    query = re.sub(r"(?s)^copy \((.*)\) to .*|^create [\w ]+? as (.*)", r"\1\2", query)
    query = re.sub(r"(?m)^insert into \w+( by name)?$", "", query)
    for k, files in enumerate(set(re.findall(r"read_parquet\(\[.*?\], [^)]*\)", query))):
        EXECUTE(con, f"create or replace temp table files_{k} as from {files} limit 0")
        query = query.replace(files, f"files_{k}")
    views = EXECUTE(con, "select view_name from duckdb_views() where not internal").fetchall()
    for view in (name for (name,) in views if re.search(rf"\b{name}\b", query)):
        EXECUTE(con, f"create or replace temp table empty_{view} as from {view} limit 0")
        query = f"with {view} as (from empty_{view}) from ({query}\n)"
    found = json.loads(EXECUTE(con, "select json_serialize_plan(?::text)", [query]).fetchone()[0])
    assert not found["error"], query
    return found


def adds_in_any_order(con, query):
    return any(
        node.get("type") in ("BOUND_AGGREGATE", "WINDOW_AGGREGATE")
        and node["qname"]["path"][-1] in ADDING
        and node["arguments"][0]["id"] == "DOUBLE"
        and not (node.get("order_bys") or node.get("orders"))
        for node in nodes(plan(con, query))
    )


def test_a_plan_shows_whether_the_order_is_fixed():
    with sql.connect() as con:
        con.execute("create table t as select 0.1::double as x, 0.1 as exact, 1 as k")
        fixed = ("sum(exact)::double", "fsum(x order by k)", "sum(x) over (order by k)")
        loose = ("sum(x)", "fsum(x)", "sum(exact * x)", "sum(x) over ()")
        found = [x for x in fixed + loose if adds_in_any_order(con, f"select {x} from t")]
    assert found == list(loose)


@pytest.mark.slow
def test_every_sum_of_doubles_states_its_order(cli, tmp_path, monkeypatch):
    in_any_order = {}

    def execute(con, query, *parameters):
        if re.search(rf"\b({'|'.join(ADDING)})\(", query) and EXCUSE not in query:
            in_any_order[query] = adds_in_any_order(con, query)
        return EXECUTE(con, query, *parameters)

    cli("init", "--insurer", tmp_path)
    config = tmp_path / "valuation.toml"
    with config.open("a") as settings:
        settings.write("[risk_margin]\n[model_points]\npoints = 80\n")
    monkeypatch.setattr(duckdb.DuckDBPyConnection, "execute", execute)
    runs = [
        cli("run", config, "--direct", "--json", "--date", day)
        for day in ("2025-12-31", "2026-01-31")
    ]
    assert [(run.status, run.status and run.err) for run in runs] == [(0, 0)] * 2
    old, new = (json.loads(run.out)["run_dir"] for run in runs)
    assert cli("diff", old, new, "--exits", tmp_path / "exits" / "2026-01.csv").status == 0
    assert len(in_any_order) > 50
    loose = [query[:200] for query, found in in_any_order.items() if found]
    assert not loose, "\n\n".join(loose)
