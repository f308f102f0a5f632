"""Every repair of poses, in one place: live, replayed and offline runs all come through `clean`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from mrn_inference.cleaning.clocks import align_clocks
from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.jumps import mend_jumps, true_names
from mrn_inference.cleaning.occlusion import drop_frozen, drop_unknown, drop_zeros
from mrn_inference.cleaning.outliers import drop_outliers
from mrn_inference.cleaning.restarts import keep_one_pass
from mrn_inference.cleaning.scene import check_units, have_own_origins
from mrn_inference.cleaning.stamps import fill_stamps, put_in_order
from mrn_inference.tracks import Track, Tracks

__all__ = ["clean", "true_names"]


def clean(tracks: Tracks, observer: str | None = None) -> Tracks:
    """Tracks with finite positions and strictly increasing stamps, on one clock.

    Each repair is counted in `warnings`, and each jump is in `breaks`. A robot of which nothing can
    be used keeps an empty track. Sound tracks come back as they are, and the input is not changed.

    Args:
        observer: the inference robot, which has a sensor of its own and may stand anywhere.
    """
    findings = Findings()
    own = dict(tracks)

    def each(*repairs: Callable[[str, Track, Findings], Track]) -> None:
        for robot in own:
            for repair in repairs:
                own[robot] = repair(robot, own[robot], findings)

    each(drop_unknown, fill_stamps)
    own = keep_one_pass(own, findings)
    each(put_in_order)
    own = align_clocks(own, findings)
    frozen = partial(drop_frozen, observer=observer)
    each(drop_zeros, frozen, drop_outliers, frozen)  # an outlier may interrupt a frozen pose
    own = mend_jumps(own, findings)
    members = {robot: track for robot, track in own.items() if robot != observer}
    shared_frame = tracks.shared_frame and not have_own_origins(members, findings)
    check_units(members, findings)
    return Tracks(
        own,
        tuple(dict.fromkeys([*tracks.warnings, *findings.warnings()])),
        tuple(dict.fromkeys([*tracks.breaks, *((r, float(t)) for r, t in findings.breaks)])),
        shared_frame,
    )
