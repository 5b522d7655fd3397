"""The compiled density that ``fit`` samples is that of ``pymc_model``, priors included."""

import numpy as np
import pymc as pm
import pytest
import release_cases as records
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._families.registry import FAMILIES
from bayeshawkes._inference.parametric import CurvePosterior
from tests.contract.kinds import KINDS, UNEVEN, quietly

pytestmark = pytest.mark.slow

#: Between them and the kinds, these have every sort of curve, prior and parameter.
MODELS = KINDS | {
    "cycle": records.CASES["auto"],
    "covariate": records.CASES["covariate"],
    "supercritical": records.CASES["exact-trials"],
    "own-prior": records.CASES["own-prior"],
    "tilted-places": records.CASES["places-tilted"],
    "poisson": records.CASES["poisson"],
    "learned-interval": records.CASES["renewal-auto"],
    "flexible-channels": records.CASES["channels-auto"],
    "kernel-per-edge": records.CASES["channels-per-edge"],
    "anisotropic": records.CASES["plane-anisotropic"],
    "noisy-counts": records.CASES["counts"],
    "weekly-reporting": records.CASES["renewal"],
    "drifting-channels": records.CASES["channels"],
    "varying-plane": records.CASES["plane"],
    "drifting-gamma": lambda: bh.Model(
        records.events(), kernel=bh.Gamma(2, bh.Spline(6, amplitude=0.3), bh.Constant())
    ),
    "two-splines": lambda: bh.Model(
        records.events(),
        baseline=bh.Spline(5) + bh.Spline(8, amplitude=pm.HalfNormal.dist(0.2)),
        branching=bh.Spline(prior=pm.Uniform.dist(0.2, 0.9)),
    ),
    "common-priors": lambda: bh.Model(
        records.events(),
        baseline=bh.Spline(5, prior=pm.Gamma.dist(2, 2), amplitude=pm.HalfCauchy.dist(1)),
        branching=bh.Constant(pm.TruncatedNormal.dist(0.5, 0.2, lower=0.1, upper=0.9)),
        kernel=bh.Exponential(bh.Constant(pm.Normal.dist(2, 0.3))),
    ),
    "uncommon-prior": lambda: bh.Model(
        records.events(),
        baseline=bh.Constant(pm.Weibull.dist(2, 1)),
        branching=bh.Spline(5, prior=pm.Beta.dist(2, 3)),
    ),
    "noisy-surface": lambda: bh.Model(
        records.events().to_counts(0.25),
        baseline=bh.Periodic(20),
        kernel=bh.Flexible(drift=True),
        dispersion=bh.Constant(),
    ),
    "levels-in-a-cycle": lambda: bh.Model(
        UNEVEN.to_counts(0.25), baseline=bh.Periodic(10) + bh.ByTrial(), dispersion=bh.Constant()
    ),
    "regions-with-their-own-lags": lambda: bh.Model(
        KINDS["regions"]().data,
        likelihood="renewal",
        branching=bh.Spline(5, prior="uniform") + bh.ByTrial(),
        kernel=bh.Gamma(3, bh.ByTrial()),
    ),
    "flexible-exact": lambda: bh.Model(
        records.events(600.0),
        kernel=bh.Flexible(),
        likelihood="exact",
        branching=bh.Spline(5, prior="uniform"),
    ),
}


def pymc_point(graph, variables):
    """Return the free variables of a PyMC model, on the scales that it samples them."""
    point = {}
    for rv in graph.free_RVs:
        value, transform = variables[rv.name].values, graph.rvs_to_transforms[rv]
        if transform is not None:
            value = transform.forward(value, *rv.owner.inputs).eval(mode="FAST_COMPILE")
        point[graph.rvs_to_values[rv].name] = value
    return point


def log_density(graph, variables, points):
    # Uncompiled, PyTensor cannot add up over 32 factors at once.
    factors = graph.compile_logp(variables, sum=False, mode="FAST_COMPILE")
    return [sum(map(np.sum, factors(point))) for point in points]


def points_near_the_start(density, rng):
    steps = rng.uniform(-1, 1, (3, len(density.centre)))
    return density.centre + density.scatter * steps


def posteriors_of(model):
    return [model._family.posterior, *model._other_posteriors]


def check_same_posterior(model):
    rng = np.random.default_rng(1)
    totals, variables = np.zeros(3), [{}, {}, {}]
    for posterior in posteriors_of(model):
        density = posterior.density()
        for i, point in enumerate(points_near_the_start(density, rng)):
            totals[i] += density(point)[0]
            variables[i] |= posterior.with_free_variables(density.variables(xr.DataArray(point)))
    graph = model.pymc_model
    points = [pymc_point(graph, named) for named in variables]
    logp, log_prior = (log_density(graph, rvs, points) for rvs in (None, graph.free_RVs))
    # They differ by a constant, which the priors alone are far from.
    assert np.ptp(totals - logp) < 1e-6
    assert np.ptp(log_prior) > 1e-3


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_and_pymc_see_the_same_posterior(name):
    check_same_posterior(quietly(MODELS[name]))


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_that_of_the_density(name):
    rng = np.random.default_rng(1)
    for posterior in posteriors_of(quietly(MODELS[name])):
        density = exact = posterior.sampled_density()
        if isinstance(posterior, CurvePosterior):
            # The sampler's form may be in single precision, and differences need double.
            exact = density.through(posterior.likelihood)
        point = points_near_the_start(density, rng)[0]
        steps = 1e-5 * np.diag(density.scatter)
        differences = [exact(point + step)[0] - exact(point - step)[0] for step in steps]
        gradient = density(point)[1] * density.scatter
        np.testing.assert_allclose(gradient, np.divide(differences, 2e-5), rtol=1e-3, atol=1e-3)
        assert density(point)[0] == pytest.approx(exact(point)[0], abs=1e-3)


def test_every_family_is_among_the_kinds():
    # A user's PyMC model has no second density. test_own_models.py tries its verbs.
    assert {quietly(build)._family.name for build in KINDS.values()} == set(FAMILIES) - {"own"}
