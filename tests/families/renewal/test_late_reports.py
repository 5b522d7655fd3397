"""Nowcasts, delays and serial intervals, on records from independent generators."""

import generators as made
import late_reports as late
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from common import SAMPLES, covers

import bayeshawkes as bh
from tests.contract.kinds import quietly

pytestmark = pytest.mark.slow

SERIAL = bh.Discrete(made.SERIAL)
INCUBATION = bh.Discrete(late.INCUBATION)
MIDDLES = np.arange(120) + 0.5


def table(seed=0):
    rng = np.random.default_rng(seed)
    return late.reported_late(rng, late.onsets(rng, late.rebound(), late.INCUBATION))


def eventual(rows):
    return rows.groupby("onset")["cases"].sum().to_numpy()


def codes(model):
    return [finding.code for finding in model.findings(quietly(model.find_map))]


@pytest.fixture(scope="module")
def rebound(quick):
    model = bh.Model.auto(late.read(table()), kernel=SERIAL, delay=INCUBATION)
    return model, quietly(quick, model)


def test_branching_is_in_the_time_of_infection_and_less_sure_at_the_end(rebound):
    model, fit = rebound
    number = model.curves(fit, MIDDLES)["branching"]
    assert covers(number, xr.DataArray(late.rebound(), dims="time")) > 0.8
    # It falls through 1 on day 44, and the counts only some five days later.
    assert np.argmax(number.median(SAMPLES).values < 1) == pytest.approx(44.5, abs=2)
    assert number.std(SAMPLES)[-1] > 2 * number.std(SAMPLES)[90]
    assert model.predictive_check(fit, random_seed=1)["p_value"] > 0.05


def test_a_nowcast_holds_the_eventual_counts_and_keeps_those_that_are_in(rebound):
    model, fit = rebound
    nowcast, true = model.nowcast(fit, random_seed=1), eventual(table())
    assert nowcast.dims == ("draw", "time")
    assert (nowcast >= nowcast["reported"]).all()
    assert (nowcast[:, :80] == true[:80]).all()
    lower, upper = nowcast.quantile([0.005, 0.995], "draw").values[:, -10:]
    assert np.all((lower < true[-10:]) & (true[-10:] < upper))
    shares = model.completeness(fit).median(SAMPLES)
    np.testing.assert_allclose(shares[::-1][:10], late.REPORTING.cumsum()[:10], atol=0.02)
    assert model.completeness(fit, 119.5).median() == shares[-1]
    assert len(bh.plot_nowcast(model, fit).patches) >= 28


def test_a_forecast_is_of_eventual_counts(rebound):
    model, fit = rebound
    rng = np.random.default_rng(0)
    later = late.onsets(rng, late.rebound(127), late.INCUBATION)[-7:].sum()
    lower, upper = model.forecast(fit, 7, random_seed=1).interval(0.9)
    assert lower < later < upper < 3 * lower


def test_replicates_are_reported_as_late_as_the_data(rebound):
    model, fit = rebound
    replicates = model.simulate(fit, 20, random_seed=1)
    mean = np.mean([x.counts for x in replicates], axis=0)
    np.testing.assert_allclose(mean[-4:], model.data.counts[-4:], rtol=0.4)
    own, seen = (x.triangle().sum() for x in (replicates[0], model.data))
    np.testing.assert_allclose(own[:10] / own.sum(), seen[:10] / seen.sum(), rtol=0.1)
    np.testing.assert_array_equal(replicates[0].triangle().sum(axis=1), replicates[0].counts)


def test_a_fit_of_other_delays_or_reports_is_refused(rebound):
    model, fit = rebound
    with pytest.raises(ValueError, match="delay="):
        bh.Model.auto(model.data, kernel=SERIAL, delay=bh.Discrete(late.TO_ADMISSION)).curves(fit)
    with pytest.raises(bh.UnsupportedError, match="without_reports"):
        model.score(fit, model.data)


@pytest.mark.remedy("truncation")
def test_a_fall_at_the_end_is_warned_of_and_each_remedy_works():
    counts = late.read(table())
    plain = bh.Model.auto(counts.without_reports(), kernel=SERIAL)
    assert codes(plain) == ["truncation"]
    assert plain.curves(quietly(plain.find_map), 119.5)["branching"] < 0.7
    for model in (
        bh.Model.auto(counts, kernel=SERIAL),
        bh.Model.auto(plain.data, kernel=SERIAL, truncation=bh.Discrete(late.REPORTING)),
        bh.Model.auto(plain.data.select(until=105), kernel=SERIAL),
    ):
        assert "truncation" not in codes(model)
        last = model.curves(quietly(model.find_map), model.data.window[1] - 3)["branching"]
        assert float(last) == pytest.approx(1.25, abs=0.12)


