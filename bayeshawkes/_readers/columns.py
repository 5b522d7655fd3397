"""Finding the columns of a table that give its times."""

from bayeshawkes._readers import compact, epochs, headings, offsets, roles, unheaded
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.cells import ROWS_JUDGED, is_ordered, kind_of, sample_numbers, sample_of
from bayeshawkes._readers.fields import RANGES
from bayeshawkes._readers.headings import prefer
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.weeks import is_year_week

#: The parts of a time, from the largest to the smallest.
_FIELDS = list(RANGES)
#: A short heading for one of these is believed if it comes straight after the part before it.
_FIELDS_KNOWN_BY_POSITION = ("day", "hour", "minute", "second")
#: Times that keep rising over this many days run on from day to day. Over fewer, times of day could
#: be in order by chance.
_FEWEST_DAYS = 4

#: Unix times have had nine digits or more since 1973.
_UNIX_DIGITS = r"\d{9,}(?:[.,]\d+)?"

#: Words that make a column the zone of a person, and not of the times.
_PERSONAL = {"user", "author", "account", "profile", "home", "owner", "customer"}


def time_columns(table: Table, given: Columns | None) -> list[str]:
    """Return the columns that give the time, which are none if nothing clearly does."""
    if given is None:
        return _Search(table).columns()
    columns = table.columns("time", given)
    # Times on a 12-hour clock are wrong without AM and PM, and local times without their zones,
    # so neither can have been left out on purpose.
    first = table.rows[columns[0]]
    daily = roles.finest_field("date", first) in ("month", "day")
    if len(columns) > 1 or kind_of(first) in ("clock", "text") or not daily:
        am_pm = [c for c in table.rows if roles.is_am_pm(table.rows[c])]
        columns += am_pm if len(am_pm) == 1 and am_pm[0] not in columns else []
        if not any(roles.is_zone(table.rows[c]) for c in columns):
            columns += _zone_column(table, columns, named=True)
    return columns


def _zone_column(table: Table, columns: list[str], named: bool) -> list[str]:
    """Return any column that gives the zones of a time, and point out those that only might."""
    rows = table.rows
    others = [c for c in rows if c not in columns]
    stated = [c for c in others if offsets.gives_zones(rows[c])]
    zones = [c for c in stated if not named or offsets.is_exact(rows[c])]
    # "arrival_tz" goes with "arrival_time".
    own = {w for c in columns for w in words(c) if not headings.is_plain_time(w)} - {"column"}
    # A user's own zone need not be the one that the time is written in.
    zones = [c for c in zones if not _PERSONAL & set(words(c)) - own]
    zones = prefer(zones, lambda c: bool(own & set(words(c))))
    zones = prefer(zones, lambda c: offsets.is_offset(rows[c]))
    zones = prefer(zones, offsets.is_named)
    chosen = [] if named and len(zones) > 1 else zones[:1]
    for column in zones or stated or [c for c in others if offsets.has_regions(rows[c])]:
        if column not in chosen:
            table.notes.append(f"{column!r} is not read; if it has the zones, name it in time= too")
    return chosen


