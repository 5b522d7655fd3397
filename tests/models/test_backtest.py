"""A backtest forecasts from what was known, and scores that against what came."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

pytestmark = pytest.mark.filterwarnings("ignore:.*origins gave warnings")

FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}
SERIAL = bh.Discrete([0, 0.3, 0.5, 0.2])
OUTBREAK = {"kernel": SERIAL, "likelihood": "renewal", "auto": False, **FLAT}
TRUTH = bh.Process(1, 0.5, bh.Exponential(2))
DAYS = pd.date_range("2031-01-01", periods=90)


def run(data, origins, horizon, **options):
    defaults = {"method": "map", "futures": 50, "random_seed": 1, "progressbar": False}
    with ThreadPoolExecutor(1) as thread:
        return bh.backtest(data, origins, horizon, **defaults | {"executor": thread} | options)


def cases(seed=0, size=90):
    rng, counts = np.random.default_rng(seed), [40, 40, 40]
    for _ in range(size):
        counts.append(rng.poisson(12 + 0.7 * np.dot([0.2, 0.5, 0.3], counts[-3:])))
    return np.array(counts[3:], float)


def reports(counts, shares=(0.4, 0.3, 0.2, 0.1)):
    parts = np.random.default_rng(0).multinomial(counts.astype(int), shares)
    rows = [(DAYS[i], DAYS[i] + pd.Timedelta(days=d), n) for (i, d), n in np.ndenumerate(parts)]
    table = pd.DataFrame(rows, columns=["onset", "report", "cases"])
    return table[table["report"] <= DAYS[-1]]


def read(table):
    return bh.read_counts(table, time="onset", reported="report", count="cases")


@pytest.fixture(scope="module")
def times():
    return TRUTH.simulate((0, 1500), random_seed=1).times


def assert_blind(one, other, origins, horizon, **options):
    """The records agree up to the first origin, and differ by the second."""
    results = [run(data, origins, horizon, **options | own) for data, own in (one, other)]
    assert not any(result.errors for result in results)
    for first, second in (results, [result.baseline for result in results]):
        assert first.counts.isel(origin=0).equals(second.counts.isel(origin=0))
    assert not results[0].counts.isel(origin=1).equals(results[1].counts.isel(origin=1))


@pytest.mark.parametrize("refit", [None, 1000])
def test_later_events_cannot_change_a_forecast(times, refit):
    burst = np.append(times[times <= 500], np.linspace(500.001, 520, 400))
    records = [(bh.Events(x, (0, end)), {}) for x, end in [(times, 1500), (burst, 530)]]
    assert_blind(*records, [500, 520], 5, refit=refit, auto=False, **FLAT)


@pytest.mark.slow
def test_nor_can_later_marks_and_places_under_the_automatic_model(times):
    times, rng = times[times < 200], np.random.default_rng(0)
    marks, places = 3 + rng.exponential(0.43, len(times)), rng.normal(size=(len(times), 2))
    records = [
        (bh.Events(times, (0, 200), mark=marks + x, location=places + x[:, None], degrees=True), {})
        for x in (0 * times, 1.0 * (times > 150))
    ]
    assert_blind(*records, [150, 190], 5, method="nuts", draws=20, tune=20, chains=1)


@pytest.mark.parametrize("refit", [None, 100])
def test_later_counts_cannot_change_a_forecast(refit):
    counts = cases()
    records = [(bh.Counts(x), {}) for x in (counts, counts * np.where(np.arange(90) < 60, 1, 3))]
    assert_blind(*records, [60, 70], 7, refit=refit, **OUTBREAK)


def test_later_reports_of_earlier_days_cannot_change_a_forecast():
    table = reports(cases())
    more = table.assign(cases=table["cases"] * np.where(table["report"] > DAYS[60], 3, 1))
    assert_blind((read(table), {}), (read(more), {}), DAYS[[60, 70]], "7D", **OUTBREAK)


@pytest.mark.filterwarnings("ignore:Each forecast holds the covariate")
@pytest.mark.parametrize("form", ["array", "function", "by trial"])
def test_later_values_of_a_covariate_cannot_change_a_forecast(form):
    rain = np.random.default_rng(0).normal(size=90)
    counts = np.random.default_rng(1).poisson(40 * np.exp(rain / 2), (2, 90))
    data = bh.Counts(counts, trial=["a", "b"]) if form == "by trial" else bh.Counts(counts[0])

    def given(x):
        forms = {"array": x, "function": lambda t: x[t.astype(int)], "by trial": {"a": x, "b": x}}
        return data, {"baseline": bh.Covariate(forms[form], name="rain")}

    assert_blind(given(rain), given(rain + 3 * (np.arange(90) >= 61)), [61, 70], 7, **OUTBREAK)


@pytest.mark.remedy("covariate-ends")
def test_a_covariate_that_is_known_ahead_is_followed():
    holiday = np.arange(90) % 9 == 0
    data = bh.Counts(np.random.default_rng(1).poisson(np.where(holiday, 20, 100)))
    options = OUTBREAK | {"baseline": bh.Covariate(holiday, name="holiday"), "branching": 0.01}
    with pytest.warns(bh.HawkesWarning, match=r"known_ahead=\['holiday'\]"):
        held = run(data, [60, 70], 7, **options)
    known = run(data, [60, 70], 7, known_ahead=["holiday"], refit=100, **options)
    assert known.relative_to(held) < 0.5
    with pytest.raises(bh.UnsupportedError, match="later values of the covariate 'holiday'"):
        run(data, [60, 70], 7, refit=100, **options)


def test_a_true_model_covers_and_one_fit_serves_many_origins(times, monkeypatch):
    built, find_map = [], bh.Model.find_map
    monkeypatch.setattr(bh.Model, "find_map", lambda m: built.append(m.data.window) or find_map(m))
    origins = np.arange(700, 1500, 10)
    result = run(bh.Events(times, (0, 1500)), origins, 10, refit=400, auto=False, **FLAT)
    assert built == [(0, 700), (0, 1100)]
    assert (
        result.observed[:, 0].values.tolist() == np.histogram(times, [*origins, 1500])[0].tolist()
    )
    assert 0.8 < result.coverage(0.9) < 0.98
    assert 0.85 < result.relative_wis < 1.1
    assert result.number_test()["passed"].mean() > 0.85
    assert "80 forecasts from 80 origins" in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert len(bh.plot_backtest(result)) == 3


def test_a_failed_origin_loses_no_other_even_of_its_period(times):
    events = bh.Events(times, (0, 1500))
    with pytest.warns(bh.HawkesWarning, match="2 of 4 origins failed"):
        result = run(events, [900, 1, 1600, 800], 10, refit=5000, auto=False, **FLAT)
    assert list(result.errors) == [1, 1600]
    assert result.errors[1600].endswith("An origin must lie after 0 and up to 1500, got 1600.")
    assert result.summary("origin").index.tolist() == [800, 900]
    assert "2 further origins" in repr(result)
    with pytest.raises(ValueError, match=r"No origin gave a forecast.*at least 20"):
        run(events, 1, 10, auto=False)


def test_bins_in_a_gap_or_past_the_record_are_not_scored(times):
    events = bh.Events(times[(times < 812) | (times > 814)], (0, 1500), gaps=[(812, 814)])
    with pytest.warns(bh.HawkesWarning, match="3 of 6 forecasts are not scored"):
        result = run(events, [800, 1485], 30, bin_size=10, auto=False, **FLAT)
    assert result.observed.isnull().values.tolist() == [[False, True, False], [False, True, True]]
    assert result.summary()["forecasts"].tolist() == [2, 0, 1]
    assert result.number_test().empty
    assert np.isfinite(result.wis)
    bh.plot_backtest(result)


def test_outcomes_are_the_eventual_counts_and_wait_for_their_reports():
    counts = cases()
    with pytest.warns(bh.HawkesWarning, match="3 of 14 forecasts.*still being reported"):
        result = run(read(reports(counts)), ["2031-03-02", "2031-03-24"], "7D", **OUTBREAK)
    table = result.table()
    assert table["time"].tolist() == [*DAYS[61:68], *DAYS[83:]]
    assert table["observed"].dropna().tolist() == [*counts[61:68], *counts[83:87]]


def test_regions_are_each_scored_in_weeks_by_their_local_dates():
    days = pd.date_range("2031-01-20", periods=90, tz="Europe/Rome")
    frame = pd.DataFrame({"north": cases(1), "south": 2 * cases(2)}, days)
    data = bh.Counts(frame, trial=True)
    people = {"north": 1e7, "south": 2e7}
    result = run(data, days[[62, 76]], "14D", bin_size="7D", population=people, **OUTBREAK)
    assert result.counts.dims == ("draw", "origin", "trial", "bin")
    assert result.table().loc[(days[76], "south", 2), "observed"] == frame["south"][83:].sum()
    assert result.summary("trial")["forecasts"].to_dict() == {"north": 4, "south": 4}
    assert result.total.observed.sum() == frame[62:].sum().sum()


@pytest.mark.slow
@pytest.mark.parametrize("label", ["trial", "channel"])
@pytest.mark.parametrize("refit", [None, 100])
def test_each_trial_or_channel_of_events_goes_on_from_its_own_past(times, label, refit):
    other = TRUTH.simulate((0, 600), random_seed=2).times
    burst = np.append(times[times < 600], np.linspace(549.9, 550, 60))
    labels = np.repeat(["burst", "calm"], [len(burst), len(other)])
    events = bh.Events(np.append(burst, other), (0, 600), **{label: labels})
    result = run(events, [500, 550], 2, refit=refit, auto=False, **FLAT)
    assert result.observed.sel({label: "calm"})[1] == np.sum((other > 550) & (other <= 552))
    means = result.table()["mean"].droplevel("bin")
    assert means[550, "burst"] > 2 * max(means[500, "burst"], means[550, "calm"])


@pytest.mark.slow
@pytest.mark.parametrize("where", ["pool", "dask"])
def test_any_executor_gives_the_same_forecasts(where):
    arguments = bh.Counts(cases()), [60, 70], 7
    options = OUTBREAK | {"method": "nuts", "draws": 30, "tune": 50, "chains": 1}
    if where == "pool":
        result = run(*arguments, **options, executor=None, cores=1)
    else:
        distributed = pytest.importorskip("distributed")
        with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
            result = run(*arguments, **options, executor=client.get_executor())
    assert result.counts.equals(run(*arguments, **options).counts)
    assert "30 draws after 50" in result.warnings[60][-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": []}, "one or more times"),
        ({"origins": [60, 60]}, "each once"),
        ({"origins": ["2031-01-01"]}, "origins holds dates"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"bin_size": 0.5}, "bin_size must be a whole number"),
        ({"method": "mode"}, "method must be"),
        ({"draws": 10}, "runs no sampler"),
        ({"method": "nuts", "chains": 0}, "chains must be"),
        ({"futures": 10**9}, "fewer futures"),
        ({"known_ahead": "rain"}, "no covariate"),
        ({"truncation": SERIAL}, "no dates of report"),
        ({"delay": SERIAL, "refit": 7}, "its own fit"),
        ({"data": [1, 2]}, "Events or Counts"),
        ({"data": bh.Counts([3, 4, 5], [1, 2, 5])}, "uneven"),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(options, message):
    usual = {"data": bh.Counts(cases()), "origins": [60], "horizon": 7, "executor": "unused"}
    with pytest.raises((ValueError, TypeError), match=message):
        run(**usual | options)
