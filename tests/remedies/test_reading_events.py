"""Each remedy that the readers of events name is followed, and gives the right record.

In a table that is written as text, a bar ends a line.
"""

import gzip
import io
import json
from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayeshawkes as bh
from bayeshawkes._cli.main import main
from bayeshawkes._cli.reading import population_of
from tests.readers.test_formats import quakeml, saved, zipped


class Case(NamedTuple):
    source: Any
    #: A pattern for the error or the note.
    says: str
    #: The arguments that the advice adds, or a function that reads the source as it advises.
    #: Under "edit" is a correction of the text, and under "source" the file to read instead.
    then: dict[str, Any] | Callable[[Any], Any]
    #: The times or the counts; or a mapping from attributes of the record to their values.
    right: Any
    #: The arguments of the first call, which the second keeps.
    given: dict[str, Any] | None = None


def edit(old, new):
    return {"edit": (old, new)}


def column(heading, cells):
    return "|".join([heading, *map(str, cells)])


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name, times in sheets.items():
            pd.DataFrame({"time": times}).to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def opened(source):
    if isinstance(source, str):
        source = source.replace("|", "\n").encode()
    return io.BytesIO(source) if isinstance(source, bytes) else source


def as_counts(source):
    return bh.read_counts(opened(source), verbose=False)


PLAIN, TIMES = "time|1|2.5|4", [1, 2.5, 4]
DAYS = ["2021-01-02 00:00:00", "2021-03-14 00:00:00"]
STAMPS = ["2021-01-02 10:05:00", "2021-03-14 11:30:00"]
UTC = [f"{stamp}+00:00" for stamp in STAMPS]
SQUARES = [i * i / 2 for i in range(1, 13)]
UNIX = "time|1609581900|1615721400"
SPLIT = "date,time|2021-01-02,10:05|2021-03-14,11:30"
FIELDS = "year,month,day,hour,minute|2021,1,2,10,5|2021,3,14,11,30"
MARKED = "time,mag|1,3.5|2.5,4.5|4,5.5"
SKIP, MAG = {"blank": "skip"}, {"mark": "mag"}
EVEN = column("time,size", [f"{i},{i % 3}" for i in range(9)])
BARE = [3, 1, 2] * 6
LEAP = [*SQUARES[:8], *(1000 * time for time in SQUARES[8:])]
NEW_YORK = {"timezone": "America/New_York"}
SYSLOG = "Jan 02 10:05:00 up|Mar 14 11:30:00 down"
IN_1900 = [stamp.replace("2021", "1900") for stamp in STAMPS]
WAITS = "isi|2|0.5|3|1"

