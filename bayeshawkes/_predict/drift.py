"""Letting splines wander on beyond the window, as unevenly as they did within it."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.trial_bases import over_time
from bayeshawkes._curves.walk import WalkBasis
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A spline's slope within the window is measured over this many steps, several to each knot.
_STEPS = 100

#: The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745


def drifting_rows(
    draws: CurveDraws, record: Series, time: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield each draw's rows at even times, with a random path added to each spline.

    The path's slope follows the spline's prior: an Ornstein–Uhlenbeck process, which forgets in
    1/2π of the window. It has mean zero, so no trend is carried on, and the size of the draw's own.
    A walk goes on as its prior has it.
    """
    step, inside = time[1] - time[0], np.linspace(*record.window, _STEPS + 1)
    memory = np.exp(-2 * np.pi * step / record.span)
    splines, walks = [], []
    for parameter in draws.parameters:
        column = draws.parameters.column(parameter)
        for name, design in draws.designs(parameter, inside, None, None).items():
            if isinstance(basis := over_time(parameter.bases[name]), SplineBasis):
                slopes = np.diff(design.effect(draws[name])) * _STEPS / record.span
                # The median keeps one sharp bump from setting the size of all later slopes.
                slope_sd = np.median(np.abs(slopes), 1) / _NORMAL_MEDIAN
                splines.append((column, parameter.link, slope_sd))
            elif isinstance(basis, WalkBasis):
                sd = np.sqrt(np.mean(draws[name] ** 2, axis=1))
                walks.append((column, parameter.link, sd, np.exp(-step / basis.memory)))
    beyond = step * (time[1:] > record.window[1])
    for i, rows in enumerate(draws.rows(time)):
        for column, link, slope_sd in splines:
            shocks = slope_sd[i] * rng.standard_normal(len(beyond))
            shocks[1:] *= np.sqrt(1 - memory**2)
            path = np.append(0, np.cumsum(beyond * lfilter([1], [1, -memory], shocks)))
            rows[:, column] = link.inverse(link.forward(rows[:, column]) + path)
        for column, link, sd, kept in walks:
            shocks = sd[i] * np.sqrt(1 - kept**2) * rng.standard_normal(len(time))
            path = lfilter([1], [1, -kept], shocks * (time > record.window[1]))
            rows[:, column] = link.inverse(link.forward(rows[:, column]) + path)
        yield rows
