"""The log posterior density, put together from compiled parts so that a model compiles nothing."""

from collections.abc import Sequence
from copy import copy

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from bayeshawkes._curves.part import Part
from bayeshawkes._curves.priors import Law, Scalar
from bayeshawkes._inference import coordinates
from bayeshawkes._inference.entry import Entry, compiled_entry, python_entry
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.start import Mode, Start, start_at
from bayeshawkes._kernels.links import Identity, Log, Logit
from bayeshawkes._kernels.parameter import BRANCHING, REPRODUCTION, link_of
from bayeshawkes._typing import Array

_LINKS = {Identity: coordinates.IDENTITY, Log: coordinates.LOG, Logit: coordinates.LOGIT}
_NEAR_CRITICAL = 0.9

_MOST_STEPS = 15_000


class CurveDensity:
    """Maps a point of the sampler to its log-density and gradient, or to named variables."""

    def __init__(self, parts: Sequence[Part], likelihood: CurveLikelihood, start: Start) -> None:
        self._likelihood, self._frames = likelihood, start.frames
        self._scalars = [part.level for part in parts]
        self._scalars += [amplitude for part in parts for amplitude in part.amplitudes.values()]
        free = [scalar for scalar in self._scalars if scalar.law != Law.FIXED]
        self._own = [(slot, s.own.evaluate) for slot, s in enumerate(free) if s.own is not None]
        self._design = self._lay_out(parts, free, start)

        guesses = [_coordinate(scalar, *start.scalars[scalar.name]) for scalar in free]
        raw = [frame.raw for frame in start.frames.values()]
        #: Where the chains start, and how far they may scatter from there.
        self.centre = np.concatenate([[guess[0] for guess in guesses], *raw])
        self.scatter = np.concatenate([[guess[1] for guess in guesses], *map(np.ones_like, raw)])

    def __call__(self, point: Array) -> tuple[float, Array]:
        point, own = self._apply_own_priors(point)
        point, values = coordinates.forward(point, self._design)
        terms, by_values = self._likelihood(values)
        total, gradient = coordinates.backward(point, self._design, values, terms, by_values)
        for slot, (_, log_prior, stretch, slope) in own:
            total += log_prior
            gradient[slot] = gradient[slot] * stretch + slope
        return total, gradient

    def entry(self) -> Entry:
        """Return the same density as a C function, valid for as long as this object lives."""
        if self._own:
            return python_entry(self)
        return compiled_entry(self._likelihood, self._design)

    def without_level_priors(self) -> "CurveDensity":
        """Return the density with a flat prior on each level, on its link scale."""
        if self._own:
            raise ValueError(
                "A model with priors of your own cannot set them aside; leave them out."
            )
        other, law = copy(self), self._design.law.copy()
        levels = law[: len(self._design.link)]
        # The compiled code adds no prior for a user's own.
        levels[levels != Law.FIXED] = Law.OWN
        other._design = self._design._replace(law=law)
        return other

    def with_knee(self, knee: float) -> "CurveDensity":
        """Return the same posterior, with a baseline that is sampled linearly above ``knee``."""
        other, (centre, spread) = copy(self), (self._design.centre[0], self._design.spread[0])
        other._design = self._design._replace(knee=np.array([knee]))
        x = np.exp(centre + spread * self.centre[0]) / knee
        first = (np.log(knee) + x + np.log(-np.expm1(-x)) - centre) / spread
        other.centre = np.append(first, self.centre[1:])
        return other

    def climb(self, most_steps: int = _MOST_STEPS) -> tuple[xr.Dataset, bool]:
        """Return the variables at the nearest mode, and whether it was reached."""

        def objective(x: Array) -> tuple[float, Array]:
            value, gradient = self(self.centre + self.scatter * x)
            return (-value, -gradient * self.scatter) if np.isfinite(value) else (np.inf, 0 * x)

        result = minimize(
            objective,
            0 * self.centre,
            jac=True,
            method="L-BFGS-B",
            tol=1e-12,
            options={"maxiter": most_steps},
        )
        converged = bool(np.isfinite(result.fun) and np.abs(result.jac).max() < 0.1)
        return self.variables(xr.DataArray(self.centre + self.scatter * result.x)), converged

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Return levels, amplitudes and coefficients, for points along the last dimension."""
        dims, shape = points.dims[:-1], points.shape[:-1]
        rows = points.to_numpy().reshape(-1, len(self.centre))
        sheared = (coordinates.forward(self._apply_own_priors(r)[0], self._design)[0] for r in rows)
        unpacked = [coordinates.unpack(point, self._design) for point in sheared]
        scalars, rotated = (np.reshape(x, (*shape, -1)) for x in zip(*unpacked, strict=True))
        variables = xr.Dataset(coords={dim: points[dim] for dim in dims})
        for i, scalar in enumerate(self._scalars):
            if scalar.law != Law.FIXED:
                variables[scalar.name] = dims, link_of(scalar.parameter).inverse(scalars[..., i])
        for name, frame in self._frames.items():
            own, rotated = np.split(rotated, [len(frame.raw)], axis=-1)
            variables[name] = (*dims, f"{name}_basis"), own @ frame.rotation.T
            variables.coords[f"{name}_basis"] = np.arange(len(frame.raw))
            if len(frame.raw) == 1:
                variables = variables.squeeze(f"{name}_basis", drop=True)
        return variables

    def _apply_own_priors(self, point: Array) -> tuple[Array, list[tuple[int, Array]]]:
        """Replace PyMC's coordinate for each of the user's priors by the link scale."""
        own = [(slot, evaluate(point[slot])) for slot, evaluate in self._own]
        point = point.copy()
        for slot, result in own:
            point[slot] = result[0]
        return point, own

    def _lay_out(
        self, parts: Sequence[Part], free: Sequence[Scalar], start: Start
    ) -> coordinates.Design:
        slots = {scalar.name: slot for slot, scalar in enumerate(free)}
        index = {scalar.name: i for i, scalar in enumerate(self._scalars)}
        readings, owners, bases = self._likelihood.readings(len(parts)), [], []
        for p, (part, reading) in enumerate(zip(parts, readings, strict=True)):
            for name, basis in part.bases(*reading).items():
                bases.append((basis @ self._frames[name].rotation).T)
                owners += [(p, index[part.amplitudes[name].name])] * basis.shape[1]
        effects, n_rows = [effect for basis in bases for effect in basis], len(start.values)
        height, width = np.transpose(
            [p.shape(r.time) for p, r in zip(parts, readings, strict=True)]
        )
        # A prior of the user's is evaluated before the shear, so its level must stay put.
        moves = parts[0].level.law == Law.NORMAL
        shear = _shear(parts[0], moves, bases, start)
        # The branching is read once in a row, and so moves all of that row's baseline.
        shear = shear.reshape(len(shear), n_rows, width[0]).sum(axis=2)
        follower = np.array([0] * moves + [len(free) + j for j in range(len(shear) - moves)], int)
        reference = start.values[:, width[0]].copy()
        bursts = self._likelihood.name == "events" and reference.max() > _NEAR_CRITICAL
        endemic = (
            parts[1].parameter == REPRODUCTION and width[1] == 1 and reference[0] < _NEAR_CRITICAL
        )
        if bursts or not (parts[1].parameter == BRANCHING or endemic) or parts[-1].marking:
            # The count is then tied to its own past, and no longer to baseline / (1 − branching).
            follower, shear = follower[:0], shear[:0]
        affine = [(0.0, 1.0) if s.law == Law.OWN else (s.centre, s.spread) for s in self._scalars]
        centre, spread = np.array(affine).T.copy()
        fixed = [p for p, part in enumerate(parts) if part.fixed]
        centre[fixed] = [parts[p].level.value for p in fixed]
        link = np.array([_LINKS[type(link_of(part.parameter))] for part in parts])
        link[fixed] = coordinates.IDENTITY
        parameter, amplitude = np.array(owners, dtype=np.int64).reshape(-1, 2).T.copy()
        return coordinates.Design(
            link=link,
            extent=np.column_stack([width.cumsum() - width, width, height, 0 * width + n_rows]),
            slot=np.array([slots.get(scalar.name, 0) for scalar in self._scalars]),
            law=np.array([int(scalar.law) for scalar in self._scalars]),
            centre=centre,
            spread=spread,
            owned=np.searchsorted(parameter, np.arange(len(parts) + 1)),
            amplitude=amplitude,
            information=np.concatenate([[], *(f.information for f in self._frames.values())]),
            basis=np.concatenate([[], *effects]),
            first=np.cumsum([0, *map(len, effects)]),
            follower=follower,
            shear=shear,
            reference=reference,
            knee=np.empty(0),
        )


def _shear(baseline: Part, moves: bool, bases: Sequence[Array], start: Start) -> Array:
    """Regress a change in the log baseline on its coordinates, as the posterior would."""
    rows = [np.full((int(moves), len(start.baseline_information)), baseline.level.spread)]
    precision = [np.ones(int(moves))]
    for (name, amplitude), basis in zip(baseline.amplitudes.items(), bases, strict=False):
        prior = np.exp(-2 * start.scalars[amplitude.name][0])
        variance = 1 / (prior + start.frames[name].information)
        rows.append(np.sqrt(variance)[:, None] * basis)
        precision.append(prior * variance)
    design = np.concatenate(rows)
    weighted = design * start.baseline_information
    gram = weighted @ design.T + np.diag(np.concatenate(precision))
    return np.ascontiguousarray(np.linalg.solve(gram, weighted))


def _coordinate(scalar: Scalar, level: float, scatter: float) -> tuple[float, float]:
    """Convert a guess and its scatter from the link scale to the sampler's."""
    if scalar.own is None:
        return (level - scalar.centre) / scalar.spread, min(scatter / scalar.spread, 0.25)
    low, centre, high = (scalar.own.coordinate(level + step * scatter) for step in (-1, 0, 1))
    return centre, max(abs(high - low) / 2, 1e-3 * abs(centre))


def refined(
    mode: Mode, parts: list[Part], likelihood: CurveLikelihood, most_steps: int = _MOST_STEPS
) -> Mode:
    """Climb from one mode to a better one, in coordinates that are chosen at the first."""
    best, _ = CurveDensity(parts, likelihood, start_at(mode, parts, likelihood)).climb(most_steps)
    return {str(name): x.to_numpy() for name, x in best.items()}
