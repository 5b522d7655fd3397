"""Drifting networks, as a user meets them. ``test_channel_likelihood.py`` has the numerics."""

import pickle
import re

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._compat import groups_of
from bayeshawkes._findings import collected_findings

pytestmark = pytest.mark.slow

SAMPLES, END, LABELS = ("chain", "draw"), 4000, ["a", "b"]
EDGES = np.array([[0.3, 0], [0.5, 0]])
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def network(baseline=0.5, edges=EDGES, strength=None):
    """Simulated by thinning, which shares no code with a model's own replicates."""

    def interactions(lag):
        return edges[..., None] * 2 * np.exp(-2 * lag)

    return bh.Network(baseline, interactions, 6, strength=strength, channels=LABELS)


def fading(time):
    factor = np.ones((2, 2, len(time)))
    factor[1, 0] = 1.3 - 1.1 * time / END
    return factor


def mode_edges(data, **options):
    edges = bh.Model(data, **options).find_map()["branching"]
    return (edges.mean("time") if "time" in edges.dims else edges).to_numpy()


@pytest.fixture(scope="module")
def steady():
    return network().simulate((0, END), seed=2)


@pytest.fixture(scope="module")
def fitted(quick):
    model = bh.Model(network(strength=fading).simulate((0, END), seed=1))
    return model, quick(model, draws=150, tune=150, cores=1)


@pytest.fixture(scope="module")
def known(steady):
    """A model whose every parameter is fixed at the truth but one, and its mode."""
    kernel = bh.Exponential(2.0)
    model = bh.Model(steady, baseline=[0.5, bh.Constant()], branching=EDGES, kernel=kernel)
    return model, model.find_map()


def test_a_fading_edge_is_followed_and_absent_ones_vanish(fitted):
    model, fit = fitted
    edges = fit.posterior["branching"]
    assert isinstance(model, bh.Model)
    assert edges.dims == (*SAMPLES, "target", "source", "time")
    assert edges["source"].values.tolist() == LABELS
    truth = EDGES[..., None] * fading(edges["time"].values)
    assert np.abs(edges.mean(SAMPLES) - truth).mean("time").max() < 0.06
    np.testing.assert_allclose(model.edge_probability(fit), EDGES > 0, atol=0.25)
    early, late = model.edge_probability(fit, 0.35, time=[500, 3500]).sel(target="b", source="a")
    assert early > 0.95 > 0.05 > late
    radius = np.abs(np.linalg.eigvals(np.moveaxis(edges.values, -1, 2))).max(axis=-1)
    np.testing.assert_allclose(fit.posterior["spectral_radius"], radius, atol=1e-8)
    assert "a -> b" in repr(model)
    table = model.summary(fit, 2000).query("target == 'b' and source == 'a'")
    assert table["mean"].item() == pytest.approx(0.375, abs=0.08)


def test_one_channel_is_the_univariate_model(steady):
    times = steady.select("a").times
    plain, named = (bh.Events(times, (0, END), channel=c) for c in (None, ["a"] * len(times)))
    xr.testing.assert_equal(bh.Model(named).find_map(), bh.Model(plain).find_map())
    counts = plain.to_counts(0.5).counts
    plain, named = bh.Counts(counts, 0.5), bh.Counts([counts], 0.5, channel=["a"])
    xr.testing.assert_equal(bh.Model(named).find_map(), bh.Model(plain).find_map())


def test_a_channel_that_nothing_drives_agrees_with_its_own_fit(steady):
    alone = bh.Model(steady.select("a"), **FLAT).find_map()["branching"].item()
    assert mode_edges(steady, **FLAT)[0, 0] == pytest.approx(alone, abs=0.03)


def test_units_origins_and_the_order_of_channels_do_not_matter(steady):
    swapped = np.where(steady.channel == "a", "z", "b")
    other = bh.Events(1e6 + 60 * steady.times, (1e6, 1e6 + 60 * END), channel=swapped)
    order = [other.channels.index(label) for label in "zb"]
    edges = mode_edges(other, **FLAT)[np.ix_(order, order)]
    np.testing.assert_allclose(edges, mode_edges(steady, **FLAT), atol=2e-3)


