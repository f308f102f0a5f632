"""Every repair of poses, in one place: live, replayed and offline runs all come through `clean`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mrn_inference.cleaning.clocks import align_clocks
from mrn_inference.cleaning.findings import Findings, Relabelling
from mrn_inference.cleaning.glitches import mend_glitches
from mrn_inference.cleaning.headings import in_radians, mend_headings
from mrn_inference.cleaning.jumps import mend_jumps
from mrn_inference.cleaning.logs import align_logs
from mrn_inference.cleaning.names import join_tracks, merge_spellings
from mrn_inference.cleaning.occlusion import drop_frozen, drop_unknown, drop_zeros
from mrn_inference.cleaning.outliers import drop_outliers
from mrn_inference.cleaning.plane import find_tilt, level
from mrn_inference.cleaning.presence import check_ends
from mrn_inference.cleaning.restarts import keep_one_pass
from mrn_inference.cleaning.scene import check_units, have_own_origins
from mrn_inference.cleaning.stamps import fill_stamps, put_in_order
from mrn_inference.tracks import Track, Tracks

__all__ = ["clean", "clock_doubt", "true_names"]


@dataclass(frozen=True, eq=False)
class _Cleaned(Tracks):
    """Tracks that remember which labels they were put together from, and what is in doubt."""

    relabellings: tuple[Relabelling, ...] = ()
    clock_doubt: float = 0.0


def clean(tracks: Tracks, observer: str | None = None) -> Tracks:
    """Tracks with finite positions and strictly increasing stamps, on one clock.

    Each repair is counted in `warnings`, and each jump is in `breaks`. A robot of which nothing can
    be used keeps an empty track, but a name that is no robot of its own is gone. Sound tracks come
    back as they are, and the input is not changed.

    Args:
        observer: the inference robot, which has a sensor of its own and may stand anywhere.
    """
    findings = Findings()
    own = dict(tracks)

    def each(*repairs: Callable[[str, Track, Findings], Track]) -> None:
        for robot in own:
            for repair in repairs:
                own[robot] = repair(robot, own[robot], findings)

    # When each sample was taken.
    each(drop_unknown, fill_stamps)
    own = keep_one_pass(own, findings)
    each(put_in_order)
    own = align_clocks(own, findings)
    own = merge_spellings(own, findings, observer)
    own = align_logs(own, findings)
    # Which samples are real, and whose they are.
    frozen = partial(drop_frozen, observer=observer)
    each(drop_zeros, frozen, drop_outliers, frozen)  # an outlier may interrupt a frozen pose
    own = join_tracks(own, findings, observer)
    own = mend_jumps(own, findings)
    own = mend_glitches(own, findings)
    own = check_ends(own, findings, observer)
    # What frame they are in.
    if (normal := find_tilt(own)) is not None:
        own = level(own | in_radians(_members(own, observer), findings), normal, findings)
    own |= mend_headings(_members(own, observer), findings)
    members = _members(own, observer)
    shared_frame = tracks.shared_frame and not have_own_origins(members, findings)
    check_units(members, findings)
    breaks = [(findings.robot_of(r), float(t)) for r, t in (*tracks.breaks, *findings.breaks)]
    return _Cleaned(
        own,
        tuple(dict.fromkeys([*tracks.warnings, *findings.warnings()])),
        tuple(dict.fromkeys(breaks)),
        shared_frame,
        findings.relabellings(),
        findings.clock_doubt,
    )


def _members(tracks: dict[str, Track], observer: str | None) -> dict[str, Track]:
    return {robot: track for robot, track in tracks.items() if robot != observer}


def clock_doubt(cleaned: Tracks) -> float:
    """In s: by how much `clean` suspected clocks to differ still; infinite if it cannot say."""
    return cleaned.clock_doubt if isinstance(cleaned, _Cleaned) else 0.0


def true_names(raw: Tracks, cleaned: Tracks, time: float) -> dict[str, str]:
    """By label of `raw`, the robot that bore it at `time`, where `clean` found it to be another.

    That is so after a swap, and for a name that was joined to another. Whoever lets go of the
    samples before `time`, and so of what shows this, must rename by it.
    """
    known = cleaned.relabellings if isinstance(cleaned, _Cleaned) else ()
    names = {label: robot for since, label, robot in known if since <= time and label in raw}
    return {label: robot for label, robot in names.items() if label != robot}
