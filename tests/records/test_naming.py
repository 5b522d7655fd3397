"""One rule names a trial, in whatever type its label is held or given."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._records.data import record_of
from bayeshawkes._records.joining import known_trials

DAYS = pd.date_range("2031-03-03", periods=3)
FORMS = {
    "text": list(DAYS.strftime("%Y-%m-%d")),
    "date": list(DAYS.date),
    "timestamp": list(DAYS),
    "zone": list(DAYS.tz_localize("Asia/Tokyo")),
    "numpy": list(DAYS.to_numpy()),
    "numpy day": list(DAYS.to_numpy().astype("M8[D]")),
}


def events_of(labels):
    return bh.Events([1, 2, 3], (0, 4), trial=labels)


@pytest.mark.parametrize("held", FORMS)
@pytest.mark.parametrize("given", FORMS)
def test_a_day_is_named_by_any_form_of_its_date(held, given):
    events, labels = events_of(FORMS[held]), FORMS[given]
    assert record_of(events).trial_code(labels[1]) == 1
    assert events.select(trials=labels[1]).times.tolist() == [2]
    assert events.select(trials=labels[::-2]).times.tolist() == [3, 1]
    assert known_trials(record_of(events), record_of(events_of(labels))).tolist() == [0, 1, 2]


def test_an_equal_label_comes_before_one_that_is_written_the_same():
    counts = record_of(bh.Counts(np.ones((3, 2)), trial=["1", 1, 2]))
    assert [counts.trial_code(label) for label in ("1", 1, "2")] == [0, 1, 2]


def test_labels_that_are_timestamps_are_found_by_any_spelling():
    assert record_of(events_of(DAYS)).trial_code("4 March 2031") == 1


@pytest.mark.parametrize("held", FORMS)
@pytest.mark.parametrize("label", ["2031-03-09", "2031-03-04 10:00", "2031-99-99", "soon", 0])
def test_an_unknown_label_is_shown_beside_the_known_ones(held, label):
    with pytest.raises(ValueError, match=f"trial names {label!r}, which is no trial; pick from"):
        record_of(events_of(FORMS[held])).trial_code(label)


@pytest.mark.parametrize("labels", [FORMS["text"], DAYS, DAYS.to_numpy()])
def test_several_labels_are_no_trial(labels):
    with pytest.raises(TypeError, match="must be one label"):
        record_of(events_of(DAYS)).trial_code(labels)