ERRORS = {
    # Which column is the time, and what the rows are.
    "no time": Case("a,b|1,7|2.5,3|4,9", r"\['a', 'b'\] with time=", {"time": "a"}, TIMES),
    "two times": Case(
        "t,time|1,7|2.5,3|4,9", "could be the time; choose with time=", {"time": "t"}, TIMES
    ),
    "two clocks": Case(
        "date,in,out|2021-01-02,10:05,12:00|2021-03-14,11:30,13:00",
        "name them with time=",
        {"time": ["date", "in"]},
        STAMPS,
    ),
    "unused time": Case(
        "date,time|2021-01-02,10h|2021-03-14,11h", "choose with time=", {"time": "date"}, DAYS
    ),
    "unused time, joined": Case(
        "date,time|2021-01-02,10u05|2021-03-14,11u30",
        "name both there and give their date_format=",
        {"time": ["date", "time"], "date_format": "%Y-%m-%d %Hu%M"},
        STAMPS,
    ),
    "no year": Case(
        "month,day,time|1,2,10:05|3,14,11:30",
        "no whole date.*time=.*date_format=",
        {"time": [1, 2, 3], "date_format": "%m %d %H:%M"},
        IN_1900,
    ),
    "syslog": Case(
        SYSLOG,
        "seem to spell a date.*time=.*date_format=",
        {"time": [1, 2, 3], "date_format": "%b %d %H:%M:%S"},
        IN_1900,
    ),
    "dates across": Case(
        "area,2021-01-01,2021-01-02,2021-01-03|a,4,0,7", "use read_counts", as_counts, [4, 0, 7]
    ),
    "even, as counts": Case(EVEN, "use read_counts", as_counts, [0, 1, 2] * 3),
    "even, as events": Case(EVEN, "name their column with time=", {"time": "time"}, list(range(9))),
    "bare, as counts": Case(column("3", BARE[1:]), "use read_counts", as_counts, BARE),
    "bare, as events": Case(column("3", BARE[1:]), "confirm with time=", {"time": 1}, sorted(BARE)),
    "unknown column": Case(
        PLAIN, r"time= must name one of \['time'\]", {"time": "time"}, TIMES, {"time": "when"}
    ),
    "no columns": Case(
        PLAIN, r"time= must name one of \['time'\]", {"time": "time"}, TIMES, {"time": []}
    ),
    # Waits.
    "waits": Case(WAITS, "give waits=True", {"waits": True}, [2, 2.5, 5.5, 6.5], {"time": "isi"}),
    "only waits": Case(
        WAITS, "if 'isi' holds waits, give waits=True", {"waits": True}, [2, 2.5, 5.5, 6.5]
    ),
    "waits by name": Case(
        WAITS, "must be True or False", {"waits": True}, [2, 2.5, 5.5, 6.5], {"waits": "isi"}
    ),
    "not waits": Case(WAITS, "waits=False", {"waits": False}, [0.5, 1, 2, 3], {"time": "isi"}),
    "first wait": Case(
        "isi|NaN|0.5|3",
        "Line 2.*with 0 for a first event",
        edit("NaN", "0"),
        [0, 0.5, 3.5],
        {"waits": True},
    ),
    "dated waits": Case(SPLIT, "leave out waits=", {"waits": None}, STAMPS, {"waits": True}),
    "negative wait": Case(
        "t|1|-1.5|1.5", "Line 3.*correct it", edit("-", ""), TIMES, {"waits": True}
    ),
    "negative time": Case(
        "t|-1|2", "Line 2.*leave out waits=", {"waits": None}, [-1, 2], {"waits": True}
    ),
    # Marks and places.
    "threshold alone": Case(MARKED, "name their column with mark=", MAG, [2.5, 4], {"min_mark": 4}),
    "high threshold": Case(
        MARKED,
        "largest mark is 5.5. Lower min_mark=",
        {"min_mark": 4.5},
        [2.5, 4],
        MAG | {"min_mark": 6},
    ),
    "half a place": Case(
        "t,x,y|1,0,1|2,3,4",
        "two columns, x and then y",
        {"location": ["x", "y"]},
        {"location": [[0, 1], [3, 4]]},
        {"location": "x"},
    ),
    "empty mark, skipped": Case(f"{MARKED}|5,", "Line 5.*blank='skip'", SKIP, TIMES, MAG),
    "empty mark, filled": Case(
        MARKED.replace("4.5", "NA"),
        "Line 3.*fill it in",
        edit("NA", "4"),
        {"mark": [3.5, 4, 5.5]},
        MAG,
    ),
    "no marks": Case(
        "time,mb,mag|1,NA,3|2,NA,4",
        "choose another column",
        MAG,
        {"mark": [3, 4]},
        SKIP | {"mark": "mb"},
    ),
    # Numbers.
    "bad decimal": Case(
        PLAIN, "decimal= must be '.' or ','", {"decimal": "."}, TIMES, {"decimal": ";"}
    ),
    "comma as decimal": Case(
        'time,x|"1,500",a|"2,250",b', "with decimal=", {"decimal": ","}, [1.5, 2.25]
    ),
    "comma as thousands": Case(
        'time,x|"1,500",a|"2,250",b', "with decimal=", {"decimal": "."}, [1500, 2250]
    ),
    "point as thousands": Case(
        "time|9|7|1.125|8|5", "with decimal=", {"decimal": ","}, [5, 7, 8, 9, 1125]
    ),
    "point as decimal": Case(
        "time|9|7|1.125|8|5", "with decimal=", {"decimal": "."}, [1.125, 5, 7, 8, 9]
    ),
    "mixed marks": Case(
        "time;x|1,0;a|2.5;b|4,0;c",
        "Line 3.*mixes decimal marks; correct it",
        edit("2.5", "2,5"),
        TIMES,
    ),
    "no number": Case(
        f"{PLAIN}|5x|7", "Line 5.*correct or remove that line", edit("|5x|7", ""), TIMES
    ),
    "digits as a date": Case(
        "date|210102|210314", "date_format='%y%m%d'", {"date_format": "%y%m%d"}, DAYS
    ),
    "digits, day first": Case(
        "date|20121|140321", "date_format='%d%m%y'", {"date_format": "%d%m%y"}, DAYS
    ),
    "digits, month first": Case(
        "date|01022021|03142021", "date_format='%m%d%Y'", {"date_format": "%m%d%Y"}, DAYS
    ),
    "digits, day of year": Case(
        "date|2021002|2021073", "date_format='%Y%j'", {"date_format": "%Y%j"}, DAYS
    ),
    "digits as numbers": Case(
        "date|210102|210314", "epoch='none'", {"epoch": "none"}, [210102, 210314]
    ),
    "digits as a clock": Case(
        "time|0905|1130",
        "date_format='%H%M'",
        {"date_format": "%H%M", "time_unit": "min"},
        [545, 690],
    ),
    "digits as hours": Case(
        "time|2021010200|2021031400", "date_format='%Y%m%d%H'", {"date_format": "%Y%m%d%H"}, DAYS
    ),
    "digits as Unix times": Case(
        "time|2021010200|2021031400",
        "epoch='s'",
        {"epoch": "s"},
        ["2034-01-16 07:43:20+00:00", "2034-01-16 13:36:40+00:00"],
    ),
    "digits as months": Case(
        "time|202101|202103",
        "date_format='%Y%m'",
        {"date_format": "%Y%m"},
        ["2021-01-01 00:00:00", "2021-03-01 00:00:00"],
    ),
    "digits as weeks": Case(
        "time|202101|202103",
        "date_format='%G%V'",
        {"date_format": "%G%V"},
        ["2021-01-04 00:00:00", "2021-01-18 00:00:00"],
    ),
    "digits and a clock": Case(
        SPLIT.replace("2021-01-02", "210102").replace("2021-03-14", "210314"),
        "date_format='%y%m%d' or",
        {"date_format": "%y%m%d"},
        STAMPS,
    ),
    "digits twice": Case(
        "210102 090500 up|210314 113000 up",
        "date_format='%y%m%d' or",
        {"date_format": "%y%m%d"},
        ["2021-01-02 09:05:00", STAMPS[1]],
        {"time": [1, 2]},
    ),
    "beyond the calendar": Case(
        UNIX.replace("00|", "00000|") + "000",
        "no date in the calendar.*check epoch=",
        {"epoch": "ms"},
        UTC,
        {"epoch": "s"},
    ),
    "no years": Case(UNIX, "is no year.*check epoch=", {"epoch": "s"}, UTC, {"epoch": "year"}),
    "odd Unix time": Case(
        f"{UNIX}|0", "Line 4.*epoch='none'", {"epoch": "none"}, [0, 1609581900, 1615721400]
    ),
    "leap, kept": Case(column("time", LEAP), "Line 10.*epoch='none'", {"epoch": "none"}, LEAP),
    "leap, converted": Case(
        column("time", LEAP),
        "convert the column to one unit",
        {"source": column("time", SQUARES)},
        SQUARES,
    ),
    "odd unit": Case(
        column("time,unit", [f"{t},s" for t in SQUARES]) + "|80,sx",
        "Line 14.*no unit of time; correct it",
        edit("sx", "s"),
        [*SQUARES, 80],
    ),
    # Dates.
    "day first": Case(
        "date|02/01/2021|04/03/2021",
        "with dayfirst=",
        {"dayfirst": True},
        [DAYS[0], "2021-03-04 00:00:00"],
    ),
    "month first": Case(
        "date|01/02/2021|03/04/2021",
        "with dayfirst=",
        {"dayfirst": False},
        [DAYS[0], "2021-03-04 00:00:00"],
    ),
    "year last": Case(
        "date|02/01/21|14/03/21", "dayfirst= if it is last", {"dayfirst": True}, DAYS
    ),
    "year first": Case(
        "date|21/01/02|21/03/14", "or else date_format=", {"date_format": "%y/%m/%d"}, DAYS
    ),
    "both orders": Case(
        "date|13/01/2021|03/14/2021",
        "Line 3.*make them alike",
        edit("03/14", "14/03"),
        ["2021-01-13 00:00:00", DAYS[1]],
    ),
    "no such day": Case("date|2021-01-02|2021-03-41", "Line 3.*correct it", edit("41", "14"), DAYS),
    "own spelling": Case(
        "date|2021_01_02|2021_03_14", "give the date_format=", {"date_format": "%Y_%m_%d"}, DAYS
    ),
    "long cell": Case(
        f"date|2021-01-02|2021-03-14{'.' * 90}", "Line 3.*correct that line", edit(".", ""), DAYS
    ),
    "day 0": Case("date|2021-01-02|2021-02-00|2021-03-14", "Line 3.*blank='skip'", SKIP, DAYS),
    "wrong format": Case(
        "date|2021-01-02|2021-03-14",
        "check date_format=",
        {"date_format": "%Y-%m-%d"},
        DAYS,
        {"date_format": "%Y/%m/%d"},
    ),
    "no format": Case(
        "date|2021-01-02|2021-03-14",
        "date_format= cannot be",
        {"date_format": "%Y-%m-%d"},
        DAYS,
        {"date_format": "%Q"},
    ),
    "other weeks": Case(
        "w|2021-01|2021-03",
        "as %G and %V; see also weeks=",
        {"date_format": "%G-%V", "weeks": "us"},
        ["2021-01-03 00:00:00", "2021-01-17 00:00:00"],
        {"time": "w", "date_format": "%Y-%U"},
    ),
    # Times of day, and the parts of a time.
    "bad clock, corrected": Case(
        SPLIT.replace("30", "80"), "Line 3.*correct it", edit("80", "30"), STAMPS
    ),
    "bad clock, skipped": Case(
        f"{SPLIT}|2021-04-01,99:99|2021-04-02,99:99", "Line 4.*blank='skip'", SKIP, STAMPS
    ),
    "no clock, skipped": Case(f"{SPLIT}|2021-04-01,10:xx", "Line 4.*blank='skip'", SKIP, STAMPS),
    "bad stamp, skipped": Case(
        column("time", [*STAMPS, "2021-04-01 10:00:63"]), "Line 4.*blank='skip'", SKIP, STAMPS
    ),
    "bad minute, skipped": Case(f"{FIELDS}|2021,4,1,10,75", "Line 4.*blank='skip'", SKIP, STAMPS),
    "bad month": Case(FIELDS.replace(",3,", ",33,"), "Line 3.*correct it", edit("33", "3"), STAMPS),
    "short years": Case(
        FIELDS.replace("2021", "21"),
        "time= and their date_format=",
        {"time": [1, 2, 3, 4, 5], "date_format": "%y %m %d %H %M"},
        STAMPS,
    ),
    "30 February": Case(
        FIELDS.replace("3,14", "2,30"), "Line 3.*calendar; correct it", edit("2,30", "3,14"), STAMPS
    ),
    "Italian month": Case(
        "year,month,day|2021,gen,2|2021,mar,14",
        "write months as numbers",
        {"source": "year,month,day|2021,1,2|2021,3,14"},
        DAYS,
    ),
    "hours and minutes": Case(
        "date,hour|2021-01-02,10.05|2021-03-14,11.30",
        "date_format= of the whole time",
        {"date_format": "%Y-%m-%d %H.%M"},
        STAMPS,
    ),
    "decimal hours": Case(
        "date,hour|2021-01-02,10.25|2021-03-14,11.50",
        "or else decimal=",
        {"decimal": "."},
        ["2021-01-02 10:15:00", STAMPS[1]],
    ),
    "odd half": Case(
        "date,time,h|2021-01-02,10:05,AM|2021-03-14,11:30,AM|2021-03-14,1:00,XM",
        "Line 4.*nor PM; correct it",
        edit("XM", "PM"),
        [*STAMPS, "2021-03-14 13:00:00"],
    ),
    "unclear part, left out": Case(
        "date,x|2021-01-02,a|2021-03-14,b",
        "leave it out of time=",
        {"time": "date"},
        DAYS,
        {"time": ["date", "x"]},
    ),
    "unclear part, spelled": Case(
        "date,x|2021-01-02,10u05|2021-03-14,11u30",
        "with spaces between them",
        {"date_format": "%Y-%m-%d %Hu%M"},
        STAMPS,
        {"time": ["date", "x"]},
    ),
    "parts with no year": Case(
        FIELDS,
        "lack a year; add one",
        {"time": ["year", "month", "day"]},
        DAYS,
        {"time": ["month", "day"]},
    ),
    "hole": Case(
        "year,month,day,minute|2021,1,2,5|2021,3,14,30",
        "no hour between; name the columns",
        {"time": [1, 2, 3]},
        DAYS,
    ),
    "no dates, one column": Case(
        "n,time|1,10:05|2,11:30",
        "name one column with time=",
        {"time": "time", "time_unit": "min"},
        [605, 690],
        {"time": ["n", "time"]},
    ),
    "no dates, a format": Case(
        "n,time|2,10:05|73,11:30",
        "date_format= of them all",
        {"date_format": "%j %H:%M"},
        IN_1900,
        {"time": ["n", "time"]},
    ),
    "two times of day": Case(
        column("date,time", ["2021-01-02,09:00"] * 201 + [f"{STAMPS[1]},09:00"]),
        "no whole day; choose with time=",
        {"time": "date"},
        [DAYS[0]] * 201 + STAMPS[1:],
        {"time": ["date", "time"]},
    ),
    "midnight": Case(
        "time|23:50|00:10",
        "Line 3.*add a date column",
        {"source": "date,time|2021-01-01,23:50|2021-01-02,00:10"},
        ["2021-01-01 23:50:00", "2021-01-02 00:10:00"],
    ),
    "bad duration": Case(
        "time|25:00:00|26:70:00|27:00:00",
        "Line 3.*correct it",
        edit("70", "30"),
        [25, 26.5, 27],
        {"time_unit": "h"},
    ),
    "lost hours": Case(
        "time|17:54.5|58:01.0|03:10.5",
        "date_format='%M:%S.%f'",
        {"date_format": "%M:%S.%f"},
        [190.5, 1074.5, 3481],
        {"time_unit": "s"},
    ),
    # Zones.
    "zone of numbers": Case(PLAIN, "leave out timezone=", {"timezone": None}, TIMES, NEW_YORK),
    "unknown zone": Case(
        SPLIT,
        "such as 'Europe/Rome'",
        {"timezone": "Europe/Rome"},
        [f"{s}+01:00" for s in STAMPS],
        {"timezone": "Rome"},
    ),
    "one lacks a zone": Case(
        "time|2021-01-02 10:05Z|2021-03-14 11:30", "Line 3.*give it one", edit("30", "30Z"), UTC
    ),
    "odd offset": Case(
        "time,tz|2021-01-02 10:05,+00:00|2021-03-14 17:00,5h30",
        "Line 3.*all like \\+05:30",
        edit("5h30", "+05:30"),
        UTC,
    ),
    "odd region": Case(
        "time,tz|2021-01-02 11:05,Europe/Rome|2021-03-14 12:30,Rome (IT)",
        "Line 3.*like Europe/Rome",
        edit("Rome (IT)", "Europe/Rome"),
        [f"{s}+01:00" for s in ("2021-01-02 11:05:00", "2021-03-14 12:30:00")],
    ),
    "abbreviation": Case(
        "time|2021-01-02 10:05 EST|2021-03-14 11:30 EDT",
        "timezone=, such as 'America/New_York'",
        NEW_YORK,
        [f"{STAMPS[0]}-05:00", f"{STAMPS[1]}-04:00"],
    ),
    "two abbreviations": Case(
        "time|2021-01-02 10:05 EST|2021-01-03 10:05 PST",
        "Line 3.*as offsets like -05:00",
        {"source": "time|2021-01-02 10:05 -05:00|2021-01-03 10:05 -08:00"},
        [f"{STAMPS[0]}-05:00", "2021-01-03 13:05:00-05:00"],
        NEW_YORK,
    ),
    "skipped hour": Case(
        "time|2021-03-14 02:30|2021-03-14 11:30",
        "clocks skip; check timezone=",
        {"timezone": "UTC"},
        ["2021-03-14 02:30:00+00:00", UTC[1]],
        NEW_YORK,
    ),
    "repeated hour": Case(
        "time|2021-11-07 00:30|2021-11-07 01:30",
        "later with ambiguous=",
        {"ambiguous": "later"},
        ["2021-11-07 00:30:00-04:00", "2021-11-07 01:30:00-05:00"],
        NEW_YORK,
    ),
    # Text.
    "long line, quoted": Case(
        "a,b,time|x,y,1|x,y,z,2.5|x,y,4", "Line 3.*quote any field", edit("y,z", '"y,z"'), TIMES
    ),
    "long line, other separator": Case(
        "time;x,y|1;a,5,6|2.5;a,7|4;a,8",
        "name the right one with sep=",
        {"sep": ";"},
        TIMES,
        {"sep": ","},
    ),
    "unknown separator": Case(
        "a~b|1~x|2.5~y|4~z", "check the file's sep=", {"sep": "~"}, TIMES, {"time": "a"}
    ),
    "long separator": Case(
        MARKED, "sep= must be one character", {"sep": ","}, TIMES, {"sep": ", "}
    ),
    "open quote": Case('time,x|1,"a|2.5,b|4,c', "line 2.*close it", edit('"a', '"a"'), TIMES),
    "vast open quote": Case(
        f'time,x|1,"{"a" * 140_000}|2.5,b|4,c', "never closed", edit("a|", 'a"|'), TIMES
    ),
    "wrong encoding": Case(
        b"time,x\n1,\xe9\n2.5,a\n4,b",
        "check encoding=",
        {"encoding": "latin-1"},
        TIMES,
        {"encoding": "utf-8"},
    ),
    "binary": Case(bytes(range(256)), "export it as CSV", {"source": PLAIN}, TIMES),
    # Other formats.
    "foreign": Case(
        b"MATLAB 5.0",
        "or load it yourself and pass the data frame",
        {"source": pd.DataFrame({"time": TIMES})},
        TIMES,
    ),
    "foreign zip": Case(
        zipped(content_xml=""),
        "export the table as CSV, xlsx",
        {"source": workbook(a=TIMES)},
        TIMES,
    ),
    "foreign XML": Case(
        "<?xml version='1.0'?><kml/>",
        "or Parquet",
        {"source": saved(pd.DataFrame({"time": TIMES}).to_parquet)},
        TIMES,
    ),
    "doctype": Case(
        quakeml("<!DOCTYPE q>"),
        "DOCTYPE.*remove it",
        {"source": quakeml()},
        {"mark": [3.125, 4, 2.5]},
        {"mark": "magnitude"},
    ),
    "two tables": Case(
        json.dumps({"a": [{"time": t} for t in TIMES], "b": [{"x": 1}]}),
        "load it, and pass one frame",
        lambda text: bh.read_events(pd.DataFrame(json.loads(text)["a"])),
        TIMES,
    ),
    "two files": Case(
        zipped(a_csv="time\n1\n2", b_csv="time\n1\n2.5\n4"),
        "'b.csv'.*sheet=",
        {"sheet": "b.csv"},
        TIMES,
    ),
    "two sheets": Case(workbook(a=[1, 2, 3], b=TIMES), "'b'.*sheet=", {"sheet": "b"}, TIMES),
    "unknown sheet": Case(
        workbook(b=TIMES), r"one of \['b'\]", {"sheet": "b"}, TIMES, {"sheet": "c"}
    ),
    "packed": Case(
        gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1\n2.5\n4")))),
        "unpack it",
        lambda raw: bh.read_events(opened(gzip.decompress(raw))),
        TIMES,
    ),
    "pickled": Case(
        saved(np.save, np.array([[1], [2.5, 4]], object)),
        "pass the arrays to Events",
        lambda raw: bh.Events(list(np.load(opened(raw), allow_pickle=True)), channel=True),
        TIMES,
    ),
    "cube": Case(np.ones((3, 2, 2)), "a column or a table", {"source": np.array(TIMES)}, TIMES),
    "list": Case(TIMES, "use Events", bh.Events, TIMES),
    "lazy frame": Case(
        pl.LazyFrame({"time": [1.0, 2.5, 4.0]}),
        r"its collect\(\)",
        lambda lazy: bh.read_events(lazy.collect()),
        TIMES,
    ),
}

