"""Stage 7. In: a `Scene` and the `Record` of its rows. Out: the verdicts, and the `Estimate`."""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.selection import Choice
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.streaming import Memory, Record
from mrn_inference.estimation.verdicts.advice import advise
from mrn_inference.estimation.verdicts.assembly import assemble
from mrn_inference.estimation.verdicts.caution import awaiting_pushes, cautious, usual_total
from mrn_inference.estimation.verdicts.joint import sharpen
from mrn_inference.estimation.verdicts.lateness import SKEW, later_than_others, mimicked_gains
from mrn_inference.estimation.verdicts.links import common_delay, find_links
from mrn_inference.estimation.verdicts.observation import observe
from mrn_inference.estimation.verdicts.ranges import link_chances
from mrn_inference.estimation.verdicts.statuses import Verdict, judge, wanted_error

__all__ = ["Verdict", "advise", "assemble", "judge_rows", "sharpen"]


def judge_rows(
    scene: Scene, choice: Choice, record: Record, settings: InferenceSettings, memory: Memory
) -> dict[str, Verdict]:
    """The links and the status of every robot that has a row, by its name."""
    earlier = memory.estimate
    most_watched = max((row.watched for row in record.rows.values()), default=0.0)
    # Rows stay in V_H while the observer is away: those around its starting place, and the folded.
    home = (
        earlier.rows
        if earlier.span
        else [scene.grid.names[i] for i in scene.geometry.home(scene.radius)]
    )
    # What was confirmed of a row before it changed says nothing of it now.
    changed = {change.robot for change in record.changes if change not in earlier.changes}
    standing = {pair for pair in memory.shown if pair[0] not in changed}
    verdicts, slack = {}, common_delay(record.rows.values())
    later, usual = later_than_others(record.rows), usual_total(record.rows.values())
    skew = 0.0 if scene.signals.synchronous else SKEW * scene.grid.time_scale
    for name, summary in record.rows.items():
        row = cautious(summary, scene, choice, later.get(name, 0.0), usual)
        row = awaiting_pushes(name, row, scene, choice)
        chances, observed = link_chances(scene, row.lengths), observe(name, record.rows)
        shown = np.array([(name, other) in standing for other in row.candidates])
        links = find_links(
            name,
            row,
            chances,
            observed,
            mimicked_gains(name, record.rows, skew),
            settings.negligible_share,
            slack,
            bool(choice.better),
            shown,
        )
        verdicts[name] = judge(
            name, row, links, wanted_error(row.watched, most_watched, name in home)
        )
    return verdicts
