"""One parameter of a model, bound to its curve and to the data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._curves.bases import Basis, ProfileBasis
from bayeshawkes._curves.curves import Constant, Curve, CurveLike, Departure
from bayeshawkes._curves.priors import Law, Scalar, scalar
from bayeshawkes._kernels.parameter import (
    DISPERSION,
    INITIAL,
    REPORTING,
    Component,
    Parameter,
    checked,
    link_of,
    split,
)
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The centre and spread of the log of a profile's amplitude: the sd of its second differences.
_ROUGHNESS = np.log(0.5), 0.5

#: The usual second difference of a tilt, as a share of a slope that matters.
_TILT = 0.03

#: The centre and spread of the logit of the share of children that ignore their parent's mark.
_FLOOR = -1.0, 1.5


class Part:
    """Knows a parameter's posterior variables, and how to turn them into its value at any time."""

    def __init__(
        self, parameter: Parameter, curve: CurveLike, bases: Sequence[Basis], scales: Scales
    ) -> None:
        self.parameter, self.name = parameter, parameter.name
        #: The entries of (baseline, branching, *theta) that it gives.
        self.columns = [parameter]
        curve = Constant() if curve is None else curve
        departures: dict[str, Departure] = {}
        if isinstance(curve, Curve):
            level, seen = curve._prior, Counter[str]()
            for departure in curve._departures:
                seen[label := departure._label] += 1
                suffix = "" if seen[label] == 1 else seen[label]
                departures[f"{self.name}_{label}{suffix}"] = departure
        elif is_number(curve):
            level = float(checked(parameter, curve))
        else:
            raise TypeError(
                f"In a Model, {self.name} must be a curve such as Constant() or Spline(), or a "
                f"number to hold it fixed; got {curve!r}."
            )
        if parameter == REPORTING and isinstance(curve, Curve):
            # Its level could not be told from the baseline's.
            level = 1.0
        self.functions = dict(zip(departures, bases, strict=True))
        #: The size on the link scale of a departure with amplitude 1.
        self.unit = scales.per_mark if self.marking else 1.0
        # An entry of a vector is reported with its siblings, so its own variable is a level.
        plain = not self.varies and not isinstance(parameter, Component)
        name = self.name if plain else f"{self.name}_level"
        self.level = scalar(replace(parameter, name=name), level, scales)
        self.amplitudes = {
            name: scalar(Parameter(f"{name}_amplitude", "weight"), departure._amplitude, scales)
            for name, departure in departures.items()
        }

    @property
    def fixed(self) -> bool:
        """Whether the value is given."""
        return self.level.law == Law.FIXED and not self.functions

    @property
    def varies(self) -> bool:
        """Whether the value depends on time."""
        return bool(self.functions)

    @property
    def marking(self) -> bool:
        """Whether it is a slope in the parent's mark. Those come last."""
        return self.parameter.kind == "slope"

    @property
    def observing(self) -> bool:
        """Whether it tells how counts were observed. Those come last."""
        return self.parameter in (REPORTING, DISPERSION, INITIAL)

    @property
    def variables(self) -> list[str]:
        """The names of the posterior variables that its value follows from."""
        return [self.level.name] * (self.level.law != Law.FIXED) + list(self.functions)

    @cached_property
    def detail(self) -> float:
        """A time over which none of its cycles and covariates changes much."""
        return min((basis.detail(0.02) for basis in self.functions.values()), default=np.inf)

    @property
    def form(self) -> str:
        """Its curve with defaults filled in, and no priors. Saved fits hold this text."""
        if self.fixed:
            return f"{self.level.value:.9g}"
        return " + ".join(basis.describe() for basis in self.functions.values()) or "Constant()"

    def bases(self, time: Array, width: Array | None = None) -> dict[str, Array]:
        """Return each departure's basis by name, averaged over any ``width`` around each time."""
        width = np.zeros(time.size) if width is None else width.ravel()
        return {
            name: self.unit * basis(time.ravel(), width) for name, basis in self.functions.items()
        }

    def shape(self, time: Array) -> tuple[int, ...]:
        """Return the rows and columns that its values take up, when read at (row, column) times."""
        return time.shape

    def at(self, draws: Mapping[str, Array], bases: Mapping[str, Array], time: Array) -> Array:
        """Return (draw, row, column) values, from the ``bases`` at (row, column) times."""
        value = self.evaluate(draws, bases)
        return value.reshape(len(value), *(self.shape(time) if value.shape[1] > 1 else (1, 1)))

    def evaluate(self, draws: Mapping[str, Array], bases: Mapping[str, Array]) -> Array:
        """Map (draw, entry) arrays to the value, in a shape that broadcasts to (draw, time)."""
        if self.fixed:
            return np.full((1, 1), self.level.value)
        level = self.level.value if self.level.law == Law.FIXED else draws[self.level.name]
        if not self.varies:
            return np.asarray(level)
        link = link_of(self.parameter)
        departure = sum(draws[name] @ basis.T for name, basis in bases.items())
        return link.inverse(link.forward(level) + departure)

    def __str__(self) -> str:
        if not self.varies:
            return f"{'' if self.fixed else 'Constant() '}{self.level}"
        amplitudes = "".join(f", amplitude {a}" for a in self.amplitudes.values())
        return f"{self.form}: level {self.level}{amplitudes}"


