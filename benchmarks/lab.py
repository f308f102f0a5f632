"""A first run in a lab, with `config/turtlebot_mocap.yaml` as it is shipped.

Each seed is another graph, with other gains and lags. The robot is enabled from the start.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, check, make_parser, median, print_table, seeds
from benchmarks.lab_world import HELD, MEMBERS, MODES, NAMES, STEP, Lab
from benchmarks.links import confirmed_links
from benchmarks.looks import Looks, Tally
from mrn_inference import Estimator, Tracks, write_tracks
from mrn_inference.nodes.settings import DriveSettings
from mrn_inference.probing import Policy, ProbingSettings
from mrn_inference.probing.pilot import Pilot
from mrn_inference.probing.watchdog import Moment, Watchdog
from mrn_inference.recordings.yaml_file import load_yaml
from mrn_inference.settings import S, declarations

PARAMETERS = ROOT / "config" / "turtlebot_mocap.yaml"

TIME_LIMIT = 240.0
"""In s from the start of the formation: all links are to be confirmed within this time."""

LINGER = 10.0
"""In s: a run ends once the robot has been done for this long, if the formation has been on."""


def shipped(group: type[S]) -> S:
    """The inference robot's settings of one group, as the shipped file has them."""
    values = load_yaml(PARAMETERS)["/**/inference_robot"]["ros__parameters"]
    names = {declared.name for declared in declarations(group)}
    return group.from_mapping({name: values[name] for name in names & set(values)})


@dataclass
class Trial:
    """One run, as it goes on.

    Attributes:
        looks: the links that each estimate confirmed, by the time since the formation started.
        phases: (time, phase) at each change.
        outcome: why the robot is done, if it is.
        frames: by their time, the (6, 3) poses that the motion capture gave.
    """

    lab: Lab
    looks: Looks
    phases: list[tuple[float, str]]
    outcome: str = ""
    frames: dict[float, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, mode: str, seed: int) -> Trial:
        """Before the first step."""
        return cls(Lab(mode, seed, shipped(ProbingSettings).area), [], [(0.0, "")])

    @property
    def elapsed(self) -> float:
        """Since the formation started, in s."""
        return self.lab.time - self.lab.start

    @property
    def is_over(self) -> bool:
        """A robot that has given up keeps its chance to resume until the time is up."""
        since, phase = self.phases[-1]
        settled = phase == "done" and self.outcome.startswith("settled")
        return self.elapsed > TIME_LIMIT or (settled and self.elapsed > since + LINGER)

    @property
    def tally(self) -> Tally:
        """Of its looks."""
        return Tally.of(self.looks, self.lab.links)

    def capture(self) -> list[list[float]]:
        """Take a frame."""
        return self.frames.setdefault(self.lab.time, self.lab.poses()).tolist()

    def tracks(self, start: int = 0) -> Tracks:
        """The frames from the one with this index on."""
        poses = np.array(list(self.frames.values())[start:])
        return Tracks.from_arrays(list(self.frames)[start:], poses[..., :2], NAMES, poses[..., 2])

    def count(self, phase: str) -> int:
        """How often a phase began after the formation had started."""
        return sum(time > 0 and began == phase for time, began in self.phases)

    def false_links(self) -> dict[tuple[str, str], tuple[float, float]]:
        """The first and the last look at which each false link was confirmed, in s."""
        spans: dict[tuple[str, str], tuple[float, float]] = {}
        for time, links in self.looks:
            for link in links - self.lab.links:
                spans[link] = spans.get(link, (time,))[0], time
        return spans

    def note(self, phase: str) -> None:
        """Take the robot's present phase."""
        if phase != self.phases[-1][1]:
            self.phases.append((self.elapsed, phase))


