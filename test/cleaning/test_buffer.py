import numpy as np
from faults import assert_same, changed, formation

from mrn_inference.cleaning import clean
from mrn_inference.cleaning.buffer import PoseBuffer
from mrn_inference.tracks import Track, Tracks

SOUND = formation(samples=100)


def feed(buffer, tracks, every=7):
    """What a node would hold after draining now and then, and how often it started afresh."""
    held, restarts = {}, 0
    count = max(map(len, tracks.values()))
    for index in range(count):
        for robot, track in tracks.items():
            if index < len(track):
                buffer.append(robot, track.t[index], *track.xy[index])
        if index % every == 0 or index == count - 1:
            new, restarted = buffer.drain()
            held, restarts = ({} if restarted else held), restarts + restarted
            for robot, track in new.items():
                held[robot] = Track.join([held[robot], track]) if robot in held else track
    return Tracks(held), restarts


def test_each_loop_is_one_fresh_start():
    held, restarts = feed(PoseBuffer(), changed(SOUND, lambda k: Track.join([k, k, k])))
    assert restarts == 2
    assert_same(held, SOUND)


def test_a_lone_robot_loops_too():
    one = Tracks({"r1": SOUND["r1"]})
    held, restarts = feed(PoseBuffer(), changed(one, lambda k: Track.join([k, k])))
    assert restarts == 1
    assert_same(held, one)


def test_a_late_message_is_no_fresh_start_and_is_not_lost():
    held, restarts = feed(
        PoseBuffer(), changed(SOUND, lambda k: k.take(np.r_[:20, 21:70, 20, 70:100]))
    )
    assert restarts == 0
    assert_same(clean(held), SOUND)


def test_one_wild_stamp_for_all_is_no_fresh_start():
    wild = changed(SOUND, lambda k: {"t": np.where(np.arange(100) == 50, 1.7e9, k.t)})
    held, restarts = feed(PoseBuffer(), wild)
    assert restarts == 0
    assert_same(held, wild)


def test_one_clock_that_is_set_back_is_no_fresh_start():
    tracks = changed(formation(samples=300), lambda k: {"t": k.t - 100 * (k.t > 5)}, ["r2"])
    held, restarts = feed(PoseBuffer(), tracks)
    assert restarts == 0
    assert_same(held, tracks)


def test_zero_stamps_pass_with_their_receive_times():
    buffer = PoseBuffer()
    for index in range(20):
        buffer.append("r1", 0.0, index, 1.0, received=100.0 + index)
    assert clean(buffer.drain()[0])["r1"].t.tolist() == list(range(100, 120))


def test_a_full_buffer_counts_what_it_drops():
    buffer = PoseBuffer(capacity=10)
    for index in range(15):
        buffer.append("r1", index, 0.0, 0.0)
    assert (len(buffer.drain()[0]["r1"]), buffer.dropped) == (10, {"r1": 5})
    buffer.append("r1", 15, 0.0, 0.0)
    assert buffer.drain()[0]["r1"].t.tolist() == [15]
