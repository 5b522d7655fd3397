"""A point pattern: how strongly it clusters, how tightly, and whether its background is even."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._cli.answers.change import by_draw, departures
from bayeshawkes._cli.answers.events import LEAST_SHARE
from bayeshawkes._cli.answers.wording import Interval, Statement, estimate, percent
from bayeshawkes._records.points import pattern_of
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit


def answer(model: "bh.SpatialModel", idata: Fit) -> Iterator[Statement]:
    """Yield the share of points in clusters, the clusters' scale, and the background's range."""
    posterior = posterior_of(idata)
    baseline, density = (_inside(posterior, name) for name in ("baseline", "mean_density"))
    share = Interval.of(1 - baseline.mean(axis=1) / density.mean(axis=1))
    text = f"{estimate(share, percent)} of the points are offspring of other points."
    if share.lower < LEAST_SHARE:
        yield Statement("How strongly", f"Clustering is not established: {text}")
    else:
        yield Statement("How strongly", f"{text} The rest are background.")
        unit = "km" if pattern_of(model.data).projection else "units of distance"
        scale = estimate(Interval.of(posterior["scale"]), unit=unit)
        yield Statement("How tightly", f"Offspring lie around their parent at a scale of {scale}.")
    if baseline.shape[1] == 1:
        text = "The model holds the density of background points even."
    elif departures(baseline).any():
        low, high = np.median(baseline, axis=0).argsort()[[0, -1]]
        ratio = estimate(Interval.of(baseline[:, high] / baseline[:, low]))
        text = f"The background is {ratio} times as dense at its densest as at its sparsest."
    else:
        text = "No difference from place to place is established in the background's density."
    yield Statement("Where", text)


def _inside(posterior: xr.Dataset, name: str) -> Array:
    """Return (draw, place) values within the window, with one place if they are even."""
    if "x" not in posterior[name].dims:
        return by_draw(posterior[name])
    inside = posterior["inside"].transpose("y", "x").to_numpy().ravel().astype(bool)
    return by_draw(posterior[name].transpose(..., "y", "x"))[:, inside]