class Profile(Part):
    """Values at a row of lags, which on their link scale are smooth from one lag to the next."""

    def __init__(self, components: Sequence[Parameter], scales: Scales) -> None:
        name = components[0].name.rpartition("_")[0]
        parameter = Parameter(name, components[0].kind)
        super().__init__(parameter, float(link_of(parameter).inverse(0.0)), [], scales)
        self.columns, self.unit = list(components), 1.0
        self.functions = {f"{name}_profile": ProfileBasis(0, len(components))}
        amplitude = Parameter(f"{name}_profile_amplitude", "weight")
        self.amplitudes = {f"{name}_profile": Scalar(amplitude, Law.NORMAL, *_ROUGHNESS)}

    @property
    def varies(self) -> bool:
        return False

    def shape(self, time: Array) -> tuple[int, ...]:
        return 1, len(self.columns)

    def evaluate(self, draws: Mapping[str, Array], bases: Mapping[str, Array]) -> Array:
        ((name, basis),) = bases.items()
        level = draws[self.level.name] if self.level.law == Law.NORMAL else 0.0
        return link_of(self.parameter).inverse(level + draws[name] @ basis.T)

    def __str__(self) -> str:
        level = f"level {self.level}, " if self.level.law == Law.NORMAL else ""
        return f"{self.form}: {level}amplitude {next(iter(self.amplitudes.values()))}"


def bind(curves: Mapping[Parameter, CurveLike], data: Series) -> dict[str, list[Basis]]:
    """Return the bases of each parameter's curve."""
    return {
        p.name: [departure._bind(data, p) for departure in getattr(curve, "_departures", ())]
        for p, curve in curves.items()
    }


def matrix(
    parts: Sequence[Part],
    draws: Mapping[str, Array],
    bases: Sequence[Mapping[str, Array]],
    times: Sequence[Array],
) -> Array:
    """Return (draw, row, column) values of all parts, each from its bases at its own times."""
    size = len(next(iter(draws.values())))
    return np.concatenate(
        [
            np.broadcast_to(part.at(draws, own, time), (size, len(time), part.shape(time)[1]))
            for part, own, time in zip(parts, bases, times, strict=True)
        ],
        axis=2,
    )


def make_parts(
    curves: Mapping[Parameter, CurveLike],
    bases: Mapping[str, list[Basis]],
    scales: Scales,
    smooth: bool = False,
    tilted: bool = False,
) -> list[Part]:
    """Return the parts of a model: baseline, branching, the kernel's, and any productivity.

    If ``smooth``, the kernel's weights form one profile. If ``tilted``, each also has a tilt and a
    floor.
    """
    parts = [Part(p, curve, bases[p.name], scales) for p, curve in curves.items()]
    if parts[0].level.value == 0:
        raise ValueError("baseline is fixed at 0, which allows no events; make it positive.")
    if parts[1].level.value == 0:
        # Without children the kernel plays no part, so there is nothing to learn about it.
        parts[2:] = [
            p
            if p.fixed or p.observing
            else Part(p.parameter, scales.typical(p.parameter), [], scales)
            for p in parts[2:]
        ]
    elif smooth:
        weights = [p for p in curves if p.kind == "weight"]
        first = list(curves).index(weights[0])
        parts[first : first + len(weights)] = [Profile(weights, scales)]
        parts += _tilt_and_floor(len(weights), scales) if tilted else []
    if all(part.fixed for part in parts):
        raise ValueError("Every parameter is fixed; make one a curve, or use a Process.")
    return parts


def _tilt_and_floor(size: int, scales: Scales) -> list[Part]:
    tilt, floor = (
        Profile(list(split(Parameter(n, "slope", size), None)), scales) for n in ("tilt", "floor")
    )
    # This prior shrinks to no tilt at all.
    tilt.unit = _TILT * scales.per_mark
    tilt.amplitudes = {n: scalar(a.parameter, None, scales) for n, a in tilt.amplitudes.items()}
    floor.level = Scalar(Parameter("floor_level", "slope"), Law.NORMAL, *_FLOOR)
    return [tilt, floor]


def weight_profile(parts: Sequence[Part]) -> Profile | None:
    """Return the part that gives a kernel's weights, if they form a profile."""
    return next((p for p in parts if isinstance(p, Profile) and not p.marking), None)


def kernel_parts(parts: Sequence[Part]) -> list[Part]:
    """Return the parts that give the kernel's own parameters."""
    return [part for part in parts[2:] if not (part.marking or part.observing)]
