"""The SQL stays readable, and a run keeps what it ran."""

import jinja2
import pytest
from books import ROOT
from jinja2 import nodes

from lifereserve.store import manifest

FILES = sorted((ROOT / "sql").rglob("*.sql"))
PLAIN = (
    *(nodes.Output, nodes.TemplateData, nodes.Name, nodes.Getattr, nodes.Getitem),
    *(nodes.For, nodes.Tuple, nodes.Call, nodes.If, nodes.Not, nodes.Filter),
)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_template_only_fills_in_names_and_lists_and_leaves_out_blocks(path):
    text = path.read_text(encoding="utf-8")
    assert max(map(len, text.splitlines())) <= 120
    for node in jinja2.Environment().parse(text).find_all(nodes.Node):
        assert isinstance(node, PLAIN)
        if isinstance(node, nodes.If):
            assert not node.else_ and not node.elif_
        if isinstance(node, nodes.Call):
            assert node.node.attr in ("items", "values")
        if isinstance(node, nodes.Filter):
            assert node.name in ("name", "literal", "enum")


@pytest.mark.slow
def test_a_run_stores_the_sql_that_it_ran(published):
    outputs = manifest.read(published)["outputs"]
    stored = {
        name: (published / name).read_text("utf-8") for name in outputs if name.endswith(".sql")
    }
    assert set(stored) == {"ingest.sql", "derive.sql", "value.sql", "validate.sql"}
    assert "premium_term > n" in stored["ingest.sql"]
    floor = "coalesce(surrender_value, 0)"
    assert f"if(chosen < {floor}, {floor}, chosen)" in stored["value.sql"]
    assert not any("{{" in text or "{%" in text for text in stored.values())
