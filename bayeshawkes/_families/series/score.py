"""The log predictive density of one series, and the residuals of counts, which share their laws."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import stats

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.trial_bases import NEW_TRIAL, TrialCovariateBasis
from bayeshawkes._families.series.conditional import EventTerms
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.filtering import Filter, normal_scores
from bayeshawkes._findings import warn
from bayeshawkes._predict.residuals import trial_coordinate
from bayeshawkes._predict.score import Score, averaged, nothing_to_score, score_terms
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.joining import known_trials
from bayeshawkes._records.marks import check_alike
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array


def for_trials_of(draws: SeriesDraws, data: Series) -> SeriesDraws:
    """Return draws that know which of a record's trials were fitted, and take the rest as new."""
    if not draws.parameters.by_trial:
        return draws
    positions = known_trials(draws.record, data)
    bases = {name: basis for p in draws.parameters for name, basis in p.bases.items()}
    covariates = [name for name, x in bases.items() if isinstance(x, TrialCovariateBasis)]
    if covariates and positions.min() < 0:
        warn(
            "covariate-ends",
            f"The covariate of {covariates[0]} is not known in a new trial, and the score holds it "
            "at the mean of the fitted ones.",
            "To judge the covariate, fit the first part of every trial, and score the rest.",
        )
    return draws.for_trials(np.where(positions < 0, NEW_TRIAL, positions))


def check_marks_of(draws: SeriesDraws, data: EventRecord) -> None:
    """Refuse new data without marks if the model reads them, and warn of marks on another scale."""
    if draws.marks is not None and data.mark is None:
        raise ValueError("The model reads marks, so data needs them too; give them with mark=.")
    reference = draws.record.with_history.mark if isinstance(draws.record, EventRecord) else None
    if reference is not None and data.mark is not None and len(data):
        check_alike(data.mark, reference, "data")


def score_events(draws: SeriesDraws, data: EventRecord, start: float, open_horizon: bool) -> Score:
    """Score each event's time from ``start`` on, given all before it."""
    if draws.parameters.dispersion is not None:
        raise UnsupportedError(
            "The model is of noisy counts; bin data with to_counts, and score that."
        )
    check_marks_of(draws, data)
    if not len(later := data.since(start)):
        nothing_to_score(data, start)
    if isinstance(fitted := draws.record, EventRecord):
        later = replace(later, reference_marks=fitted.with_history.mark)

    def densities() -> Iterator[Array]:
        for terms, after_the_last in EventTerms(
            draws, later, open_horizon=open_horizon
        ).log_densities():
            terms[-1] += after_the_last
            yield terms

    return score_terms(data, later.times, averaged(densities(), draws.size))


def score_counts(draws: SeriesDraws, data: CountRecord, start: float) -> Score:
    """Score each reported count from ``start`` on, given all before it."""
    if draws.marks is not None:
        raise UnsupportedError("The model reads marks, which counts do not have; score Events.")
    filtered = Filter(draws, data)
    if not (scored := filtered.starts() > start - 1e-6 * data.bin_size).any():
        nothing_to_score(data, start)
    densities = (law.log_probability(filtered.counts)[scored] for law in filtered.laws())
    return score_terms(data, filtered.starts()[scored], averaged(densities, draws.size))


def count_residuals(
    draws: SeriesDraws, record: CountRecord, rng: np.random.Generator
) -> xr.Dataset:
    """Return each count's quantile in its predictive law, as an exponential and a normal value."""
    filtered = Filter(draws, record)
    scores, _ = normal_scores(filtered, rng)
    test = stats.kstest(scores, "norm")
    variables = {"residual": ("bin", -stats.norm.logsf(scores)), "normal": ("bin", scores)}
    return xr.Dataset(
        variables | {"statistic": test.statistic, "p_value": test.pvalue},
        {"time": record.clock.axis(filtered.starts(), "bin")}
        | trial_coordinate(record, filtered.steps.reports[:, 0], "bin"),
    )
