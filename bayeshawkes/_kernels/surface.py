"""The flexible kernel as a surface over time and lag: what ``Flexible(drift=True)`` becomes.

The humps stay where they are, and their log weights move. ``shift`` slides the whole profile along
the log of the lag, which changes the time scale. Each ``shape`` adds a smooth wave to it. All are
curves around zero, so with no drift this is the fixed kernel. As the humps do not move, their
transforms and their sums over the past are computed once, and the rest is a matrix product.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.flexible import ORDER, Flexible
from bayeshawkes._kernels.kernel import Kernel, ToNumber, completed
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._kernels.planes import Planes
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: The shift, and then the sizes of the waves. The first wave moves children between short and long
#: lags, and the second widens the kernel. The third lets one end change alone.
DRIFTS = tuple(Parameter(name, "drift") for name in ("shift", "shape_1", "shape_2", "shape_3"))

#: In ``theta`` the drifts are followed by the mean lags of the first hump and the last.
_SHORTEST = len(DRIFTS)
#: And those by the weights.
_WEIGHTS = _SHORTEST + 2

#: The profile is interpolated from this many humps, by Catmull and Rom's cubic. Its slope is
#: continuous, which the sampler needs.
_TAPS = 4

_density, _draw, _transform = map(
    njit(**FAST), (Flexible.density, Flexible.draw, Flexible.transform)
)


@njit(inline="always", **FAST)
def _log_step(theta: Array) -> float:
    return math.log(theta[_SHORTEST + 1] / theta[_SHORTEST]) / (len(theta) - _WEIGHTS - 1)


@njit(inline="always", **FAST)
def _waves(position: float) -> tuple[float, float, float]:
    """Return the three waves at a share of the way along the humps.

    They are within 6% of ``cos(l π position) / l``, and need no trigonometry.
    """
    x = 1 - position * position * (6 - 4 * position)
    return x, x * x - 0.5, x * (x * x * (4 / 3) - 1)


@njit(inline="always", **FAST)
def _stencil(theta: Array) -> tuple[int, float]:
    """Return how many humps on from each the shifted profile is read: a whole number, and more."""
    n = len(theta) - _WEIGHTS
    offset = -theta[0] / _log_step(theta)
    # Further out every hump reads an end of the profile. This also keeps NaN out of an index.
    offset = offset if abs(offset) < n + 1 else math.copysign(n + 1.0, offset)
    return math.floor(offset), offset - math.floor(offset)


@njit(inline="always", **FAST)
def _cubic(x: float) -> tuple[float, float, float, float]:
    """Return the weights of four neighbours, at ``x`` of the way from the second to the third."""
    y = 1 - x
    return -x * y * y / 2, 1 + x * x * (1.5 * x - 2.5), 1 + y * y * (1.5 * y - 2.5), -y * x * x / 2


@njit(inline="always", **FAST)
def _cubic_slopes(x: float) -> tuple[float, float, float, float]:
    y = 1 - x
    return y * (x - y / 2), x * (4.5 * x - 5), y * (5 - 4.5 * y), x * (x / 2 - y)


@njit(inline="always", **FAST)
def _read_profile(theta: Array, whole: int, out: Array) -> None:
    """Fill ``out`` with the log weights from hump ``whole − 1`` on. Past an end they stay level."""
    last = len(theta) - 1
    for i in range(len(out)):
        out[i] = theta[min(max(_WEIGHTS + whole - 1 + i, _WEIGHTS), last)]
    for i in range(len(out)):
        out[i] = vector.log(out[i])


@njit(**FAST)
def _shares(theta: Array, profile: Array, shares: Array) -> None:
    """Fill in each hump's share of the children, and the ``profile`` that they were read from."""
    (whole, x), n = _stencil(theta), len(shares)
    _read_profile(theta, whole, profile)
    (a, b, c, d), unit = _cubic(x), 1 / (n - 1)
    p, q, r = theta[1], theta[2], theta[3]
    for k in range(n):
        first, second, third = _waves(k * unit)
        shares[k] = a * profile[k] + b * profile[k + 1] + c * profile[k + 2] + d * profile[k + 3]
        shares[k] += p * first + q * second + r * third
    top, total = shares[0], 0.0
    for k in range(n):
        top = max(top, shares[k])
    for k in range(n):
        shares[k] = vector.exp(shares[k] - top)
    for k in range(n):
        total += shares[k]
    for k in range(n):
        shares[k] *= 1 / total


