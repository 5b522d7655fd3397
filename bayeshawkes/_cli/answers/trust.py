"""Whether the warnings and the check leave the answer standing."""

from collections.abc import Sequence

from bayeshawkes._findings import Finding

#: By what is wrong: the codes of the warnings that put the estimates themselves in doubt.
DOUBTS = {
    "the sampler has not settled": ("divergences", "poor-mixing", "short-run", "no-convergence"),
    "the data have a flaw that biases the fit": (
        *("running-total", "holes", "nudged-ties", "batches", "outlier", "truncation"),
        *("open-delay", "placeholder-marks", "outlying-marks", "unfilled-window"),
        "heaped-times",
    ),
    "the data are too few or too coarse for this model": (
        *("few-events", "within-bin", "unknown-kernel", "coarse-places"),
    ),
    "the model misses something in the data": (
        *("trial-levels", "trial-delays", "kernel-drift", "kernel-shape", "shared-rate", "cycle"),
        *("rate-misfit", "near-critical", "long-kernel", "odd-period", "inhibition"),
        *("aftershocks-in-baseline", "weekly-reporting", "correlated-errors", "anisotropy"),
        *("missed-events", "magnitude-law", "steady-growth", "regions-as-channels", "fast-curve"),
    ),
}


def caution(warnings: Sequence[Finding], *, failed_check: bool) -> tuple[str, str] | None:
    """Return the line that must stand above the answer, if any, and its style in the report."""
    codes = {finding.code for finding in warnings}
    reasons = [reason for reason, own in DOUBTS.items() if codes.intersection(own)]
    reasons += ["records simulated from the fit do not look like the data"] * failed_check
    some = f"{len(warnings)} warnings" if len(warnings) > 1 else "warning"
    if reasons:
        where = " and ".join([f"the {some}"] * bool(warnings) + ["the check"] * failed_check)
        return (
            f"Do not rely on these numbers as they stand: {'; '.join(reasons)}. See {where}.",
            "bad",
        )
    return (f"Read the {some} before you rely on these numbers.", "warning") if warnings else None
