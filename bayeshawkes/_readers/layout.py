"""Which lines of a file are the heading, the data, and neither."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import has_digit, is_missing, is_value, words

#: A cell in a line of units or in a rule, under the heading. It may be empty.
_UNIT_CELL = r"(?i)|[\[(].*[\])]|[-=_ ]+|[-ymdhs/.: ]+|(?!inf)[a-z°%µ/ ]{1,8}"
#: Words that mark a line as the heading, if several lines could be.
_HEADINGS = {"time", "times", "t", "date", "datetime", "timestamp", "count", "counts", "cases"}
#: What a spreadsheet writes for a failed formula. It stands for a value, and starts no comment.
_ERROR = r"(?i)#(?:n/a|[a-z/0]+[!?])"
#: The start of a line of totals.
_TOTAL = r"(?i)\W*(?:grand |sub)?(?:total|sum|summe|gesamt|mean|average|count)\b"
#: The start of a remark under the table.
_REMARK = r"(?i)\W*(?:sources?|notes?|quelle|fonte|fuente|copyright|updated)\b|.*:$"
#: What stands in place of the date of a case that has none yet.
_UNDATED = r"(?i)pending|unknown|undated|unconfirmed|missing|tb[acd]\b|not \w+$"
#: Text that dates and times of day have, and sums do not.
_DATED = r"\d:\d|\d[-/.]\w+[-/.]\d\d(?:\d\d)?\b|[A-Za-z]{3}.*\d{4}|^(?:19|20)\d\d[01]\d[0-3]\d$"
#: Titles and footers are sought in this many lines at each end, which are read one by one.
_MARGIN_LINES = 100

#: What the rows are usually like is judged from about this many, which bounds the cost.
_SAMPLE_SIZE = 1000

#: A first line may hold the number of the other lines by chance, if they are fewer than this.
_FEWEST_COUNTED = 5

_Test = Callable[[pd.Series], pd.Series]


class Layout:
    """The lines of a file that are not empty, judged by the columns that hold values."""

    def __init__(self, cells: pd.DataFrame, empty_lines: pd.Index) -> None:
        self._cells, self._empty_lines = cells, empty_lines
        self._is_value: _Test = is_value
        # The top lines are sampled too, since even steps may keep to one kind of row in a cycle.
        evenly_spaced = np.arange(0, len(cells), len(cells) // _SAMPLE_SIZE + 1)
        sample = cells.iloc[np.union1d(evenly_spaced, np.arange(min(len(cells), _MARGIN_LINES)))]
        marked, values = _is_marked(sample), _each(is_value, sample)
        #: If only the lines that start with # hold values, it starts a label, as in "#1001".
        self._hash_starts_labels = values.any(axis=1).sum() > 1 and not values[~marked].any()
        self._sample = sample[~self._is_comment(sample)]
        if self._sample.empty:
            raise ValueError("The file holds no rows of data.")
        self._value_columns = self._find_value_columns()
        if self._value_columns.empty and len(cells) == 1:
            raise ValueError("The file holds one line of text, and no rows of data.")
        if self._value_columns.empty:
            # Times in a spelling of their own are left to date_format=.
            self._is_value = has_digit
            self._value_columns = self._find_value_columns()
            if not any(map(headings.names_time, self._names()[self._value_columns])):
                raise ValueError("No column holds plain numbers or dates; check the file's sep=.")

    def start(self) -> tuple[int | None, int]:
        """Return the positions of the heading, if any, and of the first row of data."""
        top = self._cells.iloc[:_MARGIN_LINES]
        value = _each(self._is_value, top[self._value_columns])
        missing = _each(is_missing, top[self._value_columns])
        clean = value.any(axis=1) & (value | missing).all(axis=1) & ~self._is_comment(top)
        if top.iloc[0, 0] == str(len(self._cells) - 2) and not value[1].any():
            # A line that counts the rows may stand above their heading.
            clean[0] = is_missing(top.iloc[1]).all()
        full = np.flatnonzero(clean & (2 * value.sum(axis=1) > value.shape[1]))
        end = full[0] if full.size else int(clean.argmax())
        if not clean.any() and missing.all(axis=1).any():
            end = int(missing.all(axis=1).argmax())
        text = {
            i: [c for c in row[~is_missing(row) & ~row.str.fullmatch(_ERROR)] if words(c)]
            for i, (_, row) in enumerate(top.iloc[:end].iterrows())
        }
        prose = [i for i in text if text[i] and not value[i].any()]
        wide = [i for i in prose if 2 * len(text[i]) >= len(self._value_columns)]
        wide = [i for i in wide if not _is_note(top.iloc[i])]
        if not wide:
            # A title may hold a date, but it fills few of the columns.
            sparse = [i for i in text if text[i] and missing[i].mean() > 0.5]
            return None, self._past_count(max(prose + sparse, default=-1) + 1)

        def heading_score(i: int) -> tuple[int, bool, int]:
            known = any(_HEADINGS & set(words(c)) or headings.names_time(c) for c in text[i])
            return len(text[i]), known, i

        heading = max(wide, key=heading_score)
        # Units, or a rule, may follow the heading.
        first = heading + 1
        while first < end and self._is_units(top.iloc[first]):
            first += 1
        return heading, self._past_count(first) if self._is_comment(top)[heading] else first

    def end(self) -> int:
        """Return the position after the last row of data, before any totals and remarks."""
        end = len(self._cells)
        usual = np.median(self._cells.iloc[-_SAMPLE_SIZE:].ne("").sum(axis=1))
        for _, row in self._cells.iloc[-_MARGIN_LINES:][::-1].iterrows():
            if not (self._is_remark(row, usual) or self._is_total(row, usual)):
                break
            end -= 1
        return end

    def comments(self, rows: pd.DataFrame) -> pd.Series:
        """Tell which of the lines among the data are comments."""
        aside = pd.Series(self._is_comment(rows), rows.index)
        if aside.any():
            aside[aside] = ~_each(self._is_value, rows.loc[aside, self._value_columns]).all(axis=1)
        return aside

    def _past_count(self, first: int) -> int:
        """Step over a first line that holds the number of the others, and is unlike them."""
        first += int(self._is_comment(self._cells.iloc[first:][:_MARGIN_LINES]).cumprod().sum())
        rows, size = self._cells.iloc[first:][:_MARGIN_LINES], self.end() - first - 1
        if size < _FEWEST_COUNTED or not (count := rows.iloc[0].eq(str(size))).any():
            return first
        numbers = rows[: size + 1].apply(pd.to_numeric, errors="coerce").astype(float)
        steps, filled = numbers.diff(), rows[: size + 1].ne("").sum(axis=1)
        out_of_order = steps.iloc[1].lt(0) & steps.iloc[2:].ge(0).all() & steps.iloc[2:].any()
        only_whole = count & rows[1 : size + 1].map(lambda cell: "." in cell).all()
        unlike = filled.iloc[1:].ne(filled.iloc[0]).all() or (out_of_order | only_whole).any()
        return first + int(unlike and numbers.iloc[0].count() == filled.iloc[0])

    def _find_value_columns(self) -> pd.Index:
        """Return the columns that values fill, or failing that, those that have any."""
        values = pd.Series(_each(self._is_value, self._sample).sum(axis=0))
        present = len(self._sample) - _each(is_missing, self._sample).sum(axis=0)
        mostly = values >= 0.5 * present
        size = len(self._sample)
        options = mostly & (values > 0.3 * size), mostly & (values > 0), values > max(0.1 * size, 2)
        return values.index[next((found for found in options if found.any()), options[0])]

    def _names(self) -> pd.Series:
        heading = None if self._value_columns.empty else self.start()[0]
        return pd.Series("", self._cells.columns) if heading is None else self._cells.iloc[heading]

    def _is_comment(self, rows: pd.DataFrame) -> np.ndarray:
        if self._hash_starts_labels:
            return rows[0].str.match(r"#(?:$|[\s#])").to_numpy(bool)
        return _is_marked(rows)

    def _is_units(self, row: pd.Series) -> bool:
        """Tell whether a line gives units. Dashes do, unless there is only one column."""
        dashes = len(row) > 1 and row.isin(["", "-"]).all()
        named = all(re.fullmatch(_UNIT_CELL, cell) for cell in row)
        named = named and not (is_missing(row).all() or is_value(row).any())
        undated = is_missing(row[self._value_columns]).all() and self._has_usual_labels(row)
        return bool(dashes or (named and not undated))

    def _is_remark(self, row: pd.Series, usual: float) -> bool:
        """Tell whether a line at the end is a remark. Rows fill the ``usual`` number of cells."""
        value = self._is_value(row)
        text = ~value & ~is_missing(row) & ~row.str.fullmatch(_ERROR)
        # A row that merely lacks its date is data, to be refused or set aside as such.
        undated = is_missing(row[self._value_columns]).all() and row.iloc[1:].ne("").any()
        if undated or not text.any():
            return False
        short = text[self._value_columns].any() and 2 * row.ne("").sum() <= usual
        # A remark starts in the first column, whatever that holds. A late case starts as any does.
        first = row[column := row.ne("").idxmax()]
        misplaced = column in self._value_columns and not re.match(_UNDATED, first)
        remark = misplaced or re.match(_REMARK, first)
        like_a_row = not remark and row.ne("").sum() > 1 and self._has_usual_labels(row)
        return bool(short or not value[self._value_columns].any()) and not like_a_row

    def _has_usual_labels(self, row: pd.Series) -> bool:
        """Tell whether a line follows the rows closely, and has text like that in their columns."""
        labels = row[row.ne("")].drop(self._value_columns, errors="ignore")
        if row.name - 1 in self._empty_lines:
            return False
        rows = self._sample[_each(self._is_value, self._sample[self._value_columns]).any(axis=1)]
        alike = [_is_like(cell, rows[column]) for column, cell in labels.items()]
        return 2 * sum(alike) > len(alike)

    def _is_total(self, row: pd.Series, usual: float) -> bool:
        """Tell whether a line is a total. A full row with a time is none, whatever its label."""
        column = row.ne("").idxmax()
        if not re.match(_TOTAL, label := row[column]):
            return False
        values = row[self._value_columns]
        if column in self._value_columns or row.ne("").sum() < usual:
            return True
        values = values[self._is_value(values)]
        timed = any(map(headings.is_time, self._names()[values.index]))
        # "Mean" or "Mean time" may head a figure about the times, unless other rows have it too.
        bare = re.fullmatch(_TOTAL + r"\W*", label) or headings.is_time(label)
        named = not bare or self._cells[column].eq(label).sum() > 1
        return not (values.str.contains(_DATED).any() or (timed and named))


def _each(test: _Test, cells: pd.DataFrame) -> np.ndarray:
    return test(pd.Series(cells.to_numpy().ravel(), dtype=object)).to_numpy().reshape(cells.shape)


def _is_marked(rows: pd.DataFrame) -> np.ndarray:
    marked = rows[0].str.startswith("#").to_numpy(bool, copy=True)
    if marked.any():
        marked[marked] = ~rows[0][marked].str.fullmatch(_ERROR).to_numpy(bool)
    return marked


def _is_note(row: pd.Series) -> bool:
    """Tell whether a line is like "# gain: 61.5" or "# times of the shocks", and so no heading."""
    if len(row) == 1:
        return bool(re.search(r"(?:: |=)[^)\]]*\d[^)\]]*$", row.iloc[0]))
    first, *others = cells = row[row.ne("")]
    joining = cells.iloc[:-1].str.contains(":$|^(?:=|of|and|the|for|with)$").any()
    return first[0] in "#%!/" and bool(joining or re.search(": |=" if others else "[ =]", first))


def _is_like(cell: str, others: pd.Series) -> bool:
    """Tell whether a cell is about as long as others, and has the pattern of one of them."""

    def shape(text: str) -> str:
        return re.sub(r"\d+", "0", re.sub(r"(?:[^\W\d]| )+", "a", text))

    return len(cell) <= 2 * others.str.len().max() and shape(cell) in set(map(shape, others))
