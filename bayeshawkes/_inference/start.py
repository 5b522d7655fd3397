"""A first estimate, which places the chains and shapes the sampler's coordinates."""

from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import block_diag

from bayeshawkes._curves.design import Design
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.scalars import PriorKind
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._kernels.links import Link
from bayeshawkes._typing import Array

#: Second derivatives are differences of the gradient over this step on the link scale. It is near
#: the cube root of double precision, which leaves room for features in single precision.
STEP = 1e-5

#: Chains start within two posterior sds of a level. The sd is taken as at most the prior's over the
#: root of this, so that a level which the data leave open does not start in a far tail.
_LEAST_INFORMATION = 64

#: Chains start within this of the log of an amplitude, which the data seldom pin down any closer.
_AMPLITUDE_SCATTER = 0.2

#: An amplitude starts at least this far from zero, where its logarithm would be far out in a tail.
_LEAST_AMPLITUDE = 0.05

#: Levels and coefficients, by posterior variable.
Mode: TypeAlias = dict[str, Array]


class Frame(NamedTuple):
    """A rotation of a departure's coefficients, with the precision and start of each direction."""

    rotation: Array
    information: Array
    raw: Array

    def raw_of(self, coefficients: Array, amplitude: Array) -> Array:
        """Return the coordinates of coefficients, which lie along the last axis."""
        return coefficients @ self.rotation * np.sqrt(amplitude**-2.0 + self.information)


class Start(NamedTuple):
    """Where sampling begins. The mappings are by posterior variable."""

    #: A value on the link scale, and how far the chains may scatter from it.
    scalars: dict[str, tuple[float, float]]
    frames: dict[str, Frame]
    #: The matrix that the likelihood reads there.
    values: Array
    #: The mode that all of this was measured at.
    mode: Mode


def prior_mode(parameters: Parameters) -> Mode:
    """Return each level at the centre of its prior, with no departures from it."""
    mode = {}
    for parameter in parameters:
        mode[parameter.level.name] = np.asarray(parameter.link.inverse(parameter.level.centre))
        mode |= parameter.no_departures()
    return mode


def start_at(mode: Mode, parameters: Parameters, likelihood: CurveLikelihood) -> Start:
    """Measure what the data know about each level and coefficient, around a ``mode``."""
    readings = likelihood.readings(len(parameters))
    designs = [p.designs_in(*reading) for p, reading in zip(parameters, readings, strict=True)]
    times, draw = [r.time for r in readings], {n: x.reshape(1, -1) for n, x in mode.items()}
    values = np.ascontiguousarray(parameters.matrix(draw, designs, times)[0])

    start, first = Start({}, {}, values, mode), 0
    for parameter, own, time in zip(parameters, designs, times, strict=True):
        (height, width), level = parameter.shape(time), parameter.level
        columns, first = slice(first, first + width), first + width
        information = partial(_information, likelihood, values, columns, parameter.link)
        if not level.fixed:
            known = information(Design(np.full((height * width, 1), level.sd))).item()
            scatter = 2 * level.sd / np.sqrt(max(known, _LEAST_INFORMATION))
            start.scalars[level.name] = float(parameter.link.forward(mode[level.name])), scatter
        for name, design in own.items():
            known, rotation = _principal_axes(information(design), parameter.bases[name].n_groups)
            known, coefficients = known.clip(0), mode[name].ravel() @ rotation
            size, prior = _log_amplitude(coefficients, known), parameter.amplitudes[name]
            if prior.prior != PriorKind.EXPONENTIAL:
                size = np.clip(size, prior.centre - 2 * prior.sd, prior.centre + 2 * prior.sd)
            start.scalars[prior.name] = size, _AMPLITUDE_SCATTER
            raw = coefficients * np.sqrt(np.exp(-2 * size) + known)
            start.frames[name] = Frame(rotation, known, raw)
    return start


def _principal_axes(information: Array, n_groups: int) -> tuple[Array, Array]:
    """Return eigenvalues and eigenvectors, within each of some equal groups of coefficients."""
    groups = np.arange(len(information)).reshape(n_groups, -1)
    values, vectors = np.linalg.eigh(information[groups[:, :, None], groups[:, None]])
    return values.ravel(), block_diag(*vectors)


def _log_amplitude(coefficients: Array, information: Array) -> float:
    """Judge an amplitude by the directions that the data inform, as the rest were shrunk to 0."""
    weights = information / (1 + information) + 1e-3
    return np.log(np.sqrt(weights @ coefficients**2 / weights.sum()) + _LEAST_AMPLITUDE)


def _information(
    likelihood: CurveLikelihood, values: Array, columns: slice, link: Link, design: Design
) -> Array:
    """Return minus the Hessian along the columns of ``design``, by differencing the gradient."""

    def score(step: Array) -> Array:
        moved, step = values.copy(), design.by_entry(step).reshape(-1, columns.stop - columns.start)
        moved[:, columns] = link.inverse(link.forward(values[:, columns]) + step)
        slopes = link.pullback(moved[:, columns], likelihood(moved)[1][:, columns])
        return design.pull_back((slopes if len(step) == len(slopes) else slopes.sum(0)).ravel())

    steps = STEP * design.matrix.T
    differences = [score(step) for step in steps] - score(0 * steps[0])
    hessian = np.nan_to_num(differences) / STEP
    return -(hessian + hessian.T) / 2
