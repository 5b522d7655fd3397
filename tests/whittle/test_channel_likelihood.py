"""The likelihood of several channels, against slow references and closed forms."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._families.channels.likelihood import channel_likelihood
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._moments.stability import stable
from bayeshawkes._numerics import stacks
from bayeshawkes._periodogram.channel_rates import fit_channel_rates
from bayeshawkes._periodogram.cross_blocks import cut_cross_blocks
from bayeshawkes._records.data import record_of
from bayeshawkes._whittle.cross_grid import Split
from bayeshawkes._whittle.cross_random import draw_cross, expected_power
from bayeshawkes._whittle.cross_statistics import summarise_channels

M = 3
EDGES = np.array([[0.3, 0, 0], [0.4, 0.1, 0], [0.05, 0.3, 0.2]])
SEEDS = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def summary():
    network = bh.Network(0.5, lambda lag: EDGES[..., None] * 2 * np.exp(-2 * lag), support=6)
    return summarise_channels(record_of(network.simulate((0, 3000), seed=1)))


@pytest.fixture(scope="module")
def likelihood(summary):
    """With a kernel for each edge."""
    return channel_likelihood(summary, bh.Exponential(), kernel=np.arange(M * M).reshape(M, M))


def random_values(likelihood, seed):
    rng, n = np.random.default_rng(seed), len(likelihood.block)
    limits = [(0.3, 0.7, M), (0.01, 0.3, M * M), (0.5, 4, M * M)]
    return np.hstack([rng.uniform(low, high, (n, size)) for low, high, size in limits])


def true_values(likelihood):
    return np.tile(np.r_[[0.5] * M, EDGES.ravel(), [2.0] * M * M], (len(likelihood.block), 1))


def slow_terms(summary, cells, values):
    """One block, node and band at a time, with NumPy's complex linear algebra."""
    for b, row in enumerate(values):
        baseline, (edges, rates) = row[:M], row[M:].reshape(2, M, M)
        n = summary.grid.counts[b]
        mean = baseline * cells.exposure[b, :, 0] + edges @ n
        progeny = np.linalg.slogdet(np.eye(M) - (n / mean)[:, None] * edges)[1]
        total = cells.dof[b, 0] * (stats.poisson.logpmf(n, mean).sum() + progeny)

        shares = edges * (np.sqrt(np.outer(n, n)) - 1.5 * np.eye(M)) / mean[:, None]
        h = rates / (rates + 1j * cells.nodes[:, None, None])
        echo = np.linalg.inv(np.eye(M) - shares * h)
        spectrum = echo @ echo.conj().swapaxes(1, 2)
        even, odd = cells.response[cells.window[b]]
        for k, power in enumerate(summary.grid.bands.power[b]):
            band = (spectrum.real.T @ even[:, k] + 1j * spectrum.imag.T @ odd[:, k]).T
            misfit = np.linalg.slogdet(band)[1] + np.trace(np.linalg.solve(band, power) - power)
            total -= cells.dof[b, 1 + M + k] * misfit.real
        yield total


def test_terms_equal_a_slow_reference(summary, likelihood):
    values = random_values(likelihood, 0)
    expected = list(slow_terms(summary, likelihood.cells, values))
    np.testing.assert_allclose(likelihood(values)[0], expected, rtol=1e-8, atol=1e-6)


@given(seed=SEEDS, squashed=st.booleans(), n_parts=st.sampled_from([1, 3]))
def test_gradient_equals_central_differences(summary, likelihood, seed, squashed, n_parts):
    rng, values = np.random.default_rng(seed), random_values(likelihood, seed)
    counts, _, exposure = summary.grid.blocks.tally(n_parts)
    cells = summary.cells(bh.Exponential(), Split(counts, np.repeat(exposure[:, None], M, 1)))
    cells = cells._replace(kernel=likelihood.cells.kernel, stabilise=np.array([int(squashed)]))
    if squashed:
        cells.rooted[:] = rng.integers(2, size=(M, M))
        values[:, M : M + M * M] *= 3
    values = np.hstack([rng.uniform(0.3, 0.7, (len(values), M * n_parts)), values[:, M:]])
    step = 1e-6 * rng.standard_normal(values.shape)
    up, down = (likelihood.routine(values + s, *cells)[0].sum() for s in (step, -step))
    slope = np.sum(likelihood.routine(values, *cells)[1] * step)
    assert (up - down) / 2 == pytest.approx(slope, rel=1e-5, abs=1e-9)


