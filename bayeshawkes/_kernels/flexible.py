"""A kernel that learns its own shape."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammainc

from bayeshawkes._checks import UnsupportedError, is_number, whole_number
from bayeshawkes._kernels.arrays import reference_lags
from bayeshawkes._kernels.features import NEIGHBOURS, FeatureGrid, interpolate_at, scatter_into
from bayeshawkes._kernels.kernel import Kernel, ToNumber
from bayeshawkes._kernels.mixing import mix, pick
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Each hump is a Gamma density of this shape, whose sd is about a third of its mean. Narrower humps
#: could follow sharper peaks, but more would be needed. ``transform`` is written out for 8.
ORDER = 8
#: With this many to a decade of lag, humps overlap so far that smooth weights leave ripples of only
#: 0.3%.
_PER_DECADE = 4
#: This covers about 15 decades of lag. Each hump is one more parameter to sample.
_MOST_HUMPS = 60

#: The exact likelihood follows a scale that is not fixed over this factor each way. A wider range
#: would take more features, and so more memory and time.
_WIDEST_STRETCH = 20.0
#: Humps then fall between features, so there are this many features to a hump. That brings the
#: interpolation error down to about 1e-4.
_REFINEMENT = 4
#: Quantiles are interpolated between log lags this far apart, which is fine next to a hump's sd.
_QUANTILE_STEP = 0.05


class Flexible(Kernel):
    """A kernel of any smooth shape, monotone or humped, over many decades of lag.

    It is a weighted sum of narrow humps, whose mean lags rise geometrically from ``shortest`` to
    ``longest``. In a model the weights have a prior that is smooth along those lags, and that
    continues a tail as a power law. A fit reports ``median_lag``, and ``rate``: one over the lag by
    which 63% of children have come, which for an exponential kernel is its rate.

    Parameters
    ----------
    scale : float or curve, default 1
        Stretches every lag. With ``Spline()``, the time scale drifts.
    shortest, longest : float or duration, optional
        By default, the range of lags that the data resolve. ``longest`` is the horizon: slower
        excitation counts as baseline.
    n : int, optional
        The number of humps; by default four for each decade.
    weights : sequence, optional
        Their relative masses, for a :class:`Process` or your own PyMC model.
    drift : bool, default False
        Whether its shape and its time scale may both change smoothly. It stays fixed unless the
        data object. ``median_lag`` and ``rate`` are then curves, and ``weights`` are those around
        which it drifts. This is for a :class:`Model` of one series, under the Whittle or the exact
        likelihood, and goes with neither ``scale`` nor ``weights``.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> kernel = Flexible(shortest=0.01, longest=10, weights=[1, 0, 0, 1])
    >>> Process(1, 0.5, kernel).fertility(0, [0.01, 10]).values.round(3).tolist()
    [27.917, 0.028]
    """

    #: Kernels that version 0.2 pickled have no value of their own.
    _drift = False

    def __init__(
        self,
        scale: ParameterValue = 1,
        *,
        shortest: ParameterValue = None,
        longest: ParameterValue = None,
        n: int | None = None,
        weights: ParameterValue = None,
        drift: bool = False,
    ) -> None:
        if not isinstance(drift, bool | np.bool_):
            raise TypeError(f"drift must be True or False, got {drift!r}.")
        if drift and not (weights is None and is_number(scale) and scale == 1):
            raise ValueError(
                "drift=True learns the weights and the time scale as they change; leave out "
                "scale= and weights=."
            )
        self._drift = bool(drift)
        if n is None and weights is not None:
            shape = np.shape(weights) if not hasattr(weights, "type") else weights.type.shape
            n = shape[-1] if shape else None
            if n is None:
                raise ValueError(f"weights={weights!r} has no known length; give it with n=.")
        self.parameters = (
            Parameter("scale", "stretch"),
            Parameter("shortest", "duration"),
            Parameter("longest", "duration"),
            Parameter(
                "weights", "weight", 0 if n is None else whole_number("n", n, 2, _MOST_HUMPS)
            ),
        )
        super().__init__(scale, shortest, longest, weights)
        if is_number(shortest) and is_number(longest) and not shortest < longest:
            raise ValueError(f"shortest must be below longest, got {shortest:g} and {longest:g}.")

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        if lag <= 0:
            return 0.0
        x, total = ORDER * lag / (theta[0] * theta[1]), 0.0
        shrink = math.exp(-_log_step(theta))
        for weight in theta[3:]:
            if weight and 1e-4 < x < 100:
                total += weight * x**ORDER * math.exp(-x)
            x *= shrink
        return total / (lag * math.gamma(ORDER) * theta[3:].sum())

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        mean = theta[0] * theta[1] * math.exp(pick(rng, theta[3:]) * _log_step(theta))
        return mean * rng.standard_gamma(ORDER) / ORDER

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        x, ratio = omega * theta[0] * theta[1] / ORDER, math.exp(_log_step(theta))
        n, by_log, by_step = len(theta) - 3, 0j, 0j
        for k in range(n):
            pole = complex(1, -x) * (1 / (1 + x * x))
            hump = pole * pole
            hump *= hump
            gradient[3 + k] = hump = hump * hump
            slope = theta[3 + k] * ORDER * (pole - 1) * hump
            by_log, by_step, x = by_log + slope, by_step + k * slope, x * ratio
        unit = 1 / theta[3:].sum()
        _fill_slopes(theta, by_log * unit, by_step * unit, gradient)
        return mix(theta[3:], gradient[3:])

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        first, step, unit = math.log(theta[0] * theta[1]), _log_step(theta), 1 / theta[3:].sum()
        weights[:] = 0
        for k in range(len(theta) - 3):
            scatter_into(grid, first + k * step, theta[3 + k] * unit, weights)

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        first, step, unit = math.log(theta[0] * theta[1]), _log_step(theta), 1 / theta[3:].sum()
        by_log = by_step = 0.0
        for k in range(len(theta) - 3):
            out[3 + k], slope = interpolate_at(grid, first + k * step, by_weights)
            by_log += theta[3 + k] * unit * slope
            by_step += theta[3 + k] * unit * slope * k
        _fill_slopes(theta, by_log, by_step, out)
        mix(theta[3:], out[3:])

    @staticmethod
    def _mass_within(theta: Array, lag: float) -> Array:
        scale, weights = theta[:, :1] if np.ptp(theta[:, 0]) else theta[:1, :1], theta[:, 3:]
        means = scale * np.geomspace(theta[0, 1], theta[0, 2], weights.shape[1])
        return np.vecdot(weights, gammainc(ORDER, ORDER * lag / means)) / weights.sum(axis=1)

    @staticmethod
    def _humps(theta: Array) -> Array | None:
        if not len(theta) or (theta[:, :3] != theta[0, :3]).any():
            return None
        alone = np.eye(theta.shape[1])[3:]
        alone[:, :3] = theta[0, :3]
        return alone

    def _weight_lags(self) -> Array:
        ends = self._values["shortest"], self._values["longest"]
        return np.geomspace(*ends, self.parameters[-1].size or 0)

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid:
        scale, low, high = (self._values[name] for name in ("scale", "shortest", "longest"))
        n = self.parameters[-1].size or 0
        step = math.log(high / low) / (n - 1)
        if is_number(scale):
            return FeatureGrid(math.log(scale * low), step, max(n, NEIGHBOURS), ORDER)
        fine, margin = math.log(10) / (_PER_DECADE * _REFINEMENT), math.log(_WIDEST_STRETCH)
        size = math.ceil((step * (n - 1) + 2 * margin) / fine) + 1
        return FeatureGrid(math.log(low) - margin, fine, size, ORDER)

    def _completed(
        self, shortest: float, longest: float, span: float, to_number: ToNumber
    ) -> "Flexible":
        if self._drift:
            raise UnsupportedError(
                "Flexible(drift=True) needs a Model of one series, under the Whittle or the exact "
                "likelihood. Here, use Flexible(), whose scale= may drift."
            )
        return self._with_range(shortest, longest, to_number)

    def _with_range(self, shortest: float, longest: float, to_number: ToNumber) -> "Flexible":
        """Return it with no drift, and with this range of lags where it has none of its own."""
        low, high = (
            None if self._values[name] is None else to_number(name, self._values[name])
            for name in ("shortest", "longest")
        )
        # If only one end is given, the other stays at least a decade away from it.
        low = low or min(shortest, (high or longest) / 10)
        high = high or max(longest, 10 * low)
        size = int(
            np.clip(round(_PER_DECADE * math.log10(high / low)) + 1, NEIGHBOURS, _MOST_HUMPS)
        )
        return Flexible(
            self._values["scale"],
            shortest=low,
            longest=high,
            n=self.parameters[-1].size or size,
            weights=self._values["weights"],
        )

    def _reported(self, curves: Mapping[str, Any]) -> dict[str, Any]:
        if "weights" not in curves:
            return dict(curves)
        lags = xr.apply_ufunc(
            Quantiles(self._weight_lags()),
            curves["weights"],
            input_core_dims=[["component"]],
            output_core_dims=[["quantile"]],
        )
        return {**curves, **self._lags_reported(curves["weights"], curves["scale"] * lags)}

    def _lags_reported(self, weights: xr.DataArray, lags: xr.DataArray) -> dict[str, xr.DataArray]:
        """Label the weights by their lags, and name the results of :class:`Quantiles`."""
        return {
            "weights": weights.assign_coords(hump_lag=("component", self._weight_lags())),
            "median_lag": lags.isel(quantile=0),
            "rate": 1 / lags.isel(quantile=1),
        }

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + ", drift=True" * self._drift + ")"


def compile_summaries() -> None:
    """Compile what summarises a fitted kernel's lags, with no model at hand."""
    Quantiles(np.ones(1))(np.ones(1))
    reference_lags(Flexible, np.ones((1, 5)), 1)


