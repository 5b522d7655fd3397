"""Which channel drives which: the Lasso for multivariate Hawkes processes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse.csgraph import connected_components

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._lasso import solver
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import Contrast, contrast
from bayeshawkes._lasso.selection import select
from bayeshawkes._moments.network import matrix_spectrum, spectral_radius
from bayeshawkes._records.data import record_of
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Array

DEFAULT_BASIS = 8

#: Rounding does no harm if a step of lag spans this many of its cells.
_MANY_CELLS = 50

#: In standard errors.
_NOISE = 4.0


def lasso(
    events: Events,
    *,
    support: Any = None,
    n_basis: int = DEFAULT_BASIS,
    gamma: float = 1.0,
    refit: bool = True,
    dictionary: str = "histogram",
    weights: str = "bernstein",
    x: float | None = None,
    mu: float | None = None,
    epsilon: float | None = None,
) -> "LassoResult":
    """Estimate a sparse network of stationary interactions, which may be of either sign.

    Parameters
    ----------
    events : Events
        With channels, and perhaps trials. The first ``support`` of each observed period serves
        as history only.
    support : float or duration, optional
        The longest lag of an interaction. By default, the mean wait within a typical channel.
    n_basis : int, default 8
        The number of functions that make up each interaction.
    gamma : float, default 1
        Larger values give a sparser graph.
    refit : bool, default True
        Whether to refit the selected coefficients by least squares, which undoes their shrinkage.
    dictionary : {"histogram", "haar", "fourier"}
    weights : {"bernstein", "full", "adaptive"}
        The paper's method B; the weights of its Theorem 2, which B simplifies; and its method A.
        The adaptive penalty is ``x · mean rate / |least-squares estimate|``.
    x : float, optional
        The ``x`` in the weights. By default ``gamma · log(coefficients · duration / support)``,
        which unlike the paper's ``gamma · log(duration)`` is free of the unit of time. For
        ``"bernstein"`` that is lowered if an extended BIC gains by it, as in short records, and
        each edge that this adds must gain by itself. A given ``x`` is used as it is.
    mu, epsilon : float, optional
        The constants of the full weights: by default 0.5 and 0.1.

    References
    ----------
    Hansen, Reynaud-Bouret and Rivoirard (2015), Lasso and probabilistic inequalities for
    multivariate point processes.
    """
    record, rule = network_record(events), solver.Weights(weights, mu, epsilon)
    functions = network_dictionary(record, support, n_basis, dictionary)
    terms = contrast(record, functions)
    duration = terms.gram[0, 0]
    safe = solver.confidence(gamma, x, terms.sums.size * duration / functions.length)
    if x is None and weights == "bernstein":
        x, allowed, sure = select(terms, safe, gamma)
    else:
        x, (allowed, sure) = safe, np.ones((2, *terms.sums.shape), bool)
    coefficients = solver.solve(terms, x, terms.sums[:, 0] / duration, rule, refit, allowed)
    if weights != "adaptive":
        # The other coefficients have been judged beside a free baseline.
        _check_stand_ins(terms, coefficients * sure)
    result = LassoResult(record, functions, coefficients, x, sure)
    excitation = result.interactions.clip(0).mean("lag") * functions.length
    if (radius := spectral_radius(excitation.to_numpy())) >= 1:
        warn(
            f"The estimated excitation has the spectral radius {radius:.2f}, so it describes no "
            "stationary process. The rates may drift, or the support may be too long."
        )
    return result


def network_record(events: Events) -> EventRecord:
    """Check a network's data, and return its record."""
    if not isinstance(events, Events):
        raise TypeError(f"events must be Events(times, channel=...), got {type(events).__name__}.")
    if not len(events):
        raise ValueError("events is empty, so there is nothing to estimate.")
    return record_of(events)


def network_dictionary(events: EventRecord, support: Any, n_basis: int, name: str) -> Dictionary:
    """Return the functions that a network's interactions are made of."""
    if support is not None:
        functions = Dictionary(name, n_basis, events.clock.duration("support", support))
    else:
        functions = Dictionary(name, n_basis, _default_support(events, n_basis))
    cells = functions.length / functions.size / (events.resolution or np.nan)
    if cells < _MANY_CELLS and (functions.smooth or not np.isclose(cells, round(cells), 1e-3)):
        warn(
            f"The times are rounded to {events.clock.format_duration(events.resolution or 0)}, "
            "which the steps of lag cut unevenly, and that makes false edges. Use a histogram, "
            "with support / n_basis a whole multiple of that resolution."
        )
    return functions


