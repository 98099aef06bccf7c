"""Every column that holds data is accounted for, and so is every value that a filter drops."""

import random
import re
import tomllib
from decimal import Decimal

import pandas as pd
import pytest
from projects import ingested, project, read, run, valued

from lifereserve.readers.errors import InputError

ROWS = pd.DataFrame(
    {"policy_id": range(12), "product": "endowment", "entry_age": 35, "term": 35}
).assign(duration=9, sum_insured=1000)
PAPER = 197.43  # the reserve of each row, as published


def rows(**columns):
    """The twelve policies with more columns, whose cells repeat."""
    return ROWS.assign(**{header: (cells * 12)[:12] for header, cells in columns.items()})


def configured(folder, policies, settings="", **options):
    """A project that carries nothing unless its settings say so."""
    settings += "" if "carry" in settings else "\ncarry = []"
    return project(folder, policies, portfolio=settings, **options)


def refusal(*args, **options):
    with pytest.raises(InputError) as caught:
        ingested(configured(*args, **options))
    return caught.value


def line_to_paste(error):
    [line] = re.findall(r"(?m)^  (ignore = .*)$", str(error))
    return line


def ignored_by(line):
    return tomllib.loads(line)["ignore"]


# Columns with our own names

OWN = {"guarantee": 5, "premium": 40, "bonus": 120, "extra_mortality": Decimal("0.5"), "count": 2}


def test_a_column_with_one_of_our_names_is_used(read):
    outcome = read(rows(**{name.upper(): [x] for name, x in OWN.items()}).to_csv(index=False))
    assert {name: outcome.rows[0][name] for name in OWN} == OWN
    assert (outcome.carried, outcome.unaccounted) == ([], {})


@pytest.mark.parametrize("setting", ["carry", "ignore", "columns"])
def test_our_names_can_be_turned_off(read, setting):
    names = dict.fromkeys(OWN, "") if setting == "columns" else [name.title() for name in OWN]
    outcome = read(rows(**{n: [x] for n, x in OWN.items()}).to_csv(index=False), **{setting: names})
    assert {outcome.rows[0][name] for name in OWN} == {None}
    assert outcome.carried == ([] if setting == "ignore" else list(OWN))
    assert outcome.unaccounted == {}


@pytest.mark.slow
def test_a_guarantee_counts_without_being_mapped(tmp_path):
    def reserve(name, policies, settings=""):
        annuity = policies[:1].assign(product="annuity", duration=0.5, term=5)
        return valued(configured(tmp_path / name, annuity, settings)).reserve_exact[0]

    certain = 1000 * sum(1.025 ** -(k + 0.5) for k in range(4))
    assert reserve("used", rows(guarantee=[5])) == pytest.approx(certain, rel=1e-3)
    assert reserve("off", rows(guarantee=[5]), 'carry = ["guarantee"]') < 0.995 * certain


# The question on all the others


def test_one_error_lists_the_others_with_samples_and_a_line_that_settles_it(cli, tmp_path):
    others = {
        "NO_POLS_IF": [1, 1, 40],
        "Status": ["A", "A", "A", "B", "B", "C", "C", "D", None, None, None, None],
        "holder": [f"Ann Lee{k}" for k in range(12)],
    }
    answer = cli("check", configured(tmp_path, rows(**others), "defaults.frequency = 12"))
    assert answer.status == 2
    assert answer.err.count("policies.csv: it has 3 columns that nothing uses") == 1
    assert re.search(r"NO_POLS_IF +1, 40\n +Status +A, B, C, …, \(empty\)\n", answer.err)
    assert re.search(r"holder +\(text, all different\)", answer.err) and "Ann" not in answer.err
    assert "count: one policy in each row" in answer.err and "frequency:" not in answer.err
    [line] = re.findall(r"ignore = .*", answer.err)
    assert ignored_by(line) == list(others)
    assert cli("check", configured(tmp_path, rows(**others), line)).status == 0


