"""The functions of a subset decision, as linear Pyomo expressions over its binary variables."""

from typing import Any

import pyomo.environ as pyo

from warrantopt.formulations.declarations import Floats
from warrantopt.formulations.subsets import SubsetMath


class PyomoSubsetMath(SubsetMath):
    def __init__(self, model: Any) -> None:
        self.model = model

    def total(self, chosen: Any, values: Floats) -> Any:
        return pyo.quicksum(v * x for v, x in zip(values.tolist(), chosen, strict=True))
