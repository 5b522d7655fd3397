"""What the heading of a column says about it."""

import re
from collections.abc import Callable
from functools import partial

from bayeshawkes._readers.cell_patterns import words

#: Words for a date.
_DATE = {"date", "datum", "fecha", "yyyymmdd"}
#: Words under which numbers are times.
_TIME = _DATE | {"time", "times", "t", "dt", "ts", "timestamp", "timestamps", "datetime", "zeit"}
_TIME |= {"epoch", "unix", "unixtime", "eventtime", "origintime", "spiketime", "hhmmss"}
_TIME |= {"posix", "when", "created", "occurred", "decyear", "decimalyear"}

#: Words that leave the meaning of a field as it is, as in "MMWR Week" and "Hour (UTC)".
_QUALIFIERS = {"utc", "gmt", "ut", "local", "origin", "event", "mmwr", "cdc", "epi", "iso", "of"}
_QUALIFIERS |= {"calendar", "ending", "decimal", "dec", "fractional", "frac", "fraction"}

#: The headings of each part of a date, in several languages.
_FIELDS = {
    "year": "year yr yyyy isoyear epiyear mmwryear jahr anno año année",
    "quarter": "quarter qtr",
    "month": "month mo mon monthname monat mese mes mois",
    "week": "week wk isoweek epiweek mmwrweek weeknumber weekno weekyear kw woche",
    "yearday": "doy dayyear yday jday julianday",
    "day": "day dy daymonth tag giorno dia día jour",
    "hour": "hour hours hr hrs hourday stunde ora hora heure",
    "minute": "minute minutes mins minuto minuti",
    "second": "second seconds sec secs sekunde secondi segundo",
    "millisecond": "millisecond milliseconds msec millis",
    "microsecond": "microsecond microseconds usec micros",
}

#: Short headings of those parts. They have other meanings too: M and Ms are magnitudes, and SE is a
#: standard error.
_SHORT_FIELDS = {
    "year": "y yy",
    "month": "m mm",
    "day": "d dd da date",
    "hour": "h hh ho",
    "minute": "m mm mi mn min",
    "second": "s ss se sc",
    "millisecond": "ms",
    "microsecond": "us",
}
#: The spellings of each unit, as the last word of a heading.
_UNITS = {
    "microsecond": ("us", "μs", "microseconds"),
    "millisecond": ("ms", "msec", "millis", "milliseconds"),
    "second": ("s", "sec", "secs", "seconds"),
    "minute": ("min", "minutes"),
    "hour": ("h", "hours"),
    "day": ("d", "days"),
    "year": ("years",),
}

#: Words for things that each have a series of events.
_SERIES = {"symbol", "sym", "ticker", "instrument", "pair", "asset", "stock", "series", "cascade"}
_SERIES |= {"station", "site", "sensor", "device", "electrode", "cell", "cluster", "node", "host"}
_SERIES |= {"region", "country", "state", "county", "city", "district", "area", "group", "category"}
_SERIES |= {"user", "subject", "patient", "session", "sequence", "seq", "run", "thread", "side"}
_SERIES |= {"id", "dim", "dimension", "component", "label", "class", "train", "realization"}
#: The words of a heading over waits, with spaces between them.
_WAIT = r"\b(?:inter ?(?:arrival|event|spike|trade)|wait|interval|(?:time)?(?:delta|diff)"
_WAIT += r"|duration|gap|between|sojourn|holding|(?:since|from|to) (?:last|prev|next)"
_WAIT += r"|(?:isi|iei|iat|dt|δt|tdiff|lag)s?\b)"


def _has(name: str, any_of: str) -> bool:
    """Tell whether a heading holds any of some words, which have spaces between them."""
    return not set(any_of.split()).isdisjoint(words(name))


#: Whether a heading says that numbers count from 1970.
is_unix = partial(_has, any_of="unix unixtime epoch posix")
#: The words by which a heading speaks of weeks.
_WEEKS = "week wk kw woche semana semaine settimana yw yearweek yyyyww epiweek isoweek mmwrweek"
is_week = partial(_has, any_of=_WEEKS)
#: Whether it speaks of months.
is_month = partial(_has, any_of="month monat ym yearmonth yyyymm")
#: Whether it speaks of the end of anything.
is_end = partial(_has, any_of="end ends ending ended")
#: Whether it names cases that came from elsewhere.
is_imported = partial(_has, any_of="imported imports import")
#: Whether it names only the cases that were not imported.
is_local = partial(_has, any_of="local locally domestic autochthonous indigenous")


def is_wait(name: str) -> bool:
    """Tell whether the heading names the time from one event to the next."""
    return bool(re.search(_WAIT, " ".join(words(name))))


def is_elapsed(name: str) -> bool:
    """Tell whether the heading speaks of times that a stopwatch gives, and no calendar."""
    # "sample_time" is the time at which a sample was taken.
    counted = re.search(r"\b(?:sample|frame|tick)(?:s\b|$| i| n)", " ".join(words(name)))
    return bool(counted) or _has(name, "elapsed relative rel spike spikes spiketime spiketimes")


def is_time(name: str) -> bool:
    """Tell whether numbers under this heading are times."""
    is_unit = words(name) in (["seconds"], ["milliseconds"])
    return is_date(name) or bool(_TIME & set(words(name))) or is_unit


