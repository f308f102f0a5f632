"""The method of Li, He, Cai and Guan (arXiv 2205.00243), as a baseline.

Its misprints are mended, and its statistical faults are kept. docs/paper.md lists both.
"""

from mrn_inference.estimation.paper.pipeline import estimate

__all__ = ["estimate"]
