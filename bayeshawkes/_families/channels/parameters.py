"""From what a user asks of several channels to the parameters of their model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from bayeshawkes._checks import one_of
from bayeshawkes._curves.curves import (
    CurveLike,
    Spline,
    bases_of,
    has_default_prior,
    with_knots,
    with_terms,
)
from bayeshawkes._curves.model_parameter import ModelParameter, with_weight_profile
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.specification import check_own_kernel, kernel_curves
from bayeshawkes._families.channels.edges import EdgeRoot, plain_edge
from bayeshawkes._families.shared import KERNEL_SHARING
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import Kernel, completed, profile_lags
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._typing import Array, Label
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: One curve or number for all, or a list of them, nested for the edges.
Curves: TypeAlias = CurveLike | Sequence[CurveLike] | Sequence[Sequence[CurveLike]] | Array

#: The prior sd of the root of a channel's edge to itself: a mean of 0.36, near that of one series.
_SELF_SD = 0.6

#: That of the edge from its only other channel. With more channels it falls, so that the edges into
#: one channel do not add up to an explosion.
_CROSS_SD = 0.5

#: An edge's default spline has between so many terms: fewer than one series gets, as there are many
#: edges, and at most one for each block.
_TERMS = (8, 12)


class ChannelSpecification(NamedTuple):
    """The curves and the kernel of several channels, before they are bound to a record."""

    baseline: Curves = Spline()
    branching: Curves = Spline()
    kernel: Kernel = Exponential()
    kernels: str = "shared"
    #: Which edges are given by their roots, in a saved model whose priors may be lost.
    rooted: Array | None = None


class ChannelParameters(Parameters):
    """The parameters of a model of several channels, by their role."""

    def __init__(
        self,
        baselines: Sequence[ModelParameter],
        edges: Sequence[ModelParameter],
        kernels: dict[str, Parameters],
        kernel_of: Array,
    ) -> None:
        #: The edges go target after target.
        self.baselines, self.edges = Parameters(baselines), Parameters(edges)
        #: Each kernel's parameters, by the prefix of their names, and (target, source) whose it is.
        self.kernels, self.kernel_of = kernels, kernel_of
        super().__init__([*baselines, *edges, *(p for own in kernels.values() for p in own)])
        if self.fixed:
            raise ValueError("Every parameter is fixed; make one a curve, or use a Network.")

    def kernel_names(self, labels: Sequence[Label]) -> list[str]:
        """Name each parameter of the kernels, by its channels if it belongs to a single edge."""
        names = []
        for k, (prefix, own) in enumerate(self.kernels.items()):
            (target, source), *others = np.argwhere(self.kernel_of == k)
            edge = f"{labels[source]} -> {labels[target]}"
            names += [p.name if others else f"{p.name.removeprefix(prefix)} of {edge}" for p in own]
        return names

    @property
    def kernels_vary(self) -> bool:
        """Whether the law of the lags changes over time."""
        return any(own.varies for own in self.kernels.values())

    @property
    def roots(self) -> list[EdgeRoot]:
        """The edges that are given by their square roots."""
        return [edge for edge in self.edges if isinstance(edge, EdgeRoot)]

    @property
    def rooted(self) -> Array:
        """Whether each (target, source) edge is one of those."""
        return np.reshape([isinstance(edge, EdgeRoot) for edge in self.edges], self.kernel_of.shape)


def bind(
    wanted: ChannelSpecification, statistics: CrossStatistics, lags: tuple[float, float]
) -> tuple[Kernel, ChannelParameters]:
    """Return the kernel, completed for a range of ``lags``, and the parameters."""
    record = statistics.record
    baselines, edges = _baselines(wanted, statistics), _edges(wanted, statistics)
    kernel = completed(wanted.kernel, lags, record.span, record.clock.duration)
    sharing = one_of("kernels", wanted.kernels, KERNEL_SHARING)
    prefixes, kernel_of = _shared_kernels(sharing, record.n_channels)
    kernels = {prefix: _kernel_parameters(kernel, prefix, statistics) for prefix in prefixes}
    return kernel, ChannelParameters(baselines, edges, kernels, kernel_of)


def _baselines(wanted: ChannelSpecification, statistics: CrossStatistics) -> list[ModelParameter]:
    record, scales, baselines = statistics.record, statistics.grid.scales, []
    totals = statistics.grid.counts.sum(axis=0)
    for i, curve in enumerate(_each("baseline", wanted.baseline, (record.n_channels,))):
        curve = with_knots(curve, statistics.rates.fits[i].knots)
        own = scales._replace(mean_density=scales.mean_density * totals[i] / totals.sum())
        declared, bases = replace(BASELINE, name=f"baseline_{i}"), bases_of(curve, record, BASELINE)
        baselines.append(baseline := ModelParameter(declared, curve, bases, own))
        if baseline.level.value == 0:
            raise ValueError("baseline is fixed at 0, which a channel cannot have; raise it.")
    return baselines


def _edges(wanted: ChannelSpecification, statistics: CrossStatistics) -> list[ModelParameter]:
    record, scales, edges = statistics.record, statistics.grid.scales, list[ModelParameter]()
    totals, m = statistics.grid.counts.sum(axis=0), record.n_channels
    n_terms = int(np.clip(np.sqrt(record.n_events / m) / 12, *_TERMS))
    curves = _each("branching", wanted.branching, (m, m))
    for (i, j), curve in zip(np.ndindex(m, m), curves, strict=True):
        curve = with_terms(curve, n_terms)
        bases = bases_of(curve, record, BRANCHING)
        if has_default_prior(curve) if wanted.rooted is None else wanted.rooted[i, j]:
            # A rare target cannot take many children from each event of a common source.
            cross_sd = _CROSS_SD * (m - 1) ** -0.25 * np.sqrt(min(totals[i] / totals[j], 1))
            sd = _SELF_SD if i == j else cross_sd
            edges.append(EdgeRoot(f"root_{i}_{j}", curve, bases, scales, sd))
        else:
            edges.append(plain_edge(f"branching_{i}_{j}", curve, bases, scales))

    given = np.reshape([edge.level.value if edge.fixed else 0 for edge in edges], (m, m))
    if (radius := float(spectral_radius(given))) >= 1:
        raise ValueError(
            f"The fixed entries of branching have the spectral radius {radius:.3g}, and the "
            "process explodes unless that is below 1; lower them."
        )
    return edges


def _each(name: str, given: Curves, shape: tuple[int, ...]) -> list[CurveLike]:
    table = np.array(given, object)
    if table.shape not in ((), shape):
        layout = " × ".join(map(str, shape)) + ", over (target, source)" * (len(shape) > 1)
        raise ValueError(
            f"{name} must be one curve or number for all, or a list of {layout}; got the shape "
            f"{table.shape}."
        )
    return list(np.broadcast_to(table, shape).ravel())


def _shared_kernels(sharing: str, m: int) -> tuple[Sequence[str], Array]:
    """Return the prefix of each kernel's names, and which kernel each (target, source) edge has."""
    if sharing == "shared":
        return [""], np.zeros((m, m), np.int64)
    if sharing == "self_and_cross":
        return ["self_", "cross_"], 1 - np.eye(m, dtype=np.int64)
    if sharing == "per_channel":
        own = np.where(np.eye(m), np.arange(m), m)
        return [*(f"self_{i}_" for i in range(m)), "cross_"], own
    return [f"edge_{i}_{j}_" for i, j in np.ndindex(m, m)], np.arange(m * m).reshape(m, m)


def _kernel_parameters(kernel: Kernel, prefix: str, statistics: CrossStatistics) -> Parameters:
    record, scales, pilot = statistics.record, statistics.grid.scales, statistics.pilot
    if not (any(p.size for p in kernel.parameters) and pilot.shows.any()):
        # One time scale is expected near the pilot's. Several may lie anywhere that is resolved.
        scales = Scales(scales.mean_density, *pilot.rate * np.exp([-2, 2]))
    own = [
        ModelParameter.on(record, replace(declared, name=prefix + declared.name), curve, scales)
        for declared, curve in kernel_curves(kernel, record).items()
    ]
    check_own_kernel(kernel, Parameters(own))
    return Parameters(own if profile_lags(kernel) is None else with_weight_profile(own, scales))
