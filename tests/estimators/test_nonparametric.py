import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeshawkes as bh

SHAPES = {
    "triangle": lambda x: np.maximum(1 - 2 * np.abs(x), 0),
    "epanechnikov": lambda x: np.maximum(1 - 4 * x**2, 0),
    "box": lambda x: 3.0 * (np.abs(x) <= 0.5),
    "hann": lambda x: np.cos(np.pi * x) ** 2 * (np.abs(x) <= 0.5),
    "ramp": lambda x: (x + 0.5) * (np.abs(x) <= 0.5),
    "odd": lambda x: np.sin(2 * np.pi * x) * (np.abs(x) <= 0.5),
}
NAMED = ["triangle", "epanechnikov"]
X = np.linspace(-0.5, 0.5, 8001)


def filter_of(name):
    """The paper's q, with the norm 1/√(2π) that gives its transform the norm 1."""
    return lambda x: SHAPES[name](x) / np.sqrt(2 * np.pi * np.trapezoid(SHAPES[name](X) ** 2, X))


def equation_13(times, centre, omega, width, b2, w, q):
    t = centre + width * X
    lag = times[np.abs(times - centre) < width / 2 + 1 / b2] - t[:, None]
    train = (np.sqrt(b2) * np.exp(1j * omega * lag) * filter_of(q)(b2 * lag)).sum(1)
    weights = SHAPES[w](X) / SHAPES[w](X).sum()
    return weights @ np.abs(train) ** 2 - np.abs(weights @ train) ** 2


@pytest.mark.parametrize("q", NAMED)
@pytest.mark.parametrize("w", NAMED)
@pytest.mark.parametrize("b2", [0.1, 3.0])
def test_spectrum_matches_the_integral_as_printed(events, w, q, b2):
    omega = [0, 0.2, 1.5, 2 * np.pi * 32 * b2, 2 * np.pi * 20 * b2]
    options = {"time_window": w, "frequency_window": q, "frequency_bandwidth": b2}
    fast = bh.kernel_spectrum(events, 703.3, omega, time_bandwidth=100, **options)
    slow = [equation_13(events.times, 703.3, x, 100, b2, w, q) for x in omega]
    np.testing.assert_allclose(fast, slow, rtol=5e-3)


@pytest.mark.parametrize(("w", "q"), [("box", "odd"), ("ramp", "box"), ("hann", "ramp")])
def test_own_windows_match_the_integral_as_printed(events, w, q):
    options = {"time_window": SHAPES[w], "frequency_window": SHAPES[q], "frequency_bandwidth": 0.1}
    fast = bh.kernel_spectrum(events, 703.3, [0, 0.2, 1.5], time_bandwidth=100, **options)
    slow = [equation_13(events.times, 703.3, x, 100, 0.1, w, q) for x in (0, 0.2, 1.5)]
    np.testing.assert_allclose(fast, slow, rtol=5e-3)
    weights = SHAPES[w]((events.times - 500) / 80) / 80 / np.trapezoid(SHAPES[w](X), X)
    density = bh.kernel_mean_density(events, 500, time_bandwidth=80, time_window=SHAPES[w])
    assert density == pytest.approx(weights.sum(), rel=1e-3)


@pytest.mark.parametrize("bin_size", [None, 0.5])
def test_heights_at_any_scale_give_the_named_window(events, bin_size):
    data = events if bin_size is None else events.to_counts(bin_size)
    named, own = (
        bh.kernel_spectrum(data, omega=[0.5, 2], time_window=x, frequency_window=x)
        for x in ("triangle", [0, 7, 0])
    )
    np.testing.assert_allclose(own, named, rtol=5e-3)


@pytest.mark.parametrize(("bin_size", "noise"), [(0.02, 0.04), (1, 0.01)])
def test_a_box_over_bins_gives_the_poisson_level(bin_size, noise):
    counts = bh.Counts(np.random.default_rng(1).poisson(20 * bin_size, 200_000), bin_size)
    options = {"time_window": [1, 1], "frequency_window": [1, 1], "frequency_bandwidth": 1 / 4}
    spectrum = bh.kernel_spectrum(counts, omega=np.linspace(1, 3, 9) / bin_size, **options)
    assert spectrum.mean() == pytest.approx(20 / (2 * np.pi), rel=noise)
    even = bh.Counts(np.full(100, 3), bin_size)
    density = bh.kernel_mean_density(even, time_bandwidth=7.3 * bin_size, time_window=[1, 1])
    np.testing.assert_allclose(density, 3 / bin_size)


@pytest.mark.parametrize(
    ("window", "error", "message"),
    [
        (lambda x: x, ValueError, "cannot be negative"),
        ([0, 0, 0], ValueError, "not zero throughout"),
        ([1, np.nan, 1], ValueError, "must be finite"),
        (lambda x: np.exp(1j * x), TypeError, "a real vectorised function"),
        (lambda x: x[:3], TypeError, "a real vectorised function"),
        (None, TypeError, "time_window must be"),
    ],
)
def test_bad_windows(events, window, error, message):
    with pytest.raises(error, match=message):
        bh.kernel_mean_density(events, time_window=window)


def test_mean_density_is_equation_10(events):
    expected = (2 * SHAPES["triangle"]((events.times - 500) / 80) / 80).sum()
    assert bh.kernel_mean_density(events, 500, time_bandwidth=80) == pytest.approx(expected)


