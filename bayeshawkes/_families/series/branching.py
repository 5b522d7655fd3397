"""Branching within a lag, and corrected for what else a spectrum takes for it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._findings import note, warn
from bayeshawkes._kernels.arrays import densities, mass_within
from bayeshawkes._moments.families import true_branching, variance_of_power
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: Slow excitation is noted from this much branching on. That is several times the usual error of
#: branching, and well above what the idle tail of a flexible kernel holds.
_NOTABLE_SLOW = 0.2

#: That is judged on this many draws, enough for a mean.
_JUDGED_DRAWS = 40

#: And at this many times, enough for the mean of a smooth curve.
_JUDGED_TIMES = 11

#: The fertility must fall over these multiples of the prompt lag, which reach past any horizon.
_FALLING_LAGS = 2 ** np.arange(-2, 24, 0.125)


class Split(NamedTuple):
    """Branching on average over time and draws: all of it, and the part that comes promptly."""

    whole: float
    prompt: float


def within(draws: SeriesDraws, time: Array, lag: float | None) -> Array:
    """Return the (draw, time) mean number of children that come by ``lag``, or else of all."""
    draws.check_size(len(time))
    parameters, shape = draws.parameters, (draws.size, len(time))
    whole = np.broadcast_to(draws.curve(parameters.branching, time), shape)
    if lag is None:
        return whole.copy()
    batches = draws.batches_of_rows(time if parameters.kernel.varies else time[:1])
    thetas = (parameters.named(rows).theta for rows in batches)
    shares = [mass_within(type(draws.kernel), x.reshape(-1, x.shape[-1]), lag) for x in thetas]
    return whole * np.concatenate(shares).reshape(draws.size, -1)


def labelled(draws: SeriesDraws, time: Array, values: Array) -> xr.DataArray:
    """Label (draw, time) values of branching."""
    array = draws.label(values, "time").rename("branching")
    return array.assign_coords(time=draws.record.clock.axis(time))


def corrected(
    fitted: Array, detected: float, dispersion: float | None, statistics: BlockStatistics | None
) -> Array:
    """Correct (draw, time) values for lost events and for uneven families.

    Either makes clusters differ more than the fit allowed for, so the draws are first spread out.
    A weight is the share of an estimate's variance that does not come from their sizes.
    """
    unevenness, logs = 1 / (dispersion or np.inf), np.log1p(-fitted)
    centre = logs.mean(axis=0)
    typical = -np.expm1(centre).clip(max=-1e-6)
    assumed = variance_of_power(true_branching(typical, detected, unevenness), detected, unevenness)
    weight = np.median(statistics.weights).clip(max=1) if statistics else 0.0
    inflation = weight + (1 - weight) * assumed / variance_of_power(typical)
    # The pilot may have seen some of that already.
    inflation = np.maximum(inflation / (statistics.overdispersion if statistics else 1), 1)
    spread = -np.expm1((centre + np.sqrt(inflation) * (logs - centre)).clip(max=0))
    return true_branching(spread, detected, unevenness)


def check_resolved(record: Series, lag: float | None) -> None:
    """Warn of a lag that the record's bins, or its rounding, cannot tell from others."""
    if lag is not None and record.step and lag < 0.999 * record.step:
        step = record.clock.format_duration(record.step)
        warn(
            "within-bin",
            f"within= is shorter than one bin of {step}, so the result rests on the prior.",
            "Ask for one bin or more.",
        )


def check_correctable(draws: SeriesDraws) -> None:
    """Refuse corrections for a model whose spectrum is not the one that they rest on."""
    if draws.parameters.may_pass_one or draws.parameters.is_renewal or draws.marks is not None:
        raise UnsupportedError(
            "detected= and offspring_dispersion= correct the spectrum of a steady process with "
            "even families. This model has marks or may let branching pass 1, so leave them out; "
            "or use them on a fit of a plain Model(data)."
        )


def varies(draws: SeriesDraws, lag: float | None) -> bool:
    """Tell whether the branching within a lag depends on time."""
    return draws.parameters.branching.varies or (lag is not None and draws.parameters.kernel.varies)


def by_trial(draws: SeriesDraws, lag: float | None) -> bool:
    """Tell whether it differs from trial to trial."""
    parameters = draws.parameters
    return parameters.branching.by_trial or (lag is not None and parameters.kernel.by_trial)


def prompt_lag(record: Series) -> float:
    """Return the mean wait between events, or a bin if that is longer.

    A baseline that wandered within so short a time would hardly be told from excitation at all.
    """
    if isinstance(record, EventRecord):
        exposure = record.exposure
    else:
        exposure = np.sum(~np.isnan(record.counts) * record.widths)
    return max(exposure / max(record.n_events, 1), record.step or 0)


def slow_split(draws: SeriesDraws) -> Split | None:
    """Split branching at the prompt lag, if so much is slower that users should see both parts.

    Marks tie children to their parents, and an outbreak or a given kernel settles the lags.
    """
    parameters = draws.parameters
    if draws.marks is not None or parameters.is_renewal or parameters.kernel.fixed:
        return None
    few, time = draws.at_most(_JUDGED_DRAWS), np.linspace(*draws.record.window, _JUDGED_TIMES)
    lag = prompt_lag(draws.record)
    split = Split(*(within(few, time, end).mean() for end in (None, lag)))
    slow = split.whole - split.prompt
    return split if slow >= _NOTABLE_SLOW and _mimicked(few, time, lag) >= _NOTABLE_SLOW else None


def _mimicked(draws: SeriesDraws, time: Array, lag: float) -> float:
    """Return the branching past a lag that lies under a fertility which never rises.

    A wandering rate is most alike at the shortest lags, so it cannot mimic a hump or a delay.
    """
    values, lags = draws.stacked(time), lag * _FALLING_LAGS
    density = densities(type(draws.kernel), lags, np.concatenate(values.theta))
    falling = np.minimum.accumulate(density, axis=1)[:, lags >= lag]
    return float(np.mean(values.branching.ravel() * np.trapezoid(falling, lags[lags >= lag])))


def prompt_curve(draws: SeriesDraws, time: Array) -> xr.DataArray:
    """Return the prompt part as a fit holds it: over ``time`` if it varies, and with its lag."""
    lag = prompt_lag(draws.record)
    curve = labelled(draws, time, within(draws, time, lag))
    curve = curve if varies(draws, lag) else curve.isel(time=0, drop=True)
    return curve.assign_attrs(within=lag)


def note_slow_excitation(draws: SeriesDraws) -> None:
    """Say if much of branching lies at lags that a wandering baseline would mimic."""
    if (split := slow_split(draws)) is None:
        return
    lag = prompt_lag(draws.record)
    note(
        "slow-excitation",
        f"Branching is {split.whole:.2f} on average, but only {split.prompt:.2f} within a lag of "
        f"{draws.record.clock.format_duration(lag, digits=2)}. A baseline that wanders at random "
        "would look like the rest, and the data cannot choose between the two.",
        f"Report both figures; model.branching(idata, within={lag:.4g}) gives the prompt one. If "
        "you know what moves the baseline, give it as a Covariate.",
    )
