"""The remedies of findings about models of one series of events or counts."""

import re
import warnings
from contextlib import suppress

import arviz as az
import generators as made
import numpy as np
import pymc as pm
import pytest
from places import Etas

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from tests.contract.kinds import quietly
from tests.remedies.following import FLAT, SHORT, advised, mean, mode_of, rid_of, rng, steady

pytestmark = pytest.mark.slow

EXACT = {"likelihood": "exact"}
MARKED = FLAT | EXACT | {"productivity": bh.Constant()}


def catalogue(end=500.0):
    return made.marked(rng(), end=end)


def with_marks(marks):
    return bh.Events(np.sort(rng().uniform(0, 1000, len(marks))), (0, 1000), mark=marks)


@pytest.mark.remedy("few-events")
@pytest.mark.parametrize("likelihood", ["exact", "renewal"])
def test_few_events_get_a_conditional_likelihood(likelihood):
    data = steady(60) if likelihood == "exact" else steady(60).to_counts(0.5)
    with advised("few-events", f"likelihood='{likelihood}'"):
        bh.Model(data)
    with rid_of("few-events"):
        assert 0.1 < mean(mode_of(data, likelihood=likelihood)) < 0.9


@pytest.mark.remedy("fast-curve")
@pytest.mark.parametrize("likelihood", ["exact", "renewal"])
def test_a_curve_that_is_faster_than_the_blocks_gets_a_likelihood_with_none(likelihood):
    data = steady(500) if likelihood == "exact" else steady(500).to_counts(0.5)
    curves = FLAT | {"branching": bh.Periodic(4, 1)}
    with advised("fast-curve", f"likelihood='{likelihood}'"):
        bh.Model(data, **curves)
    with rid_of("fast-curve"):
        assert mean(mode_of(data, likelihood=likelihood, **curves)) == pytest.approx(0.5, abs=0.15)


@pytest.mark.remedy("fast-curve")
def test_a_kernel_that_the_advised_likelihood_refuses_is_changed_with_it():
    curves = FLAT | {"branching": bh.Periodic(4, 1)}
    events, counts = steady(500), steady(500).to_counts(0.5)
    with advised("fast-curve", "likelihood='exact' and a causal kernel"):
        bh.Model(events, **curves, kernel=bh.Laplace())
    with advised("fast-curve", "likelihood='renewal' and kernel=Flexible()"):
        bh.Model(counts, **curves, kernel=bh.Flexible(drift=True))
    with rid_of("fast-curve"):
        bh.Model(events, **curves, **EXACT, kernel=bh.Exponential())
        bh.Model(counts, **curves, likelihood="renewal", kernel=bh.Flexible())


@pytest.mark.remedy("short-blocks", "trial-blocks", "not-comparable")
@pytest.mark.parametrize("code", ["short-blocks", "trial-blocks"])
def test_models_built_on_the_periodogram_of_one_score_the_same_terms(code):
    data, curves = steady(), {"branching": bh.Periodic(100)}
    if code == "trial-blocks":
        data = bh.LocalPeriodogram(made.days(rng(), [0.3, 0.5, 0.9], end=400.0))
        curves = {"baseline": bh.ByTrial()}
    with advised(code, "model.periodogram"):
        model = bh.Model(data, **FLAT | curves)
    models = model, bh.Model(model.periodogram, **FLAT), bh.Model(data, **FLAT)
    first, alike, unlike = (quietly(own.fit, **SHORT) for own in models)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        with advised("not-comparable", "one LocalPeriodogram"), suppress(ValueError):
            az.compare({"first": first, "unlike": unlike})
        with rid_of("not-comparable"):
            assert len(az.compare({"first": first, "alike": alike})) == 2


@pytest.mark.remedy("unused-marks")
def test_marks_are_read_by_the_exact_likelihood_or_the_automatic_model():
    events = catalogue()
    with advised("unused-marks", "likelihood='exact' and productivity=Constant()", "Model.auto"):
        bh.Model(events)
    with rid_of("unused-marks"):
        assert "productivity" in mode_of(events, **MARKED)
        assert "productivity" in bh.Model.auto(events).find_map()


