import math

import numpy as np
import pytest

from mrn_inference.probing.pilot import DISABLED, Pilot
from mrn_inference.probing.safety import STOP, SafetySettings
from mrn_inference.probing.watchdog import Moment, Watchdog

STEP, TIMEOUT = 0.05, 0.32


class Bench:
    """A pilot that is already under way, with inputs that a test can spoil."""

    def __init__(self, wanted=(1.0, 0.0), needs_company=True):
        watchdog = Watchdog(TIMEOUT, SafetySettings(), needs_company=needs_company)
        self.pilot = Pilot(lambda *_: np.array(wanted), SafetySettings(), watchdog)
        self.pilot.enable(True)
        self.now, self.x = Moment(0.0, 1000.0), 0.0
        assert self.run(1.0) != STOP

    def run(self, seconds, pose=lambda *pose: pose, other=lambda *seen: seen, steady=1, clock=1):
        """The last command. `pose` and `other` change a sample, or drop it by giving None."""
        for _ in range(round(seconds / STEP)):
            self.now = now = Moment(self.now.steady + steady * STEP, self.now.clock + clock * STEP)
            if sample := pose(now.clock, self.x, 0.0, 0.0):
                self.pilot.watchdog.locate(now, *sample)
            if sample := other(now.clock, self.x, 5.0):
                self.pilot.observe(now, "a", *sample)
            command = self.pilot.command(now)
            self.x += STEP * command.forward
        return command

    @property
    def hold(self):
        return self.pilot.hold(self.now)


FAULTS = {
    "no own pose": ({"pose": lambda *_: None}, "own pose is stale"),
    "NaN own pose": ({"pose": lambda t, *_: (t, math.nan, 0.0, 0.0)}, "own pose is stale"),
    "NaN heading": ({"pose": lambda t, x, y, _: (t, x, y, math.nan)}, "own pose is stale"),
    "one stamp repeated": ({"pose": lambda _, *pose: (1001.0, *pose)}, "own pose is stale"),
    "a backlog": ({"pose": lambda t, *pose: (t - 2.0, *pose)}, "own pose is stale"),
    "one pose repeated": ({"pose": lambda t, *_: (t, 0.7, 0.0, 0.0)}, "own pose is frozen"),
    "no observations": ({"other": lambda *_: None}, "observations are stale"),
    "NaN observations": ({"other": lambda t, *_: (t, math.nan, 0.0)}, "observations are stale"),
    "all-zero observations": ({"other": lambda t, *_: (t, 0.0, 0.0)}, "observations are stale"),
    "old observations": ({"other": lambda _, *xy: (1001.0, *xy)}, "observations are stale"),
    "a halted clock": ({"clock": 0}, "clock has halted"),
    "silence on a fast clock": ({"steady": 0.01, "other": lambda *_: None}, "are stale"),
    "silence on a slow clock": ({"clock": 0.01, "other": lambda *_: None}, "are stale"),
}


@pytest.mark.parametrize(("fault", "reason"), FAULTS.values(), ids=FAULTS)
def test_a_fault_stops_the_robot_until_it_is_over(fault, reason):
    bench = Bench()
    assert bench.run(0.4, **fault) == STOP
    assert bench.run(2.0, **fault) == STOP
    assert reason in bench.hold
    assert bench.run(0.2).forward == pytest.approx(0.4, abs=0.11)  # from rest again


def test_a_few_lost_samples_do_not_stop_it():
    assert Bench().run(0.3, pose=lambda *_: None, other=lambda *_: None) == (1.0, 0.0, 0.0)


@pytest.mark.parametrize("restamp", [lambda t: 0.0, lambda t: t - 96 * 86400, lambda t: t + 500])
def test_senders_may_have_clocks_of_their_own(restamp):
    def shifted(t, *rest):
        return (restamp(t), *rest)

    assert Bench().run(6.0, pose=shifted, other=shifted) == (1.0, 0.0, 0.0)


def test_a_jump_of_its_own_pose_stops_it_until_the_pose_moves_on():
    bench = Bench()
    assert bench.run(1.0, pose=lambda t, *_: (t, 7.0, 7.0, 0.0)) == STOP
    assert "jumped" in bench.hold
    assert bench.run(0.1, pose=lambda t, *_: (t, 7.001, 7.0, 0.0)) != STOP


def test_enabling_again_forgives_a_frozen_pose():
    bench, frozen = Bench(), {"pose": lambda t, *_: (t, 0.7, 0.0, 0.0)}
    assert bench.run(1.0, **frozen) == STOP
    bench.pilot.enable(True)
    assert bench.run(0.1, **frozen) != STOP


def test_a_pose_that_ignores_a_creep_is_not_frozen():
    assert Bench(wanted=(0.02, 0.0)).run(5.0, pose=lambda t, *_: (t, 0.0, 0.0, 0.0)) != STOP


def test_a_base_gets_its_reaction_time_to_start_moving():
    bench, standing = Bench(), {"pose": lambda t, *_: (t, 0.7, 0.0, 0.0)}
    bench.pilot.enable(False)
    bench.run(1.0, **standing)
    bench.pilot.enable(True)
    assert bench.run(TIMEOUT + 0.15, **standing) != STOP
    assert bench.run(0.2, **standing) == STOP


def test_a_robot_that_is_parked_at_the_origin_is_seen():
    assert Watchdog(TIMEOUT, SafetySettings()).observe(Moment(0.0, 1.0), "a", 1.0, 0.0, 0.0)


def test_a_robot_that_needs_no_company_drives_alone():
    assert Bench(needs_company=False).run(1.0, other=lambda *_: None) != STOP


def test_a_disabled_robot_stands_but_keeps_watch():
    bench = Bench()
    bench.pilot.enable(False)
    assert bench.run(STEP) == STOP
    assert bench.hold == DISABLED
    bench.run(STEP, other=lambda t, x, _: (t, x + 0.4, 0.0))
    bench.pilot.enable(True)
    assert bench.run(0.2, other=lambda *_: None) == STOP
    assert bench.hold == ""
