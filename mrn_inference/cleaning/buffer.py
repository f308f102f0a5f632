"""Live poses, held until the estimator takes them."""

from __future__ import annotations

import math
import threading
from array import array
from collections import Counter

import numpy as np

from mrn_inference.cleaning.restarts import LEAST_JUMP, LEAST_SAMPLES
from mrn_inference.tracks import Track, Tracks

_FIELDS = 6


class _Queue:
    """One robot's samples, and the state of its clock."""

    def __init__(self) -> None:
        self.values = array("d")
        self.newest = self.previous = -math.inf
        self.behind = 0  # how many of the last samples are stamped well before the newest
        self.heard = 0  # the number of its last sample, counting those of all robots
        self.fell_behind = 0  # likewise, of the first sample that is behind

    def resume(self) -> None:
        """Take the last sample's stamp for the present."""
        self.newest = self.previous = self.values[-_FIELDS]
        self.behind = 0


class PoseBuffer:
    """Collects poses one at a time and hands them over as `Tracks`. Safe across threads.

    Args:
        capacity: how many samples may wait, at 48 bytes each.

    Attributes:
        dropped: by robot, the samples that were lost because the buffer was full.
    """

    def __init__(self, capacity: int = 2_000_000) -> None:
        self.dropped: Counter[str] = Counter()
        self._capacity = capacity
        self._queues: dict[str, _Queue] = {}
        self._waiting = self._count = 0
        self._restarted = False
        self._lock = threading.Lock()

    def append(
        self,
        robot: str,
        stamp: float,
        x: float,
        y: float,
        heading: float = math.nan,
        received: float = math.nan,
        z: float = math.nan,
    ) -> None:
        """Add one sample, in s, m and rad."""
        with self._lock:
            if self._waiting >= self._capacity:
                self.dropped[robot] += 1
                return
            queue = self._queues.get(robot) or self._queues.setdefault(robot, _Queue())
            queue.values.extend((stamp, x, y, heading, received, z))
            self._waiting += 1
            queue.heard = self._count = self._count + 1
            if stamp < queue.newest - LEAST_JUMP:
                self._note_behind(queue, stamp)
            else:
                queue.behind = 0
                if math.isfinite(stamp):  # it takes two, for one stamp may be wild
                    queue.newest = max(queue.newest, min(stamp, queue.previous))
                    queue.previous = stamp

    def drain(self) -> tuple[Tracks, bool]:
        """The samples since the last call, unrepaired, and whether time jumped back for all.

        After such a jump only the samples that followed it are given, and the caller starts afresh.
        """
        with self._lock:
            tracks = {}
            for robot, queue in self._queues.items():
                ready = len(queue.values) - _FIELDS * queue.behind
                if ready:
                    tracks[robot] = _track(queue.values[:ready])
                    del queue.values[:ready]
                    self._waiting -= ready // _FIELDS
            restarted, self._restarted = self._restarted, False
        return Tracks(tracks), restarted

    def _note_behind(self, queue: _Queue, stamp: float) -> None:
        """Tell a fresh start from late messages, and from one robot's clock being set back."""
        if not queue.behind:
            queue.fell_behind = self._count
        queue.behind += 1
        if queue.behind % LEAST_SAMPLES:
            return
        # Robots that have been silent since the jump have no say.
        active = [q for q in self._queues.values() if q.heard >= queue.fell_behind]
        jumped = [q for q in active if q.behind]
        if len(jumped) > len(active) / 2 and (len(jumped) > 1 or len(self._queues) == 1):
            self._restart()
        elif queue.behind >= 20 * LEAST_SAMPLES:
            queue.resume()

    def _restart(self) -> None:
        for robot, queue in list(self._queues.items()):
            if queue.behind:
                del queue.values[: -_FIELDS * queue.behind]
                queue.resume()
            else:
                del self._queues[robot]
        self._waiting = sum(len(queue.values) for queue in self._queues.values()) // _FIELDS
        self._restarted = True


def _track(values: array[float]) -> Track:
    rows = np.array(values).reshape(-1, _FIELDS)
    heading, received, z = (None if np.isnan(own).all() else own for own in rows.T[3:])
    return Track(rows[:, 0], rows[:, 1:3], heading, received, z)
