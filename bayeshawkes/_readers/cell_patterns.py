"""Patterns that tell cells of data from text and from missing values, and the words of a name."""

import re
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayeshawkes._readers.grid import starts_with_digit, text_of

#: Any word that starts like an English month or day of the week.
_MONTH_OR_WEEKDAY = (
    "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*"
)
#: An English month, in full or abbreviated.
MONTH_NAME = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?"
)
#: What may stand anywhere in a number or a date, even before its first digit.
_BEFORE_DIGITS = rf"[-+.,:/'\s()年月日]|{_MONTH_OR_WEEKDAY}"
#: What may stand only after the first digit: exponents, AM and PM, ordinals, zones and days.
_AFTER_DIGITS = r"[\dTZWe]|[ap]\.?m|st|nd|rd|th|\b[A-Z]{1,3}[TC]\b|(?:D|days?,? \+?)\d+:"
#: A number, a date or a time, in any usual spelling.
_VALUE = rf"(?i)^(?:{_BEFORE_DIGITS})*\d(?:{_BEFORE_DIGITS}|{_AFTER_DIGITS})*$|^\d{{4}}-?M\d\d?$"
#: The spellings of a missing value, in lower case.
MISSING = ["", "na", "n/a", "#n/a", "n.a.", "nan", "nat", "null", "none", "missing", "unknown"]
MISSING += ["--", *"-–—.?"]
#: A column whose cells are all longer than this, in bytes, needs no search for missing values.
_LONGEST_MISSING = max(map(len, MISSING))

#: A column is of some kind if this share of its cells are. The margin lets a few bad cells be
#: reported as errors, where they would otherwise change how the whole column is read.
NEARLY_ALL = 0.9


def is_value(cells: pd.Series) -> pd.Series:
    """Tell which cells look like a number, a date or a time."""
    found = pc.match_substring_regex(text_of(cells), _VALUE).fill_null(False)
    return pd.Series(found.to_numpy(zero_copy_only=False), cells.index)


def has_digit(cells: pd.Series) -> pd.Series:
    """Tell which cells hold a digit. Only those that start with none need a search."""
    found = starts_with_digit(cells)
    found[~found] = cells[~found].str.contains("[0-9]").to_numpy(bool)
    return pd.Series(found, cells.index)


def are_values(rows: list[list[str]]) -> list[list[bool]]:
    """Do as :func:`is_value`, for each cell of some rows."""
    cells = pa.array([cell for row in rows for cell in row], pa.string())
    found = iter(pc.match_substring_regex(cells, _VALUE).to_pylist())
    return [list(islice(found, len(row))) for row in rows]


def is_missing(cells: pd.Series) -> pd.Series:
    """Tell which cells are empty, or spell a missing value."""
    text = text_of(cells)
    missing = pc.less_equal(pc.binary_length(text), _LONGEST_MISSING)
    if pc.any(missing).as_py():
        missing = pc.is_in(pc.ascii_lower(text), pa.array(MISSING))
    return pd.Series(missing.fill_null(True).to_numpy(zero_copy_only=False), cells.index)


def words(name: str) -> list[str]:
    """Split a column's name into lower-case words."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())
