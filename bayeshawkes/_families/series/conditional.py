"""The intensity of a fit given the events so far, read off the exact likelihood event by event."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from bayeshawkes._exact.layout import Layout
from bayeshawkes._families.magnitudes.likelihood import Thinned
from bayeshawkes._families.magnitudes.ties import as_fitted
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.likelihoods import event_by_event
from bayeshawkes._families.series.reach import extended
from bayeshawkes._families.shared import AUTOMATIC, FLEXIBLE
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.description import values_of, with_columns
from bayeshawkes._periodogram.flaws import check_holes, check_written_times
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: Rescaled waits are wrong if their distribution is this far off, which a plot of them would show.
_NOTABLE_DISTANCE = 0.03

#: And with a p-value below this, so that one true model in a thousand is accused.
_CHANCE = 1e-3

#: Marks whose range is this many of their sds are not on a scale like magnitude: a million
#: exponential ones span about fifteen.
_WIDEST_RANGE = 25

#: That sd leaves out this share of the marks at each end.
_TRIMMED = 0.02

#: The baseline is read at this many times, which puts twenty into the period after a main shock.
_BASELINE_TIMES = 200

#: That period is this share of the record, about the reach of one knot of the baseline.
_AFTERMATH = 0.1

#: In it the baseline should not pass its usual level by this factor, as a background seldom does.
_NOTABLE_RISE = 3.0


class EventTerms:
    """A record cut into segments, each of which ends at an event or at one of some ``stops``.

    Where events are lost, densities and integrals are of the recorded ones, under the median of
    the detection's parameters. The intensity at an event is that of all.
    """

    def __init__(
        self,
        draws: SeriesDraws,
        events: EventRecord,
        stops: Array | None = None,
        *,
        open_horizon: bool = False,
    ) -> None:
        """With an ``open_horizon``, the Omori kernel reaches across the whole record."""
        stops, kernel = np.empty(0) if stops is None else stops, draws.kernel
        self._draws, self._origin, self._reach = draws, events.window[0], 0.0
        if open_horizon and events.with_history.span > values_of(kernel)["horizon"]:
            self._reach = 2 * events.with_history.span
            kernel = with_columns(kernel, {**values_of(kernel), "horizon": self._reach})
        parameters, events = draws.parameters, as_fitted(events, draws.parameters)
        self._likelihood = event_by_event(kernel, events, parameters, draws.exponents(), stops)
        self._thinned, self._gains = None, np.ones(len(events))
        if parameters.magnitudes is not None and parameters.loses_events:
            self._gains = parameters.magnitudes.recording.gains(events.times)
            rows = next(draws.median().read(self._likelihood.readings(len(parameters))))
            self._thinned = Thinned.of(self._likelihood, events, parameters, rows.copy())
            self._likelihood = self._thinned.likelihood
        self._layout = Layout(*self._likelihood.arguments[:5])
        self._sizes = self._layout.observed[:, 0].astype(int)
        #: The segment that each event ends.
        self._ends = np.arange(len(self._sizes)).repeat(self._sizes)

    def log_densities(self) -> Iterator[tuple[Array, float]]:
        """Yield each draw's log density of every event given the last, and of no more after."""
        log_chances = 0 if self._thinned is None else self._thinned.log_chances
        for values in self._values():
            yield self._by_event(self._terms(values) + log_chances)

    def rates_and_waits(self) -> Iterator[tuple[Array, Array]]:
        """Yield each draw's intensity at every event, and its integral since the one before."""
        for log_rates, masses in self._log_rates_and_masses():
            rates = np.exp(log_rates[self._ends] / self._sizes[self._ends])
            yield rates * self._gains, self._by_event(masses)[0]

    def rates_before(self, times: Array, first_event: int) -> Iterator[Array]:
        """Yield each draw's mean intensity in the segments that end at ``times``.

        They must lie outside the gaps, in the history that begins with ``first_event``.
        """
        bounds, oldest = self._layout.bounds, self._layout.index[:, 2]
        own = np.flatnonzero((oldest == first_event) & (bounds[:, 1] > bounds[:, 0]))
        at = own[np.searchsorted(bounds[own, 1], times - self._origin).clip(max=len(own) - 1)]
        for _, masses in self._log_rates_and_masses():
            yield masses[at] / (bounds[at, 1] - bounds[at, 0])

    def _values(self) -> Iterator[Array]:
        readings = self._likelihood.readings(len(self._draws.parameters))
        for values in self._draws.read(readings):
            reaching = extended(self._draws, values, self._reach) if self._reach else values
            yield np.ascontiguousarray(reaching)

    def _terms(self, values: Array) -> Array:
        """Return each segment's log rates, less the number of events that it expects to record."""
        process = np.ascontiguousarray(values[:, : self._draws.parameters.n_process_columns])
        terms = self._likelihood(process)[0]
        if self._thinned is None:
            return terms
        baseline = values[:, 0].reshape(-1, 2)[self._layout.index[:, 1]]
        return terms + np.sum(baseline * self._thinned.lost, axis=1)

    def _log_rates_and_masses(self) -> Iterator[tuple[Array, Array]]:
        """Split each term into its log rates and its integral, by seeing what doubling does."""
        for values in self._values():
            doubled = values.copy()
            named = self._draws.parameters.named(doubled)
            named.baseline[:] *= 2
            named.branching[:] *= 2
            plain = self._terms(values)
            masses = plain - self._terms(doubled) + self._sizes * np.log(2)
            yield plain + masses, masses

    def _by_event(self, terms: Array) -> tuple[Array, float]:
        """Add up the segments' terms from one event to the next. Tied events share theirs."""
        running, last = terms.cumsum(), np.flatnonzero(self._sizes)
        shares = np.diff(running[last], prepend=0) / self._sizes[last]
        return shares.repeat(self._sizes[last]), float(running[-1] - shares @ self._sizes[last])


