"""Earthquake catalogues from plain NumPy, and three ways of losing their small events."""

import numpy as np
from numpy.random import Generator

import bayeshawkes as bh

B_VALUE = 1.0
PRODUCTIVITY = 2.0
SMALLEST = 3.0
SECOND = 1 / 86_400


def sequence(
    rng: Generator, before: float = 300.0, after: float = 5.0, background: float = 0.1
) -> bh.Events:
    """Return ETAS with a magnitude 7 on day 0: K 0.012, c 0.005 and p 1.1, from 3 to 7."""

    def magnitudes(size: int) -> np.ndarray:
        return SMALLEST - np.log10(rng.uniform(10 ** (-4 * B_VALUE), 1, size)) / B_VALUE

    times = rng.uniform(-before, after, rng.poisson(background * (before + after)))
    generations = [(np.append(times, 0), np.append(magnitudes(len(times)), 7))]
    while len(generations[-1][0]):
        times, marks = generations[-1]
        # Children are drawn over all time, from a Lomax law, and those past the end are dropped.
        children = 0.012 / 0.1 * 0.005**-0.1 * np.exp(PRODUCTIVITY * (marks - SMALLEST))
        times = times.repeat(rng.poisson(children))
        times = times + 0.005 * rng.pareto(0.1, len(times))
        generations.append((times := times[times < after], magnitudes(len(times))))
    times, marks = map(np.concatenate, zip(*generations, strict=True))
    return bh.Events(times, (-before, after), mark=marks, time_unit="day")


def kept(events: bh.Events, seen: np.ndarray) -> bh.Events:
    """Return some of the events."""
    return bh.Events(events.times[seen], events.window, mark=events.mark[seen], time_unit="day")


def blinded(events: bh.Events, blind: float = 200 * SECOND) -> bh.Events:
    """Lose each event that comes soon after a larger one, whether or not that was recorded."""
    times, marks = events.times, events.mark
    starts = np.searchsorted(times, times - blind)
    return kept(
        events, np.array([marks[j : i + 1].argmax() == i - j for i, j in enumerate(starts)])
    )


def faded(events: bh.Events) -> bh.Events:
    """Lose what lies below a threshold that falls by 0.75 in each decade after the main shock."""
    lag = np.where(events.times > 0, events.times, np.inf)
    return kept(events, events.mark > 7 - 4.5 - 0.75 * np.log10(lag))


def upgraded(events: bh.Events, when: float, threshold: float, rng: Generator) -> bh.Events:
    """Lose the events below a soft threshold, until the network is upgraded."""
    heard = events.mark + rng.normal(0, 0.15, len(events)) > threshold
    return kept(events, heard | (events.times > when))


def rounded(events: bh.Events, step: float) -> bh.Events:
    """Round the times down, and keep the events in their order."""
    return bh.Events(events.times // step * step, events.window, mark=events.mark)
