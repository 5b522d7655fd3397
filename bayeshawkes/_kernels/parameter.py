"""What a parameter is: its range and its link."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayeshawkes._checks import one_of
from bayeshawkes._kernels.links import Identity, Link, Log, Logit
from bayeshawkes._typing import Array

#: What a kernel takes for a parameter: a number; in a ``Model``, also a curve, a duration, or
#: ``None`` to estimate it; in a ``Process``, a function of time; in a user's PyMC model, a tensor.
#: A vector takes one of these, or a sequence. No union can be written, as curves are in a higher
#: layer.
ParameterValue: TypeAlias = Any


class Kind(NamedTuple):
    """The properties that parameters of one kind share."""

    link: Link
    #: Tells which values lie in its range, which ``requirement`` puts into words for an error.
    allows: Callable[[Any], Any]
    requirement: str
    #: Whether it shifts the kernel, and so puts ripples into the spectrum.
    shifts: bool = False
    #: The level of its curves, if that is held since another parameter could not be told from it.
    level: float | None = None


#: Kinds with the same range differ in their default priors, which ``Scales.level`` gives.
KINDS = {
    "intensity": Kind(Log(), lambda x: x >= 0, "zero or positive"),
    "fraction": Kind(
        Logit(), lambda x: (x >= 0) & (x < 1), "at least 0, and below 1 or the process explodes"
    ),
    "fertility": Kind(Log(), lambda x: x >= 0, "zero or positive"),
    "reproduction": Kind(Log(), lambda x: x >= 0, "zero or positive"),
    "factor": Kind(Log(), lambda x: x > 0, "positive", level=1.0),
    "drift": Kind(Identity(), lambda x: abs(x) < np.inf, "finite", level=0.0),
    "dispersion": Kind(Log(), lambda x: x > 0, "positive"),
    "slope": Kind(Identity(), lambda x: abs(x) < np.inf, "finite"),
    "rate": Kind(Log(), lambda x: x > 0, "positive"),
    "duration": Kind(Log(), lambda x: x > 0, "positive"),
    "delay": Kind(Log(), lambda x: x >= 0, "zero or positive", shifts=True),
    "onset": Kind(Log(), lambda x: x > 0, "positive", shifts=True),
    "offset": Kind(Log(), lambda x: abs(x) < np.inf, "finite", shifts=True),
    "tail": Kind(Log(), lambda x: x > 0, "positive"),
    "shape": Kind(Log(), lambda x: x > 0, "positive"),
    "stretch": Kind(Log(), lambda x: x > 0, "positive"),
    "weight": Kind(Log(), lambda x: x >= 0, "zero or positive"),
}

#: The kinds that are lengths of time.
TIMES = ("duration", "delay", "onset", "offset")


@dataclass(frozen=True)
class Parameter:
    """A named parameter of a kernel.

    Parameters
    ----------
    name : str
        The keyword that sets it, and the name of its posterior variable.
    kind : {"rate", "duration", "delay", "onset", "offset", "shape", "tail", "stretch", "weight"}
        Decides its range and its default prior.
    size : int, optional
        Makes it a vector, which takes that many entries of ``theta``.

    Examples
    --------
    >>> Parameter("weights", "weight", size=3)
    Parameter(name='weights', kind='weight', size=3)
    """

    name: str
    kind: str
    size: int | None = None

    def __post_init__(self) -> None:
        one_of("kind", self.kind, tuple(KINDS))


@dataclass(frozen=True)
class Component(Parameter):
    """One entry of a vector."""

    #: Its index in the vector, and the vector's size.
    place: tuple[int, int] = (0, 1)


BASELINE = Parameter("baseline", "intensity")
BRANCHING = Parameter("branching", "fraction")
#: Branching that may pass 1.
FREE_BRANCHING = Parameter("branching", "fertility")
#: The same under the renewal likelihood, where its prior has real mass near zero.
REPRODUCTION = Parameter("branching", "reproduction")
#: The factor from the expected number of events to the expected count that is reported.
REPORTING = Parameter("reporting", "factor")
#: The negative binomial size: a count's variance is ``mean + mean² / dispersion``.
DISPERSION = Parameter("dispersion", "dispersion")
#: The rate of events before the record starts.
INITIAL = Parameter("initial_rate", "intensity")
#: How fast that rate was growing, which matters where events are recorded after a delay.
INITIAL_GROWTH = Parameter("initial_growth", "slope")
#: The factor by which the share of a bin that is reported so far differs from the expected share.
PROMPTNESS = Parameter("promptness", "factor")
#: An event's children are in proportion to ``exp(productivity · mark)``.
PRODUCTIVITY = Parameter("productivity", "slope")
#: Replaces productivity if the lag depends on the mark (see ``marks.py``). Productivity is then
#: derived from it.
EXPONENT = Parameter("exponent", "slope")


def kind_of(parameter: Parameter) -> Kind:
    """Return the properties of a parameter's kind."""
    return KINDS[parameter.kind]


def link_of(parameter: Parameter) -> Link:
    """Return the link from a parameter's range to the real line."""
    return kind_of(parameter).link


def split(parameter: Parameter, value: ParameterValue) -> dict[Parameter, Any]:
    """Return each scalar entry of a parameter with its value. One value serves a whole vector."""
    name, size = parameter.name, parameter.size
    if not size:
        return {parameter: value}
    if getattr(value, "ndim", 0):
        shape = value.type.shape if hasattr(value, "type") else value.shape
        whole = shape[-1] in (size, None)
        values = [value[..., i][()] for i in range(size)] if whole else []
    else:
        values = list(value) if isinstance(value, Sequence) else [value] * size
    if len(values) != size:
        raise ValueError(f"{name} must hold {size} values, got {value!r}.")
    return {
        Component(f"{name}_{i}", parameter.kind, None, (i, size)): v for i, v in enumerate(values)
    }


def checked(parameter: Parameter, value: ParameterValue) -> Array:
    """Return ``value`` as floats, if they all lie in the parameter's range."""
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"{parameter.name} must be a number or a curve, got {value!r}.")
    bad = numbers[~(np.isfinite(numbers) & kind_of(parameter).allows(numbers))]
    if bad.size:
        raise ValueError(
            f"{parameter.name} must be {kind_of(parameter).requirement}; got {bad[0]:g}."
        )
    return numbers.astype(float)


def evaluate(parameter: Parameter, value: ParameterValue, time: Array) -> Array:
    """Evaluate a number or a vectorised function at each time, as a column."""
    numbers = checked(parameter, value(time) if callable(value) else value)
    if numbers.shape not in ((), time.shape if callable(value) else ()):
        raise ValueError(
            f"{parameter.name} must be a number, or a function that returns one value for each "
            f"time; got shape {numbers.shape}."
        )
    return np.broadcast_to(numbers, time.shape)[:, None]
