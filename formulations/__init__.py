"""Decision problems, and the contract for writing new ones."""

from typing import TYPE_CHECKING

from .declarations import Choice, Cliff, Integer, Output, Pieces, Real, Structure, Subset
from .errors import Fault, InputError, RefusalError
from .findings import Table
from .formulation import Formulation
from .goals import Limits, Objective
from .lazy import lazy_exports
from .namespace import Math
from .parameters import NonNegative, Parameters, Positive, Probability
from .playout import Playout

if TYPE_CHECKING:
    from .claims import PmCount, UpdateInterval, WarrantyPricing
    from .packages import PackageDesign, PackageSelection
    from .performance import FixedIntervalWarranty, MinimumCostWarranty, PerformanceWarranty
    from .period import WarrantyPeriod
else:
    __getattr__ = lazy_exports(
        __name__,
        claims=["PmCount", "UpdateInterval", "WarrantyPricing"],
        packages=["PackageDesign", "PackageSelection"],
        period=["WarrantyPeriod"],
        performance=["FixedIntervalWarranty", "MinimumCostWarranty", "PerformanceWarranty"],
    )

__all__ = [
    "Choice",
    "Cliff",
    "Fault",
    "FixedIntervalWarranty",
    "Formulation",
    "InputError",
    "Integer",
    "Limits",
    "Math",
    "MinimumCostWarranty",
    "NonNegative",
    "Objective",
    "Output",
    "PackageDesign",
    "PackageSelection",
    "Parameters",
    "PerformanceWarranty",
    "Pieces",
    "Playout",
    "PmCount",
    "Positive",
    "Probability",
    "Real",
    "RefusalError",
    "Structure",
    "Subset",
    "Table",
    "UpdateInterval",
    "WarrantyPeriod",
    "WarrantyPricing",
]
