"""A warning that a project knows is still shown, and stops nothing."""

import json

import pytest
from projects import POLICIES, project

from lifereserve.readers import warning_codes
from lifereserve.readers.warning_codes import code_of

pytestmark = pytest.mark.slow


def checks(*known, more=""):
    return f'[checks]\nwarnings = "fail"\nknown_warnings = {json.dumps(known)}\n{more}'


def check_and_run(cli, config):
    checked, ran = cli("check", config), cli("run", config, "--direct", "--json")
    figures = json.loads(ran.out)
    assert checked.status == ran.status == int(bool(figures["failed_checks"]))
    assert all(text in checked.out for text in figures["warnings"])
    return [code_of(text) for text in figures["warnings"]], figures["failed_checks"]


def test_a_known_warning_is_shown_and_stops_nothing(cli, tmp_path):
    config = project(tmp_path, interest=0.09, more=checks("high-interest"))
    assert check_and_run(cli, config) == (["high-interest"], [])


def test_another_warning_still_stops_and_is_named(cli, tmp_path):
    treaty = '[treaties.idle]\nquota = 0.5\ncovers = { product = "annuity" }\n'
    config = project(tmp_path, interest=0.09, more=treaty + checks("high-interest"))
    codes, (failed,) = check_and_run(cli, config)
    assert codes == ["treaty-covers-nothing", "high-interest"]
    assert list(map(code_of, failed["worst"])) == ["treaty-covers-nothing"]
    assert "add the code at its end to `known_warnings`" in failed["reason"]


@pytest.mark.parametrize(
    ("portfolio", "more", "measure"),
    [
        ("control.rows = 9", "max_quarantined = 0.5", "control_gap"),
        ("", "max_quarantined = 0.1", "quarantined"),
    ],
)
def test_the_other_gates_stay_on(cli, tmp_path, portfolio, more, measure):
    """The project knows every warning there is."""
    config = project(
        tmp_path,
        POLICIES + "B,unheard of,40,2020-01-01,20,,1000\n",
        portfolio=f'on_invalid = "quarantine"\n{portfolio}',
        more=checks(*warning_codes.codes(), more=more),
    )
    codes, failed = check_and_run(cli, config)
    assert (codes, [check["measure"] for check in failed]) == ([], [measure])
