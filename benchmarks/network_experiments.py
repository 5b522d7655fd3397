"""The networks of Hansen, Reynaud-Bouret and Rivoirard (2015), Section 6.1."""

import numpy as np

import bayeshawkes as bh

SUPPORT = 0.04


def experiment_1() -> bh.Network:
    steps = np.zeros((2, 2, 4))
    steps[0, 0, :2] = steps[0, 1, 0] = steps[1, 0, 1] = 30
    return bh.Network(20, steps, SUPPORT)


def experiment_3() -> bh.Network:
    steps = np.zeros((8, 8, 4))
    steps[[0, 0, 1, 2, 2, 4, 5, 6, 7], [1, 2, 1, 0, 1, 7, 4, 5, 6], :2] = 25
    return bh.Network(20, steps, SUPPORT)


def experiment_4() -> bh.Network:
    def interactions(x: np.ndarray) -> np.ndarray:
        bump = np.exp(-((x - 0.02) ** 2) / (2 * 0.004**2)) / (0.008 * np.sqrt(2 * np.pi))
        return -np.array([[100 * np.exp(-200 * x), 30 * (x <= 0.02)], [bump, 0 * x]])

    return bh.Network(60, interactions, SUPPORT)