@pytest.mark.parametrize(
    ("settings", "more"),
    [
        ('columns.count = "Lives"', ""),
        ("filter.LIVES = 2", ""),
        ('carry = ["Lives"]', ""),
        ('ignore = ["Lives"]', ""),
        ("", '[report]\nby = "lives"'),
        ("", "[treaties.half]\nquota = 0.5\ncovers.lives = 2"),
    ],
)
def test_any_setting_that_names_a_column_accounts_for_it(tmp_path, settings, more):
    error = refusal(tmp_path, rows(lives=[2], new=[1]), settings, more=more)
    assert "it has 1 column that" in str(error)
    assert ignored_by(line_to_paste(error)) == [*["Lives"] * ("ignore" in settings), "new"]


ODD_HEADERS = [
    *(
        'say "when"',
        "it's",
        "back\\slash",
        "a,b",
        "[x]",
        "why?",
        "#",
        "%",
        "Prämie €",
        "経過",
        "😀",
    ),
    *("two\nlines", "a\ttab", "hard\u00a0space", "soft\u00adhyphen", "del\x7f", "esc\x1b[0m"),
    *("tag\U000e0041", "x" * 300),
]


@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
def test_the_line_works_for_odd_headers(tmp_path, form):
    content = getattr(rows(**{key: ["x"] for key in ODD_HEADERS}), form)(index=False)
    line = line_to_paste(refusal(tmp_path, content))
    assert len(ignored_by(line)) == len(ODD_HEADERS)
    assert ingested(configured(tmp_path, content, line)).partitions[0].reading.carried == {}


def test_the_line_works_for_repeated_and_missing_headers(tmp_path):
    content = rows(a=["x"], b=["y"], c=["z"]).to_csv(index=False).replace(",a,b,c", ",note,,note")
    line = line_to_paste(refusal(tmp_path, content))
    assert ingested(configured(tmp_path, content, line)).partitions[0].reading.carried == {}


def test_the_question_comes_along_with_a_fault_in_the_header(tmp_path):
    content = "Bestand per Dezember\nVertrag;Tarif;Alter;Summe\n1;KLV;40;1000\n2;KLV;41;2000\n"
    error = refusal(tmp_path, content)
    assert "set `columns`" in str(error)
    assert "the file has 'Vertrag', 'Tarif', 'Alter', 'Summe'" in str(error)
    assert re.search(r"Alter +40, 41", str(error))


@pytest.mark.parametrize(("files", "partitions"), [(3, 3), (12, 2)], ids=["files", "a bundle"])
def test_one_line_settles_all_the_files(tmp_path, files, partitions):
    """Only the last file has `agent`, and only the one before it fills `late`."""
    for k in range(files):
        policy = rows(branch=["n"], late=["x" if k == files - 2 else None])[k : k + 1]
        policy = policy.assign(agent=7) if k == files - 1 else policy
        policy.to_csv(tmp_path / f"{k:02}.csv", index=False)
    error = refusal(tmp_path, None, path="*.csv")
    assert len(error.faults) == 1
    assert ignored_by(line_to_paste(error)) == ["branch", "late", "agent"]
    job = ingested(configured(tmp_path, None, line_to_paste(error), path="*.csv"))
    assert [reading.carried for _, reading in job.partitions] == [{}] * partitions


def test_empty_columns_need_no_setting(read):
    policies = rows(blank=[None], spaces=[" ", ""], nulls=["NULL", "NA", "\\N"], zero=[0])
    for content in (policies, policies.to_csv(index=False)):
        assert read(content).unaccounted == {"zero": "0"}


def test_a_column_that_fills_only_after_the_first_thousand_rows_is_listed(read):
    policies = ROWS.loc[[0] * 3000].reset_index(drop=True).assign(policy_id=range(3000))
    policies = policies.assign(blank=" ", lapsed=[None] * 2999 + ["yes"])
    for content in (policies, policies.to_csv(index=False)):
        assert read(content).unaccounted == {"lapsed": "yes, (empty)"}


