"""XTbML and the SOA's CSV export: small synthetic files, then the repository's awkward ones."""

from importlib.util import find_spec

import numpy as np
import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.tables import load_table

needs_pymort = pytest.mark.skipif(not find_spec("pymort"), reason="needs the extra `soa`")

SELECT = {60: [0.10, 0.21], 61: [0.11, 0.22]}
ULTIMATE = {62: 0.3, 63: 0.4}
EXPORT = """Table Name:,"Synthetic, select",
Content Type:,Insured Lives Mortality,

Table # ,1,
"Row, Column (if applicable)->AxisName:",Age,Duration
Row\\Column,1,2
60,0.10,0.21
61,0.11,0.22

Table # ,2,
"Row, Column (if applicable)->AxisName:",Age,
Row\\Column,1,
62,0.3,
63,0.4,
"""


def part(rows, about=""):
    def cells(pairs):
        return "<Axis>" + "".join(f'<Y t="{t}">{q}</Y>' for t, q in pairs) + "</Axis>"

    about += '<AxisDef id="Age"/>'
    values = cells(rows.items())
    if isinstance(next(iter(rows.values())), list):
        about += '<AxisDef id="Duration"/>'
        values = "".join(f'<Axis t="{x}">{cells(enumerate(q, 1))}</Axis>' for x, q in rows.items())
    return f"<Table><MetaData>{about}</MetaData><Values>{values}</Values></Table>"


def xtbml(*parts, content="Insured Lives Mortality"):
    about = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f"<XTbML>{about}{''.join(parts)}</XTbML>"


def life(table, age):
    return table.rates(np.array([age]), table.horizon[age], np.array([2000]))[:, 0].tolist()


def annuity_due(q, interest):
    return np.cumprod([1, *((1 - rate) / (1 + interest) for rate in q)]).sum()


@pytest.mark.parametrize("text", [xtbml(part(SELECT), part(ULTIMATE)), EXPORT], ids=["xml", "csv"])
def test_select_and_ultimate(load, text):
    assert life(load(text), 60) == [0.10, 0.21, 0.3, 0.4, 1]
    assert life(load(text), 61) == [0.11, 0.22, 0.4, 1]
    assert life(load(text, select_ages="attained"), 60) == [0.10, 0.22, 0.3, 0.4, 1]
    assert life(load(text, select=False), 62) == [0.3, 0.4, 1]


def test_attained_ages_are_known_by_notation_or_by_shape(load):
    described = part(SELECT, "<TableDescription>values of q[x-t]+t</TableDescription>")
    staggered = part(SELECT | {62: ["", 0.23]})
    for select in (described, staggered):
        assert life(load(xtbml(select, part(ULTIMATE))), 60) == [0.10, 0.22, 0.3, 0.4, 1]


