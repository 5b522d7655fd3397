"""Argument checks, worded alike across the library."""

import math
from numbers import Integral, Real
from typing import Any


class UnsupportedError(ValueError, TypeError):
    """This kind of model or record cannot do what was asked. The message names what to use instead.

    It can be caught as a ``ValueError`` or as a ``TypeError``.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Events([0.1, 0.5, 0.6, 1.2, 1.3, 1.9], (0, 2), channel=list("ababab"))
    >>> try:
    ...     bh.NetworkModel(events, support=0.2).find_map()
    ... except bh.UnsupportedError as refusal:
    ...     print(str(refusal).split(". ")[0])
    find_map does not apply to a NetworkModel
    """


def is_number(value: Any) -> bool:
    """Tell whether ``value`` is a real number, and not a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool)


def positive_number(name: str, value: Any) -> float:
    """Return ``value`` as a float, if it is finite and above zero."""
    if not is_number(value):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {value}.")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return ``value`` as an int, if it lies from ``low`` to ``high``."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if not low <= int(value) <= high:
        allowed = f"at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise ValueError(f"{name} must be {allowed}, got {value}.")
    return int(value)


def probability(name: str, value: Any) -> float:
    """Return ``value`` as a float, if it lies strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.9; got {value!r}.")
    return float(value)


def one_of(name: str, value: Any, options: tuple[str, ...]) -> str:
    """Return ``value``, if it is among ``options``."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return value
