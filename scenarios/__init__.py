"""Scenario files, and the bundled cases."""

from .bundled import copy_case
from .document import case_names
from .loading import load

__all__ = ["case_names", "copy_case", "load"]
