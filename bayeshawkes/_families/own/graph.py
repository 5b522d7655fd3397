"""The user's ``pm.Model``: finding its node, sampling it, and evaluating its tensors on a trace."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.graph import ancestors

from bayeshawkes._checks import UnsupportedError, one_of
from bayeshawkes._compat import import_with_arviz
from bayeshawkes._inference import sampler
from bayeshawkes._pymc.observed import BlocksRV
from bayeshawkes._pymc.tensors import shape_of
from bayeshawkes._results import check_size, sample_dims
from bayeshawkes._typing import Array

_REMEDY = "Pass a trace of the pm.Model that this model was made from."


class Graph:
    """One Hawkes node of a model. A trace needs only the free variables that it depends on."""

    def __init__(self, model: pm.Model, name: str | None) -> None:
        self.model, self.name = model, _node_name(model, name)
        apply = model[self.name].owner
        #: What the distribution remembered.
        self.node = apply.op.node
        self._values, *_, self._carried = apply.op.dist_params(apply)
        behind = set(ancestors([self._values, self._carried], model.basic_RVs))
        self._free = [rv for rv in model.free_RVs if rv in behind]
        self._observed = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs if rv in behind}
        self._deterministics = [x for x in model.deterministics if x in behind]
        if not self._free:
            raise UnsupportedError(
                f"No parameter of {self.name!r} depends on a free variable; give one a prior, or "
                "use a Process."
            )
        #: The last result of :meth:`variables`, by a hash of all that it follows from.
        self._last: dict[str, xr.Dataset] = {}

    def variables(self, trace: xr.Dataset) -> xr.Dataset:
        """Return the variables that the node's parameters are read from, for each draw."""
        free, function = self._free_draws(trace), self._functions["variables"]
        digest, dims = hashlib.sha256(), sample_dims(trace)
        for array in (*free, *(shared.get_value() for shared in function.get_shared())):
            digest.update(np.ascontiguousarray(array).tobytes())
        shape = tuple(trace.sizes[dim] for dim in dims)
        key = f"{dims} {shape} {digest.hexdigest()}"
        if (found := self._last.get(key)) is None:
            total = sum(self.node.sizes.values())
            check_size(
                len(free[0]) * total, "thin idata with idata.isel(draw=slice(None, None, 10))"
            )
            flat = np.fromiter(_for_each(function, free), (float, (total,)), len(free[0]))
            found, ends = xr.Dataset(), np.cumsum([*self.node.sizes.values()])
            for name, x in zip(self.node.sizes, np.split(flat, ends[:-1], axis=1), strict=True):
                own = [f"{name}_entry"] * (x.shape[1] > 1)
                found[name] = (*dims, *own), x.reshape(*shape, -1) if own else x.reshape(shape)
            self._last = {key: found}
        return found.assign_coords({dim: trace[dim] for dim in dims if dim in trace.coords})

    def values(self, trace: xr.Dataset) -> Iterator[Array]:
        """Yield the matrix that the likelihood reads, for each draw in turn."""
        return _for_each(self._functions["values"], self._free_draws(trace))

    def scalars(self, trace: xr.Dataset) -> xr.Dataset:
        """Return the free variables that are single numbers, such as the spread of a hierarchy."""
        return trace[[rv.name for rv in self._free if not rv.ndim]]

    def check_trace(self, trace: xr.Dataset) -> None:
        """Refuse a trace whose own deterministics do not follow from its free variables."""
        first = trace.isel(dict.fromkeys(sample_dims(trace), 0))
        free = self._free_draws(first)
        # A mean over the draws, say, need not agree.
        if sample_dims(trace) and self._deterministics:
            expected = next(_for_each(self._functions["deterministics"], free))
            for tensor, value in zip(self._deterministics, expected, strict=True):
                held = np.asarray(first.get(tensor.name, value))
                if held.shape != value.shape or not np.allclose(held, value, equal_nan=True):
                    raise ValueError(
                        f"idata is a fit of another model, or of other pm.Data: its "
                        f"{tensor.name!r} does not follow from its free variables. {_REMEDY}"
                    )

    def prior(self, size: int, rng: np.random.Generator) -> xr.Dataset:
        """Draw the free variables, along the dimension ``sample``."""
        if self.model.potentials:
            raise UnsupportedError(
                "The model has a pm.Potential, which draws from its prior would ignore; pass a fit."
            )
        drawn = pm.draw(self._free, max(size, 2), random_seed=rng, mode="FAST_COMPILE")
        return xr.Dataset(
            {
                rv.name: (("sample", *(f"{rv.name}_{i}" for i in range(rv.ndim))), x[:size])
                for rv, x in zip(self._free, drawn, strict=True)
            }
        )

    def sample(self, rng: np.random.Generator, **options: Any) -> dict[str, xr.Dataset]:
        """Compile the whole model, run NUTS with nutpie's ``options``, and return the groups."""
        compiled = import_with_arviz("nutpie").compile_pymc_model(self.model)
        return sampler.run(compiled, self._free[0].name, rng, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        # Only cloudpickle takes a graph.
        return cloudpickle.loads, (cloudpickle.dumps(_Recipe(self.model, self.name)),)

    @cached_property
    def _functions(self) -> dict[str, Any]:
        """They run as NumPy, since a few thousand calls would not repay a compilation."""
        outputs = {"variables": self._carried, "values": self._values}
        options = {"givens": self._observed, "mode": "FAST_COMPILE", "on_unused_input": "ignore"}
        return {
            name: pytensor.function(self._free, output, **options)
            for name, output in (outputs | {"deterministics": self._deterministics}).items()
        }

    @cached_property
    def _shapes(self) -> list[tuple[int, ...]]:
        return [shape_of(rv) for rv in self._free]

    def _free_draws(self, trace: xr.Dataset) -> list[Array]:
        """Return each free variable, with its draws along one first axis."""
        dims, arrays = sample_dims(trace), []
        for rv, shape in zip(self._free, self._shapes, strict=True):
            if rv.name not in trace:
                raise ValueError(f"idata holds no {rv.name!r}. {_REMEDY}")
            array = trace[rv.name].transpose(*dims, ...).to_numpy()
            if (found := array.shape[len(dims) :]) != shape:
                raise ValueError(
                    f"In idata {rv.name!r} has the shape {found}, and not {shape}. {_REMEDY}"
                )
            arrays.append(array.reshape(-1, *shape).astype(rv.dtype, copy=False))
        return arrays


class _Recipe:
    """Unpickles as a :class:`Graph`, with nothing compiled."""

    def __init__(self, model: pm.Model, name: str) -> None:
        self.arguments = model, name

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, self.arguments


def _for_each(function: Callable[..., Any], free: Sequence[Array]) -> Iterator[Any]:
    for draw in zip(*free, strict=True):
        with np.errstate(all="ignore"):
            result = function(*draw)
        yield result


def _node_name(model: pm.Model, name: str | None) -> str:
    """Return the name of the node that the user means, or say why there is none."""
    if not isinstance(model, pm.Model):
        raise TypeError(f"from_pymc takes a pm.Model, got {type(model).__name__}.")
    ops = {rv.name: rv.owner.op for rv in model.observed_RVs if isinstance(rv.owner.op, BlocksRV)}
    if not ops:
        raise ValueError(
            "The pm.Model has no Hawkes node; give it a HawkesWhittle, a HawkesExact or a "
            "HawkesRenewal."
        )
    if name is None and len(ops) > 1:
        raise ValueError(
            f"The pm.Model has {len(ops)} Hawkes nodes; pick one, as with "
            f"name={next(iter(ops))!r}. Or give them to one node as trials."
        )
    name = next(iter(ops)) if name is None else one_of("name", name, tuple(ops))
    if ops[name].node is None:
        raise UnsupportedError(
            f"from_pymc needs a distribution of one series, and {name!r} has several channels, or "
            "is that of a model's pymc_model. For channels, use ArviZ on the trace; for a "
            "pymc_model, pass the trace to the model that it came from."
        )
    return name
