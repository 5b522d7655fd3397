"""Tables whose series are read as trials."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._records.data import record_of

DAYS = pd.date_range("2031-01-06", periods=12, name="date")
WIDE = pd.DataFrame(np.random.default_rng(0).poisson(9, (12, 3)), DAYS, ["east", "north", "west"])
LONG = WIDE.reset_index().melt("date", var_name="region", value_name="cases")
ACROSS = WIDE.set_axis(DAYS.astype(str)).T.rename_axis("region").reset_index()


def read(table, **options):
    return bh.read_counts(table, verbose=False, **options)


@pytest.mark.parametrize(
    ("table", "trial"),
    [(LONG, "region"), (LONG, True), (WIDE, True), (ACROSS, "region"), (ACROSS, True)],
)
def test_every_layout_gives_the_same_trials(table, trial):
    counts = read(table, trial=trial)
    assert (counts.trials, counts.channels, counts.origin) == (list(WIDE), None, DAYS[0])
    np.testing.assert_array_equal(counts.counts, WIDE.T)


def test_a_region_that_starts_late_or_ends_early_has_missing_bins():
    with pytest.warns(bh.HawkesWarning, match="lack 3 row"):
        counts = read(LONG.iloc[2:-1], trial="region")
    assert np.argwhere(np.isnan(counts.counts)).tolist() == [[0, 0], [0, 1], [2, 11]]


def test_one_region_keeps_its_label_unless_it_is_selected():
    assert read(LONG[LONG["region"] == "west"], trial="region").trials == ["west"]
    assert read(LONG, trial="region", select="west").counts.tolist() == WIDE["west"].tolist()


def test_each_region_has_its_imported_cases():
    counts = read(LONG.assign(travel=LONG["cases"] // 4), trial="region", imported="travel")
    np.testing.assert_array_equal(counts.counts, WIDE.T)
    np.testing.assert_array_equal(record_of(counts).imported, WIDE.T // 4)


def test_days_as_trials_are_not_taken_for_the_time():
    table = pd.DataFrame({"day": DAYS[:3].repeat(12), "hour": np.tile(range(12), 3)})
    counts = read(table.assign(cases=LONG["cases"]), trial="day")
    np.testing.assert_array_equal(counts.counts, WIDE.T)


@pytest.mark.parametrize(
    "times", [[5.5, 60.5, 3.5, 70.5], ["00:10:01", "19:30:00", "23:50:01", "00:05:02"]]
)
def test_the_trials_of_events_are_not_taken_for_the_time(times):
    table = pd.DataFrame({"time": times, "day": ["2031-01-06"] * 3 + ["2031-01-07"]})
    assert bh.read_events(table, trial="day", verbose=False).trials == ["2031-01-06", "2031-01-07"]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (LONG, {"trial": "area"}, "trial= must name one of"),
        (LONG, {"trial": "region", "channel": False}, "either trials or channels"),
        (LONG.drop(columns="date"), {"trial": "region"}, "its time within the trial"),
        (pd.concat([LONG, LONG[:1]]), {"trial": "region", "time": "date"}, "each trial and bin"),
        (LONG.replace({"region": {"west": ""}}), {"trial": "region"}, "gives no trial"),
        (WIDE, {"trial": True, "imported": "west"}, "one row for each trial and time"),
    ],
)
def test_bad_trials_are_refused_with_a_remedy(table, options, words):
    with pytest.raises(ValueError, match=words):
        read(table, **options)
