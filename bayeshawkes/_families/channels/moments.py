"""The spectral matrix and the fertility of each edge, under each draw."""

import numpy as np
import xarray as xr

from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._kernels import arrays
from bayeshawkes._typing import Array

#: The fertility is given at this many lags by default. Each has a matrix for every draw.
_LAGS = 100


def spectrum(draws: ChannelDraws, time: Array, omega: Array, normalize: bool) -> xr.DataArray:
    """Return ``(I − Ĥ)⁻¹ diag(m) (I − Ĥ)⁻ᴴ / 2π``, over (time, omega, channel, other).

    If asked, each entry is divided by the geometric mean of its two channels' Poisson levels.
    """
    m, kernel = len(draws.labels), type(draws.kernel)
    draws.check_size(2 * len(time) * len(omega) * m * m)
    density = np.empty((draws.size, len(time), len(omega), m, m), complex)
    for out, values in zip(density, map(draws.named, draws.rows(time)), strict=True):
        h = arrays.transforms(kernel, omega, np.concatenate(values.theta))
        h = h.reshape(len(time), -1, len(omega)).swapaxes(1, 2)[..., draws.parameters.kernel_of]
        echo = np.linalg.inv(np.eye(m) - values.branching[:, None] * h)
        out[:] = (
            echo * values.mean_density[:, None, None] @ echo.conj().swapaxes(2, 3) / (2 * np.pi)
        )
        if normalize:
            root = np.sqrt(values.mean_density / (2 * np.pi))[:, None]
            out /= root[..., :, None] * root[..., None, :]
    array = draws.label(density, "time", "omega", "channel", "other")
    return array.assign_coords(
        time=draws.record.clock.axis(time), omega=omega, channel=draws.labels, other=draws.labels
    )


def fertility(draws: ChannelDraws, time: Array, lag: Array | None) -> xr.DataArray:
    """Return ``branching · h``, over (target, source, time, lag), or where most children fall."""
    draws.check_size(len(time) * (_LAGS if lag is None else len(lag)) * len(draws.labels) ** 2)
    kernel, values = type(draws.kernel), draws.stacked(time)
    if lag is None:
        lag = arrays.lag_grid(kernel, np.concatenate(np.median(values.theta, axis=0)), _LAGS)
    h = arrays.densities(kernel, lag, values.theta.reshape(-1, values.theta.shape[-1]))
    h = h.reshape(*values.theta.shape[:3], -1)[:, :, draws.parameters.kernel_of]
    h *= values.branching[..., None]
    array = draws.label(np.moveaxis(h, 1, 3), "target", "source", "time", "lag").rename("fertility")
    return array.assign_coords(draws.edge_coords(time) | {"lag": lag})
