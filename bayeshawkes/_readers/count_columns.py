"""Which columns of a table hold its counts."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings, labels, sums, totals, unheaded
from bayeshawkes._readers.cell_patterns import NEARLY_ALL, words
from bayeshawkes._readers.cells import kind_of, parse_numbers, sample_of
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.headings import prefer
from bayeshawkes._readers.stacked import Stack
from bayeshawkes._readers.table import Table, refuse_cells

#: A whole number, with any zeros after its decimal mark, or with its thousands separated.
WHOLE_NUMBER = r"\d+(?:[.,]0+)?|\d{1,3}(?:[., ']\d{3})+"

#: These words suggest counts if they stand alone or beside something countable, as in "New cases".
_PER_BIN = {"new", "nuovi", "daily", "weekly", "monthly"}
#: Things that are counted in each bin.
_COUNTABLE = {"positive", "positivi", "infection", "infected", "diagnoses", "hospitalized", "test"}
_COUNTABLE |= {"hospitalised", "patient", "report", "reported", "notification", "incident", "total"}
_COUNTABLE |= {"episode", "visit", "visitor", "call", "arrival", "order", "sale", "user", "claim"}
_COUNTABLE |= {"number"}
#: Words that make "new" part of the name of a place.
_NEW_PLACES = {"york", "jersey", "mexico", "hampshire", "england", "orleans", "haven", "wales"}
_NEW_PLACES |= {"zealand", "brunswick", "delhi", "caledonia", "guinea", "taipei"}
#: The headings of columns that describe a day, and count nothing.
_CALENDAR_FLAGS = {"dow", "wday", "weekday", "dayofweek", "weekend", "workday", "workingday"}
_CALENDAR_FLAGS |= {"holiday", "holidays", "season", "flag", "dummy", "indicator", "is", "has"}
#: Columns that describe days repeat, or stay the same, for a week at a time.
_DAYS_IN_A_WEEK = 7


def count_candidates(table: Table, taken: list[str]) -> list[str]:
    """Return the columns of numbers that are no part of the calendar, and number no rows."""
    others = [c for c in table.rows if c not in taken and not headings.field(c)]
    others = [c for c in others if not headings.numbers_rows(c) and not headings.is_end(c)]
    numeric = [c for c in others if kind_of(table.rows[c]) == "number"]
    return prefer(numeric, lambda c: names_counts(c) or not unheaded.is_serial(table.rows[c]))


def chosen(
    table: Table,
    time: list[str],
    times: pd.Series | None,
    stack: Stack | None,
    tally: CountOptions,
    decimal: str | None,
) -> list[str]:
    """Return the columns of counts that the user named, or else those that a search finds."""
    taken = time + (stack.columns if stack else []) + tally.columns(table, "imported")
    names = tally.columns(table, "count") or count_candidates(table, taken)
    if tally.select is not None and stack is None:
        return [labels.chosen(tally.select, names)]
    search = CountSearch(table, times, stack and stack.parts, tally.cumulative, decimal)
    return search.columns(names) if tally.count is None else names


@dataclass
class CountSearch:
    """A table, with the time and the series of each row if it has them."""

    table: Table
    times: pd.Series | None
    series: pd.Series | None
    cumulative: bool | None
    decimal: str | None

    def columns(self, numeric: list[str]) -> list[str]:
        """Return those of the ``numeric`` columns that are the counts, or ask for them."""
        table = self.table
        found = self._by_accumulation(numeric)
        found = prefer(found, headings.is_count)
        found = prefer(found, self._may_count)
        found = prefer(found, names_counts)
        if self.cumulative:
            found = prefer(prefer(found, headings.is_cumulative), headings.is_total)
        else:
            found = self._without_totals(found)
        imports = [c for c in numeric if headings.is_imported(c) and len(numeric) > 1]
        if imports and len(found) > 1:
            raise ValueError(
                f"{imports[0]!r} may hold imported cases; if so, give imported={imports[0]!r}, and "
                f"if not, choose from {found} with count=."
            )
        if len(found) != 1 and not self._are_side_by_side(found):
            is_wide = self.times is None and len(found) > 3
            raise ValueError(
                f"No one column is clearly the count; choose from {list(table.rows)[:40]} with "
                f"count=.{' Times across the top must be dates.' * is_wide}"
            )
        for column in imports[:1]:
            table.notes.append(f"{column!r} is not read; to use it, give imported={column!r}")
        if unread := [c for c in numeric if c not in {*found, *imports[:1]}]:
            table.notes.append(f"not read: {sums.listed(unread)}; to choose, give count=")
        return found

    def _by_accumulation(self, numeric: list[str]) -> list[str]:
        """If any column is named as a running total, keep the kind that was asked for."""
        running = [c for c in numeric if headings.is_cumulative(c)]
        if not running:
            return numeric
        # What is left may be a population, say, so it needs a name that speaks for it.
        others = [c for c in numeric if c not in running]
        named = [c for c in others if names_counts(c)]
        if self.cumulative:
            return running + [c for c in named if self._is_running_total_too(c, running)]
        if named:
            return named
        if self.cumulative is False and not any(map(self._may_count, others)):
            return running
        raise ValueError(
            f"{running[0]!r} is named as a running total; take its differences with "
            f"cumulative=True, or choose the new events from {list(self.table.rows)} with count=."
        )

    def _is_running_total_too(self, column: str, running: list[str]) -> bool:
        """Tell whether a column that is not named as a running total is one.

        The new cases of a growing outbreak may never fall either, but those are the steps of
        another column.
        """
        values = self._numbers(column)
        longest = values
        if self.series is not None:
            longest = values[self.series[values.index].eq(self.series.mode().iloc[0])]
        return totals.is_running(longest) and not any(
            sums.agree(self._steps(total), values) for total in running
        )

    def _without_totals(self, found: list[str]) -> list[str]:
        """Drop the totals that only repeat the other columns. Any other may be the count itself."""
        parts = [c for c in found if not headings.is_total(c)]
        if len(parts) in (0, len(found)):
            return found
        added = sum(map(self._numbers, parts))
        for total in filter(headings.is_total, found):
            steps = self._steps(total)
            running = all(map(names_counts, parts)) and totals.hardly_falls(steps)
            if not (running or sums.agree(self._numbers(total), added) or sums.agree(steps, added)):
                raise ValueError(
                    f"{total!r} is not the sum of {sums.listed(parts)}, so either could be the "
                    "counts; choose one column or several with count=."
                )
        return parts

    def _are_side_by_side(self, found: list[str]) -> bool:
        laid_out = self.times is not None and self.series is None and self.table.has_heading
        return laid_out and bool(found) and all(map(self._is_whole, found))

    def _is_whole(self, column: str) -> bool:
        share = sample_of(self.table.rows[column]).str.fullmatch(WHOLE_NUMBER).mean()
        return bool(share > NEARLY_ALL)

    def _may_count(self, column: str) -> bool:
        cells = self.table.rows[column]
        return self._is_whole(column) and cells.nunique() > 1 and not _describes_days(cells)

    def _numbers(self, column: str) -> pd.Series:
        """Return a column in the order of time. Bad cells are reported only if it is chosen."""
        cells = self.table.rows[column]
        numbers = pd.Series(np.nan, cells.index)
        with suppress(ValueError):
            numbers = parse_numbers(cells, self.decimal, self.table.sep, True, []).astype(float)
        return numbers if self.times is None else numbers.iloc[self.times.argsort()]

    def _steps(self, column: str) -> pd.Series:
        numbers = self._numbers(column).dropna()
        return numbers.diff() if self.series is None else numbers.groupby(self.series).diff()


def names_counts(name: str) -> bool:
    """Tell whether a heading speaks of counts, as "new_visits" does and "New York" does not."""
    own = words(name)
    rest = [word for word in own if word not in _PER_BIN]
    if len(rest) in (0, len(own)):
        return headings.suggests_count(name)
    if name.islower() or "new" not in own:
        return not _NEW_PLACES & set(rest)
    beside = {word for pair in pairwise(own) if _PER_BIN & set(pair) for word in pair}
    countable = _COUNTABLE & (beside | {word.removesuffix("s") for word in beside})
    return bool(countable) or headings.suggests_count(" ".join(rest))


def read_values(table: Table, column: str, decimal: str | None) -> pd.Series:
    """Return the whole numbers in a column of counts, with NaN for the missing."""
    cells = table.rows[column]
    values = parse_numbers(cells, decimal, table.sep, True, table.notes).astype(float)
    remedy = "correct it, or check decimal= and count="
    refuse_cells(cells, values % 1 > 0, "is not a count", remedy)
    return values


def _describes_days(cells: pd.Series) -> bool:
    """Tell a day of the week, or a flag, from a count of rare events."""
    top = cells.iloc[:1000].to_numpy(object)
    distinct = {cell.removesuffix(".0") for cell in set(top)}
    if not distinct <= {"", *"01234567"}:
        return False
    name = words(cells.name)
    if _CALENDAR_FLAGS & {*name, "".join(name)}:
        return True
    if len(top) < 3 * _DAYS_IN_A_WEEK or len(distinct) < 2:
        return False
    weekly = (top[_DAYS_IN_A_WEEK:] == top[:-_DAYS_IN_A_WEEK]).all()
    # Switched on or off for a week or more at a time, as a lockdown is.
    runs = np.diff(np.flatnonzero(np.r_[True, top[1:] != top[:-1], True]))
    return bool(weekly or (distinct == {"0", "1"} and runs.min() >= _DAYS_IN_A_WEEK))
