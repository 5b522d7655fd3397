"""Marks that stand for "unknown" are warned of, and real ones are not."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from places import Etas

import bayeshawkes as bh
from bayeshawkes._findings import Option, collected_findings
from bayeshawkes._records.placeholders import placeholders

FLAT = dict.fromkeys(("baseline", "branching"), bh.Constant())


def magnitudes(size=500, lowest=2.5, decimals=1, seed=0):
    return (lowest + np.random.default_rng(seed).exponential(0.43, size)).round(decimals)


def heard(build, *arguments, **options):
    with collected_findings() as findings:
        built = build(*arguments, **options)
    return built, [finding for finding in findings if finding.code == "placeholder-marks"]


@pytest.mark.parametrize("decimals", [0, 1, 2, 12])
@pytest.mark.parametrize("count", [1, 2, 150, 2000])
@pytest.mark.parametrize("code", [0, -1, -9, -9.9, -99, -999, 9.9, 9.99, 99, 99.9, 999])
def test_codes_are_found_however_many(code, count, decimals):
    marks = np.append(magnitudes(lowest=3, decimals=decimals), [code] * count)
    assert placeholders(marks) == [code]
    assert placeholders(marks.astype(np.float32).astype(float)) == [pytest.approx(code)]


def test_other_piles_and_several_codes_are_found():
    for added in [-5] * 10, [10] * 10, [-9, -1, 99, 999]:
        assert placeholders(np.append(magnitudes(), added)) == sorted(set(added))
    assert placeholders(np.append(magnitudes(lowest=-1), [0] * 150)) == [0]


@given(
    st.integers(30, 3000),
    st.sampled_from([-2, -1, 0, 1, 2.5, 5]),
    st.sampled_from([0, 1, 2, 12]),
    st.integers(0, 2),
    st.floats(2, 4.5),
)
def test_main_shocks_and_rounding_are_no_placeholders(size, lowest, decimals, n_shocks, above):
    shocks = [round(lowest + above, decimals)] * n_shocks
    assert placeholders(np.append(magnitudes(size, lowest, decimals, size), shocks)) == []


@pytest.mark.parametrize("log", [np.log, np.log10, np.log1p, lambda x: np.log(x / 100)])
def test_the_logarithms_of_lots_are_no_placeholders(log):
    rng = np.random.default_rng(0)
    lots = 100 * rng.geometric(0.5, 2000)
    assert placeholders(log(np.append(lots, rng.integers(1, 500, 600)))) == []
    assert placeholders(np.append(log(lots), [-999])) == [-999]
    if log(1) >= 0:
        assert placeholders(log(np.append(lots, [1] * 100))) == []


def test_classes_and_counts_are_no_placeholders():
    counts = np.append(np.zeros(900), np.arange(100) // 5)
    for marks in [0.0, 1] * 50, [-1.0, 0, 1] * 50, [0.0] * 9, counts:
        assert placeholders(np.array(marks)) == []


@pytest.mark.parametrize(
    ("file", "column", "expected"),
    [
        ("earthquakes-usgs.csv", "mag", []),
        ("earthquakes-aquila.csv", "M", []),
        ("earthquakes-campi-flegrei.csv", "Magnitude", []),
        ("earthquake-benchmark/SanJac_10.csv.gz", "magnitude", []),
        ("trades-2-days.csv", "SIZE", []),
        ("trades-3-symbols.csv", "SIZE", []),
        ("trades-10-days-tied.csv", "volume", []),
        # It has 355 events at 0.0, and the next is at 0.7.
        ("aftershocks-miyagi.csv", "magnitude", [0]),
    ],
)
def test_real_marks(shared, file, column, expected):
    table = pd.read_csv(shared / "data" / file, sep="|" if "flegrei" in file else ",")
    marks = pd.to_numeric(table[column], errors="coerce").dropna().to_numpy(float)
    assert placeholders(np.log(marks) if "trades" in file else marks) == expected


@pytest.mark.parametrize(("code", "count"), [(0, 200), (9.9, 2), (999, 2)])
@pytest.mark.remedy("placeholder-marks")
def test_the_remedy_gives_back_the_productivity(code, count):
    true = Etas().simulate(400, 1)
    marks = (true.mark + 2.5).round(1)
    marks[np.random.default_rng(0).choice(len(marks), count, replace=False)] = code
    events = bh.Events(true.times, true.window, mark=marks)
    model, (finding,) = heard(bh.Model.auto, events)
    assert f"{count} event(s) have the mark {code}" in finding.message
    (call,) = (str(piece) for piece in finding.remedy.pieces if isinstance(piece, Option))
    mended, findings = heard(bh.Model.auto, eval(call, {"events": events}))
    assert (findings, len(mended.data)) == ([], len(events) - count)
    with collected_findings():
        before, after = model.find_map(), mended.find_map()
    assert finding in model.findings(before)
    assert before["productivity"] < 0.7 * after["productivity"]
    assert after["productivity"] == pytest.approx(Etas().productivity, abs=0.25)


def test_whatever_reads_the_marks_warns_once():
    true = Etas().simulate(100, 1)
    marks = np.append(true.mark[1:].round(1), -9)
    plain, located = (bh.Events(true.times, mark=marks, location=x) for x in (None, true.location))
    assert not heard(bh.Model, plain, **FLAT)[1]
    assert len(heard(bh.Model, located, **FLAT)[1]) == 1
    assert len(heard(bh.Model.auto, located)[1]) == 1
    with pm.Model():
        given = {"baseline": pm.HalfNormal("baseline"), "branching": 0.5, "productivity": 1.0}
        assert len(heard(bh.HawkesExact, "x", plain, kernel=bh.Exponential(1), **given)[1]) == 1


def test_marks_are_left_out_by_value():
    events = bh.Events([1, 2, 3], mark=np.float32([9.9, 3, 0]), channel=["a", "b", "b"])
    assert events.select(without_mark=9.9).channel.tolist() == ["b", "b"]
    assert events.select(without_mark=[0, 9.9]).times.tolist() == [2]
    with pytest.raises(TypeError, match="without_mark must be a number"):
        events.select(without_mark="9.9")
    with pytest.raises(ValueError, match="no marks"):
        bh.Events([1, 2]).select(without_mark=0)
