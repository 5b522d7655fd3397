"""A forecast, as users read it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import UnsupportedError, probability
from bayeshawkes._predict import earthquakes, hubverse
from bayeshawkes._predict.futures import CountFutures, EventFutures, Futures, central_quantiles
from bayeshawkes._predict.observed import Observed
from bayeshawkes._predict.region import futures_inside, record_inside
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.inputs import PlaneWindow
from bayeshawkes._records.series import Series, published
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Bounds, Duration, Label, Time

_NO_PLACES = (
    "The events have no places in this forecast. {} needs a model of one channel whose events have "
    "places; give them to Events as location=, and pool any channels with data.select(). Without "
    "places, use summary."
)


class Forecast:
    """The result of :meth:`Model.forecast`: one simulated future for each draw.

    Attributes
    ----------
    counts : xarray.DataArray
        The futures' counts over (draw, time), or with channels, over (draw, channel, time); or
        for regions that go on together, over (draw, trial, time). Each bin is labelled by its
        start.
    total : xarray.DataArray
        Their counts over the whole horizon.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> model = bh.Model(events)
    >>> forecast = model.forecast(model.find_map(), 100, 200, random_seed=1)
    >>> forecast.counts.dims
    ('draw', 'time')
    >>> lower, upper = forecast.interval()
    >>> lower < 200 < upper
    True
    """

    #: The position of the trial that it continues, or ``None`` for the sum of all.
    _trial: int | None = 0
    #: The position of the one channel that was selected, if any.
    _channel: int | None = None

    def __init__(
        self, fitted: Series, futures: Futures, law: MarkLaw | None = None, trial: int | None = 0
    ) -> None:
        self._fitted, self._futures, self._law, self._trial = fitted, futures, law, trial
        counts, time = futures.counts(), fitted.clock.axis(futures.edges[:-1])
        coords = {"draw": np.arange(len(counts)), "time": time}
        if isinstance(futures, CountFutures) and futures.by_trial:
            coords["trial"] = fitted.trial_labels
            self.counts = xr.DataArray(counts, coords, ("draw", "trial", "time"), name="counts")
        elif counts.shape[1] == 1 or fitted.channels is None:
            self.counts = xr.DataArray(counts[:, 0], coords, name="counts")
        else:
            coords["channel"] = fitted.channels.to_numpy()
            self.counts = xr.DataArray(counts, coords, ("draw", "channel", "time"), name="counts")
        self.total = self.counts.sum("time").rename("total")

    @cached_property
    def futures(self) -> list[Events]:
        """The futures as events, with any regions pooled. Counts are spread over their bins."""
        return [published(record) for record in self._futures.events(self._fitted)]

    def select(self, channel: Label | None = None) -> "Forecast":
        """Return the forecast of one channel or region, or of all of them pooled.

        Parameters
        ----------
        channel : label, optional
            Or that of a trial, if several go on together. Without it, they are pooled.

        Returns
        -------
        Forecast
            A forecast of one series.
        """
        if self._series_dim == "trial":
            code = None if channel is None else self._fitted.trial_code(channel)
            return Forecast(self._fitted, self._futures.of_channel(code), trial=code)
        code = self._fitted.channel_code(channel)
        if not self._series_dim:
            return self
        selected = Forecast(self._fitted, self._futures.of_channel(code), trial=self._trial)
        selected._channel = code
        return selected

    def inside(self, window: PlaneWindow, *, move: bool = False) -> "Forecast":
        """Return the forecast of the events in a region. Those outside still have their children.

        Parameters
        ----------
        window : rectangle, polygon or mask
            As ``[(west, east), (south, north)]``, an (n, 2) array of vertices, or a boolean
            DataArray over y and x. It is in degrees if the places were.
        move : bool, default False
            Whether each event outside takes the place of a random one inside, and is not dropped.
            That suits the catalogue's own boundary, since the fitted rates count no event past it.

        Returns
        -------
        Forecast
            Its counts, chances, tables, maps and catalogues are those of the region.
        """
        located = isinstance(self._fitted, EventRecord) and self._fitted.location is not None
        if not located or getattr(self._futures, "expected", None) is None:
            raise UnsupportedError(_NO_PLACES.format("A region"))
        futures = futures_inside(cast(EventFutures, self._futures), window, move)
        record = record_inside(cast(EventRecord, self._fitted), window)
        return Forecast(record, futures, self._law, self._trial)

    def interval(self, prob: float = 0.9) -> tuple[int, int]:
        """Return the central interval for the total count, over all channels.

        Parameters
        ----------
        prob : float, default 0.9
            The probability that it holds.

        Returns
        -------
        tuple of int
            Its two ends, both included.
        """
        ends = central_quantiles(self.select().total.to_numpy(), prob)
        return int(ends["lower"]), int(ends["upper"])

    def chance(self, mark: float | None = None, *, within: Duration | None = None) -> float:
        """Return the chance of at least one event, on any channel.

        It is the share of the futures that have one, so a small chance needs many of them.

        Parameters
        ----------
        mark : float, optional
            Count only the events of this mark or more.
        within : float or duration, optional
            Look only this far ahead. By default, over the whole horizon.

        Returns
        -------
        float
            The probability.
        """
        clock, edges = self._fitted.clock, self._futures.edges
        if mark is None and within is None:
            return float(np.mean(self.select().total.to_numpy() > 0))
        end = (
            edges[-1] if within is None else earthquakes.time_after("within", within, clock, edges)
        )
        self._check_mark(mark)
        events = EventFutures(edges, self._futures.events(self._fitted))
        return float(np.mean(events.totals(np.array([end]), mark) > 0))

    def map(
        self, mark: float | None = None, *, window: Bounds | None = None, cells: int = 100
    ) -> xr.DataArray:
        """Return the expected number of events in each cell of a map.

        Parameters
        ----------
        mark : float, optional
            Count only the events of this mark or more.
        window : [(west, east), (south, north)], optional
            In degrees if the places were. By default it holds every fitted event, or the region.
        cells : int, default 100
            The number of cells along its longer side.

        Returns
        -------
        xarray.DataArray
            Over (y, x).
        """
        if not isinstance(self._futures, EventFutures) or self._futures.expected is None:
            raise UnsupportedError(_NO_PLACES.format("A map"))
        self._check_mark(mark)
        return self._futures.expected(mark, window, cells)

    def summary(self, prob: float = 0.9, *, cumulative: bool = False) -> pd.DataFrame:
        """Tabulate the count in each bin.

        Parameters
        ----------
        prob : float, default 0.9
            The probability of the central interval.
        cumulative : bool, default False
            Whether to count from the start of the forecast to the end of each bin.

        Returns
        -------
        pandas.DataFrame
            The ``mean``, ``lower``, ``median`` and ``upper``, by any channel and by the bin's
            start.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events)
        >>> model.forecast(model.find_map(), 100, 200, bin_size=25).summary().shape
        (4, 4)
        """
        return self._table(
            lambda counts: {"mean": counts.mean(axis=0)} | central_quantiles(counts, prob),
            cumulative,
        )

    def quantiles(
        self, levels: float | Sequence[float] = (0.05, 0.5, 0.95), *, cumulative: bool = False
    ) -> pd.DataFrame:
        """Tabulate quantiles of the count in each bin.

        Parameters
        ----------
        levels : float or sequence of float, default (0.05, 0.5, 0.95)
            Probabilities between 0 and 1.
        cumulative : bool, default False
            Whether to count from the start of the forecast to the end of each bin.

        Returns
        -------
        pandas.DataFrame
            A column for each level, by any channel or region and by the bin's start.
        """
        chosen = _levels(levels)

        def columns(counts: Array) -> dict[float, Array]:
            values = np.quantile(counts, chosen, axis=0, method="inverted_cdf")
            return dict(zip(chosen.tolist(), values, strict=True))

        return self._table(columns, cumulative).rename_axis(columns="quantile")

    def to_hubverse(
        self,
        target: str,
        *,
        location: str | Mapping[Label, str] | None = None,
        reference_date: Time | None = None,
        levels: Sequence[float] = hubverse.FLUSIGHT_LEVELS,
        week_ending: str = "Saturday",
    ) -> pd.DataFrame:
        """Tabulate quantiles of the weekly counts, as the hubverse's model output.

        Parameters
        ----------
        target : str
            The hub's name for the counts, such as ``"wk inc flu hosp"``.
        location : str or mapping, optional
            The hub's code for the place, or one for each label. By default the labels, as text.
        reference_date : date, optional
            The last day of the week of horizon 0. By default that of the forecast's first week.
        levels : sequence of float, optional
            By default FluSight's 23.
        week_ending : str, default "Saturday"
            The last day of a week. Weekly counts that are dated on it are the weeks that end then.

        Returns
        -------
        pandas.DataFrame
            FluSight's eight columns. Write it with ``to_csv(path, index=False)``.
        """
        each = self._each if self._series_dim else {self._label: self}
        names, chosen = hubverse.location_names(list(each), location), np.sort(_levels(levels))
        weeks = hubverse.weeks_of(self._fitted, self._futures, week_ending)
        reference = hubverse.reference_day(reference_date, weeks)
        counts = (hubverse.weekly_counts(f._futures, f._observed, weeks) for f in each.values())
        by_name = dict(zip(names, counts, strict=True))
        return hubverse.model_output(by_name, chosen, target, reference)

    def magnitude_table(
        self,
        magnitudes: Sequence[float] | None = None,
        durations: Sequence[Duration] | None = None,
        *,
        prob: float = 0.95,
    ) -> pd.DataFrame:
        """Tabulate the events of each magnitude or more that come within each duration.

        Parameters
        ----------
        magnitudes : sequence of float, optional
            By default each whole number that the futures reach.
        durations : sequence of float or duration, optional
            By default 1, 7, 30 and 365 days, as far as the horizon goes, and the horizon itself.
        prob : float, default 0.95
            The probability of the central interval.

        Returns
        -------
        pandas.DataFrame
            By magnitude and duration: the ``chance`` of at least one event, and their ``expected``,
            ``lower``, ``median`` and ``upper`` number.
        """
        law = earthquakes.check_marked(self._law, "Use quantiles")
        futures = cast(EventFutures, self._futures)
        return earthquakes.magnitudes_by_durations(futures, law, magnitudes, durations, prob)

    def to_csep(self, *, depth: float = 10.0) -> pd.DataFrame:
        """List the futures as the catalogues of a forecast that pyCSEP loads.

        Parameters
        ----------
        depth : float, default 10
            In kilometres. Depth is not modelled, so every event is given this one.

        Returns
        -------
        pandas.DataFrame
            A row for each event, in UTC, and a blank one for each future that has none. Write it
            with ``to_csv(path, index=False)``, for ``csep.load_catalog_forecast(path)``.
        """
        return earthquakes.csep_catalogues(self._futures, depth)

    def __repr__(self) -> str:
        if self._series_dim:
            return "\n".join(f"{label}: {own!r}" for label, own in self._each.items())
        start, end = map(self._fitted.clock.format, self._futures.edges[[0, -1]])
        lower, upper = self.interval()
        return (
            f"Forecast({int(self.total.median()):,} events from {start} to {end}, "
            f"90% interval {lower:,} to {upper:,})"
        )

    @property
    def _series_dim(self) -> str | None:
        """The dimension that runs over several series, if there is one."""
        return str(self.counts.dims[1]) if self.counts.ndim > 2 else None

    @cached_property
    def _each(self) -> dict[Label, "Forecast"]:
        return {label: self.select(label) for label in self.counts.indexes[self._series_dim]}

    @property
    def _observed(self) -> Observed:
        unfinished = self._futures.unfinished if isinstance(self._futures, CountFutures) else 0
        return Observed(self._fitted, self._trial, self._channel, unfinished)

    @property
    def _label(self) -> Label:
        """That of the one channel or trial that it continues, if it has one."""
        channels, trials = self._fitted.channels, self._fitted.trials
        if channels is not None and self._channel is not None:
            return channels[self._channel]
        return None if trials is None or self._trial is None else trials[self._trial]

    def _table(
        self, columns: Callable[[Array], dict[Any, Array]], cumulative: bool
    ) -> pd.DataFrame:
        """Tabulate some statistics of each series' (draw, bin) counts."""
        if self._series_dim:
            tables = {label: own._table(columns, cumulative) for label, own in self._each.items()}
            return pd.concat(tables, names=[self._series_dim])
        counts = self.counts.cumsum("time") if cumulative else self.counts
        starts = self._fitted.clock.local(self.counts.indexes["time"])
        return pd.DataFrame(columns(counts.to_numpy()), starts)

    def _check_mark(self, mark: float | None) -> None:
        if mark is not None:
            earthquakes.check_mark(earthquakes.check_marked(self._law), mark)


def course_of(forecast: Forecast) -> tuple[Observed, Array]:
    """Return what a forecast of one series continues, and the edges of its bins."""
    return forecast._observed, forecast._futures.edges


def _levels(levels: float | Sequence[float]) -> Array:
    chosen = [probability("levels", level) for level in np.ravel(levels).tolist()]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"levels must hold some probabilities, each once; got {levels!r}.")
    return np.array(chosen)
