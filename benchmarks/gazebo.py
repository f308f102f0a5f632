"""The rehearsal in Gazebo, seed by seed: the links, and whether any robots touch.

It uses the environment that `make gazebo` installs, and skips without it.
"""

from __future__ import annotations

import os
import subprocess

from benchmarks.common import ROOT, check, make_parser, print_table, seeds
from mrn_inference import Estimate
from mrn_inference.nodes.gazebo.scene import RehearsalSettings
from mrn_inference.simulation import score


def rehearse(seed: int) -> tuple[Estimate, str]:
    """The estimate of one run, and the lines that close it."""
    command = ["make", "--silent", "gazebo", f"ARGS=--seed {seed} --json -"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Estimate.from_json(done.stdout), done.stderr[done.stderr.index("After ") :]


def main() -> None:
    """Print the figures."""
    numbers = seeds(make_parser(__doc__).parse_args(), full=10, quick=1)
    if not (ROOT / os.environ.get("GAZEBO", ".venv-gazebo") / ".installed-package").exists():
        print("skipped: run `make gazebo` once, which installs Gazebo")
        return
    scenario, rows, good = RehearsalSettings().load(), [], 0
    for seed in numbers:
        estimate, closing = rehearse(seed)
        result, apart = score(estimate, scenario, scenario.names), "no contact" in closing
        found = len(result.found), len(result.false), result.gain_error
        print(f"seed {seed}: {found[0]} true and {found[1]} false links. {closing}", flush=True)
        rows.append([seed, estimate.span[1], *found, "no" if apart else "yes"])
        good += result.exact and apart
    print_table(["seed", "seconds", "links", "false", "worst gain error", "contact"], rows)
    check("runs with every link, none false and no contact", good, at_least=0.9 * len(numbers))


if __name__ == "__main__":
    main()
