"""Reading the times of a table from the columns that give them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import compact, durations, epochs, headings, offsets, roles, weeks, zones
from bayeshawkes._readers.cell_patterns import has_digit, is_missing
from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.dates import NO_DAY, has_year, parse_clock, parse_dates, parse_format
from bayeshawkes._readers.fields import Fields, on_24_hours
from bayeshawkes._readers.table import Table, refuse_cells
from bayeshawkes._records.clock import SECONDS

#: Times, and the zone that the file states for each, if it does.
_Labelled = tuple[pd.Series, pd.Series | None]

#: Times of day that jump by more than this from one row to the next have passed midnight. A smaller
#: jump may be a long wait, or the start of another series.
_MIDNIGHT_JUMP = pd.Timedelta(hours=20)

#: A year before 1900, for which a catalogue may give no time of day.
_EARLY_YEAR = "(?:[0-9]{3}|[3-9][0-9]|1[0-8][0-9]{2})"


@dataclass
class Timing:
    """How to read times. The fields are arguments of the readers."""

    dayfirst: bool | None = None
    date_format: str | None = None
    timezone: str | None = None
    ambiguous: str | None = None
    epoch: str | bool | None = None
    decimal: str | None = None
    weeks: str | None = None

    def __post_init__(self) -> None:
        if self.weeks is not None:
            one_of("weeks", self.weeks, tuple(weeks.FIRST_WEEKDAY))

    def read(
        self, table: Table, columns: list[str], trial: Sequence[str] = ()
    ) -> tuple[pd.Series, str | None]:
        """Return the times, and their unit if they are numbers and the heading names one.

        Times of day may start again with each label in the columns ``trial``.
        """
        table.notes.append(f"time from {' and '.join(map(repr, columns))}")
        first, date_format = table.rows[columns[0]], self.date_format
        if date_format is not None and not _is_for_date_alone(table, columns, date_format):
            text = _joined(table, columns, date_format)
            times, labels = self._by_format(table, text, date_format), None
        elif len(columns) > 1:
            times, labels = self._composed(table, roles.parts_of(table, columns))
        elif (elapsed := durations.read(first, table.notes)) is not None:
            return self._in_zone(table, columns, elapsed, None), None
        else:
            times, labels = self._one_column(table, first)
        for cells in (table.rows[column] for column in columns if len(columns) > 1):
            if roles.is_am_pm(cells):
                times = on_24_hours(times, cells)
            elif roles.is_zone(cells) and labels is None and _headed_zone(table, columns) is None:
                labels = cells
        if times.dtype.kind == "m" and not any(headings.field(c) == "day" for c in columns):
            runs = times.groupby([table.rows[column] for column in trial]) if trial else times
            jumped = runs.diff().abs() > _MIDNIGHT_JUMP
            refuse_cells(first, jumped, "passes midnight, but has no date", "add a date column")
        plain = times.dtype.kind not in "mM"
        times, unit = _in_one_unit(table, times, columns[0]) if plain else (times, None)
        return self._in_zone(table, columns, times, labels), unit

    def _one_column(self, table: Table, cells: pd.Series, dated: bool = False) -> _Labelled:
        if self.date_format is not None:
            return self._by_format(table, cells, self.date_format), None
        if self.epoch is None and weeks.is_year_week(cells, self.weeks is not None):
            return weeks.parse_year_week(cells, self.weeks, table.notes), None
        kind = kind_of(cells)
        if kind == "clock":
            return parse_clock(cells)
        if kind != "number":
            return parse_dates(cells, self.dayfirst, table.notes)
        unsettled = self.epoch is None and cells.name not in table.units
        if unsettled and (date_format := compact.format_of(cells, dated)):
            table.notes.append(f"digits as {date_format}")
            return self._by_format(table, cells, date_format), None
        numbers = parse_numbers(cells, self.decimal, table.sep, False, table.notes)
        if cells.name in table.units or roles.units_column(table):
            return numbers, None
        return epochs.as_times(numbers, cells, self.epoch, table), None

    def _composed(self, table: Table, named: roles.Parts) -> _Labelled:
        """Put times together from the columns that hold their parts."""
        if "year" in named and not all(map(headings.field, named.values())):
            table.notes.append(f"columns as {', '.join(named)}")
        fields = Fields(table, named, self.decimal)
        times, labels = fields.elapsed(), None
        if "clock" in named:
            cells = table.rows[named["clock"]]
            spelled = compact.with_colons(cells)
            clock, labels = parse_clock(cells if spelled is None else spelled)
            times = clock + times
        if "year" in named:
            times = fields.days(self.weeks) + times
        elif "date" in named:
            timed = bool({"clock", "hour"} & named.keys())
            dates, stated = self._dates(table, table.rows[named["date"]], timed)
            times, labels = dates + times, labels if timed else stated
        return times, labels

    def _dates(self, table: Table, cells: pd.Series, whole_days: bool) -> _Labelled:
        dates, labels = self._one_column(table, cells, whole_days)
        if dates.dtype.kind != "M":
            raise ValueError(
                f"{cells.name!r} holds no dates for the other columns to complete; name one "
                "column with time=, or give the date_format= of them all."
            )
        if whole_days:
            # An export may give a day as its midnight in UTC, whatever the zone of the clock.
            dates = dates.dt.tz_localize(None)
            timed = dates != dates.dt.normalize()
            refuse_cells(cells, timed, "is no whole day", "choose with time=")
        return dates, labels

    def _by_format(self, table: Table, cells: pd.Series, date_format: str) -> pd.Series:
        if re.search("%[dmbBj]", date_format) and not has_year(date_format):
            table.notes.append("the format has no year, so all the dates are put in 1900")
        if not re.search("%[VUW]", date_format) or re.search("%[uwaA]", date_format):
            return parse_format(cells, date_format)
        # strptime takes a week only with its weekday, and knows nothing of US weeks.
        if not re.fullmatch(r"[^%]*(?:%[GY][^%]*%V|%V[^%]*%[GY])[^%]*", date_format):
            raise ValueError("date_format= must give a week as %G and %V; see also weeks=.")
        pattern = re.sub("%[GY]", r"(?P<year>\\d{4})", re.escape(date_format))
        pattern = pattern.replace("%V", r"(?P<week>\d\d?)")
        return weeks.parse_year_week(cells, self.weeks, table.notes, f"^{pattern}$")

    def _in_zone(
        self, table: Table, columns: list[str], times: pd.Series, labels: pd.Series | None
    ) -> pd.Series:
        naive = times.dtype.kind == "M" and times.dt.tz is None
        if naive and labels is not None:
            table.notes.append(offsets.how_read(labels))
        elif naive and (labels := _headed_zone(table, columns)) is not None:
            table.notes.append(f"times in {labels.iloc[0]}, as the heading says")
        elif naive and self.timezone and _is_fdsn(table):
            table.notes.append("times in UTC, as in all FDSN text")
            times = times.dt.tz_localize("UTC")
        elif not naive and columns[0] in table.zones:
            times = times.dt.tz_convert(table.zones[columns[0]])
        return zones.in_zone(times, labels, table.rows[columns[0]], self.timezone, self.ambiguous)


def _in_one_unit(table: Table, numbers: pd.Series, column: str) -> tuple[pd.Series, str | None]:
    """Return numbers and their unit, which the heading or a column of its own may give."""
    if (stated := roles.units_column(table)) is None:
        return numbers, table.units.get(column) or headings.unit(column)
    cells = table.rows[stated]
    units = cells.map({cell: headings.unit(cell) for cell in cells.unique()})
    refuse_cells(cells, units.isna(), "is no unit of time", "correct it")
    table.notes.append(f"the unit of each time from {stated!r}")
    seconds = units.map(SECONDS).astype(float)
    return numbers * (seconds / seconds.iloc[0]), units.iloc[0]


def require_times(table: Table, columns: list[str], skip: bool) -> None:
    """Refuse undated rows, or with ``skip``, set them aside."""
    if len(columns) > 3:
        _complete_clocks(table, columns)
    # Catalogues write 0 for a month or a day that is not known.
    parts = _known_parts(table, columns)
    ordinals = [parts["month"], parts.get("day")] if "month" in parts else []
    for column in columns:
        if roles.is_zone(cells := table.rows[column]):
            continue
        dated = has_digit(cells)
        # Names of months, and AM and PM, need no digits.
        worded = not dated.any() or (column in ordinals and kind_of(cells) == "text")
        lacking = is_missing(cells) if worded else ~dated
        if column in ordinals:
            lacking |= cells.isin(["0", "00"])
        elif skip and kind_of(cells) in ("date", "datetime"):
            lacking |= cells.str.contains(NO_DAY)
        table.require(cells, lacking, "time", skip)


def _known_parts(table: Table, columns: list[str]) -> roles.Parts:
    """Return the parts that several columns hold, or none if only a format could read them."""
    try:
        return roles.parts_of(table, columns) if len(columns) > 1 else {}
    except ValueError:
        return {}


def _is_for_date_alone(table: Table, columns: list[str], date_format: str) -> bool:
    """Tell whether a format has no place for the time of day, which another column gives."""
    parts = {} if re.search("%[HIMSXTRc]", date_format) else _known_parts(table, columns)
    return "date" in parts and bool({"clock", "hour"} & parts.keys())


def _is_fdsn(table: Table) -> bool:
    """Tell whether the table starts with the headings of the FDSN's text format for events."""
    return [name.lower() for name in table.rows][:3] == ["eventid", "time", "latitude"]


