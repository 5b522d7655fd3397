"""Dates and times of day from text. Whatever could be read in two ways is an error."""

import re
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayeshawkes._readers.cells import LONGEST_TIME, NUMERIC_DATE, sample_of, stamp_parts
from bayeshawkes._readers.grid import TEXT, arrow_cast, text_of
from bayeshawkes._readers.spellings import respelled
from bayeshawkes._readers.table import complaint, refuse_cells, refuse_clocks

#: The first letters of the English months.
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

#: A year of two digits is the latest that is at most this many years from now. Records lie mostly
#: in the past, and the margin admits plans and forecasts.
_YEARS_AHEAD = 10

#: The basic form of ISO 8601, as in 20240314T100501.
_BASIC = r"^(\d{8})T(\d\d)(\d\d)?(\d\d)?"

#: Catalogues write 0 for a month or a day that is not known.
NO_DAY = (
    r"^[0-9]{3,4}[-/.](?:00?[-/.]|[0-9]+[-/.]00?(?:$|[ T]))"
    r"|^(?:00?[-/.][0-9]+|[0-9]+[-/.]00?)[-/.][0-9]{3}"
)


def parse_dates(
    cells: pd.Series, dayfirst: bool | None, notes: list[str]
) -> tuple[pd.Series, pd.Series | None]:
    """Return dates, and any zones that are written with them and still to be applied."""
    cells = respelled(cells, sample_of(cells))
    if (dates := _iso(cells)) is not None:
        return dates, None
    if split_cells := _dates_and_clocks(cells):
        # The general path, which is far slower, then finds the cell at fault.
        with suppress(ValueError):
            clock, zones = parse_clock(split_cells[1])
            return _days(split_cells[0], dayfirst, notes) + clock, zones
    refuse_cells(cells, cells.str.len() > LONGEST_TIME, "is not a date", "correct that line")
    parts = stamp_parts(cells.astype(object).str.replace(_BASIC, _with_colons, regex=True))
    dates = _days(parts["date"].rename(cells.name), dayfirst, notes) + _time_of_day(cells, parts)
    return dates, _zones(cells, parts)


def parse_format(cells: pd.Series, date_format: str) -> pd.Series:
    """Return dates by a ``strptime`` format, or times of day if it has no date."""
    text = cells
    if digits := re.search(r"(?:^| )((?:%[HMSdmyY]){2,})$", date_format):
        # Without its leading zero, strptime would read 115 as 11:05.
        width = len(digits[1]) + 2 * digits[1].count("Y")
        text = cells.str.replace(r"(?<!\S)\d+$", lambda found: found[0].zfill(width), regex=True)
    whole = date_format
    if "%d" in date_format and not has_year(date_format):
        # Python has deprecated parsing a day with no year, so its default of 1900 is spelled out.
        text, whole = "1900 " + text, f"%Y {date_format}"
    try:
        dates = pd.to_datetime(text, format=whole, errors="coerce", utc="%z" in date_format)
    except (ValueError, re.error) as error:
        raise ValueError(f"date_format= cannot be {date_format!r}: {error}") from error
    refuse_cells(cells, dates.isna(), f"does not match {date_format!r}", "check date_format=")
    is_clock = set(re.findall("%(.)", date_format)) <= set("HIMSfp")
    return dates - dates.dt.normalize() if is_clock else dates


def has_year(date_format: str) -> bool:
    """Tell whether a ``strptime`` format gives the year."""
    return bool(re.search("%[YyGcx]", date_format))


