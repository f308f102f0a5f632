"""Poses in, from topics of any pose type, and poses out."""

from mrn_inference.nodes.poses.input import POSE_TYPES, PoseInput, Sample, patterns, poses_in
from mrn_inference.nodes.poses.output import FRAME, PoseOutput
from mrn_inference.nodes.poses.topics import Topic, Topics, message_class

__all__ = [
    "FRAME",
    "POSE_TYPES",
    "PoseInput",
    "PoseOutput",
    "Sample",
    "Topic",
    "Topics",
    "message_class",
    "patterns",
    "poses_in",
]
