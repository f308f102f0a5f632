"""Every repair of poses, in one place: live, replayed and offline runs all come through `clean`."""

from __future__ import annotations

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.restarts import keep_one_pass
from mrn_inference.cleaning.stamps import fill_stamps, put_in_order
from mrn_inference.tracks import Tracks

__all__ = ["clean"]


def clean(tracks: Tracks, observer: str | None = None) -> Tracks:
    """Tracks with finite positions and strictly increasing stamps."""
    findings = Findings()
    own = {
        r: fill_stamps(r, t.take((abs(t.xy) < 1e12).all(axis=1)), findings)
        for r, t in tracks.items()
    }
    own = keep_one_pass(own, findings)
    own = {robot: put_in_order(robot, track, findings) for robot, track in own.items()}
    warnings = tuple(dict.fromkeys([*tracks.warnings, *findings.warnings()]))
    return Tracks(own, warnings, tracks.breaks, tracks.shared_frame)
