"""The report's charts, as drawn."""

from xml.etree import ElementTree

import numpy as np

from lifereserve.report.charts import by_issue_year


def test_the_legend_of_products_has_room_in_the_picture():
    data = {
        "issue_year": np.array([2000, 2010]),
        "product": np.array(["term_life", "endowment"]),
        "reserve": np.array([1e6, 2e6]),
    }
    svg = ElementTree.fromstring(str(by_issue_year(data)))
    width = float(svg.get("viewBox").split()[2])
    starts = {text.text: float(text.get("x", 0)) for text in svg.findall(".//{*}text")}
    assert starts["term life"] == starts["endowment"] < 0.8 * width