@njit(**FAST)
def _add_share_slopes(
    theta: Array, profile: Array, shares: Array, by_shares: Array, out: Array
) -> None:
    """Differentiate :func:`_shares`, and add the result to ``out``. It overwrites ``by_shares``."""
    (whole, x), n, mean = _stencil(theta), len(shares), 0.0
    for k in range(n):
        mean += shares[k] * by_shares[k]
    for k in range(n):
        by_shares[k] = shares[k] * (by_shares[k] - mean)
    (a, b, c, d), unit = _cubic_slopes(x), 1 / (n - 1)
    by_offset = by_first = by_second = by_third = 0.0
    for k in range(n):
        (first, second, third), pull = _waves(k * unit), by_shares[k]
        slope = a * profile[k] + b * profile[k + 1] + c * profile[k + 2] + d * profile[k + 3]
        by_offset += pull * slope
        by_first, by_second = by_first + pull * first, by_second + pull * second
        by_third += pull * third
    out[0] -= by_offset / _log_step(theta)
    out[1], out[2], out[3] = out[1] + by_first, out[2] + by_second, out[3] + by_third

    # Each entry of the profile was read by up to four humps, whose pulls are passed along.
    (a, b, c, d), last = _cubic(x), len(theta) - 1
    one = two = three = 0.0
    for i in range(len(profile)):
        pull = by_shares[i] if i < n else 0.0
        source = min(max(_WEIGHTS + whole - 1 + i, _WEIGHTS), last)
        out[source] += (a * pull + b * one + c * two + d * three) / theta[source]
        one, two, three = pull, one, two


@njit(**FAST)
def _fixed(theta: Array) -> Array:
    """Return the ``theta`` of the :class:`Flexible` kernel that has the same lags."""
    n = len(theta) - _WEIGHTS
    fixed = np.empty(3 + n)
    fixed[0], fixed[1], fixed[2] = 1.0, theta[_SHORTEST], theta[_SHORTEST + 1]
    _shares(theta, np.empty(n + _TAPS - 1), fixed[3:])
    return fixed


@njit(**FAST)
def _all_fixed(theta: Array) -> Array:
    out = np.empty((len(theta), 3 + theta.shape[1] - _WEIGHTS))
    for row in range(len(theta)):
        for p, value in enumerate(_fixed(theta[row])):
            out[row, p] = value
    return out


@njit(**FAST)
def _hump_transforms(theta: Array, omega: Array, stretch: float, out: Array) -> None:
    """Fill (hump, frequency) with the real parts, and then the imaginary ones."""
    scale, ratio = stretch * theta[_SHORTEST] / ORDER, math.exp(_log_step(theta))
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
    n_rows, n = len(values), values.shape[1] - 2 - _WEIGHTS
    profiles, shares = np.empty((n_rows, n + _TAPS - 1)), np.empty((n_rows, n))
    for b in range(n_rows):
        _shares(values[b, 2:], profiles[b], shares[b])
    cuts = [b for b in range(n_rows + 1) if b in (0, n_rows) or stretch[b] != stretch[b - 1]]
    humps = np.empty((len(cuts) - 1, n, 2 * len(omega)))
    mixed = np.empty((n_rows, 2 * len(omega)))
    for run in range(len(humps)):
        start, end = cuts[run], cuts[run + 1]
        _hump_transforms(values[start, 2:], omega, stretch[start], humps[run])
        np.dot(shares[start:end], humps[run], mixed[start:end])
    planes = mixed.reshape(n_rows, 1, 2, len(omega)), np.arange(n_rows)
    return planes, (values, profiles, shares, humps, cuts)


@njit(**FAST)
def _add_mixed_slopes(kept: Any, by_transform: Array, gradient: Array, first: int) -> None:
    values, profiles, shares, humps, cuts = kept
    pulls, by_shares = by_transform.reshape(len(values), -1), np.empty(shares.shape)
    for run in range(len(humps)):
        start, end = cuts[run], cuts[run + 1]
        np.dot(pulls[start:end], humps[run].T, by_shares[start:end])
    for b in range(len(values)):
        _add_share_slopes(values[b, 2:], profiles[b], shares[b], by_shares[b], gradient[b, first:])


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
        return _density(lag, _fixed(theta))

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return _draw(rng, _fixed(theta))

    @staticmethod
    def transform(omega: float, theta: Array) -> complex:  # type: ignore[override]
        return _transform(omega, _fixed(theta), np.empty(len(theta), np.complex128)[_WEIGHTS - 3 :])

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
        n = len(theta) - _WEIGHTS
        weights[n:] = 0
        _shares(theta, np.empty(n + _TAPS - 1), weights[:n])

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        n = len(theta) - _WEIGHTS
        scratch = np.empty(2 * n + _TAPS - 1)
        _shares(theta, scratch[n:], scratch[:n])
        out[:] = 0
        _add_share_slopes(theta, scratch[n:], scratch[:n], by_weights, out)

    @classmethod
    def _simplest(cls, theta: Array) -> tuple[type[Kernel], Array]:
        return Flexible, _all_fixed(theta)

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
        shares = xr.apply_ufunc(
            self._shares_over_time,
            others["weights"],
            *drifts,
            input_core_dims=[["component"], *[[]] * len(drifts)],
            output_core_dims=[["component"]],
        )
        return others | self._at_rest._lags_reported(others["weights"], shares, 1.0)

    def _shares_over_time(self, weights: Array, *drifts: Array) -> Array:
        shape = drifts[0].shape
        theta = np.empty((*shape, _WEIGHTS + weights.shape[-1]))
        for p, column in enumerate([*drifts, self._values["shortest"], self._values["longest"]]):
            theta[..., p] = column
        theta[..., _WEIGHTS:] = weights
        return _all_fixed(theta.reshape(-1, theta.shape[-1]))[:, 3:].reshape(*shape, -1)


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
