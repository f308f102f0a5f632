"""An estimate on the result topics."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Vector3, Vector3Stamped
from numpy.typing import ArrayLike
from std_msgs.msg import Float64MultiArray, Header, MultiArrayDimension, String

from mrn_inference.estimate import Estimate
from mrn_inference.nodes.shell import LATCHED, Shell


class Results:
    """The reliable, transient-local publishers. In numeric messages what is unknown is NaN."""

    def __init__(self, node: Shell) -> None:
        self._estimate = node.create_publisher(String, "~/estimate", LATCHED)
        self._velocity = node.create_publisher(Vector3Stamped, "~/steady_velocity", LATCHED)
        self._offsets, self._range, self._weights = (
            node.create_publisher(Float64MultiArray, f"~/{topic}", LATCHED)
            for topic in ("steady_offsets", "interaction_range", "weights")
        )
        self._was_steady = False

    def publish(self, estimate: Estimate, header: Header) -> None:
        """Publish every part. The whole comes last, so the parts are there once it is."""
        pattern = estimate.steady_pattern
        if pattern or self._was_steady:
            x, y = map(float, pattern.velocity) if pattern else (math.nan, math.nan)
            self._velocity.publish(Vector3Stamped(header=header, vector=Vector3(x=x, y=y)))
        self._was_steady = pattern is not None
        offsets = pattern.offsets if pattern else {}
        self._offsets.publish(array(list(offsets.values()), list(offsets), ("x", "y")))
        bounds = vars(estimate.interaction_range)
        self._range.publish(array(list(bounds.values()), list(bounds)))
        self._weights.publish(array(estimate.weight_matrix, estimate.rows, estimate.columns))
        self._estimate.publish(String(data=estimate.to_json()))


def array(values: ArrayLike, *axes: Sequence[str]) -> Float64MultiArray:
    """A row-major array. The label of each dimension lists the names along it."""
    message = Float64MultiArray(data=np.asarray(values, dtype=float).ravel().tolist())
    message.layout.dim = [
        MultiArrayDimension(
            label=label(names), size=len(names), stride=math.prod(map(len, axes[i:]))
        )
        for i, names in enumerate(axes)
    ]
    return message


def label(names: Iterable[str]) -> str:
    """Names as one row of CSV: `r1,r2`, with quotes only where a name needs them."""
    row = io.StringIO()
    csv.writer(row).writerow(names)
    return row.getvalue().removesuffix("\r\n")
