import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

SAMPLES = ("chain", "draw")
PROCESS = bh.Process(lambda t: 1 + t / 100, lambda t: 0.3 + t / 300, bh.Exponential(4))


def trials(windows):
    runs = [PROCESS.simulate(window, seed).times for seed, window in enumerate(windows)]
    labels = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    return bh.Events(np.concatenate(runs), dict(enumerate(windows)), trial=labels)


def assert_recovered(fit):
    for name, truth in PROCESS.curves(fit.posterior["time"]).items():
        draws = fit.posterior[name]
        assert abs((draws.mean(SAMPLES) - truth) / draws.std(SAMPLES)).max() < 3.5
    assert fit.posterior["branching"].std(SAMPLES).mean() < 0.04


def test_equal_trials_share_their_blocks(quick):
    model = bh.Model(trials([(0, 100)] * 60))
    assert model.periodogram.n_blocks <= 48
    assert_recovered(quick(model))


def test_trials_with_different_windows(quick):
    rng = np.random.default_rng(1)
    # So many of these shorter trials are observed for as long as the equal ones.
    events = trials(list(zip(rng.uniform(0, 20, 86), rng.uniform(60, 100, 86), strict=True)))
    model = bh.Model(events)
    assert model.periodogram.counts.sum() == len(events)
    assert_recovered(quick(model))


@pytest.mark.parametrize("bin_size", [None, 0.01])
def test_a_brisk_response_is_not_excitation(bin_size):
    truth = bh.Process(lambda t: 5 + 20 * np.exp(-2 * (t - 5) ** 2), 0.3, bh.Exponential(20))
    runs = [truth.simulate((0, 10), seed).times for seed in range(30)]
    labels = np.repeat(range(30), [len(run) for run in runs])
    events = bh.Events(np.concatenate(runs), (0, 10), trial=labels)
    mode = bh.Model(events if bin_size is None else events.to_counts(bin_size)).find_map()
    np.testing.assert_allclose(mode["branching"], 0.3, atol=0.15)
    assert float(mode["baseline"].sel(time=5)) == pytest.approx(25, rel=0.2)


def test_trials_differ_as_the_closed_form_says():
    """A stationary exponential process has a known variance of counts over any length."""
    truth = bh.Process(4, 0.5, bh.Exponential(4))
    runs = [truth.simulate((0, 10), seed).times for seed in range(400)]
    labels = np.repeat(range(400), [len(run) for run in runs])
    events = bh.Events(np.concatenate(runs), (0, 10), trial=labels)
    cells = bh.LocalPeriodogram(events, n_blocks=10, weights=1)._statistics.cells()
    expected = 4 - 3 * (1 - np.exp(-2)) / 2
    assert cells.observed[:, -1].mean() == pytest.approx(expected, rel=0.08)
    assert cells.response[0, -1] @ ((16 + cells.nodes**2) / (4 + cells.nodes**2)) == pytest.approx(
        expected, rel=0.01
    )


def test_an_empty_trial_counts_as_observed(events):
    two = bh.Events(
        events.times, events.window, trial=pd.Categorical(["a"] * len(events), ["a", "b"])
    )
    assert two.trials == ["a", "b"]
    with pytest.warns(bh.HawkesWarning) as caught:
        mode = bh.Model(two, baseline=bh.Constant(), branching=0).find_map()
    assert float(mode["baseline"]) == pytest.approx(len(events) / 4000, rel=1e-3)
    assert {warning.message.code for warning in caught} == {"holes", "trial-levels"}


@pytest.mark.parametrize("resolution", [0, 0.25])
def test_gaps_are_not_silence(resolution, quick):
    times = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 10_000), seed=1).times
    times = np.floor(times * 4) / 4 if resolution else times
    gaps = [(start + 300, start + 500) for start in range(0, 10_000, 500)]
    events = bh.Events(times[times % 500 < 300], (0, 10_000), gaps=gaps, resolution=resolution)
    model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    fit = quick(model)
    for name, truth in {"baseline": 1, "branching": 0.5, "rate": 2}.items():
        assert abs(fit.posterior[name].mean() - truth) < 3 * fit.posterior[name].std()
    (replicate,) = model.simulate(fit, 1, random_seed=1)
    assert (replicate.times % 500 <= 300).all()
    assert len(replicate) == pytest.approx(len(events), rel=0.1)


def test_split_days_uses_the_local_clock():
    dates = pd.to_datetime(["2024-03-29 10:00", "2024-04-02 10:00", "2024-04-02 18:00"])
    events = bh.Events(dates.tz_localize("Europe/Paris"), time_unit="hour")
    with pytest.warns(bh.HawkesWarning, match="1 event.*outside"):
        days = events.split_days("09:00", "17:30", days=["2024-03-28", "2024-03-29", "2024-04-02"])
    assert (days.times.tolist(), days.window) == ([10, 10], (9, 17.5))
    assert days.trials == ["2024-03-28", "2024-03-29", "2024-04-02"]
    assert days.trial.tolist() == ["2024-03-29", "2024-04-02"]
    with pytest.raises(ValueError, match="time of day"):
        events.split_days(9, 17)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trial": [1]}, "a label for each"),
        ({"trial": [1, None]}, "missing label"),
        ({"trial": [1, 2], "window": {1: (0, 5)}}, "no entry for trial"),
        ({"trial": [1, 2], "window": {1: (0, 5), 2: (0, 2)}}, "of trial 2"),
        ({"window": {1: (0, 5)}}, "needs trial="),
        ({"gaps": [(2, 4)], "window": (0, 5)}, "in the gap"),
    ],
)
def test_bad_trials_and_gaps(options, message):
    with pytest.raises(ValueError, match=message):
        bh.Events([1, 3], **options)


def test_an_undeclared_gap_is_reported(events):
    with pytest.warns(bh.HawkesWarning, match="no events from 79.*gaps="):
        bh.LocalPeriodogram(bh.Events(events.times[np.abs(events.times - 1000) > 200]))
