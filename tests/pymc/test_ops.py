import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.gradient import NullTypeGradError, verify_grad

import bayeshawkes as bh
from bayeshawkes._moments.bartlett import with_jacobian
from bayeshawkes._pymc.bartlett import BartlettOp
from bayeshawkes._pymc.likelihood import LikelihoodOp
from bayeshawkes._whittle.likelihood import whittle

pytestmark = pytest.mark.slow

OMEGA = np.array([0, 1e-3, 0.2, 1.0, 7.0, 60.0])


@pytest.fixture(scope="module")
def periodogram(events):
    return bh.LocalPeriodogram(events, n_blocks=4)


def rows(kernel):
    values = bh.Process(1.0, 0.5, kernel)._values(np.zeros(4))
    return (values + 0.01) * np.random.default_rng(1).uniform(0.9, 1.1, values.shape)


def check_gradient(function, point, mode="FAST_COMPILE"):
    # It projects on a random direction, so incoming gradients are unequal.
    verify_grad(function, [point], rng=np.random.default_rng(1), mode=mode)


def test_whittle_gradient(kernel, periodogram):
    check_gradient(
        lambda v: LikelihoodOp(whittle, type(kernel))(
            v, *periodogram._statistics.cells(), np.arange(4)
        )[0],
        rows(kernel),
    )


def test_bartlett_gradient(kernel):
    check_gradient(lambda v: BartlettOp(with_jacobian, type(kernel))(v, OMEGA)[0], rows(kernel))


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_RUN"])
def test_backends_agree_without_object_mode(periodogram, mode):
    """PyTensor warns when it falls back to object mode, and warnings are errors here."""
    values, point = pt.dmatrix(), rows(bh.Exponential(2))
    terms = LikelihoodOp(whittle, bh.Exponential)(
        values, *periodogram._statistics.cells(), np.arange(4)
    )[0]
    density = BartlettOp(with_jacobian, bh.Exponential)(values, OMEGA)[0]
    cost = terms @ np.arange(4.0) + density.sum()
    outputs = [terms, density, density.shape, pytensor.grad(cost, values)]
    results = [pytensor.function([values], outputs, mode=m)(point) for m in (mode, "FAST_COMPILE")]
    for result, expected in zip(*results, strict=True):
        np.testing.assert_allclose(result, expected)


def test_a_second_derivative_is_refused():
    branching = pt.dscalar()
    density = bh.bartlett_density(1.0, baseline=1, branching=branching, kernel=bh.Exponential(1))
    with pytest.raises(NullTypeGradError):
        pytensor.grad(pytensor.grad(density, branching), branching)


def test_bartlett_density_broadcasts_and_matches_the_process(kernel):
    density = bh.bartlett_density(OMEGA, baseline=2, branching=np.array([0.1, 0.7]), kernel=kernel)
    expected = bh.Process(2, lambda t: t, kernel).spectrum([0.1, 0.7], OMEGA)
    np.testing.assert_allclose(density.eval(mode="FAST_COMPILE"), expected)


@pytest.fixture(scope="module")
def own_model(events):
    with pm.Model() as model:
        bh.HawkesWhittle(
            "events",
            events,
            baseline=pm.HalfNormal("baseline", 2),
            branching=pm.Uniform("branching"),
            kernel=bh.Exponential(pm.LogNormal("rate")),
        )
    return model


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_own_model_samples(own_model, constant_fit, sampler):
    options = {"draws": 400, "tune": 400, "chains": 2, "cores": 1}
    if sampler == "pymc":
        fit = pm.sample(
            **options, model=own_model, nuts_sampler="pymc", random_seed=1, progressbar=False
        )
    else:
        fit = nutpie.sample(
            nutpie.compile_pymc_model(own_model), **options, seed=1, progress_bar=False
        )
    for name in ("baseline", "branching", "rate"):
        expected = constant_fit[1].posterior[name]
        assert abs(fit.posterior[name].mean() - expected.mean()) < 0.4 * expected.std()
    if sampler == "pymc":
        fit = pm.compute_log_likelihood(fit, model=own_model, progressbar=False)
        assert fit.log_likelihood["events"].shape == (2, 400, constant_fit[0].periodogram.n_blocks)
        assert az.loo(fit, pointwise=True).pareto_k.max() < 0.7


def test_random_draws_resemble_the_data(events):
    with pm.Model() as model:
        x = bh.HawkesWhittle("x", events, baseline=1, branching=0.5, kernel=bh.Exponential(2))
    draws = pm.draw(x, 20, random_seed=1, mode="FAST_COMPILE")
    observed = model.rvs_to_values[x].get_value()
    np.testing.assert_allclose(
        draws.mean((0, 1))[[0, -10, -1]], observed.mean(0)[[0, -10, -1]], rtol=0.15
    )


def test_parameters_out_of_range_are_impossible(periodogram):
    with pm.Model() as model:
        n = pm.Normal("n")
        bh.HawkesWhittle("x", periodogram, baseline=1, branching=n, kernel=bh.Exponential(2))
    logp = model.compile_logp(mode="FAST_COMPILE")
    assert np.isfinite(logp({"n": 0.5}))
    assert logp({"n": 1.2}) == logp({"n": -0.1}) == -np.inf


def test_a_curve_of_the_wrong_length(periodogram):
    with pm.Model(), pytest.raises(ValueError, match="each of the 4 blocks"):
        bh.HawkesWhittle(
            "x", periodogram, baseline=np.ones(7), branching=0.5, kernel=bh.Exponential(2)
        )
