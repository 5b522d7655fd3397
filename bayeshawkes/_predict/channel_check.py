"""The predictive check of several channels, by their rates and their kernel cross-spectrum."""

import numpy as np
import xarray as xr

from bayeshawkes._estimators import nonparametric
from bayeshawkes._estimators.cross import polarised
from bayeshawkes._estimators.smoother import Smoother
from bayeshawkes._estimators.tapers import EPANECHNIKOV, TRIANGLE
from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._predict.channel_replicates import map_networks, replicate
from bayeshawkes._predict.global_test import global_envelope
from bayeshawkes._predict.goodness_of_fit import SAMPLES, over_trials
from bayeshawkes._predict.replicates import reach
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._records.totals import labelled_totals, totals
from bayeshawkes._simulate.channels import NetworkTable
from bayeshawkes._typing import Array

_TIMES, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES, _MOST_NAMED = 7, 6, 14, 4

#: The time window is at least this share of the record, as a cross-spectrum is noisy.
_NARROWEST = 0.25


def check_channels(
    draws: ChannelDraws, fastest: float, level: float, rng: np.random.Generator, cores: int | None
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the check up to the frequency ``fastest``, and the replicates as coarse counts."""
    statistics = _Statistics(draws.record, fastest)

    def task(table: NetworkTable, rng: np.random.Generator) -> tuple[Array, Array]:
        record = replicate(draws, table, rng)
        return statistics(record), totals(record)[1]

    results = map_networks(draws, reach(draws.record), task, rng, cores)
    replicates, counts = map(np.array, zip(*results, strict=True))
    frame = labelled_totals(draws.record).expand_dims(chain=[0], draw=np.arange(draws.size))
    check = statistics.test(statistics(draws.record), replicates, level, draws.labels)
    verdict = _verdict(check.assign_coords(time=statistics.time), draws.record)
    return check.assign_attrs(verdict=verdict), frame.copy(data=counts[None]).to_dataset()


class _Statistics:
    """One (time, 1 + omega, channel, other) array, with the mean densities on its first diagonal.

    Each further matrix holds power over the Poisson level on its diagonal. Above that lies the real
    part of the coherency, and below it the imaginary part.
    """

    def __init__(self, data: Series, top: float) -> None:
        self._data, self._m = data, data.n_channels
        width = max(
            nonparametric.default_width(data), _NARROWEST * np.median(np.diff(data.windows))
        )
        top = min(top, 0.9 * np.pi / data.step) if data.step else top
        narrowest = nonparametric.default_bandwidths(data, np.zeros(1), width)[0]
        low = nonparametric.default_frequencies(top, narrowest, 2)[0]
        size = int(np.clip(np.log2(top / low), _FEWEST_FREQUENCIES, _MOST_FREQUENCIES))
        self._omega = np.geomspace(low, top, size)
        self._bandwidth = nonparametric.default_bandwidths(data, self._omega, width)
        margin = (width + 1 / narrowest) / 2
        self.time = np.linspace(data.window[0] + margin, data.window[1] - margin, _TIMES)
        self._smoother = Smoother(data, self.time, width, TRIANGLE)
        # Half an event keeps ratios and logarithms finite where a window is empty.
        self._trace = 1 / (width * len(data.windows))

    def __call__(self, record: Series) -> Array:
        def power(weights: Array) -> Array:
            if isinstance(record, CountRecord):
                assert record.layers is not None
                sizes = weights @ record.layers[:, record.counts > 0]
            else:
                sizes = weights[record.channel]
            estimate = self._smoother.spectrum(
                record, self._omega, self._bandwidth, EPANECHNIKOV, SAMPLES, sizes
            )
            return over_trials(2 * np.pi * estimate)

        own = range(self._m)
        rates = [over_trials(self._smoother.mean_density(x)) for x in channels_of(record)]
        density = np.transpose(rates)[:, None] + self._trace
        matrix = polarised(power, self._m, self._omega)
        diagonal = matrix[..., own, own].real + self._trace
        # Where nothing was observed the estimates are NaN, and the test leaves them out.
        with np.errstate(invalid="ignore"):
            matrix /= np.sqrt(diagonal[..., None] * diagonal[..., None, :])
        packed = np.where(np.tri(self._m, k=-1), matrix.imag, matrix.real)
        packed = np.concatenate([np.nan + packed[:, :1], packed], axis=1)
        packed[..., own, own] = np.concatenate([density, diagonal / density], axis=1)
        return packed

    def test(self, observed: Array, replicates: Array, level: float, labels: Array) -> xr.Dataset:
        used = np.isfinite(observed) & np.isfinite(replicates).all(axis=0)
        if not used[:, 1:].any():
            raise ValueError("The record is too broken by gaps for the kernel estimators.")
        logged = np.broadcast_to(np.eye(self._m, dtype=bool), used.shape)[used]
        seen, drawn = (
            np.log(x, out=x, where=logged) for x in (observed[used], replicates[:, used])
        )
        p_value, *edges = global_envelope(seen, drawn, level)
        fields = {"": observed, "_replicates": replicates}
        for suffix, edge in zip(("_lower", "_median", "_upper"), edges, strict=True):
            fields[suffix] = np.full(observed.shape, np.nan)
            fields[suffix][used] = np.exp(edge, out=edge, where=logged)
        outside = (observed > fields["_upper"]).astype(int) - (observed < fields["_lower"])
        fields["_misfit"] = outside * (p_value <= level)

        coords = {"time": self._data.clock.axis(self.time), "omega": self._omega}
        coords |= {"channel": labels, "other": labels}
        check = xr.Dataset({"p_value": p_value}, coords, {"level": level})
        for suffix, values in fields.items():
            dims = ("draw", "time", "omega", "channel", "other")[-values.ndim :]
            density = np.diagonal(values[..., 0, :, :], axis1=-2, axis2=-1)
            check[f"mean_density{suffix}"] = (*dims[:-3], "channel"), density.copy()
            check[f"spectrum{suffix}"] = dims, values[..., 1:, :, :]
        return check


def _verdict(check: xr.Dataset, record: Series) -> str:
    """Word a check whose times are numbers."""
    p_value, clock, labels = float(check["p_value"]), record.clock, check["channel"].values.tolist()
    if p_value > check.attrs["level"]:
        return f"No misfit found (p = {p_value:.3f})."

    def times(failed: Array) -> str:
        ends = check["time"].to_numpy()[failed][[0, -1]]
        return " to ".join(dict.fromkeys(clock.format(t, record.span / 100) for t in ends))

    findings = [
        f"The rate of {label!r} is missed at times {times(failed)}."
        for label, failed in zip(
            labels, check["mean_density_misfit"].to_numpy().T != 0, strict=True
        )
        if failed.any()
    ]
    misfit = check["spectrum_misfit"].to_numpy() != 0
    for i, j in zip(*np.triu_indices(len(labels)), strict=True):
        if (failed := misfit[..., i, j] | misfit[..., j, i]).any():
            what = f"cross-spectrum of {labels[i]!r} and" if i != j else "spectrum of"
            ends = 2 * np.pi / check["omega"].to_numpy()[failed.any(axis=0)][[-1, 0]]
            periods = " to ".join(dict.fromkeys(map(clock.format_duration, ends)))
            findings.append(
                f"The {what} {labels[j]!r} is missed at periods {periods}, at times "
                f"{times(failed.any(axis=1))}."
            )
    more = [f"So are {len(findings) - _MOST_NAMED} more."] * (len(findings) > _MOST_NAMED)
    return " ".join(
        [f"The model does not fit (p = {p_value:.3f}).", *findings[:_MOST_NAMED], *more]
    )