def _complete_clocks(table: Table, columns: list[str]) -> None:
    """Fill in 0 where a catalogue gives no seconds, or for early events, no hour or minute."""
    for column in columns[3:]:
        names = {headings.field(column), *headings.short_fields(column)}
        lacking = is_missing(table.rows[column]) & bool(names & {"hour", "minute", "second"})
        if lacking.any() and "second" not in names:
            lacking &= table.rows[columns[0]].str.fullmatch(_EARLY_YEAR)
        if lacking.any():
            table.rows = table.rows.assign(**{column: table.rows[column].mask(lacking, "0")})
            table.notes.append(f"{lacking.sum():,} empty cell(s) in {column!r} as 0")


def _joined(table: Table, columns: list[str], date_format: str) -> pd.Series:
    """Join columns with spaces, but not AM and PM, or zones, that the format has no place for."""
    text = table.rows[columns[0]]
    for cells in (table.rows[column] for column in columns[1:]):
        needs = "%p" if roles.is_am_pm(cells) else "%z" if roles.is_zone(cells) else ""
        if needs in date_format.lower():
            text = text.str.replace(r"[ T]00:00(:00)?$", "", regex=True) + " " + cells
    return text.rename(columns[0])


def _headed_zone(table: Table, columns: list[str]) -> pd.Series | None:
    """Return the zone in a heading like "Time (UTC)", once for each row."""
    for column in columns:
        if (zone := headings.zone(column)) and not roles.is_zone(table.rows[column]):
            return pd.Series(zone, table.rows.index, name=column)
    return None
