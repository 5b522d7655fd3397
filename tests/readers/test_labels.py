"""Tables of counts with several columns of labels: what is added up, and what is asked."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayeshawkes as bh
from bayeshawkes._cli.main import main

DAYS = pd.date_range("2031-01-13", periods=12).strftime("%F")
A, B, C, D = VALUES = np.random.default_rng(3).poisson(30, (4, 12))


def table(layout, labels, values=VALUES):
    """Return a table with a series for each combination of the labels, and how to read it."""
    frame = pd.DataFrame(product(*labels.values()), columns=list(labels))
    frame[list(DAYS)] = values[: len(frame)]
    if layout != "across":
        frame = frame.melt(list(labels), var_name="date", value_name="value")
    if layout == "reported":
        return frame.assign(seen=frame["date"]).to_csv(index=False), {"reported": "seen"}
    return frame.to_csv(index=False), {}


@pytest.fixture(params=["stacked", "across", "reported"])
def read(request):
    def read(labels, values=VALUES, **options):
        text, needed = table(request.param, labels, values)
        return bh.read_counts(io.StringIO(text), verbose=False, **needed | options)

    return read


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("measure", ["admissions", "deaths"]),
        ("Merkmal", ["Tote", "Genesene"]),
        ("state", ["confirmed", "deaths"]),
        ("areaType", ["upper", "lower"]),
        ("place", ["County", "District"]),
        ("location", ["06", "00"]),
    ],
)
def test_labels_that_may_not_be_parts_are_asked_about(read, column, labels):
    both = {"town": ["Elm", "Oak"], column: labels}
    for options in ({"select": "Oak"}, {"trial": "town"}):
        with pytest.raises(ValueError, match=f"{column}.*{labels[1]}.*select=.*sum_over="):
            read(both, **options)
    assert_array_equal(read(both, select={"town": "Oak", column: labels[1]}).counts, D)
    assert_array_equal(read(both, trial="town", sum_over=column).counts, [A + B, C + D])


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("Geschlecht", ["männlich", "weiblich"]),
        ("sex", [1, 2]),
        ("Age group", ["young", "old"]),
        ("stratum", ["0-64", "65+"]),
        ("Province/State", ["", "Isle"]),
    ],
)
def test_places_sexes_and_ages_are_added_up(read, column, labels):
    assert_array_equal(read({"town": ["Elm", "Oak"], column: labels}, select="Oak").counts, C + D)


def test_a_total_shows_that_other_labels_are_parts(read):
    labels = {"town": ["Elm"], "strain": ["x", "y", "All"]}
    assert_array_equal(read(labels, [A, B, A + B], select="Elm").counts, A + B)
    with pytest.raises(ValueError, match="not the sum"):
        read(labels, [A, B, A + B + C], select="Elm")


def test_tiers_are_not_added_up_with_everything_else(read):
    labels = {"name": ["Elm", "Oak"], "kind": ["county", "district"]}
    with pytest.raises(ValueError, match=r"'kind' \('county', 'district'\)"):
        read(labels, channel=False)
    assert_array_equal(read(labels, select="district", channel=False).counts, B + D)


@pytest.mark.parametrize(
    "select",
    ["Oak, Lower, icu", "town=Oak, Lower,ward=icu", "WARD = icu, town=Oak, Lower"],
)
def test_labels_may_hold_commas(read, select):
    labels = {"town": ["Elm", "Oak, Lower"], "ward": ["all-day", "icu"]}
    assert_array_equal(read(labels, select=select).counts, D)


def test_one_column_is_chosen_by_and_another_kept_apart(read):
    labels = {"town": ["Elm", "Oak"], "measure": ["beds", "calls"]}
    for trial in ("town", True):
        counts = read(labels, select="calls", trial=trial)
        assert counts.trials == ["Elm", "Oak"]
        assert_array_equal(counts.counts, [B, D])


@pytest.mark.parametrize(
    ("flags", "total"),
    [
        (["--select", "town=Oak,measure=calls"], D.sum()),
        (["--select", "Oak", "--sum-over", "measure"], (C + D).sum()),
        (["--sum-over", "town,measure"], VALUES.sum()),
    ],
)
def test_the_answers_can_be_given_on_the_command_line(written, capsys, flags, total):
    text, _ = table("stacked", {"town": ["Elm", "Oak"], "measure": ["beds", "calls"]})
    assert main(["inspect", str(written(text)), "--kind", "counts", *flags]) == 0
    assert f"Counts({total:,} events in" in capsys.readouterr().out


def test_a_column_with_blanks_does_not_name_the_series():
    rows = pd.DataFrame({"code": ["E", ""], "town": ["Elm", "Other"], "lat": [1.5, 2.5]})
    frame = rows.merge(pd.DataFrame({"date": DAYS}), "cross").assign(cases=[*A, *B])
    assert bh.read_counts(frame, verbose=False).channels == ["Elm", "Other"]


@pytest.mark.parametrize("new", [B, np.sort(B)], ids=["noisy", "rising"])
@pytest.mark.parametrize("layout", ["columns", "stacked", "across"])
def test_new_events_beside_running_totals_are_not_differenced(layout, new):
    names, values = ["óbitos acumulados", "óbitos hoje"], [new.cumsum(), new]
    if layout == "columns":
        source = pd.DataFrame({"date": DAYS} | dict(zip(names, values, strict=True)))
    else:
        source = io.StringIO(table(layout, {"measure": names}, values)[0])
    counts = bh.read_counts(source, cumulative=True, verbose=False)
    assert_array_equal(counts.counts[:, 1:], [new[1:], new[1:]])


def test_sparse_totals_are_not_taken_for_the_steps_of_others():
    frame = pd.DataFrame({"date": DAYS[:4], "elm": [0, 0, 1, 1], "oak": [0, 0, 1, 2]})
    assert_array_equal(bh.read_counts(frame, cumulative=True).counts, [[0, 0, 1, 0], [0, 0, 1, 1]])


def test_new_events_with_no_total_of_their_own():
    new = np.resize([9, 2, 7, 0], 12)
    frame = pd.DataFrame({"date": DAYS, "guariti": A.cumsum(), "morti": new})
    assert_array_equal(bh.read_counts(frame, cumulative=True).select("morti").counts, new)


@pytest.mark.parametrize(
    "text",
    [
        "epiweek,n|203202,3|203203,4",
        "Epi Week,n|2032-02,3|2032-03,4",
        "year,epi_week,n|2032,2,3|2032,3,4",
        "epi_year,week,n|2032,2,3|2032,3,4",
    ],
)
def test_epidemiological_weeks_are_asked_about(written, text):
    with pytest.raises(ValueError, match="weeks='us' or weeks='iso'"):
        bh.read_counts(written(text))
    assert bh.read_counts(written(text), weeks="us").origin == pd.Timestamp("2032-01-11")
    assert bh.read_counts(written(text), weeks="iso").origin == pd.Timestamp("2032-01-05")


def test_weeks_in_spanish_are_no_months(written):
    path = written("semana_epidemiologica,n|203202,3|203203,4")
    assert bh.read_counts(path, time=1, weeks="us").bin_size == 7
    with pytest.raises(ValueError, match="weeks='us'"):
        bh.read_counts(path, time=1)
