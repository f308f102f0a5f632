"""The law that a formation obeys, and the effects that its machines add to it.

Models are compared by the likelihood of a few rows. A richer one is taken only if it fits clearly
better, so robots that obey the textbook law are fitted with that law alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.models import LAWS, Law, Model
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.regression import Rows
from mrn_inference.estimation.selection.clocks import heeding_stamps, with_clocks
from mrn_inference.estimation.selection.trial import (
    EXACT,
    MODEL_COST,
    OTHER_AXES,
    OTHER_KIND,
    OTHER_LAW,
    Trial,
    choose_panel,
)
from mrn_inference.estimation.selection.wheels import on_wheels

COMMON_NOISE = 0.25
"""A common input is measured with the noise of the other robots, which adds about this much."""

MATERIAL = 0.03
"""An effect must remove this share of what is left beyond the noise."""

CONTENDS = 0.5
"""A law that leaves less than this share of the noise may be right, even if it is behind."""

OUTCLASSED = 3 * MODEL_COST
"""A law that is behind by this much leaves little only because large gains let in much noise."""

ROUGH = 100.0
"""A law is rough if it leaves this many times the sensor's noise."""

AVOIDANCE = 0.2
"""A robot's own pushes stay in its fit unless they raise its deviance by more than this."""


@dataclass(frozen=True)
class Choice:
    """A model, and why.

    Attributes:
        better: the name of a law that fits better than the one that was asked for.
        contested: whether another law leaves less unexplained, but on too little motion to win.
    """

    model: Model
    reason: str
    better: str | None = None
    contested: bool = False


def choose_model(
    scene: Scene, rows: Rows, asked: str, earlier: Estimate, known: Law | None
) -> Choice:
    """Try the laws in the order of `LAWS`, until one leaves nothing to explain.

    Args:
        rows: fitted with the textbook law, or else with a bare one that leaves nothing.
        asked: the name of a law, or `auto`.
        known: the law with which `earlier` found links. It stays, with its effects, so that the
            evidence of both times can be added up.
    """
    if bare := next((row.model for row in rows.values() if not row.model.law.textbook), None):
        # A little noise can hide gains on velocities, so a short row needs caution.
        reason = "it explains every row down to the noise, with one gain to a link"
        return Choice(bare, reason * (asked == "auto"), contested=True)
    panel = choose_panel(rows)
    if known is not None:
        effects = (
            effect for effect in earlier.details.get("effects", ()) if effect != "common input"
        )
        trial = Trial.of(scene, panel, Model.known(scene, known).allowing(*effects), rows)
        model = heeding_stamps(with_clocks(_with_effects(trial), rows))
        return Choice(model, earlier.model_reason, earlier.details.get("better_model"))
    trials, best = _try_laws(scene, rows, panel, asked)
    if best is None or asked not in ("auto", *trials):
        model = Model.plain(scene, asked)
        stands_in = asked not in ("auto", model.law.name)
        return Choice(
            model,
            f"the {asked} law does not apply to these tracks"
            if stands_in
            else "too little was seen to compare laws",
        )
    # Only now, since a lag with a negative latency would pass for the second-order law.
    name = best.model.law.name if asked == "auto" else asked
    better = None if best is trials[name] else best.model.law.name
    best = trials[name] = with_clocks(trials[name], rows)
    if asked == "auto":
        if rival := _contender(best, trials):
            reason = (
                f"the {rival} law may fit better, but the motion so far does not tell the two apart"
            )
            return Choice(heeding_stamps(best), reason, contested=True)
        return Choice(heeding_stamps(best), _reason(best, trials))
    return Choice(heeding_stamps(best), "", better)


def _try_laws(
    scene: Scene, rows: Rows, panel: list[Neighbourhood], first: str
) -> tuple[dict[str, Trial], Trial | None]:
    """The trial of each law that was tried, by its name, and the best of them."""
    trials: dict[str, Trial] = {}
    best = None
    for name in sorted(LAWS, key=lambda name: name != first):
        enough = best and (best.exact or (scene.common and best.left < COMMON_NOISE))
        if (
            best
            and enough
            and "integral" not in best.model.effects
            and best.model.law.order <= LAWS[name].order
        ):
            continue
        # A rival is first tried where it has most to gain.
        forms = LAWS[name].forms(scene)
        plain = _best_form(scene, best.worst if best else panel, forms, rows)
        if plain is None:
            continue
        trials[name] = plain if best is None else _borrowing(plain, best)
        if best is not None and _displaces(trials[name], best):
            plain = _best_form(scene, panel, forms, {**rows, **plain.rows}) or plain
            trials[name] = _borrowing(plain, best)
        if best is None or _displaces(trials[name], best):
            trials[name] = _with_effects(plain)
            if best is None or _displaces(trials[name], best):
                best = trials[name]
    return trials, best


def _best_form(
    scene: Scene, panel: list[Neighbourhood], forms: list[Law], start: Rows
) -> Trial | None:
    """The form of one law that fits best."""
    best = None
    for law in forms:
        trial = Trial.of(scene, panel, Model(law, frozenset(law.tuned)), start)
        if trial.rows and (best is None or trial.gain_over(best) > best.gain_over(trial)):
            best = trial
    return best


