"""The watchdog on bases that lag and slip: it stops a runaway, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.bases import BURGER, FAULTS, MACHINES, Machine, Trial
from mrn_inference.probing.motion import ASTRAY, CREEPING, FROZEN
from mrn_inference.probing.safety import STOP
from mrn_inference.probing.watchdog import LATCHED

TURTLEBOT = Machine(rate=30, grip=1.0)
FREEZE = "pose freezes with noise"


def eastwards(speed, machine=TURTLEBOT, x=0.0):
    """Facing the wall at x = 0.6, and bent on driving through it."""
    trial = Trial(machine, 0, lambda *_: np.array([speed, 0.0]))
    trial.body.position, trial.body.heading = complex(x), 0.0
    return trial


@pytest.mark.parametrize(("fault", "cause"), FAULTS.items())
def test_a_fault_at_full_speed_before_a_wall_is_named_and_stops_it(fault, cause):
    trial = eastwards(0.2).run(2.8)
    assert trial.command.forward > 0.199 and trial.body.position.real > 0.4
    trial.cameras.fault = fault
    trial.run(8.0)
    assert cause in trial.hold
    assert trial.command == STOP and trial.body.outside < 0.15


@pytest.mark.parametrize("speed", [0.03, 0.2])
@pytest.mark.parametrize("fault", ["heading flips", "heading turns by a quarter"])
def test_a_heading_that_is_wrong_from_the_start_shows_in_the_first_steps(fault, speed):
    trial = Trial(TURTLEBOT, 0, lambda _, __, h, ___: speed * np.array([np.cos(h), np.sin(h)]))
    trial.body.position, trial.cameras.fault = 0j, fault
    trial.run(8.0)
    assert trial.hold == ASTRAY + LATCHED
    assert abs(trial.body.position) < 0.15


def test_it_stays_stopped_when_the_pose_is_right_again_until_it_is_enabled():
    trial = eastwards(0.2, x=-0.5).run(1.0)
    trial.cameras.fault = "heading flips"
    trial.run(1 / TURTLEBOT.rate).cameras.fault = ""
    assert trial.run(5.0).command == STOP and "heading has jumped" in trial.hold
    trial.pilot.enable(True)
    assert trial.run(2.0).command.forward == pytest.approx(0.2, abs=0.01)
    assert trial.hold == ""


def test_enabling_it_again_does_not_make_a_frozen_pose_trusted():
    trial = eastwards(0.2)
    trial.cameras.fault = FREEZE
    assert trial.run(2.0).hold == FROZEN + LATCHED
    trial.pilot.enable(True)
    assert trial.run(0.3).command != STOP
    assert trial.run(2.0).hold == FROZEN + LATCHED


def test_a_creep_with_a_frozen_pose_is_withheld():
    trial = eastwards(0.04, x=0.55)
    trial.cameras.fault = FREEZE
    assert trial.run(20.0).hold == CREEPING
    assert trial.command == STOP and trial.body.outside < 0.05


def test_a_base_that_ignores_a_creep_goes_on_when_more_is_wanted():
    wanted = np.array([0.03, 0.0])
    limits = replace(BURGER, max_acceleration=0.2)  # its first step lies within the dead band too
    trial = Trial(replace(TURTLEBOT, limits=limits, dead_band=0.04), 0, lambda *_: wanted)
    trial.body.position, trial.body.heading = 0j, 0.0
    assert trial.run(5.0).hold == CREEPING
    wanted[0] = 0.1
    assert trial.run(3.0).hold == "" and trial.body.position.real > 0.2


def test_a_disabled_robot_may_be_carried_about():
    trial = eastwards(0.2).run(1.0)
    trial.pilot.enable(False)
    for place in (0.3j, -0.4 + 0j):
        trial.body.position = place
        trial.run(0.5)
    assert trial.pilot.watchdog.motion.fault == ""
    trial.pilot.enable(True)
    assert trial.run(2.0).hold == ""


@pytest.mark.parametrize("name", MACHINES)
def test_a_sound_machine_is_never_held(name):
    trial = Trial(replace(MACHINES[name], rate=min(MACHINES[name].rate, 30)), 0).run(60.0)
    assert {reason for _, reason in trial.holds} <= ({"", CREEPING} if "dead" in name else {""})
