"""The faults of motion capture and odometry, put into sound tracks."""

import dataclasses

import numpy as np
from scipy.spatial.transform import Rotation

from mrn_inference.cleaning import clean
from mrn_inference.tracks import Track, Tracks

DAY = 86400.0


def formation(seed=0, robots=4, samples=600, period=0.1, noise=0.05):
    """Robots 3 m apart that travel along x and sway."""
    rng = np.random.default_rng(seed)
    t = period * np.arange(samples)
    sway = 0.5 * np.sin(t[:, None, None] / 2 + rng.uniform(0, 7, (robots, 2)))
    slots = np.column_stack([5 + 3 * np.arange(robots), 4 + np.arange(robots) % 2])
    xy = slots + sway + t[:, None, None] * [0.3, 0] + rng.normal(0, noise, sway.shape)
    return Tracks.from_arrays(t, xy)


def flying(tracks, noise=0.005):
    """The robots hold different heights, and rise and sink by themselves."""
    rng = np.random.default_rng(0)

    def lift(track):
        wave = 0.4 * np.sin(0.8 * track.t + rng.uniform(0, 7))
        return {"z": rng.uniform(1, 3) + wave + rng.normal(0, noise, len(track))}

    return changed(tracks, lift)


def changed(tracks, change, robots=None):
    """`change` takes a track, and gives a track or the fields to replace."""
    result = dict(tracks)
    for robot in robots or tracks:
        new = change(tracks[robot])
        result[robot] = dataclasses.replace(tracks[robot], **new) if isinstance(new, dict) else new
    return Tracks(result)


def zero_stamps(tracks, rng):
    return changed(tracks, lambda k: {"t": 0 * k.t, "received": k.t})


def repeated_stamps(tracks, rng):
    return changed(tracks, lambda k: k.take(np.repeat(np.arange(len(k)), 1 + _some(k, rng, 0.02))))


def late_message(tracks, rng):
    def delay(track):
        order = np.arange(len(track), dtype=float)
        order[len(track) // 3] += 40.5
        return track.take(np.argsort(order))

    return changed(tracks, delay)


def shuffled(tracks, rng):
    return changed(tracks, lambda k: k.take(rng.permutation(len(k))))


def looped(tracks, rng):
    return changed(tracks, lambda k: Track.join([k, k, k.take(slice(len(k) // 2))]))


def bursts(tracks, rng):
    """Frames are held back, and then stamped 0.1 ms apart as they arrive together."""

    def bunch(track):
        ends = np.flatnonzero(np.r_[_some(track, rng, 0.35)[:-1] | (np.diff(track.t) > 0.15), True])
        last = ends[np.searchsorted(ends, np.arange(len(track)))]
        return {"t": track.t[last] - 1e-4 * (last - np.arange(len(track)))}

    return changed(tracks, bunch)


def jitter(tracks, rng):
    return changed(tracks, lambda k: {"t": k.t + rng.uniform(-0.005, 0.005, len(k))})


def occluded_as(kind):
    def occlude(tracks, rng):
        def hide(track):
            xy = track.xy.copy()
            for start in hidden_starts(track):
                xy[start : start + 20] = {"nan": np.nan, "zero": 0, "last": xy[start - 1]}[kind]
            return {"xy": xy}

        return changed(tracks, hide)

    return occlude


def hidden_starts(track):
    return range(150 + len(track) % 37, len(track) - 30, 400)


def nan_orientation(tracks, rng):
    return changed(tracks, lambda k: {"heading": np.full(len(k), np.nan)})


def outliers(tracks, rng):
    def scatter(track):
        turn = np.exp(2j * np.pi * rng.random(len(track)))
        off = _some(track, rng, 0.01) * rng.uniform(2, 10, len(track)) * turn
        return {"xy": track.xy + np.column_stack([off.real, off.imag])}

    return changed(tracks, scatter)


def swapped(tracks, robots, start, stop=np.inf):
    """From `start` to `stop`, each of the robots gets the samples of the next."""
    result = dict(tracks)
    for robot, other in zip(robots, [*robots[1:], robots[0]]):
        own, foreign = tracks[robot], tracks[other]
        during = (foreign.t >= start) & (foreign.t < stop)
        parts = [own.take(own.t < start), foreign.take(during), own.take(own.t >= stop)]
        result[robot] = Track.join(parts)
    return Tracks(result)


def renamed(tracks, robot, name, time, gap=0.0):
    """A robot is lost at `time`, and is back `gap` seconds later under another name."""
    own = tracks[robot]
    return Tracks({**tracks, robot: own.take(own.t < time), name: own.take(own.t >= time + gap)})


def in_view(tracks, centre, radius):
    """What is seen within `radius` of the (samples, 2) way of an observer, which is `scout`."""
    seen = {r: own.take(np.hypot(*(own.xy - centre).T) < radius) for r, own in tracks.items()}
    scout = Track(next(iter(tracks.values())).t, centre)
    return Tracks({r: own for r, own in seen.items() if len(own)} | {"scout": scout})


def tilted(tracks, degrees):
    """As a camera 4 m up sees them, which is turned about a slanted axis in the floor."""
    turn = Rotation.from_rotvec(np.radians(degrees) * np.array([0.6, 0.8, 0]))
    rng = np.random.default_rng(2)

    def seen(track):
        z = rng.normal(0, 0.005, len(track)) if track.z is None else track.z
        points, heading = turn.apply(np.column_stack([track.xy, z - 4])), track.heading
        if heading is not None:
            x, y, _ = turn.apply(np.column_stack([np.cos(heading), np.sin(heading), 0 * z])).T
            heading = np.arctan2(y, x)
        return {"xy": points[:, :2], "z": points[:, 2], "heading": heading}

    return changed(tracks, seen)


def utm_and_epoch(tracks, rng):
    return changed(tracks, lambda k: {"t": k.t + 1.7e9, "xy": np.add(k.xy, [691_000, 5_334_000])})


def lost(tracks, rng):
    return changed(tracks, lambda k: k.take(~_some(k, rng, 0.2)))


def own_origins(tracks, rng):
    return changed(tracks, lambda k: {"xy": k.xy - k.xy[0]})


def assert_same(actual, expected, seconds=1e-9, metres=0.0):
    assert set(actual) == set(expected)
    for robot, track in expected.items():
        np.testing.assert_allclose(actual[robot].t, track.t, rtol=0, atol=seconds, err_msg=robot)
        np.testing.assert_allclose(actual[robot].xy, track.xy, rtol=0, atol=metres, err_msg=robot)
        if track.z is not None:
            np.testing.assert_allclose(actual[robot].z, track.z, rtol=0, atol=metres, err_msg=robot)


def assert_untouched(tracks, observer=None):
    result = clean(tracks, observer)
    assert (result.warnings, result.breaks, result.shared_frame) == ((), (), True)
    assert_same(result, tracks)


def _some(track, rng, share):
    return rng.random(len(track)) < share
