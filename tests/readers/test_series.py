"""Tables that hold several series, places, running totals or unequal bins. A bar ends a line."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._cli.main import main
from bayeshawkes._records.data import record_of

DAYS = pd.date_range("2031-01-13", periods=24)
NEW = np.array([4, 9, 2, 7, 7, 1, 8, 3] * 3)
NAN = np.nan


def table(heading, *columns):
    return "|".join([heading, *(",".join(map(str, row)) for row in zip(*columns, strict=False))])


def same(counts, expected):
    np.testing.assert_array_equal(counts.counts, expected)


def test_places(written, capsys):
    path = written("time,lat,lon,mag|2.5,40,10,3|1,41,10,4|4,,,2")
    with pytest.raises(ValueError, match=r"Line 4.*no place.*blank='skip'"):
        bh.read_events(path, location=["lon", "lat"])
    events = bh.read_events(path, location=["lat", "lon"], mark="mag", blank="skip")
    assert events.mark.tolist() == [4, 3]
    np.testing.assert_allclose(events.location[0] - events.location[1], [0, 111.2], atol=0.1)
    flat = bh.read_events(path, location=[3, 2], degrees=False, blank="skip")
    assert flat.location.tolist() == [[10, 41], [10, 40]]
    assert main(["inspect", str(path), "--location", "lon,lat", "--blank", "skip"]) == 0
    assert main(["inspect", str(path), "--location", "lon", "lat", "--blank", "skip"]) == 0
    assert capsys.readouterr().out.count("with places") == 2
    with pytest.raises(ValueError, match="two columns"):
        bh.read_events(path, location="lon")


@pytest.mark.parametrize("last", ["5,,F", "5,unknown,F"])
def test_undated_rows_are_set_aside_on_request(written, capsys, last):
    path = written(f"id,onset,sex|1,2031-02-03,M|2,NA,F|3,2031-02-07,F|4,2031-02-08,M|{last}")
    with pytest.raises(ValueError, match=r"Line 3.*no time.*blank='skip'"):
        bh.read_events(path)
    assert bh.read_events(path, blank="skip").times.tolist() == [0, 4, 5]
    assert "2 line(s) with no time: 3, 6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("heading", "labels"), [("ticker", "ABC"), ("who", "ABC"), ("site_id", "123")]
)
def test_series_are_pointed_out_and_the_advice_works(written, capsys, heading, labels):
    path = written(table(f"time,{heading}", np.arange(30) ** 1.5 + 0.5, labels * 10))
    assert bh.read_events(path).channels is None
    assert f"{heading!r} holds 3 series" in capsys.readouterr().err
    assert len(bh.read_events(path, channel=heading).channels) == 3
    assert bh.read_events(path, select=labels[1]).times[0] == 1.5
    assert "pooled" not in capsys.readouterr().err


def test_restarts_are_pointed_out(written, capsys):
    path = written(table("k,time", np.repeat([7, 8, 9], 4), [0, 1.5, 4, 9] * 3))
    bh.read_events(path)
    assert "time restarts with 'k'" in capsys.readouterr().err
    assert bh.read_events(path, trial="k").trials == [7, 8, 9]


@pytest.mark.parametrize(
    "text",
    [
        table("date,north,south", DAYS.date, NEW, NEW[::-1]),
        table(
            "date,area,cases", [*DAYS.date] * 2, ["north"] * 24 + ["south"] * 24, [*NEW, *NEW[::-1]]
        ),
        table(
            "area,lat," + ",".join(DAYS.strftime("%m/%d/%Y")),
            ["north", "south"],
            [1.5, 2],
            *zip(NEW, NEW[::-1], strict=True),
        ),
        table(
            "," + ",".join(DAYS.strftime("X%Y.%m.%d")),
            ["north", "south"],
            *zip(NEW, NEW[::-1], strict=True),
        ),
    ],
    ids=["columns", "rows", "across", "across-from-R"],
)
def test_channels_of_counts_in_any_layout(written, text):
    counts = bh.read_counts(path := written(text))
    assert (counts.channels, counts.origin) == (["north", "south"], DAYS[0])
    same(counts, [NEW, NEW[::-1]])
    same(bh.read_counts(path, select="south"), NEW[::-1])
    same(bh.read_counts(path, channel=False), NEW + NEW[::-1])
    with pytest.raises(ValueError, match=r"select=.*north"):
        bh.read_counts(path, select="west")


def test_provinces_add_up_to_their_country(written):
    path = written("province,country,1/13/20,1/14/20,1/15/20|,A,1,2,0|x,B,3,0,1|y,B,4,1,1")
    assert bh.read_counts(path).channels == ["A", "x, B", "y, B"]
    same(bh.read_counts(path, channel="country"), [[1, 2, 0], [7, 1, 2]])
    same(bh.read_counts(path, select="B"), [7, 1, 2])


def test_a_series_that_lacks_a_row(written):
    path = written("day,area,n|1,a,3|1,b,4|2,a,5|3,a,1|3,b,0")
    with pytest.warns(bh.HawkesWarning, match="lack 1 row"):
        same(bh.read_counts(path), [[3, 5, 1], [4, NAN, 0]])


@pytest.mark.parametrize(("heading", "expected"), [("cases", [3, 5]), ("local", [4, 7])])
def test_imported_cases(written, heading, expected):
    path = written(f"date,{heading},imported|2031-01-02,5,2|2031-01-01,3,1")
    counts = bh.read_counts(path, imported="imported")
    same(counts, expected)
    assert record_of(counts).imported.tolist() == [[1, 2]]


def test_a_running_total_with_a_correction(written):
    new = np.where(np.arange(24) == 10, -3, NEW)
    path = written(table("date,cases", DAYS.date[::-1], 500 + new.cumsum()[::-1]))
    with pytest.warns(bh.HawkesWarning, match="running total.*cumulative=True"):
        bh.read_counts(path)
    with pytest.warns(bh.HawkesWarning, match="falls 1 time.*2031-01-23"):
        same(bh.read_counts(path, cumulative=True), [NAN, *np.where(new < 0, NAN, new)[1:]])
    same(bh.read_counts(path, cumulative=True, negative="zero"), [NAN, *new.clip(0)[1:]])
    assert bh.read_counts(path, cumulative=False).counts[0] == 504


def test_differences_span_no_gap_and_no_slip(written):
    total = np.append(0, NEW[1:]).cumsum()
    total[15] = 8
    path = written(table("date,cum_cases", np.delete(DAYS.date, 5), np.delete(total, 5)))
    with (
        pytest.warns(bh.HawkesWarning, match="skips 1 bin"),
        pytest.warns(bh.HawkesWarning, match="rises by 9 over"),
    ):
        counts = bh.read_counts(path, cumulative=True, negative="missing")
    same(counts, np.where(np.isin(range(24), [5, 6, 15, 16]), NAN, [0, *NEW[1:]]))


def test_a_negative_count(written, capsys):
    path = written("date,cases|2031-01-01,3|2031-01-02,-2|2031-01-03,4")
    with pytest.raises(ValueError, match=r"Line 3.*negative='missing'"):
        bh.read_counts(path)
    same(bh.read_counts(path, negative="missing"), [3, NAN, 4])
    assert (
        "1 negative count(s) in 'cases' as missing, the first on line 3" in capsys.readouterr().err
    )


@pytest.mark.parametrize(
    "text",
    [
        "start,end,n|2031-01-06,2031-01-08,1|2031-01-09,2031-01-12,2|2031-01-13,2031-01-18,3",
        "period ending,n|2031-01-08,1|2031-01-12,2|2031-01-18,3",
        "time,end,n|0,3,1|3,7,2|7,13,3",
    ],
)
def test_unequal_bins(written, text):
    edges = bh.read_counts(written(text)).edges
    assert np.diff(edges)[1:].tolist() == [4, 6]
    assert edges[1] in (3, 4)  # No date tells where the first of the ended bins starts.


def test_unequal_bins_from_their_starts_alone(written):
    with pytest.warns(bh.HawkesWarning, match="from 3 to 4"):
        assert bh.read_counts(written("day,n|0,1|3,2|7,3|10,1")).edges.tolist() == [0, 3, 7, 10, 13]


@pytest.mark.parametrize("other", ["popData2019", "rownames", "response_time", "day_of_month"])
def test_other_numbers_are_neither_time_nor_count(written, other):
    same(bh.read_counts(written(table(f"{other},deaths,date", range(13, 37), NEW, DAYS.date))), NEW)
