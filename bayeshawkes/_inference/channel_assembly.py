"""From a user's arguments to the posterior of several channels, with its starting point."""

import numpy as np

from bayeshawkes._curves.edge import Root
from bayeshawkes._curves.part import Part, Profile
from bayeshawkes._curves.priors import Law
from bayeshawkes._inference.channel_likelihood import ChannelLikelihood, channel_likelihood
from bayeshawkes._inference.channel_parts import ChannelWishes, Wiring, wire
from bayeshawkes._inference.channel_posterior import ChannelPosterior
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.start import Mode, start_at
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.parameter import TIMES, link_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_statistics import CrossStatistics

_STEPS = 150

#: A kernel of free shape reaches this many of the pilot's mean lags. It goes further if an edge is
#: this many standard errors, but only to lags of which the record holds this many.
_REACH, _STRONG, _LAGS_IN_RECORD = 8.0, 12.0, 300

#: The share of children beyond a profile's occupied lags, and the factor added at each end.
_IDLE_SHARE, _MARGIN = 0.02, 2.0

#: The prior sd of a log time scale, if no edge shows at any.
_UNSEEN_SPREAD = 0.2


def assemble_channels(summary: CrossStatistics, wishes: ChannelWishes) -> ChannelPosterior:
    """Climb from the pilot to the nearest mode, and measure the posterior around it."""
    wiring, likelihood, mode = _climbed(summary, wishes, _first_lags(summary))
    if lags := _occupied_lags(wiring, mode):
        wiring, likelihood, mode = _climbed(summary, wishes, lags)
    if summary.pilot.shows.any():
        _hold_time_scales(wiring, mode)
    # At zero a root has a saddle. Most draws lie as far from it as the edge is uncertain.
    for part, error in zip(wiring.edges, summary.pilot.error.ravel(), strict=True):
        if isinstance(part, Root):
            least = min(np.sqrt(error / 2), part.level.spread / 2)
            mode[part.level.name] = np.maximum(mode[part.level.name], least)
    return ChannelPosterior(summary, wiring, likelihood, start_at(mode, wiring.parts, likelihood))


def _first_lags(summary: CrossStatistics) -> tuple[float, float]:
    (shortest, longest), pilot = summary.grid.scales.lags, summary.pilot
    reach = _REACH / pilot.rate
    if not pilot.shows.any():
        return max(shortest, 0.1 / pilot.rate), min(longest, 2 / pilot.rate)
    if np.any(pilot.edges > _STRONG * pilot.error):
        reach = max(reach, summary.grid.blocks.exposure.sum() / _LAGS_IN_RECORD)
    return shortest, min(longest, reach)


def _climbed(
    summary: CrossStatistics, wishes: ChannelWishes, lags: tuple[float, float]
) -> tuple[Wiring, ChannelLikelihood, Mode]:
    wiring = wire(wishes, summary, lags)
    likelihood = channel_likelihood(
        summary,
        wiring.kernel,
        wiring.baselines,
        kernel=wiring.kernel_of,
        rooted=wiring.rooted,
        stabilise=np.ones(1),
    )
    parts, mode = wiring.parts, _guess(summary, wiring, likelihood)
    if not summary.pilot.shows.any():
        # Left free, the kernel would slow down until a shared drift passed for edges.
        _hold_time_scales(wiring, mode, _UNSEEN_SPREAD)
    # The amplitudes are far off when the first coordinates are chosen.
    for _ in range(2):
        mode = refined(mode, parts, likelihood, _STEPS)
    for part in wiring.edges:
        if isinstance(part, Root) and mode[part.level.name] < 0:
            mode |= {name: -mode[name] for name in part.variables}
    return wiring, likelihood, mode


