"""A fit and its ``pymc_model`` agree, whichever of PyMC's functions joins them."""

import pickle
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pytensor.graph.traversal import ancestors
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._compat import groups_of, make_fit

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parents[1] / "data"
SAMPLES = ("chain", "draw")
QUIET = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
SAMPLING = QUIET | {
    "cores": 1,
    "nuts_sampler": "pymc",
    "random_seed": 1,
    "compute_convergence_checks": False,
}
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}


class Transformed:
    """Like a ``pymc_extras`` prior with a transform: its variable is not the free one."""

    def create_variable(self, name):
        return pm.Deterministic(name, pm.math.sqrt(pm.Gamma(f"{name}_square", 2, 1)))

    def __repr__(self):
        return "Transformed()"


def network_events(end=30):
    steps = np.zeros((2, 2, 2))
    steps[1, 0, 0] = 8
    return bh.Network(5, steps, 0.1, channels=["a", "b"]).simulate((0, end), 1)


def drifting():
    return bh.Process(lambda t: 0.3 + t / 500, 0.4, bh.Exponential(2)).simulate((0, 1000), seed=1)


def cyclic():
    process = bh.Process(lambda t: 30 + 20 * np.sin(2 * np.pi * t), 0.3, bh.Exponential(100))
    return process.simulate((0, 40), seed=1)


MODELS = {
    "default": lambda: bh.Model(drifting()),
    "counts": lambda: bh.Model(drifting().to_counts(0.5)),
    "periodic": lambda: bh.Model(cyclic(), baseline=bh.Periodic(1), branching=bh.Constant()),
    "own": lambda: bh.Model(
        drifting(),
        baseline=bh.Covariate(lambda t: np.sqrt(t), name="root", prior=Transformed()),
        branching=bh.Constant(pm.Beta.dist(2, 3)),
    ),
    "exact": lambda: bh.Model(drifting(), likelihood="exact"),
    "renewal": lambda: bh.Model(
        drifting().to_counts(10), kernel=bh.Discrete([0.1, 0.6, 0.3]), likelihood="renewal"
    ),
    "network": lambda: bh.NetworkModel(network_events(), support=0.1, n_basis=2),
    "channels": lambda: bh.Model(
        network_events(100), branching=[[0, bh.Constant()], [bh.Spline(), 0.1]]
    ),
}
SAVED = ["format-1-pymc5", "format-1-pymc6", "format-1-network"]


@pytest.fixture(scope="module")
def fitted(quick):
    fits = {name: bh.load(FIXTURES / f"{name}.nc") for name in SAVED}

    def fit(name):
        if name not in fits:
            model = MODELS[name]()
            fits[name] = model, quick(model, draws=40, tune=150, chains=1)
        return fits[name]

    return fit


def replicates(model, fit):
    drawn = pm.sample_posterior_predictive(fit, model.pymc_model, random_seed=1, **QUIET)
    return drawn.posterior_predictive["periodogram"], fit.observed_data["periodogram"]


@pytest.mark.parametrize("name", [*MODELS, *SAVED])
def test_pymc_finds_the_fits_own_log_likelihood_and_a_log_prior(fitted, name):
    model, fit = fitted(name)
    graph, posterior = model.pymc_model, groups_of(fit)["posterior"].isel(draw=slice(3))
    few, options = make_fit({"posterior": posterior}), {"extend_inferencedata": False, **QUIET}
    (terms,) = pm.compute_log_likelihood(few, model=graph, **options).data_vars.values()
    own = [
        model._family.posterior.likelihood(x)[0] for x in model._family.posterior.values(posterior)
    ]
    np.testing.assert_allclose(terms, np.reshape(own, terms.shape), rtol=1e-6)
    if "log_likelihood" in groups_of(fit):
        xr.testing.assert_allclose(terms, fit.log_likelihood[terms.name].isel(draw=slice(3)))

    prior = pm.stats.compute_log_prior(few, model=graph, **options)
    assert set(prior.data_vars) == {rv.name for rv in graph.free_RVs}
    assert all(np.isfinite(x).all() for x in prior.data_vars.values())
    if name == "own":
        np.testing.assert_allclose(
            prior["baseline_level_square"], stats.gamma(2).logpdf(posterior["baseline_level"] ** 2)
        )


