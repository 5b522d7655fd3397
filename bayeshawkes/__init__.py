"""Bayesian inference for Hawkes processes whose parameters drift over time."""

from importlib import import_module as _import_module
from importlib import metadata as _metadata
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from bayeshawkes._checks import HawkesWarning as HawkesWarning
    from bayeshawkes._data.counts import Counts as Counts
    from bayeshawkes._data.events import Events as Events
    from bayeshawkes._io.readers import read_counts as read_counts
    from bayeshawkes._io.readers import read_events as read_events
    from bayeshawkes._io.storage import load as load
    from bayeshawkes._kernels.base import Kernel as Kernel
    from bayeshawkes._kernels.exponential import Exponential as Exponential
    from bayeshawkes._kernels.gamma import Gamma as Gamma
    from bayeshawkes._kernels.mixtures import Histogram as Histogram
    from bayeshawkes._kernels.mixtures import SumExponentials as SumExponentials
    from bayeshawkes._kernels.parameter import Parameter as Parameter
    from bayeshawkes._kernels.power_law import Pareto as Pareto
    from bayeshawkes._kernels.power_law import PowerLaw as PowerLaw
    from bayeshawkes._kernels.two_sided import Gaussian as Gaussian
    from bayeshawkes._kernels.two_sided import Laplace as Laplace
    from bayeshawkes._model.covariate import Covariate as Covariate
    from bayeshawkes._model.curves import Constant as Constant
    from bayeshawkes._model.curves import Periodic as Periodic
    from bayeshawkes._model.curves import Spline as Spline
    from bayeshawkes._model.many import fit_many as fit_many
    from bayeshawkes._model.model import Model as Model
    from bayeshawkes._network.aalen import lasso_intensity as lasso_intensity
    from bayeshawkes._network.cross import kernel_cross_spectrum as kernel_cross_spectrum
    from bayeshawkes._network.lasso import lasso as lasso
    from bayeshawkes._network.model import NetworkModel as NetworkModel
    from bayeshawkes._network.process import Network as Network
    from bayeshawkes._network.spectra import coherence as coherence
    from bayeshawkes._ops.bartlett import bartlett_density as bartlett_density
    from bayeshawkes._ops.distribution import HawkesWhittle as HawkesWhittle
    from bayeshawkes._plots.curves import plot_curves as plot_curves
    from bayeshawkes._plots.estimates import plot_check as plot_check
    from bayeshawkes._plots.estimates import plot_estimate as plot_estimate
    from bayeshawkes._plots.history import plot_forecast as plot_forecast
    from bayeshawkes._plots.history import plot_intensity as plot_intensity
    from bayeshawkes._plots.history import plot_residuals as plot_residuals
    from bayeshawkes._plots.kernel import plot_kernel as plot_kernel
    from bayeshawkes._plots.network import plot_graph as plot_graph
    from bayeshawkes._plots.network import plot_interactions as plot_interactions
    from bayeshawkes._plots.network import plot_raster as plot_raster
    from bayeshawkes._plots.spectrum import plot_spectrum as plot_spectrum
    from bayeshawkes._process import Process as Process
    from bayeshawkes._spectral.mle import whittle_mle as whittle_mle
    from bayeshawkes._spectral.nonparametric import kernel_mean_density as kernel_mean_density
    from bayeshawkes._spectral.nonparametric import kernel_spectrum as kernel_spectrum
    from bayeshawkes._spectral.periodogram import LocalPeriodogram as LocalPeriodogram

__version__ = _metadata.version("bayeshawkes")

# Names load on first use, so that no task waits for the imports of another.
_EXPORTS = {
    "_checks": ["HawkesWarning"],
    "_data.counts": ["Counts"],
    "_data.events": ["Events"],
    "_io.readers": ["read_counts", "read_events"],
    "_io.storage": ["load"],
    "_kernels.base": ["Kernel"],
    "_kernels.exponential": ["Exponential"],
    "_kernels.gamma": ["Gamma"],
    "_kernels.mixtures": ["Histogram", "SumExponentials"],
    "_kernels.parameter": ["Parameter"],
    "_kernels.power_law": ["Pareto", "PowerLaw"],
    "_kernels.two_sided": ["Gaussian", "Laplace"],
    "_model.covariate": ["Covariate"],
    "_model.curves": ["Constant", "Periodic", "Spline"],
    "_model.many": ["fit_many"],
    "_model.model": ["Model"],
    "_network.aalen": ["lasso_intensity"],
    "_network.cross": ["kernel_cross_spectrum"],
    "_network.lasso": ["lasso"],
    "_network.model": ["NetworkModel"],
    "_network.process": ["Network"],
    "_network.spectra": ["coherence"],
    "_ops.bartlett": ["bartlett_density"],
    "_ops.distribution": ["HawkesWhittle"],
    "_plots.curves": ["plot_curves"],
    "_plots.estimates": ["plot_check", "plot_estimate"],
    "_plots.history": ["plot_forecast", "plot_intensity", "plot_residuals"],
    "_plots.kernel": ["plot_kernel"],
    "_plots.network": ["plot_graph", "plot_interactions", "plot_raster"],
    "_plots.spectrum": ["plot_spectrum"],
    "_process": ["Process"],
    "_spectral.mle": ["whittle_mle"],
    "_spectral.nonparametric": ["kernel_mean_density", "kernel_spectrum"],
    "_spectral.periodogram": ["LocalPeriodogram"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
