"""The log predictive density of data that a fit has not seen."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._inference.conditional import Sweep
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.filtering import Filter
from bayeshawkes._predict.forecast import check_covariates
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.joining import carries_on, with_past
from bayeshawkes._records.marks import check_alike
from bayeshawkes._records.series import Series, on_clock
from bayeshawkes._typing import Array

#: The standard error comes from this many runs of terms, as neighbouring terms are alike.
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


def score(draws: Draws, data: Series, start: float | None) -> Score:
    """Score a record from ``start`` on, which is a number on the fitted record's clock."""
    fitted, kernel = draws.record, type(draws.kernel)
    if not kernel.causal:
        raise ValueError(f"A score needs a causal kernel, and {kernel.__name__} is not; fit Gamma.")
    data, start = placed_after(fitted, data, start)
    check_covariates(draws, data.window[1])
    if isinstance(data, EventRecord) and draws.parts[-1].observing:
        raise ValueError("The model is of noisy counts; bin data with to_counts, and score that.")
    if isinstance(data, EventRecord):
        return _score_events(draws, data, start)
    if draws.marks is not None:
        raise ValueError("The model reads marks, which counts do not have; score Events.")
    return _score_counts(draws, data, start)


def placed_after(fitted: Series, data: Series, start: float | None) -> tuple[Series, float]:
    """Return a record on the fitted one's clock and with its past, and the time to score from."""
    data = with_past(fitted, on_clock(data, fitted.clock))
    if start is None:
        start = fitted.window[1] if fitted.trials is None else max(data.window[0], fitted.window[0])
        start = _default_start(data, start, fitted.trials is None)
    if carries_on(fitted, data) and start - data.window[0] < 1e-9 * data.span:
        warn(
            f"data starts at {data.clock.format(data.window[0])} and does not join on to the "
            "fitted record, so its first terms lack the events that excite them, and may be far "
            "too low. Pass one record that holds both the fitted part and the new."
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


def _score_events(draws: Draws, data: EventRecord, start: float) -> Score:
    if draws.marks is not None and data.mark is None:
        raise ValueError("The model reads marks, so data needs them too; give them with mark=.")
    later = data.since(start)
    if not len(later):
        raise ValueError(
            f"data has no events from {data.clock.format(start)} on, so none to score."
        )
    if isinstance(fitted := draws.record, EventRecord):
        reference = fitted.with_history.mark
        later = replace(later, reference_marks=reference)
        if reference is not None and data.mark is not None:
            check_alike(data.mark, reference, "data")

    def densities() -> Iterator[Array]:
        for terms, rest in Sweep(draws, later).log_densities():
            terms[-1] += rest
            yield terms

    coords = {"time": data.clock.axis(later.times, "event")}
    return Score(xr.DataArray(averaged(densities(), draws.size), coords, "event", name="score"))


def _score_counts(draws: Draws, data: CountRecord, start: float) -> Score:
    filtered = Filter(draws, data)
    scored = filtered.starts() > start - 1e-6 * data.bin_size
    if not scored.any():
        raise ValueError(f"data has no bins from {data.clock.format(start)} on, so none to score.")
    densities = (law.log_probability(filtered.counts)[scored] for law in filtered.laws())
    coords = {"time": data.clock.axis(filtered.starts()[scored], "bin")}
    return Score(xr.DataArray(averaged(densities, draws.size), coords, "bin", name="score"))


def averaged(log_densities: Iterable[Array], size: int) -> Array:
    """Return the log of the mean of ``size`` densities, without holding them all."""
    return reduce(np.logaddexp, log_densities) - np.log(size)
