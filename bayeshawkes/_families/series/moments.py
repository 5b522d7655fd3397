"""The spectrum, the autocovariance, the fertility and the lags under each draw."""

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._kernels import arrays
from bayeshawkes._kernels.arrays import LAG_STEP
from bayeshawkes._moments import bartlett
from bayeshawkes._moments.autocovariance import autocovariance as stationary_autocovariance
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array

#: The fertility is given at this many lags by default, enough for a smooth line.
_LAGS = 200

#: The autocovariance is given up to this many bins apart by default, as is usual in its plots.
_LONGEST_LAG = 20

#: At most this many decades are listed. A heavier tail goes into the last of them.
_MOST_DECADES = 15


def spectrum(
    draws: SeriesDraws, time: Array, omega: Array, bin_size: float | None, normalize: bool
) -> xr.DataArray:
    """Return the local Bartlett density over ``time`` and ``omega``, or over its Poisson level."""
    draws.check_size(len(time) * len(omega))
    if bin_size is not None and draws.marks is not None:
        raise UnsupportedError(
            "The spectrum of binned counts is known only without marks; leave out bin_size=."
        )
    density = np.empty((draws.size, len(time), len(omega)))
    kernel, n_theta = type(draws.kernel), draws.parameters.kernel.n_columns
    for out, rows in zip(density, draws.rows(time), strict=True):
        out[:] = bartlett.spectrum(kernel, draws.parameters.named(rows).process, omega, bin_size)
        if draws.marks is not None:
            process = rows[:, : draws.parameters.n_process_columns]
            out *= bartlett.mark_gain(kernel, process, n_theta, draws.marks, omega)
    if bin_size is not None:
        factor, white = _noise(draws, time)
        density *= factor
        density += white / (2 * np.pi)
    if normalize:
        level = draws.mean_density(time)[..., None] / (2 * np.pi)
        np.divide(density, level, out=density, where=np.isfinite(density))
    array = draws.label(density, "time", "omega")
    return array.assign_coords(time=draws.record.clock.axis(time), omega=omega)


def autocovariance(
    draws: SeriesDraws, time: Array, lag: Array | None, bin_size: float | None
) -> xr.DataArray:
    """Return the local covariance of two counts, over ``time`` and ``lag`` in bins."""
    lag = np.arange(_LONGEST_LAG + 1.0) if lag is None else lag
    draws.check_size(len(time) * len(lag))
    if draws.marks is not None:
        raise UnsupportedError("The autocovariance is known only without marks; use simulate.")
    if bin_size is None:
        if not isinstance(draws.record, CountRecord):
            raise ValueError("The data are event times, so pass the bin_size of the counts.")
        bin_size = draws.record.bin_size
    values = np.vstack([values.process for values in draws.values(time)])
    covariance = stationary_autocovariance(type(draws.kernel), values, bin_size, lag)
    factor, white = _noise(draws, time)
    covariance = factor * covariance.reshape(draws.size, len(time), len(lag))
    covariance += np.where(lag == 0, white * bin_size, 0)
    array = draws.label(covariance, "time", "lag").rename("autocovariance")
    return array.assign_coords(time=draws.record.clock.axis(time), lag=lag)


def _noise(draws: SeriesDraws, time: Array) -> tuple[Array | float, Array | float]:
    """Return what a dispersion does to second moments: a factor, and white variance per unit time.

    The noise of the renewal likelihood is passed on, so it scales the whole spectrum.
    """
    if (dispersion := draws.parameters.dispersion) is None or not isinstance(
        draws.record, CountRecord
    ):
        return 1.0, 0.0
    density = draws.mean_density(time)
    excess = density * draws.record.bin_size / draws.curve(dispersion, time)
    if draws.parameters.is_renewal:
        return 1 + excess[..., None], 0.0
    return 1.0, (density * excess)[..., None]


def fertility(draws: SeriesDraws, time: Array, lag: Array | None) -> xr.DataArray:
    """Return ``branching · h``, over ``time`` and ``lag``, or where most children fall."""
    draws.check_size(len(time) * (_LAGS if lag is None else len(lag)))
    kernel, values = type(draws.kernel), draws.stacked(time)
    if lag is None:
        lag = arrays.lag_grid(kernel, np.median(values.theta, axis=0), _LAGS)
    density = np.array([arrays.densities(kernel, lag, theta) for theta in values.theta])
    density *= values.branching[..., None]
    array = draws.label(density, "time", "lag").rename("fertility")
    return array.assign_coords(time=draws.record.clock.axis(time), lag=lag)


def lags(draws: SeriesDraws, time: Array) -> xr.Dataset:
    """Return the median lag, and the share of children in each decade of lag, over ``time``."""
    kernel, theta = type(draws.kernel), draws.stacked(time).theta
    typical = np.abs(arrays.reference_lags(kernel, np.median(theta, axis=0), 4000))
    # A Discrete kernel may have children at no lag at all, or all of them at one.
    low, high = np.log10(np.quantile(typical[typical > 0], [0.001, 0.999]))
    decades = np.floor(low) + np.arange(np.clip(np.ceil(high) - np.floor(low), 1, _MOST_DECADES))
    # The first decade takes in all shorter lags, and the last all longer ones.
    edges = 10 ** np.arange(decades[0] - 3, decades[-1] + 1 + LAG_STEP / 2, LAG_STEP)
    draws.check_size(len(time) * len(edges))
    mass = arrays.masses(kernel, theta.reshape(-1, theta.shape[-1]), edges)
    median = [np.interp(0.5, row, np.log(edges[1:])) for row in mass]
    ends = np.searchsorted(edges[1:], 10 ** (decades[1:] - LAG_STEP / 2))
    share = np.diff(mass[:, ends], prepend=0, append=1)
    described = {
        "median_lag": draws.label(np.exp(median).reshape(draws.size, -1), "time"),
        "share": draws.label(share.reshape(draws.size, len(time), -1), "time", "decade"),
    }
    return xr.Dataset(described, {"time": draws.record.clock.axis(time), "decade": 10**decades})
