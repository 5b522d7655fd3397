"""A compiled model: NUTS by nutpie, and the posterior mode from the same compiled code."""

import dataclasses
import threading
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import xarray as xr
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import graph_inputs
from scipy.optimize import minimize

from bayeshawkes._checks import warn
from bayeshawkes._compat import adaptation_option, groups_of
from bayeshawkes._model.start import Guess
from bayeshawkes._typing import Array

_ENGINES: dict[Hashable, "Engine"] = {}

#: Guards compilation, and the shared values that an engine's PyTensor functions read.
_LOCK = threading.RLock()


def engine_for(model: pm.Model, traced: Sequence[str], key: Hashable | None) -> "Engine":
    """Compile ``model``, or reuse the engine of an earlier model with the same ``key``."""
    with _LOCK:
        if key is None:
            return Engine(model, traced)
        if key not in _ENGINES:
            _ENGINES[key] = Engine(model, traced)
        return _ENGINES[key]


class Engine:
    """Runs any model that has the structure of the one it was compiled from."""

    def __init__(self, model: pm.Model, traced: Sequence[str]) -> None:
        # nutpie names its own mode for the hot code; this spares its one-off helpers a compiler.
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            self._compiled = nutpie.compile_pymc_model(model, var_names=traced)
            self._unconstrain = {rv.name: _forward_transform(model, rv) for rv in model.free_RVs}
        functions = (self._compiled.logp_func, self._compiled.expand_func)
        self._shared = {v.name: v for function in functions for v in function.get_shared()}
        self._dims = {name: model.named_vars_to_dims.get(name, ()) for name in traced}
        self._layout = {name: place for name, *place in zip(*self._compiled.shape_info, strict=True)}
        self._slices = {rv.name: self._layout[model.rvs_to_values[rv].name][0] for rv in model.free_RVs}

    def sample(
        self, model: pm.Model, guesses: Mapping[str, Guess], seed: int, **options: Any
    ) -> dict[str, xr.Dataset]:
        """Run NUTS from points scattered around ``guesses``, and return the result's groups."""
        centre, scatter = self._start(guesses)

        def initial_point(seed: int) -> Array:
            return centre + scatter * np.random.default_rng(seed).uniform(-1, 1, len(centre))

        compiled = self._compiled.with_data(**self._data(model))
        compiled = dataclasses.replace(compiled, initial_point_func=initial_point)
        options |= adaptation_option(options.pop("adaptation"))
        groups = groups_of(nutpie.sample(compiled, seed=seed, **options))
        groups["posterior"] = groups["posterior"][list(self._dims)]
        return {name: group for name, group in groups.items() if group.data_vars}

    def mode(self, model: pm.Model, guesses: Mapping[str, Guess]) -> xr.Dataset:
        """Return the traced variables where the density of the unconstrained ones is highest."""
        centre, scatter = self._start(guesses)

        def objective(x: Array) -> tuple[float, Array]:
            value, gradient = self._compiled.logp_func(centre + scatter * x)
            return (-value, -gradient * scatter) if np.isfinite(value) else (np.inf, 0 * x)

        with _LOCK:
            for name, value in self._data(model).items():
                self._shared[name].set_value(value)
            result = minimize(objective, 0 * centre, jac=True, method="L-BFGS-B", tol=1e-12)
            (flat,) = self._compiled.expand_func(centre + scatter * result.x)
        if not np.isfinite(result.fun) or np.abs(result.jac).max() > 0.1:
            warn("The search for the posterior mode did not converge; use fit() instead.")
        return xr.Dataset(
            {
                name: (dims, flat[self._layout[name][0]].reshape(self._layout[name][1]))
                for name, dims in self._dims.items()
            }
        )

    def _start(self, guesses: Mapping[str, Guess]) -> tuple[Array, Array]:
        centre, scatter = np.zeros(self._compiled.n_dim), np.ones(self._compiled.n_dim)
        for name in guesses.keys() & self._slices.keys():
            centre[self._slices[name]] = np.ravel(self._unconstrain[name](guesses[name].value))
            scatter[self._slices[name]] = guesses[name].scatter
        return np.nan_to_num(centre, posinf=0, neginf=0), scatter

    def _data(self, model: pm.Model) -> dict[str, Array]:
        observed = [model.rvs_to_values[rv] for rv in model.observed_RVs]
        return {
            v.name: v.get_value()
            for v in graph_inputs([*model.named_vars.values(), *observed])
            if isinstance(v, SharedVariable) and v.name is not None and v.name in self._shared
        }


def _forward_transform(model: pm.Model, rv: Any) -> Any:
    transform, value = model.rvs_to_transforms[rv], rv.type()
    if transform is None:
        return np.asarray
    return pytensor.function([value], transform.forward(value, *rv.owner.inputs))
