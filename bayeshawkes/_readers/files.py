"""From a file, however it was saved, to a grid of text cells indexed by line number."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

MAX_BYTES = 2**30
_MOST_CELLS = 200_000_000
_SAMPLE = 300

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_BLANKS = {r" {2,}|\t+": "runs of spaces", r"[ \t]+": "spaces"}

#: Characters that look like plainer ones, or like nothing: the last are the full-width digits.
_INVISIBLE = str.maketrans("\xa0\u202f\u2212", "  -", "\0\x1a\ufeff\u200b") | {
    0xFF0D + i: ord("-") + i for i in range(14)
}


def read_grid(
    path: Any, notes: list[str], sep: str | None, encoding: str | None, sheet: Any
) -> tuple[pd.DataFrame, str | None]:
    """Return the stripped cells of every line, and the separator."""
    raw = _read_bytes(Path(path).expanduser())
    if raw.startswith(b"PK\x03\x04"):
        cells, sep = _workbook(raw, sheet, notes), None
    else:
        cells, sep = _text_cells(_decode(raw, encoding, notes), sep, notes)
    cells = cells.fillna("").apply(lambda column: column.astype(str).str.strip())
    cells.index += 1
    cells = cells.loc[:, cells.ne("").any()]
    if cells.empty:
        raise ValueError("The file is empty.")
    return cells.set_axis(range(cells.shape[1]), axis=1), sep


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.peek(8)
        codec = next((codec for mark, codec in _PACKED.items() if start.startswith(mark)), None)
        too_large = path.stat().st_size > MAX_BYTES
        try:
            raw = b"" if too_large else (codec.open(file) if codec else file).read(MAX_BYTES + 1)
        except (EOFError, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise ValueError(f"The compressed file is damaged: {error}") from error
    if too_large or len(raw) > MAX_BYTES:
        raise ValueError("The file is past the limit of 1 GB; load its time column yourself.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or locked Excel file; save it as xlsx or CSV.")
    return raw


def _workbook(raw: bytes, sheet: Any, notes: list[str]) -> pd.DataFrame:
    try:
        sheets = pd.read_excel(
            io.BytesIO(raw), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    except Exception as error:
        # A damaged workbook fails anywhere between the zip and the XML.
        raise ValueError(
            f"The file is a zip archive, but no readable xlsx workbook: {error}"
        ) from error
    if sheet is None:
        # A cover sheet of a few lines is no rival to a table.
        longest = max(len(table) for table in sheets.values())
        names = [name for name, table in sheets.items() if len(table) > min(longest - 1, 10)]
        if len(names) > 1:
            raise ValueError(f"The workbook has the sheets {names}; choose one with sheet=.")
        (sheet,) = names
    if sheet not in sheets:
        raise ValueError(f"sheet= must be one of {list(sheets)}, got {sheet!r}.")
    notes.append(f"sheet {sheet!r}")
    return sheets[sheet].map(lambda cell: str(cell).translate(_INVISIBLE))


def _decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    name = encoding or next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if name is None and (head := raw[:2000]).count(0) > len(head) / 4:
        name = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(name or "utf-8")
    except (UnicodeError, LookupError) as error:
        if name is not None:
            raise ValueError(
                f"The file is not {name} ({error}); name another with encoding=."
            ) from error
        # Digits and separators are the same in all these code pages, so only labels are at stake.
        text, name = (
            raw.decode("cp1252", "replace"),
            "Windows-1252, a guess that only affects labels",
        )
    if (text := text.rstrip("\0")).count("\0") > len(text) / 500 + 8 or "\x02" in text:
        raise ValueError("The file is not text; give a CSV, TSV, text or xlsx file.")
    notes.append(f"encoding {name or 'UTF-8'}")
    return re.sub(
        "\r*\n|\r",
        "\n",
        text if text.isascii() and not re.search("[\0\x1a]", text) else text.translate(_INVISIBLE),
    )


def _text_cells(text: str, sep: str | None, notes: list[str]) -> tuple[pd.DataFrame, str | None]:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I):
        sep, lines[0] = sep or declared[1], ""
    sep = {"\\t": "\t", " ": r"[ \t]+"}.get(sep or "", sep) or _find_separator(lines)
    notes.append(
        f"separated by {(_SEPARATORS | _BLANKS).get(sep, repr(sep))}" if sep else "one column"
    )
    mark = sep
    if sep in _BLANKS:
        lines, mark = ["\x1f".join(_fields(line, sep)) for line in lines], "\x1f"
    elif sep is not None and len(sep) != 1:
        raise ValueError(f"sep= must be one character, got {sep!r}.")
    mark = mark or "\x1f"
    width = max(line.count(mark) for line in lines) + 1
    if width * len(lines) > _MOST_CELLS:
        raise ValueError(
            f"The file is past the limit of {_MOST_CELLS:,} cells; keep fewer columns."
        )
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(lines)),
            sep=mark,
            header=None,
            names=range(width),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=mark != "\t",
            index_col=False,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise ValueError(
            f"The file is empty, or has a quote that is never closed: {error}"
        ) from error
    if len(cells) < len(lines) - 1:
        _check_quotes(cells, mark)
    return cells, sep


def _check_quotes(cells: pd.DataFrame, mark: str) -> None:
    """A stray quote swallows the rows after it into one cell."""
    for column in cells:
        for row, cell in cells[column][cells[column].str.contains("\n", na=False)].items():
            if re.search(r"\n[^\n]*\d", cell) and cell.count(mark) >= cells.shape[1] - 1:
                raise ValueError(f"A quote on line {row + 1} runs over other rows; close it.")


def _fields(line: str, sep: str) -> list[str]:
    if sep in _BLANKS:
        return re.split(
            f'(?:{sep})(?=(?:[^"]*"[^"]*")*[^"]*$)', re.sub(r"^#\s+", "#", line.strip())
        )
    return next(csv.reader([line[:100_000]], delimiter=sep, skipinitialspace=sep != "\t"), [])


def _find_separator(lines: list[str]) -> str | None:
    """Return the first separator that cuts most lines with digits into equally many fields."""
    sample = [line for line in lines[: 10 * _SAMPLE] if line.strip()][:_SAMPLE]
    rows = [
        line for line in sample if re.search(r"\d", line) and not line.startswith("#")
    ] or sample
    for sep in (*_SEPARATORS, *_BLANKS) if rows else ():
        widths = [len(_fields(line, sep)) for line in rows]
        width = Counter(widths).most_common(1)[0][0]
        if width == 1 or sum(w > 1 for w in widths) < 0.6 * len(rows):
            continue
        # Under a heading of one field, commas are decimal marks and spaces part a date from a time.
        first = next(
            i for i, line in enumerate(sample) if line in rows and len(_fields(line, sep)) > 1
        )
        above = [line for line in sample[: first + 1] if not re.match(r'\s*"?[-+#]?[\d.]', line)]
        heading = len(_fields(above[-1], sep)) if above and above[-1] != sample[first] else width
        if sep in "\t;|" or heading > 1:
            return sep
    return None
