"""Bring the manual's three lists up to date with the code: `python docs/print_pages.py`."""

from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from lifereserve.readers.warning_codes import codes
from lifereserve.sql import rules
from lifereserve.store import dictionary

MARK = "<!-- docs/print_pages.py writes all that follows. -->\n"


def result_tables() -> Iterator[str]:
    for name, table in dictionary.tables().items():
        sources = ", ".join(table["built_from"])
        yield f"\n## {name}\n\nOne row per {table['grain']}. Built from: {sources}.\n"
        yield "| Column | Meaning |\n|---|---|"
        for column, text in dictionary.columns_of(name).items():
            yield f"| `{column}` | {text.replace('|', '&#124;')} |"


def input_rules() -> Iterator[str]:
    yield "\n| Rule | Column | The value |\n|---|---|---|"
    for name, record in rules.records().items():
        pieces = Formatter().parse(record["says"])
        says = "".join(text + ("…" if value else "") for text, value, _, _ in pieces)
        yield f"| {name.replace('_', ' ')} | `{record['column']}` | {says} |"


def warning_codes() -> Iterator[str]:
    yield "\n| Code | Meaning |\n|---|---|"
    yield from (f"| `{code}` | {meaning} |" for code, meaning in sorted(codes().items()))


def pages() -> dict[Path, str]:
    """Each page as it should be. What stands above its mark is written by hand."""
    lists = {
        "data-dictionary": result_tables,
        "input-rules": input_rules,
        "warnings": warning_codes,
    }
    texts = {}
    for name, lines in lists.items():
        path = Path(__file__).with_name(f"{name}.md")
        introduction = path.read_text(encoding="utf-8").partition(MARK)[0]
        texts[path] = introduction + MARK + "\n".join(lines()) + "\n"
    return texts


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
