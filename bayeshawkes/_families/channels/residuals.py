"""The residuals of each channel: rescaled waits between events, or quantiles of counts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
import xarray as xr
from scipy import stats
from scipy.interpolate import make_interp_spline

from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.history import lag_weights, stretches_by_channel
from bayeshawkes._families.channels.intensity import batches
from bayeshawkes._families.channels.score import bin_arrivals, distribution, lags_around
from bayeshawkes._families.series.filtering import CountLaw, Filter, normal_scores
from bayeshawkes._findings import warn
from bayeshawkes._predict.replicates import table_times
from bayeshawkes._predict.residuals import trial_coordinate
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: Residuals take the median of each curve, or average the law of each count, over this many draws.
_DRAWS = 200

#: Medians are taken at this many times at once, which bounds the memory of all draws' edges.
_MEDIAN_BATCH = 256

#: Parents are no longer told apart once all but this share of their children have come.
_SPENT = 1e-9


def residuals(draws: ChannelDraws, rng: np.random.Generator) -> xr.Dataset:
    """Return the residuals, and for each channel the test that they are standard exponential."""
    record, draws = draws.record, draws.at_most(_DRAWS)
    if isinstance(record, EventRecord):
        dim, times, codes, trials = "event", record.times, record.channel, record.trial
        values = {"residual": _rescaled_waits(draws, record, rng)}
    else:
        trials, bins = np.nonzero(~np.isnan(record.counts))
        dim, times = "bin", record.edges[bins].repeat(record.n_channels)
        trials = trials.repeat(record.n_channels)
        codes = np.tile(np.arange(record.n_channels), len(bins))
        scores, _ = normal_scores(cast(Filter, _CountFilter.of(draws, record)), rng)
        values = {"residual": -stats.norm.logsf(scores), "normal": scores}
    tests = [
        stats.kstest(values["residual"][codes == c], "expon") for c in range(record.n_channels)
    ]
    variables = {name: (dim, x) for name, x in values.items()} | {
        "statistic": ("channel", np.array([test.statistic for test in tests])),
        "p_value": ("channel", np.array([test.pvalue for test in tests])),
    }
    # One name cannot label both the events and the tests.
    labels = {"channel": draws.labels, f"{dim}_channel": (dim, draws.labels[codes])}
    when = {"time": record.clock.axis(times, dim)} | trial_coordinate(record, trials, dim)
    return xr.Dataset(variables, labels | when)


def _rescaled_waits(draws: ChannelDraws, events: EventRecord, rng: np.random.Generator) -> Array:
    """Return the integral of each event's own intensity since its channel's last event."""
    if events.n_ties and events.resolution:
        warn(
            "ties",
            f"{events.n_ties:,} tied time(s) are spread at random within their cells, so neither "
            "their order nor the shortest waits say much.",
            "Judge the fit by the longer waits, or by predictive_check.",
        )
    grid, m = table_times(draws.parameters, events.window), events.n_channels
    curves, elapsed = _median_curves(draws, grid), np.zeros(m)
    rescaled: list[list[Array]] = [[] for _ in range(m)]
    for (_, start, end, _), parents in stretches_by_channel(events):
        if step := events.resolution:
            parents = [np.sort(times + step * rng.random(len(times))) for times in parents]
        # Curves are level between cuts, which are the events and an even grid.
        cuts = np.unique(
            np.concatenate([[start, end], grid[(grid > start) & (grid < end)], *parents])
        )
        # Joining the stretches end to end loses no unfinished wait, which would bias the rest.
        total = np.vstack([elapsed, *_expected(draws, curves, cuts, parents)]).cumsum(axis=0)
        for code, times in enumerate(parents):
            rescaled[code].append(total[np.searchsorted(cuts, times), code])
        elapsed = total[-1]
    waits = np.empty(len(events))
    for code, own in enumerate(rescaled):
        waits[events.channel == code] = np.diff(np.concatenate(own), prepend=0)
    return waits


def _median_curves(draws: ChannelDraws, grid: Array) -> Callable[[Array], Array]:
    """Return a function from times to (time, target) rows: the baseline, and then each edge."""
    medians = []
    for times in np.array_split(grid, len(grid) // _MEDIAN_BATCH + 1):
        baseline, branching = (np.median(x, axis=0) for x in draws.without_kernels(times)[:2])
        rows = np.empty((len(times), len(draws.labels), 1 + len(draws.labels)))
        rows[..., 0], rows[..., 1:] = baseline, branching
        medians.append(rows)
    return make_interp_spline(grid, np.concatenate(medians), k=1)


def _expected(
    draws: ChannelDraws, curves: Callable[[Array], Array], cuts: Array, parents: list[Array]
) -> Iterator[Array]:
    """Yield the (interval, channel) integrals of the intensity between cuts, batch by batch."""
    shortest, table = np.diff(cuts).min(), None
    for batch in batches(draws, cuts[:-1]):
        ends = cuts[batch.start : batch.stop + 1]
        if table is None or draws.parameters.kernels_vary:
            table = _median_masses(draws, ends[[0, -1]].mean(), shortest, np.ptp(cuts))
        (lags, masses), rows = table, curves((ends[:-1] + ends[1:]) / 2)
        expected = rows[..., 0] * np.diff(ends)[:, None]
        for source, times in enumerate(parents):
            born = lag_weights(ends, times, lags) @ masses[draws.parameters.kernel_of[:, source]].T
            expected += rows[..., 1 + source] * np.diff(born, axis=0).clip(0)
        yield expected


def _median_masses(
    draws: ChannelDraws, time: float, shortest: float, longest: float
) -> tuple[Array, Array]:
    """Return lags from 0 on, and the (kernel, lag) share of children that have come by each."""
    lags = lags_around(shortest, longest)
    masses = distribution(draws, np.median(draws.thetas(np.array([time])), axis=0)[0], lags)
    n_unspent = np.sum(np.any(masses[:, -1:] - masses > _SPENT, axis=0))
    kept = slice(first := np.searchsorted(lags, shortest) - 1, max(n_unspent, first) + 1)
    return np.append(0, lags[kept]), np.pad(masses[:, kept], [(0, 0), (1, 0)])


class _CountFilter(NamedTuple):
    """What :func:`normal_scores` reads of a filter: the observed counts, and each draw's law."""

    draws: ChannelDraws
    record: CountRecord
    #: (trial, bin, channel).
    layers: Array

    @classmethod
    def of(cls, draws: ChannelDraws, record: CountRecord) -> "_CountFilter":
        assert record.layers is not None
        return cls(draws, record, np.moveaxis(record.layers, 0, -1))

    @property
    def counts(self) -> Array:
        return self._observed(self.layers)

    def laws(self) -> Iterator[CountLaw]:
        """Yield laws with the mean and the variance of each count, given all earlier bins."""
        size, identity = self.record.bin_size, np.eye(len(self.draws.labels))
        for values in map(self.draws.named, self.draws.rows(self.record.edges[:-1] + size / 2)):
            arrivals, within, _ = bin_arrivals(self.draws, self.layers, size, values)
            progeny = np.linalg.inv(identity - within)
            mean = progeny @ arrivals[..., None]
            mean, variance = (self._observed(x[..., 0]) for x in (mean, progeny**2 @ mean))
            yield CountLaw(mean, 1 - np.sqrt(mean / variance), np.full(len(mean), np.inf))

    def _observed(self, values: Array) -> Array:
        return values[~np.isnan(self.record.counts)].ravel()
