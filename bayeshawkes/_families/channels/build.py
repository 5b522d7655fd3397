"""From a specification to the posterior of several channels, with its starting point."""

import numpy as np

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._families.channels.edges import EdgeRoot
from bayeshawkes._families.channels.likelihood import ChannelLikelihood, channel_likelihood
from bayeshawkes._families.channels.parameters import ChannelParameters, ChannelSpecification, bind
from bayeshawkes._families.channels.posterior import ChannelPosterior
from bayeshawkes._families.series.counts import stepped
from bayeshawkes._findings import note
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.start import Mode, prior_mode, start_at
from bayeshawkes._kernels.kernel import Kernel, profile_lags
from bayeshawkes._kernels.parameter import TIMES
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: Each search for the mode stops after this many steps. Gradients are dear, and a start need not be
#: exact.
_STEPS = 150

#: A flexible kernel at first reaches this many of the pilot's mean lags, which hold all but 0.03%
#: of an exponential's children. Further out, absent edges could trade off against the baselines.
_REACH_IN_MEAN_LAGS = 8.0

#: An edge of this many standard errors is strong enough to tell a slower tail from the baselines.
_STRONG = 12.0

#: The kernel then reaches to lags of which the record holds this many.
_LAGS_IN_RECORD = 300

#: The range may then leave out this share of the children. It is twice that of one series, as the
#: weights are shared among edges that are mostly weak.
_IDLE_SHARE = 0.02

#: It reaches this factor further at each end, for draws that differ from the mode.
_MARGIN = 2.0

#: The prior sd of a log time scale if no edge shows. It is narrow, as the data say nothing of it.
_UNSEEN_SD = 0.2


def build(statistics: CrossStatistics, wanted: ChannelSpecification) -> ChannelPosterior:
    """Go from the pilot to the nearest mode, and measure the posterior around it."""
    if isinstance(statistics.record, CountRecord):
        wanted = wanted._replace(kernel=stepped(wanted.kernel, statistics.record))
    kernel, parameters, likelihood, mode = _maximised(statistics, wanted, _first_lags(statistics))
    if lags := _occupied_lags(kernel, parameters, mode, statistics.record.step):
        kernel, parameters, likelihood, mode = _maximised(statistics, wanted, lags)
    if statistics.pilot.shows.any():
        _centre_time_scales(parameters, mode)
    else:
        message = "No excitation shows, so the kernel is held near the mean wait between events."
        note("no-excitation", message, "Read nothing into the kernel's parameters.")
    # At zero a root has a saddle. Most draws lie as far from it as the edge is uncertain.
    for edge, error in zip(parameters.edges, statistics.pilot.error.ravel(), strict=True):
        if isinstance(edge, EdgeRoot):
            least = min(np.sqrt(error / 2), edge.level.sd / 2)
            mode[edge.level.name] = np.maximum(mode[edge.level.name], least)
    start = start_at(mode, parameters, likelihood)
    return ChannelPosterior(statistics, kernel, parameters, wanted.kernels, likelihood, start)


def likelihood_for(
    statistics: CrossStatistics, kernel: Kernel, parameters: ChannelParameters
) -> ChannelLikelihood:
    """Return the likelihood of a model, whose matrix of edges is shrunk until it is stable."""
    return channel_likelihood(
        statistics,
        kernel,
        list(parameters.baselines),
        kernel=parameters.kernel_of,
        rooted=parameters.rooted,
        stabilise=np.ones(1),
    )


def _first_lags(statistics: CrossStatistics) -> tuple[float, float]:
    (shortest, longest), pilot = statistics.grid.scales.lags, statistics.pilot
    reach = _REACH_IN_MEAN_LAGS / pilot.rate
    if not pilot.shows.any():
        return max(shortest, 0.1 / pilot.rate), min(longest, 2 / pilot.rate)
    if np.any(pilot.edges > _STRONG * pilot.error):
        reach = max(reach, statistics.grid.blocks.exposure.sum() / _LAGS_IN_RECORD)
    return shortest, min(longest, reach)


def _maximised(
    statistics: CrossStatistics, wanted: ChannelSpecification, lags: tuple[float, float]
) -> tuple[Kernel, ChannelParameters, ChannelLikelihood, Mode]:
    kernel, parameters = bind(wanted, statistics, lags)
    likelihood = likelihood_for(statistics, kernel, parameters)
    mode = _first_guess(statistics, parameters, likelihood)
    if not statistics.pilot.shows.any():
        # Left free, the kernel would slow down until a shared drift passed for edges.
        _centre_time_scales(parameters, mode, _UNSEEN_SD)
    # The amplitudes are far off when the first coordinates are chosen.
    for _ in range(2):
        mode = refined(mode, parameters, likelihood, _STEPS)
    for root in parameters.roots:
        if mode[root.level.name] < 0:
            mode |= {name: -mode[name] for name in root.variables}
    return kernel, parameters, likelihood, mode


