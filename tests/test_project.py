"""The docs say what is so."""

import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest
from books import ROOT

from lifereserve.readers.settings.config import Config
from lifereserve.readers.settings.faults import parse_settings

PAGES = {path.name: path for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def examples(language):
    found = {n: re.findall(rf"```{language}\n(.*?)```", text, re.S) for n, text in TEXTS.items()}
    pages = [pytest.param(blocks, id=name) for name, blocks in found.items() if blocks]
    return pytest.mark.parametrize("blocks", pages)


@pytest.mark.slow
@examples("python")
def test_python_examples_print_what_they_say(blocks, cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "mybook")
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


def test_the_pages_that_are_printed_from_the_code_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "print_pages.py"))["pages"]()
    assert len(pages) == 3 and pages == {path: TEXTS[path.name] for path in pages}


@pytest.mark.slow
def test_closing_a_month_goes_as_it_is_told(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said, statuses = "", []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", TEXTS["closing-a-month.md"], re.S):
        lines = block.splitlines()
        if language == "text":
            assert [line for line in lines if line.removesuffix("…").strip() not in said] == []
        elif language == "toml":
            assert set(lines) <= set(Path("valuation.toml").read_text().splitlines())
        said = "" if language == "sh" else said
        for command, *words in map(str.split, lines if language == "sh" else []):
            if command == "lifereserve":
                answer = cli(*(next(Path().glob(word)) if "*" in word else word for word in words))
                said, statuses = said + answer.out, [*statuses, answer.status]
            else:
                {"cd": monkeypatch.chdir, "cp": shutil.copy}[command](*words)
    assert statuses == [0, 0, 1, 0, 0, 0, 0]
    assert Path("january.html").read_text("utf-8").count("<svg") == 3
