import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime

import bayeshawkes as bh
from bayeshawkes._compat import import_with_arviz
from bayeshawkes._findings import collected_findings
from bayeshawkes._lasso import gram
from bayeshawkes._lasso.dictionary import Dictionary

SAMPLES = ("chain", "draw")
STEPS = np.zeros((3, 3, 4))
STEPS[0, 0, :2], STEPS[1, 0, 1], STEPS[1, 1, 0] = 25, 40, -40
TRUTH = bh.Network([20, 40, 30], STEPS, 0.04, channels=["a", "b", "$c^$"])


@pytest.fixture(scope="module")
def spikes():
    return TRUTH.simulate((0, 40), seed=1)


@pytest.fixture(scope="module")
def bayes(spikes, quick):
    model = bh.NetworkModel(spikes, support=0.04, n_basis=4)
    return model, quick(model)


def features(events, dictionary, time):
    """Every feature at each time, by its definition."""
    columns = [np.ones((len(time), 1))]
    for channel in events.channels:
        lag = time[:, None] - events.select(channel).times
        rows, parents = np.nonzero((lag > 0) & (lag <= dictionary.length))
        columns.append(np.zeros((len(time), dictionary.size)))
        np.add.at(columns[-1], rows, dictionary(lag[rows, parents]))
    return np.hstack(columns)


def quadrature(events, order):
    """Gauss points between all the edges of all the steps."""
    cuts = np.unique(
        np.append(events.times[:, None] + 0.01 * np.arange(5), [0, 9]).clip(0.04, events.window[1])
    )
    x, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + x)).ravel(), (half * weights).ravel()


def test_labels_and_empty_channels():
    labels = pd.Categorical(["y", "x", "y"], ["x", "y", "z"])
    events = bh.Events([3, 2, 1], (0, 5), channel=labels, trial=[1, 0, 0])
    assert (events.channels, events.channel.tolist()) == (["x", "y", "z"], ["y", "x", "y"])
    assert events.select("y").trial.tolist() == [0, 1]
    assert (len(events.select("z")), len(events.select())) == (0, 3)
    with pytest.raises(ValueError, match="'z' has no events"):
        bh.Model(events)


def test_simulator_passes_time_rescaling():
    """With inhibition that reaches zero, and baselines and strengths that vary."""

    def baseline(t):
        return np.array([[20], [25], [30]]) * (1 + 0.5 * np.sin(t))

    def strength(t):
        return 1 + 0.5 * np.cos(3 * t)

    network = bh.Network(baseline, STEPS, 0.04, strength=strength)
    events = network.simulate((0, 9), seed=1, burn_in=0)
    time, weights = quadrature(events, 1)
    steps = features(events, Dictionary("histogram", 4, 0.04), time)[:, 1:] * 0.1
    rate = (baseline(time) + strength(time) * (STEPS.reshape(3, -1) @ steps.T)).clip(0)
    waits = [
        np.diff(
            np.append(0, np.cumsum(weights * rate[c]))[
                np.searchsorted(time, events.select(c).times)
            ]
        )
        for c in range(3)
    ]
    assert stats.kstest(np.concatenate(waits), "expon").pvalue > 0.01
    assert (rate[1] == 0).mean() > 0.05


def test_an_explosive_network_is_refused():
    with pytest.raises(ValueError, match=r"spectral radius 1\.5"):
        bh.Network(1, 3 * STEPS, 0.04)
    with pytest.raises(ValueError, match="explodes"):
        bh.Network(1, STEPS, 0.04, strength=lambda t: t).simulate((0, 3))
    with pytest.raises(ValueError, match="max_events"):
        TRUTH.simulate((0, 100), max_events=100)


@pytest.mark.parametrize(
    ("name", "size"), [("histogram", 4), ("haar", 4), ("fourier", 4), ("fourier", 5)]
)
def test_the_contrast_matches_its_definition(name, size):
    events, dictionary = TRUTH.simulate((0, 1), seed=1), Dictionary(name, size, 0.04)
    terms, (time, weights) = gram.contrast(events._record, dictionary), quadrature(events, 14)
    x = features(events, dictionary, time)
    np.testing.assert_allclose(terms.gram, x.T @ (weights[:, None] * x), atol=1e-8)
    np.testing.assert_allclose(
        terms.peak, np.abs(x).max(0), rtol=0.03 if name == "fourier" else 1e-9
    )
    x = features(events, dictionary, (own := events.select("b").times)[own > 0.04])
    np.testing.assert_allclose(
        [terms.sums[1], terms.squares[1]], [x.sum(0), (x**2).sum(0)], atol=1e-8
    )
    np.testing.assert_allclose(
        dictionary.table.T @ dictionary.table * 2 * dictionary.lags[0], np.eye(size), atol=1e-12
    )


