"""The checks on the data: each bad extract fails its check, and an ordinary month none."""

import json
import re
import shutil

import openpyxl
import pandas as pd
import pytest
from projects import HEADER, POLICIES, project, read, run

from lifereserve import open_run
from lifereserve.data.months import as_csv, two_months
from lifereserve.engine.workspace import Workspace
from lifereserve.flows.ingest import ingest
from lifereserve.flows.value import value_each_policy
from lifereserve.readers.errors import InputError
from lifereserve.readers.portfolio.control import read_control
from lifereserve.readers.settings.project import Project
from lifereserve.readers.user_suites import read_suites
from lifereserve.readers.warning_codes import code_of, codes
from lifereserve.store import manifest
from lifereserve.tasks.validate.data import prior_period
from lifereserve.tasks.validate.data.gates import examine, judged, limits
from lifereserve.tasks.validate.data.user_suites import run_user_suite
from lifereserve.tasks.value.summary import summarise

pytestmark = pytest.mark.slow

JANUARY = "2026-01-31"
SETTINGS = {"portfolio": 'on_invalid = "quarantine"', "interest": 0.0015}


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """December's published run, and January's ordinary extract."""
    folder = tmp_path_factory.mktemp("months")
    frames = []
    for name, extract in zip("ab", two_months(), strict=False):
        (folder / name).write_bytes(as_csv(extract))
        frame = pd.read_csv(folder / name, dtype=str).astype({"sum_insured": int})
        frames.append(frame[frame.policy_id.str[-1] < "2"])
    return run(project(folder, frames[0], **SETTINGS)).run_dir, frames[1]


def faults_of(folder, policies, previous, date=JANUARY, **settings):
    """Each failure and each warning on a line of its own, after the name of its check."""
    opened = Project.open(project(folder, policies, **SETTINGS | settings), date)
    job = ingest(folder / "job", opened.config, opened.inputs)
    value_each_policy(job)
    summarise(job)
    hashes = {"portfolio": {"": "new"}, "tables": {}}
    if previous:
        inputs = manifest.read(previous)["inputs"]
        hashes["tables"] = {s["name"]: s["sha256"] for s in inputs if s["role"] == "tables"}
    store = previous.parents[1] if previous else folder / "store"
    with job.space.results() as con:
        found = examine(con, job, opened.config, None, hashes, store, previous and previous.name)
    assert [text for text in found.warnings if code_of(text) not in codes()] == []
    most = limits(opened.config)
    failed = [f for f in judged(opened.config, found.all) if not f.size <= most[f.check]]
    lines = [f"{finding.check}: {finding.subject}" for finding in failed]
    return "\n".join(lines + [f"warning: {text}" for text in found.warnings])


def unreadable(p):
    return p.assign(product=p["product"].where(p.index % 125 == 0, "?"))


