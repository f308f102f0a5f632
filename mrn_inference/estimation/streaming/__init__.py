"""Stage 6. In: rows, and the `Memory` of earlier tracks. Out: a `Record` of all time so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mrn_inference.estimate import Change
from mrn_inference.estimation.regression import Rows
from mrn_inference.estimation.streaming.changes import trace
from mrn_inference.estimation.streaming.memory import Arrays, Memory, decode, encode
from mrn_inference.estimation.streaming.summary import MOST_SPANS, PRECISE, Summary
from mrn_inference.estimation.validity import (
    following_a_reference,
    following_a_relay,
    following_an_anchor,
    replaceable_links,
    standing_in_for_lost,
)

__all__ = [
    "MOST_SPANS",
    "PRECISE",
    "Arrays",
    "Memory",
    "Record",
    "Summary",
    "accumulate",
    "decode",
    "encode",
]

MOST_CHANGES = 200
"""Only the latest so many changes are listed."""


@dataclass(frozen=True, eq=False)
class Record:
    """The evidence that holds now.

    Attributes:
        rows: by the name of their robot.
        trimmed: the robots of which motion that obeyed no law was left out.
    """

    rows: Mapping[str, Summary]
    changes: tuple[Change, ...]
    trimmed: tuple[str, ...]


def accumulate(rows: Rows, memory: Memory) -> Record:
    """Add each row's evidence to that from before, or start anew where its gains changed."""
    summaries, changes, trimmed = dict(memory.rows), list(memory.estimate.changes), []
    led, replaceable = following_a_reference(rows), replaceable_links(rows)
    unseen = following_a_relay(rows) | following_an_anchor(rows)
    for robot, row in rows.items():
        name = row.problem.scene.grid.names[robot]
        history = trace(row, memory.rows.get(name))
        # Rival fits are to the whole row, and say nothing of a part of it.
        doubted = frozenset() if history.changes else replaceable.get(robot, frozenset())
        if (older := memory.rows.get(name)) and not history.changes:
            # Either span of time can bear a link out, and a weak link needs both for its size.
            found = {
                row.problem.scene.grid.names[row.near.candidates[j]] for j in row.fit.plausible
            }
            borne_out = (found & history.summary.borne_out) - doubted
            doubted = (doubted - older.borne_out) | (older.doubted - borne_out)
        doubted |= standing_in_for_lost(row)
        summaries[name] = replace(history.summary, doubted=doubted)
        if not history.changes and robot in unseen:
            summaries[name] = replace(history.summary, unseen=True)
        elif not history.changes and not history.summary.pushed and robot in led:
            summaries[name] = replace(history.summary, reference=True)
        changes += [Change(name, time) for time in history.changes]
        trimmed += [name] * history.trimmed
    changes.sort(key=lambda change: change.time)
    return Record(summaries, tuple(changes[-MOST_CHANGES:]), tuple(trimmed))
