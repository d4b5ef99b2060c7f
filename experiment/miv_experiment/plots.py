"""The page's plots, as SVG."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from miv_experiment.schedule import Record
from miv_experiment.summary import COMPONENTS, points_of, score_heading

# Okabe and Ito's colours, which people with a colour vision deficiency can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "miv-experiment",
    "text.parse_math": False,  # Names are users' text.
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}


@contextmanager
def _axes(svg: io.BytesIO, width: float, height: float) -> Iterator[Axes]:
    # The browser draws the letters, so those that matplotlib's font lacks do no harm.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure((width, height), layout="constrained")
        yield figure.subplots()
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )


def rate_quality(curves: Sequence[Record], group: str, score: str) -> bytes:
    with _axes(svg := io.BytesIO(), 4.2, 3.2) as axes:
        lines, names = [], []
        for index, curve in enumerate(curves):
            if points := points_of(curve, group, score):
                style = _COLOURS[index % len(_COLOURS)]
                rates, qualities = [r / 1e6 for r, _ in points], [q for _, q in points]
                marker = _MARKERS[index % len(_MARKERS)]
                lines += axes.plot(rates, qualities, color=style, marker=marker, markersize=4)
                names.append(curve["condition"])
        axes.set(
            xscale="log",
            xlabel="Bitrate (Mbit/s)",
            ylabel=score_heading(score),
            title=f"{group.capitalize()} views",
        )
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid()
        axes.legend(lines, names)
    return svg.getvalue()


def components(curves: Sequence[Record]) -> bytes:
    """Each component's share of each rate point."""
    points = [(curve["condition"], point) for curve in curves for point in curve["points"]]
    with _axes(svg := io.BytesIO(), 8.6, 0.9 + 0.2 * len(points)) as axes:
        places, left = range(len(points)), [0.0] * len(points)
        for part, colour in zip(COMPONENTS, _COLOURS, strict=False):
            shares = [100 * p["component_bitrates"].get(part, 0) / p["bitrate"] for _, p in points]
            if any(shares):
                axes.barh(places, shares, left=left, color=colour, label=part)
                left = [a + b for a, b in zip(left, shares, strict=True)]
        axes.set_yticks(places, [f"{name}, {point['name']}" for name, point in points])
        axes.set(xlabel="Share of the bitrate (%)", xlim=(0, 100), ylim=(len(points) - 0.5, -0.5))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return svg.getvalue()
