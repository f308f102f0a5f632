"""What every benchmark shares: its flags, its clock and how it prints."""

from __future__ import annotations

import argparse
import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

FIRST_SEED = 2000
"""Seeds below this are for tuning; figures come from this one up."""

ROOT = Path(__file__).resolve().parents[1]


def make_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flags that every benchmark takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a short run, to see that it works")
    parser.add_argument("--seeds", type=int, metavar="N", help="how many seeds to run")
    parser.add_argument(
        "--first-seed", type=int, default=FIRST_SEED, metavar="N", help="tune below the default"
    )
    return parser


def seeds(arguments: argparse.Namespace, full: int = 20, quick: int = 2) -> range:
    """The seeds that the flags ask for."""
    count = arguments.seeds or (quick if arguments.quick else full)
    return range(arguments.first_seed, arguments.first_seed + count)


def recordings() -> Path | None:
    """The folder of third-party recordings that MRN_RECORDINGS names; None if there is none."""
    folder = Path(os.environ.get("MRN_RECORDINGS", ROOT.parent / "shared" / "recordings"))
    return folder if folder.is_dir() else None


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result of `work`, and the CPU time that it took in s."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def median(values: Iterable[float | None]) -> float | None:
    """The median of the values that are known; None if none is."""
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def percent(part: int, whole: int) -> float | None:
    """A share in percent; None of nothing."""
    return 100 * part / whole if whole else None


def check(
    name: str, value: float | None, *, at_least: float | None = None, at_most: float | None = None
) -> bool:
    """Print a figure beside its target, and return whether it meets it."""
    limits = {"at least": at_least, "at most": at_most}
    target = " and ".join(f"{word} {at:g}" for word, at in limits.items() if at is not None)
    met = (
        value is not None
        and (at_least is None or value >= at_least)
        and (at_most is None or value <= at_most)
    )
    print(f"{'met   ' if met else 'MISSED'}  {name}: {_cell(value)} ({target})", flush=True)
    return met


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print an aligned Markdown table, with numbers to three significant digits."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    lines = (" | ".join(cell.ljust(width) for cell, width in zip(row, widths)) for row in cells)
    print("", *(f"| {line} |" for line in lines), "", sep="\n", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 999.5 else f"{value:,.0f}"
    return "-" if value is None else str(value)
