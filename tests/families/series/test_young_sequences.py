"""A young sequence of aftershocks, the reach of its kernel, and futures that explode."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._families.series.aftershocks import YoungSequence
from bayeshawkes._families.series.description import as_described
from bayeshawkes._findings import collected_findings
from bayeshawkes._records.series import series_of

pytestmark = pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")

C = 0.005
SEEDED = {"random_seed": 1, "cores": 1}


def omori_sequence(size: int = 300, before: float = 0.0, seed: int = 1) -> bh.Events:
    """Return a day of a magnitude 7's own children, with p = 1, after one event in five days."""
    rng = np.random.default_rng(seed)
    lags = C * np.expm1(np.log1p(1 / C) * rng.random(size))
    times = np.concatenate([[0], lags, rng.uniform(-before, 0, int(before / 5))])
    marks = np.append(7, 3 + rng.exponential(0.43, len(times) - 1))
    return bh.Events(times, (-before, 1), mark=marks, time_unit="day")


def forecast_and_findings(model: bh.Model, horizon: float, draws: int = 100, **options):
    mode = model.find_map()
    with collected_findings() as findings:
        forecast = model.forecast(mode, horizon, draws, **SEEDED | options)
    return forecast, {finding.code: finding for finding in findings}


@pytest.mark.parametrize(("size", "before"), [(300, 0), (300, 30), (15, 0), (1200, 0.3)])
def test_the_aftershocks_go_to_the_kernel(size, before):
    model = bh.Model.auto(omori_sequence(size, before))
    assert "generic" in repr(model)
    assert float(model.parents(model.find_map())["background"].sum()) < before / 5 + 1 + size / 50
    forecast, findings = forecast_and_findings(model, 7)
    expected = size * np.log((8 + C) / (1 + C)) / np.log1p(1 / C)
    lower, upper = forecast.interval()
    assert expected / 2 < float(forecast.total.median()) < 2 * expected
    assert lower < upper
    assert not findings


def test_the_fit_does_not_depend_on_the_unit_or_on_dates():
    events, origin = omori_sequence(), pd.Timestamp("2031-05-06 07:08")
    dates = origin + pd.to_timedelta(events.times, "D")
    window = origin, origin + pd.Timedelta("1D")
    dated = bh.Events(dates, window, mark=events.mark, time_unit="minute")
    in_days, in_minutes = (bh.Model.auto(x).find_map() for x in (events, dated))
    factors = {"p": 1, "branching": 1, "productivity": 1, "c": 1440, "baseline": 1 / 1440}
    for name, factor in factors.items():
        assert float(in_minutes[name]) == pytest.approx(factor * float(in_days[name]), rel=0.01)


def test_without_a_unit_the_model_says_which_priors_it_lacks():
    events = omori_sequence()
    assert "need a time_unit" in repr(bh.Model.auto(bh.Events(events.times, mark=events.mark)))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(50, 500), st.floats(0, 1))
def test_a_large_event_with_no_aftershocks_makes_no_sequence(seed, size, when):
    rng = np.random.default_rng(seed)
    times, marks = np.append(when, rng.random(size)), np.append(7, 3 + rng.exponential(0.43, size))
    assert YoungSequence.of(series_of(bh.Events(times, (0, 1), mark=marks))) is None


def test_marks_that_are_no_magnitudes_get_no_generic_priors():
    events = omori_sequence()
    assert YoungSequence.of(series_of(bh.Events(events.times, mark=100 * events.mark))) is None


def test_a_saved_sequence_keeps_its_priors_and_its_open_tail(tmp_path):
    model = bh.Model.auto(omori_sequence())
    model.save(tmp_path / "fit.nc", mode := model.find_map())
    totals = model.forecast(mode, 7, 20, **SEEDED).total
    for other in (bh.load(tmp_path / "fit.nc")[0], pickle.loads(pickle.dumps(model))):
        assert repr(other) == repr(model)
        assert other.forecast(mode, 7, 20, **SEEDED).total.equals(totals)


@pytest.mark.parametrize(("horizon", "is_open"), [(None, True), (3, False)])
def test_an_older_file_has_an_open_tail_if_it_ends_at_twice_the_record(horizon, is_open):
    model = bh.Model.auto(omori_sequence(30), kernel=bh.Omori(horizon=horizon))
    assert as_described(model._family.posterior, {"follows_knots": True}).open_horizon == is_open


@pytest.mark.parametrize("p", [0.8, 1.0, 1.3])
@pytest.mark.parametrize("now", [1, 10])
def test_the_tail_goes_on_as_the_fitted_etas_formula_does(p, now):
    events = omori_sequence()
    etas = {"kernel": bh.Omori(p, C), "productivity": 5.0, "baseline": 1e-6}
    model = bh.Model(
        events, branching=bh.Constant(), likelihood="exact", supercritical=True, **etas
    )
    mode, newer = model.find_map(), bh.Events(events.times, (0, now), mark=events.mark)
    lags = np.linspace(now, now + 7, 2001)[:, None] - events.times + C
    rate = float(model.etas(mode, 3)["K"]) * lags**-p @ np.exp(5 * (events.mark - 3))
    # New events of the smallest magnitude have next to no children.
    forecast = model.forecast(mode, 7, 400, data=newer, marks=[3.0], **SEEDED)
    assert float(forecast.total.mean()) == pytest.approx(7 * rate.mean(), rel=0.05)


