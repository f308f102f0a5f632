"""Whether verdicts and intervals hold, on random formations with strong and with weak data."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from benchmarks.common import check, make_parser, median, percent, print_table, seeds
from mrn_inference import infer
from mrn_inference.simulation import Scenario, Score, coast, random_scenario, record, score

NOISES = (0.01, 0.03, 0.1, 0.2, 0.4)
PERIODS = (0.02, 0.1, 0.3, 0.8)
DISTURBANCES = (0.0, 0.02)
SIZES = (12, 24, 18)


@dataclass(frozen=True)
class Case:
    """One run of the sweep."""

    probed: bool
    scenario: Scenario

    @classmethod
    def of(cls, seed: int) -> Case:
        """Successive seeds go through all 80 settings. In every third, noise differs by robot."""
        settings = list(itertools.product(PERIODS, DISTURBANCES, NOISES, (False, True)))
        period, disturbance, noise, probed = settings[seed % len(settings)]
        scenario = random_scenario(
            SIZES[seed % len(SIZES)],
            seed,
            noise_spread=1.5 if seed // 2 % 3 == 0 else 1.0,
            noise=noise,
            period=period,
            disturbance=disturbance,
            duration=min(310.0, 8000 * period) if probed else 70.0,
        )
        return cls(probed, scenario)

    def run(self) -> Score:
        """Record, estimate and score."""
        tracks = (record if self.probed else coast)(self.scenario).observed()
        return score(infer(tracks, self.scenario.inference), self.scenario)


GROUPS: dict[str, Callable[[Case], bool]] = {
    "all": lambda case: True,
    "passive": lambda case: not case.probed,
    "probed, noise up to 0.1": lambda case: case.probed and case.scenario.noise <= 0.1,
    "probed, noise above 0.1": lambda case: case.probed and case.scenario.noise > 0.1,
    "with disturbance": lambda case: case.scenario.disturbance > 0,
    **{f"period {p} s": lambda case, p=p: case.scenario.period == p for p in PERIODS},
}


def rates(scores: Sequence[Score]) -> dict[str, float | None]:
    """The figures of a group of runs. Shares are in percent."""

    def total(field: str) -> int:
        return sum(len(getattr(one, field)) for one in scores)

    return {
        "runs": len(scores),
        "true links": total("true"),
        "confirmed %": percent(total("found"), total("true")),
        "false %": percent(total("false"), total("confirmed")),
        "ruled out %": percent(total("ruled_out"), total("true")),
        "intervals hold %": percent(
            sum(one.covered for one in scores), sum(one.intervals for one in scores)
        ),
        "median error": median(one.error for one in scores),
    }


def report(results: Sequence[tuple[Case, Score]]) -> None:
    """Print the table, and each figure beside its target."""
    table = {
        name: rates([one for case, one in results if belongs(case)])
        for name, belongs in GROUPS.items()
    }
    print_table(["", *table["all"]], [[name, *row.values()] for name, row in table.items()])
    check("confirmed links that are false, %", table["all"]["false %"], at_most=1)
    check("true links ruled out, %", table["all"]["ruled out %"], at_most=2)
    check("intervals that hold, %", table["all"]["intervals hold %"], at_least=92, at_most=98)
    found = table["probed, noise up to 0.1"]["confirmed %"]
    check("true links confirmed with probing and noise up to 0.1, %", found, at_least=95)


def main() -> None:
    cases = map(Case.of, seeds(make_parser(__doc__).parse_args(), full=240, quick=10))
    report([(case, case.run()) for case in cases])


if __name__ == "__main__":
    main()
