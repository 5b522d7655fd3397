"""Lead and lag by time scale, on pairs that plain NumPy simulates."""

import numpy as np
import pytest
from channels import REVERSAL, clustered
from scipy import stats

import bayeshawkes as bh
from tests.contract.kinds import quietly

pytestmark = pytest.mark.slow

EDGES, LAGS = REVERSAL
ENDS = [0, 0.001, 0.01, 0.1, 1]
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}


@pytest.fixture(scope="module")
def events():
    pair = clustered(EDGES, LAGS, 4000, 0)
    labels = np.array(["fund", "stock"])[pair.channel]
    return bh.Events(pair.times, pair.window, channel=labels, time_unit="second")


@pytest.fixture(scope="module")
def fitted(events):
    model = bh.Model.auto(events, **FLAT)
    return model, quietly(model.fit, 100, tune=100, chains=1, random_seed=0, progressbar=False)


def test_the_automatic_model_finds_a_reversal(fitted):
    model, fit = fitted
    assert "one for each edge, as their lags differ" in repr(model)
    lead = model.lead_lag(fit)
    np.testing.assert_allclose(lead["lag"], ENDS[1:])
    leads = lead["probability"].sel(source="fund", target="stock")
    assert leads.sel(lag=0.01) > 0.95
    assert leads.sel(lag=0.1) < 0.05
    np.testing.assert_allclose(lead["probability"].sel(source="stock", target="fund"), 1 - leads)
    true = EDGES @ np.diff(stats.gamma.cdf(ENDS, 2, scale=np.divide(LAGS, 2)[:, None]))
    np.testing.assert_allclose(lead["children"].mean(("chain", "draw")), true, atol=0.05)
    (ax,) = bh.plot_lead_lag(lead)
    assert [text.get_text() for text in ax.texts] == [f"{p:.2f}" for p in leads.values]
    assert ax.lines[0].get_label() == "fund → stock"
    assert [line.get_ydata().argmax() for line in ax.lines] == [1, 2]


def test_it_agrees_with_the_fertility_and_the_lags(fitted):
    model, fit = fitted
    lead, lags = model.lead_lag(fit, lag=["2ms", "30ms"]), np.geomspace(0.002, 0.03, 200)
    children = model.fertility(fit, 100, lags).integrate("lag")
    np.testing.assert_allclose(lead["children"].squeeze("lag"), children, rtol=1e-3)
    rates = fit.posterior["mean_density"].rename(channel="source")
    np.testing.assert_allclose(lead["flow"], lead["children"] * rates)
    median = model.lags(fit)["median_lag"].sel(source="fund", target="stock")[0, 0].item()
    half = model.branching(fit, within=median) / fit.posterior["branching"]
    assert half.sel(source="fund", target="stock")[0, 0].item() == pytest.approx(0.5, abs=0.01)


def test_the_lead_goes_by_events_in_all_and_not_by_the_children_of_one():
    edges = np.array([[0, 0.3], [0.2, 0]])
    rng = np.random.default_rng(0)
    events = bh.Events([rng.uniform(0, 500, n) for n in (3000, 1000)], (0, 500), channel=True)
    model = bh.Model(events, baseline=bh.Constant(), branching=edges, kernel=bh.Exponential(50.0))
    lead = quietly(model.lead_lag, quietly(model.find_map), lag=[0, 10]).squeeze("lag")
    np.testing.assert_allclose(lead["children"], edges, atol=1e-3)
    assert lead["flow"].sel(source=0, target=1) > 1.5 * lead["flow"].sel(source=1, target=0)
    assert "probability" not in lead


def test_like_lags_keep_a_shared_kernel_and_the_model_says_what_that_hides():
    model = bh.Model.auto(clustered((EDGES + EDGES.swapaxes(0, 1)) / 2, LAGS, 4000, 0), **FLAT)
    assert "one for each edge fits little better. A shared kernel hides any lead" in repr(model)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kernel": bh.Flexible(), "kernels": "per_channel"}, "share one kernel"),
        ({"kernels": "per_edge"}, "Exponential kernel's shape"),
    ],
)
def test_lags_that_were_not_free_are_warned_of_and_named_in_the_plot(events, options, words):
    model = bh.Model(events, **FLAT, **options)
    mode = quietly(model.find_map)
    with pytest.warns(bh.HawkesWarning, match=f"{words}.*kernels='per_edge'"):
        lead = model.lead_lag(mode)
    assert words in bh.plot_lead_lag(lead)[0].get_title()


def test_bad_ranges(fitted):
    model, fit = fitted
    for lag in (1, [1], [2, 1], "1ms"):
        with pytest.raises(ValueError, match="two or more rising lags"):
            model.lead_lag(fit, lag=lag)
    for lag in ([0, 1e-6, 1], [0, 100, 200]):
        with pytest.warns(bh.HawkesWarning, match="rests on the prior"):
            model.lead_lag(fit, lag=lag)
    with pytest.raises(ValueError, match="the same two or more channels"):
        bh.plot_lead_lag(model.lead_lag(fit).sel(source="fund"))
    with pytest.raises(bh.UnsupportedError, match=r"the result of Model\.lead_lag"):
        bh.plot_lead_lag(fit)
