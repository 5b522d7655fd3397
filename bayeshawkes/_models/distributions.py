"""The Whittle likelihood of one series or of several channels, as an observed PyMC distribution."""

from typing import cast

from bayeshawkes._families.channels.graph import observe_channels
from bayeshawkes._families.series.graph import observe_series
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Tensor, TensorLike
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram, statistics_of


def HawkesWhittle(
    name: str,
    data: Events | Counts | LocalPeriodogram,
    *,
    baseline: TensorLike,
    branching: TensorLike,
    kernel: Kernel,
) -> Tensor:
    """Add the calibrated Whittle likelihood of a record to the current ``pm.Model``.

    One observation is one block: its count and its band powers. The log-likelihood has the
    dimension ``{name}_block``, and omits a term that depends on the data alone.

    Parameters
    ----------
    name : str
        The name of the observed variable.
    data : LocalPeriodogram, Events or Counts
        The record.
    baseline, branching : tensor_like
        A scalar, or one value for each time in ``LocalPeriodogram.time``.
    kernel : Kernel
        With such tensors as its parameters.

    Returns
    -------
    TensorVariable
        The observed variable.

    Notes
    -----
    With several channels, ``baseline`` broadcasts to (channel,) and ``branching`` to (target,
    source). So does a parameter of the kernel, if it is not a scalar. Any of them drifts if it is
    a function from an array of times to such a tensor with time last. An unstable ``branching``
    has no density.

    Examples
    --------
    >>> import pymc as pm, bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 1000), random_seed=1)
    >>> with pm.Model():
    ...     _ = bh.HawkesWhittle(
    ...         "events", events, baseline=pm.HalfNormal("baseline", 2),
    ...         branching=pm.Uniform("branching"), kernel=bh.Exponential(pm.LogNormal("rate")))
    """
    if isinstance(data, Events | Counts) and (record := record_of(data)).n_channels > 1:
        return observe_channels(name, cast(Series, record), baseline, branching, kernel)
    return observe_series(name, statistics_of(data), baseline, branching, kernel)
