"""Write docs/parameters.md from the declarations of the settings. Run it as `make docs`."""

from __future__ import annotations

import json
from pathlib import Path

from mrn_inference.cleaning.identities import IdentitySettings
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.nodes import graphs, robot_graph, settings
from mrn_inference.nodes.commands.settings import RelaySettings
from mrn_inference.nodes.gazebo.scene import GazeboArguments
from mrn_inference.probing.safety import SafetySettings
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.recordings.settings import PoseSettings, ReadSettings, RobotSettings
from mrn_inference.settings import Declaration, Settings, declarations

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

INTRODUCTION = """\
# Parameters

<!-- Written by `make docs` from the declarations in the source. -->

A setting has one name everywhere: `sensor_range` is the ROS parameter, the YAML key and the Python
keyword, and `--sensor-range` is the flag. An unknown name or a value out of range is an error that
names it. Those of a simulated formation are under [scenarios](scenarios.md).

ROS parameters are read once, at the start. A whole number will do where a real one is meant, and
one text where a list is; `""` unsets a parameter. In a launch argument, spaces separate the items
of a list.
"""

# A section leaves out what its group inherits from the group of another section.
SECTIONS: dict[str, tuple[type[Settings], ...]] = {
    "Inference": (InferenceSettings,),
    "Poses": (PoseSettings,),
    "Robots": (RobotSettings,),
    "Reading": (ReadSettings,),
    "Input topics": (settings.InputSettings,),
    "Estimator": (settings.EstimatorSettings,),
    "Probing": (ProbingSettings, settings.PushSettings),
    "Limits": (SafetySettings,),
    "Driving": (settings.DriveSettings,),
    "Relay": (RelaySettings,),
    "Member": (settings.MemberSettings,),
    "Tracker": (settings.DetectionSettings, IdentitySettings),
    "Formation": (settings.FormationSettings,),
    "Sensor": (settings.SensorSettings,),
    "Player": (settings.PlayerSettings,),
    "Recorder": (settings.RecorderSettings,),
    "simulation.launch.py": (graphs.SimulationArguments,),
    "replay.launch.py": (graphs.ReplayArguments,),
    "robot.launch.py": (robot_graph.RobotArguments,),
    "gazebo.launch.py": (GazeboArguments,),
}

_INPUT = ("Input topics", "Poses")
USERS = {
    "infer": (("Inference", "Reading", "Robots", "Poses"), ""),
    "estimator": (("Estimator", "Inference", "Robots", *_INPUT), ""),
    "inference_robot": (("Probing", "Limits", "Driving", *_INPUT), ""),
    "formation_robot": (
        ("Member", "Limits", "Driving", *_INPUT),
        "but `base` and `steering_length` come from the scenario, and `pose_topics` defaults to "
        "`{robot}/pose`",
    ),
    "relay": (("Relay",), ""),
    "tracker": (("Tracker", *_INPUT), "but not `pose_topics`"),
    "formation": (("Formation",), ""),
    "sensor": (("Sensor",), ""),
    "player": (("Player", "Reading", "Robots", "Poses"), ""),
    "recorder": (("Recorder",), "and `pose_topics` and `observer_topic`"),
    "replay.launch.py": (("replay.launch.py", "Inference", "Reading", "Robots", "Poses"), ""),
}
"""The sections of each command, node or launch file that has several, and the exceptions."""


def listed(title: str) -> list[Declaration]:
    """The settings in one section."""
    others = {group for name, groups in SECTIONS.items() if name != title for group in groups}
    found = []
    for group in SECTIONS[title]:
        inherited = {d.name for base in others & set(group.__mro__) for d in declarations(base)}
        found += [declared for declared in declarations(group) if declared.name not in inherited]
    return found


def page() -> str:
    """The whole text."""
    lines = [INTRODUCTION, "| this | takes the settings under |", "|---|---|"]
    for user, (titles, exception) in USERS.items():
        links = [f"[{t}](#{t.lower().replace(' ', '-').replace('.', '')})" for t in titles]
        lines.append(f"| `{user}` | {', '.join(filter(None, [*links, exception]))} |")
    for title in SECTIONS:
        lines += ["", f"## {title}", "", "| name | default | unit | allowed | meaning |"]
        lines += ["|---" * 5 + "|", *map(_row, listed(title))]
    return "\n".join(lines) + "\n"


def _row(declared: Declaration) -> str:
    default = "" if declared.default in (None, ()) else f"`{json.dumps(declared.default)}`"
    allowed = ", ".join(filter(None, ["a list" * declared.many, declared.allowed]))
    meaning = declared.help.replace("|", r"\|").replace("<", "&lt;")
    return f"| `{declared.name}` | {default} | {declared.unit} | {allowed} | {meaning} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
