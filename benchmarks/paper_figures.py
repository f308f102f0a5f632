"""Rows of four small plots, as a compact PNG."""

from __future__ import annotations

import io
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from mrn_inference.report import style

Curves = dict[str, dict[float, float]]
"""y by x, for each label."""

COLOURS = (style.BLUE, style.GREEN, style.AMBER, style.RED, style.INK, style.MUTED)
COLUMNS = 4

EXACT = 1e-5
"""A logarithmic axis does not reach down to values below this."""


@dataclass(frozen=True)
class Panel:
    """One plot.

    Attributes:
        axes: the labels of x and of y.
        band: a range of y to shade.
        marks: values of x to draw a line at, by their label.
    """

    title: str
    axes: tuple[str, str]
    curves: Curves
    logarithmic: bool = False
    from_zero: bool = False
    band: tuple[float, float] | None = None
    marks: dict[str, float] = field(default_factory=dict)


def draw(panels: list[Panel], path: Path) -> None:
    """Write the picture, with few colours so that it stays small."""
    rows = len(panels) // COLUMNS
    figure = Figure(figsize=(3.2 * COLUMNS, 2.9 * rows), layout="constrained")
    for panel, axes in zip(panels, figure.subplots(rows, COLUMNS, squeeze=False).flat):
        _plot(panel, axes)
    full = io.BytesIO()
    figure.savefig(full, dpi=100)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(full).convert("RGB").quantize(48, method=Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def _plot(panel: Panel, axes: Axes) -> None:
    for (label, curve), colour in zip(panel.curves.items(), COLOURS):
        dashes = "--" if label == "oracle" else "-"
        axes.plot(list(curve), list(curve.values()), dashes, color=colour, lw=1.4, label=label)
    for (label, x), colour in zip(panel.marks.items(), (style.RED, style.GREEN)):
        axes.axvline(x, color=colour, lw=1.4, label=label)
    if panel.band:
        axes.axhspan(*panel.band, color=style.LINE, label="counts as steady")
    if panel.logarithmic:
        values = [y for curve in panel.curves.values() for y in curve.values() if y > EXACT]
        spread = max(values) / min(values)  # below the curves there is room for the legend
        axes.set(yscale="log", ylim=(min(values) / spread**0.55, 1.3 * max(values)))
    if panel.from_zero:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_title(panel.title, fontsize=10)
    axes.set(xlabel=panel.axes[0], ylabel=panel.axes[1])
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(fontsize=8, edgecolor="none", framealpha=0.9, ncol=1 + (len(panel.curves) > 4))
