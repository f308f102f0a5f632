import math

import numpy as np
import pytest

from mrn_inference.probing.pilot import DISABLED, Pilot
from mrn_inference.probing.safety import STOP, SafetySettings
from mrn_inference.probing.watchdog import Moment, Watchdog

STEP, TIMEOUT = 0.05, 0.32


class Bench:
    """A pilot that is already under way, with inputs that a test can spoil."""

    def __init__(self, wanted=(1.0, 0.0), restamp=lambda t: t, **options):
        self.restamp, watchdog = restamp, Watchdog(TIMEOUT, SafetySettings(), **options)
        self.pilot = Pilot(lambda *_: np.array(wanted), SafetySettings(), watchdog)
        self.pilot.enable(True)
        self.now, self.x = Moment(0.0, 1000.0), 0.0
        assert self.run(1.0) != STOP

    def run(self, seconds, pose=lambda *pose: pose, other=lambda *seen: seen, steady=1, clock=1):
        """The last command. `pose` and `other` change a sample, or drop it by giving None."""
        for _ in range(round(seconds / STEP)):
            self.now = now = Moment(self.now.steady + steady * STEP, self.now.clock + clock * STEP)
            if sample := pose(self.restamp(now.clock), self.x, 0.0, 0.0):
                self.pilot.watchdog.locate(now, *sample)
            if sample := other(self.restamp(now.clock), self.x, 5.0):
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
    "a backlog": ({"pose": lambda t, *pose: (t - 2.0, *pose)}, "own pose comes late"),
    "a backlog of observations": ({"other": lambda t, *xy: (t - 2.0, *xy)}, "of a come late"),
    "two frames": (
        {"pose": lambda *pose: (*pose, "odom"), "other": lambda *seen: (*seen, "map")},
        "the poses come in map, odom",
    ),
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
    assert bench.run(8.0, **fault) == STOP
    assert reason in bench.hold
    assert bench.run(0.2).forward == pytest.approx(0.4, abs=0.11)  # from rest again


def test_a_few_lost_samples_do_not_stop_it():
    assert Bench().run(0.3, pose=lambda *_: None, other=lambda *_: None) == (1.0, 0.0, 0.0)


@pytest.mark.parametrize("restamp", [lambda t: 0.0, lambda t: t - 96 * 86400, lambda t: t + 500])
def test_senders_may_have_clocks_of_their_own(restamp):
    assert Bench(restamp=restamp).run(6.0) == (1.0, 0.0, 0.0)


def test_a_sender_whose_clock_drifts_is_never_late():
    watchdog = Watchdog(TIMEOUT, SafetySettings())
    assert all(
        watchdog.observe(Moment(t, t), "a", t * (1 - 3e-4) - 50, 1.0, 1.0) for t in range(3600)
    )


def test_enabling_it_again_accepts_a_step_of_a_senders_clock():
    bench, stepped = Bench(), {"other": lambda t, *xy: (t - 2.0, *xy)}
    assert bench.run(1.0, **stepped) == STOP
    bench.pilot.enable(True)
    assert bench.run(1.0, **stepped) != STOP


def test_enabling_it_again_does_not_accept_a_backlog():
    bench = Bench(restamp=lambda t: t + 500)
    bench.run(2.0, other=lambda *_: None)
    for _ in range(2):
        bench.pilot.enable(True)
        assert bench.run(1.0, other=lambda t, *xy: (t - 2.0, *xy)) == STOP


def test_one_stamp_from_the_future_does_not_make_the_others_late():
    bench = Bench()
    bench.run(STEP, pose=lambda t, *pose: (t + 3.0, *pose))
    assert bench.run(1.0) == (1.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("stamp", "reason"), [(lambda t: t - 2.0, "b come late"), (lambda t: 1, "")]
)
def test_one_late_robot_among_others_holds_it_unless_that_is_only_out_of_view(stamp, reason):
    bench = Bench()
    bench.pilot.observe(bench.now, "b", bench.now.clock, 0.0, 9.0)
    for _ in range(50):
        bench.run(STEP)
        bench.pilot.observe(bench.now, "b", stamp(bench.now.clock), 0.0, 9.0)
    assert reason in bench.hold and bool(reason) == bool(bench.hold)


def test_a_clock_that_steps_back_stops_it_until_it_is_enabled_again():
    bench = Bench()
    assert bench.run(STEP, clock=-600) == bench.run(1.0) == STOP
    assert "the clock has stepped back" in bench.hold
    bench.pilot.enable(True)
    assert bench.run(1.0) == (1.0, 0.0, 0.0)


@pytest.mark.parametrize(("tolerance", "stops"), [(None, True), (0.6, False)])
def test_the_tolerance_says_how_far_a_localisation_may_correct_itself(tolerance, stops):
    corrected = {"pose": lambda t, x, y, heading: (t, x, y - 1.0, heading)}
    assert (Bench(tolerance=tolerance).run(1.0, **corrected) == STOP) == stops


def test_a_stale_transform_holds_it_while_poses_come_through_it():
    bench = Bench()
    bench.pilot.watchdog.misplaced(bench.now, "b")
    assert bench.run(STEP) == STOP and bench.hold == "a transform that places b is stale"
    assert bench.run(TIMEOUT + STEP) != STOP


def test_a_bystander_is_no_company():
    bench = Bench(company=lambda robot: robot != "helmet")
    for _ in range(10):
        bench.pilot.observe(bench.now, "helmet", bench.now.clock, 0.0, 9.0)
        command = bench.run(STEP, other=lambda *_: None)
    assert command == STOP and "sees no member" in bench.hold


def test_a_robot_that_is_parked_at_the_origin_is_seen():
    assert Watchdog(TIMEOUT, SafetySettings()).observe(Moment(0.0, 1.0), "a", 1.0, 0.0, 0.0)


def test_a_robot_that_needs_no_company_drives_alone():
    assert Bench(company=None).run(1.0, other=lambda *_: None) != STOP


def test_a_disabled_robot_stands_but_keeps_watch():
    bench = Bench()
    bench.pilot.enable(False)
    assert bench.run(STEP) == STOP
    assert bench.hold == DISABLED
    bench.run(STEP, other=lambda t, x, _: (t, x + 0.4, 0.0))
    bench.pilot.enable(True)
    assert bench.run(0.2, other=lambda *_: None) == STOP
    assert bench.hold == ""
