"""What a parameter is: its range, its link and its relation to the unit of time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeshawkes._checks import one_of
from bayeshawkes._kernels.links import Link, Log, Logit
from bayeshawkes._typing import Array


class Kind(NamedTuple):
    """The properties that parameters of one kind share."""

    link: Link
    time_power: int
    allows: Callable[[Any], Any]
    requirement: str
    #: Whether it shifts the kernel, and so puts ripples into the spectrum.
    shifts: bool = False


KINDS = {
    "intensity": Kind(Log(), -1, lambda x: x >= 0, "zero or positive"),
    "fraction": Kind(
        Logit(), 0, lambda x: (x >= 0) & (x < 1), "at least 0, and below 1 or the process explodes"
    ),
    "rate": Kind(Log(), -1, lambda x: x > 0, "positive"),
    "duration": Kind(Log(), 1, lambda x: x > 0, "positive"),
    "delay": Kind(Log(), 1, lambda x: x >= 0, "zero or positive", shifts=True),
    "shape": Kind(Log(), 0, lambda x: x > 0, "positive"),
    "weight": Kind(Log(), 0, lambda x: x >= 0, "zero or positive"),
}


@dataclass(frozen=True)
class Parameter:
    """A named parameter of a kernel.

    Parameters
    ----------
    name : str
        The keyword that sets it, and the name of its posterior variable.
    kind : {"rate", "duration", "delay", "shape"}
        Decides its range and its default prior.
    """

    name: str
    kind: str

    def __post_init__(self) -> None:
        one_of("kind", self.kind, tuple(KINDS))

    @property
    def _kind(self) -> Kind:
        return KINDS[self.kind]


BASELINE = Parameter("baseline", "intensity")
BRANCHING = Parameter("branching", "fraction")


def checked(parameter: Parameter, value: Any) -> Array:
    """Return ``value`` as floats, if they all lie in the parameter's range."""
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"{parameter.name} must be a number or a curve, got {value!r}.")
    bad = numbers[~(np.isfinite(numbers) & parameter._kind.allows(numbers))]
    if bad.size:
        raise ValueError(f"{parameter.name} must be {parameter._kind.requirement}; got {bad[0]:g}.")
    return numbers.astype(float)


def evaluate(parameter: Parameter, value: Any, time: Array) -> Array:
    """Evaluate a number or a vectorised function at each time, as a column."""
    numbers = checked(parameter, value(time) if callable(value) else value)
    if numbers.shape not in ((), time.shape if callable(value) else ()):
        raise ValueError(
            f"{parameter.name} must be a number, or a function that returns one value for each "
            f"time; got shape {numbers.shape}."
        )
    return np.broadcast_to(numbers, time.shape)[:, None]