def test_an_intervention_is_found_behind_a_long_delay(quick):
    rng, after = np.random.default_rng(0), np.arange(120) >= 60
    counts = bh.Counts(rng.poisson(late.onsets(rng, 1.3 * 0.6**after, late.TO_ADMISSION)))
    curve = bh.Spline() + bh.Covariate(after, name="measures")
    model = bh.Model.auto(
        counts, kernel=SERIAL, branching=curve, delay=bh.Discrete(late.TO_ADMISSION)
    )
    row = (
        model.summary(quietly(quick, model)).set_index("parameter").loc["branching_measures_ratio"]
    )
    assert 0.5 < row["lower"] < 0.6 < row["upper"] < 0.7


def test_the_unit_and_the_origin_of_time_change_nothing():
    rows, first = table(), pd.Timestamp("2031-01-01")
    dated = rows.assign(**{n: first + pd.to_timedelta(rows[n], "D") for n in ("onset", "report")})
    columns = {"time": "onset", "reported": "report", "count": "cases", "verbose": False}
    hours = bh.read_counts(dated, **columns, time_unit="hour").as_of("2031-04-30")
    found = []
    for counts, day, laws in [
        (late.read(rows), 1, [(5, 2.5), (5, 2)]),
        (hours, 24, [("5D", "60h"), (120, 48)]),
    ]:
        kernel, delay = (bh.Gamma.from_moments(*law) for law in laws)
        model = bh.Model.auto(counts, kernel=kernel, delay=delay)
        summary = model.summary(quietly(model.find_map)).set_index("parameter")["median"]
        found.append(np.r_[summary["branching"], summary["growth_rate"] * day])
    np.testing.assert_allclose(*found, atol=0.005)


@pytest.mark.remedy("trial-delays")
def test_regions_share_a_delay_and_are_warned_of_if_they_do_not():
    def read(paces):
        rows = [table(i).query("onset < 60").assign(region=i) for i in range(2)]
        rows[1]["report"] += paces
        columns = {"time": "onset", "reported": "report", "count": "cases", "trial": "region"}
        return bh.read_counts(pd.concat(rows), **columns, verbose=False).as_of(59), rows

    counts, rows = read(0)
    model = bh.Model.auto(counts, kernel=SERIAL, delay=INCUBATION)
    mode = quietly(model.find_map)
    weeks = model.nowcast(mode, random_seed=1)[..., -7:].sum("time").median("draw")
    np.testing.assert_allclose(weeks, [eventual(own)[-7:].sum() for own in rows], rtol=0.1)
    assert len(bh.plot_nowcast(model, mode)) == 2
    with pytest.warns(bh.HawkesWarning, match="different paces"):
        bh.Model.auto(apart := read(3)[0], kernel=SERIAL)
    assert not bh.Model.auto(apart.select(trials=1), kernel=SERIAL).findings()


def test_a_delay_longer_than_the_record_is_warned_of():
    with pytest.warns(bh.HawkesWarning, match="still change after nearly 9"):
        bh.Model.auto(late.read(table()).as_of(9), kernel=SERIAL)
    assert not bh.Model.auto(late.read(table()).as_of(30), kernel=SERIAL).findings()


@pytest.mark.parametrize("days", [3, 31, 300])
@pytest.mark.remedy("truncation")
def test_one_mistyped_date_of_report_is_warned_of_and_the_advice_works(days):
    rows = table().query("report < 120")
    rows = pd.concat([rows, pd.DataFrame({"onset": [119], "report": [119 + days], "cases": [1]})])
    counts = bh.read_counts(rows, time="onset", reported="report", count="cases", verbose=False)
    with pytest.warns(bh.HawkesWarning, match=r"after 119, yet .* data\.as_of\(119\)"):
        bh.Model.auto(counts, kernel=SERIAL)
    assert not bh.Model.auto(counts.as_of(119), kernel=SERIAL).findings()


@pytest.mark.parametrize("day", range(70, 77))
def test_days_on_which_nothing_is_ever_reported_are_no_stall(day):
    rows = late.reported_late(np.random.default_rng(0), np.full(90, 500), closed=(2, 3))
    known = bh.read_counts(
        rows.query("report <= @day"), time="onset", reported="report", count="cases", verbose=False
    )
    model = bh.Model.auto(known.as_of(day, extend=True), kernel=SERIAL)
    assert not model.findings()
    week = model.nowcast(quietly(model.find_map), random_seed=1)[:, -7:].sum("time")
    assert float(week.median()) == pytest.approx(eventual(rows)[day - 6 : day + 1].sum(), rel=0.07)


