"""The report's charts, drawn with Matplotlib as inline SVG. No user's text appears in them."""

import io
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ..actuarial.contracts import PRODUCTS
from ..actuarial.f_method.grouping import FMethod, curves, zones_of
from ..actuarial.f_method.hyperbola import Hyperbola
from ..actuarial.reserves import Valuation

Data = Mapping[str, Any]
INK, BLUE, ORANGE, PALE = "#1c2733", "#2a6f97", "#d9822b", "#cfe2ee"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lifereserve",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8795a1",
    "axes.prop_cycle": cycler(color=[BLUE, "#7fb3d0", ORANGE, "#4c956c", "#8e6c9f"]),
    "legend.frameon": False,
}


def chart(panels: int = 1) -> Callable[[Callable[..., None]], Callable[..., Markup]]:
    """Turn a function that draws on its first arguments into one that gives SVG."""

    def decorate(draw: Callable[..., None]) -> Callable[..., Markup]:
        @wraps(draw)
        def svg(*data: object) -> Markup:
            with matplotlib.rc_context(STYLE):
                figure = Figure(figsize=(9, 2.9))
                figure.subplots_adjust(0.075, 0.16, 0.99, 0.96, wspace=0.22)
                axes = figure.subplots(1, panels, squeeze=False)[0]
                for panel in axes:
                    panel.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
                    panel.yaxis.set_major_locator(MaxNLocator(5))
                draw(*axes, *data)
                text = io.StringIO()
                blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
                figure.savefig(text, format="svg", metadata=blank)
            return Markup(text.getvalue()[text.getvalue().index("<svg") :])

        return svg

    return decorate


def _amounts(axes: Any, label: str) -> None:
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_ylabel(label)


@chart()
def by_issue_year(axes: Any, data: Data) -> None:
    first = data["issue_year"].min()
    edges = np.arange(first - 0.5, data["issue_year"].max() + 1)
    above, below = np.zeros((2, len(edges) - 1))
    for number, product in enumerate(PRODUCTS):
        if (own := data["product"] == product).any():
            reserve = np.bincount(data["issue_year"][own] - first, data["reserve"][own], len(above))
            base = np.where(reserve < 0, below, above)
            label = product.replace("_", " ")
            axes.stairs(
                base + reserve, edges, baseline=base, fill=True, color=f"C{number}", label=label
            )
            above, below = above + reserve.clip(min=0), below + reserve.clip(max=0)
    axes.set_xlabel("year of issue")
    axes.legend(loc="upper left")
    _amounts(axes, "net reserve")


@chart()
def error_in_bound(axes: Any, data: Data) -> None:
    t = data["duration"]
    axes.vlines(t, data["lower"], data["upper"], color=PALE, linewidth=6, label="proven interval")
    axes.plot(t, data["error"], "o", markersize=3, color=INK, label="exact reserve")
    axes.axhline(0, color=BLUE, linewidth=0.8, label="grouped estimate")
    axes.set_xlabel("duration of the groups, in years")
    axes.legend(loc="upper right")
    _amounts(axes, "difference from the estimate")


@chart(panels=2)
def curve_and_hyperbolas(left: Any, right: Any, valuation: Valuation, method: FMethod) -> None:
    contracts = valuation.contracts
    t = np.arange(contracts.term[0] + 1)
    origin, exact = contracts.backdated_years[0], valuation.net.curve[t, 0]
    approximate, zone = np.zeros(len(t)), np.zeros(len(t))
    for share, curve, _ in curves(valuation, method):
        zones = zones_of(curve, contracts, method, method.accuracy, 0 * t, t)
        fitted = Hyperbola(zones.c, zones.w, zones.r).at(t - origin)
        approximate += share * np.where(zones.sound, fitted, curve[t, 0])
        zone = np.asarray(zones.start, dtype=float)
    for number, start in enumerate(np.unique(zone)):
        span = (zone == start) | (t == start)
        label = "hyperbolas, zone by zone" if number == 0 else None
        left.plot(
            t[span], approximate[span], color=(BLUE, ORANGE)[number % 2], linewidth=3, label=label
        )
        right.plot(t[span], 1000 * (approximate - exact)[span], color=(BLUE, ORANGE)[number % 2])
    left.plot(t, exact, "o", markersize=2, color=INK, label="exact")
    left.set(xlabel="policy year", ylabel="reserve per unit")
    left.legend()
    right.axhline(0, color=INK, linewidth=0.6)
    right.set(xlabel="policy year", ylabel="hyperbola less exact, per mille")


@chart(panels=2)
def run_off(left: Any, right: Any, data: Data) -> None:
    edges = np.arange(len(data["year"]) + 1) + 0.5
    left.stairs(data["benefits"], edges, fill=True, color=PALE, label="benefits")
    left.stairs(data["premiums"], edges, color=ORANGE, linewidth=1.5, label="net premiums")
    left.legend()
    right.stairs(data["reserve"], edges, fill=True, color=BLUE)
    for axes, label in ((left, "expected in the year"), (right, "net reserve at its start")):
        axes.set_xlabel("year after the valuation date")
        _amounts(axes, label)
