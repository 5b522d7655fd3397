"""Starting PyMC's samplers where ``fit`` starts.

``initval`` would do, but ``pm.do``, ``pm.observe`` and ``pm.compute_log_likelihood`` refuse a model
that has any. So each free variable gets its start as its support point, which is PyMC's default.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.distribution import _support_point
from pymc.logprob.transforms import Transform
from pymc.model.transform.conditioning import change_value_transforms
from pytensor.graph.op import Op

from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._typing import Array, Tensor

#: The scatter of each variable is measured over this many of the sampler's starting points.
_PROBES = 20


def started(model: pm.Model, posterior: Posterior) -> pm.Model:
    """Return the model with its start, which the samplers' jitter cannot move to another mode."""
    variables, transforms = _starting_points(posterior), {}
    for rv in (rv for rv in model.free_RVs if not isinstance(rv.owner.op, _Started)):
        values, transform = variables[rv.name].to_numpy(), model.rvs_to_transforms[rv]
        rv.owner.op = _with_start(rv.owner.op, values[0])
        if posterior.multimodal and not rv.ndim:
            free = _Scaled(transform, 1.0).forward(pt.as_tensor(values), *rv.owner.inputs)
            scatter = np.ptp(free.eval(mode="FAST_COMPILE")) / 2
            transforms[rv] = _Scaled(transform, float(scatter) or 1.0)
    return change_value_transforms(model, transforms) if transforms else model


def start_like(posterior: Posterior, rvs: Mapping[str, Tensor]) -> None:
    """Start some variables where the posterior's own of those names start."""
    variables = _starting_points(posterior)
    for name, rv in rvs.items():
        rv.owner.op = _with_start(rv.owner.op, variables[name].to_numpy()[0])


def _starting_points(posterior: Posterior) -> xr.Dataset:
    """Return the free variables at the centre of the sampler's start, and then around it."""
    density = posterior.density()
    steps = np.random.default_rng(0).uniform(-1, 1, (_PROBES, len(density.centre)))
    steps[0] = 0
    points = xr.DataArray(density.centre + density.scatter * steps, dims=("draw", "coordinate"))
    return posterior.with_free_variables(density.variables(points))


class _Started:
    """Mixed into the class of a random variable's Op, whose law stays as it is."""

    plain: Op
    start: Array

    def __reduce__(self) -> tuple[Any, ...]:
        # The mixed class has no name to import it by.
        return _with_start, (self.plain, self.start)


@cache
def _mixed(plain: type) -> type:
    return type(plain)(plain.__name__, (_Started, plain), {})


def _with_start(plain: Op, start: Array) -> Op:
    family: type = type(plain)
    op: Op = object.__new__(_mixed(family))
    vars(op).update(vars(plain), plain=plain, start=start)
    return op


@_support_point.register(_Started)
def _start(op: _Started, rv: Tensor, *_: Tensor) -> Tensor:
    return pt.zeros_like(rv) + op.start


class _Scaled(Transform):
    """Another transform, in units of ``scale``. Samplers jitter each coordinate by up to 1."""

    def __init__(self, inner: Transform | None, scale: float) -> None:
        self.inner, self.scale = inner, np.float64(scale)
        self.name = f"scaled{getattr(inner, 'name', '')}"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (self.inner.forward(value, *inputs) if self.inner else value) / self.scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        value = value * self.scale
        return self.inner.backward(value, *inputs) if self.inner else value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        inner = self.inner.log_jac_det(value * self.scale, *inputs) if self.inner else 0 * value
        return inner + np.log(self.scale)
