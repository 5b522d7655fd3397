"""The remedies of findings about renewal models."""

import generators as made
import late_reports as late
import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from tests.contract.kinds import quietly
from tests.remedies.following import FLAT, advised, mean, mode_of, rid_of, rng, steady

pytestmark = pytest.mark.slow

SERIAL = bh.Discrete(made.SERIAL)
RENEWAL = {"likelihood": "renewal", "kernel": SERIAL}
LAGS = {"likelihood": "renewal", "kernel": bh.Discrete([0, 0.3, 0.5, 0.2])}
WEEK = np.array([1.3, 1.2, 1.1, 1.1, 1.0, 0.6, 0.5])


def cases(size=120, imported=0.0):
    """Return counts of baseline 30 and branching 0.7, whose lags are those of ``LAGS``."""
    draw, counts = rng(), [100.0] * 3
    for extra in np.broadcast_to(imported, size):
        counts.append(extra + draw.poisson(30 + 0.7 * np.dot([0.2, 0.5, 0.3], counts[-3:])))
    return np.array(counts[3:])


def growing(size):
    """Return counts that grow under a reproduction number of 1.05."""
    draw, counts = rng(), [1000] * 3
    for _ in range(size):
        counts.append(draw.poisson(1.05 * np.dot([0.2, 0.5, 0.3], counts[-3:])))
    return bh.Counts(counts[3:])


def table():
    return late.reported_late(rng(), np.full(120, 300.0))


def read(rows):
    return bh.read_counts(rows, time="onset", reported="report", count="cases", verbose=False)


@pytest.mark.remedy("steady-growth", "few-reports")
@pytest.mark.parametrize(("code", "size"), [("steady-growth", 60), ("few-reports", 30)])
def test_growth_is_given_its_serial_interval(code, size):
    with advised(code, "kernel=Gamma.from_moments(mean, sd)"):
        bh.Model.auto(growing(size))
    with rid_of(code):
        mode = bh.Model.auto(growing(size), kernel=bh.Gamma.from_moments(1.9, 0.7)).find_map()
    assert mean(mode) == pytest.approx(1.05, abs=0.03)


@pytest.mark.remedy("few-reports")
def test_a_short_record_that_is_no_outbreak_gets_a_drifting_baseline():
    counts = bh.Counts(rng().poisson(np.linspace(50, 150, 40)))
    with advised("few-reports", "baseline=Spline(5), branching=Constant('uniform')"):
        bh.Model.auto(counts)
    with rid_of("few-reports"):
        model = bh.Model.auto(counts, baseline=bh.Spline(5), branching=bh.Constant("uniform"))
        baseline = model.find_map()["baseline"]
    assert baseline[-1] > 2 * baseline[0]


@pytest.mark.remedy("unknown-kernel")
def test_a_delay_comes_with_a_generation_time():
    delay = bh.Discrete(late.INCUBATION)
    with advised("unknown-kernel", "kernel=Gamma.from_moments(mean, sd)"):
        bh.Model.auto(growing(60), delay=delay)
    with rid_of("unknown-kernel"):
        model = bh.Model.auto(growing(60), delay=delay, kernel=bh.Gamma.from_moments(1.9, 0.7))
        assert mean(model.find_map()) == pytest.approx(1.05, abs=0.03)


@pytest.mark.remedy("weekly-reporting")
def test_a_weekly_rhythm_is_given_to_reporting():
    counts = bh.Counts(np.rint(cases() * np.resize(WEEK, 120)))
    with advised("weekly-reporting", "reporting=Periodic(7)"):
        mode_of(counts, **LAGS)
    with rid_of("weekly-reporting"):
        model = bh.Model(counts, **LAGS, reporting=bh.Periodic(7))
        week = model.curves(model.find_map(), np.arange(7) + 0.5)["reporting"]
    np.testing.assert_allclose(week / week.mean(), WEEK / WEEK.mean(), rtol=0.1)


@pytest.mark.remedy("outlier")
def test_cases_from_elsewhere_are_given_as_imported():
    imported = np.where(np.arange(120) == 60, 300, 0)
    counts = cases(imported=imported)
    with advised("outlier", "imported= to Counts"):
        mode_of(bh.Counts(counts), **LAGS, **FLAT)
    with rid_of("outlier"):
        mode = mode_of(bh.Counts(counts, imported=imported), **LAGS, **FLAT)
    assert mean(mode) == pytest.approx(0.7, abs=0.1)


@pytest.mark.remedy("outlier")
def test_a_backlog_behind_a_delay_is_marked_as_missing():
    counts, options = cases(), LAGS | {"delay": bh.Discrete([0.2, 0.5, 0.3])}
    counts[60] *= 4
    with advised("outlier", "a holiday", "NaN"):
        mode_of(bh.Counts(counts), **options)
    counts[60] = np.nan
    with rid_of("outlier"):
        mode_of(bh.Counts(counts), **options)


