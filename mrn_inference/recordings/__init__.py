"""Bags and tables, in and out."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mrn_inference.errors import InputError, require, suggest
from mrn_inference.recordings import limits
from mrn_inference.recordings.formats import bag_files
from mrn_inference.recordings.geometry import with_origins
from mrn_inference.recordings.recording import Recording
from mrn_inference.recordings.settings import PoseSettings, ReadSettings
from mrn_inference.recordings.tables import read_tables
from mrn_inference.recordings.writing import write_tracks
from mrn_inference.settings import declarations
from mrn_inference.tracks import Tracks

__all__ = [
    "PoseSettings",
    "ReadSettings",
    "Recording",
    "read_recording",
    "read_tracks",
    "write_tracks",
]


def read_tracks(
    path: str | os.PathLike[str], settings: ReadSettings | None = None, **options: Any
) -> Tracks:
    """The tracks in a bag, a table or a folder of either: in m, z up, not yet cleaned.

    Args:
        options: single settings by name, such as `units="mm"`; they override `settings`.
    """
    recording = read_recording(path, settings, **options)
    if recording.problem is not None:
        listing = "".join(
            f"\n  {t.name} ({t.type}, {t.messages} messages)" for t in recording.topics or ()
        )
        damage = "".join(f"\n{warning}" for warning in recording.tracks.warnings)
        raise InputError(recording.problem + (listing and f". Its topics are:{listing}") + damage)
    return recording.tracks


def read_recording(
    path: str | os.PathLike[str], settings: ReadSettings | None = None, **options: Any
) -> Recording:
    """As `read_tracks`, with what else the recording holds. A bag without poses is no error."""
    if "rate" in options:  # as the flag is spelled
        options["frame_rate"] = options.pop("rate")
    for declared in declarations(ReadSettings):
        if declared.many and isinstance(options.get(declared.name), str):
            options[declared.name] = [options[declared.name]]
    settings = ReadSettings.from_mapping((settings or ReadSettings()).to_mapping() | options)
    path = Path(path)
    if files := bag_files(path):
        require("rosbags", "reading a bag")
        from mrn_inference.recordings.bags import read_bag

        recording = read_bag(path, files, settings)
    else:
        recording = read_tables(path, settings)
    if recording.problem is not None:
        return recording
    tracks = recording.tracks
    _check_duration(path, tracks)
    for name, given in (
        ("origins", list(settings.origin_of)),
        ("clock_offsets", list(settings.clock_offset_of)),
    ):
        for robot in given:
            if robot not in tracks:
                hint = suggest(robot, tracks)
                raise InputError(f"{name} names {robot!r}, who is not in {path}; {hint}")
    tracks = _on_one_clock(with_origins(tracks, settings.origin_of), settings.clock_offset_of)
    return dataclasses.replace(recording, tracks=tracks)


def _on_one_clock(tracks: Tracks, offsets: Mapping[str, float]) -> Tracks:
    """Take each robot's offset off its stamps.

    The cleaning guesses at the clocks of tracks that have no times of receipt. Such tracks get
    their stamps for those times, so that the user's word stands.
    """
    if not offsets:
        return tracks
    moved = {}
    for robot, track in tracks.items():
        stamps = track.t if track.received is None or track.t.any() else track.received
        t = stamps - offsets.get(robot, 0.0)
        received = t if track.received is None else track.received
        moved[robot] = dataclasses.replace(track, t=t, received=received)
    return dataclasses.replace(tracks, by_robot=moved)


def _check_duration(path: Path, tracks: Tracks) -> None:
    """Refuse a recording that lasts too long. Stray stamps and clocks are left to the cleaning."""
    spans = []
    for track in tracks.values():
        times = track.t if track.received is None else track.received
        times = np.sort(times[(np.abs(times) < 1e30) & (times != 0)])
        strays = min(len(times) // 10, 10)
        spans.append(times[-1 - strays] - times[strays] if len(times) else 0)
    if (days := sorted(spans)[(len(spans) - 1) // 2] / 86400) > limits.DAYS:
        raise InputError(
            f"{path} lasts {days:.6g} days, over the limit of {limits.DAYS}; "
            "if its times are not in seconds, give --time-unit"
        )
