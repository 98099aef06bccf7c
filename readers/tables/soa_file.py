"""A file of the Society of Actuaries' table repository, as XTbML or as its CSV export.

Both hold a classification and one or more parts, each a list or a matrix of values. This module
only takes them apart; what the parts mean is decided by their readers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from .. import limits
from ..errors import InputError
from ..files.encodings import decode
from ..files.grid import Grid
from ..files.names import PADDING, fold
from .entries import Entry, Notes, refuse

DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
INDEX = re.compile(r"(\d{1,4})(?:\.0+|\+)?")


@dataclass
class SoaPart:
    """One `<Table>`. Its entries are keyed by their position on each axis."""

    description: str = ""
    scaling: str = ""
    axes: list[str] = field(default_factory=list)
    declared_ends: list[str] = field(default_factory=list)
    entries: dict[tuple[int, ...], Entry] = field(default_factory=dict)

    @property
    def used_axes(self) -> tuple[str, ...]:
        """The folded names of the axes that the values really use."""
        depth = max(map(len, self.entries), default=0)
        return tuple(fold(axis).replace("duation", "duration") for axis in self.axes[:depth])

    @property
    def by_age(self) -> dict[tuple[int, int], Entry]:
        """The entries of a matrix, with the age first in each key."""
        turned = self.used_axes[-1:] == ("age",)
        if "year" in self.used_axes:  # a year shows by its size, even on a mislabelled axis
            turned = min(self.entries)[0] >= 1800
        return {(b, a) if turned else (a, b): entry for (a, b), entry in self.entries.items()}

    def add(self, indices: list[str], entry: Entry) -> Iterator[str]:
        """Store an entry, or yield the fault that prevents it."""
        key = tuple(int(match[1]) for index in indices if (match := INDEX.fullmatch(index)))
        if not key or len(key) < len(indices) or len(key) > len(self.axes):
            yield f"{entry.place}: not a whole number on each of the axes {self.axes}; correct it"
        elif len(key) != len(next(iter(self.entries), key)):
            yield f"{entry.place}: has other axes than the values before it; correct it"
        elif self.entries.setdefault(key, entry) is not entry:
            yield f"{entry.place}: given twice; remove one"


@dataclass(frozen=True)
class SoaFile:
    name: str
    content: str
    comments: str
    parts: list[SoaPart]


def read_xtbml(path: Path, label: str, encoding: str | None, notes: Notes) -> SoaFile:
    data = path.read_bytes()
    declared = DECLARED_ENCODING.match(data)
    text, encoding = decode(data, label, encoding or (declared[1].decode() if declared else None))
    root = _parse(text.lstrip(), label)
    if root.tag != "xtbml":
        raise InputError(f"{label}: XML, but not XTbML; give an XTbML, CSV or .xlsx file")
    notes |= {"format": "XTbML", "encoding": encoding}
    parts: list[SoaPart] = []
    faults: list[str] = []
    for number, table in enumerate(root.iterfind("table"), 1):
        axes = table.findall("metadata/axisdef")
        part = SoaPart(
            description=_text(table, "metadata/tabledescription"),
            scaling=_text(table, "metadata/scalingfactor"),
            axes=[_text(axis, "axisname") or axis.get("id", "") for axis in axes],
            declared_ends=[_text(axis, "maxscalevalue") for axis in axes],
        )
        for values in table.iterfind("values"):
            for indices, raw_value in _values(values, []):
                place = ", ".join(map("{} {}".format, [*part.axes, "at"], indices)).lower()
                faults += part.add(indices, Entry(f"{label}, part {number}, {place}", raw_value))
        parts.append(part)
    refuse(faults)
    name, content, comments = (
        _text(root, f"contentclassification/{tag}")
        for tag in ("tablename", "contenttype", "comments")
    )
    return SoaFile(name, content, comments, parts)


def is_soa_export(grid: Grid) -> bool:
    return any(fold(str(raw_values[0])) == "row\\column" for _, raw_values in grid.rows[:200])


def read_soa_export(grid: Grid, label: str) -> SoaFile:
    about: dict[str, str] = {}
    parts: list[SoaPart] = []
    faults: list[str] = []
    columns: list[str] | None = None
    for row, raw_values in grid.rows:
        key = fold(str(raw_values[0])).rstrip(":").rpartition(">")[2]
        texts = [str(raw_value) for raw_value in raw_values[1:] if raw_value != ""]
        if key == "table#":
            parts.append(SoaPart())
            columns = None
        elif not parts:
            about[key] = " ".join(texts)
        elif columns is not None:
            for position, raw_value in enumerate(raw_values[1:]):
                entry = Entry(f"{label}, row {row}, column {position + 2}", raw_value)
                if position < len(columns):
                    column = [columns[position]] if len(columns) > 1 else []
                    faults += parts[-1].add([str(raw_values[0]), *column], entry)
                elif raw_value != "":
                    faults.append(f"{entry.place}: a value without a heading; remove it")
        elif key == "row\\column":
            columns = texts
        elif key == "axisname":
            parts[-1].axes = texts
        elif key == "maxscalevalue":
            parts[-1].declared_ends = texts
        elif key == "scalingfactor":
            parts[-1].scaling = " ".join(texts)
        elif key == "tabledescription":
            parts[-1].description = " ".join(texts)
    refuse(faults)
    name, content, comments = (about.get(k, "") for k in ("tablename", "contenttype", "comments"))
    return SoaFile(name, content, comments, parts)


def _parse(text: str, label: str) -> Element:
    """The document with plain lower-case tags. Entities are refused, not expanded."""
    depth, root = 0, Element("")
    try:
        for event, element in iterparse(StringIO(text), events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.XML_DEPTH:
                raise InputError(
                    f"{label}: XML nested beyond the limit of {limits.XML_DEPTH} levels; "
                    "give an XTbML file"
                )
            if event == "end":
                element.tag = element.tag.rpartition("}")[2].lower()
                root = element
    except DefusedXmlException:
        raise InputError(f"{label}: XML entities are not expanded; write them out") from None
    except ParseError as error:
        raise InputError(f"{label}: broken XML ({error}); correct it or export it again") from None
    return root


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _values(element: Element, indices: list[str]) -> Iterator[tuple[list[str], str]]:
    for child in element:
        here = [*indices, child.attrib["t"].strip(PADDING)] if "t" in child.attrib else indices
        if child.tag == "y":
            yield here, "".join(child.itertext()).strip(PADDING)
        else:
            yield from _values(child, here)
