"""Numbers and dates from text. Whatever could be read in two ways is an error."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._io.table import complain, is_missing

_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = rf"(?i)^(?P<date>.*?)(?:(?:^|[T\s,_]+){_CLOCK})?$"
_TRIPLE = r"^(\d{1,4})\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,4})[.日]?$"
_NUMBER = r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_UTC = ("", "Z", "UTC", "UT", "GMT")


def kind_of(cells: pd.Series) -> str:
    """Judge a column by most of a sample: "number", "clock", "date", "datetime" or "text"."""
    sample = cells.iloc[:: len(cells) // 200 + 1].astype(object).str.lstrip("'")
    sample = sample[~is_missing(sample)]
    parts = sample.str.extract(_STAMP).fillna("")
    triple, timed = parts["date"].str.match(_TRIPLE), parts["hour"].ne("")
    dated = triple | parts["date"].str.match(
        r"(?i)\d{4}-?W\d\d|\d{4}-\d\d$|\d{8}T|(?=.*\d).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    )
    kinds = {
        "number": sample.str.fullmatch(_NUMBER) & ~triple,
        "clock": timed & parts["date"].eq(""),
        "datetime"
        if (parts["hour"] + parts["minute"]).str.strip("0").ne("").any()
        else "date": dated,
    }
    return next((kind for kind, found in kinds.items() if found.mean() > 0.5), "text")


def parse_numbers(
    cells: pd.Series, decimal: str | None, sep: str | None, whole: bool, notes: list[str]
) -> pd.Series:
    """Return numbers, with NaN for missing cells. ``whole`` says that they should be integers."""
    text = cells.mask(is_missing(cells), "").str.replace(
        r"^'|(?<=\d)[ '](?=\d{3}\b)", "", regex=True
    )
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= must be '.' or ',', got {decimal!r}.")
    mark = decimal or _decimal_mark(text, sep, whole)
    group = "." if mark == "," else ","
    if (grouped := text.str.contains(group, regex=False)).any():
        pattern = rf"[-+]?\d{{1,3}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?"
        complain(cells, grouped & ~text.str.fullmatch(pattern), "mixes decimal marks", "correct it")
        notes.append(f"{group!r} separates thousands in {cells.name!r}")
    if mark == ",":
        notes.append(f"decimal commas in {cells.name!r}")
    text = text.str.replace(group, "", regex=False).str.replace(",", ".", regex=False)
    rough = pd.to_numeric(text.astype(object), errors="coerce")
    complain(
        cells,
        ~np.isfinite(rough) & text.ne(""),
        "is not a finite number",
        "correct or remove that line",
    )
    # pandas' fast parser can be off in the last digit.
    return (
        rough if rough.dtype.kind in "iu" else text.replace("", "nan").astype(object).astype(float)
    )


def _decimal_mark(text: pd.Series, sep: str | None, whole: bool) -> str:
    commas = text[text.str.contains(",", regex=False)]
    if commas.empty:
        dotted = text[text.str.contains(".", regex=False)]
        return "," if dotted.str.fullmatch(r"\d{1,3}(?:\.\d{3}){2,}").any() else "."
    if commas.str.contains(r",.*[.,]\d+$").any():
        return "."
    if not commas.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        return ","
    if text.str.contains(".", regex=False).any() or (
        whole and not commas.str.endswith("000").all()
    ):
        return "."
    if sep != ";":
        complain(
            commas[:1],
            [True],
            "may have a decimal comma or thousands",
            "say which mark is decimal with decimal=",
        )
    return ","


def parse_dates(
    cells: pd.Series, dayfirst: bool | None, date_format: str | None, zoned: bool, notes: list[str]
) -> pd.Series:
    """Return dates. ``zoned`` says that the user has named a zone, to replace abbreviations."""
    if date_format is not None:
        dates = pd.to_datetime(cells, format=date_format, errors="coerce", utc="%z" in date_format)
        complain(
            cells, dates.isna(), f"does not match {date_format!r}", "correct it, or date_format="
        )
        return dates
    if cells.str.match(r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:|$)|$)|\d{8}(?:$|T\d)").all():
        try:
            return pd.to_datetime(cells, format="ISO8601")
        except ValueError:
            pass  # Mixed offsets, 24:00 or a bad cell, which the slower path handles or locates.
    parts = cells.astype(object).str.lstrip("'").str.extract(_STAMP).fillna("")
    dates = _days(parts["date"].rename(cells.name), dayfirst, notes) + _time_of_day(cells, parts)

    zone, offset = parts["zone"].str.upper(), parts["offset"]
    if not zoned:
        complain(
            cells,
            ~zone.isin(_UTC) & offset.eq(""),
            "has an abbreviated time zone",
            "name it with timezone=, such as 'Europe/Rome'",
        )
    aware = (zone.ne("") & zone.isin(_UTC)) | offset.ne("")
    if not aware.any():
        return dates
    complain(cells, ~aware, "has no time zone, though others do", "give all or none of them one")
    shift = offset.str.extract(r"([-+])(\d\d?):?(\d\d)?$|^$").fillna({0: "+", 1: "0", 2: "0"})
    minutes = np.where(shift[0] == "-", -1, 1) * (60 * shift[1].astype(int) + shift[2].astype(int))
    notes.append("times converted to UTC")
    return (dates - pd.to_timedelta(minutes, "min")).dt.tz_localize("UTC")


def parse_clock(cells: pd.Series) -> pd.Series:
    """Return the time since midnight."""
    parts = cells.astype(object).str.extract(_STAMP).fillna("")
    complain(
        cells, parts["date"].ne("") | parts["hour"].eq(""), "is not a time of day", "correct it"
    )
    return _time_of_day(cells, parts)


def _time_of_day(cells: pd.Series, parts: pd.DataFrame) -> pd.Series:
    hour, minute, second = (
        parts[name].str.replace(",", ".").replace("", "0").astype(float)
        for name in ("hour", "minute", "second")
    )
    half = parts["half"].str.lower()
    bad = (hour > np.where(half == "", 24, 12)) | (minute > 59) | (second >= 61)
    complain(cells, bad, "is not a time of day", "correct it")
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    return pd.to_timedelta(
        ((3600 * hour + 60 * minute + second) * 1e6).round().astype(np.int64), "us"
    )


def _days(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.Series:
    distinct = text.drop_duplicates()
    triples = distinct.str.extract(_TRIPLE).dropna()
    days = {cell: _worded_day(cell) for cell in distinct.drop(triples.index)}
    year_first = triples[0].str.len() == 4
    others = triples[~year_first]
    if len(others):
        dayfirst = _day_comes_first(distinct[others.index], others, dayfirst)
        notes.append(f"dates with the {'day' if dayfirst else 'month'} first")
        if (others[2].str.len() < 4).any():
            notes.append("two-digit years as the latest that is not in the future")
    for cell, (a, b, c) in zip(distinct[triples.index], triples.to_numpy(), strict=True):
        days[cell] = _day(a, b, c) if len(a) == 4 else _day(c, *((b, a) if dayfirst else (a, b)))
    dates = pd.Series(pd.DatetimeIndex(text.map(days)).as_unit("us"), text.index)
    complain(text, dates.isna(), "is not a date", "correct that line, or give the date_format=")
    return dates


def _day_comes_first(cells: pd.Series, triples: pd.DataFrame, dayfirst: bool | None) -> bool:
    if dayfirst is not None:
        return dayfirst
    a, b = triples[0].astype(int), triples[1].astype(int)
    if (triples[2].str.len() < 4).all() and not (b > 12).any():
        complain(
            cells[:1],
            [True],
            "may have the year first or last",
            "give dayfirst= if it is last, or else date_format=",
        )
    if not (a > 12).any() and not (b > 12).any():
        complain(
            cells[a != b][:1],
            (a != b)[a != b][:1],
            "may have the day or the month first",
            "say which with dayfirst=",
        )
    if (a > 12).any():
        complain(
            cells,
            b > 12,
            "has the month first, though others have the day first",
            "make them alike",
        )
    return bool((a > 12).any())


def _day(year: str, month: Any, day: str) -> Any:
    number, this_year = int(year), pd.Timestamp.now().year
    if len(year) <= 2:
        number = this_year - (this_year - number) % 100
    try:
        return pd.Timestamp(number, int(month), int(day))
    except ValueError:
        return pd.NaT


def _worded_day(cell: str) -> Any:
    """Read an ISO week, a year and month, or a date with an English month."""
    if week := re.fullmatch(r"(?i)(\d{4})-?W(\d\d)(?:-?(\d))?", cell):
        return pd.to_datetime(
            f"{week[1]} {week[2]} {week[3] or 1}", format="%G %V %u", errors="coerce"
        )
    if plain := re.fullmatch(r"(\d{4})[-/]?(\d\d)(\d\d)?", cell):
        return _day(plain[1], plain[2], plain[3] or "1")
    names = re.findall("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", cell.lower())
    numbers = re.findall(r"\d+", cell)
    if len(names) != 1 or not (len(numbers) == 2 or [len(n) for n in numbers] == [4]):
        return pd.NaT
    day, year = sorted(["1", *numbers][-2:], key=lambda number: len(number) == 4)
    return _day(year, "janfebmaraprmayjunjulaugsepoctnovdec".index(names[0]) // 3 + 1, day)
