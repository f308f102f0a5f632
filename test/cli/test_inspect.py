import shlex

import faults
import pytest

from mrn_inference.cli import main
from mrn_inference.cli.inspect import describe
from mrn_inference.recordings import ReadSettings, Recording, write_tracks
from mrn_inference.tracks import Tracks

SOUND = faults.formation(robots=3)


@pytest.fixture
def inspect(capsys):
    def run(*words):
        assert main(["inspect", *map(str, words)]) == 0
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return run


def next_command(lines):
    return shlex.split(lines[lines.index("next:") + 1])


def test_robots_rates_gaps_and_faults_are_shown(inspect, tmp_path):
    hidden = faults.occluded_as("zero")(SOUND, None)
    write_tracks(Tracks({"r1": SOUND["r1"], "r2": hidden["r2"]}), tmp_path / "my run.csv")
    lines = inspect(tmp_path / "my run.csv")
    assert "r1 600 600 10 Hz 0.0 to 59.9 s none no columns x, y" in lines
    assert "r2 600 560 10 Hz 0.0 to 59.9 s 2, up to 2.1 s no columns x, y" in lines
    assert "warning: all-zero poses were taken for gaps: 40 of r2" in lines
    assert next_command(lines) == ["mrn-inference", "infer", str(tmp_path / "my run.csv")]


def test_the_next_command_has_the_flags_that_the_recording_needs(inspect, tmp_path):
    pytest.importorskip("rosbags")
    path = tmp_path / "run.mcap"
    write_tracks(faults.changed(SOUND, lambda k: {"xy": 1000 * k.xy}), path, observer="r3")
    lines = inspect(path)
    assert "/observed/r1/pose geometry_msgs/msg/PoseStamped 600" in lines
    assert next_command(lines)[3:] == ["--units", "mm", "--observer", "inference_robot"]
    lines = inspect(path, "--units", "mm", "--topics", "/observed/{robot}/pose")
    assert "no faults found" in lines
    assert next_command(lines)[3:] == ["--units", "mm", "--topics", "/observed/{robot}/pose"]


def test_a_unit_that_is_in_doubt_is_not_put_into_the_next_command(inspect, tmp_path):
    write_tracks(faults.changed(SOUND, lambda k: {"xy": 100 * k.xy}), tmp_path / "run.csv")
    lines = inspect(tmp_path / "run.csv", "--observer", "r3")
    assert any("--units cm" in line for line in lines)
    assert next_command(lines)[3:] == ["--observer", "r3"]


def test_what_was_joined_and_what_was_left_out_is_shown():
    ghost = faults.changed(SOUND, lambda k: {"xy": k.xy + 9})["r1"].take(slice(100, 103))
    tracks = Tracks({**faults.renamed(faults.flying(SOUND), "r1", "r7", 30), "ghost": ghost})
    sources = {robot: f"/{robot}" for robot in tracks}
    recording = Recording("bag", tracks, None, sources, left_out={"/goal": "it is a setpoint"})
    text = describe("run", recording, ReadSettings(frame_rate=5), "r3")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "r1 600 600 10 Hz 0.0 to 59.9 s none no yes /r1; /r7" in lines
    assert {"/goal it is a setpoint", "ghost it has a handful of samples"} < set(lines)
    assert next_command(lines)[3:] == ["--frame-rate", "5.0", "--observer", "r3"]


@pytest.mark.parametrize(
    ("tracks", "cause"),
    [
        (Tracks({"r1": SOUND["r1"]}), "fewer than two robots"),
        (faults.changed(SOUND, lambda k: {"xy": 0 * k.xy + k.xy[0]}), "position ever changes"),
        (
            Tracks({"a": SOUND["r1"].take(slice(90)), "b": SOUND["r2"].take(slice(99, None))}),
            "time",
        ),
    ],
)
def test_an_input_that_can_give_no_link_is_not_called_faultless(inspect, tmp_path, tracks, cause):
    write_tracks(tracks, tmp_path / "run.csv")
    lines = inspect(tmp_path / "run.csv")
    assert "no faults found" not in lines
    assert lines[-1].startswith("nothing to infer from")
    assert cause in lines[-1]


def test_rate_is_short_for_frame_rate(inspect, tmp_path):
    rows = (f"{n},{r},{k.xy[n, 0]},{k.xy[n, 1]}\n" for n in range(50) for r, k in SOUND.items())
    (tmp_path / "run.csv").write_text("frame,id,x,y\n" + "".join(rows))
    assert inspect(tmp_path / "run.csv", "--rate", "25")[3].startswith("r1 50 50 25 Hz")


def test_a_name_cannot_steer_the_terminal(inspect, tmp_path):
    write_tracks(Tracks({"a\x1b[2Jb": SOUND["r1"]}), tmp_path / "run.csv")
    assert any(line.startswith("a\\x1b[2Jb 600") for line in inspect(tmp_path / "run.csv"))


def test_a_bag_without_poses_is_described(inspect, recordings):
    lines = inspect(recordings / "rosbag2" / "talker_mcap")
    assert lines[0].endswith("ROS 2 bag (MCAP), 20 messages")
    assert "/topic std_msgs/msg/String 10" in lines
    assert lines[-1].endswith("it holds no poses")


def test_a_bad_file_gets_one_message(tmp_path, capsys):
    (tmp_path / "run.csv").write_text("t,robot,x,y\n0,a,1\n")
    assert main(["inspect", str(tmp_path / "run.csv")]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert "line 2" in printed.err
