import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh

METHODS = ["cluster", "thinning"]


def test_exponential_spectrum_has_its_closed_form():
    omega = np.array([0, 0.5, 4])
    spectrum = bh.Process(3, 0.6, bh.Exponential(2)).spectrum(0, omega)
    expected = 7.5 / (2 * np.pi) * (4 + omega**2) / (0.8**2 + omega**2)
    np.testing.assert_allclose(spectrum, expected)


@pytest.mark.parametrize("method", METHODS)
def test_mean_and_spectrum_match_theory(kernel, method):
    if method == "thinning" and not kernel.causal:
        with pytest.raises(ValueError, match="causal"):
            bh.Process(0.5, 0.5, kernel).simulate((0, 10), method=method)
        return
    length = 20_000 if method == "cluster" else 6000
    process = bh.Process(0.5, 0.5, kernel)
    times = process.simulate((0, length), seed=1, method=method).times
    assert len(times) == pytest.approx(length, abs=4 * np.sqrt(4 * length))
    for centre in (0.3, 1.5, 6.0):
        omega = 2 * np.pi / length * (round(centre * length / (2 * np.pi)) + np.arange(-200, 200))
        power = np.abs(np.exp(-1j * np.outer(omega, times)).sum(1)) ** 2 / (2 * np.pi * length)
        ratio = power / process.spectrum(0, omega).values
        assert ratio.mean() == pytest.approx(1, abs=4 * np.sqrt(1 / 400 + 8 / length))


@pytest.mark.parametrize("method", METHODS)
def test_varying_curves_pass_time_rescaling(method):
    """The intensity as defined, with parameters at the child's time, which change quickly here."""

    def baseline(t):
        return 0.5 + 0.4 * np.sin(t / 5)

    def branching(t):
        return 0.45 + 0.4 * np.sin(t)

    def rate(t):
        return 1.2 + np.cos(t)

    process = bh.Process(baseline, branching, bh.Exponential(rate))
    times = process.simulate((0, 6000), seed=2, method=method, burn_in=0).times
    x, weights = np.polynomial.legendre.leggauss(12)
    gaps = []
    for i in range(1, len(times)):
        half = (times[i] - times[i - 1]) / 2
        t = times[i - 1] + half * (1 + x)
        lag = t - times[max(i - 150, 0) : i, None]
        intensity = baseline(t) + branching(t) * rate(t) * np.exp(-rate(t) * lag).sum(0)
        gaps.append(half * weights @ intensity)
    assert stats.kstest(gaps, "expon").pvalue > 1e-3


def test_simulators_agree_with_each_other_and_the_mean_density(example_1):
    edges = np.linspace(0, 10_000, 6)
    runs = {
        m: [example_1.simulate((0, 10_000), s, method=m).times for s in range(8)] for m in METHODS
    }
    counts = np.array([[np.histogram(t, edges)[0] for t in runs[m]] for m in METHODS])
    time = np.arange(0.5, 10_000)
    mean = example_1.mean_density(time).values.reshape(5, -1).sum(1)
    error = np.sqrt(2 * np.pi * example_1.spectrum(time, 0).values.reshape(5, -1).sum(1) / 8)
    assert np.abs((counts.mean(1) - mean) / error).max() < 4
    gaps = [np.concatenate([np.diff(t)[::20] for t in runs[m]]) for m in METHODS]
    assert stats.ks_2samp(*gaps).pvalue > 1e-3


def test_burn_in_starts_the_window_settled():
    process = bh.Process(200, 0.8, bh.Exponential(1))
    assert len(process.simulate((0, 1), seed=1)) > 800
    assert len(process.simulate((0, 1), seed=1, burn_in=0)) < 400


@pytest.mark.parametrize("method", METHODS)
def test_seeds(method):
    process = bh.Process(1, 0.5, bh.Exponential(1))
    a, b, c = (process.simulate((0, 100), seed, method=method).times for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


def test_a_silent_process_gives_no_events():
    assert len(bh.Process(0, 0.5, bh.Exponential(1)).simulate((0, 10), seed=1)) == 0


def test_explosion_is_refused():
    with pytest.raises(ValueError, match="explodes"):
        bh.Process(1, 1.0, bh.Exponential(1))
    with pytest.raises(ValueError, match="explodes"):
        bh.Process(1, lambda t: t / 50, bh.Exponential(1)).simulate((0, 100))


@pytest.mark.parametrize("method", METHODS)
def test_too_many_events_are_refused_and_never_cut(method):
    with pytest.raises(ValueError, match="max_events"):
        bh.Process(1e6, 0.5, bh.Exponential(1)).simulate((0, 1e6), method=method)
    process = bh.Process(1, 0.5, bh.Exponential(1))
    runs = [process.simulate((0, 500), seed, method=method, burn_in=0) for seed in range(10)]
    seed = int(np.argmax([len(events) for events in runs]))
    with pytest.raises(ValueError, match="max_events"):
        process.simulate((0, 500), seed, method=method, burn_in=0, max_events=len(runs[seed]) - 1)


def test_a_process_needs_every_parameter():
    with pytest.raises(TypeError, match="rate must be a number or a function"):
        bh.Process(1, 0.5, bh.Exponential())
    with pytest.raises(TypeError, match="use a Model"):
        bh.Process(bh.Spline(), 0.5, bh.Exponential(1))


def test_a_kernel_that_thinning_cannot_follow_is_left_to_the_clusters():
    process = bh.Process(1, 0.5, bh.Gamma(0.1, 1, 1))
    with pytest.raises(ValueError, match="use method='cluster'"):
        process.simulate((0, 300), random_seed=1, method="thinning")
    assert 450 < len(process.simulate((0, 300), random_seed=1, method="cluster")) < 750