def as_trials(events):
    trial, times = np.divmod(events.times, 1000)
    return bh.Events(times, (0, 1000), trial=trial.astype(int), channel=events.channel)


def with_gap(events):
    kept = np.abs(events.times - 1700) > 300
    gaps = [(1400, 2000)]
    return bh.Events(events.times[kept], (0, END), channel=events.channel[kept], gaps=gaps)


def with_missing_bins(events):
    counts = events.to_counts(0.25).counts.copy()
    counts[:, 3000:3500] = np.nan
    return bh.Counts(counts, 0.25, channel=LABELS)


def counted_trials(events):
    return as_trials(events).to_counts(0.25)


@pytest.mark.parametrize("observed", [as_trials, with_gap, with_missing_bins, counted_trials])
def test_trials_gaps_and_counts(steady, observed, tmp_path):
    model = bh.Model(data := observed(steady), **FLAT)
    mode = model.find_map()
    np.testing.assert_allclose(mode["branching"], EDGES, atol=0.08)
    (copy,) = model.simulate(mode, 1, random_seed=1, cores=1)
    assert (type(copy), copy.channels, copy.window) == (type(data), LABELS, data.window)
    np.testing.assert_allclose(mode_edges(copy, **FLAT), mode["branching"], atol=0.1)
    assert np.isfinite(model.score(mode, data, start=800).total)
    trial = None if data.trials is None else 1
    forecast = model.forecast(mode, 200, 20, trial=trial, random_seed=1, cores=1)
    np.testing.assert_allclose(forecast.total.mean("draw") / 200, mode["mean_density"], rtol=0.12)


def test_a_shared_drift_is_no_edge():
    shared = network(lambda t: 0.5 * np.exp(np.sin(t / 400)), 0 * EDGES).simulate((0, END), 1)
    assert mode_edges(shared).max() < 0.05


@pytest.mark.remedy("cycle")
def test_a_shared_cycle_is_no_edge_and_the_advice_on_it_works():
    def daily(time):
        return 0.5 + 0.4 * np.sin(2 * np.pi * time / 24)

    shared = network(daily, 0 * EDGES).simulate((0, END), 1)
    with pytest.warns(bh.HawkesWarning, match="has a cycle that its baseline lacks"):
        assert mode_edges(shared).max() < 0.05
    model = bh.Model.auto(shared)
    assert "a cycle of 24" in repr(model)
    curves = model.curves(model.find_map(), np.arange(1000, 1024))
    assert curves["branching"].max() < 0.05
    assert np.abs(curves["baseline"] - daily(curves["time"])).max() < 0.15


@pytest.mark.remedy("kernel-shape")
def test_edges_with_lags_of_their_own_are_warned_of_and_the_advice_works():
    rates = np.array([[12, 1], [0.7, 1]])[..., None]
    truth = bh.Network(0.5, lambda lag: EDGES[..., None] * rates * np.exp(-rates * lag), 8)
    events = truth.simulate((0, 3 * END), seed=1)
    with pytest.warns(bh.HawkesWarning, match="kernels='per_edge'"):
        bh.Model(events, **FLAT).find_map()
    for kernels in ("per_edge", "per_channel", "self_and_cross"):
        mode = bh.Model(events, kernels=kernels, **FLAT).find_map()
        np.testing.assert_allclose(mode["branching"], EDGES, atol=0.06)
        np.testing.assert_allclose(mode["rate"].sel(source=0), [12, 0.7], rtol=0.2)


@pytest.mark.parametrize("slow", [0.5, 30])
def test_channels_get_kernels_of_their_own_only_if_their_time_scales_differ(slow):
    own = [(0.5, 0.6, slow), (1, 0.3, 30)]
    times = [
        bh.Process(a, b, bh.Exponential(r)).simulate((0, END), seed=i).times
        for i, (a, b, r) in enumerate(own)
    ]
    events = bh.Events(
        np.concatenate(times), (0, END), channel=np.repeat([0, 1], list(map(len, times)))
    )
    model = bh.Model.auto(events, kernel=bh.Exponential(), **FLAT)
    assert ("one for each channel and one across" in repr(model)) == (slow < 30)
    np.testing.assert_allclose(model.find_map()["branching"], np.diag([0.6, 0.3]), atol=0.06)