@pytest.mark.parametrize("name", ["default", "counts", "periodic", "own", *SAVED[:2]])
def test_predictive_counts_follow_each_draws_curves(fitted, name):
    model, fit = fitted(name)
    counts = replicates(model, fit)[0].isel(periodogram_statistic=0)
    periodogram = model.periodogram
    offsets = (np.arange(200) - 99.5) / 200 * periodogram.block_length
    curves = model.curves(
        fit, (periodogram.time[:, None] + offsets).ravel().clip(*model.data.window)
    )
    density, branching = (
        x.transpose(*SAMPLES, "time").to_numpy().reshape(*counts.shape, -1).mean(axis=-1)
        for x in xr.broadcast(curves["mean_density"], curves["branching"], curves["time"])[:2]
    )
    expected = density * periodogram.block_length
    # The variance of a long count is its mean over (1 − branching)².
    error = (counts - expected) * (1 - branching) / np.sqrt(expected)
    assert 0.6 < (error**2).mean() < 1.3


def test_predictive_draws_leave_the_model_as_it_was(fitted):
    model, fit = fitted("default")
    replicates(model, fit)
    assert [rv.name for rv in model.pymc_model.observed_RVs] == ["periodogram"]


def test_predictive_powers_have_the_line_of_a_periodic_baseline(fitted):
    model, fit = fitted("periodic")
    drawn, observed = (x.mean("periodogram_block")[..., 1:] for x in replicates(model, fit))
    line = int(observed.argmax(...)["periodogram_statistic"])
    assert observed[line] > 3 * observed.median()
    assert (abs(drawn.mean(SAMPLES) - observed) < 4 * drawn.std(SAMPLES)).all()
    assert drawn[..., line].mean() > 3 * drawn.median()


@pytest.mark.parametrize("mode", ["FAST_COMPILE", "NUMBA"])
@pytest.mark.parametrize("name", ["exact", "network"])
def test_an_exact_likelihood_says_that_pymc_cannot_draw_from_it(fitted, name, mode):
    model, fit = fitted(name)
    with pytest.raises(ValueError, match=r"cannot draw from an exact .*\.simulate"):
        pm.sample_posterior_predictive(
            fit, model.pymc_model, progressbar=False, compile_kwargs={"mode": mode}
        )


def test_drawing_under_numba_gives_the_same_and_no_warning(events):
    with pm.Model():
        x = bh.HawkesWhittle("x", events, baseline=1, branching=0.5, kernel=bh.Exponential(2))
    numba, python = (pm.draw(x, 2, random_seed=1, mode=m) for m in ("NUMBA", "FAST_COMPILE"))
    np.testing.assert_array_equal(numba, python)


def test_scales_redrawn_for_an_old_network_file_match_sampled_ones(fitted, quick):
    model = fitted("network")[0]
    sampled = groups_of(quick(model, draws=1500, target_accept=0.95))["posterior"]
    names = ["edge_scale", "local_scale", "raw"]
    redrawn = model._family.posterior.with_free_variables(sampled.drop_vars(names))
    for name in names:
        one, other = (
            np.log(abs(x[name])).quantile([0.25, 0.5, 0.75], SAMPLES) for x in (sampled, redrawn)
        )
        assert abs(one - other).max() < 0.3
    # The real edge stands out from the prior, whose median is 1.
    assert redrawn["edge_scale"].sel(target="b", source="a").median() > 2


@pytest.mark.parametrize("name", MODELS)
def test_the_start_is_near_the_posterior(fitted, name):
    model, fit = fitted(name)
    graph = model.pymc_model
    start = make_initial_point_fn(model=graph, return_transformed=False)(0)
    for variable in {"baseline", "baseline_level", "baseline_spline_raw", "rate"} & set(start):
        draws = fit.posterior[variable]
        assert (abs(start[variable] - draws.mean(SAMPLES)) < 4 * draws.std(SAMPLES)).all()


@pytest.fixture(scope="module")
def delayed():
    return bh.Process(0.5, 0.6, bh.Gamma(3, 8, delay=3)).simulate((0, 3000), seed=1)


def test_every_chain_of_pymc_finds_a_delay(delayed):
    graph = bh.Model(delayed, **FLAT, kernel=bh.Gamma(3, delay=bh.Constant())).pymc_model
    fit = pm.sample(20, tune=40, chains=3, model=graph, **SAMPLING)
    np.testing.assert_allclose(fit.posterior["delay"].mean("draw"), 3, atol=0.1)
    # nutpie starts its chains by this very call.
    start = make_initial_point_fn(
        model=graph, jitter_rvs=set(graph.free_RVs), return_transformed=False
    )
    np.testing.assert_allclose([start(seed)["delay"] for seed in range(20)], 3, atol=0.1)


