"""A user's prior of a common family is compiled, and is the density that SciPy gives."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import bayeshawkes as bh
from bayeshawkes._curves import common_priors
from bayeshawkes._curves.own_priors import _FAMILIES, OwnPrior, own_prior
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, PRODUCTIVITY, link_of
from tests.contract.kinds import SHORT, quietly


def between(lower, upper):
    return lambda x: lower + (upper - lower) * special.expit(x)


#: The family and its arguments, a parameter, SciPy's law, and the map from PyMC's coordinate.
CASES = [
    ("Beta", (2, 3), BRANCHING, stats.beta(2, 3), special.expit),
    ("Beta", (2, 3), BASELINE, stats.beta(2, 3), special.expit),
    ("Exponential", (4,), BASELINE, stats.expon(scale=0.25), np.exp),
    ("Gamma", (20, 64), BRANCHING, stats.gamma(20, scale=1 / 64), np.exp),
    ("HalfCauchy", (0.3,), BASELINE, stats.halfcauchy(scale=0.3), np.exp),
    ("HalfNormal", (0.7,), PRODUCTIVITY, stats.halfnorm(scale=0.7), np.exp),
    ("InverseGamma", (3, 2), BASELINE, stats.invgamma(3, scale=2), np.exp),
    ("LogNormal", (1, 0.4), BASELINE, stats.lognorm(0.4, scale=np.e), np.exp),
    ("Normal", (5, 0.5), BASELINE, stats.norm(5, 0.5), lambda x: x),
    ("Normal", (-1, 2), PRODUCTIVITY, stats.norm(-1, 2), lambda x: x),
    ("TruncatedNormal", {"lower": 0.2, "upper": 0.9}, BRANCHING, stats.norm, between(0.2, 0.9)),
    ("TruncatedNormal", {"lower": 0.5}, BASELINE, stats.norm, lambda x: 0.5 + np.exp(x)),
    ("TruncatedNormal", {"upper": 1.5}, PRODUCTIVITY, stats.norm, lambda x: 1.5 - np.exp(x)),
    ("Uniform", (0.2, 0.9), BRANCHING, stats.uniform(0.2, 0.7), between(0.2, 0.9)),
]


@pytest.mark.parametrize(("family", "arguments", "parameter", "law", "constrained"), CASES)
def test_each_family_is_scipys(family, arguments, parameter, law, constrained):
    dist = getattr(pm, family).dist
    given = dist(0, 1, **arguments) if isinstance(arguments, dict) else dist(*arguments)
    prior = own_prior(given, parameter)
    points = np.array([prior.coordinate(prior.centre + step * prior.sd) for step in (-1, 0, 1)])

    def ours(points):
        return np.transpose([common_priors.evaluate(np.array(prior.common), x) for x in points])

    level, density, *slopes = ours(points)
    stretch = np.abs(constrained(points + 1e-5) - constrained(points - 1e-5))
    np.testing.assert_allclose(level, link_of(parameter).forward(constrained(points)))
    assert np.ptp(density - law.logpdf(constrained(points)) - np.log(stretch)) < 1e-8
    differences = (ours(points + 1e-6) - ours(points - 1e-6))[:2] / 2e-6
    np.testing.assert_allclose(slopes, differences, atol=1e-6)


def test_every_family_that_can_be_saved_is_among_them():
    assert {case[0] for case in CASES} == set(_FAMILIES)


def test_a_tail_outside_the_range_is_impossible():
    prior = own_prior(pm.Normal.dist(5, 0.5), BASELINE)
    assert common_priors.evaluate(np.array(prior.common), -1.0)[1] == -np.inf


def test_a_prior_of_pymc_extras_is_compiled_if_its_parameters_are_numbers():
    prior = pytest.importorskip("pymc_extras.prior").Prior
    plain = own_prior(prior("Gamma", alpha=2, beta=4), BASELINE)
    assert plain.common == own_prior(pm.Gamma.dist(2, 4), BASELINE).common is not None
    assert own_prior(prior("Normal", transform="exp"), BASELINE).common is None


def with_priors(events):
    branching = bh.Spline(5, prior=pm.Uniform.dist(0.2, 0.9), amplitude=pm.HalfNormal.dist(0.5))
    return bh.Model(events, baseline=bh.Constant(pm.Gamma.dist(2, 2)), branching=branching)


def test_such_a_fit_never_calls_back_into_python(events, monkeypatch):
    monkeypatch.setattr(OwnPrior, "evaluate", property(lambda _: pytest.fail("It was compiled.")))
    monkeypatch.setattr("bayeshawkes._inference.density.python_entry", pytest.fail)
    branching = quietly(with_priors(events).fit, **SHORT).posterior["branching_level"]
    assert 0.4 < branching.mean() < 0.6


@pytest.mark.slow
def test_the_mode_is_that_of_the_same_priors_by_pytensor(events, monkeypatch):
    compiled = with_priors(events).find_map()
    monkeypatch.setattr(OwnPrior, "common", property(lambda _: None))
    xr.testing.assert_allclose(compiled, with_priors(events).find_map(), atol=1e-4)