def theorem_2(terms, x, mu, epsilon):
    phi = np.exp(mu) - mu - 1
    v = mu / (mu - phi) * terms.squares + terms.peak**2 * x / (mu - phi)
    return np.sqrt(2 * (1 + epsilon) * v * x) + terms.peak * x / 3


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, lambda terms: np.sqrt(6 * terms.squares) + terms.peak),
        ({"weights": "full"}, lambda terms: theorem_2(terms, 3, 0.5, 0.1)),
        ({"weights": "full", "mu": 1.1, "epsilon": 2}, lambda terms: theorem_2(terms, 3, 1.1, 2)),
    ],
)
def test_the_lasso_meets_its_optimality_conditions(spikes, options, weights):
    result = bh.lasso(spikes, support=0.04, n_basis=4, x=3, refit=False, **options)
    terms = gram.contrast(spikes._record, Dictionary("histogram", 4, 0.04))
    a = np.column_stack([result.baseline, 0.1 * result.interactions.values.reshape(3, -1)])
    slope, bound = terms.sums - a @ terms.gram, weights(terms)
    assert a[:, 1:].any()
    np.testing.assert_allclose(slope[a != 0], (np.sign(a) * bound)[a != 0], rtol=1e-5)
    assert np.all(np.abs(slope[a == 0]) <= bound[a == 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "full", "mu": 1.26}, "below 1.256"),
        ({"weights": "full", "epsilon": 0}, "epsilon must be positive"),
        ({"mu": 0.5}, "belongs to weights='full'"),
    ],
)
def test_the_constants_of_the_full_weights_are_checked(spikes, options, message):
    for estimator, events in [(bh.lasso, spikes), (bh.lasso_intensity, spikes.select("a"))]:
        with pytest.raises(ValueError, match=message):
            estimator(events, **options)


def short_record(seed, height=25):
    """Two seconds of the paper's Experiment 3."""
    steps = np.zeros((8, 8, 4))
    steps[[0, 0, 1, 2, 2, 4, 5, 6, 7], [1, 2, 1, 0, 1, 7, 4, 5, 6], :2] = height
    return bh.Network(45 - height, steps, 0.04).simulate((-0.04, 2), seed)


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
def test_short_records_give_their_groups_as_often_as_in_the_paper_and_few_false_edges():
    real, null = (
        [bh.lasso(short_record(seed, height), support=0.04, n_basis=4) for seed in range(60)]
        for height in (25, 0)
    )
    assert np.mean([r.groups == [[0, 1, 2], [3], [4, 5, 6, 7]] for r in real]) > 0.32
    assert np.mean([r.adjacency.any() for r in null]) < 0.15


@settings(max_examples=10)
@given(st.floats(1e-6, 1e6), st.integers(0, 100))
def test_the_lowered_x_is_free_of_the_unit(scale, seed):
    events = short_record(seed)
    scaled = bh.Events(events.times * scale, (-0.04 * scale, 2 * scale), channel=events.channel)
    with collected_findings():
        first = bh.lasso(events, support=0.04, n_basis=4)
        second = bh.lasso(scaled, support=0.04 * scale, n_basis=4)
    assert second.x == pytest.approx(first.x)
    np.testing.assert_allclose(second.interactions.values * scale, first.interactions, atol=1e-5)


def test_edges_beyond_those_of_the_safe_x_are_marked_tentative():
    with collected_findings():
        default, safe = (
            bh.lasso(short_record(0), support=0.04, n_basis=4, x=x)
            for x in (None, np.log(8 * 33 * 2 / 0.04))
        )
    np.testing.assert_array_equal(default.tentative, default.adjacency & ~safe.adjacency)
    assert f"{int(default.tentative.sum())} of them tentative" in repr(default)
    assert "tentative" not in repr(safe)


def test_a_larger_gamma_gives_a_short_record_fewer_edges():
    with collected_findings():
        fits = [bh.lasso(short_record(0), support=0.04, n_basis=4, gamma=g) for g in (0.2, 1, 3)]
    assert np.all(np.diff([fit.adjacency.sum() for fit in fits]) < 0)


