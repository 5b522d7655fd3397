"""Each trial's observed rate, which a fit holds so that plots can set it beside the curves."""

import numpy as np
import xarray as xr

from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.totals import by_trial, totals
from bayeshawkes._results import OF_POPULATION, TRIAL_RATES


def with_trial_rates(groups: dict[str, xr.Dataset], posterior: Posterior) -> dict[str, xr.Dataset]:
    """Add the rates to the groups of a fit whose curves differ by trial.

    They go in ``constant_data``, since ArviZ looks for replicates of all in ``observed_data``.
    """
    record = posterior.record
    differ = any(str(name).endswith(OF_POPULATION) for name in groups.get("posterior", ()))
    if not differ or not isinstance(record, CountRecord | EventRecord) or record.trials is None:
        return groups
    constants = groups.get("constant_data", xr.Dataset())
    return groups | {"constant_data": constants.assign({TRIAL_RATES: _rates(record)})}


def _rates(record: CountRecord | EventRecord) -> xr.DataArray:
    """Return them over (trial, bin), in the bins of the totals. An unobserved bin is NaN."""
    starts = totals(record).start
    counts, exposure = by_trial(record, starts)
    coords = {"trial": record.trial_labels, "bin": record.clock.axis(starts, "bin")}
    return xr.DataArray(counts / np.where(exposure > 0, exposure, np.nan), coords, ("trial", "bin"))