def _guess(summary: CrossStatistics, wiring: Wiring, likelihood: ChannelLikelihood) -> Mode:
    """Take the edges from the pilot, the baselines from the counts, the rest from the priors."""
    pilot, cells, mode = summary.pilot, likelihood.cells, {}
    for part in wiring.parts:
        mode[part.level.name] = np.asarray(link_of(part.parameter).inverse(part.level.centre))
        mode |= {name: 0 * basis[0] for name, basis in part.bases(np.zeros(1)).items()}
    for part, edge in zip(wiring.edges, (pilot.edges + pilot.error / 2).ravel(), strict=True):
        if isinstance(part, Root):
            mode[part.level.name] = np.sqrt(min(edge, 9 * part.level.spread**2))

    totals = summary.grid.counts.sum(axis=0)
    immigrants = (1 - pilot.edges @ totals / totals).clip(0.05)
    counts = cells.observed[:, : cells.exposure[0].size].reshape(cells.exposure.shape)
    for i, part in enumerate(wiring.baselines):
        if part.level.law == Law.NORMAL:
            mode |= _through(part, likelihood, immigrants[i] * counts[:, i], cells.exposure[:, i])
    return mode


def _through(part: Part, likelihood: ChannelLikelihood, counts: Array, exposure: Array) -> Mode:
    """Fit a baseline to the log of some rates, under a light penalty."""
    bases, seen = part.bases(*likelihood.baseline), exposure.ravel() > 0
    design = np.hstack([np.ones((counts.size, 1)), *bases.values()])[seen]
    events = counts.ravel()[seen] + 0.5
    weighted = design.T * np.minimum(events, 100)
    penalty = np.diag(np.append(0, np.ones(design.shape[1] - 1)))
    x = np.linalg.solve(
        weighted @ design + penalty, weighted @ np.log(events / exposure.ravel()[seen])
    )
    ends = np.cumsum([1, *(basis.shape[1] for basis in bases.values())])
    level, *coefficients = np.split(x, ends[:-1])
    return {part.level.name: np.exp(level[0])} | dict(zip(bases, coefficients, strict=True))


def _occupied_lags(wiring: Wiring, mode: Mode) -> tuple[float, float] | None:
    """Narrow a kernel of free shape to the lags that hold children at the mode, with a margin."""
    if (lags := profile_lags(wiring.kernel)) is None:
        return None
    draw = {name: value.reshape(1, -1) for name, value in mode.items()}
    edges = np.array([np.mean(p.evaluate(draw, p.bases(np.zeros(1)))) for p in wiring.edges])
    sizes = np.bincount(wiring.kernel_of.ravel(), edges ** (1 + wiring.rooted.ravel()))
    profiles = [part for part in wiring.parts if isinstance(part, Profile)]
    weights = np.array([part.evaluate(draw, part.bases(np.zeros(1)))[0] for part in profiles])
    mass = np.cumsum(sizes / weights.sum(axis=1) @ weights)
    low, high = lags[np.searchsorted(mass, mass[-1] * np.array([_IDLE_SHARE / 3, 1 - _IDLE_SHARE]))]
    narrower = max(low / _MARGIN, lags[0]), min(high * _MARGIN, lags[-1])
    return None if narrower == (lags[0], lags[-1]) else narrower


def _hold_time_scales(wiring: Wiring, mode: Mode, widest: float = np.inf) -> None:
    """Centre the default prior of a shared time scale on its mode, and narrow it.

    A slow kernel leaves every absent edge wide open. Each of them therefore pulls its kernel, by
    about a quarter of a nat for each factor of e, and together they can outweigh a weak true edge.
    """
    sharing = np.bincount(wiring.kernel_of.ravel())
    for parts, n_edges in zip(wiring.kernels.values(), sharing, strict=True):
        for part in parts:
            timed = part.parameter.kind in ("rate", *TIMES)
            if timed and part.level.law == Law.NORMAL and n_edges > 1:
                centre = float(np.log(mode[part.level.name]))
                spread = min(np.sqrt(1.5 / n_edges), widest)
                part.level = part.level._replace(centre=centre, spread=spread)
