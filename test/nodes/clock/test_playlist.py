"""A recording as a stream of samples."""

import numpy as np
import pytest

from mrn_inference import Tracks
from mrn_inference.nodes.clock.playlist import Playlist


def test_negative_stamps_are_shifted_and_a_long_silence_is_skipped():
    playlist = Playlist(Tracks.from_arrays([-2.5, -2.4, 9000], np.ones((3, 1, 2))))
    played = [[row[1] for row in playlist.advance(0.5)] for _ in range(3)]
    assert played == [[0.5], [pytest.approx(0.6)], [9003]]
    assert playlist.ended
