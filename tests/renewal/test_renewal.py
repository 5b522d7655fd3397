"""The renewal likelihood, against slow references."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayeshawkes as bh
from bayeshawkes._records.batches import batched_bins
from bayeshawkes._renewal.shares import binning, shares_of
from tests.kernels.test_own_kernel import Decay

P = np.array([0.1, 0.2, 0.4, 0.3])
CASES = np.random.default_rng(0).negative_binomial(8, 0.25, 42).astype(float)


class DensityAlone(bh.Kernel):
    parameters = Decay.parameters
    density, draw, transform = map(staticmethod, (Decay.density, Decay.draw, Decay.transform))


def slow(counts, imported, baseline, branching, reporting, dispersion, initial):
    """Return the log probability of each seen count. An unseen one takes its expected value."""
    rates, terms = [initial] * 3, []
    for x, outside, r, seen in zip(counts, imported, branching, reporting, strict=True):
        sent = P[0] * outside + P[1:] @ rates[:-4:-1]
        expected = (baseline + r * sent) / (1 - r * P[0])
        rates.append(outside + (expected if np.isnan(x) else (x - outside) / seen))
        if not np.isnan(x):
            chance = dispersion / (dispersion + seen * expected)
            terms.append(stats.nbinom.logpmf(x - outside, dispersion, chance))
    return np.array(terms)


def posterior(counts, **options):
    options = {"kernel": bh.Discrete(P), "reporting": bh.Periodic(7)} | options
    return bh.Model(counts, likelihood="renewal", **options)._family.posterior


@given(
    seed=st.integers(0, 99),
    baseline=st.floats(0.01, 50),
    dispersion=st.floats(0.1, 1e4),
    missing=st.sets(st.integers(0, 41), max_size=6),
)
def test_the_terms_are_those_of_a_plain_loop(seed, baseline, dispersion, missing):
    rng, counts = np.random.default_rng(seed), CASES.copy()
    imported = np.minimum(rng.poisson(1, 42), counts)
    counts[list(missing)], imported[list(missing)] = np.nan, 0
    branching, reporting = rng.uniform(0, 3, 42), rng.uniform(0.5, 2, 42)
    with pm.Model() as graph:
        observed = bh.HawkesRenewal(
            "cases",
            bh.Counts(counts, imported=imported),
            baseline=baseline,
            branching=branching,
            kernel=bh.Discrete(P),
            dispersion=dispersion,
            reporting=reporting,
            initial_rate=7,
        )
    (terms,) = graph.logp([observed], sum=False)
    expected = slow(counts, imported, baseline, branching, reporting, dispersion, 7)
    np.testing.assert_allclose(terms.eval(mode="FAST_COMPILE"), expected, rtol=1e-7, atol=1e-7)


def awkward():
    counts = CASES.copy()
    weeks = counts.reshape(6, 7)
    weeks[:, 6], weeks[:, 4:6] = weeks[:, 4:].sum(axis=1), 0
    counts[[9, 22]] = np.nan
    return bh.Counts(counts)


@pytest.mark.parametrize(
    ("counts", "kernel"),
    [
        (awkward, bh.Discrete(P)),
        (awkward, bh.Flexible()),
        (lambda: bh.Counts(CASES, np.tile([3, 4], 21)), bh.Flexible()),
    ],
)
def test_the_gradient_is_that_of_finite_differences(counts, kernel):
    fitted = posterior(counts(), kernel=kernel)
    values, rng = fitted.start.values, np.random.default_rng(1)
    values = values * rng.uniform(0.8, 1.2, values.shape)
    step, gradient = 1e-6 * values * rng.normal(size=values.shape), fitted.likelihood(values)[1]
    higher, lower = (fitted.likelihood(values + s * step)[0].sum() for s in (1, -1))
    assert np.sum(gradient * step) == pytest.approx((higher - lower) / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("kernel", "theta", "law"),
    [
        (bh.Gamma(), [2.5, 0.8, 0.0], stats.gamma(2.5, scale=1.25)),
        (DensityAlone(), [2.0], stats.expon(scale=0.5)),
    ],
)
def test_a_kernel_is_binned_with_the_parent_anywhere_in_its_bin(kernel, theta, law):
    shares = shares_of(type(kernel), theta, binning(kernel, np.array(theta), 1.5, 30))
    expected = [
        integrate.quad(lambda u, k=k: np.diff(law.cdf(1.5 * (k - u + np.arange(2))))[0], 0, 1)[0]
        for k in range(6)
    ]
    np.testing.assert_allclose(shares[:6], expected, atol=1e-6)


def test_totals_in_a_daily_table_are_the_same_as_weekly_bins():
    weekly = CASES[:20] * 7
    daily = bh.Counts(np.kron(weekly, np.arange(7) == 6))
    options = {"kernel": bh.Discrete(P, 1), "branching": bh.Constant(), "reporting": None}
    one, other = (posterior(x, **options).likelihood for x in (daily, bh.Counts(weekly, 7)))
    values = np.array([[2.0, 0.9, 1, *P, 1, 10, 20]])
    np.testing.assert_allclose(one(values)[0], other(values)[0])


@given(st.floats(0.05, 30), st.floats(1, 50), st.integers(0, 999))
def test_chance_zeros_are_no_batches(mean, size, seed):
    counts = np.random.default_rng(seed).negative_binomial(size, size / (size + mean), 1000)
    assert not batched_bins(counts.astype(float)).any()


def test_weekends_and_a_holiday_are_batches():
    counts = np.random.default_rng(0).poisson(100, 70).astype(float)
    held = (np.arange(70) % 7 < 2) | (np.arange(70) == 31)
    for day in np.flatnonzero(held):
        counts[day + 1], counts[day] = counts[day + 1] + counts[day], 0
    np.testing.assert_array_equal(batched_bins(counts), held)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": bh.Discrete(P)}, "needs likelihood='renewal'"),
        ({"reporting": bh.Periodic(7)}, "needs likelihood='renewal'"),
        ({"kernel": bh.Laplace(), "likelihood": "renewal"}, "causal"),
        ({"kernel": bh.Exponential(bh.Spline()), "likelihood": "renewal"}, "cannot drift"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bh.Model(bh.Counts(CASES), **options)


def test_events_and_bad_shares_are_refused(events):
    with pytest.raises(ValueError, match="to_counts"):
        bh.Model(events, likelihood="renewal")
    for p in ([0, -0.5, 1.5], [0, np.nan, 1], [0, 0, 0], [[0, 1]]):
        with pytest.raises(ValueError, match="p"):
            bh.Discrete(p)


def test_the_samplers_density_has_its_gradient_on_both_sides_of_1():
    density = posterior(
        bh.Counts(CASES), branching=bh.Constant(), kernel=bh.Exponential()
    ).density()
    step = 1e-6 * np.random.default_rng(0).normal(size=len(density.centre))
    for shift in (0, 0.5, 1, 2):
        point = density.centre + shift * (np.arange(len(step)) == 1)
        higher, lower = (density(point + s * step)[0] for s in (1, -1))
        assert density(point)[1] @ step == pytest.approx((higher - lower) / 2, rel=1e-4)


def test_the_knee_changes_the_coordinates_and_not_the_posterior():
    fitted = posterior(bh.Counts(CASES), kernel=bh.Exponential(1.0), branching=bh.Spline())
    plain, bent = fitted.density(), fitted.sampled_density()

    def baseline(density, point):
        return density.variables(xr.DataArray(point))["baseline"].item()

    assert baseline(bent, bent.centre) == pytest.approx(baseline(plain, plain.centre))
    first, spread = np.arange(len(plain.centre)) == 0, fitted.parameters.baseline.level.sd
    step = 1e-6 * np.random.default_rng(0).normal(size=len(first))
    for shift in (-3, 0, 2, 12):
        point = bent.centre + shift * first
        logs = np.log([baseline(bent, point + s * first) for s in (-1e-5, 0, 1e-5)])
        same = plain.centre + first * (logs[1] - np.log(baseline(plain, plain.centre))) / spread
        stretch = (logs[2] - logs[0]) / 2e-5 / spread
        assert bent(point)[0] == pytest.approx(plain(same)[0] + np.log(stretch))
        higher, lower = (bent(point + s * step)[0] for s in (1, -1))
        assert bent(point)[1] @ step == pytest.approx((higher - lower) / 2, rel=1e-4)
    assert stretch < 0.2
