"""Public files as their owners wrote them. Expected rates are copied from the files' text."""

import numpy as np
import pytest
from books import sample

from lifereserve.readers.tables import load_table

AUSTRIA = {"filter": {"Jahr": 2024, "Geschlecht": "Weiblich"}}
SELECT = {"select_ages": "attained"}


@pytest.mark.parametrize(
    ("name", "settings", "ages", "age", "q"),
    [
        ("Austria_Census_Male.csv", {"column": "2000/02"}, (0, 113), 112, 0.7590821),
        ("Austria_Census_Female.csv", {"column": "2020/22"}, (0, 111), 110, 0.805344211447236),
        ("DAV1994T_semicolon.csv", {"column": "qx"}, (0, 100), 0, 0.011687),
        ("Germany_Endowments_DAV2008T.csv", {"column": 8}, (0, 119), 118, 0.982113),
        ("Germany_Endowments_DAV2008T.csv", {"column": 18}, (0, 120), 0, 0.005088),
        ("StatistikAustria_Sterbetafeln_2023_2024.csv", AUSTRIA, (5, 101), 100, 0.43903),
        ("mltper_1x1.txt", {"filter": {"Year": 2021}}, (0, 110), 109, 0.5132),
        ("soaLt.csv", {}, (0, 110), 109, 25 / 36),
        ("lifelib-basicterm-me/mortality.csv", SELECT, (18, 112), 18, 0.0003721358830771808),
        ("t17.csv", {}, (0, 100), 99, 0.64743),
        ("t428.csv", {}, (15, 105), 104, 0.77384),
    ],
)
def test_samples_load(name, settings, ages, age, q):
    table = load_table(sample(name), **settings)
    assert (table.first_age, table.last_age) == ages
    assert table.q[age - table.first_age] == q
    assert table.abrupt_end is None


@pytest.mark.parametrize("identity", [17, 428])
def test_exports_equal_their_xtbml_twins(identity):
    pytest.importorskip("pymort")
    export, twin = load_table(sample(f"t{identity}.csv")), load_table(f"soa:{identity}")
    np.testing.assert_array_equal(export.q, twin.q)
    np.testing.assert_array_equal(export.select, twin.select)
    np.testing.assert_array_equal(export.horizon, twin.horizon)
