"""The docs say what is so, and the folders keep to their jobs."""

import ast
import re
import tomllib

import pytest
from books import ROOT

from lifereserve.readers.settings.config import Config
from lifereserve.readers.settings.faults import parse_settings
from lifereserve.store import dictionary

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def examples(language):
    found = {n: re.findall(rf"```{language}\n(.*?)```", text, re.S) for n, text in TEXTS.items()}
    pages = [pytest.param(blocks, id=name) for name, blocks in found.items() if blocks]
    return pytest.mark.parametrize("blocks", pages)


@examples("python")
def test_python_examples_print_what_they_say(blocks, capsys):
    code = "\n".join(blocks)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", code, re.M)


@examples("toml")
def test_configuration_examples_are_valid(blocks):
    starter = tomllib.loads((ROOT / "data/starter/valuation.toml").read_text())
    for block in blocks:
        assert parse_settings(Config, starter | tomllib.loads(block), "example").tables


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = PAGES[page].parent / (file or page)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_data_dictionary_is_the_registry():
    assert TEXTS["data-dictionary.md"] == dictionary.markdown() + "\n"


def imports(folder):
    """The packages, and with a leading dot the other folders, that a folder imports."""
    for path in (ROOT / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                name = (node.module or node.names[0].name).split(".")[0]
                yield f".{name}" if node.level else name


def test_imports_run_one_way():
    folders = [path.parent.name for path in ROOT.glob("*/__init__.py")]
    users = {
        name: {folder for folder in folders if name in imports(folder)}
        for name in (".cli", ".flows", ".tasks", "prefect")
    }
    assert list(users.values()) == [set(), {"cli"}, {"flows"}, {"flows", "tasks"}]
    assert not [
        name for name in imports("actuarial") if name in ("duckdb", "pathlib") or "." in name
    ]
