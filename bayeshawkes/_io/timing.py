"""Finding the columns of a table that give its times, and reading them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._io.cells import kind_of, parse_clock, parse_dates, parse_numbers
from bayeshawkes._io.table import Table, complain, is_missing, words

_TIME = {
    "time",
    "times",
    "t",
    "dt",
    "ts",
    "timestamp",
    "timestamps",
    "datetime",
    "date",
    "epoch",
    "unix",
}
_TIME |= {"unixtime", "eventtime", "origintime", "spiketime", "datum", "zeit", "fecha", "data"}
_NOT_TIME = {
    "updated",
    "modified",
    "end",
    "error",
    "err",
    "zone",
    "duration",
    "delta",
    "since",
    "reaction",
}
_UNITS = {
    "microsecond": ("us", "μs", "microseconds"),
    "millisecond": ("ms", "msec", "millis", "milliseconds"),
    "second": ("s", "sec", "secs", "seconds"),
    "minute": ("min", "minutes"),
    "hour": ("h", "hours"),
    "day": ("d", "days"),
    "year": ("years",),
}
_FIELDS = {
    "year": ("year", "yr", "yyyy", "isoyear", "jahr"),
    "month": ("month", "mo", "mon", "monat"),
    "week": ("week", "wk", "isoweek", "weeknumber", "kw", "woche"),
    "day": ("day", "dy", "tag"),
    "hour": ("hour", "hr"),
    "minute": ("minute", "min", "mn"),
    "second": ("second", "seconds", "sec"),
}
_EPOCHS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

#: Numbers that all lie between these, in one of the units above, are dates from 1989 to 2049.
_LIKELY_EPOCH = (6e8, 2.5e9)

#: In a column that is called a date, these are a spreadsheet's days from 1954 to 2064.
_LIKELY_EXCEL = (20_000, 60_000)


@dataclass
class Timing:
    """How to read times. The fields are arguments of the readers."""

    dayfirst: bool | None = None
    date_format: str | None = None
    timezone: str | None = None
    ambiguous: str | None = None
    epoch: Any = None
    decimal: str | None = None

    def read(self, table: Table, columns: list[str]) -> tuple[pd.Series, str | None]:
        """Return the times, and their unit if they are numbers and the heading names one."""
        table.notes.append(f"time from {' and '.join(map(repr, columns))}")
        for column in columns:
            cells = table.rows[column]
            complain(cells, is_missing(cells), "gives no time", "fill it in, or remove that line")
        cells, unit = table.rows[columns[0]], None
        kinds = [kind_of(table.rows[column]) for column in columns]
        if self.date_format is None and kinds == ["clock"]:
            times = parse_clock(cells)
            went_back = times.diff().abs() > pd.Timedelta(hours=20)
            complain(cells, went_back, "passes midnight, but has no date", "add a date column")
        elif self.date_format is None and kinds == ["number"] and not _is_compact_date(cells):
            times, unit = self._numbers(table, cells)
        elif (
            self.date_format is None
            and len(columns) > 1
            and kinds[0] == "number"
            and not _is_compact_date(cells)
        ):
            times = self._from_fields(table, columns)
        else:
            if kinds[1:] not in ([], ["clock"]) and self.date_format is None:
                raise ValueError(
                    f"{columns} are not a date and a time of day; give the date_format=."
                )
            for column in columns[1:]:
                cells = (
                    cells.str.replace(r"[ T]00:00(:00)?$", "", regex=True)
                    + " "
                    + table.rows[column]
                )
            times = parse_dates(
                cells.rename(columns[0]),
                self.dayfirst,
                self.date_format,
                bool(self.timezone),
                table.notes,
            )
        return self._in_zone(times, table.rows[columns[-1]]), unit

    def _numbers(self, table: Table, cells: pd.Series) -> tuple[pd.Series, str | None]:
        numbers, names = (
            parse_numbers(cells, self.decimal, table.sep, False, table.notes),
            words(cells.name),
        )
        epoch, (low, high) = self.epoch, _LIKELY_EPOCH
        if epoch is None:
            epoch = next(
                (u for u, n in _EPOCHS.items() if numbers.between(low * n, high * n).all()), "none"
            )
            if "date" in names and numbers.between(*_LIKELY_EXCEL).all():
                epoch = "excel"
        if epoch is False or one_of("epoch", epoch, (*_EPOCHS, "excel", "none")) == "none":
            return numbers, next(
                (u for u, short in _UNITS.items() if names and names[-1] in short), None
            )
        table.notes.append(
            "numbers as Excel dates" if epoch == "excel" else f"numbers as {epoch} since 1970, UTC"
        )
        if epoch == "excel":
            return pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("ms"), None
        return pd.to_datetime(numbers, unit=epoch, utc=True).dt.round("us"), None

    def _from_fields(self, table: Table, columns: list[str]) -> pd.Series:
        roles = {c: role for role, names in _FIELDS.items() for c in table.named(names)}
        fields = {
            roles.get(c): parse_numbers(table.rows[c], self.decimal, table.sep, False, table.notes)
            for c in columns
        }
        if "year" not in fields or None in fields or not fields.keys() & {"week", "month"}:
            raise ValueError(
                f"time= must name one column, a date and a time, or a year and its "
                f"parts; got {columns}."
            )
        if "week" in fields:
            table.notes.append("ISO weeks, from Monday")
            text = (
                fields["year"].astype(int).astype(str)
                + " "
                + fields["week"].astype(int).astype(str)
                + " 1"
            )
            dates = pd.to_datetime(text, format="%G %V %u", errors="coerce")
        else:
            dates = pd.to_datetime(pd.DataFrame({"day": 1} | fields), errors="coerce")
        complain(
            table.rows[columns[1]],
            dates.isna(),
            "gives no date in the ISO calendar",
            "correct it, or add a date column",
        )
        return dates

    def _in_zone(self, times: pd.Series, cells: pd.Series) -> pd.Series:
        if self.timezone is None:
            return times
        try:
            zone = pd.Timestamp(0, tz=self.timezone).tz
        except (KeyError, ValueError, OSError) as error:
            raise ValueError(
                f"timezone= must be a name such as 'Europe/Rome', got {self.timezone!r}."
            ) from error
        if times.dtype.kind != "M":
            raise ValueError("The times are not dates, so leave out timezone=.")
        if times.dt.tz is not None:
            return times.dt.tz_convert(zone)
        early, late = (
            times.dt.tz_localize(zone, np.full(len(times), x), "NaT") for x in (True, False)
        )
        complain(cells, early.isna(), "falls in the hour that the clocks skip", "check timezone=")
        if self.ambiguous is not None:
            return (
                early
                if one_of("ambiguous", self.ambiguous, ("earlier", "later")) == "earlier"
                else late
            )
        try:
            return times.dt.tz_localize(zone, "infer")
        except Exception:
            # pandas 2 raises a type of pytz's here, and pandas 3 a ValueError.
            complain(
                cells,
                early != late,
                "falls in the hour that the clocks repeat",
                "choose earlier or later with ambiguous=",
            )
            raise


def time_columns(table: Table, given: Any) -> list[str]:
    """Return the columns that give the time, which are none if nothing clearly does."""
    if given is not None:
        return [table.column("time", name) for name in ([given] if np.isscalar(given) else given)]
    usable = [c for c in table.rows if not _NOT_TIME & set(words(c))]
    kinds = {
        c: "date" if _is_compact_date(table.rows[c]) else kind_of(table.rows[c]) for c in usable
    }
    timely = [
        c
        for c in usable
        if _TIME & set(words(c)) or "".join(words(c)) in ("seconds", "milliseconds")
    ]
    clocks, numbers = (
        [c for c in usable if kinds[c] == "clock"],
        [c for c in timely if kinds[c] == "number"],
    )
    dated = [c for c in usable if kinds[c] in ("date", "datetime")]
    if len(dated) > 1 and (
        plain := [c for c in dated if set(words(c)) <= _TIME | {"utc", "origin"}]
    ):
        dated = [c for c in plain if kinds[c] == "datetime"] or plain
    fields = [found[0] for role in _FIELDS if (found := table.named(_FIELDS[role]))]

    if len(dated) == 1 and kinds[dated[0]] == "datetime":
        return dated
    if len(dated) == 1 and len(clocks) <= 1 and not numbers and not table.named(_FIELDS["hour"]):
        return dated + clocks
    if not dated and len(fields) > 1 and table.named(_FIELDS["year"]) and not numbers + clocks:
        weekly = table.named(_FIELDS["week"]) and not table.named(_FIELDS["day"])
        return [c for c in fields if c not in table.named(_FIELDS["month" if weekly else "week"])]
    if len(candidates := dated + clocks + numbers) > 1:
        raise ValueError(f"Any of {candidates} could be the time; choose with time=.")
    return candidates


def _is_compact_date(cells: pd.Series) -> bool:
    """Tell whether a column that is called a date holds digits like 20240131."""
    pattern = r"(?:1[89]|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
    return (
        bool({"date", "datum", "day"} & set(words(cells.name)))
        and cells[:200].str.fullmatch(pattern).all()
    )
