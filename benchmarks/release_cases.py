"""A small model of each kind, built through the public interface alone.

The records come from plain NumPy, so that every version of the package is given the same ones.
"""

from collections.abc import Callable
from typing import Any

import generators as made
import numpy as np
import pandas as pd
import xarray as xr

import bayeshawkes as bh

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}
SQUARE = [(0, 100), (0, 100)]


def rng(seed: int = 0) -> np.random.Generator:
    """Return a new generator."""
    return np.random.default_rng(seed)


def events(end: float = 2000.0, seed: int = 0) -> bh.Events:
    """Return about one event in each unit of time, with branching 0.5."""
    return made.Truth(0.5, 0.5, [made.exponential(0.5)], end)(rng(seed))


def cyclic(days: float = 150.0) -> bh.Events:
    """Return dated events with a daily cycle."""
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(made.daily(days).times(rng()), "D")
    return bh.Events(dates, time_unit="day")


def dated(gap: bool = False) -> bh.Events:
    """Return eight days of events in a time zone, perhaps with two hours unobserved."""
    first = pd.Timestamp("2024-03-04", tz="Europe/Paris")
    hours = made.Truth(10.0, 0.5, [made.exponential(0.05)], 192.0, 2.0).times(rng())
    dates = first + pd.to_timedelta(hours[(hours < 60) | (hours > 62)] if gap else hours, "h")
    window, hole = ([first + pd.Timedelta(hours=h) for h in ends] for ends in [(0, 192), (60, 62)])
    return bh.Events(dates, window, gaps=[hole] if gap else None, time_unit="hour")


def trials() -> bh.Events:
    """Return three trials, each with the same gap."""
    each = [events(300.0, seed).times for seed in range(3)]
    each = [times[(times < 100) | (times > 120)] for times in each]
    return bh.Events(each, (0, 300), trial=True, gaps=[(100, 120)])


def marked(end: float = 1500.0) -> bh.Events:
    """Return about one event in each unit of time, with magnitudes from 2 up."""
    return made.marked(rng(), end=end)


def located(end: float = 600.0) -> bh.Events:
    """Return earthquakes along a fault, with magnitudes, longitudes and latitudes."""
    random, slope = rng(), np.log(10)
    times = end * random.random(random.poisson(0.4 * end))
    places = (1 + 1j) * random.random(len(times)) + random.normal(0, 0.15, len(times))
    found = [(times, places, random.exponential(1 / slope, len(times)))]
    while len(found[-1][0]):
        times, places, sizes = found[-1]
        children = random.poisson(0.6 * np.exp(sizes) * (1 - 1 / slope))
        n = children.sum()
        times = times.repeat(children) + made.OMORI.rvs(n, random_state=random)
        places = places.repeat(children) + 0.01 * random.standard_t(4, (n, 2)) @ [1, 1j]
        seen = times < end
        found.append((times[seen], places[seen], random.exponential(1 / slope, seen.sum())))
    times, places, sizes = map(np.concatenate, zip(*found, strict=True))
    degrees = np.column_stack([13 + places.real, 42 + places.imag])
    return bh.Events(times, (0, end), mark=2 + sizes, location=degrees, degrees=True)


def outbreak(days: int = 120) -> bh.Counts:
    """Return dated daily cases, some of them imported."""
    cases = made.outbreak(rng(), made.swinging, days)
    series = pd.Series(cases, pd.date_range("2024-01-01", periods=days))
    return bh.Counts(series, imported=np.minimum(cases, rng(1).poisson(1, days)))


def channels(end: float = 1500.0) -> bh.Events:
    """Return two channels that excite themselves, of which the first also drives the second."""
    random, first = rng(), events(end).times
    echoes = first[random.random(len(first)) < 0.4]
    echoes = echoes + random.exponential(0.5, len(echoes))
    second = np.concatenate([events(end, 1).times, echoes[echoes < end]])
    return bh.Events([first, second], (0, end), channel=["a", "b"])


