"""A point pattern from a file."""

import sys
from typing import Any

import pandas as pd

from bayeshawkes._readers.cells import parse_numbers
from bayeshawkes._readers.read import report
from bayeshawkes._readers.table import Table
from bayeshawkes._records.points import Points, place_columns


def read_points(
    path: Any,
    *,
    location: Any = None,
    window: Any = None,
    degrees: bool | None = None,
    crop: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Points:
    """Read a file that has one point in each row.

    Parameters
    ----------
    location : pair of str or int
        The two columns, by name or by number from 1. By default the only two, or those called
        x and y, or longitude and latitude.
    window, degrees, crop
        As for :class:`Points`.
    sep, decimal, encoding, sheet, verbose
        As for :func:`read_events`.
    """
    table = Table(path, sep, encoding, sheet)
    points = points_of(table, location, window, degrees, crop, decimal)
    if verbose:
        print(report(path, points, table), file=sys.stderr)
    return points


def points_of(
    table: Table, location: Any, window: Any, degrees: bool | None, crop: bool, decimal: str | None
) -> Points:
    """Read the rows of a table as points, with the arguments of :func:`read_points`."""
    columns = list(table.rows)
    if location is not None:
        if not isinstance(location, list | tuple) or len(location) != 2:
            raise ValueError(f"location must name two columns, x and then y; got {location!r}.")
        columns = [table.column("location", name) for name in location]
    elif len(columns) != 2:
        columns = place_columns(columns, "location=")
    xy = {c: parse_numbers(table.rows[c], decimal, table.sep, False, table.notes) for c in columns}
    table.notes.append(f"places from the columns {columns[0]!r} and {columns[1]!r}")
    return Points(pd.DataFrame(xy), window, degrees=degrees, crop=crop)
