"""Files that look like a plain table of times, and are something else. A bar ends a line."""

import io
import json
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import bayeshawkes as bh
from tests.readers.test_formats import saved

WAITS = np.random.default_rng(2).exponential(2, 12).round(2)
TIMES = WAITS.cumsum().round(2)


def lines(*parts):
    return "|".join(str(line) for part in parts for line in np.atleast_1d(part))


@pytest.mark.parametrize(
    "heading",
    ["interarrival", "ISI (ms)", "waiting_time", "dt", "time_since_last_event", "timeDelta", "gap"],
)
def test_waits_are_asked_about_and_added_up(written, heading):
    path = written(lines(f"{heading};mag", [f"{wait};3" for wait in WAITS]))
    with pytest.raises(ValueError, match="waits=True"):
        bh.read_events(path, time=heading)
    events = bh.read_events(path, waits=True)
    assert events.times == pytest.approx(TIMES)
    assert events.window == pytest.approx((0, TIMES[-1]))


def test_times_are_no_waits():
    assert bh.read_events({"dt": TIMES}).times.tolist() == TIMES.tolist()
    assert bh.read_events({"time_diff": WAITS, "time": TIMES}).times.tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        ({"trial": [1, 2, 1, 2]}, [1, 4, 2, 6]),
        ({"neuron": [1, 1, 2, 2]}, [1, 3, 3, 7]),
        ({"channel": [1, 2, 1, 2]}, [1, 3, 6, 10]),
    ],
)
def test_waits_start_again_in_each_series(labels, times):
    assert bh.read_events({"isi": [1, 2, 3, 4]} | labels, waits=True).times.tolist() == times


def test_a_row_that_is_set_aside_keeps_its_wait(written):
    path = written("wait,mag|0:01:00,3|0:03:00,|0:00:30,4")
    events = bh.read_events(path, waits=True, mark="mag", blank="skip", time_unit="min")
    assert (events.times.tolist(), events.window) == ([1, 4.5], (0, 4.5))


@pytest.mark.parametrize(
    "text",
    [
        lines("12", TIMES),
        lines("12", [f"{t},7" for t in TIMES]),
        lines("12 2", [f"{t} 7" for t in TIMES]),
        lines("# a cascade of posts|12\t99.5", [f"{t}\t7" for t in TIMES]),
        lines("99.5;12", [f"{t};7" for t in TIMES]),
        lines("12|time,x", [f"{t},7" for t in TIMES]),
        lines("12|time", TIMES),
        lines("# cell: 4|# rate (Hz): 0.5", TIMES),
        lines("# cell: 4", [f"{t},7" for t in TIMES]),
        lines("# a long record", [f"{t};7" for t in TIMES]),
        lines("# event times and sizes", [f"{t} 7" for t in TIMES]),
        lines("% gain = 2", TIMES),
        lines("# recorded on the left side", TIMES),
        lines("# date: 2021-03-04", TIMES),
        lines("# animal: rat", [f"{t} 7" for t in TIMES]),
    ],
)
def test_lines_above_the_rows_are_no_events(written, text):
    assert bh.read_events(written(text)).times.tolist() == TIMES.tolist()


def test_a_count_of_rows_under_a_commented_heading(written):
    path = written(lines("# time size|12 99.5", [f"{t} 7" for t in TIMES]))
    assert bh.read_events(path).times.tolist() == TIMES.tolist()


def test_a_blank_in_text_moves_no_mark(written):
    path = written("time place depth mag note|1 Pau 10 4.5|2 Le Puy 33 4.9|4 Nice 8 5")
    assert bh.read_events(path, mark="mag", sep=" ").mark.tolist() == [4.5, 4.9, 5]


