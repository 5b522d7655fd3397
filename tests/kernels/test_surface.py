"""The drifting flexible kernel: its weights, and both likelihoods against slow references."""

import pickle

import generators as made
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._kernels.arrays import densities, transforms, weight_shares
from bayeshawkes._kernels.surface import Surface
from bayeshawkes._whittle.likelihood import Cells, log_likelihood
from tests.contract.kinds import quietly

LAGS = np.geomspace(0.001, 1000, 25)
STEP = np.log(LAGS[1] / LAGS[0])
BELL = np.exp(-(np.log(LAGS) ** 2) / 2)


def theta(drifts=(0, 0, 0, 0), weights=BELL):
    return np.array([[*drifts, LAGS[0], LAGS[-1], *weights]], float)


def shares(*arguments):
    return weight_shares(Surface, theta(*arguments), len(LAGS))[0]


def test_with_no_drift_it_is_the_fixed_kernel():
    np.testing.assert_allclose(shares(), BELL / BELL.sum(), rtol=1e-11)


@given(st.floats(-2, 2))
def test_a_shift_stretches_every_lag(shift):
    # The cubic is exact for the logarithm of a bell, away from the ends.
    moved = np.exp(-((np.log(LAGS) - shift) ** 2) / 2)
    np.testing.assert_allclose(shares((shift, 0, 0, 0)), moved / moved.sum(), atol=1e-5)


def test_past_its_ends_the_profile_stays_level():
    weights = np.arange(1.0, 26)
    expected = np.append([1, 1], weights[:-2])
    np.testing.assert_allclose(shares((2 * STEP, 0, 0, 0), weights), expected / expected.sum())
    np.testing.assert_allclose(shares((-1e9, 0, 0, 0), weights), 1 / 25)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_shape_adds_nearly_a_cosine(order):
    logs = np.log(shares(np.arange(4) == order, np.ones(25)))
    cosine = np.cos(order * np.pi * np.linspace(0, 1, 25)) / order
    np.testing.assert_allclose(logs - logs[0], cosine - cosine[0], atol=0.06)


@given(st.lists(st.floats(-30, 30), min_size=4, max_size=4))
def test_the_shares_add_up_whatever_the_drift(drifts):
    raw = Surface._simplest(theta(drifts))[1][0, 3:]
    assert raw.min() >= 0
    assert raw.sum() == pytest.approx(1)


def test_density_and_transform_are_those_of_a_gamma_mixture():
    row, lag, omega = theta((0.4, -1, 0.5, 2)), np.array([0.1, 1, 7]), np.array([0.3, 2, 40])
    weights = shares((0.4, -1, 0.5, 2))
    density = stats.gamma(8, scale=LAGS / 8).pdf(lag[:, None]) @ weights
    transform = (1 + 1j * np.outer(omega, LAGS / 8)) ** -8 @ weights
    np.testing.assert_allclose(densities(Surface, lag, row)[0], density, rtol=1e-9)
    np.testing.assert_allclose(transforms(Surface, omega, row)[0], transform, rtol=1e-9)
    np.testing.assert_allclose([Surface.density(x, row[0]) for x in lag], density, rtol=1e-9)
    np.testing.assert_allclose([Surface.transform(x, row[0]) for x in omega], transform, rtol=1e-9)


def drifted(model):
    """Return a model's likelihood, and values at which every drift moves."""
    posterior = model._family.posterior
    values, n = posterior.start.values.copy(), len(posterior.parameters.weight_profile.columns)
    end = values.shape[1] - (posterior.parameters.dispersion is not None) - n - 2
    values[:, end - 4 : end] = np.sin(np.outer(np.linspace(0, 1, len(values)), [3, 4, 5, 6]) + 1)
    return posterior.likelihood, values, end


def record(end=1500.0):
    return made.DRIFTS["time scale"]._replace(end=end)(np.random.default_rng(1))


