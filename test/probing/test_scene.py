import numpy as np
import pytest

from mrn_inference.probing.scene import Scene

HOMES = {"a": 2 + 0j, "b": -1 + 2j, "c": -1 - 2j}
VELOCITY = 0.3 + 0.1j


def watch(scene, seconds, *, noise=0.1, step=0.1, heard=1.0, moved=None, homes=HOMES):
    random = np.random.default_rng(round(scene.time))
    for time in scene.time + step * np.arange(1, round(seconds / step) + 1):
        samples = {
            name: home + (moved or {}).get(name, 0) + VELOCITY * time
            for name, home in homes.items()
            if random.random() < heard
        }
        scene.update(
            time, 0j, {n: z + complex(*random.normal(0, noise, 2)) for n, z in samples.items()}
        )
    return scene


@pytest.mark.parametrize(
    ("noise", "step", "heard"), [(0.1, 0.1, 1), (0.4, 0.02, 1), (0.05, 0.8, 1), (0.1, 0.01, 0.1)]
)
def test_noise_velocity_and_homes_are_learned_at_any_rate(noise, step, heard):
    scene = watch(Scene(0.0, 0j), 60, noise=noise, step=step, heard=heard)
    assert scene.noise == pytest.approx(noise, rel=0.15)
    assert abs(scene.velocity - VELOCITY) < 0.01
    for name, home in HOMES.items():
        assert abs(scene.home(name) - home - VELOCITY * scene.time) < 0.15


def test_a_push_moves_a_member_but_not_its_home():
    scene = watch(watch(Scene(0.0, 0j), 40), 6, moved={"a": 0.8j})
    assert abs(scene.position("a") - scene.home("a") - 0.8j) < 0.2


def test_a_member_out_of_view_is_expected_at_its_home():
    scene = watch(watch(Scene(0.0, 0j), 40), 60, homes={"a": HOMES["a"], "b": HOMES["b"]})
    assert set(scene.visible) == {"a", "b"}
    assert abs(scene.position("c") - HOMES["c"] - VELOCITY * scene.time) < 0.15


def test_one_wild_sample_is_ignored_and_a_lasting_jump_is_believed():
    scene = watch(watch(Scene(0.0, 0j), 20), 0.1, moved={"a": 5})
    assert abs(scene.position("a") - scene.home("a")) < 0.3
    watch(scene, 0.2, moved={"a": 5})
    assert abs(scene.position("a") - scene.home("a") - 5) < 0.4
