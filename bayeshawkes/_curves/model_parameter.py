"""One parameter of a model, bound to its curve and to the data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from bayeshawkes._checks import is_number
from bayeshawkes._curves.bases import FAITHFUL, Basis, ProfileBasis
from bayeshawkes._curves.curves import (
    Constant,
    Curve,
    CurveLike,
    Departure,
    bases_of,
    departures_of,
)
from bayeshawkes._curves.design import Design
from bayeshawkes._curves.scalars import PriorKind, Scalar, scalar
from bayeshawkes._kernels.links import Identity
from bayeshawkes._kernels.parameter import Component, Parameter, checked, kind_of, link_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A profile's amplitude is the sd of its second differences. This median lets the log weights bend
#: enough for an exponential's cut-off, yet fills in a power law where the data are silent.
_ROUGHNESS = 0.5

#: The prior sd of the log of that amplitude. It is narrow, as a few weights tell little about it.
_ROUGHNESS_SD = 0.5

#: Design matrices, by the posterior variable that holds their coefficients.
Designs = Mapping[str, Array | Design]


class ModelParameter:
    """A level plus any departures from it, which add up on the parameter's link scale.

    It knows its posterior variables, and how to turn them into its value at any time.
    """

    def __init__(
        self, declared: Parameter, curve: CurveLike, bases: Sequence[Basis], scales: Scales
    ) -> None:
        self.declared, self.name, self.link = declared, declared.name, link_of(declared)
        #: The entries that it gives in a row of the likelihood's values.
        self.columns = [declared]
        curve = Constant() if curve is None else curve
        departures: dict[str, Departure] = {}
        if isinstance(curve, Curve):
            held = kind_of(declared).level
            level = curve._prior if held is None else held
            seen = Counter[str]()
            for departure in departures_of(curve):
                seen[label := departure._label] += 1
                suffix = "" if seen[label] == 1 else seen[label]
                departures[f"{self.name}_{label}{suffix}"] = departure
        elif is_number(curve):
            level = float(checked(declared, curve))
        else:
            raise TypeError(
                f"In a Model, {self.name} must be a curve such as Constant() or Spline(), or a "
                f"number to hold it fixed; got {curve!r}."
            )
        #: Each departure's basis, by the posterior variable that holds its coefficients.
        self.bases = dict(zip(departures, bases, strict=True))
        #: The size on the link scale of a departure with amplitude 1.
        self.unit = scales.per_mark if declared.kind == "slope" else 1.0
        # An entry of a vector is reported with its siblings, so its own variable is a level.
        plain = not self.bases and not isinstance(declared, Component)
        name = self.name if plain else f"{self.name}_level"
        self.level = scalar(replace(declared, name=name), level, scales)
        self.amplitudes = {
            name: scalar(Parameter(f"{name}_amplitude", "weight"), departure._amplitude, scales)
            for name, departure in departures.items()
        }

    @classmethod
    def on(
        cls, record: Series | Pattern, declared: Parameter, curve: CurveLike, scales: Scales
    ) -> Self:
        """Bind a curve to a record's window."""
        return cls(declared, curve, bases_of(curve, record, declared), scales)

    @property
    def fixed(self) -> bool:
        """Whether the value is given."""
        return self.level.fixed and not self.bases

    @property
    def varies(self) -> bool:
        """Whether the value depends on time, or on place."""
        return not all(basis.steady for basis in self.bases.values())

    @property
    def by_trial(self) -> bool:
        """Whether the value differs from trial to trial."""
        return any(basis.by_trial for basis in self.bases.values())

    @property
    def variables(self) -> list[str]:
        """The names of the posterior variables that its value follows from."""
        return [*([] if self.level.fixed else [self.level.name]), *self.bases]

    @cached_property
    def resolution(self) -> float:
        """A time over which none of its cycles and covariates changes much."""
        return min((basis.resolution(FAITHFUL) for basis in self.bases.values()), default=np.inf)

    @property
    def form(self) -> str:
        """Its curve with defaults filled in, and no priors. Saved fits hold this text."""
        if self.fixed:
            return f"{self.level.value:.9g}"
        return " + ".join(basis.describe() for basis in self.bases.values()) or "Constant()"

    def centre_prior(self, centre: float, sd: float) -> None:
        """Move the level's prior on the link scale, unless it is the user's or is not normal."""
        if self.level.normal:
            self.level = self.level._replace(centre=centre, sd=sd)

    def designs(self, time: Array, width: Array | None = None) -> dict[str, Array]:
        """Return each departure's design matrix, averaged over any ``width`` around each time."""
        width = np.zeros(time.size) if width is None else width.ravel()
        return {name: self.unit * basis(time.ravel(), width) for name, basis in self.bases.items()}

    def designs_in(
        self, time: Array, width: Array | None, trial: Array | int | None
    ) -> dict[str, Design]:
        """Return the same in one trial, or in one for each time, or else in the population."""
        if trial is None or not self.bases:
            return {name: Design(matrix) for name, matrix in self.designs(time, width).items()}
        width = np.zeros(time.size) if width is None else width.ravel()
        places = time.ravel(), width, np.broadcast_to(trial, time.shape).ravel()
        designs = {name: Design.in_trials(basis, *places) for name, basis in self.bases.items()}
        return {name: x._replace(matrix=self.unit * x.matrix) for name, x in designs.items()}

    def no_departures(self) -> dict[str, Array]:
        """Return the coefficients at which it stays at its level."""
        return {name: 0 * design[0] for name, design in self.designs(np.zeros(1)).items()}

    def shape(self, time: Array) -> tuple[int, ...]:
        """Return the rows and columns that its values take up, when read at (row, column) times."""
        return time.shape

    def at(self, draws: Mapping[str, Array], designs: Designs, time: Array) -> Array:
        """Return (draw, row, column) values, from the ``designs`` at (row, column) times."""
        value = self.evaluate(draws, designs)
        return value.reshape(len(value), *(self.shape(time) if value.shape[1] > 1 else (1, 1)))

    def evaluate(self, draws: Mapping[str, Array], designs: Designs) -> Array:
        """Map (draw, entry) arrays to the value, in a shape that broadcasts to (draw, time)."""
        if self.fixed:
            return np.full((1, 1), self.level.value)
        level = self.level.value if self.level.fixed else draws[self.level.name]
        if not self.bases:
            return np.asarray(level)
        departure = sum(_effect(design, draws[name]) for name, design in designs.items())
        return self.link.inverse(self.link.forward(level) + departure)

    def covariate_effects(self, variables: xr.Dataset) -> dict[str, xr.DataArray]:
        """Return the draws of what one unit of each covariate does, around its mean.

        That is a ratio, or for a parameter of either sign, a difference.
        """
        effects = {}
        for name, basis in self.bases.items():
            if basis.covariate_sd is not None:
                level = self.link.forward(variables.get(self.level.name, self.level.value))
                kind, effect = self.effect_of(
                    self.unit * variables[name] / basis.covariate_sd, level
                )
                effects[f"{name}_{kind}"] = effect
        return effects

    def effect_of(self, step: xr.DataArray, level: xr.DataArray) -> tuple[str, xr.DataArray]:
        """Return the kind and the size of the effect of a step across a level on the link scale."""
        if isinstance(self.link, Identity):
            return "difference", step
        with np.errstate(all="ignore"):
            above, below = (self.link.inverse(level + side * step) for side in (0.5, -0.5))
            return "ratio", above / below

    def __str__(self) -> str:
        if not self.bases:
            return f"{'' if self.fixed else 'Constant() '}{self.level}"
        amplitudes = ""
        for name, amplitude in self.amplitudes.items():
            whose = f"{name.removeprefix(f'{self.name}_')} " * self.bases[name].by_trial
            amplitudes += f", {whose}amplitude {amplitude}"
        return f"{self.form}: level {self.level}{amplitudes}"


