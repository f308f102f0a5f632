"""Who follows whom, as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mrn_inference.simulation.plane import Points
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.tracks import Floats


@dataclass(frozen=True)
class LinkTable:
    """Every member's links as (n, most links) arrays, padded with gains of zero on itself."""

    others: NDArray[np.intp]
    gains: Floats
    velocity_gains: Floats
    latencies: Floats

    @classmethod
    def at(cls, scenario: Scenario, time: float) -> LinkTable:
        """The links that hold at `time`."""
        members = scenario.members_at(time)
        index = {name: i for i, name in enumerate(members)}
        shape = len(members), max(len(member.follows) for member in members.values())
        table = cls(np.indices(shape)[0], np.zeros(shape), np.zeros(shape), np.zeros(shape))
        for i, (name, member) in enumerate(members.items()):
            for k, (other, gain) in enumerate(member.follows.items()):
                table.others[i, k], table.gains[i, k] = index[other], gain
                table.velocity_gains[i, k] = scenario.velocity_gain(member, other)
                table.latencies[i, k] = scenario.latency_of(name, other)
        return table

    def differences(self, values: Points) -> Points:
        """For each link, the value of the one followed less that of the follower."""
        return values[..., self.others] - values[..., None]

    def linked(self, index: int) -> NDArray[np.intp]:
        """The members that this one follows or is followed by."""
        followers = np.flatnonzero((self.others == index).any(axis=1))
        return np.setdiff1d(np.append(self.others[index], followers), index)

    def laplacian(self) -> sparse.csr_matrix:
        """L, (n, n), in 1/s."""
        count, width = self.others.shape
        where = np.repeat(np.arange(count), width), self.others.ravel()
        adjacency = sparse.csr_matrix((self.gains.ravel(), where), shape=(count, count))
        return sparse.diags(self.gains.sum(axis=1)).tocsr() - adjacency
