"""The posterior predictive check: the data and its replicates, through the same estimators."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import probability, whole_number
from bayeshawkes._compat import groups_of, put_group
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._predict.envelope import global_envelope
from bayeshawkes._predict.replicates import map_draws, reach, replicate
from bayeshawkes._simulate.table import Table
from bayeshawkes._spectral import nonparametric
from bayeshawkes._spectral.smoother import Smoother
from bayeshawkes._typing import Array, Fit, Seed

if TYPE_CHECKING:
    from bayeshawkes._model.model import Model

_TIMES, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 12, 8, 24
_EVENT_BINS, _MOST_BINS = 200, 1000

#: Data and replicates share any error of a coarse sampling of the filter.
_SAMPLES = 4


def predictive_check(
    self: "Model",
    idata: Fit,
    draws: int = 200,
    *,
    level: float = 0.05,
    random_seed: Seed = None,
    cores: int | None = None,
) -> xr.Dataset:
    """Test whether the data's local rate and spectrum look like those of the model's replicates.

    It also stores the replicates, binned, in the ``posterior_predictive`` group of ``idata``.

    Parameters
    ----------
    idata : fit
    draws : int, default 200
        The number of replicates.
    level : float, default 0.05
        The level of the global envelope.
    random_seed, cores
        As for :meth:`simulate`.

    Returns
    -------
    xarray.Dataset
        ``p_value``, and for ``mean_density`` (over time) and the Poisson-normalised ``spectrum``
        (over time and omega): the data's estimate under that name, then ``_replicates``,
        ``_lower``, ``_median``, ``_upper``, and ``_misfit``, which is +1 where the data lie above
        the envelope and −1 where below. ``attrs["verdict"]`` says it in words.
    """
    level = probability("level", level)
    chosen = self._draws(idata).spread(whole_number("draws", draws, int(np.ceil(1 / level)) - 1))
    statistics = _Statistics(self)

    def task(table: Table, rng: np.random.Generator) -> tuple[Array, Array]:
        record = replicate(self, table, rng)
        return statistics(record), _bin(record)[1]

    rng = np.random.default_rng(random_seed)
    replicates, counts = map(
        np.array, zip(*map_draws(self, chosen, reach(self.data), task, rng, cores), strict=True)
    )
    if not isinstance(idata, xr.Dataset) and "posterior" in groups_of(idata):
        frame = binned(self.data).expand_dims(chain=[0], draw=np.arange(draws))
        put_group(idata, "posterior_predictive", frame.copy(data=counts[None]).to_dataset())
    return statistics.test(statistics(self.data), replicates, level)


def binned(record: Events | Counts) -> xr.DataArray:
    """Return the counts that ArviZ's predictive plots compare, added over trials."""
    starts, counts = _bin(record)
    return xr.DataArray(counts, {"bin": record._clock.axis(starts, "bin")}, name="counts")


