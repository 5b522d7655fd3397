"""Times that are not simply one to a row: lists in a cell, and waits between events."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import has_digit
from bayeshawkes._readers.grid import TEXT, check_shape
from bayeshawkes._readers.table import Table, refuse_cells
from bayeshawkes._readers.timing import Timing

#: Waits fall as often as they rise, whereas times seldom turn. This share lies between the two.
_TURNS = 0.25


def unpack(table: Table, time: str) -> list[str]:
    """Give a row to each time in a column of lists, and return the columns that describe a list.

    The first of those is new, and numbers the lists.
    """
    rows, cells = table.rows, table.rows[time]
    if not cells.iloc[0].startswith("[") or not cells.str.contains(",").any():
        return []
    sizes = {c: rows[c].str.count(",") + 1 for c in rows if rows[c].str.match(r"\[.*\]$").all()}
    if time not in sizes:
        return []
    check_shape(sizes[time].sum(), rows.shape[1])
    source = np.repeat(np.arange(len(rows)), sizes[time])
    events = rows.iloc[source].set_axis(pd.RangeIndex(1, len(source) + 1, name="Event"))
    for column in (listed := [c for c in sizes if sizes[c].equals(sizes[time])]):
        items = rows[column].str[1:-1].str.split(",").explode().str.strip(" '\"")
        events[column] = pd.array(items, TEXT)
    name = "sequence number" if "sequence" in rows else "sequence"
    table.rows = events.assign(**{name: pd.array(source.astype(str), TEXT)})
    table.notes.append(f"{len(rows):,} list(s) of times in {time!r}, numbered from 0 in {name!r}")
    return [name, *rows.columns.difference(listed)] if len(rows) > 1 else []


def check_not_waits(table: Table, times: pd.Series, columns: list[str]) -> None:
    """Stop at numbers that are headed and ordered as waits are, and remark on the order alone."""
    named = headings.is_wait(columns[0])
    if times.dtype.kind == "M" or not (named or table.rows.shape[1] == 1):
        return
    steps = np.diff(times.to_numpy().astype(float))
    if min((steps < 0).sum(), (steps > 0).sum()) <= _TURNS * np.count_nonzero(steps):
        return
    advice = "if they are the waits between events, give waits=True"
    if named:
        raise ValueError(
            f"The numbers in {columns[0]!r} are in no order; {advice}, and if they are the times "
            "of events, waits=False."
        )
    table.notes.append(f"the times are in no order, and are sorted; {advice}")


def added_waits(
    table: Table, timing: Timing, columns: list[str], trial: str | None, channel: str | None
) -> tuple[pd.Series, str | None]:
    """Return the times that waits add up to, from 0 in each trial, and their unit."""
    cells = table.rows[columns[0]]
    # No row can be set aside, since every later time depends on it.
    refuse_cells(cells, ~has_digit(cells), "gives no wait", "fill it in, with 0 for a first event")
    waits, unit = replace(timing, epoch="none").read(table, columns)
    if waits.dtype.kind == "M":
        raise ValueError(f"{columns[0]!r} holds dates, so leave out waits=.")
    refuse_cells(cells, waits < waits * 0, "is a negative wait", "correct it, or leave out waits=")
    keys = [trial] if trial else []
    if channel:
        # Channels that come one after another cannot be a single stream of events.
        labels = table.rows[[*keys, channel]]
        runs = labels.ne(labels.shift()).any(axis=1).sum()
        keys += [channel] if runs == len(labels.drop_duplicates()) else []
    within = f", within each {' and '.join(map(repr, keys))}" if keys else ""
    table.notes.append(f"times as the running sum of the waits{within}")
    return (waits.groupby([table.rows[key] for key in keys]) if keys else waits).cumsum(), unit
