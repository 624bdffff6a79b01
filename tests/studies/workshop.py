"""A user's own formulation, with known answers: the least cost is 2·√(visit·wear).

Saved sweeps in this folder were made with it, so its name, keys and numbers must not change.
"""

import os
import time
from functools import cache, cached_property
from pathlib import Path

from warrantopt.formulations import Formulation, Objective, Output, Parameters, Positive, Real


class WorkshopParameters(Parameters):
    visit: Positive = 8.0
    wear: Positive = 2.0
    diary: str = ""
    """A file in which each solve notes its process and `visit`, and then takes a moment."""


@cache
def per_year(amount):
    return 1.0 * amount


class Workshop(Formulation):
    name = "workshop"
    default_objective = Objective(minimize="cost")
    declared_decisions = (
        Real("interval", "Time between visits", "{time}", above=0, default={"min": 0.1, "max": 20}),
    )
    declared_outputs = (
        Output("cost", "Both costs", "{money}"),
        Output("visit_cost", "Cost of visits", "{money}"),
        Output("wear_cost", "Cost of wear", "{money}"),
    )

    parameters: WorkshopParameters = WorkshopParameters()

    @cached_property
    def wear(self):
        return per_year(self.parameters.wear)

    def compute(self, plans, xp):
        if self.parameters.visit == 666:
            raise ZeroDivisionError("a slip in the model")
        visits, wear = self.parameters.visit / plans["interval"], self.wear * plans["interval"]
        return {"cost": visits + wear, "visit_cost": visits, "wear_cost": wear}

    def warnings(self, plan, outputs):
        if self.parameters.diary:
            with Path(self.parameters.diary).open("a") as diary:
                diary.write(f"{os.getpid()} {self.parameters.visit:g}\n")
            time.sleep(0.03)
        return ()
