"""A formation as the tests of whole deployments run and judge it.

It has six robots. MRN_FULL=1 makes it the eleven, which a noisier sensor sees only in part.
"""

import os

from mrn_inference.nodes import graphs
from mrn_inference.simulation import load_scenario, save_scenario

SEED = int(os.environ.get("MRN_SEED", 1000))
SCENARIO, NOISE, ROWS = "leader_in_view", 0.02, ("r2", "r3", "r4", "r5", "r6")
if os.environ.get("MRN_FULL"):
    SCENARIO, NOISE, ROWS = "eleven", 0.05, ("r7", "r8", "r9")


def scenario_and_plans(folder, distributed, **probing):
    """With a differential drive; the nodes of `simulation.launch.py` by their names."""
    scenario = load_scenario(SCENARIO).replace(
        seed=SEED, noise=NOISE, probing={"base": "differential", **probing}
    )
    save_scenario(scenario, file := folder / "scenario.yaml")
    arguments = graphs.SimulationArguments(scenario=str(file), speed=0, distributed=distributed)
    return scenario, {plan.name: plan for plan in graphs.simulation(arguments)}


def start(graph, plan, prefix=(), **changes):
    parameters = {**plan.parameters, **changes}
    return graph.start(plan.kind, "-r", f"__node:={plan.name}", prefix=prefix, **parameters)


def true_gains(scenario):
    return {(i, j): gain for i in ROWS for j, gain in scenario.robots[i].follows.items()}


def confirmed_gains(estimate, true_name=str):
    found = {(true_name(k.robot), true_name(k.follows)): k.gain for k in estimate.confirmed}
    return {link: gain for link, gain in found.items() if link[0] in ROWS}


def is_sharp(estimate, true_name=str):
    """Whether the estimator itself holds the rows for resolved, with each gain known to 10%."""
    rows = [row for row in estimate.rows if true_name(row) in ROWS]
    links = [link for link in estimate.confirmed if link.robot in rows]
    return (
        {true_name(row) for row in rows} == set(ROWS)
        and all(estimate.robots[row].status == "resolved" for row in rows)
        and all(link.interval[1] - link.interval[0] <= 0.2 * link.gain for link in links)
    )
