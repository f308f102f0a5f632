"""The charts of the page, and what all Matplotlib figures share."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.signals import Grid
from mrn_inference.report import scene, summary
from mrn_inference.report.markup import Html
from mrn_inference.report.style import AMBER, BLUE, GREEN, INK, LINE, MUTED, VIOLET

_STYLE = {
    "axes.edgecolor": LINE,
    "axes.labelcolor": MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}
_STAMPS = {"svg": ["Creator", "Date", "Format", "Type"], "png": [], "pdf": ["CreationDate"]}
_CHART_SIZE = (5.2, 3.1)
_LEGEND_ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0, "ncol": 3}


def image(form: str, draw: Callable[..., Figure], *arguments: object) -> bytes:
    """The figure that `draw(*arguments)` makes, as the contents of an svg, png or pdf file.

    The user's Matplotlib settings play no part, and equal input gives equal bytes.
    """
    contents = io.BytesIO()
    own_style: dict[Any, Any] = {**_STYLE, "svg.hashsalt": draw.__name__}
    with matplotlib.style.context(["default", own_style]), warnings.catch_warnings():
        if form == "svg":  # the text stays text, and the browser has the fonts
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        warnings.filterwarnings("ignore", "All-NaN")  # a moment with nobody in view is a gap
        metadata = dict.fromkeys(_STAMPS[form])
        draw(*arguments).savefig(contents, format=form, metadata=metadata, dpi=200)
    return contents.getvalue()


def svg(draw: Callable[..., Figure], *arguments: object) -> Html:
    """As `image`, but an `<svg>` element."""
    document = image("svg", draw, *arguments).decode()
    return Html(document[document.index("<svg") :])


def speed(estimate: Estimate, grid: Grid) -> Figure:
    """The velocity of the robots over time, with the steady velocity c and its start k_s."""
    figure, axes = _chart("time (s)", "velocity (m/s)")
    pattern, every = estimate.steady_pattern, scene.stride(grid)
    travelled = np.nanmax(grid.xy, axis=1) - np.nanmin(grid.xy, axis=1)
    usual_speed = np.nanmedian(np.hypot(*travelled.T)) / (len(grid.times) * grid.step)
    reach = scene.smoothing_reach(grid, estimate.noise, 0.03 * usual_speed)
    smoothed = scene.smooth(scene.velocities(grid), reach)[:, ::every]
    times = grid.times[::every] - grid.times[0]
    for axis, (name, colour) in enumerate([("x", BLUE), ("y", GREEN)]):
        along = smoothed[..., axis]
        least, most = np.nanmin(along, axis=0), np.nanmax(along, axis=0)
        axes.fill_between(times, least, most, color=colour, alpha=0.15, linewidth=0)
        axes.plot(times, np.nanmedian(along, axis=0), color=colour, linewidth=1.2, label=name)
        if pattern:
            since = max(0.0, pattern.since - grid.times[0])
            level = [pattern.velocity[axis]] * 2
            axes.plot([since, times[-1]], level, color=INK, linewidth=1, linestyle="--")
    if pattern:
        axes.axvline(since, color=AMBER, label=f"steady after {since:.1f} s")
    axes.set_xlim(0, grid.times[-1] - grid.times[0])
    axes.legend(**_LEGEND_ABOVE)
    return figure


def range_search(estimate: Estimate, layout: scene.Layout, truth: Estimate | None) -> Figure:
    """The score of each range that was tried, or else the links by length, with the bounds."""
    if tried := ranges_tried(estimate):
        figure, axes = _chart("range tried (m)", "score")
        axes.plot(*zip(*tried), color=BLUE, marker="o", markersize=4, linewidth=1.2)
    else:
        figure, axes = _chart("length of link (m)", f"gain ({summary.gain_unit(estimate)})")
        places, links = layout.places, estimate.confirmed
        lengths = [np.linalg.norm(places[link.robot] - places[link.follows]) for link in links]
        axes.plot(lengths, [link.gain for link in links], "o", color=BLUE, markersize=4)
        axes.update_datalim([(0, 0)])
    bounds = estimate.interaction_range
    if bounds.estimate is not None:
        axes.axvline(bounds.estimate, color=VIOLET, label=f"estimate {bounds.estimate:.3g} m")
    if truth and (actual := truth.interaction_range.estimate) is not None:
        axes.axvline(actual, color=INK, linewidth=1, linestyle="--", label=f"true {actual:.3g} m")
    if bounds.lower is not None or bounds.upper is not None:
        lower = bounds.lower or 0.0
        upper = bounds.upper or 1.3 * max(axes.get_xlim()[1], lower)
        axes.axvspan(lower, upper, color=VIOLET, alpha=0.1, linewidth=0, label="possible")
        axes.set_xlim(right=None if bounds.upper else upper)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**_LEGEND_ABOVE)
    return figure


def ranges_tried(estimate: Estimate) -> list[tuple[float, float]]:
    """The (range, score) pairs of the search for R_c; none if the scores say nothing."""
    search = estimate.details.get("range_search") or []
    tried = sorted(
        (trial["range"], trial["score"]) for trial in search if trial["score"] is not None
    )
    return tried if any(score for _, score in tried) else []


def _chart(across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(_CHART_SIZE, constrained_layout=True)
    return figure, figure.add_subplot(xlabel=across, ylabel=up)