@pytest.mark.remedy("unused-marks")
def test_a_huge_catalogue_has_its_marks_read_on_request_or_from_a_higher_mark(monkeypatch):
    events = catalogue()
    # A catalogue beyond the true limit takes long to build on.
    monkeypatch.setattr("bayeshawkes._families.series.likelihoods._MOST_EXACT", len(events) - 1)
    with advised("unused-marks", "likelihood='exact'", "raise the smallest mark"):
        bh.Model.auto(events)
    with rid_of("unused-marks"):
        assert "productivity" in bh.Model.auto(events, **EXACT).find_map()
        assert "productivity" in bh.Model.auto(events.select(min_mark=2.2)).find_map()


@pytest.mark.remedy("ties")
def test_rounded_times_are_fitted_as_counts_in_place_of_the_exact_likelihood():
    events = bh.Events(np.floor(steady().times), resolution=1)
    with advised("ties", "likelihood='whittle'"):
        bh.Model(events, **FLAT, **EXACT)
    with rid_of("ties"):
        assert mean(mode_of(events, **FLAT, likelihood="whittle")) == pytest.approx(0.5, abs=0.07)


@pytest.mark.remedy("ties")
def test_duplicates_are_removed_for_the_exact_likelihood():
    times = np.append(steady(200).times, steady(200).times[:9])
    with advised("ties", "Remove any duplicates"):
        bh.Model(bh.Events(times), **FLAT, **EXACT)
    with rid_of("ties"):
        bh.Model(bh.Events(np.unique(times)), **FLAT, **EXACT)


@pytest.mark.remedy("ties")
def test_marked_events_need_no_spreading_with_finer_times():
    events = catalogue()
    with advised("ties", "give finer times"):
        bh.Model.auto(bh.Events(np.floor(events.times), mark=events.mark, resolution=1))
    with rid_of("ties"):
        bh.Model.auto(events)


@pytest.mark.remedy("ties")
@pytest.mark.parametrize("n_channels", [1, 2])
def test_rounded_times_are_judged_by_a_predictive_check(n_channels):
    times = np.floor(steady().times * 2) / 2
    channel = rng().integers(0, 2, len(times)) if n_channels > 1 else None
    model = bh.Model(bh.Events(times, channel=channel, resolution=0.5), **FLAT)
    mode = quietly(model.find_map)
    with advised("ties", "predictive_check"):
        model.residuals(mode, random_seed=1)
    with rid_of("ties"):
        check = model.predictive_check(mode, 39, random_seed=1, cores=1)
    assert check.attrs["outcome"] != "failed"


@pytest.mark.remedy("magnitude-law")
def test_marks_that_follow_no_law_are_cleaned_cut_or_left_without_one():
    marks = 2 + rng().exponential(0.43, 600)
    events = with_marks(np.append(marks, np.linspace(-9, -5, 100)))
    law = MARKED | {"marks": bh.GutenbergRichter()}
    with advised("magnitude-law", "placeholders", "select(min_mark=", "marks=None"):
        mode_of(events, **law)
    with rid_of("magnitude-law"):
        assert mean(mode_of(events.select(min_mark=2), **law), "b_value") == pytest.approx(
            1, abs=0.15
        )
        assert "b_value" not in bh.Model.auto(events, marks=None).find_map()


@pytest.mark.remedy("missed-events")
def test_marks_of_any_law_are_kept_from_where_they_are_complete():
    events = with_marks(np.random.default_rng(2).normal(0, 1, 3000))
    kept = (events.times > 500) | (events.mark > -0.5)
    events = bh.Events(events.times[kept], mark=events.mark[kept])
    with advised("missed-events", "Keep the complete part") as values:
        mode_of(events, **MARKED)
    with rid_of("missed-events"):
        mode_of(events.select(**values), **MARKED)


@pytest.mark.remedy("outlying-marks")
def test_far_marks_are_tamed_by_logarithms_or_removed():
    sizes = rng().exponential(1, 400)
    for marks, mended in [
        (np.exp(3 * sizes), lambda events: with_marks(np.log(events.mark))),
        (np.append(sizes, -999), lambda events: events.select(without_mark=-999)),
    ]:
        with advised("outlying-marks", "logarithm", "remove any placeholder"):
            mode_of(with_marks(marks), **MARKED)
        with rid_of("outlying-marks"):
            mode_of(mended(with_marks(marks)), **MARKED)


