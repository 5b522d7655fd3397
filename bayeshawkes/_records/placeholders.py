"""Marks that stand for "unknown", such as a pile of magnitudes at 0.0 or a few at 9.9.

Size alone does not give one away, since a main shock also lies far from the rest. A placeholder
lies apart, and is either a customary code or repeated too often for a measurement.
"""

import re

import numpy as np

from bayeshawkes._findings import Option, warn
from bayeshawkes._typing import Array

#: The customary codes: 0, −1, −9, and two or more nines. A magnitude of 9 may be real.
_CODE = re.compile(r"-?0|-1|-9|-?9(9+|9*\.9+)")

#: The step between marks is the median of this many at that end of their range. Fewer other values
#: than it takes are classes, among which nothing lies apart.
_STEPS = 3

#: A value lies apart from this many steps on. The logarithm of 1 lies 2.4 steps from the next.
_STEPS_APART = 2.9

#: A code that occurs only once or twice must also lie this many standard deviations from the rest,
#: which leaves room for a thin tail that ends on it by chance.
_SDS_APART = 1.5

#: Any other value needs this many events, since two large shocks may well be equal.
_FEWEST_IN_A_PILE = 3

#: And it must be this unlikely that they would all avoid the empty steps beside them.
_CHANCE = 1e-4

#: Among other marks, a value is a spike if it is this many times as common as its neighbours. Real
#: catalogues favour round magnitudes by a factor of up to about two.
_SPIKE_RATIO = 5

#: A spike needs this many events, and the marks this many values, or chance and coarse rounding
#: would make some.
_FEWEST_FOR_A_SPIKE = 10

#: Nothing that is counted passes e to this power, about 10¹³.
_LARGEST_LOG = 30


def check_placeholders(marks: Array | None) -> None:
    """Warn of any placeholders among the marks that a model reads."""
    if marks is None or not (found := placeholders(marks)):
        return
    real = marks[~np.isin(marks, found)]
    piles = " and ".join(f"{np.sum(marks == x):,} event(s) have the mark {x:g}" for x in found)
    listed = ", ".join(f"{x:.8g}" for x in found)
    option = Option("without_mark", python=f"events.select(without_mark=[{listed}])")
    if max(found) < real.min():
        lowest = float(f"{real.min():.8g}")
        option = Option("min_mark", lowest, f"events.select(min_mark={lowest:.8g})")
    warn(
        "placeholder-marks",
        f"{piles}, while the rest run from {real.min():.3g} to {real.max():.3g}. That looks like a "
        "code for an unknown size. Taken as a size, it can ruin all that depends on the marks, "
        "such as productivity.",
        "Put in the true marks if you have them, or leave those events out with {}.",
        option,
    )


def placeholders(marks: Array) -> list[float]:
    """Return the values that look like placeholders, in order."""
    values, counts = np.unique(marks, return_counts=True)
    coded = np.zeros(len(values), bool)
    whole = np.flatnonzero(np.isclose(values, values.round(3), rtol=1e-6, atol=0))
    coded[whole] = [bool(_CODE.fullmatch(f"{x:.7g}")) for x in values[whole]]
    found = np.zeros(len(values), bool)
    for i in np.flatnonzero(coded):
        found[i] = _lies_apart(values[i], counts[i], values[~coded], counts[~coded], coded=True)
    for end in (0, -1):
        i = np.flatnonzero(~found)[end]
        rest = ~found & (values != values[i])
        found[i] = _lies_apart(values[i], counts[i], values[rest], counts[rest], coded=False)
    found[~found] = _lone_spike_at_zero(values[~found], counts[~found])
    # Sizes such as those of trades pile up on a few values, and their logarithms lie far apart.
    if np.any(values[~found] % 1):
        for base in (np.e, 2, 10):
            logarithms = _of_whole_numbers(values * np.log(base))
            found &= ~(logarithms & logarithms[~found].all())
    return values[found].tolist()


def _lies_apart(value: float, count: int, others: Array, counts: Array, coded: bool) -> bool:
    if len(others) <= _STEPS or others[0] < value < others[-1]:
        return False
    nearest = others[: _STEPS + 1] if value < others[0] else others[: -_STEPS - 2 : -1]
    distance = abs(value - nearest[0])
    steps = distance / np.median(np.abs(np.diff(nearest)))
    if count >= _FEWEST_IN_A_PILE and steps > max(_STEPS_APART, _CHANCE ** (-1 / (count - 1))):
        return True
    # Above negative magnitudes, a lone 0 or −1 is a main shock.
    if not coded or others[-1] < value <= 0:
        return False
    # A main shock makes the last steps long, so a code is held against the finest step.
    sd = np.sqrt(np.cov(others, fweights=counts))
    return bool(distance > max(_SDS_APART * sd, _STEPS_APART * np.diff(others).min()))


def _lone_spike_at_zero(values: Array, counts: Array) -> Array:
    """Flag zero, if it stands out from its neighbours and no other value does."""
    # Marks that count something may be zero for most events.
    if len(values) < _FEWEST_FOR_A_SPIKE or np.all(values == values.round()):
        return np.zeros(len(values), bool)
    padded = np.pad(counts, 1)
    beside = np.maximum(padded[:-2], padded[2:])
    spikes = (counts >= _FEWEST_FOR_A_SPIKE) & (counts > _SPIKE_RATIO * beside)
    return spikes & (values == 0) & (spikes.sum() == 1)


def _of_whole_numbers(logs: Array) -> Array:
    """Tell which values are the natural logarithms of whole numbers, to single precision."""
    sizes = np.exp(logs.clip(0, _LARGEST_LOG))
    return (logs < _LARGEST_LOG) & np.isclose(np.log(sizes.round()), logs, rtol=1e-6, atol=0)
