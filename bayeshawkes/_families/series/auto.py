"""The choices of the automatic model of one series, each made from the data, with its reason."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from bayeshawkes._curves.curves import (
    MOST_DEFAULT_TERMS,
    Constant,
    Curve,
    CurveLike,
    Spline,
    varies,
)
from bayeshawkes._curves.specification import FLOOR_PRIOR, Specification
from bayeshawkes._families.contract import Arguments
from bayeshawkes._families.magnitudes.choices import automatic_magnitudes
from bayeshawkes._families.magnitudes.ties import untied
from bayeshawkes._families.series.aftershocks import YoungSequence
from bayeshawkes._families.series.block_length import longest_block
from bayeshawkes._families.series.build import build
from bayeshawkes._families.series.counts import reported_rates
from bayeshawkes._families.series.likelihoods import obstacle_to_exact
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._families.series.trials import pooling_for
from bayeshawkes._families.series.uneven_trials import Differences
from bayeshawkes._families.shared import Choices, curve_for, note_few_periods, resolved
from bayeshawkes._findings import Finding, Option, collected_findings, report, warn
from bayeshawkes._inference.criticality import NEAR_CRITICAL
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.magnitudes import GutenbergRichter
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.rate_fit import usual_n_basis
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise

#: With fewer events a block holds under a hundred, too few for a spectrum of its own.
SMALL_RECORD = 1000

#: Fewer events tell a kernel's time scale, but not its shape.
TINY_RECORD = 100

#: The smallest spline that the automatic model uses: it can rise and fall once.
FEWEST_TERMS = 5

#: A small record's baseline has a term for this many events, since more would soak up clusters.
_EVENTS_PER_TERM = 85

#: Counts are noisy if their fastest bands have this much more power than a Poisson process's.
_NOTABLE_NOISE = 0.2

#: That excess must also be this many standard errors, so that a Poisson record seldom shows it.
_SIGNIFICANT = 4.0

#: Beside noise, branching has a term for this many bins, whose spectrum just tells the two apart.
_NOISY_BINS_PER_TERM = 400

#: A rate drifts if its periods differ with a p-value below this. A false drift only widens bands.
_DRIFT_CHANCE = 0.01

_LEARNED = "Flexible: a wrong shape would bias branching, so the shape is learned"
STEADY_BASELINE = "constant: the rate shows no drift"
STEADY_BRANCHING = "constant: a drift would have moved the rate"


class Survey(NamedTuple):
    """A first look at a record's spectrum, made before the likelihood is chosen."""

    statistics: BlockStatistics | None
    #: Whether the user gave those statistics, which then stay as they are.
    given: bool
    #: What there is to say of them, if the Whittle likelihood is taken.
    findings: list[Finding]

    @classmethod
    def of(
        cls, record: Series, given: BlockStatistics | None, has_spectrum: bool, overrides: Arguments
    ) -> Self:
        """Summarise a record, unless the user has, or it can have no useful spectrum."""
        if given is not None or not has_spectrum:
            return cls(given, given is not None, [])
        curves = {name: x for name, x in overrides.items() if name in Specification._fields}
        with collected_findings():
            pooling = pooling_for(
                Specification(None, None, Exponential())._replace(**curves), record
            )
        pooling = Differences.of(record).pooling if pooling == "pooled" else pooling
        with collected_findings() as findings:
            return cls(summarise(record, trials=pooling), False, findings)


def automatic(
    record: Series, given: BlockStatistics | None, overrides: Arguments
) -> tuple[SeriesPosterior, dict[str, str]]:
    """Choose between the Whittle and the exact likelihood, and then all the rest."""
    has_spectrum = record.n_events >= FEWEST_EVENTS or bool(obstacle_to_exact(record))
    survey = Survey.of(record, given, has_spectrum, overrides)
    likelihood = _likelihood(record, survey.statistics)
    if needs_conditional(overrides):
        likelihood = "exact", "the arguments given need it"
    return automatic_under(likelihood, record, survey, overrides)