@pytest.mark.remedy("aftershocks-in-baseline")
def test_one_sequence_gets_a_constant_baseline_and_omoris_kernel():
    times = np.append(0, 0.02 * np.expm1(np.log(1001) * rng().random(600)))
    marks = np.append(6.5, 2.5 + np.random.default_rng(2).exponential(0.43, 600))
    events = bh.Events(times, (0, 20), mark=marks)
    with advised("aftershocks-in-baseline", "baseline=Constant()", "kernel=Omori()"):
        bh.Model.auto(events, start=0.01, baseline=bh.Spline(), kernel=bh.Flexible()).find_map()
    with rid_of("aftershocks-in-baseline"):
        model = bh.Model.auto(events, start=0.01, baseline=bh.Constant(), kernel=bh.Omori())
        assert model.parents(model.find_map())["background"].mean() < 0.15


@pytest.mark.remedy("kernel-shape")
def test_a_branching_that_was_held_is_set_free():
    with advised("kernel-shape", "such as Constant()"):
        mode_of(steady(), baseline=bh.Constant(), branching=0)
    with rid_of("kernel-shape"):
        assert mean(mode_of(steady(), **FLAT)) == pytest.approx(0.5, abs=0.05)


@pytest.mark.remedy("kernel-shape")
@pytest.mark.parametrize("options", [FLAT, MARKED], ids=["spectrum", "waits"])
def test_a_wrong_kernel_gives_way_to_a_flexible_one_or_the_automatic_model(options):
    kernel = bh.SumExponentials(2, weights=[1, 1], rates=[0.5, 50])
    events = bh.Process(0.5, 0.7, kernel).simulate((0, 2000), random_seed=1)
    if options is MARKED:
        events = bh.Events(events.times, mark=rng().exponential(0.43, len(events)))
    with advised("kernel-shape", "kernel=Flexible()", "Model.auto"):
        mode_of(events, **options, kernel=bh.Exponential(0.5))
    with rid_of("kernel-shape"):
        assert mean(mode_of(events, **options, kernel=bh.Flexible())) == pytest.approx(0.7, abs=0.1)
        assert mean(bh.Model.auto(events).find_map()) == pytest.approx(0.7, abs=0.1)


@pytest.mark.remedy("kernel-drift")
def test_a_kernel_that_changes_is_let_drift():
    events = made.DRIFTS["time scale"](rng())
    with advised("kernel-drift", "kernel=Flexible(drift=True)"):
        mode_of(events)
    with rid_of("kernel-drift"):
        mode_of(events, kernel=bh.Flexible(drift=True))


@pytest.mark.remedy("cycle")
def test_a_rough_period_gives_way_to_the_known_one():
    counts = made.few_days(rng(), 6, 1.5)
    with advised("cycle", "Periodic(period)"):
        bh.Model.auto(counts)
    with rid_of("cycle"):
        assert mean(bh.Model.auto(counts, baseline=bh.Spline() + bh.Periodic(24)).find_map()) < 0.2


@pytest.mark.remedy("cycle")
def test_batches_of_one_series_are_summed_by_the_automatic_model():
    counts = made.weekend_batches(rng())
    with advised("cycle", "in batches", "Model.auto"):
        mode_of(counts)
    with rid_of("cycle"):
        bh.Model.auto(counts).find_map()


@pytest.mark.remedy("near-critical", "rate-misfit")
def test_bursts_of_events_are_fitted_with_no_bound_on_branching():
    events = made.late_burst(rng())
    with advised("near-critical", "supercritical=True with likelihood='exact'"):
        mode_of(events)
    with rid_of("near-critical", "rate-misfit"):
        mode_of(events, **EXACT, supercritical=True)


@pytest.mark.remedy("near-critical", "rate-misfit")
def test_an_outbreak_in_counts_is_fitted_by_the_renewal_likelihood():
    draw, counts = rng(), [20]
    for number in np.repeat([0.5, 1.6, 0.5], [300, 12, 288]):
        counts.append(draw.poisson(10 + number * counts[-1]))
    with advised("near-critical", "likelihood='renewal'"):
        mode_of(bh.Counts(counts), baseline=bh.Spline(5))
    with advised("rate-misfit", "likelihood='renewal'"):
        mode_of(bh.Counts(counts), baseline=bh.Spline(5), branching=0.5)
    with rid_of("near-critical", "rate-misfit"):
        assert mode_of(bh.Counts(counts), likelihood="renewal")["branching"].max() > 1