def points(immigrants: int = 1000, window: Any = SQUARE) -> bh.Points:
    """Return a clustered pattern, with branching 0.5."""
    random = rng()
    found = [random.uniform(-5, 105, (immigrants, 2))]
    while len(found[-1]):
        parents = found[-1].repeat(random.poisson(0.5, len(found[-1])), axis=0)
        found.append(parents + random.normal(0, 0.5, parents.shape))
    return bh.Points(np.concatenate(found), window, crop=True)


def height() -> bh.Covariate:
    """Return a map over the square."""
    axis = np.arange(2.5, 100, 5)
    values = np.sin(axis / 20)[:, None] + axis / 100
    return bh.Covariate(xr.DataArray(values, {"y": axis, "x": axis}, ("y", "x")), name="height")


def rain(end: float = 2000.0) -> bh.Covariate:
    """Return a covariate of twenty steps."""
    return bh.Covariate(rng(2).normal(size=20), np.arange(20) * end / 20, name="rain")


def with_own_prior() -> bh.Model:
    """Return a model with priors from PyMC."""
    import pymc as pm

    branching = bh.Spline(prior=pm.Beta.dist(2, 3), amplitude=pm.HalfNormal.dist(0.5))
    return bh.Model(events(), branching=branching)


CASES: dict[str, Callable[[], Any]] = {
    "plain": lambda: bh.Model(events()),
    "auto": lambda: bh.Model.auto(cyclic()),
    "bump": lambda: bh.Model.auto(made.bump(0.01, 600.0)(rng())),
    "trials": lambda: bh.Model(dated().split_days("06:00", "22:00")),
    "gaps": lambda: bh.Model(dated(gap=True)),
    "trials-with-gaps": lambda: bh.Model(trials()),
    "periodogram": lambda: bh.Model(bh.LocalPeriodogram(events(), n_blocks=8), **CONSTANT),
    "rounded": lambda: bh.Model(bh.Events(events().times // 0.25 * 0.25, (0, 2000))),
    "counts": lambda: bh.Model(made.noisy_counts(rng()), dispersion=bh.Constant()),
    "exact": lambda: bh.Model(events(600.0), likelihood="exact"),
    "exact-trials": lambda: bh.Model(trials(), likelihood="exact", supercritical=True),
    "marks": lambda: bh.Model.auto(marked()),
    "etas": lambda: bh.Model(
        marked(500.0),
        **CONSTANT,
        kernel=bh.Omori(),
        likelihood="exact",
        productivity=bh.Constant(),
        start=50.0,
    ),
    "poisson": lambda: bh.Model(events(), branching=0),
    "covariate": lambda: bh.Model(
        events(), baseline=bh.Spline() + rain(), kernel=bh.Exponential(bh.Spline())
    ),
    "own-prior": with_own_prior,
    "places": lambda: bh.Model.auto(located()),
    "places-tilted": lambda: bh.Model.auto(located(1400.0)),
    "renewal": lambda: bh.Model(
        outbreak(),
        likelihood="renewal",
        kernel=bh.Discrete(made.SERIAL),
        reporting=bh.Periodic(7),
    ),
    "renewal-auto": lambda: bh.Model.auto(outbreak()),
    "channels": lambda: bh.Model(channels()),
    "channels-auto": lambda: bh.Model.auto(channels()),
    "channels-per-edge": lambda: bh.Model(channels(), **CONSTANT, kernels="per_edge"),
    "channel-counts": lambda: bh.Model(channels().to_counts(0.5)),
    "plane": lambda: bh.SpatialModel(points()),
    "plane-anisotropic": lambda: bh.SpatialModel(
        points(), baseline=bh.Constant() + height(), anisotropic=True
    ),
    "network": lambda: bh.NetworkModel(channels(600.0), support=2.0, n_basis=4),
}
