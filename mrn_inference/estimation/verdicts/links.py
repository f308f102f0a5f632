"""From a row's evidence to its links: which are confirmed, and with what gains."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimate import Link, Pair
from mrn_inference.estimation.regression import SHAKEN, Fit
from mrn_inference.estimation.streaming import PRECISE, Summary
from mrn_inference.estimation.verdicts.observation import MOST_RIVALS, Observed
from mrn_inference.estimation.verdicts.posterior import Posterior
from mrn_inference.tracks import Floats, Mask

CONFIRMED = 0.995
"""A link is confirmed at this probability. Without the link its odds are a martingale, so the
chance that they ever get this far is no greater for being looked at every second..."""

NEEDED = 8.0
"""...if every fit without it is also worse by this much in Q, whatever the prior says."""

STANDS = 0.05
"""A link that was confirmed at an earlier look stands until its probability falls to this, as in
Wald's sequential test. It has passed, so the chance of ever showing a false link is the same."""

RULED_OUT = 0.01
"""A pair is ruled out once a material gain has less than this probability."""

FAINT, FAINT_BESIDE_DOUBT = 0.12, 0.4
"""Errors of an approximate law can give a candidate the first share of the strongest gain, and the
second where even that strongest link is in doubt."""

BY_PUSHES = 3.0
"""A link rests on pushes if they alone put its gain so many standard errors above zero."""

ROUGH = 0.4
"""A coloured residual may be an error of the law, and lie partly along the terms. A gain's standard
error from that is this many times the residual's share of the motion, in amplitude."""

MOST_ECHO = 10.0
"""The echo of a disturbance can make a gain read low by up to this factor."""

KNOWN = 0.15
"""In s at a pace of 1: a latency with a greater standard error says nothing of the others."""

SYSTEMATIC = 0.008
"""The standard error that an approximate model adds to every gain, as a share of its row's sum."""


@dataclass(frozen=True, eq=False)
class Links:
    """What may be claimed of a row's candidates.

    Attributes:
        listed: those that are not ruled out.
        gains: (columns - 1,) the best of each, which is 0 for a pair that is ruled out.
        kept: (candidates,) those that are listed; `confirmed` marks some of them.
        one_of: (candidates,) it follows at least one of these; all False if there is no such set.
        material: (draws, candidates) whether a draw of the posterior has a gain that matters.
        model_holds: whether the row can say whom it does not follow.
    """

    listed: tuple[Link, ...]
    posterior: Posterior
    gains: Floats
    kept: Mask
    confirmed: Mask
    one_of: Mask
    material: Mask
    model_holds: bool


def find_links(
    name: str,
    row: Summary,
    chances: Floats,
    observed: Observed | None,
    mimicked: Floats,
    negligible_share: float,
    slack: float,
    wrong_law: bool,
    shown: Mask,
) -> Links:
    """Decide on each candidate of a row.

    Args:
        chances: (candidates,) the prior probability that each is followed.
        mimicked: as `mimicked_gains` gives them.
        slack: as `common_delay` gives it.
        wrong_law: whether another law than the one that was asked for fits clearly better.
        shown: (candidates,) those that the last look confirmed.
    """
    fit, wide = row.fit, Posterior.of(row.fit, chances)
    likely = wide.chance(_material(wide, negligible_share))
    sure = (wide.chance(wide.gains > 0) >= CONFIRMED) & (wide.need >= NEEDED) & (likely >= 0.5)
    posterior, pushed, confirmed = wide, _by_pushes(row, sure, likely >= STANDS), sure
    model_holds, short = _model_holds(row, observed), fit.caution > 1
    # While a row is short, a misfit may only mean that this look chose the wrong effects.
    standing = shown & (likely >= STANDS) & (model_holds or short)
    if observed is not None:
        by_law = sure & (pushed | observed.supported & fit.fits)
        standing |= shown & observed.preferred
        confirmed = (by_law | observed.confirmed & ~pushed.any()) & (not observed.odd) | standing
        if not (observed.possible.all() or pushed.any() or fit.white) or (confirmed & ~sure).any():
            # The law is then asked only how strong those links are.
            chances = np.where(observed.possible | confirmed, 0.5, 1e-30)
            posterior = Posterior.of(fit, chances, given=confirmed)
    # Pushes vouch for a faint link, but not against a lag that is still wrong.
    beyond_error = pushed & (not short) | _beyond_model_error(row, posterior, confirmed, mimicked)
    confirmed = confirmed & beyond_error & (pushed | (not row.needs_pushes)) | standing
    if wrong_law and not (fit.white and observed is None):
        confirmed, model_holds = np.zeros_like(sure), False
    material = _material(posterior, negligible_share)
    fitted = confirmed | (posterior.chance(material) >= RULED_OUT)
    # Granger's test can confirm a link, but is too blunt to rule one out.
    kept = fitted | (likely >= RULED_OUT)
    one_of = _one_of(posterior, kept & ~confirmed) if observed is None else observed.one_of
    one_of = one_of & ~(one_of & confirmed).any()
    kept |= one_of

    gains = posterior.best
    by_link = gains[: fit.link_gains.size].reshape(fit.link_gains.shape)
    by_link[:, ~kept] = 0
    total, listed = float(by_link[0].sum()), []
    for j in np.flatnonzero(kept).tolist():
        # A little wider than 95%: the noise, the masks and the ranges are estimates too.
        low, high, most = (posterior if fitted[j] else wide).quantiles(j, [0.02, 0.98, 0.96])
        gain, other = float(by_link[0, j]), row.candidates[j]
        link = Link(name, other, gain, (0.0, max(most, gain) if model_holds else None), "undecided")
        if confirmed[j]:
            latency, latency_interval = reported(row, f"latency {other}")
            link = replace(
                link,
                interval=_widened(row, (low, high), gain, total, slack),
                verdict="confirmed",
                basis="pushes" if pushed[j] else "observation",
                latency=latency,
                latency_interval=latency_interval,
            )
        listed.append(fit.law.describe_link(link, by_link[:, j]))
    return Links(tuple(listed), posterior, gains, kept, confirmed, one_of, material, model_holds)


