"""The errors that a user can put right. Anything else that is raised is a bug."""

from __future__ import annotations

import difflib
import importlib
import sys
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A file, scenario or setting cannot be used. The message names the cause."""


class MissingDependencyError(ImportError):
    """A feature needs a module that this interpreter lacks. The message names the remedy."""


def require(module: str, purpose: str) -> ModuleType:
    """Import a module that only one feature needs, such as `cvxpy`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        # Without the pin, pip may put NumPy 2 over the NumPy 1 that a distribution's SciPy needs.
        pin = f"numpy=={importlib.import_module('numpy').__version__}"
        raise MissingDependencyError(
            f"{purpose} needs the module {package}, which {sys.executable} cannot import "
            f"({error}). Install it with: {sys.executable} -m pip install {package} {pin}"
        ) from error


def suggest(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(names)}"
