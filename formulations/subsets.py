"""Functions of a subset decision that have an exact linear form, in their NumPy form."""

from typing import Any

from .declarations import Floats


class SubsetMath:
    def total(self, chosen: Any, values: Floats) -> Any:
        """The sum of `values` over the chosen options."""
        return chosen @ values
