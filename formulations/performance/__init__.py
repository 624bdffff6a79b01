"""A performance warranty with inspections, and its Strategies A and B."""

from .parameters import PerformanceParameters
from .warranty import FixedIntervalWarranty, MinimumCostWarranty, PerformanceWarranty

__all__ = [
    "FixedIntervalWarranty",
    "MinimumCostWarranty",
    "PerformanceParameters",
    "PerformanceWarranty",
]
