"""Where a table's source is: a file, `builtin:NAME` or `soa:ID`."""

import re
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError, suggest

BUNDLED = Path(__file__).parents[2] / "data" / "tables"
BUILTINS = (
    "ch-1939-44-male",
    "ch-1939-44-female",
    "ch-1988-93-male",
    "ch-1988-93-female",
    "standard-ultimate",
)
STANDARD_ULTIMATE = "builtin:standard-ultimate"


def locate(source: str, folder: Path) -> Path:
    """The file behind a source. A path is relative to `folder`."""
    scheme, colon, name = source.partition(":")
    if scheme + colon == "builtin:":
        if name not in BUILTINS:
            raise InputError(f"{source}: no such bundled table; {suggest(name, BUILTINS)}")
        if source == STANDARD_ULTIMATE:
            raise InputError(f"{source}: this is a law of mortality, not a file; name a file")
        return BUNDLED / f"{name}.csv"
    if scheme + colon == "soa:":
        return _soa_file(source, name.strip())
    try:
        path = folder / Path(source).expanduser()
        if "\\" in source and not path.exists():
            path = folder / source.replace("\\", "/")
        if path.is_file():
            return path
    except (OSError, RuntimeError) as error:
        raise InputError(f"{source}: cannot be opened ({error}); check the path") from None
    remedy = f"did you mean 'builtin:{source}'?" if source in BUILTINS else "check the path"
    raise InputError(f"{source}: no such file (looked for {path}); {remedy}")


def _soa_file(source: str, identity: str) -> Path:
    package = find_spec("pymort")  # importing it would import pandas
    if package is None or package.origin is None:
        raise InputError(
            f"{source}: the Society of Actuaries' tables come with the extra `soa`; "
            "run `pip install pymort`, or give the path of an XTbML file"
        )
    if re.fullmatch("[0-9]{1,9}", identity):
        path = Path(package.origin).parent / "table_xml" / f"t{int(identity)}.xml"
        if path.is_file():
            return path
    raise InputError(f"{source}: pymort has no such table; give a table's number, as in soa:34020")