def test_count_term_is_the_law_of_the_total_progeny(likelihood):
    counts = np.array(list(product(range(22), repeat=M)), float)
    n, cells = len(counts), likelihood.cells
    observed, dof = (np.zeros((n, x.shape[1])) for x in (cells.observed, cells.dof))
    observed[:, :M], dof[:, 0] = counts, 1
    window = np.zeros(n, cells.window.dtype)
    cells = cells._replace(observed=observed, dof=dof, exposure=np.ones((n, M, 1)), window=window)
    values = np.tile(true_values(likelihood)[0], (n, 1))
    chance = np.exp(likelihood.routine(values, *cells)[0])
    assert chance.sum() == pytest.approx(1, abs=1e-4)
    expected = np.linalg.solve(np.eye(M) - EDGES, values[0, :M])
    np.testing.assert_allclose(chance @ counts, expected, rtol=2e-3)


def test_an_unstable_network_has_no_density(likelihood):
    values = true_values(likelihood)
    values[0, M : M + M * M] = 0.4
    terms = likelihood(values)[0]
    assert terms[0] == -np.inf
    assert np.isfinite(terms[1:]).all()


def test_bands_scatter_about_their_means_at_the_truth_and_not_at_its_transpose(summary, likelihood):
    def worst(values):
        mean = expected_power(bh.Exponential, values, likelihood.cells)
        level = np.sqrt(np.diagonal(mean, axis1=2, axis2=3).real)
        error = (summary.grid.bands.power - mean) / (level[..., None] * level[..., None, :])
        dof = summary.grid.bands.ordinates[..., None, None]
        return np.max(np.abs(np.sum(dof * error, axis=0)) / np.sqrt(dof.sum(axis=0)))

    values = true_values(likelihood)
    assert worst(values) < 4
    values[:, M : M + M * M] = EDGES.T.ravel()
    assert worst(values) > 8


def test_draws_from_the_likelihood_have_a_score_of_zero(likelihood):
    rng, values, scores = np.random.default_rng(0), true_values(likelihood), []
    for _ in range(100):
        observed = draw_cross(rng, bh.Exponential, values, *likelihood.arguments)
        slopes = likelihood.routine(values, observed, *likelihood.arguments[1:])[1]
        scores.append(slopes[:, : M + M * M].sum(axis=0))
    assert np.abs(np.mean(scores, axis=0) / stats.sem(scores)).max() < 4


def test_fourier_sums_equal_direct_ones(summary):
    record = summary.record
    blocks = cut_cross_blocks(record, 10, fit_channel_rates(record))
    k, pieces = next(blocks.cross_tiers())
    piece, inside = next(pieces), record.times < 300
    turns = record.times[inside] / 300 - 0.5
    for code, sums in enumerate(piece.sums):
        direct = np.exp(-2j * np.pi * np.outer(k, turns[record.channel[inside] == code])).sum(1)
        # The lowest ordinates have lost their trend.
        np.testing.assert_allclose(sums[600:], direct[600:], atol=0.02)


@given(arrays(float, (4, 4), elements=st.floats(0, 3)))
def test_the_stable_map_keeps_zeros_and_spares_weak_networks(raw):
    mapped = stable(raw)
    assert spectral_radius(mapped) < 1 + 1e-9
    assert np.all((mapped >= 0) & (mapped <= raw))
    weak = 0.8 * raw / max(raw.sum(axis=1).max(), 0.8)
    np.testing.assert_allclose(stable(weak), weak, atol=1e-4)


@given(seed=SEEDS, m=st.integers(1, 6))
def test_stacks_invert_as_numpy_does(seed, m):
    stack = np.random.default_rng(seed).uniform(-0.5, 0.5, (2, m, m, 5)) / m
    stack[0] += np.eye(m)[..., None]
    expected = np.linalg.inv((stack[0] + 1j * stack[1]).transpose(2, 0, 1))
    stacks.invert(stack)
    np.testing.assert_allclose((stack[0] + 1j * stack[1]).transpose(2, 0, 1), expected, atol=1e-12)
