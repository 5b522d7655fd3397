"""Signs that a table holds dates of report, or running totals, which the user did not declare."""

from contextlib import suppress

import pandas as pd

from bayeshawkes._findings import Option, warn
from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import NEARLY_ALL, has_digit
from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.count_columns import count_candidates
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.stacked import Stack
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing

#: A running total ends at this share of its peak or more, as corrections are small. New reports
#: dwindle to far less.
_HELD_SHARE = 0.8

#: It takes this many dates, each with several reports, to tell running totals from new reports.
_FEWEST_HISTORIES = 4


def check_accumulation(
    rows: pd.DataFrame, count: str, reported: str, cumulative: bool | None
) -> None:
    """Refuse running totals that were not declared, and warn of new reports that were."""
    histories = rows.sort_values("report").groupby(["series", "time"]).value
    ends = histories.agg(["count", "max", "last"]).query("count > 1 and max > 1")
    held = (ends["last"] >= _HELD_SHARE * ends["max"]).mean()
    telling = len(ends) >= _FEWEST_HISTORIES
    if cumulative is None and (headings.is_cumulative(count) or (telling and held > NEARLY_ALL)):
        raise ValueError(
            f"{reported!r} holds revisions, and {count!r} looks like a running total of each time, "
            f"which must not be added up. With reported={reported!r}, give cumulative=True if it "
            "is, and cumulative=False if each row holds only what is newly reported."
        )
    if cumulative and telling and held < 1 / 2:
        warn(
            "falling-total",
            f"Most of the running totals in {count!r} end well below their peak.",
            "If each row holds only what is newly reported, give {}.",
            Option("cumulative", False),
        )


def check_no_reports(
    table: Table,
    timing: Timing,
    columns: list[str],
    times: pd.Series,
    stack: Stack | None,
    tally: CountOptions,
) -> None:
    """Point out a second date that divides the rows of a time, and refuse to misread it."""
    if not times.duplicated().any():
        return
    rows = pd.DataFrame({"time": times, "series": stack.series if stack else ""})
    keys = stack.columns if stack else []
    repeats = rows.duplicated().sum()
    for column in (c for c in table.rows if c not in columns and (repeats or c in keys)):
        reports = _other_dates(table, timing, column, times, column in keys)
        if reports is None:
            continue
        later = (reports >= times[reports.index]).mean() >= 1 / 2 or headings.is_report(column)
        choice = f"reported={column!r}" if later else f"time={column!r} and reported={columns[0]!r}"
        advice = f"{column if later else columns[0]!r} holds dates of report, give {choice}"
        if repeats > rows.assign(report=reports).duplicated().sum():
            raise ValueError(
                f"Each time in {columns[0]!r} has several rows, with other dates in {column!r}, as "
                f"revisions do. If {advice}; and for totals so far, cumulative=True."
            )
        if column in keys and later and rows.series.nunique() > 1:
            table.notes.append(f"if {advice}")
            if headings.is_report(column) and not (tally.channel or tally.trial):
                _check_adds_up(table, rows.assign(report=reports), columns, column, tally, timing)


def _other_dates(
    table: Table, timing: Timing, column: str, times: pd.Series, is_key: bool
) -> pd.Series | None:
    """Return the times in a column, in the rows that have one, if they are of the same kind."""
    cells, aside = table.rows[column], table.without_notes()
    numbered = kind_of(cells) == "number" and headings.is_report(column)
    numbered &= is_key or not headings.suggests_count(column)
    if not headings.is_end(column) and (numbered or kind_of(cells) in ("date", "datetime")):
        aside.rows = table.rows[has_digit(cells)]
        with suppress(ValueError, TypeError):
            others = timing.read(aside, [column])[0]
            # Dates cannot be set against numbers, nor those with a zone against those without.
            others.lt(times[others.index])
            return others
    return None


def _check_adds_up(
    table: Table,
    rows: pd.DataFrame,
    columns: list[str],
    reported: str,
    tally: CountOptions,
    timing: Timing,
) -> None:
    """Refuse to make a series of each report, unless their sum is the count of each time."""
    found = count_candidates(table, [*columns, reported])
    for count in table.columns("count", tally.count) if tally.count else found[:1]:
        values = parse_numbers(table.rows[count], timing.decimal, table.sep, True, [])
        declared = False if tally.cumulative is False else None
        check_accumulation(rows.assign(series="", value=values), count, reported, declared)
    if len(rows) < rows.time.nunique() * rows.series.nunique():
        raise ValueError(
            f"{reported!r} holds dates of report; read the revisions with reported={reported!r}, "
            f"or make a series of each report with channel={reported!r}."
        )
