"""The spectrum and the fertility under each draw."""

import numpy as np
import xarray as xr

from bayeshawkes._inference.draws import Draws
from bayeshawkes._kernels import arrays
from bayeshawkes._moments import bartlett
from bayeshawkes._typing import Array

_LAGS = 200


def spectrum(draws: Draws, time: Array, omega: Array) -> xr.DataArray:
    """Return the local Bartlett density, over ``time`` and ``omega``."""
    draws.check_size(len(time) * len(omega))
    density = np.empty((draws.size, len(time), len(omega)))
    for out, values in zip(density, draws.values(time), strict=True):
        out[:] = bartlett.spectrum(type(draws.kernel), values, omega)
    array = draws.label(density, "time", "omega").rename("spectrum")
    return array.assign_coords(time=draws.record.clock.axis(time), omega=omega)


def fertility(draws: Draws, time: Array, lag: Array | None) -> xr.DataArray:
    """Return ``branching · h``, over ``time`` and ``lag``, or where most children fall."""
    draws.check_size(len(time) * (_LAGS if lag is None else len(lag)))
    kernel, values = type(draws.kernel), np.array(list(draws.values(time)))
    if lag is None:
        lag = arrays.lag_grid(kernel, np.median(values[..., 2:], axis=0), _LAGS)
    density = np.array([v[:, 1:2] * arrays.densities(kernel, lag, v[:, 2:]) for v in values])
    array = draws.label(density, "time", "lag").rename("fertility")
    return array.assign_coords(time=draws.record.clock.axis(time), lag=lag)
