"""What shakes a robot beyond its law, and how that echoes through its neighbours."""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.models.base import Complexes
from mrn_inference.estimation.noise import robust_variance
from mrn_inference.tracks import Floats

_SCALES = np.exp(np.concatenate([np.arange(-3.0, -0.4, 0.2), np.arange(-0.4, 0.71, 0.05)]))[:, None]
_SHARES = np.append(0, 2.0 ** np.concatenate([np.arange(-5, -2, 0.25), np.arange(-2, 3.1, 0.125)]))

SIGNIFICANT = 2.0
"""A disturbance is believed once it lowers the loss, a -2 log likelihood, by this much."""


def split_residual(residuals: list[Floats], noise: Floats, shaking: Floats) -> tuple[float, float]:
    """The factors on observation noise and on disturbance that explain a residual's spectrum.

    A band that is louder than both allow is left unexplained, to count as misfit. No band can be
    much quieter than they say.

    Args:
        residuals: the wave packets of each band.
        noise: (bands,) the variance that the measured noise gives a packet.
        shaking: (bands,) the variance that a unit of disturbance gives it.
    """
    bands = [b for b, packets in enumerate(residuals) if packets.size >= 8]
    if not bands:
        return 1.0, 0.0
    noise, shaking = noise[bands], shaking[bands]
    found = np.array([robust_variance(residuals[b]) for b in bands]) + 1e-3 * noise
    # The noise model itself is good to a few percent.
    samples = 1 / np.array([1.2 / residuals[b].size + 0.002 for b in bands])
    levels = _SHARES * (found / shaking).min()
    ratios = found / (_SCALES[..., None] * noise + levels[:, None] * shaking)
    deviance = samples * (ratios - 1 - np.log(ratios))
    loss = np.where(ratios > 1, 12 * np.log1p(deviance / 12), deviance).sum(axis=-1)
    loss += 4 * np.log1p((np.log(_SCALES) / 0.08) ** 2 / 4) + SIGNIFICANT * (levels > 0)
    best_scale, best_level = np.unravel_index(loss.argmin(), loss.shape)
    return float(_SCALES[best_scale, 0]), float(levels[best_level])


def echo(responses: Complexes, transfers: Complexes) -> Floats:
    """(frequencies, columns, columns): what a unit of disturbance adds that is no evidence.

    A disturbance moves the robot, and those that follow it, so it is in the terms as well as in
    the residual. Left in, that correlation would pass for links.

    Args:
        responses: (robots, frequencies, columns) of the row's columns to each robot's position.
        transfers: (frequencies, robots, robots) of each robot's residual to the positions.
    """
    motion = np.linalg.inv(transfers)[:, :, 0]
    beyond = np.einsum("kr,rkp->kp", motion, responses).real
    beyond[:, 0] -= 1
    result = np.zeros((*beyond.shape, beyond.shape[1]))
    result[:, 0] = beyond
    return result + result.transpose(0, 2, 1)