class Quantiles:
    """Gives the lags by which half and 63% of the children have come, for some humps."""

    def __init__(self, means: Array) -> None:
        self._log_lags = np.arange(np.log(means[0]) - 1, np.log(means[-1]) + 1, _QUANTILE_STEP)
        self._table = gammainc(ORDER, ORDER * np.exp(self._log_lags)[:, None] / means)

    def __call__(self, shares: Array) -> Array:
        """Replace the last axis, of the humps' shares, by the two lags."""
        rows = np.require(shares.reshape(-1, shares.shape[-1]), float, ["C", "W"])
        steps = np.column_stack([_crossings(rows, self._table, p) for p in (0.5, 1 - math.exp(-1))])
        return np.exp(self._log_lags[0] + _QUANTILE_STEP * steps).reshape(*shares.shape[:-1], 2)


@njit(**FAST)
def _crossings(shares: Array, table: Array, p: float) -> Array:
    """Return where each row's mixture of the table's columns passes ``p``, by bisection."""
    out = np.empty(len(shares))
    for row in range(len(shares)):
        low, high = 0, len(table) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if _dot(shares[row], table[middle]) < p else (low, middle)
        below, above = _dot(shares[row], table[low]), _dot(shares[row], table[high])
        out[row] = high - (above - p) / (above - below)
    return out


@njit(inline="always", **FAST)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@njit(inline="always", **FAST)
def _log_step(theta: Array) -> float:
    """Return the step between the humps' log means. ``theta`` is as in ``parameters``."""
    return math.log(theta[2] / theta[1]) / (len(theta) - 4)


@njit(inline="always", **FAST)
def _fill_slopes(theta: Array, by_log: complex, by_step: complex, out: Array) -> None:
    """Fill in the derivatives in ``scale``, ``shortest`` and ``longest``, by the chain rule.

    ``by_log`` is the derivative in a shift of all log means, and ``by_step`` that in their step.
    """
    by_end = by_step * (1 / (len(theta) - 4))
    out[0], out[1] = by_log * (1 / theta[0]), (by_log - by_end) * (1 / theta[1])
    out[2] = by_end * (1 / theta[2])
