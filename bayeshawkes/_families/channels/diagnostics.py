"""Plain warnings about a model that does not suit a record of several channels."""

import numpy as np

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._families.channels.draws import ChannelDraws, ChannelValues
from bayeshawkes._families.channels.likelihood import ChannelLikelihood
from bayeshawkes._families.shared import AUTOMATIC, FLEXIBLE
from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._inference.criticality import AT_THE_BOUND
from bayeshawkes._kernels.arrays import typical_lag
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.tally import MISFIT_DEVIANCE, deviance
from bayeshawkes._periodogram.trials import compare_rates
from bayeshawkes._records.batches import batch_period
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_random import expected_power
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: The tests average over this many draws. Each evaluates the whole spectrum, so they are few.
_DRAWS = 20

#: A band is missed if by this many standard errors, which allows for the hundreds that are tested.
_SIGNIFICANT = 5.5

#: It must also be by this share of the power, since in a large record a trifle is significant.
_NOTABLE_MISS = 0.05

#: With a typical lag under this share of a bin, four children in five share their parent's bin.
_SHORT_LAG = 0.2

#: A baseline that misses the rate is advised at least this many terms, well above the default.
_FREE_TERMS = 40

#: And at most this many, which is all that a Spline takes.
_MOST_TERMS = 500


def diagnose_channels(
    statistics: CrossStatistics, likelihood: ChannelLikelihood, all_draws: ChannelDraws
) -> None:
    """Warn of each way in which the fit misses the counts or the bands, or says little."""
    if _check_batches(statistics):
        return
    draws = all_draws.at_most(_DRAWS)
    in_blocks = draws.stacked(statistics.grid.blocks.centre)
    values = np.array(list(draws.read(likelihood.readings(len(draws.parameters)))))
    _check_trials(statistics.record, draws.labels)
    _check_cycles(statistics, draws)
    _check_counts(statistics, likelihood, draws, in_blocks, values)
    _check_bands(statistics, likelihood, draws, values)
    if np.median(spectral_radius(in_blocks.branching), axis=0).max() > AT_THE_BOUND:
        warn(
            "near-critical",
            "The spectral radius presses against 1. The record may grow or burst as no stable "
            "network does, and then edges and mean densities are rough.",
            "Fit the calm periods apart, or give a known sudden change as a Covariate.",
        )
    if (step := statistics.grid.step) and statistics.pilot.shows.any():
        lag = typical_lag(type(draws.kernel), np.median(in_blocks.theta, axis=(0, 1))).max()
        if lag < _SHORT_LAG * step:
            warn(
                "within-bin",
                "Most children fall in their parent's own bin, where neither the direction of an "
                "edge nor noise in the counts can be told from excitation.",
                "Read the edges as upper bounds, or use finer bins.",
            )


def _check_batches(statistics: CrossStatistics) -> bool:
    """Warn of counts that are reported late and together, which upsets every other test."""
    record = statistics.record
    if not isinstance(record, CountRecord) or record.layers is None or record.channels is None:
        return False
    for label, layer in zip(record.channels.tolist(), record.layers, strict=True):
        if period := max(map(batch_period, layer)):
            length = record.clock.format_duration(period * record.bin_size)
            warn(
                "batches",
                f"Channel {label!r} is reported in batches, which pass for edges.",
                f"Add up the counts over each period of {length}, ending on a report, "
                "and fit those.",
            )
            return True
    return False


def _check_trials(record: Series, labels: Array) -> None:
    """Warn of trials whose rates differ in any channel. The channels share the test's chance."""
    for label, channel in zip(labels.tolist(), channels_of(record), strict=True):
        if (rates := compare_rates(channel, n_tests=len(labels))).differ:
            warn(
                "trial-levels",
                f"In channel {label!r} the trials' rates run {rates.spread}, and a model of "
                "channels takes them as alike. The differences may pass for slow edges.",
                "Fit the trials one at a time, or alike ones together, with "
                "data.select(trials=...).",
            )
            return


