"""The choices of the automatic model, each made from the data alone and given its reason."""

from typing import NamedTuple

from bayeshawkes._checks import collected_warnings, warn
from bayeshawkes._curves.curves import Curve, Periodic, Spline
from bayeshawkes._inference.likelihoods import obstacle_to_exact
from bayeshawkes._inference.pace import longest_block
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.swings import usual_n_basis
from bayeshawkes._records.series import Series
from bayeshawkes._whittle.summary import Summary, summarise

#: Below the first a record is small, and below the second too small to tell a kernel's shape.
_SMALL, _TINY = 1000, 100
_FEWEST_TERMS, _EVENTS_PER_TERM = 5, 85


class Choices(NamedTuple):
    """The arguments of a model, and the reason for each, by the same names."""

    likelihood: str
    baseline: Curve
    branching: Curve
    kernel: Kernel
    summary: Summary | None
    reasons: dict[str, str]


def choose(record: Series, summary: Summary | None, likelihood: str | None) -> Choices:
    """Choose a model. The user may have given the ``summary``, or the ``likelihood``."""
    given = summary
    with collected_warnings() as remarks:
        if summary is None and (record.n_events >= FEWEST_EVENTS or obstacle_to_exact(record)):
            summary = summarise(record)
    chosen, reason = _likelihood(record, summary)
    likelihood, reasons = likelihood or chosen, {"likelihood": f"{chosen}: {reason}"}
    baseline, reasons["baseline"] = _baseline(record, summary)
    branching, reasons["branching"] = _branching(record)
    kernel, reasons["kernel"] = _kernel(record)
    if given is None and likelihood == "whittle" and summary is not None:
        for remark in remarks:
            warn(remark)
        # The blocks suit the record's own cycles, whatever curves the user then puts in.
        summary = summary.shortened(longest_block(baseline, record))
    return Choices(likelihood, baseline, branching, kernel, summary, reasons)


def _likelihood(record: Series, summary: Summary | None) -> tuple[str, str]:
    if obstacle := obstacle_to_exact(record):
        return "whittle", obstacle
    if summary is None or record.n_events < _SMALL:
        return "exact", f"{record.n_events:,} events are too few for a spectrum in every block"
    if (when := summary.grid.swings.abrupt) is not None:
        time = record.clock.format(when, record.span / 100)
        return "exact", f"the rate jumps or bursts near {time}, which smooth curves cannot follow"
    if summary.bursty:
        return "exact", "a few large clusters dominate the record, so its spectrum says little"
    return "whittle", "the events are many, and their rate has no bursts"


def _baseline(record: Series, summary: Summary | None) -> tuple[Curve, str]:
    curve: Curve = Spline()
    reason = f"a spline of {usual_n_basis(record)} terms, for {record.n_events:,} events"
    if summary and (knots := summary.grid.swings.knots):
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


def _branching(record: Series) -> tuple[Curve, str]:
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
