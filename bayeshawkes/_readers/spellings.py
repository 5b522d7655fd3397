"""The timestamps of particular programs, respelled as others write them."""

import pandas as pd

#: A time of day.
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: [AP]M)?"
#: A month and a day, such as "Mar 6", after any day of the week.
_WORDED_DAY = r"^(?:[A-Za-z]{3},? )?([A-Za-z]{3}) +(\d\d?)"

#: Each pattern with its replacement. Both Python and Arrow must understand them.
_RESPELLINGS = {
    # ctime and git; then Twitter and date(1), whose zone comes before the year.
    rf"{_WORDED_DAY} ({_CLOCK}) (\d{{4}})\b": r"\2 \1 \4 \3",
    rf"{_WORDED_DAY} ({_CLOCK} (?:[-+]\d\d:?\d\d|[A-Z]{{1,4}})) (\d{{4}})$": r"\2 \1 \4 \3",
    # FIX, kdb+, and the months of statistical offices.
    r"^(\d{4})(\d\d)(\d\d)-(\d\d:)": r"\1-\2-\3 \4",
    r"^(\d{4})\.(\d\d)\.(\d\d)D(\d\d:)": r"\1-\2-\3 \4",
    r"^(\d{4})-?[Mm](\d\d?)$": r"\1-\2-1",
}


def respelled(cells: pd.Series, sample: pd.Series) -> pd.Series:
    """Respell a column. It is searched only for the spellings that its sample has."""
    for pattern, usual in _RESPELLINGS.items():
        if sample.str.match(pattern).any():
            cells = cells.str.replace(pattern, usual, regex=True)
    return cells
