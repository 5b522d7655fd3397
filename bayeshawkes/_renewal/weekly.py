"""Whether daily counts depend on the day of the week."""

import numpy as np
import pandas as pd
from scipy import stats

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array

#: Differences between the days of the week must be this unlikely by chance. It is strict because
#: the F test takes the days as independent, which they are only roughly.
_P_VALUE = 1e-4

#: The highest day must also be about 5% above the lowest, so that a long record does not get a
#: weekly cycle for a trifle.
_NOTABLE_LOG_RATIO = 0.05

#: It takes this many weeks to compare days. About one is lost at the ends of the moving average,
#: and a variance needs two.
_FEWEST_WEEKS = 3


def is_daily(record: CountRecord) -> bool:
    """Tell whether the bins are days. Those with no unit are taken for days."""
    clock = record.clock
    return not record.uneven and (
        not clock.unit or bool(np.isclose(record.bin_size, clock.duration("", "1D")))
    )


def weekly_period(record: CountRecord, held: Array) -> float | None:
    """Return the length of a week, if the counts follow one beyond any ``held`` batches.

    Each count is set against the week around it, so that an outbreak, however steep, hides nothing.
    """
    if not is_daily(record):
        return None
    batched = held | np.roll(held, 1, axis=1)
    logs = pd.DataFrame(np.log(np.where(batched, np.nan, record.counts) + 0.5).T)
    excess = (logs - logs.rolling(7, center=True, min_periods=3).mean()).to_numpy()[3:-3]
    days = [x[~np.isnan(x)] for x in (excess[day::7] for day in range(7))]
    days = [x for x in days if len(x) >= _FEWEST_WEEKS - 1]
    if len(days) < 2 or not any(np.ptp(x) for x in days):
        return None
    notable = np.ptp([x.mean() for x in days]) > _NOTABLE_LOG_RATIO
    return 7 * record.bin_size if notable and stats.f_oneway(*days).pvalue < _P_VALUE else None
