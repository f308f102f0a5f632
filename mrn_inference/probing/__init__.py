"""Where the inference robot goes next, from its observations alone."""

from mrn_inference.probing.policy import Policy
from mrn_inference.probing.settings import ProbingSettings

__all__ = ["Policy", "ProbingSettings"]
