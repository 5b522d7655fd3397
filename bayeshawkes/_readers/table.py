"""From a grid of cells to a table: which lines are the heading, the data, and neither."""

import re
from collections.abc import Iterable
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeshawkes._readers.files import read_grid

#: How a number, a date or a time of day looks, closely enough to tell data from prose.
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_MARKS = rf"[-+.,:/'\s()年月日]|{_MONTH}"
_VALUE = rf"(?i)(?:{_MARKS})*\d(?:{_MARKS}|[\dTZWe]|[ap]\.?m|st|nd|rd|th|\b[A-Z]{{1,3}}[TC]\b)*"
_UNIT = r"(?i)|[\[(].*[\])]|[-=_ ]+|[-ymdhs/.: ]+|(?!inf)[a-z°%µ/ ]{1,8}"
_HEADINGS = {"time", "times", "t", "date", "datetime", "timestamp", "count", "counts", "cases"}
_MISSING = r"(?i)|na|n/a|#n/a|nan|nat|null|none|missing|unknown|n\.a\.|--|[-–—.?]"
#: What a spreadsheet writes for a failed formula. It stands for a value, and starts no comment.
_ERROR = r"(?i)#(?:n/a|[a-z/0]+[!?])"
_TOTAL = r"(?i)\W*(?:grand |sub)?(?:total|sum|summe|gesamt|mean|average|count)\b.*"
_MARGIN = 100


