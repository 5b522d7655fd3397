import re

import generators as made
import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings

pytestmark = pytest.mark.slow

SAMPLES = ("chain", "draw")


def rng():
    return np.random.default_rng(1)


def choices(model):
    return repr(model).partition("Chosen from the data")[2]


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (made.SHAPES["power law"], "whittle: the events are many"),
        (made.SMALL, "exact: .* too few"),
        (made.late_burst, "exact: the rate jumps"),
        (made.cascade, "whittle: .* tied"),
        (made.noisy_counts, "whittle: the bins are many.*as much as Poisson"),
        (made.bump(0.02, 500), "whittle.*closer where the rate swings"),
        (made.weekend_batches, "renewal: .*batches with a period of 7,"),
        (lambda _: bh.Events([1, 1.1, 4, 7.5, 7.7], (0, 9)), "exact.*Exponential"),
    ],
)
def test_each_choice_is_printed_with_its_reason(record, words):
    assert re.search(words, choices(bh.Model.auto(record(rng()))), re.S)


def test_overrides_keep_the_likelihood():
    data = made.daily(100)(rng())
    models = [
        bh.Model.auto(data, **overrides)
        for overrides in ({}, {"baseline": bh.Constant()}, {"kernel": bh.Exponential()})
    ]
    assert len({model._family.posterior.likelihood.fingerprint for model in models}) == 1
    assert "baseline   as given" in choices(models[1])
    assert "exact" in repr(bh.Model.auto(data, likelihood="exact"))
    with pytest.raises(TypeError, match="got kernal="):
        bh.Model.auto(data, kernal=bh.Gamma())


def test_a_daily_and_a_weekly_cycle_are_found_on_the_calendar():
    def baseline(t):
        return 40 * (1 + 0.7 * np.sin(2 * np.pi * t)) * np.where(t % 7 < 5, 1, 0.5)

    days = made.Truth(baseline, 0.3, [made.exponential(0.01)], 140.0, 1.0).times(rng())
    model = bh.Model.auto(bh.Events(pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")))
    assert "1 day" in choices(model)
    assert "7 days" in choices(model)
    assert float(model.find_map()["branching"].mean()) == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize("record", [made.SMALL, made.daily(60)], ids=["exact", "whittle"])
def test_unit_and_origin_do_not_matter(record):
    events = record(rng())
    moved = bh.Events(events.times * 3600 + 1e6, np.multiply(events.window, 3600) + 1e6)
    first, second = (bh.Model.auto(data).find_map() for data in (events, moved))
    np.testing.assert_allclose(second["branching"], first["branching"], atol=2e-3)
    np.testing.assert_allclose(second["median_lag"], first["median_lag"] * 3600, rtol=0.01)


def test_the_calm_after_a_burst_is_fitted_as_calm():
    with collected_findings():
        mode = bh.Model.auto(made.late_burst(rng())).find_map()
    assert 0.5 < mode["mean_density"].sel(time=slice(8000, None)).mean() / made.QUIET_RATE < 2


@pytest.mark.parametrize("width", [0.08, 0.02])
def test_a_sharp_bump_is_not_excitation_in_the_plain_model(width, quick, tmp_path):
    model = bh.Model(made.bump(width)(rng()))
    assert model.curves(model.find_map()).sizes["time"] == 101
    fit = quick(model)
    assert fit.posterior["branching"].mean("draw").max() < 0.15
    model.save(tmp_path / "fit.nc", fit)
    again, loaded = bh.load(tmp_path / "fit.nc")
    np.testing.assert_allclose(again.curves(loaded)["baseline"], fit.posterior["baseline"])


def test_chains_that_do_not_mix_are_run_longer(monkeypatch):
    from bayeshawkes._inference import fitting

    verdicts = iter([None, "unsettled", "unsettled", None])
    monkeypatch.setattr(fitting, "poor_mixing", lambda _: next(verdicts))
    model = bh.Model.auto(made.SMALL(rng()))
    usual, longer = (model.fit(tune=200, chains=1, random_seed=1, progressbar=False) for _ in "12")
    assert list(verdicts) == []
    # The second half of the draws is from the third run.
    steps = longer.sample_stats["n_steps"][:, 500:].mean()
    assert steps > 2.8 * usual.sample_stats["n_steps"].mean()
    short, long = (fit.posterior["branching"] for fit in (usual, longer))
    assert long.shape == short.shape
    assert float(long.mean()) == pytest.approx(float(short.mean()), abs=0.2 * float(short.std()))
    assert float(long.std()) == pytest.approx(float(short.std()), rel=0.15)


def test_the_check_runs_on_a_dying_cascade_and_on_explosive_draws(constant_fit):
    model = bh.Model(made.cascade(rng()))
    with collected_findings():
        assert 0 < model.predictive_check(model.find_map(), 20, random_seed=1)["p_value"] <= 1

    model = constant_fit[0]
    explosive = model.find_map().assign(branching=1 - 1e-7)
    with pytest.warns(bh.HawkesWarning, match="20 of the 20 draws are close to explosion"):
        assert model.predictive_check(explosive, 20, random_seed=1)["p_value"] < 0.05
    with pytest.raises(ValueError, match="bound that with a prior"):
        model.simulate(explosive, 1)
