"""Finding how a record's trials differ: for the automatic model, and to warn any other."""

from typing import NamedTuple, Self

from bayeshawkes._curves.by_trial import ByTrial
from bayeshawkes._curves.curves import Spline
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.trial_bases import TrialCurveBasis, TrialLevelBasis
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.shared import AUTOMATIC, Choices
from bayeshawkes._findings import Option, warn
from bayeshawkes._periodogram.trials import MOST_TRIALS, Expected, compare_rates, courses_differ
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: A trial's own course is a spline of this many terms, which can rise and fall about twice.
_TERMS_OF_A_COURSE = 8

#: Courses are given to at most this many trials, which keeps them within the limit on terms.
_MOST_COURSES = 500


class Differences(NamedTuple):
    """The respects in which a record's trials differ."""

    rates: bool = False
    courses: bool = False
    clustering: bool = False

    @classmethod
    def of(
        cls, record: Series, statistics: BlockStatistics | None = None, noisy: bool = False
    ) -> Self:
        """Test them. The last two need ``statistics``, which marks would make misleading."""
        if not may_differ(record):
            return cls()
        few = len(record.windows) <= _MOST_COURSES
        return cls(
            compare_rates(record).differ,
            few and _courses_differ(statistics),
            not noisy and _clusters_differ(statistics),
        )

    @property
    def pooling(self) -> str:
        """What the blocks must do with such trials."""
        return "apart" if self.courses or self.clustering else "levels" if self.rates else "pooled"

    def added_to(self, choices: Choices, record: Series) -> Choices:
        """Let the chosen curves differ in those respects.

        Branching alone would take up every difference in the rates, so it brings the baseline too.
        """
        added = {}
        if self.courses:
            reason = "a curve for each trial, as their rates rise and fall in their own ways"
            added["baseline"] = ByTrial(Spline(_TERMS_OF_A_COURSE)), reason
        elif self.rates or self.clustering:
            rates = compare_rates(record).spread
            added["baseline"] = ByTrial(), f"a level for each trial, as their rates run {rates}"
        if self.clustering:
            added["branching"] = ByTrial(), "a level for each trial, as some cluster more"
        return choices | {
            name: (choices[name][0] + curve, f"{choices[name][1]}; {reason}")
            for name, (curve, reason) in added.items()
        }


def may_differ(record: Series) -> bool:
    """Tell whether a record has a number of trials that can have levels."""
    return 1 < len(record.windows) <= MOST_TRIALS


def check_trials(draw: SeriesDraws, statistics: BlockStatistics | None) -> bool:
    """Warn if the trials differ in a way that the model does not allow for.

    Return whether that has probably misled the rest of the fit.
    """
    parameters, record = draw.parameters, draw.record
    if len(record.windows) < 2:
        return False
    # One large mark makes a trial cluster more than another, and for long.
    statistics = statistics if draw.marks is None else None
    plain = parameters.dispersion is None and not parameters.is_poisson
    clustering = plain and _clusters_differ(statistics)
    # Branching that differs may explain the rates, but only if the spectra bear it out.
    by_branching = parameters.branching.by_trial and clustering and not parameters.may_pass_one

    def expected(time: Array) -> Array:
        values = parameters.named(next(draw.rows_by_trial(time)))
        return values.baseline / (1 - values.branching) if by_branching else values.baseline

    has_courses = any(_has(parameter, TrialCurveBasis) for parameter in parameters)
    if not has_courses and _courses_differ(statistics, expected):
        curves = f"baseline=Spline() + ByTrial(Spline({_TERMS_OF_A_COURSE}))"
        warn(
            "trial-levels",
            "Each trial's rate rises and falls in its own way, and this model's baseline does not "
            "follow that. It passes for slow excitation, so branching may be too high.",
            "Give each trial a curve, with {}; or use {}.",
            Option("baseline", python=curves),
            AUTOMATIC,
        )
        return True
    rates = compare_rates(record, expected)
    if rates.differ and not _has(parameters.baseline, TrialLevelBasis):
        warn(
            "trial-levels",
            f"The trials' rates run {rates.spread}, and this model's baseline does not "
            "follow them. The differences pass for excitation, so branching may be far too high.",
            "Give each trial a level, with {}; or use {}.",
            Option("by_trial", python="baseline=Spline() + ByTrial()"),
            AUTOMATIC,
        )
        return True
    if clustering and not (parameters.branching.by_trial or parameters.kernel.by_trial):
        warn(
            "trial-levels",
            "Some trials cluster more than others, and this model has one branching for all. It "
            "is an average, and its bands are too narrow for any one trial.",
            "Add {} to both the baseline and branching; or use {}.",
            Option("branching", python="ByTrial()"),
            AUTOMATIC,
        )
    return False


def _courses_differ(statistics: BlockStatistics | None, expected: Expected | None = None) -> bool:
    """Tell whether the trials should have curves of their own."""
    if statistics is None:
        return False
    return courses_differ(statistics.record, statistics.cluster_duration, expected)


def _clusters_differ(statistics: BlockStatistics | None) -> bool:
    """Tell whether the trials should have branching of their own. Bursts would look like that."""
    if statistics is None or statistics.bursty or not may_differ(statistics.record):
        return False
    return statistics.clustering.differ


def _has(parameter: ModelParameter, kind: type) -> bool:
    return any(isinstance(basis, kind) for basis in parameter.bases.values())
