"""Placing the times on a wall clock in their time zone."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import offsets
from bayeshawkes._readers.table import complaint, refuse_cells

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
    zone = None if timezone is None else _zone(timezone)
    if times.dt.tz is None and labels is not None:
        refuse_cells(cells, labels.eq(""), "has no time zone, though others do", "give it one")
        if (minutes := offsets.minutes_east(labels)).notna().all():
            times = (times - minutes.to_numpy(np.int64).astype("m8[m]")).dt.tz_localize("UTC")
        elif labels.str.fullmatch(_REGION).all():
            times = _in_regions(times, labels, cells, ambiguous)
        else:
            _check_abbreviated(labels, minutes.notna())
            times = _as_abbreviated(times, labels, zone, cells, ambiguous)
    if zone is None:
        return times
    return times.dt.tz_convert(zone) if times.dt.tz else _localize(times, zone, cells, ambiguous)


def _check_abbreviated(labels: pd.Series, is_offset: pd.Series) -> None:
    """Refuse the odd ones among zones that are mostly regions, offsets or abbreviations."""
    if labels.str.contains("/").mean() >= 0.5:
        odd = ~labels.str.fullmatch(_REGION)
    else:
        letters = labels.str.isalpha()
        odd = ~is_offset & (~letters | ((is_offset & ~letters).mean() > 0.5))
    remedy = "write all the zones like Europe/Rome, or all like +05:30"
    refuse_cells(labels, odd, "is not clearly a time zone", remedy)


def _in_regions(
    times: pd.Series, labels: pd.Series, cells: pd.Series, ambiguous: str | None
) -> pd.Series:
    parts = [
        _localize(part, _zone(name, repr(labels.name)), cells[part.index], ambiguous)
        for name, part in times.groupby(labels)
    ]
    return (
        pd.concat([p.dt.tz_convert("UTC") for p in parts]).sort_index() if parts[1:] else parts[0]
    )


def _as_abbreviated(
    times: pd.Series, names: pd.Series, zone: tzinfo | None, cells: pd.Series, ambiguous: str | None
) -> pd.Series:
    """EDT and EST tell apart the two passes through the hour that the clocks repeat."""
    if zone is None:
        # CST and IST each stand for several zones.
        remedy = "name it with timezone=, such as 'America/New_York'"
        raise ValueError(complaint(names, "is an abbreviated time zone", remedy))
    early, late = _both_passes(times, zone, cells)
    is_early, is_late = (x.dt.strftime("%Z") == names.str.upper() for x in (early, late))
    if not (is_early | is_late).any():
        # The zone has other names than ours, such as ET or MEZ.
        return _localize(times, zone, cells, ambiguous)
    remedy = "check timezone=, or write the zones as offsets like -05:00"
    refuse_cells(names, ~is_early & ~is_late, f"is not the zone of {zone} on that date", remedy)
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
    except Exception as error:
        # pandas 2 raises a type of pytz's here, and pandas 3 a ValueError.
        problem = "falls in the hour that the clocks repeat"
        remedy = "choose earlier or later with ambiguous="
        raise ValueError(complaint(cells[early != late], problem, remedy)) from error
