"""Placing the times on a wall clock in their time zone."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import offsets
from bayeshawkes._readers.table import refuse_cells

#: The name of a zone, such as Europe/Rome.
_REGION = r"(?:[A-Za-z]+/[\w/+-]+|UTC|GMT)"


def in_zone(
    times: pd.Series,
    labels: pd.Series | None,
    cells: pd.Series,
    timezone: str | None,
    ambiguous: str | None,
) -> pd.Series:
    """Give times their zone. ``labels`` are the zones that the file states for them, if any."""
    if times.dtype.kind != "M":
        if timezone is not None:
            raise ValueError("The times are not dates, so leave out timezone=.")
        return times
    if times.dt.tz is None and labels is not None:
        refuse_cells(
            cells, labels.eq(""), "has no time zone, though others do", "give all or none one"
        )
        times = _as_labelled(times, labels, cells, timezone, ambiguous)
    if timezone is None:
        return times
    if times.dt.tz is None:
        return _localize(times, _zone(timezone), cells, ambiguous)
    return times.dt.tz_convert(_zone(timezone))


def _as_labelled(
    times: pd.Series,
    labels: pd.Series,
    cells: pd.Series,
    timezone: str | None,
    ambiguous: str | None,
) -> pd.Series:
    minutes = offsets.minutes_east(labels)
    if minutes.notna().all():
        return (times - minutes.to_numpy(np.int64).astype("m8[m]")).dt.tz_localize("UTC")
    if (regions := labels.str.fullmatch(_REGION)).all():
        return _in_regions(times, labels, cells, ambiguous)
    problem = "is not clearly a time zone"
    if offsets.has_regions(labels):
        refuse_cells(labels, ~regions, problem, "write it like Europe/Rome, as the others are")
    if minutes[~labels.str.isalpha()].count() > len(labels) / 2:
        refuse_cells(labels, minutes.isna(), problem, "write it as an offset, as the others are")
    remedy = "write it like +05:30, or name the other columns with time="
    refuse_cells(labels, minutes.isna() & ~labels.str.isalpha(), problem, remedy)
    if timezone is None:
        # CST and IST each stand for several zones.
        raise ValueError(
            f"{labels[minutes.isna()].iloc[0]!r} in {labels.name!r} is an abbreviated time zone; "
            "name it with timezone=, such as 'America/New_York'."
        )
    return _as_abbreviated(times, labels.str.upper(), _zone(timezone), cells, ambiguous)


def _in_regions(
    times: pd.Series, labels: pd.Series, cells: pd.Series, ambiguous: str | None
) -> pd.Series:
    parts = [
        _localize(part, _zone(name, repr(labels.name)), cells[part.index], ambiguous)
        for name, part in times.groupby(labels)
    ]
    if len(parts) == 1:
        return parts[0]
    return pd.concat([part.dt.tz_convert("UTC") for part in parts]).sort_index()


def _as_abbreviated(
    times: pd.Series, labels: pd.Series, zone: tzinfo, cells: pd.Series, ambiguous: str | None
) -> pd.Series:
    """EDT and EST tell apart the two passes through the hour that the clocks repeat."""
    early, late = _both_passes(times, zone, cells)
    is_early, is_late = (option.dt.strftime("%Z") == labels for option in (early, late))
    if not (is_early | is_late).any():
        # The zone has other names than ours, such as ET or MEZ.
        return _localize(times, zone, cells, ambiguous)
    refuse_cells(
        labels,
        ~is_early & ~is_late,
        f"is not the zone of {zone} on that date",
        "check timezone=, or write the zones as offsets like -05:00",
    )
    return early.where(is_early, late)


def _zone(name: str, source: str = "timezone=") -> tzinfo:
    try:
        return pd.Timestamp(0, tz=name).tz
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(f"{source} must be a name such as 'Europe/Rome', got {name!r}.") from error


def _both_passes(times: pd.Series, zone: tzinfo, cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the earlier and the later reading of each time. They differ where clocks go back."""
    early, late = (times.dt.tz_localize(zone, np.full(len(times), x), "NaT") for x in (True, False))
    refuse_cells(cells, early.isna(), "falls in the hour that the clocks skip", "check timezone=")
    return early, late


def _localize(times: pd.Series, zone: tzinfo, cells: pd.Series, ambiguous: str | None) -> pd.Series:
    early, late = _both_passes(times, zone, cells)
    if ambiguous is not None:
        return early if one_of("ambiguous", ambiguous, ("earlier", "later")) == "earlier" else late
    try:
        return times.dt.tz_localize(zone, "infer")
    except Exception:
        # pandas 2 raises a type of pytz's here, and pandas 3 a ValueError.
        refuse_cells(
            cells,
            early != late,
            "falls in the hour that the clocks repeat",
            "choose earlier or later with ambiguous=",
        )
        raise
