import numpy as np
import pytest

from mrn_inference.probing.tracking import FormationTracker

SLOTS = {"a": 2 + 0j, "b": -1 + 2j, "c": -1 - 2j}
VELOCITY = 0.3 + 0.1j


def watch(tracker, seconds, *, noise=0.1, step=0.1, heard=1.0, moved=None, slots=SLOTS):
    random = np.random.default_rng(round(tracker.time))
    for time in tracker.time + step * np.arange(1, round(seconds / step) + 1):
        samples = {
            name: slot + (moved or {}).get(name, 0) + VELOCITY * time
            for name, slot in slots.items()
            if random.random() < heard
        }
        tracker.update(
            time, 0j, {n: z + complex(*random.normal(0, noise, 2)) for n, z in samples.items()}
        )
    return tracker


@pytest.mark.parametrize(
    ("noise", "step", "heard"), [(0.1, 0.1, 1), (0.4, 0.02, 1), (0.05, 0.8, 1), (0.1, 0.01, 0.1)]
)
def test_noise_velocity_and_slots_are_learned_at_any_rate(noise, step, heard):
    tracker = watch(FormationTracker(0.0, 0j), 60, noise=noise, step=step, heard=heard)
    assert tracker.noise == pytest.approx(noise, rel=0.15)
    assert abs(tracker.velocity - VELOCITY) < 0.01
    for name, slot in SLOTS.items():
        assert abs(tracker.slot(name) - slot - VELOCITY * tracker.time) < 0.15


def test_a_push_moves_a_member_but_not_its_slot():
    tracker = watch(watch(FormationTracker(0.0, 0j), 40), 6, moved={"a": 0.8j})
    assert abs(tracker.position("a") - tracker.slot("a") - 0.8j) < 0.2


def test_a_member_out_of_view_is_expected_at_its_slot():
    tracker = watch(
        watch(FormationTracker(0.0, 0j), 40), 60, slots={"a": SLOTS["a"], "b": SLOTS["b"]}
    )
    assert set(tracker.visible) == {"a", "b"}
    assert abs(tracker.position("c") - SLOTS["c"] - VELOCITY * tracker.time) < 0.15


def test_one_wild_sample_is_ignored_and_a_lasting_jump_is_believed():
    tracker = watch(watch(FormationTracker(0.0, 0j), 20), 0.1, moved={"a": 5})
    assert abs(tracker.position("a") - tracker.slot("a")) < 0.3
    watch(tracker, 0.2, moved={"a": 5})
    assert abs(tracker.position("a") - tracker.slot("a") - 5) < 0.4


def follow(path, seconds, parked=False):
    """A tracker that has watched a formation go along a path, which maps time to position."""
    tracker, random = FormationTracker(0.0, 0j), np.random.default_rng(0)
    for time in np.arange(0.1, seconds, 0.1):
        samples = {n: z + path(time) + random.normal(0, 0.002) for n, z in SLOTS.items()}
        tracker.update(time, 0j, samples | ({"parked": 5j} if parked else {}))
    return tracker


def test_the_frame_stops_within_seconds_of_the_formation():
    tracker = follow(lambda time: 0.3 * min(time, 40), 47)
    assert abs(tracker.velocity) < 0.01
    assert tracker.manoeuvring


def test_the_frame_turns_with_the_formation_and_not_with_a_robot_that_is_parked():
    tracker = follow(lambda time: 4 * np.exp(0.07j * time), 40, parked=True)
    assert tracker.turn == pytest.approx(0.07, rel=0.05)
    assert abs(tracker.velocity - 0.28j * np.exp(0.07j * tracker.time)) < 0.01
