"""The renewal likelihood as an observed PyMC distribution."""

import numpy as np
import pytensor.tensor as pt

from bayeshawkes._families.series.counts import (
    count_record,
    plan,
    renewal_likelihood,
    scales_of,
    stepped,
)
from bayeshawkes._kernels.kernel import Kernel, columns_of, completed
from bayeshawkes._kernels.parameter import (
    BASELINE,
    DISPERSION,
    INITIAL,
    REPORTING,
    REPRODUCTION,
    TIMES,
)
from bayeshawkes._pymc.observed import observe
from bayeshawkes._pymc.tensors import as_tensor
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.series import series_of
from bayeshawkes._typing import Tensor, TensorLike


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
    baseline, branching : tensor_like
        A scalar, or one value for each bin.
    kernel : Kernel
        With scalars as its parameters.
    dispersion : tensor_like
        A count has the extra variance ``mean² / dispersion``. A scalar, or one for each bin.
    reporting : tensor_like, default 1
        A factor on what is seen, and not on what is transmitted. A scalar, or one for each bin.
    initial_rate : tensor_like, default 0
        The rate of events before the record.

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
    record = count_record(series_of(data))
    scales, to_number = scales_of(record), record.clock.duration
    kernel = completed(stepped(kernel, record), scales.lags, record.span, to_number)
    own = {
        p: to_number(p.name, x) if p.kind in TIMES and isinstance(x, str) else x
        for p, x in columns_of(kernel).items()
    }
    given = {BASELINE: baseline, REPRODUCTION: branching, **own}
    given |= {REPORTING: reporting, DISPERSION: dispersion, INITIAL: initial_rate}
    columns = {}
    for parameter, value in given.items():
        tensor = as_tensor(parameter, value)
        curve = parameter not in own and parameter != INITIAL
        if tensor.type.shape not in [(), *[(None,), (len(record),)] * curve]:
            raise ValueError(
                f"{parameter.name} must be a scalar{f', or hold {len(record)} values' * curve}; "
                f"got shape {tensor.type.shape}."
            )
        size = len(record) if tensor.ndim else 1
        columns[parameter] = pt.specify_shape(pt.atleast_1d(tensor), size), size
    known = [not isinstance(value, pt.TensorVariable) for value in own.values()]
    theta = [
        x if fixed else scales.typical(p) for (p, x), fixed in zip(own.items(), known, strict=True)
    ]
    likelihood = renewal_likelihood(
        record,
        plan(record, kernel, np.array(theta, float), all(known)),
        [size for _, size in columns.values()],
    )
    values = pt.concatenate([tensor for tensor, _ in columns.values()])[None]
    return observe(name, likelihood, values, [p for p, x in columns.items() for _ in range(x[1])])
