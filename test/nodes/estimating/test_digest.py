from dataclasses import replace

from estimates import chain_of, of_machines

from mrn_inference.estimate import Estimate
from mrn_inference.nodes.estimating.digest import MOST_AMBIGUITIES, digest


def test_it_names_the_law_the_worst_row_and_what_cannot_be_told_apart():
    values = digest(of_machines(model="path-following"))
    assert values.pop("law").startswith("path-following, in which")
    assert values == {
        "robots": 3,
        "confirmed links": 1,
        "links that rest on pushes": 1,
        "why this law": "no other law explains more",
        "also fitted": "motor lag, latency on the links",
        "least explained": "c: 62.0%",
        "ambiguity 1": "c follows one of a, b",
    }


def test_what_is_not_known_has_no_entry():
    assert digest(Estimate("likelihood", "auto", None)) == {"robots": 0, "confirmed links": 0}


def test_it_stays_short_in_a_large_formation():
    estimate = chain_of([f"r{i}" for i in range(50)])
    robots = {name: replace(robot, one_of=("a", "b")) for name, robot in estimate.robots.items()}
    labels = digest(replace(estimate, robots=robots))
    assert sum(label.startswith("ambiguity") for label in labels) == MOST_AMBIGUITIES
