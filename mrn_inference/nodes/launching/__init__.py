"""A launch description from a list of nodes."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from launch import LaunchDescription
from mrn_inference.nodes.graphs import NodePlan, from_text
from mrn_inference.settings import Settings, declarations

PACKAGE = "mrn_inference"


def describe(plan: Callable[..., list[NodePlan]], *groups: type[Settings]) -> Any:
    """Declare an argument for each setting of the `groups`, and start what `plan` makes of them.

    The first group has the setting `rviz`.
    """

    def start(context: Any) -> list[Any]:
        texts = dict(context.launch_configurations)
        # A launch file that includes this one may have pushed a namespace, which ours lies within.
        home = prefix_namespace(texts.get("ros_namespace"), texts.get("namespace") or None)
        texts["namespace"] = make_namespace_absolute(home) or ""
        settings = [from_text(group, texts) for group in groups]
        plans = plan(*settings)
        nodes = [_node(each) for each in plans]
        return [*nodes, _rviz(plans[0])] if settings[0].rviz else nodes

    arguments = [
        DeclareLaunchArgument(
            declared.name,
            default_value="" if declared.default in (None, ()) else str(declared.default),
            description=declared.help,
        )
        for group in groups
        for declared in declarations(group)
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def _node(plan: NodePlan) -> Any:
    def ended(event: Any, _: Any) -> Any:
        """Without a node that has refused its input, the others would wait for ever."""
        return Shutdown(reason=f"{plan.name} cannot run") if event.returncode == 2 else None

    return Node(
        package=PACKAGE,
        executable=f"{plan.kind}_node",
        name=plan.name,
        namespace=plan.namespace,
        parameters=[*plan.files, *filter(None, [dict(plan.parameters)])],
        output="screen",
        on_exit=ended,
        sigterm_timeout="15",  # s: time for a last checkpoint, or for many nodes on few cores
    )


def _rviz(beside: NodePlan) -> Any:
    layout = Path(get_package_share_directory(PACKAGE), "config", "estimate.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(layout), "-f", beside.fixed_frame],
        namespace=beside.namespace,
        parameters=[{"use_sim_time": beside.parameters.get("use_sim_time", False)}],
    )
