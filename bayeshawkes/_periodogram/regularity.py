"""A scan for parts of a pattern whose points keep their distance, which no Hawkes process does."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import betainc

from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.places import as_columns
from bayeshawkes._records.rasters import edges_between, mesh, middles
from bayeshawkes._typing import Array

#: A larger pattern is thinned at random to about this many points, to save time. Thinning keeps its
#: share of close pairs.
_MOST_POINTS = 20_000

#: The scanned discs are centred on a square grid with this many a side. A finer one would cost
#: time, and its discs would mostly overlap.
_CENTRES_PER_SIDE = 5

#: The discs have these radii, as shares of the region's diagonal: from about half the step of that
#: grid to the whole region.
_DISC_RADII = (0.125, 0.25, 0.375, 0.5, 1.0)

#: A neighbour is close if it is within these shares of the mean spacing in the disc. Several are
#: tried, since the distance that points keep is unknown.
_CLOSE = np.array([0.2, 0.35, 0.5])

#: The smallest chance over the scan falls below this in about one Poisson pattern of a hundred.
_P_VALUE = 1e-4

#: A disc with fewer points than this is skipped, since so few could hardly reach that chance.
_FEWEST_POINTS = 20

#: Close neighbours must also be fewer than this share of those expected, so that a large pattern is
#: not flagged for a trifle.
_NOTABLE_SHARE = 0.85

#: The area and the perimeter of each disc's observed part are measured on a raster with this many
#: pixels a side, which trades their accuracy against time.
_PIXELS = 64


class Regular(NamedTuple):
    """Around ``place``, only ``seen`` points have a neighbour within ``distance``."""

    chance: float
    place: complex
    distance: float
    seen: int
    expected: float


def nearest_distances(places: Array) -> Array:
    """Return the distance from each place to the nearest other."""
    xy = as_columns(places)
    return KDTree(xy, balanced_tree=False).query(xy, [2])[0][:, 0]


def thinned(places: Array, share: float) -> Array:
    """Keep each place with this chance, the same way on every call."""
    return places[np.random.default_rng(0).random(len(places)) < share]


def most_regular(pattern: Pattern) -> Regular | None:
    """Find the disc where close neighbours are rarest, if that is beyond chance.

    Clusters and trends only add to the neighbours of a Poisson process with the same count.
    """
    share = min(_MOST_POINTS / len(pattern), 1)
    places, (low, high) = thinned(pattern.unrounded, share), pattern.region.corners
    nearest, (x, y) = nearest_distances(places), edges_between(low, high, _PIXELS, _PIXELS)
    cover, pixels = pattern.region.cover(x, y), mesh(middles(x), middles(y))
    dx, dy, found = x[1] - x[0], y[1] - y[0], []
    for centre in mesh(
        *edges_between(low, high, _CENTRES_PER_SIDE - 1, _CENTRES_PER_SIDE - 1)
    ).ravel():
        away, pixels_away = np.abs(places - centre), np.abs(pixels - centre)
        for radius in abs(high - low) * np.array(_DISC_RADII):
            own, part = away < radius, np.pad(cover * (pixels_away < radius), 1)
            n, area = int(own.sum()), part.sum() * dx * dy
            if n < _FEWEST_POINTS or not area:
                continue
            perimeter = np.abs(np.diff(part, axis=0)).sum() * dx + np.abs(np.diff(part)).sum() * dy
            close = _CLOSE * np.sqrt(area * share / n)
            # Near the perimeter, part of a point's neighbourhood may lie where there are no points.
            disc = np.pi * close**2 * (1 - 2 * close * perimeter / (3 * np.pi * area)).clip(0.01)
            usual = -np.expm1(-(n - 1) * disc / area)
            seen = np.sum(nearest[own] < close[:, None], axis=1)
            # Close neighbours come in pairs, so the count is binomial in twos.
            chance = betainc(np.maximum(n - seen, 1) / 2, seen / 2 + 1, 1 - usual)
            best = np.where(seen < _NOTABLE_SHARE * n * usual, chance, 1).argmin()
            if seen[best] < _NOTABLE_SHARE * n * usual[best]:
                where = places[own].mean()
                found.append(Regular(chance[best], where, close[best], seen[best], n * usual[best]))
    return min((x for x in found if x.chance < _P_VALUE), key=lambda x: x.chance, default=None)
