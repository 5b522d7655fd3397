"""From the reading flags to a point pattern."""

from argparse import Namespace

from bayeshawkes._cli.flags import READING_NAMES
from bayeshawkes._cli.given import flags_given
from bayeshawkes._readers.as_points import points_of
from bayeshawkes._readers.table import Table
from bayeshawkes._records.points import Points, place_columns

#: The reading flags that only a point pattern takes.
_POINTS_ONLY = ("bounds", "crop")
#: The reading flags that it shares with events and counts.
_SHARED_FLAGS = ("kind", "location", "degrees", "sep", "decimal", "encoding", "sheet")


def holds_points(table: Table, args: Namespace) -> bool:
    """Tell whether the flags say so, or the table has coordinates and nothing else."""
    if args.kind not in (None, "points") and (own := flags_given(args, _POINTS_ONLY)):
        raise ValueError(f"{own[0]} is for points; leave it out, or give --kind points.")
    if args.kind is not None or flags_given(args, _POINTS_ONLY):
        return args.kind in (None, "points")
    try:
        return len(place_columns(list(table.rows), "")) == table.rows.shape[1] and not args.time
    except ValueError:
        return False


def pattern_in(table: Table, args: Namespace) -> Points:
    """Read a table as points, and refuse the reading flags that are about time."""
    about_time = [name for name in READING_NAMES if name not in _POINTS_ONLY + _SHARED_FLAGS]
    if others := flags_given(args, about_time):
        raise ValueError(f"The file is read as points, so leave out {others[0]}, or give --kind.")
    location = args.location
    if location is not None and len(location) == 1:
        location = location[0].split(",")
    window = args.bounds and [args.bounds[:2], args.bounds[2:]]
    return points_of(table, location, window, args.degrees, args.crop, args.decimal)
