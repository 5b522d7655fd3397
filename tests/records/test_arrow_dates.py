"""Dates and durations in pandas' Arrow types work as those in its NumPy types do."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import bayeshawkes as bh
from bayeshawkes._records.data import record_of

# The clocks in Rome go forward on the last of these days.
DAYS = pd.Series(pd.date_range("2031-03-25", periods=6))
KINDS = {
    "seconds": (DAYS, pa.timestamp("s")),
    "nanoseconds": (DAYS, pa.timestamp("ns")),
    "zoned": (DAYS.dt.tz_localize("Europe/Rome"), pa.timestamp("us", "Europe/Rome")),
    "date32": (DAYS.dt.date, pa.date32()),
    "date64": (DAYS.dt.date, pa.date64()),
    "duration": (DAYS - DAYS[0], pa.duration("ms")),
}
COUNTS = [3, 0, 1, 4, 2, 2]


@pytest.fixture(params=KINDS)
def both(request):
    """The same times in a NumPy type, and in an Arrow one."""
    plain, kind = KINDS[request.param]
    return plain, pd.Series(pd.arrays.ArrowExtensionArray(pa.array(plain).cast(kind)))


@pytest.fixture(params=[pd.Series, pd.Index, pd.array], ids=["Series", "Index", "array"])
def hold(request):
    return request.param


def contents(data):
    values = data.times if isinstance(data, bh.Events) else data.counts
    return repr(data), values.tolist(), data.window, data.origin, data.trials, data.channels


def test_times_windows_and_gaps(both, hold):
    def events(dates, hold):
        window, gap = hold(dates.iloc[[0, 5]]), hold(dates.iloc[[2, 3]])
        return bh.Events(hold(dates.iloc[1:5]), window, gaps=[gap])

    plain, arrow = events(both[0], pd.Series), events(both[1], hold)
    assert contents(arrow) == contents(plain)
    assert arrow.gaps.tolist() == plain.gaps.tolist()
    assert np.diff(arrow.gaps).tolist() == [[1]]


def test_lists_of_arrays(both):
    plain, arrow = (bh.Events([dates[:2], dates[2:]], channel=True) for dates in both)
    assert contents(arrow) == contents(plain)


@pytest.mark.parametrize("name", ["trial", "channel"])
@pytest.mark.parametrize("categories", [False, True])
def test_labels_of_events(both, hold, name, categories):
    labels = both[1].astype("category") if categories else both[1]
    plain, arrow = (bh.Events(range(6), **{name: x}) for x in (both[0], hold(labels)))
    assert contents(arrow) == contents(plain)
    np.testing.assert_array_equal(getattr(arrow, name), getattr(plain, name))


@pytest.mark.parametrize(
    "counts",
    [
        lambda dates: bh.Counts(pd.Series(COUNTS, dates)),
        lambda dates: bh.Counts(pd.Series(COUNTS, pd.CategoricalIndex(dates))),
        lambda dates: bh.Counts(pd.DataFrame({"a": COUNTS, "b": COUNTS}, dates)),
        lambda dates: bh.Counts(pd.Series(COUNTS, dates), imported=pd.Series(1, dates[2:4])),
        lambda dates: bh.Counts(COUNTS, "1D", start=dates[:1]),
        lambda dates: bh.Counts(COUNTS, "1D", start=dates[0]),
        lambda dates: bh.Counts(np.eye(6), channel=dates),
        lambda dates: bh.Counts(pd.DataFrame(np.eye(6), columns=dates)),
        lambda dates: bh.read_counts(pd.DataFrame({"time": dates, "n": COUNTS}), verbose=False),
    ],
)
def test_counts(both, counts):
    plain, arrow = map(counts, both)
    assert contents(arrow) == contents(plain)
    np.testing.assert_equal(record_of(arrow).imported, record_of(plain).imported)


def test_widths_of_bins():
    widths = pd.Series(pd.to_timedelta([1, 2, 1], "D")).astype("duration[s][pyarrow]")
    assert bh.Counts([1, 2, 3], widths).edges.tolist() == [0, 1, 3, 4]


def test_times_that_are_asked_about(both, hold):
    events = bh.Events(both[0])
    assert record_of(events).clock.numbers("time", hold(both[1])).tolist() == [0, 1, 2, 3, 4, 5]
    assert len(events.select(until=hold(both[1][2:3]))) == 3


def test_days_to_split_by(hold):
    events = bh.Events(DAYS + pd.Timedelta(hours=10))
    days = hold(DAYS.astype("timestamp[s][pyarrow]").astype("date32[pyarrow]"))
    assert events.split_days("09:00", "11:00", days=days).trials == DAYS.astype(str).tolist()


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
def test_a_covariate(both):
    first = both[0][0]
    first = first if isinstance(first, pd.Timedelta) else pd.Timestamp(first)
    events = bh.Events(first + pd.to_timedelta(np.random.default_rng(0).uniform(0, 5, 300), "D"))
    covariates = [
        bh.Covariate(pd.Series(COUNTS, both[0])),
        bh.Covariate(pd.Series(COUNTS, both[1])),
        bh.Covariate(COUNTS, time=both[1]),
    ]
    plain, *arrow = (bh.Model(events, baseline=c).find_map()["baseline"] for c in covariates)
    for baseline in arrow:
        np.testing.assert_array_equal(baseline, plain)


def test_a_missing_date_is_refused(both):
    with pytest.raises(ValueError, match=r"times holds 1 missing.*position 2"):
        bh.Events(both[1].mask(np.arange(6) == 2))


@pytest.mark.parametrize("kind", ["string[pyarrow]", pd.ArrowDtype(pa.string())], ids=str)
def test_dates_as_text(kind):
    text = DAYS.astype(str).astype(kind)
    assert contents(bh.Events(text)) == contents(bh.Events(DAYS))
    assert bh.Counts(pd.Series(COUNTS, text)).origin == DAYS[0]