@pytest.mark.parametrize("kernel", [bh.Omori(horizon=2), bh.Flexible(longest=1)], ids=repr)
@pytest.mark.remedy("beyond-horizon")
def test_a_kernel_that_ends_too_soon_is_warned_of_and_the_remedy_works(kernel):
    events = omori_sequence()
    short, findings = forecast_and_findings(bh.Model.auto(events, kernel=kernel), 7)
    assert "kernel=Omori()" in findings["beyond-horizon"].remedy
    cured = bh.Model.auto(events, kernel=bh.Omori(), baseline=bh.Constant())
    whole, findings = forecast_and_findings(cured, 7)
    assert not findings
    assert whole.total.median() > 2 * short.total.median()


def test_a_steady_record_may_be_forecast_far_past_its_kernel():
    events = bh.Process(1, 0.5, bh.PowerLaw(0.5, 0.1)).simulate((0, 400), random_seed=1)
    assert not forecast_and_findings(bh.Model.auto(events), 400, 30)[1]


@pytest.fixture(scope="module")
def steady() -> bh.Events:
    rng = np.random.default_rng(1)
    return bh.Events(rng.uniform(0, 100, 200), (0, 100), mark=3 + rng.exponential(0.43, 200))


def held(events: bh.Events, **given) -> bh.Model:
    usual = {"baseline": bh.Constant(), "kernel": bh.Exponential(2), "likelihood": "exact"}
    return bh.Model(events, **usual | given)


@pytest.mark.parametrize("productivity", [None, 0.5])
@pytest.mark.remedy("runaway")
def test_branching_above_one_is_blamed_and_raises_nothing(steady, productivity):
    model = held(steady, branching=1.5, supercritical=True, productivity=productivity)
    finding = forecast_and_findings(model, 30, 10)[1]["runaway"]
    assert "branching reaches 1.5" in finding.message
    assert not forecast_and_findings(model, 1, 10)[1]


def test_branching_just_below_one_raises_nothing(steady):
    forecast, _ = forecast_and_findings(held(steady, branching=1 - 1e-9), 10, 20)
    assert 0 < forecast.total.median() < 1000


@pytest.mark.remedy("runaway")
def test_a_law_with_large_marks_is_blamed_and_a_limit_cures_it(steady):
    model = held(steady, branching=0.5, productivity=4.0)
    finding = forecast_and_findings(model, 30, marks=stats.expon(3, 0.43))[1]["runaway"]
    assert "productivity of 4" in finding.message
    assert "branching" not in str(finding)
    assert not forecast_and_findings(model, 30, marks=bh.GutenbergRichter(1, largest=5))[1]


def test_a_baseline_that_strays_is_blamed_and_raises_nothing(steady):
    model = held(steady, branching=0.1, baseline=bh.Spline(5))
    fit = model.find_map().expand_dims(chain=[0], draw=range(100)).copy(deep=True)
    fit["baseline_level"][0, :3] = 1e9
    with collected_findings() as findings:
        forecast = model.forecast(fit, 10, 100, **SEEDED)
    assert findings[0].message.startswith("3 of the 100 futures explode")
    assert "baseline strays" in findings[0].message
    assert forecast.interval()[1] < 100


@pytest.mark.slow
def test_the_first_day_of_miyagi_forecasts_its_week(shared):
    table = pd.read_csv(shared / "data/aftershocks-miyagi.csv").query("magnitude >= 2.5")
    seen = table[table["time"] <= 1]
    model = bh.Model.auto(bh.Events(seen["time"], (0, 1), mark=seen["magnitude"], time_unit="day"))
    fit = model.fit(300, tune=200, chains=1, progressbar=False, **SEEDED)
    lower, upper = model.forecast(fit, "7D", 300, **SEEDED).interval()
    assert lower < table["time"].between(1, 8).sum() < upper


@pytest.mark.slow
def test_a_score_far_past_the_record_follows_the_fitted_etas_formula():
    whole = omori_sequence()
    start = whole.window[1] / 10
    model = bh.Model.auto(whole.select(until=start))
    with collected_findings():
        mode = model.find_map()
    mu, k, c, alpha, p = (float(model.etas(mode)[n]) for n in ("mu", "K", "c", "alpha", "p"))
    times, sizes = whole.times, k * np.exp(alpha * (whole.mark - model.data.mark.min()))
    lags = times[times > start, None] - times
    rates = mu + np.where(lags > 0, (abs(lags) + c) ** -p, 0) @ sizes
    first, last = ((t - times).clip(0) + c for t in (start, whole.window[1]))
    mass = mu * (whole.window[1] - start) + sizes @ (last ** (1 - p) - first ** (1 - p)) / (1 - p)
    assert model.score(mode, whole).total == pytest.approx(np.log(rates).sum() - mass, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("before", [0, 0.3])
def test_the_check_takes_the_main_shock_as_given_and_still_sees_a_swarm(before):
    events = omori_sequence(before=before)
    model = bh.Model.auto(events)
    fit = model.fit(100, chains=1, random_seed=1, progressbar=False)
    assert model.predictive_check(fit, **SEEDED).attrs["outcome"] != "failed"
    replicated, observed = fit.posterior_predictive["counts"], fit.observed_data["counts"]
    assert float(replicated.median(("chain", "draw")).argmax(observed.dims[0])) == observed.argmax(
        observed.dims[0]
    )
    rng = np.random.default_rng(2)
    times = np.append(events.times, rng.uniform(0.5, 0.52, 150))
    marks = np.append(events.mark, 3 + rng.exponential(0.2, 150))
    swarm = bh.Model.auto(bh.Events(times, events.window, mark=marks, time_unit="day"))
    assert swarm.predictive_check(swarm.find_map(), **SEEDED).attrs["outcome"] == "failed"
