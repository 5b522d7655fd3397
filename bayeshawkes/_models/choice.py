"""The choices of the automatic model, each made from the data alone and given its reason."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._curves.curves import Constant, Curve, CurveLike, Periodic, Spline
from bayeshawkes._findings import collected_findings
from bayeshawkes._inference.assembly import assemble
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.likelihoods import obstacle_to_exact
from bayeshawkes._inference.pace import longest_block
from bayeshawkes._inference.wishes import Wishes
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._models.count_choice import (
    Choices,
    count_likelihood,
    needs_renewal,
    noise_choices,
    renewal_choices,
)
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.rate_fit import usual_n_basis
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise

#: Below the first a record is small, and below the second too small to tell a kernel's shape.
_SMALL, _TINY = 1000, 100
_PRESSED = 0.9
_FEWEST_TERMS, _EVENTS_PER_TERM = 5, 85


_ARGUMENTS = (
    "likelihood",
    "kernel",
    "baseline",
    "branching",
    "productivity",
    "supercritical",
    "reporting",
    "dispersion",
)


def automatic(
    record: Series, given: BlockStatistics | None, overrides: Mapping[str, Any]
) -> tuple[CurvePosterior, dict[str, str]]:
    """Choose and assemble a model, and give the reason for each argument."""
    if unknown := set(overrides) - set(_ARGUMENTS):
        raise TypeError(f"Model.auto takes start, {', '.join(_ARGUMENTS)}; got {min(unknown)}=.")
    summary, counts = given, record if isinstance(record, CountRecord) else None
    spectral = record.n_events >= FEWEST_EVENTS or bool(obstacle_to_exact(record))
    if counts is not None and overrides.get("likelihood") != "whittle":
        spectral = not needs_renewal(counts)
    with collected_findings() as remarks:
        if summary is None and spectral:
            summary = summarise(record)
    choices: Choices = {"likelihood": _likelihood(record, summary)}
    if _needs_conditional(overrides):
        needed = "exact" if counts is None else "renewal"
        choices["likelihood"] = needed, "the arguments given need it"
    likelihood = overrides.get("likelihood", choices["likelihood"][0])
    if counts is not None and likelihood == "renewal":
        choices |= renewal_choices(counts, overrides)
    else:
        choices |= _curves(record, summary, likelihood, overrides)
        choices |= {} if counts is None else noise_choices(counts, summary)
    marked = overrides.get("productivity", choices.get("productivity", [None])[0]) is not None
    if given is None and likelihood == "whittle" and summary is not None:
        for remark in remarks:
            warn(remark)
        # The blocks suit the record's own cycles, whatever curves the user then puts in.
        summary = summary.shortened(longest_block(choices["baseline"][0], record))

    arguments = {name: value for name, (value, _) in choices.items()} | dict(overrides)
    reasons = {name: reason for name, (_, reason) in choices.items()} | dict.fromkeys(
        overrides, "as given"
    )
    reasons["likelihood"] = f"{likelihood}: {reasons['likelihood']}"
    del arguments["likelihood"]
    wishes = Wishes(**arguments)
    if marked and _may_tilt(record, overrides):
        wishes, reasons["productivity"] = (
            wishes._replace(tilted=True),
            f"{reasons['productivity']}, and may change its lags",
        )
    with collected_findings() as remarks:
        posterior = assemble(likelihood, record, summary, wishes)
        if marked and "supercritical" not in overrides and _is_pressed(posterior):
            reasons["supercritical"] = "branching would press against 1, so it may pass it"
            posterior = assemble(likelihood, record, summary, wishes._replace(supercritical=True))
    for remark in dict.fromkeys(remarks):
        warn(remark)
    return replace(posterior, fine=True), reasons


def _needs_conditional(overrides: Mapping[str, Any]) -> bool:
    given = {name for name, x in overrides.items() if x is not None and x is not False}
    special = given & {"productivity", "supercritical", "reporting"}
    return bool(special) or isinstance(overrides.get("kernel"), Discrete)


def _curves(
    record: Series, summary: BlockStatistics | None, likelihood: str, overrides: Mapping[str, Any]
) -> Choices:
    choices: Choices = {"kernel": _kernel(record)}
    if _has_marks(record):
        choices["productivity"] = _productivity(likelihood, overrides)
    marked = overrides.get("productivity", choices.get("productivity", [None])[0]) is not None
    choices["baseline"] = _baseline(record, summary, marked)
    choices["branching"] = _branching(record, marked, overrides.get("supercritical", False))
    return choices


def _has_marks(record: Series) -> bool:
    marks = record.with_history.mark if isinstance(record, EventRecord) else None
    return marks is not None and len(np.unique(marks)) > 1


def _productivity(likelihood: str, overrides: Mapping[str, Any]) -> tuple[CurveLike, str]:
    if likelihood == "exact":
        return Constant(), "a parent's mark sets the number of its children"
    if "likelihood" not in overrides and "productivity" not in overrides:
        warn(
            "The marks are not used, since the Whittle likelihood cannot read them, and that may "
            "bias branching. To use them, pass likelihood='exact', or raise the smallest mark."
        )
    return None, "the marks are not used, as a spectrum cannot read them"


def _may_tilt(record: Series, overrides: Mapping[str, Any]) -> bool:
    return record.n_events >= _SMALL and not {"kernel", "productivity"} & set(overrides)


def _is_pressed(posterior: CurvePosterior) -> bool:
    free = not posterior.parts[1].fixed and posterior.parts[1].level.own is None
    return free and bool(posterior.start.values[:, 1].max() > _PRESSED)


def _likelihood(record: Series, summary: BlockStatistics | None) -> tuple[str, str]:
    if isinstance(record, CountRecord):
        return count_likelihood(record, summary)
    if record.has_history:
        return "exact", "no other can take a history"
    if obstacle := obstacle_to_exact(record):
        return "whittle", obstacle
    if _has_marks(record):
        return "exact", "the events have marks, which no spectrum can read"
    if summary is None or record.n_events < _SMALL:
        return "exact", f"{record.n_events:,} events are too few for a spectrum in every block"
    if (when := summary.grid.rate_fit.abrupt) is not None:
        time = record.clock.format(when, record.span / 100)
        return "exact", f"the rate jumps or bursts near {time}, which smooth curves cannot follow"
    if summary.bursty:
        return "exact", "a few large clusters dominate the record, so its spectrum says little"
    return "whittle", "the events are many, and their rate has no bursts"


def _baseline(record: Series, summary: BlockStatistics | None, marked: bool) -> tuple[Curve, str]:
    curve: Curve = Spline()
    reason = f"a spline of {usual_n_basis(record)} terms, for {record.n_events:,} events"
    if summary and not marked and (knots := summary.grid.rate_fit.knots):
        reason = f"a spline of {len(knots) + 2} terms, closer where the rate swings sharply"
    elif record.n_events < _SMALL:
        n_basis = max(record.n_events // _EVENTS_PER_TERM, _FEWEST_TERMS)
        curve, reason = Spline(n_basis), f"a spline of {n_basis} terms: more would soak up clusters"
    cycles = cycles_of(summary.grid.lines, record) if summary else []
    for cycle in cycles:
        curve += Periodic(cycle.period, cycle.harmonics if cycle.harmonics > 6 else None)
    periods = " and ".join(record.clock.format_duration(cycle.period) for cycle in cycles)
    found = f"a cycle of {periods}, from lines in the spectrum" if cycles else "no cycle shows"
    return curve, f"{reason}; {found}"


def _branching(record: Series, marked: bool, supercritical: bool) -> tuple[Curve, str]:
    if marked:
        return Constant(), "constant: a drift would follow single sequences, and forecast badly"
    if supercritical:
        return Spline(), "a spline, which stays level unless the data object"
    if record.n_events < _SMALL:
        # The usual prior has its peak at 0, and would pull so few events down.
        return Spline(_FEWEST_TERMS, prior="uniform"), (
            f"a spline of {_FEWEST_TERMS} terms under a uniform prior: so few events show only a "
            "slow drift"
        )
    n_basis = usual_n_basis(record, 16)
    return Spline(), f"a spline of {n_basis} terms, which stays level unless the data object"


def _kernel(record: Series) -> tuple[Kernel, str]:
    if record.n_events < _TINY:
        return Exponential(), "Exponential: so few events tell a time scale, but no shape"
    return Flexible(), "Flexible: a wrong shape would bias branching, so the shape is learned"
