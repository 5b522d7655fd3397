"""Parameters whose priors lie in a PyMC model of the user's, and so are known only by value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.bases import FAITHFUL, Basis
from bayeshawkes._curves.model_parameter import Designs, ModelParameter, Profile
from bayeshawkes._curves.scalars import PriorKind, Scalar
from bayeshawkes._curves.trial_bases import NEW_TRIAL, POPULATION
from bayeshawkes._kernels.links import Identity
from bayeshawkes._kernels.parameter import Parameter, kind_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._typing import Array

#: A mean over an interval is taken at no more points than this, which bounds the memory.
_MOST_POINTS = 256


@dataclass(frozen=True, eq=False)
class TableBasis(Basis):
    """A sparse column for each entry of a table. Beyond its ends, the nearest entry holds.

    The population is the mean of the trials.
    """

    #: (trial, entry): the time of each entry, in order. Trials that are alike share one row.
    knots: Array
    #: Whether a time reads the nearest entry, and not the line between two.
    stepped: bool
    #: A time over which the values change little, if they are known to be fast.
    time_step: float = np.inf

    def __call__(self, time: Array, width: Array) -> Array:
        return self.in_trials(time, width, np.full(len(time), POPULATION))

    def in_trials(self, time: Array, width: Array, trial: Array) -> Array:
        if self.by_trial and NEW_TRIAL in trial:
            raise UnsupportedError(
                "A new trial needs the hierarchy, which only your PyMC model knows. Pick a fitted "
                "trial; or use a curve with ByTrial, from Model.pymc_prior."
            )
        n_points = int(np.clip(np.ceil(width.max(initial=0) / self.time_step), 1, _MOST_POINTS))
        points = time[:, None] + width[:, None] * ((np.arange(n_points) + 0.5) / n_points - 0.5)
        in_all = trial < 0 if self.by_trial else np.ones(len(time), bool)
        weight, tables = np.where(in_all, 1 / len(self.knots), 1) / n_points, []
        for code, knots in enumerate(self.knots):
            rows = np.flatnonzero(in_all | (trial == code))
            low, high, share = self._between(knots, points[rows].ravel())
            rows = np.tile(rows.repeat(n_points), 2)
            entries = weight[rows] * np.append(1 - share, share), (rows, np.append(low, high))
            tables.append(sparse.coo_array(entries, (len(time), len(knots))))
        return sparse.hstack(tables, format="csr")

    def entries(self, time: Array, trial: Array) -> Array:
        """Return the place in the flat table of the entry that is nearest to each time."""
        return self.in_trials(time, 0 * time, trial).argmax(axis=1)

    @property
    def by_trial(self) -> bool:  # type: ignore[override]
        return len(self.knots) > 1

    @property
    def steady(self) -> bool:
        return self.knots.shape[1] == 1

    def describe(self) -> str:
        return (
            f"tensor over ({', '.join(['trial'] * self.by_trial + ['time'] * (not self.steady))})"
        )

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        arrays[f"{name}_knots"] = self.knots
        time_step = self.time_step if np.isfinite(self.time_step) else None
        return {"arrays": name, "stepped": self.stepped, "time_step": time_step}

    def resolution(self, loss: float) -> float:
        return self.time_step * np.sqrt(loss / FAITHFUL)

    def _between(self, knots: Array, time: Array) -> tuple[Array, Array, Array]:
        """Return the entries on either side of each time, and the share of the second."""
        place = np.interp(time, knots, np.arange(len(knots)))
        place = np.rint(place) if self.stepped else place
        return place.astype(int), np.ceil(place).astype(int), place % 1


class Tabulated(ModelParameter):
    """One value in each draw; or given a basis, a table of them, on the link scale."""

    def __init__(self, declared: Parameter, basis: TableBasis | None, scales: Scales) -> None:
        super().__init__(declared, None, [], scales)
        # Approximations are set up at the centre of the default prior.
        self.level, self.unit = Scalar(declared, PriorKind.OWN, *scales.level(declared)), 1.0
        self.table = basis
        if basis is not None:
            # An offset has a positive default prior, but the user's may have either sign.
            self.link = Identity() if kind_of(declared).allows(-1.0) else self.link
            self.level = self.level._replace(prior=PriorKind.FIXED, value=self.link.inverse(0.0))
            self.bases = {f"{self.name}_table": basis}

    @property
    def form(self) -> str:
        return "scalar tensor" if self.table is None else self.table.describe()

    def __str__(self) -> str:
        return self.form


class TabulatedProfile(Profile):
    """The weights of a kernel, at a row of lags."""

    @property
    def variables(self) -> list[str]:
        return [self.name]

    @property
    def form(self) -> str:
        return f"tensor of {len(self.columns)} weights"

    def evaluate(self, draws: Mapping[str, Array], designs: Designs) -> Array:
        return draws[self.name]

    def __str__(self) -> str:
        return self.form


def even_steps(parameters: Iterable[ModelParameter]) -> int:
    """Return the number of equal steps into which any table cuts the window, or else 1."""
    for basis in (basis for parameter in parameters for basis in parameter.bases.values()):
        if isinstance(basis, TableBasis) and basis.stepped:
            size, shares = (
                basis.knots.shape[1],
                (basis.knots - basis.start) / (basis.end - basis.start),
            )
            if size > 1 and np.allclose(shares * size, np.arange(size) + 0.5):
                return size
    return 1
