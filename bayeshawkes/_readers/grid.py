"""Cells of text, in which every source arrives, and the limits on how many there may be."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

#: A file is read whole, and parsing takes several times its size, so this is about the most that an
#: ordinary machine can take.
MAX_BYTES = 2**30

#: Even an empty cell takes 8 bytes, so this many take 1.6 GB. A small file of ragged lines could
#: otherwise fill the memory.
MOST_CELLS = 200_000_000

#: Columns are handled one by one in Python. This many admit any Excel sheet, which has 16,384.
MOST_COLUMNS = 20_000

#: Arrow holds text compactly, and matches patterns in linear time. With pandas 2.3, a pattern for
#: `str.match` or `str.fullmatch` on this type must have no lookaround, and no `|` outside a group.
TEXT = pd.StringDtype("pyarrow", np.nan)

#: A float such as 1.234, which could be read as 1234. Writing one more zero settles it.
LIKE_THOUSANDS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"

#: Characters that look like plainer ones, or like nothing: the last are the full-width digits.
INVISIBLE = str.maketrans("\xa0\u202f\u2212", "  -", "\0\x1a\ufeff\u200b") | {
    0xFF0D + i: ord("-") + i for i in range(14)
}


@dataclass
class Grid:
    """Stripped cells, indexed from 1."""

    cells: pd.DataFrame
    sep: str | None = None
    #: The name of each column, if the format keeps names apart from the data. Some may be empty.
    names: list[str] | None = None
    #: The time zone of a column of dates, or the unit of one of durations, by name.
    zones: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    #: The number of fields on each line of a text file, if they differ.
    widths: Any = None
    #: The date that a spreadsheet's days count from. Some workbooks choose 1904.
    day_zero: datetime = datetime(1899, 12, 30)


def cells_of(columns: list[Any]) -> pd.DataFrame:
    """Make cells of Arrow's columns of text. The list is emptied on the way, to save memory."""
    cells = {}
    for i in range(len(columns)):
        column = columns.pop(0).cast(pa.large_string())
        # One chunk, since Arrow joins the chunks anew for each sample that is taken.
        column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        column = column.fill_null("") if column.null_count else column
        cells[i] = pd.array(pc.utf8_trim_whitespace(column) if _is_padded(column) else column, TEXT)
    frame = pd.DataFrame(cells, copy=False)
    return frame.set_axis(frame.index + 1)


def _is_padded(column: Any) -> bool:
    """Tell, faster than trimming would, whether any cell may start or end with a blank."""
    edges, signed = _buffers(column)
    if not signed.size or signed.min() > ord(" "):
        return False
    blocks = np.array_split(edges, len(edges) // 50_000 + 1)
    return any(signed.take([at, at - 1], mode="clip").min() <= ord(" ") for at in blocks)


def _buffers(text: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return where each cell starts and the last one ends, and the bytes, signed."""
    _, offsets, data = text.buffers()
    edges = np.frombuffer(offsets, np.int64)[text.offset :][: len(text) + 1]
    return edges, np.frombuffer(data or b"", np.int8)


def spelled(value: Any) -> str:
    """Write the value of a cell that has a type."""
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    text = "" if value is None else str(value).encode(errors="replace").decode()
    if isinstance(value, float) and re.match(LIKE_THOUSANDS, text):
        return text + "0"
    return text if text.isascii() else text.translate(INVISIBLE)


def columns_of(rows: Any) -> list[Any]:
    """Turn rows of any lengths, as lists or as Arrow's lists, into Arrow's columns."""
    rows = rows if isinstance(rows, pa.Array) else pa.array(rows, pa.list_(pa.large_string()))
    starts = rows.offsets.to_numpy()
    lengths = np.diff(starts)
    check_shape(len(rows), width := int(lengths.max(initial=0)))
    return [rows.values.take(pa.array(starts[:-1] + i, mask=lengths <= i)) for i in range(width)]


def text_of(cells: pd.Series) -> Any:
    """Return cells as Arrow's array."""
    text = pa.array(cells if cells.dtype == TEXT else cells.astype(TEXT))
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def has_character(cells: pd.Series, character: str) -> bool:
    """Tell whether any cell holds an ASCII character, by one scan of them all."""
    edges, signed = _buffers(text_of(cells))
    return ord(character) in signed[edges[0] : edges[-1]]


def arrow_cast(text: Any, kind: Any) -> Any:
    """Return the cells converted to an Arrow type, or None if any cannot be."""
    try:
        # Arrow is slow to fail on a long column, so a few cells are tried first.
        text[:100].cast(kind)
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None


def starts_with_digit(cells: pd.Series) -> np.ndarray:
    """Tell which cells start with a digit, by one byte of each."""
    edges, signed = _buffers(text_of(cells))
    first = signed.take(edges[:-1], mode="clip") if signed.size else np.zeros(len(cells))
    return (first >= ord("0")) & (first <= ord("9")) & (edges[1:] > edges[:-1])


def check_bytes(size: float) -> None:
    """Refuse a file, or what it unpacks to, before that is in memory."""
    if size > MAX_BYTES:
        raise ValueError("The file is past the limit of 1 GB; load its time column yourself.")


def check_shape(rows: int, columns: int) -> None:
    """Refuse too large a table."""
    if rows * columns > MOST_CELLS or columns > MOST_COLUMNS:
        raise ValueError(
            f"The file is past the limit of {MOST_CELLS:,} cells or {MOST_COLUMNS:,} columns; "
            "keep fewer columns."
        )
