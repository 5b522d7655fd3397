"""The baselines of an outbreak's regions, each with the prior median that it would have alone.

Counts seldom do more than bound a baseline, so there is little to pool. Baselines that could all
rise together would take over whatever sets the regions apart, and put branching too low.
"""

import numpy as np

from bayeshawkes._curves.by_trial import ByTrial, levels_around
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.trial_bases import TrialLevelBasis
from bayeshawkes._families.series.counts import scales_of
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import one_trial
from bayeshawkes._typing import Array

#: The prior sd of the log of a baseline, and of the rate before the record: a factor of e.
RATE_SD = 1.0


def baselines_of_trials(record: CountRecord) -> ByTrial:
    """Return levels that lie around each trial's own quiet rate."""
    sizes = _log_sizes(record)
    return levels_around((sizes - sizes.mean()).tolist(), RATE_SD)


def follow_sizes(baseline: ModelParameter, record: CountRecord, known_kernel: bool) -> None:
    """If a baseline has those levels, turn the prior of one rate into that of their mean."""
    if any(isinstance(b, TrialLevelBasis) and b.expected for b in baseline.bases.values()):
        sizes, level = _log_sizes(record), baseline.level
        centre = level.centre + sizes.mean() - np.log(scales_of(record).mean_density)
        # With a kernel to learn, the baselines' share of the cases is one open question for all.
        baseline.centre_prior(centre, RATE_SD / np.sqrt(len(sizes)) if known_kernel else level.sd)


def _log_sizes(record: CountRecord) -> Array:
    """Return the log of each trial's quiet rate. One with no report gets that of the others."""
    sizes = np.full(len(record.counts), np.nan)
    for trial in np.flatnonzero(~np.isnan(record.counts).all(axis=1)).tolist():
        sizes[trial] = np.log(scales_of(one_trial(record, trial)).mean_density)
    return np.nan_to_num(sizes, nan=np.nanmean(sizes))
