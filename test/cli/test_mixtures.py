"""Conventions come mixed. `benchmarks/mixtures.py` tries many more seeds."""

import pytest

pytest.importorskip("rosbags")
pytest.importorskip("pymap3d")

from mixtures import outcome, run


@pytest.mark.parametrize(("seed", "number"), [*((seed, 0) for seed in range(7)), (12, 1), (16, 1)])
def test_a_mixture_gives_the_clean_links_or_names_the_cause(seed, number, tmp_path):
    _, true, clean = run(number)
    assert clean == set(true)
    verdict, *story = outcome(seed, number, tmp_path)
    assert verdict in ("clean", "named", "refused"), story
