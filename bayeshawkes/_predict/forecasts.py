"""A forecast, as users read it."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import UnsupportedError, probability
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.magnitudes import MagnitudeLaw
from bayeshawkes._predict.futures import EventFutures, Futures
from bayeshawkes._records.events import Events
from bayeshawkes._records.marks import at_least
from bayeshawkes._records.series import Series, published
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Bounds, Duration, Label

_NO_PLACES = (
    "A map needs a model of one channel whose events have places; give them to Events as "
    "location=, and pool any channels with data.select(). Without places, use summary."
)


class Forecast:
    """The result of :meth:`Model.forecast`: one simulated future for each draw.

    Attributes
    ----------
    counts : xarray.DataArray
        The futures' counts over (draw, time), or with channels, over (draw, channel, time). Each
        bin is labelled by its start.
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

    def __init__(self, fitted: Series, futures: Futures, law: MarkLaw | None = None) -> None:
        self._fitted, self._futures, self._law = fitted, futures, law
        counts, time = futures.counts(), fitted.clock.axis(futures.edges[:-1])
        coords = {"draw": np.arange(len(counts)), "time": time}
        if counts.shape[1] == 1 or fitted.channels is None:
            self.counts = xr.DataArray(counts[:, 0], coords, name="counts")
        else:
            coords["channel"] = fitted.channels.to_numpy()
            self.counts = xr.DataArray(counts, coords, ("draw", "channel", "time"), name="counts")
        self.total = self.counts.sum("time").rename("total")

    @cached_property
    def futures(self) -> list[Events]:
        """The futures as events. A forecast of counts spreads them evenly over their bins."""
        return [published(record) for record in self._futures.events(self._fitted)]

    def select(self, channel: Label | None = None) -> "Forecast":
        """Return the forecast of one channel, or of all channels pooled.

        Parameters
        ----------
        channel : label, optional
            Without it, the channels are pooled.

        Returns
        -------
        Forecast
            A forecast of one series.
        """
        code = self._fitted.channel_code(channel)
        if not self._has_channels:
            return self
        return Forecast(self._fitted, self._futures.of_channel(code))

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
        total = self.total.sum("channel") if self._has_channels else self.total
        lower, _, upper = _quantiles(total, prob)
        return int(lower), int(upper)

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
        start, end = self._futures.edges[[0, -1]]
        until = end if within is None else start + self._fitted.clock.duration("within", within)
        if until > end + 1e-9 * (end - start):
            raise ValueError(f"within={within!r} is past the horizon; forecast further ahead.")
        if mark is None and within is None:
            return float(np.mean(self.total.to_numpy().reshape(len(self.total), -1).any(axis=1)))
        self._check_mark(mark)
        times = (f.times if mark is None else f.times[at_least(f.mark, mark)] for f in self.futures)
        return float(np.mean([np.any(own <= until) for own in times]))

    def map(
        self, mark: float | None = None, *, window: Bounds | None = None, cells: int = 100
    ) -> xr.DataArray:
        """Return the expected number of events in each cell of a map.

        Parameters
        ----------
        mark : float, optional
            Count only the events of this mark or more.
        window : [(west, east), (south, north)], optional
            In degrees if the places were. By default it holds every fitted event.
        cells : int, default 100
            The number of cells along its longer side.

        Returns
        -------
        xarray.DataArray
            Over (y, x).
        """
        if not isinstance(self._futures, EventFutures) or self._futures.expected is None:
            raise UnsupportedError(f"The events have no places in this forecast. {_NO_PLACES}")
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
        if self._has_channels:
            tables = {c: own.summary(prob, cumulative=cumulative) for c, own in self._each.items()}
            return pd.concat(tables, names=["channel"])
        counts = self.counts.cumsum("time") if cumulative else self.counts
        columns = dict(zip(("lower", "median", "upper"), _quantiles(counts, prob), strict=True))
        starts = self._fitted.clock.local(self.counts.indexes["time"])
        return pd.DataFrame({"mean": counts.mean("draw")} | columns, starts)

    def __repr__(self) -> str:
        if self._has_channels:
            return "\n".join(f"{label}: {own!r}" for label, own in self._each.items())
        start, end = map(self._fitted.clock.format, self._futures.edges[[0, -1]])
        lower, upper = self.interval()
        return (
            f"Forecast({int(self.total.median()):,} events from {start} to {end}, "
            f"90% interval {lower:,} to {upper:,})"
        )

    @property
    def _has_channels(self) -> bool:
        return "channel" in self.counts.dims

    @cached_property
    def _each(self) -> dict[Label, "Forecast"]:
        return {label: self.select(label) for label in self.counts.indexes["channel"]}

    def _check_mark(self, mark: float | None) -> None:
        """Refuse a mark where the futures have none, and warn of one outside their range."""
        if mark is None:
            return
        if self._law is None:
            raise UnsupportedError(
                "The events have no marks in this forecast. Leave out the mark; or give them with "
                "mark= to Events, and pool any channels with data.select()."
            )
        if isinstance(law := self._law.source, MagnitudeLaw):
            sample, kind = np.append(self._law.typical(), law.largest), "law"
        elif isinstance(sample := law, np.ndarray):
            kind = "sample"
        else:
            return
        if not at_least(sample, mark).any():
            law = f"marks=GutenbergRichter({'b, ' * (kind == 'sample')}largest={mark + 1:g})"
            warn(
                "mark-out-of-range",
                f"The futures draw their marks from a {kind} with none above {sample.max():.3g}, "
                f"so the chance of {mark:g} comes out as 0.",
                "Give forecast a law that reaches it, such as {}.",
                Option("exponential_marks", True, law),
            )
        elif mark < sample.min() - sample.std() / 2:
            warn(
                "mark-out-of-range",
                f"The record has no marks below {sample.min():.3g}, so this chance leaves out "
                f"events from {mark:g} up to that.",
                "Fit a record that is complete from there, or ask about a larger mark.",
            )


def bin_edges(forecast: Forecast) -> Array:
    """Return the edges of a forecast's bins, labelled as its times are."""
    return forecast._fitted.clock.labels(forecast._futures.edges)


def _quantiles(counts: xr.DataArray, prob: float) -> Array:
    tail = (1 - probability("prob", prob)) / 2
    return np.quantile(counts, [tail, 0.5, 1 - tail], axis=0, method="inverted_cdf")
