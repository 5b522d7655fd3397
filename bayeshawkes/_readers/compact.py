"""Dates and times of day that look like numbers, such as 20240131 and 0629."""

from typing import NoReturn

import pandas as pd

from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import NEARLY_ALL

#: A year from 1900 to 2099.
_YEAR = r"(?:19|20)\d\d"

#: A month, in two digits.
_MONTH = "(?:0[1-9]|1[0-2])"

#: A day of the month, in two digits.
_DAY = r"(?:0[1-9]|[12]\d|3[01])"

#: An hour, in two digits.
_HOUR = r"(?:[01]\d|2[0-3])"

#: Minutes or seconds, in two digits.
_SIXTY = r"[0-5]\d"

#: A whole date, whose eight digits are distinctive enough to allow years from 1800.
_DATE = rf"(?:1[89]|20)\d\d{_MONTH}{_DAY}"

#: Plain numbers hardly ever fit these by chance, and Unix times have other sizes.
_DATES = {
    "%Y%m%d": _DATE,
    "%Y%m%d%H%M": _DATE + _HOUR + _SIXTY,
    "%Y%m%d%H%M%S": _DATE + _HOUR + _SIXTY * 2,
    "%Y%m%d%H%M%S.%f": _DATE + _HOUR + _SIXTY * 2 + r"\.\d+",
    "%Y%m%d%H%M%S%f": _DATE + _HOUR + _SIXTY * 2 + r"\d{3}",
}
#: A time of day such as 06.29.33 or 6h29m33s.
_DOTTED_CLOCK = rf"^(\d\d?)[.h]({_SIXTY})(?:[.m]({_SIXTY}(?:[.,]\d+)?)s?)?$"

#: Spreadsheets and databases put a bare time of day on one of these dates.
_DAY_ZERO = "^(?:1899-12-3[01]|1900-01-01)[ T]"

#: This many different numbers hardly ever all fit the digits of a clock or a calendar by chance.
_FEWEST_DISTINCT = 24

#: The digits are judged from at most this many cells. It is large, since many may be repeats.
_SAMPLE_SIZE = 2000

#: This share of the numbers must fit a clock. It is strict, since six in ten plain numbers below
#: 2400 do so anyway.
_CLOCK_SHARE = 0.99


def is_compact_date(cells: pd.Series) -> bool:
    """Tell whether a column holds whole days, or finer dates, in digits alone."""
    sample = _sample(cells)
    return any(_fits(sample, pattern) for pattern in _DATES.values())


def is_year_month(cells: pd.Series) -> bool:
    """Tell whether a column is called a month and holds digits like 202401."""
    return headings.is_month(cells.name) and _fits(_sample(cells), _YEAR + _MONTH)


def is_compact_clock(cells: pd.Series) -> bool:
    """Tell whether a column holds times of day like 0917 or 091754.1, by its digits alone."""
    sample = _sample(cells)
    if not _fits(sample, r"\d{1,6}|\d{6}\.\d+") or (clocks := with_colons(sample)) is None:
        return False
    # Counts and codes that keep within a hundred may fit one hour by chance.
    return bool(clocks.str[:2].nunique() > min(2, max(1, len(sample) - 1)))


def format_of(cells: pd.Series, dated: bool) -> str | None:
    """Return the ``date_format`` of numbers, or None if they are plain. ``dated`` ones are days."""
    if headings.unit(cells.name):
        return None
    sample = _sample(cells)
    for date_format, pattern in _DATES.items():
        if _fits(sample, pattern):
            return date_format
    if _fits(sample, _YEAR + _MONTH + _DAY + _HOUR):
        # These are also Unix times of the 2030s.
        return "%Y%m%d%H" if len(sample) >= _FEWEST_DISTINCT else _refuse(cells, ["%Y%m%d%H"], "s")
    if not dated and _fits(sample, rf"{_YEAR}(?:0[1-9]|[1-4]\d|5[0-3])"):
        return _months_or_weeks(cells, sample)
    longest = sample.str.len().max()
    if (dated or headings.is_date(cells.name)) and longest > 5 and _fits(sample, r"\d{5,8}"):
        orders = ["%y%m%d", "%d%m%y", "%m%d%y"] if longest == 6 else ["%d%m%Y", "%m%d%Y", "%Y%j"]
        _refuse(cells, orders, "" if dated else "none")
    if (width := _clock_width(sample)) and sample.str.zfill(width).str[:-2].nunique() > 1:
        padded, varied = _is_padded(sample), _is_varied(sample)
        if padded and varied:
            return "%H%M%S"[:width]
        if padded or (varied and width == 6):
            _refuse(cells, ["%H%M%S"[:width]])
    return None