@pytest.mark.parametrize("dictionary", ["histogram", "haar", "fourier"])
@pytest.mark.parametrize("weights", ["bernstein", "adaptive"])
def test_the_lasso_finds_the_graph(spikes, dictionary, weights):
    result = bh.lasso(spikes, support=0.04, n_basis=4, dictionary=dictionary, weights=weights)
    assert np.array_equal(result.adjacency, STEPS.any(axis=2))
    assert result.groups == [["a", "b"], ["$c^$"]]
    assert result.interactions.sel(target="b", source="b")[0] < 0
    if dictionary == "histogram":
        np.testing.assert_allclose(result.interactions, STEPS, atol=12)
        assert result.spectral_radius == pytest.approx(TRUTH.spectral_radius, abs=0.07)


@settings(max_examples=10)
@given(st.floats(1e-6, 1e6), st.sampled_from(["bernstein", "adaptive"]))
def test_the_unit_does_not_change_the_graph(spikes, scale, weights):
    times = spikes.times.round(3)
    first, second = (
        bh.lasso(
            bh.Events(times * s, (0, 40 * s), channel=spikes.channel),
            support=0.04 * s,
            n_basis=4,
            gamma=0.2,
            weights=weights,
        )
        for s in (1, scale)
    )
    np.testing.assert_allclose(
        second.interactions.values * scale, first.interactions.values, atol=1e-5
    )


