"""The `player` node and the `replay` command."""

import sys
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from ros_graph import rows, seconds, untested
from rosgraph_msgs.msg import Clock

from mrn_inference import Tracks, write_tracks
from mrn_inference.errors import InputError
from mrn_inference.nodes import player
from mrn_inference.nodes.player import Player
from mrn_inference.recordings import ReadSettings
from mrn_inference.settings import declarations

TIMES = 1.7e9 + np.arange(30) / 10
POSITIONS = np.arange(30)[:, None, None] * [0.03, 0.01] + [[1, 1], [4, 2], [-3, 2]]
TRACKS = Tracks.from_arrays(TIMES, POSITIONS, ["r1", "a,b", "scout"])


@pytest.fixture
def table(tmp_path):
    write_tracks(TRACKS, tmp_path / "run.csv")
    return str(tmp_path / "run.csv")


@pytest.mark.parameters("bag", "observer", "rate")
@pytest.mark.parametrize("name", ["run.csv", "run", "run.db3", "run.bag"])
def test_every_format_is_played_with_its_own_stamps(graph, tmp_path, name):
    write_tracks(TRACKS, tmp_path / name)
    topics = ["observed/r1/pose", "observed/x0_a_2cb/pose", "inference_robot/pose"]
    heard, ticks = [graph.listen(PoseStamped, t) for t in topics], graph.listen(Clock, "/clock")
    graph.add(Player, bag=str(tmp_path / name), observer="scout", rate=50)
    graph.wait(lambda: all(len(poses) == 30 for poses in heard))
    for index, poses in enumerate(heard):
        assert rows(poses) == pytest.approx(np.c_[TIMES, POSITIONS[:, index]], abs=1e-6, rel=0)
    assert np.diff([seconds(tick.clock) for tick in ticks]) == pytest.approx(50 * player.TICK)


@pytest.mark.parameters("loop", "wait_for")
def test_it_waits_for_a_node_and_then_loops(graph, table):
    statuses, poses = graph.statuses(), graph.listen(PoseStamped, "observed/r1/pose")
    graph.add(Player, "lab", bag=table, wait_for=["/absent"])
    node = graph.add(Player, bag=table, rate=50, loop=True, wait_for=["test"])
    graph.wait(lambda: len(poses) > 60)
    assert (rows(poses)[:30] == rows(poses)[30:60]).all()
    assert not node.finished
    assert graph.wait(lambda: statuses.get("player: start")).hardware_id == "/lab/player"


@pytest.mark.parameters(*(declared.name for declared in declarations(ReadSettings)))
def test_the_settings_for_reading_reach_the_reader(graph, table, monkeypatch):
    given = []
    monkeypatch.setattr(player, "read_tracks", lambda _, settings: given.append(settings) or TRACKS)
    values = {"units": "mm", "up_axis": "y", "origins": ["r1=1,2"], "time_unit": "ms"}
    values |= {"topics": ["/a/{robot}"], "frames": ["{robot}/base"], "robots": ["r*"]}
    values |= {"ignore": ["r2"], "frame_rate": 5.0, "columns": ["x=E"], "clock_offsets": ["r1=2"]}
    graph.add(Player, bag=table, **values)
    assert given[0].to_mapping() == values


def test_heights_are_played(graph, tmp_path):
    (tmp_path / "flight.csv").write_text("t,robot,x,y,z\n0,a,1,2,3\n0.1,a,1.1,2,3.1\n")
    poses = graph.listen(PoseStamped, "observed/a/pose")
    graph.add(Player, bag=str(tmp_path / "flight.csv"), loop=True, wait_for=["test"])
    graph.wait(lambda: {pose.pose.position.z for pose in poses} == {3, 3.1})


def test_a_wrong_observer_is_refused(graph, table):
    with pytest.raises(InputError, match="'scuot' has no track; did you mean 'scout'"):
        graph.add(Player, bag=table, observer="scuot")


@pytest.mark.deployment
def test_the_command_plays_in_real_time_and_ends(graph, table):
    poses = graph.listen(PoseStamped, "observed/scout/pose")
    words = ["replay", table, "--rate", "2", "--wait-for", "test"]
    process = graph.run([sys.executable, "-m", "mrn_inference", *words])
    graph.wait(lambda: poses)
    started, first = time.monotonic(), rows(poses)[-1, 0]
    graph.wait(lambda: process.poll() is not None and rows(poses)[-1, 0] > TIMES[-2])
    assert time.monotonic() - started > (TIMES[-1] - first) / 2 - 0.3
    assert (process.returncode, process.output) == (0, "")


def test_each_parameter_is_shown_to_have_an_effect(graph, table):
    assert untested(graph.add(Player, bag=table), globals()) == set()