@pytest.mark.remedy("outlier")
def test_a_backlog_among_dates_of_report_is_marked_as_missing():
    rows = table().query("report < 120").astype({"cases": float})
    rows.loc[rows["onset"] == 60, "cases"] *= 4
    with advised("outlier", "a holiday", "NaN"):
        bh.Model.auto(read(rows), kernel=SERIAL).find_map()
    rows.loc[rows["onset"] == 60, "cases"] = np.nan
    with rid_of("outlier"):
        model = bh.Model.auto(read(rows), kernel=SERIAL)
        model.find_map()
    assert np.isnan(model.data.counts[60])


@pytest.mark.remedy("correlated-errors")
def test_correlated_errors_end_when_branching_drifts():
    counts = bh.Counts(made.outbreak(rng(), made.swinging, 180))
    with advised("correlated-errors", "branching=Spline()"):
        mode_of(counts, **RENEWAL, **FLAT)
    with rid_of("correlated-errors"):
        mode_of(counts, **RENEWAL, **FLAT | {"branching": bh.Spline()})


@pytest.mark.remedy("correlated-errors")
def test_correlated_errors_end_with_a_flexible_kernel():
    counts, options = (
        bh.Counts(cases(600)),
        {"likelihood": "renewal", "baseline": bh.Spline(4), "branching": bh.Constant()},
    )
    with advised("correlated-errors", "kernel=Flexible()"):
        mode_of(counts, **options, kernel=bh.Discrete([0] * 12 + [1]))
    with rid_of("correlated-errors"):
        mode_of(counts, **options, kernel=bh.Flexible())


@pytest.mark.remedy("within-bin")
def test_excitation_inside_a_bin_is_given_its_kernel():
    counts = steady(3000).to_counts(2)
    with advised("within-bin", "Give the kernel"):
        mode_of(counts, **FLAT, likelihood="renewal")
    with rid_of("within-bin"):
        mode = mode_of(counts, **FLAT, likelihood="renewal", kernel=bh.Exponential(2.0))
    assert mean(mode) == pytest.approx(0.5, abs=0.15)


@pytest.mark.remedy("open-delay")
@pytest.mark.parametrize("fault", ["earlier dates too", "a longer record"])
def test_a_delay_that_the_record_does_not_show_is_given_or_recorded(fault):
    rows = table()
    short = rows.query("report <= 9")
    if fault == "earlier dates too":
        short = rows.query("report <= 59").groupby("onset", as_index=False)["cases"].sum()
        short["report"] = 59
    with advised("open-delay", fault, "truncation="):
        bh.Model.auto(read(short), kernel=SERIAL)
    with rid_of("open-delay"):
        bh.Model.auto(read(rows.query("report <= 59")), kernel=SERIAL)
        model = bh.Model.auto(read(short), kernel=SERIAL, truncation=bh.Discrete(late.REPORTING))
        week = model.nowcast(model.find_map(), random_seed=1)[:, -7:].sum("time")
    assert float(week.median()) == pytest.approx(7 * 300, rel=0.2)


@pytest.mark.remedy("open-delay")
def test_a_delay_of_very_many_bins_is_followed_in_wider_ones():
    onset, delay = rng().integers(0, [700, 200], (30_000, 2)).T
    dates = pd.DataFrame({"onset": onset, "report": onset + delay}).query("report < 700")
    days, weeks = ((dates // n).value_counts().reset_index(name="cases") for n in (1, 7))
    with advised("open-delay", "wider bins"):
        bh.Model.auto(read(days), kernel=SERIAL)
    with rid_of("open-delay"):
        bh.Model.auto(read(weeks), kernel=bh.Discrete([0, 0.7, 0.3]))


@pytest.mark.remedy("runaway")
def test_an_outbreak_does_not_run_away_within_a_shorter_horizon():
    model = bh.Model(growing(30), **LAGS, **FLAT)
    mode = quietly(model.find_map)
    with advised("runaway", "a shorter horizon"):
        model.forecast(mode, 4000, 20, random_seed=1)
    with rid_of("runaway"):
        model.forecast(mode, 14, 20, random_seed=1)


@pytest.mark.remedy("regions-as-channels")
def test_columns_are_said_to_be_regions_or_channels():
    columns = pd.DataFrame({"north": cases(400), "south": cases(800)[400:]})
    with advised("regions-as-channels", "Counts(table, trial=True)", "use Model in place"):
        bh.Model.auto(bh.Counts(columns), kernel=LAGS["kernel"])
    with rid_of("regions-as-channels"):
        regions = bh.Model.auto(bh.Counts(columns, trial=True), kernel=LAGS["kernel"])
        channels = bh.Model(bh.Counts(columns), kernel=LAGS["kernel"], **FLAT)
    assert regions.data.trials == channels.data.channels == ["north", "south"]
