"""What release 29d935e wrote opens whole, and its checkpoints resume. See 29d935e/README.md."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from live import gains

from mrn_inference import Estimate, InferenceSettings, Tracks, infer, read_tracks
from mrn_inference.nodes import checkpoint
from mrn_inference.simulation import OBSERVER, Event, Member, load_scenario, record

FOLDER = Path(__file__).with_name("29d935e")
MODELS = ["first-order", "second-order", "nonlinear"]
TRUTH = {("r2", "r1"): 0.6, ("r3", "r1"): 0.4, ("r3", "r2"): 0.25}
SAVED = 154.95  # s; the checkpoints hold the samples before this time


def assert_holds(new, old, where="the file"):
    """Everything in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), where
        for key in old:
            assert_holds(new[key], old[key], f"{where}: {key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, pair in enumerate(zip(new, old)):
            assert_holds(*pair, f"{where}: {index}")
    else:
        assert new == old, where


def stored(model=""):
    return Estimate.from_json((FOLDER / model / "estimate.json").read_text())


def settings(model):
    return InferenceSettings(model=model, horizon=60, observer=OBSERVER, sensor_range=9)


def resume(model):
    return checkpoint.resume(FOLDER / model / "checkpoint.npz", settings(model))


def unfolded(model, start=0.0, stop=np.inf):
    tracks = read_tracks(FOLDER / model / "unfolded.csv.gz")
    return Tracks({name: t.take((t.t > start) & (t.t < stop)) for name, t in tracks.items()})


def doubt(estimate):
    """The widths of the confirmed links' intervals, added up."""
    return sum(link.interval[1] - link.interval[0] for link in estimate.confirmed)


@pytest.mark.parametrize("model", ["", *MODELS], ids=["of the bag", *MODELS])
def test_an_estimate_opens_with_every_value(model):
    estimate = stored(model)
    written = json.loads((FOLDER / model / "estimate.json").read_text())
    del written["version"]
    assert_holds(json.loads(estimate.to_json()), written)
    assert gains(estimate) == pytest.approx(TRUTH, rel=0.03)


def test_the_scenario_means_what_it_meant():
    scenario = load_scenario(FOLDER / "scenario.yaml")
    assert_holds(scenario.to_mapping(), json.loads((FOLDER / "scenario_in_full.json").read_text()))
    assert scenario.robots == {
        "r1": Member((2.8, 0.0)),
        "r2": Member((0.6, 2.0), {"r1": 0.6}),
        "r3": Member((0.6, -2.0), {"r1": 0.4, "r2": 0.25}),
    }
    assert scenario.events == (Event(100.0, "r3", {"r1": 0.5}),)
    assert (scenario.probing.max_speed, scenario.inference.negligible_share) == (0.9, 0.1)
    estimate = infer(record(scenario, quiet=2.0).observed(), scenario.inference)
    assert gains(estimate) == pytest.approx(TRUTH, rel=0.03)


def test_the_bag_opens_with_every_pose_and_gives_the_same_links():
    tracks, before = read_tracks(FOLDER / "run.mcap"), stored()
    assert set(tracks) == {"r1", "r2", "r3", OBSERVER} and not tracks.warnings
    for track in tracks.values():
        assert track.t == pytest.approx(np.arange(401) / 10)
    for name, robot in before.robots.items():
        assert tracks[name].xy[-1] == pytest.approx(robot.position, abs=0.03)
    estimate = infer(tracks, InferenceSettings.from_mapping(before.settings))
    assert gains(estimate) == pytest.approx(gains(before), rel=0.02)


@pytest.mark.parametrize("model", MODELS)
def test_a_checkpoint_resumes_with_links_that_only_its_folded_evidence_shows(model):
    assert not infer(unfolded(model, stop=SAVED), settings(model)).confirmed
    estimate, before = resume(model).estimate(), stored(model)
    assert gains(estimate) == pytest.approx(gains(before), rel=0.02)
    assert 1 / 1.5 < doubt(estimate) / doubt(before) < 1.5
    assert estimate.span == pytest.approx(before.span)
    assert {name: robot.status for name, robot in estimate.robots.items()} == dict.fromkeys(
        before.robots, "resolved"
    )
    assert estimate.obstacle_range == pytest.approx(before.obstacle_range, rel=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_a_resumed_estimator_adds_new_evidence_to_the_old_and_saves_both(model, tmp_path):
    estimator = resume(model)
    before = estimator.estimate()
    estimator.add(unfolded(model, start=SAVED))
    after = estimator.estimate()
    assert gains(after) == pytest.approx(TRUTH, rel=0.03)
    assert after.span == pytest.approx((0, 259.9)) and not after.changes
    without_the_old = infer(unfolded(model), settings(model))
    assert doubt(after) < 0.95 * min(doubt(before), doubt(without_the_old))

    checkpoint.save(estimator, tmp_path / "again.npz")
    again = checkpoint.resume(tmp_path / "again.npz", settings(model)).estimate()
    assert gains(again) == pytest.approx(gains(after))
    assert doubt(again) == pytest.approx(doubt(after))


def test_the_node_publishes_what_a_checkpoint_had_learned(graph, tmp_path):
    from mrn_inference.nodes.estimator import EstimatorNode

    file = shutil.copy(FOLDER / "first-order" / "checkpoint.npz", tmp_path)
    graph.add(EstimatorNode, checkpoint=str(file), horizon=60, sensor_range=9)
    assert gains(graph.estimate()) == pytest.approx(gains(stored("first-order")), rel=0.02)
