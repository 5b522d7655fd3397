"""The flexible kernel as a surface over time and lag: what ``Flexible(drift=True)`` becomes.

The humps stay where they are, and their weights move, as ``moving_weights.py`` describes. So their
transforms and their sums over the past are computed once, and the rest is a matrix product. Every
drift is a curve around zero, and with none this is the fixed kernel.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np
import xarray as xr
from numba.extending import register_jitable

from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.flexible import ORDER, Flexible, Quantiles
from bayeshawkes._kernels.kernel import Kernel, ToNumber, completed
from bayeshawkes._kernels.moving_weights import (
    DRIFTS,
    SHORTEST,
    WEIGHTS,
    add_share_slopes,
    log_step,
    shares_of,
)
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._kernels.planes import Planes
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: The lags of a fit are worked out for this many draws at a time, which stay in the cache.
_BATCH = 20

_density = njit(**FAST)(Flexible.density)
_draw = njit(**FAST)(Flexible.draw)
_transform = njit(**FAST)(Flexible.transform)


@njit(**FAST)
def _as_fixed(theta: Array) -> Array:
    """Return, for each row, the ``theta`` of the :class:`Flexible` kernel with the same lags."""
    shares, _ = shares_of(theta)
    fixed = np.empty((len(theta), 3 + shares.shape[1]))
    for row in range(len(theta)):
        fixed[row, 0], fixed[row, 1], fixed[row, 2] = 1, theta[0, SHORTEST], theta[0, SHORTEST + 1]
        for k in range(shares.shape[1]):
            fixed[row, 3 + k] = shares[row, k]
    return fixed


@njit(inline="always")
def _as_row(values: Array) -> Array:
    return values.copy().reshape(1, -1)


@register_jitable(**FAST)
def _hump_transforms(theta: Array, omega: Array, stretch: float, out: Array) -> None:
    """Fill (hump, frequency) with the real parts, and then the imaginary ones."""
    scale, ratio = stretch * theta[SHORTEST] / ORDER, math.exp(log_step(theta))
    for k in range(len(out)):
        reals, imags = out[k, : len(omega)], out[k, len(omega) :]
        for j in range(len(omega)):
            x = omega[j] * scale
            real = 1 / (1 + x * x)
            imag = -x * real
            # Three squarings give the eighth power.
            for _ in range(3):
                real, imag = real * real - imag * imag, 2 * real * imag
            reals[j], imags[j] = real, imag
        scale *= ratio


@njit(**FAST)
def _mixed(values: Array, omega: Array, stretch: Array) -> tuple[Planes, Any]:
    """Weigh the humps' transforms, which each run of rows with one ``stretch`` shares."""
    theta = values[:, 2:].copy()
    shares, profiles = shares_of(theta)
    n_rows, n = shares.shape
    cuts = [b for b in range(n_rows + 1) if b in (0, n_rows) or stretch[b] != stretch[b - 1]]
    humps = np.empty((len(cuts) - 1, n, 2 * len(omega)))
    mixed = np.empty((n_rows, 2 * len(omega)))
    for run in range(len(humps)):
        start, end = cuts[run], cuts[run + 1]
        _hump_transforms(theta[start], omega, stretch[start], humps[run])
        np.dot(shares[start:end], humps[run], mixed[start:end])
    planes = mixed.reshape(n_rows, 1, 2, len(omega)), np.arange(n_rows)
    return planes, (theta, shares, profiles, humps, cuts)


@njit(**FAST)
def _add_mixed_slopes(kept: Any, by_transform: Array, gradient: Array, first: int) -> None:
    theta, shares, profiles, humps, cuts = kept
    pulls, by_shares = by_transform.reshape(len(theta), -1), np.empty(shares.shape)
    for run in range(len(humps)):
        start, end = cuts[run], cuts[run + 1]
        np.dot(pulls[start:end], humps[run].T, by_shares[start:end])
    add_share_slopes(theta, shares, profiles, by_shares, gradient[:, first:])


def compile_mixing() -> None:
    """Compile the transforms of a surface and their slopes, with no model at hand."""
    row, matrix = numba.float64[::1], numba.float64[:, ::1]
    _mixed.compile((matrix, row, row))  # type: ignore[attr-defined]
    kept = _mixed.nopython_signatures[0].return_type[1]  # type: ignore[attr-defined]
    _add_mixed_slopes.compile((kept, numba.float64[:, :, ::1], matrix, numba.int64))  # type: ignore[attr-defined]


