"""Letting splines wander on beyond the window, as unevenly as they did within it."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.trial_bases import over_time
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A spline's slope within the window is measured over this many steps, several to each knot.
_STEPS = 100

#: The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745

#: A spline goes beyond the range that it had within the window by at most this share of that range.
_BEYOND_RANGE = 0.5


def drifting_rows(
    draws: CurveDraws, record: Series, time: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield each draw's rows at even times, with a random path added to each spline.

    The path's slope follows the spline's prior: an Ornstein–Uhlenbeck process, which forgets in
    1/2π of the window. It has mean zero, so no trend is carried on, and the size of the draw's own.
    The path levels off a little beyond the range of that draw, so nothing runs away. Before times
    that start after the window, it has already wandered.
    """
    step, inside = time[1] - time[0], np.linspace(*record.window, _STEPS + 1)
    memory = np.exp(-2 * np.pi * step / record.span)
    splines = []
    for parameter in draws.parameters:
        column = draws.parameters.column(parameter)
        for name, design in draws.designs(parameter, inside, None, None).items():
            if isinstance(over_time(parameter.bases[name]), SplineBasis):
                effect = design.effect(draws[name])
                slopes = np.diff(effect) * _STEPS / record.span
                # The median keeps one sharp bump from setting the size of all later slopes.
                slope_sd = np.median(np.abs(slopes), 1) / _NORMAL_MEDIAN
                margin = _BEYOND_RANGE * np.ptp(effect, axis=1) + 1e-300
                room = effect[:, -1] - effect.min(axis=1), effect.max(axis=1) - effect[:, -1]
                splines.append((column, parameter.link, slope_sd, room + margin))
    beyond = step * (time[1:] > record.window[1])
    passed = max(time[0] - record.window[1], 0) / record.span * 2 * np.pi
    # The sd of the integral of a slope of sd 1, over the time that has passed.
    spread = record.span / (2 * np.pi) * np.sqrt(2 * max(passed + np.expm1(-passed), 0))
    for i, rows in enumerate(draws.rows(time)):
        for column, link, slope_sd, (below, above) in splines:
            shocks = slope_sd[i] * rng.standard_normal(len(beyond))
            shocks[1:] *= np.sqrt(1 - memory**2)
            path = np.append(0, np.cumsum(beyond * lfilter([1], [1, -memory], shocks)))
            path += slope_sd[i] * spread * rng.standard_normal() if spread else 0
            room = np.where(path > 0, above[i], below[i])
            rows[:, column] = link.inverse(
                link.forward(rows[:, column]) + room * np.tanh(path / room)
            )
        yield rows
