"""Bayesian inference for Hawkes processes whose parameters drift over time."""

from importlib import import_module as _import_module
from importlib import metadata as _metadata
from typing import TYPE_CHECKING as _TYPE_CHECKING

from bayeshawkes._checks import HawkesWarning
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.gamma import Gamma
from bayeshawkes._kernels.mixtures import Histogram, SumExponentials
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.power_law import Pareto, PowerLaw
from bayeshawkes._kernels.two_sided import Gaussian, Laplace
from bayeshawkes._model.covariate import Covariate
from bayeshawkes._model.curves import Constant, Periodic, Spline
from bayeshawkes._network.aalen import lasso_intensity
from bayeshawkes._network.cross import kernel_cross_spectrum
from bayeshawkes._network.lasso import lasso
from bayeshawkes._network.process import Network
from bayeshawkes._network.spectra import coherence
from bayeshawkes._process import Process
from bayeshawkes._spectral.mle import whittle_mle
from bayeshawkes._spectral.nonparametric import kernel_mean_density, kernel_spectrum
from bayeshawkes._spectral.periodogram import LocalPeriodogram

if _TYPE_CHECKING:
    from bayeshawkes._model.many import fit_many
    from bayeshawkes._model.model import Model
    from bayeshawkes._network.model import NetworkModel
    from bayeshawkes._ops.bartlett import bartlett_density
    from bayeshawkes._ops.distribution import HawkesWhittle
    from bayeshawkes._plots.curves import plot_curves
    from bayeshawkes._plots.estimates import plot_check, plot_estimate
    from bayeshawkes._plots.history import plot_forecast, plot_intensity, plot_residuals
    from bayeshawkes._plots.kernel import plot_kernel
    from bayeshawkes._plots.network import plot_graph, plot_interactions, plot_raster
    from bayeshawkes._plots.spectrum import plot_spectrum

__version__ = _metadata.version("bayeshawkes")

__all__ = [
    "Constant",
    "Counts",
    "Covariate",
    "Events",
    "Exponential",
    "Gamma",
    "Gaussian",
    "HawkesWarning",
    "HawkesWhittle",
    "Histogram",
    "Kernel",
    "Laplace",
    "LocalPeriodogram",
    "Model",
    "Network",
    "NetworkModel",
    "Parameter",
    "Pareto",
    "Periodic",
    "PowerLaw",
    "Process",
    "Spline",
    "SumExponentials",
    "bartlett_density",
    "coherence",
    "fit_many",
    "kernel_cross_spectrum",
    "kernel_mean_density",
    "kernel_spectrum",
    "lasso",
    "lasso_intensity",
    "plot_check",
    "plot_curves",
    "plot_estimate",
    "plot_forecast",
    "plot_graph",
    "plot_intensity",
    "plot_interactions",
    "plot_kernel",
    "plot_raster",
    "plot_residuals",
    "plot_spectrum",
    "whittle_mle",
]

# These need PyMC or Matplotlib, which take seconds to import, so they load on first use.
_LAZY = {
    "HawkesWhittle": "_ops.distribution",
    "Model": "_model.model",
    "bartlett_density": "_ops.bartlett",
    "plot_curves": "_plots.curves",
    "plot_spectrum": "_plots.spectrum",
    "plot_kernel": "_plots.kernel",
    "plot_estimate": "_plots.estimates",
    "plot_check": "_plots.estimates",
    "plot_intensity": "_plots.history",
    "plot_residuals": "_plots.history",
    "plot_forecast": "_plots.history",
    "fit_many": "_model.many",
    "NetworkModel": "_network.model",
    "plot_raster": "_plots.network",
    "plot_interactions": "_plots.network",
    "plot_graph": "_plots.network",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
