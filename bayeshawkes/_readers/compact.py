"""Dates and times of day that look like numbers, such as 20240131 and 0629."""

from typing import NoReturn

import pandas as pd

from bayeshawkes._readers import headings

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", "(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_HOUR, _SIXTY = r"(?:[01]\d|2[0-3])", r"[0-5]\d"
_DATE = rf"(?:1[89]|20)\d\d{_MONTH}{_DAY}"

#: Plain numbers hardly ever fit these by chance, and Unix times have other sizes.
_DATES = {
    "%Y%m%d": _DATE,
    "%Y%m%d%H%M": _DATE + _HOUR + _SIXTY,
    "%Y%m%d%H%M%S": _DATE + _HOUR + _SIXTY * 2,
    "%Y%m%d%H%M%S.%f": _DATE + _HOUR + _SIXTY * 2 + r"\.\d+",
    "%Y%m%d%H%M%S%f": _DATE + _HOUR + _SIXTY * 2 + r"\d{3}",
}
_DOTTED = rf"^(\d\d?)[.h]({_SIXTY})(?:[.m]({_SIXTY}(?:[.,]\d+)?)s?)?$"

#: Spreadsheets and databases put a bare time of day on one of these dates.
_DAY_ZERO = "^(?:1899-12-3[01]|1900-01-01)[ T]"

#: So many different numbers do not all keep to the digits of a clock or a calendar by chance.
_ENOUGH = 24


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


def format_of(cells: pd.Series) -> str | None:
    """Return the ``date_format`` of a column of numbers, or None if they are plain numbers."""
    if headings.unit(cells.name):
        return None
    sample = _sample(cells)
    for date_format, pattern in _DATES.items():
        if _fits(sample, pattern):
            return date_format
    if _fits(sample, _YEAR + _MONTH + _DAY + _HOUR):
        # These are also Unix times of the 2030s.
        return "%Y%m%d%H" if len(sample) >= _ENOUGH else _refuse(cells, ["%Y%m%d%H"], "s")
    if _fits(sample, rf"{_YEAR}(?:0[1-9]|[1-4]\d|5[0-3])"):
        return _months_or_weeks(cells, sample)
    if headings.is_date(cells.name) and _fits(sample, r"\d{6,8}"):
        short = sample.str.len().max() == 6
        _refuse(cells, ["%y%m%d", "%d%m%y"] if short else ["%d%m%Y", "%m%d%Y", "%Y%j"])
    return _clock_format(cells, sample)


def with_colons(cells: pd.Series) -> pd.Series | None:
    """Respell times of day such as 0629 and 06.29.33, or return None if they may be numbers."""
    sample = _sample(cells)
    if _fits(sample, _DAY_ZERO + ".*"):
        return cells.str.replace(_DAY_ZERO, "", regex=True)
    convincing = _is_padded(sample) or _is_varied(sample)
    if _fits(sample, _DOTTED) and (convincing or not _fits(sample, r"\d+\.\d+")):
        return cells.str.replace(_DOTTED, r"\1:\2:\3", regex=True).str.rstrip(":")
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


def _clock_format(cells: pd.Series, sample: pd.Series) -> str | None:
    width = _clock_width(sample)
    if width is None or sample.str.zfill(width).str[:-2].nunique() < 2:
        return None
    date_format = "%H%M%S"[:width]
    padded, varied = _is_padded(sample), _is_varied(sample)
    if padded and varied:
        return date_format
    if padded or (varied and width == 6):
        _refuse(cells, [date_format])
    return None


def _clock_width(sample: pd.Series) -> int | None:
    """Return 4 for HHMM and 6 for HHMMSS, whether or not they have kept their leading zeros."""
    whole = sample[sample.str.isdigit()]
    width = 4 if whole.str.len().max() <= 4 else 6
    pattern = _HOUR + _SIXTY * (width // 2 - 1)
    fits = _fits(sample.str.zfill(width), pattern, share=0.99)
    return width if fits and whole.str.len().max() > 2 else None


def _sample(cells: pd.Series) -> pd.Series:
    return cells.iloc[:: len(cells) // 2000 + 1].drop_duplicates().astype(object)


def _fits(sample: pd.Series, pattern: str, share: float = 0.9) -> bool:
    """A few bad cells must be reported as such, and not turn the column into plain numbers."""
    return bool(sample.str.fullmatch(pattern).mean() >= share)


def _is_padded(sample: pd.Series) -> bool:
    return bool(sample.str.match(r"0\d").any())


def _is_varied(sample: pd.Series) -> bool:
    """Round numbers fit a clock without being one."""
    return len(sample) >= _ENOUGH and sample.str[-2:].nunique() >= 10


def _refuse(cells: pd.Series, formats: list[str], epoch: str = "none") -> NoReturn:
    options = " or ".join(f"date_format={date_format!r}" for date_format in formats)
    raise ValueError(
        f"Numbers like {cells.iloc[0]} in {cells.name!r} may spell a date or a time of day; if so, "
        f"give its format, such as {options}, and if not, epoch={epoch!r}."
    )