def parse_clock(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Return the time since midnight, and any zones that are written with it."""
    if (
        (dates := _iso("1970-01-01T" + cells.astype(TEXT))) is not None
        and dates.dt.tz is None
        and cells.str.contains(":", regex=False).all()
    ):
        return dates - np.datetime64(0, "s"), None
    codes, distinct = _distinct(cells)
    parts = stamp_parts(distinct.str[:LONGEST_TIME])
    refuse_clocks(distinct, parts["date"].ne("") | parts["hour"].eq(""))
    clock, zones = _time_of_day(distinct, parts), _zones(distinct, parts)
    zones = None if zones is None else zones.take(codes).set_axis(cells.index)
    return clock.take(codes).set_axis(cells.index), zones


def _iso(cells: pd.Series) -> pd.Series | None:
    """Return dates if all are in ISO 8601. They keep an offset that they all share."""
    text = text_of(cells)
    offset = re.search(r":\d\d(?:\.\d+)?(Z|[-+][\d:]+)$", cells.iloc[0])
    for unit in ("us", "ns"):
        if (cast := arrow_cast(text, pa.timestamp(unit, offset and "UTC"))) is not None:
            dates = cast.to_pandas().set_axis(cells.index)
            shared = offset and cells.str.endswith(offset[1]).all()
            return dates.dt.tz_convert(pd.Timestamp(cells.iloc[0]).tz) if shared else dates
    return None


def _dates_and_clocks(cells: pd.Series) -> list[pd.Series]:
    """Split cells into dates and times of day, if the same space separates them in every cell."""
    parts = stamp_parts(sample_of(cells))
    if parts.empty or parts["hour"].eq("").any():
        return []
    words = parts["date"].iloc[0].count(" ") + 1
    split = pc.split_pattern(text_of(cells), " ", max_splits=words)
    if pc.min(pc.list_value_length(split)).as_py() <= words:
        return []
    day = pc.binary_join(pc.list_slice(split, 0, words), pa.scalar(" ", pa.large_string()))
    split_cells = pc.utf8_rtrim(day, ","), pc.list_element(split, words)
    return [pd.Series(pd.array(am_pm, TEXT), cells.index, name=cells.name) for am_pm in split_cells]


def _distinct(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Return each cell's position among the distinct cells, and the first line with each."""
    codes = cells.factorize()[0]
    return codes, cells[np.diff(np.maximum.accumulate(codes), prepend=-1) > 0].astype(object)


def _with_colons(found: re.Match[str]) -> str:
    return "{} {}:{}:{}".format(*found.groups("00"))


def _zones(cells: pd.Series, parts: pd.DataFrame) -> pd.Series | None:
    zones = parts["offset"].where(parts["offset"].ne(""), parts["zone"])
    return zones.rename(cells.name) if zones.ne("").any() else None


def _time_of_day(cells: pd.Series, parts: pd.DataFrame) -> pd.Series:
    hour, minute, second = (
        parts[name].str.replace(",", ".").replace("", "0").astype(float)
        for name in ("hour", "minute", "second")
    )
    am_pm = parts["half"].str.lower()
    bad = (hour > np.where(am_pm == "", 24, 12)) | (minute > 60) | (second >= 61)
    refuse_clocks(cells, bad)
    hour = hour.where(am_pm == "", hour % 12 + 12 * (am_pm == "p"))
    return finest_needed((3600 * hour + 60 * minute + second) * 1e9)


def finest_needed(nanoseconds: pd.Series) -> pd.Series:
    """Return durations, in microseconds if those lose nothing, since they reach further."""
    elapsed = nanoseconds.round().astype(np.int64).astype("m8[ns]")
    return elapsed if elapsed.dt.nanoseconds.any() else elapsed.dt.as_unit("us")


def _days(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.Series:
    codes, distinct = _distinct(text)
    triples = distinct.str.extract(NUMERIC_DATE).dropna()
    days = {cell: _worded_day(cell) for cell in distinct.drop(triples.index)}
    if months := _short_months(distinct):
        notes.append(f"{distinct.iloc[0]!r} as a month and its year")
        days |= months
    year_first = triples[0].str.len() > 2
    others = triples[~year_first]
    if len(others):
        dayfirst = _day_comes_first(distinct[others.index], others, dayfirst)
        notes.append(f"dates with the {'day' if dayfirst else 'month'} first")
        if (others[2].str.len() < 4).any():
            notes.append(f"two-digit years as up to {pd.Timestamp.now().year + _YEARS_AHEAD}")
    for cell, (a, b, c) in zip(distinct[triples.index], triples.to_numpy(), strict=True):
        days[cell] = _day(a, b, c) if len(a) > 2 else _day(c, *((b, a) if dayfirst else (a, b)))
    dates = np.array([days[cell] for cell in distinct], "M8[us]")
    bad = distinct[np.isnat(dates)]
    remedy = "fill it in, or set such lines aside with blank='skip'"
    refuse_cells(bad, bad.str.contains(NO_DAY), "has no month or no day", remedy)
    refuse_cells(distinct, np.isnat(dates), "is not a date", "correct it, or give the date_format=")
    return pd.Series(dates[codes], text.index)


def _day_comes_first(cells: pd.Series, triples: pd.DataFrame, dayfirst: bool | None) -> bool:
    if dayfirst is not None:
        return dayfirst
    a, b = triples[0].astype(int), triples[1].astype(int)
    if (triples[2].str.len() < 4).all() and not (b > 12).any():
        remedy = "give dayfirst= if it is last, or else date_format="
        raise ValueError(complaint(cells, "may have the year first or last", remedy))
    if (a > 12).any():
        problem = "has the month first, though others have the day first"
        refuse_cells(cells, b > 12, problem, "make them alike")
    elif not (b > 12).any():
        refuse_cells(
            cells, a != b, "may have the day or the month first", "say which with dayfirst="
        )
    return bool((a > 12).any())


def _day(year: str, month: str | int, day: str) -> date | None:
    number, latest = int(year), date.today().year + _YEARS_AHEAD
    number = latest - (latest - number) % 100 if len(year) <= 2 else number
    try:
        return date(number, int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _short_months(distinct: pd.Series) -> dict[str, date | None]:
    """Read cells like Jan-18 as months of a year, if they step from month to month."""
    parts = distinct.str.extract(rf"(?i)^({'|'.join(MONTHS)})[a-z]*[-/' ]+(\d\d)$").dropna()
    if len(parts) < max(3, len(distinct) / 2):
        return {}
    month, year = parts[0].str.lower().map(MONTHS.index) + 1, parts[1]
    if (12 * year.astype(int) + month).diff().abs().median() > 3:
        return {}
    return {distinct[line]: _day(year[line], month[line], "1") for line in parts.index}


def _worded_day(cell: str) -> date | None:
    """Read an ISO week, a year with its month or quarter, or a date with an English month."""
    if week := re.fullmatch(r"(?i)(\d{4})-?W(\d\d)(?:-?(\d))?", cell):
        with suppress(ValueError):
            return date.fromisocalendar(*map(int, week.groups("1")))
    if plain := re.fullmatch(r"(\d{4})[-/]?(\d\d)(\d\d)?", cell):
        return _day(plain[1], plain[2], plain[3] or "1")
    if month := re.fullmatch(r"(\d\d)/(\d{4})", cell):
        return _day(month[2], month[1], "1")
    if quarter := re.fullmatch(r"(?i)(\d{4})[- ]?Q([1-4])", cell):
        return _day(quarter[1], 3 * int(quarter[2]) - 2, "1")
    names = re.findall("|".join(MONTHS), cell.lower())
    numbers = re.findall(r"\d+", cell[:LONGEST_TIME])
    if len(names) != 1 or not (len(numbers) == 2 or [len(n) for n in numbers] == [4]):
        return None
    day, year = sorted(["1", *numbers][-2:], key=lambda number: len(number) == 4)
    return _day(year, MONTHS.index(names[0]) + 1, day)
