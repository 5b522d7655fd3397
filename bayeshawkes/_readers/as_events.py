"""A table with one event in each row."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.table import Table, complain
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.events import Events

LABELS = {
    "trial": ("trial", "trialid", "trialnumber"),
    "channel": ("channel", "unit", "neuron", "unitid"),
}


class Marking(NamedTuple):
    """The column of marks, the smallest to keep, and what an empty cell in it means."""

    column: Any = None
    smallest: float | None = None
    blank: str | None = None


def events_of(
    table: Table,
    timing: Timing,
    time: Any,
    trial: Any,
    channel: Any,
    marking: Marking,
    **options: Any,
) -> Events:
    """Read a table as events."""
    marks = _marks(table, marking, timing.decimal)
    columns = time_columns(table, time)
    if not columns and table.rows.shape[1] == 1 and not table.has_heading:
        columns = list(table.rows)
    if not columns:
        raise ValueError(
            f"No column is clearly the time; choose from {list(table.rows)} with time=."
        )
    times, unit = timing.read(table, columns)
    if time is None and ticks_evenly(table, times):
        raise ValueError(
            "The times are evenly spaced, so the rows look like bins; use read_counts, or if they "
            "are events after all, name their column with time=."
        )
    if (
        not table.has_heading
        and time is None
        and times.dtype.kind in "iu"
        and times.nunique() < len(times) / 5
        and not times.is_monotonic_increasing
    ):
        raise ValueError("The numbers look like counts; use read_counts, or confirm with time=.")
    for name, given in [("trial", trial), ("channel", channel)]:
        options[name] = _labels(table, name, given, columns)
    options["time_unit"] = options.get("time_unit") or unit
    events = Events(times, mark=marks, **options)
    if marking.smallest is None:
        return events
    kept = events.select(min_mark=marking.smallest)
    table.notes.append(
        f"left out {len(events) - len(kept):,} event(s) below mark {marking.smallest:g}"
    )
    return kept


def _marks(table: Table, marking: Marking, decimal: str | None) -> pd.Series | None:
    """Return the marks, having set aside any rows without one, if that was asked for."""
    if marking.column is None:
        if marking != Marking():
            raise ValueError("min_mark= and blank= are about marks; name their column with mark=.")
        for column in table.named(("mag", "magnitude"))[:1]:
            table.notes.append(f"{column!r} is not read; to use it, give mark={column!r}")
        return None
    cells = table.rows[table.column("mark", marking.column)]
    marks = parse_numbers(cells, decimal, table.sep, False, table.notes).astype(float)
    table.notes.append(f"marks from {cells.name!r}")
    if marking.blank is None:
        complain(
            cells,
            marks.isna(),
            "gives no mark",
            "fill it in, or set such lines aside with blank='skip'",
        )
    elif one_of("blank", marking.blank, ("skip",)) and marks.isna().any():
        table.notes.append(f"left out {marks.isna().sum():,} line(s) with no mark")
        table.rows = table.rows[marks.notna()]
    return marks.dropna()


def ticks_evenly(table: Table, times: pd.Series) -> bool:
    """Tell whether the times are evenly spaced, and have numbers beside them."""
    numbers = [c for c in table.rows if kind_of(table.rows[c]) == "number"]
    if len(times) < 8 or not numbers or table.rows.shape[1] == 1:
        return False
    steps = times.sort_values().diff().iloc[1:]
    return bool(
        steps.min() > steps.min() * 0 and ((steps / steps.median() - 1).abs() < 0.11).mean() > 0.9
    )


def _labels(table: Table, name: str, given: Any, taken: list[str]) -> pd.Series | None:
    if given is False:
        return None
    found = [table.column(name, given)] if given else table.named(LABELS[name])
    found = [c for c in found if given or (c not in taken and table.rows[c].nunique() > 1)]
    if len(found) > 1:
        raise ValueError(f"Any of {found} could be the {name}; choose with {name}=.")
    if not found:
        return None
    cells = table.rows[found[0]]
    complain(cells, cells.eq(""), f"gives no {name}", "fill it in, or remove that line")
    table.notes.append(f"{name} from {cells.name!r}")
    whole = cells.str.fullmatch(r"(?:0|-?[1-9]\d{0,14})(?:[.,]0+)?").all()
    return cells.str.replace(r"[.,]0+", "", regex=True).astype(np.int64) if whole else cells