def without_ros(trial: Trial, interval: float) -> None:
    """Run what the two nodes run in one loop, with an estimate after each `interval` in s."""
    lab, settings, drive = trial.lab, shipped(ProbingSettings), shipped(DriveSettings)
    policy, estimator = Policy(settings), Estimator(observer=NAMES[-1])
    watchdog = Watchdog(drive.timeout, settings, tolerance=drive.pose_tolerance)
    pilot = Pilot(lambda time, xy, _, seen: policy.step(time, xy, seen), settings, watchdog)
    pilot.enable(True)
    while not trial.is_over:
        handed_over = len(trial.frames)
        for _ in range(round(interval * drive.rate)):
            for _ in range(round(1 / (drive.rate * STEP))):
                lab.step()
                *members, own = trial.capture()
            now = Moment(lab.time, lab.time)
            watchdog.locate(now, lab.time, *own)
            for name, (x, y, _) in zip(MEMBERS, members):
                pilot.observe(now, name, lab.time, x, y)
            command = pilot.command(now)
            lab.command = command.forward, command.turn
            trial.note(HELD if pilot.hold(now) else policy.phase)
        estimator.add(trial.tracks(handed_over))
        estimate = estimator.estimate()
        policy.inform(estimate)
        trial.looks.append((trial.elapsed, confirmed_links(estimate)))
        trial.outcome = policy.outcome


def report(results: dict[str, list[Trial]]) -> None:
    """Print the table, and each figure beside its target."""
    header = ["mode", "runs", "true links", "at the end", "all stand from (s)", "in the worst run"]
    header += [
        "false, ever",
        "withdrawals",
        "settled",
        "herded",
        "held",
        "least room (m)",
        "closest (m)",
    ]
    rows = []
    for mode, trials in results.items():
        tallies = [trial.tally for trial in trials]
        times = [tally.complete for tally in tallies]
        counts = [sum(getattr(t, f) for t in tallies) for f in ("true", "final")]
        faults = [sum(getattr(t, f) for t in tallies) for f in ("false", "withdrawals")]
        ends = [
            sum(trial.outcome.startswith("settled") for trial in trials),
            *(sum(t.count(phase) for t in trials) for phase in ("herd", HELD)),
            -max(trial.lab.outside for trial in trials),
            min(trial.lab.closest for trial in trials),
        ]
        worst = None if None in times else max(times)
        rows.append([mode, len(trials), *counts, median(times), worst, *faults, *ends])
    print_table(header, rows)
    every = [trial for trials in results.values() for trial in trials]
    check("links ever falsely confirmed", sum(t.tally.false for t in every), at_most=0)
    check("most withdrawals in a run", max(t.tally.withdrawals for t in every), at_most=2)
    check("runs with a member out of the area", sum(t.lab.outside > 0 for t in every), at_most=0)
    for mode in sorted({"still", "circle"} & set(results)):
        late = sum(trial.tally.complete is None for trial in results[mode])
        check(f"{mode}: runs without all links after {TIME_LIMIT:g} s", late, at_most=0)


def main() -> None:
    """Print the figures."""
    parser = make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=list(MODES), help="run these modes")
    parser.add_argument(
        "--interval", type=float, default=5.0, metavar="S", help="between estimates, without --ros"
    )
    parser.add_argument(
        "--ros", action="store_true", help="run the nodes as processes, and in real time"
    )
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="keep each run's poses there")
    arguments = parser.parse_args()
    results: dict[str, list[Trial]] = {}
    for mode in arguments.only or (["still"] if arguments.quick else MODES):
        for seed in seeds(arguments, full=4, quick=1):
            trial = Trial.of(mode, seed)
            if arguments.ros:
                from benchmarks.lab_nodes import with_ros

                with_ros(trial, PARAMETERS)
            else:
                without_ros(trial, arguments.interval)
            if arguments.save:
                write_tracks(trial.tracks(), arguments.save / f"{mode}_{seed}.csv")
            results.setdefault(mode, []).append(trial)
            print(f"{mode} {seed}, after {trial.elapsed:.0f} s: {trial.outcome or 'not done'}")
            for link, (first, last) in trial.false_links().items():
                print(f"  FALSE from {first:.0f} to {last:.0f} s: {' follows '.join(link)}")
    report(results)


if __name__ == "__main__":
    main()
