"""Tables of counts with the dates across the top, and a series in each row."""

import re

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings, parts, sums
from bayeshawkes._readers.cell_patterns import MONTH_NAME, NEARLY_ALL, is_value
from bayeshawkes._readers.cells import kind_of, sample_of
from bayeshawkes._readers.compact import is_compact_date
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.stacked import stack_of
from bayeshawkes._readers.table import Table, refuse_cells

#: It takes this many headings to show two steps, and so that the headings are a row of times.
_FEWEST_DATES = 3

#: A year from 1600 to 2099.
_YEAR = r"(?:1[6-9]|20)[0-9]{2}"

#: A spreadsheet's number for a day from 1954 to 2064.
_SPREADSHEET_DAY = r"[2-5][0-9]{4}"
#: A heading such as "Week 3".
_NUMBERED = r"(?i)^(?:week|wk|day|month|year|hour|period|bin)[ _.-]?([0-9]{1,4})$"
#: Names that come round again, and so place nothing in time without their year or their day.
_RECURRING = re.compile(
    rf"(?i)(?:{MONTH_NAME}"
    r"|(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?)\.?"
    r"|(?:q|qtr|quarter)[ _]?[1-4]|(?:week|wk|day|month|hour)[ _.-]?\d\d?|\d\d?:\d\d(?::\d\d)?"
)
#: The remedy for times that are split between the rows and the columns.
_MELT = "give each count a row of its own, as pandas' melt does"


def dates_across(table: Table) -> pd.Series | None:
    """Return the dates that head the columns, by column, if any do."""
    rows = table.rows
    if rows.shape[1] < _FEWEST_DATES or len(rows) < 2 - table.has_heading:
        return None
    top = pd.Series(
        rows.columns if table.has_heading else rows.iloc[0], rows.columns, rows.dtypes.iloc[0]
    )
    # R puts an X before a heading that starts with a digit.
    top = top.str.replace(r"^X(\d)", r"\1", regex=True).rename("date")
    numbered = top.str.fullmatch(_NUMBERED)
    dates = top[numbered].str.replace(_NUMBERED, r"\1", regex=True)
    if not (_rise_by(dates, [1]) and not _has_times(table, top, dates)):
        dates = top[is_value(top)]
        if len(dates) < _FEWEST_DATES or not dates.is_unique or not _are_times(table, top, dates):
            return None
    below = rows[dates.index[:50]].iloc[1 - table.has_heading :][:50].stack()
    return dates if kind_of(below) == "number" and not is_compact_date(below) else None


def transpose(table: Table, dates: pd.Series, tally: CountOptions) -> pd.Series:
    """Give the table a row for each date. Return the series of each of its new columns."""
    rows = table.rows.iloc[1 - table.has_heading :]
    if not table.has_heading:
        top = table.rows.iloc[0].drop(dates.index).drop_duplicates()
        rows = rows.rename(columns=top[top.ne("") & ~top.isin(rows.columns)])
    table.rows = rows.drop(columns=dates.index)
    if not tally.names_labels and dates.str.fullmatch(_YEAR).all():
        _check_no_parts_of_years(table.rows)
    # Numbers beside the dates, such as latitudes, are labels only where the text is not enough.
    text = [c for c in table.rows if kind_of(rows[c]) == "text"] or list(table.rows)[:1]
    repeats = table.rows[text].duplicated().any()
    numbers = [c for c in table.rows if c not in text and not (repeats and parts.names_labels(c))]
    stack = stack_of(table, numbers, pd.Series(0, rows.index), tally)
    lines = stack.series.index.to_series().astype(str)
    names = stack.parts if text else lines
    if tally.channel is not False:
        remedy = "give each row a label of its own, or add all up with channel=False"
        refuse_cells(rows.iloc[:, 0][lines.index], names.duplicated(), "repeats a label", remedy)
    unusable = names.duplicated(keep=False) | names.isin(["", "date"])
    names = names.mask(unusable, names + " " + lines)
    turned = rows.loc[names.index, dates.index].T.set_axis(list(names), axis=1)
    turned.insert(0, "date", dates)
    positions = pd.Index(rows.columns.get_indexer(dates.index) + 1, name="Column")
    table.rows, table.has_heading = turned.set_axis(positions), True
    table.notes.append("dates across the top, and series in the rows")
    return (stack.series if text else lines).set_axis(list(names))


def check_no_triangle(table: Table, dates: pd.Series) -> None:
    """Refuse a table that has dates down the side too, and no other labels."""
    side = {kind_of(cells) for _, cells in table.rows.drop(columns=dates.index).items()}
    if side - {"number"} == {"date"} == {kind_of(dates)}:
        raise ValueError(
            f"Dates run both across the top and down the side; {_MELT}, and name the date of "
            "report with reported=. If the rows are series, name their column with channel=."
        )


def check_no_calendar(columns: list[str]) -> None:
    """Refuse columns such as the months of each row's year, which are no series."""
    times = list(filter(_RECURRING.fullmatch, columns))
    times = times if len(times) >= _FEWEST_DATES else []
    fields, numbers = set(map(headings.field, columns)), list(filter(str.isdigit, columns))
    years = [number for number in numbers if re.fullmatch(_YEAR, number)]
    if len(years) > 1 and fields & {"quarter", "month", "week", "yearday"}:
        times = years
    elif "year" in fields and numbers[:1] == ["1"] and len(numbers) in (12, 31, 52, 53):
        times = numbers
    if 2 * len(times) > len(columns):
        raise ValueError(
            f"The columns {sums.listed(times)} look like times, and no series; {_MELT}. If they "
            "are series after all, name them with count=."
        )


def _check_no_parts_of_years(rows: pd.DataFrame) -> None:
    for column, cells in rows.items():
        divides = headings.field(str(column)) not in (None, "year")
        if divides or sample_of(cells).str.fullmatch(_RECURRING).mean() > NEARLY_ALL:
            raise ValueError(
                f"The years run across the top, and {column!r} divides each of them; {_MELT}. If "
                f"the rows are series after all, give channel={column!r}."
            )


def _are_times(table: Table, top: pd.Series, cells: pd.Series) -> bool:
    if kind_of(cells) in ("date", "datetime"):
        return True
    if len(cells) == len(top) and not table.has_heading:
        return False
    if cells.str.fullmatch(_YEAR).all():
        return _rise_by(cells, [1])
    if cells.str.fullmatch(_SPREADSHEET_DAY).all():
        # Postal codes have this size too, but times stand beside them.
        steps = ([1], [7], [28, 29, 30, 31])
        return any(_rise_by(cells, s) for s in steps) and not _has_times(table, top, cells)
    return is_compact_date(cells)


def _rise_by(cells: pd.Series, steps: list[int]) -> bool:
    """Tell whether whole numbers take only these steps, from left to right or the other way."""
    taken = np.diff(cells.astype(int))
    even = np.isin(taken, steps).all() or np.isin(-taken, steps).all()
    return len(cells) >= _FEWEST_DATES and bool(even)


def _has_times(table: Table, top: pd.Series, across: pd.Series) -> bool:
    """Tell whether the rows have times, in a column beside those headed by ``across``."""
    return any(
        headings.is_time(name) or headings.field(name) or "date" in kind_of(table.rows[column])
        for column, name in top.drop(across.index).items()
    )
