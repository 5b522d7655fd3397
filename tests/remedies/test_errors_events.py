"""The advice in the errors of Events and Points works."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshawkes as bh
from tests.remedies.errors import advice, every, follow

T = np.array([1, 2.1, 3, 4.3, 5.2, 6.6, 7.1, 8])
HOLED = np.where(T == 3, np.nan, T)
DATES = pd.date_range("2024-01-01 10:00", periods=8, freq="12h")
LABELS = list("abababab")
XY = np.random.default_rng(1).random((8, 2))
FRAME = pd.DataFrame({"time": T, "size": T})
PLAIN = bh.Events(T, (0, 10))
DATED = bh.Events(DATES)
TRIALS = bh.Events(T, (0, 10), trial=LABELS)
MARKED = bh.Events(T, (0, 10), mark=T)
AXIS = np.linspace(0, 1, 11)
HEIGHT = xr.DataArray(np.add.outer(AXIS, AXIS), {"y": AXIS, "x": AXIS}, ("y", "x"))

events = partial(partial, bh.Events, times=T)
points = partial(partial, bh.Points, xy=XY)


def measured(values, unit):
    return pytest.importorskip("pint").get_application_registry().Quantity(values, unit)


def trains(*ends):
    neo = pytest.importorskip("neo")
    return [neo.SpikeTrain(T, units="s", t_stop=end) for end in ends]


TIMES = [
    advice(
        r"select it with frame\[name\], or use read_events\(frame\)",
        events(times=FRAME),
        {"times": FRAME["time"]},
        lambda: bh.read_events(FRAME, verbose=False),
    ),
    advice(
        "position 2; remove or correct them",
        events(times=HOLED),
        {"times": HOLED[np.isfinite(HOLED)]},
        {"times": np.nan_to_num(HOLED, nan=3)},
    ),
    advice(
        "convert them with pandas.to_numeric",
        events(times=["1", "2"]),
        {"times": pd.to_numeric(["1", "2"])},
    ),
    advice(
        "or pandas.to_datetime",
        events(times=["Jan 5 2024", "Jan 6 2024"]),
        {"times": pd.to_datetime(["Jan 5 2024", "Jan 6 2024"])},
    ),
    advice(r"pass window=\(start, end\)", events(times=[1.0]), {"window": (0, 2)}),
    advice(
        "widen the window or remove them",
        events(window=(0, 5)),
        {"window": (0, 9)},
        {"times": T[T < 5]},
    ),
    advice(
        "narrow the gap or remove them",
        events(gaps=[(2.5, 3.5)]),
        {"gaps": [(2.5, 2.9)]},
        {"times": T[T != 3]},
    ),
    advice(
        "narrow the gaps", events(times=[], window=(0, 9), gaps=[(0, 9)]), events(gaps=[(1, 2)])
    ),
    advice(
        "the times are numbers; pass numbers",
        events(window=("2024-01-01", "2024-02-01")),
        {"window": (0, 10)},
    ),
    advice(
        "pass times of day, such as '10:00'",
        partial(DATED.split_days("09:00", "23:00").select, until="2024-01-02"),
        {"until": "12:00"},
    ),
    advice(
        "give both a time zone, or neither",
        events(times=DATES, window=DATES[[0, -1]].tz_localize("UTC")),
        {"times": DATES.tz_localize("UTC")},
        {"window": DATES[[0, -1]]},
    ),
    advice(
        "the times are dates; pass dates",
        lambda: DATED.select(until=measured(1, "day")),
        lambda: DATED.select(until=DATES[3]),
    ),
    advice(
        "give all a unit",
        lambda: bh.Events([measured(1, "s"), 2.0]),
        lambda: bh.Events([measured(1, "s"), measured(2, "s")]),
    ),
    advice(
        "add one, or pass a number",
        partial(DATED.to_counts, bin_size="1"),
        {"bin_size": "1D"},
        {"bin_size": 1},
    ),
    advice("give those in days", partial(DATED.to_counts, bin_size="1 month"), {"bin_size": "2D"}),
    advice(
        "pass a number, or give the data a time_unit",
        partial(PLAIN.to_counts, bin_size="1D"),
        {"bin_size": 1},
        lambda: bh.Events(T, time_unit="day").to_counts("1D"),
    ),
    advice("observed period; lower it", partial(PLAIN.to_counts, bin_size=20), {"bin_size": 5}),
    advice(
        "use wider bins, or Events with a resolution",
        partial(PLAIN.to_counts, bin_size=1e-9),
        {"bin_size": 1},
        events(resolution=1e-9),
    ),
    advice(
        "correct that value, or rescale the times to a larger unit",
        events(times=T * 1e200),
        {"times": T},
    ),
    advice("rescale the times to a smaller unit", events(times=T * 1e-200), {"times": T}),
    advice(
        "correct that value, or give the times as numbers",
        events(times=DATES, time_unit="day", window=(0, 1e9)),
        {"window": (0, 10)},
        {"times": T},
    ),
    advice("subtract the start from the times", events(times=1e16 + T), {"times": T}),
    advice("for exact times, pass resolution=0", events(resolution=1e-20), {"resolution": 0}),
]

LABELLED = [
    advice(
        "say what they are with trial=True or channel=True, or give either a label",
        events(times=[T, T[:4]]),
        {"trial": True},
        {"channel": True},
        {"trial": ["a", "b"]},
        {"channel": ["a", "b"]},
    ),
    advice("needs trial=, and an entry", events(window={"a": (0, 9)}), {"trial": ["a"] * 8}),
    advice(
        "window has no entry for trial 'b'; add one",
        events(window={"a": (0, 9)}, trial=LABELS),
        {"window": {"a": (0, 9), "b": (0, 10)}},
    ),
    advice(
        r"subtract each trial's start, or use Events\(times\).split_days\(\)",
        events(times=DATES, trial=DATES.day),
        {"times": DATES - DATES.normalize()},
        lambda: bh.Events(DATES).split_days(),
    ),
    advice(
        "cut them to one with time_slice, or pass a window",
        lambda **given: bh.Events(trains(9, 10), channel=True, **given),
        lambda: bh.Events([x.time_slice(None, 9 * x.units) for x in trains(9, 10)], channel=True),
        {"window": (0, 9)},
    ),
    advice(
        "check the time zone",
        partial(bh.Events(DATES.tz_localize("UTC")).split_days, "04:00", "06:00"),
        partial(
            bh.Events(DATES.tz_localize("UTC").tz_convert("America/New_York")).split_days,
            "04:00",
            "06:00",
        ),
    ),
    advice("for labels, use channel=", events(mark=LABELS), events(channel=LABELS)),
    advice(
        "fill them in, perhaps with the smallest mark, or remove those events",
        events(mark=HOLED),
        {"mark": np.nan_to_num(HOLED, nan=1)},
        {"times": T[T != 3], "mark": T[T != 3]},
    ),
    advice(
        "give them with mark= to Events or read_events",
        partial(PLAIN.select, min_mark=3),
        partial(MARKED.select, min_mark=3),
        lambda: bh.read_events(FRAME, mark="size", verbose=False).select(min_mark=3),
    ),
    advice(
        "for a period, pass both since= and until=",
        partial(PLAIN.select, since=(2, 5)),
        {"since": 2, "until": 5},
    ),
    advice("no trials; leave it out", partial(PLAIN.select, trials=["a"]), PLAIN.select),
    advice(
        r"pass numpy.array\(data.trials\)\[mask\]",
        partial(TRIALS.select, trials=[True, False]),
        {"trials": np.array(TRIALS.trials)[[True, False]]},
    ),
    advice(
        "pick from data.trials", partial(TRIALS.select, trials=["c"]), {"trials": TRIALS.trials[:1]}
    ),
]

PLACES = [
    advice(
        "pass degrees=False; otherwise give the longitude first",
        events(location=XY + np.array([35, 140]), degrees=True),
        {"degrees": False},
        {"location": XY + np.array([140, 35])},
    ),
    advice(
        "Keep a smaller region, or project the places yourself",
        events(location=XY * 85, degrees=True),
        {"location": XY},
        {"location": pd.DataFrame(XY * 85 * 111, columns=["x", "y"]), "degrees": None},
    ),
    advice(
        "select the two columns",
        events(location=np.column_stack([XY, LABELS])),
        {"location": XY},
    ),
    advice(
        "select them, or stack them with numpy.column_stack",
        events(location=list(XY.T)),
        {"location": np.column_stack(list(XY.T))},
    ),
    advice(
        r"place\(s\), the first at position 2; remove or correct them",
        points(xy=XY * HOLED[:, None]),
        {"xy": XY[T != 3]},
    ),
    advice("rescale the places to a smaller unit", points(xy=XY * 1e-200), {"xy": XY}),
    advice(
        "widen it, or pass crop=True",
        points(window=[(0, 0.6), (0, 1)]),
        {"window": [(0, 1), (0, 1)]},
        {"crop": True},
    ),
    advice(
        "choose the two in xy",
        points(xy=pd.DataFrame(np.column_stack([XY, T]), columns=list("abc"))),
        {"xy": pd.DataFrame(XY, columns=list("ab"))},
    ),
    advice("no area.*pass window=", points(xy=XY * [1, 0]), {"window": [(0, 1), (-1, 1)]}),
    advice(
        r"pass a condition such as elevation.notnull\(\)",
        points(window=HEIGHT),
        {"window": HEIGHT.notnull()},
    ),
    advice(
        r"Build it as xarray.DataArray\(values, \{'y': y, 'x': x\}\)",
        points(window=xr.DataArray(HEIGHT.to_numpy() > -1)),
        lambda: bh.Points(XY, xr.DataArray(HEIGHT.to_numpy() > -1, {"y": AXIS, "x": AXIS})),
    ),
    advice(
        "list its vertices in their order along the outline",
        points(window=[(0, 0), (1, 1), (1, 0), (0, 1)]),
        {"window": [(0, 0), (1, 0), (1, 1), (0, 1)]},
    ),
]


@every(TIMES + LABELLED + PLACES)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)


def test_advice_that_is_missing_or_fails_or_gives_nothing_is_caught():
    refused = events(times=[1.0])
    with pytest.raises(AssertionError, match="did not match"):
        follow("other words", refused, [PLAIN.select])
    with pytest.raises(ValueError, match="spans no window"):
        follow("pass window", refused, [refused])
    with pytest.raises(AssertionError, match="empty result"):
        follow("pass window", refused, [events(times=[], window=(0, 1))])