def common_delay(rows: Collection[Summary]) -> float:
    """In s: the latency that all links were given, or minus the delay that all robots were.

    Either may really be the other. The tracks are then the same, up to a factor
    `1 + delay * sum of gains` on a row's gains.
    """
    found: dict[str, list[float]] = {"latency": [], "delay": []}
    for row in (row for row in rows if row.fit.law.order == 1):
        for effect, (value, error) in row.effects.items():
            if error < KNOWN / row.fit.law.pace:
                found.get(effect.split()[0], []).append(value)
    latency, delay = (max(float(np.quantile(v or [0], 0.2)), 0.0) for v in found.values())
    return latency - delay


def reported(row: Summary, effect: str) -> tuple[float | None, Pair | None]:
    """The size of an effect and its 95% interval, neither below zero; None if it was not fitted.

    The interval allows for the grid, which blurs a time by half a step, and for motors that are no
    exact first-order lag. A size that is clearly negative is that of something else, and is None.
    """
    if effect not in row.effects:
        return None, None
    value, error = row.effects[effect]
    margin = math.hypot(2 * error, row.fit.law.step / 2 * (effect != "integral"), value / 5)
    if value + margin < 0:
        return None, None
    return max(value, 0.0), (max(value - margin, 0.0), max(value, 0.0) + margin)


def _widened(row: Summary, ends: Pair, gain: float, total: float, slack: float) -> Pair:
    """A gain's interval, with the doubt that the model adds. `total` is the row's sum."""
    coloured = min(row.fit.evidence.coloured / max(row.fit.freedom, 1), 1)
    left = 0.0 if row.explained is None else 1 - row.explained
    doubt = 2 * math.hypot(
        row.bias * math.sqrt(gain * total),  # a weak link takes up errors of the strong ones
        SYSTEMATIC * total * (not row.textbook),
        ROUGH * math.sqrt(gain * total * coloured * left),
    )
    low, high = gain - math.hypot(gain - ends[0], doubt), gain + math.hypot(ends[1] - gain, doubt)
    if row.explained is not None and row.explained < SHAKEN:
        if row.causality is not None:  # its echo may be unknown
            high /= max(row.explained / SHAKEN, 1 / MOST_ECHO)
        if row.fit.law.order == 1 and not row.effects:
            slack = min(slack, -row.fit.law.delay)  # robots that steer between samples read slow
    if row.fit.law.order == 1 and "delay" in row.effects:  # which may be its links' latency
        slack = min(slack, row.fit.law.step / 2 - row.effects["delay"][0])
    return max(low, 0.0) / (1 + max(slack, 0) * total), high * (1 - min(slack, 0) * total)


def _model_holds(row: Summary, observed: Observed | None) -> bool:
    """Whether the model explains the row well enough to say whom it does not follow."""
    holds = row.fit.fits or (row.explained or 0) > PRECISE
    if observed is None:
        return holds
    tolerable = row.explained is None or row.explained > row.fit.law.tolerance
    return holds and tolerable and not observed.odd


def _beyond_model_error(
    row: Summary, posterior: Posterior, confirmed: Mask, mimicked: Floats
) -> Mask:
    """(candidates,): those whose gain is more than an error of the model could have given them."""
    best = posterior.best[: len(confirmed)]
    faint = FAINT if confirmed[best.argmax()] else FAINT_BESIDE_DOUBT
    doubted = np.array([other in row.doubted for other in row.candidates])
    return (row.textbook | (best > faint * best.max())) & (best > mimicked) & ~doubted


def _material(posterior: Posterior, negligible_share: float) -> Mask:
    """In a row of many equal links, each is small beside the sum and still not negligible."""
    gains = posterior.gains
    return gains > np.minimum(negligible_share * gains.sum(axis=1), gains.max(axis=1) / 2)[:, None]


def _by_pushes(row: Summary, links: Mask, rivals: Mask) -> Mask:
    """(candidates,): those of these links that pushes alone show, with the rivals allowed too."""
    if row.pushed is None or not links.any():
        return np.zeros_like(links)
    fit, shown = Fit.of(row.fit.law, row.pushed, row.fit.gains), np.zeros_like(links)
    free = np.flatnonzero(links | rivals).tolist()
    errors = np.sqrt(fit.covariance_of(fit.free(free)).diagonal())
    shown[free] = fit.link_gains[0, free] > BY_PUSHES * errors[: len(free)]
    return shown & links


def _one_of(posterior: Posterior, open_: Mask) -> Mask:
    """(candidates,): the fewest of the open ones of which it surely follows at least one."""
    linked, chosen = posterior.gains > 0, np.zeros_like(open_)
    for _ in range(min(MOST_RIVALS, open_.sum())):
        missed = linked[:, chosen].sum(axis=1) == 0
        chosen[
            np.where(open_ & ~chosen, posterior.chance(linked & missed[:, None]), -1).argmax()
        ] = True
        if posterior.chance(linked[:, chosen].sum(axis=1) > 0) >= CONFIRMED:
            return chosen & (chosen.sum() > 1)
    return np.zeros_like(open_)
