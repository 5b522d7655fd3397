"""From the bytes of a text file to its cells."""

import codecs
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bayeshawkes._readers import separators
from bayeshawkes._readers.grid import INVISIBLE, Grid, cells_of, check_shape, columns_of
from bayeshawkes._readers.separators import ALIGNED, NAMES, RUNS, SPACES

#: The encoding that each mark stands for. That of UTF-32 starts like that of UTF-16, so it is
#: first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: A no-break space between the thousands of a number, in UTF-8.
_THOUSANDS_SPACE = rb"(?:\xc2\xa0(?<=\d..)|\xe2\x80\xaf(?<=\d...))(?=\d{3}\b)"
#: A file that is one line of numbers.
_ROW_OF_NUMBERS = rb"[-+.,;\deE \t]++\n*"
#: The text of a cell in quotes, in which a quote is doubled.
_QUOTED = rb'"(?:[^"]++|"")*+"'
#: The sample of lines is taken from this many bytes, so that a large file is not decoded for it.
_HEAD_BYTES = 2**19

#: Arrow parses this many bytes at a time, and fails on a line that is longer.
_BLOCK_BYTES = 2**24

#: Aligned columns are cut where this many lines from all along the file are blank, since values may
#: grow wider than those at the top.
_ALIGNMENT_SAMPLE = 5000


def as_utf8(raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return text in UTF-8, with plain characters and plain ends of lines."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark))
    name = encoding or next(marked, None)
    if name is None and (head := raw[:2000]).count(0) > len(head) / 4:
        name = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not (simple := name is None and raw.isascii()):
        raw, name = _recoded(raw, name)
    raw = raw.rstrip(b"\0")
    if (0 in raw and raw.count(0) > len(raw) / 500 + 8) or b"\x02" in raw:
        raise ValueError("The file is not text, nor in another known format; export it as CSV.")
    if not simple and (b"\xc2\xa0" in raw or b"\xe2\x80\xaf" in raw):
        # Between thousands it must not separate columns. An apostrophe keeps them aligned.
        raw = re.sub(_THOUSANDS_SPACE, b"'", raw)
    for code, plain in INVISIBLE.items():
        if (code < 128 or not simple) and (mark := chr(code).encode())[:1] in raw:
            raw = raw.replace(mark, b"" if plain is None else chr(plain).encode())
    notes.append(f"encoding {name or 'UTF-8'}")
    for end in (b"\r\n", b"\r\n", b"\r"):
        raw = raw.replace(end, b"\n") if b"\r" in raw else raw
    return raw


def read(raw: bytes, sep: str | None, notes: list[str]) -> Grid:
    """Cut text in UTF-8 into cells, with a row for every line."""
    if not re.search(rb"\S", raw):
        raise ValueError("The file is empty.")
    if declared := re.match(rb'(?i)"?sep=([\t -~])"?[ \t]*(?=\n)', raw):
        sep, raw = sep or declared[1].decode(), raw[declared.end() :]
    head = _on_single_lines(raw[:_HEAD_BYTES]).decode(errors="ignore").split("\n")
    sample = separators.sample_of(head[:-1] if len(raw) > _HEAD_BYTES and len(head) > 1 else head)
    sep = {"\\t": "\t", " ": SPACES}.get(sep or "", sep) or separators.find(sample)
    notes.append(f"separated by {NAMES.get(sep, repr(sep))}" if sep else "one column")
    if len(sample) <= 1 and sep in (SPACES, ",", ";", "\t") and re.fullmatch(_ROW_OF_NUMBERS, raw):
        notes.append("one row of numbers, as a column")
        raw, sample, sep = re.sub(str(sep).encode(), b"\n", raw.strip()), [], None
    if sep in (SPACES, RUNS, ALIGNED):
        return _grid(_by_blanks(raw, sep), sep)
    if sep is not None and (len(sep) != 1 or sep in '"\n\r\0'):
        raise ValueError(f"sep= must be one character, and no quote; got {sep!r}.")
    mark = sep if sep and sep.isascii() else "\x1f"
    if sep and sep != mark:
        raw, sample = raw.replace(sep.encode(), b"\x1f"), [s.replace(sep, mark) for s in sample]
    return _grid(_delimited(raw, mark, separators.usual_width(sample, mark), notes), sep)


def _grid(columns: list[Any], sep: str | None) -> Grid:
    widths = sum(np.asarray(c.is_valid()) for c in columns) if columns[-1].null_count else None
    return Grid(cells_of(columns), sep, widths=widths)


def _on_single_lines(head: bytes) -> bytes:
    """Put a word in place of each quoted cell that is vast or has several lines."""
    cell = rb"(?<![^,;|\s])%s(?![^,;|\s])" % _QUOTED
    return re.sub(cell, lambda m: m[0] if re.fullmatch(rb".{,999}", m[0]) else b'"text"', head)


def _recoded(raw: bytes, name: str | None) -> tuple[bytes, str | None]:
    try:
        if codecs.lookup(name or "utf-8").name != "utf-8":
            return raw.decode(str(name)).encode(), name
        pa.array([raw], pa.large_binary()).cast(pa.large_string())
        return raw, name
    except (ValueError, LookupError) as error:
        if name is not None:
            raise ValueError(f"The file is not {name} ({error}); check encoding=.") from error
    # Digits and separators are the same in all these code pages, so only labels are at stake.
    text = raw.decode("cp1252", "replace")
    return text.encode(), "Windows-1252, a guess that only affects labels"


def _delimited(raw: bytes, mark: str, width: int, notes: list[str]) -> list[Any]:
    """Cut lines at a delimiter: with Arrow if they have the usual width, and else with Python."""
    check_shape(lines := raw.count(b"\n") + (not raw.endswith(b"\n")), width)
    quoted = b'"' in raw
    if quoted and mark != "\t" and b' "' in raw:
        raw = re.sub(rb"(?m)(^|%s) +\"" % re.escape(mark.encode()), rb'\1"', raw)
    odd: dict[int, list[str]] = {}

    def keep(row: Any) -> str:
        odd[row.number - 1] = separators.fields(row.text, mark)
        return "skip"

    names = list(map(str, range(width)))
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(raw),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES, column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=mark,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).columns
    except pa.ArrowInvalid as error:
        raise ValueError("The file has a vast line, or a quote that is never closed.") from error
    if odd:
        columns = _with_odd_rows(columns, odd)
    if quoted and (joined := lines - len(columns[0])):
        _check_quotes(raw, re.escape(mark.encode()))
        notes.append(f"{joined:,} line(s) lie within quoted cells, and are no rows of their own")
    return columns


