"""From the draws of a fit of several channels to their baselines, edges and kernels."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._families.channels.parameters import ChannelParameters
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._kernels.kernel import Kernel, join_components
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._moments.stability import SELF_EDGE_LIMIT, stable
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array


class ChannelValues(NamedTuple):
    """The parameters of several channels at some times, which run along the leading axes."""

    #: (channel,), (target, source), and (kernel, entry).
    baseline: Array
    branching: Array
    theta: Array

    @property
    def mean_density(self) -> Array:
        """The rate of each channel, were the parameters to stay as they are."""
        identity = np.eye(self.baseline.shape[-1])
        return np.linalg.solve(identity - self.branching, self.baseline[..., None])[..., 0]


class ChannelDraws(CurveDraws):
    """A record, a kernel, and the curves under each draw: all that a prediction needs of a fit."""

    parameters: ChannelParameters

    def __init__(
        self, variables: xr.Dataset, parameters: ChannelParameters, record: Series, kernel: Kernel
    ) -> None:
        super().__init__(variables, parameters)
        assert record.channels is not None
        self.record, self.kernel, self.labels = record, kernel, record.channels.to_numpy()

    def named(self, rows: Array) -> ChannelValues:
        """Name the values along the last axis, and turn those of the edges into a stable matrix."""
        m, shape = len(self.labels), rows.shape[:-1]
        baseline, edges, theta = np.split(rows, [m, m + m * m], axis=-1)
        return ChannelValues(
            baseline,
            self._branching(edges.reshape(*shape, m, m)),
            theta.reshape(*shape, len(self.parameters.kernels), -1),
        )

    def stacked(self, time: Array) -> ChannelValues:
        """Return the values of all draws by name, over (draw, time)."""
        return self.named(np.array(list(self.rows(time))))

    def without_kernels(self, time: Array) -> ChannelValues:
        """Return the baselines and edges alone, over (draw, time), or (draw, 1) if constant."""
        m, parameters = len(self.labels), self.parameters
        baseline, raw = (
            self._side_by_side(p, time) for p in (parameters.baselines, parameters.edges)
        )
        branching = self._branching(raw.reshape(*raw.shape[:2], m, m))
        return ChannelValues(baseline, branching, np.empty(0))

    def thetas(self, time: Array) -> Array:
        """Return the kernels' parameters alone, over (draw, time, kernel, entry)."""
        return self.stacked(time).theta

    def levels(self) -> ChannelValues:
        """Return each draw's baselines and edges where their curves do not depart from level."""
        m, parameters = len(self.labels), [*self.parameters.baselines, *self.parameters.edges]
        levels = np.empty((self.size, len(parameters)))
        for column, level in zip(levels.T, (p.level for p in parameters), strict=True):
            column[:] = level.value if level.fixed else self[level.name][:, 0]
        branching = self._branching(levels[:, m:].reshape(-1, m, m))
        return ChannelValues(levels[:, :m], branching, np.empty(0))

    def edge_coords(self, time: Array) -> dict[str, Array | xr.Variable]:
        """Return the labels of a result over (target, source, time)."""
        return {"target": self.labels, "source": self.labels, "time": self.record.clock.axis(time)}

    def curves(self, time: Array) -> xr.Dataset:
        """Return what users read. Whatever is constant has no time dimension."""
        m, baselines, edges = len(self.labels), self.parameters.baselines, self.parameters.edges
        self.check_size(len(time) * m * m)
        baseline, branching, _ = values = self.without_kernels(time)

        def labelled(values: Array, varies: bool, *dims: str) -> xr.DataArray:
            if not varies:
                return self.label(values[:, 0], *dims)
            return self.label(np.moveaxis(values, 1, -1), *dims, "time")

        curves = {
            "mean_density": labelled(
                values.mean_density, baselines.varies or edges.varies, "channel"
            ),
            "baseline": labelled(baseline, baselines.varies, "channel"),
            "branching": labelled(branching, edges.varies, "target", "source"),
            "spectral_radius": labelled(spectral_radius(branching), edges.varies),
        }
        coords = dict.fromkeys(("channel", "target", "source"), self.labels)
        return xr.Dataset(
            curves | self.kernel_curves(time), coords | {"time": self.record.clock.axis(time)}
        )

    def kernel_curves(self, time: Array) -> dict[str, xr.DataArray]:
        """Return the kernel's parameters, over (target, source) unless all edges share them."""
        each = []
        for prefix, own in self.parameters.kernels.items():
            named = {n.removeprefix(prefix): x for n, x in self.labelled(own, time).items()}
            curves = join_components(self.kernel, named)
            each.append({n: x for n, x in curves.items() if isinstance(x, xr.DataArray)})
        if len(each) == 1:
            return each[0]
        whose = xr.DataArray(self.parameters.kernel_of, dims=("target", "source"))
        return {
            name: xr.concat([own[name] for own in each], "kernel")
            .isel(kernel=whose)
            .transpose(*self.dims, "target", "source", ...)
            for name in each[0]
        }

    def _branching(self, edges: Array) -> Array:
        squares, own = edges**2, range(len(self.labels))
        squares[..., own, own] = SELF_EDGE_LIMIT * np.tanh(squares[..., own, own] / SELF_EDGE_LIMIT)
        return stable(np.where(self.parameters.rooted, squares, edges))

    def _side_by_side(self, parameters: Parameters, time: Array) -> Array:
        """Return (draw, time or 1, parameter) values."""
        curves = (self.curve(parameter, time) for parameter in parameters)
        _, *values = np.broadcast_arrays(np.empty((self.size, 1)), *curves)
        return np.stack(values, axis=-1)
