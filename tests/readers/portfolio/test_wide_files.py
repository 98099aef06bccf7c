"""A wide file takes no more queries than a narrow one, since each is slow to plan."""

import io
from contextlib import contextmanager

import pandas as pd
import pytest

from lifereserve import sql
from lifereserve.readers.portfolio import raw_value_counts

OURS = {"policy_id": ["P1", "P2"], "product": "term", "entry_age": 40, "duration": 5}


def wide(columns, header):
    """The last column has a state, and those before it a currency."""
    ours = pd.DataFrame(OURS | {"term": 10, "sum_insured": 1000})
    others = pd.DataFrame([["EUR"] * (columns - 7)] * 2).rename(columns=header)
    return pd.concat([ours, others], axis=1).assign(note=["open", "lapsed"])


class Counting:
    def __init__(self, con, queries):
        self.con, self.queries = con, queries

    def execute(self, query, *parameters):
        self.queries.append(query)
        return self.con.execute(query, *parameters)

    def __getattr__(self, name):
        return getattr(self.con, name)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["csv", "parquet", "workbook without headers"])
def test_queries_do_not_grow_with_the_columns(read, monkeypatch, kind):
    queries, counts, connect = [], [], sql.connect

    @contextmanager
    def counting():
        with connect() as con:
            yield Counting(con, queries)

    monkeypatch.setattr(sql, "connect", counting)
    for columns in (10, 300):
        if kind == "workbook without headers":
            wide(columns, lambda k: "").to_excel(file := io.BytesIO(), index=False)
            content = file.getvalue()
        else:
            frame = wide(columns, "x{}".format)
            content = frame if kind == "parquet" else frame.to_csv(index=False)
        outcome = read(content)
        assert len(outcome.carried) == columns - 6
        assert len(outcome.unaccounted) == columns - 6
        assert outcome.unaccounted["note"] == "lapsed, open"
        counts.append(len(queries))
        queries.clear()
    assert counts[0] == counts[1]


@pytest.mark.parametrize("at_once", [1, 6, 1000])
def test_raw_values_are_counted_alike_however_many_columns_go_together(monkeypatch, at_once):
    monkeypatch.setattr(raw_value_counts, "VALUES_AT_ONCE", at_once)
    monkeypatch.setattr(raw_value_counts, "MOST_VALUES", 1)
    rows = "from (values ('b', 3, null), ('a', 2, 'x'), ('b', 1, null)) as file(c0, c1, c2)"
    with sql.connect() as con:
        counts = raw_value_counts.commonest_values(con, rows, [0, 1, 2], 3)
    assert [list(counts[k].items()) for k in range(3)] == [
        [("b", 2), ("a", 1)],
        [("1", 1), ("2", 1)],
        [(None, 2), ("x", 1)],
    ]