MODELS = {
    "events": lambda kernel: bh.Model(record(), kernel=kernel),
    "a cycle": lambda kernel: bh.Model(record(), kernel=kernel, baseline=bh.Periodic(20)),
    "noisy counts": lambda kernel: bh.Model(
        record().to_counts(0.37), kernel=kernel, dispersion=bh.Constant()
    ),
    "exact": lambda kernel: bh.Model(record(200.0), kernel=kernel, likelihood="exact"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_matches_differences(name):
    likelihood, values, end = drifted(quietly(MODELS[name], bh.Flexible(drift=True)))
    direction = values * np.random.default_rng(0).normal(size=values.shape)
    # The range of lags is never sampled.
    direction[:, end : end + 2] = 0
    above, below = (likelihood(values + h * direction)[0].sum() for h in (1e-6, -1e-6))
    slope = np.sum(likelihood(values)[1] * direction)
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5)


@pytest.mark.slow
def test_the_whittle_likelihood_is_that_of_a_fixed_kernel_in_each_block():
    likelihood, values, _ = drifted(quietly(MODELS["events"], bh.Flexible(drift=True)))
    rows = np.hstack([values[:, :2], Surface._simplest(values[:, 2:].copy())[1]])
    expected = log_likelihood(bh.Flexible, rows, Cells(*likelihood.arguments))[0]
    np.testing.assert_allclose(likelihood(values)[0], expected, rtol=1e-9)


@pytest.mark.slow
def test_the_exact_likelihood_matches_a_sum_over_pairs():
    model = quietly(MODELS["exact"], bh.Flexible(drift=True))
    (likelihood, values, _), times = drifted(model), model.data.times
    values[:, :2], at = (0.4, 0.6), likelihood.others.time.ravel()
    values[:, 2:6] = np.sin(np.outer(at / 200, [3, 4, 5, 6]) + 1)
    means = np.geomspace(*values[0, 6:8], values.shape[1] - 8)

    def intensity(time):
        row = np.concatenate([np.sin(time / 200 * np.array([3, 4, 5, 6]) + 1), values[0, 6:]])
        humps = stats.gamma.pdf(time - times[times < time, None][-60:], 8, scale=means / 8)
        return 0.4 + 0.6 * humps.sum(axis=0) @ weight_shares(Surface, row[None], len(means))[0]

    # The integral, with each hump's mass between close times, and its share at their middle.
    edges = np.linspace(0, 200, 1001)
    born = stats.gamma.cdf((edges[:, None] - times)[..., None], 8, scale=means / 8).sum(axis=1)
    drifts = np.sin(np.outer((edges[1:] + edges[:-1]) / 400, [3, 4, 5, 6]) + 1)
    rows = np.hstack([drifts, np.tile(values[0, 6:], (1000, 1))])
    children = np.sum(np.diff(born, axis=0) * weight_shares(Surface, rows, len(means)))
    expected = np.log([intensity(time) for time in times]).sum() - 0.4 * 200 - 0.6 * children
    assert likelihood(values)[0].sum() == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("given", [{"scale": bh.Spline()}, {"scale": 2}, {"weights": [1, 2]}])
def test_drift_goes_with_neither_scale_nor_weights(given):
    with pytest.raises(ValueError, match="leave out scale= and weights="):
        bh.Flexible(drift=True, **given)


def test_drift_is_true_or_false_and_is_kept():
    with pytest.raises(TypeError, match="True or False"):
        bh.Flexible(drift=bh.Spline())
    assert repr(pickle.loads(pickle.dumps(bh.Flexible(drift=True)))).endswith(", drift=True)")


@pytest.mark.slow
def test_models_that_cannot_follow_a_surface_refuse_it():
    kernel, events = bh.Flexible(drift=True), record()
    channels = bh.Events(events.times, events.window, channel=np.arange(len(events)) % 2)
    for refused in (
        lambda: bh.Model(events.to_counts(5), kernel=kernel, likelihood="renewal"),
        lambda: bh.Model(channels, kernel=kernel),
        lambda: bh.whittle_mle(events.to_counts(1), kernel),
    ):
        with pytest.raises(ValueError, match="drift=True"):
            quietly(refused)
