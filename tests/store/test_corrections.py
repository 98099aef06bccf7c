"""The records of corrections apply where their faults lay, and nowhere else."""

import re

import pytest

from lifereserve import sql
from lifereserve.audit.verify.comparison import compare
from lifereserve.store.corrections import corrections


@pytest.mark.parametrize(
    ("rates", "named"),
    [
        ('currency,rate\nKRW,"1,380"\nNOK,9.21\n', True),
        ("currency;rate\r\nNOK;9.21\r\nKRW;1,380\r\n", True),
        ("currency;rate\nKRW;1,380\nNOK;9,21\n", False),
        ("currency;rate\nKRW;0,380\nNOK;9.21\n", False),
        ("currency,rate\nKRW,1380\nNOK,9.21\n", False),
    ],
)
def test_a_rate_of_exchange_with_a_comma_for_thousands_is_known_by_its_file(rates, named):
    assert bool(re.search(corrections()["decimal_mark_of_exchange_rates"].holds, rates)) == named


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("currency,1 EUR", True),
        ('currency;"1EUR ="', True),
        ("currency\tDKK per 100", True),
        ("currency,rate", False),
        ("currency,rate\nUSD,1 EUR", False),
    ],
)
def test_rates_of_exchange_that_are_quoted_otherwise_are_known_by_their_header(header, named):
    holds = corrections()["header_of_exchange_rates"].holds
    assert bool(re.search(holds, f"{header}\nCHF,0.93\n")) == named


@pytest.mark.parametrize(
    ("record", "sum_insured", "count", "stored_status", "verdict"),
    [
        ("largest_sum_insured", 999_999_999_999, 1, "quarantined", "corrected"),
        ("largest_sum_insured", 999_999_999_998, 1, "quarantined", "differs"),
        ("largest_sum_insured", 999_999_999_999, 1, "expired", "differs"),
        ("large_grouped_row", 10**9, 1_000, "quarantined", "corrected"),
        ("large_grouped_row", 10**9, 999, "quarantined", "differs"),
        ("large_grouped_row", 10**9, 1_000, "expired", "differs"),
    ],
)
def test_only_a_row_that_was_set_aside_for_its_size_is_excused(
    record, sum_insured, count, stored_status, verdict
):
    def row(status):
        return (
            f"select '{status}' as status, {sum_insured}::decimal(18, 6) as sum_insured, "
            f"{count} as count, 'a.csv' as input_file, 2 as input_row"
        )

    with sql.connect() as con:
        con.execute(f"create table policy_reserves as {row('in_force')}")
        records = {record: corrections()[record]}
        (difference,), _ = compare(con, "policy_reserves", row(stored_status), records, 0)
    assert difference.verdict == verdict


@pytest.mark.parametrize(
    ("stored", "again", "verdict"),
    [
        ("'quarantined', null, 10, 0", "10.5, 10, 0", "corrected"),
        ("'quarantined', 10, null, 0", "10, 1, 0", "corrected"),  # a premium term of one month
        ("'quarantined', 10, 1, 2", "10, 1, 2", "corrected"),  # a loan's grace
        ("'quarantined', 10, 10, 0", "10, 10, 0", "differs"),
        ("'expired', null, 10, 0", "10.5, 10, 0", "differs"),
    ],
)
def test_only_a_row_that_was_set_aside_for_its_months_is_excused(stored, again, verdict):
    def row(cells):
        names = "status, term, premium_term, deferral, input_file, input_row"
        return f"from (values ({cells}, 'a.csv', 2)) as cells({names})"

    with sql.connect() as con:
        con.execute("create table policy_reserves as " + row(f"'in_force', {again}"))
        records = {"terms_in_months": corrections()["terms_in_months"]}
        (difference,), _ = compare(con, "policy_reserves", row(stored), records, 0)
    assert difference.verdict == verdict
