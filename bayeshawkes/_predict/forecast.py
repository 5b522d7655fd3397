"""Futures simulated from the observed history."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import probability, warn
from bayeshawkes._curves.bases import CovariateBasis
from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._inference.draws import Draws
from bayeshawkes._predict.count_futures import future_counts
from bayeshawkes._predict.offspring import Realisation, observed_in, realise
from bayeshawkes._predict.placing import Outlook
from bayeshawkes._predict.replicates import map_draws
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.marks import at_least
from bayeshawkes._records.record import Record
from bayeshawkes._records.series import published
from bayeshawkes._results import check_size
from bayeshawkes._simulate.limits import MAX_EVENTS
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

_BINS = 20
#: This share of futures may explode, and leave a 90% interval as it is.
_MOST_CUT = 0.05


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

    _outlook: Outlook | None = None

    def __init__(
        self, data: Record, edges: Array, futures: list[Realisation], law: MarkLaw | None
    ) -> None:
        self._data, self._edges, self._law = data, edges, law
        window = edges[None, [0, -1]]
        self.futures = [
            published(EventRecord(data.clock, times, window, mark=marks))
            for times, marks, _ in futures
        ]
        counts = [np.diff(np.searchsorted(events.times, edges, "right")) for events in self.futures]
        self._label(np.array(counts))

    def _label(self, counts: Array) -> None:
        coords = {"draw": np.arange(len(counts)), "time": self._data.clock.axis(self._edges[:-1])}
        self.counts = xr.DataArray(counts, coords, name="counts")
        self.total = self.counts.sum("time").rename("total")

    def interval(self, prob: float = 0.9) -> tuple[int, int]:
        """Return the central interval for the total count, ends included."""
        lower, _, upper = _quantiles(self.total, prob)
        return int(lower), int(upper)

    def chance(self, mark: float | None = None, *, within: Any = None) -> float:
        """Return the chance of at least one event, of that ``mark`` or more if one is given.

        It looks over the whole horizon, or ``within`` a shorter duration. It is the share of the
        futures that have such an event, so a small chance needs many of them.
        """
        start, end = self._edges[[0, -1]]
        until = end if within is None else start + self._data.clock.duration("within", within)
        if until > end + 1e-9 * (end - start):
            raise ValueError(f"within={within!r} is past the horizon; forecast further ahead.")
        times = (f.times if mark is None else f.times[at_least(f.mark, mark)] for f in self.futures)
        share = float(np.mean([np.any(own <= until) for own in times]))
        if mark is not None and self._law is not None:
            _check_reach(self._law, mark)
        return share

    def map(
        self, mark: float | None = None, *, window: Any = None, cells: int = 100
    ) -> xr.DataArray:
        """Return the expected number of events, of that ``mark`` or more, in each (y, x) cell.

        ``window`` and ``cells`` are as for :meth:`Model.background_map`.
        """
        if self._outlook is None:
            raise ValueError("The events have no places; give them to Events as location=.")
        expected = self._outlook.expected(mark, window, cells)
        if mark is not None and self._law is not None:
            _check_reach(self._law, mark)
        return expected

    def summary(self, prob: float = 0.9, *, cumulative: bool = False) -> pd.DataFrame:
        """Return the mean, median and central interval of the count in, or up to, each bin."""
        counts = self.counts.cumsum("time") if cumulative else self.counts
        columns = dict(zip(("lower", "median", "upper"), _quantiles(counts, prob), strict=True))
        return pd.DataFrame(
            {"mean": counts.mean("draw")} | columns,
            self._data.clock.local(self.counts.indexes["time"]),
        )

    def __repr__(self) -> str:
        start, end = map(self._data.clock.format, self._edges[[0, -1]])
        lower, upper = self.interval()
        return (
            f"Forecast({int(self.total.median()):,} events from {start} to {end}, "
            f"90% interval {lower:,} to {upper:,})"
        )


class CountForecast(Forecast):
    """A forecast of counts. Its ``futures`` spread them evenly over their bins, when asked for."""

    def __init__(self, data: Record, edges: Array, counts: Array, seed: int) -> None:
        self._data, self._edges, self._law, self._seed = data, edges, None, seed
        self._label(counts)

    @cached_property
    def futures(self) -> list[Events]:  # type: ignore[override]
        check_size(int(self.total.sum()), "use counts or total, or fewer draws")
        rng, edges, futures = np.random.default_rng(self._seed), self._edges, []
        for counts in self.counts.to_numpy():
            times = edges[1:].repeat(counts) - np.diff(edges).repeat(counts) * rng.random(
                counts.sum()
            )
            futures.append(published(EventRecord(self._data.clock, times, edges[None, [0, -1]])))
        return futures


def forecast(
    draws: Draws,
    horizon: Any,
    bin_size: Any,
    trial: Any,
    law: MarkLaw | None,
    drift: bool,
    rng: np.random.Generator,
    cores: int | None,
) -> Forecast:
    """Simulate a future for each draw. :meth:`Model.forecast` describes the arguments."""
    data, kernel = draws.record, type(draws.kernel)
    if not kernel.causal:
        raise ValueError(
            f"A forecast needs a causal kernel, and {kernel.__name__} is not; fit Gamma instead."
        )
    code = data.trial_code(trial)
    edges, seen_until = horizon_edges(draws, code, horizon, bin_size)
    if isinstance(data, CountRecord):
        counts = future_counts(draws, data, code, edges, drift, rng)
        return CountForecast(data, edges, counts, int(rng.integers(2**63)))
    history, blur = observed_in(data, code), data.resolution
    cut_at = MAX_EVENTS / (2 + _MOST_CUT * draws.size)

    def task(table: Table, rng: np.random.Generator) -> Realisation:
        past = history.times + blur * rng.random(len(history.times)) if blur else history.times
        pasts = [history._replace(times=np.minimum(past, seen_until))]
        (future,) = realise(draws, table, law, pasts, rng, cut_at)
        exploded.extend([future] * future.cut)
        if len(exploded) > _MOST_CUT * draws.size:
            raise ValueError(
                f"Over {_MOST_CUT:.0%} of the futures explode. Shorten the horizon, lower the "
                "upper limit of any marks=, or fit a branching that stays below 1."
            )
        return future.subset(future.times > edges[0])

    exploded: list[Realisation] = []
    futures = map_draws(draws, (seen_until, edges[-1]), task, rng, cores, drift)
    if exploded:
        warn(
            f"{len(exploded)} of the {draws.size} futures explode, and were cut short. Use their "
            "quantiles and chances, and not their mean; or lower the upper limit of any marks=."
        )
    return Forecast(data, edges, futures, law)


def horizon_edges(
    draws: Draws | ChannelDraws, code: int, horizon: Any, bin_size: Any
) -> tuple[Array, float]:
    """Return the edges of the bins that follow a trial, and until when it was watched."""
    data = draws.record
    horizon = data.clock.duration("horizon", horizon)
    size = (
        getattr(data, "bin_size", horizon / _BINS)
        if bin_size is None
        else data.clock.duration("bin_size", bin_size)
    )
    end = data.windows[code, 1]
    if isinstance(data, EventRecord):
        seen_until = data.watched_until([s for s in data.stretches if s.trial == code][-1])
    else:
        seen_until = data.edges[np.flatnonzero(~np.isnan(data.counts[code])).max(initial=-1) + 1]
    end = max(end, seen_until)
    check_bins(draws.size * horizon / size)
    edges = end + np.append(np.arange(0, horizon * (1 - 1e-9), size), horizon)
    check_covariates(draws, edges[-1])
    return edges, seen_until


def _check_reach(law: MarkLaw, mark: float) -> None:
    """Warn of a mark that a sample of marks can say nothing about."""
    if not isinstance(sample := law.source, np.ndarray):
        return
    if not at_least(sample, mark).any():
        warn(
            f"The futures draw their marks from a sample with none above {sample.max():.3g}, so "
            f"the chance of {mark:g} comes out as 0. Give forecast a law that reaches it, such as "
            "marks=scipy.stats.truncexpon((largest - threshold) / excess, threshold, excess), "
            "where excess is the mean mark less the threshold."
        )
    elif mark < sample.min() - sample.std() / 2:
        warn(
            f"The record has no marks below {sample.min():.3g}, so this chance leaves out events "
            f"from {mark:g} up to that."
        )


def check_covariates(draws: Draws | ChannelDraws, end: float) -> None:
    """Warn of a covariate that is not known until ``end``."""
    for part in draws.parts:
        for name, basis in part.functions.items():
            if isinstance(basis, CovariateBasis) and basis.edges[-1] < end - 1e-6 * np.ptp(
                basis.edges
            ):
                warn(
                    f"The covariate of {name} is known until "
                    f"{draws.record.clock.format(basis.edges[-1])}, and the prediction holds it at "
                    "its last value. To follow it, give its values over the horizon too."
                )


def _quantiles(counts: xr.DataArray, prob: float) -> Array:
    tail = (1 - probability("prob", prob)) / 2
    return np.quantile(counts, [tail, 0.5, 1 - tail], axis=0, method="inverted_cdf")


def locate(forecast: Forecast, outlook: Outlook) -> None:
    """Give a forecast's futures their places."""
    forecast._outlook, forecast.futures = outlook, [published(f) for f in outlook.futures]


def bin_edges(forecast: Forecast) -> Array:
    """Return the edges of a forecast's bins, labelled as its times are."""
    return forecast._data.clock.labels(forecast._edges)
