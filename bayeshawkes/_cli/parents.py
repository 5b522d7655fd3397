"""The table of parents, in which each event is named as the file names it."""

from argparse import Namespace

import numpy as np
import pandas as pd

from bayeshawkes._cli.modelling import AnyModel
from bayeshawkes._cli.reading import data_of, number_or_text
from bayeshawkes._findings import collected_findings
from bayeshawkes._readers.cells import parse_numbers
from bayeshawkes._readers.table import Table
from bayeshawkes._records.events import Events
from bayeshawkes._records.places import named_axes
from bayeshawkes._typing import Fit

#: The headings of an event's identifier, without case or spacing, from the surest to the least.
_ID_NAMES = ("eventid", "evid", "publicid", "tradeid", "caseid", "id", "identifier", "uid", "uuid")


def details_of(table: Table, events: Events, args: Namespace) -> tuple[pd.DataFrame, str]:
    """Return each event's identifier, trial, mark and place, and the identifier's source.

    The table must be as it was before it was read. It is read again with each row's number in the
    stead of its place, so the numbers are sorted, selected and split just as the events were.
    """
    with collected_findings():
        numbered = data_of(table, Namespace(**vars(args) | {"numbered": True}))
    assert isinstance(numbered, Events)
    if args.until is not None:
        numbered, events = (x.select(until=number_or_text(args.until)) for x in (numbered, events))
    kept = np.asarray(numbered.location)[:, 0].astype(int)
    rows = table.rows.iloc[kept]
    column = _id_column(table, rows, args.id)
    details = {"id": (rows.index if column is None else rows[column]).to_numpy(object)}
    details |= {name: x for name in ("trial", "mark") if (x := getattr(events, name)) is not None}
    if events.location is not None:
        given = args.location if len(args.location) == 2 else args.location[0].split(",")
        columns = [table.column("location", name) for name in given]
        order = (named_axes(columns) or (0, 1))[:2]
        names = "xy" if events.degrees is None else ("longitude", "latitude")
        for name, position in zip(names, order, strict=True):
            cells = table.rows[columns[position]]
            numbers = parse_numbers(cells, args.decimal, table.sep, False, [])
            details[name] = numbers.to_numpy(float)[kept]
    source = f"its {(rows.index.name or 'line').lower()} in the file"
    return pd.DataFrame(details), source if column is None else f"from the column {column!r}"


def table_of(model: AnyModel, idata: Fit, details: pd.DataFrame) -> pd.DataFrame:
    """Return each fitted event's chance of being background, its likeliest parent, and details."""
    table = model.parents(idata).to_dataframe().reset_index()
    own, parent = details.iloc[table["event"]].reset_index(drop=True), table["parent"].to_numpy()
    own.insert(1, "parent_id", np.where(parent < 0, None, details["id"].to_numpy()[parent]))
    return table.join(own)


def _id_column(table: Table, rows: pd.DataFrame, named: str | None) -> str | None:
    """Return the column that was named, or else one that is headed as an identifier and is one."""

    def identifies(column: str) -> bool:
        return bool(rows[column].is_unique and rows[column].ne("").all())

    if named is None:
        return next((c for name in _ID_NAMES for c in table.named([name]) if identifies(c)), None)
    try:
        column = table.column("id", named)
    except ValueError as error:
        raise ValueError(f"--id must name one of {list(table.rows)}, got {named!r}.") from error
    if not identifies(column):
        raise ValueError(
            f"--id names {column!r}, which is empty or the same for some events; name another "
            "column, or leave out --id."
        )
    return column
