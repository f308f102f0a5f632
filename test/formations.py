"""A second, minimal simulator, so that the estimator is not tested against its sibling alone."""

import numpy as np

from mrn_inference import Tracks

SLOTS = {"a": (0, 0), "b": (-2.5, 1.5), "c": (-2.5, -1.5), "d": (-5, 0), "e": (-7.6, 0.4)}
LINKS = {("b", "a"): 0.6, ("c", "a"): 0.4, ("d", "b"): 0.5, ("d", "c"): 0.25, ("e", "d"): 0.7}


def wandering(t):
    return 0.3 + 0.4 * np.sin(0.5 * t) + 0.2 * np.sin(1.3 * t), 0.4 * np.cos(0.37 * t + 1)


def cruising(t):
    return 0.3, 0.1


def formation(
    seconds=60.0,
    *,
    seed=0,
    links=lambda t: LINKS,
    leader=wandering,
    noise=0.005,
    scatter=0.6,
    period=0.1,
    disturbance=0.0,
    late_steps=0,
    shove=lambda t, name: (0, 0),
):
    """Five robots that `a` leads. `links` and `leader` are functions of time."""
    random, names = np.random.default_rng(seed), list(SLOTS)
    slots = np.array(list(SLOTS.values()), dtype=float)
    times = period * np.arange(round(seconds / period))
    path = [slots + random.uniform(-scatter, scatter, slots.shape)]
    for t in times[:-1]:
        offsets = dict(zip(names, path[max(len(path) - 1 - late_steps, 0)] - slots))
        velocity = np.array([shove(t, name) for name in names], dtype=float)
        velocity[0] += leader(t)
        for (robot, other), gain in links(t).items():
            velocity[names.index(robot)] += gain * (offsets[other] - offsets[robot])
        shaking = random.normal(0, disturbance * period**0.5, slots.shape)
        path.append(path[-1] + period * velocity + shaking)
    seen = np.array(path) + np.reshape(noise, (-1, 1)) * random.normal(size=np.shape(path))
    return Tracks.from_arrays(times, seen, names)


def gains(estimate):
    """Of the confirmed links."""
    return {(link.robot, link.follows): link.gain for link in estimate.confirmed}


def during(tracks, start, stop):
    return Tracks(
        {n: track.take((start <= track.t) & (track.t < stop)) for n, track in tracks.items()}
    )


def without(tracks, name):
    return Tracks({other: track for other, track in tracks.items() if other != name})
