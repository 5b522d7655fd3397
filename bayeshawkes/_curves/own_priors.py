"""A user's prior on one scalar. Unless it is of a common family, PyTensor compiles it apart."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pymc.pytensorf import compile as compile_function
from pytensor.graph.replace import graph_replace

from bayeshawkes._checks import one_of
from bayeshawkes._curves import common_priors
from bayeshawkes._curves.common_priors import CommonPrior
from bayeshawkes._kernels.parameter import Parameter, checked, link_of
from bayeshawkes._typing import Array, Distribution, Tensor

#: A prior's range, centre and sd are judged from this many draws, which need not be precise.
_DRAWS = 500

#: From a start that is interpolated between those draws, this many steps reach double precision.
_NEWTON_STEPS = 6

#: Priors already compiled, by their text and exact parameters.
_KNOWN: dict[tuple[Parameter, str], "OwnPrior"] = {}

#: The common families, which can be saved: the name of PyMC's Op, and of its last parameters.
_FAMILIES = {
    "Beta": ("beta", ("alpha", "beta")),
    "Exponential": ("exponential", ("scale",)),
    "Gamma": ("gamma", ("alpha", "scale")),
    "HalfCauchy": ("halfcauchy", ("beta",)),
    "HalfNormal": ("halfnormal", ("sigma",)),
    "InverseGamma": ("invgamma", ("alpha", "beta")),
    "LogNormal": ("lognormal", ("mu", "sigma")),
    "Normal": ("normal", ("mu", "sigma")),
    "TruncatedNormal": ("truncated_normal", ("mu", "sigma", "lower", "upper")),
    "Uniform": ("uniform", ("lower", "upper")),
}


def rebuilt(spec: dict[str, Any]) -> Tensor:
    """Return the distribution that :attr:`OwnPrior.described` describes."""
    family, parameters = (
        one_of("family", spec["family"], tuple(_FAMILIES)),
        dict(spec["parameters"]),
    )
    if family == "Gamma":
        parameters["beta"] = 1 / np.float64(parameters.pop("scale"))
    return getattr(pm, family).dist(**{k: v for k, v in parameters.items() if np.isfinite(v)})


def own_prior(distribution: Distribution, parameter: Parameter) -> "OwnPrior":
    """Wrap a distribution, reusing the compiled code of an equal one."""
    if hasattr(distribution, "create_variable"):
        return OwnPrior(distribution, parameter)
    op, node = distribution.owner.op, distribution.owner
    arguments = op.dist_params(node) if getattr(op, "signature", None) else node.inputs
    if not all(isinstance(argument, pt.TensorConstant) for argument in arguments):
        return OwnPrior(distribution, parameter)
    key = (parameter, repr([op, distribution.ndim, *(a.data.tolist() for a in arguments)]))
    if key not in _KNOWN:
        _KNOWN[key] = OwnPrior(distribution, parameter)
    return _KNOWN[key]


class OwnPrior:
    """A prior as a function of PyMC's unconstrained coordinate for it."""

    def __init__(self, distribution: Distribution, parameter: Parameter) -> None:
        self.distribution, self._parameter = distribution, parameter
        with pm.Model(model=None) as self._model:
            self._value = self.register()
        if self._value.ndim or len(self._model.free_RVs) != 1 or self._model.discrete_value_vars:
            raise ValueError(
                f"The prior of {parameter.name} must be one continuous scalar, got {self}; "
                "for more, write your own pm.Model around HawkesWhittle."
            )
        self._levels, self._coordinates = self._sample()
        left, self.centre, right = np.quantile(self._levels, [0.16, 0.5, 0.84])
        self.sd = (right - left) / 2

    def register(self) -> Tensor:
        """Add the variable to the current ``pm.Model``."""
        name = self._parameter.name
        if hasattr(self.distribution, "create_variable"):
            return self.distribution.create_variable(name)
        # Resizing copies the variable, so one distribution can serve many curves and models.
        copy = change_dist_size(self.distribution, (), expand=True)
        return pm.modelcontext(None).register_rv(copy, name)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return values from the prior."""
        seed = int(rng.integers(2**32))
        return np.atleast_1d(pm.draw(self._value, size, random_seed=seed, mode="FAST_COMPILE"))

    def coordinate(self, level: float) -> float:
        """Return the coordinate that is nearest to a value on the link scale."""
        return float(np.interp(level, self._levels, self._coordinates))

    def free_variable(self, values: xr.DataArray) -> dict[str, xr.DataArray]:
        """Return the free variable behind some values, if they are only a function of it."""
        (variable,) = self._model.free_RVs
        if variable is self._value:
            return {}
        free = []
        for level in link_of(self._parameter).forward(values.to_numpy().ravel()):
            coordinate = self.coordinate(level)
            for _ in range(_NEWTON_STEPS):
                reached, _, slope, _ = self.evaluate(coordinate)
                coordinate += (level - reached) / slope
            free.append(coordinate)
        tensor = pt.as_tensor(np.reshape(free, values.shape))
        if (transform := self._model.rvs_to_transforms[variable]) is not None:
            tensor = transform.backward(tensor, *variable.owner.inputs)
        return {variable.name: values.copy(data=tensor.eval(mode="FAST_COMPILE"))}

    @cached_property
    def common(self) -> CommonPrior | None:
        """Its compiled form, if it is of a common family and has PyMC's usual coordinate."""
        if self.described is None:
            return None
        prior = CommonPrior.of(**self.described, link=link_of(self._parameter))
        levels = [common_priors.evaluate(np.array(prior), x)[0] for x in self._coordinates]
        return prior if np.allclose(levels, self._levels) else None

    @cached_property
    def evaluate(self) -> Callable[[float], Array]:
        """Map a coordinate to the link scale and to the log-density, then give both slopes."""
        (value,) = self._model.replace_rvs_by_values([self._value])
        outputs = [link_of(self._parameter).forward(value, pt), self._model.logp()]
        point = pt.dvector()
        outputs = graph_replace(outputs, {self._model.value_vars[0]: point[0]}, strict=False)
        slopes = [pytensor.grad(y, point, disconnected_inputs="ignore")[0] for y in outputs]
        function = compile_function([point], pt.stack([*outputs, *slopes]), mode="NUMBA")
        # Chains run on threads, which the bare Numba function allows and its wrapper does not.
        routine, shared = function.vm.jit_fn, [v.get_value() for v in function.get_shared()]
        return lambda coordinate: routine(np.array([coordinate]), *shared)[0]

    @cached_property
    def described(self) -> dict[str, Any] | None:
        """Its family and parameters as plain values, if they give the very same density again."""
        node = self._value.owner
        family = next(
            (f for f, (op, _) in _FAMILIES.items() if op == getattr(node.op, "name", None)), None
        )
        if family is None or self._value not in self._model.free_RVs:
            return None
        names, inputs = _FAMILIES[family][1], node.op.dist_params(node)
        values = [float(x.eval(mode="FAST_COMPILE")) for x in inputs[-len(names) :]]
        spec = {"family": family, "parameters": dict(zip(names, values, strict=True))}
        points = link_of(self._parameter).inverse(self._levels[::100])
        ours, again = (
            pm.logp(x, points).eval(mode="FAST_COMPILE") for x in (self._value, rebuilt(spec))
        )
        return spec if np.allclose(ours, again) else None

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled code does not pickle.
        return own_prior, (self.distribution, self._parameter)

    def __str__(self) -> str:
        if hasattr(self.distribution, "create_variable"):
            return str(self.distribution)
        # An error about the prior is worded before it has been sampled.
        if hasattr(self, "_levels") and self.described:
            values = (f"{name}={value:.4g}" for name, value in self.described["parameters"].items())
            return f"{self.described['family']}({', '.join(values)})"
        return str_for_dist(self.distribution).split("~")[-1].strip()

    def _sample(self) -> tuple[Array, Array]:
        """Return sorted draws on the link scale, with their coordinates."""
        (variable,) = self._model.free_RVs
        transform = self._model.rvs_to_transforms[variable]
        free = (
            variable if transform is None else transform.forward(variable, *variable.owner.inputs)
        )
        values, free = pm.draw([self._value, free], _DRAWS, random_seed=0, mode="FAST_COMPILE")
        try:
            checked(self._parameter, values)
        except ValueError as error:
            raise ValueError(f"The prior {self} reaches out of range: {error}") from error
        order = np.argsort(values)[2:-2]
        return link_of(self._parameter).forward(values[order]), free[order]