NOTES = {
    "magnitudes": Case(MARKED, "give mark='mag'", MAG, {"mark": [3.5, 4.5, 5.5]}),
    "long line": Case(
        "time,size,x|1,7|2.5,1,200|4,9",
        "holds the separator, quote it",
        edit("1,200", '"1,200"') | {"mark": "size", "decimal": "."},
        {"mark": [7, 1200, 9]},
    ),
    "unordered": Case("time|2|0.5|3|1", "give waits=True", {"waits": True}, [2, 2.5, 5.5, 6.5]),
    "not Unix times": Case(UNIX, "give epoch='none'", {"epoch": "none"}, [1609581900, 1615721400]),
    "not spreadsheet days": Case(
        "time|44198|44269", "give epoch='none'", {"epoch": "none"}, [44198, 44269]
    ),
    "not years": Case(
        "year|2020.5|2021.5", "give epoch='none'", {"epoch": "none"}, [2020.5, 2021.5]
    ),
    "Unix times": Case(UNIX.replace("time", "spike_time"), "give epoch='s'", {"epoch": "s"}, UTC),
    "spreadsheet days": Case("44198|44269", "give epoch='excel'", {"epoch": "excel"}, DAYS),
    "decimal years": Case(
        "time|2020.5|2021.0",
        "give epoch='year'",
        {"epoch": "year"},
        ["2020-07-02 00:00:00", "2021-01-01 00:00:00"],
    ),
    "a user's zones": Case(
        column("time,user_tz", [f"{s},Etc/UTC" for s in STAMPS]),
        "name it in time= too",
        {"time": ["time", "user_tz"]},
        UTC,
    ),
    "westward": Case(
        "time,timezoneOffset|2021-01-02 11:05,-60|2021-03-14 12:30,-60",
        "change their signs",
        edit("-60", "60"),
        UTC,
    ),
}


