"""Compile a numerical routine around one kernel's formulas, and cache it on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

import numba
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from bayeshawkes._kernels import differences
from bayeshawkes._kernels.base import Kernel


class _Isolated(Compiler):
    """Keeps our copies of Numba's helpers, such as complex multiplication, apart from others'.

    Numba compiles each helper once a process, with the floating-point flags of its first caller.
    Shared, they would make our rounding depend on whatever else the process had compiled.
    """

    _helpers: ClassVar[dict[Any, Any]] = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state.targetctx.cached_internal_func = self._helpers


#: Lets loops vectorise, but keeps infinities and NaN meaningful. Without forced inlining, a call
#: binds to whichever optimised copy of a function was loaded first, and the last bit of its result,
#: and so a seeded chain, would depend on the state of the disk cache.
FAST: dict[str, Any] = {
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    "error_model": "numpy",
    "forceinline": True,
    "pipeline_class": _Isolated,
}

#: Modules whose compiled functions the templates of other modules call.
_SHARED = ("bayeshawkes._kernels.vector", "bayeshawkes._spectral.likelihood")


class Formulas(NamedTuple):
    """A kernel's static methods, callable from compiled code."""

    density: Callable[..., float]
    draw: Callable[..., float]
    transform: Callable[..., complex]

    # The exact likelihood needs the first of these, or else the other two. In what they fill, index
    # 0 holds a value, and index 1 + p its slope in ``theta[p]``.

    #: ``(theta, longest lag, weights, rates)``: fills (slope, term) arrays; returns how many terms.
    exponentials: Any = None
    #: ``(time, parents, theta, out)``: the density, summed over the parents.
    summed: Any = None
    #: ``(lag, theta, out)``: the mass and the first moment up to the lag, as two rows.
    cumulative: Any = None


#: Builds a routine from a kernel's formulas, or from ``None`` if it needs no kernel.
Template = Callable[[Any], Callable[..., Any]]


@cache
def compiled(template: Template, kernel: type[Kernel] | None) -> Any:
    """Return the Numba function that ``template`` builds from the formulas of ``kernel``."""
    function = template(kernel and _formulas(kernel))
    key = source_key(template, kernel)
    # Numba names cache files and linker symbols after the function, and checks only the file
    # that defines it. The key keeps kernels apart, and retires the cache when a formula changes.
    function.__qualname__ = f"{function.__name__}_{getattr(kernel, '__name__', '')}_{key}"
    return numba.njit(function, cache=key is not None, nogil=True, **FAST)


@cache
def source_key(template: Template, kernel: type[Kernel] | None) -> str | None:
    """Hash the source behind a compiled routine.

    A user's kernel gets ``None``, and no disk cache: it may call code that no hash here covers.
    """
    kernel = kernel or Kernel
    if not kernel.__module__.startswith("bayeshawkes."):
        return None
    modules = (__name__, *_SHARED, template.__module__, kernel.__module__)
    source = "".join(inspect.getsource(import_module(name)) for name in modules)
    return hashlib.sha256(f"{template.__name__}{kernel.__name__}{source}".encode()).hexdigest()[:16]


@cache
def _formulas(kernel: type[Kernel]) -> Formulas:
    density, draw, transform = map(_jitable, (kernel.density, kernel.draw, kernel.transform))
    if len(inspect.signature(kernel.transform).parameters) == 2:
        transform = _jitable(differences.for_transform(transform))
    if hasattr(kernel, "cumulative"):
        summed = _jitable(differences.for_density(density))
        cumulative = _jitable(differences.for_cumulative(_jitable(kernel.cumulative)))
        return Formulas(density, draw, transform, None, summed, cumulative)
    own = (exact_formula(kernel, name) for name in Formulas._fields[3:])
    return Formulas(density, draw, transform, *(f and _jitable(f) for f in own))


def exact_formula(kernel: type[Kernel], name: str) -> Any:
    """Return one of a built-in kernel's formulas, unless a subclass has replaced its density."""
    owner = next(base for base in kernel.__mro__ if "density" in vars(base))
    return getattr(owner, f"_{name}") if f"_{name}" in vars(owner) else None


@cache
def _jitable(function: Callable[..., Any]) -> Callable[..., Any]:
    return register_jitable(**FAST)(function)
