"""The docs say what is so."""

import json
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path
from typing import get_args, get_origin

import pytest
from books import ROOT
from pydantic import BaseModel

from lifereserve.readers.settings.best_estimate import ShockSettings
from lifereserve.readers.settings.config import Config
from lifereserve.readers.settings.faults import parse_settings

PAGES = {path.name: path for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def examples(language, but=None):
    found = {n: re.findall(rf"```{language}\n(.*?)```", text, re.S) for n, text in TEXTS.items()}
    pages = [
        pytest.param(blocks, id=name) for name, blocks in found.items() if blocks and name != but
    ]
    return pytest.mark.parametrize("blocks", pages)


@pytest.mark.slow
@examples("python")
def test_python_examples_print_what_they_say(blocks, cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "mybook")
    code = "\n".join(blocks)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", code, re.M)


@examples("toml", but="your-own-extract.md")  # whose blocks add up to one file, which is run below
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


def settings_of(model, prefix="", repeats=()):
    """Each setting's dotted name and field, down to the sections that only repeat other keys."""

    def sections(annotation, suffix=""):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield suffix, annotation
        for inner in get_args(annotation):
            yield from sections(inner, suffix + ".NAME" * (get_origin(annotation) is dict))

    found = {}
    for key, field in model.model_fields.items():
        if prefix + key == "products.NAME.forfeits":  # which only a stored run may have
            continue
        suffix, section = next(sections(field.annotation), ("", None))
        name = prefix + key + suffix
        found[name] = field
        if section and name not in repeats:
            found |= settings_of(section, f"{name}.", repeats)
    return found


def listed_settings(text):
    """Each dotted name in a heading or a table, with its default as written. A heading has none."""
    listed = []
    for part in text.split("\n## "):
        section = re.findall(r"\A`\[(.*)\]`", part)
        rows = re.findall(r"^\| `(\S+)` \| (.+?) \| .+\. \|$", part, re.M)
        listed += [(name, None) for name in section]
        listed += [(".".join([*section, key]), default) for key, default in rows]
    return listed


@pytest.mark.parametrize(
    ("part", "model", "repeats"),
    [
        (0, Config, ("best_estimate.bases.NAME", "best_estimate.products.NAME")),
        (1, ShockSettings, ("scenarios.NAME",)),
    ],
)
def test_the_page_of_settings_has_every_setting_and_no_other(part, model, repeats):
    listed = listed_settings(TEXTS["settings.md"].split("## A file of life shocks")[part])
    fields = settings_of(model, repeats=repeats)
    assert sorted(name for name, _ in listed) == sorted(fields)
    for name, written in listed:
        if written is None:
            continue
        default = fields[name].default
        assert (written == "required") == fields[name].is_required(), name
        if isinstance(default, str | int | float | tuple) and default != ():
            value = tomllib.loads(f"value = {written.strip('`')}")["value"]
            assert value == (list(default) if isinstance(default, tuple) else default), name
        else:  # the page says in words what happens without it
            assert not written.startswith("`"), name


def dotted(settings, prefix=""):
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def write_settings(settings):
    lines = (f"{key} = {json.dumps(value, default=str)}\n" for key, value in dotted(settings))
    Path("valuation.toml").write_text("".join(lines), "utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", ["settings.md", "best-estimate.md", "forecast.md"])
def test_a_page_s_first_configuration_leaves_no_question(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "mybook")
    monkeypatch.chdir("mybook")
    example = re.findall(r"```toml\n(.*?)```", TEXTS[page], re.S)[0]
    write_settings(
        tomllib.loads(Path("valuation.toml").read_text("utf-8")) | tomllib.loads(example)
    )
    answer = cli("check", "valuation.toml")
    assert answer.status == 0, answer.err


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Types a page's commands, holds them to the lines shown, and gives their exit statuses.

    A block in any other language goes to the function that is given under that name.
    """
    monkeypatch.chdir(tmp_path)

    def reader(page, **others):
        said, statuses = "", []
        for language, block in re.findall(r"```(\w+)\n(.*?)```", TEXTS[page], re.S):
            lines = block.splitlines()
            if language == "text":
                assert [line for line in lines if line.removesuffix("…").strip() not in said] == []
            elif language in others:
                others[language](block)
            said = "" if language == "sh" else said
            for command, *words in map(shlex.split, lines if language == "sh" else []):
                if command == "lifereserve":
                    answer = cli(*(next(Path().glob(w)) if w.endswith("*") else w for w in words))
                    said, statuses = said + answer.out + answer.err, [*statuses, answer.status]
                elif command not in ("python3", "source", "pip", "make"):  # which install or test
                    {"cd": monkeypatch.chdir, "cp": shutil.copy}[command](*words)
        return statuses

    return reader


def quoted_from(path):
    def check(block):
        settings = dict(dotted(tomllib.loads(Path(path).read_text("utf-8"))))
        assert [x for x in dotted(tomllib.loads(block)) if x not in settings.items()] == []

    return check


@pytest.mark.slow
def test_the_readme_goes_as_it_is_told(follow):
    assert follow("README.md") == [0, 0]


@pytest.mark.slow
def test_getting_started_goes_as_it_is_told(follow):
    assert follow("getting-started.md", toml=quoted_from("mybook/valuation.toml")) == [0] * 6


@pytest.mark.slow
def test_your_own_extract_goes_as_it_is_told(follow):
    rows, settings = {}, {}

    def save_rows(block):
        rows.update({line.split(";")[0]: line for line in block.splitlines(keepends=True)})
        Path("bestand.csv").write_text("".join(rows.values()), "utf-8")

    def add_settings(block):
        settings.update(dotted(tomllib.loads(block)))
        write_settings(settings)

    assert follow("your-own-extract.md", csv=save_rows, toml=add_settings) == [2, 2, 0, 0]


@pytest.mark.slow
def test_closing_a_month_goes_as_it_is_told(follow):
    assert follow("closing-a-month.md", toml=quoted_from("valuation.toml")) == [0, 0, 1, 0, 0, 0, 0]
    assert Path("january.html").read_text("utf-8").count("<svg") == 3
