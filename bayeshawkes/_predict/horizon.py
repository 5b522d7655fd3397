"""The period that a prediction covers, past the end of a record."""

from collections.abc import Mapping
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from bayeshawkes._curves.bases import CovariateBasis
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.trial_bases import TrialCovariateBasis, over_time
from bayeshawkes._findings import warn
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.joining import with_past
from bayeshawkes._records.naming import positions_among
from bayeshawkes._records.series import Series, on_clock
from bayeshawkes._typing import Array, Duration, Label

#: The number of people: one for all trials, or one for each by its label.
Population: TypeAlias = float | Mapping[Label, float]

#: A forecast of events is counted in this many bins by default, enough for a plot of its course.
_BINS = 20

#: Two times are the same within this share of a record's span, which allows for a change of unit.
_SAME_TIME = 1e-9


class Asked(NamedTuple):
    """What a user asks of a forecast."""

    trial: Label | None
    length: Duration
    bin_size: Duration | None
    n_futures: int
    population: Population | None


class Horizon(NamedTuple):
    """The bins that follow one trial of a record."""

    #: The trial's position.
    trial: int
    #: Until when it was watched. Simulation takes over there, even if its window runs on.
    seen_until: float
    edges: Array
    #: The record that is continued: the fitted one, or newer data on its clock.
    record: Series
    #: Whether all trials go on together. ``trial`` is then the first.
    together: bool = False
    #: (trial,): how many people there are to infect, if that is given.
    population: Array | None = None

    @classmethod
    def after(
        cls,
        record: Series,
        trial: Label | None,
        length: Duration,
        bin_size: Duration | None,
        n_futures: int,
    ) -> Self:
        """Check a user's arguments, and refuse more bins than the futures could be counted in."""
        code, horizon = record.trial_code(trial), record.clock.duration("horizon", length)
        if isinstance(record, CountRecord):
            last_seen = np.flatnonzero(~np.isnan(record.counts[code])).max(initial=-1)
            size, seen_until = record.bin_size, record.edges[last_seen + 1]
        else:
            stretch = [stretch for stretch in record.stretches if stretch.trial == code][-1]
            size, seen_until = horizon / _BINS, record.observed_until(stretch)
        size = size if bin_size is None else record.clock.duration("bin_size", bin_size)
        remedy = "ask for fewer draws, a shorter horizon, or a larger bin_size"
        check_bins(n_futures * record.n_channels * horizon / size, remedy)
        offsets = np.append(np.arange(0, horizon * (1 - 1e-9), size), horizon)
        return cls(code, seen_until, max(record.windows[code, 1], seen_until) + offsets, record)

    @property
    def window(self) -> tuple[float, float]:
        """The period to simulate."""
        return self.seen_until, self.edges[-1]


def continued(fitted: Series, data: Series) -> Series:
    """Return newer data on the fitted record's clock, with its past if they follow on."""
    if type(data) is not type(fitted):
        kind = "Counts" if isinstance(fitted, CountRecord) else "Events"
        raise TypeError(f"data must be {kind}, as the fitted record is.")
    record = with_past(fitted, on_clock(data, fitted.clock))
    if fitted.trials is not None or record.trials is not None:
        record = _in_order_of(fitted, record)
    show, slack = fitted.clock.format, _SAME_TIME * fitted.span
    if record.window[1] < fitted.window[1] - slack:
        raise ValueError(
            f"data ends at {show(record.window[1])}, before the fitted record does, so the fit has "
            "seen what would be forecast. Fit the shorter record, or use backtest."
        )
    if isinstance(fitted, CountRecord) and not np.isclose(record.step or 0, fitted.bin_size):
        raise ValueError(
            f"data must have the fitted bins, of {fitted.clock.format_duration(fitted.bin_size)}."
        )
    if record.window[0] > fitted.window[1] + slack:
        warn(
            "missing-history",
            f"data starts at {show(record.window[0])} and does not join on to the fitted record, "
            "so the forecast lacks the children of all earlier events.",
            "Pass one record that holds both the fitted part and the new.",
        )
    return record


def _in_order_of(fitted: Series, record: Series) -> Series:
    if fitted.trials is not None and record.trials is not None:
        positions = positions_among(record.trials, fitted.trials)
        if positions.min() >= 0 and len(positions) == len(record.trials):
            return record.of_trials(positions)
    raise ValueError("data must have the same trials as the fitted record, under the same labels.")


def check_covariates(parameters: Parameters, record: Series, end: float) -> None:
    """Warn of a covariate that is not known until ``end``."""
    for name, basis in (pair for parameter in parameters for pair in parameter.bases.items()):
        if not isinstance(basis := over_time(basis), CovariateBasis | TrialCovariateBasis):
            continue
        if not basis.steady and basis.edges[-1] < end - 1e-6 * np.ptp(basis.edges):
            warn(
                "covariate-ends",
                f"The covariate of {name} is known until {record.clock.format(basis.edges[-1])}, "
                "and the prediction holds it at its last value.",
                "To follow it, give its values over the horizon too.",
            )
