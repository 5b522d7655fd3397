"""Cells that follow some functions of time, and their refinement until a result settles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._moments.lag_law import divided
from bayeshawkes._typing import Array

#: Gives one row of values for each time.
Inputs = Callable[[Array], Array]

#: The share of the window within which a jump is placed.
GRAIN = 2.0**-36

_FIRST_SAMPLES, _MOST_SAMPLES = 2**15, 2**22
_FIRST_CELLS, _MOST_CELLS, _MOST_ENTRIES = 16, 2**19, 2**24
_PROBE = (np.sqrt(5) - 1) / 2

#: Halving every cell may change a result by this share. What is left after extrapolation is less.
_TOLERANCE, _TOLERABLE = 2e-3, 1e-2


class Trial(NamedTuple):
    """A result on one mesh."""

    values: Array
    #: What each value's error is measured against.
    scales: Array
    #: Functions over the cells. The error comes from the products of their changes within a cell.
    pairs: list[tuple[Array, Array]]
    #: The number of entries in its matrix.
    size: int


def survey(inputs: Inputs, breaks: Array) -> tuple[Array, Array]:
    """Return times between which the inputs are linear, but for slivers at jumps, and values."""
    grain = GRAIN * np.ptp(breaks)
    times = divided(breaks, np.full(len(breaks) - 1, _FIRST_SAMPLES))
    values = inputs(times)
    found, size = [(times, values)], np.abs(values).max(axis=0)
    left, right, low, high = times[:-1], times[1:], values[:-1], values[1:]
    while len(left):
        # No cycle can hide from a probe at an irrational share of each step.
        at = left + _PROBE * (right - left)
        found.append((at, probe := inputs(at)))
        size = np.maximum(size, np.abs(probe).max(axis=0))
        bent = (np.abs(low + _PROBE * (high - low) - probe) > 1e-3 * size).any(axis=1)
        bent &= right - left > grain
        left, right = np.append(left[bent], at[bent]), np.append(at[bent], right[bent])
        low, high = np.vstack([low[bent], probe[bent]]), np.vstack([probe[bent], high[bent]])
        _check_size(len(left) + sum(len(part) for part, _ in found), _MOST_SAMPLES)
    times, first = np.unique(np.concatenate([part for part, _ in found]), return_index=True)
    return times, np.vstack([part for _, part in found])[first]


def first_mesh(
    times: Array, values: Array, points: Array, span: tuple[float, float], finest: float
) -> Array:
    """Return edges that follow a survey, with a sliver after each of some points.

    Cells widen gradually away from each sliver, from ``finest``, out to the ends of ``span``.
    """
    grain = GRAIN * times[-1]
    change = (np.abs(np.diff(values, axis=0)) / np.abs(values).max(axis=0).clip(1e-300)).max(axis=1)
    jumps = (change > 1e-3) & (np.diff(times) <= grain)
    moved = np.diff(np.floor(6 * np.cumsum(change)), prepend=0) > 0
    even = np.linspace(0, times[-1], _FIRST_CELLS + 1)
    edges = np.concatenate([times[:-1][jumps], times[1:][jumps | moved], even])
    slivers = np.floor(points / grain)
    edges = np.concatenate([np.rint(edges / grain), slivers, slivers + 1])
    inner = grain * edges[(edges > span[0] / grain + 0.5) & (edges < span[1] / grain - 0.5)]
    edges = np.unique(np.append(inner, span))
    while True:
        _check_size(len(edges), _MOST_CELLS // 2)
        width = np.pad(np.diff(edges), 1, mode="edge")
        beside = np.minimum(width[:-2], width[2:])
        abrupt = width[1:-1] > np.maximum(3 * beside, max(finest, grain))
        if not abrupt.any():
            return edges
        edges = divided(edges, 1 + abrupt)


def averages(inputs: Inputs, times: Array, edges: Array) -> Array:
    """Return the mean of the inputs over each cell, from the times of their survey."""
    cuts = np.union1d(times[(times > edges[0]) & (times < edges[-1])], edges)
    parts = np.diff(cuts)[:, None] * inputs((cuts[:-1] + cuts[1:]) / 2)
    return np.add.reduceat(parts, np.searchsorted(cuts, edges[:-1])) / np.diff(edges)[:, None]


def halved(edges: Array) -> Array:
    """Cut every cell in two."""
    return divided(edges, np.full(len(edges) - 1, 2))


def settle(solve: Callable[[Array], Trial], edges: Array) -> tuple[Array, Array]:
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
        pieces[width < GRAIN * np.abs(edges[1:])] = 1
        edges, before = divided(edges, pieces), error
    if error > _TOLERABLE:
        warn(
            f"The result may be off by {error:.0%}: f or the curves have more detail than "
            f"{2 * len(edges):,} cells can follow. Use a shorter window."
        )
    return fine.values + change / 3, edges


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"f or the curves change too fast to follow with {limit:,} points; use a shorter "
            "window, and functions that give the same value each time."
        )
