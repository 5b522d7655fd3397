"""The futures of an outbreak: where its branching goes, in one region or in all together."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._checks import positive_number
from bayeshawkes._curves.bases import PeriodicBasis
from bayeshawkes._curves.trial_bases import over_time
from bayeshawkes._curves.walk import WalkBasis
from bayeshawkes._families.series.count_futures import Ahead
from bayeshawkes._families.series.counts import middles
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.filtering import Filter
from bayeshawkes._families.series.observation import observation_of
from bayeshawkes._findings import Option, warn
from bayeshawkes._predict.futures import CountFutures
from bayeshawkes._predict.horizon import Asked, Horizon, Population
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import one_trial
from bayeshawkes._renewal.pace import Pace, learn_pace
from bayeshawkes._renewal.simulation import LARGEST_MEAN, Restraint
from bayeshawkes._renewal.steps import BEFORE
from bayeshawkes._results import check_size
from bayeshawkes._typing import Array

#: The pace is learned from branching this many knots apart. Nearer values are alike by the spline's
#: own smoothness, and would make forecasts too sure.
_KNOTS_APART = 2

#: The time of year counts once a record has this many years, and so has seen some season twice.
_FEWEST_YEARS = 1.5

#: A year has this many harmonics, enough for one sharp season. More did worse on influenza.
_HARMONICS = 2

#: The branching that keeps cases level is taken as at least this, so that it has a logarithm.
_LEAST_LEVEL_BRANCHING = 0.05

#: A count is still being reported while less than this share of it is in.
_FINAL_SHARE = 0.99

#: Futures run away if their mean is this many times their 95% quantile, and so is set by a few.
_RUNAWAY = 2.0


def horizon_after(record: CountRecord, asked: Asked) -> Horizon:
    """Return the period that follows one trial, or if none is named, all of them."""
    together = asked.trial is None and len(record.counts) > 1
    trial = record.trials[0] if together and record.trials is not None else asked.trial
    n_futures = asked.n_futures * (len(record.counts) if together else 1)
    horizon = Horizon.after(record, trial, asked.length, asked.bin_size, n_futures)
    wanted = np.arange(len(record.counts)) if together else np.array([horizon.trial])
    people = None if asked.population is None else _people(asked.population, record, wanted)
    return horizon._replace(together=together, population=people)


def outbreak_futures(
    draws: SeriesDraws, horizon: Horizon, drift: bool, rng: np.random.Generator
) -> CountFutures:
    """Run each wanted trial on under each draw, with the shocks that the trials share."""
    record = horizon.record
    assert isinstance(record, CountRecord)
    pace = _pace_of(draws, rng) if drift and _knot_spacing(draws) else None
    trials = range(len(record.counts)) if horizon.together else [horizon.trial]
    courses = [_Course.of(draws.of_trial(trial), record, trial) for trial in trials]
    # The paths of branching may start at different bins, but all end with the horizon.
    n_bins = round((horizon.edges[-1] - min(c.fitted_end for c in courses)) / record.bin_size) + 2
    check_size(draws.size * n_bins, "ask for fewer draws, or a shorter horizon")
    shared, tables = rng.standard_normal((draws.size, n_bins)), []
    for i, (trial, course) in enumerate(zip(trials, courses, strict=True)):
        ahead = Ahead(course.draws, record, trial, horizon.edges)
        branching = None if pace is None else _branching(course, ahead, pace, shared, rng)
        people = np.inf if horizon.population is None else horizon.population[i]
        tables.append(ahead.counts(drift, rng, branching, _restraints(course, pace, people)))
    table = np.stack(tables, axis=1)
    _check_runaway(table, draws, paced=pace is not None)
    unfinished = int(np.sum(observation_of(draws).shares_in(record) < _FINAL_SHARE))
    seed = int(rng.integers(2**63))
    return CountFutures(horizon.edges, table, seed, horizon.together, unfinished)


class _Course(NamedTuple):
    """One trial so far, with the rates of a typical draw: free of the week, and of late reports."""

    draws: SeriesDraws
    record: CountRecord
    #: (bin,): its rate, up to the last report.
    rates: Array
    #: The end of the last report that was fitted.
    fitted_end: float

    @classmethod
    def of(cls, draws: SeriesDraws, record: CountRecord, trial: int) -> "_Course":
        fitted, own = draws.record, one_trial(record, trial)
        assert isinstance(fitted, CountRecord)
        filtered = Filter(draws.median(), own)
        curves, owners = next(filtered.each_draw()), filtered.steps.owners
        rate, inside = (
            filtered.course(curves, filtered.plan.shares(curves.theta[0])).rate,
            owners[:, 0] != BEFORE,
        )
        rates = np.bincount(owners[inside, 1], rate[inside]) / np.bincount(owners[inside, 1])
        end = fitted.edges[_n_seen(fitted.counts[trial])]
        return cls(draws, own, rates[: _n_seen(own.counts[0])], float(end))

    @property
    def levels(self) -> Array:
        """The log of each bin's rate, with one case added."""
        return np.log(self.rates + 1 / self.record.bin_size)

    @property
    def usual_level(self) -> float:
        return float(self.levels[middles(self.record)[: len(self.rates)] < self.fitted_end].mean())

    @property
    def excess(self) -> Array:
        return (self.levels - self.usual_level).clip(0)

    def steady(self, time: Array) -> Array:
        """Return the (draw, time) branching on its link scale, from which a departure is measured.

        It keeps cases level at the fitted end, and moves with any cycle or covariate from there.
        """
        draws, parameters = self.draws, self.draws.parameters
        imported = 0 if self.record.imported is None else self.record.imported.mean()
        baseline = draws.curve(parameters.baseline, np.linspace(*draws.record.window, 50))
        arrivals = baseline.mean(axis=1, keepdims=True) + imported / self.record.bin_size
        level = (1 - arrivals / self.rates.mean()).clip(_LEAST_LEVEL_BRANCHING, 1 - 1e-6)
        steady, branching = (
            parameters.branching.link.forward(level) + 0 * time,
            parameters.branching,
        )
        for name, design in draws.designs(
            branching, np.append(time, self.last_time), None, None
        ).items():
            if not isinstance(basis := over_time(branching.bases[name]), WalkBasis):
                effect = design.effect(draws[name])
                steady = (
                    steady
                    + effect[:, :-1]
                    - effect[:, -1:] * (not isinstance(basis, PeriodicBasis))
                )
        return steady

    @property
    def last_time(self) -> float:
        """The middle of the last bin that was fitted."""
        return self.fitted_end - self.record.bin_size / 2

    def departure(self, time: Array) -> Array:
        """Return the (draw, time) departure of branching from its steady value."""
        branching = self.draws.parameters.branching
        return branching.link.forward(self.draws.curve(branching, time)) - self.steady(time)


