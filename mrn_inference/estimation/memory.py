"""What is kept of samples that are too old to keep."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.evidence import Evidence
from mrn_inference.estimation.fit import Fit
from mrn_inference.estimation.models import LAWS
from mrn_inference.estimation.summary import Summary

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Memory:
    """The outcome of an analysis, from which the next one can go on.

    Attributes:
        rows: the evidence of each robot, over all time since its row last changed.
    """

    estimate: Estimate
    rows: Mapping[str, Summary] = field(default_factory=dict)

    def to_arrays(self) -> Arrays:
        """Arrays that `numpy.savez` can store without pickling."""
        arrays: Arrays = {}
        rows = []
        for k, (name, row) in enumerate(self.rows.items()):
            law = row.fit.law
            rows.append(
                [name, row.candidates, row.watched, row.used, row.unseen, law.name, asdict(law)]
            )
            parts = {**vars(row.fit.evidence), "gains": row.fit.gains}
            parts |= {"lengths": row.lengths, "means": row.means}
            arrays |= {f"row{k}.{part}": values for part, values in parts.items()}
        return arrays | {"rows": encode(rows), "estimate": encode(self.estimate.to_json())}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Memory:
        """Read what `to_arrays` gave."""
        rows = {}
        for k, (name, candidates, watched, used, unseen, model, law) in enumerate(
            decode(arrays["rows"])
        ):
            signal, noise, freedom, gains, lengths, means = (
                arrays[f"row{k}.{part}"]
                for part in ("signal", "noise", "freedom", "gains", "lengths", "means")
            )
            fit = Fit(LAWS[model](**law), Evidence(signal, noise, freedom), gains)
            spans = tuple((start, stop) for start, stop in used)
            rows[name] = Summary(tuple(candidates), lengths, fit, means, watched, spans, unseen)
        return cls(Estimate.from_json(decode(arrays["estimate"])), rows)


def encode(value: Any) -> NDArray[np.uint8]:
    """Plain data as an array of the bytes of its JSON."""
    return np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)


def decode(array: NDArray[Any]) -> Any:
    """The inverse of `encode`."""
    return json.loads(array.tobytes())
