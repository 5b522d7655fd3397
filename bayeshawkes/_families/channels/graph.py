"""Several channels in PyMC: the priors of a model, and the likelihood for one of your own."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._families.channels.likelihood import channel_likelihood
from bayeshawkes._families.channels.posterior import ChannelPosterior
from bayeshawkes._kernels.kernel import Kernel, columns_of, completed
from bayeshawkes._kernels.parameter import BASELINE, FREE_BRANCHING, Parameter
from bayeshawkes._moments.stability import POWER, SELF_EDGE_LIMIT, SQUARINGS
from bayeshawkes._pymc.curves import Priors, add_curves
from bayeshawkes._pymc.observed import observe
from bayeshawkes._pymc.tensors import as_tensor
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Tensor, TensorLike
from bayeshawkes._whittle.cross_statistics import summarise_channels


def add_channels(posterior: ChannelPosterior) -> Priors:
    """Add each parameter as any curve is added, and then ``baseline`` and ``branching``."""
    priors = add_curves(posterior)
    model, parameters, m = pm.modelcontext(None), posterior.parameters, posterior.record.n_channels
    assert posterior.record.channels is not None
    labels = posterior.record.channels.tolist()
    model.add_coords(dict.fromkeys(("channel", "target", "source"), labels))

    def stacked(some: Parameters) -> Tensor:
        each = (pt.as_tensor(np.float64(p.level.value)) if p.fixed else model[p.name] for p in some)
        return pt.stack(pt.broadcast_arrays(*each))

    baseline, edges = stacked(parameters.baselines), stacked(parameters.edges)
    pm.Deterministic("baseline", baseline, dims=("channel", "time")[: baseline.ndim])
    raw = edges.reshape((m, m, -1))
    squares = pt.where(
        np.eye(m)[..., None], SELF_EDGE_LIMIT * pt.tanh(raw**2 / SELF_EDGE_LIMIT), raw**2
    )
    raw = power = pt.where(parameters.rooted[..., None], squares, raw)
    for _ in range(SQUARINGS):
        power = (power[:, :, None] * power[None]).sum(axis=1)
    branching = raw * (1 + power.sum(axis=(0, 1))) ** (-1 / POWER)
    branching = branching if edges.ndim > 1 else branching[..., 0]
    pm.Deterministic("branching", branching, dims=("target", "source", "time")[: branching.ndim])
    return priors


def observe_channels(
    name: str, record: Series, baseline: TensorLike, branching: TensorLike, kernel: Kernel
) -> Tensor:
    """Register the likelihood of several channels. :func:`HawkesWhittle` describes the rest."""
    statistics, m = summarise_channels(record), record.n_channels
    time = statistics.grid.blocks.centre
    kernel = completed(kernel, statistics.grid.scales.lags, record.span, record.clock.duration)

    def columns(parameter: Parameter, value: TensorLike, shape: tuple[int, ...]) -> Tensor:
        """Return (block, *shape) values."""
        tensor = as_tensor(parameter, value(time) if callable(value) else value)
        full = (*shape, len(time)) if callable(value) else shape
        known = zip(tensor.type.shape[::-1], full[::-1], strict=False)
        if tensor.ndim > len(full) or any(size not in (None, 1, own) for size, own in known):
            raise ValueError(
                f"{parameter.name} must broadcast to {full}, got {tensor.type.shape}. To let it "
                "drift, pass a function from times to such a tensor, with time last."
            )
        tensor = pt.broadcast_to(
            tensor if callable(value) else tensor[..., None], (*shape, len(time))
        )
        return pt.moveaxis(tensor, -1, 0)

    theta = columns_of(kernel)
    per_edge = any(np.ndim(x) > 1 for x in (v(time) if callable(v) else v for v in theta.values()))
    shape = (m, m) if per_edge else ()
    pieces = [
        columns(BASELINE, baseline, (m,)),
        columns(FREE_BRANCHING, branching, (m, m)),
        pt.stack([columns(p, value, shape) for p, value in theta.items()], axis=-1),
    ]
    values = pt.concatenate([x.reshape((len(time), -1)) for x in pieces], axis=1)
    parameters = [BASELINE] * m + [FREE_BRANCHING] * m**2 + [*theta] * (m**2 if per_edge else 1)
    kernel_of = np.arange(m * m).reshape(m, m) * per_edge
    return observe(
        name, channel_likelihood(statistics, kernel, kernel=kernel_of), values, parameters
    )
