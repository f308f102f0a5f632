"""Conventions come mixed. `benchmarks/mixtures.py` tries many more seeds."""

import pytest

pytest.importorskip("rosbags")
pytest.importorskip("pymap3d")

from mixtures import outcome, run

from benchmarks.mixtures import PER_RUN


@pytest.mark.parametrize(("seed", "number"), [*((seed, 0) for seed in range(7)), (12, 1), (16, 1)])
def test_a_mixture_gives_the_clean_links_or_names_the_cause(seed, number, tmp_path):
    _, true, clean = run(number)
    assert clean == set(true)
    verdict, *story = outcome(seed, number, tmp_path)
    assert verdict in ("clean", "named", "refused"), story


@pytest.mark.parametrize(
    ("seed", "verdict"),
    [
        pytest.param(9395, "named", id="the follower of a lost robot gets no link past it"),
        pytest.param(9392, "named", id="nor does that of one whose log is left out"),
        pytest.param(9438, "named", id="even if no other follower shows how robots respond"),
        pytest.param(9970, "clean", id="a lost follower's few seconds replace no sound row"),
        pytest.param(9396, "clean", id="a topic goes on in another letter case"),
        pytest.param(10372, "named", id="a gain allows for what a lost robot relays"),
        pytest.param(10633, "named", id="a robot that is left out makes no second-order law"),
        pytest.param(12300, "named", id="a rough row may follow one that is left out"),
        pytest.param(12546, "named", id="and so may all rows, if all are slow"),
        pytest.param(14211, "named", id="or follow one that was lost"),
        pytest.param(16182, "named", id="even where the lost robot was never seen beside it"),
        pytest.param(14530, "named", id="or relay a part of a gain"),
        pytest.param(14491, "named", id="and a relay may show as a latency"),
    ],
)
def test_a_robot_that_goes_missing(seed, verdict, tmp_path):
    assert outcome(seed, seed // PER_RUN, tmp_path)[0] == verdict


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(9314, id="a look-ahead without headings is no second-order law"),
        pytest.param(9841, id="one late clock is no motor lag"),
        pytest.param(9639, id="five boots are no view that sweeps over the robots"),
        pytest.param(12361, id="two pairs of equal boots are no common clock"),
        pytest.param(12818, id="an origin of its own and a late clock widen a robot's gains"),
    ],
)
def test_a_convention_that_passes_for_something_else(seed, tmp_path):
    assert outcome(seed, seed // PER_RUN, tmp_path)[0] == "clean"


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(10922, id="Granger's test goes by who moves first"),
        pytest.param(19658, id="pushes at the wrong time pass for a long lag"),
        pytest.param(17249, id="logs from one origin each are no traffic through a view"),
    ],
)
def test_a_rough_law_confirms_nothing_wrong_while_the_clocks_may_be_far_off(seed, tmp_path):
    verdict, _, said = outcome(seed, seed // PER_RUN, tmp_path)
    assert verdict == "named" and "a link needs pushes" in said
