"""Validated life-insurance reserves. docs/python.md shows these names at work.

Each is imported when it is first used, so `import lifereserve` itself costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Basis",
    "Expenses",
    "InputError",
    "Run",
    "load_table",
    "open_run",
    "preview",
    "run",
    "value_policies",
]

if TYPE_CHECKING:
    from .actuarial.basis import Basis, Expenses
    from .audit.opened_run import Run, open_run
    from .flows.launch import run
    from .readers.errors import InputError
    from .readers.tables import load_table
    from .valuation.notebook import value_policies
    from .valuation.preview import preview
else:
    _HOMES = {
        "Basis": "actuarial.basis",
        "Expenses": "actuarial.basis",
        "InputError": "readers.errors",
        "Run": "audit.opened_run",
        "load_table": "readers.tables",
        "open_run": "audit.opened_run",
        "preview": "valuation.preview",
        "run": "flows.launch",
        "value_policies": "valuation.notebook",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
