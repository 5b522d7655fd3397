"""The remedies of findings about records, estimates and exact moments."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from tests.contract.kinds import quietly
from tests.remedies.following import FLAT, advised, mean, mode_of, rid_of, rng, steady

DAYS = pd.date_range("2031-01-06", periods=40)


@pytest.mark.remedy("missing-bins")
def test_skipped_bins_are_added_with_zeros():
    series = pd.Series(3, DAYS.delete([5, 6]))
    with advised("missing-bins", "add them with zeros"):
        bh.Counts(series)
    assert bh.Counts(series.reindex(DAYS, fill_value=0)).counts[4:8].tolist() == [3, 0, 0, 3]


@pytest.mark.remedy("uneven-bins")
def test_uneven_bins_are_dated_by_their_starts_completed_or_given_their_lengths():
    def edges(counts, days, **options):
        with collected_findings():
            return bh.Counts(pd.Series(counts, DAYS[days]), **options).edges.tolist()

    with advised("uneven-bins", "by the start of its bin", "with NaN", "['7D', '11D', ...]"):
        bh.Counts(pd.Series([4, 5, 6], DAYS[[7, 14, 25]]))
    assert edges([4, 5, 6], [0, 7, 14], bin_size=["7D", "7D", "11D"]) == [0, 7, 14, 25]
    assert edges([4, 5, np.nan, 6], [0, 7, 14, 18])[:4] == [0, 7, 14, 18]


@pytest.mark.slow
@pytest.mark.remedy("nearly-equal-bins")
def test_the_renewal_likelihood_takes_months_at_their_lengths():
    months = pd.date_range("2031-01-01", periods=48, freq="MS")
    with advised("nearly-equal-bins", "likelihood='renewal'"):
        counts = bh.Counts(pd.Series(rng().poisson(1000 * months.days_in_month), months))
    model = bh.Model(counts, likelihood="renewal", baseline=bh.Constant(), branching=0)
    mode = quietly(model.find_map)
    assert mean(mode, "baseline") == pytest.approx(1000, rel=0.01)
    # Taken as equal, these months would have a dispersion of 1,400.
    assert mean(mode, "dispersion") > 5000


@pytest.mark.remedy("partial-bins")
def test_a_bin_size_that_divides_the_window_keeps_every_event():
    events = bh.Events([0.5, 2.2], (0, 2.5))
    with advised("partial-bins", "divides the window"):
        events.to_counts(1)
    assert events.to_counts(1.25).counts.tolist() == [1, 1]


@pytest.mark.remedy("outside-hours")
def test_events_outside_the_hours_are_kept_by_the_right_zone_or_wider_hours():
    dates = pd.to_datetime(["2031-01-06 15:00", "2031-01-06 20:00", "2031-01-07 15:30"], utc=True)
    with advised("outside-hours", "time zone", "widen the hours or the days"):
        bh.Events(dates).split_days("09:30", "16:00", days=DAYS[:1])
    local = bh.Events(dates.tz_convert("America/New_York"))
    assert len(local.split_days("09:30", "16:00", days=DAYS[:2])) == 3
    assert len(bh.Events(dates).split_days("09:30", "21:00")) == 3


@pytest.mark.remedy("unfilled-window")
def test_points_in_a_triangle_are_given_its_outline():
    xy = rng().random((600, 2))
    xy = xy[xy.sum(axis=1) < 1]
    with advised("unfilled-window", "window="):
        bh.Points(xy)
    assert len(bh.Points(xy, window=[(0, 0), (1, 0), (0, 1)])) == len(xy)


@pytest.mark.remedy("rescaled-shares")
def test_shares_add_up_once_the_missing_lag_is_there():
    with advised("rescaled-shares", "no lag is missing"):
        bh.Discrete([0, 0.5, 0.3])
    with rid_of("rescaled-shares"):
        bh.Discrete([0, 0.5, 0.3, 0.2])


@pytest.mark.remedy("rounding")
@pytest.mark.parametrize("resolution", [0.5, 1])
def test_a_resolution_confirms_or_changes_the_grid(resolution):
    times = np.floor(steady().times * 2) / 2
    with advised("rounding", "resolution="):
        bh.LocalPeriodogram(bh.Events(times))
    assert (
        bh.LocalPeriodogram(bh.Events(times, resolution=resolution)).data.resolution == resolution
    )


@pytest.mark.remedy("ties")
def test_ties_on_no_grid_are_removed_or_given_a_resolution():
    times = np.append(steady().times, steady().times[:300])
    with advised("ties", "Remove duplicates", "resolution"):
        bh.LocalPeriodogram(bh.Events(times))
    with rid_of("ties"):
        bh.LocalPeriodogram(bh.Events(np.unique(times)))
        bh.LocalPeriodogram(bh.Events(times, resolution=0.01))


@pytest.mark.remedy("ties")
def test_counts_that_were_given_as_times_are_read_as_counts():
    numbers = np.sqrt(rng().poisson(20, 500))
    with advised("ties", "use Counts"):
        bh.LocalPeriodogram(bh.Events(numbers))
    with rid_of("ties"):
        bh.LocalPeriodogram(bh.Counts(np.rint(numbers**2)))


@pytest.mark.remedy("holes")
def test_nights_are_left_out_by_splitting_the_days():
    hours = 24 * (np.arange(3000) % 5) + rng().uniform(9, 17, 3000)
    events = bh.Events(DAYS[0] + pd.to_timedelta(hours, "h"))
    with advised("holes", "split_days()"):
        bh.LocalPeriodogram(events)
    with rid_of("holes"):
        bh.LocalPeriodogram(events.split_days())


@pytest.mark.remedy("holes")
def test_a_second_hole_is_declared_beside_the_first():
    times = steady().times
    times = times[(abs(times - 500) > 50) & (abs(times - 1500) > 50)]
    with advised("holes", "gaps=[(14", "beside the gaps that you gave"):
        bh.LocalPeriodogram(bh.Events(times, gaps=[(450, 550)]))
    with rid_of("holes"):
        bh.LocalPeriodogram(bh.Events(times, gaps=[(450, 550), (1450, 1550)]))


@pytest.mark.remedy("empty-estimate")
def test_an_empty_estimate_is_filled_further_in_or_with_a_lower_bandwidth():
    events = steady()
    with advised("empty-estimate", "further from the ends", "lower time_bandwidth"):
        bh.kernel_spectrum(events, [10], time_bandwidth=500)
    assert bh.kernel_spectrum(events, [1000], time_bandwidth=500).notnull().any()
    assert bh.kernel_spectrum(events, [10], time_bandwidth=15).notnull().any()


@pytest.mark.slow
@pytest.mark.remedy("undetermined-parameter")
def test_a_kernel_that_runs_away_is_held_by_numbers_or_priors():
    events = bh.Process(1, 0.5, bh.Gamma(100, 20)).simulate((0, 4000), random_seed=1)
    coarse = events.to_counts(1)
    with advised("undetermined-parameter", "finer bins", "as numbers", "fit a Model"):
        bh.whittle_mle(coarse, bh.PowerLaw())
    with rid_of("undetermined-parameter"):
        bh.whittle_mle(coarse, bh.PowerLaw(3, 10))
        mode_of(coarse, **FLAT, kernel=bh.PowerLaw())


@pytest.mark.slow
@pytest.mark.remedy("undetermined-parameter")
def test_a_branching_that_runs_away_is_held_by_a_drifting_model():
    counts = bh.Counts(rng().poisson(np.linspace(5, 5000, 2000)))
    with advised("undetermined-parameter", "Fit a Model"):
        bh.whittle_mle(counts, bh.Exponential(1))
    assert mean(quietly(mode_of, counts, kernel=bh.Exponential(1))) < 0.5


@pytest.mark.remedy("distant-parents", "distant-baseline")
@pytest.mark.parametrize(
    ("code", "baseline", "kernel"),
    [
        ("distant-parents", lambda t: 2 + np.sin(t / 50), bh.PowerLaw(0.4, 0.1)),
        ("distant-baseline", lambda t: 10 * np.exp(-t / 2), bh.Exponential(1)),
    ],
)
def test_a_window_says_how_far_the_curves_are_followed(code, baseline, kernel):
    process = bh.Process(baseline, 0.6, kernel)
    with advised(code, "window="):
        process.exact_mean_density([0.0, 5.0])
    with rid_of(code):
        density = process.exact_mean_density([0.0, 5.0], window=(-10, 5))
    assert (density > baseline(np.array([0.0, 5.0]))).all()


@pytest.mark.slow
@pytest.mark.remedy("inaccurate-moments")
def test_fine_detail_is_followed_in_a_shorter_window(monkeypatch):
    # The true limit takes long to reach.
    monkeypatch.setattr("bayeshawkes._moments.mesh._MOST_ENTRIES", 2**8)
    process = bh.Process(1.0, lambda t: 0.5 + 0.4 * np.sin(3 * t), bh.Exponential(2))
    with advised("inaccurate-moments", "shorter window"):
        process.cumulants(1, (0, 1000), window=(0, 1000))
    with rid_of("inaccurate-moments"):
        process.cumulants(1, (0, 10), window=(0, 10))


@pytest.mark.slow
@pytest.mark.remedy("inaccurate-autocovariance")
def test_a_long_delay_is_followed_in_larger_bins(monkeypatch):
    # The true limit takes long to reach.
    monkeypatch.setattr("bayeshawkes._moments.autocovariance._MOST_PANELS", 2**9)
    process = bh.Process(1.0, 0.5, bh.Gamma(2, 2, delay=2000))
    with advised("inaccurate-autocovariance", "larger bin_size"):
        process.autocovariance(0.0, [0], bin_size=1)
    with rid_of("inaccurate-autocovariance"):
        process.autocovariance(0.0, [0], bin_size=1000)
