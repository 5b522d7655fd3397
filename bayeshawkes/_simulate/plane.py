"""The cluster construction on the plane.

It runs on a torus that is wider than the window by several clusters. Children that leave on one
side come back on the other, so the mean density needs no margin at all, however heavy the tail.
"""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._records.rasters import Raster, mesh
from bayeshawkes._records.regions import Region
from bayeshawkes._simulate.limits import check_event_count
from bayeshawkes._typing import Array

#: The torus passes the window by this many cluster radii on each side, so that few clusters reach
#: around it. A wider one would spend more time on points that are thrown away.
_MARGIN_IN_RADII = 6
#: The margin is at most this many diagonals of the window, which bounds that waste.
_WIDEST_MARGIN = 4


def simulate_plane(
    kernel: type[Kernel],
    baseline: Raster,
    branching: Array,
    theta: Array,
    region: Region,
    rng: np.random.Generator,
    max_events: int,
) -> Array:
    """Return the places in a region. ``branching`` lies on the same cells as the baseline."""
    (low, high), most = region.corners, branching.max()
    scale, stretches = theta[0], theta[1:]
    longest = scale * np.sqrt(1 + 2 * np.hypot(*np.log(stretches)))
    margin = min(
        _MARGIN_IN_RADII * longest / np.sqrt(max(1 - most, 0.01)), _WIDEST_MARGIN * abs(high - low)
    )
    x, y = (np.concatenate([[e[0] - margin], e, [e[-1] + margin]]) for e in baseline[:2])
    mean = np.pad(baseline.values, 1, "edge") * np.outer(np.diff(y), np.diff(x))
    check_event_count(mean.sum(), max_events)

    cell = np.repeat(np.arange(mean.size), rng.poisson(mean).ravel())
    size = mesh(np.diff(x), np.diff(y)).ravel()[cell]
    parents = mesh(x[:-1], y[:-1]).ravel()[cell]
    parents += size.real * rng.random(len(cell)) + 1j * size.imag * rng.random(len(cell))

    chance = Raster(x, y, np.pad(branching, 1, "edge") / (most or 1))
    generations, total = [parents], len(parents)
    while len(parents):
        parents = compiled(_children, kernel)(parents, most, chance, theta, rng)
        generations.append(parents)
        check_event_count(total := total + len(parents), max_events)
    places = np.concatenate(generations)
    return rng.permutation(places[region.contains(places)])


def _children(formulas: Formulas) -> Callable[..., Array]:
    draw = formulas.draw

    def children(
        parents: Array, most: float, chance: Raster, theta: Array, rng: np.random.Generator
    ) -> Array:
        # The children of all parents are one Poisson process, each with a random parent.
        out, n = np.empty(rng.poisson(most * len(parents)), np.complex128), 0
        left, bottom = chance.x[0], chance.y[0]
        for _ in range(len(out)):
            place = parents[int(rng.random() * len(parents))] + draw(rng, theta)
            x = left + (place.real - left) % (chance.x[-1] - left)
            y = bottom + (place.imag - bottom) % (chance.y[-1] - bottom)
            # The model takes the branching at the child's place, not the parent's.
            row, column = np.searchsorted(chance.y[1:-1], y), np.searchsorted(chance.x[1:-1], x)
            out[n] = complex(x, y)
            n += rng.random() < chance.values[row, column]
        return out[:n]

    return children
