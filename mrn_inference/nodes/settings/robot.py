"""The parameters of the nodes that run on a robot. Needs no ROS."""

from __future__ import annotations

from dataclasses import dataclass
from fnmatch import fnmatchcase

from mrn_inference.errors import InputError
from mrn_inference.nodes.commands.settings import check_topic
from mrn_inference.recordings.names import OBSERVED_TOPICS
from mrn_inference.settings import Settings, setting


@dataclass(frozen=True)
class DriveSettings(Settings):
    """How the `inference_robot` and `formation_robot` nodes talk to their base."""

    enabled: bool = setting(False, "drive from the start, without a call of the service `enable`")
    rate: float = setting(10.0, "how often it steers", unit="Hz", minimum=0.1, maximum=1000)
    timeout: float = setting(
        0.3,
        "it stops when its pose, its observations or the clock stand still for this long",
        unit="s",
        above=0,
    )
    transform_timeout: float = setting(
        0.5, "it stops when a moving TF link that places a pose is this old", unit="s", above=0
    )
    pose_tolerance: float | None = setting(
        None,
        "it stops when its pose is this far from what the commands explain; default: 0.05 for a "
        "differential base, 0.15 for a holonomic one",
        unit="m",
        above=0,
    )
    cmd_vel_topic: str = setting("{robot}/cmd_vel", "where the base listens")
    enable_stamped_cmd_vel: bool = setting(False, "send TwistStamped in place of Twist")
    base_frame: str = setting("base_link", "the frame_id of a TwistStamped")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_topic("cmd_vel_topic", self.cmd_vel_topic.replace("{robot}", "robot"))


@dataclass(frozen=True)
class PushSettings(Settings):
    """Whether the `inference_robot` node may push, and whom not."""

    pushing: bool = setting(
        False, "push from the start, without a call of the service `enable_pushing`"
    )
    bystanders: tuple[str, ...] = setting(
        (), "tracked people and things, such as helmet*: kept clear of, and never approached"
    )

    def is_member(self, robot: str) -> bool:
        """Whether a tracked name is no bystander."""
        return not any(fnmatchcase(robot, pattern) for pattern in self.bystanders)


@dataclass(frozen=True)
class MemberSettings(Settings):
    """Which member a `formation_robot` node is."""

    robot: str | None = setting(None, "its name in the scenario; default: the node's name")
    scenario: str = setting("eleven", "a shipped scenario or a file: the law, links and body")
    jitter: float = setting(
        0.0,
        "each control period is longer or shorter by up to this share, as on a busy computer",
        minimum=0,
        maximum=0.9,
    )


@dataclass(frozen=True)
class DetectionSettings(Settings):
    """What the `tracker` node is given."""

    detection_topics: tuple[str, ...] = setting(
        ("detections",),
        "a PoseArray of unlabelled detections, or named poses such as relative/{robot}/pose",
    )
    relative: bool = setting(
        True, "detections are seen from the inference robot, and not given in the fixed frame"
    )
    mount: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "x, y and yaw of the sensor on the inference robot, in m and rad"
    )
    optical: bool = setting(False, "the sensor has a camera's axes: z forward, x right, y down")
    headings: bool = setting(False, "the orientation of a detection is its robot's heading")
    own_radius: float = setting(
        0.2, "a detection this near is the inference robot itself", unit="m", minimum=0
    )
    longest_gap: float = setting(
        0.25, "the own pose is interpolated over at most this long", unit="s", above=0, maximum=1
    )
    output_topics: str = setting(OBSERVED_TOPICS, "where each robot's pose is published")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.mount) != 3:
            raise InputError(f"mount must be [x, y, yaw], not {list(self.mount)}")
        if self.optical and not self.relative:
            raise InputError("optical needs relative: the fixed frame has z up")
        if "{robot}" not in self.output_topics:
            raise InputError(f"output_topics must hold {{robot}}, unlike {self.output_topics!r}")
        check_topic("output_topics", self.output_topics.replace("{robot}", "robot"))
