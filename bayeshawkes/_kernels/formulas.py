"""Compile a numerical routine around one kernel's formulas, and cache it on disk."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numba
from numba.extending import register_jitable

from bayeshawkes._kernels import differences
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.planes import add_slopes, transform_planes
from bayeshawkes._numerics.jit import FAST, cached, source_key


class Formulas(NamedTuple):
    """A kernel's static methods, callable from compiled code."""

    density: Callable[..., float]
    draw: Callable[..., float]
    transform: Callable[..., complex]

    # The exact likelihood needs ``exponentials``, or else ``summed`` and ``cumulative``. In the
    # arrays that they fill, index 0 holds a value, and index 1 + p its derivative in ``theta[p]``.

    #: ``(theta, longest lag, weights, rates)``: fills (slope, term) arrays; returns how many terms.
    exponentials: Any = None
    #: ``(time, parents, theta, out)``: the density, summed over the parents.
    summed: Any = None
    #: ``(lag, theta, out)``: the mass and the first moment up to the lag, as two rows.
    cumulative: Any = None

    # A kernel that is a weighted sum of fixed features (see ``features.py``) gives these two.

    #: ``(theta, grid, weights)``: fills the weight of each feature.
    mixture: Any = None
    #: ``(theta, grid, by_weights, out)``: turns slopes in those weights into slopes in ``theta``.
    mixture_slopes: Any = None

    # The Whittle likelihood takes the transforms of all its rows in one step, and later their
    # slopes in another. A kernel may replace both of those in ``planes.py``.

    planes: Any = transform_planes
    plane_slopes: Any = add_slopes


#: A function of arrays that Numba compiles.
Routine = Callable[..., Any]

#: Builds a routine from a kernel's formulas, or from ``None`` if it needs no kernel.
Template = Callable[..., Routine]


@cache
def compiled(template: Template, kernel: type[Kernel] | None) -> Routine:
    """Return the Numba function that ``template`` builds from the formulas of ``kernel``."""
    function = template(kernel and _formulas(kernel))
    function.__name__ += f"_{getattr(kernel, '__name__', '')}"
    function.__qualname__ = function.__name__
    return cached(partial(numba.njit, nogil=True, **FAST), function, routine_key(template, kernel))


def routine_key(template: Template, kernel: type[Kernel] | None) -> str | None:
    """Hash the source behind a compiled routine. A user's kernel gets ``None``, and no cache."""
    kernel = kernel or Kernel
    label = f"{template.__name__} {kernel.__name__}"
    return source_key(__name__, template.__module__, kernel.__module__, label=label)


@cache
def _formulas(kernel: type[Kernel]) -> Formulas:
    density, draw, transform = map(_jitable, (kernel.density, kernel.draw, kernel.transform))
    if len(inspect.signature(kernel.transform).parameters) == 2:
        transform = _jitable(differences.for_transform(transform))
    if hasattr(kernel, "cumulative"):
        summed = _jitable(differences.for_density(density))
        cumulative = _jitable(differences.for_cumulative(_jitable(kernel.cumulative)))
        return Formulas(density, draw, transform, None, summed, cumulative)
    own = {name: exact_formula(kernel, name) for name in Formulas._fields[3:]}
    return Formulas(density, draw, transform, **{n: _jitable(f) for n, f in own.items() if f})


def exact_formula(kernel: type[Kernel], name: str) -> Any:
    """Return one of a built-in kernel's formulas, unless a subclass has replaced its density."""
    owner = next(base for base in kernel.__mro__ if "density" in vars(base))
    return getattr(owner, f"_{name}") if f"_{name}" in vars(owner) else None


@cache
def _jitable(function: Callable[..., Any]) -> Callable[..., Any]:
    return register_jitable(**FAST)(function)
