"""The benchmarks on real machines make the runs that they describe, and count rightly."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import hardware, pcmci
from benchmarks.hardware_data import SOURCES, read_oval
from benchmarks.links import true_gains
from benchmarks.looks import Tally
from benchmarks.machines import EFFECTS, Outcome, make_run
from benchmarks.random_pushes import lattice
from benchmarks.rescaling import Difference
from mrn_inference import read_tracks
from mrn_inference.estimate import Link
from mrn_inference.simulation import OBSERVER, load_scenario, truth


def test_the_shipped_scenario_has_the_typical_mix():
    scenario = load_scenario("real_machines")
    assert scenario.replace(**EFFECTS["typical"].settings) == scenario


def test_one_follower_is_pushed_every_eight_seconds_after_thirty():
    scenario, tracks = make_run("none", 1, noise=0, duration=110)
    apart = np.array([np.hypot(*(tracks[n].xy - tracks[OBSERVER].xy).T) for n in scenario.names])
    pressed = apart.min(axis=0) < 0.9 * scenario.obstacle_range
    starts = np.flatnonzero(np.diff(pressed.astype(int)) > 0) + 1
    assert tracks[OBSERVER].t[starts] == pytest.approx(np.arange(30.5, 110, 8), abs=0.5)
    targets = {scenario.names[i] for i in apart[:, starts].argmin(axis=0)}
    assert len(targets) > 3
    assert scenario.leader not in targets


def test_a_missing_row_a_false_link_and_a_missed_interval_all_count():
    scenario = lattice(1)
    actual = truth(scenario)
    first, second, *_ = actual.links
    links = (
        replace(first, interval=(0, first.gain + 0.01)),
        replace(second, interval=(second.gain + 0.01, None)),
        Link(scenario.leader, first.robot, 0.3, (0.2, 0.4), "confirmed"),
    )
    outcome = Outcome.of(scenario, replace(actual, links=links, obstacle_range=1.2))
    assert (outcome.true, outcome.found, outcome.false) == (len(actual.links), 2, 1)
    assert (outcome.held, outcome.range_error) == (1, pytest.approx(0.2))


def test_pcmci_is_used_so_that_it_finds_the_strong_links_between_followers():
    pytest.importorskip("tigramite", reason="only the benchmarks need it")
    scenario, tracks = make_run("none", 0)
    gains = true_gains(scenario)
    strong = {pair for pair, gain in gains.items() if gain > 0.3 and scenario.leader not in pair}
    assert set() < strong <= pcmci.links(tracks, OBSERVER) <= set(gains)


def test_each_withdrawal_counts_and_a_false_link_counts_once():
    a, b, wrong = ("x", "a"), ("x", "b"), ("x", "c")
    seen = [set(), {a, b}, {b, wrong}, {a, wrong}, {a, b}, {a, b}]
    tally = Tally.of(list(enumerate(map(frozenset, seen))), frozenset({a, b}))
    assert tally == Tally(6, true=2, shown=2, false=1, withdrawals=2, final=2, complete=4)


def test_a_rescaled_estimate_is_compared_in_the_original_units():
    original = truth(lattice(1))
    _, doubted, *slower = (replace(link, gain=0.102 * link.gain) for link in original.links)
    other = replace(original, links=(replace(doubted, verdict="undecided"), *slower))
    assert Difference.of(original, other, 10) == Difference(2, 0, False, pytest.approx(2))


@pytest.mark.parametrize("sense", [1, -1])
def test_on_an_oval_each_follows_the_one_ahead_whichever_way_they_walk(tmp_path, sense):
    rows = [
        (person, frame, 2 * np.cos(angle) - 3, 3 * np.sin(angle))
        for person, start in {1: 0, 2: 4, 3: 2}.items()
        for frame, angle in enumerate(sense * (start + np.linspace(0, 13, 200)))
    ]
    np.savetxt(tmp_path / "crowd.txt", rows)
    assert read_oval(tmp_path / "crowd.txt")[1] == {("1", "3"), ("3", "2"), ("2", "1")}


def test_a_table_has_other_names_and_its_links_are_renamed_with_them(tmp_path, monkeypatch):
    folder = tmp_path / "consensus-control/src/data/line"
    folder.mkdir(parents=True)
    np.save(folder / "real_results.npy", np.tile(np.arange(9.0)[:, None], (5, 1, 2)))
    monkeypatch.setenv("MRN_HARDWARE", str(tmp_path))
    source = SOURCES[0]
    table, links = source.convert(source.find(), tmp_path)
    number = {name: int(track.xy[0, 0]) for name, track in read_tracks(table).items()}
    assert list(number.values()) != sorted(number.values())
    assert {(number[i], number[j]) for i, j in links} == {(i, (i + 1) % 9) for i in range(9)}
    listed = json.loads(table.with_suffix(".truth.json").read_text())["links"]
    assert {(link["robot"], link["follows"]) for link in listed} == links


def test_absent_hardware_is_skipped_with_the_remedy(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("MRN_HARDWARE", raising=False)
    assert list(hardware.real_results(["turtlebots"], tmp_path)) == []
    assert "MRN_HARDWARE" in capsys.readouterr().out