class Profile(ModelParameter):
    """Values at a row of lags, which on their link scale are smooth from one lag to the next."""

    def __init__(self, components: Sequence[Parameter], scales: Scales) -> None:
        name = components[0].name.rpartition("_")[0]
        declared = Parameter(name, components[0].kind)
        super().__init__(declared, float(link_of(declared).inverse(0.0)), [], scales)
        self.columns, self.unit = list(components), 1.0
        self.bases = {f"{name}_profile": ProfileBasis(0, len(components))}
        amplitude = Parameter(f"{name}_profile_amplitude", "weight")
        roughness = Scalar(amplitude, PriorKind.NORMAL, np.log(_ROUGHNESS), _ROUGHNESS_SD)
        self.amplitudes = {f"{name}_profile": roughness}

    @property
    def holds_weights(self) -> bool:
        """Whether only the ratios of its entries matter, so that they are reported as shares."""
        return self.declared.kind == "weight"

    def designs_in(
        self, time: Array, width: Array | None, trial: Array | int | None
    ) -> dict[str, Design]:
        return super().designs_in(time, width, None)

    def shape(self, time: Array) -> tuple[int, ...]:
        return 1, len(self.columns)

    def evaluate(self, draws: Mapping[str, Array], designs: Designs) -> Array:
        ((name, design),) = designs.items()
        level = 0.0 if self.level.fixed else draws[self.level.name]
        return self.link.inverse(level + _effect(design, draws[name]))

    def __str__(self) -> str:
        level = "" if self.level.fixed else f"level {self.level}, "
        (amplitude,) = self.amplitudes.values()
        return f"{self.form}: {level}amplitude {amplitude}"


def _effect(design: Array | Design, coefficients: Array) -> Array:
    return (design if isinstance(design, Design) else Design(design)).effect(coefficients)


def with_weight_profile(kernel: Sequence[ModelParameter], scales: Scales) -> list[ModelParameter]:
    """Return a kernel's parameters, with its weights, which come last, as one smooth profile."""
    weights = [p.declared for p in kernel if p.declared.kind == "weight"]
    return [*kernel[: -len(weights)], Profile(weights, scales)]
