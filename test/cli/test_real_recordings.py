"""`infer` on recordings that this project's simulator did not make."""

import pytest

from benchmarks.real_recordings import PASSIVE, PROBED, ROBOTARIUM, TURTLES
from mrn_inference import Estimate
from mrn_inference.cli import main


@pytest.fixture
def infer(recordings, capsys):
    def estimate_of(case):
        assert main(case.words(recordings)) == 0
        return Estimate.from_json(capsys.readouterr().out)

    return estimate_of


def test_eleven_probed_robots(infer, recordings):
    estimate = infer(PROBED)
    score = PROBED.score(recordings, estimate)
    assert {"r7", "r8", "r9"} <= set(estimate.rows)
    assert score.exact
    assert score.error <= 0.07


def test_eleven_robots_left_alone_give_nothing_false(infer, recordings):
    estimate = infer(PASSIVE)
    score = PASSIVE.score(recordings, estimate)
    assert score.true
    assert not score.false
    assert not score.ruled_out


def test_unicycles_from_the_robotarium(infer, recordings):
    score = ROBOTARIUM.score(recordings, infer(ROBOTARIUM))
    assert len(score.true) == 7
    assert score.exact
    assert score.error <= 0.05


def test_one_turtle_follows_the_other(infer):
    estimate = infer(TURTLES)
    (link,) = (link for link in estimate.links if link.robot == "turtle2")
    assert link.follows == "turtle1"
    assert 0.35 <= link.gain <= 0.6
    assert [link for link in estimate.confirmed if link.robot == "turtle1"] == []
    # turtle2 starts late, while it is farthest away. That is no link beyond its range.
    assert estimate.interaction_range.upper is None
