"""Numbers that would overflow in a fit are refused when the record is made."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshawkes as bh

RNG = np.random.default_rng(0)
TIMES = np.sort(RNG.random(100))
XY = RNG.random((100, 2))
DATES = pd.date_range("2031-01-01", periods=3)
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def mask(size):
    return xr.DataArray(np.ones((2, 2), bool), {"y": [0, size], "x": [0, size]})


REFUSED = {
    r"times reaches 1e\+300.*larger unit": lambda: bh.Events([0, 1e300]),
    r"times reaches -1e\+300": lambda: bh.Events([[-1e300], [1]], channel=True),
    r"times reaches 1.1e\+150, past the limit of ±1e\+150": lambda: bh.Events([0, 1.1e150]),
    r"window reaches 1e\+300": lambda: bh.Events(TIMES, (0, 1e300)),
    r"window reaches 1.7e\+308": lambda: bh.Events(TIMES, (-1.7e308, 1.7e308)),
    r"window reaches 2e\+300": lambda: bh.Events([1], {0: (0, 2), 1: (0, 2e300)}, trial=[0]),
    r"window reaches 1e\+20 days.*250,000 years": lambda: bh.Events(DATES, (0, 1e20)),
    r"times spans is only 1e-300 long.*smaller unit": lambda: bh.Events([0, 1e-300]),
    r"window is only 1e-149 long.*100 events": lambda: bh.Events(TIMES / 1e149, (0, 1e-149)),
    r"256 long at 1e\+18.*subtract": lambda: bh.Events(1e18 + 300 * TIMES),
    r"resolution=1e-20 .*resolution=0": lambda: bh.Events(TIMES, resolution=1e-20),
    r"resolution reaches 1e\+300": lambda: bh.Events(TIMES, resolution=1e300),
    r"mark reaches 1e\+300.*logarithms": lambda: bh.Events([0, 1], mark=[1, 1e300]),
    r"location reaches -1e\+300": lambda: bh.Events([0, 1], location=[(0, 0), (1, -1e300)]),
    r"location spans only .*e-301 along x": lambda: bh.Events(TIMES, location=XY / 1e300),
    r"bin_size is only 1e-300": lambda: bh.Events(TIMES).to_counts(1e-300),
    r"makes 1e\+100 bins": lambda: bh.Events(TIMES, (0, 1)).to_counts(1e-100),
    r"bin_size reaches 1e\+300": lambda: bh.Counts([1, 2], 1e300),
    r"bin_size reaches 2e\+300": lambda: bh.Counts([1, 2], [1, 2e300]),
    r"bin_size reaches 3e\+300": lambda: bh.Counts(pd.Series([1, 2], [0, 3e300])),
    r"bin_size is only 2e-300": lambda: bh.Counts([1, 2], 2e-300),
    r"bin_size is only 3e-300": lambda: bh.Counts([1, 2], [1, 3e-300]),
    r"bin_size reaches 1e\+20 days": lambda: bh.Counts([1], 1e20, start=DATES[0], time_unit="d"),
    r"last bin reaches 2e\+150": lambda: bh.Counts([1, 2], 1e150),
    r"start reaches 1e\+300": lambda: bh.Counts([1, 2], start=1e300),
    r"start=1e\+50 is so large.*nearer": lambda: bh.Counts([1, 2], start=1e50),
    r"counts reaches 1e\+18.*9e\+15 in a bin": lambda: bh.Counts([1, np.nan, 10**18]),
    r"counts reaches 1e\+308": lambda: bh.Counts([[1, 1e308], [1, 1e308]], channel=[0, 1]),
    r"counts adds up to 1e\+19.*fewer bins": lambda: bh.Counts(np.full(10_000, 1e15)),
    r"xy reaches 1e\+300": lambda: bh.Points(SQUARE * 1e300),
    r"xy spans only 1e-300 along y": lambda: bh.Points(SQUARE * [1, 1e-300]),
    r"window reaches 3e\+300": lambda: bh.Points(XY, [(0, 1), (0, 3e300)]),
    r"window reaches 4e\+300": lambda: bh.Points(XY, SQUARE * 4e300),
    r"window reaches 1.5e\+300": lambda: bh.Points(XY, mask(1e300)),
    r"window spans only 1e-300": lambda: bh.Points(XY / 1e300, SQUARE * 1e-300),
    r"window spans only 2e-300": lambda: bh.Points(XY / 1e300, mask(1e-300)),
    r"limit of 1e-149 for 100 points": lambda: bh.Points(XY / 2e149, [(0, 5e-150)] * 2),
    r"times reaches 5e\+300": lambda: bh.read_events({"time": [0.5, 5e300]}, verbose=False),
    r"counts reaches 2e\+18": lambda: bh.read_counts({"count": [1, 2 * 10**18]}, verbose=False),
}


@pytest.mark.parametrize("message", REFUSED)
def test_the_error_names_the_argument_and_the_value(message):
    with pytest.raises(ValueError, match=message):
        REFUSED[message]()


def test_large_values_of_real_records_are_kept():
    nanoseconds = 1.9e18 + TIMES * 1e18
    assert bh.Events(nanoseconds, resolution=1).times.tolist() == nanoseconds.tolist()
    assert bh.Events([0, 1], mark=[1e16, 1e30]).mark.tolist() == [1e16, 1e30]
    assert bh.Counts(np.full(1000, 1e12), 1e9, start=1.9e18).counts.sum() == 1e15
    assert bh.Events([-4.5e9, 0], time_unit="year").window == (-4.5e9, 0)


def test_values_that_no_fit_sees_have_no_limit():
    assert len(bh.Events(TIMES, (0, 2), gaps=[(1, 1e300)])) == 100
    assert len(bh.Points([*XY, (1e300, 1e300)], [(0, 1), (0, 1)], crop=True)) == 100


@pytest.fixture(scope="module")
def times():
    """Some 600 times from 0 to 1."""
    return bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 300), seed=1).times / 300


def branching(model):
    return np.mean(np.asarray(model.find_map()["branching"]))


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
@pytest.mark.parametrize("binned", [False, True])
@pytest.mark.parametrize("span", [1e150, 1e-147])
def test_a_fit_at_the_limits_of_time_is_that_in_any_unit(times, span, binned):
    usual, extreme = (bh.Events(times * size, (0, size)) for size in (1, span))
    if binned:
        counts = usual.to_counts(1 / 512).counts
        usual, extreme = bh.Counts(counts), bh.Counts(counts, span / 512)
    assert branching(bh.Model(extreme)) == pytest.approx(branching(bh.Model(usual)), abs=1e-3)
