"""The same three policies, as databases, statistics packages and projection systems list them."""

import random

import pytest

from lifereserve.readers.errors import InputError

NAMES = ["policy_id", "product", "entry_age", "term", "duration", "sum_insured"]
POLICIES = [
    ["P1", "endowment", 40, 20, 10, 100_000],
    ["P2", "whole_life", 30, None, 5, 50_000],
    ["P3", "term", 55, 10, 2, 7_500],
]
LISTINGS = {
    "psql": """\
 policy_id |  product   | entry_age | term | duration | sum_insured
-----------+------------+-----------+------+----------+-------------
 P1        | endowment  |        40 |   20 |       10 |   100000.00
 P2        | whole life |        30 |      |        5 |    50000.00
 P3        | term       |        55 |   10 |        2 |     7500.00
(3 rows)

Time: 0.412 ms
""",
    "psql unaligned": """\
policy_id|product|entry_age|term|duration|sum_insured
P1|endowment|40|20|10|100000
P2|whole_life|30||5|50000
P3|term|55|10|2|7500
(3 Zeilen)
""",
    "mysql": """\
mysql> select * from policies;
+-----------+------------+-----------+------+----------+-------------+
| policy_id | product    | entry_age | term | duration | sum_insured |
+-----------+------------+-----------+------+----------+-------------+
| P1        | endowment  |        40 |   20 |       10 |      100000 |
| P2        | whole_life |        30 | NULL |        5 |       50000 |
| P3        | term       |        55 |   10 |        2 |        7500 |
+-----------+------------+-----------+------+----------+-------------+
3 rows in set (0.00 sec)
""",
    "sqlplus with tabs and pages": """\
SQL> select * from policies;

POLICY_ID  PRODUCT\t ENTRY_AGE\t TERM\tDURATION SUM_INSURED
---------- ------------ ---------- ---------- ---------- -----------
P1\t   endowment\t\t40\t   20\t      10      100000
P2\t   whole life\t\t30\t\t       5       50000

POLICY_ID  PRODUCT\t ENTRY_AGE\t TERM\tDURATION SUM_INSURED
---------- ------------ ---------- ---------- ---------- -----------
P3\t   term \t\t55\t   10\t       2\t7500

3 rows selected.

Elapsed: 00:00:00.01
SQL> spool off
""",
    "sqlcmd": """\
Changed database context to 'life'.
policy_id product    entry_age   term        duration    sum_insured
--------- ---------- ----------- ----------- ----------- --------------
P1        endowment           40          20          10    100000.0000
P2        whole_life          30        NULL           5     50000.0000
P3        term                55          10           2      7500.0000

(3 rows affected)

Completion time: 2026-01-05T09:12:44.1234567+01:00
""",
    "sqlcmd with commas": """\
policy_id,product,entry_age,term,duration,sum_insured
---------,-------,---------,----,--------,-----------
P1,endowment,40,20,10,100000
P2,whole_life,30,NULL,5,50000
P3,term,55,10,2,7500

(3 rows affected)
""",
    "db2": """\

POLICY_ID PRODUCT    ENTRY_AGE TERM   DURATION SUM_INSURED
--------- ---------- --------- ------ -------- -----------
P1        endowment         40     20       10     100000.
P2        whole_life        30      -        5      50000.
P3        term              55     10        2       7500.

  3 record(s) selected.
""",
    "duckdb": """\
┌───────────┬────────────┬───────────┬───────┬──────────┬───────────────┐
│ policy_id │  product   │ entry_age │ term  │ duration │  sum_insured  │
│  varchar  │  varchar   │   int32   │ int32 │  double  │ decimal(18,2) │
├───────────┼────────────┼───────────┼───────┼──────────┼───────────────┤
│ P1        │ endowment  │        40 │    20 │     10.0 │     100000.00 │
│ P2        │ whole_life │        30 │  NULL │      5.0 │      50000.00 │
│ P3        │ term       │        55 │    10 │      2.0 │       7500.00 │
└───────────┴────────────┴───────────┴───────┴──────────┴───────────────┘
""",
    "sas": """\
                 The SAS System     09:12 Monday, January 5, 2026   1

       policy_                  entry_                          sum_
Obs      id       product         age     term    duration    insured

  1      P1       endowment       40       20        10        100000
  2      P2       whole_life      30        .         5         50000
\f                 The SAS System     09:12 Monday, January 5, 2026   2

       policy_                  entry_                          sum_
Obs      id       product         age     term    duration    insured

  3      P3       term            55       10         2          7500
                                                              =======
                                                               157500
""",
    "stata": """\
     +------------------------------------------------------------------+
     | policy_id      product   entry_age   term   duration  sum_insured |
     |------------------------------------------------------------------|
  1. |        P1    endowment          40     20         10       100000 |
  2. |        P2   whole_life          30      .          5        50000 |
  3. |        P3         term          55     10          2         7500 |
     +------------------------------------------------------------------+
""",
    "r print": """\
  policy_id    product entry_age term duration sum_insured
1        P1  endowment        40   20       10     1.0e+05
2        P2 whole_life        30   NA        5     5.0e+04
3        P3       term        55   10        2     7.5e+03
""",
    "r write.table": """\
"policy_id" "product" "entry_age" "term" "duration" "sum_insured"
"1" "P1" "endowment" 40 20 10 1e+05
"2" "P2" "whole_life" 30 NA 5 50000
"3" "P3" "term" 55 10 2 7500
""",
    "sap": """\
05.01.2026          Dynamische Listenausgabe          1
-------------------------------------------------------------
| |Policy ID|Product   |Entry age|Term|Duration|  Sum insured|
|-----------------------------------------------------------|
| |P1       |endowment |       40|  20|      10|  100.000,00 |
| |P2       |whole life|       30|    |       5|   50.000,00 |
|*|         |          |         |    |        |  150.000,00 |
| |P3       |term      |       55|  10|       2|    7.500,00 |
|*|         |          |         |    |        |    7.500,00 |
|**|        |          |         |    |        |  157.500,00 |
-------------------------------------------------------------
""",
    "a report with blanks and thousands": """\
Policies in force

Policy ID   Product      Entry Age   Term   Duration   Sum Insured
                             years  years      years           USD
P1          Endowment           40     20         10    100,000.00
P2          Whole Life          30                 5     50,000.00
P3          Term                55     10          2      7,500.00
Grand total                                             157,500.00

Source: the administration system, as of year end
""",
    "a blank and a space that leave the words equally many": """\
policy_id  product     entry_age  term  duration  sum_insured
P1         endowment          40    20        10       100000
P2         whole_life         30               5       50 000
P3         term               55    10         2         7500
""",
    "single spaces": """\
policy_id product entry_age term duration sum_insured
P1 endowment 40 20 10 100000
P2 whole_life 30 NA 5 50000
P3 term 55 10 2 7500
""",
    "an empty column beside a full one": """\
policy_id  product     entry_age  deferral term  duration  sum_insured
P1         endowment          40             20        10       100000
P2         whole_life         30                        5        50000
P3         term               55             10         2         7500
Page 1 of 1
""",
    "markdown": """\
| policy_id | product | entry_age | term | duration | sum_insured |
|:--|:--|--:|--:|--:|--:|
| P1 | endowment | 40 | 20 | 10 | 100000 |
| P2 | whole_life | 30 | | 5 | 50000 |
| P3 | term | 55 | 10 | 2 | 7500 |
""",
    "model points": """\
OUTPUT_FORMAT,MPF
NUMLINES,3
!,policy_id,product,entry_age,term,duration,sum_insured
&,policy_id,product,entry_age,term,duration,sum_insured
VARIABLE_TYPES,T1,T10,T12,I,I,N,N
*,"P1","endowment",40,20,10,100000
*,"P2","whole_life",30,,5,50000
*,"P3","term",55,10,2,7500

##END##
CRC,4711
""",
    "two exports joined, with a trailer": """\
policy_id;product;entry_age;term;duration;sum_insured
P1;endowment;40;20;10;100000
policy_id;product;entry_age;term;duration;sum_insured
P2;whole_life;30;;5;50000
P3;term;55;10;2;7500
TRAILER;3;;;;
""",
}


