"""The main job on real records, with the defaults. Any warning but the expected one fails."""

import warnings

import pandas as pd
import pytest

import bayeshawkes as bh

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("ignore:.*(are tied with an earlier one|are rounded)")
@pytest.mark.parametrize(
    ("file", "separator", "column", "before", "misfit"),
    [
        ("earthquakes-campi-flegrei.csv", "|", "Time", "2100", "fitted rate is far"),
        ("earthquakes-usgs.csv", ",", "time", "2100", "kernel has the wrong shape"),
        ("trades-2-days.csv", ",", "DT", "2018-01-03", "kernel changes over time"),
    ],
)
def test_plain_fit_converges_and_names_its_misfit(shared, file, separator, column, before, misfit):
    text = pd.read_csv(shared / "data" / file, sep=separator)[column]
    events = bh.Events(pd.to_datetime(text[text < before], format="ISO8601"))
    with pytest.warns(bh.HawkesWarning, match=misfit):
        fit = bh.Model(events).fit(random_seed=1, progressbar=False)
    expected = fit.posterior["mean_density"].mean() * (events.window[1] - events.window[0])
    assert float(expected) == pytest.approx(len(events), rel=0.15)
    assert fit.posterior["time"].dtype.kind == "M"


def test_measles_in_tokyo(shared):
    table = pd.read_csv(
        shared / "data/measles-tokyo-weekly.csv", index_col="Date", parse_dates=True
    )
    counts = bh.Counts(table["Count"])
    # A refit of Cheysson's model that sums five aliases a side, which moves it by a few percent.
    refit = {"baseline": 0.040, "branching": 0.725, "mean": 9.76, "sd": 5.90}
    estimate = bh.whittle_mle(counts, bh.Gaussian())
    for name, value in refit.items():
        assert abs(estimate.params[name] - value) < 0.2 * estimate.standard_errors[name]
    model = bh.Model(counts, baseline=bh.Constant(), branching=bh.Constant(), kernel=bh.Gaussian())
    posterior = model.fit(random_seed=1, progressbar=False).posterior
    # That estimator ignores the mean, and implies half as many cases again as there were.
    for name, value in {"branching": 0.725, "mean_density": 264 / (393 * 7)}.items():
        assert 0.05 < (posterior[name] < value).mean() < 0.95


@pytest.mark.filterwarnings("ignore:.*(inside one bin|fitted rate is far)")
def test_tied_trades_converge_with_none_dropped(shared):
    times = pd.read_csv(shared / "data/trades-10-days-tied.csv", parse_dates=["time"])["time"]
    day = times[times < "2009-05-05"]
    with pytest.warns(bh.HawkesWarning, match="resolution of 1 second"):
        model = bh.Model(bh.Events(day))
    assert model.periodogram.counts.sum() == len(day)
    with pytest.warns(bh.HawkesWarning, match="kernel has the wrong shape"):
        fit = model.fit(random_seed=1, progressbar=False)
    assert fit.posterior["branching"].mean() > 0.3


@pytest.mark.filterwarnings("ignore:.*(inside one bin|fitted rate is far)")
def test_trading_days_are_analysed_fitted_and_checked(shared, quick):
    times = pd.read_csv(shared / "data/trades-10-days-tied.csv", parse_dates=["time"])["time"]
    days = bh.Events(times, resolution="1s").split_days()
    assert (len(days), len(days.trials)) == (96_330, 10)
    assert bh.kernel_spectrum(days, normalize=True).min() > 1
    with pytest.warns(bh.HawkesWarning, match="Give each trial a level"):
        bh.Model(days).find_map()
    model = bh.Model(days, baseline=bh.Spline() + bh.ByTrial())
    with pytest.warns(bh.HawkesWarning, match="kernel has the wrong shape"):
        fit = quick(model)
    assert 0 < model.predictive_check(fit, 20, random_seed=1)["p_value"] <= 0.05


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
def test_a_neuron_shows_inhibition(shared, quick):
    spikes = pd.read_csv(shared / "data/spikes-15-trials.csv").query("unit == 1")
    events = bh.Events(spikes["time_s"], (0, 13), trial=spikes["trial"])
    with pytest.warns(bh.HawkesWarning, match="means inhibition"):
        assert bh.kernel_spectrum(events, normalize=True).mean("time").min() < 0.9
    model = bh.Model(events)
    assert (model.predictive_check(quick(model), 40, random_seed=1)["spectrum_misfit"] == -1).any()


def test_influenza_in_1918_agrees_with_epiestim(shared, quick):
    cases, serial, theirs = (
        pd.read_csv(shared / f"reference/epiestim/Flu1918{suffix}.csv")
        for suffix in ("", "_serial_interval", "_EpiEstim_R")
    )
    model = bh.Model(bh.Counts(cases["I"]), kernel=bh.Discrete(serial["p"]), likelihood="renewal")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The count of")
        ours = model.curves(quick(model), theirs["t_end"] - 3.5)["branching"]
    lower, upper = ours.quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
    assert theirs["Median(R)"].between(lower, upper).mean() > 0.8
