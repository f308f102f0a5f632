"""The HTML page: which sections there are, and what they say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from mrn_inference import __version__
from mrn_inference.analysis.responses import observed_grid, responses
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.signals import Grid
from mrn_inference.report import figures, formation, matrix, scene, strips, summary
from mrn_inference.report.excerpt import robots_in_detail
from mrn_inference.report.explanations import column_notes, fitted_law, law_notes
from mrn_inference.report.markup import Html, badge, join, table, tag
from mrn_inference.report.style import CSS
from mrn_inference.tracks import Tracks

_TITLE = "Who follows whom"
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def render(estimate: Estimate, tracks: Tracks, truth: Estimate | None = None) -> str:
    """The whole page. A section that would have nothing to show is left out."""
    parts = [_header(estimate, truth), _warnings(estimate)]
    if estimate.robots:
        grid = observed_grid(estimate, tracks)
        layout = scene.lay_out(estimate, grid, tracks.shared_frame)
        shown = robots_in_detail(estimate)
        charts = _speed(estimate, grid), _range_search(estimate, layout, truth)
        parts += [
            _formation(estimate, layout, truth),
            _links(estimate, truth),
            _law(estimate, truth),
            _weights(estimate, shown),
            tag("div", *charts, class_="pair"),
            _timeline(estimate, grid, shown),
            _fits(estimate, grid, shown),
            _robots(estimate),
        ]
    head = tag("head", _HEAD, tag("title", _TITLE), tag("style", Html(CSS)))
    body = tag("body", tag("main", *parts, _footer(estimate)))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _section(title: str, note: str, *content: str) -> Html:
    return tag("section", tag("h2", title), tag("p", note, class_="note"), *content)


def _excerpt_note(estimate: Estimate, shown: list[str]) -> str:
    if len(shown) == len(estimate.robots):
        return ""
    return f" Shown are the {len(shown)} of {len(estimate.robots):,} robots that most need a look."


def _definitions(notes: Mapping[str, str], kind: str) -> Html:
    entries = [join([tag("dt", label), tag("dd", text)]) for label, text in notes.items()]
    return tag("dl", *entries, class_=f"terms {kind}") if entries else Html()


def _symbol(letter: str, subscript: str) -> Html:
    return join([tag("i", letter), tag("sub", subscript)])


def _header(estimate: Estimate, truth: Estimate | None) -> Html:
    about = [f"method {estimate.method}"]
    if law := fitted_law(estimate):
        about.append(f"{law} model")
    if estimate.span:
        about.append(f"{estimate.span[1] - estimate.span[0]:.1f} s of tracks")
    actual = summary.facts(truth) if truth else {}
    tiles = []
    for label, (value, detail) in summary.facts(estimate).items():
        lines = [tag("dd", value, class_="unknown" if value == summary.UNKNOWN else "value")]
        lines += [tag("dd", detail)] if detail else []
        if label in actual and actual[label].value != summary.UNKNOWN:
            lines.append(tag("dd", f"true: {actual[label].value}"))
        tiles.append(tag("div", tag("dt", label), *lines))
    return tag(
        "header",
        tag("h1", _TITLE),
        tag("p", summary.headline(estimate), class_="lead"),
        tag("p", " \N{MIDDLE DOT} ".join(about), class_="note"),
        tag("dl", *tiles, class_="facts"),
    )


def _warnings(estimate: Estimate) -> Html:
    items = [tag("li", text) for text in [*summary.changes(estimate), *estimate.warnings]]
    if not items:
        return Html()
    return tag("section", tag("h2", "Warnings"), tag("ul", *items), class_="warnings")


def _formation(estimate: Estimate, layout: scene.Layout, truth: Estimate | None) -> Html:
    note = [
        "An arrow runs from a robot to one that it follows; the wider, the larger the gain "
        f"({summary.gain_unit(estimate)}). Filled robots are ",
        _symbol("V", "H"),
        f", whose rows are reported. {layout.caption}",
    ]
    for verdict, count in Counter(link.verdict for link in estimate.links).items():
        if count > (most := formation.MOST_DRAWN[verdict]):
            note.append(f" Of the {verdict} links, the {most:,} strongest are drawn.")
    picture = figures.svg(formation.formation, estimate, layout, truth)
    return _section("Formation", join(note), tag("figure", picture))


def _links(estimate: Estimate, truth: Estimate | None) -> Html:
    tables = []
    if lines := summary.link_table(estimate, truth):
        header, *rows = lines
        at = header.index("verdict")
        tables.append(table(header, [[*r[:at], badge(r[at]), *r[at + 1 :]] for r in rows]))
        tables.append(_definitions(column_notes(header), "legend"))
    if groups := summary.open_rows(estimate):
        reasons = [(", ".join(names), badge(status), reason) for names, status, reason in groups]
        tables.append(table(["not resolved", "status", "why, and what would settle it"], reasons))
    note = "No good fit can do without a confirmed link. In a reported row, what is not listed is "
    return _section("Links", note + "ruled out." if lines else "No link was found.", *tables)


def _law(estimate: Estimate, truth: Estimate | None) -> Html:
    parts = [_definitions(law_notes(estimate, truth), "law")]
    if lines := summary.response_table(estimate, truth):
        header, *rows = lines
        parts += [table(header, rows), _definitions(column_notes(header), "legend")]
    if not any(parts):
        return Html()
    return _section("Control law", "How the robots respond to those that they follow.", *parts)


def _weights(estimate: Estimate, shown: list[str]) -> Html:
    if not estimate.rows or estimate.period is None:
        return Html()
    note = (
        "A robot on the left follows those along the top. A weight is the gain times the period, "
        f"{estimate.period:.4g} s. Undecided cells have an amber edge; empty ones are ruled out."
    )
    if len(estimate.columns) > matrix.MOST_WRITTEN:
        note += " Point at a cell for its figures."
    elif any(link.interval for link in estimate.links):
        note += " Under a weight is its 95% interval."
    note += _excerpt_note(estimate, shown)
    heat_map = matrix.heat_map(estimate, estimate.period, shown)
    return _section(join(["Weights ", _symbol("W", "HF")]), note, heat_map)


def _speed(estimate: Estimate, grid: Grid | None) -> Html:
    if grid is None or len(grid.times) < 2:
        return Html()
    note = ["The median robot, in a band from the slowest to the fastest. "]
    if estimate.steady_pattern:
        note += ["Dashed: the steady velocity, from ", _symbol("k", "s"), " on."]
    else:
        note += ["No steady pattern was found."]
    return _section("Speed", join(note), tag("figure", figures.svg(figures.speed, estimate, grid)))


def _range_search(estimate: Estimate, layout: scene.Layout, truth: Estimate | None) -> Html:
    if figures.ranges_tried(estimate):
        note = "How much the fit suffers when only robots within a range may be neighbours."
    elif estimate.confirmed and layout.to_scale:
        note = "The range is at least as long as the longest confirmed link."
    else:
        return Html()
    chart = tag("figure", figures.svg(figures.range_search, estimate, layout, truth))
    return _section(join(["Interaction range ", _symbol("R", "c")]), note, chart)


def _timeline(estimate: Estimate, grid: Grid | None, shown: list[str]) -> Html:
    if grid is None:
        return Html()
    note = "A push on one robot reveals who follows it."
    if grid.observer is None:
        note = "There is no inference robot, so nobody was pushed."
    note += _excerpt_note(estimate, shown)
    return _section("Seen and pushed", note, strips.timeline(estimate, grid, shown))


def _fits(estimate: Estimate, grid: Grid | None, shown: list[str]) -> Html:
    if grid is None or not estimate.rows:
        return Html()
    title = "Fit against observation"
    if not (rows := responses(estimate, grid, shown)):
        return _section(title, "Not drawn: without a steady pattern the rows give no velocity.")
    first = next(iter(rows.values()))
    what = "velocity" if first.order == 1 else "acceleration"
    names = "its way", "x (upper strip) and y (lower)", "x, y and z (from the top strip down)"
    axes = names[first.observed.shape[1] - 1]
    note = (
        f"Each robot's {what} along {axes}, and the {what} that its row gives it, both smoothed "
        "alike. The figure under the name is the height of a strip."
    )
    note += _excerpt_note(estimate, shown)
    return _section(title, note, strips.fits(estimate, grid, rows))


def _robots(estimate: Estimate) -> Html:
    header, *rows = summary.robot_table(estimate)
    rows = [[name, badge(status), *rest] for name, status, *rest in rows]
    return _section("Robots", "What is blank is not known.", table(header, rows))


def _footer(estimate: Estimate) -> Html:
    given = (f"{name} = {value}" for name, value in estimate.settings.items() if value is not None)
    about = tag("summary", f"mrn-inference {__version__}, and its settings")
    return tag("footer", tag("details", about, tag("p", ", ".join(given))))
