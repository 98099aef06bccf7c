"""The report's charts, drawn with Matplotlib as inline SVG."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

Data = Mapping[str, Any]
INK, BLUE, ORANGE, PALE = "#1c2733", "#2a6f97", "#d9822b", "#cfe2ee"
COLOURS = [BLUE, "#7fb3d0", ORANGE, "#4c956c", "#8e6c9f", "#e6c35c", "#b5524b", "#8795a1"]
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lifereserve",
    "font.size": 9,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8795a1",
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
}


def chart(panels: int = 1) -> Callable[[Callable[..., None]], Callable[..., Markup]]:
    """Turn a function that draws on its first arguments into one that gives SVG."""

    def decorate(draw: Callable[..., None]) -> Callable[..., Markup]:
        @wraps(draw)
        def svg(*data: object) -> Markup:
            with matplotlib.rc_context(STYLE), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")  # the browser has the fonts for names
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
    """Small amounts are written out, since the m of 20m would be read as millions."""
    large = EngFormatter(sep="")
    axes.yaxis.set_major_formatter(lambda x, _: large(x) if abs(x) >= 1 else f"{x:z.3g}")
    axes.set_ylabel(label)


def _legend_beside(axes: Any) -> None:
    """For a chart that may have no empty corner."""
    axes.figure.subplots_adjust(right=0.72)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


@chart()
def by_issue_year(axes: Any, data: Data) -> None:
    first = data["issue_year"].min()
    edges = np.arange(first - 0.5, data["issue_year"].max() + 1)
    above, below = np.zeros((2, len(edges) - 1))
    # Beyond the colours that can be told apart, the smallest products are drawn as one.
    names, index = np.unique(data["product"], return_inverse=True)
    rank = np.argsort(np.argsort(-np.bincount(index, np.abs(data["reserve"])), kind="stable"))
    labels = list(map(_label, names[np.argsort(rank)]))
    if len(labels) > len(COLOURS):
        labels[len(COLOURS) - 1 :] = ["all others"]
    for number, label in enumerate(labels):
        of_label = np.minimum(rank[index], len(labels) - 1) == number
        reserve = np.bincount(
            data["issue_year"][of_label] - first, data["reserve"][of_label], len(above)
        )
        base = np.where(reserve < 0, below, above)
        axes.stairs(
            base + reserve, edges, baseline=base, fill=True, color=f"C{number}", label=label
        )
        above, below = above + reserve.clip(min=0), below + reserve.clip(max=0)
    axes.set_xlabel("year of issue")
    _legend_beside(axes)
    _amounts(axes, "net reserve")


@chart()
def error_in_bound(axes: Any, data: Data) -> None:
    t = data["duration"]
    axes.vlines(t, data["lower"], data["upper"], color=PALE, linewidth=6, label="proven interval")
    axes.plot(t, data["error"], "o", markersize=3, color=INK, label="exact reserve")
    axes.axhline(0, color=BLUE, linewidth=0.8, label="grouped estimate")
    axes.set_xlabel("duration of the groups, in years")
    _legend_beside(axes)
    _amounts(axes, "difference from the estimate")


@chart(panels=2)
def example_curve(left: Any, right: Any, data: Data) -> None:
    t, zone, exact, approximate = (
        data[name] for name in ("anniversary", "zone_start", "exact", "approximate")
    )
    for number, start in enumerate(np.unique(zone)):
        span = (zone == start) | (t == start)
        label = "hyperbolas, zone by zone" if number == 0 else None
        left.plot(
            t[span],
            1000 * approximate[span],
            color=(BLUE, ORANGE)[number % 2],
            linewidth=3,
            label=label,
        )
        right.plot(t[span], 1000 * (approximate - exact)[span], color=(BLUE, ORANGE)[number % 2])
    left.plot(t, 1000 * exact, "o", markersize=2, color=INK, label="exact")
    left.set(xlabel="policy year", ylabel="reserve, per mille")
    left.legend()
    right.axhline(0, color=INK, linewidth=0.6)
    right.set(xlabel="policy year", ylabel="hyperbola less exact, per mille")


@chart(panels=2)
def run_off(left: Any, right: Any, data: Data) -> None:
    whole = data["year"] > 0  # year 0 is only the rest of the current policy years
    edges = np.arange(whole.sum() + 1)
    left.stairs(data["benefits"][whole], edges + 0.5, fill=True, color=PALE, label="benefits")
    left.stairs(
        data["premiums"][whole], edges + 0.5, color=ORANGE, linewidth=1.5, label="net premiums"
    )
    left.legend()
    left.set_xlabel("whole policy years, from each policy's next anniversary")
    _amounts(left, "expected in the year")
    right.fill_between(edges, [*data["reserve"][whole], 0], color=BLUE)
    right.set_xlabel("years after the valuation date")
    _amounts(right, "expected net reserve")


@chart()
def yearly_flows(axes: Any, data: Data) -> None:
    edges, paid = np.arange(len(data["year"]) + 1), 0 * data["premiums"]
    labels = {
        "benefits": "benefits",
        "surrenders": "surrenders",
        "costs": "expenses and commissions",
    }
    for (name, label), colour in zip(labels.items(), (BLUE, COLOURS[1], COLOURS[-1]), strict=True):
        axes.stairs(paid + data[name], edges, baseline=paid, fill=True, color=colour, label=label)
        paid = paid + data[name]
    axes.stairs(data["premiums"], edges, color=ORANGE, linewidth=1.5, label="premiums")
    axes.set_xlabel("years after the valuation date")
    axes.legend()
    _amounts(axes, "expected in the year")


@chart()
def curves(axes: Any, data: Data) -> None:
    end = max(data["maturity"].max(), 30)
    for name in np.unique(data["curve"])[: len(COLOURS)]:
        maturity, spot = (data[column][data["curve"] == name] for column in ("maturity", "spot"))
        if len(spot) == 1:  # a flat rate
            maturity, spot = [0, end], np.repeat(spot, 2)
        axes.plot(maturity, 100 * spot, label=_label(name))
    axes.set(xlabel="maturity, in years", ylabel="spot rate, %")
    axes.legend()


@chart()
def scenarios(axes: Any, data: Data) -> None:
    shown = np.sort(np.argsort(-np.abs(data["change"]), kind="stable")[:12])
    change, places = data["change"][shown], np.arange(len(shown))
    axes.barh(places, change, color=np.where(change > 0, ORANGE, BLUE))
    axes.set_yticks(places, list(map(_label, data["scenario"][shown])))
    axes.invert_yaxis()
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel("change in the best estimate")
    axes.figure.subplots_adjust(left=0.2)


@chart(panels=2)
def forecast(left: Any, right: Any, data: Data) -> None:
    year = data["year"][: _years_that_show(data["reserve_booked"], data["profit"])]
    labels = {"reserve_booked": "booked", "reserve_retained": "retained"}
    labels["best_estimate"] = "best estimate"
    for (name, label), colour in zip(labels.items(), (BLUE, ORANGE, COLOURS[3]), strict=True):
        if name in data:
            left.plot(year, data[name][year], color=colour, label=label)
    left.legend()
    _amounts(left, "expected reserve")
    edges = np.arange(len(year) + 1)
    right.stairs(data["profit"][year], edges, fill=True, color=COLOURS[1], label="gross")
    if "profit_retained" in data:
        right.stairs(data["profit_retained"][year], edges, color=ORANGE, lw=1.5, label="retained")
        right.legend()
    _amounts(right, "expected profit in the year")
    for panel in (left, right):
        panel.axhline(0, color=INK, linewidth=0.6)
        panel.set_xlabel("years after the valuation date")


@chart()
def capital(axes: Any, data: Data) -> None:
    by_risk = {risk: data["amount"][data["risk"] == risk] for risk in np.unique(data["risk"])}
    total = by_risk.pop("total")
    years = _years_that_show(total)
    axes.plot(total[:years], color=INK, linewidth=2, label="all risks combined")
    for risk in sorted(by_risk, key=lambda risk: -by_risk[risk].max())[: len(COLOURS)]:
        axes.plot(by_risk[risk][:years], label=_label(risk))
    axes.set_xlabel("years after the valuation date")
    axes.legend()
    _amounts(axes, "capital")


@chart(panels=2)
def model_point_flows(left: Any, right: Any, data: Data) -> None:
    shown = slice(_years_that_show(data["outgo"], data["premiums"]))
    for name, colour in (("outgo", BLUE), ("premiums", ORANGE)):
        year, book, points = (data[n][shown] for n in ("year", name, f"{name}_of_points"))
        left.plot(year, book, color=colour, label=f"{name}, the book")
        left.plot(year, points, "o", markersize=3, color=colour, label=f"{name}, the points")
        right.plot(year, points - book, color=colour, label=name)
    right.axhline(0, color=INK, linewidth=0.6)
    for panel, label in ((left, "expected in the year"), (right, "the points less the book")):
        panel.set_xlabel("years after the valuation date")
        _amounts(panel, label)
    left.legend()


def _years_that_show(*series: Any) -> int:
    """After these, every amount is too small to be told from the axis."""
    showing = np.any([np.abs(x) > 1e-3 * np.abs(x).max() for x in series], axis=0)
    return int(np.flatnonzero(showing).max(initial=0)) + 2


@chart()
def history(axes: Any, runs: Sequence[Data]) -> None:
    days = np.array([run["valuation_date"] for run in runs], dtype="datetime64[D]").astype(int)
    labels = {"reserve_booked": "booked", "reserve_exact": "net", "best_estimate": "best estimate"}
    for (name, label), colour in zip(labels.items(), (ORANGE, BLUE, COLOURS[3]), strict=True):
        amounts = np.array([run[name] for run in runs], dtype=float)
        if np.isfinite(amounts).any():
            axes.plot(days, amounts, "o-", markersize=4, color=colour, label=label)
    ticks = np.arange(len(runs))[:: -(len(runs) // 8 + 1)]
    axes.set_xticks(days[ticks], [runs[k]["valuation_date"] for k in ticks])
    axes.margins(0.06, 0.15)
    _legend_beside(axes)
    _amounts(axes, "reserve")


@chart()
def waterfall(axes: Any, steps: Sequence[tuple[str, float]]) -> None:
    """The first and the last step are totals. The axis shows only the range of the levels."""
    labels, amounts = [label for label, _ in steps], np.array([amount for _, amount in steps])
    levels = np.append(np.cumsum(amounts[:-1]), amounts[-1])
    span = np.ptp(levels) or abs(levels[0]) / 100 or 1
    starts, places = np.append(levels[0], levels[:-1]), np.arange(len(steps))
    starts[[0, -1]] = low = levels.min() - 0.15 * span
    colours = [COLOURS[-1], *(ORANGE if x > 0 else BLUE for x in amounts[1:-1]), COLOURS[-1]]
    axes.barh(places, levels - starts, 0.7, left=starts, color=colours)
    axes.vlines(levels[:-1], places[:-1] - 0.35, places[1:] + 0.35, color=INK, linewidth=0.5)
    for k, amount in enumerate(amounts):
        text = format(amount, "+,.0f" if 0 < k < len(steps) - 1 else ",.0f")
        axes.text(max(starts[k], levels[k]) + 0.01 * span, k, text, va="center")
    axes.set_yticks(places, labels)
    axes.set(xlim=(low, levels.max() + 0.2 * span), ylim=(len(steps) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("the axis does not start at zero")
    axes.figure.set_figheight(height := 0.7 + 0.25 * len(steps))
    axes.figure.subplots_adjust(left=0.24, bottom=0.5 / height, right=0.96, top=0.99)


def _label(name: str) -> str:
    return "".join(c if c.isprintable() and c != "_" else " " for c in name).strip()[:28]
