"""Each parameter of the driving nodes changes what they do. Here they run in the test's process."""

import functools
import itertools
from collections import defaultdict
from contextlib import contextmanager
from copy import copy

import pytest

pytest.importorskip("rclpy")

from deployment.rig import pose_stamped, settle
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.time import Time
from ros_graph import BEST_EFFORT, BUILT_IN

from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes.formation_robot import FormationRobot
from mrn_inference.nodes.inference_robot import InferenceRobot
from mrn_inference.probing import Policy
from mrn_inference.simulation import OBSERVER, load_scenario, save_scenario, simulate

pytestmark = pytest.mark.deployment

STEP = 0.05
UNHURRIED = {"use_sim_time": True, "enabled": True, "timeout": 100.0}
DIFFERENTIAL = {"base": "differential"}
STAMPED = {"enable_stamped_cmd_vel": True}
PLACES = {OBSERVER: 1 - 0.5j, "r7": 2 + 0j, "r5": 5 + 2.5j, "r6": 4.5 - 1.5j, "r9": -1 - 2j}

# By name: a value, and the other parameters under which it matters.
DRIVING = {
    "units": ("cm", {}),
    "up_axis": ("y", {}),
    "origins": (["r7=0,0.2"], {}),
    "pose_topics": (["r7/pose", "r6/pose"], {}),
    "observer_topic": ("r6/pose", {}),
    "use_tf": (True, {}),
    "frames": (["{robot}/base_link"], {}),
    "enabled": (False, {}),
    "rate": (5.0, {}),
    "timeout": (0.01, {}),
    "pose_tolerance": (1e-4, {"max_speed": 0.01, "reaction_time": 0.01}),
    "cmd_vel_topic": ("elsewhere", {}),
    "enable_stamped_cmd_vel": (True, {}),
    "base_frame": ("base_footprint", STAMPED),
    "max_speed": (0.1, {}),
    "max_acceleration": (0.5, {}),
    "least_distance": (5.0, {}),
    "area": ([-2.0, 2.0, -0.01, 0.01], {}),
    "reaction_time": (20.0, {}),
}
INFERENCE_ROBOT = DRIVING | {
    "bystanders": (["r7"], {}),
    "base": ("differential", {}),
    "max_turn_rate": (0.1, DIFFERENTIAL),
    "steering_length": (1.0, DIFFERENTIAL),
}
FORMATION_ROBOT = DRIVING | {
    "robot": ("r6", {}),
    "scenario": ("unicycles", {}),
    "jitter": (0.9, {}),
    "max_turn_rate": (0.1, {"scenario": "unicycles"}),
}
POLICY = {
    "pushing": (False, {}),
    "sensor_range": (5.0, {"survey": True}),
    "clearance": (3.0, {}),
    "response_time": (1.5, {}),
    "patience": (0.0, {}),
    "false_alarm_rate": (1e-12, {}),
    "strategy": ("fixed-order", {}),
    "circling": (False, {"precision": 0.001}),
    "max_displacement": (0.3, {}),
    "headroom": (0.02, {}),
    "push_time": (2.0, {}),
    "disturbance_cost": (100.0, {}),
    "precision": (0.001, {}),
    "survey": (True, {}),
    "stretch": (True, {}),
    "keep_probing": (True, {}),
    "seed": (1, {}),
}


@contextmanager
def running(graph, kind, parameters):
    """A node that is gone again before the next one is made."""
    lean = {"start_parameter_services": False, "enable_rosout": False}
    node = kind(parameters, context=graph.context, **lean)
    graph.executor.add_node(node)
    try:
        yield node
    finally:
        graph.executor.remove_node(node)
        node.stop()
        node.destroy_node()


