"""What a column holds, and its numbers. Whatever could be read in two ways is an error."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeshawkes._readers.cell_patterns import MISSING, is_missing
from bayeshawkes._readers.grid import arrow_cast, has_character, text_of
from bayeshawkes._readers.spellings import respelled
from bayeshawkes._readers.table import complaint, refuse_cells

#: A time of day, with any AM or PM, zone and offset.
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>[ \d]\d|\d(?=:))(?::(?P<second>[ \d]?\d(?:[.,]\d*)?)?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
#: Any text as a date, followed by an optional time of day.
_STAMP = rf"(?ia)^(?P<date>.*?)(?:(?:^|[T\s,_]+|(?<=\d{{4}}):){_CLOCK})?$"
#: A date as three numbers, in any order.
NUMERIC_DATE = r"^([0-9]{1,4})\s*[-/.年]\s*([0-9]{1,2})\s*[-/.月]\s*([0-9]{1,4})[.日]?$"
#: The start of any other date: a week, a month, a quarter, ISO's basic form, or a month's name.
_OTHER_DATE = (
    r"(?i)\d{4}-?W\d\d|\d{4}[-/]\d\d$|\d\d/\d{4}$|\d{4}[- ]?Q[1-4]$|\d{8}T"
    r"|(?=.*\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
#: A number, with any decimal mark and any separator of thousands.
_NUMBER = r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?"
#: A number as a program spells it, and short enough to be finite.
_FINITE = r"[-+]?(?:[0-9]{1,99}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"

#: No time is spelled with more characters. Cutting cells to this length bounds the cost of Python's
#: patterns.
LONGEST_TIME = 80
#: A whole number with dots between its thousands.
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+"
#: The remedy for a number like 1,234.
_NAME_MARK = "say which mark is decimal with decimal="

#: A column is judged by at most this many cells: enough to show what most of it holds, and few
#: enough to match with Python's patterns for every column.
_SAMPLE_SIZE = 200

#: Order and spacing are judged from this many rows, which bounds the cost for a long file.
ROWS_JUDGED = 100_000


def sample_of(cells: pd.Series) -> pd.Series:
    """Return some cells from all along a column, none of them missing."""
    spaced = cells.array[np.arange(0, len(cells), len(cells) // _SAMPLE_SIZE + 1)].tolist()
    sample = (cell[:LONGEST_TIME].lstrip("'") for cell in spaced)
    return pd.Series([c for c in sample if c.lower() not in MISSING], dtype=object, name=cells.name)


def sample_numbers(cells: pd.Series) -> pd.Series:
    """Return a sample as numbers, with NaN for whatever is not plainly one."""
    return pd.to_numeric(sample_of(cells).str.replace(",", "."), errors="coerce").astype(float)


def is_ordered(numbers: pd.Series) -> bool:
    """Tell whether numbers only rise or only fall."""
    return bool(numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing)


def stamp_parts(cells: pd.Series) -> pd.DataFrame:
    """Split cells into a date, the fields of a clock, and a zone, any of which may be empty."""
    return cells.astype(object).str.lstrip("'").str.extract(_STAMP).fillna("").astype(object)


def kind_of(cells: pd.Series) -> str:
    """Judge a column by most of a sample: "number", "clock", "date", "datetime" or "text"."""
    return _kind(tuple(sample_of(cells)))


@lru_cache(64)
def _kind(sample: tuple[str, ...]) -> str:
    cells = pd.Series(sample, dtype=object)
    matches = (re.match(_STAMP, cell) for cell in respelled(cells, cells))
    stamps = [found.groupdict("") for found in matches if found]
    clocks = [(s["hour"] + s["minute"] + s["half"]).lower() for s in stamps]
    midnight = all(re.fullmatch("0*|1200a", clock) for clock in clocks)
    dates = [re.match(NUMERIC_DATE, s["date"]) or re.match(_OTHER_DATE, s["date"]) for s in stamps]
    kinds: dict[str, list[Any]] = {
        "number": [re.fullmatch(_NUMBER, c) and not re.match(NUMERIC_DATE, c) for c in sample],
        "clock": [s["hour"] and not s["date"] for s in stamps],
        "date" if midnight else "datetime": dates,
    }
    most = (kind for kind, found in kinds.items() if 2 * sum(map(bool, found)) > len(sample))
    return next(most, "text")


def parse_numbers(
    cells: pd.Series, decimal: str | None, sep: str | None, whole: bool, notes: list[str]
) -> pd.Series:
    """Return numbers, with NaN for missing cells. ``whole`` says that they should be integers."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= must be '.' or ',', got {decimal!r}.")
    mark = decimal or ("," if _dots_separate_thousands(cells, whole) else None)
    if mark != "," and (numbers := _plain_numbers(cells)) is not None:
        return numbers
    text = cells.mask(is_missing(cells), "")
    if has_character(text, " ") or has_character(text, "'"):
        text = text.str.lstrip("'").str.replace(r"[ ']([0-9]{3})\b", r"\1", regex=True)
    mark = mark or _decimal_mark(text, sep, whole)
    group = "." if mark == "," else ","
    if (grouped := text.str.contains(group, regex=False)).any():
        pattern = rf"[-+]?\d{{1,3}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?"
        mixed = grouped & ~text.str.fullmatch(pattern)
        refuse_cells(cells, mixed, "mixes decimal marks", "correct it")
        notes.append(f"{group!r} separates thousands in {cells.name!r}")
        text = text.str.replace(group, "", regex=False)
    if mark == "," and text.str.contains(",", regex=False).any():
        notes.append(f"decimal commas in {cells.name!r}")
        text = text.str.replace(",", ".", regex=False)
    text = text.mask(text.eq(""))
    if (numbers := _plain_numbers(text)) is None:
        bad = text.notna() & ~text.str.fullmatch(_FINITE)
        refuse_cells(cells, bad, "is not a finite number", "correct or remove that line")
        numbers = text.astype(object).astype(float)
    return numbers