def automatic_under(
    chosen: tuple[str, str], record: Series, survey: Survey, overrides: Arguments
) -> tuple[SeriesPosterior, dict[str, str]]:
    """Choose the kernel and the curves, given a likelihood and its reason, and build the model."""
    statistics, likelihood = survey.statistics, overrides.get("likelihood", chosen[0])
    choices: Choices = {"likelihood": chosen, "kernel": _fixed_kernel(record)}
    if has_marks(record):
        choices["productivity"] = _productivity(likelihood, overrides)
    marked = resolved(choices, overrides)[0].get("productivity") is not None
    choices["baseline"] = _baseline(record, statistics, marked)
    young = YoungSequence.of(record) if marked and likelihood == "exact" else None
    if statistics is not None and "baseline" not in overrides and not young:
        note_few_periods(cycles_of(statistics.grid.lines, record), record)
    choices["branching"] = _branching(record, marked, overrides.get("supercritical", False))
    if isinstance(record, CountRecord):
        choices |= _noise_choices(record, statistics)
    differences = Differences.of(record, None if marked else statistics, "dispersion" in choices)
    choices = differences.added_to(choices, record) | (young.choices() if young else {})
    if differences.pooling == "apart" and statistics and statistics.pooling != "apart":
        with collected_findings():
            statistics = statistics if survey.given else summarise(record, trials="apart")
    # A user who holds branching level asks for excitation that does not change.
    level = not varies(overrides.get("branching", Spline()))
    if statistics is not None and record.n_events >= TINY_RECORD and not (marked or level):
        choices["kernel"] = _drifting_kernel(statistics, likelihood)
    if likelihood == "whittle" and statistics is not None and not survey.given:
        for finding in survey.findings:
            report(finding)
        # The blocks suit the record's own cycles, whatever curves the user then puts in.
        baseline, _ = choices["baseline"]
        statistics = statistics.shortened(min(longest_block(baseline, record), record.span))

    if has_marks(record) and likelihood == "exact" and (marked or "marks" in overrides):
        assert isinstance(record, EventRecord)
        kernel = resolved(choices, overrides)[0]["kernel"]
        # Without productivity no lost events can be allowed for.
        given = overrides if marked else {"detection": None, **overrides}
        choices |= automatic_magnitudes(untied(record), kernel, given, one_sequence=bool(young))
        if young and choices.get("marks", (None,))[0] is None:
            choices["marks"] = GutenbergRichter(), "a law: resampling would repeat the main shock"
    wanted, reasons = specified(choices, overrides)
    reasons.pop("recording", None)
    if young:
        wanted, reasons["priors"] = young.with_priors(wanted)
    settled = {*overrides, *(young.choices() if young else ())}
    if marked and record.n_events >= SMALL_RECORD and not {"kernel", "productivity"} & settled:
        wanted = wanted._replace(tilted=True, floor_prior=FLOOR_PRIOR)
        reasons["productivity"] += ", and may change its lags"
    with collected_findings() as findings:
        posterior = build(likelihood, record, statistics, wanted)
        if marked and "supercritical" not in settled and _is_near_critical(posterior):
            reasons["supercritical"] = "branching would press against 1, so it may pass it"
            posterior = build(likelihood, record, statistics, wanted._replace(supercritical=True))
    for finding in dict.fromkeys(findings):
        report(finding)
    return replace(posterior, follows_knots=True), reasons


def specified(choices: Choices, overrides: Arguments) -> tuple[Specification, dict[str, str]]:
    """Return the specification that the choices and the user's overrides make, and the reasons."""
    arguments, reasons = resolved(choices, overrides)
    reasons["likelihood"] = f"{arguments.pop('likelihood')}: {reasons['likelihood']}"
    return Specification(**arguments), reasons


def needs_conditional(overrides: Arguments) -> bool:
    """Tell whether the user's arguments need a likelihood of each event or count given the past."""
    given = {name for name, x in overrides.items() if x is not None and x is not False}
    special = given & {"productivity", "supercritical", "reporting", "delay", "truncation"}
    special |= given & {"marks", "detection"}
    return bool(special) or isinstance(overrides.get("kernel"), Discrete)


def has_marks(record: Series) -> bool:
    """Tell whether a record has marks that differ."""
    marks = record.with_history.mark if isinstance(record, EventRecord) else None
    return marks is not None and bool(np.ptp(marks) if len(marks) else 0)


def noise_in(statistics: BlockStatistics) -> float:
    """Return the power beyond a Poisson process's at the shortest periods, if there is any."""
    grid = statistics.grid
    top = grid.omega * (grid.blocks.step or 0) > np.pi / 2
    ordinates = grid.bands.ordinates[:, top]
    excess = np.sum(ordinates * (grid.bands.power[:, top] - 1)) / max(ordinates.sum(), 1)
    least = max(_NOTABLE_NOISE, _SIGNIFICANT / (ordinates.sum() + 1) ** 0.5)
    return excess if excess > least else 0


def drifts(rates: Array) -> bool:
    """Tell whether the sixths of a record differ by more than the quarters of each do."""
    if len(rates) < 24 or not np.ptp(rates):
        return False
    means = np.reshape([run.mean() for run in np.array_split(rates, 24)], (6, 4))
    return bool(stats.f_oneway(*means).pvalue < _DRIFT_CHANCE)


def _likelihood(record: Series, statistics: BlockStatistics | None) -> tuple[str, str]:
    if record.has_history:
        return "exact", "no other can take a history"
    # A spectrum would take ties as counts, but drop the marks.
    spread = untied(record) if isinstance(record, EventRecord) and has_marks(record) else record
    if obstacle := obstacle_to_exact(spread):
        return "whittle", obstacle
    if has_marks(record):
        return "exact", "the events have marks, which no spectrum can read"
    if statistics is None or record.n_events < SMALL_RECORD:
        return "exact", f"{record.n_events:,} events are too few for a spectrum in every block"
    if (when := statistics.grid.rate_fit.abrupt) is not None:
        time = record.clock.format(when, record.span / 100)
        return "exact", f"the rate jumps or bursts near {time}, which smooth curves cannot follow"
    if statistics.bursty:
        return "exact", "a few large clusters dominate the record, so its spectrum says little"
    return "whittle", "the events are many, and their rate has no bursts"


