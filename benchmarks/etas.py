"""ETAS in time and space, as the rival of earthquakes.py: with a uniform or a smoothed background.

The form is that of the EarthquakeNPP benchmark (Stockman, Lawson and Werner). An event whose
magnitude is ``m`` above the threshold adds, at a lag ``t`` in days and a distance ``r`` in km,

    k0 · exp(a·m) · exp(−t/τ) / (t + c)^(1 + ω) / (r² + d · exp(γ·m))^(1 + ρ)

to the intensity. Every sum is over all earlier events, and every kernel is over the whole plane.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.optimize import minimize, minimize_scalar

from bayeshawkes._numerics.vector import exp, log

#: A new fit reads the intensity at this many events, evenly through the fitted ones. Nine
#: parameters then lose about 9 / (2 · 10,000) nats an event to chance.
TARGETS = 10_000
#: The map and the parameters are fitted in turn this many times. On the two smallest sets, more
#: rounds move no score by over 0.001.
ROUNDS = 2
#: Keeps the search's steps finite along a parameter that the data leave free, as they may `tau`.
LEAST_INFORMATION = 1e-5
#: The range in which the map's `neighbours` is sought.
NEIGHBOURS = (0.01, 10.0)
#: No kernel of the map is narrower, in km, so that repeated places make no spike.
NARROWEST = 0.05
#: Lags below this many days, or 0.1 µs, are left out of integrals.
SHORTEST_LAG = 1e-12

LN10 = np.log(10)
compiled = numba.njit(fastmath=True, error_model="numpy")


class Parameters(NamedTuple):
    """Named as in the benchmark's files. ``mu`` is the mean background, by day and km²."""

    log10_mu: float
    log10_k0: float
    a: float
    log10_c: float
    omega: float
    log10_tau: float
    log10_d: float
    gamma: float
    rho: float


class Catalogue(NamedTuple):
    """Events in order of time, which is in days. ``size`` is the magnitude above the threshold."""

    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    size: np.ndarray
    area: float

    def before(self, end: float) -> "Catalogue":
        """Return the events before a time."""
        count = np.searchsorted(self.time, end)
        return Catalogue(*(column[:count] for column in self[:4]), self.area)

    def between(self, start: float, end: float) -> np.ndarray:
        """Return the positions of a period's events."""
        return np.arange(*np.searchsorted(self.time, [start, end]))


def parent_terms(p: Parameters, events: Catalogue) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each event's ``k0·exp(a·m)``, its ``d·exp(γ·m)``, and its integral over the plane."""
    strength = 10**p.log10_k0 * np.exp(p.a * events.size)
    zone = 10**p.log10_d * np.exp(p.gamma * events.size)
    return strength, zone, strength * np.pi / p.rho / zone**p.rho


