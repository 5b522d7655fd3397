"""Finding what separates the columns of a text file."""

import csv
import re
from collections import Counter
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from bayeshawkes._readers.cell_patterns import are_values, words

#: Columns are separated by any blanks.
SPACES = r"[ \t]+"

#: Columns are separated by tabs or by several spaces, so a cell may hold single spaces.
RUNS = r" {2,}|\t+"

#: Columns are at fixed positions in the line.
ALIGNED = "aligned"

#: The separators in the order in which they are tried, with their names for the report.
NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
NAMES |= {SPACES: "spaces", RUNS: "runs of spaces", ALIGNED: "position, as the columns are aligned"}

#: Fortran pads the parts of a time with spaces, as in "04:15: 2".
PADDED = r"(\d)([:/]) (\d)\b"

#: Arrow's replacement for that, which puts a zero in place of the space and so keeps the alignment.
ZERO_PADDED = r"\1\20\3"

#: A line that starts with a decimal point and a comma, which then cannot be a decimal mark.
_POINT_AND_COMMA = r"-?\d+(?:\.(?:\d\d?|\d{4,}),|(?:\.\d+)?,\d+\.\d)"

#: The separator is judged from this many lines: enough to outnumber any titles, and few enough to
#: cut in Python with each candidate.
SAMPLE_LINES = 300

#: Longer lines are not tested for alignment, which takes an array of all their characters.
_WIDEST_ALIGNED = 1000


class _Fit(NamedTuple):
    """How well a separator cuts the lines. The fields are in the order of their weight."""

    has_values: bool
    matches_heading: bool
    is_even: bool


def sample_of(lines: list[str]) -> list[str]:
    """Return the first lines that are neither empty nor rules."""
    return [line for line in lines[: 10 * SAMPLE_LINES] if line.strip(" \t-=_")][:SAMPLE_LINES]


def fields(line: str, sep: str) -> list[str]:
    """Cut one line."""
    if sep in (SPACES, RUNS):
        line = re.sub(PADDED, r"\1\g<2>0\3", re.sub(PADDED, r"\1\g<2>0\3", line))
        word = r'"[^"]*"|\S+' if sep == SPACES else r'"[^"]*"|\S+(?: \S+)*'
        return [cell.strip('"') for cell in re.findall(word, re.sub(r"^#\s+", "#", line.strip()))]
    try:
        return next(csv.reader([line], delimiter=sep, skipinitialspace=sep != "\t"), [])
    except csv.Error as error:
        raise ValueError("The file has a vast cell, or a quote that is never closed.") from error


def usual_width(sample: list[str], sep: str) -> int:
    """Return the number of fields that most rows have."""
    widths = Counter(len(fields(line, sep)) for line in _rows(sample))
    return max(widths, key=widths.__getitem__, default=1)


def find(sample: list[str]) -> str | None:
    """Return the separator that cuts most lines into numbers and dates, as the heading is cut."""
    fits: dict[str, _Fit] = {}
    for sep in (sep for sep in NAMES if sep != ALIGNED):
        if fit := _fit(sample, sep):
            # Rows that lack their last fields say nothing against a delimiter.
            fits[sep] = fit._replace(is_even=True) if len(sep) == 1 else fit
            if all(fits[sep]):
                return sep
    best = max(fits, key=fits.__getitem__, default=None)
    return ALIGNED if best in (SPACES, RUNS) and _is_aligned(sample) else best