def _check_cycles(statistics: CrossStatistics, draws: ChannelDraws) -> None:
    for label, lines, baseline in zip(
        draws.labels.tolist(), statistics.rates.lines, draws.parameters.baselines, strict=True
    ):
        plain = all(isinstance(basis, SplineBasis) for basis in baseline.bases.values())
        shown = plain and lines.shows(lines.omega).any()
        if shown and (cycles := cycles_of(lines, statistics.record)):
            period = cycles[0].written()
            warn(
                "cycle",
                f"Channel {label!r} has a cycle that its baseline lacks. It is kept out of the "
                "edges, but also out of the baselines and of any prediction.",
                "Use {}, or {}.",
                AUTOMATIC,
                Option("period", float(period), f"baseline=Spline() + Periodic({period})"),
            )
            return


def _check_counts(
    statistics: CrossStatistics,
    likelihood: ChannelLikelihood,
    draws: ChannelDraws,
    in_blocks: ChannelValues,
    values: Array,
) -> None:
    grid, exposure = statistics.grid, likelihood.cells.exposure
    baseline = values[..., : exposure[0].size].reshape(-1, *exposure.shape)
    children = (in_blocks.branching @ grid.counts[..., None])[..., 0]
    mean = np.mean((baseline * exposure).sum(axis=-1) + children, axis=0)
    misses = deviance(grid.counts, mean, 1.0) * likelihood.cells.dof[:, :1]
    b, i = np.unravel_index(misses.argmax(), misses.shape)
    if misses[b, i] > MISFIT_DEVIANCE:
        when = statistics.record.clock.format(grid.blocks.centre[b], grid.length / 10)
        bases = list(draws.parameters.baselines)[i].bases.values()
        terms = max((x.n_basis for x in bases if isinstance(x, SplineBasis)), default=0)
        more = np.clip(2 * terms, _FREE_TERMS, _MOST_TERMS)
        warn(
            "rate-misfit",
            f"Near {when}, channel {draws.labels.tolist()[i]!r} has {grid.counts[b, i]:,.0f} "
            f"events where the fit expects {mean[b, i]:,.0f}, and a rate that the baselines miss "
            "can pass for an edge.",
            "Give them more freedom, such as {}; or give a known sudden change as a Covariate.",
            Option(
                "baseline",
                python=f"baseline=Spline({more})",
            ),
        )


def _check_bands(
    statistics: CrossStatistics, likelihood: ChannelLikelihood, draws: ChannelDraws, values: Array
) -> None:
    grid, kernel = statistics.grid, draws.kernel
    mean = np.mean([expected_power(type(kernel), v, likelihood.cells) for v in values], axis=0)
    level = np.sqrt(np.diagonal(mean, axis1=2, axis2=3).real.clip(1e-9))
    dof = grid.bands.ordinates[..., None, None]
    relative = (grid.bands.power - mean) / (level[..., None] * level[..., None, :])
    total = dof.sum(axis=0).clip(1e-9)
    miss = np.sum(dof * relative, axis=0) / total
    # The likelihood's weights suit the wide, fast bands, and would hide a miss in the slow ones.
    scatter = np.sum(np.abs(dof * (relative - miss)) ** 2, axis=0) / total**2
    score = np.abs(miss) / np.sqrt(np.maximum(scatter, 1 / total)) * (np.abs(miss) > _NOTABLE_MISS)
    band, i, j = np.unravel_index(score.argmax(), score.shape)
    if score[band, i, j] > _SIGNIFICANT:
        labels = draws.labels.tolist()
        what = f"cross-spectrum of {labels[i]!r} and" if i != j else "spectrum of"
        period = statistics.record.clock.format_duration(2 * np.pi / float(grid.omega[band]), 2)
        options = [FLEXIBLE] if profile_lags(kernel) is None else []
        if len(draws.parameters.kernels) < grid.m**2:
            options.append(Option("kernels", "per_edge"))
        freer = Remedy(f"Try {' or '.join(['{}'] * len(options))}. ", *options) if options else ""
        signed = Option("network", True, "NetworkModel")
        inhibition = "If channels inhibit, use {}."
        if isinstance(statistics.record, CountRecord):
            inhibition = "If channels inhibit, and you have their event times, use {}."
        warn(
            "kernel-shape",
            f"The fit misses the {what} {labels[j]!r} at periods near {period}, so the edges may "
            "be biased.",
            "{}" + inhibition,
            freer,
            signed,
        )