def test_spectrum_and_fertility_equal_those_of_the_network(known):
    model, mode = known
    truth, omega = network([0.5, float(mode["baseline"][1])]), [0.1, 1, 5]
    spectrum = model.spectrum(mode, 100, omega)
    np.testing.assert_allclose(spectrum, truth.spectrum(100, omega), atol=1e-3)
    assert np.all(np.angle(spectrum.sel(channel="b", other="a")) < 0)
    assert np.all(bh.coherence(spectrum).sel(channel="b", other="a") < 1)
    np.testing.assert_allclose(model.fertility(mode, 100, 0.5), EDGES * 2 / np.e, atol=1e-6)


def test_score_equals_the_log_likelihood_by_direct_sums(known, steady):
    model, mode = known
    baseline, start = mode["baseline"].to_numpy(), 3800
    times, code = steady.times, (steady.channel == "b").astype(int)
    lags = times[times >= start, None] - times
    echo = EDGES[code[times >= start]][:, code] * 2 * np.exp(-2 * np.abs(lags)) * (lags > 0)
    children = np.exp(-2 * (start - times).clip(0)) - np.exp(-2 * (END - times))
    expected = np.log(baseline[code[times >= start]] + echo.sum(axis=1)).sum()
    expected -= baseline.sum() * (END - start) + EDGES.sum(axis=0)[code] @ children
    assert model.score(mode, steady, start).total == pytest.approx(expected, abs=0.5)


def test_score_of_unconnected_counts_is_poissons():
    counts = np.random.default_rng(0).poisson([[2], [5]], (2, 400))
    data = bh.Counts(counts, channel=LABELS)
    model = bh.Model(data, baseline=bh.Constant(), branching=0, kernel=bh.Exponential(1.0))
    mode = model.find_map()
    expected = stats.poisson.logpmf(counts[:, 300:], mode["baseline"].values[:, None]).sum()
    assert model.score(mode, data, 300).total == pytest.approx(expected)


def test_the_check_passes_a_fit_and_fails_a_reversed_edge(fitted, steady):
    options = {"draws": 39, "random_seed": 1, "cores": 1}
    check = fitted[0].predictive_check(fitted[1], **options)
    assert check["p_value"] > 0.05
    assert bh.plot_check(check).shape == (3, 2)
    wrong = bh.Model(steady, baseline=bh.Constant(), branching=[[0.3, 0.4], [0, 0]])
    with pytest.warns(bh.HawkesWarning, match="The fit misses"):
        mode = wrong.find_map()
    assert "cross-spectrum of 'a' and 'b'" in wrong.predictive_check(mode, **options).verdict


def test_plots(fitted):
    model, fit = fitted
    titles = [ax.get_title() for ax in bh.plot_curves(fit).flat]
    assert titles == ["a", "b", "a → a", "b → a", "a → b", "b → b"]
    full, empty = bh.plot_graph(fit), bh.plot_graph(fit, threshold=0.9)
    assert len(full.patches) > len(empty.patches)
    strongest = float(fit.posterior["branching"].mean("time").median(["chain", "draw"]).max())
    keys = [ax.get_legend().get_texts()[0].get_text() for ax in (full, empty)]
    assert keys == [f"{strongest:.2g} for each event", "no edge"]
    assert len(bh.plot_forecast(model.forecast(fit, 50, 20, cores=1))) == 2
    grid = bh.plot_spectrum(model, fit, 500)
    assert np.all(grid[1, 0].lines[0].get_ydata() < 0)
    assert "a leads b" in grid[1, 0].get_title()
    peaks = [ax.lines[0].get_ydata().max() for ax in bh.plot_kernel(model, fit).flat]
    assert np.argmax(peaks) == 2


@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
def test_loo_prefers_the_drifting_edge(fitted, quick):
    flat = quick(bh.Model(fitted[0].data, **FLAT), draws=100, tune=150, chains=1)
    assert az.compare({"flat": flat, "drifting": fitted[1]}).index[0] == "drifting"


