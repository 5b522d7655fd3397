"""A small network, and slow references for the tests of the Lasso and of the process."""

import numpy as np

import bayeshawkes as bh

STEPS = np.zeros((3, 3, 4))
STEPS[0, 0, :2], STEPS[1, 0, 1], STEPS[1, 1, 0] = 25, 40, -40
TRUTH = bh.Network([20, 40, 30], STEPS, 0.04, channels=["a", "b", "$c^$"])


def features(events, dictionary, time):
    """Every feature at each time, by its definition."""
    columns = [np.ones((len(time), 1))]
    for channel in events.channels:
        lag = time[:, None] - events.select(channel).times
        rows, parents = np.nonzero((lag > 0) & (lag <= dictionary.length))
        columns.append(np.zeros((len(time), dictionary.size)))
        np.add.at(columns[-1], rows, dictionary(lag[rows, parents]))
    return np.hstack(columns)


def quadrature(events, order):
    """Gauss points between all the edges of all the steps."""
    cuts = np.unique(
        np.append(events.times[:, None] + 0.01 * np.arange(5), [0, 9]).clip(0.04, events.window[1])
    )
    x, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + x)).ravel(), (half * weights).ravel()
