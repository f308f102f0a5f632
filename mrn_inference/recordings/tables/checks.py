"""Tables that can be read, but would give a wrong result or none, and what to tell the user."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from mrn_inference.cleaning.findings import duration, listed
from mrn_inference.cleaning.steps import middle, step_lengths
from mrn_inference.errors import InputError
from mrn_inference.recordings.settings import PER_SECOND, ReadSettings
from mrn_inference.recordings.tables.layout import FRAME
from mrn_inference.recordings.tables.pace import Pace
from mrn_inference.recordings.tables.samples import Samples
from mrn_inference.recordings.tables.times import DOUBTFUL_STEP, UNIX_TIMES
from mrn_inference.tracks import Floats, Track

MANY = 20
"""So many rows show a pattern."""

USUAL_PERIOD = 0.05
"""s. The unit that brings the sampling period nearest to this is the likeliest."""


def check_columns(robots: Sequence[Samples], notes: list[str]) -> None:
    """Refuse one table's robots if a column is empty, or if their names do not tell them apart."""
    empty: dict[str, list[str]] = {}
    for own in robots:
        for role in ("t", *own.axes):
            if "received" not in own.values and np.isnan(own.values[role]).all():
                empty.setdefault(own.columns[role].title, []).append(own.name)
                break
        if "lat" in own.values and _is_coarse(own.values["lat"]):
            notes.append("the latitudes have only four decimals, which is 11 m; save all digits")
        if "valid" in own.values and not own.values["valid"].any():
            notes.append(f"{own.place} marks each of its positions as not valid")
    if robots and sum(map(len, empty.values())) == len(robots):
        raise InputError(f"in {robots[0].place}, the column {listed(map(repr, empty))} is empty")
    notes += [f"the column {title!r} is empty for {listed(own)}" for title, own in empty.items()]
    if len(robots) > MANY and all(len(own.values["t"]) == 1 for own in robots):
        names = robots[0].columns.get("robot")
        if names and len({own.values["t"][0] for own in robots}) > 1:
            cause = f"{names.title} gives each row another name"
            raise InputError(f"in {robots[0].place}, {cause}; {_ask_for_names(robots[0])}")
    for own in robots:
        if len(robots) == 1 or "robot" not in own.columns:
            _check_one_robot(own, notes)


def _is_coarse(degrees: Floats) -> bool:
    known = degrees[(degrees != 0) & (np.abs(degrees) <= 90)]
    return len(known) > MANY and bool((known == known.round(4)).all())


def _check_one_robot(own: Samples, notes: list[str]) -> None:
    """Refuse rows of one time that lie far apart, and warn of times that start again."""
    t = own.values["t"] + own.values.get("nanosec", 0.0) / 1e9
    same = t[1:] == t[:-1]
    if len(same) / 3 < same.sum() < len(same):
        xy = np.column_stack([own.values[role] for role in own.axes])
        xy = np.nan_to_num(xy).clip(-1e15, 1e15)
        if middle(step_lengths(xy)[same]) > 2 * middle(step_lengths(xy[np.r_[True, ~same]])):
            raise InputError(
                f"{own.place} holds several robots, and no column is known to name them; "
                + _ask_for_names(own)
            )
    elif "robot" not in own.columns and own.layout.unread and _starts_again(t):
        notes.append(
            f"the times in {own.place} start again; for several robots, {_ask_for_names(own)}"
        )


def _starts_again(t: Floats) -> bool:
    return len(t) > MANY and bool((t[MANY // 2 :] <= t[1]).any() and t[1] < t[-1])


def _ask_for_names(own: Samples) -> str:
    if not (titles := own.layout.unread):
        return "add a column with the header robot"
    flag = f"say which names them, such as --columns {shlex.quote(f'robot={titles[0]}')}"
    return flag + (f" (the other columns are {listed(titles[1:])})" if titles[1:] else "")


def check_pace(
    tracks: Mapping[str, Track], robots: Sequence[Samples], settings: ReadSettings
) -> list[str]:
    """Refuse times whose unit makes the motion absurd. Where the user gave it, only warn."""
    first = next((own for own in robots if own.columns["t"].unit in (*PER_SECOND, FRAME)), None)
    if not first or not (pace := Pace.of((track.t, track.xy) for track in tracks.values())):
        return []
    title, unit = first.columns["t"].title, str(first.columns["t"].unit)
    given = settings.time_unit or (unit == FRAME and first.layout.counts_frames)
    dated = UNIX_TIMES[0] < first.values["t"][-1] < UNIX_TIMES[1] and pace.period < DOUBTFUL_STEP
    if not given and len({own.place for own in robots}) > 1:
        _check_stragglers(tracks, pace)
    if dated or not pace.is_absurd(unit == "ns" and not given):
        return []
    finding = (
        f"with {title} read {'as frames' if unit == FRAME else f'in {unit}'}, the robots are "
        f"sampled every {duration(pace.period)} and move at {pace.speed:.2g} m/s"
    )
    if unit == FRAME:
        finding += "; check --rate, or if these are times give --time-unit in its place"
        insist = f"--columns {shlex.quote(f'frame={title}')}"
    else:
        periods = {
            u: pace.period * PER_SECOND[unit] / n for u, n in PER_SECOND.items() if u != unit
        }
        best = min(periods, key=lambda other: abs(np.log(periods[other] / USUAL_PERIOD)))
        finding += (
            f"; --time-unit {best} would make that {1 / periods[best]:.3g} Hz and "
            f"{pace.speed * pace.period / periods[best]:.2g} m/s"
        )
        insist = f"--time-unit {unit}"
    if given:
        return [finding]
    raise InputError(f"in {first.place}, {finding}. If it is so after all, give {insist}")


def _check_stragglers(tracks: Mapping[str, Track], usual: Pace) -> None:
    """Refuse a robot whose own table seems to have another unit of time than most."""
    for robot, track in tracks.items():
        own = Pace.of([(track.t, track.xy)]) if len(track) > MANY else None
        if own and abs(np.log10(own.period / usual.period)) > 2 and own.is_absurd():
            raise InputError(
                f"{robot} is sampled every {duration(own.period)}, and most robots every "
                f"{duration(usual.period)}; state the unit in each header, as in time_ms"
            )