def _default_support(events: EventRecord, n_basis: int) -> float:
    """Return the mean wait in a typical channel, or near it, whole steps of a coarse rounding."""
    counts, lengths = np.bincount(events.channel), [s.end - s.start for s in events.stretches]
    wait = sum(lengths) / np.median(counts[counts > 0])
    support = float(min(wait, np.median(lengths) / 10))
    shortest = whole_number("n_basis", n_basis, 1) * (events.resolution or 0)
    if support < _MANY_CELLS * shortest:
        return max(round(support / shortest), 1) * shortest
    return support


def _check_stand_ins(terms: Contrast, coefficients: Array) -> None:
    """Warn of selected features that are nearly constant, and so can replace a shrunk baseline."""
    duration, count = terms.gram[0, 0], terms.sums[:, :1]
    mean = terms.gram[0, 1:] / duration
    variance = np.diag(terms.gram)[1:] / duration - mean**2
    idle = (terms.sums[:, 1:] - count * mean) ** 2 < _NOISE**2 * count * variance
    if np.any((coefficients[:, 1:] != 0) & idle & (mean**2 > variance)):
        warn(
            "Some selected edges are within the noise, and may only stand in for the baseline. "
            "That happens when a step of lag holds several events of its source. Shorten the "
            "support, raise n_basis or gamma, or use NetworkModel."
        )


def network_coords(events: EventRecord, dictionary: Dictionary) -> dict[str, Any]:
    """Return the labels of targets, sources and lags."""
    labels = pd.RangeIndex(1) if events.channels is None else events.channels
    attrs = {} if events.clock.unit is None else {"time_unit": events.clock.unit}
    return {
        "target": labels.to_numpy(),
        "source": labels.to_numpy(),
        "lag": xr.Variable("lag", dictionary.lags, attrs),
    }


class LassoResult:
    """The result of :func:`lasso`.

    Attributes
    ----------
    baseline : xarray.DataArray
        Over ``target``.
    interactions : xarray.DataArray
        Over (target, source, lag): the change in the target's rate after an event of the source.
    strength : xarray.DataArray
        Over (target, source): the integral of each interaction, in children per event.
    adjacency : xarray.DataArray
        Over (target, source): whether the interaction was selected.
    tentative : xarray.DataArray
        Over (target, source): whether it was selected only because ``x`` was lowered.
    groups : list of list
        The channels that are connected, directly or not.
    spectral_radius : float
        Of the integrals of the absolute interactions.
    x : float
        The value used in the weights.
    """

    def __init__(
        self,
        events: EventRecord,
        dictionary: Dictionary,
        coefficients: Array,
        x: float,
        sure: Array | bool = True,
    ) -> None:
        coords, m = network_coords(events, dictionary), len(coefficients)
        weights = coefficients[:, 1:].reshape(m, m, -1)
        self.x = x
        self.baseline = xr.DataArray(
            coefficients[:, 0], {"target": coords["target"]}, name="baseline"
        )
        self.interactions = xr.DataArray(weights @ dictionary.table.T, coords, name="interactions")
        self.strength = (self.interactions.mean("lag") * dictionary.length).rename("strength")
        self.adjacency = self.strength.copy(data=weights.any(axis=2)).rename("adjacency")
        safe = (coefficients * sure)[:, 1:].reshape(m, m, -1).any(axis=2)
        self.tentative = (self.adjacency & ~safe).rename("tentative")
        absolute = abs(self.interactions).mean("lag") * dictionary.length
        self.spectral_radius = float(spectral_radius(absolute.to_numpy()))
        count, group = connected_components(self.adjacency.to_numpy(), directed=False)
        self.groups = [coords["target"][group == g].tolist() for g in range(count)]

    def spectrum(self, omega: Any) -> xr.DataArray:
        """Return the matrix Bartlett density over (omega, channel, other).

        It is that of the linear process, and so approximate where inhibition reaches zero.
        """
        return matrix_spectrum(self.baseline, self.interactions, omega)

    def __repr__(self) -> str:
        doubt = f"{int(self.tentative.sum())} of them tentative, " if self.tentative.any() else ""
        return (
            f"LassoResult({int(self.adjacency.sum())} edges among {len(self.baseline)} channels, "
            f"{doubt}{len(self.groups)} group(s), spectral radius {self.spectral_radius:.2f})"
        )
