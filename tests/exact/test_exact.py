import numpy as np
import pytest
from pytensor.gradient import verify_grad
from scipy import integrate

import bayeshawkes as bh
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.series.likelihoods import exact_likelihood
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._pymc.likelihood import LikelihoodOp

pytestmark = pytest.mark.slow

SAMPLES = ("chain", "draw")
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def exact(process, events, curve):
    """Return the likelihood, for curves that vary or not, and the process's values at its rows."""
    baseline, branching, *of_kernel = (
        ModelParameter.on(events._record, declared, curve, Scales(1, 1, 10))
        for declared in process._curves
    )
    parameters = HawkesParameters(baseline, branching, of_kernel)
    likelihood = exact_likelihood(process._kernel, events._record, parameters)
    return likelihood, process._values(likelihood.others.time[:, 0])


def reference(process, times, start, end):
    """The definition: every pair of events, and the intensity integrated between them."""
    kernel = type(process._kernel)

    def intensity(time):
        (baseline, branching, *theta), lags = process._values(np.array([time]))[0], time - times
        return baseline + branching * densities(kernel, lags[lags > 0], np.array([theta])).sum()

    # Every kernel in the fixture has its jumps and kinks at these lags.
    cuts = np.unique(
        np.append(times[:, None] + [0, 0.7, 1, 1.5, 2, 3, 6], [start, end]).clip(start, end)
    )
    x, weights = np.polynomial.legendre.leggauss(10)
    time, half = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts) / 2
    total = sum(
        h * weights @ [intensity(t + h * u) for u in x] for t, h in zip(time, half, strict=True)
    )
    return sum(np.log(intensity(t)) for t in times[times >= start]) - total


def test_constant_parameters_match_the_definition(kernel):
    process = bh.Process(0.5, 0.6, kernel)
    events = process.simulate((0, 50), seed=1)
    if not kernel.causal:
        with pytest.raises(ValueError, match="causal"):
            exact(process, events, bh.Constant())
        return
    likelihood, values = exact(process, events, bh.Constant())
    assert likelihood(values)[0].sum() == pytest.approx(
        reference(process, events.times, 0, 50), rel=1e-6
    )


@pytest.mark.parametrize(
    "make", [bh.Exponential, lambda x: bh.Gamma(2, x), lambda x: bh.PowerLaw(x, 0.5)]
)
def test_varying_parameters_match_the_definition(make):
    def wave(t):
        return np.cos(2 * np.pi * t / 300)

    process = bh.Process(
        lambda t: 0.3 + t / 1500, lambda t: (wave(t) + 2) / 5, make(lambda t: wave(t) + 1.5)
    )
    events = process.simulate((0, 300), seed=1)
    likelihood, values = exact(process, events, bh.Spline())
    assert likelihood(values)[0].sum() == pytest.approx(
        reference(process, events.times, 0, 300), rel=1e-6
    )


@pytest.mark.parametrize("kernel", [bh.Exponential(0.3), bh.Gamma(2, 1)])
def test_trials_gaps_and_ties(kernel):
    process, a, b = (
        bh.Process(0.5, 0.6, kernel),
        np.array([0, 1, 1, 4, 12, 20.0]),
        np.array([3, 3.5]),
    )
    events = bh.Events(
        np.append(a, b), {0: (0, 20), 1: (2, 5), 2: (0, 3)}, trial=[0] * 6 + [1] * 2, gaps=[(5, 11)]
    )
    likelihood, values = exact(process, events, bh.Constant())
    pieces = [(a[:4], 0, 5), (a, 11, 20), (b, 2, 5), (a[:0], 0, 3)]
    assert likelihood(values)[0].sum() == pytest.approx(sum(reference(process, *p) for p in pieces))


def test_gradient(kernel):
    if not kernel.causal:
        pytest.skip("no exact likelihood")
    process, rng = bh.Process(0.5, 0.6, kernel), np.random.default_rng(1)
    likelihood, values = exact(process, process.simulate((0, 50), seed=1), bh.Constant())
    op = LikelihoodOp(likelihood.template, type(kernel))
    point = (values + 0.01) * rng.uniform(0.9, 1.1, values.shape)
    verify_grad(
        lambda v: op(v, *likelihood.arguments, likelihood.block)[0],
        [point],
        rng=rng,
        mode="FAST_COMPILE",
    )


def test_exact_and_whittle_fits_agree(constant_fit, quick):
    model = bh.Model(constant_fit[0].data, **CONSTANT, likelihood="exact")
    fit = quick(model)
    assert set(fit.posterior.data_vars) == set(constant_fit[1].posterior.data_vars)
    for name in ("baseline", "branching", "rate"):
        ours, theirs = fit.posterior[name], constant_fit[1].posterior[name]
        assert abs(ours.mean() - theirs.mean()) < 1.5 * ours.std()
        assert 0.7 < ours.std() / theirs.std() < 1.1
    assert fit.log_likelihood["events"].dims == (*SAMPLES, "events_block")
    assert model.predictive_check(fit, 40, random_seed=1)["p_value"] > 0.05
    assert model.forecast(fit, 100, 100, random_seed=1).total.mean() == pytest.approx(200, rel=0.15)


def test_a_handful_of_events_matches_quadrature(quick):
    events = bh.Events([1, 2.5, 2.7, 6, 9], (0, 10))
    model = bh.Model(events, baseline=bh.Constant(), branching=0, likelihood="exact")
    level = model._family.posterior.parameters.baseline.level

    def moment(power):
        return integrate.quad(
            lambda x: np.exp((5 + power) * x - 10 * np.exp(x) - (x - level.centre) ** 2 / 8), -9, 3
        )[0]

    assert quick(model, draws=2000).posterior["baseline"].mean() == pytest.approx(
        moment(1) / moment(0), rel=0.04
    )
    model = bh.Model(events, likelihood="exact")
    assert model.spectrum(quick(model, draws=50)).notnull().all()


def test_what_the_exact_likelihood_refuses(events):
    with pytest.raises(ValueError, match="needs event times"):
        bh.Model(events.to_counts(1), likelihood="exact")
    with pytest.raises(ValueError, match="jumps as scale"):
        bh.Model(events, kernel=bh.Pareto(), likelihood="exact")
    with pytest.raises(ValueError, match="at least 3"):
        bh.Model(bh.Events([1, 2]), likelihood="exact")
