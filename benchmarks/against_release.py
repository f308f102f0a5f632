"""Error and CPU time on the textbook law, beside those of an earlier revision of this project.

Each version runs in a process of its own, and they take turns on the same recordings.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.common import ROOT, check, make_parser, print_table, seeds
from benchmarks.comparison import CASES, TITLES, Case, Errors, ratio
from benchmarks.rivals import Trial
from mrn_inference import Estimate
from mrn_inference.simulation import OBSERVER, score

FIRST_RELEASE = "29d935e"

_WORKER = """
import pickle, sys, time
from mrn_inference import Track, Tracks, infer

while sys.stdin.buffer.peek():
    arrays, settings = pickle.load(sys.stdin.buffer)
    tracks = Tracks({name: Track(*values) for name, values in arrays.items()})
    start = time.process_time()
    estimate = infer(tracks, **settings)
    seconds = time.process_time() - start
    pickle.dump((estimate.to_json(), seconds), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Version(subprocess.Popen[bytes]):
    """`infer`, as the package in some folder has it."""

    def __init__(self, folder: Path) -> None:
        super().__init__(
            [sys.executable, "-c", _WORKER],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def infer(self, trial: Trial) -> tuple[Estimate, float]:
        """The estimate, and the CPU time that it took in s."""
        assert self.stdin and self.stdout
        arrays = {name: (x.t, x.xy, x.heading) for name, x in trial.observed.items()}
        settings = {"observer": OBSERVER, "sensor_range": trial.scenario.sensor_range}
        pickle.dump((arrays, settings), self.stdin)
        self.stdin.flush()
        text, seconds = pickle.load(self.stdout)
        return Estimate.from_json(text), seconds


@contextmanager
def checked_out(revision: str) -> Iterator[Path | None]:
    """A folder with the package at that revision; None if git's history does not have it."""
    command = ["git", "archive", revision, "mrn_inference"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def measure(case: Case, numbers: range, versions: dict[str, Version]) -> Errors:
    """Each version's error on the true V_H, and its time."""
    figures: Errors = {f"{name} {kind}": [] for name in versions for kind in ("error", "time")}
    for seed in numbers:
        trial = case.trial(seed)
        for name, version in versions.items():
            estimate, seconds = version.infer(trial)
            figures[f"{name} error"].append(score(estimate, trial.scenario, trial.rows).error)
            figures[f"{name} time"].append(seconds)
    return figures


def report(results: dict[Case, Errors]) -> None:
    """Print this version's figures over the earlier one's, and the worst beside the targets."""

    def of_sums(figures: Errors, kind: str) -> float:
        now, then = (sum(filter(None, figures[f"{name} {kind}"])) for name in ("now", "then"))
        return now / then

    rows = {
        case: (ratio(f, "now error", "then error") or 0.0, of_sums(f, "error"), of_sums(f, "time"))
        for case, f in results.items()
    }
    print_table(
        ["pushes", "setting", "median error", "mean error", "time"],
        [[TITLES[case.pushes], case, *ratios] for case, ratios in rows.items()],
    )
    errors, _, times = zip(*rows.values())
    check("median error over the earlier version's, at worst", max(errors), at_most=1.15)
    check("time over the earlier version's, at worst", max(times), at_most=2)


def main() -> None:
    """Run the settings of `comparison` whose recordings do not depend on the estimator."""
    parser = make_parser(__doc__)
    parser.add_argument("--revision", default=FIRST_RELEASE, help="as git names it")
    parser.add_argument("--match", default="", metavar="TEXT", help="only settings with this text")
    arguments = parser.parse_args()
    cases = [case for case in CASES if case.pushes != "policy" and arguments.match in str(case)]
    if not cases:
        parser.error(f"no setting has the text {arguments.match!r}")
    with checked_out(arguments.revision) as earlier, ExitStack() as running:
        if earlier is None:
            print(f"skipped: the history of this copy has no revision {arguments.revision}")
            return
        folders = {"then": earlier, "now": ROOT}
        versions = {name: running.enter_context(Version(at)) for name, at in folders.items()}
        numbers = seeds(arguments, full=16, quick=1)
        chosen = cases[-1:] if arguments.quick else cases
        report({case: measure(case, numbers, versions) for case in chosen})


if __name__ == "__main__":
    main()