class Surface(Kernel):
    """A flexible kernel whose range of lags is settled, and whose weights drift."""

    _title = "Flexible"

    def __init__(self, n: int, **values: ParameterValue) -> None:
        ends = Parameter("shortest", "duration"), Parameter("longest", "duration")
        self.parameters = (*DRIFTS, *ends, Parameter("weights", "weight", n))
        super().__init__(**values)
        self._at_rest = Flexible(shortest=values["shortest"], longest=values["longest"], n=n)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        return _density(lag, _as_fixed(_as_row(theta))[0])

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return _draw(rng, _as_fixed(_as_row(theta))[0])

    @staticmethod
    def transform(omega: float, theta: Array) -> complex:  # type: ignore[override]
        fixed = _as_fixed(_as_row(theta))[0]
        return _transform(omega, fixed, np.empty(len(fixed), np.complex128))

    @staticmethod
    def _planes(
        transform: Callable[..., complex], values: Array, omega: Array, stretch: Array
    ) -> tuple[Planes, Any]:
        return _mixed(values, omega, stretch)

    @staticmethod
    def _plane_slopes(kept: Any, by_transform: Array, gradient: Array, first: int) -> None:
        _add_mixed_slopes(kept, by_transform, gradient, first)

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        weights[:] = 0
        for k, share in enumerate(shares_of(_as_row(theta))[0][0]):
            weights[k] = share

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        row, slopes = _as_row(theta), np.zeros((1, len(theta)))
        shares, profiles = shares_of(row)
        add_share_slopes(row, shares, profiles, _as_row(by_weights), slopes)
        for p in range(len(out)):
            out[p] = slopes[0, p]

    @classmethod
    def _simplest(cls, theta: Array) -> tuple[type[Kernel], Array]:
        return Flexible, _as_fixed(theta)

    def _weight_lags(self) -> Array:
        return self._at_rest._weight_lags()

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid:
        return self._at_rest._feature_grid(shortest, longest)

    def _reported(self, curves: Mapping[str, Any]) -> dict[str, Any]:
        """Report the lags over time in place of the drifts, and the weights with no drift."""
        others = dict(curves)
        drifts = [others.pop(drift.name) for drift in DRIFTS]
        if "weights" not in others:
            return others
        lags = xr.apply_ufunc(
            self._lags_over_time,
            others["weights"],
            *drifts,
            input_core_dims=[["component"], *[["time"]] * len(drifts)],
            output_core_dims=[["time", "quantile"]],
        )
        return others | self._at_rest._lags_reported(others["weights"], lags)

    def _lags_over_time(self, weights: Array, *drifts: Array) -> Array:
        """Return the reported quantiles over (..., time, quantile), from (..., hump) weights."""
        moves, quantiles = np.stack(drifts, axis=-1), Quantiles(self._weight_lags())
        weights = weights.reshape(-1, 1, weights.shape[-1])
        by_draw, results = moves.reshape(len(weights), -1, len(drifts)), []
        for first in range(0, len(weights), _BATCH):
            batch = slice(first, first + _BATCH)
            theta = np.empty((*by_draw[batch].shape[:2], WEIGHTS + weights.shape[-1]))
            theta[..., :SHORTEST], theta[..., WEIGHTS:] = by_draw[batch], weights[batch]
            theta[..., SHORTEST:WEIGHTS] = self._values["shortest"], self._values["longest"]
            results.append(quantiles(shares_of(theta.reshape(-1, theta.shape[-1]))[0]))
        return np.concatenate(results).reshape(*moves.shape[:-1], -1)


def drifts(kernel: Kernel) -> bool:
    """Tell whether a kernel is a surface, or will become one."""
    return isinstance(kernel, Surface) or (isinstance(kernel, Flexible) and kernel._drift)


def completed_with_drift(
    kernel: Kernel, lags: tuple[float, float], span: float, to_number: ToNumber
) -> Kernel:
    """Complete a kernel for a model in which it may be a surface. ``completed`` refuses those."""
    if not (isinstance(kernel, Flexible) and kernel._drift):
        return completed(kernel, lags, span, to_number)
    fixed = kernel._with_range(*lags, to_number)
    ends = {name: fixed._values[name] for name in ("shortest", "longest")}
    return Surface(len(fixed._weight_lags()), **ends)
