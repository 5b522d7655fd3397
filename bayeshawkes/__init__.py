"""Bayesian inference for Hawkes processes whose parameters drift over time."""

from importlib import import_module as _import_module
from importlib import metadata as _metadata
from typing import TYPE_CHECKING as _TYPE_CHECKING

from bayeshawkes._checks import HawkesWarning
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.gamma import Gamma
from bayeshawkes._model.curves import Constant, Spline
from bayeshawkes._process import Process
from bayeshawkes._spectral.periodogram import LocalPeriodogram

if _TYPE_CHECKING:
    from bayeshawkes._model.model import Model
    from bayeshawkes._ops.bartlett import bartlett_density
    from bayeshawkes._ops.distribution import HawkesWhittle
    from bayeshawkes._plots.curves import plot_curves
    from bayeshawkes._plots.spectrum import plot_spectrum

__version__ = _metadata.version("bayeshawkes")

__all__ = [
    "Constant",
    "Events",
    "Exponential",
    "Gamma",
    "HawkesWarning",
    "HawkesWhittle",
    "Kernel",
    "LocalPeriodogram",
    "Model",
    "Process",
    "Spline",
    "bartlett_density",
    "plot_curves",
    "plot_spectrum",
]

# These need PyMC or Matplotlib, which take seconds to import, so they load on first use.
_LAZY = {
    "HawkesWhittle": "_ops.distribution",
    "Model": "_model.model",
    "bartlett_density": "_ops.bartlett",
    "plot_curves": "_plots.curves",
    "plot_spectrum": "_plots.spectrum",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
