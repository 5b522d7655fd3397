"""Any likelihood as an observed variable, with its log-density and its draws."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.abstract import _logprob
from pytensor.link.numba.dispatch.basic import numba_njit
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from bayeshawkes._compat import random_variable
from bayeshawkes._inference.likelihood import Draw, Likelihood
from bayeshawkes._kernels.formulas import Template
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._pymc.likelihood import LikelihoodOp
from bayeshawkes._pymc.op import NO_JAX
from bayeshawkes._pymc.tensors import in_range
from bayeshawkes._typing import Array, Tensor

#: Ends the inputs in the signature of an Op that carries a vector, which its density ignores.
_CARRIED = ",(carried)"


def observe(
    name: str,
    likelihood: Likelihood,
    values: Tensor,
    parameters: Sequence[Parameter] = (),
    kept: tuple[object, Tensor] | None = None,
) -> Tensor:
    """Register a likelihood, whose values have a column for each of any ``parameters``.

    Data enter as shared values, and so stay out of compiled code. What is ``kept`` is an object for
    the Op to remember, and a vector that becomes a last input. The density ignores that vector, but
    as an input it follows the model through ``pm.do`` and the like.
    """
    arrays = (*likelihood.arguments, likelihood.block)
    model = pm.modelcontext(None)
    shared = [pytensor.shared(x, name=model.name_for(f"{name}_{i}")) for i, x in enumerate(arrays)]
    # A nested model prefixes the names of variables, but not those of dimensions.
    dims = tuple(map(model.name_for, replace(likelihood, name=name).dims))
    for dim, length in zip(dims, arrays[0].shape, strict=True):
        model.add_coord(dim, np.arange(length))
    # The first array is the observed matrix. As a parameter it lends the variable its shape.
    core = [",".join(f"d{i}_{axis}" for axis in range(x.ndim)) for i, x in enumerate(arrays)]
    node, *carried = kept or (None,)
    signature = f"(r,p),({'),('.join(core)}){_CARRIED * len(carried)}->({core[0]})"
    op = BlocksRV(
        likelihood.template,
        likelihood.kernel,
        likelihood.draw,
        tuple(parameters),
        signature=signature,
    )
    op.node = node
    observed = pytensor.shared(arrays[0], name=model.name_for(f"{name}_observed"))
    return model.register_rv(
        random_variable(op, values, *shared, *carried), name, observed=observed, dims=dims
    )


class BlocksRV(RandomVariable):
    """The matrix of every block's statistics."""

    __props__ = (*RandomVariable.__props__, "template", "kernel", "draw", "parameters")
    name = "hawkes"
    dtype = "float64"
    _print_name = ("Hawkes", "\\operatorname{Hawkes}")
    #: What ``Model.from_pymc`` needs. The carried vector serves that alone.
    node: Any = None

    def __init__(
        self,
        template: Template,
        kernel: type[Kernel] | None,
        draw: Draw | None,
        parameters: tuple[Parameter, ...],
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.template, self.kernel, self.draw, self.parameters = template, kernel, draw, parameters

    def rng_fn(self, rng: np.random.Generator, values: Array, *arrays: Any) -> Array:
        # After the likelihood's arguments comes the block of each row.
        return self.checked_draw()(rng, self.kernel, values, *arrays[: self.n_read - 2])

    @property
    def n_read(self) -> int:
        """The number of parameters that the density reads."""
        # PyTensor's rewrites build the Op again from its properties, and so without its node.
        return len(self.ndims_params) - (_CARRIED in self.signature)

    def checked_draw(self) -> Draw:
        """Return the function that draws, if there is one."""
        if self.draw is None:
            raise ValueError(
                "PyMC cannot draw from an exact likelihood, since the number of events is not "
                "fixed. Use Model.simulate, Model.predictive_check or Network.simulate; for "
                "parameters alone, name them in var_names."
            )
        return self.draw

    def __str__(self) -> str:
        return f"hawkes_rv{{{NO_JAX}}}"


@numba_core_rv_funcify.register(BlocksRV)
def _funcify(op: BlocksRV, node: Any) -> tuple[Callable[..., Array], None]:
    """Call back into Python. One draw is a whole matrix, so that costs nothing to warn of."""
    op.checked_draw()

    def in_python(rng: np.random.Generator, inputs: tuple[Array, ...]) -> Array:
        return op.rng_fn(rng, *inputs)

    @numba_njit
    def draw(rng: np.random.Generator, *inputs: Array) -> Array:
        with numba.objmode(matrix="float64[:, :]"):
            matrix = in_python(rng, inputs)
        return matrix

    return draw, None


@_logprob.register(BlocksRV)
def _logp(op: BlocksRV, observed: Any, rng: Any, size: Any, *inputs: Any, **_: Any) -> Tensor:
    values, _shape, *others = inputs[: op.n_read]
    terms, _gradient = LikelihoodOp(op.template, op.kernel)(values, observed[0], *others)
    return check_parameters(terms, in_range(values, op.parameters), msg="parameters in range")
