"""A known record, written in random forms, reads back; and no bytes crash the readers."""

import io
import warnings

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeshawkes as bh
from tests.readers.test_formats import FILES

SEEDS = st.integers(0, 2**32)
DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%b %d, %Y", "%Y/%m/%d"]
CLOCKS = ["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S.%f"]
FIELDS = dict(zip(["Year", "Month", "Day", "Hour", "Minute", "Second"], "YmdHMS", strict=True))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def spelled_times(rng, times):
    day, clock, name = (
        pick(rng, *DAYS),
        pick(rng, *CLOCKS),
        pick(rng, "time", "Timestamp", "DATETIME"),
    )
    seconds, hours = times.as_unit("s").asi8, rng.integers(-11, 12, len(times))
    local = times + pd.to_timedelta(hours, "h")
    return pick(
        rng,
        {name: times.strftime(f"{day} {clock}")},
        {"Date": times.strftime(day), "Time": times.strftime(clock)},
        {field: times.strftime(f"%{code}") for field, code in FIELDS.items()},
        {name: (seconds * pick(rng, 1, 1000, 10**6, 10**9)).astype(str)},
        {name: [f"{s / 86400 + 25569:.9f}" for s in seconds]},
        {name: local.strftime(f"{day} {clock}"), "offset": [f"{h:+03}:00" for h in hours]},
    )


def spelled_numbers(rng, numbers, decimals):
    point, group = pick(rng, (".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"))
    marks = str.maketrans({".": point, ",": group})
    return [f"{number:,.{decimals}f}".translate(marks) for number in numbers]


def saved(rng, columns):
    frame = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    frame = frame.iloc[:: pick(rng, 1, -1)]
    if (form := pick(rng, *["text"] * 5, "aligned", "json", "parquet")) == "parquet":
        return io.BytesIO(frame.to_parquet(index=False))
    if form == "json":
        text = frame.to_json(orient="records", lines=pick(rng, True, False))
    else:
        options = {
            "sep": pick(rng, *",;\t|"),
            "quoting": pick(rng, 0, 1),
            "index": pick(rng, True, False),
        }
        text = (
            frame.to_csv(**options)
            if form == "text"
            else frame.to_string(index=False, col_space=14) + "\n"
        )
        text = pick(rng, "", "Exported on 1 May 2031\n\n", "# a comment\n") + text
        text += pick(rng, "", "\n\n", "\nSource: invented\n")
    text = text.replace("\n", pick(rng, "\n", "\r\n", "\r"))
    return io.BytesIO(text.encode(pick(rng, "utf-8", "utf-8-sig", "utf-16", "cp1252")))


@settings(max_examples=50)
@given(SEEDS)
def test_marked_events_read_back(seed):
    rng = np.random.default_rng(seed)
    seconds = rng.integers(1, 300_000, 30).cumsum()
    times = pd.Timestamp("2021-03-02") + pd.to_timedelta(seconds, "s")
    marks = rng.exponential(900, 30).round(2)
    places = rng.choice(["Sölden", "Pau; south", "Le Puy, France"], 30)
    columns = spelled_times(rng, times) | {"size": spelled_numbers(rng, marks, 2), "place": places}
    events = bh.read_events(saved(rng, columns), mark="size", time_unit="s", verbose=False)
    assert events.origin.tz_localize(None) == times[0]
    assert events.times.tolist() == (seconds - seconds[0]).tolist()
    assert events.mark.tolist() == marks.tolist()


@settings(max_examples=40)
@given(SEEDS)
def test_counts_read_back(seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2021-03-02", periods=25, freq=pick(rng, "D", "7D"))
    counts, cumulative = rng.poisson(pick(rng, 3, 1000), (2, 25)), pick(rng, True, None)
    counts[:, 0] = 0
    cells = np.reshape(
        spelled_numbers(rng, (counts.cumsum(1) if cumulative else counts).ravel(), 0), (2, -1)
    )
    dates = list(days.strftime(pick(rng, *DAYS)))
    columns = pick(
        rng,
        {"date": dates, "east": cells[0], "west": cells[1]},
        {"area": np.repeat(["east", "west"], 25), "date": dates * 2, "cases": cells.ravel()},
        {"area": ["east", "west"]} | dict(zip(dates, cells.T, strict=True)),
    )
    read = bh.read_counts(saved(rng, columns), cumulative=cumulative, verbose=False)
    assert read.origin == days[0]
    assert [read.select(area).counts.tolist() for area in ("east", "west")] == counts.tolist()


TEXTS = [
    b"time,mag,unit\n2031-02-03 04:15:22.1,3.1,a\n2031-02-17 19:40:02,3.8,b\n2031-03-21,4,a\n",
    b"#DATE      CLOCK    KIND M\n2031/02/03 04:15:22 eq   3.1\n2031/02/17 19:40: 2 q b  3.8\n",
    b"year;month;day;hour;cases\n2031;2;3;4;1.200\n2031;2;3;5;7\n2031;2;3;6;NA\nTotal;;;;1207\n",
    b"area,1/13/31,1/14/31,1/15/31\nNorth,6,13,16\nSouth,3,10,11\n",
    b"week,area,n\n2031-W01,a,1\n2031-W01,b,2\n2031-W02,a,0\n2031-W02,b,5\n",
    b"7,20.5,1900000010722,+0100\n8,20.1,1900000018848,-0800\n9,20.9,1900000041908,+0000\n",
    b"t\tcount\n1\t4\n2\t0\n4\t7\n",
]
PIECES = [
    *(bytes([b]) for b in b'\0\t\n\r "#,-./:;<[]{}0e\xff'),
    b"9" * 20,
    b"1e308",
    b"NA",
    b"",
    b"may" * 30,
    "٣²".encode(),
    b"null",
]


def damaged(rng):
    data = bytearray(pick(rng, pick(rng, *TEXTS), pick(rng, *TEXTS), pick(rng, *FILES.values())))
    for _ in range(rng.integers(1, 5)):
        at = rng.integers(len(data) + 1)
        data[at : at + pick(rng, 0, 1, 1, 1, 6, 40)] = pick(rng, *PIECES, rng.bytes(1), data[:20])
    return bytes(data)


def assert_record_or_clear_error(data):
    for read in (bh.read_events, bh.read_counts):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bh.HawkesWarning)
            try:
                record = read(io.BytesIO(data), verbose=False)
            except ValueError as error:
                fault = error
            else:
                assert np.isfinite(record.window).all()
                assert repr(record)
                continue
        origin = fault.__traceback__
        while origin.tb_next:
            origin = origin.tb_next
        # A library's own message, or one of Python's, would mean nothing to a user.
        if (
            not (
                origin.tb_frame.f_globals["__name__"].startswith("bayeshawkes")
                and str(fault).endswith(".")
            )
            and not fault.__cause__
        ):
            raise fault


@settings(max_examples=100)
@given(SEEDS.map(np.random.default_rng).map(damaged) | st.binary())
def test_any_bytes_give_a_record_or_a_clear_error(data):
    assert_record_or_clear_error(data)