BAD = {
    "cents": (
        lambda p: p.assign(sum_insured=100 * p.sum_insured),
        {},
        r"change: .*sum insured from .*\(\+9,\d{3}",
    ),
    "half": (lambda p: p[::2], {}, r"change: .*policies from 1,000 to 5\d\d \(-[45]\d"),
    "doubled": (
        lambda p: pd.concat([p, p.assign(policy_id="X" + p.policy_id)]),
        {},
        r"change: .*policies from 1,000 to \S+ \(\+(99|10)",
    ),
    "sexes": (
        lambda p: p.assign(sex=p.sex.map({"M": "F", "F": "M"})),
        {},
        r"change: .*`sex` has changed .* \(100.0%\)",
    ),
    "born at issue": (
        lambda p: p.assign(birth_date=p.issue_date).drop(columns="entry_age"),
        {},
        "implausible: .*entry age of 0",
    ),
    "zero": (
        lambda p: p.assign(sum_insured=0),
        {},
        "implausible: .*all in force, have a sum insured of 0",
    ),
    "expired": (
        lambda p: p.assign(issue_date="1900-01-01"),
        {},
        "implausible: .*nothing is in force",
    ),
    "a year late": (
        lambda p: p,
        {"date": "2027-01-31"},
        "implausible: .*looks older than the valuation date",
    ),
    "a year early": (lambda p: p, {"date": "2025-01-31"}, "implausible: .*start after 2025-01-31"),
    "percent": (lambda p: p, {"interest": 0.15}, "warning: .*interest from 0.0015 to 0.15"),
    "quarantine": (unreadable, {}, r"quarantined: .*rows \(9\d.\d%.* in quarantine"),
    "a product lost": (
        lambda p: p[p["product"] != "pure_endowment"],
        {},
        "change: .*pure_endowment on basis main has moved",
    ),
    "other ids": (
        lambda p: p.assign(policy_id="X" + p.policy_id),
        {},
        r"change: .*\(100.0%\) have left the book",
    ),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_extract_is_told_by_what_moved(months, tmp_path, name):
    change, settings, words = BAD[name]
    previous = None if name == "a year early" else months[0]
    assert re.search(f"(?m)^{words}", faults_of(tmp_path, change(months[1]), previous, **settings))


@pytest.mark.parametrize("sample", [100_000, 300])
def test_an_ordinary_month_fails_nothing_and_draws_no_warning(
    months, tmp_path, monkeypatch, sample
):
    monkeypatch.setattr(prior_period, "SAMPLE", sample)
    assert faults_of(tmp_path, months[1], months[0]) == ""


def test_time_is_allowed_for(tmp_path):
    """Over New Year all of this book pays its premium, and its largest policy matures."""
    rows = HEADER + "".join(f"{k},endowment,30,2024-01-01,30,,{1000 + k}\n" for k in range(20))
    old = run(project(tmp_path, rows + "big,endowment,30,2006-01-10,20,,90000\n", **SETTINGS))
    assert faults_of(tmp_path / "a", rows, old.run_dir) == ""
    assert faults_of(tmp_path / "b", rows, old.run_dir, "2028-12-31") == ""
    assert "13 months before" in faults_of(tmp_path / "c", rows, old.run_dir, "2027-01-31")
    assert "already has a run of 2025-12-31" in faults_of(tmp_path, rows, None, "2025-01-31")


def test_without_an_earlier_run_the_implausible_is_noticed(months, tmp_path):
    assert "write 0.0015" in faults_of(tmp_path, months[1], None, interest=0.15)
    mixed = months[1].assign(
        currency=["EUR", "chf "] * (len(months[1]) // 2) + ["EUR"] * (len(months[1]) % 2)
    )
    with pytest.raises(InputError, match=r"column currency: .* several currencies \(CHF, EUR\)"):
        faults_of(tmp_path / "both", mixed, None)
    one = 'filter.currency = "EUR"\nexcluded.currency = "CHF"'
    assert faults_of(tmp_path / "one", mixed, None, portfolio=one) == ""


@pytest.mark.parametrize(
    ("issued", "stops"),
    [("2035-06-30", False), ("2205-06-30", True), ("1900-06-30", False), ("1825-06-30", True)],
)
def test_one_issue_date_that_is_far_off_is_found_among_many(tmp_path, issued, stops):
    rows = [f"{k},endowment,30,2015-06-30,30,,1000\n" for k in range(99)]
    rows.insert(40, f"odd,endowment,30,{issued},30,,1000\n")
    found = faults_of(tmp_path, HEADER + "".join(rows), None)
    words = "implausible: policies.csv, row 42: is issued more than 10 years after 2026-01-31"
    assert found[: len(words)] == words * stops


def test_checks_block_and_a_reason_overrides_them_but_not_the_arithmetic(cli, months, tmp_path):
    shutil.copytree(months[0].parents[1], tmp_path / "store")
    more = '[checks]\nwarnings = "fail"\n'
    settings = SETTINGS | {"portfolio": SETTINGS["portfolio"] + "\ncontrol.rows = 7"}
    settings["interest"] = 0.002  # which draws a warning
    config = project(tmp_path, unreadable(months[1]), **settings, more=more)
    command = "run", config, "--direct", "--json", "--date", JANUARY

    def made(*options):
        answer = cli(*command, *options)
        return answer.status, json.loads(answer.out)

    assert cli("check", config, "--date", JANUARY).status == 1
    status, blocked = made()
    measures = ["control_gap", "change", "quarantined", "warnings"]
    assert (status, [check["measure"] for check in blocked["failed_checks"]]) == (1, measures)
    reasons = [f"--accept={name}=Known <b>migration</b>" for name in measures]
    status, accepted = made(*reasons)
    assert (status, accepted["failed_checks"], accepted["previous_run"]) == (0, [], months[0].name)
    assert [check["measure"] for check in accepted["accepted_checks"]] == measures
    run_dir = tmp_path / "store" / "runs" / accepted["run_id"]
    assert manifest.read(run_dir)["accepted"].split("; ") == [
        f"{name}: Known <b>migration</b>" for name in sorted(measures)
    ]
    page = (run_dir / "report.html").read_text()
    assert (
        page.index("Known &lt;b&gt;migration")
        < page.index("Booked reserve")
        < page.index('id="history"')
    )
    assert made()[1]["status"] == "reused"
    assert "change, booked" in cli("runs", tmp_path / "store").out
    assert cli(*command, "--accept", " ").status == 2

    # The figures rest on no earlier run, but what was compared does.
    shutil.rmtree(tmp_path / "store" / "runs" / months[0].name)
    assert open_run(run_dir).verify(recompute=True)
    assert made()[1]["status"] == "failed"
    config.write_text(config.read_text() + '[f_method]\nmode = "classic"\ntolerance = 1e-9')
    status, wrong = made(*reasons)
    assert (status, {check["suite"] for check in wrong["failed_checks"]}) == (1, {"f_method"})


def test_an_unchanged_extract_and_a_damaged_previous_run_are_named(tmp_path):
    config = project(tmp_path)
    old = run(config).run_dir
    (unchanged,) = run(config, JANUARY).figures()["failed_checks"]
    assert "has not changed since the run of 2025-12-31" in unchanged["worst"][0]
    (old / "summary.parquet").write_text("torn")
    (change,) = run(config, "2026-01-15").figures()["failed_checks"]
    assert "cannot be read" in change["worst"][0]


@pytest.mark.parametrize(
    "text",
    [
        "rows = 10_000  # lines\nsum_insured = 1234567.50",
        '{"rows": 10000, "sum_insured": 1234567.5}',
        "Rows;Sum insured\n10.000;1.234.567,50",
        "Totals of January\n\ndate,rows,sum_insured,\n2026-01-31,10000,1234567.5,",
        "rows,10000\nsum_insured,1234567.5",
        "Rows: 10,000\nSum insured: 1,234,567.50",
    ],
)
def test_control_totals_are_read_as_systems_write_them(tmp_path, text):
    (tmp_path / "c").write_text(text)
    control = read_control(tmp_path / "c", "c", None)
    assert (control.rows, control.sum_insured) == (10_000, 1_234_567.5)


@pytest.mark.parametrize(
    "text",
    ["", "rows = many", "rows = 3\npremium = 3", "rows = 1\nrows = 2", "{", "sum_insured = 1.234"],
)
def test_bad_control_totals_are_refused(tmp_path, text):
    (tmp_path / "c").write_text(text)
    with pytest.raises(InputError, match=r"^c\b"):
        read_control(tmp_path / "c", "c", None)


@pytest.mark.parametrize(("total", "status"), [(380000.5, 0), (380000.51, 1)])
def test_a_control_total_holds_to_the_cent(cli, tmp_path, total, status):
    config = project(tmp_path, portfolio=f"control = {{ rows = 3, sum_insured = {total} }}")
    assert cli("check", config).status == status


def own(tmp_path, published, query, *expectations):
    listed = [{"type": kind, "kwargs": given} for kind, given in expectations]
    (tmp_path / "a.json").write_text(json.dumps({"expectations": listed}))
    (tmp_path / "a.sql").write_text(query)
    (suite,) = read_suites({name: tmp_path / name for name in ("a.json", "a.sql")})
    shutil.copytree(published, tmp_path / "run", dirs_exist_ok=True)
    return run_user_suite(Workspace(tmp_path), suite).checks


ANY = "expect_table_row_count_to_equal", {"value": 0}


def test_an_own_suite_takes_any_expectation(published, tmp_path):
    checks = own(
        tmp_path,
        published,
        "select policy_id, product, null::int as void from policy_reserves order by all; -- all",
        ("expect_column_values_to_be_unique", {"column": "policy_id"}),
        ("expect_column_values_to_match_regex", {"column": "policy_id", "regex": "[^1]$"}),
        (
            "expect_column_distinct_values_to_contain_set",
            {"column": "product", "value_set": ["term"]},
        ),
        ("expect_column_values_to_be_between", {"column": "void", "min_value": 0}),
        ANY,
    )
    assert [check.success for check in checks] == [True, False, True, None, False]
    assert checks[1].worst[0] == "40 of 400 rows are unexpected"
    assert checks[1].worst[1].startswith("policy_id P00000001")
    assert own(tmp_path, published, "from summary where false", ANY)[0].success


@pytest.mark.parametrize(
    ("query", "expectation", "words"),
    [
        ("from read_text('{secret}')", ANY, "only the run's tables"),
        ("from '{secret}'", ANY, "only the run's tables|does not exist"),
        ("select (from query('from read_csv(''{secret}'')'))", ANY, "only the run's tables"),
        ("copy summary to '{secret}'", ANY, "not one `select`"),
        ("select 1; select 2", ANY, "not one `select`"),
        ("from tables", ANY, "does not exist"),
        ("from range(2000000)", ANY, "more than 1,000,000 rows"),
        ("from summary", ("expect_nothing", {}), "expectation 1"),
        ("from summary", ("expect_column_values_to_be_unique", {"column": "x"}), "expectation 1"),
        (
            "from summary",
            (ANY[0], {"value": 0, "row_condition": "basis.to_csv('x')"}),
            "calls code",
        ),
    ],
)
def test_an_own_check_reaches_nothing_else(published, tmp_path, query, expectation, words):
    (tmp_path / "secret.csv").write_text("a\n1\n")
    with pytest.raises(InputError, match=words):
        own(tmp_path, published, query.format(secret=tmp_path / "secret.csv"), expectation)
    assert (tmp_path / "secret.csv").read_text() == "a\n1\n"


def test_the_starters_own_check_blocks_and_is_stored(cli, tmp_path):
    cli("init", tmp_path)
    policies = tmp_path / "policies.csv"
    policies.write_text(policies.read_text().replace("250000", "250000000"))
    outcome = run(tmp_path / "valuation.toml")
    assert [c["suite"] for c in outcome.figures()["failed_checks"]] == ["checks/underwriting.json"]
    stored = [s["name"] for s in manifest.read(outcome.run_dir)["inputs"] if s["role"] == "checks"]
    assert stored == ["checks/underwriting.json", "checks/underwriting.sql"]


def test_segments_are_by_any_column_and_keep_their_text(cli, tmp_path):
    names = ["=1+1", "<i>Zürich</i>", ""]
    rows = zip(
        POLICIES.splitlines(),
        ['"Booked ""reserve"" <b>",Policies,Status', *(f"{n},007,x" for n in names)],
        strict=True,
    )
    more = """[report]\nby = ['booked "reserve" <b>', "policies", "status", "Product"]"""
    outcome = run(project(tmp_path, "\n".join(map(",".join, rows)), more=more))
    assert outcome.status == "published"
    segments, policies = (read(outcome.run_dir, name) for name in ("segments", "policy_reserves"))
    assert list(segments)[:5] == [
        'Booked "reserve" <b>',
        "input_Policies",
        "input_Status",
        "product",
        "policies",
    ]
    assert dict(zip(segments["product"], segments.reserve_exact, strict=True)) == dict(
        zip(policies["product"], policies.reserve_exact, strict=True)
    )
    page = (outcome.run_dir / "report.html").read_text()
    assert ("<i>Z" in page, "&lt;i&gt;Zürich" in page) == (False, True)
    cli("export", outcome.run_dir, tmp_path / "a.xlsx")
    cells = [row[:2] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["segments"].rows]
    assert [(a.value, a.data_type, b.value) for a, b in cells[1:3]] == [
        (n, "s", "007") for n in names[1::-1]
    ]
    assert open_run(outcome.run_dir).verify(recompute=True)
    answer = cli("check", project(tmp_path, more='[report]\nby = ["produkt"]'))
    assert (answer.status, "did you mean 'product'" in answer.err) == (2, True)
