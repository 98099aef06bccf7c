"""A file of control totals, in which the source system says what it sent."""

from pathlib import Path

from ..named_figures import read_figures
from ..settings.faults import parse_settings
from ..settings.portfolio import ControlSettings

REMEDY = "write lines such as `rows = 10000` and `sum_insured = 123456789.00`"


def read_control(path: Path, label: str, decimal: str | None) -> ControlSettings:
    whole = {name: name != "sum_insured" for name in ControlSettings.model_fields}
    return parse_settings(ControlSettings, read_figures(path, label, whole, decimal, REMEDY), label)
