"""Validate the docstring of every public name with numpydoc, and refuse `Any` in its signature.

Arguments, if any, keep only the names defined in modules that contain one of them.
"""

import inspect
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from numpydoc.validate import validate

import bayeshawkes

#: Our style differs in these: the summary begins on the first line; "See Also" and an extended
#: summary are optional; and a summary may be a noun phrase that ends in "s".
_WAIVED = {"GL01", "ES01", "SA01", "SS05"}
#: These need an example, as do all classes and top-level functions.
_MAIN_VERBS = {"auto", "fit", "summary", "simulate", "predictive_check", "score", "forecast"}


def is_ours(value: Any) -> bool:
    return getattr(value, "__module__", "").startswith("bayeshawkes")


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield the path and the function of each public method and property."""
    for name in dir(kind):
        owner = next((base for base in kind.__mro__ if name in vars(base)), None)
        if owner is None or name.startswith("_") or not is_ours(owner):
            continue
        member = vars(owner)[name]
        if isinstance(member, property | cached_property) or inspect.isroutine(member):
            yield f"{owner.__module__}.{owner.__name__}.{name}", getattr(kind, name)


def returned_by(function: Any) -> list[type]:
    """Return our classes that a function names as its result."""
    if not inspect.isfunction(function := inspect.unwrap(getattr(function, "__func__", function))):
        return []
    names = re.findall(r"\w+", str(function.__annotations__.get("return")))
    kinds = map(function.__globals__.get, names)
    return [kind for kind in kinds if inspect.isclass(kind) and is_ours(kind)]


def public_objects() -> dict[str, Any]:
    """Return, by path, the public names, the classes that they return, and all their members."""
    found, waiting = {}, [getattr(bayeshawkes, name) for name in bayeshawkes.__all__]
    while waiting:
        value = waiting.pop()
        if (path := f"{value.__module__}.{value.__name__}") not in found:
            own = {path: value} | (dict(members(value)) if inspect.isclass(value) else {})
            found |= own
            waiting += [kind for member in own.values() for kind in returned_by(member)]
    return found


def faults(path: str, value: Any) -> Iterator[str]:
    name, waived = path.rpartition(".")[2], set(_WAIVED)
    exported = name in bayeshawkes.__all__ and value is getattr(bayeshawkes, name)
    result = inspect.isclass(value) and not exported
    if not (exported or result or name in _MAIN_VERBS):
        waived.add("EX01")
    if result:
        # Users never call its constructor.
        waived.add("PR01")
    if isinstance(value, property | cached_property):
        waived |= {"RT01", "PR01"}
    yield from (f"{code} {text}" for code, text in validate(path)["errors"] if code not in waived)
    function = value.__init__ if inspect.isclass(value) else value
    if inspect.isroutine(function) and not result:
        yield from (f"{name} is annotated with Any" for name in vague_arguments(function))


def vague_arguments(function: Any) -> list[str]:
    """Return the arguments whose annotation is spelled `Any`. Ones passed on by `**` may be."""
    # A dataclass's own `__init__` has no source.
    if not is_ours(function) or inspect.unwrap(function).__code__.co_filename == "<string>":
        return []
    signature = re.split(r"\)\s*->", inspect.getsource(function))[0]
    return re.findall(r"(?<![*\w])(\w+): Any\b", signature)


def main(filters: list[str]) -> int:
    objects = sorted(public_objects().items())
    kept = [(p, value) for p, value in objects if not filters or any(f in p for f in filters)]
    lines = [f"{path}: {fault}" for path, value in kept for fault in faults(path, value)]
    print("\n".join([*lines, f"{len(kept)} docstrings checked, {len(lines)} faults"]))
    return bool(lines)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
