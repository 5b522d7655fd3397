"""The period that a prediction covers, past the end of a record."""

from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._curves.bases import CovariateBasis
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.trial_bases import TrialCovariateBasis, over_time
from bayeshawkes._findings import warn
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Duration, Label

#: A forecast of events is counted in this many bins by default, enough for a plot of its course.
_BINS = 20


class Horizon(NamedTuple):
    """The bins that follow one trial of a record."""

    #: The trial's position.
    trial: int
    #: Until when it was watched. Simulation takes over there, even if its window runs on.
    seen_until: float
    edges: Array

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
        check_bins(n_futures * record.n_channels * horizon / size)
        offsets = np.append(np.arange(0, horizon * (1 - 1e-9), size), horizon)
        return cls(code, seen_until, max(record.windows[code, 1], seen_until) + offsets)

    @property
    def window(self) -> tuple[float, float]:
        """The period to simulate."""
        return self.seen_until, self.edges[-1]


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
