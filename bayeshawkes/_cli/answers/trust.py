"""Whether the warnings and the check leave the answer standing."""

from collections.abc import Sequence

from bayeshawkes._findings import Finding

#: By what is wrong: the codes of the warnings that the manual calls unsafe.
DOUBTS = {
    "the sampler has not settled": ("divergences", "poor-mixing", "short-run", "no-convergence"),
    "the data have a flaw that biases the fit": (
        *("holes", "nudged-ties", "heaped-times", "batches", "truncation"),
        *("placeholder-marks", "outlying-marks"),
    ),
    "the data are too few for this model": ("few-events", "unknown-kernel"),
    "the model misses something in the data": (
        *("trial-levels", "kernel-drift", "kernel-shape", "shared-rate", "cycle", "rate-misfit"),
        *("near-critical", "long-kernel", "inhibition", "aftershocks-in-baseline"),
        *("weekly-reporting", "missed-events", "regions-as-channels"),
    ),
}

#: Enough real data reject any model, so a failed check qualifies the answer and does not void it.
_MISFIT = (
    "Records simulated from the fit differ from the data in some ways, which the check names. So "
    "the model is an approximation, and its intervals may be too narrow."
)


def caution(warnings: Sequence[Finding], *, failed_check: bool) -> tuple[str, str] | None:
    """Return the line that must stand above the answer, if any, and its style in the report."""
    codes = {finding.code for finding in warnings}
    reasons = [reason for reason, own in DOUBTS.items() if codes.intersection(own)]
    some = f"{len(warnings)} warnings" if len(warnings) > 1 else "warning"
    if reasons:
        text = f"Do not rely on these numbers as they stand: {'; '.join(reasons)}. See the {some}."
        return text, "bad"
    lines = [_MISFIT] * failed_check
    lines += [f"Read the {some} before you rely on these numbers."] * bool(warnings)
    return (" ".join(lines), "warning") if lines else None
