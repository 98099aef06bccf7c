"""Portfolios as people save them, and as they get them wrong."""

import io
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from books import sample
from projects import HEADER, POLICIES, book, ingested, project, valued

from lifereserve.readers.errors import InputError

FIGURES = ["policy_id", "product", "entry_age", "duration", "sum_insured", "reserve_exact"]
GERMAN = (
    "Bestand per Jahresende;;;;;;\r\n\r\n"
    " Policy ID ;PRODUCT;Entry-Age;Issue Date;Term;Premium Term;Sum Insured;Ort\r\n"
    "007;Endowment;35;31.12.2016;35;;100.000,00;Zürich\r\n;;;;;;;\r\n"
    " A2 ; TERM ;40,0;15.03.2019;20;10;250.000,50;Genève\r\n"
    "A3;Whole Life;50;1.7.2001;NA;;30.000;\r\n\r\n"
)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return valued(project(tmp_path_factory.mktemp("clean")))[FIGURES]


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def frame():
    return pd.read_csv(io.StringIO(POLICIES), dtype={"policy_id": str}, parse_dates=["issue_date"])


SAME = {
    "utf-8 with a mark": POLICIES.encode("utf-8-sig"),
    "utf-16 with tabs": POLICIES.replace(",", "\t").encode("utf-16"),
    "windows-1252": GERMAN.encode("cp1252"),
    "utf-8 in German": GERMAN.encode(),
    "pipes without a last newline": POLICIES.replace(",", "|").strip(),
    "apostrophes": POLICIES.replace("100000", "100'000").replace("250000.5", "250’000.50"),
    "quoted thousands": POLICIES.replace("100000", '"100,000"'),
    "spaces in thousands": POLICIES.replace("100000", "100\u00a0000"),
    "american dates": POLICIES.replace("2016-12-31", "12/31/2016")
    .replace("2019-03-15", "3/15/2019")
    .replace("2001-07-01", "07/01/2001"),
    "empty rows": POLICIES.replace("\nA2", "\n,,,,,,\nA2") + ",,,,,,\n",
    "parquet": frame().to_parquet(),
    "excel": workbook(
        [
            ["Portfolio"],
            [],
            HEADER.strip().split(","),
            ["007", "endowment", 35, date(2016, 12, 31), 35, None, "100.000,00"],
            ["A2", "term", 40.0, "15.03.2019", 20, 10, 250000.5],
            ["A3", "whole_life", "50", date(2001, 7, 1), None, None, 30000],
        ]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_as_it_is_saved_gives_the_clean_result(tmp_path, clean, content):
    assert clean.policy_id[0] == "007"
    pd.testing.assert_frame_equal(valued(project(tmp_path, content))[FIGURES], clean)


@pytest.mark.slow
def test_rows_are_numbered_as_an_editor_shows_them(tmp_path):
    assert list(valued(project(tmp_path / "a", GERMAN)).input_row) == [4, 6, 7]
    gap = POLICIES.replace("\nA2", "\n\nA2")
    assert list(valued(project(tmp_path / "b", gap)).input_row) == [2, 4, 5]


def test_columns_values_and_defaults(tmp_path, clean):
    rows = 'Police,Art,Alter,Beginn,Dauer,VS,"a ""b"" \'c\'"\n007,Gem.,35,31/12/16,35,100.000,x\n'
    settings = """
    columns = { policy_id = "police", product = "Art", entry_age = "Alter", issue_date = "Beginn", term = "Dauer", sum_insured = "VS" }
    values = { product = { "GEM." = "endowment" } }
    defaults = { count = 2 }
    decimal = ","
    date_format = "%d/%m/%y"
    """  # noqa: E501
    results = valued(project(tmp_path, rows, portfolio=settings))
    assert results.reserve_exact[0] == pytest.approx(2 * clean.reserve_exact[0])
    assert results["a \"b\" 'c'"][0] == "x"


def refusal(folder, *args, **options):
    with pytest.raises(InputError) as caught:
        ingested(project(folder, *args, **options))
    return str(caught.value)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            "1,term,40,2019-01-01,20,,100.000",
            "row 2, column sum_insured: '100.000' can mean.*`decimal`",
        ),
        ("1,term,40,01/02/2015,20,,1", "row 2, column issue_date: .*`date_format`"),
        ("1,term,40,2019-01-01,20,,1,000", "row 2: more cells than the header"),
        ("", "the portfolio is empty"),
    ],
)
def test_what_cannot_be_decided_is_asked(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        valued(project(tmp_path, HEADER + row))


def test_a_columns_format_is_decided_once(tmp_path):
    rows = HEADER + "1,term,40,01/02/2015,20,,100.000\n2,term,40,13/02/2015,20,,250.5\n"
    results = valued(project(tmp_path, rows))
    assert list(results.sum_insured) == [100, 250.5]
    assert results.issue_date[0] == pd.Timestamp("2015-02-01")
    assert "different ways" in refusal(tmp_path / "b", rows.replace("100.000", '"7,5"'))


FAULTS = [
    ({"policy_id": ""}, "policy_id", "is empty"),
    ({"policy_id": "good"}, "policy_id", "is not unique (row 2, row 3)"),
    ({"product": "endowmnt"}, "product", "did you mean 'endowment'"),
    ({"sum_insured": "-5"}, "sum_insured", "is negative"),
    ({"sum_insured": ""}, "sum_insured", "is empty"),
    ({"sum_insured": "inf"}, "sum_insured", "is not a number"),
    ({"sum_insured": "1e13"}, "sum_insured", "is outside"),
    ({"sum_insured": "5e11", "count": "300000"}, "count", "10^17"),
    ({"entry_age": "35.7"}, "entry_age", "is not a whole number"),
    ({"entry_age": "130"}, "entry_age", "outside table men (entry ages 0 to 101)"),
    ({"entry_age": ""}, "entry_age", "is empty"),
    ({"birth_date": "1950-01-01"}, "birth_date", "does not fit the entry age"),
    ({"issue_date": "2019-02-30"}, "issue_date", "is not a date"),
    ({"issue_date": ""}, "issue_date", "is empty"),
    ({"duration": "3"}, "duration", "a year or more from"),
    ({"term": ""}, "term", "needs a term"),
    ({"term": "80"}, "term", "runs past the end of the table"),
    ({"product": "whole_life"}, "term", "is given for whole_life"),
    ({"product": "whole_life", "term": "", "entry_age": "99"}, "entry_age", "105 by now"),
    ({"premium_term": "21"}, "premium_term", "beyond the term of 20"),
    ({"premium_term": "0"}, "premium_term", "single premium as 1"),
    ({"deferral": "5"}, "deferral", "only for annuities"),
    ({"product": "annuity", "deferral": "20"}, "deferral", "leaves no payment"),
    ({"frequency": "3"}, "frequency", "1, 2, 4 or 12"),
    ({"basis": "other"}, "basis", "is unknown"),
    ({"sex_2": "F"}, "entry_age_2", "that life has a sex"),
    ({"entry_age_3": "30"}, "entry_age_2", "third life"),
    ({"joint_cover": "last survivor"}, "joint_cover", "exactly two lives"),
    ({"alive": "no"}, "alive", "cover has ended"),
    ({"paid_up": "maybe"}, "paid_up", "is not yes or no"),
]
GOOD = {
    "policy_id": "good",
    "product": "term",
    "entry_age": "40",
    "issue_date": "2019-01-01",
    "term": "20",
    "sum_insured": "1000",
}


@pytest.mark.parametrize(("cells", "column", "words"), FAULTS)
def test_a_bad_raw_value_is_named_with_its_row_and_column(tmp_path, cells, column, words):
    rows = pd.DataFrame([GOOD, GOOD | {"policy_id": "bad"} | cells])
    line = refusal(tmp_path, rows).splitlines()[-1]
    assert line.startswith(f"policies.csv, row 3, column {column}: ")
    assert words in line


@pytest.mark.slow
def test_faults_are_listed_together_or_quarantined(tmp_path):
    bad = [GOOD | {"policy_id": f"bad{k}"} | cells for k, (cells, _, _) in enumerate(FAULTS[2:])]
    rows = pd.DataFrame([GOOD, *bad])
    assert len(refusal(tmp_path / "fail", rows).splitlines()) >= len(bad)
    config = project(tmp_path, rows, portfolio='on_invalid = "quarantine"')
    results = valued(config)
    assert list(results.status) == ["in_force"] + ["quarantined"] * len(bad)
    assert results.reserve_exact[1:].isna().all()
    assert set(valued(config, table="quarantine").input_row) == set(range(3, len(bad) + 3))
    exact = "(select status, sum_insured::text as total from reconciliation)"  # beyond a float
    aside = valued(config, table=exact).set_index("status").loc["quarantined"]
    assert Decimal(aside.total) == 1000 * (len(bad) - 5) - 5 + 300_000 * 5 * 10**11


def test_a_long_list_of_faults_is_cut_by_kind(tmp_path):
    rows = [GOOD | {"policy_id": k, "term": ""} for k in range(50)] + [GOOD | {"sum_insured": -1}]
    *_, rare, more = refusal(tmp_path, pd.DataFrame(rows)).splitlines()
    assert "row 52" in rare
    assert more.startswith("and 40 more")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sum_insured", "amount", "no column sum_insured"),
        ("premium_term", "Term", "columns 5 and 6 are both term"),
    ],
)
def test_faults_in_the_header(tmp_path, old, new, words):
    assert words in refusal(tmp_path, POLICIES.replace(old, new))


