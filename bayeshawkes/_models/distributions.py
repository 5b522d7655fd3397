"""The likelihoods as observed distributions, for a ``pm.Model`` of one's own."""

from typing import cast

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._families.channels.graph import observe_channels
from bayeshawkes._families.own.nodes import observe_exact, observe_renewal, observe_whittle
from bayeshawkes._families.own.units import in_unit_of_model
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import (
    BASELINE,
    BRANCHING,
    DISPERSION,
    FREE_BRANCHING,
    INITIAL,
    PRODUCTIVITY,
    REPORTING,
    REPRODUCTION,
)
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Duration, Tensor, TensorLike, Time
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram


def HawkesWhittle(
    name: str,
    data: Events | Counts | LocalPeriodogram,
    *,
    baseline: TensorLike,
    branching: TensorLike,
    kernel: Kernel,
    time_step: Duration | None = None,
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
    baseline, branching : tensor_like or function
        A scalar; one value for each time in ``LocalPeriodogram.time``; one for each trial, with the
        shape (trial,) or (trial, 1); or a (trial, time) table of both. Or a function from an array
        of times to a tensor over (time,) or (trial, time). It is called several times, so it must
        create no variables.
    kernel : Kernel
        With such values as its parameters.
    time_step : float or duration, optional
        A time over which no function changes much, such as ``"1h"`` for a daily cycle. The baseline
        is then followed within each block. Otherwise a function is read at the blocks' centres. A
        curve from :meth:`Model.pymc_prior` brings its own.

    Returns
    -------
    TensorVariable
        The observed variable.

    Notes
    -----
    All trials are one node, whose graph does not grow with their number. If they differ only by a
    factor on the baseline, their spectra stay pooled. Otherwise each has blocks of its own.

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
    data = in_unit_of_model(name, data, kernel, (baseline, branching), (time_step,))
    if isinstance(data, Events | Counts) and (record := record_of(data)).n_channels > 1:
        if time_step is not None:
            raise UnsupportedError("time_step= needs one channel; leave it out.")
        return observe_channels(name, cast(Series, record), baseline, branching, kernel)
    return observe_whittle(
        name, data, {BASELINE: baseline, BRANCHING: branching}, kernel, time_step
    )


def HawkesExact(
    name: str,
    data: Events | LocalPeriodogram,
    *,
    baseline: TensorLike,
    branching: TensorLike,
    kernel: Kernel,
    productivity: TensorLike | None = None,
    start: Time | None = None,
    supercritical: bool = False,
    time_step: Duration | None = None,
) -> Tensor:
    """Add the exact likelihood of the event times of one series to the current ``pm.Model``.

    One observation is one block of time, given all before it. The log-likelihood has the dimension
    ``{name}_block``. PyMC cannot draw from it, but :meth:`Model.from_pymc` can simulate it.

    Parameters
    ----------
    name : str
        The name of the observed variable.
    data : Events or LocalPeriodogram
        The record, which may have trials. A periodogram only names the blocks for which a tensor
        may hold one value each.
    baseline, branching : tensor_like or function
        In any form that :func:`HawkesWhittle` takes.
    kernel : Kernel
        A causal one, with such values as its parameters.
    productivity : tensor_like or function, optional
        Makes it read the marks, as in :class:`Model`.
    start : float or date, optional
        Events before this are history: they excite later ones, and are not themselves fitted.
    supercritical : bool, default False
        Whether branching may pass 1.
    time_step : float or duration, optional
        A time over which no function changes much. Otherwise whatever varies is read in 128 or more
        cells across the window, and is linear within each.

    Returns
    -------
    TensorVariable
        The observed variable.

    Examples
    --------
    >>> import pymc as pm, bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 100), random_seed=1)
    >>> with pm.Model():
    ...     _ = bh.HawkesExact(
    ...         "events", events, baseline=pm.HalfNormal("baseline", 2),
    ...         branching=pm.Uniform("branching"), kernel=bh.Exponential(pm.LogNormal("rate")))
    """
    given = {BASELINE: baseline, FREE_BRANCHING if supercritical else BRANCHING: branching}
    given |= {} if productivity is None else {PRODUCTIVITY: productivity}
    data = in_unit_of_model(name, data, kernel, given.values(), (time_step, start))
    return observe_exact(name, data, given, kernel, time_step, start)


def HawkesRenewal(
    name: str,
    data: Counts,
    *,
    baseline: TensorLike,
    branching: TensorLike,
    kernel: Kernel,
    dispersion: TensorLike,
    reporting: TensorLike = 1.0,
    initial_rate: TensorLike = 0.0,
) -> Tensor:
    """Add the renewal likelihood of some counts to the current ``pm.Model``.

    One observation is one reported count, which is negative binomial given the earlier ones.

    Parameters
    ----------
    name : str
        The name of the observed variable.
    data : Counts
        The record.
    baseline, branching : tensor_like or function
        A scalar; one value for each bin; one for each trial, with the shape (trial,) or (trial, 1);
        or a (trial, bin) table of both. Or a function from the bins' middles to such a tensor.
    kernel : Kernel
        Each of its parameters is a scalar, or has one value for each trial.
    dispersion : tensor_like or function
        A count has the extra variance ``mean² / dispersion``. In any of those forms.
    reporting : tensor_like or function, default 1
        A factor on what is seen, and not on what is transmitted. In any of those forms.
    initial_rate : tensor_like, default 0
        The rate of events before the record: a scalar, or one for each trial.

    Returns
    -------
    TensorVariable
        The observed variable.

    Examples
    --------
    >>> import pymc as pm, bayeshawkes as bh
    >>> with pm.Model():
    ...     _ = bh.HawkesRenewal(
    ...         "cases", bh.Counts([2, 1, 4, 6, 9, 14]), baseline=1, dispersion=20,
    ...         branching=pm.Exponential("R", 1), kernel=bh.Discrete([0, 0.6, 0.4]))
    """
    given = {BASELINE: baseline, REPRODUCTION: branching}
    given |= {REPORTING: reporting, DISPERSION: dispersion, INITIAL: initial_rate}
    data = in_unit_of_model(name, data, kernel, given.values())
    return observe_renewal(name, data, given, kernel)