@pytest.mark.parametrize("bin_size", [None, 0.01, 20])
def test_a_poisson_process_gives_its_level(bin_size):
    events = bh.Process(20, 0, bh.Exponential(1)).simulate((0, 40_000), seed=1)
    data = events if bin_size is None else events.to_counts(bin_size)
    omega = np.array([0.05, 0.1, 0.15]) if bin_size == 20 else [1, 10, 300]
    np.testing.assert_allclose(
        bh.kernel_spectrum(data, omega=omega).mean("time"),
        20 / (2 * np.pi),
        rtol=0.15 if bin_size == 20 else 0.05,
    )


def test_the_mean_over_replicates_is_the_smoothed_spectrum(example_1):
    time, omega, shift = [2500, 5000, 7000], np.array([0.5, 1, 3]), np.linspace(-1, 1, 401)
    options = {"time_bandwidth": 1000, "frequency_bandwidth": 0.05, "frequency_window": "triangle"}
    runs = np.array(
        [
            bh.kernel_spectrum(example_1.simulate((0, 10_000), s), time, omega, **options)
            for s in range(100)
        ]
    )
    window = np.sinc(shift / 0.05 / (4 * np.pi)) ** 4
    # Smoothing over the time window too takes out the bias that Theorem 2 bounds.
    near, weights = np.add.outer(time, 1000 * X[::400]).ravel(), SHAPES["triangle"](X[::400]) / 10
    smoothed = [example_1.spectrum(near, x + shift).values @ window / window.sum() for x in omega]
    smoothed = (np.reshape(smoothed, (3, 3, -1)) @ weights).T
    assert np.abs((runs.mean(0) - smoothed) / (runs.std(0) / 10)).max() < 3.5


def test_the_support_rule_blanks_the_edges(events):
    options = {"time_bandwidth": 200, "frequency_bandwidth": 0.05}
    spectrum = bh.kernel_spectrum(events, [109, 110, 1890, 1891], 1.0, **options)
    assert spectrum.isnull().values.tolist() == [True, False, False, True]
    assert bh.kernel_spectrum(events).notnull().all()


@settings(max_examples=5)
@given(st.floats(1e-3, 1e3), st.floats(-1e4, 1e4))
def test_unit_and_origin_do_not_matter(events, scale, shift):
    moved = bh.Events((events.times + shift) * scale, (shift * scale, (2000 + shift) * scale))
    first, second = (bh.kernel_spectrum(e, normalize=True) for e in (events, moved))
    np.testing.assert_allclose(first, second, rtol=1e-3)


def test_trials_are_averaged_where_they_reach(events):
    a, b = events.times[events.times < 1000], events.times[events.times > 1500] - 1500
    both = bh.Events(
        np.append(a, b), {"a": (0, 1000), "b": (0, 500)}, trial=["a"] * len(a) + ["b"] * len(b)
    )
    options = {
        "time": [250, 750],
        "omega": [1.0],
        "time_bandwidth": 200,
        "frequency_bandwidth": 0.1,
    }
    each = bh.kernel_spectrum(both, **options, average=False)
    np.testing.assert_allclose(
        each.sel(trial="a"), bh.kernel_spectrum(bh.Events(a, (0, 1000)), **options)
    )
    assert each.sel(trial="b", time=750).isnull().all()
    np.testing.assert_allclose(bh.kernel_spectrum(both, **options), each.mean("trial"))


def test_a_gap_does_not_lower_the_estimates():
    times = bh.Process(50, 0, bh.Exponential(1)).simulate((0, 1000), seed=1).times
    events = bh.Events(times[np.abs(times - 500) > 50], (0, 1000), gaps=[(450, 550)])
    assert bh.kernel_mean_density(events, 500, time_bandwidth=600) == pytest.approx(50, rel=0.03)
    assert bh.kernel_spectrum(
        events, 500, 100, time_bandwidth=600, normalize=True
    ) == pytest.approx(1, rel=0.1)


def test_memory_does_not_grow_with_the_frequency(events):
    bh.kernel_spectrum(events, omega=[1.0])
    tracemalloc.start()
    level = bh.kernel_spectrum(events, omega=[1e9], normalize=True).mean()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert level == pytest.approx(1, abs=0.02)
    assert peak < 5e6


def test_inhibition_is_named_and_a_delay_is_not():
    regular = bh.Events(np.cumsum(np.random.default_rng(1).gamma(3, 1, 2000)))
    for analyse in (bh.kernel_spectrum, lambda events: bh.Model(events).find_map()):
        with pytest.warns(
            bh.HawkesWarning, match="below the Poisson level, which means inhibition"
        ):
            analyse(regular)
    delayed = bh.Process(0.5, 0.6, bh.Gamma(8, 4, 10)).simulate((0, 20_000), seed=1)
    assert bh.kernel_spectrum(delayed, normalize=True).mean("time").min() < 0.9


def test_plots_of_estimates(events):
    dated = bh.Events(pd.Timestamp("2020") + pd.to_timedelta(events.times, "h"))
    density = bh.kernel_mean_density(dated)
    np.testing.assert_array_equal(bh.plot_estimate(density).lines[0].get_ydata(), density)
    assert (
        bh.plot_estimate(bh.kernel_spectrum(dated, normalize=True)).get_ylabel()
        == "frequency (cycles per hour)"
    )


def test_bad_arguments(events):
    with pytest.raises(ValueError, match="lower time_bandwidth"):
        bh.kernel_spectrum(events, time_bandwidth=5000)
    with pytest.raises(ValueError, match="time_window must be one of"):
        bh.kernel_mean_density(events, time_window="box")
    with pytest.raises(TypeError, match="use Events"):
        bh.kernel_spectrum(events.times)