def respond(graph, poses, kind, parameters):
    """The commands of a node in half a second among robots that move, or why it cannot run."""
    commands = []
    base = graph.node.create_subscription(
        TwistStamped if parameters.get("enable_stamped_cmd_vel") else Twist,
        f"{'r7' if kind is FormationRobot else OBSERVER}/cmd_vel",
        lambda message: commands.append((step, message)),
        BEST_EFFORT,
    )
    usual = {"pose_topics": ["{robot}/pose"]} | ({"robot": "r7"} if kind is FormationRobot else {})
    try:
        with running(graph, kind, UNHURRIED | usual | parameters) as node:
            for step in range(1, 11):
                for robot, place in PLACES.items():
                    poses[robot].publish(pose_stamped(step * STEP, place + 0.01 * step, 0.5))
                settle(graph.executor)
                node.get_clock().set_ros_time_override(Time(nanoseconds=round(step * STEP * 1e9)))
                settle(graph.executor)
            uses_tf = "/tf" in [subscription.topic_name for subscription in node.subscriptions]
    except MissingDependencyError as error:
        return str(error)
    finally:
        graph.node.destroy_subscription(base)
    # The stops with which the node of the trial before has ended may come in as well.
    return uses_tf, [(at, m) for at, m in commands if getattr(m, "twist", m) != Twist()]


@pytest.mark.parametrize(
    ("kind", "cases"), [(InferenceRobot, INFERENCE_ROBOT), (FormationRobot, FORMATION_ROBOT)]
)
def test_each_parameter_of_driving_changes_the_commands(graph, tmp_path, monkeypatch, kind, cases):
    # Whether the watchdog's timer fires before the first step is chance, and shifts every command.
    monkeypatch.setattr("mrn_inference.nodes.commands.driver.WATCH_PERIOD", 3600.0)
    monkeypatch.chdir(tmp_path)
    save_scenario(load_scenario("eleven").replace(body="unicycle"), "unicycles")
    poses = {name: graph.node.create_publisher(PoseStamped, f"{name}/pose", 1) for name in PLACES}

    @functools.cache
    def usual(**context):
        _, commands = response = respond(graph, poses, kind, context)
        assert commands
        assert response == respond(graph, poses, kind, context)
        return response

    idle = [
        name
        for name, (value, context) in cases.items()
        if respond(graph, poses, kind, context | {name: value}) == usual(**context)
    ]
    assert not idle, idle


def test_each_parameter_of_the_policy_changes_its_course(graph):
    """What the inference robot was told in one closed-loop run is told to other policies."""
    estimates, done = {}, []

    def watch(world, policy, estimate):
        estimates[world.time] = estimate
        done.append(policy.done)
        return sum(done) == 2

    scenario = load_scenario("eleven").replace(noise=0.03, stop_when_done=False, update_interval=10)
    frames = defaultdict(dict)
    for robot, track in simulate(scenario, watch=watch).tracks.items():
        for time, position in zip(track.t.tolist(), track.xy):
            frames[time][robot] = position

    def course(policy):
        for time, frame in sorted(frames.items()):
            if time in estimates:
                policy.inform(estimates[time])
            others = {robot: xy for robot, xy in frame.items() if robot != OBSERVER}
            yield tuple(policy.step(time, frame[OBSERVER], others))

    @functools.cache
    def usual(**context):
        return itertools.tee(course(Policy(scenario.replace(probing=context).probing)))[0]

    def is_usual(context, **change):
        given = {"pushing": True, "sensor_range": scenario.sensor_range} | context | change
        with running(graph, InferenceRobot, given) as node:
            return all(
                ours == theirs for ours, theirs in zip(course(node.policy), copy(usual(**context)))
            )

    assert is_usual({})
    idle = [name for name, (value, context) in POLICY.items() if is_usual(context, **{name: value})]
    assert not idle, idle


@pytest.mark.parametrize(
    ("kind", "parameters", "cases"),
    [
        (InferenceRobot, {}, INFERENCE_ROBOT | POLICY),
        (FormationRobot, {"robot": "r1"}, FORMATION_ROBOT),
    ],
)
def test_every_parameter_is_among_those_tried_and_is_described(graph, kind, parameters, cases):
    node = graph.add(kind, **parameters)
    # `transform_timeout` needs TF, and is tried in test_driving.py.
    names = node.get_parameters_by_prefix("").keys() - BUILT_IN - {"transform_timeout"}
    assert names == cases.keys()
    assert all(node.describe_parameter(name).description for name in names)
