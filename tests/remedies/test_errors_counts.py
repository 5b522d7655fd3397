"""The advice in the errors of Counts works."""

from functools import partial

import numpy as np
import pandas as pd

import bayeshawkes as bh
from tests.remedies.errors import advice, every, follow

N = np.array([3, 1, 4, 1, 5, 9, 2, 6])
DAYS = pd.date_range("2024-01-01", periods=8)
DAILY = pd.Series(N, DAYS)
TWICE = pd.Series(N, DAYS[[0, 1, 1, 2, 3, 4, 5, 6]])
NAMED = pd.Series(N, list("abcdefgh"))
JUMBLED = pd.Series(N, [0, 1, 2, 4, 3, 5, 6, 8])
STEPPED = pd.Series(N, 5 * np.arange(8))
WIDE = pd.DataFrame({"north": N, "south": N[::-1]}, DAYS)
DATES_IN_A_COLUMN = WIDE.rename_axis("date").reset_index()
LONG = DATES_IN_A_COLUMN.melt("date", var_name="region", value_name="cases")
REPORTS = pd.DataFrame({"date": DAYS, "report": DAYS + pd.to_timedelta(N % 2, "D"), "cases": N})
HALF_MISSING = bh.Counts({"a": N, "b": N * np.nan}, trial=True)

counts = partial(partial, bh.Counts, counts=N)
read = partial(bh.read_counts, verbose=False)

BINS = [
    advice(
        r"Index it by dates or numbers; or if the rows are consecutive bins, pass its to_numpy",
        counts(counts=NAMED),
        {"counts": NAMED.set_axis(DAYS)},
        {"counts": NAMED.set_axis(range(8))},
        {"counts": NAMED.to_numpy()},
    ),
    advice(
        "Sort it, and reindex with NaN for missing bins; or .* pass its to_numpy",
        counts(counts=JUMBLED),
        {"counts": JUMBLED.sort_index().reindex(range(9))},
        {"counts": JUMBLED.to_numpy()},
    ),
    advice(
        "If they are times, pass bin_size=5; or .* pass its to_numpy",
        counts(counts=STEPPED),
        {"bin_size": 5},
        {"counts": STEPPED.to_numpy()},
    ),
    advice(
        r"none repeated; add up repeats with groupby\(level=0\).sum\(\)",
        counts(counts=TWICE),
        {"counts": TWICE.groupby(level=0).sum()},
    ),
    advice("count time from nearer the first bin", counts(start=1e18), {"start": 0}),
    advice(
        "pass a duration such as '7D', or a time_unit",
        counts(bin_size=7, start="2024-01-01"),
        {"bin_size": "7D"},
        {"time_unit": "day"},
    ),
    advice("leave both out", counts(counts=DAILY, bin_size="7D"), counts(counts=DAILY)),
    advice("for times, use Events", counts(counts=DAYS), partial(bh.Events, DAYS)),
    advice(
        "Pass raw counts, not rates or corrections, and NaN for a missing bin",
        counts(counts=N - 2),
        {"counts": N},
        {"counts": np.where(N < 2, np.nan, N - 2)},
    ),
    advice(
        "correct them, and give NaN for a missing bin",
        counts(counts=[*N, 1e18]),
        {"counts": [*N, np.nan]},
    ),
    advice(
        "keep fewer bins, or correct them",
        counts(counts=np.full(2000, 8e15)),
        {"counts": np.full(20, 8e15)},
        {"counts": np.full(2000, 8)},
    ),
    advice(
        "to match them by position, pass its to_numpy",
        counts(counts=DAILY, imported=DAILY.shift(freq="30D")),
        {"imported": DAILY.to_numpy()},
    ),
    advice("add the imported cases to counts", counts(imported=N + 1), {"counts": 2 * N + 1}),
]

SERIES = [
    advice(
        r"channels without it, and trials with trial=True; to add them up, use Counts\(frame\).sel",
        counts(counts=WIDE, channel="region"),
        {"channel": None},
        {"channel": None, "trial": True},
        lambda: bh.Counts(WIDE).select(),
    ),
    advice(
        r"pass trial=True, and if they are channels, pass pandas.DataFrame\(counts\)",
        counts(counts=dict(WIDE)),
        {"trial": True},
        {"counts": pd.DataFrame(dict(WIDE))},
    ),
    advice(
        "leave out trial= or channel=, or pass an array over channels, trials and time",
        counts(counts=WIDE, trial=True, channel=["a", "b"]),
        {"trial": None},
        {"channel": None},
        {"counts": np.array([[N, N], [N, N]])},
    ),
    advice(
        r"one column, select it with frame\[name\]; for several, move dates to the index; or use "
        r"read_counts\(frame\)",
        counts(counts=DATES_IN_A_COLUMN[["date", "north"]]),
        {"counts": DATES_IN_A_COLUMN["north"]},
        {"counts": DATES_IN_A_COLUMN.set_index("date")},
        partial(read, DATES_IN_A_COLUMN[["date", "north"]]),
    ),
    advice("pass a series for each", counts(counts={}, trial=True), {"counts": {"a": N, "b": N}}),
    advice(
        "index them all by numbers, or all by dates in one time zone",
        counts(counts={"a": DAILY, "b": pd.Series(N)}, trial=True),
        {"counts": {"a": pd.Series(N), "b": pd.Series(N)}},
        {"counts": {"a": DAILY.tz_localize("UTC"), "b": DAILY.tz_localize("UTC")}},
    ),
    advice(
        r"repeats a bin; add up repeats with groupby\(level=0\).sum\(\)",
        counts(counts={"a": DAILY, "b": TWICE}, trial=True),
        {"counts": {"a": DAILY, "b": TWICE.groupby(level=0).sum()}},
    ),
    advice(
        r"a DataFrame, a mapping or a 2-D array. .* use read_counts\(frame, trial=column\)",
        counts(counts=LONG["cases"], trial=True),
        {"counts": WIDE},
        {"counts": dict(WIDE)},
        {"counts": WIDE.to_numpy().T},
        partial(read, LONG, trial="region"),
    ),
    advice(
        r"use read_counts\(frame, trial='region'\)",
        counts(counts=LONG[["cases"]], trial="region"),
        partial(read, LONG, trial="region"),
    ),
    advice(
        r"move dates to the index, or if a column names the trials, use read_counts\(frame, trial=",
        counts(counts=DATES_IN_A_COLUMN, trial=True),
        {"counts": DATES_IN_A_COLUMN.set_index("date")},
        partial(read, LONG, trial="region"),
    ),
    advice("pick others in trials=", partial(HALF_MISSING.select, trials=["b"]), {"trials": ["a"]}),
]


def reported():
    return read(REPORTS, reported="report")


REPORTED = [
    advice(
        r"read_counts\(table, reported=column\), or to cut the record short, use select\(until=\)",
        partial(bh.Counts(DAILY).as_of, DAYS[5]),
        lambda: reported().as_of(DAYS[5]),
        partial(bh.Counts(DAILY).select, until=DAYS[5]),
    ),
    advice(
        "call as_of for each",
        lambda: reported().as_of(DAYS[4:6]),
        lambda: [reported().as_of(day) for day in DAYS[4:6]],
    ),
    advice(
        "pass extend=True",
        lambda **given: reported().as_of("2024-01-20", **given),
        {"extend": True},
    ),
    advice(
        "give an earlier day",
        lambda day=1e9: reported().as_of(day, extend=True),
        {"day": 20},
    ),
]


@every(BINS + SERIES + REPORTED)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)