def test_trials_add_up_and_an_empty_channel_stays_empty(spikes):
    channel = pd.Categorical(spikes.channel, [*spikes.channels, "silent"])
    events = bh.Events(spikes.times % 4, (0, 4), trial=spikes.times // 4, channel=channel)
    result = bh.lasso(events, support=0.04, n_basis=4)
    assert np.array_equal(result.adjacency, np.pad(STEPS.any(axis=2), (0, 1)))
    assert result.baseline.sel(target="silent") == 0


def test_poisson_and_aalen_models():
    rng = np.random.default_rng(1)
    process = bh.Process(lambda t: np.where(t < 0.25, 30, 10), 0, bh.Exponential(1))
    runs = [process.simulate((0, 1), seed).times for seed in range(200)]
    trials = bh.Events(
        np.concatenate(runs), (0, 1), trial=np.repeat(range(200), list(map(len, runs)))
    )
    intensity = bh.lasso_intensity(trials)
    np.testing.assert_allclose(intensity, process.mean_density(intensity.time), rtol=0.1)

    dose, censored = rng.random(3000), rng.uniform(0.5, 2, 3000).clip(max=1)
    death = rng.exponential(1 / np.where(dose > 0.5, 3, 1))
    windows = {i: (0, end) for i, end in enumerate(np.minimum(death, censored))}
    died = np.flatnonzero(death < censored)
    hazard = bh.lasso_intensity(
        bh.Events(death[died], windows, trial=died), n_basis=4, covariate=dose
    )
    np.testing.assert_allclose(hazard, np.tile([1, 1, 3, 3], (4, 1)), rtol=0.15)


def test_one_channel_has_the_univariate_spectrum():
    omega = [0, 1.0, 7.0]
    matrix = bh.Network(2, [[[0.6, 0.2]]], 1.0).spectrum(0, omega)
    np.testing.assert_allclose(
        matrix[:, 0, 0], bh.Process(2, 0.4, bh.Histogram(1, 2, [3, 1])).spectrum(0, omega)
    )


def test_the_cross_spectrum_matches_theory_in_phase_too():
    network, omega = bh.Network([20, 40, 30], STEPS.clip(0), 0.04), [30, 80, 150]
    events = network.simulate((0, 1500), seed=1)
    estimate = bh.kernel_cross_spectrum(
        events, 750, omega, time_bandwidth=1400, frequency_bandwidth=1.5
    )
    np.testing.assert_allclose(estimate, network.spectrum(0, omega), rtol=0.08, atol=0.6)
    np.testing.assert_allclose(
        bh.coherence(estimate), bh.coherence(network.spectrum(0, omega)), atol=0.05
    )


def test_the_sampler_and_pymc_see_the_same_posterior():
    model = bh.NetworkModel(
        TRUTH.simulate((0, 2), seed=1), support=0.04, n_basis=2, dictionary="haar"
    )
    density, rng, differences = model._posterior.density(), np.random.default_rng(1), []
    logp = model.pymc_model.compile_logp(mode="FAST_COMPILE")
    for point in density.centre + 0.3 * rng.standard_normal((3, len(density.centre))):
        value, gradient = density(point)
        np.testing.assert_allclose(
            gradient, approx_fprime(point, lambda x: density(x)[0]), atol=1e-3
        )
        _, edge, local, raw = np.split(point, [3, 12, 30])
        baseline = density.variables(xr.DataArray(point))["baseline"].values
        named = {
            "edge_scale_log__": edge.reshape(3, 3),
            "local_scale_log__": local.reshape(3, 3, 2),
        }
        differences.append(
            value - logp(named | {"baseline": baseline, "raw": raw.reshape(3, 3, 2)})
        )
    assert np.ptp(differences) < 1e-6


def test_the_bayesian_model_finds_the_network(bayes):
    model, fit = bayes
    draws = fit.posterior["interactions"]
    assert abs((draws.mean(SAMPLES) - STEPS) / draws.std(SAMPLES)).max() < 3.5
    assert np.array_equal(model.edge_probability(fit) > 0.5, STEPS.any(axis=2))
    assert bh.coherence(model.spectrum(fit, 20.0)).sel(channel="a", other="$c^$").mean() < 0.01


def test_the_terms_suit_loo(bayes):
    """Its penalty is near the number of parameters that the data inform: 3 baselines, 4 heights."""
    loo = import_with_arviz("arviz").loo(bayes[1], pointwise=True)
    assert loo.pareto_k.size > 100
    assert loo.pareto_k.quantile(0.98) < 0.5
    assert 6 < (loo.p_loo if hasattr(loo, "p_loo") else loo.p) < 20


def test_a_fit_passes_its_check_and_scores_nearly_as_the_truth(bayes):
    model, fit = bayes
    fit, later = fit.copy(), TRUTH.simulate((0, 60), seed=2)
    assert model.predictive_check(fit, 99, level=0.01, random_seed=1)["p_value"] > 0.01
    assert fit.posterior_predictive["counts"].shape == (1, 99, *fit.observed_data["counts"].shape)
    truth = xr.Dataset({"baseline": ("target", [20.0, 40, 30]), "interactions": TRUTH.interactions})
    fitted, best = (model.score(x, later, draws=50) for x in (fit, truth))
    assert fitted.terms.size == np.sum(later.times > 40)
    assert fitted.mean == pytest.approx(best.mean, abs=0.01)


def test_plots_keep_labels_as_text(spikes, bayes):
    result = bh.lasso(spikes, support=0.04, n_basis=4)
    raster, grid = bh.plot_raster(spikes, (0, 2)), bh.plot_interactions(bayes[1], truth=TRUTH)
    graphs = [bh.plot_graph(x) for x in (result, bayes[1])]
    for ax in (raster, grid[0, 0], *graphs):
        ax.figure.canvas.draw()
    assert grid[1, 2].get_title() == "$c^$ → b"
    assert [len(ax.patches) for ax in graphs] == [1, 1]
    assert sum(len(lines.get_segments()) for lines in raster.collections) == np.sum(
        spikes.times <= 2
    )


@pytest.fixture(scope="module")
def independent():
    rng = np.random.default_rng(1)
    return rng.uniform(0, 5000, 3000), rng.integers(0, 3, 3000)


def test_rounded_times_get_whole_steps_or_a_warning(independent):
    times, channel = independent
    events = bh.Events(np.floor(times), (0, 5000), channel=channel)
    result = bh.lasso(events)
    assert not result.adjacency.any()
    assert result.interactions["lag"][0] == 0.5
    with pytest.warns(bh.HawkesWarning, match="cut unevenly"):
        bh.lasso(events, support=4)


def test_edges_that_stand_in_for_the_baseline_are_reported(independent):
    times, channel = independent
    with pytest.warns(bh.HawkesWarning) as caught:
        bh.lasso(bh.Events(times, channel=channel), support=200, n_basis=4)
    assert "stand in for the baseline" in str(caught[0].message)


def test_a_silent_source_gets_no_edges(quick):
    times = np.random.default_rng(1).uniform(0, 20, 400)
    events = bh.Events(times, channel=pd.Categorical(["a"] * 400, ["a", "b", "c"]))
    model = bh.NetworkModel(events, support=0.04, n_basis=4)
    assert model.edge_probability(quick(model)).sel(target="a").max() < 0.5


def test_a_fit_of_another_support_is_refused(bayes):
    model, fit = bayes
    with pytest.raises(ValueError, match="idata is a fit of"):
        bh.NetworkModel(model.data, support=0.08, n_basis=4).edge_probability(fit)
