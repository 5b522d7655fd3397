"""A warm start spares tuning, and leaves the posterior as it is."""

import ctypes

import arviz as az
import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._inference import warm
from bayeshawkes._inference.whitening import Whitened
from bayeshawkes._models.base import posterior_behind
from tests.contract.kinds import KINDS, quietly

QUIET = {"chains": 2, "cores": 1, "progressbar": False, "random_seed": 1}
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}
EVENTS = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2100), random_seed=1)
CASES = bh.Counts(np.random.default_rng(0).poisson(60 + 40 * np.sin(np.arange(84) / 9)))
BUILDERS = {
    "events": lambda share: bh.Model(EVENTS.select(until=2100 * share)),
    "outbreak": lambda share: bh.Model.auto(
        CASES.select(until=84 * share), kernel=bh.Discrete([0, 0.3, 0.5, 0.2])
    ),
}


@pytest.fixture(scope="module")
def earlier():
    return bh.Model(EVENTS.select(until=2000), **FLAT).fit(**QUIET)


@pytest.mark.parametrize("kind", BUILDERS)
def test_points_undo_variables(kind):
    density = posterior_behind(BUILDERS[kind](1)).sampled_density()
    noise = np.random.default_rng(0).normal(size=(5, len(density.centre)))
    points = density.centre + density.scatter * noise
    draws = {name: x.values for name, x in density.variables(xr.DataArray(points)).items()}
    assert density.points(draws, 5) == pytest.approx(points)


def test_the_compiled_map_gives_the_density_and_its_slopes():
    density = posterior_behind(BUILDERS["events"](1)).sampled_density()
    size, rng = len(density.centre), np.random.default_rng(0)
    root, z = np.cov(rng.normal(0, 0.1, (size, 99))), rng.normal(size=size)
    whitened = Whitened(density, density.centre, root)
    function, data = whitened.entry()
    call = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
    value, slope = np.empty(1), np.empty(size)
    assert call(function.address)(size, *(x.ctypes.data for x in (z, slope, value, data))) == 0
    assert value[0] == pytest.approx(density(density.centre + root @ z)[0])
    differences = [whitened(z + h)[0] - whitened(z - h)[0] for h in 1e-4 * np.eye(size)]
    assert slope == pytest.approx(np.divide(differences, 2e-4), abs=1e-4)


def test_misplaced_probes_find_a_normal_law_exactly():
    rng = np.random.default_rng(0)
    covariance, mean = np.cov(rng.normal(size=(4, 6))), rng.normal(size=4)

    def density(x):
        slope = np.linalg.solve(covariance, mean - x)
        return slope @ (x - mean) / 2, slope

    density.centre = np.zeros(4)
    found, root = warm._normal_near(density, rng.exponential(1, (20, 4)))
    assert found == pytest.approx(mean)
    assert root @ root == pytest.approx(covariance)
    assert warm._normal_near(density, rng.exponential(100, (20, 4))) is None


@pytest.mark.parametrize("kind", BUILDERS)
@pytest.mark.parametrize("share", [0.95, 0.7])
def test_a_saved_fit_of_a_shorter_record_gives_the_same_posterior(kind, share, tmp_path):
    short, model = BUILDERS[kind](share), BUILDERS[kind](1)
    short.save(tmp_path / "fit.nc", short.fit(**QUIET))
    fit = model.fit(warm_start=bh.load(tmp_path / "fit.nc")[1], save_warmup=True, **QUIET)
    assert fit.warmup_posterior.sizes["draw"] < 100
    cold, own = (f.posterior["branching"][..., ::20] for f in (model.fit(**QUIET), fit))
    samples = "chain", "draw"
    assert (abs(own.mean(samples) - cold.mean(samples)) < 0.15 * cold.std(samples)).all()
    assert own.std(samples).values == pytest.approx(cold.std(samples).values, rel=0.15)
    assert az.ess(own.to_dataset())["branching"].min() > 1000


def test_a_fit_that_cannot_help_is_set_aside(earlier):
    model = bh.Model(EVENTS, **FLAT)
    other = earlier.posterior["branching"].to_dataset(name="other")
    for start, reason in [(model.find_map(), "has 0 draws"), (other, "shares no parameter")]:
        with pytest.warns(bh.HawkesWarning, match=reason):
            fit = model.fit(warm_start=start, **QUIET)
        assert "cold-start" in [finding.code for finding in model.findings(fit)]
        assert fit.posterior["branching"].equals(model.fit(**QUIET).posterior["branching"])
    with pytest.raises(TypeError, match="pass the second"):
        model.fit(warm_start=(model, earlier))


def test_chains_that_do_not_settle_are_run_again_cold(earlier, monkeypatch):
    monkeypatch.setattr(warm, "_ACCEPTANCE_IF_SMOOTH", 0.001)
    model = bh.Model(EVENTS, **FLAT)
    fit = model.fit(warm_start=earlier, **QUIET)
    assert [finding.code for finding in model.findings(fit)] == ["cold-start"]
    assert az.ess(fit)["branching"] > 500


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model_starts_warm_or_says_why_not(kind):
    model = quietly(KINDS[kind])
    earlier = quietly(model.fit, 200, tune=150, **QUIET)
    fit = quietly(model.fit, 20, warm_start=earlier, **QUIET)
    assert set(fit.posterior.data_vars) == set(earlier.posterior.data_vars)
    refusals = [found.message for found in model.findings(fit) if found.code == "cold-start"]
    assert len(refusals) == ("network" in kind or "own" in kind), refusals