def assert_advice_works(case):
    if callable(case.then):
        record = case.then(case.source)
    else:
        options = (case.given or {}) | case.then
        source = options.pop("source", case.source)
        source = source.replace(*options.pop("edit")) if "edit" in options else source
        record = bh.read_events(opened(source), **options)
    if isinstance(case.right, dict):
        assert {name: getattr(record, name).tolist() for name in case.right} == case.right
    elif isinstance(record, bh.Counts):
        assert record.counts.ravel().tolist() == case.right
    elif record.origin is None:
        assert record.times.tolist() == pytest.approx(case.right)
    else:
        dates = record.origin + pd.to_timedelta(record.times, record.time_unit).round("s")
        assert list(map(str, dates)) == case.right


@pytest.mark.parametrize("name", ERRORS)
def test_the_remedy_of_an_error_works(name):
    case = ERRORS[name]
    with pytest.raises((ValueError, TypeError), match=case.says):
        bh.read_events(opened(case.source), **case.given or {})
    assert_advice_works(case)


@pytest.mark.parametrize("name", NOTES)
def test_the_advice_of_a_note_works(name, capsys):
    case = NOTES[name]
    bh.read_events(opened(case.source))
    assert case.says in capsys.readouterr().err
    assert_advice_works(case)


def test_an_address_is_read_once_it_is_a_file(written):
    path = written(PLAIN)
    with pytest.raises(ValueError, match="download it first"):
        bh.read_events(path.as_uri())
    assert bh.read_events(path).times.tolist() == TIMES


