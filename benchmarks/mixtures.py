"""Runs that are saved under random mixtures of the conventions of real tools, and read again."""

from __future__ import annotations

import importlib
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.common import ROOT, check, make_parser, print_table, seeds

PER_RUN = 10
"""So many seeds in a row save the same run."""

VERDICTS = {
    "clean": "every link of the clean run",
    "named": "fewer links, and a warning that names a cause",
    "refused": "a refusal that names a cause",
    "silent": "fewer links or a refusal, and no cause named",
    "wrong": "a confirmed wrong link or gain",
}


def main() -> None:
    """Print the figures, and each mixture that fails."""
    arguments = make_parser(__doc__).parse_args()
    sys.path.append(str(ROOT / "test"))  # the tests have the writers of these formats
    outcome = importlib.import_module("mixtures").outcome
    counts: Counter[str] = Counter()
    for seed in seeds(arguments, full=200, quick=10):
        with tempfile.TemporaryDirectory() as folder:
            verdict, conventions, said = outcome(seed, seed // PER_RUN, Path(folder))
        counts[verdict] += 1
        if verdict in ("silent", "wrong"):
            print(f"seed {seed}, {verdict}: {'; '.join(conventions)}: {said}", flush=True)
    print_table(["outcome", "mixtures"], [[VERDICTS[name], counts[name]] for name in VERDICTS])
    check("mixtures with a confirmed wrong link or gain", counts["wrong"], at_most=0)
    check("mixtures that lose links and name no cause", counts["silent"], at_most=0)


if __name__ == "__main__":
    main()
