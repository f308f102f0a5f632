import numpy as np
import pytest
from estimates import PERIOD, make_estimate, make_tracks

from mrn_inference import Estimate, Track, Tracks, infer
from mrn_inference.analysis.responses import observed_grid, responses
from mrn_inference.report import write_report

ESTIMATE = make_estimate()
TRACKS = make_tracks(ESTIMATE, steps=120)


def chase(model):
    """`b` follows a wandering `a` by a second-order or a bounded law, without noise."""
    times = PERIOD * np.arange(400)
    guide = np.column_stack([2 * np.sin(times / 2) + np.sin(1.3 * times), 2 * np.cos(times / 3)])
    guide_velocity = np.diff(guide, axis=0, prepend=guide[:1]) / PERIOD
    own, velocity = np.full_like(guide, (-5, 1)), np.zeros(2)
    for k in range(len(times) - 1):
        pull = guide[k] - own[k] - (5, 0)
        if model == "nonlinear":
            velocity = np.tanh(pull)
        else:
            velocity = velocity + PERIOD * (0.5 * pull + 0.8 * (guide_velocity[k] - velocity))
        own[k + 1] = own[k] + PERIOD * velocity
    return Tracks.from_arrays(times, np.stack([guide, own], axis=1), "ab")


def test_the_fitted_velocity_of_an_exact_row_is_the_observed_one():
    found = responses(ESTIMATE, observed_grid(ESTIMATE, TRACKS), ["a", "c", "stranger"])
    assert list(found) == ["a", "c"]
    for name, response in found.items():
        velocity = np.diff(TRACKS[name].xy, axis=0) / PERIOD
        assert response.observed[:-1] == pytest.approx(velocity)
        assert response.fitted[:-1] == pytest.approx(velocity)


@pytest.mark.parametrize(
    ("model", "what"), [("second-order", "acceleration"), ("nonlinear", "velocity")]
)
def test_another_law_is_rebuilt_from_the_json_and_drawn(tmp_path, model, what):
    tracks = chase(model)
    estimate = Estimate.from_json(infer(tracks, model=model).to_json())
    response = responses(estimate, observed_grid(estimate, tracks), "b")["b"]
    assert np.nanstd(response.observed - response.fitted) < 0.03 * np.nanstd(response.observed)
    write_report(tmp_path / "page.html", estimate, tracks)
    assert f"the {what} that its row gives it" in (tmp_path / "page.html").read_text("utf-8")


def test_unicycles_are_taken_at_their_controlled_point():
    facing_up = np.full(len(TRACKS["a"]), np.pi / 2)
    tracks = Tracks({"a": Track(TRACKS["a"].t, TRACKS["a"].xy, facing_up)})
    grid = observed_grid(make_estimate(settings={"lookahead": 0.2}), tracks)
    assert grid.xy[0] - TRACKS["a"].xy == pytest.approx(np.tile([0, 0.2], (120, 1)))
