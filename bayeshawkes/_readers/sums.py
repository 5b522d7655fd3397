"""Adding series up, without counting their total as one more of them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayeshawkes._readers.cell_patterns import NEARLY_ALL, words

#: Words that label a total.
_TOTAL = {"total", "totals", "totale", "tot", "sum", "all", "overall", "both", "gesamt", "summe"}
_TOTAL |= {"insgesamt", "todos", "tous", "national", "nationwide", "world"}
#: Words that may go with them, as in "All ages".
_FILLERS = {"grand", "ages", "sexes", "regions", "areas", "persons", "cases"}

#: A series that is not labelled as a total must take this many values to count as one. Sparse
#: counts could equal the sum of the others by chance.
FEWEST_DISTINCT = 5


def agree(total: pd.Series, added: pd.Series) -> bool:
    """Tell whether a total equals a sum in nearly all bins. Bins where both are 0 do not count."""
    total, added = total.align(added, "inner")
    nonzero = (total + added) > 0
    return bool(total[nonzero].eq(added[nonzero]).mean() >= NEARLY_ALL)


def without_totals(values: pd.DataFrame, notes: list[str], adding: bool) -> pd.DataFrame:
    """Leave out any series that is the sum of the others. If ``adding``, refuse other totals."""
    if values.shape[1] < 2:
        return values
    pieces = [set(str(label).split(", ")) for label in values]
    shared = set.intersection(*pieces)
    named = [c for c, own in zip(values, pieces, strict=True) if any(map(is_total, own - shared))]
    sizes = values.sum()
    found = named or [sizes.idxmax()]
    parts = values.drop(columns=found)
    if not named and ((sizes > 0).sum() < 3 or values[found[0]].nunique() < FEWEST_DISTINCT):
        return values
    # There may be a grand total, or one for each group of series, or both.
    options = values[sizes[found].idxmax()], values[found].sum(axis=1, skipna=False)
    if any(agree(total, parts.sum(axis=1)) for total in options):
        notes.append(f"left out {listed(found)}, as the sum of the other series")
        return parts
    if named and adding:
        raise ValueError(
            f"{named[0]!r} is named as a total, but is not the sum of the other series; read it "
            f"alone with select={named[0]!r}, or remove it to add up the others."
        )
    return values


def without_subtotals(values: pd.DataFrame, groups: pd.Series, notes: list[str]) -> pd.DataFrame:
    """Leave out the totals within each group. ``groups`` is indexed by the columns."""
    shared = groups[groups.duplicated(keep=False)]
    for _, members in shared.groupby(shared, sort=False):
        kept = without_totals(values[members.index], notes, adding=True)
        if kept.shape[1] < len(members):
            values = values.drop(columns=members.index.difference(kept.columns))
    return values


def by_group(values: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Add up the columns of each group. A sum with a missing part is missing."""
    # Before pandas 3, a grouped sum has no `skipna`.
    grouped = values.T.groupby(groups, sort=False)
    added = grouped.sum().where(grouped.count().eq(grouped.size(), axis=0)).T
    if added.isna().all(axis=None):
        raise ValueError(
            "No time has a count for every part, so no sum is known; add the rows that are "
            "lacking, with zeros if they had no events, or choose one part with select=."
        )
    return added


def listed(names: Iterable[Any]) -> str:
    """Name the first few columns or series in a message."""
    shown = list(map(repr, names))
    return ", ".join(shown[:8]) + ", ..." * (len(shown) > 8)


def is_total(label: str) -> bool:
    """Tell whether a label is like "Total" or "All ages"."""
    own = set(words(label)) - _FILLERS
    return bool(own) and own <= _TOTAL
