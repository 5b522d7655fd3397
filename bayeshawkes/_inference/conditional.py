"""The intensity of a fit given the events so far, read off the exact likelihood event by event."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from bayeshawkes._checks import warn
from bayeshawkes._exact.layout import Layout
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.likelihoods import exact_likelihood
from bayeshawkes._periodogram.flaws import check_holes, check_nudges
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.marks import complete_from
from bayeshawkes._typing import Array

#: Rescaled waits are wrong if their distribution is this far off, with this small a p-value.
_NOTABLE_DISTANCE, _SIGNIFICANT = 0.03, 1e-3

#: Marks whose range is this many of their sds are not on a scale like magnitude.
_WIDEST_RANGE, _TRIMMED = 25, 0.02

#: The baseline, read at this many times, should not rise so far for this share of the record.
_BASELINE_TIMES, _NOTABLE_RISE, _SOON = 200, 3.0, 0.1


class Sweep:
    """A record cut into segments, each of which ends at an event or at one of some ``stops``."""

    def __init__(self, draws: Draws, events: EventRecord, stops: Array | None = None) -> None:
        stops = np.empty(0) if stops is None else stops
        self._draws, self._origin = draws, events.window[0]
        self._likelihood = exact_likelihood(
            draws.kernel, events, draws.parts, stops, draws.exponents()
        )
        self._layout = Layout(*self._likelihood.arguments[:5])
        self._sizes = self._layout.observed[:, 0].astype(int)
        #: The segment that each event ends.
        self._ends = np.arange(len(self._sizes)).repeat(self._sizes)

    def log_densities(self) -> Iterator[tuple[Array, float]]:
        """Yield each draw's log density of every event given the last, and of no more after."""
        for values in self._values():
            yield self._by_event(self._likelihood(values)[0])

    def rates_and_waits(self) -> Iterator[tuple[Array, Array]]:
        """Yield each draw's intensity at every event, and its integral since the one before."""
        for log_rates, masses in self._parts():
            yield np.exp(log_rates[self._ends] / self._sizes[self._ends]), self._by_event(masses)[0]

    def rates_before(self, times: Array, first_event: int) -> Iterator[Array]:
        """Yield each draw's mean intensity in the segments that end at ``times``.

        They must lie in the stretch that begins with ``first_event``.
        """
        bounds, own = self._layout.bounds, np.flatnonzero(self._layout.index[:, 2] == first_event)
        at = own[np.searchsorted(bounds[own, 1], times - self._origin).clip(1, len(own) - 1)]
        for _, masses in self._parts():
            yield masses[at] / (bounds[at, 1] - bounds[at, 0])

    def _values(self) -> Iterator[Array]:
        readings = self._likelihood.readings(len(self._draws.parts))
        return map(np.ascontiguousarray, self._draws.read(readings))

    def _parts(self) -> Iterator[tuple[Array, Array]]:
        """Split each term into its log rates and its integral, by seeing what doubling does."""
        for values in self._values():
            doubled = values.copy()
            doubled[:, :2] *= 2
            plain = self._likelihood(values)[0]
            masses = plain - self._likelihood(doubled)[0] + self._sizes * np.log(2)
            yield plain + masses, masses

    def _by_event(self, terms: Array) -> tuple[Array, float]:
        """Add up the segments' terms from one event to the next. Tied events share theirs."""
        running, last = terms.cumsum(), np.flatnonzero(self._sizes)
        shares = np.diff(running[last], prepend=0) / self._sizes[last]
        return shares.repeat(self._sizes[last]), float(running[-1] - shares @ self._sizes[last])


def check_conditional_fit(draw: Draws) -> None:
    """Warn of misfit in a model that has marks or may explode, and so has no plain spectrum."""
    record = draw.record
    assert isinstance(record, EventRecord)
    flawed = check_holes(record) | check_nudges(record)
    if draw.marks is not None and record.mark is not None:
        _check_marks(record.mark[np.argsort(record.times, kind="stable")])
        _check_aftermath(draw, record.with_history)
    waits = next(Sweep(draw, record).rates_and_waits())[1]
    test = stats.kstest(waits, "expon")
    if not flawed and test.statistic > _NOTABLE_DISTANCE and test.pvalue < _SIGNIFICANT:
        warn(
            f"The rescaled waits are up to {test.statistic:.0%} off their law, so the kernel or "
            "the baseline has the wrong shape. Use kernel=Flexible(), or Model.auto(data); if you "
            "did, look for rounded or repeated events with plot_residuals."
        )


def _check_aftermath(draw: Draws, whole: EventRecord) -> None:
    """Warn if the baseline has taken over the late children of the largest event."""
    assert whole.mark is not None
    window, largest = draw.record.window, whole.times[whole.mark.argmax()]
    times = np.linspace(*window, _BASELINE_TIMES)
    baseline = np.broadcast_to(draw.curve(draw.parts[0], times)[0], times.shape)
    soon = (times >= largest) & (times <= largest + _SOON * whole.span)
    if soon.any() and (rise := baseline[soon].mean() / np.median(baseline)) > _NOTABLE_RISE:
        warn(
            f"After the largest event, at {whole.clock.format(largest)}, the baseline is "
            f"{rise:.0f} times its usual level. It has probably taken over that event's late "
            "children, so branching is too low, and too many events count as background. For one "
            "sequence, use baseline=Constant() and kernel=Omori()."
        )


def _check_marks(marks: Array) -> None:
    # The outliers themselves must not set the scale, unless nothing else varies.
    inner = marks.clip(*np.quantile(marks, [_TRIMMED, 1 - _TRIMMED]))
    if np.ptp(marks) > _WIDEST_RANGE * (inner.std() if np.ptp(inner) else marks.std()):
        warn(
            "A few marks lie far beyond the rest, and children grow exponentially with the mark. "
            "For a volume or a count, use its logarithm as the mark; and remove any placeholder."
        )
    elif (threshold := complete_from(marks)) is not None:
        warn(
            "The smallest marks change over the record, so it is probably complete only from "
            f"mark {threshold:.6g} up. Missed events bias branching and productivity; keep the "
            f"complete part with events.select(min_mark={threshold:.6g})."
        )
