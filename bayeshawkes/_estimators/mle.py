"""Cheysson and Lang's Whittle estimator for a stationary series of counts."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import qmc

from bayeshawkes._checks import UnsupportedError, is_number
from bayeshawkes._findings import warn
from bayeshawkes._kernels.formulas import compiled
from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, kind_of, link_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._kernels.surface import drifts
from bayeshawkes._moments.aliasing import aliases
from bayeshawkes._moments.bartlett import with_jacobian
from bayeshawkes._numerics.progress import announced
from bayeshawkes._records.counts import Counts
from bayeshawkes._simulate.run import simulate
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

#: A series needs this many bins. They give eight ordinates, and there are three parameters or more
#: to fit.
_FEWEST_BINS = 16

#: To rank the many starting points cheaply, neighbouring ordinates are averaged into about this
#: many bands.
_COARSE_BANDS = 48

#: The best start is refined with about this many, so that few steps remain for the last and
#: costliest stage.
_MEDIUM_BANDS = 256

#: The last stage has about this many. A series of up to 8,192 bins then keeps every ordinate, and a
#: longer one costs no more.
_FINE_BANDS = 4096

#: The estimate may go this far beyond the starting points on the link scale, a factor of 400. One
#: that gets near that bound is not determined by the counts.
_MARGIN = 6.0

#: The standard errors come from this many simulations, which makes them good to about 4%.
_REPLICATES = 400

#: Each simulation has at most this many bins, to save time. The variance is then scaled to the true
#: length.
_MOST_BINS = 2**14

#: Each simulation has at most about this many events, to save time. The fourth cumulant is then
#: scaled to the true baseline.
_MOST_EVENTS = 20_000


@announced("Searching for the maximum")
def whittle_mle(counts: Counts, kernel: Kernel) -> "WhittleEstimate":
    """Estimate a stationary Hawkes process from its counts, without priors.

    It minimises ``Σ log f(ω) + I(ω)/f(ω)`` over the Fourier frequencies above zero, with ``f`` the
    aliased density. The mean count plays no part, so with wide bins the baseline is far less
    precise than a :class:`Model`'s.

    Parameters
    ----------
    counts : Counts
        One series, with no missing bins.
    kernel : Kernel
        Parameters given as numbers are held fixed, and the rest are estimated.

    Returns
    -------
    WhittleEstimate
        With ``params``, ``standard_errors``, ``covariance`` and ``objective``.

    References
    ----------
    Cheysson and Lang (2021), Strong-mixing rates for Hawkes processes and application to Whittle
    estimation from count data.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(1.0)).simulate((0, 4000), random_seed=1)
    >>> estimate = bh.whittle_mle(events.to_counts(1), bh.Exponential())
    >>> round(estimate.params["branching"], 1)
    0.5
    """
    if not isinstance(counts, Counts):
        raise TypeError(f"counts must be Counts, got {type(counts).__name__}; use to_counts().")
    if counts.channels is not None:
        if len(counts.channels) > 1:
            raise ValueError(
                f"counts has {len(counts.channels)} channels. Pick one with counts.select(label), "
                "pool them with counts.select(), or use Model."
            )
        counts = counts.select()
    if counts.trials is not None or np.isnan(counts.counts).any():
        raise ValueError("counts has trials or missing bins, which only a Model can handle.")
    if len(counts) < _FEWEST_BINS or np.ptp(counts.counts) == 0:
        raise ValueError(f"counts needs {_FEWEST_BINS} bins or more, not all equal; got {counts}.")
    if drifts(kernel):
        raise UnsupportedError("whittle_mle is stationary; for Flexible(drift=True), use a Model.")
    for parameter, value in columns_of(kernel).items():
        if value is not None and not is_number(value):
            raise TypeError(f"{parameter.name} must be a number or left out, got {value!r}.")
    return WhittleEstimate(counts, kernel)


class WhittleEstimate:
    """The result of :func:`whittle_mle`.

    Attributes
    ----------
    params : dict
        ``baseline``, ``branching`` and the kernel's parameters, the fixed ones included.
    objective : float
        The minimised sum, with ``I = |FFT(counts − mean)|² / n``.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(1.0)).simulate((0, 4000), random_seed=1)
    >>> estimate = bh.whittle_mle(events.to_counts(1), bh.Exponential(rate=1.0))
    >>> list(estimate.params), estimate.params["rate"]
    (['baseline', 'branching', 'rate'], 1.0)
    """

    def __init__(self, counts: Counts, kernel: Kernel) -> None:
        self._counts, self._kernel = counts, type(kernel)
        given = {BASELINE: None, BRANCHING: None, **columns_of(kernel)}
        self._parameters = list(given)
        self._weights = [i for i, p in enumerate(given) if p.kind == "weight"]
        self._values = np.array([np.nan if v is None else v for v in given.values()], float)
        if self._weights and np.isnan(self._values[self._weights]).all():
            # Only their ratios matter.
            self._values[self._weights[0]] = 0.5
        self._free = np.flatnonzero(np.isnan(self._values))
        self._values, self.objective = self._minimise()
        self._values[self._weights] /= self._values[self._weights].sum()
        self.params = {p.name: float(v) for p, v in zip(given, self._values, strict=True)}

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The sandwich ``Γ⁻¹(Γ + C₄)Γ⁻¹ / n`` of the paper's Theorem 3.

        The fourth-cumulant term comes from the variance of the score over series simulated at the
        estimate, which is good to about 4% of a standard error.
        """
        size, n = self._counts.bin_size, min(len(self._counts), _MOST_BINS)
        # C₄ is inversely proportional to the baseline, so a thinner process tells it as well.
        values = self._values.copy()
        baseline, branching = values[:2]
        thinning = min(_MOST_EVENTS * (1 - branching) / (baseline * size * n), 1)
        values[0] *= thinning
        density, slopes = self._density(values, 2 * np.pi * np.arange(1, n // 2 + 1) / n)
        slopes = slopes[:, self._free] / density[:, None]
        slopes[:, 0] *= thinning

        table, rng = Table(0.0, n * size, np.tile(values, (2, 1))), np.random.default_rng(0)
        scores = []
        for _ in range(_REPLICATES):
            bins = np.minimum(simulate(self._kernel, table, rng) // size, n - 1).astype(int)
            scores.append(_periodogram(np.bincount(bins, minlength=n)) / density @ slopes)
        information = slopes.T @ slopes
        variance = information + thinning * (np.cov(scores, rowvar=False) - information)
        unit = 1 / np.sqrt(np.diag(information) + 1e-300)
        inverse = unit[:, None] * np.linalg.pinv(unit[:, None] * information * unit, 1e-14) * unit

        # Weights are reported as shares of their total.
        jacobian = np.eye(len(values))
        jacobian[np.ix_(self._weights, self._weights)] -= values[self._weights, None]
        sensitivity = jacobian[:, self._free] @ inverse
        names = list(self.params)
        return pd.DataFrame(
            sensitivity @ variance @ sensitivity.T * n / len(self._counts), names, names
        )

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each of ``params``, which is 0 for a fixed one."""
        return {name: float(np.sqrt(self.covariance.loc[name, name])) for name in self.params}

    def __repr__(self) -> str:
        return repr(pd.DataFrame({"estimate": self.params, "standard error": self.standard_errors}))

    def _density(self, values: Array, omega: Array) -> tuple[Array, Array]:
        """Return the mean periodogram at ``omega`` radians a bin, and its (omega, value) slopes."""
        size = self._counts.bin_size
        frequencies, weights = aliases(omega / size, size)
        density, jacobian = compiled(with_jacobian, self._kernel)(values[None], frequencies.ravel())
        weights = 2 * np.pi * size * weights
        slopes = weights[:, None] @ jacobian.reshape(*weights.shape, -1)
        return (weights * density.reshape(weights.shape)).sum(axis=1), slopes[:, 0]

    def _minimise(self) -> tuple[Array, float]:
        """Descend from the best of many starts, since a delay gives the objective many minima."""
        counts, free = self._counts, self._free[1:]
        links = [link_of(self._parameters[i]) for i in free]
        scales = Scales(1.0, max(10 / len(counts), 0.03) / counts.bin_size, 6 / counts.bin_size)
        centre, sd = np.transpose([scales.level(self._parameters[i]) for i in free])
        centre[0], sd[0] = 0, 0.7

        def objective(eta: Array, omega: Array, power: Array, n: Array) -> tuple[Any, ...]:
            values = self._values.copy()
            values[0], values[free] = 1, [k.inverse(x) for k, x in zip(links, eta, strict=True)]
            density, slopes = self._density(values, omega)
            # The density is proportional to the baseline, whose best value is then explicit.
            values[0] = n @ (power / density) / n.sum()
            slope = n * (1 - power / (values[0] * density)) / density @ slopes
            slope = [k.pullback(values[i], slope[i]) for k, i in zip(links, free, strict=True)]
            return n @ (np.log(values[0] * density) + 1), np.array(slope), values

        def descend(eta: Array, bands: tuple[Array, ...]) -> Any:
            return minimize(
                lambda x: objective(x, *bands)[:2],
                eta,
                jac=True,
                method="L-BFGS-B",
                options={"ftol": 1e-14, "gtol": 1e-3},
                bounds=np.column_stack([centre - reach, centre + reach]),
            )

        reach = 3 * sd + _MARGIN
        coarse, medium, fine = (
            _bands(counts.counts, n) for n in (_COARSE_BANDS, _MEDIUM_BANDS, _FINE_BANDS)
        )
        shifts = any(kind_of(self._parameters[i]).shifts for i in free)
        points = qmc.Halton(len(free), scramble=False).random(32 * len(free) * (1 + shifts))
        starts = sorted(centre + 3 * sd * (2 * points - 1), key=lambda x: objective(x, *coarse)[0])
        best = min((descend(x, coarse) for x in starts[: 6 if shifts else 2]), key=lambda r: r.fun)
        result = descend(descend(best.x, medium).x, fine)
        for i in free[np.abs(result.x - centre) > reach - 1]:
            name = self._parameters[i].name
            remedy = (
                "Use more or finer bins, give the kernel's parameters as numbers to hold them "
                "fixed, or fit a Model, whose priors keep them in range."
            )
            if name == "branching":
                remedy = "Fit a Model, which has priors, and lets the baseline drift."
            message = f"The counts do not determine {name}: its estimate runs away."
            warn("undetermined-parameter", message, remedy)
        return objective(result.x, *fine)[2], float(result.fun)


def _periodogram(counts: Array) -> Array:
    return np.abs(np.fft.rfft(counts)[1:]) ** 2 / len(counts)


def _bands(counts: Array, most: int) -> tuple[Array, Array, Array]:
    """Return the frequency, mean power and size of bands, which stay narrow near zero."""
    power = _periodogram(counts)
    cuts: Array = np.append(
        np.geomspace(1, len(power), most // 2) - 1, np.linspace(0, len(power), most + 1)
    )
    cuts = np.unique(cuts.astype(int))
    omega = np.pi * (cuts[:-1] + cuts[1:] + 1) / len(counts)
    return omega, np.add.reduceat(power, cuts[:-1]) / np.diff(cuts), np.diff(cuts)
