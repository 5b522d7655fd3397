"""Letting splines wander on beyond the window, as unevenly as they did within it."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.walk import WalkBasis
from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._inference.draws import Draws
from bayeshawkes._kernels.parameter import link_of
from bayeshawkes._typing import Array

_STEPS = 100


def drifting_rows(
    draws: Draws | ChannelDraws, time: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield each draw's rows at even times, with a random path added to each spline.

    The path's slope follows the spline's prior: an Ornstein–Uhlenbeck process, which forgets in
    1/2π of the window. It has mean zero, so no trend is carried on, and the size of the draw's own.
    A walk goes on as its prior has it.
    """
    record, step = draws.record, time[1] - time[0]
    inside, memory = (
        np.linspace(*record.window, _STEPS + 1),
        np.exp(-2 * np.pi * step / record.span),
    )
    splines, walks, column = [], [], 0
    for part in draws.parts:
        for name, basis in part.bases(inside).items():
            if isinstance(part.functions[name], SplineBasis):
                slopes = np.diff(draws.coefficients(name) @ basis.T) * _STEPS / record.span
                # The median keeps one sharp bump from setting the pace.
                splines.append(
                    (column, link_of(part.parameter), np.median(np.abs(slopes), 1) / 0.6745)
                )
            elif isinstance(walk := part.functions[name], WalkBasis):
                size = np.sqrt(np.mean(draws.coefficients(name) ** 2, axis=1))
                walks.append((column, link_of(part.parameter), size, np.exp(-step / walk.memory)))
        column += len(part.columns)
    beyond = step * (time[1:] > record.window[1])
    for i, rows in enumerate(draws.rows(time)):
        for column, link, pace in splines:
            shocks = pace[i] * rng.standard_normal(len(beyond))
            shocks[1:] *= np.sqrt(1 - memory**2)
            path = np.append(0, np.cumsum(beyond * lfilter([1], [1, -memory], shocks)))
            rows[:, column] = link.inverse(link.forward(rows[:, column]) + path)
        for column, link, size, kept in walks:
            shocks = size[i] * np.sqrt(1 - kept**2) * rng.standard_normal(len(time))
            path = lfilter([1], [1, -kept], shocks * (time > record.window[1]))
            rows[:, column] = link.inverse(link.forward(rows[:, column]) + path)
        yield rows
