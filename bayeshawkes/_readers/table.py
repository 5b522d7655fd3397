"""From a grid of cells to a table: its rows of data, in columns with names."""

from collections.abc import Iterable
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import NEARLY_ALL, are_values, is_missing, is_value, words
from bayeshawkes._readers.files import read_grid
from bayeshawkes._readers.inputs import Column, Columns, Source
from bayeshawkes._readers.layout import Layout
from bayeshawkes._readers.separators import SPACES


class Table:
    """The data rows of a file, as text, indexed by line number."""

    def __init__(
        self,
        path: Source,
        sep: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> None:
        #: What was decided on the way, for the user to see.
        self.notes: list[str] = []
        grid = read_grid(path, self.notes, sep, encoding, sheet)
        self.sep, self.zones, self.units = grid.sep, grid.zones, grid.units
        cells, names, self._widths = grid.cells, grid.names, grid.widths
        self.day_zero = grid.day_zero
        del grid
        #: Empty lines between the rows, which may stand for missing values.
        self.blank_lines = cells.index[:0]
        #: Whether the heading is a comment, which may as well be about something else.
        self.is_commented = False
        if names is None and not cells.empty:
            cells, names = self._laid_out(cells)
        self.has_heading = any(names or ())
        self.rows = _named(cells, names or [])

    def _laid_out(self, cells: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """Return the rows of data among all the lines of a file, and their heading."""
        filled = cells.ne("")
        blank = ~filled.any(axis=1)
        if blank.all():
            raise ValueError("The file is empty.")
        cells = _kept(cells.loc[:, filled.any(axis=0)], ~blank)
        cells.columns = range(cells.shape[1])
        layout = Layout(cells, blank.index[blank])
        heading, first = layout.start()
        end = max(layout.end(), first)
        body, names = cells.iloc[first:end], [""] * cells.shape[1]
        aside = layout.comments(body)
        if heading is not None:
            names = cells.iloc[heading].str.lstrip("# ").tolist()
            self.is_commented = cells.iloc[heading, 0].startswith(("#", "%", "//"))
            again = body.iloc[np.flatnonzero(body[0].eq(cells.iloc[heading, 0]))]
            aside[again.index[again.eq(cells.iloc[heading]).all(axis=1)]] = True
        if aside.all():
            raise ValueError("The file holds no rows of data.")
        above = cells.iloc[[i for i in range(first) if i != heading]]
        self._note_skipped(pd.concat([above, body.iloc[np.flatnonzero(aside)], cells.iloc[end:]]))
        body = _kept(body, ~aside)

        top = body.index[0] if heading is None else cells.index[first - 1]
        empty = blank.index[blank]
        self.blank_lines = empty[(empty > top) & (empty < body.index[-1])]
        if len(self.blank_lines):
            self.notes.append(f"{len(self.blank_lines):,} empty line(s) among the rows")
        body, names = (body, names) if heading is None else self._under_heading(body, names)
        return self._unshifted(body), names

    def column(self, argument: str, name: Column) -> str:
        """Return the column that a user means by a name in any letter case, or a number from 1."""
        text = str(name).strip().casefold()
        found = [c for c in self.rows if c == name]
        found = found or [c for c in self.rows if c.casefold() == text]
        if not found and text.isdigit() and 0 < int(text) <= self.rows.shape[1]:
            found = [self.rows.columns[int(text) - 1]]
        if len(found) != 1:
            raise ValueError(f"{argument}= must name one of {list(self.rows)}, got {name!r}.")
        return found[0]

    def columns(self, argument: str, names: Columns) -> list[str]:
        """Return the columns that a user means by one name or several."""
        listed: Any = [names] if np.isscalar(names) else names
        found = [self.column(argument, name) for name in listed]
        if not found:
            raise ValueError(f"{argument}= must name one of {list(self.rows)}, got {names!r}.")
        return list(dict.fromkeys(found))

    def pair(self, location: object) -> list[str]:
        """Return the two columns of a place."""
        if not isinstance(location, list | tuple) or len(location) != 2:
            raise ValueError(f"location= must name two columns, x and then y; got {location!r}.")
        return [self.column("location", name) for name in location]

    def require(self, cells: pd.Series, lacking: pd.Series, what: str, skip: bool) -> None:
        """Refuse the rows that lack something, or with ``skip``, set them aside and say so."""
        if not skip:
            remedy = "fill it in, or set such lines aside with blank='skip'"
            refuse_cells(cells, lacking, f"gives no {what}", remedy)
        elif lacking.all():
            raise ValueError(f"No row gives a {what} in {cells.name!r}; choose another column.")
        elif (lines := cells.index[lacking]).size:
            shown = ", ".join(map(str, lines[:5])) + ", ..." * (len(lines) > 5)
            self.notes.append(f"left out {len(lines):,} line(s) with no {what}: {shown}")
            self.rows = self.rows[~lacking]

    def place(self, label: int) -> str:
        """Say where a row is in the source."""
        return f"{(self.rows.index.name or 'line').lower()} {label}"

    def without_notes(self) -> Self:
        """Return a copy to try things on, whose notes are not shown."""
        trial = copy(self)
        trial.notes = []
        return trial

    def without_columns(self, columns: list[str]) -> Self:
        """Return a copy that lacks some columns, and shares the notes."""
        rest = copy(self)
        rest.rows = self.rows.drop(columns=columns) if columns else self.rows
        return rest

    def named(self, names: Iterable[str]) -> list[str]:
        """Return the columns whose whole name is one of ``names``, in any case and spacing."""
        return [column for column in self.rows if "".join(words(column)) in names]

    def _note_skipped(self, skipped: pd.DataFrame) -> None:
        for line, row in skipped.iloc[:5].iterrows():
            self.notes.append(f"line {line} is not data: {' '.join(row[row.ne('')])[:60]!r}")
        if len(skipped) > 5:
            self.notes.append(f"nor are {len(skipped) - 5} more, up to line {skipped.index[-1]}")

    def _under_heading(
        self, body: pd.DataFrame, names: list[str]
    ) -> tuple[pd.DataFrame, list[str]]:
        """Deal with any rows that have more fields than the heading."""
        width = max((i + 1 for i, name in enumerate(names) if name), default=len(names))
        beyond = body.iloc[:, width:].ne("").any(axis=1)
        if not beyond.any() or not self.sep:
            return body, names
        if beyond.all() and self.sep == SPACES and _heads_date_and_clock(body, names):
            rest = body.iloc[:, 1:].set_axis(range(len(names) - 1), axis=1)
            rest[0] = body[0] + " " + body[1]
            return self._under_heading(rest, names[:-1])
        one_short = beyond.all() and len(names) == width + 1 and all(names[:width])
        if one_short and body[0].eq(np.arange(1, len(body) + 1).astype(str)).all():
            # R writes row numbers with no heading over them.
            return body, ["", *names[:-1]]
        separator = self.sep if len(self.sep) == 1 else " "
        long = body[beyond].to_numpy().tolist()
        rows = zip(long, are_values(long), strict=True)
        rejoined = [_rejoined(row, value, width, separator) for row, value in rows]
        if None in rejoined:
            raise ValueError(
                f"Line {body.index[beyond][rejoined.index(None)]} has more fields than the "
                "heading, so its columns cannot be told apart; quote any field that holds the "
                "separator, or name the right one with sep=."
            )
        self.notes.append(f"{len(rejoined):,} line(s) have the separator within their text")
        body = body.iloc[:, :width].copy()
        body.loc[beyond] = np.array(rejoined, object)
        return body, names[:width]

    def _unshifted(self, body: pd.DataFrame) -> pd.DataFrame:
        """Rejoin split text in the longer rows, where it has pushed numbers out of their column."""
        if self._widths is None or not np.ptp(widths := self._widths[body.index - 1]):
            return body
        usual = np.bincount(widths[widths < widths.max()]).argmax()
        valued = body[widths == usual].apply(is_value).mean().to_numpy() > NEARLY_ALL
        long = body[widths > usual]
        text = ~(long.apply(is_value) | long.apply(is_missing))
        moved, sep = {}, self.sep if len(self.sep or "") == 1 else " "
        for line in long.index[(text & valued).any(axis=1)]:
            cells, worded = long.loc[line].tolist(), text.loc[line].to_numpy()
            at = int((worded & valued).argmax())
            end = at + int(worded[at:].argmin())
            rest = worded[end:]
            if 0 < at < end and worded[at - 1] and not (rest & valued[at:][: len(rest)]).any():
                joined = str(sep).join(cells[at - 1 : end])
                moved[line] = [*cells[: at - 1], joined, *cells[end:], *[""] * (end - at)]
        if moved:
            self.notes.append(f"{len(moved):,} line(s) have the separator within their text")
            body = body.copy()
            body.loc[list(moved)] = np.array(list(moved.values()), object)
        elif 2 * len(long) < len(body) and sep == self.sep:
            advice = "if a field there holds the separator, quote it"
            self.notes.append(f"line {long.index[0]} has more fields than most; {advice}")
        return body


def _heads_date_and_clock(body: pd.DataFrame, names: list[str]) -> bool:
    """Tell whether one heading stands over a date and its time of day."""
    stamps = body[0].iloc[:100] + " " + body[1].iloc[:100]
    return not headings.is_clock(names[1]) and stamps.str.fullmatch(r"[^\s:]{6,} \d+:\S+").all()


def _rejoined(row: list[str], value: list[bool], width: int, separator: str) -> list[str] | None:
    """Join the pieces of a text that holds the separator, if only one join can be right."""
    while not row[-1]:
        row.pop()
    extra = len(row) - width
    text = [bool(cell) and not valued for cell, valued in zip(row, value, strict=False)]
    if separator == " " and any(text[width - 1 :]) and not any(text[: width - 1]):
        # Free text at the end of a line may hold numbers too.
        starts = [width - 1]
    else:
        starts = [i for i in range(width) if all(text[i : i + extra + 1])]
    if len(starts) != 1:
        return None
    start, stop = starts[0], starts[0] + extra + 1
    return [*row[:start], separator.join(row[start:stop]), *row[stop:]]


def _named(body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Give the columns distinct names, and leave out the empty ones."""
    unique: dict[str, None] = {}
    for i, name in enumerate(names, 1):
        name = name[:200] or f"column {i}"
        while name in unique:
            name = f"{name} {i}"
        unique[name] = None
    used = body.ne("").any(axis=0).to_numpy()
    if not used.any():
        raise ValueError("The file holds no rows of data.")
    return body.set_axis(list(unique), axis=1).loc[:, used]


def _kept(cells: pd.DataFrame, keep: pd.Series) -> pd.DataFrame:
    """Select rows, without copying them if they are all in one run."""
    first, size = int(keep.argmax()), int(keep.sum())
    return cells[keep] if keep.iloc[first + size :].any() else cells.iloc[first : first + size]


class ClockError(ValueError):
    """Some ``cells`` give no time of day. Their rows can be set aside."""

    cells: pd.Series


def refuse_cells(cells: pd.Series, bad: Any, problem: str, remedy: str) -> None:
    """Raise an error about the first of the ``bad`` cells, if there are any."""
    if (bad := np.asarray(bad, bool)).any():
        raise ValueError(complaint(cells[bad], problem, remedy))


def refuse_clocks(cells: pd.Series, bad: pd.Series, problem: str = "is not a time of day") -> None:
    """Do as :func:`refuse_cells`, with a :class:`ClockError`."""
    if bad.any():
        error = ClockError(complaint(cells[bad], problem, "correct it"))
        error.cells = cells[bad]
        raise error


def complaint(cells: pd.Series, problem: str, remedy: str) -> str:
    """Say what is wrong with the first of some cells, and how many more there are."""
    others = f" (and {len(cells) - 1:,} more)" if len(cells) > 1 else ""
    return (
        f"{cells.index.name or 'Line'} {cells.index[0]}: {cells.iloc[0][:60]!r} in "
        f"{cells.name!r} {problem}{others}; {remedy}."
    )
