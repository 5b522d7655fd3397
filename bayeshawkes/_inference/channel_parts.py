"""From what a user asks of several channels to the parts of their model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeshawkes._checks import one_of
from bayeshawkes._curves.curves import CurveLike, with_knots
from bayeshawkes._curves.edge import Root, has_usual_prior, plain_edge, with_terms
from bayeshawkes._curves.part import Part, Profile, bind
from bayeshawkes._inference.wishes import Wishes
from bayeshawkes._kernels.arrays import check_mass
from bayeshawkes._kernels.kernel import Kernel, columns_of, completed, is_built_in, profile_lags
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_statistics import CrossStatistics

SHARINGS = ("shared", "self_and_cross", "per_channel", "per_edge")

#: The prior sd of the root of a channel's edge to itself, and of that to its only other channel.
_SELF, _CROSS = 0.6, 0.5
_FEWEST_TERMS, _MOST_TERMS = 8, 12


class ChannelWishes(NamedTuple):
    """A curve for all baselines or one for each; likewise for the edges; and their kernel."""

    baseline: Any
    branching: Any
    kernel: Kernel
    kernels: str
    #: Which edges are given by their roots, in a saved model whose priors may be lost.
    rooted: Array | None = None


class Wiring(NamedTuple):
    """The parts of a model of several channels, by their role."""

    baselines: list[Part]
    #: Target after target.
    edges: list[Part]
    kernel: Kernel
    #: The parts of each kernel, by the prefix of their names, and (target, source) whose it is.
    kernels: dict[str, list[Part]]
    kernel_of: Array

    @property
    def parts(self) -> list[Part]:
        """All of them, in the order of the likelihood's columns."""
        return [*self.baselines, *self.edges, *(p for own in self.kernels.values() for p in own)]

    @property
    def rooted(self) -> Array:
        """Whether each (target, source) part gives the root of its edge."""
        return np.reshape([isinstance(part, Root) for part in self.edges], self.kernel_of.shape)


def wire(wishes: ChannelWishes, summary: CrossStatistics, lags: tuple[float, float]) -> Wiring:
    """Bind each curve to the record, with the kernel completed for a range of lags."""
    record, scales, m = summary.record, summary.grid.scales, summary.grid.m
    totals, baselines, edges = summary.grid.counts.sum(axis=0), [], list[Part]()
    for i, curve in enumerate(_each("baseline", wishes.baseline, (m,))):
        curve = with_knots(curve, summary.rates.fits[i].knots)
        own = scales._replace(mean_density=scales.mean_density * totals[i] / totals.sum())
        bases = bind({BASELINE: curve}, record)["baseline"]
        baselines.append(Part(replace(BASELINE, name=f"baseline_{i}"), curve, bases, own))
        if baselines[-1].level.value == 0:
            raise ValueError("baseline is fixed at 0, which a channel cannot have; raise it.")

    terms = int(np.clip(np.sqrt(record.n_events / m) / 12, _FEWEST_TERMS, _MOST_TERMS))
    curves = _each("branching", wishes.branching, (m, m))
    for (i, j), curve in zip(np.ndindex(m, m), curves, strict=True):
        curve = with_terms(curve, terms)
        # A rare target cannot take many children from each event of a common source.
        spread = _CROSS * (m - 1) ** -0.25 * np.sqrt(min(totals[i] / totals[j], 1))
        bases = bind({BRANCHING: curve}, record)["branching"]
        rooted = has_usual_prior(curve) if wishes.rooted is None else wishes.rooted[i, j]
        if rooted:
            edges.append(Root(f"root_{i}_{j}", curve, bases, scales, _SELF if i == j else spread))
        else:
            edges.append(plain_edge(f"branching_{i}_{j}", curve, bases, scales))

    given = np.reshape([part.level.value if part.fixed else 0 for part in edges], (m, m))
    if (radius := float(spectral_radius(given))) >= 1:
        raise ValueError(
            f"The fixed entries of branching have the spectral radius {radius:.3g}, and the "
            "process explodes unless that is below 1; lower them."
        )

    kernel = completed(wishes.kernel, lags, record.span, record.clock.duration)
    prefixes, kernel_of = _sharing(one_of("kernels", wishes.kernels, SHARINGS), m)
    kernels = {prefix: _kernel_parts(kernel, prefix, summary) for prefix in prefixes}
    wiring = Wiring(baselines, edges, kernel, kernels, kernel_of)
    if all(part.fixed for part in wiring.parts):
        raise ValueError("Every parameter is fixed; make one a curve, or use a Network.")
    return wiring


def _each(name: str, given: Any, shape: tuple[int, ...]) -> list[CurveLike]:
    table = np.array(given, object)
    if table.shape not in ((), shape):
        layout = " × ".join(map(str, shape)) + ", over (target, source)" * (len(shape) > 1)
        raise ValueError(
            f"{name} must be one curve or number for all, or a list of {layout}; got the shape "
            f"{table.shape}."
        )
    return list(np.broadcast_to(table, shape).ravel())


def _sharing(kernels: str, m: int) -> tuple[Sequence[str], Array]:
    if kernels == "shared":
        return [""], np.zeros((m, m), np.int64)
    if kernels == "self_and_cross":
        return ["self_", "cross_"], 1 - np.eye(m, dtype=np.int64)
    if kernels == "per_channel":
        own = np.where(np.eye(m), np.arange(m), m)
        return [*(f"self_{i}_" for i in range(m)), "cross_"], own
    return [f"edge_{i}_{j}_" for i, j in np.ndindex(m, m)], np.arange(m * m).reshape(m, m)


def _kernel_parts(kernel: Kernel, prefix: str, summary: CrossStatistics) -> list[Part]:
    record, scales = summary.record, summary.grid.scales
    if not (any(p.size for p in kernel.parameters) and summary.pilot.shows.any()):
        # One time scale is expected near the pilot's. Several are spread over all that is resolved.
        scales = Scales(scales.mean_density, *summary.pilot.rate * np.exp([-2, 2]))
    given = Wishes(None, None, kernel).curves(record)
    curves: dict[Parameter, CurveLike] = {
        replace(p, name=prefix + p.name): given[p] for p in columns_of(kernel)
    }
    bases = bind(curves, record)
    parts = [Part(p, curve, bases[p.name], scales) for p, curve in curves.items()]
    if not is_built_in(type(kernel)):
        typical = [p.level.value if p.fixed else scales.typical(p.parameter) for p in parts]
        check_mass(type(kernel), np.array([typical]))
    if profile_lags(kernel) is not None:
        weights = [p for p in curves if p.kind == "weight"]
        first = list(curves).index(weights[0])
        parts[first : first + len(weights)] = [Profile(weights, scales)]
    return parts
