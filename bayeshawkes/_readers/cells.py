"""Numbers and dates from text. Whatever could be read in two ways is an error."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._readers.table import complain, is_missing

_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = rf"(?i)^(?P<date>.*?)(?:(?:^|[T\s,_]+){_CLOCK})?$"
_TRIPLE = r"^(\d{1,4})\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,4})[.日]?$"
_NUMBER = r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?"

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def sample_of(cells: pd.Series) -> pd.Series:
    """Return some cells from all along a column, none of them missing."""
    sample = cells.iloc[:: len(cells) // 200 + 1].astype(object).str.lstrip("'")
    return sample[~is_missing(sample)]


def kind_of(cells: pd.Series) -> str:
    """Judge a column by most of a sample: "number", "clock", "date", "datetime" or "text"."""
    sample = sample_of(cells)
    parts = sample.str.extract(_STAMP).fillna("")
    triple, timed = parts["date"].str.match(_TRIPLE), parts["hour"].ne("")
    dated = triple | parts["date"].str.match(
        r"(?i)\d{4}-?W\d\d|\d{4}-\d\d$|\d{8}T|(?=.*\d).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    )
    digits = (parts["hour"] + parts["minute"] + parts["half"]).str.lower()
    midnight = digits.str.fullmatch("0*|1200a").all()
    kinds = {
        "number": sample.str.fullmatch(_NUMBER) & ~triple,
        "clock": timed & parts["date"].eq(""),
        "date" if midnight else "datetime": dated,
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
    cells: pd.Series, dayfirst: bool | None, notes: list[str]
) -> tuple[pd.Series, pd.Series | None]:
    """Return dates, and any zones that are written with them and still to be applied."""
    if _is_uniform_iso(cells):
        try:
            return pd.to_datetime(cells, format="ISO8601"), None
        except ValueError:
            pass  # 24:00 or a bad cell, which the slower path handles or locates.
    parts = cells.astype(object).str.lstrip("'").str.extract(_STAMP).fillna("")
    dates = _days(parts["date"].rename(cells.name), dayfirst, notes) + _time_of_day(cells, parts)
    return dates, _zones(cells, parts)


def parse_format(cells: pd.Series, date_format: str) -> pd.Series:
    """Return dates by a ``strptime`` format, or times of day if it has no date."""
    text = cells
    if digits := re.search(r"(?:^| )((?:%[HMSdmyY]){2,})$", date_format):
        # Without its leading zero, strptime would read 115 as 11:05.
        width = len(digits[1]) + 2 * digits[1].count("Y")
        text = cells.str.replace(r"(?<!\S)\d+$", lambda found: found[0].zfill(width), regex=True)
    try:
        dates = pd.to_datetime(text, format=date_format, errors="coerce", utc="%z" in date_format)
    except (ValueError, re.error) as error:
        raise ValueError(f"date_format= cannot be {date_format!r}: {error}") from error
    complain(cells, dates.isna(), f"does not match {date_format!r}", "correct it, or date_format=")
    is_clock = set(re.findall("%(.)", date_format)) <= set("HIMSfp")
    return dates - dates.dt.normalize() if is_clock else dates


def parse_clock(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Return the time since midnight, and any zones that are written with it."""
    parts = cells.astype(object).str.lstrip("'").str.extract(_STAMP).fillna("")
    complain(
        cells, parts["date"].ne("") | parts["hour"].eq(""), "is not a time of day", "correct it"
    )
    return _time_of_day(cells, parts), _zones(cells, parts)


def _is_uniform_iso(cells: pd.Series) -> bool:
    if not cells.str.match(r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:|$)|$)|\d{8}(?:$|T\d)").all():
        return False
    # pandas 2 would give a time that has no offset the one of the row before.
    return cells.str.replace(r"^[\d-]+(?:[T ][\d:.]+)?", "", regex=True).nunique() == 1


def _zones(cells: pd.Series, parts: pd.DataFrame) -> pd.Series | None:
    zones = parts["offset"].where(parts["offset"].ne(""), parts["zone"])
    return zones.rename(cells.name) if zones.ne("").any() else None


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
    names = re.findall("|".join(MONTHS), cell.lower())
    numbers = re.findall(r"\d+", cell)
    if len(names) != 1 or not (len(numbers) == 2 or [len(n) for n in numbers] == [4]):
        return pd.NaT
    day, year = sorted(["1", *numbers][-2:], key=lambda number: len(number) == 4)
    return _day(year, MONTHS.index(names[0]) + 1, day)
