"""The children that a kernel's horizon would keep out of a forecast."""

import math

import numpy as np
from scipy.special import boxcox1p

from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.arrays import mass_within
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: A forecast is warned of if a longer tail would add this share to its median, which is about the
#: error of a good one.
_NOTABLE_SHARE = 0.25

#: And at least this many events, since fewer are within the noise of any count.
_NOTABLE_COUNT = 2.0


def extended(draws: SeriesDraws, rows: Array, lag: float) -> Array:
    """Return rows whose Omori kernel goes on to ``lag``, and is the same at all shorter lags."""
    values = draws.parameters.named(rows := rows.copy())
    values.branching[:] *= _omori_mass(values.theta, np.maximum(values.theta[:, 2], lag))
    values.theta[:, 2] = np.maximum(values.theta[:, 2], lag)
    return rows


def check_reach(draws: SeriesDraws, horizon: Horizon, median: float) -> None:
    """Warn if a kernel ends while events would still have many children within a forecast.

    The tail is taken to go on as one over the lag. What it would have added within the fitted
    window is in the baseline already.
    """
    lags, fitted = profile_lags(draws.kernel), draws.record
    if draws.parameters.is_poisson or (lags is None and not isinstance(draws.kernel, Omori)):
        return
    values = draws.parameters.named(next(draws.median().rows(np.array(fitted.window[1:]))))
    if lags is None:
        reach = float(values.theta[0, 2])
        within = _omori_mass(values.theta, reach / math.e)
    else:
        reach = float(lags[-1])
        within = mass_within(type(draws.kernel), values.theta, reach / math.e)
    assert isinstance(horizon.record, EventRecord)
    whole = horizon.record.with_history
    own = whole.subset(whole.trial == horizon.trial)
    children = np.full(len(own), values.branching[0])
    if draws.marks is not None:
        children = draws.children(np.asarray(own.mark))

    def late_rate(start: float, end: float) -> float:
        first, last = (np.maximum(time - own.times, reach) for time in (start, end))
        return float((1 - within[0]) * children @ np.log(last / first) / (end - start))

    start, end = horizon.edges[[0, -1]]
    lacking = (late_rate(start, end) - late_rate(*fitted.window)) * (end - start)
    if lacking > max(_NOTABLE_SHARE * median, _NOTABLE_COUNT):
        warn(
            "beyond-horizon",
            f"The kernel ends at a lag of {fitted.clock.format_duration(reach, digits=2)}, where "
            f"events still have many children. If its tail goes on, the forecast lacks about "
            f"{float(f'{lacking:.2g}'):,.0f} of them, beside its median of {median:,.0f}.",
            "Fit {} with no horizon, which reaches as far as any forecast; for one sequence, "
            "with {}.",
            Option("kernel", "omori", "kernel=Omori()"),
            Option("stationary", True, "baseline=Constant()"),
        )


def _omori_mass(theta: Array, lag: Array | float) -> Array:
    """Return the integral of Omori's law up to ``lag``, over that up to its horizon."""
    p, c, horizon = theta.T
    return boxcox1p(lag / c, 1 - p) / boxcox1p(horizon / c, 1 - p)
