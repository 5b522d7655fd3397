"""The posterior predictive check: the data and its replicates, through the same estimators."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._estimators import nonparametric
from bayeshawkes._estimators.smoother import Smoother
from bayeshawkes._estimators.tapers import EPANECHNIKOV, TRIANGLE
from bayeshawkes._inference.draws import Draws
from bayeshawkes._predict.global_test import global_envelope
from bayeshawkes._predict.offspring import law_of_record
from bayeshawkes._predict.replicates import map_draws, reach, replicate
from bayeshawkes._records.series import Series
from bayeshawkes._records.totals import labelled_totals, totals
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

_TIMES, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 12, 8, 24

#: Data and replicates share any error of a coarse sampling of the filter.
SAMPLES = 4

#: A replicate's mean size, as a multiple of the record's, and its branching are held to these.
_LARGEST_REPLICATE, _HIGHEST_BRANCHING = 10, 0.999


def predictive_check(
    draws: Draws, fastest: float, level: float, rng: np.random.Generator, cores: int | None
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the check up to the frequency ``fastest``, and the replicates as coarse counts."""
    statistics, law = _Statistics(draws.record, fastest), law_of_record(draws)

    def task(table: Table, rng: np.random.Generator) -> tuple[Array, Array, bool]:
        tamed = _tamed(table, draws.record)
        record = replicate(draws, law, tamed, rng)
        return statistics(record), totals(record)[1], tamed is not table

    results = map_draws(draws, reach(draws.record), task, rng, cores)
    replicates, counts, explosive = map(np.array, zip(*results, strict=True))
    frame = labelled_totals(draws.record).expand_dims(chain=[0], draw=np.arange(draws.size))
    check = statistics.test(statistics(draws.record), replicates, level)
    if explosive.any():
        note = (
            f"{explosive.sum()} of the {draws.size} draws are close to explosion, and were "
            "simulated with their rate capped, far above the record's."
        )
        warn(note)
        check.attrs["verdict"] += f" {note}"
    return check, frame.copy(data=counts[None]).to_dataset()


def _tamed(table: Table, record: Series) -> Table:
    """Cap the curves of a draw whose replicate would be vastly larger than the record."""
    baseline, branching = table.values[:, :2].T
    most = (_LARGEST_REPLICATE * record.n_events + 1e4) / (record.span * len(record.windows))
    density = baseline / np.maximum(1 - branching, 1e-12)
    if density.mean() < most and branching.max() < _HIGHEST_BRANCHING:
        return table
    # Lower the highest peaks until the whole is small enough.
    ceilings = np.geomspace(most, most * len(density), 32)
    ceiling = ceilings[np.minimum(density, ceilings[:, None]).mean(axis=1) <= most * 1.001].max()
    values = table.values.copy()
    values[:, 0] = np.minimum(baseline, ceiling)
    values[:, 1] = np.minimum(branching, 1 - values[:, 0] / ceiling).clip(0, _HIGHEST_BRANCHING)
    return table._replace(values=values)


class _Statistics:
    """The mean density and then the normalised spectrum, as one (time, 1 + omega) array."""

    def __init__(self, data: Series, top: float) -> None:
        self._data = data
        width = nonparametric.default_width(data)
        if step := data.step:
            top = min(top, np.pi / step)
        narrowest = nonparametric.default_bandwidths(data, np.zeros(1), width)[0]
        low = nonparametric.default_frequencies(top, narrowest, 2)[0]
        size = int(np.clip(1.5 * np.log2(top / low), _FEWEST_FREQUENCIES, _MOST_FREQUENCIES))
        self._omega = np.geomspace(low, top, size)
        self._bandwidth = nonparametric.default_bandwidths(data, self._omega, width)
        margin = (width + 1 / narrowest) / 2
        self._time = np.linspace(data.window[0] + margin, data.window[1] - margin, _TIMES)
        self._smoother = Smoother(data, self._time, width, TRIANGLE)
        # Half an event keeps ratios and logarithms finite where a window is empty.
        self._trace = 1 / (width * len(data.windows))

    def __call__(self, record: Series) -> Array:
        density = self._smoother.mean_density(record)[..., None]
        spectrum = self._smoother.spectrum(
            record, self._omega, self._bandwidth, EPANECHNIKOV, SAMPLES
        )
        power, level = over_trials(2 * np.pi * spectrum), over_trials(density + 0 * spectrum)
        return np.hstack([over_trials(density), (power + self._trace) / (level + self._trace)])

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

        coords = {"time": self._data.clock.axis(self._time), "omega": self._omega}
        check = xr.Dataset({"p_value": p_value}, coords, {"level": level})
        for suffix, values in fields.items():
            dims = ("draw", "time", "omega")[-values.ndim :]
            check[f"mean_density{suffix}"] = dims[:-1], values[..., 0]
            check[f"spectrum{suffix}"] = dims, values[..., 1:]
        return check.assign_attrs(verdict=self._verdict(p_value, level, fields["_misfit"]))

    def _verdict(self, p_value: float, level: float, misfit: Array) -> str:
        clock, findings = self._data.clock, [f"The model does not fit (p = {p_value:.3f})."]

        # The estimates are too smooth to deserve more digits.
        digits = 3 - int(np.log10(np.ptp(self._time)))

        def when(time: float) -> str:
            return clock.format(round(time, digits))

        def extent(values: Array, show: Callable[[float], str]) -> str:
            return " to ".join(dict.fromkeys(map(show, (values.min(), values.max()))))

        if p_value > level:
            span = extent(self._time, when)
            return f"No misfit found (p = {p_value:.3f}). The test covers times near {span}."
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


def over_trials(values: Array) -> Array:
    """Average over the trials that have a value; NaN where none has."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)