def with_colons(cells: pd.Series) -> pd.Series | None:
    """Respell times of day such as 0629 and 06.29.33, or return None if they may be numbers."""
    sample = _sample(cells)
    if _fits(sample, _DAY_ZERO + ".*"):
        return cells.str.replace(_DAY_ZERO, "", regex=True)
    convincing = _is_padded(sample) or _is_varied(sample)
    if _fits(sample, _DOTTED_CLOCK) and (convincing or not _fits(sample, r"\d+\.\d+")):
        return cells.str.replace(_DOTTED_CLOCK, r"\1:\2:\3", regex=True).str.rstrip(":")
    if convincing and _fits(sample, rf"{_HOUR}{_SIXTY * 2}\.\d+"):
        return cells.str.replace(r"^(\d\d)(\d\d)", r"\1:\2:", regex=True)
    if convincing and (width := _clock_width(sample)):
        digits = cells.str.zfill(width)
        return (digits.str[:2] + ":" + digits.str[2:4] + ":" + digits.str[4:]).str.rstrip(":")
    return None


def _months_or_weeks(cells: pd.Series, sample: pd.Series) -> str:
    if is_year_month(cells):
        return "%Y%m"
    period, years = sample.str[4:], sample.str[:4].nunique()
    monthly = _fits(period, _MONTH)
    # Where the year turns, the numbers jump as no plain ones would.
    if years > 1 and period.eq("01").any() and period.eq("12" if monthly else "52").any():
        return "%Y%m" if monthly else "%G%V"
    _refuse(cells, ["%Y%m", "%G%V"] if monthly else ["%G%V", "%H%M%S"])


def _clock_width(sample: pd.Series) -> int | None:
    """Return 4 for HHMM and 6 for HHMMSS, whether or not they have kept their leading zeros."""
    whole = sample[sample.str.isdigit()]
    width = 4 if whole.str.len().max() <= 4 else 6
    pattern = _HOUR + _SIXTY * (width // 2 - 1)
    fits = _fits(sample.str.zfill(width), pattern, share=_CLOCK_SHARE)
    return width if fits and whole.str.len().max() > 2 else None


def _sample(cells: pd.Series) -> pd.Series:
    return cells.iloc[:: len(cells) // _SAMPLE_SIZE + 1].drop_duplicates().astype(object)


def _fits(sample: pd.Series, pattern: str, share: float = NEARLY_ALL) -> bool:
    """Tell whether at least this ``share`` of the cells match a pattern."""
    return bool(sample.str.fullmatch(pattern).mean() >= share)


def _is_padded(sample: pd.Series) -> bool:
    return bool(sample.str.match(r"0\d").any())


def _is_varied(sample: pd.Series) -> bool:
    """Tell whether the numbers are many and not round. Round ones fit a clock by accident."""
    return len(sample) >= _FEWEST_DISTINCT and sample.str[-2:].nunique() >= 10


def _refuse(cells: pd.Series, formats: list[str], epoch: str = "none") -> NoReturn:
    options = " or ".join(f"date_format={date_format!r}" for date_format in formats)
    otherwise = f", and if not, epoch={epoch!r}" if epoch else ""
    raise ValueError(
        f"Numbers like {cells.iloc[0]} in {cells.name!r} may spell a date or a time of day; if so, "
        f"give its format, such as {options}{otherwise}."
    )
