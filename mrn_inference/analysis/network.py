"""What the links say about the formation as a whole: degrees, influence and commanded shape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from mrn_inference.estimate import Estimate, Pair


def describe(estimate: Estimate) -> Estimate:
    """Fill in each robot's degrees and influence, and the commanded shape.

    Each stays None as long as an undecided or unseen link could change it. A leader is known to
    follow nobody, even if it wanders and so fits no law.
    """
    names = list(estimate.robots)
    rows = {name: estimate.robots[name].status for name in estimate.rows}
    if estimate.leader is not None and not any(k.robot == estimate.leader for k in estimate.links):
        rows[estimate.leader] = "resolved"
    resolved = {name for name, status in rows.items() if status == "resolved"}
    in_degree = Counter(link.robot for link in estimate.confirmed)
    out_degree = Counter(link.follows for link in estimate.confirmed)
    counted = _with_known_followers(estimate, rows, resolved)
    influence: dict[str, float] = {}
    shape = None
    if 0 < len(rows) == len(names) and set(rows.values()) <= {"resolved", "undecided"}:
        laplacian = _laplacian(estimate, names)
        root = _root(laplacian)
        if root and resolved.issuperset(names[i] for i in root):
            influence = dict(zip(names, _left_eigenvector(laplacian, root)))
        if len(root) == 1 and len(resolved) == len(names):
            shape = _shape(estimate, laplacian, leader=root[0])
    robots = {
        name: replace(
            robot,
            in_degree=in_degree[name] if name in resolved else None,
            out_degree=out_degree[name] if name in counted else None,
            influence=influence.get(name),
        )
        for name, robot in estimate.robots.items()
    }
    pattern = estimate.steady_pattern and replace(estimate.steady_pattern, shape=shape)
    return replace(estimate, robots=robots, steady_pattern=pattern)


def _with_known_followers(estimate: Estimate, rows: Iterable[str], resolved: set[str]) -> set[str]:
    """The robots whose surroundings were in view, with a resolved row for everyone in them."""
    doubted = {link.follows for link in estimate.links if link.robot not in resolved}
    return {
        name
        for name in set(rows) - doubted
        if resolved.issuperset(estimate.robots[name].candidates or estimate.robots)
    }


def _laplacian(estimate: Estimate, names: list[str]) -> sparse.csr_matrix:
    """L = (I - W) / period, from the confirmed links."""
    index = {name: i for i, name in enumerate(names)}
    links = [link for link in estimate.confirmed if link.gain > 0]
    places = [index[link.robot] for link in links], [index[link.follows] for link in links]
    gains = sparse.csr_matrix(([link.gain for link in links], places), shape=(len(names),) * 2)
    return (sparse.diags(gains @ np.ones(len(names))) - gains).tocsr()


def _root(laplacian: sparse.csr_matrix) -> list[int]:
    """The one group that follows nobody outside itself; empty if there are several."""
    count, group = connected_components(laplacian, connection="strong")
    robot, follows = laplacian.nonzero()
    closed = np.setdiff1d(np.arange(count), group[robot][group[robot] != group[follows]])
    return np.flatnonzero(group == closed[0]).tolist() if len(closed) == 1 else []


def _left_eigenvector(laplacian: sparse.csr_matrix, root: list[int]) -> list[float]:
    """The p with p W = p, that is p L = 0, and sum 1. It is zero outside the root."""
    first, *others = root
    vector = np.zeros(laplacian.shape[0])
    vector[first] = 1
    if others:
        pull = -laplacian[first, others].toarray().ravel()
        vector[others] = spsolve(laplacian[others][:, others].T, pull)
    return (vector / vector.sum()).tolist()


def _shape(estimate: Estimate, laplacian: sparse.csr_matrix, leader: int) -> dict[str, Pair] | None:
    """h = offsets + lag: followers keep up only by trailing their slots, with L lag = c."""
    pattern, names = estimate.steady_pattern, list(estimate.robots)
    if estimate.model != "first-order" or pattern is None or set(names) - set(pattern.offsets):
        return None
    followers = [i for i in range(len(names)) if i != leader]
    delay = np.zeros(len(names))
    if followers:
        delay[followers] = spsolve(laplacian[followers][:, followers], np.ones(len(followers)))
    offsets = np.array([pattern.offsets[name] for name in names])
    reference = np.linalg.norm(offsets, axis=1).argmin()
    shape = offsets + np.outer(delay - delay[reference], pattern.velocity)
    return {name: (x, y) for name, (x, y) in zip(names, shape.tolist())}
