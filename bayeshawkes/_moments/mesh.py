"""A mesh of cells that follows some functions of time, refined until a result converges.

A *sliver* is a cell of the least width. One holds each jump, and each time that is asked about.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeshawkes._findings import Option, warn
from bayeshawkes._moments.lag_law import divided
from bayeshawkes._numerics.probing import PROBE_POSITION
from bayeshawkes._typing import Array

#: Gives one row of values for each time.
Inputs = Callable[[Array], Array]

#: The width of a sliver, as a share of the window. It leaves 16 of a double's 52 bits, so that the
#: sliver can still be halved.
TIME_RESOLUTION = 2.0**-36

#: The inputs are first read in this many steps between breaks. A spike that falls between those
#: samples is missed, so this trades time against the narrowest spike that is seen.
_FIRST_SAMPLES = 2**15
#: Sampling stops with an error here, as it would never end for a noisy function.
_MOST_SAMPLES = 2**22
#: A step is split while an input departs from a line by this share of its largest value. A larger
#: change than this within a sliver counts as a jump.
_LINEARITY_TOLERANCE = 1e-3
#: The first mesh has at least this many cells. Few are needed, since refinement adds the rest.
_FIRST_CELLS = 16
#: Refinement stops at this many cells, which bounds its time.
_MOST_CELLS = 2**19
#: It also stops at this many entries in the sparse matrix, which bounds its memory.
_MOST_ENTRIES = 2**24

#: Refinement ends once halving every cell changes the result by less than this share. The error
#: that is left after extrapolation is much smaller.
_TOLERANCE = 2e-3
#: If refinement hits a limit first, a change above this share is large enough to warn of.
_WARNING_ERROR = 1e-2


class Solution(NamedTuple):
    """A result on one mesh."""

    values: Array
    #: What each value's error is measured against.
    scales: Array
    #: Functions over the cells. The error comes from the products of their changes within a cell.
    pairs: list[tuple[Array, Array]]
    #: The number of entries in its matrix.
    size: int


def sample_adaptively(inputs: Inputs, breaks: Array) -> tuple[Array, Array]:
    """Return times between which the inputs are nearly linear or else jump, and the values."""
    resolution = TIME_RESOLUTION * np.ptp(breaks)
    times = divided(breaks, np.full(len(breaks) - 1, _FIRST_SAMPLES))
    values = inputs(times)
    found, size = [(times, values)], np.abs(values).max(axis=0)
    left, right, low, high = times[:-1], times[1:], values[:-1], values[1:]
    while len(left):
        at = left + PROBE_POSITION * (right - left)
        found.append((at, probe := inputs(at)))
        size = np.maximum(size, np.abs(probe).max(axis=0))
        bent = (
            np.abs(low + PROBE_POSITION * (high - low) - probe) > _LINEARITY_TOLERANCE * size
        ).any(axis=1)
        bent &= right - left > resolution
        left, right = np.append(left[bent], at[bent]), np.append(at[bent], right[bent])
        low, high = np.vstack([low[bent], probe[bent]]), np.vstack([probe[bent], high[bent]])
        _check_size(len(left) + sum(len(part) for part, _ in found), _MOST_SAMPLES)
    times, first = np.unique(np.concatenate([part for part, _ in found]), return_index=True)
    return times, np.vstack([part for _, part in found])[first]


def first_mesh(
    times: Array, values: Array, points: Array, span: tuple[float, float], finest: float
) -> Array:
    """Return edges that follow sampled inputs, with a sliver after each of some points.

    Cells widen gradually away from each sliver, from ``finest``, out to the ends of ``span``.
    """
    resolution = TIME_RESOLUTION * times[-1]
    change = (np.abs(np.diff(values, axis=0)) / np.abs(values).max(axis=0).clip(1e-300)).max(axis=1)
    jumps = (change > _LINEARITY_TOLERANCE) & (np.diff(times) <= resolution)
    moved = np.diff(np.floor(6 * np.cumsum(change)), prepend=0) > 0
    even = np.linspace(0, times[-1], _FIRST_CELLS + 1)
    edges = np.concatenate([times[:-1][jumps], times[1:][jumps | moved], even])
    slivers = np.floor(points / resolution)
    edges = np.concatenate([np.rint(edges / resolution), slivers, slivers + 1])
    inner = (
        resolution
        * edges[(edges > span[0] / resolution + 0.5) & (edges < span[1] / resolution - 0.5)]
    )
    edges = np.unique(np.append(inner, span))
    while True:
        _check_size(len(edges), _MOST_CELLS // 2)
        width = np.pad(np.diff(edges), 1, mode="edge")
        beside = np.minimum(width[:-2], width[2:])
        abrupt = width[1:-1] > np.maximum(3 * beside, max(finest, resolution))
        if not abrupt.any():
            return edges
        edges = divided(edges, 1 + abrupt)


def averages(inputs: Inputs, times: Array, edges: Array) -> Array:
    """Return the mean of the inputs over each cell, given the times of their samples."""
    cuts = np.union1d(times[(times > edges[0]) & (times < edges[-1])], edges)
    parts = np.diff(cuts)[:, None] * inputs((cuts[:-1] + cuts[1:]) / 2)
    return np.add.reduceat(parts, np.searchsorted(cuts, edges[:-1])) / np.diff(edges)[:, None]


def halved(edges: Array) -> Array:
    """Cut every cell in two."""
    return divided(edges, np.full(len(edges) - 1, 2))


def refine_and_extrapolate(solve: Callable[[Array], Solution], edges: Array) -> tuple[Array, Array]:
    """Refine where the error arises, until halving every cell changes little, and extrapolate.

    Returns the values, and the last mesh.
    """
    before = np.inf
    while True:
        coarse, fine = solve(edges), solve(halved(edges))
        change = fine.values - coarse.values
        error = np.max(np.abs(change) / fine.scales.clip(1e-300))
        if error <= _TOLERANCE or 4 * len(edges) > _MOST_CELLS or 2 * fine.size > _MOST_ENTRIES:
            break
        width = np.diff(edges)
        local = sum(np.abs((a[::2] - a[1::2]) * (b[::2] - b[1::2])) for a, b in fine.pairs)
        need = np.cbrt(width * local) + 1e-300
        pieces = np.minimum(1.5 * len(need) * need / need.sum(), 7).astype(int) + 1
        if error > 0.7 * before:
            pieces = pieces.clip(2)
        pieces[width < TIME_RESOLUTION * np.abs(edges[1:])] = 1
        edges, before = divided(edges, pieces), error
    if error > _WARNING_ERROR:
        warn(
            "inaccurate-moments",
            f"The result may be off by {error:.0%}: f or the curves have more detail than "
            f"{2 * len(edges):,} cells can follow.",
            "Use a shorter {}.",
            Option("window", python="window"),
        )
    # Richardson's extrapolation, for an error that falls with the square of the width.
    return fine.values + change / 3, edges


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"f or the curves change too fast to follow with {limit:,} points; use a shorter "
            "window, and functions that give the same value each time."
        )