def _bin(record: Events | Counts) -> tuple[Array, Array]:
    if isinstance(record, Counts):
        cuts = np.arange(0, len(record), -(-len(record) // _MOST_BINS))
        edges, counts = record.edges[cuts], np.add.reduceat(np.nansum(record._counts, axis=0), cuts)
        seen = np.add.reduceat((~np.isnan(record._counts)).any(axis=0), cuts) > 0
    else:
        edges = np.linspace(*record.window, _EVENT_BINS + 1)
        starts = np.append(edges[:-1], np.inf)
        counts = np.diff(np.sum([np.searchsorted(s.times, starts) for s in record._stretches], 0))
        seen = np.any([np.diff(edges.clip(s.start, s.end)) > 0 for s in record._stretches], axis=0)
    return edges[: len(seen)][seen], counts[seen].astype(np.int64)


class _Statistics:
    """The mean density and then the normalised spectrum, as one (time, 1 + omega) array."""

    def __init__(self, model: "Model") -> None:
        self._data = data = model.data
        width, top = nonparametric.default_width(data), model._scales.fastest
        if step := data._step:
            top = min(top, np.pi / step)
        narrowest = nonparametric.default_bandwidths(data, np.zeros(1), width)[0]
        low = nonparametric.default_frequencies(top, narrowest, 2)[0]
        size = int(np.clip(1.5 * np.log2(top / low), _FEWEST_FREQUENCIES, _MOST_FREQUENCIES))
        self._omega = np.geomspace(low, top, size)
        self._bandwidth = nonparametric.default_bandwidths(data, self._omega, width)
        margin = (width + 1 / narrowest) / 2
        self._time = np.linspace(data.window[0] + margin, data.window[1] - margin, _TIMES)
        self._smoother = Smoother(data, self._time, width, triangle=True)
        # Half an event keeps ratios and logarithms finite where a window is empty.
        self._trace = 1 / (width * len(data._windows))

    def __call__(self, record: Events | Counts) -> Array:
        density = self._smoother.mean_density(record)[..., None]
        spectrum = self._smoother.spectrum(record, self._omega, self._bandwidth, False, _SAMPLES)
        power, level = _over_trials(2 * np.pi * spectrum), _over_trials(density + 0 * spectrum)
        return np.hstack([_over_trials(density), (power + self._trace) / (level + self._trace)])

    def test(self, observed: Array, replicates: Array, level: float) -> xr.Dataset:
        used = np.isfinite(observed) & np.isfinite(replicates).all(axis=0)
        if not used.any():
            raise ValueError("The record is too broken by gaps for the kernel estimators.")
        shift = np.append(self._trace, np.zeros(len(self._omega)))
        p_value, *edges = global_envelope(
            np.log(observed + shift)[used], np.log(replicates + shift)[:, used], level
        )
        fields = {"": observed, "_replicates": replicates}
        for suffix, edge in zip(("_lower", "_median", "_upper"), edges, strict=True):
            fields[suffix] = np.full(observed.shape, np.nan)
            fields[suffix][used] = np.exp(edge)
            fields[suffix] = np.maximum(fields[suffix] - shift, 0)
        outside = (observed > fields["_upper"]).astype(int) - (observed < fields["_lower"])
        fields["_misfit"] = outside * (p_value <= level)

        coords = {"time": self._data._clock.axis(self._time), "omega": self._omega}
        check = xr.Dataset({"p_value": p_value}, coords, {"level": level})
        for suffix, values in fields.items():
            dims = ("draw", "time", "omega")[-values.ndim :]
            check[f"mean_density{suffix}"] = dims[:-1], values[..., 0]
            check[f"spectrum{suffix}"] = dims, values[..., 1:]
        return check.assign_attrs(verdict=self._verdict(p_value, level, fields["_misfit"]))

    def _verdict(self, p_value: float, level: float, misfit: Array) -> str:
        clock, findings = self._data._clock, [f"The model does not fit (p = {p_value:.3f})."]

        # The estimates are too smooth to deserve more digits.
        digits = 3 - int(np.log10(np.ptp(self._time)))

        def when(time: float) -> str:
            return clock.format(round(time, digits))

        def extent(values: Array, show: Any) -> str:
            return " to ".join(dict.fromkeys(map(show, (values.min(), values.max()))))

        if p_value > level:
            span = extent(self._time, when)
            return f"No misfit found (p = {p_value:.2f}). The windows are centred from {span}."
        for sign, word in [(1, "more"), (-1, "less")]:
            if (times := self._time[misfit[:, 0] == sign]).size:
                findings.append(f"The data have {word} activity at times {extent(times, when)}.")
            rows, columns = np.nonzero(misfit[:, 1:] == sign)
            if rows.size:
                periods = extent(2 * np.pi / self._omega[columns], clock.format_duration)
                times = extent(self._time[rows], when)
                findings.append(
                    f"The data have {word} power at periods {periods}, at times {times}."
                )
        return " ".join(findings)


def _over_trials(values: Array) -> Array:
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)
