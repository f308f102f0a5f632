"""The laws by name."""

from mrn_inference.estimation.models.base import Law
from mrn_inference.estimation.models.first_order import FirstOrder
from mrn_inference.estimation.models.nonlinear import Nonlinear
from mrn_inference.estimation.models.path_following import PathFollowing
from mrn_inference.estimation.models.second_order import SecondOrder

LAWS: dict[str, type[Law]] = {
    law.name: law for law in (PathFollowing, FirstOrder, Nonlinear, SecondOrder)
}
"""In the order in which `auto` prefers them where they fit alike."""
