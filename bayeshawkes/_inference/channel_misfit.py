"""Plain warnings about a model that does not suit a record of several channels."""

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._inference.channel_draws import ChannelDraws, Local
from bayeshawkes._inference.channel_likelihood import ChannelLikelihood
from bayeshawkes._kernels.arrays import typical_lag
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.tally import STRAY, deviance
from bayeshawkes._records.batches import batch_period
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_random import expected_power
from bayeshawkes._whittle.cross_statistics import CrossStatistics

_DRAWS = 20

#: A band is missed if by this many standard errors, and by this share of the power.
_SIGNIFICANT, _TELLING = 5.5, 0.05
_NEAR_CRITICAL, _SHORT_LAG = 0.97, 0.2


def check_channels(
    summary: CrossStatistics, likelihood: ChannelLikelihood, all_draws: ChannelDraws
) -> None:
    """Warn of each way in which the fit misses the counts or the bands, or says little."""
    if _check_batches(summary):
        return
    draws = all_draws.spread(min(all_draws.size, _DRAWS))
    local = draws.local(np.array(list(draws.rows(summary.grid.blocks.centre))))
    values = np.array(list(draws.read(likelihood.readings(len(draws.parts)))))
    _check_cycles(summary, draws)
    _check_counts(summary, likelihood, draws, local, values)
    _check_bands(summary, likelihood, draws, values)
    if np.median(spectral_radius(local.branching), axis=0).max() > _NEAR_CRITICAL:
        warn(
            "The spectral radius presses against 1. The record may grow or burst as no stable "
            "network does, and then edges and mean densities are rough."
        )
    if (step := summary.grid.step) and summary.pilot.shows.any():
        lag = typical_lag(type(draws.wiring.kernel), np.median(local.theta, axis=(0, 1))).max()
        if lag < _SHORT_LAG * step:
            warn(
                "Most children fall in their parent's own bin, where neither the direction of an "
                "edge nor noise in the counts can be told from excitation. Read the edges as "
                "upper bounds, or use finer bins."
            )


def _check_batches(summary: CrossStatistics) -> bool:
    """Warn of counts that are reported late and together, which upsets every other test."""
    record = summary.record
    if not isinstance(record, CountRecord) or record.layers is None or record.channels is None:
        return False
    for label, layer in zip(record.channels.tolist(), record.layers, strict=True):
        if period := max(map(batch_period, layer)):
            length = record.clock.format_duration(period * record.bin_size)
            warn(
                f"Channel {label!r} is reported in batches, which pass for edges. Add up the "
                f"counts over each period of {length}, ending on a report, and fit those."
            )
            return True
    return False


def _check_cycles(summary: CrossStatistics, draws: ChannelDraws) -> None:
    for label, lines, part in zip(
        draws.labels.tolist(), summary.rates.lines, draws.wiring.baselines, strict=True
    ):
        plain = all(isinstance(basis, SplineBasis) for basis in part.functions.values())
        if plain and lines.shows(lines.omega).any():
            period = cycles_of(lines, summary.record)[0].written()
            warn(
                f"Channel {label!r} has a cycle that its baseline lacks. It is kept out of the "
                "edges, but also out of the baselines and of any prediction. Use Model.auto, or "
                f"baseline=Spline() + Periodic({period})."
            )
            return


def _check_counts(
    summary: CrossStatistics,
    likelihood: ChannelLikelihood,
    draws: ChannelDraws,
    local: Local,
    values: Array,
) -> None:
    grid, exposure = summary.grid, likelihood.cells.exposure
    baseline = values[..., : exposure[0].size].reshape(-1, *exposure.shape)
    children = (local.branching @ grid.counts[..., None])[..., 0]
    mean = np.mean((baseline * exposure).sum(axis=-1) + children, axis=0)
    misses = deviance(grid.counts, mean, 1.0) * likelihood.cells.dof[:, :1]
    b, i = np.unravel_index(misses.argmax(), misses.shape)
    if misses[b, i] > STRAY:
        when = summary.record.clock.format(grid.blocks.centre[b], grid.length / 10)
        warn(
            f"Near {when}, channel {draws.labels.tolist()[i]!r} has {grid.counts[b, i]:,.0f} "
            f"events where the fit expects {mean[b, i]:,.0f}, and a rate that the baselines miss "
            "can pass for an edge. Give them more freedom, such as baseline=Spline(40)."
        )


def _check_bands(
    summary: CrossStatistics, likelihood: ChannelLikelihood, draws: ChannelDraws, values: Array
) -> None:
    grid, kernel = summary.grid, draws.wiring.kernel
    mean = np.mean([expected_power(type(kernel), v, likelihood.cells) for v in values], axis=0)
    level = np.sqrt(np.diagonal(mean, axis1=2, axis2=3).real.clip(1e-9))
    dof = grid.bands.ordinates[..., None, None]
    relative = (grid.bands.power - mean) / (level[..., None] * level[..., None, :])
    total = dof.sum(axis=0).clip(1e-9)
    miss = np.sum(dof * relative, axis=0) / total
    # The likelihood's weights suit the wide, fast bands, and would hide a miss in the slow ones.
    scatter = np.sum(np.abs(dof * (relative - miss)) ** 2, axis=0) / total**2
    score = np.abs(miss) / np.sqrt(np.maximum(scatter, 1 / total)) * (np.abs(miss) > _TELLING)
    band, i, j = np.unravel_index(score.argmax(), score.shape)
    if score[band, i, j] > _SIGNIFICANT:
        labels = draws.labels.tolist()
        what = f"cross-spectrum of {labels[i]!r} and" if i != j else "spectrum of"
        period = summary.record.clock.format_duration(2 * np.pi / float(grid.omega[band]), 2)
        remedies = ["kernel=Flexible()"] * (profile_lags(kernel) is None)
        remedies += ["kernels='per_edge'"] * (len(draws.wiring.kernels) < grid.m**2)
        advice = f"Try {' or '.join(remedies)}. " * bool(remedies)
        warn(
            f"The fit misses the {what} {labels[j]!r} at periods near {period}, so the edges may "
            f"be biased. {advice}If channels inhibit, use NetworkModel."
        )
