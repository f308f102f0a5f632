"""Whatever is observed and whatever is wanted, no command breaks a limit."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from limits import broken_limits

from mrn_inference.probing import Policy, ProbingSettings
from mrn_inference.probing.pilot import Pilot
from mrn_inference.probing.safety import MEMORY, STOP, Limiter, is_sane
from mrn_inference.probing.watchdog import Moment, Watchdog
from mrn_inference.simulation import World, load_scenario

pytestmark = [pytest.mark.deployment, pytest.mark.filterwarnings("error::RuntimeWarning")]

near = st.floats(-3, 3)
number = st.one_of(near, near, near, st.floats())
point = st.tuples(number, number)
limits = st.builds(
    ProbingSettings,
    base=st.sampled_from(["holonomic", "differential"]),
    max_speed=st.floats(0.05, 5),
    max_acceleration=st.floats(0.1, 20),
    least_distance=st.floats(0, 2),
    area=st.sampled_from([None, (-2.0, 2.0, -1.0, 3.0)]),
    reaction_time=st.floats(0.01, 1),
    max_turn_rate=st.floats(0.1, 5),
)
situation = st.tuples(
    st.floats(0, 0.5),
    st.tuples(number, number, number),
    st.dictionaries(st.sampled_from("abcde"), point),
    point,
    st.integers(1, 8),
)


@settings(max_examples=100, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(limits, st.lists(situation, min_size=3, max_size=12))
def test_the_limiter_keeps_every_limit(limits, situations):
    limiter, time, before, seen = Limiter(limits), 0.0, STOP, {}
    for elapsed, pose, observed, wanted, repeats in situations:
        for _ in range(repeats):
            time += elapsed
            seen |= {name: (time, xy) for name, xy in observed.items() if is_sane(*xy)}
            robots = [xy for at, xy in seen.values() if time - at < MEMORY]
            command = limiter.step(time, pose[:2], pose[2], observed, wanted)
            assert not broken_limits(limits, command, before, elapsed, pose, robots)
            before = command


def spoil(rng, xy):
    """Mostly a noisy position; now and then NaN, infinity, a jump or an absurd value."""
    if rng.random() > 0.03:
        return xy + rng.normal(0, 0.05, 2)
    return xy + rng.choice([math.nan, math.inf, 1e300, 1e8, 30.0, 3.0, -1.0], 2)


@pytest.mark.parametrize(("base", "seed"), [("holonomic", 0), ("differential", 1)])
def test_the_limits_hold_in_every_phase_of_probing(base, seed):
    area = (-6.0, 200.0, -2.5, 6.0)
    scenario = load_scenario("eleven").replace(
        probing={"base": base, "area": area, "max_speed": 1.0, "patience": 10.0}
    )
    limits, step, timeout = scenario.probing, scenario.period, 0.35
    rng, world, policy = np.random.default_rng(seed), World(scenario, seed), Policy(limits)
    watchdog = Watchdog(timeout, limits)
    pilot = Pilot(lambda time, xy, _, seen: policy.step(time, xy, seen), limits, watchdog)
    pilot.enable(True)
    before, seen, phases, silent_until = STOP, {}, set(), {"own": 0.0, "others": 0.0}
    heard = dict(silent_until)
    while not {"follow", "travel", "push", "retreat"} <= phases:
        time = world.time
        assert time < 600, phases
        now = Moment(time, time)
        if rng.random() < 0.005:
            silent_until[rng.choice(["own", "others"])] = time + rng.uniform(0, 3)
        if time >= silent_until["own"]:
            watchdog.locate(now, time, *spoil(rng, world.observer), world.observer_heading)
            heard["own"] = time
        if time >= silent_until["others"]:
            for name, true in zip(world.names, world.positions):
                pilot.observe(now, name, time, *(xy := spoil(rng, true)))
                if is_sane(*xy):
                    seen[name] = (time, xy)
            heard["others"] = time

        if watchdog.motion.fault:
            pilot.enable(True)
        command = pilot.command(now)
        robots = [xy for at, xy in seen.values() if time - at < MEMORY]
        assert not broken_limits(limits, command, before, step, watchdog.pose, robots)
        assert command == STOP or time - min(heard.values()) <= timeout
        if command != STOP:
            phases.add(policy.phase)
        world.step(before := command)
