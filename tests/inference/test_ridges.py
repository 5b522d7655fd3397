"""The coordinates in which a ridge is sampled change the time that it takes, and nothing else."""

import ctypes

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import bayeshawkes as bh
from bayeshawkes._compat import groups_of
from bayeshawkes._findings import Finding, Remedy
from bayeshawkes._inference import bends, fitting, metric, sampler
from bayeshawkes._inference.bends import Bend, learn_bends
from bayeshawkes._inference.whitening import Whitened
from tests.contract.kinds import fitted, quietly
from tests.contract.test_repeatable import LOG_DENSITY


def random_bend(rng, size):
    return bends._bend_of(rng.normal(size=2 * size + 1))[0]


def widest(points, gradients):
    """The variance of the widest direction, under the best linear metric. A normal's is 1."""
    covariance = metric.of_draws(points, gradients)
    return np.linalg.eigvals(np.linalg.solve(covariance, np.cov(points.T))).real.max()


@settings(deadline=None, derandomize=True, max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_a_bend_is_undone(seed, size):
    rng = np.random.default_rng(seed)
    bend, points = random_bend(rng, size), 10 * rng.normal(size=(20, size))
    np.testing.assert_allclose(bend.undone(bend.straightened(points, points)[0]), points, atol=1e-8)


def test_the_gradient_of_the_divergence():
    rng = np.random.default_rng(0)
    (points, gradients), numbers = rng.normal(size=(2, 100, 4)), rng.normal(size=9)
    points -= points.mean(axis=0)
    slopes = approx_fprime(numbers, lambda x: bends._divergence(x, points, gradients)[0])
    np.testing.assert_allclose(bends._divergence(numbers, points, gradients)[1], slopes, atol=1e-5)


def banana(rng):
    x = rng.normal(size=(2000, 8))
    gradients = -x.copy()
    gradients[:, 0] += 4 * x[:, 0] * x[:, 1]
    x[:, 1] += 2 * x[:, 0] ** 2
    return x, gradients


def wall_and_tail(rng):
    x = rng.normal(size=(2000, 8))
    x[:, 0] = np.log(rng.gamma(0.1, size=2000))
    return x, np.column_stack([0.1 - np.exp(x[:, 0]), -x[:, 1:]])


@pytest.mark.parametrize("law", [banana, wall_and_tail])
def test_bends_straighten_draws_that_they_have_not_seen(law):
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(8, 8))
    seen, unseen = ((x @ mixing, g @ np.linalg.inv(mixing).T) for x, g in (law(rng), law(rng)))
    before = widest(*unseen)
    for bend in learn_bends(*seen):
        unseen = bend.straightened(*unseen)
    assert before > 3
    assert widest(*unseen) < before / 2


def test_a_normal_law_gets_no_bend_and_its_own_covariance():
    rng = np.random.default_rng(0)
    root = np.eye(10) + 0.2 * rng.normal(size=(10, 10))
    points, covariance = rng.normal(size=(300, 10)) @ root.T, root @ root.T
    gradients = -points @ np.linalg.inv(covariance)
    assert list(learn_bends(points, gradients)) == []
    np.testing.assert_allclose(metric.of_draws(points, gradients), covariance, atol=0.02)


def test_a_bent_density_is_the_same_law_in_other_coordinates():
    density = fitted("events")[0]._family.posterior.density()
    rng, size = np.random.default_rng(0), len(density.centre)
    across = rng.normal(size=(2, size)) / size**0.5
    own = [Bend(a / density.scatter, 0.4 * a * density.scatter, 0.3) for a in across]
    bent = Whitened(density, density.centre, metric.root_at_the_mode(density), own)

    def by_definition(z):
        jacobian = approx_fprime(z, bent.points, 1e-6)
        return density(bent.points(z))[0] + np.linalg.slogdet(jacobian)[1]

    one, other = 0.3 * rng.normal(size=(2, size))
    value, gradient = bent(one)
    assert value - bent(other)[0] == pytest.approx(
        by_definition(one) - by_definition(other), abs=1e-4
    )
    assert value != pytest.approx(density(bent.points(one))[0], abs=0.01)
    slopes = approx_fprime(one, lambda z: bent(z)[0], 1e-6)
    np.testing.assert_allclose(gradient, slopes, atol=1e-3, rtol=1e-4)

    (function, data), out = bent.entry(), np.zeros(size + 1)
    arrays = (ctypes.c_void_p(x.ctypes.data) for x in (one, out, out[size:], data))
    assert LOG_DENSITY(function.address)(size, *arrays) == 0
    np.testing.assert_allclose(out, [*gradient, value], rtol=1e-9, atol=1e-9)


@pytest.fixture(scope="module")
def outbreak():
    """Cases that may be imported or passed on, which is a curved ridge."""
    rng, counts = np.random.default_rng(0), [20]
    for _ in range(59):
        counts.append(rng.poisson(8 + 0.6 * counts[-1]))
    return quietly(bh.Model.auto, bh.Counts(counts), kernel=bh.Discrete([0, 1]))


def test_the_posterior_is_that_of_nutpies_own_tuning(outbreak):
    options = {"draws": 3000, "random_seed": 1, "progressbar": False}
    ours, theirs = (
        quietly(outbreak.fit, **options, **more).posterior for more in ({}, {"adaptation": "diag"})
    )
    for name in ("baseline", "branching", "dispersion"):
        both = [
            np.log(x[name]).quantile([0.1, 0.5, 0.9], ("chain", "draw")) for x in (ours, theirs)
        ]
        assert (abs(both[0] - both[1]) / np.log(theirs[name]).std(("chain", "draw"))).max() < 0.3


def test_chains_that_do_not_mix_go_on_twice_and_keep_their_size(outbreak, monkeypatch):
    runs, run = [], sampler.sample_points

    def watched(*arguments, **options):
        runs.append(run(*arguments, **options))
        return runs[-1]

    monkeypatch.setattr(sampler, "sample_points", watched)
    unmixed = Finding("poor-mixing", "They disagree.", Remedy("Wait."))
    monkeypatch.setattr(fitting, "poor_mixing", lambda _: unmixed)
    with pytest.warns(bh.HawkesWarning, match="They disagree"):
        fit = groups_of(outbreak.fit(chains=2, random_seed=1, progressbar=False))
    pilot, _, second, third = (own["sample_stats"] for own in runs)
    assert third["n_steps"].mean() > 3 * pilot["n_steps"].mean()
    both = np.hstack([second["energy"], third["energy"]])
    np.testing.assert_array_equal(fit["sample_stats"]["energy"], both[:, 1::2])
    for group in ("posterior", "sample_stats", "log_likelihood"):
        np.testing.assert_array_equal(fit[group]["draw"], range(1000))


def test_saved_tuning_has_the_length_that_was_asked_for(outbreak):
    fit = quietly(outbreak.fit, 20, tune=150, save_warmup=True, random_seed=1, progressbar=False)
    assert groups_of(fit)["warmup_posterior"].sizes["draw"] == 150


@pytest.mark.parametrize("tune", [1, 9, 80])
def test_any_length_of_tuning_runs(outbreak, tune):
    fit = quietly(outbreak.fit, 50, tune=tune, chains=1, random_seed=1, progressbar=False)
    assert fit.posterior.sizes["draw"] == 50
