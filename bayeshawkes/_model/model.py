"""The model that users build, print, fit and query."""

from datetime import timedelta
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import one_of, warn, whole_number
from bayeshawkes._compat import make_fit
from bayeshawkes._data.clock import Clock
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._data.record import as_record
from bayeshawkes._kernels import arrays
from bayeshawkes._kernels.base import Kernel, as_kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, TIMES
from bayeshawkes._model import assembly, diagnostics, sampler
from bayeshawkes._model.bands import summarise
from bayeshawkes._model.curves import Spline
from bayeshawkes._model.density import Density
from bayeshawkes._model.likelihoods import Whittle
from bayeshawkes._model.posterior import Draws, check_size, check_subject
from bayeshawkes._predict import check, replicates
from bayeshawkes._predict import forecast as future
from bayeshawkes._predict import intensity as history
from bayeshawkes._process import drop_scalars
from bayeshawkes._spectral import bartlett
from bayeshawkes._spectral.inhibition import check_inhibition
from bayeshawkes._spectral.periodogram import LocalPeriodogram
from bayeshawkes._typing import Array, Fit, Seed

_SPLINE, _EXPONENTIAL = Spline(), Exponential()
_LIKELIHOODS = {"whittle": assembly.for_whittle, "exact": assembly.for_exact}
_GRID_TIMES, _MOST_TIMES, _GRID_FREQUENCIES = 101, 2001, 50