def _n_seen(counts: Array) -> int:
    """Return the number of bins up to the last that was observed, and at least 1."""
    return int(np.flatnonzero(~np.isnan(counts)).max(initial=0)) + 1


def _knot_spacing(draws: SeriesDraws) -> float | None:
    """Return the time between the knots of an outbreak's branching, if it has such a curve."""
    bases = map(over_time, draws.parameters.branching.bases.values())
    return min((b.spacing for b in bases if isinstance(b, WalkBasis)), default=None)


def _pace_of(draws: SeriesDraws, rng: np.random.Generator) -> Pace:
    """Learn one pace from all the fitted trials."""
    record = draws.record
    assert isinstance(record, CountRecord)
    apart = _KNOTS_APART * (_knot_spacing(draws) or 0) / record.bin_size
    span = int(np.clip(np.ceil(apart), 1, len(record) // 2))
    bins = np.arange(len(record) - 1 - span, -1, -max(span // 2, 1))
    time, excess, pairs = middles(record), [], []
    for trial in range(len(record.counts)):
        course = _Course.of(draws.of_trial(trial), record, trial)
        excess.append(np.append(course.excess, np.zeros(len(record)))[bins])
        pairs.append(np.hsplit(course.departure(time[np.append(bins, bins + span)]), 2))
    before, after = np.transpose(pairs, (1, 2, 0, 3))
    waves = _waves(record, (time[bins] + time[bins + span]) / 2)
    return learn_pace(before, after, np.array(excess), waves, span, rng)


def _waves(fitted: CountRecord, time: Array) -> Array:
    """Return the (time, wave) harmonics of the year, or none if the record cannot tell them."""
    year = fitted.clock.duration("year", "8766h") if fitted.clock.unit else np.inf
    # The shortest harmonic needs a few bins.
    if fitted.span < _FEWEST_YEARS * year or 4 * _HARMONICS * fitted.bin_size > year:
        return np.empty((len(time), 0))
    phase = 2 * np.pi * np.outer(time / year, np.arange(1, _HARMONICS + 1))
    return np.hstack([np.cos(phase), np.sin(phase)])


def _branching(
    course: _Course, ahead: Ahead, pace: Pace, shared: Array, rng: np.random.Generator
) -> Array:
    """Return the (draw, bin) branching ahead, but for the brake of cases that are yet to come."""
    size, draws = course.record.bin_size, course.draws
    n_passed = max(round((ahead.cuts[0] - course.fitted_end) / size), 0)
    time = ahead.cuts[0] + size * (np.arange(-n_passed, len(ahead.cuts) - 1) + 0.5)
    assert isinstance(draws.record, CountRecord)
    target = pace.season @ _waves(draws.record, time - size / 2).T
    # The cases of any newer data have been braking since the fit.
    earlier = np.interp(
        time[:n_passed] - size, middles(course.record)[: len(course.rates)], course.excess
    )
    target[:, :n_passed] += np.outer(pace.brake, earlier)
    shocks = np.sqrt(pace.common) * shared[:, -len(time) :]
    shocks += np.sqrt(1 - pace.common) * rng.standard_normal(shocks.shape)
    path = pace.path(course.departure(np.array([course.last_time]))[:, 0], target, shocks)
    return draws.parameters.branching.link.inverse(
        path[:, n_passed:] + course.steady(time[n_passed:])
    )


def _restraints(course: _Course, pace: Pace | None, people: float) -> list[Restraint]:
    """Return what holds each draw's cases back."""
    widths = course.record.widths[: len(course.rates)]
    infected = max(float(course.rates @ widths), course.record.n_events)
    free = Restraint(course.record.bin_size, susceptible=float(max(people - infected, 1)))
    if pace is None:
        return [free] * course.draws.size
    return [
        free._replace(kept=kept, brake=brake, usual=course.usual_level)
        for kept, brake in zip(pace.kept.tolist(), pace.brake.tolist(), strict=True)
    ]


def _people(population: Population, record: CountRecord, trials: Array) -> Array:
    """Return the population of each of some trials, if it is larger than its cases so far."""
    if isinstance(population, Mapping | pd.Series):
        given = {record.trial_code(label): size for label, size in population.items()}
        if lacking := [trial for trial in trials if trial not in given]:
            raise ValueError(f"population has no entry{record.in_trial(lacking[0])}; add one.")
    elif len(trials) > 1:
        raise TypeError("With regions, population must map each one's label to its size.")
    else:
        given = {trials[0]: population}
    sizes = np.array([positive_number("population", given[trial]) for trial in trials])
    for trial, size in zip(trials, sizes, strict=True):
        if size <= (cases := np.nansum(record.counts[trial])):
            raise ValueError(
                f"population must exceed the {cases:,.0f} cases so far{record.in_trial(trial)}, "
                f"got {size:,.0f}. It counts each person once, so fit one wave, or leave it out."
            )
    return sizes


def _check_runaway(table: Array, draws: SeriesDraws, paced: bool) -> None:
    totals = table.sum(axis=(1, 2), dtype=float)
    mean, upper = totals.mean(), np.quantile(totals, 0.95)
    if mean < _RUNAWAY * (upper + 1) and table.max() < LARGEST_MEAN / 10:
        return
    last = draws.curve(draws.parameters.branching, np.array(draws.record.window[1:]))
    cause = (
        "the record leaves open how high branching is and how soon it returns to 1"
        if paced
        else "nothing in this model brings branching back to 1"
    )
    warn(
        "runaway",
        f"Some futures explode: the mean is {mean:.3g}, and the median {np.median(totals):.3g}. "
        f"Branching ends at up to {np.quantile(last, 0.99):.2g}, and {cause}.",
        "Use their quantiles, and not their mean; or give {}, or a shorter horizon.",
        Option("population"),
    )
