"""One parameter of a model, bound to its curve and to the data."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.parameter import Parameter, checked
from bayeshawkes._model.curves import Constant, Curve, Departure
from bayeshawkes._typing import Array


class Part:
    """Knows a parameter's posterior variables, and how to turn them into its value at any time."""

    def __init__(self, parameter: Parameter, curve: Any, data: Events) -> None:
        self.parameter, self.name, self._data = parameter, parameter.name, data
        self.curve = Constant() if curve is None else curve
        self.fixed: Array | None = None
        self.departures: dict[str, Departure] = {}
        if isinstance(self.curve, Curve):
            seen: Counter[str] = Counter()
            for departure in self.curve._departures:
                seen[label := departure._label] += 1
                suffix = "" if seen[label] == 1 else seen[label]
                self.departures[f"{self.name}_{label}{suffix}"] = departure
        elif is_number(curve):
            self.fixed = checked(parameter, curve)
        else:
            raise TypeError(
                f"In a Model, {self.name} must be a curve such as Constant() or Spline(), or a "
                f"number to hold it fixed; got {curve!r}."
            )

    @property
    def varies(self) -> bool:
        """Whether the value depends on time."""
        return bool(self.departures)

    @property
    def level_name(self) -> str:
        """The name of the posterior variable that holds the level."""
        return f"{self.name}_level" if self.varies else self.name

    def bases(self, time: Array) -> dict[str, Array]:
        """Return the basis of each departure, by the name of its coefficients."""
        return {name: d._basis(time, self._data) for name, d in self.departures.items()}

    def evaluate(self, draws: Mapping[str, Array], time: Array) -> Array:
        """Return the value with shape (draw, time), or one that broadcasts to it."""
        if self.fixed is not None:
            return self.fixed[None, None]
        level = draws[self.level_name][:, None]
        if not self.varies:
            return level
        link = self.parameter._kind.link
        departure = sum(draws[name] @ basis.T for name, basis in self.bases(time).items())
        return link.inverse(link.forward(level) + departure)

    def columns(self, draws: Mapping[str, Array], time: Array, n_draws: int) -> Array:
        """Return the value with shape (draw, time, 1), ready to join the other parameters."""
        return np.broadcast_to(self.evaluate(draws, time), (n_draws, len(time)))[..., None]
