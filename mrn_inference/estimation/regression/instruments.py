"""Pushes as instruments: the part of the motion that they caused, and the rest.

With P the projection onto the pushes' filtered histories, `P X` holds the response to them and
little else, so its evidence stays valid whatever else moves the robots or their poses. That is
the limited-information maximum likelihood of Anderson and Rubin. `(I - P) X` is judged as any
recording without pushes is, and the two add up.
"""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.tracks import Floats

FAINT = 1e-3
"""A direction of the instruments with less than this share of the strongest one's power is idle."""

MOST_SHARE = 0.4
"""Instruments may take up this share of a band's samples. More would fit its noise as well."""


def split_evidence(
    bands: list[Floats], instruments: list[Floats], noise: Floats, worth: Floats, shares: Floats
) -> tuple[Evidence, Evidence | None]:
    """The evidence of all motion, and that of the pushes alone; None without any.

    Args:
        bands: for each, the (packets, axes, columns) wave packets of the columns.
        instruments: likewise, of the instruments.
        noise: with `worth` and `shares`, as for `Evidence.gather`.
    """
    if not instruments[0].shape[-1]:
        return Evidence.gather(bands, noise, worth, shares), None
    caused, rest, left = [], [], np.ones(len(bands))
    for b, (packets, pushes) in enumerate(zip(bands, instruments)):
        columns, pushes = (
            packets.reshape(-1, packets.shape[-1]),
            pushes.reshape(-1, pushes.shape[-1]),
        )
        powers, vectors = np.linalg.eigh(pushes.T @ pushes)
        count = min(int(np.sum(powers > FAINT * powers[-1])), int(MOST_SHARE * len(pushes)))
        basis = pushes @ (vectors[:, ::-1][:, :count] / np.sqrt(powers[::-1][:count]))
        left[b] = 1 - count / max(len(pushes), 1)
        caused.append(basis.T @ columns)
        rest.append((columns - basis @ caused[-1]) / np.sqrt(left[b]))
    pushed = Evidence.gather(caused, noise, worth, shares)
    return pushed + Evidence.gather(rest, noise, worth * left, shares), pushed
