"""Eleven members, each on a timer of its own, and a differential-drive inference robot."""

import pytest

pytest.importorskip("rclpy")

from deployment.closed_loop import confirmed_gains, is_sharp, scenario_and_plans, start, true_gains
from geometry_msgs.msg import PoseStamped
from ros_graph import BEST_EFFORT, seconds
from std_msgs.msg import String

from mrn_inference.estimate import Estimate
from mrn_inference.nodes.shell import LATCHED

pytestmark = pytest.mark.deployment

UNHURRIED = 5.0  # s; the watchdogs are tested elsewhere, and here must not stop a starved process


def true_names(graph, scenario):
    """A dict that fills with the member that each of the tracker's names was first given to."""
    names = {}

    def watch(name):
        def first(message):
            at = complex(message.pose.position.x, message.pose.position.y)
            at -= scenario.speed * seconds(message.header.stamp)
            slots = {robot: complex(*member.slot) for robot, member in scenario.robots.items()}
            names[name] = min(slots, key=lambda robot: abs(slots[robot] - at))
            graph.node.destroy_subscription(subscription)

        topic = f"observed/{name}/pose"
        subscription = graph.node.create_subscription(PoseStamped, topic, first, BEST_EFFORT)

    for number in range(1, 2 * len(scenario.names)):
        watch(f"robot{number}")
    return names


@pytest.mark.parametrize("labelled", [True, False], ids=["labelled", "unlabelled"])
def test_the_links_are_exact_and_their_gains_within_a_tenth(graph, tmp_path, labelled):
    scenario, plans = scenario_and_plans(tmp_path, distributed=True, precision=0.01)
    members = [plans[name].parameters for name in scenario.names]
    assert all(member["rate"] == 10 and member["jitter"] > 0 for member in members)
    assert plans["formation"].parameters["step"] == pytest.approx(1 / 30)

    estimates = graph.listen(String, "estimator/estimate", LATCHED)
    names = {name: name for name in scenario.names} if labelled else true_names(graph, scenario)
    awaited = plans["formation"].parameters["wait_for"]
    if not labelled:
        graph.start("tracker")
        awaited = [*awaited, "tracker"]
    changes = {
        "formation_robot": {"timeout": UNHURRIED},
        "inference_robot": {"timeout": UNHURRIED},
        "sensor": {"detections": not labelled},
        "estimator": {"update_interval": 5.0},
        "formation": {"wait_for": awaited},
    }
    for plan in plans.values():
        start(graph, plan, **changes[plan.kind])

    truth = true_gains(scenario)
    while True:
        estimate = Estimate.from_json(graph.wait(lambda: estimates, "an estimate", 180).pop().data)
        gains = confirmed_gains(estimate, names.get)
        overdue = estimate.span and estimate.span[1] > scenario.duration
        if overdue or is_sharp(estimate, names.get):
            assert gains.keys() == truth.keys()
            error = max(abs(gains[link] / truth[link] - 1) for link in truth)
            print(f"sharp after {estimate.span[1]:.0f} s; the worst gain is {error:.1%} off")
            if error <= 0.1:
                break
            # One 95% interval in twenty misses. More data mends that, but not a bias.
            assert not overdue, gains
