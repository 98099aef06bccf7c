"""Layouts in the manner of statistics offices. All files and rates are synthetic."""

import contextlib
import math
import random

import openpyxl
import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.tables import load_table
from lifereserve.readers.tables.ages import age_span

Q = {x: round(0.0002 + 0.00003 * 1.097**x, 5) for x in range(101)}
CLOSED = [*Q.values(), 1]


def fields(x):
    q = Q[x]
    alive = round(100_000 * 0.97 ** (x * x / 100))
    return {
        "x": x, "y": x + 1, "q": f"{q:.5f}", "p": f"{1 - q:.5f}", "m": f"{q / (1 - q / 2):.12f}",
        "f": f"{0.6 * q:.5f}", "k": f"{1000 * q:.2f}", "h": f"{100_000 * q:.0f}", "l": alive,
        "s": f"{1e5 * math.prod(1 - Q[y] for y in range(x)):.9f}",
        "d": round(alive * q), "e": f"{82 - 0.8 * x:.2f}", "mk": f"{1000 * q / (1 - q / 2):.9f}",
    }  # fmt: skip


def text(head, row, first=None, last=None, foot="", ages=Q):
    """A file with a row for each age. Semicolons bring decimal commas."""
    rows = [row.format(**fields(x)) for x in ages]
    separator = ";" if ";" in row else ","
    for index, label in ((0, first), (-1, last)):
        if label:
            rows[index] = separator.join([label, *rows[index].split(separator)[1:]])
    body = "\n".join(rows)
    return f"{head}\n{body.replace('.', ',') if ';' in row else body}\n{foot}"


