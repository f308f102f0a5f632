import json
import shlex

import pytest

from mrn_inference import read_tracks
from mrn_inference.cli import main
from mrn_inference.simulation import load_scenario, random_scenario

SHORT = ["simulate", "leader_in_view", "--duration", "8", "--period", "0.2", "--noise", "0.002"]


@pytest.mark.parametrize("name", ["run.csv", "a bag"])
def test_the_printed_command_gives_the_same_estimate_from_the_recording(tmp_path, capsys, name):
    assert main([*SHORT, "-o", str(tmp_path / name), "--json", "-"]) == 0
    out, err = capsys.readouterr()
    assert len(read_tracks(tmp_path / name)["inference_robot"]) == 41
    assert main([*shlex.split(err.splitlines()[-1])[1:], "--json", "-"]) == 0
    live, offline = json.loads(out), json.loads(capsys.readouterr().out)
    assert live["rows"] == offline["rows"] != []
    for ours, theirs in zip(live["weights"], offline["weights"]):
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_flags_change_a_random_formation_which_can_be_saved(tmp_path, capsys):
    path = tmp_path / "saved.yaml"
    flags = "--random 5 --seed 3 --duration 1 --law tanh --survey --passive --save-scenario"
    assert main(["simulate", *flags.split(), str(path)]) == 0
    expected = random_scenario(5, 3, duration=1, law="tanh", probing={"survey": True})
    assert load_scenario(path) == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["twelve"], "neither a file nor a scenario"),
        (["--noise", "-1"], "noise must be at least 0"),
        (["--random", "0"], "1 to 5,000 robots"),
        (["--period", "1"], "period must be at most"),
        (["-o", "same.csv", "--links", "same.csv"], "also another file"),
        (["-o", "same.csv", "--save-scenario", "same.csv"], "also another file"),
        (["-o", "run.xlsx"], "the suffix must be"),
        (["-o", "no/such/folder/run.csv"], "no/such/folder"),
    ],
)
def test_bad_input_gets_one_message_before_the_run(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", *words]) == 2
    out, err = capsys.readouterr()
    assert not out and not list(tmp_path.iterdir())
    assert cause in err and err.count("\n") == 1
