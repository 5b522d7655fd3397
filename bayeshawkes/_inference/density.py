"""The log posterior density, put together from compiled pieces so that a model compiles nothing."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from bayeshawkes._curves.common_priors import IDENTITY, LINK_CODES, CommonPrior
from bayeshawkes._curves.design import Design
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.scalars import PriorKind, Scalar
from bayeshawkes._inference import coordinates
from bayeshawkes._inference.entry import Entry, compiled_entry, python_entry
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.shear import shear_of
from bayeshawkes._inference.start import Mode, Start, start_at
from bayeshawkes._kernels.parameter import link_of
from bayeshawkes._typing import Array

#: SciPy's own limit on the steps of L-BFGS. A search that converges needs a few hundred.
_MOST_STEPS = 15_000

#: A mode is reached when no slope is above this, in nats for each unit of the chains' scatter.
_FLAT = 0.1

#: Chains start within this many prior sds of the mode, so that none starts in another mode.
_WIDEST_SCATTER = 0.25


class CurveDensity:
    """Maps a point of the sampler to its log-density and gradient, or to named variables."""

    def __init__(self, parameters: Parameters, likelihood: CurveLikelihood, start: Start) -> None:
        self._likelihood, self._frames, self._scalars = likelihood, start.frames, parameters.scalars
        self._amplitudes = {name: x.name for p in parameters for name, x in p.amplitudes.items()}
        free = [scalar for scalar in self._scalars if not scalar.fixed]
        # The user's priors that are of no common family, and so are evaluated from Python.
        self._own = [(i, s.own.evaluate) for i, s in enumerate(free) if s.own and not s.own.common]
        self._structure = _structure(parameters, likelihood, start)

        guesses = [_coordinate(scalar, *start.scalars[scalar.name]) for scalar in free]
        raw = [frame.raw for frame in start.frames.values()]
        #: Where the chains start, and how far they may scatter from there.
        self.centre = np.concatenate([[centre for centre, _ in guesses], *raw])
        self.scatter = np.concatenate(
            [[scatter for _, scatter in guesses], *map(np.ones_like, raw)]
        )

    def __call__(self, point: Array) -> tuple[float, Array]:
        point, own = self._apply_own_priors(point)
        point, values = coordinates.forward(point, self._structure)
        terms, by_values = self._likelihood(values)
        total, gradient = coordinates.backward(point, self._structure, values, terms, by_values)
        for slot, (_, log_prior, stretch, slope) in own:
            total += log_prior
            gradient[slot] = gradient[slot] * stretch + slope
        return total, gradient

    def entry(self) -> Entry:
        """Return the same density as a C function, valid for as long as this object lives."""
        if self._own:
            return python_entry(self)
        return compiled_entry(self._likelihood, self._structure)

    def without_level_priors(self) -> "CurveDensity":
        """Return the density with a flat prior on each level, on its link scale."""
        if any(scalar.own for scalar in self._scalars):
            raise ValueError(
                "A model with priors of your own cannot set them aside; leave them out."
            )
        other, prior = copy(self), self._structure.prior.copy()
        levels = prior[: len(self._structure.link)]
        # The compiled code adds no prior for a user's own.
        levels[levels != PriorKind.FIXED] = PriorKind.OWN
        other._structure = self._structure._replace(prior=prior)
        return other

    def through(self, likelihood: CurveLikelihood) -> "CurveDensity":
        """Return the same posterior, as computed by another form of its likelihood."""
        other = copy(self)
        other._likelihood = likelihood
        return other

    def with_knee(self, knee: float) -> "CurveDensity":
        """Return the same posterior, with a baseline that is sampled linearly above ``knee``."""
        other = copy(self)
        other._structure = self._structure._replace(knee=np.array([knee]))
        other.centre = np.append(self._over_knee(self.centre[0], knee), self.centre[1:])
        return other

    def maximise(self, most_steps: int = _MOST_STEPS) -> tuple[xr.Dataset, bool]:
        """Return the variables at the nearest mode, and whether it was reached."""

        def objective(x: Array) -> tuple[float, Array]:
            value, gradient = self(self.centre + self.scatter * x)
            return (-value, -gradient * self.scatter) if np.isfinite(value) else (np.inf, 0 * x)

        # The products are tiny. On a busy machine, threads would make them 20 times as slow.
        with threadpool_limits(1, "blas"):
            result = minimize(
                objective,
                0 * self.centre,
                jac=True,
                method="L-BFGS-B",
                tol=1e-12,
                options={"maxiter": most_steps},
            )
        converged = bool(np.isfinite(result.fun) and np.abs(result.jac).max() < _FLAT)
        return self.variables(xr.DataArray(self.centre + self.scatter * result.x)), converged

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Return levels, amplitudes and coefficients, for points along the last dimension."""
        dims, shape = points.dims[:-1], points.shape[:-1]
        rows = points.to_numpy().reshape(-1, len(self.centre))
        sheared = (
            coordinates.forward(self._apply_own_priors(r)[0], self._structure)[0] for r in rows
        )
        unpacked = [coordinates.unpack(point, self._structure) for point in sheared]
        scalars, rotated = (np.reshape(x, (*shape, -1)) for x in zip(*unpacked, strict=True))
        variables = xr.Dataset(coords={dim: points[dim] for dim in dims})
        for i, scalar in enumerate(self._scalars):
            if not scalar.fixed:
                variables[scalar.name] = dims, link_of(scalar.declared).inverse(scalars[..., i])
        for name, frame in self._frames.items():
            own, rotated = np.split(rotated, [len(frame.raw)], axis=-1)
            variables[name] = (*dims, f"{name}_basis"), own @ frame.rotation.T
            variables.coords[f"{name}_basis"] = np.arange(len(frame.raw))
            if len(frame.raw) == 1:
                variables = variables.squeeze(f"{name}_basis", drop=True)
        return variables

    def points(self, draws: Mapping[str, Array], size: int) -> Array:
        """Undo :meth:`variables`, for ``size`` draws. What they lack, in name or shape, is NaN."""
        columns, scalars = [], {}
        for scalar in self._scalars:
            values = draws.get(scalar.name, np.empty(0))
            scalars[scalar.name] = values if values.shape == (size,) else np.full(size, np.nan)
            if scalar.fixed:
                scalars[scalar.name] = np.full(size, scalar.value)
                continue
            levels = link_of(scalar.declared).forward(scalars[scalar.name])
            columns.append([_coordinate(scalar, x, 0)[0] if np.isfinite(x) else x for x in levels])
        for name, frame in self._frames.items():
            coefficients = draws.get(name, np.empty((size, 0))).reshape(size, -1)
            if coefficients.shape[1] != len(frame.raw):
                coefficients = np.full((size, len(frame.raw)), np.nan)
            columns += list(frame.raw_of(coefficients, scalars[self._amplitudes[name]][:, None]).T)
        points, followers = np.column_stack(columns), self._structure.follower
        for point in points if len(followers) else ():
            known = self._apply_own_priors(np.where(np.isfinite(point), point, self.centre))[0]
            point[followers] -= (coordinates.forward(known, self._structure)[0] - known)[followers]
        for knee in self._structure.knee:
            points[:, 0] = self._over_knee(points[:, 0], knee)
        return points

    def _over_knee(self, coordinate: Array, knee: float) -> Array:
        """Convert the baseline's coordinate from the log scale to that with a knee."""
        centre, sd = self._structure.centre[0], self._structure.sd[0]
        x = np.exp(centre + sd * coordinate) / knee
        return (np.log(knee) + x + np.log(-np.expm1(-x)) - centre) / sd

    def _apply_own_priors(self, point: Array) -> tuple[Array, list[tuple[int, Array]]]:
        """Replace PyMC's coordinate by the link scale, for each prior that is not compiled."""
        own = [(slot, evaluate(point[slot])) for slot, evaluate in self._own]
        point = point.copy()
        for slot, result in own:
            point[slot] = result[0]
        return point, own


