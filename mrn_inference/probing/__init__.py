"""Where the inference robot goes next, from its observations alone.

`policy` is the mission, and the place to start reading. It uses four groups of modules:

    perception    tracking, with member and course; detection, connectivity, arena
    input design  planner, which weighs each probe by objective, rows, information and sensitivity,
                  within constraints and room, and draws one by randomisation; stretch; outcome
    motion        manoeuvres, steering, route
    safety        pilot, safety, watchdog, motion: what a node puts between the policy and the base

A length that the user does not set is counted in spacings: the median distance from a member to its
nearest neighbour.
"""

from mrn_inference.probing.policy import Policy
from mrn_inference.probing.settings import ProbingSettings

__all__ = ["Policy", "ProbingSettings"]