@pytest.mark.slow
def test_an_ignored_column_reaches_no_file_of_the_run(tmp_path):
    policies = rows(holder=["Quirinus"], branch=["north"])
    outcome = run(configured(tmp_path, policies, 'ignore = ["holder"]\ncarry = ["branch"]'))
    assert outcome.figures()["reserve_exact"] == pytest.approx(12 * PAPER, abs=0.2)
    tables = [read(outcome.run_dir, path.stem) for path in outcome.run_dir.glob("*.parquet")]
    text = "".join(table.to_csv() for table in tables)
    assert "north" in text and "Quirinus" not in text


# Patterns


@pytest.mark.parametrize(
    ("settings", "carried", "unaccounted"),
    [
        ({"ignore": ["ADDR*"]}, ["x[1]", "x1", "why?"], ["x[1]", "x1", "why?"]),
        ({"ignore": ["*[1]", "*?"]}, ["addr_1", "addr_2", "x1"], ["addr_1", "addr_2", "x1"]),
        ({"ignore": ["*"], "carry": ["addr_2"]}, ["addr_2"], []),
        ({"ignore": ["addr_2", "x*"], "carry": ["*"]}, ["addr_1", "why?"], []),
        ({"ignore": ["*"], "filter": {"x1": ["v"]}}, ["x1"], []),
    ],
)
def test_a_star_stands_for_any_text_and_a_whole_header_goes_first(
    read, settings, carried, unaccounted
):
    policies = rows(**{key: ["v"] for key in ["addr_1", "addr_2", "x[1]", "x1", "why?"]})
    outcome = read(policies, **settings)
    assert (outcome.carried, list(outcome.unaccounted)) == (carried, unaccounted)


@pytest.mark.parametrize("setting", ["carry", "ignore"])
def test_a_pattern_never_hides_one_of_ours(read, setting):
    outcome = read(rows(bonus=[120], count=[2]), **{setting: ["*", "bon*"]})
    assert (outcome.rows[0]["bonus"], outcome.rows[0]["count"], outcome.carried) == (120, 2, [])


@pytest.mark.parametrize("seed", range(8))
def test_exactly_the_filled_columns_that_no_setting_names_are_listed(read, seed):
    draw = random.Random(seed)
    fates = {
        f"c{k}{''.join(draw.choices('aZé _-.()[]?,;', k=4))}x": draw.choice(
            ["open", "open", "empty", "carry", "ignore", "carry*", "ignore*"]
        )
        for k in range(10, 24)
    }
    columns = {header: [None] * 12 for header in fates}
    settings = {"carry": [], "ignore": []}
    for header, fate in fates.items():
        if fate != "empty":
            columns[header][draw.randrange(12)] = "v"
        if fate not in ("open", "empty"):
            named = f"{header[:3]}*" if "*" in fate else header.upper()
            settings[fate.rstrip("*")].append(named)
    policies = rows(**columns).sample(frac=1, axis="columns", random_state=seed)
    content = policies if seed % 2 else policies.to_csv(index=False)

    def having(*wanted):
        return {header for header, fate in fates.items() if fate.rstrip("*") in wanted}

    before = read(content, **settings)
    assert set(before.unaccounted) == having("open")
    settings["ignore"] += before.unaccounted
    after = read(content, **settings)
    assert (after.unaccounted, set(after.carried)) == ({}, having("carry", "empty"))
    assert after.column("sum_insured") == [1000] * 12


# An optional column in some of the files


@pytest.mark.slow
@pytest.mark.parametrize("with_bonus", ["a.csv", "b.csv"])
def test_a_file_may_not_lack_an_optional_column_that_another_has(tmp_path, with_bonus):
    [without] = {"a.csv", "b.csv"} - {with_bonus}
    rows(bonus=[100])[:1].to_csv(tmp_path / with_bonus, index=False)
    ROWS[1:2].to_csv(tmp_path / without, index=False)
    text = str(refusal(tmp_path, None, path="*.csv"))
    assert text.startswith(f"{without}: has no column bonus, though {with_bonus} has")
    results = valued(configured(tmp_path, None, re.search("`(.*)`", text)[1], path="*.csv"))
    assert results.set_index("policy_id").bonus.fillna(0).to_dict() == {"0": 100, "1": 0}


# The values that a filter drops

STATES = rows(Status=["Active", "Lapsed", "Paid-up", None])


