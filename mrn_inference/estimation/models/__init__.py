"""The control laws, one to a file, and `Model`, which adds what machines do to any of them.

In: a `Scene` and a row's candidates. Out: the `Terms` of its regression.
"""

from mrn_inference.estimation.models.base import Effect, Key, Law, Parameter
from mrn_inference.estimation.models.first_order import FirstOrder
from mrn_inference.estimation.models.laws import LAWS
from mrn_inference.estimation.models.model import Model
from mrn_inference.estimation.models.nonlinear import Nonlinear
from mrn_inference.estimation.models.path_following import PathFollowing
from mrn_inference.estimation.models.second_order import SecondOrder
from mrn_inference.estimation.models.terms import Terms, columns_of, linearise

__all__ = [
    "LAWS",
    "Effect",
    "FirstOrder",
    "Key",
    "Law",
    "Model",
    "Nonlinear",
    "Parameter",
    "PathFollowing",
    "SecondOrder",
    "Terms",
    "columns_of",
    "linearise",
]