def _borrowing(plain: Trial, rival: Trial) -> Trial:
    """A quick try of a law: with those of a rival's effects that it can have too."""
    possible = {effect for group in plain.model.law.effects for effect in group}
    if plain.exact:
        return plain
    borrowed = rival.model.effects & possible
    borrowed |= rival.model.effects & {"avoidance"}
    return plain.allowing(*borrowed) if borrowed else plain


def _displaces(trial: Trial, rival: Trial) -> bool:
    """Whether a law fits far better than a rival, or fits exactly and is simpler or says more."""
    if 2 * sum(row.negligible for row in rival.rows.values()) >= len(rival.rows) > 0:
        return False
    if trial.redundant or (trial.model.law.order > rival.model.law.order and _relayed(rival)):
        return False
    effects, rivals = (one.model.effects - {"avoidance"} for one in (trial, rival))
    simpler = trial.model.law.order < rival.model.law.order or (
        effects < rivals and trial.gain_over(rival) > MODEL_COST
    )
    says_more = trial.axes > rival.axes and not effects
    if trial.exact and (simpler or says_more) and trial.sound(rival):
        return True
    lookalike = rival.model.effects & {"integral", "avoidance"} and trial.model.law.order > 1
    if lookalike and trial.pushed:
        # Left alone, the two can move alike. They differ in how they yield to a push.
        ours, theirs = (one.allowing("avoidance") for one in (trial, rival))
        return ours.beats(theirs, OTHER_LAW)
    alike = trial.axes == rival.axes and trial.left < ROUGH
    better = trial.beats(rival, OTHER_LAW if alike else OTHER_AXES)
    return better and trial.gain_over(rival.richest) > OTHER_KIND


def _relayed(trial: Trial) -> bool:
    """Whether the rows that it does not explain may follow a missing robot, which adds an order."""
    rows = trial.rows.values()
    missing = any(row.beside_missing or row.startled for row in rows)
    return missing and any(row.noise_only and row.fit.significant for row in rows)


def _with_effects(plain: Trial) -> Trial:
    """Forward selection: add the set of effects that gains most, for as long as one helps."""
    law, sets, exact = plain.model.law, list(plain.model.law.effects), plain.exact
    if not (sets and plain.rows):
        return plain
    # Lag and latency can hide in gains that fit exactly, so they are tried even then.
    if exact and not plain.hints_at_effects:
        return plain
    rich = plain.richest
    if not exact and law.steers and on_wheels(rich):
        plain, rich = plain.allowing("steering"), rich.allowing("steering")
    start = plain
    limit = np.log1p(rich.left) + AVOIDANCE
    if plain.pushed and np.log1p(rich.allowing("avoidance").left) < limit:
        start = plain.allowing("avoidance")
    best = start
    while sets := [effects for effects in sets if not best.model.effects >= set(effects)]:
        trials = {effects: best.allowing(*effects) for effects in sets}
        sets = [e for e, t in trials.items() if _improves(t, best)]
        if sets:
            best = max((trials[effects] for effects in sets), key=lambda t: t.gain_over(best))
    if "latency" in best.model.effects - plain.model.effects and not best.shows(plain.model):
        # Unless one link is plainly late, it is all so brief that a latency would only add doubt.
        lagging = start.allowing("lag")
        return best if best.beats(lagging, OTHER_LAW) else lagging
    # A look-ahead that reads short takes up a lag.
    hidden = plain.scene.signals.lookahead_error and rich.gain_over(plain) > 0
    if best is start and not exact and (hidden or (rich.unresolved and plain.left > 10 * EXACT)):
        return rich  # something is left, and a lag can be neither shown nor excluded
    return plain if best is start and exact else best


def _improves(trial: Trial, before: Trial) -> bool:
    """Whether its further effects are worth having: they are sizeable, or they explain much."""
    if {"delay", "lag"} <= trial.model.effects:  # beside a lag, a delay only rescales the gains
        return False
    if not trial.bounded:  # it stands in for another law
        return False
    # All motors lag, and in free motion a lag passes for much else.
    if "lag" not in trial.model.effects and "lag" in trial.model.law.effects[-1]:
        if trial.gain_over(before.allowing("lag")) < MODEL_COST:
            return False
        if "delay" in trial.model.effects and not trial.exact:
            return trial.beats(before.allowing("lag", "latency"), OTHER_LAW)
    if trial.shows(before.model):
        return trial.beats(before, MATERIAL)
    return before.left > 4 * EXACT and trial.beats(before, OTHER_LAW)


def _contender(best: Trial, trials: dict[str, Trial]) -> str | None:
    """The name of a law that leaves next to nothing, and far less than the best one with a lag."""
    for name, trial in sorted(trials.items(), key=lambda pair: pair[1].left):
        if trial is not best and trial.left < CONTENDS and trial.gain_over(best) > -OUTCLASSED:
            left = min(best.left, best.richest.left)
            return name if left > EXACT and trial.left < (1 - OTHER_LAW) * left else None
    return None


def _reason(best: Trial, trials: dict[str, Trial]) -> str:
    others = {name: trial for name, trial in trials.items() if trial is not best}
    if not others:
        return "it explains the clearest rows down to the noise, so no other law was tried"
    name, rival = min(others.items(), key=lambda pair: pair[1].left)
    if best.left < (1 - OTHER_LAW) * rival.left:
        return f"it leaves {1 - best.left / rival.left:.0%} less unexplained than the {name} law"
    return f"no other law fits clearly better; the nearest is the {name} law"
