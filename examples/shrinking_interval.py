"""A new strategy through public names only: each inspection interval is a share of the last."""

from dataclasses import replace

import numpy as np

from warrantopt.formulations import PerformanceWarranty, Real

FIRST, LATER, THRESHOLD = PerformanceWarranty.declared_decisions


class ShrinkingInterval(PerformanceWarranty):
    """Inspections come ever sooner as the unit ages, down to a shortest interval."""

    name = "shrinking-interval"
    declared_decisions = (
        FIRST,
        replace(LATER, description="The shortest running time between inspections"),
        Real("ratio", "Each interval as a share of the one before", at_least=0, at_most=1),
        THRESHOLD,
    )

    def interval_before(self, plans, inspection):
        shrunk = plans["first_interval"] * plans["ratio"] ** (inspection - 1)
        return np.where(inspection == 1, shrunk, np.maximum(shrunk, plans["interval"]))
