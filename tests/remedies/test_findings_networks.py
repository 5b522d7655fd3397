"""The remedies of findings about several channels, and about networks."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from tests.contract.kinds import quietly
from tests.families.network.test_network_predictions import as_fit
from tests.remedies.following import FLAT, SHORT, advised, mode_of, rid_of, rng, steady

pytestmark = pytest.mark.slow

EDGES = np.array([[0.3, 0], [0.5, 0]])


def pair(end=4000, baseline=0.5, shape=lambda lag: 2 * np.exp(-2 * lag), edges=EDGES):
    network = bh.Network(
        baseline, lambda lag: edges[..., None] * shape(lag), 6, channels=["a", "b"]
    )
    return network.simulate((0, end), seed=1)


def independent(size=10_000, end=5000):
    draw = rng()
    return bh.Events(draw.uniform(0, end, size), (0, end), channel=draw.integers(0, 2, size))


def edges_of(mode):
    edges = mode["branching"]
    return (edges.mean("time") if "time" in edges.dims else edges).to_numpy()


def with_extras(events, **extras):
    return bh.Events(events.times, events.window, channel=events.channel, **extras)


@pytest.mark.remedy("unused-marks")
def test_the_marks_of_channels_are_read_when_pooled_or_are_waived():
    events = pair(1000)
    events = with_extras(events, mark=rng().exponential(0.43, len(events)))
    with advised("unused-marks", "data.select()"):
        bh.Model(events, **FLAT)
    with advised("unused-marks", "productivity=None"):
        bh.Model.auto(events)
    with rid_of("unused-marks"):
        assert "productivity" in bh.Model.auto(events.select()).find_map()
        bh.Model.auto(events, productivity=None)


@pytest.mark.remedy("unused-places")
def test_the_places_of_channels_are_read_when_pooled():
    events = pair(500)
    events = with_extras(events, location=rng().random((len(events), 2)))
    with advised("unused-places", "data.select()"):
        bh.Model(events, **FLAT)
    with rid_of("unused-places"):
        assert "spread" in mode_of(events.select(), **FLAT)


@pytest.mark.remedy("few-events")
def test_a_sparse_channel_is_recorded_for_longer_or_left_out():
    events = pair(2000, baseline=np.array([1, 0.05]), edges=EDGES * [[1], [0]])
    with advised("few-events", "Record for longer", "leave that channel out"):
        bh.Model(events, **FLAT)
    with rid_of("few-events"):
        bh.Model(pair(8000, baseline=np.array([1, 0.05]), edges=EDGES * [[1], [0]]), **FLAT)
        bh.Model(events.select("a"), **FLAT)


@pytest.mark.remedy("incomplete-bins")
def test_a_channel_keeps_its_bins_when_fitted_alone():
    table = pd.DataFrame(rng().poisson(5.0, (400, 2)), columns=["a", "b"], dtype=float)
    table.loc[:99, "b"] = np.nan
    with advised("incomplete-bins", "data.select(label)"):
        bh.Model(bh.Counts(table), **FLAT)
    with rid_of("incomplete-bins"):
        assert bh.Model(bh.Counts(table).select("a"), **FLAT).data.counts.sum() == table["a"].sum()


@pytest.mark.remedy("cycle")
def test_a_cycle_of_channels_is_added_to_their_baselines():
    events = pair(baseline=lambda t: 0.5 + 0.4 * np.sin(2 * np.pi * t / 24))
    with advised("cycle", "baseline=Spline() + Periodic(") as values:
        mode_of(events)
    with rid_of("cycle"):
        mode = mode_of(events, baseline=bh.Spline() + bh.Periodic(values["period"]))
    np.testing.assert_allclose(edges_of(mode), EDGES, atol=0.08)


@pytest.mark.remedy("rate-misfit")
def test_baselines_of_channels_are_given_more_freedom():
    events = pair(baseline=lambda t: 0.5 + 3 * np.exp(-(((t - 2000) / 150) ** 2)))
    with advised("rate-misfit", "baseline=Spline(40)"):
        mode_of(events, **FLAT)
    with rid_of("rate-misfit"):
        mode = mode_of(events, **FLAT | {"baseline": bh.Spline(40)})
    np.testing.assert_allclose(edges_of(mode), EDGES, atol=0.08)


@pytest.mark.remedy("rate-misfit")
def test_baselines_that_have_many_terms_are_given_more_or_a_covariate():
    events = pair(baseline=lambda t: np.where(abs(t - 2000) < 200, 3, 0.5))
    held = {"branching": EDGES.tolist(), "kernel": bh.Exponential(2)}
    with advised("rate-misfit", "baseline=Spline(60)", "Covariate"):
        mode_of(events, baseline=bh.Spline(30, amplitude=0.001), **held)
    with rid_of("rate-misfit"):
        mode_of(events, baseline=bh.Spline(60), **held)
        mode_of(events, baseline=bh.Covariate([0, 1, 0, 0], [0, 1800, 2200, 4000]), **held)


@pytest.mark.remedy("near-critical")
def test_a_burst_of_channels_is_given_as_a_covariate_or_left_out():
    events = pair(baseline=lambda t: np.where(abs(t - 3000) < 100, 50, 0.5))
    with advised("near-critical", "calm periods apart", "Covariate"):
        mode_of(events, baseline=bh.Constant())
    step = bh.Covariate([0, 1, 0, 0], time=[0, 2900, 3100, 4000])
    with rid_of("near-critical"):
        known = mode_of(events, baseline=step)
        calm = mode_of(events.select(until=2900), baseline=bh.Constant())
    assert edges_of(known).max() < 0.7
    np.testing.assert_allclose(edges_of(calm), EDGES, atol=0.1)


@pytest.mark.remedy("within-bin")
def test_finer_bins_tell_the_direction_of_an_edge():
    with advised("within-bin", "use finer bins"):
        mode_of(pair().to_counts(5), **FLAT)
    with rid_of("within-bin"):
        mode = mode_of(pair().to_counts(0.25), **FLAT)
    np.testing.assert_allclose(edges_of(mode), EDGES, atol=0.08)


@pytest.mark.remedy("kernel-shape")
def test_edges_of_two_time_scales_get_a_flexible_kernel():
    events = pair(12_000, shape=lambda lag: 10 * np.exp(-20 * lag) + 0.4 * np.exp(-0.8 * lag))
    with advised("kernel-shape", "kernel=Flexible()"):
        mode_of(events, **FLAT)
    with rid_of("kernel-shape"):
        mode = mode_of(events, **FLAT, kernel=bh.Flexible())
    np.testing.assert_allclose(edges_of(mode), EDGES, atol=0.08)


@pytest.mark.remedy("kernel-shape")
def test_channels_that_inhibit_are_fitted_as_a_network():
    events = pair(baseline=2.0, shape=lambda lag: lag < 0.3, edges=np.array([[0, 0], [-2, 0]]))
    with advised("kernel-shape", "If channels inhibit, use NetworkModel"):
        mode_of(events, **FLAT)
    with rid_of("kernel-shape"):
        fit = bh.NetworkModel(events, support=0.3, n_basis=1).fit(**SHORT)
    assert fit.posterior["interactions"].sel(target="b", source="a").max() < -1


@pytest.mark.remedy("assumed-lags")
def test_a_lead_rests_on_the_data_with_free_kernels_and_resolved_lags():
    shared = bh.Model(pair(), **FLAT)
    with advised("assumed-lags", "kernel=Flexible()", "kernels='per_edge'"):
        shared.lead_lag(shared.find_map())
    free = bh.Model(pair(), **FLAT, kernel=bh.Flexible(), kernels="per_edge")
    mode = quietly(free.find_map)
    with advised("assumed-lags", "Join that range to its neighbour, or leave it out"):
        free.lead_lag(mode, lag=[0, 1e-6, 1])
    with rid_of("assumed-lags"):
        for lag in (None, [0, 1], [1e-6, 1]):
            free.lead_lag(mode, lag=lag)


@pytest.mark.remedy("short-periods")
def test_a_short_period_is_used_under_a_lower_support():
    times = independent(1000, 500).times
    events = bh.Events(times[(times < 1) | (times > 2)], (0, 500), gaps=[(1, 2)])
    with advised("short-periods", "lower support"):
        bh.lasso(events, support=1.5)
    with rid_of("short-periods"):
        bh.lasso(events, support=0.5)


@pytest.mark.remedy("rounding")
def test_steps_of_lag_are_made_whole_multiples_of_the_resolution():
    events = independent()
    events = bh.Events(np.floor(events.times), events.window, channel=events.channel)
    with advised("rounding", "support / n_basis a whole multiple"):
        bh.lasso(events, support=4, n_basis=8)
    with rid_of("rounding"):
        assert not bh.lasso(events, support=4, n_basis=4).adjacency.any()


@pytest.mark.remedy("spurious-edges")
@pytest.mark.parametrize("change", [{"support": 3}, {"n_basis": 60}, {"gamma": 4}], ids=str)
def test_edges_stop_standing_in_for_the_baseline(change):
    events, options = independent(2000, 1000), {"support": 40, "n_basis": 4}
    with advised("spurious-edges", "support / n_basis below 0.9", *change):
        bh.lasso(events, **options)
    with rid_of("spurious-edges"):
        assert not bh.lasso(events, **options | change).adjacency.any()


@pytest.mark.remedy("spurious-edges")
def test_a_network_model_has_no_edges_that_stand_in_for_the_baseline():
    events, options = independent(1000, 500), {"support": 40, "n_basis": 2}
    with advised("spurious-edges", "NetworkModel"):
        bh.lasso(events, **options)
    model = bh.NetworkModel(events, **options)
    assert model.edge_probability(quietly(model.fit, **SHORT)).max() < 0.5


@pytest.mark.remedy("unstable-network")
def test_a_growing_rate_is_fitted_with_a_lower_support_or_a_drifting_model():
    events = pair(1000, baseline=lambda t: 0.2 * np.exp(t / 250))
    with advised("unstable-network", "Lower support", "fit a Model"):
        bh.lasso(events, support=100, n_basis=2)
    with rid_of("unstable-network"):
        bh.lasso(events, support=0.5, n_basis=2)
        np.testing.assert_allclose(edges_of(mode_of(events)), EDGES, atol=0.12)


@pytest.mark.remedy("no-convergence")
def test_the_lasso_converges_without_a_copy_of_a_channel():
    times = steady().times
    nearly = np.append(times, times + 1e-7)
    events = bh.Events(nearly, channel=np.repeat(["a", "copy"], len(times)), resolution=0)
    with advised("no-convergence", "Leave out any such copies"):
        bh.lasso(events, support=2, x=1e-9)
    with rid_of("no-convergence"):
        assert bh.lasso(events.select("a"), support=2, x=1e-9).adjacency.all()


@pytest.mark.remedy("shared-rate")
def test_slow_edges_are_given_a_longer_support():
    events = pair(shape=lambda lag: (lag > 1) / 5, edges=np.full((2, 2), 0.4))
    with advised("shared-rate", "raise support"):
        bh.lasso(events, support=0.25, n_basis=1)
    with rid_of("shared-rate"):
        assert bh.lasso(events, support=6, n_basis=6).adjacency.all()


@pytest.mark.remedy("impossible-events")
def test_events_are_possible_under_a_more_similar_record():
    def spikes(dead_time, seed):
        waits = dead_time + np.random.default_rng(seed).exponential(0.5, 600)
        return bh.Events(np.cumsum(waits), resolution=0)

    new = spikes(0.5, 2)
    unlike, alike = (bh.NetworkModel(spikes(x, 1), support=1, n_basis=2) for x in (1, 0.5))
    # A chain may or may not hold a draw with some intensity in the dead time. This has none.
    silent = as_fit(np.array([2.0]), np.full((1, 1, 2), -20.0))
    with advised("impossible-events", "more like this one"):
        before = unlike.score(silent, new, start=5).total
    with rid_of("impossible-events"):
        assert alike.score(alike.fit(**SHORT), new, start=5).total > before


@pytest.mark.remedy("explosive-draws")
def test_a_network_does_not_explode_with_a_lower_support_or_steady_rates():
    def check(events, support):
        model = bh.NetworkModel(events, support=support, n_basis=1)
        return model.predictive_check(model.fit(**SHORT), 19, random_seed=1, cores=1)

    process = bh.Process(lambda t: np.exp(np.maximum(t - 60, 0) / 5), 0, bh.Exponential(1))
    events = process.simulate((0, 81), random_seed=1)
    with advised("explosive-draws", "Lower support", "rates are steady"):
        check(events, 3)
    with rid_of("explosive-draws"):
        check(events, 0.01)
        check(events.select(until=60), 3)