def test_with_no_kernel_growth_is_still_found_and_a_delay_asks_for_one():
    model = bh.Model.auto(counts := late.read(table()))
    summary = model.summary(quietly(model.find_map), [20]).set_index("parameter")["median"]
    observed = np.log(counts.counts[25:30].sum() / counts.counts[10:15].sum()) / 15
    assert summary["growth_rate"] == pytest.approx(observed, abs=0.02)
    with pytest.warns(bh.HawkesWarning, match="Give the generation time"):
        bh.Model.auto(counts, delay=INCUBATION)


def growing(seed=0):
    """Return forty level days, and then two weeks of growth by 47% each."""
    rng, mean = np.random.default_rng(seed), 300 * 1.47 ** (np.arange(-40, 14).clip(0) / 7)
    return bh.Counts(rng.poisson(mean * rng.gamma(100, 0.01, len(mean))))


@pytest.mark.parametrize(
    "kernel",
    [
        lambda: SERIAL,
        lambda: bh.Gamma.from_moments(5, 2.5),
        lambda: bh.Gamma.from_moments(bh.Constant(pm.LogNormal.dist(np.log(5), 0.1)), 2.5),
    ],
)
def test_any_serial_interval_makes_an_outbreak_whose_baseline_stays_small(kernel, quick):
    model = bh.Model.auto(growing(), kernel=kernel())
    assert "Exponential(mean" in repr(model)
    fit = quietly(quick, model)
    lower, upper = model.curves(fit, 50)["branching"].quantile([0.01, 0.99])
    assert 1 < lower < 1.3 < upper
    if "mean" in fit.posterior:
        assert float(fit.posterior["mean"].std()) > 0.3


def test_the_spectrum_of_an_outbreak_that_only_grows_is_drawn_blank():
    counts = bh.Counts(np.random.default_rng(0).poisson(50 * 1.04 ** np.arange(60)))
    model = bh.Model.auto(counts, kernel=SERIAL)
    map_ax, slices = bh.plot_spectrum(model, quietly(model.find_map))
    map_ax.figure.canvas.draw()
    assert all("unstable" in text.get_text() for text in slices.get_legend().get_texts())


def test_the_summary_gives_growth_and_the_time_to_double_or_halve():
    rng, weekly = np.random.default_rng(0), np.r_[np.full(40, 1.47), np.full(40, 0.7)]
    counts = bh.Counts(rng.poisson(3000 * np.cumprod(weekly ** (1 / 7))))
    model = bh.Model.auto(counts, kernel=bh.Gamma.from_moments(5, 2.5))
    summary = model.summary(quietly(model.find_map), [20, 70]).set_index("parameter")["median"]
    rates = np.log([1.47, 0.7]) / 7
    np.testing.assert_allclose(summary["growth_rate"], rates, atol=0.006)
    np.testing.assert_allclose(summary["doubling_time"], [np.log(2) / rates[0], np.inf], rtol=0.1)
    assert summary["halving_time"] == pytest.approx(-np.log(2) / rates[1], rel=0.12)


@pytest.mark.parametrize("kernel", [{}, {"kernel": bh.Discrete(made.SERIAL, 1)}])
def test_half_a_year_of_weekly_counts_does_not_diverge(kernel):
    days = made.outbreak(np.random.default_rng(0), made.swinging, 182, start=300, dispersion=50)
    model = bh.Model.auto(bh.Counts(days.reshape(-1, 7).sum(axis=1), 7), **kernel)
    fit = quietly(model.fit, chains=2, random_seed=1, progressbar=False)
    assert fit.sample_stats["diverging"].mean() < 0.005


def test_german_admissions_as_known_on_26_october_2021(shared, quick):
    file = shared / "data/germany/hospitalisations.csv"
    whole = bh.read_counts(file, time="reference_date", reported="report_date", verbose=False)
    known, final = whole.as_of("2021-10-26"), whole.select(until="2021-11-10").counts
    model = bh.Model.auto(known, kernel=bh.Gamma.from_moments(4.7, 2.9))
    fit = quietly(quick, model)
    week = model.nowcast(fit, random_seed=1)[:, -7:].sum("time")
    assert week.quantile(0.05) < final[-21:-14].sum() < week.quantile(0.95)
    assert model.curves(fit, "2021-10-20")["branching"].quantile(0.05) > 1
    lower, upper = model.forecast(fit, "14D", random_seed=1).interval(0.9)
    assert lower < final[-14:].sum() < upper
    plain = bh.Model.auto(known.without_reports(), kernel=bh.Gamma.from_moments(4.7, 2.9))
    assert "truncation" in codes(plain)
