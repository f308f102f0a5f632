import json
from pathlib import Path

import numpy as np
import pytest
from estimates import AWKWARD_NAMES, chain_of, make_estimate

from mrn_inference.errors import InputError
from mrn_inference.estimate import Change, Estimate, Link, RangeBounds

# Users keep such files. This one is never edited, and every release must open it.
VERSION_1 = Path(__file__).with_name("estimate_version_1.json").read_text()


def test_a_stored_estimate_of_version_1_opens():
    estimate = Estimate.from_json(VERSION_1)
    assert estimate.confirmed == (Link("b", "a", 0.4, (0.37, 0.43), "confirmed"),)
    assert estimate.links[1].interval == (0, None)
    assert estimate.weight_matrix.tolist() == [[0.04, 0.95, 0.01]]
    assert estimate.robots["b"].probe == ("c",)
    assert estimate.steady_pattern.offsets["b"] == (-2, 1.5)
    assert estimate.interaction_range == RangeBounds(2.4, 2.5, None)
    assert estimate.changes == (Change("b", 20),)


def test_every_key_of_version_1_is_still_written():
    stored, written = json.loads(VERSION_1), Estimate.from_json(VERSION_1).to_dict()
    assert written.keys() >= stored.keys()
    assert written["links"][0].items() >= stored["links"][0].items()
    assert written["robots"]["b"].items() >= stored["robots"]["b"].items()
    assert written["steady_pattern"].items() >= stored["steady_pattern"].items()


@pytest.mark.parametrize(
    "estimate",
    [
        Estimate("likelihood", "first-order", None),
        make_estimate(undecided=[("c", "a")], details={"tried": [1, {"a": None}]}),
        chain_of(AWKWARD_NAMES),
    ],
    ids=["empty", "undecided", "awkward names"],
)
def test_json_reads_back(estimate):
    assert Estimate.from_json(estimate.to_json()) == estimate
    assert Estimate.from_json(estimate.to_json(indent=2).encode()) == estimate


def test_numpy_values_become_plain_and_what_is_not_finite_becomes_null():
    details = {"scores": np.array([1.5, np.nan]), "count": np.int64(3), "fits": np.True_}
    bounds = RangeBounds(np.float32(2), None, np.inf)
    document = json.loads(make_estimate(details=details, interaction_range=bounds).to_json())
    assert document["details"] == {"scores": [1.5, None], "count": 3, "fits": True}
    assert document["interaction_range"] == {"lower": 2, "estimate": None, "upper": None}


def test_without_rows_the_matrix_keeps_its_columns():
    assert Estimate("paper", "first-order", 0.1, columns=("a", "b")).weight_matrix.shape == (0, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 99', "has version 99"),
        ("mrn-inference/estimate", "mrn-inference/scenario", "not an estimate"),
        ('"method": "likelihood",', "", "lacks the key 'method'"),
        ('"leader"', '"leeder"', "unknown key 'leeder'; did you mean 'leader'"),
        ('"gain": 0.4', '"gain": "high"', r"links\[0\]\.gain cannot be 'high'"),
        ('"gain": 0.4', '"gain": NaN', r"links\[0\]\.gain cannot be nan"),
        ('"gain": 0.4', '"gain": true', r"links\[0\]\.gain cannot be True"),
        ('"confirmed"', '"sure"', r"links\[0\]\.verdict cannot be 'sure'"),
        ("[-2.0, 1.5]", "[-2.0]", r"steady_pattern\.offsets\.b cannot be \[-2\.0\]"),
        ("0.95, 0.01", "0.96", "weights must have one entry for each of rows by columns"),
    ],
)
def test_a_wrong_field_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        Estimate.from_json(VERSION_1.replace(old, new))


@pytest.mark.parametrize(
    "text",
    ["", VERSION_1[:200], b"\x80", "[" * 100_000, "[]"],
    ids=["empty", "cut short", "binary", "deep", "a list"],
)
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match=r"not JSON|not an estimate"):
        Estimate.from_json(text)