@pytest.mark.remedy("near-critical", "long-kernel")
@pytest.mark.parametrize("code", ["near-critical", "long-kernel"])
def test_a_sudden_change_is_given_as_a_covariate_or_left_out(code):
    process = bh.Process(lambda t: np.where(abs(t - 450) < 20, 100, 2), 0.3, bh.Exponential(10))
    events = process.simulate((0, 1000), random_seed=1)
    with advised(code, "Covariate"):
        mode_of(events, baseline=bh.Constant(), kernel=bh.Exponential(0.3))
    step = bh.Covariate([0, 1, 0, 0], time=[0, 430, 470, 1000])
    calm = bh.Events(events.times[abs(events.times - 450) > 25], (0, 1000), gaps=[(425, 475)])
    with rid_of(code):
        assert mean(mode_of(events, baseline=step)) == pytest.approx(0.3, abs=0.07)
        assert mean(mode_of(calm, baseline=bh.Constant())) == pytest.approx(0.3, abs=0.07)


@pytest.mark.remedy("long-kernel")
@pytest.mark.parametrize("likelihood", ["exact", "renewal"])
def test_long_clusters_get_longer_blocks_or_none(likelihood):
    events = bh.Process(1, 0.7, bh.Exponential(0.2)).simulate((0, 3000), random_seed=1)
    data = events if likelihood == "exact" else events.to_counts(1)
    with advised("long-kernel", "n_blocks=", f"likelihood='{likelihood}'"):
        mode_of(bh.LocalPeriodogram(data, n_blocks=100), **FLAT)
    with rid_of("long-kernel"):
        assert mean(mode_of(bh.LocalPeriodogram(data, n_blocks=4), **FLAT)) == pytest.approx(
            0.7, abs=0.1
        )
        assert mean(mode_of(data, **FLAT, likelihood=likelihood)) == pytest.approx(0.7, abs=0.1)


@pytest.mark.remedy("rate-misfit")
def test_bursts_are_explained_by_marks_or_declared_as_gaps():
    events = made.late_burst(rng())
    times, marks = events.times, 2 + rng().exponential(0.43, len(events))
    marks[np.searchsorted(times, [3720, 7500])] = 7
    with advised("rate-misfit", "mark=", "declare it as a gap"):
        mode_of(events, **EXACT)
    calm = (times < 3700) | ((times > 4150) & (times < 7490))
    with rid_of("rate-misfit"):
        marked = bh.Model.auto(bh.Events(times, events.window, mark=marks)).find_map()
        outside = mode_of(bh.Events(times[calm], (0, 7490), gaps=[(3700, 4150)]), **EXACT)
    assert mean(marked, "productivity") > 0.5
    assert mean(outside, "mean_density") == pytest.approx(made.QUIET_RATE, rel=0.2)


@pytest.mark.remedy("rate-misfit")
@pytest.mark.parametrize("binned", [False, True])
def test_a_pause_in_every_trial_is_declared_unobserved(binned):
    trials = [own[abs(own - 306) > 25] for own in rng().uniform(0, 600, (3, 1000))]
    paused = bh.Events(trials, (0, 600), trial=True)
    declared = bh.Events(trials, (0, 600), trial=True, gaps=[(281, 331)])
    if binned:
        paused, declared = paused.to_counts(1), declared.to_counts(1)
    with advised("rate-misfit", "mark those bins with NaN" if binned else "declare a gap"):
        mode_of(paused, baseline=bh.Spline(5), branching=bh.Constant(), kernel=bh.Exponential(5))
    with rid_of("rate-misfit"):
        assert mean(mode_of(declared, baseline=bh.Spline(5))) < 0.2


@pytest.mark.remedy("within-bin")
def test_noise_in_counts_is_allowed_for_and_then_told_apart_by_a_given_kernel():
    counts = bh.Counts(rng().negative_binomial(5, 0.3, 1000))
    with advised("within-bin", "dispersion=Constant()"):
        mode_of(counts, **FLAT)
    noisy = FLAT | {"dispersion": bh.Constant()}
    # This prior keeps the excitation inside a bin, wherever the chain goes.
    quick = bh.Exponential(bh.Constant(pm.LogNormal.dist(3, 0.1)))
    with advised("within-bin", "give the kernel"):
        bh.Model(counts, **noisy, kernel=quick).fit(**SHORT | {"draws": 300})
    with rid_of("within-bin"):
        fit = bh.Model(counts, **noisy, kernel=bh.Exponential(0.5)).fit(**SHORT)
    assert fit.posterior["branching"].quantile(0.05) < 0.1