def test_a_misspelt_header_is_not_passed_over(tmp_path):
    text = refusal(tmp_path, POLICIES.replace("_term", "_trem"), portfolio="carry = []")
    assert "premium_trem  10, (empty)" in text
    assert "premium_term: premiums for the whole term" in text


@pytest.mark.parametrize(("sex", "words"), [("X", "'X' has no table on"), ("", "is empty, but")])
def test_a_basis_by_sex_needs_a_known_sex(tmp_path, sex, words):
    config = project(tmp_path, pd.DataFrame([GOOD | {"sex": sex}]))
    config.write_text(
        config.read_text().replace('table = "men"', 'table = { M = "men", F = "men" }')
    )
    with pytest.raises(InputError, match=f"row 2, column sex: {words} basis main"):
        valued(config)


def test_a_workbook_from_1904_with_a_hidden_row_and_a_merged_total(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in (list(GOOD), ["A", "term", 40, 40574, 20, 0.1], ["B", "term", 40, 40575, 20, 0.2]):
        book.active.append(row)
    book.active.append(["Total", None, None, None, None, 0.1 + 0.2])
    book.active.merge_cells("A4:E4")
    book.active.row_dimensions[3].hidden = True
    book.save(file)
    outcome = read(file.getvalue(), date_format="excel")
    assert outcome.column("issue_date") == [date(2015, 2, 1), date(2015, 2, 2)]
    assert [text[:22] for text in outcome.warnings] == ["in, row 3: hidden rows"]


def test_a_total_is_no_part_of_the_results(tmp_path, clean):
    results = valued(project(tmp_path, POLICIES + "Total,,,,,,380000.5\n"))
    pd.testing.assert_frame_equal(results[FIGURES], clean)


def test_limits_and_damage(tmp_path):
    assert "limit" in refusal(tmp_path / "a", POLICIES.replace("A2", "x" * 40_000))
    assert "damaged" in refusal(tmp_path / "b", SAME["parquet"][:-20])


@pytest.mark.slow
def test_a_folder_of_parquet_files_equals_one_file(tmp_path):
    policies, folder = book(90, extras=True), tmp_path / "it's [here]*" / "parts"
    for k in range(3):
        (folder / f"count={k + 1}").mkdir(parents=True)
        policies[30 * k : 30 * k + 30].to_parquet(folder / f"count={k + 1}" / "a.parquet")
    parts = valued(project(folder.parent, None, path="parts"))
    whole = valued(project(tmp_path / "whole", policies.assign(count=policies.index // 30 + 1)))
    pd.testing.assert_frame_equal(parts[FIGURES], whole[FIGURES])
    policies[5:6].to_parquet(folder / "late.parquet")
    words = "is not unique (parts/count=1/a.parquet row 6, parts/late.parquet row 1)"
    assert words in refusal(folder.parent, None, path="parts/**/*.parquet")


def test_the_public_model_points(tmp_path):
    path = sample("benchmarks_BasicTerm_M_model_point_table.csv")
    settings = """
    defaults = { product = "term", duration = 3 }
    [portfolio.columns]
    policy_id = "point_id"
    entry_age = "age_at_entry"
    term = "policy_term"
    count = "policy_count"
    sum_insured = "sum_assured"
    """
    results = valued(project(tmp_path, None, path=path, portfolio=settings))
    assert list(results.sum_insured) == list(pd.read_csv(path).sum_assured)
    assert set(results.status) == {"in_force"}


def test_the_public_workbook_with_birth_dates(tmp_path):
    settings = """
    values = { product = { TERM2 = "term" } }
    [portfolio.columns]
    policy_id = "ID"
    birth_date = "DATE_OF_BIRTH"
    issue_date = "DATE_START_OF_COVER"
    term = "PRODUCT_PARAMETERS"
    """
    path = sample("pyprotolinc_portfolio_small.xlsx")
    results = valued(project(tmp_path, None, path=path, portfolio=settings), "2021-12-31")
    assert list(results.policy_id) == ["1", "2"]
    assert list(results.status) == ["not_started", "in_force"]
    assert list(results.entry_age) == [45, 53]


def test_a_sum_that_is_not_a_number_in_parquet_is_a_fault(tmp_path):
    """The file's statistics know nothing of the NaN."""
    import pyarrow as pa
    from pyarrow.parquet import write_table

    table = pa.Table.from_pandas(book(3).drop(columns="sum_insured"))
    sums = pa.array([1000.0, float("nan"), 3000.0], from_pandas=False)
    write_table(table.append_column("sum_insured", sums), tmp_path / "in.parquet")
    with pytest.raises(InputError, match="row 2, column sum_insured"):
        valued(project(tmp_path, None, path="in.parquet"))
