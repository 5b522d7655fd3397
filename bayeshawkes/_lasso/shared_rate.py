"""Whether a network's channels share a change of rate that its baselines do not follow.

Such a change passes for edges. The edges take up only a part of it, so the rest shows in the
residuals, the counts less what the fit expects. Under a true network those are uncorrelated from
trial to trial and from one bin to the next, whatever its edges.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtr

from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._lasso.segments import Segments
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: Each of the two tests has about this chance of a false alarm, over all its scales and channels.
_FALSE_ALARM = 0.001

#: A shared rate matters if it could add this much to the strengths of a target's edges: a sixth of
#: what counts as an edge. In a long record, far less would be significant.
_LEAST_STRENGTH = 0.005

#: The record is cut into at most this many (trial, bin, channel) counts, which bounds the cost.
_MOST_COUNTS = 2**18

#: A channel is tested at a scale if its bins hold this many events, for the tests' normal laws.
_FEWEST_EVENTS = 5

#: Bins are merged in pairs down to this many. Fewer would add little to those.
_FEWEST_BINS = 4

#: Within a trial, bins span this many supports, so that an edge which is a little longer than the
#: support adds next to nothing to the next bin.
_SUPPORTS_IN_A_BIN = 4


class _Binned(NamedTuple):
    """Counts over (trial, bin, channel). With several channels, the last is their sum."""

    width: float
    exposure: Array
    counts: Array
    expected: Array

    def scales(self) -> Iterator["_Binned"]:
        """Yield these bins, and then ever wider ones."""
        if (n_bins := self.counts.shape[1]) >= _FEWEST_BINS:
            yield self
            merged = (np.add.reduceat(x, np.arange(0, n_bins, 2), axis=1) for x in self[1:])
            yield from _Binned(2 * self.width, *merged).scales()


def check_shared_rate(
    record: EventRecord, support: float, expected: Callable[[Segments], Array], has_curve: bool
) -> None:
    """Warn of such a rate, given a fit's ``expected`` counts over (segment, channel)."""
    n_trials, m = len(record.windows), record.n_channels
    start, width = record.window[0], max(support, record.span * n_trials * m / _MOST_COUNTS)
    if lattice := record.lattice:
        # Bins that cut across the grid would beat against it.
        width = np.ceil(width / lattice.step - 1e-6) * lattice.step
        start = lattice.anchor + (int(lattice.cell(np.array(start))) - 0.5) * lattice.step
    cuts = start + width * np.arange(1, (record.window[1] - start) / width - 0.5)
    segments = Segments(record, support, cuts)

    def tabulated(values: Array) -> Array:
        table = np.zeros((n_trials, segments.n_cells, values.shape[1]))
        np.add.at(table, (segments.trial, segments.cell), values)
        return np.dstack([table, table.sum(axis=2)]) if values.shape[1] > 1 else table

    columns = segments.length[:, None], segments.counts, expected(segments)
    scales = list(_Binned(width, *map(tabulated, columns)).scales())
    if (fault := _same_in_every_trial(scales, support)) is not None:
        near = record.clock.format(min(start + fault, record.window[1]), record.span / 100)
        _warn(f"The rates change in the same way in every trial, most near {near}", has_curve)
    elif m > 1 and _moves_together(scales, support):
        _warn("The rates rise and fall together over longer than the support", has_curve, n_trials)


def _warn(what: str, has_curve: bool, n_trials: int | None = None) -> None:
    """Word the finding. With ``n_trials``, the change was found within trials."""
    spline = Option("varying_baseline", True, "baseline=Spline()")
    covariate = Option("stimulus", None, "Covariate")
    if n_trials is not None and n_trials > 1:
        what += ", and differently in each trial"
        remedy = Remedy("No curve of all trials follows that. Fit alike trials apart from others.")
    elif has_curve:
        remedy = Remedy(
            "Use {}, which places its own knots, or give the Spline more terms; or add a {} "
            "that marks each stimulus.",
            spline,
            covariate,
        )
    else:
        remedy = Remedy("Pass {}, or a {} that marks each stimulus.", spline, covariate)
    if n_trials is not None:
        longer = Option("support", None, "support")
        remedy = Remedy(
            "{} If the channels do act on each other so slowly, raise {}.", remedy, longer
        )
    baseline = "The baseline's curve does not" if has_curve else "A constant baseline cannot"
    warn("shared-rate", f"{what}. {baseline} follow that, so it may pass for edges.", remedy)


