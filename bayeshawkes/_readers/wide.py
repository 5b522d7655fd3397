"""Tables of counts with the dates across the top, and a series in each row."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._readers import labels
from bayeshawkes._readers.cells import kind_of
from bayeshawkes._readers.compact import is_compact_date
from bayeshawkes._readers.looks import is_value
from bayeshawkes._readers.table import Table

_FEWEST_DATES = 3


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
    dates = top[is_value(top)]
    if len(dates) < _FEWEST_DATES or not dates.is_unique:
        return None
    labelled = len(dates) < len(top) or table.has_heading
    if not (kind_of(dates) in ("date", "datetime") or (labelled and _are_periods(dates))):
        return None
    below = rows[dates.index[:50]].iloc[1 - table.has_heading :][:50].stack()
    return dates if kind_of(below) == "number" and not is_compact_date(below) else None


def turn(table: Table, dates: pd.Series, channel: Any, select: Any) -> pd.Series:
    """Give the table a row for each date. Return the series of each of its new columns."""
    rows = table.rows.iloc[1 - table.has_heading :]
    if not table.has_heading:
        top = table.rows.iloc[0].drop(dates.index).drop_duplicates()
        rows = rows.rename(columns=top[top.ne("") & ~top.isin(rows.columns)])
    table.rows = rows.drop(columns=dates.index)
    series = _series(table, channel, select)
    if select is not None:
        series = series[series == labels.chosen(select, list(series.unique()))]
    repeated = series.duplicated(keep=False) | series.isin(["", "date"])
    names = series.mask(repeated, series + " " + series.index.astype(str))
    turned = rows.loc[series.index, dates.index].T.set_axis(list(names), axis=1)
    turned.insert(0, "date", dates)
    places = pd.Index(rows.columns.get_indexer(dates.index) + 1, name="Column")
    table.rows, table.has_heading = turned.set_axis(places), True
    table.notes.append(f"dates across the top, and {series.nunique():,} series in the rows")
    if not series.is_unique:
        table.notes.append(f"rows of one label added up, as for {series[repeated].iloc[0]!r}")
    return series.set_axis(list(names))


def _series(table: Table, channel: Any, select: Any) -> pd.Series:
    rows = table.rows
    if channel:
        return labels.joined(rows[table.columns("channel", channel)])
    text = [c for c in rows if kind_of(rows[c]) == "text"] or list(rows)[:1]
    if not text:
        return rows.index.to_series().astype(str)
    holding = [c for c in text if rows[c].eq(str(select)).any()]
    unique = [c for c in text if rows[c].is_unique and rows[c].ne("").all()]
    return labels.joined(rows[(holding or unique)[:1] or text])


def _are_periods(cells: pd.Series) -> bool:
    if cells.str.fullmatch(r"(?:1[6-9]|20)[0-9]{2}").all():
        return bool((np.diff(cells.astype(int)) == 1).all())
    return is_compact_date(cells)
