"""Steps of a position that are only a few times its noise."""

import numpy as np
import pytest
from faults import assert_untouched, changed
from formations import LINKS, formation, gains

from mrn_inference import infer
from mrn_inference.cleaning import clean

NOISE, SECONDS = 0.01, 120.0
SOUND = formation(SECONDS, noise=NOISE)
STARTS = {"a": (20, 70), "b": (11, 50, 90), "c": (30, 81), "d": (40, 100), "e": (60,)}


def reflections(t, name):
    """Off by 0.1 m for 4 s, in another direction each time."""
    starts = np.array(STARTS[name])
    during = (np.asarray(t)[..., None] > starts - 0.05) & (np.asarray(t)[..., None] < starts + 3.95)
    return during @ (0.1 * np.column_stack([np.cos(starts), np.sin(starts)]))


def with_errors(tracks, errors):
    for name in tracks:
        tracks = changed(tracks, lambda k, name=name: {"xy": k.xy + errors(k.t, name)}, [name])
    return tracks


def test_reflections_are_shifted_back():
    tracks = clean(with_errors(SOUND, reflections))
    assert len(tracks.warnings) == 1
    assert "were undone: 3 of b, 2 of a, 2 of c, 2 of d, 1 of e" in tracks.warnings[0]
    for name, track in tracks.items():
        kept = np.isin(SOUND[name].t, track.t)
        assert kept.mean() > 0.98
        np.testing.assert_allclose(track.xy, SOUND[name].xy[kept], atol=3 * NOISE)


def test_reflections_cost_no_link():
    assert gains(infer(with_errors(SOUND, reflections))) == pytest.approx(LINKS, rel=0.1)


def test_steps_that_the_robots_react_to_stay_in_the_tracks():
    """They steer by the same positions, so each step moves them as a shove would."""

    def shove(t, name):
        return (reflections(t + 0.1, name) - reflections(t, name)) / 0.1

    reacting = formation(SECONDS, noise=0.003, shove=shove, leader=lambda t: (0.1, 0))
    tracks = clean(reacting)
    assert not any("undone" in warning for warning in tracks.warnings)
    assert any("leap in small steps" in warning for warning in tracks.warnings)
    for name, track in tracks.items():
        np.testing.assert_array_equal(track.xy, reacting[name].xy)


def relocalised(t, name):
    return np.outer((t[:, None] > STARTS[name][:2]).sum(axis=1), [0.08, -0.1])


def test_no_fit_crosses_a_step_that_stays():
    tracks = with_errors(SOUND, relocalised)
    cuts = sorted((name, round(time)) for name, time in clean(tracks).breaks)
    assert cuts == sorted((name, start) for name, own in STARTS.items() for start in own[:2])
    assert gains(infer(tracks)) == pytest.approx(LINKS, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("disturbance", [0.0, 0.05])
def test_noise_and_disturbance_make_no_steps(seed, disturbance):
    assert_untouched(formation(300, seed=seed, noise=0.02, disturbance=disturbance))


def test_steps_are_found_far_from_the_origin():
    precise = with_errors(formation(SECONDS, noise=0.001), reflections)
    assert "were undone" in clean(changed(precise, lambda k: {"xy": k.xy + 5e6})).warnings[0]