def test_saving_and_pickling(fitted, tmp_path):
    model, fit = fitted
    model.save(tmp_path / "fit.nc", fit)
    for again, draws in [bh.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fitted))]:
        assert repr(again) == repr(model)
        xr.testing.assert_allclose(again.curves(draws, [7, 3000]), model.curves(fit, [7, 3000]))
        xr.testing.assert_equal(
            groups_of(draws)["log_likelihood"], groups_of(fit)["log_likelihood"]
        )


def test_the_distribution_has_the_models_likelihood(known, steady):
    model, mode = known
    with pm.Model() as own:
        lead = pm.Flat("lead", initval=0.5)
        edges = pt.set_subtensor(pt.as_tensor(EDGES)[1, 0], lead)
        options = {"baseline": mode["baseline"].values, "kernel": bh.Exponential(2.0)}
        bh.HawkesWhittle("x", steady, branching=lambda t: edges[..., None] + 0 * t, **options)
    logp, slope = (f(mode="FAST_COMPILE") for f in (own.compile_logp, own.compile_dlogp))
    posterior = model._family.posterior
    expected = posterior.likelihood(next(posterior.values(mode)))[0].sum()
    assert logp({"lead": 0.5}) == pytest.approx(expected, abs=0.5)
    difference = (logp({"lead": 0.3 + 1e-5}) - logp({"lead": 0.3 - 1e-5})) / 2e-5
    assert slope({"lead": 0.3}) == pytest.approx(difference, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"likelihood": "exact"}, ValueError, "is for one channel"),
        ({"branching": [0.1, 0.2]}, ValueError, "a list of 2 × 2"),
        ({"baseline": 0}, ValueError, "baseline is fixed at 0"),
        ({"kernels": "each"}, ValueError, "per_edge"),
        ({"edges": 1}, TypeError, "edges"),
        ({"branching": [[0.9, 0.5], [0.5, 0.9]]}, ValueError, "spectral radius 1.4"),
    ],
)
def test_bad_arguments(steady, options, error, words):
    with pytest.raises(error, match=words):
        bh.Model(steady, **options)


def test_bad_records():
    times = np.random.default_rng(0).uniform(0, 100, 1300)
    with pytest.raises(ValueError, match=r"at most 12\. Use the Lasso"):
        bh.Model(bh.Events(times, channel=np.arange(1300) % 13))
    with pytest.raises(ValueError, match="Channel 'b' has no events"):
        bh.Model(bh.Events(times, channel=pd.Categorical(["a"] * 1300, LABELS)))


@given(arrays(int, (2, 6), elements=st.integers(0, 9)))
def test_counts_take_channels_from_frames_arrays_and_labels(values):
    days = pd.date_range("2020-01-01", periods=6)
    for counts in [
        bh.Counts(values, "1D", start=days[0], channel=LABELS),
        bh.Counts(pd.DataFrame(values.T, days, LABELS)),
        bh.Counts(xr.DataArray(values.T, {"time": days, "channel": LABELS})),
    ]:
        assert counts.channels == LABELS
        np.testing.assert_array_equal(counts.counts, values)
        np.testing.assert_array_equal(counts.select("b").counts, values[1])
        np.testing.assert_array_equal(counts.select().counts, values.sum(axis=0))


def test_binning_keeps_channels_and_trials(steady):
    counts = as_trials(steady).to_counts(10)
    assert counts.counts.shape == (2, 4, 100)
    expected = np.histogram(steady.select("b").times, np.arange(0, END + 1, 10))[0]
    np.testing.assert_array_equal(counts.select("b").counts.ravel(), expected)


def test_bad_channels_of_counts():
    with pytest.raises(ValueError, match="a distinct label for each of the 2 series"):
        bh.Counts([[1, 2], [3, 4]], channel=["a", "a"])
    with pytest.raises(TypeError, match="move dates to the index"):
        bh.Counts(pd.DataFrame({"day": ["x", "y"], "cases": [1, 2]}))
    with pytest.raises(ValueError, match="must be one of"):
        bh.Counts([[1, 2], [3, 4]], channel=LABELS).select("c")


