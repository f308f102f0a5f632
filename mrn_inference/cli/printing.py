"""What the commands show on a terminal: an estimate, and progress."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from mrn_inference.estimate import Estimate
from mrn_inference.report import summary
from mrn_inference.text import printable as printable


class Advance(Protocol):
    """Moves a progress bar to `done` seconds, with a note beside it."""

    def __call__(self, done: float, note: str = "") -> None: ...


@contextmanager
def progress(seconds: float, label: str) -> Iterator[Advance]:
    """A progress bar on standard error, if that is a terminal. It is erased at the end."""
    if not sys.stderr.isatty():
        yield lambda done, note="": None
        return
    from tqdm import tqdm

    layout = "{desc} {bar} {n:.0f}/{total:.0f} s{postfix}"
    with tqdm(total=seconds, desc=label, bar_format=layout, leave=False, miniters=0) as bar:

        def advance(done: float, note: str = "") -> None:
            bar.set_postfix_str(printable(note), refresh=False)
            bar.update(min(done, seconds) - bar.n)

        yield advance


def print_estimate(
    estimate: Estimate, truth: Estimate | None = None, error: float | None = None
) -> None:
    """Print an estimate, beside the truth and with its error against it where these are known."""
    encoding = sys.stdout.encoding or "utf-8"
    text = format_estimate(estimate, truth, error)
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def format_estimate(
    estimate: Estimate, truth: Estimate | None = None, error: float | None = None
) -> str:
    """The text that `print_estimate` prints."""
    blocks = [
        [summary.headline(estimate)],
        table(summary.link_table(estimate, truth)),
        _paragraphs(
            [
                f"{', '.join(names)}: {status}" + (f": {reason}" if reason else "")
                for names, status, reason in summary.open_rows(estimate)
            ]
        ),
        table(_facts(estimate, truth)) if estimate.robots else [],
        _paragraphs([f"change: {change}" for change in summary.changes(estimate)]),
        _paragraphs([f"warning: {warning}" for warning in estimate.warnings]),
        [] if error is None else [f'error {error:.3f} (guessing "no links" scores 1)'],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Indented lines with aligned columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def _facts(estimate: Estimate, truth: Estimate | None) -> list[list[str]]:
    rows = [
        [label, value + (f" ({detail})" if detail else "")]
        for label, (value, detail) in summary.facts(estimate).items()
    ]
    if truth is None:
        return rows
    actual = (
        "" if value == summary.UNKNOWN else value for value, _ in summary.facts(truth).values()
    )
    return [["", "estimate", "truth"], *([*row, value] for row, value in zip(rows, actual))]


def _paragraphs(texts: list[str]) -> list[str]:
    """Wrapped on a terminal. In a pipe each stays one line, for the sake of `grep`."""
    lines = [printable(text) for text in texts]
    if not sys.stdout.isatty():
        return lines
    width = min(shutil.get_terminal_size().columns, 100)
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
    return [wrapper.fill(line) for line in lines]
