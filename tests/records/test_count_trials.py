"""Counts with a labelled series for each trial."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._records.data import record_of

NAN = np.nan
DAYS = pd.date_range("2031-03-03", periods=4)
FRAME = pd.DataFrame({"late": [NAN, 1, 2, 3], "early": [4, 5, NAN, NAN], "all": [6, 7, 8, 9]}, DAYS)
SERIES = {name: column.dropna() for name, column in FRAME.items()}


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        (FRAME, {"trial": True}),
        (FRAME.astype("Int64")[::-1], {"trial": True, "channel": False}),
        (SERIES, {"trial": True}),
        ({name: own.to_period() for name, own in SERIES.items()}, {"trial": True}),
        (list(SERIES.values()), {"trial": list(FRAME)}),
        (FRAME.to_numpy().T, {"trial": list(FRAME), "bin_size": "1D", "start": "2031-03-03"}),
    ],
)
def test_every_form_keeps_labels_dates_and_missing_bins(counts, options):
    counts = bh.Counts(counts, **options)
    assert (counts.trials, counts.channels, counts.origin) == (list(FRAME), None, DAYS[0])
    np.testing.assert_array_equal(counts.counts, FRAME.T)


def test_imported_cases_are_matched_by_trial_and_by_date():
    imported = {"all": pd.Series([2], DAYS[2:3]), "late": pd.Series([1], DAYS[1:2])}
    counts = bh.Counts(FRAME, trial=True, imported=imported)
    assert record_of(counts).imported.tolist() == [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 2, 0]]


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        (FRAME, {"channel": False}, "trials with trial=True"),
        (SERIES, {}, "pass trial=True"),
        (FRAME, {"trial": True, "channel": list("abc")}, "either trials or channels"),
        (FRAME, {"trial": ["a", "a", "b"]}, "distinct label for each of the 3"),
        (FRAME, {"trial": "late"}, "read_counts"),
        (FRAME.reset_index(), {"trial": True}, "move dates to the index"),
        (FRAME["all"], {"trial": True}, "a series for each trial"),
        ([1, 2], {"trial": True}, "a series for each trial"),
        ({}, {"trial": True}, "holds no trial"),
        (SERIES | {"plain": [1, 2]}, {"trial": True}, "different kinds"),
        (SERIES | {"twice": pd.Series(1, DAYS[[0, 0]])}, {"trial": True}, "repeats a bin"),
        (FRAME, {"trial": True, "imported": {"other": FRAME["all"]}}, "hold trials of counts"),
    ],
)
def test_bad_trials_are_refused_with_a_remedy(counts, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        bh.Counts(counts, **options)
