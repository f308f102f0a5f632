"""The `player` node: a recording on the pose topics, with `/clock`."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from mrn_inference.cleaning import clean
from mrn_inference.errors import InputError, suggest
from mrn_inference.nodes.clock.gate import Gate
from mrn_inference.nodes.clock.pacer import Pacer
from mrn_inference.nodes.clock.playlist import Playlist
from mrn_inference.nodes.poses import FRAME, PoseOutput
from mrn_inference.nodes.settings import PlayerSettings
from mrn_inference.nodes.shell import Shell, run
from mrn_inference.recordings import ReadSettings, read_tracks
from mrn_inference.recordings.names import (
    OBSERVED_TOPICS,
    OBSERVER,
    OBSERVER_TOPIC,
    NamePattern,
    topic_token,
)

TICK = 0.01
"""Poses and the clock go out this often, in s of real time."""

LINGER = 0.5
"""The node stays this many seconds after the last pose, so that it is delivered."""


class Player(Shell):
    """Publishes the cleaned tracks of a recording with their own stamps.

    Attributes:
        playlist: tells how far it has got.
    """

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("player", values, **options)
        settings = self._settings = self.declare(PlayerSettings())
        reading = self.declare(ReadSettings())
        if settings.bag is None:
            raise InputError("the parameter bag must name a recording")
        tracks = read_tracks(settings.bag, reading)
        if settings.observer not in (OBSERVER, *tracks):
            hint = suggest(settings.observer, tracks)
            raise InputError(f"the observer {settings.observer!r} has no track; {hint}")
        tracks = clean(tracks, settings.observer if settings.observer in tracks else None)
        self.playlist = Playlist(tracks)
        for warning in tracks.warnings:
            self.get_logger().warning(warning)
        if self.playlist.shift:
            self.get_logger().warning(f"the stamps are shifted by {self.playlist.shift:g} s to fit")
        observed = NamePattern(OBSERVED_TOPICS)
        self._outputs = [
            PoseOutput(
                self,
                OBSERVER_TOPIC if robot == settings.observer else observed.topic(robot),
                FRAME if tracks.shared_frame else f"{topic_token(robot)}/odom",
            )
            for robot in tracks
        ]
        self._step = TICK * settings.rate
        Gate(self, settings.wait_for, Pacer(self, self._advance, self._step, settings.rate).start)

    def _advance(self) -> float | None:
        if self.playlist.ended:
            if not self._settings.loop:
                self.every_steady(LINGER, self._leave)
                return None
            self.playlist.rewind()
        for index, *sample in self.playlist.advance(self._step):
            self._outputs[int(index)].publish(*sample)
        return self.playlist.time

    def _leave(self) -> None:
        self.finished = True


def main() -> int:
    """The entry point of `player_node`."""
    return run(Player)


if __name__ == "__main__":
    sys.exit(main())
