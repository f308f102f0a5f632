import pytest

from benchmarks import comparison
from benchmarks.comparison import Case, clearly_worse
from benchmarks.rivals import METHODS
from mrn_inference.simulation import score


def test_m_1_is_the_papers_least_squares_on_more_rows():
    trial = Case("eleven", "none", noise=0.1, period=0.8).trial(0)
    paper, truncated, unfiltered = (METHODS[name](trial) for name in ("paper", "M-1", "M-2"))
    assert list(paper.rows) == trial.rows == ["r7", "r8", "r9"]
    assert truncated.rows == unfiltered.rows == paper.columns
    assert truncated.weight_matrix[3:6] == pytest.approx(paper.weight_matrix)
    assert truncated.weight_matrix != pytest.approx(unfiltered.weight_matrix, abs=0.05)


@pytest.mark.parametrize("name", ["PySINDy", "PyDMD"])
def test_the_libraries_are_used_so_that_they_find_w_without_noise(name):
    pytest.importorskip(name.lower(), reason="only the benchmarks need it")
    trial = Case("eleven", "scripted", noise=0.0).trial(0)
    assert score(METHODS[name](trial), trial.scenario).error < 0.01


@pytest.mark.parametrize(
    ("ours", "worse"),
    [
        ([0.5] * 6, False),
        ([1.05] * 4 + [0.5] * 2, False),
        ([1.05] * 6, True),
        ([1.2, 1.2, 0.5], True),
    ],
)
def test_clearly_worse_is_by_much_or_nearly_always(ours, worse):
    assert clearly_worse({"default": ours, "paper-constrained": [1.0] * len(ours)}) == worse


def test_the_target_depends_on_the_noise_and_holds_for_both_sets_of_rows(capsys):
    errors = {"oracle": [0.1], "default": [0.1], "reported": [0.26], "reported oracle": [0.2]}
    comparison.report({Case("eleven", "scripted", noise): errors for noise in (0.1, 0.4)}, [])
    verdicts = [
        line.split()[0] for line in capsys.readouterr().out.splitlines() if ": 1.3 " in line
    ]
    assert verdicts == ["MISSED", "met"]