def test_unrelated_parts_need_a_choice(load):
    text = xtbml(part({60: 0.1, 61: 0.2}), part({61: 0.3, 62: 0.4}))
    assert life(load(text, part=2), 61) == [0.3, 0.4, 1]
    with pytest.raises(InputError, match="set `part`"):
        load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (xtbml(part(ULTIMATE), content="Termination Voluntary"), "lapse"),
        (xtbml(part(ULTIMATE), content="Claim Incidence"), "'Claim Incidence', not death rates"),
        (xtbml(part(ULTIMATE), content="Projection Scale"), "an improvement scale"),
        (xtbml(part({0: 0.1, 1: 0.01}), part({5: 0.01, 10: 0.01})), "abridged"),
        (xtbml(part(SELECT)), "without ultimate rates"),
        (xtbml(part({60: [0.1, "", 0.2]}), part({63: 0.3})), "no rate for duration 2"),
        (xtbml(part({60: [0.1, 2]}), part({62: 1})), "age 60, duration 2: the rate 2 is outside"),
        (xtbml(part(ULTIMATE, "<ScalingFactor>3</ScalingFactor>")), "scaling factor 3"),
        (xtbml(part({62: 0.3, 63: "NaN"})), "part 1, age 63: 'NaN' is not a number"),
        (xtbml(part({62: 0.3, "62": 0.4})), "given twice"),
        (xtbml(part({62.5: 0.3})), "not a whole number"),
        (xtbml(), "without values"),
        (xtbml(part(ULTIMATE))[:-20], "broken XML"),
        ('<!DOCTYPE x [<!ENTITY q "0.3">]>' + xtbml(part({62: "&q;"})), "entities"),
        ("<XTbML>" + "<a>" * 100, "nested beyond the limit"),
        ("<html></html>", "not XTbML"),
        (EXPORT.replace("63,0.4,", "63,0,4"), "row 14, column 3: a value without a heading"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@needs_pymort
class TestRepository:
    def test_1076_trailing_blank_cells_do_not_lengthen_a_life(self):
        q = life(load_table("soa:1076"), 98)
        assert (98 + len(q) - 1, q[-1]) == (120, 1)

    @pytest.mark.parametrize("settings", [{}, {"select": False}, {"part": 1}, {"part": 2}])
    def test_2975_is_abridged(self, settings):
        with pytest.raises(InputError, match="abridged"):
            load_table("soa:2975", **settings)

    def test_2621_and_2623_keep_the_zeros_of_raw_data(self):
        assert load_table("soa:2621").q[-3:].tolist() == [0.090909, 0, 1]
        assert load_table("soa:2623").q[-5:].tolist() == [0, 0.4, 0, 0, 1]

    def test_887(self):
        table = load_table("soa:887")
        assert (table.first_age, table.last_age) == (5, 115)

    def test_2360_gives_the_published_am92_annuities(self):
        def value(age, **settings):
            return round(annuity_due(life(load_table("soa:2360", **settings), age), 0.04), 3)

        assert value(50) == 17.454
        assert value(50, select_ages="issue") == 17.459
        assert value(30, select=False) == 21.834

    def test_2320_has_the_axes_of_am92_but_issue_ages(self):
        assert life(load_table("soa:2320"), 50)[:3] == [0.003018, 0.003652, 0.004103]

    def test_18_keeps_its_last_rate_and_closes_one_age_later(self):
        table = load_table("soa:18")
        assert (table.q[-2:].tolist(), table.last_age) == ([0.64743, 1], 100)
        assert table.closing_age_added

    def test_3601_lists_ultimate_rates_by_issue_age(self):
        with pytest.raises(InputError, match="`ultimate_ages`"):
            load_table("soa:3601", select=False)
        assert life(load_table("soa:3601", ultimate_ages="issue"), 40)[14:16] == [0.00648, 0.00727]

    def test_2827_holds_survivors(self):
        assert life(load_table("soa:2827"), 92) == [0.5, 0.5, 1]  # 4, 2, 1 and 0 survivors

    @pytest.mark.parametrize(
        ("name", "identity"),
        [
            ("1939-44-male", 34020),
            ("1939-44-female", 34019),
            ("1988-93-male", 34034),
            ("1988-93-female", 34033),
        ],
    )
    def test_bundled_tables_equal_their_source(self, name, identity):
        assert life(load_table(f"builtin:ch-{name}"), 0) == life(load_table(f"soa:{identity}"), 0)

    @pytest.mark.parametrize(
        ("identity", "message"),
        [(17, "not an improvement"), (1441, "minus sign"), (2963, "exponential"), (2953, "year")],
    )
    def test_scales_of_another_convention_are_refused(self, identity, message):
        with pytest.raises(InputError, match=message):
            load_table("soa:17", improvement={"source": f"soa:{identity}"}, base_year=2000)

    def test_rp_2014_with_mp_2014(self):
        table = load_table("soa:3123", part=2, improvement={"source": "soa:3135"}, base_year=2014)
        assert table.in_year(2015)[65 - 50] == pytest.approx(0.011013 * (1 - 0.0105))
