"""What else looks like branching: slow wander, lost events, uneven families, cycles and bumps."""

import generators as made
import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from tests.contract.kinds import quietly

SHORT = {"draws": 300, "tune": 300, "chains": 1, "random_seed": 1, "progressbar": False}


def codes(model, fit):
    return {finding.code for finding in model.findings(fit)} - {"short-run"}


def test_it_is_the_fits_own_by_default(constant_fit, varying_fit):
    for model, fit in (constant_fit, varying_fit):
        np.testing.assert_allclose(model.branching(fit), fit.posterior["branching"])
    model, fit = constant_fit
    assert model.branching(fit, [1, 2]).dims == ("chain", "draw", "time")
    assert model.branching(fit, 1).dims == ("chain", "draw")


def test_within_a_lag_it_follows_a_drifting_rate(varying_fit):
    model, fit = varying_fit
    expected = fit.posterior["branching"] * (1 - np.exp(-0.7 * fit.posterior["rate"]))
    np.testing.assert_allclose(model.branching(fit, within=0.7), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel", "share"),
    [
        (bh.Gamma(2.5, 3.0), stats.gamma(2.5, scale=1 / 3).cdf),
        (bh.PowerLaw(0.5, 0.1), stats.lomax(0.5, scale=0.1).cdf),
        (bh.Gaussian(1.0, 0.8), stats.foldnorm(1 / 0.8, scale=0.8).cdf),
        (
            bh.Flexible(shortest=0.2, longest=3, weights=[1, 3]),
            lambda lag: stats.gamma.cdf(lag, 8, scale=[0.2 / 8, 3 / 8]) @ [0.25, 0.75],
        ),
    ],
    ids=["gamma", "power law", "two-sided", "flexible"],
)
def test_within_a_lag_it_is_the_kernels_distribution(events, kernel, share):
    model = bh.Model(events, baseline=bh.Constant(), branching=0.5, kernel=kernel)
    mode = quietly(model.find_map)
    for lag in (0.05, 0.9, 2.5, 1e4):
        assert model.branching(mode, within=lag) == pytest.approx(0.5 * share(lag), abs=1e-3)


@pytest.mark.remedy("within-bin")
def test_a_lag_inside_one_bin_is_warned_of(events):
    model = bh.Model(events.to_counts(0.25), baseline=bh.Constant(), branching=bh.Constant())
    mode = model.find_map()
    with pytest.warns(bh.HawkesWarning, match="shorter than one bin"):
        assert model.branching(mode, within=0.1) < model.branching(mode, within=0.25)


@pytest.mark.parametrize(
    "bad", [{"detected": 0}, {"detected": 1.2}, {"offspring_dispersion": -1}, {"within": 0}]
)
def test_impossible_assumptions_are_refused(constant_fit, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        constant_fit[0].branching(constant_fit[1], **bad)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "true", "assumed"),
    [
        (made.thinned, 0.6, {"detected": 0.4}),
        (made.uneven_families, 0.5, {"offspring_dispersion": 0.3}),
    ],
)
def test_the_right_assumption_recovers_the_truth(record, true, assumed):
    model = bh.Model.auto(record(np.random.default_rng(0)))
    fit = quietly(model.fit, **SHORT)
    low, high = model.branching(fit, 10_000, **assumed).quantile([0.05, 0.95])
    assert low < true < high < low + 0.15
    assert abs(fit.posterior["branching"].mean() - true) > 0.1


@pytest.mark.slow
def test_slow_excitation_is_noted_and_its_prompt_part_shown():
    model = bh.Model.auto(made.wandering(np.random.default_rng(0)))
    fit = quietly(model.fit, **SHORT)
    (noted,) = (x for x in model.findings(fit) if x.code == "slow-excitation")
    means = model.summary(fit).groupby("parameter")["mean"].mean()
    assert not noted.is_warning
    assert means["branching"] > 0.65
    assert means["prompt_branching"] == pytest.approx(0.3, abs=0.07)
    (panel,) = (ax for ax in bh.plot_curves(fit) if ax.get_ylabel() == "branching")
    assert "within a lag of" in panel.get_legend().get_texts()[0].get_text()


@pytest.mark.slow
@pytest.mark.parametrize("lag", [made.exponential(0.3), stats.gamma(4, scale=0.5)])
def test_excitation_that_no_baseline_could_mimic_gets_no_note(lag):
    model = bh.Model.auto(made.Truth(0.4, 0.6, [lag])(np.random.default_rng(0)))
    fit = quietly(model.fit, **SHORT)
    assert "slow-excitation" not in codes(model, fit)
    assert "prompt_branching" not in fit.posterior
    # One block of the second record lies at the bound of odd-period, where the draws decide.
    assert not codes(model, quietly(model.find_map))


@pytest.mark.slow
@pytest.mark.parametrize(("days", "swing"), [(3, 0.7), (6, 0.7), (6, 1.5)])
def test_a_few_periods_of_a_cycle_do_not_pass_for_branching(days, swing):
    counts = made.few_days(np.random.default_rng(0), days, swing)
    model = bh.Model.auto(counts)
    assert quietly(model.fit, **SHORT).posterior["branching"].quantile(0.05) < 0.05
    assert [(x.code, x.is_warning) for x in model.findings()] == [("cycle", False)]


@pytest.mark.slow
def test_the_plain_model_warns_of_a_short_cycle_and_the_advice_works():
    counts = made.few_days(np.random.default_rng(0))
    with pytest.warns(bh.HawkesWarning, match=r"Periodic\(24\)"):
        bh.Model(counts).find_map()
    advised = quietly(bh.Model, counts, baseline=bh.Spline() + bh.Periodic(24))
    assert quietly(advised.fit, **SHORT).posterior["branching"].mean() < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("low", "high", "width", "end"), [(2, 20, 0.05, 1000), (5, 60, 0.06, 300), (20, 60, 0.1, 5000)]
)
@pytest.mark.parametrize("seed", range(2))
def test_a_poisson_bump_stays_near_zero_in_the_plain_model(low, high, width, end, seed):
    def rate(time):
        return low + high * np.exp(-(((time / end - 0.4) / width) ** 2))

    events = made.Truth(rate, 0, [made.exponential(1)], end)(np.random.default_rng(seed))
    fit = quietly(bh.Model(events).fit, **SHORT | {"chains": 3})
    assert fit.posterior["branching"].mean("draw").max() < 0.1