def diagnose_conditional(draw: SeriesDraws) -> None:
    """Warn of misfit in a model that has marks or may explode, and so has no plain spectrum."""
    record = draw.record
    assert isinstance(record, EventRecord)
    flawed = check_holes(record) | check_written_times(record)
    if draw.marks is not None and record.mark is not None:
        _check_marks(record.mark)
        _check_aftermath(draw, record.with_history)
    waits = next(EventTerms(draw, record).rates_and_waits())[1]
    test = stats.kstest(waits, "expon")
    if not flawed and test.statistic > _NOTABLE_DISTANCE and test.pvalue < _CHANCE:
        warn(
            "kernel-shape",
            f"The rescaled waits are up to {test.statistic:.0%} off their law, so the kernel or "
            "the baseline has the wrong shape.",
            "Use {}, or {}; if you did, look for rounded or repeated events with plot_residuals.",
            FLEXIBLE,
            AUTOMATIC,
        )


def _check_aftermath(draw: SeriesDraws, whole: EventRecord) -> None:
    """Warn if the baseline has taken over the late children of the largest event."""
    assert whole.mark is not None
    window, largest = draw.record.window, whole.times[whole.mark.argmax()]
    times = np.linspace(*window, _BASELINE_TIMES)
    baseline = np.broadcast_to(draw.curve(draw.parameters.baseline, times)[0], times.shape)
    soon = (times >= largest) & (times <= largest + _AFTERMATH * whole.span)
    if soon.any() and (rise := baseline[soon].mean() / np.median(baseline)) > _NOTABLE_RISE:
        warn(
            "aftershocks-in-baseline",
            f"After the largest event, at {whole.clock.format(largest)}, the baseline is "
            f"{rise:.0f} times its usual level. It has probably taken over that event's late "
            "children, so branching is too low, and too many events count as background.",
            "For one sequence, use {} and {}.",
            Option("stationary", True, "baseline=Constant()"),
            Option("kernel", "omori", "kernel=Omori()"),
        )


def _check_marks(marks: Array) -> None:
    # The outliers themselves must not set the scale, unless nothing else varies.
    inner = marks.clip(*np.quantile(marks, [_TRIMMED, 1 - _TRIMMED]))
    if np.ptp(marks) > _WIDEST_RANGE * (inner.std() if np.ptp(inner) else marks.std()):
        warn(
            "outlying-marks",
            "A few marks lie far beyond the rest, and children grow exponentially with the mark.",
            "For a volume or a count, use its logarithm as the mark; and remove any placeholder.",
        )
