"""The delays of infection and of report, against slow references and known laws."""

import generators as made
import late_reports as late
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._renewal.growth import growth_rates
from bayeshawkes._renewal.last_counts import last_fall
from bayeshawkes._renewal.reporting_delay import Triangle, reported_shares
from tests.contract.kinds import quietly
from tests.renewal.test_renewal import CASES, P, awkward, posterior

DELAY = np.array([0.1, 0.3, 0.25, 0.2, 0.1, 0.05])
LATE = np.array([0.2, 0.4, 0.3, 0.1])


def slow(counts, delay, baseline, branching, dispersion, initial, growth=0.0):
    """Return the log probability of each seen count, of which the last three are incomplete."""
    shares = np.r_[np.ones(len(counts) - 4), LATE.cumsum()[::-1]]
    rates, terms = [initial * np.exp(-growth * (k - 0.5)) for k in range(6, 0, -1)], []
    for x, r, share in zip(counts, branching, shares, strict=True):
        mean = expected = (baseline + r * P[1:] @ rates[:-4:-1]) / (1 - r * P[0])
        if delay is None:
            rates.append(expected if np.isnan(x) else x + (1 - share) * expected)
        else:
            rates.append(expected)
            mean = delay @ rates[:-7:-1]
        if not np.isnan(x):
            chance = dispersion / (dispersion + share * mean)
            terms.append(stats.nbinom.logpmf(x, dispersion, chance))
    return np.array(terms)


@pytest.mark.parametrize("delay", [None, DELAY])
@given(seed=st.integers(0, 99), growth=st.floats(-0.3, 0.3), gap=st.integers(0, 41))
def test_the_terms_are_those_of_a_plain_loop(delay, seed, growth, gap):
    counts = np.where(np.arange(42) == gap, np.nan, CASES)
    laws = {"truncation": bh.Discrete(LATE), "delay": None if delay is None else bh.Discrete(delay)}
    likelihood = posterior(bh.Counts(counts), reporting=None, **laws).likelihood
    branching = np.random.default_rng(seed).uniform(0.5, 1.5, 42)
    extra = [] if delay is None else [growth]
    terms, _ = likelihood(np.array([[2.0, *branching, 1, *P, 1, 9, 20, *extra]]))
    np.testing.assert_allclose(terms, slow(counts, delay, 2, branching, 9, 20, *extra), rtol=1e-6)


def revised(seed=0, days=42, level=100, **options):
    return late.reported_late(np.random.default_rng(seed), np.full(days, level), **options)


def regions():
    table = pd.concat([revised(i, level=50 * i).assign(region=i) for i in (1, 2)])
    columns = {"time": "onset", "reported": "report", "count": "cases", "trial": "region"}
    return bh.read_counts(table, **columns, verbose=False).as_of(41)


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        (awkward, {"truncation": bh.Discrete(LATE)}),
        (awkward, {"delay": bh.Discrete(DELAY), "kernel": bh.Flexible()}),
        (lambda: late.read(revised()), {"kernel": bh.Flexible()}),
        (lambda: late.read(revised()), {"reporting": None, "delay": bh.Discrete(DELAY)}),
        (regions, {"delay": bh.Discrete(DELAY)}),
        (regions, {"delay": bh.Discrete(DELAY), "branching": bh.Spline() + bh.ByTrial()}),
    ],
)
def test_the_gradient_is_that_of_finite_differences(counts, options):
    fitted = quietly(posterior, counts(), **options)
    values, rng = fitted.start.values, np.random.default_rng(1)
    values = values * rng.uniform(0.9, 1.1, values.shape)
    gradient = fitted.likelihood(values)[1]
    # The last columns alone, since among all of them an error of theirs would be lost.
    for columns in (slice(None), slice(-44, None), slice(-1, None)):
        step = np.zeros(values.shape)
        step[:, columns] = 1e-6 * (values * rng.normal(size=values.shape))[:, columns]
        higher, lower = (fitted.likelihood(values + s * step)[0].sum() for s in (1, -1))
        assert np.sum(gradient * step) == pytest.approx((higher - lower) / 2, rel=1e-4, abs=1e-9)


def shares_in(table):
    record = late.read(table)._record
    mean, covariance = reported_shares(Triangle.of(record.revisions, len(record)), weekly=True)
    return np.exp(mean), np.sqrt(np.diag(covariance))


def test_the_learned_shares_are_the_delays_distribution_function():
    shares, _ = shares_in(revised(days=80, level=5000))
    np.testing.assert_allclose(shares[::-1][:15], late.REPORTING.cumsum()[:15], rtol=0.04)


@pytest.mark.parametrize("days", [77, 80, 81, 83])
def test_days_on_which_nothing_is_reported_are_learned(days):
    table = revised(days=days, level=20_000, closed=(2, 3))
    eventual = table.groupby("onset")["cases"].sum().to_numpy()
    true = late.read(table).counts / eventual
    np.testing.assert_allclose(shares_in(table)[0][-10:], true[-10:], atol=0.02)