def test_a_mode_starts_a_model_of_ones_own(delayed):
    """This is the advice of docs/pymc.md."""
    mode = bh.Model(delayed, **FLAT, kernel=bh.Gamma(3, 8, bh.Constant())).find_map()
    with pm.Model():
        kernel = bh.Gamma(3, 8, pm.LogNormal("delay", -3, 3))
        bh.HawkesWhittle("events", delayed, baseline=0.5, branching=0.6, kernel=kernel)
        start = {"delay": mode["delay"].item()}
        fit = pm.sample(20, tune=40, chains=2, initvals=start, init="adapt_diag", **SAMPLING)
    np.testing.assert_allclose(fit.posterior["delay"].mean("draw"), 3, atol=0.1)


def test_a_mode_holds_every_free_variable(fitted):
    model = fitted("default")[0]
    assert {rv.name for rv in model.pymc_model.free_RVs} <= set(model.find_map())


@pytest.mark.parametrize("change", [pm.do, pm.observe])
def test_the_start_outlives_a_change_to_the_model(delayed, change):
    delay = bh.Constant(pm.Truncated.dist(pm.Exponential.dist(1), upper=10))
    graph = bh.Model(delayed, **FLAT, kernel=bh.Gamma(3, 8, delay)).pymc_model
    changed = change(graph, {"branching": np.float64(0.6)})
    start = make_initial_point_fn(model=changed, return_transformed=False)(0)
    assert set(start) == {"baseline", "delay"}
    assert start["delay"] == pytest.approx(3, abs=0.1)


def test_nested_models_keep_their_dimensions_apart(events):
    with pm.Model() as outer:
        for site, n_blocks in [("north", 4), ("south", 5)]:
            with pm.Model(site):
                data = bh.LocalPeriodogram(events, n_blocks=n_blocks)
                bh.HawkesWhittle("x", data, baseline=1, branching=0.5, kernel=bh.Exponential(2))
    assert outer.named_vars_to_dims["south::x"] == ("south::x_block", "south::x_statistic")
    assert [len(outer.coords[f"{site}::x_block"]) for site in ("north", "south")] == [4, 5]


def test_the_error_for_jax_gives_the_remedy(fitted):
    """PyTensor words that error around the Op's name, which is checked even without JAX."""
    graph = fitted("default")[0].pymc_model
    names = {str(x.owner.op) for x in ancestors([graph.logp()]) if x.owner}
    assert any("not JAX; use nuts_sampler='nutpie'" in name for name in names)


def test_jax_itself_quotes_the_remedy(fitted):
    pytest.importorskip("jax")
    with pytest.raises(NotImplementedError, match="not JAX; use nuts_sampler='nutpie'"):
        fitted("default")[0].pymc_model.compile_logp(mode="JAX")


@pytest.mark.parametrize("name", MODELS)
def test_a_model_pickles_after_use(fitted, quick, name):
    model, fit = fitted(name)
    graph = model.pymc_model
    again = pickle.loads(pickle.dumps(model))
    assert repr(again) == repr(model)
    assert again.pymc_model.named_vars.keys() == graph.named_vars.keys()
    refit = quick(again, draws=40, tune=150, chains=1)
    xr.testing.assert_equal(refit.posterior["baseline"], fit.posterior["baseline"])


def test_a_pickle_keeps_additions_to_the_pymc_model(events):
    model = bh.Model(events, **FLAT)
    with model.pymc_model as graph:
        pm.Potential("tilt", -graph["rate"])
    again = pickle.loads(pickle.dumps(model))
    assert "tilt" in again.pymc_model.named_vars
    assert again.pymc_model.initial_point() == graph.initial_point()
    with pytest.raises(ValueError, match="extended"):
        again.fit()


def test_a_periodogram_pickles(events):
    periodogram = bh.LocalPeriodogram(events)
    again = pickle.loads(pickle.dumps(periodogram))
    xr.testing.assert_identical(again.power, periodogram.power)
    xr.testing.assert_identical(bh.Model(again).find_map(), bh.Model(periodogram).find_map())
