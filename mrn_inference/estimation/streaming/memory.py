"""What is kept of samples that are too old to keep."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrn_inference import plain
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.models import LAWS, Law
from mrn_inference.estimation.regression import Causality, Evidence, Fit
from mrn_inference.estimation.signals import USUAL_TIME_SCALE
from mrn_inference.estimation.streaming.summary import Additive, Summary

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Memory:
    """The outcome of an analysis, from which the next one can go on.

    Attributes:
        rows: the evidence of each robot, over all time since its row last changed.
        shown: the (robot, follows) pairs that the last look at the unfolded samples confirmed.
    """

    estimate: Estimate
    rows: Mapping[str, Summary] = field(default_factory=dict)
    shown: frozenset[tuple[str, str]] = frozenset()

    @property
    def law(self) -> Law | None:
        """That of the best known row with a confirmed link; None without one."""
        fits = [self.rows[link.robot].fit for link in self.estimate.confirmed]
        return max(fits, key=lambda fit: fit.motion).law if fits else None

    def rough_gains(self, names: Sequence[str]) -> dict[int, dict[int, float]]:
        """By the places of robot and candidate in `names`, if the first-order law has held."""
        rows, place = self.rows, {name: k for k, name in enumerate(names)}
        if 2 * sum(r.causality is None and r.fit.law.textbook for r in rows.values()) <= len(rows):
            return {}
        gains: dict[int, dict[int, float]] = {}
        for link in self.estimate.links:
            if link.robot in place and link.follows in place:
                gains.setdefault(place[link.robot], {})[place[link.follows]] = link.gain
        return gains

    def to_arrays(self) -> Arrays:
        """Arrays that `numpy.savez` can store without pickling."""
        arrays: Arrays = {}
        rows = []
        for k, (name, row) in enumerate(self.rows.items()):
            law, fit = row.fit.law, row.fit
            header = [name, row.candidates, row.watched, row.used, row.unseen, law.name, law]
            rows.append(plain.dump([*header, row.power, dict(row.effects)]))
            parts = {**_parts(fit.evidence), "gains": fit.gains, "lengths": row.lengths}
            parts |= {"means": row.means, **_parts(row.pushed, "pushed."), **_parts(row.causality)}
            parts |= {"reference": np.array(row.reference), "seconds": np.array(row.seconds)}
            parts |= {"doubted": encode(sorted(row.doubted)), "bias": np.array(row.bias)}
            arrays |= {f"row{k}.{part}": values for part, values in parts.items()}
        return arrays | {"rows": encode(rows), "estimate": encode(self.estimate.to_json())}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], version: int) -> Memory:
        """Read what `to_arrays` gave, in this version of the estimator's state."""
        estimate, headers = Estimate.from_json(decode(arrays["estimate"])), decode(arrays["rows"])
        if version == 1:  # it knew no effects, and its bands were those of the usual time scale
            headers = [[*header, (0.0, 0.0), {}] for header in headers]
            arrays = dict(arrays)
            for k in range(len(headers)):
                arrays[f"row{k}.coloured"] = np.zeros(())
                arrays[f"row{k}.prior"] = np.zeros_like(arrays[f"row{k}.signal"][0])
            estimate = replace(
                estimate, details={**estimate.details, "time_scale": USUAL_TIME_SCALE}
            )
        rows = {}
        for k, (name, candidates, watched, used, unseen, model, law, power, effects) in enumerate(
            headers
        ):
            own = {
                key.split(".", 1)[1]: arrays[key][()]
                for key in arrays
                if key.startswith(f"row{k}.")
            }
            fit = Fit(plain.load(LAWS[model], law, "law"), _whole(Evidence, own), own["gains"])
            rows[name] = Summary(
                tuple(candidates),
                own["lengths"],
                fit,
                own["means"],
                watched,
                float(own.get("seconds", sum(stop - start for start, stop in used))),
                tuple((start, stop) for start, stop in used),
                unseen,
                _whole(Evidence, own, "pushed.") if "pushed.signal" in own else None,
                _whole(Causality, own) if "need" in own else None,
                (power[0], power[1]),
                {key: (value, error) for key, (value, error) in effects.items()},
                bool(own.get("reference")),
                frozenset(decode(own["doubted"]) if "doubted" in own else ()),
                float(own.get("bias", 0)),
            )
        return cls(estimate, rows)


def _parts(value: Evidence | Causality | None, prefix: str = "") -> Arrays:
    return (
        {prefix + f.name: np.asarray(getattr(value, f.name)) for f in fields(value)}
        if value
        else {}
    )


def _whole(kind: type[Additive], parts: Mapping[str, Any], prefix: str = "") -> Additive:
    return kind(*(parts[prefix + f.name] for f in fields(kind)))


def encode(value: Any) -> NDArray[np.uint8]:
    """Plain data as an array of the bytes of its JSON."""
    return np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)


def decode(array: NDArray[Any]) -> Any:
    """The inverse of `encode`."""
    return json.loads(array.tobytes())
