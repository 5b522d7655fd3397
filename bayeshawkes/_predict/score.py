"""The log predictive density of data that a fit has not seen."""

from collections.abc import Iterable
from functools import reduce
from typing import NoReturn

import numpy as np
import xarray as xr

from bayeshawkes._findings import warn
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.joining import carries_on, with_past
from bayeshawkes._records.series import Series, on_clock
from bayeshawkes._typing import Array

#: The standard error comes from this many runs of terms. Neighbouring terms are alike, and long
#: runs are nearly independent.
_RUNS = 20


class Score:
    """The result of :meth:`Model.score`, in nats. Higher is better.

    Attributes
    ----------
    terms : xarray.DataArray
        The log predictive density of each event's time, or of each bin's count, given all before.
        The last event's term includes the chance of no more until the end.
    total : float
        Their sum.
    mean : float
        Their mean.
    standard_error : float
        That of the mean. To compare two models, take the differences of their terms instead.
    spatial : float or None
        If the fitted and the scored events have places: the mean log density of a place given its
        time and all before. The attributes above are for the times alone.
    spatial_terms : xarray.DataArray or None
        That of each place.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> model = bh.Model(events.select(until=1500))
    >>> score = model.score(model.find_map(), events)
    >>> score.terms.dims, score.standard_error < 0.1
    (('event',), True)
    """

    spatial: float | None = None
    spatial_terms: xr.DataArray | None = None

    def __init__(self, terms: xr.DataArray) -> None:
        self.terms, values = terms, terms.to_numpy()
        self.total, self.mean = float(values.sum()), float(values.mean())
        runs = np.array(
            [run.sum() for run in np.array_split(values - self.mean, min(_RUNS, len(values)))]
        )
        variance = runs @ runs * len(runs) / (len(runs) - 1) if len(runs) > 1 else np.nan
        self.standard_error = float(np.sqrt(variance) / len(values))

    def __repr__(self) -> str:
        places = "" if self.spatial is None else f"; {self.spatial:.4f} for each place"
        return (
            f"Score({self.mean:.4f} ± {self.standard_error:.2g} nats for each of "
            f"{self.terms.size:,} {self.terms.dims[0]}s, {self.total:,.2f} in all{places})"
        )


def placed_after(fitted: Series, data: Series, start: float | None) -> tuple[Series, float]:
    """Return a record on the fitted one's clock and with its past, and the time to score from."""
    data = with_past(fitted, on_clock(data, fitted.clock))
    if start is None:
        start = fitted.window[1] if fitted.trials is None else max(data.window[0], fitted.window[0])
        start = _default_start(data, start, fitted.trials is None)
    if carries_on(fitted, data) and start - data.window[0] < 1e-9 * data.span:
        warn(
            "missing-history",
            f"data starts at {data.clock.format(data.window[0])} and does not join on to the "
            "fitted record, so its first terms lack the events that excite them, and may be far "
            "too low.",
            "Pass one record that holds both the fitted part and the new.",
        )
    return data, start


def _default_start(data: Series, start: float, after_fit: bool) -> float:
    """Return the time from which ``data`` are new, or refuse if none of them is."""
    if start >= data.window[1]:
        raise ValueError(
            "data ends where the fitted record does, or before, so nothing in it is new. Pass a "
            "longer record, or give start= to score a part that was fitted."
        )
    if after_fit and isinstance(data, EventRecord):
        # An event at the very end of the window was fitted, even if another clock rounds it up.
        last = data.times[data.times <= start + 1e-12 * data.span].max(initial=start)
        start = np.nextafter(max(start, last), np.inf)
    return max(start, data.window[0])


def nothing_to_score(data: Series, start: float) -> NoReturn:
    """Refuse a record that has no event, or no bin, from ``start`` on."""
    what = "events" if isinstance(data, EventRecord) else "bins"
    raise ValueError(f"data has no {what} from {data.clock.format(start)} on, so none to score.")


def score_terms(data: Series, times: Array, logs: Array, channel: Array | None = None) -> Score:
    """Return the score of some events or bins, from their times and log densities."""
    dim = "event" if isinstance(data, EventRecord) else "bin"
    terms = xr.DataArray(logs, {"time": data.clock.axis(times, dim)}, dim, name="score")
    return Score(terms if channel is None else terms.assign_coords(channel=(dim, channel)))


def averaged(log_densities: Iterable[Array], size: int) -> Array:
    """Return the log of the mean of ``size`` densities, without holding them all."""
    return reduce(np.logaddexp, log_densities) - np.log(size)
