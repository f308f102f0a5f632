"""A simulated formation, its sensor, and the closed loop with the inference robot."""

from mrn_inference.simulation.loop import Recording, Run, coast, record, simulate
from mrn_inference.simulation.members import OBSERVER, Event, Member
from mrn_inference.simulation.random_formation import random_scenario
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.simulation.scenario_file import load_scenario, save_scenario, shipped_scenarios
from mrn_inference.simulation.scoring import Score, score, truth
from mrn_inference.simulation.sensor import Sensor
from mrn_inference.simulation.world import World

__all__ = [
    "OBSERVER",
    "Event",
    "Member",
    "Recording",
    "Run",
    "Scenario",
    "Score",
    "Sensor",
    "World",
    "coast",
    "load_scenario",
    "random_scenario",
    "record",
    "save_scenario",
    "score",
    "shipped_scenarios",
    "simulate",
    "truth",
]