def test_a_filter_drops_only_what_is_excluded(read, asked):
    keep = {"status": ["active"]}
    question = asked(STATES, filter=keep, excluded={"Status": [" LAPSED", ""]})
    assert "`filter` would drop 'Paid-up' (3), which `excluded` does not list" in question
    [setting] = re.findall("`(excluded = .*)`", question)
    assert tomllib.loads(setting) == {"excluded": {"status": [" LAPSED", "", "Paid-up"]}}
    for settled in (tomllib.loads(setting), {"excluded": {"status": "*"}}):
        assert read(STATES, filter=keep, **settled).column("excluded") == [0, 1, 1, 1] * 3


def test_an_empty_cell_is_a_value_too(asked):
    assert "would drop '' (3)" in asked(STATES, filter={"status": ["active", "lapsed", "paid-up"]})


def test_each_file_is_asked_about_its_own_values(tmp_path):
    for k in range(2):
        rows(Status=["Active", f"gone {k}"])[2 * k : 2 * k + 2].to_csv(
            tmp_path / f"{k}.csv", index=False
        )
    keep = 'filter.Status = "Active"\n'
    [question] = refusal(tmp_path, None, keep + 'excluded.Status = "gone 0"', path="*.csv").faults
    assert question.startswith("1.csv, column Status: `filter` would drop 'gone 1' (1)")
    keep += re.search("`(excluded = .*)`", question)[1]
    job = ingested(configured(tmp_path, None, keep, path="*.csv"))
    assert [reading.rows for _, reading in job.partitions] == [2, 2]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('excluded.Status = "Lapsed"', "`excluded` names the column 'Status', and `filter` does"),
        ('excluded.Status = "Active"\nfilter.status = "Active"', "'Active' is under both"),
    ],
)
def test_excluded_must_fit_the_filter(tmp_path, settings, words):
    assert words in str(refusal(tmp_path, STATES, settings))


# Currencies without rates of exchange


@pytest.mark.parametrize(
    ("codes", "settings"),
    [
        (["EUR", " eur", None], ""),
        (["EUR", "JPY"], 'carry = ["currency"]'),
        (["EUR", "JPY"], 'filter.currency = "EUR"\nexcluded.currency = "JPY"'),
    ],
)
def test_one_currency_needs_no_rates(tmp_path, codes, settings):
    job = ingested(configured(tmp_path, rows(Currency=codes), settings))
    assert (job.converted, list(job.partitions[0].reading.carried)) == ([], ["Currency"])


@pytest.mark.parametrize("settings", ["", 'carry = ["*"]', 'ignore = ["*"]'])
def test_several_currencies_are_not_added_up(tmp_path, settings):
    [question] = refusal(tmp_path, rows(currency=["EUR", "JPY"]), settings).faults
    assert "column currency: the amounts are in several currencies (EUR, JPY)" in question


@pytest.mark.parametrize(
    ("column", "cells"), [("currency", ["EUR", "USD"]), ("sum_insured", ["5 EUR", "5 USD"])]
)
def test_nor_are_those_of_different_files(tmp_path, column, cells):
    for k in range(2):
        rows(**{column: cells})[k : k + 1].to_csv(tmp_path / f"{k}.csv", index=False)
    text = str(refusal(tmp_path, None, path="*.csv"))
    assert f"column {column}: the amounts are in several currencies (EUR, USD)" in text


# The limit


@pytest.mark.slow
@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
def test_two_thousand_columns_can_be_accounted_for_and_no_more(tmp_path, form):
    def wide(columns):
        others = pd.DataFrame("v", range(2), [f"x{k}" for k in range(columns - len(ROWS.columns))])
        return getattr(pd.concat([ROWS[:2], others], axis=1), form)(index=False)

    error = refusal(tmp_path, wide(2000))
    assert "it has 1,994 columns that nothing uses" in str(error)
    job = ingested(configured(tmp_path, wide(2000), line_to_paste(error)))
    assert job.partitions[0].reading.carried == {}
    assert "2,000 columns" in str(refusal(tmp_path, wide(2001), 'ignore = ["*"]'))
