"""Advice that several findings about one series share."""

from bayeshawkes._families.shared import FLEXIBLE
from bayeshawkes._findings import Option, Remedy
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.surface import drifts
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series


def conditional_likelihood(record: Series, kernel: Kernel | None) -> Remedy:
    """Name the likelihood that needs no blocks, and another kernel if it would refuse this one."""
    counted = isinstance(record, CountRecord)
    likelihood = Option("likelihood", "renewal" if counted else "exact")
    if kernel is not None and not kernel.causal:
        return Remedy("{} and a causal kernel", likelihood)
    if kernel is not None and counted and drifts(kernel):
        return Remedy("{} and {}", likelihood, FLEXIBLE)
    return Remedy("{}", likelihood)