@pytest.mark.remedy("uneven-clusters")
def test_sources_that_cluster_unlike_each_other_are_fitted_apart():
    calm = steady(6000).times
    parents = np.random.default_rng(2).uniform(0, 5990, 30)
    swarms = (parents[:, None] + rng().exponential(0.5, (30, 30))).ravel()
    source = np.repeat(["calm", "swarms"], [len(calm), len(swarms)])
    events = bh.Events(np.append(calm, swarms), (0, 6000), channel=source)
    with advised("uneven-clusters", "Fit apart"):
        mode_of(events.select(), kernel=bh.Flexible())
    with rid_of("uneven-clusters"):
        assert mean(mode_of(events.select("calm"), kernel=bh.Flexible())) == pytest.approx(
            0.5, abs=0.07
        )


@pytest.mark.remedy("trial-levels")
def test_trials_that_cluster_unlike_each_other_get_levels_in_both_curves():
    branching = [0.2, 0.4, 0.6, 0.7]
    events = made.days(rng(), 0.3 * np.subtract(1, branching), branching, end=10000.0)
    with advised("trial-levels", "ByTrial() to both"):
        mode_of(events, **FLAT)
    with rid_of("trial-levels"):
        mode = mode_of(events, baseline=bh.ByTrial(), branching=bh.ByTrial())
    np.testing.assert_allclose(mode["branching"].squeeze(), branching, atol=0.08)


@pytest.mark.remedy("slow-excitation")
def test_a_wandering_baseline_is_set_apart_by_its_lag_or_by_a_covariate():
    levels = np.exp(0.5 * rng().standard_normal(401))
    process = bh.Process(
        lambda t: levels[(t // 25).astype(int).clip(0, 400)], 0.3, bh.Exponential(5)
    )
    events = process.simulate((0, 10000), random_seed=1)
    with collected_findings() as found:
        model = bh.Model.auto(events)
        mode = model.find_map()
    (remedy,) = (x.remedy for x in found if x.code == "slow-excitation")
    lag = float(re.search(r"within=([\d.]+)", remedy)[1])
    assert float(model.branching(mode, within=lag).mean()) < mean(mode) - 0.1
    cause = bh.Covariate(np.log(levels), time=25 * np.arange(401))
    with rid_of("slow-excitation"):
        assert mean(bh.Model.auto(events, baseline=cause).find_map()) == pytest.approx(
            0.3, abs=0.07
        )


@pytest.mark.remedy("inhibition")
def test_a_dead_time_is_fitted_by_a_network_of_one_channel():
    events = bh.Events(np.cumsum(0.5 + rng().exponential(1, 1000)))
    with advised("inhibition", "NetworkModel"):
        mode_of(events, **FLAT)
    with rid_of("inhibition"):
        fit = bh.NetworkModel(events, support=0.5, n_basis=1).fit(**SHORT)
    assert fit.posterior["interactions"].max() < 0


@pytest.mark.remedy("coarse-places", "unused-places")
def test_places_that_tell_little_are_refined_left_out_or_given_as_channels():
    events = Etas().simulate(200, 1)
    times, sites = events.times, rng().integers(0, 2, len(events))
    with advised("coarse-places", "finer places", "channel="):
        mode_of(bh.Events(times, location=np.eye(2)[sites]), **FLAT)
    with advised("unused-places", "Leave out location="):
        bh.Model(bh.Events(times, location=0 * events.location), **FLAT)
    with rid_of("coarse-places", "unused-places"):
        assert "spread" in mode_of(bh.Events(times, location=events.location), **FLAT)
        assert mode_of(bh.Events(times, channel=sites), **FLAT).sizes["source"] == 2
        assert "spread" not in mode_of(bh.Events(times), **FLAT)


@pytest.mark.remedy("ties")
def test_places_get_their_spread_from_finer_times():
    events = Etas().simulate(200, 1)
    with advised("ties", "Give finer times"):
        mode_of(bh.Events(np.floor(events.times), location=events.location, resolution=1), **FLAT)
    with rid_of("ties"):
        mode_of(bh.Events(events.times, location=events.location), **FLAT)
