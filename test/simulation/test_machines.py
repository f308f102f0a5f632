"""Each imperfection of real machines, against its equation."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mrn_inference.simulation import (
    OBSERVER,
    Event,
    Member,
    Scenario,
    Sensor,
    World,
    coast,
    load_scenario,
    random_scenario,
    save_scenario,
    truth,
)
from mrn_inference.simulation.laws import MemberLaw

QUIET = {"scatter": 0, "noise": 0, "sensor_range": None, "obstacle_range": 0}
ALONE = Scenario(robots={"a": Member((5, 0))}, speed=1, **QUIET)
PAIR = Scenario(robots={"a": Member((8, 0)), "b": Member((5, 0), {"a": 0.5})}, **QUIET)
SLOTS = np.array([[8.0, 0], [5, 0]])


def path(scenario):
    """(steps, members): the true positions, as complex numbers."""
    tracks = coast(scenario).actual()
    return np.column_stack([tracks[name].xy @ [1, 1j] for name in scenario.names])


def correlation(series, steps):
    return np.mean(series[steps:] * series[:-steps].conj()).real / np.mean(np.abs(series) ** 2)


@pytest.mark.parametrize("period", [0.02, 0.5])
def test_motor_lag_gives_the_step_response_of_a_first_order_system(period):
    moved = path(ALONE.replace(motor_lag=0.4, period=period, duration=2))[:, 0] - 5
    t = period * np.arange(len(moved))
    assert moved == pytest.approx(t - 0.4 * (1 - np.exp(-t / 0.4)))


def test_each_member_lags_by_its_true_lag_and_the_inference_robot_not_at_all():
    scenario = random_scenario(8, 1, motor_lag=0.15, motor_lag_spread=0.35)
    world = World(scenario, seed=7)
    start = world.positions
    world.step((1, 0), twists=np.tile([1.0, 0, 0], (8, 1)), seconds=20)
    lags = list(truth(scenario).details["motor_lags"].values())
    assert 20 - (world.positions - start)[:, 0] == pytest.approx(lags)
    assert 0.15 <= min(lags) < max(lags) - 0.1 < 0.4
    assert world.observer[0] == 20


def test_the_machine_seed_draws_lags_and_latencies_and_the_seed_does_not():
    scenario = load_scenario("real_machines")
    drawn = truth(scenario).details
    assert truth(scenario.replace(seed=3)).details == drawn
    other = truth(scenario.replace(machine_seed=3)).details
    assert all(other[key] != drawn[key] for key in ("motor_lags", "latencies"))
    latencies = [age for row in drawn["latencies"].values() for age in row.values()]
    assert len(set(latencies)) == len(truth(scenario).links)
    assert 0 <= min(latencies) < max(latencies) <= 0.15


def test_a_members_own_lag_and_latency_win_and_are_saved(tmp_path):
    own = replace(PAIR.robots["b"], motor_lag=0.0, latencies={"a": 0.7})
    scenario = PAIR.replace(robots={**PAIR.robots, "b": own}, motor_lag=0.2, latency=0.1)
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert truth(load_scenario(tmp_path / "saved.yaml")).details == {
        "motor_lags": {"a": 0.2, "b": 0.0},
        "latencies": {"a": {}, "b": {"a": 0.7}},
    }


def test_a_late_link_compares_an_old_position_with_the_followers_present_one():
    scenario = PAIR.replace(latency=0.23, speed=0, speed_swing=1, swing_period=5, duration=20)
    a, b = path(scenario).real.T
    t = 0.1 * np.arange(len(a))
    wanted = 0.5 * (np.interp(t - 0.23, t, a) - b - 3)
    assert np.diff(b) / 0.1 == pytest.approx(wanted[:-1])


def test_a_link_that_an_event_adds_is_late_too():
    robots = {**PAIR.robots, "c": Member((5, 3), {"a": 0.5}, latencies={"b": 2.0})}
    scenario = PAIR.replace(robots=robots, events=(Event(5.0, "c", {"b": 0.5}),), duration=60)
    end = path(scenario)[-1]
    trailing, stale = 0.3 / 0.5, 0.3 * 2.0
    assert end[2] - end[1] == pytest.approx(3j - trailing - stale, abs=1e-6)


def test_a_late_link_delays_the_neighbours_velocity_too():
    robots = {"a": Member((8, 0)), "b": Member((5, 0), {"a": 1e-9}, {"a": 1.0})}
    prompt = PAIR.replace(robots=robots, law="second-order", speed=0, speed_swing=0.3, duration=9)
    late = path(prompt.replace(latency=0.5))[:, 1]
    assert late[5:] == pytest.approx(path(prompt)[:-5, 1], abs=1e-6)
    assert abs(late[-1] - late[0]) > 0.5


@pytest.mark.parametrize("law", ["first-order", "tanh", "second-order"])
@pytest.mark.parametrize(
    "effect",
    [{"latency_spread": 0.3}, {"integral_rate": 0.05}, {"feed_forward": True, "latency": 0.2}],
)
def test_members_settle_in_their_slots(law, effect):
    scenario = load_scenario("leader_in_view").replace(law=law, damping=0.5, duration=200, **effect)
    end = path(scenario.replace(obstacle_range=0, period=0.2))[-1]
    slots = np.array([complex(*member.slot) for member in scenario.robots.values()])
    offsets = [complex(*xy) for xy in truth(scenario).steady_pattern.offsets.values()]
    assert end - end[0] == pytest.approx(slots - slots[0], abs=0.01)
    assert offsets == pytest.approx(slots - slots[0])


@pytest.mark.parametrize("effect", [{"law": "distance", "latency": 0.2}, {"dead_band": 0.4}])
def test_the_truth_claims_no_steady_pattern_that_does_not_come_about(effect):
    assert truth(PAIR.replace(**effect)).steady_pattern is None


@pytest.mark.parametrize(
    ("command", "moved"), [((0.02, 0.03), (0, 0)), ((0.03, 0.03), (0.03, 0.03))]
)
def test_a_dead_band_drops_slow_commands(command, moved):
    world = World(ALONE.replace(dead_band=0.04))
    world.step(twists=[[*command, 0]], seconds=1)
    assert world.positions[0] - (5, 0) == pytest.approx(moved)


@pytest.mark.parametrize("lag", [0, 0.2])
def test_acceleration_is_limited_in_size_whatever_its_direction(lag):
    scenario = ALONE.replace(max_acceleration=0.5, motor_lag=lag, direction=1, duration=5)
    velocities = np.diff(path(scenario)[:, 0]) / 0.1
    assert np.diff(velocities)[:15] / 0.1 == pytest.approx(0.5 * np.exp(1j))
    assert velocities[-1] == pytest.approx(np.exp(1j), abs=1e-3)


def test_integral_action_adds_the_integral_of_the_pull():
    a, b = path(PAIR.replace(integral_rate=0.1, speed=0, speed_swing=0.3, duration=20)).T
    pull = 0.5 * (a - b - 3)
    assert np.diff(b) / 0.1 == pytest.approx((pull + 0.1 * np.cumsum(0.1 * pull))[:-1])


@pytest.mark.parametrize("law", ["first-order", "second-order"])
def test_followers_that_are_told_the_velocity_keep_their_place_on_a_circle(law):
    circling = PAIR.replace(law=law, damping=0.5, turn_rate=0.08, duration=60)
    told, untold = (np.diff(path(circling.replace(feed_forward=f))) + 3 for f in (True, False))
    assert np.abs(told).max() < 0.01 < 0.4 < np.abs(untold).max()


def test_one_wind_carries_all_members():
    a, b = path(PAIR.replace(wind=0.08, wind_time=1, speed=0, period=0.5, duration=1000)).T
    gusts = np.diff(a) / 0.5
    assert a - b == pytest.approx(3)
    assert (gusts.real.std(), gusts.imag.std()) == pytest.approx((0.08, 0.08), rel=0.1)
    assert correlation(gusts, 2) == pytest.approx(1 / math.e, abs=0.07)


@pytest.mark.parametrize(("limit", "rate"), [(None, 3 * 0.8), (1.0, 1.0)])
def test_a_steering_body_drives_along_its_heading_and_turns_to_its_command(limit, rate):
    scenario = PAIR.replace(body="steering", speed=0, max_turn_rate=limit)
    twist = MemberLaw(scenario, "b").twist(0, {"a": (8, 0, 0), "b": (4.4, -0.8, 0)})
    assert twist == pytest.approx([0.5 * 0.6, 0, rate])


@pytest.mark.parametrize("body", ["steering", "unicycle"])
def test_headings_are_reported_unless_that_is_turned_off(body):
    scenario = ALONE.replace(body=body, direction=1, duration=1)
    assert coast(scenario).observed()["a"].heading == pytest.approx(1)
    silent = scenario.replace(report_headings=False)
    assert coast(silent).observed()["a"].heading is None
    assert not Sensor(silent).observe_headings([1.0]).any()


def test_the_filter_acts_after_the_noise():
    noisy = ALONE.replace(noise=0.1, body="steering", heading_noise=0.01, duration=5)
    raw, filtered = (coast(noisy.replace(pose_filter=T)).observed()["a"] for T in (0, 0.3))
    share = 1 - math.exp(-0.1 / 0.3)
    for x, y in ((raw.xy, filtered.xy), (raw.heading, filtered.heading)):
        assert np.diff(y, axis=0) == pytest.approx(share * (x[1:] - y[:-1]), abs=1e-5)


def test_the_filter_goes_by_the_stamps_and_starts_again_after_a_lost_pose():
    sensor = Sensor(PAIR.replace(pose_filter=2))
    sensor.observe(np.array([[8, 0], [math.nan, math.nan]]), (0, 0), 10.0)
    seen = sensor.observe(SLOTS + 1, (0, 0), 12.0)
    assert seen - SLOTS == pytest.approx(np.outer([1 - 1 / math.e, 1], [1, 1]))


def errors_of(sensor):
    """(frames, 2): the errors of the two observed positions, one frame a second."""
    return np.array([sensor.observe(SLOTS, (0, 0), t) - SLOTS for t in range(4000)]) @ [1, 1j]


def test_gps_drift_is_slow_and_differs_by_robot():
    a, b = errors_of(Sensor(PAIR.replace(gps_drift=0.08, gps_drift_time=3))).T
    assert (a.real.std(), b.imag.std()) == pytest.approx((0.08, 0.08), rel=0.1)
    assert correlation(a, 3) == pytest.approx(1 / math.e, abs=0.07)
    assert abs(np.corrcoef(a.real, b.real)[0, 1]) < 0.1


def test_the_observers_drift_is_slow_and_shifts_its_own_track_with_the_others():
    scenario = PAIR.replace(observer_drift=0.1, observer_drift_time=3, duration=5)
    a, _ = errors_of(Sensor(scenario)).T
    assert (a.real.std(), correlation(a, 3)) == pytest.approx((0.1, 1 / math.e), rel=0.15)
    recording = coast(scenario)
    seen, actual = recording.observed(), recording.actual()
    shift = seen[OBSERVER].xy - actual[OBSERVER].xy
    assert shift.all()
    for name in "ab":
        assert seen[name].xy - actual[name].xy == pytest.approx(shift)


def test_the_observers_yaw_drift_turns_all_that_it_sees_about_itself():
    sensor = Sensor(PAIR.replace(observer_yaw_drift=0.01, observer_yaw_drift_time=3))
    yaws = np.angle(8 + errors_of(sensor)[:, 0])
    assert (yaws.std(), correlation(yaws, 3)) == pytest.approx((0.01, 1 / math.e), rel=0.15)
    seen = sensor.observe(SLOTS, (1, 2)) @ [1, 1j]
    position, yaw = sensor.own_pose((1, 2), 0.0)
    assert seen - (1 + 2j) == pytest.approx((SLOTS @ [1, 1j] - (1 + 2j)) * np.exp(1j * yaw))
    assert (*position, *sensor.observe_headings([0.0])) == pytest.approx((1, 2, yaw))
    assert sensor.observe_one("b", SLOTS[1], (1, 2)) @ [1, 1j] == pytest.approx(seen[1])


def test_the_effects_leave_the_start_and_the_white_noise_of_a_seed_alone():
    plain = load_scenario("leader_in_view").replace(duration=5, disturbance=0.01)
    tiny = dict.fromkeys(("wind", "gps_drift", "observer_drift", "observer_yaw_drift"), 1e-9)
    before, after = (coast(s).observed()["r4"].xy for s in (plain, plain.replace(**tiny)))
    assert 0 < np.abs(after - before).max() < 1e-7


def test_members_with_controllers_of_their_own_move_as_the_whole_formation_does():
    scenario = load_scenario("real_machines").replace(integral_rate=0.1, body="steering", wind=0.05)
    whole, driven = World(scenario), World(scenario)
    laws = [MemberLaw(scenario, name) for name in scenario.names]
    for _ in range(40):
        poses = dict(zip(scenario.names, np.column_stack([driven.positions, driven.headings])))
        poses[OBSERVER] = (0, 0, 0)
        driven.step(twists=[law.twist(driven.time, poses) for law in laws])
        whole.step()
    assert driven.positions == pytest.approx(whole.positions)
