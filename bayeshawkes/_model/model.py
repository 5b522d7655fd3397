"""The model that users build, print, fit and query."""

from functools import cached_property
from html import escape
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import is_number, one_of
from bayeshawkes._compat import make_fit
from bayeshawkes._data.clock import Clock
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.base import Kernel, as_kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._model import diagnostics, sampler
from bayeshawkes._model.curves import Spline
from bayeshawkes._model.density import Density
from bayeshawkes._model.likelihoods import Whittle
from bayeshawkes._model.part import Part
from bayeshawkes._model.posterior import Draws
from bayeshawkes._model.start import search, start_at
from bayeshawkes._process import drop_scalars
from bayeshawkes._spectral import bartlett
from bayeshawkes._spectral.periodogram import LocalPeriodogram
from bayeshawkes._typing import Array, Fit, Seed

_SPLINE, _EXPONENTIAL = Spline(), Exponential()
_GRID_TIMES, _GRID_FREQUENCIES = 101, 50


class Model:
    """A Bayesian Hawkes model of one record, with parameters that may drift over time.

    Parameters
    ----------
    data : Events or LocalPeriodogram
        The record. Pass a periodogram to choose blocks, bands or weights yourself.
    baseline, branching : curve or float
        ``Spline()``, ``Constant()``, or a number to hold the parameter fixed.
    kernel : Kernel
        With curves or numbers as its parameters. One that is left out is ``Constant()``.
    likelihood : {"whittle"}
        The calibrated Whittle likelihood, whose cost does not grow with the number of events.
    """

    def __init__(
        self,
        data: Events | LocalPeriodogram,
        *,
        baseline: Any = _SPLINE,
        branching: Any = _SPLINE,
        kernel: Kernel = _EXPONENTIAL,
        likelihood: str = "whittle",
    ) -> None:
        one_of("likelihood", likelihood, ("whittle",))
        self._kernel = as_kernel(kernel)
        self._periodogram = data if isinstance(data, LocalPeriodogram) else LocalPeriodogram(data)
        self._parts = self._bind(baseline, branching)
        mode, cells = search(type(kernel), self._parts, self._periodogram)
        self._likelihood = Whittle(kernel, cells, self._periodogram.time)
        self._start = start_at(mode, self._parts, self._likelihood)
        self._time = np.linspace(*self.data.window, _GRID_TIMES)

    @property
    def data(self) -> Events:
        """The record."""
        return self._periodogram.data

    @property
    def periodogram(self) -> LocalPeriodogram:
        """The statistics and weights that the likelihood reads."""
        return self._periodogram

    @cached_property
    def pymc_model(self) -> Any:
        """The same model as a ``pm.Model``, to inspect, extend or pass to ``pm.sample``."""
        from bayeshawkes._model.graph import build

        labels = self.data._clock.labels(self._time)
        model = build(self._parts, self._likelihood, self._start, self._time, labels)
        self._pymc_names = set(model.named_vars)
        return model

    def fit(
        self,
        draws: int = 1000,
        *,
        tune: int = 600,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float = 0.9,
        **options: Any,
    ) -> Fit:
        """Sample the posterior with NUTS, and warn if the result should not be trusted.

        The arguments mean what they do in ``pm.sample``. Other ``options``, such as ``cores``,
        go on to ``nutpie.sample``.

        Returns
        -------
        DataTree or InferenceData
            Its posterior holds ``baseline``, ``branching``, ``mean_density`` and the kernel's
            parameters, over ``time`` if they vary. Its log-likelihood has one term for each block.
        """
        options |= {"progressbar": progressbar, "target_accept": target_accept}
        groups = sampler.sample(
            self._density(), random_seed, draws=draws, tune=tune, chains=chains, **options
        )
        sampled = Draws(self._parts, groups["posterior"])
        curves = sampled.curves(self._time, self.data._clock.axis(self._time))
        groups["posterior"] = _with_curves(groups["posterior"], curves)
        groups |= self._pointwise_groups(sampled)

        diagnostics.check_sampler(curves, groups["sample_stats"])
        typical = np.median(list(islice(sampled.values(self._periodogram.time), 500)), axis=0)
        diagnostics.check_blocks(type(self._kernel), typical, self._periodogram)
        return make_fit(groups)

    def find_map(self) -> xr.Dataset:
        """Return the posterior mode, with the variables of a fit but no chains or draws.

        It is the mode in the sampler's coordinates, where amplitudes come out close to their
        marginal likelihood estimates.
        """
        mode = sampler.find_mode(self._density())
        return _with_curves(mode, self.curves(mode))

    def curves(self, idata: Fit, time: Any = None) -> xr.Dataset:
        """Evaluate every curve of a fit at any ``time`` within the window."""
        grid = self._times(time)
        curves = Draws(self._parts, idata).curves(grid, self.data._clock.axis(grid))
        return drop_scalars(curves, time=time)

    def spectrum(self, idata: Fit, time: Any = None, omega: Any = None) -> xr.DataArray:
        """Return the local Bartlett density of each draw, over ``time`` and ``omega``.

        By default, 101 times across the window and 50 angular frequencies across the bands.
        """
        draws, times = Draws(self._parts, idata), self._times(time)
        default = np.geomspace(*self._periodogram.omega[[0, -1]], num=_GRID_FREQUENCIES)
        omegas = default if omega is None else Clock().numbers("omega", omega)
        draws.check_size(len(times) * len(omegas))
        density = np.empty((draws.size, len(times), len(omegas)))
        for out, values in zip(density, draws.values(times), strict=True):
            out[:] = bartlett.spectrum(type(self._kernel), values, omegas)
        array = draws.label(density, "time", "omega").rename("spectrum")
        array = array.assign_coords(time=self.data._clock.axis(times), omega=omegas)
        return drop_scalars(array, time=time, omega=omega)

    def __repr__(self) -> str:
        rows = [("data", repr(self.data)), ("grid", repr(self._periodogram))]
        rows += [(part.name, str(part)) for part in self._parts]
        title = f"Hawkes model with the {type(self._kernel).__name__} kernel"
        return "\n".join([title, *(f"  {name:<10} {text}" for name, text in rows)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def _bind(self, baseline: Any, branching: Any) -> list[Part]:
        given = {BASELINE: baseline, BRANCHING: branching}
        given |= {p: self._kernel._values[p.name] for p in self._kernel.parameters}
        scales = self._periodogram._grid.scales
        if is_number(baseline) and baseline == 0:
            raise ValueError("baseline is fixed at 0, which allows no events; make it positive.")
        if is_number(branching) and branching == 0:
            # Without children the kernel plays no part, so there is nothing to learn about it.
            given |= {p: scales.typical(p) for p in self._kernel.parameters}
        parts = [Part(parameter, curve, self.data, scales) for parameter, curve in given.items()]
        if all(part.fixed for part in parts):
            raise ValueError("Every parameter is fixed; make one a curve, or use a Process.")
        return parts

    def _density(self) -> Density:
        if "pymc_model" in vars(self) and set(self.pymc_model.named_vars) != self._pymc_names:
            raise ValueError(
                "pymc_model has been extended, and this method would ignore the additions; "
                "use pm.sample(model=model.pymc_model), or build the Model again."
            )
        return Density(self._parts, self._likelihood, self._start)

    def _times(self, time: Any) -> Array:
        if time is None:
            return self._time
        times, (start, end) = self.data._clock.numbers("time", time), self.data.window
        outside = times[np.abs(times - (start + end) / 2) > (end - start) * (0.5 + 1e-6)]
        if outside.size:
            show = self.data._clock.format
            raise ValueError(
                f"time must lie in the window from {show(start)} to {show(end)}, "
                f"got {show(outside[0])}."
            )
        return times

    def _pointwise_groups(self, draws: Draws) -> dict[str, xr.Dataset]:
        likelihood, name = self._likelihood, self._likelihood.name
        terms = np.array([likelihood(values)[0] for values in draws.values(likelihood.time)])
        dims = (f"{name}_block", f"{name}_statistic")
        coords = {dims[0]: np.arange(len(likelihood.observed))}
        return {
            "log_likelihood": xr.Dataset({name: draws.label(terms, dims[0])}, coords),
            "observed_data": xr.Dataset({name: (dims, likelihood.observed)}, coords),
        }


def _with_curves(sampled: xr.Dataset, curves: xr.Dataset) -> xr.Dataset:
    """Put the curves first, and record which variables they are."""
    merged = curves.assign(sampled.drop_vars(curves.data_vars, errors="ignore"))
    return merged.assign_attrs(sampled.attrs, curves=" ".join(map(str, curves.data_vars)))