@compiled
def _triggered(
    p: Parameters, events: Catalogue, strength: np.ndarray, zone: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    c, fading, sums = 10**p.log10_c, 10**-p.log10_tau, np.empty(len(targets))
    time, x, y = events.time, events.x, events.y
    for row, i in enumerate(targets):
        total = 0.0
        for j in range(i):
            lag, square = time[i] - time[j], (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + zone[j]
            decay = lag * fading + (1 + p.omega) * log(lag + c) + (1 + p.rho) * log(square)
            total += strength[j] * exp(-decay)
        sums[row] = total
    return sums


@compiled
def _triggered_with_slopes(
    p: Parameters, events: Catalogue, strength: np.ndarray, zone: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Return the derivatives by all parameters but the first. That by ``k0`` is the sum · ln 10."""
    c, fading, slopes = 10**p.log10_c, 10**-p.log10_tau, np.empty((len(targets), 8))
    time, x, y, size = events.time, events.x, events.y, events.size
    for row, i in enumerate(targets):
        by_k0 = by_a = by_c = by_omega = by_tau = by_d = by_gamma = by_rho = 0.0
        for j in range(i):
            lag, square = time[i] - time[j], (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + zone[j]
            log_lag, log_square = log(lag + c), log(square)
            decay = lag * fading + (1 + p.omega) * log_lag + (1 + p.rho) * log_square
            term = strength[j] * exp(-decay)
            by_zone = -(1 + p.rho) * term * zone[j] / square
            by_k0 += term * LN10
            by_a += term * size[j]
            by_c -= term * (1 + p.omega) * c * LN10 / (lag + c)
            by_omega -= term * log_lag
            by_tau += term * lag * fading * LN10
            by_d += by_zone * LN10
            by_gamma += by_zone * size[j]
            by_rho -= term * log_square
        slopes[row] = by_k0, by_a, by_c, by_omega, by_tau, by_d, by_gamma, by_rho
    return slopes


@compiled
def _triggered_anywhere(
    p: Parameters, time: np.ndarray, integrals: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    c, fading, sums = 10**p.log10_c, 10**-p.log10_tau, np.empty(len(targets))
    for row, i in enumerate(targets):
        total = 0.0
        for j in range(i):
            lag = time[i] - time[j]
            total += integrals[j] * exp(-lag * fading - (1 + p.omega) * log(lag + c))
        sums[row] = total
    return sums


def triggered(p: Parameters, events: Catalogue, targets: np.ndarray) -> np.ndarray:
    """Return what the earlier events add to the intensity at each target, by day and km²."""
    return _triggered(p, events, *parent_terms(p, events)[:2], targets)


def expected(p: Parameters, events: Catalogue, start: float, end: float) -> float:
    """Return the integral of the intensity over a period and the plane."""
    events = events.before(end)
    log_lags = np.linspace(np.log(SHORTEST_LAG), np.log(end - events.time[0]), 20_001)
    lags = np.exp(log_lags)
    decay = np.exp(-lags / 10**p.log10_tau) / (lags + 10**p.log10_c) ** (1 + p.omega)
    mass = cumulative_simpson(decay * lags, x=log_lags, initial=0)
    within = np.interp(end - events.time, lags, mass) - np.interp(start - events.time, lags, mass)
    return background_rate(p, events) * (end - start) + parent_terms(p, events)[2] @ within


@compiled
def smoothed_map(events: Catalogue, odds: np.ndarray, neighbours: float) -> np.ndarray:
    """Return the density of the background at each event, from the events before it alone.

    Each adds the kernel ``h / 2π / (r² + h²)^1.5``, weighted by its chance of being background.
    ``h`` is the radius within which the map so far held ``neighbours`` background events. A uniform
    density counts as one more event. ``odds`` is the triggered intensity over the background rate.
    """
    # Single precision is faster, and resolves 0.1 m across California.
    x, y = events.x.astype(np.float32), events.y.astype(np.float32)
    heights, squares = np.empty_like(x), np.empty_like(x)
    density, weights = np.empty(len(x)), 1.0
    for i in range(len(x)):
        total = np.float32(0)
        for j in range(i):
            east, north = x[i] - x[j], y[i] - y[j]
            square = east * east + north * north + squares[j]
            total += heights[j] / (square * np.sqrt(square))
        crowding = total + 1 / events.area
        density[i] = crowding / weights
        weight = density[i] / (density[i] + odds[i])
        squares[i] = NARROWEST**2 + neighbours / (np.pi * crowding)
        heights[i] = weight * np.sqrt(squares[i]) / (2 * np.pi)
        weights += weight
    return density


def background_rate(p: Parameters, events: Catalogue) -> float:
    """Return the background events of a day."""
    return 10**p.log10_mu * events.area


def best_neighbours(events: Catalogue, odds: np.ndarray, fitted: np.ndarray) -> float:
    """Return the smoothing under which the fitted events, each given the earlier, are likeliest."""

    def loss(log_neighbours: float) -> float:
        return -np.log((smoothed_map(events, odds, np.exp(log_neighbours)) + odds)[fitted]).sum()

    return np.exp(minimize_scalar(loss, bounds=np.log(NEIGHBOURS), options={"xatol": 0.3}).x)


def refitted(
    p: Parameters, events: Catalogue, density: np.ndarray, start: float, end: float
) -> Parameters:
    """Maximise the likelihood of a period, with the background's density at each event given."""
    fitted = events.between(start, end)
    targets = fitted[np.linspace(0, len(fitted) - 1, min(TARGETS, len(fitted))).round().astype(int)]

    def terms(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the log intensity at each target, and its gradient."""
        p = Parameters(*values)
        slopes = _triggered_with_slopes(p, events, *parent_terms(p, events)[:2], targets)
        background = background_rate(p, events) * density[targets]
        intensity = background + slopes[:, 0] / LN10
        return np.log(intensity), np.column_stack([background * LN10, slopes]) / intensity[:, None]

    def integral(values: np.ndarray) -> float:
        return expected(Parameters(*values), events, start, end) / len(fitted)

    # In units of the information at the start, the search takes a few steps.
    first = terms(np.array(p))[1]
    information = first.T @ first / len(targets) + LEAST_INFORMATION * np.eye(len(p))
    basis = np.linalg.inv(np.linalg.cholesky(information))

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        logs, slopes = terms(values := np.array(p) + steps @ basis)
        rise = [(integral(values + h) - integral(values - h)) / 2e-5 for h in 1e-5 * basis]
        return integral(values) - logs.mean(), rise - basis @ slopes.mean(axis=0)

    found = minimize(loss, np.zeros(len(p)), jac=True, method="BFGS", options={"gtol": 2e-3})
    if not found.success:
        raise RuntimeError(f"The new fit of ETAS did not converge: {found.message}")
    return Parameters(*(np.array(p) + found.x @ basis))


class Rival(NamedTuple):
    """One form of ETAS, and how it did in the test period."""

    parameters: Parameters
    #: The smoothing of its map, or NaN for a uniform background.
    neighbours: float
    #: Nats an event, for the times.
    temporal: float
    #: The log density of each place, given its time.
    spatial_terms: np.ndarray


def rivals(
    published: Parameters, events: Catalogue, start: float, test: float, end: float
) -> dict[str, Rival]:
    """Score ETAS as published, with a smoothed background, and with that and a new fit.

    Only the events before ``test`` choose the smoothing and the new parameters.
    """
    training, tested = events.before(test), events.between(test, end)
    fitted = training.between(start, test)

    def odds_of(p: Parameters, targets: np.ndarray) -> np.ndarray:
        return triggered(p, events, targets) / background_rate(p, events)

    def scored(p: Parameters, odds: np.ndarray, neighbours: float) -> Rival:
        odds, background = np.append(odds, odds_of(p, tested)), background_rate(p, events)
        uniform = np.isnan(neighbours)
        density = 1 / events.area if uniform else smoothed_map(events, odds, neighbours)
        rates = background + _triggered_anywhere(p, events.time, parent_terms(p, events)[2], tested)
        temporal = np.log(rates).mean() - expected(p, events, test, end) / len(tested)
        return Rival(p, neighbours, temporal, np.log(background * (density + odds)[tested] / rates))

    p, earlier = published, np.arange(len(training.time))
    odds = odds_of(p, earlier)
    neighbours = best_neighbours(training, odds, fitted)
    found = {"uniform": scored(p, odds, np.nan), "smoothed": scored(p, odds, neighbours)}
    for _ in range(ROUNDS):
        p = refitted(p, training, smoothed_map(training, odds, neighbours), start, test)
        odds = odds_of(p, earlier)
        neighbours = best_neighbours(training, odds, fitted)
    return found | {"refitted": scored(p, odds, neighbours)}