def _first_guess(
    statistics: CrossStatistics, parameters: ChannelParameters, likelihood: ChannelLikelihood
) -> Mode:
    """Take the edges from the pilot, the baselines from the counts, the rest from the priors."""
    pilot, cells, mode = statistics.pilot, likelihood.cells, prior_mode(parameters)
    for edge, size in zip(parameters.edges, (pilot.edges + pilot.error / 2).ravel(), strict=True):
        if isinstance(edge, EdgeRoot):
            mode[edge.level.name] = np.sqrt(min(size, 9 * edge.level.sd**2))

    totals = statistics.grid.counts.sum(axis=0)
    immigrants = (1 - pilot.edges @ totals / totals).clip(0.05)
    counts = cells.observed[:, : cells.exposure[0].size].reshape(cells.exposure.shape)
    for i, baseline in enumerate(parameters.baselines):
        if baseline.level.normal:
            own = immigrants[i] * counts[:, i]
            mode |= _through_counts(baseline, likelihood, own, cells.exposure[:, i])
    return mode


def _through_counts(
    baseline: ModelParameter, likelihood: ChannelLikelihood, counts: Array, exposure: Array
) -> Mode:
    """Fit a baseline to the log of some rates, under a light penalty."""
    designs, seen = baseline.designs(*likelihood.baseline[:2]), exposure.ravel() > 0
    design = np.hstack([np.ones((counts.size, 1)), *designs.values()])[seen]
    events = counts.ravel()[seen] + 0.5
    weighted = design.T * np.minimum(events, 100)
    penalty = np.diag(np.append(0, np.ones(design.shape[1] - 1)))
    log_rates = np.log(events / exposure.ravel()[seen])
    x = np.linalg.solve(weighted @ design + penalty, weighted @ log_rates)
    ends = np.cumsum([1, *(own.shape[1] for own in designs.values())])
    level, *coefficients = np.split(x, ends[:-1])
    return {baseline.level.name: np.exp(level[0])} | dict(zip(designs, coefficients, strict=True))


def _occupied_lags(
    kernel: Kernel, parameters: ChannelParameters, mode: Mode, bin_size: float | None
) -> tuple[float, float] | None:
    """Narrow a flexible kernel to the lags that hold children at the mode, with a margin.

    The margin above starts no lower than one bin.
    """
    if (lags := profile_lags(kernel)) is None:
        return None
    draw = {name: value.reshape(1, -1) for name, value in mode.items()}

    def at_mode(parameter: ModelParameter) -> Array:
        return parameter.evaluate(draw, parameter.designs(np.zeros(1)))[0]

    edges = np.array([np.mean(at_mode(edge)) for edge in parameters.edges])
    sizes = np.bincount(parameters.kernel_of.ravel(), edges ** (1 + parameters.rooted.ravel()))
    profiles = filter(None, (own.weight_profile for own in parameters.kernels.values()))
    weights = np.array([at_mode(profile) for profile in profiles])
    mass = np.cumsum(sizes / weights.sum(axis=1) @ weights)
    low, high = lags[np.searchsorted(mass, mass[-1] * np.array([_IDLE_SHARE / 3, 1 - _IDLE_SHARE]))]
    narrower = max(low / _MARGIN, lags[0]), min(max(high, bin_size or 0) * _MARGIN, lags[-1])
    return None if narrower == (lags[0], lags[-1]) else narrower


def _centre_time_scales(parameters: ChannelParameters, mode: Mode, widest: float = np.inf) -> None:
    """Centre the default prior of a shared time scale on its mode, and narrow it.

    A slow kernel leaves every absent edge wide open. Each of them therefore pulls its kernel, by
    about a quarter of a nat for each factor of e, and together they can outweigh a weak true edge.
    """
    sharing = np.bincount(parameters.kernel_of.ravel())
    for own, n_edges in zip(parameters.kernels.values(), sharing, strict=True):
        for parameter in own:
            if (
                parameter.declared.kind in ("rate", *TIMES)
                and parameter.level.normal
                and n_edges > 1
            ):
                centre = float(np.log(mode[parameter.level.name]))
                parameter.centre_prior(centre, min(np.sqrt(1.5 / n_edges), widest))
