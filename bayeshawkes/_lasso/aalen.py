"""The same Lasso for the Poisson and Aalen models, in which events do not interact."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._lasso import solver
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import MOST_FEATURES, Contrast
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import series_of
from bayeshawkes._typing import Array, Label

#: A number for each trial, by its label or in the order of the trials.
ByTrialValues: TypeAlias = Mapping[Label, float] | ArrayLike


def lasso_intensity(
    events: Events,
    *,
    n_basis: int = 16,
    dictionary: str = "haar",
    covariate: ByTrialValues | None = None,
    n_covariate_basis: int = 4,
    gamma: float = 1.0,
    refit: bool = True,
    weights: str = "bernstein",
    x: float | None = None,
    mu: float | None = None,
    epsilon: float | None = None,
) -> xr.DataArray:
    """Estimate an intensity that all trials share, as in Section 4 of Hansen et al. (2015).

    With equal windows this is the Poisson model. In Aalen's model each trial is a subject, at
    risk during its own window, and the intensity is a hazard that may depend on a covariate.

    Parameters
    ----------
    events : Events
        A record of one channel, usually with trials.
    n_basis : int, default 16
        The number of functions across the window. For Haar wavelets, a power of 2.
    dictionary : {"haar", "histogram", "fourier"}
        The family of those functions.
    covariate : mapping or array_like, optional
        A number for each trial, by label or in the order of ``events.trials``.
    n_covariate_basis : int, default 4
        The number of functions across the covariate's range.
    gamma : float, default 1
        Larger values keep fewer coefficients.
    refit : bool, default True
        Whether to refit the selected coefficients by least squares, which undoes their shrinkage.
    weights : {"bernstein", "full", "adaptive"}
        The rule for the penalty on each coefficient, as in :func:`lasso`.
    x : float, optional
        The ``x`` in the weights. By default ``gamma · log(coefficients · trials)``.
    mu, epsilon : float, optional
        The constants of the full weights: by default 0.5 and 0.1.

    Returns
    -------
    xarray.DataArray
        Over ``time``, and ``covariate`` if there is one.

    Examples
    --------
    >>> times = np.append(np.arange(0.005, 5, 0.01), np.arange(5.025, 10, 0.05))
    >>> lasso_intensity(Events(times, window=(0, 10)), n_basis=4).values.round()
    array([100., 100.,  20.,  20.])
    """
    if not isinstance(record := series_of(events), EventRecord):
        raise TypeError("events must be Events, got Counts.")
    (start, end), values = events.window, _covariate(record, covariate)
    over_time = Dictionary(dictionary, n_basis, end - start)
    across = Dictionary(
        dictionary, 1 if covariate is None else n_covariate_basis, np.ptp(values) or 1.0
    )
    if over_time.size * across.size > MOST_FEATURES:
        raise ValueError(f"n_basis × n_covariate_basis must be at most {MOST_FEATURES:,}.")

    subjects = across(values - values.min())
    nodes, node_weights = np.polynomial.legendre.leggauss(6)
    cuts = np.linspace(0, end - start, len(over_time.lags) + 1)
    size = over_time.size * across.size
    gram, (sums, squares) = np.zeros((size, size)), np.zeros((2, 1, size))
    for trial, low, high, times in record.stretches:
        edges = cuts.clip(low - start, high - start)
        half = np.diff(edges)[:, None] / 2
        at_nodes = over_time((edges[:-1, None] + half * (1 + nodes)).ravel())
        overlap = at_nodes.T @ ((half * node_weights).reshape(-1, 1) * at_nodes)
        gram += np.kron(overlap, np.outer(subjects[trial], subjects[trial]))
        at_events = over_time(times - start)
        sums += np.kron(at_events.sum(axis=0), subjects[trial])
        squares += np.kron((at_events**2).sum(axis=0), subjects[trial] ** 2)
    peak = np.kron(np.abs(over_time.table).max(axis=0), np.abs(subjects).max(axis=0))

    x = solver.confidence(gamma, x, size * len(values))
    rate = np.array([len(events) / record.exposure])
    rule = solver.Weights(weights, mu, epsilon)
    coefficients = solver.solve(Contrast(gram, sums, squares, peak), x, rate, rule, refit)
    surface = over_time.table @ coefficients.reshape(over_time.size, -1) @ across.table.T
    coords = {
        "time": record.clock.axis(start + over_time.lags),
        "covariate": values.min() + across.lags,
    }
    result = xr.DataArray(surface, coords, name="intensity")
    return result.isel(covariate=0, drop=True) if covariate is None else result


def _covariate(events: EventRecord, covariate: ByTrialValues | None) -> Array:
    n_trials = len(events.windows)
    if covariate is None:
        return np.zeros(n_trials)
    if isinstance(covariate, Mapping | pd.Series):
        covariate = pd.Series(covariate).reindex(events.trials)
    values = np.asarray(covariate, dtype=float)
    if values.shape != (n_trials,) or not np.isfinite(values).all() or not np.ptp(values):
        raise ValueError(
            f"covariate must hold a finite number for each of the {n_trials} trials, not all equal."
        )
    return values