def test_a_delay_that_drifts_is_followed():
    onset, lag = np.indices((120, 30)).reshape(2, -1)
    mean = np.interp(onset, [0, 119], [8, 3])
    shares = stats.geom.pmf(lag + 1, 1 / mean) / stats.geom.cdf(30, 1 / mean)
    cases = np.random.default_rng(0).poisson(3000 * shares)
    found, _ = shares_in(pd.DataFrame({"onset": onset, "report": onset + lag, "cases": cases}))
    np.testing.assert_allclose(found[-3:], stats.geom.cdf([3, 2, 1], 1 / 3), rtol=0.1)


def test_corrections_take_the_share_past_1():
    rng, onset = np.random.default_rng(0), np.arange(60)
    first = rng.poisson(1000, 60)
    cases = np.r_[first, -rng.binomial(first, 0.2)]
    table = pd.DataFrame({"onset": [*onset] * 2, "report": np.r_[onset, onset + 2], "cases": cases})
    np.testing.assert_allclose(shares_in(table)[0], [1.25, 1.25], rtol=0.02)


def test_the_shares_are_no_surer_than_they_should_be():
    """Each day has a pace of its own, which the days before cannot tell."""
    scores = []
    for rng in map(np.random.default_rng, range(20)):
        onset, lag = np.indices((60, 8)).reshape(2, -1)
        cases = rng.poisson(2000 * 0.6**lag * rng.lognormal(0, 0.3, len(lag)))
        table = pd.DataFrame({"onset": onset, "report": onset + lag, "cases": cases})
        shares, sd = shares_in(table)
        true = late.read(table).counts / cases.reshape(60, 8).sum(axis=1)
        scores += [*(np.log(shares[-3:] / true[-3:]) / sd[-3:])]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.3)


@given(st.floats(0.3, 20), st.floats(0.1, 0.8))
def test_the_growth_rate_is_that_of_geometric_lags(branching, p):
    shares = stats.geom.pmf(np.arange(300), p)
    (rate,) = growth_rates(np.array([branching]), shares)
    assert rate == pytest.approx(np.log(1 - p + branching * p), abs=1e-4)


def test_late_reports_are_told_from_the_falls_of_an_outbreak():
    def warns(counts):
        return last_fall(counts.astype(float), 7).chance < 1e-3

    seeds = map(np.random.default_rng, range(100))
    records = [
        made.outbreak(rng, made.swinging, 60 + i, dispersion=50) for i, rng in enumerate(seeds)
    ]
    assert sum(map(warns, records)) <= 1
    cut = [np.r_[x[:-30], np.rint(x[-30:] * late.REPORTING.cumsum()[::-1])] for x in records]
    assert sum(map(warns, cut)) >= 90


def test_a_gamma_by_its_moments_has_them():
    assert repr(bh.Gamma.from_moments(6, 3)) == repr(bh.Gamma(4.0, 2 / 3))
    kernel, theta = type(bh.Gamma.from_moments("6D", "3D")), np.array([6.0, 3.0])
    law = stats.gamma(4, scale=1.5)
    assert kernel.density(5.0, theta) == pytest.approx(law.pdf(5))

    def formulas(theta):
        slopes, summed, cumulative = np.empty(2, complex), np.empty(3), np.empty((2, 3))
        value = kernel.transform(0.3, theta, slopes)
        kernel._summed(9.0, np.array([1.0, 4.0]), theta, summed)
        kernel._cumulative(5.0, theta, cumulative)
        return np.vstack([[value, *slopes], summed, cumulative])

    np.testing.assert_allclose(formulas(theta)[1:3, 0], [law.pdf([8, 5]).sum(), law.cdf(5)])
    for i, step in enumerate(1e-6 * np.eye(2)):
        slopes = (formulas(theta + step) - formulas(theta - step))[:, 0] / 2e-6
        np.testing.assert_allclose(formulas(theta)[:, 1 + i], slopes, rtol=1e-5)
    with pytest.raises(ValueError, match="sd"):
        bh.Gamma.from_moments(5, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 5}, "delay must be a kernel"),
        ({"truncation": [0.5, 0.5]}, "truncation must be a kernel"),
        ({"delay": bh.Gamma()}, "a number for each parameter"),
        ({"truncation": bh.Laplace(1.0)}, "positive lags"),
        ({"delay": bh.Exponential(1e-3)}, "Check their unit"),
        ({"truncation": bh.Discrete([0, 0, 1])}, "nothing of 40 can be reported yet"),
        ({"delay": bh.Discrete(DELAY), "likelihood": "whittle"}, "needs likelihood='renewal'"),
    ],
)
def test_a_law_that_cannot_serve_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bh.Model.auto(bh.Counts(CASES), kernel=bh.Exponential(1.0), **options)


def test_what_does_not_go_with_late_counts_is_refused():
    with pytest.raises(bh.UnsupportedError, match="imported"):
        posterior(bh.Counts(CASES, imported=CASES > 25), delay=bh.Discrete(DELAY))
    counts = late.read(revised())
    with pm.Model(), pytest.raises(bh.UnsupportedError, match="without_reports"):
        bh.HawkesRenewal("x", counts, baseline=1, branching=1, kernel=bh.Discrete(P), dispersion=9)
    plain = bh.Model.auto(counts.without_reports(), kernel=bh.Discrete(P))
    with pytest.raises(bh.UnsupportedError, match=r"read_counts\(reported=\)"):
        plain.nowcast(quietly(plain.find_map))
