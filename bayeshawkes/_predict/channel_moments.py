"""The spectral matrix and the fertility of each edge, under each draw."""

import numpy as np
import xarray as xr

from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._kernels import arrays
from bayeshawkes._typing import Array

_LAGS = 100


def spectrum(draws: ChannelDraws, time: Array, omega: Array) -> xr.DataArray:
    """Return ``(I − Ĥ)⁻¹ diag(m) (I − Ĥ)⁻ᴴ / 2π``, over (time, omega, channel, other)."""
    m, kernel = len(draws.labels), type(draws.wiring.kernel)
    draws.check_size(2 * len(time) * len(omega) * m * m)
    density = np.empty((draws.size, len(time), len(omega), m, m), complex)
    for out, local in zip(density, map(draws.local, draws.rows(time)), strict=True):
        h = arrays.transforms(kernel, omega, np.concatenate(local.theta))
        h = h.reshape(len(time), -1, len(omega)).swapaxes(1, 2)[..., draws.wiring.kernel_of]
        echo = np.linalg.inv(np.eye(m) - local.branching[:, None] * h)
        out[:] = echo * local.mean_density[:, None, None] @ echo.conj().swapaxes(2, 3) / (2 * np.pi)
    array = draws.label(density, "time", "omega", "channel", "other").rename("spectrum")
    return array.assign_coords(
        time=draws.record.clock.axis(time), omega=omega, channel=draws.labels, other=draws.labels
    )


def fertility(draws: ChannelDraws, time: Array, lag: Array | None) -> xr.DataArray:
    """Return ``branching · h``, over (target, source, time, lag), or where most children fall."""
    draws.check_size(len(time) * (_LAGS if lag is None else len(lag)) * len(draws.labels) ** 2)
    kernel, local = type(draws.wiring.kernel), draws.local(np.array(list(draws.rows(time))))
    if lag is None:
        lag = arrays.lag_grid(kernel, np.concatenate(np.median(local.theta, axis=0)), _LAGS)
    h = arrays.densities(kernel, lag, local.theta.reshape(-1, local.theta.shape[-1]))
    h = h.reshape(*local.theta.shape[:3], -1)[:, :, draws.wiring.kernel_of]
    h *= local.branching[..., None]
    array = draws.label(np.moveaxis(h, 1, 3), "target", "source", "time", "lag").rename("fertility")
    return array.assign_coords(
        target=draws.labels, source=draws.labels, time=draws.record.clock.axis(time), lag=lag
    )
