"""From the draws of a fit of several channels to their baselines, edges and kernels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._curves.part import Part
from bayeshawkes._inference.channel_parts import Wiring
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._kernels.kernel import gather
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._moments.stability import CEILING, stable
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Fit


class Local(NamedTuple):
    """A network at some times, which run along the leading axes."""

    #: (channel,), (target, source), and (kernel, entry).
    baseline: Array
    branching: Array
    theta: Array

    @property
    def mean_density(self) -> Array:
        """The rate of each channel, were the network to stay as it is."""
        identity = np.eye(self.baseline.shape[-1])
        return np.linalg.solve(identity - self.branching, self.baseline[..., None])[..., 0]


class ChannelDraws(Coefficients):
    """A record, and its network under each draw: all that a prediction needs of a fit."""

    def __init__(self, record: Series, wiring: Wiring, fit: Fit) -> None:
        super().__init__(wiring.parts, fit)
        assert record.channels is not None
        self.record, self.wiring, self.labels = record, wiring, record.channels.to_numpy()

    def rows(self, time: Array) -> Iterator[Array]:
        """Yield each draw's values of the parts, with a row for each time."""
        return self.read([Reading(time[:, None], 0 * time)] * len(self.parts))

    def local(self, rows: Array) -> Local:
        """Turn the values of the parts, along the last axis, into a network."""
        m, shape = len(self.labels), rows.shape[:-1]
        baseline, edges, theta = np.split(rows, [m, m + m * m], axis=-1)
        return Local(
            baseline,
            self._branching(edges.reshape(*shape, m, m)),
            theta.reshape(*shape, len(self.wiring.kernels), -1),
        )

    def curves(self, time: Array) -> xr.Dataset:
        """Return what users read. Whatever is constant has no time dimension."""
        m, wiring = len(self.labels), self.wiring
        self.check_size(len(time) * m * m)
        baseline, edges = (self._stacked(parts, time) for parts in (wiring.baselines, wiring.edges))
        branching = self._branching(edges.reshape(*edges.shape[:2], m, m))

        def labelled(values: Array, varies: bool, *dims: str) -> xr.DataArray:
            if not varies:
                return self.label(values[:, 0], *dims)
            return self.label(np.moveaxis(values, 1, -1), *dims, "time")

        moves, drifts = (any(p.varies for p in parts) for parts in (wiring.baselines, wiring.edges))
        density = Local(baseline, branching, np.empty(0)).mean_density
        curves = {
            "mean_density": labelled(density, moves or drifts, "channel"),
            "baseline": labelled(baseline, moves, "channel"),
            "branching": labelled(branching, drifts, "target", "source"),
            "spectral_radius": labelled(spectral_radius(branching), drifts),
        }
        coords = dict.fromkeys(("channel", "target", "source"), self.labels)
        return xr.Dataset(
            curves | self._kernel_curves(time), coords | {"time": self.record.clock.axis(time)}
        )

    def _branching(self, edges: Array) -> Array:
        raw, own = edges**2, range(len(self.labels))
        raw[..., own, own] = CEILING * np.tanh(raw[..., own, own] / CEILING)
        return stable(np.where(self.wiring.rooted, raw, edges))

    def _stacked(self, parts: list[Part], time: Array) -> Array:
        """Return (draw, time or 1, part) values."""
        values = np.broadcast_arrays(
            np.empty((self.size, 1)), *(self.curve(p, time) for p in parts)
        )
        return np.stack(values[1:], axis=-1)

    def _kernel_curves(self, time: Array) -> dict[str, xr.DataArray]:
        """Return the kernel's parameters, over (target, source) unless all edges share them."""
        each = [self._one_kernel(prefix, time) for prefix in self.wiring.kernels]
        if len(each) == 1:
            return each[0]
        whose = xr.DataArray(self.wiring.kernel_of, dims=("target", "source"))
        return {
            name: xr.concat([own[name] for own in each], "kernel")
            .isel(kernel=whose)
            .transpose(*self.dims, "target", "source", ...)
            for name in each[0]
        }

    def _one_kernel(self, prefix: str, time: Array) -> dict[str, xr.DataArray]:
        curves: dict[str, Any] = {}
        for part in self.wiring.kernels[prefix]:
            name, value = part.name.removeprefix(prefix), self.curve(part, time)
            if part.varies:
                curves[name] = self.label(value, "time")
            elif len(part.columns) > 1:
                shares = self.label(value / value.sum(axis=1, keepdims=True), "component")
                curves[name] = shares.assign_coords(component=range(len(part.columns)))
            else:
                curves[name] = value[0, 0] if part.fixed else self.label(value[:, 0])
        curves = gather(self.wiring.kernel, curves)
        return {name: curve for name, curve in curves.items() if isinstance(curve, xr.DataArray)}
