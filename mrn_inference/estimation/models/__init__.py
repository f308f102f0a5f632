"""The control laws that can be fitted."""

from mrn_inference.estimation.models.base import Law
from mrn_inference.estimation.models.first_order import FirstOrder

LAWS: dict[str, type[Law]] = {law.name: law for law in (FirstOrder,)}

__all__ = ["LAWS", "FirstOrder", "Law"]