def _plain_numbers(cells: pd.Series) -> pd.Series | None:
    """Return integers or floats, if every cell is spelled as a program would."""
    text = text_of(cells)
    for kind in (pa.int64(), pa.float64()):
        if (cast := arrow_cast(text, kind)) is not None:
            values = cast.to_numpy(zero_copy_only=False)
            numbers = pd.Series(values, cells.index, name=cells.name, copy=False)
            return numbers if np.isfinite(numbers).sum() == len(text) - text.null_count else None
    return None


def _dots_separate_thousands(cells: pd.Series, whole: bool) -> bool:
    """Tell whether cells like 1.234 mean 1234, from the other cells of the column."""
    if any("." in cell and not re.fullmatch(_GROUPED, cell) for cell in sample_of(cells)):
        return False
    if not has_character(cells, "."):
        return False
    dotted = cells[cells.str.contains(".", regex=False) & ~is_missing(cells)]
    if dotted.empty or not dotted.str.fullmatch(_GROUPED).all() or has_character(cells, ","):
        return False
    plain = cells[cells.str.fullmatch("[-+]?[0-9]+")]
    if (plain.str.lstrip("+-").str.len() > 3).any():
        return False
    if dotted.str.contains(r"\..*\.").any():
        return True
    if whole:
        return bool(len(plain) or not dotted.str.endswith("000").all())
    # A program that writes 1.200 for 1.2 would not write 7 for 7.000.
    plain = plain[plain.ne("0")]
    if plain.empty or dotted.str.endswith("0").any():
        return not plain.empty
    both = cells[plain.index.union(dotted.index)].astype(object)
    as_decimals = both.astype(float).is_monotonic_increasing
    as_thousands = both.str.replace(".", "").astype(float).is_monotonic_increasing
    if as_decimals == as_thousands and len(plain) > max(len(dotted) / 4, 3):
        raise ValueError(complaint(dotted, "may have a decimal point or thousands", _NAME_MARK))
    return as_thousands and not as_decimals


def _decimal_mark(text: pd.Series, sep: str | None, whole: bool) -> str:
    """Return the decimal mark of a column, or refuse it if a comma could mean either."""
    commas = text[text.str.contains(",", regex=False)]
    if commas.empty or commas.str.contains(r",.*[.,]\d+$").any():
        return "."
    if not commas.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        return ","
    if text.str.contains(".", regex=False).any():
        return "."
    plain = text.str.fullmatch("[-+]?[1-9][0-9]{0,2}").any()
    round_only = commas.str.endswith("000").all() and not plain
    if (whole and not round_only) or (plain and commas.str.endswith("0").any()):
        return "."
    if sep != ";":
        raise ValueError(complaint(commas, "may have a decimal comma or thousands", _NAME_MARK))
    return ","