def test_a_first_time_may_equal_the_number_of_rows(written):
    assert len(bh.read_events(written("6|8|9|15|21|22|30"))) == 7


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize(
    "rows",
    [
        "1,Pau,10,4.5|2,Le Puy,FR,33,4.9|4,Nice,8,5",
        "1,Pau,10,4.5,|2,Le Puy,FR,33,4.9,|4,Nice,8,5,felt",
        "1,Pau,10,4.5|2,Le Puy,FR,33,4.9,felt|4,Nice,8,5",
        "1,Pau,FR,10,4.5|2,Le Puy,FR,33,4.9|4,Nice,8,5",
        "1,Pau,10,4.5|2,Le Puy,shallow,4.9,felt|4,Nice,8,5",
        "1,Pau,10,4.5|2,Le Puy,33,4.9,felt|4,Nice,8,5",
    ],
)
def test_a_separator_in_text_moves_no_mark(written, rows, sep):
    path = written(f"time,place,depth,mag,note|{rows}".replace(",", sep))
    assert bh.read_events(path, mark="mag").mark.tolist() == [4.5, 4.9, 5]


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize(
    "text",
    ["Well, ok\nsee you at 5", "a\n\n\n1\n2\n3", 'x,"y"\n7.5,z\n# 8,w', "1;2\n3\t4", "a" * 140_000],
    ids=["digit", "many lines", "like a row", "separators", "vast"],
)
def test_valid_csv_reads(written, text, sep):
    for order in (["time", "text"], ["text", "time"]):
        frame = pd.DataFrame({"time": TIMES, "text": text})[order]
        raw = frame.to_csv(index=False, sep=sep, quoting=2).encode()
        assert bh.read_events(written(raw)).times.tolist() == TIMES.tolist()


@pytest.mark.parametrize("heading", ["spike_times", "sample", "time (samples)", "frame_index"])
def test_sample_numbers_are_no_dates(written, heading):
    samples = [700_000_011, 700_030_000, 710_000_500]
    assert bh.read_events(written(lines(heading, samples)), time=1).times.tolist() == samples


@pytest.mark.parametrize("text", ["sample_time|700000011|700030000", "spike_time|7e8|700030000.5"])
def test_unix_times_of_samples_and_spikes(written, text):
    assert bh.read_events(written(text)).origin.year == 1992


@pytest.mark.parametrize(
    "spelling",
    [
        "1600000000{:09}",
        "1600000000.{:09}",
        "1600000000000.{:06}",
        "2020-09-13T12:26:40.{:09}",
        "13/09/2020 12:26:40.{:09}",
    ],
)
def test_nanoseconds_are_kept(written, spelling):
    events = bh.read_events(
        written(lines("time", [spelling.format(n) for n in (120, 480, 900_790)]))
    )
    assert events.origin.nanosecond == 120
    assert events.times * 1e9 == pytest.approx([0, 360, 900_670])


LISTS = pd.DataFrame(
    {"id": [7, 8], "times": [[0.5, 1.125, 4.0], [2.0, 3.0]], "size": [[1, 2, 3], [4, 5]]}
)


@pytest.mark.parametrize(
    "source",
    [
        LISTS.to_json(orient="records").encode(),
        LISTS.to_json(orient="records", lines=True).encode(),
        json.dumps({"train": LISTS.to_dict("records")}).encode(),
        LISTS.to_csv(index=False).encode(),
        saved(LISTS.to_parquet),
        LISTS,
        pl.from_pandas(LISTS),
    ],
    ids=["json", "json lines", "wrapped", "csv", "parquet", "pandas", "polars"],
)
def test_lists_of_times_are_trials(source, capsys):
    events = bh.read_events(
        io.BytesIO(source) if isinstance(source, bytes) else source, mark="size"
    )
    assert events.times.tolist() == [0.5, 1.125, 4, 2, 3]
    assert (events.trial.tolist(), events.mark.tolist()) == ([0, 0, 0, 1, 1], [1, 2, 3, 4, 5])
    assert "pooled" not in capsys.readouterr().err


def test_lists_of_events_are_trials(written):
    events = bh.read_events(written('[[{"time": 0.5}, {"time": 2}], [{"time": 1}]]'))
    assert (events.times.tolist(), events.trial.tolist()) == ([0.5, 2, 1], [0, 0, 1])


def test_lists_take_the_labels_that_they_have():
    assert bh.read_events(LISTS, trial="id").trials == [7, 8]
    events = bh.read_events(LISTS.rename(columns={"id": "neuron"}))
    assert (events.channels, events.trials) == ([7, 8], None)
    assert bh.read_events(LISTS, time="times", waits=True).times.tolist() == [
        0.5,
        1.625,
        5.625,
        2,
        5,
    ]


