"""The sizes of number that a record may hold. Beyond them, the arithmetic of a fit overflows."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayeshawkes._records.clock import SECONDS, Clock
from bayeshawkes._typing import Array

#: Fits square times, marks and places, and doubles end at 1.8e308. The squares of values up to this
#: one leave room to add up millions of them.
LARGEST = 1e150

#: Fits also square rates and densities, so the mean distance between events has this lower limit.
SMALLEST = 1 / LARGEST

#: Doubles hold every whole number up to 2**53, which is just above this. A larger count is inexact.
LARGEST_COUNT = 9e15

#: Events, and the steps of a rounding, are counted in 64-bit integers, which end just above this.
LARGEST_TOTAL = 9e18

#: Results are labelled with dates in 64-bit microseconds, which reach 292,000 years from 1970.
#: This leaves room for any origin of the record.
MOST_YEARS = 250_000

#: Far from 0, doubles lie far apart: 256 apart at 2e18. A window that holds fewer of them than this
#: has lost its times to rounding, and has too few distinct ones for a spectrum.
FEWEST_DOUBLES = 16

#: A reporting triangle with this many cells takes 400 MB as doubles.
LARGEST_TRIANGLE = 50_000_000


def check_magnitude(name: str, values: ArrayLike, remedy: str) -> None:
    """Refuse finite values that are too large to square."""
    if abs(largest := _largest(values)) > LARGEST:
        raise ValueError(f"{name} reaches {largest:.6g}, past the limit of ±{LARGEST:g}; {remedy}.")


def check_times(name: str, times: ArrayLike, clock: Clock) -> None:
    """Refuse times or durations that are too large to fit, or to turn back into dates."""
    check_magnitude(name, times, "correct that value, or rescale the times to a larger unit")
    if clock.origin is not None and clock.unit is not None:
        largest = _largest(times)
        if abs(largest) * SECONDS[clock.unit] > MOST_YEARS * SECONDS["year"]:
            raise ValueError(
                f"{name} reaches {largest:.6g} {clock.unit}s, past the limit of {MOST_YEARS:,} "
                "years for a record with dates; correct that value, or give the times as numbers."
            )


def check_spacing(name: str, length: float, n_events: int = 1) -> None:
    """Refuse a length of time that is too short, or too short for the events in it."""
    if length / max(n_events, 1) < SMALLEST:
        each = f" for each of its {n_events:,} events" if n_events > 1 else ""
        raise ValueError(
            f"{name} is only {length:.6g} long, below the limit of {SMALLEST:g}{each}; rescale the "
            "times to a smaller unit."
        )


def check_precision(name: str, start: float, end: float) -> None:
    """Refuse a window that is so far from 0, for its length, that doubles blur its times."""
    step = np.spacing(max(abs(start), abs(end)))
    if end - start < FEWEST_DOUBLES * step:
        raise ValueError(
            f"{name} is only {end - start:.6g} long at {start:.6g}, where doubles are {step:.6g} "
            f"apart, and the limit is {FEWEST_DOUBLES} such steps; subtract the start from the "
            "times before they become floats."
        )


def check_resolution(resolution: float, span: float) -> None:
    """Refuse a step of rounding that cuts the window into too many steps to count."""
    if resolution < span / LARGEST_TOTAL:
        raise ValueError(
            f"resolution={resolution:g} cuts the window of {span:g} into more than the limit of "
            f"{LARGEST_TOTAL:g} steps; for exact times, pass resolution=0."
        )


def check_places(name: str, places: Array) -> None:
    """Refuse coordinates that are too large."""
    for coordinate in (places.real, places.imag):
        check_magnitude(
            name, coordinate, "correct that value, or rescale the places to a larger unit"
        )


def check_extent(name: str, places: Array, n_points: int = 1) -> None:
    """Refuse places, or corners, that differ too little along x or y for so many points."""
    least = SMALLEST * math.sqrt(max(n_points, 1))
    many = f" for {n_points:,} points" if n_points > 1 else ""
    for axis, coordinate in (("x", places.real), ("y", places.imag)):
        if len(places) and 0 < (extent := np.ptp(coordinate)) < least:
            raise ValueError(
                f"{name} spans only {extent:.6g} along {axis}, below the limit of {least:.3g}"
                f"{many}; rescale the places to a smaller unit."
            )


def check_counts(counts: Array) -> None:
    """Refuse counts, with NaN for missing bins, that are too large to hold or to add up exactly."""
    remedy = "correct them, and give NaN for a missing bin"
    if (largest := np.nanmax(counts)) > LARGEST_COUNT:
        raise ValueError(
            f"counts reaches {largest:.6g}, past the limit of {LARGEST_COUNT:g} in a bin; {remedy}."
        )
    if (total := np.nansum(counts)) > LARGEST_TOTAL:
        raise ValueError(
            f"counts adds up to {total:.6g}, past the limit of {LARGEST_TOTAL:g}; keep fewer bins, "
            f"or {remedy}."
        )


def check_triangle(shape: tuple[float, float], longest_delay: float) -> None:
    """Refuse counts over (trial, bin) whose table of delays would be too large."""
    if (cells := math.prod(map(float, shape)) * (longest_delay // 1 + 1)) > LARGEST_TRIANGLE:
        raise ValueError(
            f"{shape[0]:,} series of {shape[1]:.6g} bins, with delays up to {longest_delay:.6g} "
            f"bins, make a triangle of {cells:.3g} cells, past the limit of {LARGEST_TRIANGLE:,}; "
            "correct any stray date, keep fewer rows, or give a longer bin_size=."
        )


def _largest(values: ArrayLike) -> float:
    """Return the value that is farthest from 0, without copying the array."""
    array = np.asarray(values)
    return float(max(array.max(initial=0), array.min(initial=0), key=abs))