@pytest.mark.parametrize(
    ("limit", "size", "says"),
    [("MAX_BYTES", 20, "load its time column yourself"), ("MOST_CELLS", 5, "keep fewer columns")],
)
def test_the_time_column_of_too_large_a_file(written, monkeypatch, limit, size, says):
    monkeypatch.setattr(f"bayeshawkes._readers.grid.{limit}", size)
    with pytest.raises(ValueError, match=says):
        bh.read_events(path := written(MARKED))
    assert bh.read_events(pd.read_csv(path, usecols=["time"])).times.tolist() == TIMES


def test_values_with_a_unit_go_to_events():
    times = pytest.importorskip("quantities").Quantity(TIMES, "ms")
    with pytest.raises(TypeError, match="pass them to Events"):
        bh.read_events(times)
    assert (bh.Events(times).times.tolist(), bh.Events(times).time_unit) == (TIMES, "millisecond")


TWO_DAYS = column(
    "time",
    [
        f"2021-03-0{d} {h:02}:{7 * m:02}"
        for d in range(1, 6)
        for h in range(9, 17)
        for m in range(8)
    ],
)
REPORTS = "date,seen|2021-03-01,2021-03-02|2021-03-02,2021-03-02|2021-03-03,2021-03-04"


@pytest.mark.parametrize(
    ("text", "first", "says", "then", "right"),
    [
        (WAITS, "--time isi", "the waits between events", "--waits", "4 events from 0 to 6.5"),
        (
            WAITS,
            "--time isi",
            "the times of events",
            "--time isi --no-waits",
            "4 events from 0.5 to 3",
        ),
        (
            MARKED,
            "--kind events --cumulative",
            "leave out --cumulative",
            "--kind events",
            "3 events",
        ),
        (
            EVEN,
            "--min-mark 1",
            "or give the --kind",
            "--min-mark 1 --mark size --time time --kind events",
            "6 events",
        ),
        (
            MARKED,
            "--without-mark 5.5",
            "column with --mark",
            "--without-mark 5.5 --mark mag",
            "2 events",
        ),
        (
            REPORTS,
            "--reported seen --to-counts 1D --bin-size 1D",
            "keep one",
            "--reported seen --bin-size 1D",
            "3 events",
        ),
        (TWO_DAYS, "", "give --no-split-days", "--no-split-days", "320 events from 2021-03-01"),
    ],
)
def test_the_flags_that_are_advised_work(written, capsys, text, first, says, then, right):
    path = str(written(text))
    main(["inspect", path, *first.split()])
    assert says in "".join(capsys.readouterr())
    assert main(["inspect", path, *then.split()]) == 0
    assert right in capsys.readouterr().out


def test_a_population_is_one_number_or_one_for_each_region():
    table = {"day": [1, 2, 1, 2], "region": list("aabb"), "cases": [4, 0, 7, 1]}
    regions = bh.read_counts(table, time="day", trial="region")
    with pytest.raises(ValueError, match="or LABEL=N once for each region"):
        population_of(Namespace(population=["10", "20"]), regions)
    assert population_of(Namespace(population=["a=10", "b=20"]), regions) == {"a": 10, "b": 20}
    with pytest.raises(ValueError, match="give --population one number"):
        population_of(Namespace(population=["a=10"]), one := bh.Counts([4, 0, 7]))
    assert population_of(Namespace(population=["10"]), one) == 10
