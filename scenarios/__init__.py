"""Scenario files and tables in; studies that solve a scenario many times."""

from typing import TYPE_CHECKING

from warrantopt.formulations.lazy import lazy_exports

from .bundled import copy_case
from .document import case_names
from .loading import load

if TYPE_CHECKING:
    from .assets import rank_assets
    from .fitting import Fit, fit_degradation, fit_intensity
    from .judgements import Weighting, weights
    from .resampling import Bootstrap, bootstrap
    from .sweeps import Sweep, Tornado, TradeOff, sweep, tornado, trade_off
else:
    __getattr__ = lazy_exports(
        __name__,
        assets=["rank_assets"],
        fitting=["Fit", "fit_degradation", "fit_intensity"],
        judgements=["Weighting", "weights"],
        resampling=["Bootstrap", "bootstrap"],
        sweeps=["Sweep", "Tornado", "TradeOff", "sweep", "tornado", "trade_off"],
    )

__all__ = [
    "Bootstrap",
    "Fit",
    "Sweep",
    "Tornado",
    "TradeOff",
    "Weighting",
    "bootstrap",
    "case_names",
    "copy_case",
    "fit_degradation",
    "fit_intensity",
    "load",
    "rank_assets",
    "sweep",
    "tornado",
    "trade_off",
    "weights",
]
