import math

import numpy as np
import pytest

from mrn_inference.errors import InputError
from mrn_inference.probing.safety import STOP, Limiter, SafetySettings

STEP = 0.1
BASES = ["holonomic", "differential"]


def drive(wanted, seconds=15.0, robots=None, start=(0.0, 0.0), heading=0.0, delay=1, **limits):
    """The positions and commands of a base that obeys `delay` steps late."""
    limiter = Limiter(SafetySettings(**limits))
    path, commands = [np.array(start)], [STOP] * delay
    for k in range(round(seconds / STEP)):
        commands.append(limiter.step(k * STEP, path[-1], heading, robots or {}, wanted))
        obeyed = commands[-1 - delay]
        moved = STEP * complex(*obeyed[:2]) * np.exp(1j * heading)
        path.append(path[-1] + (moved.real, moved.imag))
        heading += STEP * obeyed.turn
    return np.array(path), np.array(commands[delay:])


def test_commands_are_in_the_body_frame():
    _, commands = drive((0.3, 0.4), heading=math.pi / 2)
    assert commands[-1] == pytest.approx((0.4, -0.3, 0.0))


def test_of_the_permitted_velocities_the_nearest_is_taken():
    """Among robots at the least distance, only the velocities that near none are permitted."""
    rng = np.random.default_rng(0)
    tried = (np.linspace(-1, 1, 201) + 1j * np.linspace(-1, 1, 201)[:, None]).ravel()
    for _ in range(50):
        bearings, wanted = np.exp(1j * rng.normal(0, 0.8, 4)), np.exp(1j * rng.uniform(0, 7))
        robots = {str(k): (0.5 * z.real, 0.5 * z.imag) for k, z in enumerate(bearings)}
        limiter = Limiter(SafetySettings(max_acceleration=100))
        for time in (0.0, STEP):
            command = limiter.step(time, (0, 0), 0.0, robots, (wanted.real, wanted.imag))
        permitted = tried[((tried[:, None] / bearings).real <= 1e-12).all(axis=1)]
        best = np.abs(permitted - wanted).min()
        assert abs(complex(*command[:2]) - wanted) == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("heading", [0.0, 2.0, -2.5])
def test_a_permitted_velocity_is_reached(base, heading):
    path, _ = drive((0.3, 0.4), heading=heading, base=base)
    assert (path[-1] - path[-2]) / STEP == pytest.approx((0.3, 0.4), abs=1e-3)


def test_speed_and_acceleration_are_limited():
    _, commands = drive((30.0, 40.0), max_speed=1.0, max_acceleration=0.5)
    speeds = np.hypot(commands[:, 0], commands[:, 1])
    assert speeds == pytest.approx(np.minimum(0.5 * STEP * np.arange(len(speeds)), 1.0))


def test_a_slow_rate_earns_its_acceleration_and_a_pause_does_not():
    def last_gain(*times):
        limiter = Limiter(SafetySettings(max_speed=9.0, max_acceleration=1.0))
        *_, before, last = (limiter.step(time, (0, 0), 0.0, {}, (9.0, 0.0)) for time in times)
        return last.forward - before.forward

    assert last_gain(0.0, 0.8, 1.6) == pytest.approx(0.8)
    assert last_gain(0.0, 0.1, 0.9) == pytest.approx(0.2)


def test_a_differential_base_never_slides_and_turns_within_its_limit():
    _, commands = drive((0.0, 1.0), base="differential", max_turn_rate=0.7)
    assert not commands[:, 1].any()
    assert commands[:, 2].max() == pytest.approx(0.7)


def test_a_longer_steering_length_turns_more_gently():
    turns = [
        drive((0.0, 0.1), base="differential", steering_length=length)[1][:, 2].max()
        for length in (0.2, 0.4)
    ]
    assert turns == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("base", BASES)
def test_it_brakes_smoothly_to_the_least_distance(base):
    path, commands = drive((9.0, 0.0), robots={"a": (5.0, 0.0)}, least_distance=0.8, base=base)
    assert path[:, 0].max() == pytest.approx(4.2, abs=1e-3)
    assert path[:, 0].max() <= 4.2
    assert np.abs(np.diff(commands[:, 0])).max() <= 2.0 * STEP + 1e-9


def test_a_slow_base_needs_its_reaction_time():
    def nearest(reaction_time):
        options = {"robots": {"a": (5.0, 0.0)}, "delay": 6, "reaction_time": reaction_time}
        return 5.0 - drive((9.0, 0.0), **options)[0][:, 0].max()

    assert nearest(0.2) < 0.45
    assert nearest(0.7) >= 0.5


@pytest.mark.parametrize("base", BASES)
def test_it_slides_past_a_robot_in_the_way(base):
    path, _ = drive((1.0, 0.0), robots={"a": (3.0, 0.2)}, base=base)
    assert np.hypot(*(path - (3.0, 0.2)).T).min() >= 0.5
    assert path[-1, 0] > 8.0


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("corner", [(-1.0, -3.0), (2.0, 4.0)])
def test_it_stays_in_the_area(base, corner):
    path, _ = drive(corner, seconds=30, area=(-1.0, 2.0, -3.0, 4.0), base=base)
    assert np.all((path >= (-1.0, -3.0)) & (path <= (2.0, 4.0)))
    assert path[-1] == pytest.approx(corner, abs=0.3)


def test_a_differential_base_at_a_wall_turns_until_it_can_drive_along_it():
    options = {"heading": 0.3, "area": (-9.0, 9.0, -9.0, 0.0), "base": "differential"}
    path, _ = drive((0.3, 0.1), seconds=5, **options)
    assert path[-1, 0] > 1.2
    assert path[:, 1].max() <= 1e-3


def test_outside_the_area_it_may_only_come_back():
    area = (0.0, 9.0, 0.0, 9.0)
    assert drive((-1.0, 0.0), start=(-1.0, 1.0), area=area)[0][-1] == pytest.approx((-1.0, 1.0))
    assert drive((0.2, 0.0), start=(-1.0, 1.0), area=area)[0][-1, 0] > 1.0


def test_a_robot_that_appears_too_near_to_brake_for_gets_a_stop():
    limiter = Limiter(SafetySettings())
    for k in range(20):
        command = limiter.step(k * STEP, (0, 0), 0.0, {}, (1.5, 0.0))
    assert command.forward == pytest.approx(1.5)
    assert limiter.step(2.0, (0, 0), 0.0, {"a": (0.6, 0.0)}, (1.5, 0.0)) == STOP


def test_a_robot_out_of_sight_is_an_obstacle_for_a_while():
    limiter = Limiter(SafetySettings())
    limiter.step(0.0, (0, 0), 0.0, {"a": (0.4, 0.0)}, (1.0, 0.0))
    assert limiter.step(1.9, (0, 0), 0.0, {"a": (math.nan, 0.0)}, (1.0, 0.0)) == STOP
    assert limiter.step(2.1, (0, 0), 0.0, {}, (1.0, 0.0)).forward > 0


@pytest.mark.parametrize("area", [(0.0, 1.0), (1.0, 0.0, 0.0, 1.0), (0.0, 1.0, 2.0, 2.0)])
def test_an_area_must_be_a_rectangle(area):
    with pytest.raises(InputError, match="area must be"):
        SafetySettings(area=area)
