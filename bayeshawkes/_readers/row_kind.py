"""Whether the rows of a table are events or bins."""

import pandas as pd

from bayeshawkes._readers import headings, wide
from bayeshawkes._readers.as_counts import bin_columns
from bayeshawkes._readers.as_events import FEWEST_ON_A_GRID, is_evenly_spaced
from bayeshawkes._readers.cells import sample_of
from bayeshawkes._readers.count_columns import WHOLE_NUMBER, count_candidates
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.labels import NAMES, series_columns, trial_columns
from bayeshawkes._readers.report_grid import are_whole_days
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing, require_times


def kind_of_rows(
    table: Table, timing: Timing, time: Columns | None, trial: Columns | None = None
) -> str:
    """Return "events" or "counts", or refuse if the table could be either."""
    if time is None and wide.dates_across(table) is not None:
        return "counts"
    notes, table = table.notes, table.without_notes()
    repeats = trial_columns(table, trial)
    columns = bin_columns(table, time, repeats)
    counts = _possible_counts(table, columns + repeats)
    named = [c for c in counts if headings.suggests_count(c) or headings.is_cumulative(c)]
    if not columns:
        return "counts" if any(map(headings.suggests_count, table.rows)) else "events"
    if table.rows.shape[1] == 1:
        return "events"
    require_times(table, columns, skip=True)
    times = timing.read(table, columns, repeats)[0]
    if is_evenly_spaced(table, times):
        return "counts"
    kind = _kind_with_uneven_times(table, columns, times, bool(named)) if counts else "events"
    if kind is None:
        raise ValueError(
            f"Each row could be one event, or a bin with its count in {(named or counts)[0]!r}; "
            "say which with kind='events' or kind='counts'."
        )
    if kind == "events" and named:
        notes.append(f"each row is one event, whatever its {named[0]!r}")
    return kind


def _kind_with_uneven_times(
    table: Table, columns: list[str], times: pd.Series, named: bool
) -> str | None:
    """Judge a table that has whole numbers, ``named`` like counts or not, beside uneven times."""
    distinct = times.drop_duplicates()
    gridded, daily = _mostly_even(distinct), are_whole_days(distinct)
    alone = table.rows.shape[1] == len(columns) + 1
    if len(distinct) < len(times):
        panel = gridded and bool(series_columns(table, columns, times))
        if named and panel:
            return "counts"
        balanced = panel and times.value_counts().nunique() == 1
        return None if balanced or (named and (gridded or daily or alone)) else "events"
    if named and (gridded or (daily and alone)):
        return "counts"
    if named:
        return None if daily or alone else "events"
    return None if len(times) >= FEWEST_ON_A_GRID and (gridded or (daily and alone)) else "events"


def _possible_counts(table: Table, taken: list[str]) -> list[str]:
    labels = table.named(NAMES["trial"] + NAMES["channel"])
    return [
        column
        for column in count_candidates(table, taken)
        if headings.is_count(column)
        or (
            column not in labels and sample_of(table.rows[column]).str.fullmatch(WHOLE_NUMBER).all()
        )
    ]


def _mostly_even(distinct: pd.Series) -> bool:
    steps = distinct.sort_values().diff().iloc[1:]
    return steps.empty or bool(((steps / steps.median() - 1).abs() < 1e-3).mean() >= 0.5)
