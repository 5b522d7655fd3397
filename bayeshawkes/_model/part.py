"""One parameter of a model, bound to its curve and to the data."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.parameter import Parameter, checked
from bayeshawkes._model.curves import Constant, Curve, Departure
from bayeshawkes._model.priors import Law, scalar
from bayeshawkes._spectral.scales import Scales
from bayeshawkes._typing import Array


class Part:
    """Knows a parameter's posterior variables, and how to turn them into its value at any time."""

    def __init__(self, parameter: Parameter, curve: Any, data: Events, scales: Scales) -> None:
        self.parameter, self.name, self._data = parameter, parameter.name, data
        self.curve = Constant() if curve is None else curve
        self.departures: dict[str, Departure] = {}
        if isinstance(self.curve, Curve):
            level, seen = self.curve._prior, Counter[str]()
            for departure in self.curve._departures:
                seen[label := departure._label] += 1
                suffix = "" if seen[label] == 1 else seen[label]
                self.departures[f"{self.name}_{label}{suffix}"] = departure
        elif is_number(curve):
            level = float(checked(parameter, curve))
        else:
            raise TypeError(
                f"In a Model, {self.name} must be a curve such as Constant() or Spline(), or a "
                f"number to hold it fixed; got {curve!r}."
            )
        name = f"{self.name}_level" if self.varies else self.name
        self.level = scalar(replace(parameter, name=name), level, scales)
        self.amplitudes = {
            name: scalar(Parameter(f"{name}_amplitude", "weight"), departure._amplitude, scales)
            for name, departure in self.departures.items()
        }

    @property
    def fixed(self) -> bool:
        """Whether the value is given."""
        return self.level.law == Law.FIXED

    @property
    def varies(self) -> bool:
        """Whether the value depends on time."""
        return bool(self.departures)

    def bases(self, time: Array) -> dict[str, Array]:
        """Return the basis of each departure, by the name of its coefficients."""
        return {
            name: d._basis(time, self._data, self.parameter) for name, d in self.departures.items()
        }

    def evaluate(self, draws: Mapping[str, Array], bases: Mapping[str, Array]) -> Array:
        """Return the value with shape (draw, time), or one that broadcasts to it."""
        if self.fixed:
            return np.full((1, 1), self.level.value)
        level = draws[self.level.name][:, None]
        if not self.varies:
            return level
        link = self.parameter._kind.link
        departure = sum(draws[name] @ basis.T for name, basis in bases.items())
        return link.inverse(link.forward(level) + departure)

    def __str__(self) -> str:
        if not self.varies:
            return f"{'' if self.fixed else 'Constant() '}{self.level}"
        amplitudes = "".join(f", amplitude {a}" for a in self.amplitudes.values())
        return f"{self.curve!r}: level {self.level}{amplitudes}"