def _with_odd_rows(usual: list[Any], odd: dict[int, list[str]]) -> list[Any]:
    extra, size = columns_of(list(odd.values())), len(usual[0])
    check_shape(size + len(odd), width := max(len(usual), len(extra)))
    is_odd = np.zeros(size + len(odd), bool)
    is_odd[list(odd)] = True
    order = np.argsort(is_odd, kind="stable").argsort(kind="stable")
    columns = []
    for _ in range(width):
        own = usual.pop(0).chunks if usual else [pa.nulls(size, pa.large_string())]
        other = extra.pop(0) if extra else pa.nulls(len(odd), pa.large_string())
        columns.append(pa.concat_arrays([*own, other]).take(order))
    return columns


def _check_quotes(raw: bytes, mark: bytes) -> None:
    """Refuse a quote that runs over the end of its line, and is not closed at the end of a cell."""
    cell = rb'%s *|(?:"[^"\n]*"|(?!"))[^%s\n]*+' % (_QUOTED, mark)
    valid = re.match(rb"(?:(?:%s)(?:[%s\n]|\Z))*+" % (cell, mark), raw)
    if valid and valid.end() < len(raw):
        line = raw.count(b"\n", 0, valid.end()) + 1
        raise ValueError(f"A quote on line {line} runs over other rows; close it.")


def _by_blanks(raw: bytes, sep: str) -> list[Any]:
    lines = pc.split_pattern(pa.array([raw], pa.large_binary()), "\n")[0].values
    lines = lines.cast(pa.large_string())
    if b": " in raw or b"/ " in raw:
        for _ in range(2):
            lines = pc.replace_substring_regex(lines, separators.PADDED, separators.ZERO_PADDED)
    if sep == ALIGNED:
        return _aligned(lines)
    lines = pc.ascii_trim_whitespace(lines)
    if b"#" in raw:
        lines = pc.replace_substring_regex(lines, r"^#\s+", "#")
    if b'"' in raw:
        return columns_of([separators.fields(line, sep) for line in lines.to_pylist()])
    if sep == SPACES:
        return columns_of(pc.ascii_split_whitespace(lines))
    return columns_of(pc.split_pattern_regex(lines, sep))


def _aligned(lines: Any) -> list[Any]:
    """Cut lines at fixed positions. One with a word across a cut, as a title has, stays whole."""
    top = np.arange(min(len(lines), separators.SAMPLE_LINES))
    sampled = np.union1d(top, np.arange(0, len(lines), len(lines) // _ALIGNMENT_SAMPLE + 1))
    cuts = separators.column_cuts([s for s in lines.take(sampled).to_pylist() if s.strip(" \t-=_")])
    check_shape(len(lines), len(cuts) + 1)
    whole = pa.array(np.zeros(len(lines), bool))
    for cut in cuts:
        around = pc.utf8_slice_codeunits(lines, cut - 1, cut + 1)
        whole = pc.or_(whole, pc.match_substring_regex(around, r"\S\S"))
    return [
        pc.if_else(whole, None if start else lines, pc.utf8_slice_codeunits(lines, start, stop))
        for start, stop in zip([0, *cuts], [*cuts, 2**30], strict=True)
    ]