def _structure(
    parameters: Parameters, likelihood: CurveLikelihood, start: Start
) -> coordinates.Structure:
    """Write a model as the arrays that the compiled maps read."""
    scalars, readings = parameters.scalars, likelihood.readings(len(parameters))
    slots = {s.name: slot for slot, s in enumerate(s for s in scalars if not s.fixed)}
    index = {scalar.name: i for i, scalar in enumerate(scalars)}
    # For each coefficient: the place of its parameter, and that of its amplitude.
    owners, rotated = [], list[list[Design]]()
    for p, (parameter, reading) in enumerate(zip(parameters, readings, strict=True)):
        rotated.append([])
        for name, design in parameter.designs_in(*reading).items():
            rotated[p].append(design._replace(matrix=design.matrix @ start.frames[name].rotation))
            owners += [(p, index[parameter.amplitudes[name].name])] * design.matrix.shape[1]
    owner, amplitude = np.array(owners, dtype=np.int64).reshape(-1, 2).T.copy()
    shapes = [p.shape(reading.time) for p, reading in zip(parameters, readings, strict=True)]
    (height, width), n_rows = np.transpose(shapes), len(start.values)

    affine = [(s.centre, s.sd) if s.on_link_scale else (0.0, 1.0) for s in scalars]
    common = [(*s.own.common, i) for i, s in enumerate(scalars) if s.own and s.own.common]
    centre, sd = np.array(affine).T.copy()
    link = np.array([LINK_CODES[type(parameter.link)] for parameter in parameters])
    for p, parameter in enumerate(parameters):
        if parameter.fixed:
            centre[p], link[p] = parameter.level.value, IDENTITY
    shear = shear_of(parameters, likelihood, start, rotated[0], len(slots))
    return coordinates.Structure(
        link=link,
        extent=np.column_stack([width.cumsum() - width, width, height, 0 * width + n_rows]),
        slot=np.array([slots.get(scalar.name, 0) for scalar in scalars]),
        prior=np.array([int(scalar.prior) for scalar in scalars]),
        centre=centre,
        sd=sd,
        common=np.array(common, float).reshape(-1, len(CommonPrior._fields) + 1),
        owned=np.searchsorted(owner, np.arange(len(parameters) + 1)),
        amplitude=amplitude,
        information=np.concatenate([[], *(frame.information for frame in start.frames.values())]),
        **_predictors(rotated, height * width),
        follower=shear.followers,
        shear=shear.slopes,
        reference=shear.reference,
        knee=np.empty(0),
    )


