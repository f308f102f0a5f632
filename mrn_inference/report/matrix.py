"""W_HF as a heat map. It is a table, so that names and figures can be searched and copied."""

from __future__ import annotations

from collections import defaultdict

from mrn_inference.estimate import Estimate, Link
from mrn_inference.report.markup import Html, tag
from mrn_inference.report.style import BLUE
from mrn_inference.report.summary import natural

MOST_WRITTEN = 12
"""With more columns than this, the figures of a cell show when the pointer rests on it."""

_WIDTH, _NAMES_WIDTH = 930, 70  # px


def heat_map(estimate: Estimate) -> Html:
    """One cell for each link and for the diagonal; the gaps between them are single cells."""
    columns = sorted(estimate.columns, key=natural)
    place = {name: j for j, name in enumerate(columns)}
    weights = {
        name: dict(zip(estimate.columns, w)) for name, w in zip(estimate.rows, estimate.weights)
    }
    strongest = max((abs(link.gain) for link in estimate.links), default=0.0) or 1.0
    written = len(columns) <= MOST_WRITTEN

    cells: dict[str, dict[int, Html]] = defaultdict(dict)
    for link in estimate.links:
        weight, shade = weights[link.robot][link.follows], abs(link.gain) / strongest
        cell = _link_cell(link, weight, estimate.period or 0.0, shade, written)
        cells[link.robot][place[link.follows]] = cell
    for name in weights.keys() & place.keys():
        own = f"{weights[name][name]:.3f}"
        title = f"{name} keeps {own} of its own position"
        cells[name][place[name]] = tag("td", own if written else "", class_="own", title=title)

    names = (tag("th", tag("span", name), title=name) for name in columns)
    head = tag("thead", tag("tr", tag("th", style=f"width: {_NAMES_WIDTH}px"), *names))
    body = (_row(name, cells[name], len(columns)) for name in sorted(weights, key=natural))
    cell_width = min(max(_WIDTH // len(columns), 9), 110 if written else 36)
    size = f"--cell: {cell_width}px; width: {_NAMES_WIDTH + cell_width * len(columns)}px"
    table = tag("table", head, tag("tbody", *body), style=size)
    return tag("div", table, class_="matrix" if written else "matrix dense")


def _link_cell(link: Link, weight: float, period: float, shade: float, written: bool) -> Html:
    value, bounds = f"{weight:.3g}" if abs(weight) >= 1e-5 else "0", ""
    if link.interval is not None:
        lower, upper = link.interval
        top = "\N{INFINITY}" if upper is None else f"{upper * period:.2g}"
        bounds = f"{lower * period:.2g}\N{EN DASH}{top}"
    title = (
        f"{link.robot} follows {link.follows}: {value} {bounds and f'({bounds}) '}{link.verdict}"
    )
    opacity = round(255 * (0.1 + 0.9 * shade))
    colours = f"background: {BLUE}{opacity:02x}" + ("; color: white" if shade > 0.62 else "")
    content = (value, tag("small", bounds)) if written else ()
    return tag("td", *content, class_=link.verdict, style=colours, title=title)


def _row(name: str, cells: dict[int, Html], length: int) -> Html:
    filled, reached = [], 0
    for column in [*sorted(cells), length]:
        if column > reached:
            filled.append(tag("td", colspan=column - reached))
        filled.append(cells.get(column, Html()))
        reached = column + 1
    return tag("tr", tag("th", name, title=name), *filled)