@pytest.mark.remedy("batches")
def test_batches_are_warned_of_and_their_sums_show_no_edge(quick):
    weeks = np.random.default_rng(1).poisson([50, 30], (300, 7, 2))
    weeks[:, 6] += weeks[:, 4:6].sum(axis=1)
    weeks[:, 4:6] = 0
    days = bh.Counts(pd.DataFrame(weeks.reshape(-1, 2), columns=LABELS))
    with pytest.warns(bh.HawkesWarning, match="in batches.*each period of 7"):
        quick(bh.Model(days, **FLAT), draws=20, tune=30, chains=1)
    sums = bh.Counts(pd.DataFrame(weeks.sum(axis=1), columns=LABELS))
    assert mode_edges(sums, **FLAT)[[0, 1], [1, 0]].max() < 0.1


@pytest.mark.filterwarnings("ignore:.*(where the fit expects|misses the)")
def test_a_forecast_of_counts_follows_the_last_bins_and_keeps_counts(steady):
    table = pd.DataFrame(steady.to_counts(0.5).counts.T, columns=LABELS)
    table.iloc[-1] = 400, 0
    kernel, edges = bh.Exponential(2.0), [[0, 0], [0.5, 0]]
    model = bh.Model(
        bh.Counts(table, bin_size=0.5),
        baseline=[bh.Constant(), 0.5],
        branching=edges,
        kernel=kernel,
    )
    mode = model.find_map()
    forecast = model.forecast(mode, 10, 200, random_seed=1, cores=1)
    # Of the children of a parent anywhere in a bin of one mean lag, 1 − 1/e come after the bin.
    due = 200 * (1 - np.exp(-1)) + 5 + 5 * float(mode["baseline"][0])
    assert float(forecast.total.sel(channel="b").mean()) == pytest.approx(due, rel=0.03)
    assert len(forecast.futures[3].select("b")) == forecast.total.sel(channel="b", draw=3)


def test_the_advice_for_a_handful_of_events_works():
    events = bh.Events([1, 2.5, 2.7, 6, 9], (0, 10), channel=list("ababa"))
    with collected_findings():
        with pytest.raises(ValueError, match=r"select\(\).*likelihood=.exact."):
            bh.Model(events)
        assert bh.Model(events.select(), likelihood="exact").find_map()["baseline"].min() > 0


@pytest.mark.remedy("trial-levels")
def test_trials_whose_rates_differ_are_warned_of_and_alike_ones_are_not():
    levels = {"a": 0.5, "b": 0.5, "c": 0.5, "d": 0.8}
    days = {
        day: network(level, EDGES).simulate((0, END / 4), seed)
        for seed, (day, level) in enumerate(levels.items())
    }
    events = bh.Events(
        np.concatenate([day.times for day in days.values()]),
        (0, END / 4),
        trial=np.repeat(list(days), list(map(len, days.values()))),
        channel=np.concatenate([day.channel for day in days.values()]),
    )

    def codes(data):
        with collected_findings():
            model = bh.Model(data, **FLAT)
            return {finding.code for finding in model.findings(model.find_map())}

    assert "trial-levels" in codes(events)
    assert codes(events.select(trials=["a", "b", "c"])) == set()


def test_a_table_of_regions_with_a_serial_interval_is_warned_of_and_keeps_its_step():
    table = pd.DataFrame(np.random.default_rng(0).poisson(20.0, (400, 2)), columns=LABELS)
    with pytest.warns(bh.HawkesWarning, match="trial=True"):
        model = bh.Model.auto(bh.Counts(table), kernel=bh.Discrete([0, 0.4, 0.6]))
    assert re.search(r"step += 1\n", str(model))


def test_a_channel_whose_events_lie_where_another_is_missing_is_refused():
    table = pd.DataFrame({"late": [np.nan] * 20 + [9.0] * 80, "early": [1.0] * 5 + [0.0] * 95})
    with collected_findings(), pytest.raises(ValueError, match="'early' has no events while"):
        bh.Model(bh.Counts(table))
