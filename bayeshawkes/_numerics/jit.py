"""Compilation by Numba, with a disk cache that is renewed when any source behind it changes."""

import hashlib
import re
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher

from bayeshawkes._numerics import ahead, progress
from bayeshawkes._numerics.interrupts import make_compilation_interruptible

make_compilation_interruptible()

Function = TypeVar("Function", bound=Callable[..., Any])

#: The folder that holds the package, from which a module's name gives its path.
_ROOT = Path(__file__).parents[2]
#: Finds a module's imports from this package, without the cost of parsing it.
_IMPORT = re.compile(rb"^from (bayeshawkes[\w.]*) import ([\w, ]+|\([^)]*\))", re.MULTILINE)

_COMPILING = "Compiling (first run only)"


class _Isolated(Compiler):
    """Keeps our copies of Numba's helpers, such as complex multiplication, apart from others'.

    Numba compiles each helper once a process, with the floating-point flags of its first caller.
    Shared, they would make our rounding depend on whatever else the process had compiled.
    """

    _helpers: ClassVar[dict[Any, Any]] = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state.targetctx.cached_internal_func = self._helpers


class _Cache(FunctionCache):
    """Tells a function's entries apart by their types alone, as its name covers its source.

    Numba would add a hash of any closure, and the pickle of a compiled function in one differs from
    process to process.
    """

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with progress.doing(_COMPILING):
            ahead.wait_for(self._py_func.__module__)
        return super().load_overload(sig, target_context)

    def is_empty(self) -> bool:
        return not self._cache_file._load_index()


class _Announcer(event.Listener):
    """Says that Numba is compiling, during a task of ours."""

    _open: ClassVar[dict[int, list[ExitStack]]] = {}

    def on_start(self, _event: event.Event) -> None:
        self._open.setdefault(threading.get_ident(), []).append(stack := ExitStack())
        if progress.is_waiting():
            stack.enter_context(progress.doing(_COMPILING))

    def on_end(self, _event: event.Event) -> None:
        self._open[threading.get_ident()].pop().close()


event.register("numba:compile", _Announcer())

#: Lets loops vectorise, but keeps infinities and NaN meaningful. Without forced inlining, a call
#: binds to whichever optimised copy of a function was loaded first, and the last bit of its result,
#: and so a seeded chain, would depend on the state of the disk cache.
FAST: dict[str, Any] = {
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    "error_model": "numpy",
    "forceinline": True,
    "pipeline_class": _Isolated,
    # This wrapper serves only to pass a function as a value, and takes a twentieth of the time.
    "no_cfunc_wrapper": True,
}


def njit(**options: Any) -> Callable[[Function], Function]:
    """Compile a function of this package, as ``numba.njit`` does, and cache it."""

    def decorate(function: Function) -> Function:
        key = source_key(function.__module__)
        return cast(Function, cached(partial(numba.njit, **options), function, key))

    return decorate


def cached(compiler: Callable[..., Any], function: Callable[..., Any], key: str | None) -> Any:
    """Apply one of Numba's decorators, with a disk cache under ``key`` if there can be one.

    Numba checks only the file that defines a function, though the code that it caches holds every
    helper too. But it names cache files and linker symbols after the function, so the key goes
    into that name.
    """
    if key is not None:
        function.__qualname__ = f"{function.__name__}_{key}"
        try:
            result = compiler(cache=True)(function)
            if isinstance(result, Dispatcher):
                result._cache = _Cache(function)  # type: ignore[attr-defined]
            return result
        except RuntimeError as error:
            # Numba found no folder that it may write to.
            if "no locator" not in str(error):
                raise
    return compiler(cache=False)(function)


def is_unprepared(function: Any) -> bool:
    """Tell whether a function has a disk cache with nothing in it yet."""
    own = getattr(function, "_cache", None)
    return isinstance(own, _Cache) and not function.overloads and own.is_empty()


@cache
def source_key(*modules: str, label: str = "") -> str | None:
    """Hash a label, some modules, and all of this package that they import, however indirectly.

    Code from outside the package gets ``None``, and so no cache: the hash cannot cover its imports.
    """
    if not all(is_ours(module) and _source(module) for module in modules):
        return None
    digest = hashlib.sha256(label.encode())
    for module in sorted(set().union(*map(_dependencies, modules))):
        digest.update(_source(module))
    return digest.hexdigest()[:16]


def is_ours(module: str) -> bool:
    """Tell whether a module belongs to this package."""
    return module.startswith("bayeshawkes.")


@cache
def _dependencies(module: str) -> frozenset[str]:
    """Return a module and all that it imports. The import linter rules out circular imports."""
    found = {module}
    for home, names in _IMPORT.findall(_source(module)):
        inside = [f"{home.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
        for imported in filter(_source, [home.decode(), *inside]):
            found |= _dependencies(imported)
    return frozenset(found)


@cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""
