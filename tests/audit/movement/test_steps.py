"""A change of any assumption has its own line in `diff`, and does not end up under "altered"."""

from dataclasses import fields

import pytest

from lifereserve.actuarial.basis import Basis
from lifereserve.actuarial.projection.assumptions import Assumptions
from lifereserve.audit.movement.steps import STEPS
from lifereserve.readers.settings.results import BookingSettings
from lifereserve.report.movement_lines import LINES

ASSUMPTIONS = {
    # A pricing basis moves with the basis's own steps, and only a sensitivity sets `epsilon`.
    "basis": {field.name for field in fields(Basis)} - {"priced_on", "epsilon"},
    "booking": set(BookingSettings.model_fields),
    "expected": {field.name for field in fields(Assumptions)},
}


@pytest.mark.parametrize("kind", ASSUMPTIONS)
def test_every_assumption_has_exactly_one_step(kind):
    stepped = [name for step in STEPS.values() for name in getattr(step, kind)]
    assert sorted(stepped) == sorted(ASSUMPTIONS[kind])


def test_every_step_has_a_line():
    assert set(STEPS) - {"time"} <= set(LINES)