ONS = text(
    "National life tables\nBased on data for 2020-2022\n\nMales,,,,,,,Females\n"
    "age,mx,qx,lx,dx,ex,,age,mx,qx,lx,dx,ex",
    "{x},{m},{q},{l},{d},{e},,{x},{m},{f},{l},{d},{e}",
)
GENESIS = text(
    "Tabelle: 1\nSterbetafel;;;;\n;männlich;;;;weiblich\n"
    ";Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)];;Sterbewahrscheinlichkeit [q(x)]\n"
    "2022/24;;;;",
    "{x} Jahre;{q};e;{l};e;{f};e",
    foot="______\n1) Vorläufig\nStand: 22.07.2025",
)
SSA = text(
    "Period life table\nExact age,Male,,,Female,,\n"
    ",Death probability,Number of lives,Life expectancy,Death probability,Number of lives,"
    "Life expectancy",
    "{x},{q},{l},{e},{f},{l},{e}",
)
EUROSTAT = text("indic_de,age,OBS_VALUE", "PROBDEATH,Y{x},{q}\nDEATHRATE,Y{x},{m}")
EUROSTAT = EUROSTAT.replace("Y0,", "Y_LT1,").replace("Y100,", "Y_GE100,")
INE = text(
    "Funciones;Edad;Total",
    "Riesgo de muerte (por mil);{x} años;{k}\nTasa de mortalidad (por mil);{x} años;{mk}",
)
LAYOUTS = {
    "ONS": (ONS, {"column": "Males qx"}),
    "Destatis": (GENESIS, {"column": "männlich Sterbewahrscheinlichkeit [q(x)]"}),
    "Destatis by position": (GENESIS, {"age_column": 1, "column": 2}),
    "Destatis report": (
        text("Vollendetes Alter;Sterbe-;Überlebens-\n;wahrscheinlichkeit;\nx;qx;px", "{x};{q};{p}"),
        {},
    ),
    "SSA": (SSA, {"column": "Male Death probability"}),
    "CDC": (
        text(
            "Table 1,,\n,Probability of dying between ages x and x + 1,Number surviving to age x\n"
            "Age (years),qx,lx",
            "{x}–{y},{q},{l}",
            last="100 and older",
            foot="SOURCE: none\n1 Provisional",
        ),
        {},
    ),
    "INSEE": (
        text(
            "Âge x;Survivants S(x);Quotient de mortalité Q(x, x+1) pour 100 000;Espérance de vie",
            "{x};{l};{h};{e}",
        ),
        {},
    ),
    "INSEE without a scale": (text("Âge;Hommes", "{x} ans;{h}"), {"unit": "per-100000"}),
    "ISTAT": (
        text("Età;Sopravviventi;Decessi;Probabilità di morte (per mille)", "{x};{l};{d};{k}"),
        {},
    ),
    "INE": (INE, {"filter": {"Funciones": "Riesgo de muerte (por mil)"}}),
    "INE central": (INE, {"filter": {"Funciones": "Tasa de mortalidad (por mil)"}, "unit": "mx"}),
    "CBS": (
        text(
            "Leeftijd (op 31 december);Sterftekans;Levenden",
            "{x} jaar;{q};{l}",
            None,
            "100 jaar of ouder",
        ),
        {},
    ),
    "SCB": (text("Dödsrisker (promille)\nålder,2023", "{x} år,{k}", last="100+ år"), {}),
    "Statistik Austria": (
        text("Genaues Alter (am x-ten Geburtstag) in Jahren;q(x);l(x)", "{x};{q};{l}"),
        {},
    ),
    "BFS": (text("Alter;Sterbewahrscheinlichkeit (qx)", "{x} Jahre;{q}", "unter 1 Jahr"), {}),
    "StatCan": (
        text(
            "Age group,Death probability (qx),Margin of error of the death probability (m.e.(qx))",
            "{x} years,{q},{f}",
            last="100 years and over",
        ),
        {},
    ),
    "ABS": (text(",Males,,\nAge,lx,qx,Lx\n,no.,rate,no.", "{x},{l},{q},{l}"), {}),
    "Eurostat": (EUROSTAT, {"filter": {"indic_de": "PROBDEATH"}}),
    "Eurostat central": (EUROSTAT, {"filter": {"indic_de": "DEATHRATE"}, "unit": "mx"}),
    "Japan": (
        text("年齢,死亡率,生存数\nx,nqx,lx", "{x}歳,{q},{l}", last="１００～"),
        {"column": 2},
    ),
    "China": (text("年龄,死亡概率(‰),尚存人数", "{x}岁,{k},{l}", "不满1岁", "100岁及以上"), {}),
    "central beside": (text("age,mortality rate,probability of dying", "{x},{m},{q}"), {}),
    "central beside a short name": (text("age,death_rate,prob_death", "{x},{m},{q}"), {}),
    "central chosen by unit": (text("age,mx,ex", "{x},{m},{e}"), {"unit": "mx"}),
    "central in a foreign word": (text("age,qx,halandóság", "{x},{q},{m}"), {}),
    "quantity above": (text(",Probability of death,Life expectancy\nAge,M,M", "{x},{q},{e}"), {}),
    "totals below": (text("age,qx,dx", "{x},{q},{d}", foot="Total 0-100,,100000\ne65,,18"), {}),
    "scale in the title": (text("Deaths per 1,000 lives\nAge;Men", "{x};{k}"), {}),
    "radix in the title": (text("Table per 100,000 born\nAge;Men", "{x};{q}"), {}),
    "header outranks title": (text("From central death rates\nAge,qx", "{x},{q}"), {}),
    "title overruled": (text("From central death rates\nAge,M", "{x},{q}"), {"unit": "qx"}),
    "pages": (
        "".join(
            text("Table 1\nx,2020,2021", "{x},{q},{f}", ages=range(a, b))
            for a, b in [(0, 50), (50, 101)]
        ),
        {"column": "2020"},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_sound_table_loads_without_a_warning(warned, name):
    file, settings = LAYOUTS[name]
    table, warning = warned(file, **settings)
    assert (table.first_age, warning) == (0, "")
    assert table.q == pytest.approx(CLOSED, abs=1e-11)  # m is printed to 12 places


@pytest.mark.parametrize(
    ("file", "settings", "message"),
    [
        (ONS, {}, r"3 \(Males qx\), 10 \(Females qx\); under the title 'National life"),
        (GENESIS, {}, r"2 \(männlich Sterbew.*6 \(weiblich Sterbew"),
        (SSA, {}, r"2 \(Male Death probability\), 5 \(Female Death probability\)"),
        (EUROSTAT, {"filter": {"indic_de": "DEATHRATE"}}, 'central rates.*`unit` to "mx"'),
        (text("Utopia, Death rates (period 1x1)\n\nAge  Male", "{x}  {m}"), {}, "central rates"),
        (text("Age-specific death rates\nAge,Men", "{x},{m}"), {}, "central rates"),
        (text(",m(x),,q(x),\nAge,M,F,M,F", "{x},{m},{m},{q},{q}"), {"column": 3}, "central"),
        (EUROSTAT, {"filter": {"indic_de": "PROBDEATH"}, "unit": "mx"}, "not central rates"),
        (text("Deaths per 100,000 population\nage;men", "{x};{h}"), {}, "central rates"),
        (
            text("age,per 10000", "{x},{k}e1", ages=range(90)),
            {"unit": "per-100000"},
            "check `unit`",
        ),
        (text("age,mx_male", "{x},{m}"), {}, "central rates"),
        (text("Alter;Sterbeziffer je 1 000", "{x};{mk}"), {}, "central rates"),
        (text("age,men", "{x},{mk}"), {"unit": "mx"}, "mx per 1000"),
        (text("age,qx", "{x},{q}"), {"unit": "mx"}, "not central rates"),
        (text("age,men", "{x},{k}"), {"unit": "per-100000"}, "check `unit`"),
        (text("age,men", "{x},{q}"), {"unit": "per-100000"}, "probabilities, not per-100000"),
        (text("Per 100,000 born\nage;men", "{x};{k}"), {}, "check `unit`"),
        (text("age,men", "{x},{e}"), {"unit": "per-mille"}, "fall with age"),
        (text("age,deaths", "{x},{d}"), {"unit": "per-100000"}, "`column`|`unit`"),
        (text("age,trend", "{x},0.02"), {}, "a trend, not mortality"),
        (text("age,qx", "{x} months,{q}"), {}, "'0 months' is not a whole age"),
        (text("年齢,qx\n0週,0.001\n2月,0.001", "{x}年,{q}"), {}, "'0週' is not a whole age"),
        (text("Age,nqx\n<1 year,0.01", "{x}-{y}4 years,{q}"), {}, "abridged"),
        (text("age,qx", "{x},{q}", "Under 5", ages=range(4, 101)), {}, "abridged"),
        (text("age,qx", "{x} years,{q}", last="Total"), {}, "'Total' is not a whole age"),
        ("age,qx,lx\n60 ans,#REF!,100\n61 ans,0.1,90", {}, "'#REF!' is not a number"),
        ("age,qx\n60 ans,0.1\n61 ans,#REF!", {}, "'#REF!' is not a number"),
        (text(",qx", "{x},{q}"), {}, "set `age_column`"),
        (text(",qx", "Year {y},{q}"), {}, "set `age_column`"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_refusals(load, file, settings, message):
    with pytest.raises(InputError, match=message):
        load(file, **settings)


@pytest.mark.parametrize(
    ("file", "settings", "words"),
    [
        (text("Alter,q_x,qbar_x", "{x},{q},{f}"), {}, "3 (qbar_x) could hold"),
        (text("Age,qx,,lx,\n,M,F,M,F", "{x},{q},{f},{l},{l}"), {}, "3 (qx F) could hold"),
        (text("Death rates\nage,men", "{x},{q}"), {}, "may mean central rates"),
        (text("age,death rate per 1000", "{x},{k}"), {}, '`unit = "per-mille"`'),
        (text("age,men", "{x},{q}", foot="Note: central death rates"), {}, "may mean central"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_doubtful_table_keeps_its_rates_and_asks(asked, file, settings, words):
    table, question = asked(file, **settings)
    assert table.q.tolist() == CLOSED
    assert words in question


@pytest.mark.parametrize(
    ("file", "settings", "words"),
    [
        (text("age,mx", "{x},{q}"), {"unit": "qx"}, "are central rates"),
        (text("age,mx per 1000", "{x},{k}"), {"unit": "per-mille"}, "are central rates"),
        (text("age,death rate", "{x},{k}"), {"unit": "per-mille"}, "may mean central rates"),
        (text("age,3,2", "{x},{q},{f}"), {"column": 2}, "was taken for a position"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_setting_that_the_file_contradicts_is_obeyed(warned, file, settings, words):
    table, warning = warned(file, **settings)
    assert table.q.tolist() == CLOSED
    assert words in warning and warning.endswith("[table-layout-disagrees]")


@pytest.mark.parametrize(
    ("file", "settings", "words"),
    [
        (text("age,qx", "{x},{q}", foot="101,0"), {}, "age 101 is taken for padding"),
        (text("age,qx", "{x},{q}", foot="101,0"), {"unit": "qx"}, "age 101 is taken for padding"),
        (text("age,qx (‰)", "{x},{k}", foot="101,0\n102,0\n103,0"), {}, "age 101 to 103 is taken"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_padding_is_left_out_with_a_note(noted, file, settings, words):
    table, notes = noted(file, **settings)
    assert (table.q.tolist(), table.warnings) == (CLOSED, ())
    assert words in notes["zeros left out"]


def test_survivors_named_in_an_upper_row(load):
    table = load(text(",lx\nAge,M", "{x},{s}"))
    assert table.q == pytest.approx([*CLOSED[:100], 1], abs=1e-11)  # lx is printed to 9 places


def test_falling_figures_need_confirming(warned):
    file = "age,men\n" + "\n".join(f"{x},{0.03 - x / 10_000:.4f}" for x in range(60, 101))
    with pytest.raises(InputError, match="fall with age"):
        warned(file)
    table, warning = warned(file, unit="qx")
    assert (table.q[0], "unusual" in warning) == (0.024, True)


def test_a_central_rate_of_two_ends_the_table(load):
    table = load("age,mx\n105,0.5\n106,0.5\n107,6\n108,0\n109,.", unit="mx")
    assert table.q.tolist() == [0.4, 0.4, 1]


def test_merged_cells_of_a_sheet(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["Life table"])
    sheet.append(["Age", "Males", None, "Females"])
    sheet.append([None, "mx", "qx", "mx", "qx"])
    for x, q in Q.items():
        sheet.append([x, q, q / 2, q, q])
    for cells in ("A1:E1", "A2:A3", "B2:C2", "D2:E2"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "table")
    assert load_table(tmp_path / "table", column="Females qx").q.tolist() == CLOSED


@pytest.mark.parametrize(
    ("ages", "labels"),
    [
        ([60], "60 лет|60세|60周岁|Age 60|60yrs|60 - 61|60 bis unter 61 Jahre|De 60 a 61 años|60¹"),
        ([60], "≤ 60|60 ans ou plus|60 y más|≥60|60-|60*|60 (1)|[60]|60 to <61|60 έτη|٦٠"),
        ([60], "60 - unter 61|60 Jahre bis unter 61 Jahre|[60,61)|60歳以上61歳未満"),
        ([0], "<1|Under 1 year|Moins d'un an|Menos de 1 año|1歳未満|0-1|Less than one year"),
        ([1, 2, 3, 4], "1-4|1 to 4 years|Y1-4|1～4歳"),
        ([], "-1|0,5 jaar|6 mois|7 days|6O|2022/24|5%|201|61-60|60 61|Y_OPEN|0½"),
    ],
)
def test_age_labels(ages, labels):
    spans = {label: list(age_span(label) or []) for label in labels.split("|")}
    assert spans == dict.fromkeys(spans, ages)


def blocks(heads, row, height, pages=1, repeat=0):
    """Ages 0 to 100 in blocks side by side. With `repeat`, an age ends one and opens the next."""
    lines = []
    for page in range(pages):
        lines.append(",,".join(heads))
        for line in range(height + repeat):
            ages = [(page * len(heads) + block) * height + line for block in range(len(heads))]
            blank = "," * row.count(",")
            lines.append(",,".join(row.format(**fields(x)) if x in Q else blank for x in ages))
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(40))
def test_any_printing_in_blocks_gives_the_same_table(warned, seed):
    pick = random.Random(seed).choice
    count, pages = pick([2, 3, 4]), pick([1, 1, 2])
    later = pick(["x,lx,qx", "x.1,lx.1,qx.1", "x,lx,qx (continued)", "x,lx,qx"])
    file = blocks(
        ["x,lx,qx", *[later] * (count - 1)],
        pick(["{x}", "{x} ans"]) + ",{l},{q}",
        100 // (count * pages) + 1,
        pages,
        repeat=pick([0, 1]) * (pages == 1),
    )
    settings = pick([{}, {"column": 3}, {"column": 7}, {"column": "qx", "age_column": "x"}])
    table, warning = warned(file, **settings)
    assert (table.q.tolist(), warning) == (CLOSED, "")


def test_a_last_block_may_hold_one_age(load):
    assert load(blocks(["x,qx"] * 3, "{x},{q}", 50)).q.tolist() == CLOSED


def test_a_block_with_another_heading_is_asked_about(asked, load):
    file = blocks(["x,workers", "x,retired"], "{x},{q}", 60)
    table, question = asked(file, column="workers")
    assert table.q.tolist() == [*CLOSED[:60], 1]
    assert "the ages go on in column 4" in question
    assert load(file, column="workers", other_blocks="ignore").q.tolist() == [*CLOSED[:60], 1]
    assert load(file, other_blocks="join").q.tolist() == CLOSED


def test_two_tables_may_alternate_their_blocks(load):
    rows = [f"{x},{Q[x]},{x},0.5,{x + 50},{Q[x + 50]},{x + 50},0.6" for x in range(50)]
    table = load("\n".join(["x,qx,x,qx,x,qx,x,qx", *rows]), column=2)
    assert table.q.tolist() == [*CLOSED[:100], 1]


@pytest.mark.parametrize("mistyped", ["8.1", "18", "8l", "181"])
def test_a_mistyped_age_does_not_hide_a_block(load, mistyped):
    with pytest.raises(InputError, match="row"):
        load(blocks(["x,qx"] * 2, "{x},{q}", 51).replace(",81,", f",{mistyped},"), column=2)


def test_an_age_lost_between_blocks_is_a_gap(load):
    with pytest.raises(InputError, match="no rate for age 51"):
        load(blocks(["x,qx"] * 2, "{x},{q}", 51).replace(f",,51,{Q[51]:.5f}", ""))


@pytest.mark.parametrize("seed", range(10))
def test_a_damaged_file_is_refused_or_gives_only_rates_that_it_holds(load, seed):
    rng = random.Random(seed)
    for file, settings in rng.sample(list(LAYOUTS.values()), 8):
        lines = file.splitlines()
        lines[rng.randrange(8, len(lines))] = rng.choice(["", "Page 2", lines[9], lines[0], ",,,"])
        with contextlib.suppress(InputError):
            table = load("\n".join(lines), **settings)
            assert table.q[:-1] == pytest.approx([Q[x] for x in table.ages[:-1]], abs=1e-11)


@pytest.mark.parametrize("head", ["TableID,1\nSex,M", "Sex,M\nTableID,7", "TableID,1"])
def test_a_number_in_the_header_rows_is_no_rate(load, head):
    table = load(f"Age,qx\n{head}\n" + "".join(f"{x},{Q[x]}\n" for x in range(60, 101)))
    assert (table.first_age, table.q[0]) == (60, Q[60])


@pytest.mark.parametrize(("first", "age"), [("birth,0", 1), ("sixty,0.008", 61)])
def test_a_first_age_in_words_is_not_taken_for_the_header(load, first, age):
    with pytest.raises(InputError, match=r"row 2.*not a whole age"):
        load(f"Age,qx\n{first}\n" + "".join(f"{x},{Q[x]}\n" for x in range(age, 101)))
