"""Which columns of labels divide one count into parts, so that their rows may be added up."""

import re

import pandas as pd

from bayeshawkes._readers import headings, sums
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.cells import kind_of

#: Kinds of places, in several languages.
_PLACES = re.compile(
    "continent|country|nation(al)?|state|provin[cz](e|ia)?|r[eé]gi[oó]n(e|al)?|county|district|city"
    "|town|borough|municipality|prefecture|territory|area|location|place|admin|geo|[lu]tla|ward"
    "|hospital|clinic|site|station|store|(bundes)?land|(land)?kreis|bezirk|gemeinde|[ck]anton|pays"
    "|d[eé]parte?ment|com+une|pa[ií]s|estado|munic[ií]pio"
)
#: Traits of which each person has just one.
_TRAITS = re.compile("sex[eo]?|sesso|gender|geschlecht|[aâ]ge(group)?|alter(sgruppe)?|edad|età")
#: Words that leave the meaning of such a heading as it is, as in "Age group".
_FILLERS = {"name", "group", "band", "class", "range", "sub", "id", "denominazione", "grupo", "de"}
#: The labels of a sex, or of a band of ages.
_SEX_OR_AGE = r"(?i)[mfw]|(fe)?males?|(wo)?men|unknown|\d+ ?[-–] ?\d+|\d+\+|[<>]=? ?\d+"


def names_labels(heading: str) -> bool:
    """Tell whether numbers under this heading are labels, as those of regions or ages are."""
    own = set(words(heading)) - _FILLERS - {"code"}
    named = headings.is_series(heading) or (bool(own) and all(map(_is_place_or_trait, own)))
    return named and not headings.suggests_count(heading)


def divides_a_count(cells: pd.Series) -> bool:
    """Tell whether labels are places, sexes or ages, or stand beside their own total."""
    own, distinct = set(words(cells.name)) - _FILLERS, pd.Series(cells.unique())
    if distinct.map(sums.is_total).any() or distinct.str.fullmatch(_SEX_OR_AGE).all():
        return True
    # A "state" may be that of a patient, and codes of places often include that of the nation.
    if distinct.map(headings.suggests_count).any() or kind_of(cells) == "number":
        return bool(own) and all(map(_TRAITS.fullmatch, own))
    return bool(own) and all(map(_is_place_or_trait, own))


def holds_tiers(cells: pd.Series) -> bool:
    """Tell whether labels are kinds of places, such as counties and the districts within them."""
    own = words(cells.name)
    if {"type", "level", "tier"} & set(own) and any(map(_PLACES.fullmatch, own)):
        return True
    return all(_PLACES.fullmatch(label.casefold()) for label in cells.unique())


def _is_place_or_trait(word: str) -> bool:
    return bool(_PLACES.fullmatch(word) or _TRAITS.fullmatch(word))
