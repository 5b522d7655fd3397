"""A cycle that repeats only a few times, whose line a periodogram cannot part from the trend.

It is fitted by least squares instead, beside a quadratic. A bump or a wandering rate has about as
much power at the frequencies around, and so is not taken for one.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from bayeshawkes._periodogram.tally import Tally
from bayeshawkes._typing import Array

#: The record is counted in about this many cells, which is a dozen for the shortest period tried.
_CELLS = 128

#: Frequencies are tried from this many cycles in the record, so that a slower swing shows as one.
_SLOWEST_TRIED = 1.5

#: And in steps of this many, which puts several on the peak of any line.
_STEP = 0.125

#: A cycle must repeat three times, less the error of that count. Two swings may be a coincidence.
_FEWEST_CYCLES = 2.75

#: It is fitted with up to this many harmonics, which would otherwise count as noise.
_HARMONICS = 4

#: The noise is measured up to twice its frequency, and this many cycles more.
_NOISE_MARGIN = 4

#: A line has this many times the power of that noise, which has some fifteen degrees of freedom.
#: White noise then shows a cycle about once in a thousand records.
_THRESHOLD = 20.0


class SlowCycle(NamedTuple):
    """The angular frequency of each harmonic that shows, and its power over that of the noise."""

    omega: Array
    salience: Array


def slow_cycle(tally: Tally, most_cycles: float) -> SlowCycle | None:
    """Find the strongest cycle that repeats fewer than ``most_cycles`` times, if there is one."""
    position, rate, weight = _coarse(tally)
    trend = np.vander(position - 0.5, 3)

    def fitted(cycles: Array) -> tuple[Array, Array]:
        angle = 2 * np.pi * np.outer(position, cycles)
        design = weight[:, None] * np.hstack([np.cos(angle), np.sin(angle), trend])
        coefficients = np.linalg.lstsq(design, weight * rate)[0]
        power = np.sum(coefficients[: 2 * len(cycles)].reshape(2, -1) ** 2, axis=0) / 4
        return power * (weight @ weight), weight * rate - design @ coefficients

    def misfit(cycles: Array) -> float:
        return np.sum(fitted(cycles)[1] ** 2)

    # Each period needs four cells.
    tried = np.arange(_SLOWEST_TRIED, min(most_cycles + 0.5, len(rate) / 4), _STEP)
    if not len(tried):
        return None
    best = np.argmin([misfit(cycles) for cycles in tried[:, None]])
    if not 0 < best < len(tried) - 1:
        return None
    cycles = tried[best]
    orders = np.arange(1, min(_HARMONICS, int(len(rate) / (2.5 * cycles))) + 1)
    # The harmonics of a sharp cycle tell its period better than the fundamental does.
    bounds = cycles - _STEP, cycles + _STEP
    cycles = minimize_scalar(lambda x: misfit(x * orders), bounds=bounds, options={"xatol": 1e-3}).x
    power, residual = fitted(harmonics := cycles * orders)

    halves = np.arange(1, min(2 * (2 * cycles + _NOISE_MARGIN), len(rate))) / 2
    waves = weight[:, None] * np.cos(2 * np.pi * np.outer(position, halves))
    explained = np.sum((waves @ np.linalg.lstsq(waves, residual)[0]) ** 2)
    # The trend's two terms, the frequency, and each harmonic in that range were fitted.
    dof = len(halves) - 3 - 2 * np.sum(harmonics <= halves[-1])
    salience = power * dof / max(explained, 1e-300)
    if cycles < _FEWEST_CYCLES or salience[0] < _THRESHOLD:
        return None
    shows = salience > _THRESHOLD
    span = len(tally.counts) * tally.width
    return SlowCycle(2 * np.pi * harmonics[shows] / span, salience[shows])


def _coarse(tally: Tally) -> tuple[Array, Array, Array]:
    """Return each observed cell's place, the root of its rate, and the root of its exposure.

    Roots make the noise of Poisson counts even.
    """
    cuts = np.arange(0, len(tally.counts), -(-len(tally.counts) // _CELLS))
    counts, exposure, moment = (
        np.add.reduceat(x, cuts)
        for x in (tally.counts, tally.exposure, tally.exposure * tally.offsets)
    )
    seen = exposure > 0
    position = moment[seen] / exposure[seen] / (len(tally.counts) * tally.width)
    return position, np.sqrt(counts[seen] / exposure[seen]), np.sqrt(exposure[seen])
