import numpy as np
import pytest

from mrn_inference.probing.sensitivity import Response

GAIN = 0.7
GAINS = np.array([[0, 0, 0], [GAIN, 0, 0], [0, GAIN, 0]])
LENGTHS = 3.0 * np.abs(np.arange(3) - np.arange(3)[:, None])


def test_a_held_push_takes_the_followers_along_and_leaves_the_others():
    assert Response.of(1, GAINS, LENGTHS, 20.0).following == pytest.approx([0, 1, 1], abs=0.01)


def test_a_circling_push_informs_at_the_rate_that_the_frequency_response_gives():
    turn = 0.5
    short, long = (Response.of(0, GAINS, LENGTHS, s, turn).information(1, [0]) for s in (10, 20))
    sensitivity = 1j * turn / (1j * turn + GAIN) ** 2
    assert (long - short).item() / 10 == pytest.approx(abs(sensitivity) ** 2, rel=0.15)


def test_holding_a_push_for_longer_tells_no_more_of_a_lone_gain():
    short, long = (Response.of(0, GAINS, LENGTHS, s).information(1, [0]) for s in (10, 20))
    assert long == pytest.approx(short, rel=0.2)


def test_a_robot_that_is_pushed_tells_little_of_its_own_row():
    own, through_leader = (Response.of(j, GAINS, LENGTHS, 4.0).information(1, [0]) for j in (1, 0))
    assert 0 < own.item() < 0.2 * through_leader.item()
