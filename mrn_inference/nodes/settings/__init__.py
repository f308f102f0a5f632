"""The parameters of the nodes. Needs no ROS."""

from mrn_inference.nodes.settings.estimator import EstimatorSettings
from mrn_inference.nodes.settings.inputs import InputSettings
from mrn_inference.nodes.settings.parameters import as_parameters
from mrn_inference.nodes.settings.recordings import (
    PlaybackSettings,
    PlayerSettings,
    RecorderSettings,
)
from mrn_inference.nodes.settings.robot import (
    DetectionSettings,
    DriveSettings,
    MemberSettings,
    PushSettings,
)
from mrn_inference.nodes.settings.simulation import FormationSettings, SceneSettings, SensorSettings

__all__ = [
    "DetectionSettings",
    "DriveSettings",
    "EstimatorSettings",
    "FormationSettings",
    "InputSettings",
    "MemberSettings",
    "PlaybackSettings",
    "PlayerSettings",
    "PushSettings",
    "RecorderSettings",
    "SceneSettings",
    "SensorSettings",
    "as_parameters",
]