def column_cuts(sample: list[str]) -> list[int]:
    """Return where to cut aligned lines: between headed columns, where every row is blank."""
    rows = _data_lines(_rows(sample))
    if not rows or (width := max(map(len, rows))) > _WIDEST_ALIGNED:
        return []
    heading = next(iter(_headings(sample, rows)), "").replace("#", " ", 1)
    width = max(width, len(heading))
    letters = np.array([list(line.ljust(width)) for line in [heading, *rows]])
    filled = letters != " "
    edges = np.flatnonzero(np.diff(filled.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    spans = [span for span in edges if not heading or filled[0, slice(*span)].any()]
    # A column with no heading, like the clock after a date, belongs to its nearer neighbour.
    between = [edges[(edges[:, 0] >= a[0]) & (edges[:, 1] <= b[1])] for a, b in pairwise(spans)]
    worded = np.asarray(np.char.isalpha(letters[1:]).any(axis=0))

    def gap_score(two: tuple[np.ndarray, np.ndarray]) -> tuple[int, bool, int]:
        left, right = two
        unlike = worded[slice(*left)].any() != worded[slice(*right)].any()
        return right[0] - left[1], unlike, left[0]

    gaps = [max(pairwise(run), key=gap_score) for run in between]
    return [int(left[1] + right[0] + 1) // 2 for left, right in gaps]


def _rows(sample: list[str]) -> list[str]:
    return [line for line in sample if re.search(r"\d", line) and line[0] != "#"] or sample


def _data_lines(rows: list[str]) -> list[str]:
    """Leave out the titles and footers, which have few numbers for their words."""
    counts = list(map(sum, are_values([line.split() for line in rows])))
    starts = [line.lstrip()[0].isdigit() for line in rows]
    digit, enough = 2 * sum(starts) > len(rows), np.median(counts or [0]) / 2
    kept = (n > enough and (first or not digit) for n, first in zip(counts, starts, strict=True))
    return list(compress(rows, kept))


def _headings(sample: list[str], rows: list[str]) -> list[str]:
    """Return the lines above the rows that could head them, from the widest."""
    above = sample[: sample.index(rows[0])][-3:]
    named = [s for s in above if words(s) and not any(are_values([s.split()])[0])]
    return sorted(named, key=lambda line: len(line.split()))[::-1]


def _is_aligned(sample: list[str]) -> bool:
    cuts, rows = column_cuts(sample), _data_lines(_rows(sample))
    if not cuts or any("\t" in row for row in rows):
        return False
    # Each cell must be one value, or text: a mixture shows that the blank columns came by chance.
    cells = (row[start:stop].strip() for start, stop in pairwise([0, *cuts, None]) for row in rows)
    return not any(re.search(r"^[-+.\d]+ +[-+.\d]+(?: |$)|  \d", cell) for cell in cells)


def _fit(sample: list[str], sep: str) -> _Fit | None:
    rows = _rows(sample)
    if not rows or (len(sep) == 1 and not any(sep in line for line in rows)):
        return None
    cut = [fields(line, sep) for line in rows]
    width = Counter(map(len, cut)).most_common(1)[0][0]
    if width == 1 or sum(len(row) > 1 for row in cut) < 0.6 * len(rows):
        return None
    first = sample.index(next(line for line, row in zip(rows, cut, strict=True) if len(row) > 1))
    above = [line for line in sample[: first + 1] if not re.match(r'\s*"?[-+#]?[\d.]', line)]
    heading = len(fields(above[-1], sep)) if above and above[-1] != sample[first] else width
    # Under a heading of one field, commas are decimal marks and spaces separate a date from a time.
    pointed = sep == "," and any(re.match(_POINT_AND_COMMA, row) for row in rows)
    if heading == 1 and sep not in ("\t", ";", "|") and not (pointed and above[-1][0] in "#%"):
        return None
    usual = [row for row in cut if len(row) == width]
    valued = list(map(any, are_values(usual[:50])))
    alike = _data_lines(rows) or rows
    over = [len(fields(line, sep)) for line in _headings(sample, alike)]
    if len(sep) == 1:
        # A line that a delimiter does not cut may be a title, over a table with no heading.
        over = [size for size in over if size > 1]
    even = len({len(fields(line, sep)) for line in alike}) == 1
    return _Fit(2 * sum(valued) >= len(valued), width in over if over else heading == width, even)
