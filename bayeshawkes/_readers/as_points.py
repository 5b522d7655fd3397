"""A point pattern from a file."""

import sys
from collections.abc import Sequence

from bayeshawkes._numerics.progress import announced
from bayeshawkes._readers.as_events import places
from bayeshawkes._readers.inputs import Column, Source
from bayeshawkes._readers.read import report
from bayeshawkes._readers.table import Table
from bayeshawkes._records.inputs import PlaneWindow
from bayeshawkes._records.points import Points, place_columns


@announced("Reading")
def read_points(
    path: Source,
    *,
    location: Sequence[Column] | None = None,
    window: PlaneWindow | None = None,
    degrees: bool | None = None,
    crop: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Points:
    """Read a file or a data frame that has one point in each row.

    Parameters
    ----------
    path : path, open file or data frame
        Text, xlsx, Parquet, Feather, JSON, JSON Lines, GeoJSON, QuakeML or NumPy, perhaps packed by
        zip, gzip, bzip2 or xz; or a pandas, Polars or Arrow table.
    location : pair of str or int, optional
        The two columns, by name or by number from 1. By default the only two, or those called
        x and y, or longitude and latitude.
    window : array_like or xarray.DataArray, optional
        A rectangle ``[(left, right), (bottom, top)]``, a polygon or a mask, as for
        :class:`Points`. By default, the rectangle around the points.
    degrees : bool, optional
        Whether the coordinates are longitude and latitude. By default, if the columns say so.
    crop : bool, default False
        Whether to leave out the points beyond the window, which are otherwise an error.
    sep : str, optional
        The character between the columns of a text file.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file, such as ``"latin-1"``.
    sheet : str, optional
        The worksheet, or the file within an archive.
    verbose : bool, default True
        Whether to print what was chosen, and which lines were not data, to standard error.

    Returns
    -------
    Points
        The pattern of the points.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"x": [1, 3, 4], "y": [2, 1, 4]})
    >>> len(read_points(table, window=[(0, 5), (0, 5)], verbose=False))
    3
    """
    table = Table(path, sep, encoding, sheet)
    points = points_of(table, location, window, degrees, crop, decimal)
    if verbose:
        print(report(path, points, table), file=sys.stderr)
    return points


def points_of(
    table: Table,
    location: Sequence[Column] | None,
    window: PlaneWindow | None,
    degrees: bool | None,
    crop: bool,
    decimal: str | None,
) -> Points:
    """Read the rows of a table as points, with the arguments of :func:`read_points`."""
    columns = list(table.rows)
    if location is not None:
        columns = table.pair(location)
    elif len(columns) != 2:
        columns = place_columns(columns, "location=")
    return Points(places(table, columns, decimal), window, degrees=degrees, crop=crop)
