"""Whether a run in other units of time or length gives the same verdicts and the rescaled gains."""

from __future__ import annotations

from dataclasses import dataclass

from benchmarks.common import check, make_parser, print_table, seeds
from benchmarks.links import confirmed_links
from benchmarks.machines import EFFECTS, make_run
from mrn_inference import Estimate, Track, Tracks, infer
from mrn_inference.simulation import OBSERVER

SCALES = {
    "time x 10": (10.0, 1.0),
    "time x 0.1": (0.1, 1.0),
    "length x 10": (1.0, 10.0),
    "length x 0.1": (1.0, 0.1),
}
"""The factors on time and on length."""

TOLERANCE = 1.0
"""A rescaled gain may be off by this many percent, which is well within its interval."""


def rescaled(tracks: Tracks, time: float, length: float) -> Tracks:
    """The same motion with every stamp times `time`, and every position times `length`."""
    return Tracks({n: Track(time * k.t, length * k.xy, k.heading) for n, k in tracks.items()})


@dataclass(frozen=True)
class Difference:
    """How the estimate of a rescaled run differs from that of the original.

    Attributes:
        verdicts: the pairs that are not confirmed, undecided or ruled out alike in both.
        statuses: the robots whose status differs.
        model: whether another law was chosen.
        gain: the largest change in a gain that both confirm, in percent; None without one.
    """

    verdicts: int
    statuses: int
    model: bool
    gain: float | None

    @classmethod
    def of(cls, original: Estimate, other: Estimate, time: float) -> Difference:
        """A gain is in 1/s, or in 1/s^2 where it comes with a velocity gain."""
        ours, theirs = ({(k.robot, k.follows): k for k in e.links} for e in (original, other))
        verdicts = [{(pair, k.verdict) for pair, k in links.items()} for links in (ours, theirs)]
        statuses = [{(n, r.status) for n, r in e.robots.items()} for e in (original, other)]
        changes = []
        for pair in confirmed_links(original) & confirmed_links(other):
            order = 1 if theirs[pair].velocity_gain is None else 2
            changes.append(100 * abs(theirs[pair].gain * time**order / ours[pair].gain - 1))
        return cls(
            len({pair for pair, _ in verdicts[0] ^ verdicts[1]}),
            len({name for name, _ in statuses[0] ^ statuses[1]}),
            original.model != other.model,
            max(changes, default=None),
        )


def main() -> None:
    """Print the figures."""
    parser = make_parser(__doc__)
    parser.add_argument(
        "--effects", nargs="+", choices=list(EFFECTS), metavar="NAME", help="as in `machines`"
    )
    arguments = parser.parse_args()
    effects = arguments.effects or (["none"] if arguments.quick else ["none", "typical", "harsh"])
    settings = {"duration": 120.0} if arguments.quick else {}
    results: dict[str, list[Difference]] = {name: [] for name in SCALES}
    confirmed = 0
    for effect in effects:
        for seed in seeds(arguments, full=3, quick=1):
            _, tracks = make_run(effect, seed, **settings)
            original = infer(tracks, observer=OBSERVER)
            confirmed += len(original.confirmed)
            for name, (time, length) in SCALES.items():
                other = infer(rescaled(tracks, time, length), observer=OBSERVER)
                results[name].append(Difference.of(original, other, time))

    rows = []
    for name, runs in results.items():
        counts = (sum(getattr(r, f) for r in runs) for f in ("verdicts", "statuses", "model"))
        gain = max((run.gain for run in runs if run.gain is not None), default=None)
        rows.append([name, *counts, gain])
    print(f"{confirmed} links are confirmed before rescaling")
    print_table(
        ["scale", "verdicts changed", "statuses", "laws", "largest change of a gain %"], rows
    )
    for name, *counts, gain in rows:
        check(f"{name}: verdicts, statuses and laws that change", sum(counts), at_most=0)
        check(f"{name}: largest change of a gain, %", gain, at_most=TOLERANCE)


if __name__ == "__main__":
    main()