class _Search:
    """The columns of a table that could give its times, sorted by what they hold."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._rows = rows = table.rows
        self._at = {column: position for position, column in enumerate(rows)}
        searched = rows.columns[: unheaded.MOST_COLUMNS_SEARCHED]
        self._usable = [c for c in searched if not headings.is_other_time(c)]
        self._kinds = {c: kind_of(rows[c]) for c in self._usable}
        self._clocks = _starts([c for c in self._usable if roles.is_clock(rows[c])])
        self._dates = self._best_dates([c for c in self._usable if self._is_date(c)])
        numbers = [c for c in self._usable if self._kinds[c] == "number" and headings.is_time(c)]
        # "dt" may stand for a date and time.
        self._numbers = prefer(_starts(numbers), lambda c: c == "dt" or not headings.is_wait(c))
        self._fields = {
            role: column
            for column in reversed(self._usable)
            if (role := headings.field(column)) and column not in self._clocks + self._dates
        }

    def columns(self) -> list[str]:
        """Return the columns of the time, from the largest unit to the smallest."""
        if len(self._dates) > 1:
            return _only(self._dates + self._clocks + self._numbers)
        if self._dates:
            finest = roles.finest_field("date", self._rows[self._dates[0]])
            running = self._running(self._dates) if finest == "day" else []
            return running or self._completed(self._dates, finest)
        if len(calendar := self._calendar()) > 1:
            return self._from_calendar(calendar)
        headed = self._table.has_heading
        if not headed and (found := unheaded.calendar(self._rows)):
            return self._with_am_pm_and_zone(found) if found[3:] else self._completed(found, "day")
        return self._undated() or unheaded.time_columns(self._rows, headed) or self._unrecognised()

    def _unrecognised(self) -> list[str]:
        """Return the one column that is called a time, for its cells to be read or refused."""
        texts = [c for c in self._usable if self._kinds[c] == "text" and headings.names_time(c)]
        # Labels such as "Week 3" leave the rows to be consecutive bins, or to a column of weeks.
        texts = [c for c in texts if self._rows[c].str.contains(r"\d\D+\d|\d{4}").any()]
        numbered = any(self._kinds[c] == "number" for c in self._fields.values())
        return self._with_am_pm_and_zone(texts) if len(texts) == 1 and not numbered else []

    def _running(self, days: list[str]) -> list[str]:
        """Return a column of times that runs on from day to day, as no time of day would."""
        numbers = [c for c in self._numbers if c not in days + self._clocks]
        if len(numbers) != 1 or headings.field(numbers[0]):
            return []
        times, dates = sample_numbers(self._rows[numbers[0]]), self._rows[days].iloc[:ROWS_JUDGED]
        several = _FEWEST_DAYS <= len(dates.drop_duplicates()) <= len(dates) / 2
        runs_on = epochs.is_unix(times) or (several and is_ordered(times) and (times % 1 > 0).any())
        return numbers if runs_on and headings.is_event_time(numbers[0]) else []

    def _is_date(self, column: str) -> bool:
        cells = self._rows[column]
        if self._kinds[column] in ("date", "datetime"):
            return True
        if headings.is_week(column) and is_year_week(cells, False):
            return True
        named = headings.is_time(column) or "day" in words(column) or not self._table.has_heading
        named = named and not headings.unit(column)
        return compact.is_year_month(cells) or (named and compact.is_compact_date(cells))

    def _best_dates(self, dates: list[str]) -> list[str]:
        # 06.29.33 is a time of day if another column has the date.
        others = [c for c in dates if c not in self._clocks]
        if others or any(headings.field(c) == "year" for c in self._usable):
            dates = others
        if plain := [c for c in _starts(dates) if headings.is_plain_time(c)]:
            return prefer(plain, lambda c: self._kinds[c] == "datetime")
        return prefer(_starts(dates), lambda c: self._kinds[c] != "number")

    def _calendar(self) -> dict[str, str]:
        """Return the year, and the fields that divide it most finely, down to the day."""
        if not (year := self._field("year")):
            return {}
        month = self._field("month", year)
        day = self._field("day", month or year)
        decimal = epochs.are_decimal_years(sample_numbers(self._rows[year]))
        timed = self._clocks or self._field("hour", day)
        fine = not timed and sample_of(self._rows[year]).str.len().max() > len("2031.123")
        if decimal and (fine or not (month and day)):
            # The fraction tells more than the other fields do.
            return {"year": year}
        if month and day:
            return {"year": year, "month": month, "day": day}
        found = self._fields | {"month": month, "day": day}
        for role in ("yearday", "week", "month", "quarter", "day"):
            if column := found.get(role):
                return {"year": year, role: column}
        return {"year": year}

    def _from_calendar(self, calendar: dict[str, str]) -> list[str]:
        columns, finest = list(calendar.values()), list(calendar)[-1]
        numbers = [c for c in self._numbers if c not in columns + self._clocks]
        stamps = [c for c in numbers if sample_of(self._rows[c]).str.fullmatch(_UNIX_DIGITS).all()]
        running = [c for c in numbers if finest != "day" and not headings.field(c)]
        # The calendar was then worked out from the time, for the reader's convenience.
        found = _only(stamps or running) or self._running(columns)
        return found or self._completed(columns, finest)

    def _undated(self) -> list[str]:
        clocks = [c for c in self._clocks if self._kinds[c] == "clock"]
        numbers = [c for c in self._numbers if not headings.field(c)]
        if len(clocks) == 1 and len(numbers) == 1 and headings.is_date(numbers[0]):
            return self._completed(numbers, "day")
        if clocks and not numbers:
            self._check_no_unused_day(_only(clocks))
            return self._completed(clocks, roles.finest_field("clock", self._rows[clocks[0]]))
        for role in () if numbers else ("hour", "minute"):
            if (first := self._field(role)) and (finer := self._finer_fields(role, first)):
                self._check_no_unused_day([first, *finer])
                return self._with_am_pm_and_zone([first, *finer])
        return _only(clocks + self._numbers)

    def _completed(self, columns: list[str], finest: str) -> list[str]:
        """Add every column that refines a date or a time of day."""
        clocks = [c for c in self._clocks if c not in columns]
        if finest in ("yearday", "day") and len(clocks) == 1:
            columns, finest = columns + clocks, roles.finest_field("clock", self._rows[clocks[0]])
        elif finest in ("yearday", "day") and clocks:
            raise ValueError(f"Any of {clocks} could go with {columns}; name them with time=.")
        finer = self._finer_fields(finest, columns[-1])
        if [words(c) for c in finer] == [["hours"]]:
            # With no minutes beside them, hours are as likely to be a duration.
            finer = []
        if finer or _FIELDS.index(finest) > _FIELDS.index("day"):
            return self._with_am_pm_and_zone(columns + finer)
        self._check_no_unused_time(columns)
        return columns

    def _finer_fields(self, finest: str, last: str) -> list[str]:
        """Return all the fields below one, so that a hole among them comes to light."""
        found: list[str] = []
        after = {"yearday": "day", "month": "yearday", "quarter": "yearday"}.get(finest, finest)
        for role in _FIELDS[_FIELDS.index(after) + 1 :]:
            column = self._field(role, last)
            if column and column not in (last, *found) and self._kinds[column] == "number":
                found.append(last := column)
        return found

    def _field(self, role: str, near: str | None = None) -> str | None:
        """Return a field's column, and of several with its short name, the closest to ``near``."""
        if role in self._fields:
            return self._fields[role]
        position = self._at[near] if near else 0
        short = [c for c in self._usable if c != near and self._is_short_for(role, c, near)]
        return min(short, key=lambda c: abs(self._at[c] - position), default=None)

    def _is_short_for(self, role: str, column: str, near: str | None) -> bool:
        if role not in headings.short_fields(column) or not self._is_beside_time_column(column):
            return False
        step = self._at[column] - self._at[near] if near else 0
        # MM is the month, and "min" a minimum, unless it comes after the hour.
        if role == "minute" and (step < 0 or not (self._field("hour") or self._field("second"))):
            return False
        # "Se" straight after "Mi" is the second, so its bad cells must be reported.
        in_line = step == 1 and len(column) > 1 and near not in self._dates
        return (in_line and role in _FIELDS_KNOWN_BY_POSITION) or roles.fits(
            role, self._rows[column]
        )

    def _is_beside_time_column(self, column: str) -> bool:
        names, at = list(self._rows), self._at[column]
        return any(
            headings.field(c) or headings.short_fields(c) or c in self._dates + self._clocks
            for c in names[max(at - 1, 0) : at] + names[at + 1 : at + 2]
        )

    def _with_am_pm_and_zone(self, columns: list[str]) -> list[str]:
        am_pm = [c for c in self._rows if roles.is_am_pm(self._rows[c])]
        return columns + am_pm + _zone_column(self._table, columns, named=False)

    def _check_no_unused_time(self, columns: list[str]) -> None:
        named = [c for c in self._usable if headings.is_clock(c) and headings.is_plain_time(c)]
        numbers = [c for c in self._numbers if headings.is_event_time(c)]
        unused = [*numbers, *self._clocks, *named, self._fields.get("hour")]
        if column := next((c for c in unused if c and c not in columns), None):
            raise ValueError(
                f"Either of {columns} and {column!r} could be the time, and they do not clearly "
                "combine; choose with time=, or name both there and give their date_format=."
            )

    def _check_no_unused_day(self, columns: list[str]) -> None:
        days = [self._fields[role] for role in ("month", "yearday", "day") if role in self._fields]
        if not self._table.has_heading:
            unheaded.check_no_unclear_date(self._rows, columns)
        days += [c for c in self._usable if c not in days and roles.names_months(self._rows[c])]
        if days := [c for c in days if self._rows[c].nunique() > 1]:
            raise ValueError(
                f"{columns} give a time of day, but {days} give no whole date; name the columns "
                "to use with time=, and for a date with no year, give their date_format=."
            )


def _starts(columns: list[str]) -> list[str]:
    """Leave out the columns that end a period, unless there are no others."""
    return prefer(columns, lambda c: not headings.ends_period(c))


def _only(candidates: list[str]) -> list[str]:
    """Return one candidate or none, and refuse several."""
    if len(candidates := list(dict.fromkeys(candidates))) > 1:
        raise ValueError(f"Any of {candidates} could be the time; choose with time=.")
    return candidates