def _predictors(designs: Sequence[Sequence[Design]], n_entries: Array) -> dict[str, Array]:
    """Lay out the designs of each parameter, as the fields of a structure that hold them."""
    effects, offsets, lengths, repeats, first_repeat = [], [], [], [], [0]
    known = []
    for own, length in zip(designs, n_entries, strict=True):
        for matrix, rows, added in own:
            for effect in matrix.T:
                # A coefficient of one trial's curve acts on that trial's rows alone.
                acts = np.arange(len(effect)) if rows is None else np.flatnonzero(effect)
                low, high = acts.min(initial=len(effect)), acts.max(initial=0) + 1
                effects.append(effect[low:high])
                offsets.append(0 if rows is None else length + low)
            if rows is not None:
                repeats.append(length + rows)
                known.append(np.broadcast_to(added, len(matrix)))
                length += len(matrix)
        lengths.append(length)
        first_repeat.append(sum(map(len, repeats)))
    return {
        "basis": np.concatenate([[], *effects]),
        "first": np.cumsum([0, *map(len, effects)]),
        "offset": np.array(offsets, np.int64),
        "length": np.array(lengths),
        "known": np.concatenate([[], *known]),
        "first_known": np.cumsum([0, *(lengths - n_entries)]),
        "repeats": np.concatenate([np.empty(0, int), *repeats]).astype(np.uint32),
        "first_repeat": np.array(first_repeat),
    }


def _coordinate(scalar: Scalar, level: float, scatter: float) -> tuple[float, float]:
    """Convert a guess and its scatter from the link scale to the sampler's."""
    if scalar.own is None or scalar.on_link_scale:
        return (level - scalar.centre) / scalar.sd, min(scatter / scalar.sd, _WIDEST_SCATTER)
    low, centre, high = (scalar.own.coordinate(level + step * scatter) for step in (-1, 0, 1))
    return centre, max(abs(high - low) / 2, 1e-3 * abs(centre))


def refined(
    mode: Mode, parameters: Parameters, likelihood: CurveLikelihood, most_steps: int = _MOST_STEPS
) -> Mode:
    """Go from one estimate of the mode to a better one, in coordinates chosen at the first."""
    density = CurveDensity(parameters, likelihood, start_at(mode, parameters, likelihood))
    best, _ = density.maximise(most_steps)
    return {str(name): x.to_numpy() for name, x in best.items()}
