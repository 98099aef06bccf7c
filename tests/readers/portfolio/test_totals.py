"""Totals are left out, and must agree with the policies that they cover."""

import io
import random

import pandas as pd
import pytest

from lifereserve.readers.errors import InputError

HEADER = "policy_id,product,entry_age,term,duration,sum_insured\n"
A, B, C = "A1,term,40,20,10,1000.25\n", "B1,term,30,25,5,500\n", "C1,annuity,60,,1,70\n"
AGREEING = {
    "labelled": A + B + C + "Total,,,,,1570.25\n",
    "formatted": A + B + C + 'Summe:,,,,,"1.570,25 €"\n',
    "rounded": A + B + C + "Итого,,,,,1570\n",
    "label beside": A + B + C + ",,,,Grand Total,1570.25\n",
    "no label": A + B + C + ",,,,,1570.25\n",
    "every column summed": A + B + C + "Total,,130,45,16,1570.25\n",
    "with the number of policies": A + B + C + "Total (3 policies),,,,,1570.25\n",
    "subtotals": A + B + ",term Total,,,,1500.25\n" + C + "Subtotal,,,,,70\nTotal,,,,,1570.25\n",
    "rollup": A + B + "NULL,term,NULL,NULL,NULL,1500.25\n" + C + "NULL,NULL,,,,1570.25\n",
    "a long label": A + B + C + "Total 2025,,130,45,16,1570.25\n",
    "an unknown label": A + B + C + "All,,,,,1570.25\n",
    "on top": "Total,,,,,1570.25\n" + A + B + C,
    "with an average": A + B + C + "Total,,,,,1570.25\nAverage,,43,22,5,523.42\n",
    "out of its column": A + B + C + "Total,1570.25,,,,\n",
}


def in_every_form(text):
    """For DuckDB's reader, for the general one, and as Parquet."""
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False, na_values=[""])
    return [text, text.encode("utf-16"), frame]


@pytest.mark.parametrize("body", AGREEING.values(), ids=AGREEING)
def test_totals_that_agree_are_left_out(read, body):
    for content in in_every_form(HEADER + body):
        outcome = read(content)
        assert outcome.column("policy_id") == ["A1", "B1", "C1"]
        assert "total left out" in outcome.notes and "total not checked" not in outcome.notes
        assert outcome.warnings == []


@pytest.mark.parametrize("on_invalid", ["fail", "quarantine"])
@pytest.mark.parametrize("body", AGREEING.values(), ids=AGREEING)
def test_totals_that_disagree_stop_the_run(read, body, on_invalid):
    with pytest.raises(InputError, match=r"in, row \d.*the total '"):
        read(HEADER + body.replace(",500\n", ",501\n"), on_invalid=on_invalid)


def test_the_message_gives_both_figures(read):
    words = "row 4, column sum_insured: the total '1600' is not .* above, which is 1,500.25"
    with pytest.raises(InputError, match=words):
        read(HEADER + A + B + "Total,,,,,1600\n")


@pytest.mark.parametrize("name", ["SUM", "MEAN", "TOTAL-7", "Total Care 1"])
def test_a_policy_is_no_total_for_its_name(read, name):
    assert read(HEADER + A + B.replace("B1", name)).column("policy_id") == ["A1", name]


def test_counts_and_units_are_allowed_for(read):
    text = HEADER.replace("\n", ",count\n") + "A1,term,40,20,10,1000,2\nB1,term,30,25,5,500,3\n"
    for total in (1500, 3500):
        outcome = read(text + f"Total,,,,,{total},5\n", units={"sum_insured": "cents"})
        assert outcome.column("sum_insured") == [10, 5]
    with pytest.raises(InputError, match="column count: the total '6'"):
        read(text + "Total,,,,,1500,6\n")


def test_a_total_that_is_no_number_is_noted(read):
    assert read(HEADER + A + "Total,,,,,#REF!\n").notes["total not checked"].startswith("row 3,")


def test_a_total_over_an_unreadable_sum_is_noted(read):
    outcome = read(HEADER + A + B.replace("500", "5OO") + "Total,,,,,1500.25\n")
    assert outcome.notes["total not checked"].startswith("row 4,")


@pytest.mark.parametrize("seed", range(5))
def test_nested_subtotals_notice_any_lost_row(read, seed):
    draw, lines, ids, total = random.Random(seed), [], [], 0
    for region in range(3):
        start = total
        for branch in range(draw.randint(1, 3)):
            sums = [draw.randint(1000, 10**6) for _ in range(draw.randint(1, 4))]
            for amount in sums:
                ids.append(f"P{len(ids)}")
                lines.append(f"{ids[-1]},term,40,20,1,{amount}\n")
            lines.append(f"Total branch {branch},,,,,{sum(sums)}\n")
            total += sum(sums)
        lines.append(f"Total region {region},,,,,{total - start}\n")
    lines.append(f"Total,,,,,{total}\n")
    assert read(HEADER + "".join(lines)).column("policy_id") == ids
    lines.remove(draw.choice([line for line in lines if line[0] == "P"]))
    with pytest.raises(InputError, match="is not the sum"):
        read(HEADER + "".join(lines))


GIVEN = """\
no,cover,product,entry_age,duration,term,sum_insured,DK
A1,1,term,35,5,20,1000,
A1,2,Total-and-permanent disability,,,,500,70
"""
WITH_GIVEN = {"policy_id": ["no", "cover"], "given_reserve": "DK"}


@pytest.mark.parametrize("start", ["Total,3,,35,,20", "A1,Summe,,,,", "A1,,Subtotal:,,,"])
def test_a_total_of_given_reserves_is_no_further_given_reserve(read, start):
    portfolio = read(f"{GIVEN}{start},1500,70\n", columns=WITH_GIVEN)
    assert portfolio.column("policy_id") == ["A1-1", "A1-2"]
    with pytest.raises(InputError, match="is not the sum"):
        read(f"{GIVEN}{start},1600,70\n", columns=WITH_GIVEN)
