"""The cells of an Excel workbook."""

import io
import warnings
from contextlib import closing
from typing import Any

from bayeshawkes._readers.grid import Grid, cells_of, check_shape, columns_of, spelled

#: An Excel sheet has no more rows than this.
_MOST_ROWS = 2**20

#: A sheet of at most this many rows is taken for a cover or for notes, if another is longer.
_COVER_SHEET_ROWS = 10


def read(raw: bytes, sheet: str | None, notes: list[str]) -> Grid:
    """Return the cells of a sheet, or of the only one that holds a table."""
    import openpyxl

    with warnings.catch_warnings():
        # They are about styles and extensions, which do not bear on the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(raw), True, data_only=True, keep_links=False)
        with closing(book):
            if sheet is not None and sheet not in book.sheetnames:
                raise ValueError(f"sheet= must be one of {book.sheetnames}, got {sheet!r}.")
            sheets = {s.title: _rows(s) for s in book.worksheets if sheet in (None, s.title)}
    shortest = min(max(map(len, sheets.values())), _COVER_SHEET_ROWS + 1)
    names = [name for name, rows in sheets.items() if len(rows) >= shortest]
    if len(names) > 1:
        raise ValueError(f"The workbook has the sheets {names}; choose one with sheet=.")
    notes.append(f"sheet {names[0]!r}")
    return Grid(cells_of(columns_of(sheets[names[0]])), day_zero=book.epoch)


def _rows(sheet: Any) -> list[list[str]]:
    # The size that a sheet declares may be wrong, or vast.
    sheet.reset_dimensions()
    rows: list[list[str]] = []
    width = 0
    for row in sheet.iter_rows(max_row=_MOST_ROWS, values_only=True):
        check_shape(len(rows), width := max(width, len(row)))
        rows.append(list(map(spelled, row)))
    while rows and not any(rows[-1]):
        rows.pop()
    return rows
