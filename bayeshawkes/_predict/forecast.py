"""Futures simulated from the observed history."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import probability, warn, whole_number
from bayeshawkes._data.bins import check_bins
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._data.record import Record
from bayeshawkes._model.bases import CovariateBasis
from bayeshawkes._predict.replicates import map_draws
from bayeshawkes._simulate import run
from bayeshawkes._simulate.table import Table
from bayeshawkes._typing import Array, Fit, Seed

if TYPE_CHECKING:
    from bayeshawkes._model.model import Model

_BINS = 20


class Forecast:
    """The result of :meth:`Model.forecast`.

    Attributes
    ----------
    futures : list of Events
        One simulated future for each draw.
    counts : xarray.DataArray
        Their counts, with shape (draw, time). Each bin is labelled by its start.
    total : xarray.DataArray
        Their counts over the whole horizon.
    """

    def __init__(self, data: Record, edges: Array, futures: list[Array]) -> None:
        self._data, self._edges = data, edges
        template = Events([], (edges[0], edges[-1]), resolution=0)
        self.futures = [template._with(times, None, clock=data._clock) for times in futures]
        counts = [np.diff(np.searchsorted(events.times, edges, "right")) for events in self.futures]
        coords = {"draw": np.arange(len(futures)), "time": data._clock.axis(edges[:-1])}
        self.counts = xr.DataArray(np.array(counts), coords, name="counts")
        self.total = self.counts.sum("time").rename("total")

    def interval(self, prob: float = 0.9) -> tuple[int, int]:
        """Return the central interval for the total count, ends included."""
        lower, _, upper = _quantiles(self.total, prob)
        return int(lower), int(upper)

    def summary(self, prob: float = 0.9, *, cumulative: bool = False) -> pd.DataFrame:
        """Return the mean, median and central interval of the count in, or up to, each bin."""
        counts = self.counts.cumsum("time") if cumulative else self.counts
        columns = dict(zip(("lower", "median", "upper"), _quantiles(counts, prob), strict=True))
        return pd.DataFrame(
            {"mean": counts.mean("draw")} | columns,
            self._data._clock.local(self.counts.indexes["time"]),
        )

    def __repr__(self) -> str:
        start, end = map(self._data._clock.format, self._edges[[0, -1]])
        lower, upper = self.interval()
        return (
            f"Forecast({int(self.total.median()):,} events from {start} to {end}, "
            f"90% interval {lower:,} to {upper:,})"
        )


def forecast(
    self: "Model",
    idata: Fit,
    horizon: Any,
    draws: int = 1000,
    *,
    bin_size: Any = None,
    trial: Any = None,
    random_seed: Seed = None,
    cores: int | None = None,
) -> Forecast:
    """Simulate what follows the window, with the children of the observed events included.

    Splines stay at their last value, and cycles go on. A covariate follows any values that it has
    beyond the window, and then stays.

    Parameters
    ----------
    idata : fit
    horizon : float or duration
        How far ahead to go.
    draws : int, default 1000
        The number of futures, each from its own posterior draw.
    bin_size : float or duration, optional
        For the counts. By default that of binned data, or a twentieth of the horizon.
    trial : label, optional
        The trial to continue, if the data have trials.
    random_seed, cores
        As for :meth:`simulate`.
    """
    data, kernel = self.data, type(self._kernel)
    if not kernel.causal:
        raise ValueError(
            f"A forecast needs a causal kernel, and {kernel.__name__} is not; fit Gamma instead."
        )
    code, horizon = data._trial_code(trial), data._clock.duration("horizon", horizon)
    size = (
        getattr(data, "bin_size", horizon / _BINS)
        if bin_size is None
        else data._clock.duration("bin_size", bin_size)
    )
    chosen = self._draws(idata).spread(whole_number("draws", draws, 1))
    history, blur, seen_until = _history(data, code)
    end = max(data._windows[code, 1], seen_until)
    check_bins(draws * horizon / size)
    edges = end + np.append(np.arange(0, horizon * (1 - 1e-9), size), horizon)
    _check_covariates(self, edges[-1])

    def task(table: Table, rng: np.random.Generator) -> Array:
        past = history + blur * rng.random(len(history)) if blur else history
        times = run.simulate(kernel, table, rng, burn_in=0.0, history=np.minimum(past, seen_until))
        return times[times > end]

    rng = np.random.default_rng(random_seed)
    return Forecast(data, edges, map_draws(self, chosen, (seen_until, edges[-1]), task, rng, cores))


def _check_covariates(model: "Model", end: float) -> None:
    for part in model._parts:
        for name, basis in part.functions.items():
            if isinstance(basis, CovariateBasis) and basis.edges[-1] < end - 1e-6 * np.ptp(
                basis.edges
            ):
                warn(
                    f"The covariate of {name} is known until "
                    f"{model.data._clock.format(basis.edges[-1])}, and the forecast holds it at "
                    "its last value. To follow it, give its values over the horizon too."
                )


def _history(data: Events | Counts, trial: int) -> tuple[Array, float, float]:
    """Return the earliest time of each event, how much later it may be, and when watching ended."""
    if isinstance(data, Counts):
        counts = data._counts[trial]
        last = np.flatnonzero(~np.isnan(counts)).max(initial=-1) + 1
        return (
            data.edges[:-1].repeat(np.nan_to_num(counts).astype(int)),
            data.bin_size,
            data.edges[last],
        )
    stretches = [stretch for stretch in data._stretches if stretch.trial == trial]
    times = np.concatenate([stretch.times for stretch in stretches])
    return times, data.resolution or 0, data._watched_until(stretches[-1])


def _quantiles(counts: xr.DataArray, prob: float) -> Array:
    tail = (1 - probability("prob", prob)) / 2
    return np.quantile(counts, [tail, 0.5, 1 - tail], axis=0, method="inverted_cdf")