def _fixed_kernel(record: Series) -> tuple[Kernel, str]:
    if record.n_events < TINY_RECORD:
        return Exponential(), "Exponential: so few events tell a time scale, but no shape"
    return Flexible(), _LEARNED


def _drifting_kernel(statistics: BlockStatistics, likelihood: str) -> tuple[Kernel, str]:
    if statistics.drift is not None:
        return Flexible(drift=True), f"{_LEARNED}; it drifts, as the local spectra show"
    # Among few events, or in bursts, a drift that does not show would follow single clusters.
    bursts = likelihood == "exact" and (statistics.bursty or statistics.grid.rate_fit.abrupt)
    if bursts or statistics.record.n_events < SMALL_RECORD:
        return Flexible(), f"{_LEARNED}; no drift in it shows"
    return Flexible(drift=True), f"{_LEARNED}; it may drift, but only if the data ask for that"


def _productivity(likelihood: str, overrides: Arguments) -> tuple[CurveLike, str]:
    if likelihood == "exact":
        return Constant(), "a parent's mark sets the number of its children"
    if "likelihood" not in overrides and "productivity" not in overrides:
        warn(
            "unused-marks",
            "The marks are not used, since the Whittle likelihood cannot read them, and that may "
            "bias branching.",
            "To use them, pass {}, or raise the smallest mark.",
            Option("likelihood", "exact"),
        )
    return None, "the marks are not used, as a spectrum cannot read them"


def _baseline(
    record: Series, statistics: BlockStatistics | None, marked: bool
) -> tuple[Curve, str]:
    curve: Curve = Spline()
    reason = f"a spline of {usual_n_basis(record)} terms, for {record.n_events:,} events"
    if statistics and not marked and (knots := statistics.grid.rate_fit.knots):
        reason = f"a spline of {len(knots) + 2} terms, closer where the rate swings sharply"
    elif record.n_events < SMALL_RECORD:
        n_basis = max(record.n_events // _EVENTS_PER_TERM, FEWEST_TERMS)
        curve, reason = Spline(n_basis), f"a spline of {n_basis} terms: more would soak up clusters"
    cycles = cycles_of(statistics.grid.lines, record) if statistics else []
    for cycle in cycles:
        curve += curve_for(cycle)
    periods = " and ".join(record.clock.format_duration(cycle.period) for cycle in cycles)
    found = f"a cycle of {periods}, from lines in the spectrum" if cycles else "no cycle shows"
    return curve, f"{reason}; {found}"


def _branching(record: Series, marked: bool, supercritical: bool) -> tuple[Curve, str]:
    if marked:
        return Constant(), "constant: a drift would follow single sequences, and forecast badly"
    if supercritical:
        return Spline(), "a spline, which stays level unless the data object"
    if record.n_events < SMALL_RECORD:
        # The usual prior has its peak at 0, and would pull so few events down.
        return Spline(FEWEST_TERMS, prior="uniform"), (
            f"a spline of {FEWEST_TERMS} terms under a uniform prior: so few events show only a "
            "slow drift"
        )
    n_basis = usual_n_basis(record, MOST_DEFAULT_TERMS)
    return Spline(), f"a spline of {n_basis} terms, which stays level unless the data object"


def _noise_choices(record: CountRecord, statistics: BlockStatistics | None) -> Choices:
    """Give the Whittle likelihood its noise, if the counts show any.

    Noise leaves little to learn from, so idle splines, and a prior that peaks at 0, would pull
    branching down.
    """
    if statistics is None or not (excess := noise_in(statistics)):
        return {}
    reason = f"from bin to bin, the counts vary {1 + excess:.2g} times as much as Poisson ones"
    choices: Choices = {"dispersion": (Constant(), reason)}
    if drifts(reported_rates(record)[0]) or statistics.grid.rate_fit.knots:
        n_basis = int(
            np.clip(len(record) // _NOISY_BINS_PER_TERM, FEWEST_TERMS, MOST_DEFAULT_TERMS)
        )
        reason = f"a spline of {n_basis} terms under a uniform prior: noise hides any faster drift"
        return choices | {"branching": (Spline(n_basis, prior="uniform"), reason)}
    if not cycles_of(statistics.grid.lines, record):
        choices["baseline"] = Constant(), STEADY_BASELINE
    return choices | {"branching": (Constant("uniform"), STEADY_BRANCHING)}


def _is_near_critical(posterior: SeriesPosterior) -> bool:
    """Tell whether branching, under the library's own prior, comes close to 1 at the mode."""
    parameters = posterior.parameters
    if parameters.branching.fixed or parameters.branching.level.own is not None:
        return False
    return bool(parameters.named(posterior.start.values).branching.max() > NEAR_CRITICAL)