class Model:
    """A Bayesian Hawkes model of one record, with parameters that may drift over time.

    Parameters
    ----------
    data : Events, Counts or LocalPeriodogram
        The record. Pass a periodogram to choose blocks, bands or weights yourself.
    baseline, branching : curve or float
        ``Spline()``, ``Constant()``, ``Periodic(period)``, ``Covariate(values)``, a sum of
        them, or a number to hold the parameter fixed.
    kernel : Kernel
        With curves or numbers as its parameters. One that is left out is ``Constant()``.
    likelihood : {"whittle", "exact"}
        The cost of the calibrated Whittle likelihood does not grow with the number of events. The
        exact one needs event times and a causal kernel, and suits small or very sparse records.
    """

    def __init__(
        self,
        data: Events | Counts | LocalPeriodogram,
        *,
        baseline: Any = _SPLINE,
        branching: Any = _SPLINE,
        kernel: Kernel = _EXPONENTIAL,
        likelihood: str = "whittle",
    ) -> None:
        assemble = _LIKELIHOODS[one_of("likelihood", likelihood, tuple(_LIKELIHOODS))]
        self._data = data.data if isinstance(data, LocalPeriodogram) else data
        self._kernel, clock = as_kernel(kernel), as_record(self._data)._clock
        curves = {BASELINE: baseline, BRANCHING: branching} | kernel._columns
        for parameter, value in curves.items():
            if parameter.kind in TIMES and isinstance(value, str | timedelta | np.timedelta64):
                curves[parameter] = clock.duration(parameter.name, value)
        #: Priors that a saved file could not hold.
        self._lost_priors: list[str] = []
        made = assemble(data, curves, kernel)
        self._periodogram, self._scales, self._parts, self._likelihood, self._start = made
        self._detail = min(part.detail for part in self._parts)
        steps = (self.data.window[1] - self.data.window[0]) / self._detail
        self._time = np.linspace(*self.data.window, int(np.clip(steps, _GRID_TIMES, _MOST_TIMES)))

    @property
    def data(self) -> Events | Counts:
        """The record."""
        return self._data

    @property
    def periodogram(self) -> LocalPeriodogram:
        """The statistics and weights that the Whittle likelihood reads."""
        return self._periodogram or LocalPeriodogram(self._data)

    @cached_property
    def pymc_model(self) -> Any:
        """The same model as a ``pm.Model``, to inspect, extend or pass to ``pm.sample``."""
        from bayeshawkes._model.graph import build

        self._check_priors()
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
        total = whole_number("draws", draws, 1) * whole_number("chains", chains, 1)
        check_size(total * len(self._time), "ask for fewer draws or chains")
        options |= {"progressbar": progressbar, "target_accept": target_accept}
        groups = sampler.sample(
            self._density(), random_seed, draws=draws, tune=tune, chains=chains, **options
        )
        sampled = self._draws(groups["posterior"])
        curves = sampled.curves(self._time, self.data._clock.axis(self._time))
        groups["posterior"] = _with_curves(groups["posterior"], curves, self._subject)
        groups |= self._pointwise_groups(sampled)

        diagnostics.check_sampler(curves, groups["sample_stats"])
        self._check(groups["posterior"].drop_dims("time").median(("chain", "draw")))
        return make_fit(groups)

    def find_map(self) -> xr.Dataset:
        """Return the posterior mode, with the variables of a fit but no chains or draws.

        It is the mode in the sampler's coordinates, where amplitudes come out close to their
        marginal likelihood estimates.
        """
        mode, converged = self._density().climb()
        if not converged:
            warn("The search for the posterior mode did not converge; use fit() instead.")
        self._check(mode)
        return _with_curves(mode, self.curves(mode), self._subject)

    def curves(self, idata: Fit, time: Any = None) -> xr.Dataset:
        """Evaluate every curve of a fit at any ``time`` within the window."""
        grid = self._times(time)
        curves = self._draws(idata).curves(grid, self.data._clock.axis(grid))
        return drop_scalars(curves, time=time)

    def spectrum(self, idata: Fit, time: Any = None, omega: Any = None) -> xr.DataArray:
        """Return the local Bartlett density of each draw, over ``time`` and ``omega``.

        By default, 101 times across the window and 50 angular frequencies across the bands.
        """
        draws = self._draws(idata)
        times = np.linspace(*self.data.window, _GRID_TIMES) if time is None else self._times(time)
        omegas = (
            self._frequencies(_GRID_FREQUENCIES)
            if omega is None
            else Clock().numbers("omega", omega)
        )
        draws.check_size(len(times) * len(omegas))
        density = np.empty((draws.size, len(times), len(omegas)))
        for out, values in zip(density, draws.values(times), strict=True):
            out[:] = bartlett.spectrum(type(self._kernel), values, omegas)
        array = draws.label(density, "time", "omega").rename("spectrum")
        array = array.assign_coords(time=self.data._clock.axis(times), omega=omegas)
        return drop_scalars(array, time=time, omega=omega)

    def fertility(self, idata: Fit, time: Any = None, lag: Any = None) -> xr.DataArray:
        """Return ``branching · h(lag)`` of each draw, over ``time`` and ``lag``.

        By default, 11 times across the window, and 200 lags where most children fall.
        """
        draws, kernel = self._draws(idata), type(self._kernel)
        times = np.linspace(*self.data.window, 11) if time is None else self._times(time)
        draws.check_size(len(times) * max(np.size(lag), 200))
        values = np.array(list(draws.values(times)))
        if lag is None:
            lags = arrays.lag_grid(kernel, np.median(values[..., 2:], axis=0), 200)
        else:
            lags = self.data._clock.numbers("lag", lag)
        density = np.array([v[:, 1:2] * arrays.densities(kernel, lags, v[:, 2:]) for v in values])
        array = draws.label(density, "time", "lag").rename("fertility")
        array = array.assign_coords(time=self.data._clock.axis(times), lag=lags)
        return drop_scalars(array, time=time, lag=lag)

    def summary(self, idata: Fit, time: Any = None, *, prob: float = 0.9) -> pd.DataFrame:
        """Tabulate each parameter's mean, sd and central interval, at ``time`` if it varies.

        ``lower`` and ``upper`` enclose ``prob``. By default, at five times across the window.
        """
        times = np.linspace(*self.data.window, 5) if time is None else self._times(time)
        table = summarise(self.curves(idata, times), prob)
        return (
            table.assign(time=self.data._clock.local(table["time"])) if "time" in table else table
        )

    def save(self, path: Any, idata: Fit) -> None:
        """Write the data, this model and its fit to one netCDF file, for :func:`load` or ArviZ."""
        from bayeshawkes._io.storage import save

        self._draws(idata)
        save(self, path, idata)

    simulate = replicates.simulate
    predictive_check = check.predictive_check
    intensity = history.intensity
    residuals = history.residuals
    forecast = future.forecast

    def __repr__(self) -> str:
        exact = f"exact, in {len(self._likelihood.arguments[0])} blocks"
        rows = [("data", repr(self.data))]
        rows += [("grid", repr(self._periodogram)) if self._is_whittle else ("likelihood", exact)]
        rows += [(part.name, str(part)) for part in self._parts]
        rows += [("fitted as", prior) for prior in self._lost_priors]
        title = f"Hawkes model with the {type(self._kernel).__name__} kernel"
        return "\n".join([title, *(f"  {name:<10} {text}" for name, text in rows)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    @property
    def _is_whittle(self) -> bool:
        return isinstance(self._likelihood, Whittle)

    @cached_property
    def _subject(self) -> str:
        """Marks a fit as this model's. Saved fits hold this text, so its wording must stay."""
        # Without children the kernel plays no part.
        parts = self._parts[:2] if self._parts[1].level.value == 0 else self._parts
        curves = ", ".join(f"{part.name}={part.form}" for part in parts)
        return f"{self.data._summary}, with the {type(self._kernel).__name__} kernel and {curves}"

    def _draws(self, idata: Fit) -> Draws:
        check_subject(idata, self._subject)
        return Draws(self._kernel, self._parts, idata)

    def _frequencies(self, size: int) -> Array:
        if self._periodogram is None:
            return np.geomspace(self._scales.slowest, self._scales.fastest, size)
        return np.geomspace(self._periodogram.omega[0], self._periodogram.omega[-1], size)

    def _check(self, typical: xr.Dataset) -> None:
        """Warn of what is wrong with the model, judging by one typical set of its variables."""
        if (periodogram := self._periodogram) is None:
            return
        draw, kernel = self._draws(typical), type(self._kernel)
        if self._is_whittle:
            diagnostics.check_blocks(kernel, next(draw.values(periodogram.time)), periodogram)
        check_inhibition(self.data, periodogram._grid.bands)
        diagnostics.check_lines(kernel, draw, periodogram)

    def _check_priors(self) -> None:
        if self._lost_priors:
            raise ValueError(
                f"The prior {self._lost_priors[0]} was saved as text only; build the Model again "
                "from model.data."
            )

    def _density(self) -> Density:
        self._check_priors()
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
        terms = np.array(
            [likelihood(values)[0] for values in draws.values(likelihood.time, likelihood.width)]
        )
        pointwise = draws.label(terms, f"{name}_block").to_dataset(name=name)
        pointwise.coords[f"{name}_block"] = np.arange(terms.shape[1])
        return {
            "log_likelihood": pointwise.assign_attrs(fingerprint=likelihood.fingerprint),
            "observed_data": check.binned(self.data).to_dataset(),
        }


def _with_curves(sampled: xr.Dataset, curves: xr.Dataset, subject: str) -> xr.Dataset:
    """Put the curves first, and record which variables they are."""
    merged = curves.assign(sampled.drop_vars(curves.data_vars, errors="ignore"))
    return merged.assign_attrs(
        sampled.attrs, curves=" ".join(map(str, curves.data_vars)), subject=subject
    )