class Table:
    """The data rows of a file, as text, indexed by line number."""

    def __init__(
        self, path: Any, sep: str | None = None, encoding: str | None = None, sheet: Any = None
    ) -> None:
        #: What was decided on the way, for the user to see.
        self.notes: list[str] = []
        cells, self.sep = read_grid(path, self.notes, sep, encoding, sheet)
        blank = cells.eq("").all(axis=1)
        cells = cells[~blank]
        sample = cells.iloc[:: len(cells) // 1000 + 1]
        sample = sample[~_is_comment(sample)]
        if sample.empty:
            raise ValueError("The file holds no rows of data.")
        values = sample.apply(is_value).sum()
        present = len(sample) - sample.apply(is_missing).sum()
        self._solid = values.index[(values >= 0.5 * present) & (values > 0.3 * len(sample))]
        if self._solid.empty:
            raise ValueError("No column holds plain numbers or dates; check the file, or its sep=.")

        heading, first = self._find_start(cells.iloc[:_MARGIN])
        body = cells.iloc[first : self._find_end(cells)]
        aside = _is_comment(body) & ~body[self._solid].apply(is_value).all(axis=1)
        if heading is not None:
            aside |= body.eq(cells.iloc[heading]).all(axis=1)
        body = body[~aside]
        if body.empty:
            raise ValueError("The file holds no rows of data.")
        self._note_skipped(
            cells.drop(body.index).drop(cells.index[[] if heading is None else [heading]])
        )

        top = body.index[0] if heading is None else cells.index[first - 1]
        #: Empty lines between the rows, which may stand for missing values.
        self.blank_lines = blank.index[blank & (blank.index > top) & (blank.index < body.index[-1])]
        if len(self.blank_lines):
            self.notes.append(f"{len(self.blank_lines):,} empty line(s) among the rows")
        self.has_heading = heading is not None
        names = (
            [""] * cells.shape[1]
            if heading is None
            else cells.iloc[heading].str.lstrip("# ").tolist()
        )
        self.rows = self._named(body, names)

    def column(self, argument: str, name: Any) -> str:
        """Return the column that a user means by a name in any letter case, or a number from 1."""
        text = str(name).strip().casefold()
        found = [c for c in self.rows if c == name] or [
            c for c in self.rows if c.casefold() == text
        ]
        if not found and text.isdigit() and 0 < int(text) <= self.rows.shape[1]:
            found = [self.rows.columns[int(text) - 1]]
        if len(found) != 1:
            raise ValueError(f"{argument}= must name one of {list(self.rows)}, got {name!r}.")
        return found[0]

    def columns(self, argument: str, names: Any) -> list[str]:
        """Return the columns that a user means by one name or several."""
        found = [self.column(argument, name) for name in ([names] if np.isscalar(names) else names)]
        if not found:
            raise ValueError(f"{argument}= must name one of {list(self.rows)}, got {names!r}.")
        return list(dict.fromkeys(found))

    def require(self, cells: pd.Series, lacking: pd.Series, what: str, skip: bool) -> None:
        """Refuse the rows that lack something, or with ``skip``, set them aside and say so."""
        if not skip:
            remedy = "fill it in, or set such lines aside with blank='skip'"
            complain(cells, lacking, f"gives no {what}", remedy)
        elif lacking.all():
            raise ValueError(f"No row gives a {what} in {cells.name!r}; choose another column.")
        elif (lines := cells.index[lacking]).size:
            shown = ", ".join(map(str, lines[:5])) + ", ..." * (len(lines) > 5)
            self.notes.append(f"left out {len(lines):,} line(s) with no {what}: {shown}")
            self.rows = self.rows[~lacking]

    def place(self, label: int) -> str:
        """Say where a row is in the source."""
        return f"{(self.rows.index.name or 'line').lower()} {label}"

    def quietly(self) -> Self:
        """Return a copy to try things on, whose notes are not shown."""
        trial = copy(self)
        trial.notes = []
        return trial

    def named(self, names: Iterable[str]) -> list[str]:
        """Return the columns whose whole name is one of ``names``, in any case and spacing."""
        return [column for column in self.rows if "".join(words(column)) in names]

    def _find_start(self, top: pd.DataFrame) -> tuple[int | None, int]:
        """Return the positions of the heading, if any, and of the first row of data."""
        solid = top[self._solid]
        value, missing = (solid.apply(test).to_numpy() for test in (is_value, is_missing))
        clean = value.any(axis=1) & (value | missing).all(axis=1) & ~_is_comment(top).to_numpy()
        full = np.flatnonzero(clean & (2 * value.sum(axis=1) > value.shape[1]))
        end = full[0] if full.size else int(clean.argmax())
        text = {
            i: [c for c in row[~is_missing(row) & ~row.str.fullmatch(_ERROR)] if words(c)]
            for i, (_, row) in enumerate(top.iloc[:end].iterrows())
        }
        prose = [i for i in text if text[i] and not value[i].any()]
        wide = [i for i in prose if 2 * len(text[i]) >= len(self._solid)]
        if not wide:
            return None, max(prose, default=-1) + 1

        def likelihood(i: int) -> tuple[int, bool, int]:
            return len(text[i]), any(_HEADINGS & set(words(cell)) for cell in text[i]), i

        heading = max(wide, key=likelihood)
        # Units, or a rule, may follow the heading.
        first = heading + 1
        while first < end and _is_units(top.iloc[first]):
            first += 1
        return heading, first

    def _find_end(self, cells: pd.DataFrame) -> int:
        """Return the position after the last row of data, before any totals and remarks."""
        end, usual = len(cells), cells.iloc[-1000:].ne("").sum(axis=1).median()
        for _, row in cells.iloc[::-1][:_MARGIN].iterrows():
            text = ~is_value(row) & ~is_missing(row) & ~row.str.fullmatch(_ERROR)
            remark = text.any() and (
                not is_value(row[self._solid]).any()
                or (text[self._solid].any() and 2 * row.ne("").sum() <= usual)
            )
            if not (remark or re.fullmatch(_TOTAL, row[row.ne("")].iloc[0])):
                break
            end -= 1
        return end

    def _note_skipped(self, skipped: pd.DataFrame) -> None:
        for line, row in skipped.iloc[:5].iterrows():
            self.notes.append(f"line {line} is not data: {' '.join(row[row.ne('')])[:60]!r}")
        if len(skipped) > 5:
            self.notes.append(f"nor are {len(skipped) - 5} more, up to line {skipped.index[-1]}")

    def _named(self, body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        used = body.ne("").any().to_numpy()
        if self.has_heading and used[-1] and not names[-1]:
            beyond = body[body.shape[1] - 1].ne("")
            if (
                beyond.all()
                and all(names[:-1])
                and body[0].equals(pd.Series(range(1, len(body) + 1), body.index).astype(str))
            ):
                # R writes row numbers with no heading over them.
                names = ["", *names[:-1]]
            elif self.sep is not None:
                raise ValueError(
                    f"Line {beyond.idxmax()} has more fields than the heading, so its columns "
                    "cannot be told apart; quote any field that holds the separator, or name the "
                    "right one with sep=."
                )
        names = [name or f"column {i + 1}" for i, name in enumerate(names)]
        unique = [n if n not in names[:i] else f"{n} {i + 1}" for i, n in enumerate(names)]
        return body.set_axis(unique, axis=1).loc[:, used]


def _is_comment(rows: pd.DataFrame) -> pd.Series:
    return rows[0].str.startswith("#") & ~rows[0].str.fullmatch(_ERROR)


def _is_units(row: pd.Series) -> bool:
    """Dashes stand for "no unit", except in a single column, where one is a missing value."""
    dashes = len(row) > 1 and row.isin(["", "-"]).all()
    named = row.str.fullmatch(_UNIT).all() and not (is_missing(row).all() or is_value(row).any())
    return bool(dashes or named)


def is_value(cells: pd.Series) -> pd.Series:
    """Tell which cells look like a number, a date or a time."""
    return cells.astype(object).str.fullmatch(_VALUE).astype(bool)


def is_missing(cells: pd.Series) -> pd.Series:
    """Tell which cells are empty, or spell a missing value."""
    return cells.str.fullmatch(_MISSING)


def words(name: str) -> list[str]:
    """Split a column's name into lower-case words."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def complain(cells: pd.Series, bad: Any, problem: str, remedy: str) -> None:
    """Raise an error about the first of the ``bad`` cells, if there are any."""
    if (wrong := cells[np.asarray(bad)]).size:
        others = f" (and {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
        raise ValueError(
            f"{cells.index.name or 'Line'} {wrong.index[0]}: {wrong.iloc[0][:60]!r} in "
            f"{cells.name!r} {problem}{others}; {remedy}."
        )