def is_plain_time(name: str) -> bool:
    """Tell whether the heading says "time" and no more, unlike "Date reported"."""
    return set(words(name)) <= _TIME | {"utc", "origin", "data"}


def is_event_time(name: str) -> bool:
    """Tell whether the heading is like "time_s" or "Local time", and unlike "response_time"."""
    own = _TIME | _QUALIFIERS | {"spike", "start", "onset", "elapsed", "in", "day", "at"}
    return set(words(name)[: -1 if unit(name) else None]) <= own


def names_time(name: str) -> bool:
    """Tell whether the heading promises the time itself, however its cells are spelled."""
    return is_date(name) or is_moment(name) or (is_time(name) and is_event_time(name))


def is_other_time(name: str) -> bool:
    """Tell whether the column holds a duration, say, or the time of a revision."""
    aside = _has(name, "updated modified error err zone duration delta since reaction")
    return (aside or is_end(name)) and not ends_period(name)


def is_date(name: str) -> bool:
    """Tell whether the heading speaks of a date."""
    # "Data" is Italian and Portuguese for a date, and English in "popData2019".
    return bool(_DATE & set(words(name))) or " ".join(words(name)) in (
        "data",
        "data ora",
        "data hora",
    )


def is_calendar(name: str) -> bool:
    """Tell whether the heading speaks of a date or a day, and so not of seconds."""
    return is_date(name) or _has(name, "datetime day week month when decyear decimalyear")


def is_moment(name: str) -> bool:
    """Tell whether the heading names a moment, which serves if nothing is called a time."""
    moments = "onset|arrival|start|origin|reported|stamp|spikes?|elapsed"
    return bool(re.fullmatch(moments, "".join(words(name)[: -1 if unit(name) else None])))


def is_clock(name: str) -> bool:
    """Tell whether the heading suits a time of day."""
    return _has(name, "time zeit uhrzeit ora hora heure hour hhmm hhmmss hrmn") and not unit(name)


def ends_period(name: str) -> bool:
    """Tell whether the heading is like "Week ending"."""
    return is_end(name) and _has(name, "year quarter month week day hour period interval bin")


def field(name: str) -> str | None:
    """Return the part of a date that the heading names beyond doubt."""
    return next((role for role, names in _FIELDS.items() if _core(name) in names.split()), None)


def short_fields(name: str) -> list[str]:
    """Return the parts of a date that the heading may be short for."""
    return [role for role, names in _SHORT_FIELDS.items() if _core(name) in names.split()]


def unit(name: str) -> str | None:
    """Return the unit of time that ends the heading."""
    last = "".join(words(name)[-1:])
    return next((unit for unit, spellings in _UNITS.items() if last in spellings), None)


def zone(name: str) -> str | None:
    """Return "UTC", or the offset from it, if the heading gives one."""
    if not _has(name, "utc gmt ut"):
        return None
    offset = re.search(r"(?i)(?:utc?|gmt)\s*([-+])\s*(\d[\d:.]*)", name)
    return offset[1] + offset[2] if offset else "UTC"


def week_calendar(name: str) -> str | None:
    """Return "us" or "iso", if the heading says whose weeks they are."""
    if re.search("(?i)mmwr|cdc", name):
        return "us"
    return "iso" if "".join(words(name)).startswith("iso") else None


def is_count(name: str) -> bool:
    """Tell whether the heading names counts outright."""
    return _has(name, "count counts cases events incidence anzahl fälle") or words(name) == ["n"]


def suggests_count(name: str) -> bool:
    """Tell whether the heading names something that is usually counted."""
    counted = "death deaths case confirmed admissions hospitalizations hospitalisations"
    counted += " new daily weekly monthly casos casi cas nuovi"
    return is_count(name) or _has(name, counted) or words(name)[:2] == ["number", "of"]


def is_cumulative(name: str) -> bool:
    """Tell whether the heading names a running total."""
    spelled_out = bool(re.search("(?i)[ck]umulativ", name))
    return spelled_out or _has(name, "cum cumul cumsum cumulated accumulated running ytd")


def is_total(name: str) -> bool:
    """Tell whether the heading speaks of a total, running or not."""
    return is_cumulative(name) or _has(name, "total totale tot")


def is_report(name: str) -> bool:
    """Tell whether times under this heading are those at which something became known."""
    stems = "report|vintage|version|revis|issue|asof|publi|notif|meld"
    return bool(re.search(stems, "".join(words(name))))


def numbers_rows(name: str) -> bool:
    """Tell whether the heading is one that programs put over row numbers."""
    usual = ("bin", "index", "id", "rownames", "row", "no", "nr", "unnamed", "obs")
    return "".join(words(name)) in usual


def is_series(name: str) -> bool:
    """Tell whether the heading names something that has a series of events of its own."""
    return bool(_SERIES & set(words(name))) or words(name) in (["type"], ["event", "type"])


def _core(name: str) -> str:
    """Return a heading as one word, without those that leave its meaning as it is."""
    return "".join(word for word in words(name) if word not in _QUALIFIERS)


def prefer(columns: list[str], test: Callable[[str], bool]) -> list[str]:
    """Return the columns that pass a test, or all if none does. A single one is not tested."""
    return columns if len(columns) < 2 else [c for c in columns if test(c)] or columns
