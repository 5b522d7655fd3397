"""Which columns hold time zones, and the offsets from UTC that their cells stand for."""

import re
from datetime import timedelta, timezone
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.cells import sample_numbers, sample_of

#: Headings that name a column of zones outright.
_HEADINGS = {"tz", "timezone", "tzname", "utcoffset", "gmtoffset", "tzoffset", "offsetutc"}
_HEADINGS |= {"timezoneoffset", "zoneoffset"}
#: Units that may follow such a heading.
_UNITS = ("h", "hours", "min", "minutes", "s", "sec", "seconds")
#: Words that make "UTC" in a heading mean a difference from it.
_DIFFERENCE = {"from", "diff", "difference", "shift", "delta"}
#: The minutes in each unit that an offset may be counted in.
_MINUTES = {"hour": 60, "minute": 1, "second": 1 / 60}

#: An offset with two digits of hours, and minutes. A web log closes its bracket after it.
_FULL_OFFSET = r"(?:UTC|GMT)?[-+](?:0\d|1[0-4]):?(?:00|30|45)(?::00)?\]?"
#: Any usual spelling of an offset.
_USUAL_OFFSET = rf"{_FULL_OFFSET}|Z|(?:UTC|GMT)(?:[-+]\d\d?)?|(?:UTC|GMT)?[-+]\d:?(?:00|30|45)"
#: Any offset that can be read, with groups for its sign, hours and minutes.
_ANY_OFFSET = r"(?i)(?:UTC?|GMT|Z)?\s*(?:([-+]?)(0\d|1[0-4]|\d(?!\d))(?::?([0-5]\d))?)?"
#: Seconds or a bracket after an offset, which are dropped.
_OFFSET_TAIL = r"^([-+]\d\d?:\d\d):00$|\]$"
#: Cells that can only be zones.
_CERTAIN_ZONE = r"[ECMP][SD]T|CES?T|UTC|GMT|[-+]\d\d:\d\d"

#: The world's zones run from 12 hours behind UTC to 14 ahead, here in minutes.
_OFFSET_RANGE = (-720, 840)

#: The names of all zones, such as Europe/Rome. They are read from the disk once.
_regions = cache(available_timezones)


def gives_zones(cells: pd.Series) -> bool:
    """Tell whether a column holds time zones. A "zone" may as well be a district."""
    if is_named(cells.name) or is_offset(cells):
        return True
    certain = sample_of(cells).str.fullmatch(_CERTAIN_ZONE).mean() > 0.5
    if certain and {"zone", "offset", "column"} & set(words(cells.name)):
        return True
    return bool(re.search("(?i)tz|zone|offset|column", cells.name)) and has_regions(cells)


def is_named(name: str) -> bool:
    """Tell whether a heading says "time zone" and no more, unlike "user_tz"."""
    return "".join(word for word in words(name) if word not in _UNITS) in _HEADINGS


def is_offset(cells: pd.Series) -> bool:
    """Tell whether a column holds offsets from UTC beyond doubt, but for a few bad cells."""
    sample, name = sample_of(cells), set(words(cells.name))
    if not sample.size:
        return False
    full = sample.str.fullmatch(_FULL_OFFSET).mean() > 0.5
    spelled = full or sample.str.fullmatch(_USUAL_OFFSET).all()
    # Unsigned or unpadded, -100 and -230 are as likely to be amounts.
    if spelled and (sample.str.contains(r"^[A-Z+]|^-0|:").any() or {"offset", "tz"} & name):
        return True
    signed = sample.str.match("[-+]")
    padded = sample.str.fullmatch(r"[-+]\d\d").mean() > 0.5 and sample.str.match("[-+]0").any()
    named = {"offset", "tz", "timezone", "gmtoff"} & name or name in ({"utc"}, {"gmt"})
    apart = {"utc", "gmt"} & name and _DIFFERENCE & name
    if not (padded or named or apart or ("zone" in name and signed.mean() > 0.5)):
        return False
    minutes = minutes_east(sample)
    # One number that is no offset shows that the others count something else, such as bytes.
    if minutes.notna().mean() <= 0.5 or (minutes.isna() & sample_numbers(cells).notna()).any():
        return False
    return bool(name != {"offset"} or signed.any() or minutes.nunique() <= 2)


def has_regions(cells: pd.Series) -> bool:
    """Tell whether a column mostly holds names like Europe/Rome."""
    sample = sample_of(cells)
    return bool(sample.str.contains("/").any() and sample.isin(_regions()).mean() > 0.5)


def is_exact(cells: pd.Series) -> bool:
    """Tell whether most of a column's zones can be applied as they stand, unlike "CST"."""
    return has_regions(cells) or bool(minutes_east(sample_of(cells)).notna().mean() > 0.5)


def minutes_east(labels: pd.Series) -> pd.Series:
    """Return the offsets that zones stand for, with NaN for those that are none."""
    codes, distinct = labels.factorize()
    text = pd.Series(distinct, dtype=object).str.replace(_OFFSET_TAIL, r"\1", regex=True)
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
    minutes = text.map(_spelled_minutes).astype(float)
    only_numbers = (numbers.notna() | minutes.isna()).all()
    if only_numbers and not text.str.fullmatch(r"[-+]?0\d\d\d").any():
        minutes = _counted_minutes(numbers, str(labels.name))
    return pd.Series(minutes.to_numpy()[codes], labels.index)


def how_read(labels: pd.Series) -> str:
    """Say where the zones are from, and of a bare number, which way it was taken to count."""
    note = f"time zones from {labels.name!r}"
    bare = labels.iloc[:1000].loc[lambda first: first.str.fullmatch(r"-?[1-9][\d.,]*")]
    if bare.empty or (minutes := minutes_east(bare).dropna()).empty:
        return note
    zone = timezone(timedelta(minutes=minutes.iloc[0]))
    remedy = "if they count westward, as in JavaScript, change their signs"
    return f"{note}, with {bare[minutes.index[0]]} as {zone}; {remedy}"


def _counted_minutes(numbers: pd.Series, heading: str) -> pd.Series:
    """Read offsets as hours, minutes, seconds, or digits like -500, whichever fits most."""
    units = [unit for unit in map(headings.unit, words(heading)) if unit in _MINUTES]
    options = [numbers * _MINUTES[unit] for unit in units[-1:] or _MINUTES]
    if not units:
        rest = np.fmod(numbers, 100)
        options.insert(1, np.trunc(numbers / 100) * 60 + rest.where(rest.abs() < 60))
    options = [o.where(o.between(*_OFFSET_RANGE)) for o in options]
    options = [o.where((o.abs() % 60).isin([0, 30, 45])) for o in options]
    best, *others = sorted(options, key=lambda option: -option.count())
    rival = any(other.count() == best.count() and not other.equals(best) for other in others)
    return best * np.nan if rival and numbers.abs().max() > 14 else best


def _spelled_minutes(label: str) -> float:
    if not (found := re.fullmatch(_ANY_OFFSET, label)):
        return np.nan
    sign, hours, minutes = found.groups("0")
    return (-1 if sign == "-" else 1) * (60 * int(hours) + int(minutes))
