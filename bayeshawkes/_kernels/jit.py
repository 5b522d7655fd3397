"""Compile a numerical routine around one kernel's formulas, and cache it on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numba
from numba.extending import register_jitable

from bayeshawkes._kernels.base import Kernel

#: Lets loops vectorise, but keeps infinities and NaN meaningful.
FAST: dict[str, Any] = {
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    "error_model": "numpy",
}

#: Modules whose compiled functions the templates of other modules call.
_SHARED = ("bayeshawkes._kernels.vector", "bayeshawkes._spectral.likelihood")


class Formulas(NamedTuple):
    """A kernel's static methods, callable from compiled code."""

    density: Callable[..., float]
    draw: Callable[..., float]
    transform: Callable[..., complex]


Template = Callable[[Formulas], Callable[..., Any]]


@cache
def compiled(template: Template, kernel: type[Kernel]) -> Any:
    """Return the Numba function that ``template`` builds from the formulas of ``kernel``."""
    function = template(_formulas(kernel))
    key = source_key(template, kernel)
    # Numba names cache files and linker symbols after the function, and checks only the file
    # that defines it. The key keeps kernels apart, and retires the cache when a formula changes.
    function.__qualname__ = f"{function.__name__}_{kernel.__name__}_{key}"
    return numba.njit(function, cache=key is not None, nogil=True, **FAST)


@cache
def source_key(template: Template, kernel: type[Kernel]) -> str | None:
    """Hash the source behind a compiled routine.

    A user's kernel gets ``None``, and no disk cache: it may call code that no hash here covers.
    """
    if not kernel.__module__.startswith("bayeshawkes."):
        return None
    modules = (__name__, *_SHARED, template.__module__, kernel.__module__)
    source = "".join(inspect.getsource(import_module(name)) for name in modules)
    return hashlib.sha256(f"{template.__name__}{kernel.__name__}{source}".encode()).hexdigest()[:16]


@cache
def _formulas(kernel: type[Kernel]) -> Formulas:
    formulas = Formulas(*(_jitable(getattr(kernel, name)) for name in Formulas._fields))
    if len(inspect.signature(kernel.transform).parameters) == 2:
        return formulas._replace(transform=_jitable(_with_differences(formulas.transform)))
    return formulas


def _with_differences(plain: Callable[..., complex]) -> Callable[..., complex]:
    def transform(omega: float, theta: Any, gradient: Any) -> complex:
        moved = theta.copy()
        for i in range(len(theta)):
            step = 1e-6 * abs(theta[i])
            moved[i] = theta[i] + step
            above = plain(omega, moved)
            moved[i] = theta[i] - step
            gradient[i] = (above - plain(omega, moved)) / (2 * step) if step else 0
            moved[i] = theta[i]
        return complex(plain(omega, theta))

    return transform


@cache
def _jitable(function: Callable[..., Any]) -> Callable[..., Any]:
    return register_jitable(forceinline=True, **FAST)(function)
