"""The control laws that can be fitted."""

from mrn_inference.estimation.models.base import Law
from mrn_inference.estimation.models.first_order import FirstOrder
from mrn_inference.estimation.models.nonlinear import Nonlinear
from mrn_inference.estimation.models.second_order import SecondOrder

LAWS: dict[str, type[Law]] = {law.name: law for law in (FirstOrder, SecondOrder, Nonlinear)}

__all__ = ["LAWS", "FirstOrder", "Law", "Nonlinear", "SecondOrder"]
