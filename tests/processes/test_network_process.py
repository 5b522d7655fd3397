import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._lasso.dictionary import Dictionary
from tests.lasso.reference import STEPS, TRUTH, features, quadrature


def test_simulator_passes_time_rescaling():
    """With inhibition that reaches zero, and baselines and strengths that vary."""

    def baseline(t):
        return np.array([[20], [25], [30]]) * (1 + 0.5 * np.sin(t))

    def strength(t):
        return 1 + 0.5 * np.cos(3 * t)

    network = bh.Network(baseline, STEPS, 0.04, strength=strength)
    events = network.simulate((0, 9), seed=1, burn_in=0)
    time, weights = quadrature(events, 1)
    steps = features(events, Dictionary("histogram", 4, 0.04), time)[:, 1:] * 0.1
    rate = (baseline(time) + strength(time) * (STEPS.reshape(3, -1) @ steps.T)).clip(0)
    waits = [
        np.diff(
            np.append(0, np.cumsum(weights * rate[c]))[
                np.searchsorted(time, events.select(c).times)
            ]
        )
        for c in range(3)
    ]
    assert stats.kstest(np.concatenate(waits), "expon").pvalue > 0.01
    assert (rate[1] == 0).mean() > 0.05


def test_an_explosive_network_is_refused():
    with pytest.raises(ValueError, match=r"spectral radius 1\.5"):
        bh.Network(1, 3 * STEPS, 0.04)
    with pytest.raises(ValueError, match="explodes"):
        bh.Network(1, STEPS, 0.04, strength=lambda t: t).simulate((0, 3))
    with pytest.raises(ValueError, match="max_events"):
        TRUTH.simulate((0, 100), max_events=100)


def test_one_channel_has_the_univariate_spectrum():
    omega = [0, 1.0, 7.0]
    matrix = bh.Network(2, [[[0.6, 0.2]]], 1.0).spectrum(0, omega)
    np.testing.assert_allclose(
        matrix[:, 0, 0], bh.Process(2, 0.4, bh.Histogram(1, 2, [3, 1])).spectrum(0, omega)
    )


def test_the_cross_spectrum_matches_theory_in_phase_too():
    network, omega = bh.Network([20, 40, 30], STEPS.clip(0), 0.04), [30, 80, 150]
    events = network.simulate((0, 1500), seed=1)
    estimate = bh.kernel_cross_spectrum(
        events, 750, omega, time_bandwidth=1400, frequency_bandwidth=1.5
    )
    np.testing.assert_allclose(estimate, network.spectrum(0, omega), rtol=0.08, atol=0.6)
    np.testing.assert_allclose(
        bh.coherence(estimate), bh.coherence(network.spectrum(0, omega)), atol=0.05
    )