def policies(outcome):
    return [[row[name] for name in NAMES] for row in outcome.rows]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("text", LISTINGS.values(), ids=LISTINGS)
def test_a_listing_gives_its_policies_and_no_warning(read, text, end):
    outcome = read(text.replace("\n", end))
    assert policies(outcome) == POLICIES
    assert not any(outcome.column("unreadable"))
    assert outcome.warnings == []


def test_every_row_that_is_left_out_is_in_the_notes(read):
    outcome = read(LISTINGS["mysql"])
    assert outcome.column("input_row") == [5, 6, 7]
    assert outcome.notes["rule left out"] == "rows 4, 8"
    assert outcome.notes["row count left out"] == "row 9: '3 rows in set (0.00 sec)'"
    assert outcome.carried == []


@pytest.mark.parametrize("name", ["psql", "mysql", "sqlcmd", "db2", "sas", "sap"])
def test_a_listing_that_lost_a_row_is_refused(read, name):
    lines = [line for line in LISTINGS[name].split("\n") if "P2" not in line]
    with pytest.raises(InputError, match="check that the file is complete"):
        read("\n".join(lines))


def test_a_model_point_without_its_star_asks(asked):
    assert asked(LISTINGS["model points"].replace('*,"P2"', '#,"P2"')).startswith("in, row 7: ")


def test_model_points_that_lost_a_row_are_refused(asked):
    question = asked(LISTINGS["model points"].replace("NUMLINES,3", "NUMLINES,4"))
    assert "'NUMLINES 4' does not match the 3 rows" in question


@pytest.mark.parametrize(
    "last",
    [
        "P4",
        "P4,whole life",
        "Ann Lee,term",
        "ORA-01555: snapshot too old",
        "# 90 more rows",
        "P4,term,,,,5",
    ],
)
def test_a_row_that_is_cut_short_or_reports_an_error_stays(read, last):
    text = LISTINGS["sqlcmd with commas"].replace("(3 rows affected)", last)
    assert len(read(text).rows) == 4


def test_a_heading_between_policies_stays(read):
    text = LISTINGS["sqlcmd with commas"].replace("P3,", "Lapsed policies\nP3,")
    assert read(text.replace("(3 rows affected)", "")).column("unreadable").count(True) == 1


def test_a_blank_among_single_spaces_is_refused(read):
    with pytest.raises(InputError, match="row 3: 5 cells where other rows have 6"):
        read(LISTINGS["single spaces"].replace(" NA", ""))


@pytest.mark.parametrize("seed", range(40))
def test_columns_in_any_order_and_alignment(read, seed):
    draw = random.Random(seed)
    rows = [
        [f"P{k}", "annuity", draw.randint(5, 70), draw.choice([None, 7, 25]), k % 7, 10**k]
        for k in range(1, draw.randint(2, 8))
    ]
    order, gap = draw.sample(range(6), 6), " " * draw.randint(1, 3)
    alignments = [(draw.choice("<>^"), max(len(name), 8) + draw.randint(0, 3)) for name in NAMES]
    lines = [
        gap.join("{:{}{}}".format("" if row[k] is None else row[k], *alignments[k]) for k in order)
        for row in [NAMES, *rows]
    ]
    assert policies(read("\n".join(lines))) == rows
