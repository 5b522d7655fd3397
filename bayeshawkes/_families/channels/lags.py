"""When the children of each edge come."""

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._kernels import arrays
from bayeshawkes._kernels.arrays import LAG_STEP
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._typing import Array

#: Decades are listed until this share of a kernel's children is left at each end.
_UNLISTED = 0.001

#: At most this many decades are listed. A heavier tail goes into the last of them.
_MOST_DECADES = 15

#: Those ends are quantiles of this many lags, which puts a few beyond each.
_REFERENCE_LAGS = 4000

#: A kernel is integrated from this many decades below the first, where it has next to no mass.
_DECADES_BELOW = 3


def lags(draws: ChannelDraws, time: Array) -> xr.Dataset:
    """Return the median lag and the share in each decade of lag, over (target, source, time)."""
    theta, kernel_of = draws.thetas(time), draws.parameters.kernel_of
    decades = occupied_decades(draws, theta)
    draws.check_size(len(time) * len(decades) * kernel_of.size)
    share = np.diff(shares_within(draws, theta, decades[1:]), prepend=0, append=1)
    dims = ("target", "source", "time")
    described = {
        "median_lag": draws.label(np.moveaxis(_medians(draws, time, decades), 1, 3), *dims),
        "share": draws.label(np.moveaxis(share[:, :, kernel_of], 1, 3), *dims, "decade"),
    }
    return xr.Dataset(described, draws.edge_coords(time) | {"decade": decades})


def branching_within(draws: ChannelDraws, time: Array, lag: float | None) -> xr.DataArray:
    """Return the children that come by ``lag``, or else all, over (target, source, time)."""
    kernel_of = draws.parameters.kernel_of
    draws.check_size(len(time) * kernel_of.size)
    edges = draws.without_kernels(time).branching + np.zeros((len(time), 1, 1))
    if lag is not None:
        theta = draws.thetas(time if draws.parameters.kernels_vary else time[:1])
        edges *= shares_within(draws, theta, np.array([lag]))[:, :, kernel_of, 0]
    array = draws.label(np.moveaxis(edges, 1, 3), "target", "source", "time")
    return array.rename("branching").assign_coords(draws.edge_coords(time))


def shares_within(draws: ChannelDraws, theta: Array, ends: Array) -> Array:
    """Return the share of children that come by each of some rising lags, along a last axis.

    ``theta`` is over (draw, time, kernel, entry).
    """
    _check_continuous(draws)
    shares = np.empty((*theta.shape[:-1], len(ends)))
    for k, i in np.ndindex(shares.shape[2:]):
        mass = arrays.mass_within(
            type(draws.kernel), np.concatenate(theta[:, :, k]), float(ends[i])
        )
        shares[:, :, k, i] = mass.reshape(theta.shape[:2])
    # A numerical integral may fall by a trifle from one lag to the next.
    return np.maximum.accumulate(shares.clip(0, 1), axis=-1)


def occupied_decades(draws: ChannelDraws, theta: Array) -> Array:
    """Return the lower ends of the decades that hold the children of any kernel in ``theta``."""
    _check_continuous(draws)
    rows = np.concatenate(np.median(theta, axis=0))
    typical = np.abs(arrays.reference_lags(type(draws.kernel), rows, _REFERENCE_LAGS))
    ends = np.log10(np.quantile(typical, [_UNLISTED, 1 - _UNLISTED], axis=1))
    first = np.floor(ends.min())
    return 10 ** np.arange(first, min(np.floor(ends.max()) + 1, first + _MOST_DECADES))


def _check_continuous(draws: ChannelDraws) -> None:
    if isinstance(draws.kernel, Discrete):
        raise UnsupportedError(
            "The lags of a Discrete kernel are its shares p, and fill no ranges; use fertility, or "
            "fit Flexible()."
        )


def _medians(draws: ChannelDraws, time: Array, decades: Array) -> Array:
    """Return the (draw, time, target, source) median lags."""
    kernel_of = draws.parameters.kernel_of
    shape = (draws.size, len(time), *kernel_of.shape)
    # A flexible kernel reports its own, which is far quicker than to integrate it.
    if (reported := draws.kernel_curves(time).get("median_lag")) is not None:
        absent = [dim for dim in ("time", "target", "source") if dim not in reported.dims]
        own = reported.expand_dims(absent).transpose(*draws.dims, "time", "target", "source")
        return np.broadcast_to(own.to_numpy().reshape(draws.size, *own.shape[-3:]), shape).copy()
    low, high = np.log10(decades[[0, -1]])
    edges = 10 ** np.arange(low - _DECADES_BELOW, high + 2, LAG_STEP)
    logs = [
        [np.interp(0.5, row, np.log(edges[1:])) for row in mass]
        for mass in (
            arrays.masses(type(draws.kernel), np.concatenate(theta), edges)
            for theta in draws.thetas(time)
        )
    ]
    return np.exp(logs).reshape(draws.size, len(time), -1)[:, :, kernel_of]
