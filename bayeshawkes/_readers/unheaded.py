"""Finding the time by the numbers alone, where no heading points to it."""

import pandas as pd

from bayeshawkes._readers import compact, epochs, headings, roles
from bayeshawkes._readers.cell_patterns import NEARLY_ALL
from bayeshawkes._readers.cells import ROWS_JUDGED, is_ordered, kind_of, sample_numbers, sample_of

#: The fields of a date and a time, in the order of their columns.
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")

#: The positions of those fields in the ZMAP format of earthquake catalogues, which has longitude,
#: latitude, decimal year, month, day, magnitude, depth, and then the clock.
_ZMAP = (2, 3, 4, 7, 8, 9)

#: How far the year and the day are from a month's name: "2021 Mar 6", "6 Mar 2021", "Mar 6 2021",
#: and ctime's "Mar 6 09:17:54 2021", which may have a zone before the year.
_AROUND_MONTH = ((-1, 1), (1, -1), (2, 1), (3, 1), (4, 1))
#: A month and a day, as in "3/6" and "03 06", or a year and a day of the year.
_PART_OF_DATE = r"(?:\d\d?/\d\d?|[01]\d[- ][0-3]\d|(?:19|20)\d\d [0-3]?\d?\d)"

#: Fewer numbers than this may be in order by chance.
_FEWEST_IN_ORDER = 8

#: The time is sought among this many columns, from the left, since each takes several tests.
MOST_COLUMNS_SEARCHED = 300


def time_columns(rows: pd.DataFrame, has_heading: bool) -> list[str]:
    """Return the columns that can hardly be anything but the time, or none."""
    names = [c for c in rows.columns[:MOST_COLUMNS_SEARCHED] if not headings.is_other_time(c)]
    numbers = {c: sample_numbers(rows[c]) for c in names if kind_of(rows[c]) == "number"}
    # A serial number, unlike a time, goes up in equal steps.
    varying = [c for c in numbers if numbers[c].nunique() > 1 and not is_serial(rows[c])]
    ordered = [c for c in varying if is_ordered(numbers[c])]
    unix = [c for c in varying if epochs.is_unix(numbers[c])]
    if len(unix) > 1:
        unix = [c for c in unix if numbers[c].min() > 1e11] or unix
    years = [c for c in varying if epochs.are_decimal_years(numbers[c])]
    if has_heading:
        unix = [c for c in unix if not headings.is_series(c) and not headings.numbers_rows(c)]
        found = [c for c in years if headings.field(c) == "year"]
        found = found or [c for c in unix if c in ordered and len(rows) >= _FEWEST_IN_ORDER]
        found = found or [c for c in numbers if headings.is_moment(c)]
        return found if len(found) == 1 else []
    if not unix:
        check_no_unclear_date(rows, [])
    enough = len(rows) >= _FEWEST_IN_ORDER and rows.shape[1] > 1
    found = unix or [c for c in ordered if enough or c in years]
    found = [c for c in found if numbers[c].nunique() > len(numbers[c]) / 2] or found
    found = [c for c in found if (numbers[c] % 1 > 0).any()] or found
    if len(found) == 1 and not unix:
        others = [c for c in varying if c not in ordered]
        found = _unless_label(rows.iloc[:ROWS_JUDGED], found[0], others)
    return found if len(found) == 1 else []


def calendar(rows: pd.DataFrame) -> list[str]:
    """Return a year, a month and a day side by side, with any clock that follows in numbers."""
    names = list(rows.columns[:MOST_COLUMNS_SEARCHED])
    years = [at for at, c in enumerate(names) if _are_years(rows[c])]
    for at in years:
        zmap = at == _ZMAP[0] and len(names) > _ZMAP[-2] and not _fitting(rows, names[at:])[3:]
        if zmap and len(found := _fitting(rows, [names[i] for i in _ZMAP if i < len(names)])) > 4:
            return found
        if len(found := _fitting(rows, names[at : at + 3])) == 3:
            return found + _clock(rows, names[at + 3 :])
    for month in (at for at, c in enumerate(names) if roles.names_months(rows[c])):
        for year, day in _AROUND_MONTH:
            positions = month + year, month, month + day
            if positions[0] not in years or not 0 <= positions[2] < len(names):
                continue
            if roles.fits("day", rows[names[positions[2]]]):
                return [names[at] for at in positions] + _clock(rows, names[max(positions) + 1 :])
    return []