def _same_in_every_trial(scales: list[_Binned], support: float) -> float | None:
    """Compare the residuals' means over trials with their scatter, by an analysis of variance.

    Return the time from the start at which they are furthest off, if they are.
    """
    found, n_tests = [], 0
    for width, exposure, counts, expected in scales:
        shared = np.count_nonzero(exposure[..., 0], axis=0) > 1
        if (n_bins := shared.sum()) < _FEWEST_BINS:
            continue
        exposure, counts, expected = (x[:, shared] for x in (exposure, counts, expected))
        pooled, events = exposure.sum(axis=0), counts.sum(axis=(0, 1)).clip(1)
        # A linear fit may expect next to nothing, so no bin is taken for much quieter than usual.
        rate = np.maximum(expected.sum(axis=0) / pooled, events / pooled.sum() / 2)
        variance, residuals = rate * exposure, counts - expected
        residuals -= variance * _ratio(*(x.sum(1, keepdims=True) for x in (residuals, variance)))
        excess = residuals.sum(axis=0) / pooled
        between = excess**2 * pooled / rate
        freedom = (np.count_nonzero(exposure) - n_bins) * (1 - 1 / n_bins)
        within = _ratio((residuals - excess * exposure) ** 2, variance).sum(axis=(0, 1)) / freedom
        chance = fdtrc(n_bins - 1, freedom, _ratio(between.sum(axis=0) / (n_bins - 1), within))
        strength = support * np.sum((between - within) * rate, axis=0) / events
        tested = events >= _FEWEST_EVENTS * n_bins
        n_tests += tested.sum()
        for i in np.flatnonzero(tested & (strength > _LEAST_STRENGTH)):
            worst = between[:, i].argmax()
            place = width * (np.flatnonzero(shared)[worst] + 0.5)
            found.append((chance[i], between[worst, i], place))
    significant = [(size, place) for p, size, place in found if p < _FALSE_ALARM / n_tests]
    return float(max(significant)[1]) if significant else None


def _moves_together(scales: list[_Binned], support: float) -> bool:
    """Test the products of one channel's residual with another's in the next bin, both ways."""
    least, n_tests = 1.0, 0
    for width, exposure, counts, expected in scales:
        if width < _SUPPORTS_IN_A_BIN * support * (1 - 1e-6):
            continue
        events = counts.sum(axis=(0, 1))[:-1].clip(1)
        residuals = (counts - expected)[..., :-1]
        variance = np.maximum(expected[..., :-1], exposure * events / exposure.sum() / 2)
        variance *= np.sum(residuals**2, axis=(0, 1)) / variance.sum(axis=(0, 1))
        products, poisson, seen = map(_with_next, (residuals, variance, residuals**2))
        pairs = np.triu_indices(len(events), 1)
        # After each pair comes the sum of them all.
        products, poisson, seen = (
            np.append(x[pairs], x[pairs].sum()) for x in (products, poisson, seen)
        )
        fewer = np.append(np.minimum.outer(events, events)[pairs], events.sum() / 2)
        strength = np.abs(products) / 2 / width * support / fewer
        tested = fewer >= np.count_nonzero(exposure)
        chance = 2 * ndtr(-np.sqrt(_ratio(products**2, np.maximum(poisson, seen))))
        least = chance.min(where=tested & (strength > _LEAST_STRENGTH), initial=least)
        n_tests += tested.sum()
    return bool(least < _FALSE_ALARM / max(n_tests, 1))


def _with_next(values: Array) -> Array:
    """Return the (channel, channel) sums of products of neighbouring bins, in both orders."""
    sums = np.tensordot(values[:, :-1], values[:, 1:], ((0, 1), (0, 1)))
    return sums + sums.T


def _ratio(above: Array, below: Array) -> Array:
    """Divide, and give 0 where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