def quakeml(*events):
    origin = "<origin><time><value>2021-03-0{}T10:00:00</value></time></origin>".format
    body = "".join(f"<event>{origin(day)}{rest}</event>" for day, rest in enumerate(events, 1))
    return f"<quakeml><eventParameters>{body}</eventParameters></quakeml>"


def magnitude(value, scale):
    return f"<magnitude><mag><value>{value}</value></mag><type>{scale}</type></magnitude>"


def test_rival_magnitudes_are_the_users_choice(written, capsys):
    path = written(quakeml(*(magnitude(m, "mb") + magnitude(m + 1, "Mw") for m in (4, 5))))
    with pytest.raises(ValueError, match=r"'first_magnitude', 'magnitude.mb', 'magnitude.Mw'"):
        bh.read_events(path, mark="magnitude")
    assert bh.read_events(path, mark="magnitude.Mw").mark.tolist() == [5, 6]
    assert bh.read_events(path, mark="first_magnitude").mark.tolist() == [4, 5]
    assert "2 event(s) single out none of their magnitudes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "size"),
    [
        (quakeml("", "<type>not existing</type>", "<type>earthquake</type>"), 2),
        ("time,EventType|1,earthquake|2,not existing|4,earthquake", 2),
        ("time,magType,status|1,ml,reviewed|2,ml,deleted|4,ml,automatic", 2),
        ("time,post,status|1,a,live|2,b,deleted|4,c,live", 3),
    ],
)
def test_withdrawn_earthquakes_are_left_out(written, capsys, text, size):
    assert len(bh.read_events(written(text))) == size
    assert ("left out 1 event(s)" in capsys.readouterr().err) == (size == 2)


@pytest.mark.parametrize(
    ("times", "others", "unit"),
    [
        ([-5 * 10**10, 0, 10**9, 3e10], {}, "ms"),
        ([-(10**9), 10**9], {"magType": "mb", "net": "us", "ids": ""}, "ms"),
        ([10**9, 11 * 10**8], {}, "s"),
    ],
)
def test_geojson_times_near_1970(written, read, times, others, unit):
    features = [{"type": "Feature", "properties": {"time": t, "mag": 5} | others} for t in times]
    assert read(json.dumps({"features": features})) == list(
        pd.to_datetime(times, unit=unit, utc=True)
    )


@pytest.mark.parametrize("start", ["#EventID|Time|Latitude", "# EventID | Time | Latitude"])
def test_fdsn_text_is_in_utc(read, start):
    text = f"{start}\na1|2021-07-01T10:00:00|40.8\na2|2021-07-02T10:00:00|40.9".encode()
    assert str(read(text, timezone="Europe/Rome")[0]) == "2021-07-01 12:00:00+02:00"
    assert str(read(text)[0]) == "2021-07-01 10:00:00"


@pytest.mark.parametrize("options", [{}, {"epoch": "excel"}])
def test_a_workbook_may_count_days_from_1904(read, options):
    book = openpyxl.Workbook()
    book.epoch = datetime(1904, 1, 1)
    for cell in ("date", 42_736.5, 42_740):
        book.active.append([cell])
    assert read(saved(book.save), **options)[0] == pd.Timestamp("2021-01-02 12:00")


@pytest.mark.parametrize("sheet", [None, "a.csv", "./data/a.csv", "data/a.csv"])
def test_members_of_an_archive_may_start_with_a_point(written, sheet):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("./data/a.csv", "time\n1\n2.5")
        archive.writestr("./.hidden", "time\n7\n8")
    assert bh.read_events(written(file.getvalue()), sheet=sheet).times.tolist() == [1, 2.5]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (
            "PDE  2021/03/04 10:00:00.0 1.0 2.0|C2021A B: 1 2 3|CENTROID: 1.0 0.1|23 1.0|V10 1",
            "NDK",
        ),
        (" PDE 2021 3 4 10 0 0.0 1.0 2.0|event name: 2021A|time shift: 1.0", "CMTSOLUTION"),
    ],
)
def test_events_of_several_lines_are_named(written, text, name):
    with pytest.raises(ValueError, match=name):
        bh.read_events(written(text))


def test_a_clock_may_lack_its_seconds(read):
    assert read("date,time|2021-03-04, 6: 7:|2021-03-05,08:30:09")[0].minute == 7