def check_no_unclear_date(rows: pd.DataFrame, clock: list[str]) -> None:
    """Refuse columns that spell a date which lacks its year, or may be in several orders."""
    names = list(rows.columns[:MOST_COLUMNS_SEARCHED])
    dates = [_unclear_date(rows, names[at : at + 5], clock) for at in range(len(names) - 1)]
    if clock and clock[0] in names:
        before = names[: names.index(clock[0])]
        for last in filter(None, (before[-1:], before[-2:])):
            if rows[last].iloc[:200].agg(" ".join, axis=1).str.fullmatch(_PART_OF_DATE).all():
                dates.append(last)
    for date in dates:
        if any(rows[column].nunique() > 1 for column in date):
            raise ValueError(
                f"{date}, as in {' '.join(rows[date].iloc[0])!r}, seem to spell a date, but not "
                "clearly which; name all the columns of the time with time=, and give their "
                "date_format=, with spaces between them."
            )


def _unclear_date(rows: pd.DataFrame, names: list[str], clock: list[str]) -> list[str]:
    """Return the first of some columns, if they are like "Mar 6", "21 03 06" or "6 3 2021"."""
    cells = [rows[column] for column in names]
    if any(map(roles.names_months, cells[:2])):
        return names[:2] if clock and any(roles.fits("day", c) for c in cells[:2]) else []
    samples = [sample_of(c) for c in cells[:3]]
    if len(cells) < 3 or not all(s.str.fullmatch(r"\d\d?|[12]\d{3}").all() for s in samples):
        return []
    timed = names[3:4] == clock[:1] != [] or len(_fitting(rows, names[3:], "hour")) == 2
    padded = sum(s.str.match(r"0\d").any() for s in samples) > 1
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        if roles.fits("month", cells[month]) and roles.fits("day", cells[day]):
            # A record has few years, and takes them in turn.
            years = sample_numbers(cells[year])
            steady = years.diff().ne(0).mean() <= 0.5 and years.ge(10).any()
            if padded or (steady and (timed or _are_years(cells[year]))):
                return names[:3]
    return []


def _clock(rows: pd.DataFrame, names: list[str]) -> list[str]:
    """Return the first of some columns, as far as they give a time of day in numbers."""
    if names and compact.is_compact_clock(rows[names[0]]):
        has_seconds = roles.finest_field("clock", rows[names[0]]) != "minute"
        return names[:1] + ([] if has_seconds else _fitting(rows, names[1:], "second"))
    found = _fitting(rows, names, "hour")
    # An hour with no minute after it could be anything.
    return found if len(found) > 1 else []


def _unless_label(rows: pd.DataFrame, column: str, others: list[str]) -> list[str]:
    """Return an ordered column, or if it labels series, the column that rises within each."""
    values = pd.to_numeric(rows[column].astype(object), errors="coerce")
    if (values % 1 > 0).any() or not 0 < values.nunique() <= len(values) / 2:
        return [column]
    rising = {}
    for other in others:
        times = pd.to_numeric(rows[other].str.replace(",", ".").astype(object), errors="coerce")
        steps = times.diff()[values.diff() == 0]
        if steps.ge(0).mean() > 0.99 and times.nunique() > len(times) / 2:
            rising[other] = (times % 1 > 0).any()
    if not rising:
        return [column] if values.nunique() >= _FEWEST_IN_ORDER else []
    # Larger numbers may be the days or seconds that the other column divides.
    return list(rising) if values.min() <= 1 and all(rising.values()) else []


def _are_years(cells: pd.Series) -> bool:
    return bool(sample_numbers(cells).between(*epochs.LIKELY_YEARS).mean() == 1)


def _fitting(rows: pd.DataFrame, names: list[str], first: str = "year") -> list[str]:
    """Return the first of some columns, as far as they suit the fields from one down."""
    fields = _CALENDAR[_CALENDAR.index(first) :]
    fits = [roles.fits(role, rows[c]) for role, c in zip(fields, names, strict=False)]
    return names[: [*fits, False].index(False)]


def is_serial(cells: pd.Series) -> bool:
    """Tell whether a column numbers the rows."""
    steps = sample_numbers(cells.iloc[:100]).diff().iloc[1:]
    return bool(len(steps) > 1 and max(steps.eq(1).mean(), steps.eq(-1).mean()) > NEARLY_ALL)
