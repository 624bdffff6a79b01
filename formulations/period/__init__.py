"""The warranty period of a product with one or two dependent degrading characteristics."""

from .parameters import PeriodParameters
from .warranty import WarrantyPeriod

__all__ = ["PeriodParameters", "WarrantyPeriod"]
