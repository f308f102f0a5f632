"""`mrn-inference infer`, as a whole process, on recordings from other simulators."""

from __future__ import annotations

import json
import math
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import ROOT, check, make_parser, median, print_table, recordings
from mrn_inference.estimate import Estimate, Link
from mrn_inference.simulation.scoring import Score, score


@dataclass(frozen=True)
class Case:
    """A recording, the flags that it needs, and the file that lists its true links."""

    path: str
    flags: tuple[str, ...] = ()
    truth: str | None = None

    def words(self, folder: Path) -> list[str]:
        """The arguments of `mrn-inference` that print its estimate."""
        return ["infer", str(folder / self.path), *self.flags, "--json", "-"]

    def score(self, folder: Path, estimate: Estimate) -> Score:
        """The reported rows against the true links."""
        listed = json.loads((folder / str(self.truth)).read_text("utf-8"))["links"]
        links = (Link(k["robot"], k["follows"], k["gain"], None, "confirmed") for k in listed)
        return score(estimate, Estimate("truth", "first-order", None, links=tuple(links)))


_SCOUT = ("--observer", "scout", "--sensor-range", "9")
PROBED = Case("eleven/probed.csv", _SCOUT, "eleven/truth.json")
PASSIVE = Case("eleven/passive.csv", _SCOUT, "eleven/truth.json")
ROBOTARIUM = Case("robotarium/formation.csv", truth="robotarium/formation.truth.json")
TURTLES = Case("turtlesim/example-bz2.bag")


def run(words: list[str]) -> tuple[str, float, float]:
    """What a Python process prints, and its wall time and CPU time in s."""

    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    wall, used = time.perf_counter(), cpu()
    output = subprocess.check_output([sys.executable, *words], cwd=ROOT, text=True)
    return output, time.perf_counter() - wall, cpu() - used


def main() -> None:
    """Print the figures of each recording, then each target."""
    arguments = make_parser(__doc__).parse_args()
    if (folder := recordings()) is None:
        print("skipped: the recordings are absent; set MRN_RECORDINGS to their folder")
        return
    repeats = range(1 if arguments.quick else 5)
    start_up = median(run(["-c", "import numpy, scipy.linalg"])[2] for _ in repeats) or math.nan
    estimates, scores, walls, lines = {}, {}, {}, []
    for case in (PROBED, PASSIVE, ROBOTARIUM, TURTLES):
        outputs, wall, cpu = zip(
            *(run(["-m", "mrn_inference", *case.words(folder)]) for _ in repeats)
        )
        estimate = estimates[case] = Estimate.from_json(outputs[0])
        walls[case], used = median(wall), median(cpu) or math.nan
        against: list[object] = [None] * 4
        if case.truth:
            result = scores[case] = case.score(folder, estimate)
            against = [len(result.true), len(result.false), len(result.ruled_out), result.error]
        counts = len(estimate.rows), len(estimate.confirmed)
        lines.append([case.path, *counts, *against, walls[case], used, used / start_up])
    links = "confirmed", "true", "false", "wrongly ruled out"
    times = "wall (s)", "CPU (s)", "CPU / importing SciPy"
    print_table(["recording", "rows", *links, "error", *times], lines)

    check("eleven, probed: error", scores[PROBED].error, at_most=0.07)
    check("eleven, probed: whole process (s)", walls[PROBED], at_most=3)
    check("eleven, passive: false links", len(scores[PASSIVE].false), at_most=0)
    check("Robotarium: link F1", scores[ROBOTARIUM].f1, at_least=1)
    check("Robotarium: error", scores[ROBOTARIUM].error, at_most=0.05)
    turtles = estimates[TURTLES]
    gain = next((link.gain for link in turtles.links if link.robot == "turtle2"), None)
    check("turtlesim: gain of turtle2 on turtle1 (1/s)", gain, at_least=0.35, at_most=0.6)
    backwards = sum(link.robot == "turtle1" for link in turtles.confirmed)
    check("turtlesim: links confirmed the other way", backwards, at_most=0)


if __name__ == "__main__":
    main()
