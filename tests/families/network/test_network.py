import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._compat import import_with_arviz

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


def test_labels_and_empty_channels():
    labels = pd.Categorical(["y", "x", "y"], ["x", "y", "z"])
    events = bh.Events([3, 2, 1], (0, 5), channel=labels, trial=[1, 0, 0])
    assert (events.channels, events.channel.tolist()) == (["x", "y", "z"], ["y", "x", "y"])
    assert events.select("y").trial.tolist() == [0, 1]
    assert (len(events.select("z")), len(events.select())) == (0, 3)
    with pytest.raises(ValueError, match="'z' has no events"):
        bh.Model(events)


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


def test_a_silent_source_gets_no_edges(quick):
    times = np.random.default_rng(1).uniform(0, 20, 400)
    events = bh.Events(times, channel=pd.Categorical(["a"] * 400, ["a", "b", "c"]))
    model = bh.NetworkModel(events, support=0.04, n_basis=4)
    assert model.edge_probability(quick(model)).sel(target="a").max() < 0.5


def test_a_fit_of_another_support_is_refused(bayes):
    model, fit = bayes
    with pytest.raises(ValueError, match="idata is a fit of"):
        bh.NetworkModel(model.data, support=0.08, n_basis=4).edge_probability(fit)


def test_marks_that_are_left_unread_are_warned_of():
    events = TRUTH.simulate((0, 2), random_seed=1)
    marked = bh.Events(events.times, events.window, channel=events.channel, mark=events.times)
    with pytest.warns(bh.HawkesWarning, match="marks") as caught:
        bh.NetworkModel(marked, support=0.04, n_basis=2)
    assert [warning.message.code for warning in caught] == ["unused-marks"]
