import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln

import bayeshawkes as bh
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._whittle.likelihood import excess, given_count, log_likelihood


def test_band_powers_match_direct_fourier_sums(events):
    periodogram = bh.LocalPeriodogram(events, n_blocks=8, trend_degree=0)
    edges, times = periodogram._statistics.grid.bands.edges, events.times
    inside = times[(times >= 500) & (times < 750)]
    k = np.arange(edges[-1])
    power = np.abs(np.exp(-2j * np.pi * np.outer(k, inside) / 250).sum(1)) ** 2 / len(inside)
    expected = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
    np.testing.assert_allclose(periodogram.power[2], expected, rtol=1e-4)
    assert periodogram.counts.sum() == len(events)


def test_leakage_matches_the_closed_form(events):
    """The expected periodogram of the exponential kernel, on a block only five clusters long."""
    periodogram = bh.LocalPeriodogram(events, n_blocks=20, trend_degree=0)
    cells, edges, length, rate, n = (
        periodogram._statistics.cells(),
        periodogram._statistics.grid.bands.edges,
        100,
        0.1,
        0.5,
    )
    h = transforms(bh.Exponential, cells.nodes, np.array([[rate]]))[0]
    mean = 1 + cells.response[0] @ excess(h.real, h.imag, n, n)

    decay, c = rate * (1 - n), n * rate * (2 - n) / (2 * (1 - n))
    s = decay + 2j * np.pi * np.arange(edges[-1]) / length
    exact = 1 + 2 * c * (1 / s - (1 - np.exp(-decay * length)) / (length * s**2)).real
    cuts = np.append(0, edges)
    np.testing.assert_allclose(mean, np.add.reduceat(exact, cuts[:-1]) / np.diff(cuts), rtol=3e-3)


def test_a_trend_inside_blocks_is_not_power():
    process = bh.Process(lambda t: 50 + 40 * np.sin(2 * np.pi * t / 400), 0, bh.Exponential(1))
    events = process.simulate((0, 20_000), seed=1)
    raw, clean = (
        bh.LocalPeriodogram(events, n_blocks=500, trend_degree=d, weights=1).power.mean("time")
        for d in (0, 2)
    )
    assert raw[0] > 4
    np.testing.assert_allclose(clean[:4], 1, atol=4 / np.sqrt(500))


@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-9), (20, 0.05), (2000, 2e-3)])
def test_spectrum_given_the_count_matches_its_series(count, tolerance):
    """Two events are a and b generations from their common ancestor with a known probability."""
    h = 1 / (1 + 1j * np.array([0.1, 0.5, 2.0]))
    share, height, pole = given_count(float(count), count / 2, 0.5)
    chance = np.append(1, np.cumprod(share * (1 - np.arange(1, 200) / count).clip(0)))
    series = sum(chance[a + b] * h**a * h.conj() ** b for a in range(100) for b in range(100))
    np.testing.assert_allclose(
        1 + excess(h.real, h.imag, height, pole), series.real, rtol=tolerance
    )


def test_with_a_short_kernel_the_count_follows_consuls_law(events):
    cells = bh.LocalPeriodogram(events)._statistics.cells()
    count, theta, n = cells.observed[:, 0], 1.1 * cells.exposure, 0.4
    values = np.tile([1.1, n, 1e9], (len(count), 1))
    terms, _ = log_likelihood(bh.Exponential, values, cells.weighted(0))
    mass = theta + n * count
    np.testing.assert_allclose(
        terms, np.log(theta) + (count - 1) * np.log(mass) - mass - gammaln(count + 1)
    )


@pytest.mark.parametrize(("density", "branching"), [(1, 0.5), (0.05, 0.5), (1, 0.8)])
def test_weighted_scores_have_the_variance_that_the_likelihood_claims(density, branching):
    truth = np.array([density * (1 - branching), branching, 1.0])
    events = bh.Process(*truth[:2], bh.Exponential(1)).simulate((0, 300_000 / density), seed=1)
    cells = bh.LocalPeriodogram(events, n_blocks=600)._statistics.cells()

    def scores(values):
        return log_likelihood(bh.Exponential, np.tile(values, (600, 1)), cells)[1] * truth

    information = [
        (scores(truth) - scores(truth * (1 + 1e-5 * e))).mean(0) / 1e-5 for e in np.eye(3)
    ]
    claimed = np.linalg.inv(information)
    actual = claimed @ np.cov(scores(truth).T) @ claimed
    np.testing.assert_allclose(np.sqrt(np.diag(actual) / np.diag(claimed)), 1, atol=0.2)


@settings(max_examples=8)
@given(st.floats(1e-6, 1e6), st.floats(-1e4, 1e4))
def test_unit_and_origin_do_not_matter(events, scale, shift):
    moved = bh.Events((events.times + shift) * scale, (shift * scale, (2000 + shift) * scale))
    first, second = bh.LocalPeriodogram(events), bh.LocalPeriodogram(moved)
    np.testing.assert_allclose(second.omega * scale, first.omega)
    np.testing.assert_allclose(second.power, first.power, rtol=1e-5)
    np.testing.assert_allclose(second.weights, first.weights, rtol=1e-3)


def test_the_range_reaches_a_very_fast_kernel():
    events = bh.Process(1, 0.5, bh.Exponential(1e6)).simulate((0, 2000), seed=1)
    assert 1e6 < bh.LocalPeriodogram(events).omega[-1] < 1e9


def test_every_choice_can_be_overridden(events):
    periodogram = bh.LocalPeriodogram(
        events, block_length=100, omega_min=0.5, omega_max=8, bands_per_octave=2, weights=0.3
    )
    assert periodogram.n_blocks == 20
    assert 0.5 < periodogram.omega[0] < periodogram.omega[-1] < 8
    assert 8 <= len(periodogram.omega) <= 9
    assert (periodogram.weights == 0.3).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_blocks": 0}, "n_blocks"),
        ({"n_blocks": 4, "block_length": 5}, "not both"),
        ({"omega_min": 5, "omega_max": 1}, "widen"),
        ({"weights": [1, 2]}, "one for each block"),
        ({"weights": -1}, "positive"),
    ],
)
def test_bad_options(events, options, message):
    with pytest.raises(ValueError, match=message):
        bh.LocalPeriodogram(events, **options)


def test_few_events(events):
    with pytest.raises(ValueError, match="at least 20"):
        bh.LocalPeriodogram(bh.Events(events.times[:10]))
    with pytest.warns(bh.HawkesWarning, match="only 100 events"):
        bh.LocalPeriodogram(bh.Events(events.times[:100]))


def test_clusters_of_very_unequal_size_widen_the_bands(events):
    rng = np.random.default_rng(1)
    bursts = [t + rng.exponential(0.5, 150) for t in rng.uniform(0, 1990, 6)]
    mixed = bh.Events(np.concatenate([events.times, *bursts]), events.window)
    assert bh.LocalPeriodogram(events).overdispersion == 1
    assert bh.LocalPeriodogram(mixed).overdispersion > 2
