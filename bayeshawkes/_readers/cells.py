"""What a column holds, and its numbers. Whatever could be read in two ways is an error."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeshawkes._readers.grid import has_character, text_of
from bayeshawkes._readers.looks import is_missing, present
from bayeshawkes._readers.spellings import respelled
from bayeshawkes._readers.table import complain

_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>[ \d]\d|\d(?=:))(?::(?P<second>[ \d]?\d(?:[.,]\d*)?))?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = rf"(?ia)^(?P<date>.*?)(?:(?:^|[T\s,_]+|(?<=\d{{4}}):){_CLOCK})?$"
TRIPLE = r"^([0-9]{1,4})\s*[-/.年]\s*([0-9]{1,2})\s*[-/.月]\s*([0-9]{1,4})[.日]?$"
_WORDED = (
    r"(?i)\d{4}-?W\d\d|\d{4}[-/]\d\d$|\d\d/\d{4}$|\d{4}[- ]?Q[1-4]$|\d{8}T"
    r"|(?=.*\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
_NUMBER = r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?"

#: No time is spelled with more characters.
LONGEST = 80
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+"


def sample_of(cells: pd.Series) -> pd.Series:
    """Return some cells from all along a column, none of them missing."""
    return pd.Series(_sample(cells), dtype=object, name=cells.name)


def _sample(cells: pd.Series) -> list[str]:
    spread = cells.array[np.arange(0, len(cells), len(cells) // 200 + 1)].tolist()
    return present([cell[:LONGEST].lstrip("'") for cell in spread])


def rough_numbers(cells: pd.Series) -> pd.Series:
    """Return a sample as numbers, with NaN for whatever is not plainly one."""
    return pd.to_numeric(sample_of(cells).str.replace(",", "."), errors="coerce").astype(float)


def stamp_parts(cells: pd.Series) -> pd.DataFrame:
    """Split cells into a date, the fields of a clock, and a zone, any of which may be empty."""
    return cells.astype(object).str.lstrip("'").str.extract(_STAMP).fillna("").astype(object)


def kind_of(cells: pd.Series) -> str:
    """Judge a column by most of a sample: "number", "clock", "date", "datetime" or "text"."""
    return _kind(tuple(_sample(cells)))


@lru_cache(64)
def _kind(sample: tuple[str, ...]) -> str:
    matches = (re.match(_STAMP, respelled(cell)) for cell in sample)
    stamps = [found.groupdict("") for found in matches if found]
    clocks = [(s["hour"] + s["minute"] + s["half"]).lower() for s in stamps]
    midnight = all(re.fullmatch("0*|1200a", clock) for clock in clocks)
    kinds: dict[str, list[Any]] = {
        "number": [re.fullmatch(_NUMBER, cell) and not re.match(TRIPLE, cell) for cell in sample],
        "clock": [s["hour"] and not s["date"] for s in stamps],
        "date" if midnight else "datetime": [
            re.match(TRIPLE, s["date"]) or re.match(_WORDED, s["date"]) for s in stamps
        ],
    }
    most = (kind for kind, found in kinds.items() if 2 * sum(map(bool, found)) > len(sample))
    return next(most, "text")


def parse_numbers(
    cells: pd.Series, decimal: str | None, sep: str | None, whole: bool, notes: list[str]
) -> pd.Series:
    """Return numbers, with NaN for missing cells. ``whole`` says that they should be integers."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= must be '.' or ',', got {decimal!r}.")
    mark = decimal or ("," if _points_part_thousands(cells, whole) else None)
    if mark != "," and (numbers := _plain(cells)) is not None:
        return numbers
    text = cells.mask(is_missing(cells), "")
    if has_character(text, " ") or has_character(text, "'"):
        text = text.str.lstrip("'").str.replace(r"[ ']([0-9]{3})\b", r"\1", regex=True)
    mark = mark or _decimal_mark(text, sep, whole)
    group = "." if mark == "," else ","
    if (grouped := text.str.contains(group, regex=False)).any():
        pattern = rf"[-+]?\d{{1,3}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?"
        complain(cells, grouped & ~text.str.fullmatch(pattern), "mixes decimal marks", "correct it")
        notes.append(f"{group!r} separates thousands in {cells.name!r}")
        text = text.str.replace(group, "", regex=False)
    if mark == "," and text.str.contains(",", regex=False).any():
        notes.append(f"decimal commas in {cells.name!r}")
        text = text.str.replace(",", ".", regex=False)
    text = text.mask(text.eq(""))
    if (numbers := _plain(text)) is None:
        finite = text.str.fullmatch(
            r"[-+]?(?:[0-9]{1,99}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
        )
        complain(
            cells, ~finite & text.notna(), "is not a finite number", "correct or remove that line"
        )
        numbers = text.astype(object).astype(float)
    return numbers


def _plain(cells: pd.Series) -> pd.Series | None:
    """Return integers or floats, if every cell is spelled as a program would."""
    text = text_of(cells)
    for kind in (pa.int64(), pa.float64()):
        if (cast := arrow_cast(text, kind)) is not None:
            values = cast.to_numpy(zero_copy_only=False)
            numbers = pd.Series(values, cells.index, name=cells.name, copy=False)
            return numbers if np.isfinite(numbers).sum() == len(text) - text.null_count else None
    return None


def arrow_cast(text: Any, kind: Any) -> Any:
    """Return Arrow's reading of every cell as one type, or None. A trial run spares it failures."""
    try:
        text[:100].cast(kind)
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None


def _points_part_thousands(cells: pd.Series, whole: bool) -> bool:
    """Tell 1.234 as a thousand and more from 1.234 as one and a bit, by the other cells."""
    if any("." in cell and not re.fullmatch(_GROUPED, cell) for cell in _sample(cells)):
        return False
    if not has_character(cells, "."):
        return False
    dotted = cells[cells.str.contains(".", regex=False) & ~is_missing(cells)]
    if (
        dotted.empty
        or not dotted.str.fullmatch(_GROUPED).all()
        or cells.str.contains(",", regex=False).any()
    ):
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
    in_order = (
        both.str.replace(".", point).astype(float).is_monotonic_increasing for point in (".", "")
    )
    as_decimals, as_thousands = in_order
    if as_decimals == as_thousands and len(plain) > max(len(dotted) / 4, 3):
        _ask(dotted, "may have a decimal point or thousands")
    return as_thousands and not as_decimals


def _decimal_mark(text: pd.Series, sep: str | None, whole: bool) -> str:
    commas = text[text.str.contains(",", regex=False)]
    if commas.empty or commas.str.contains(r",.*[.,]\d+$").any():
        return "."
    if not commas.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        return ","
    if text.str.contains(".", regex=False).any():
        return "."
    plain = text.str.fullmatch("[-+]?[1-9][0-9]{0,2}").any()
    if (whole and not commas.str.endswith("000").all()) or (
        plain and (whole or commas.str.endswith("0").any())
    ):
        return "."
    if sep != ";":
        _ask(commas, "may have a decimal comma or thousands")
    return ","


def _ask(cells: pd.Series, problem: str) -> None:
    complain(cells[:1], [True], problem, "say which mark is decimal with decimal=")
