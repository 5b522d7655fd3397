"""What a catalogue's marks say of their law and of lost events, before any time is fitted.

Given the times, a mark follows the law of magnitudes thinned by the chance of being recorded. That
is maximised over grids: of the shapes of masks, and of the steps of a threshold. Each search is
made given the other's result, since either kind of loss can pass for the other.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar

from bayeshawkes._curves.steps import SHORTEST_STEP
from bayeshawkes._kernels.magnitudes import GutenbergRichter, MagnitudeLaw
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._kernels.masking import Masking, levels_at
from bayeshawkes._kernels.recording import Recording
from bayeshawkes._numerics.threads import map_in_threads
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: Masking, a threshold, and each jump in it must gain this many nats. Chance gives a complete
#: catalogue that much less than once in a hundred.
_PRICE = 8.0

#: Or this many for each event, so that a large catalogue is not modelled for a trifle.
_PRICE_PER_EVENT = 0.002

#: That a record was cut before it was rounded is one common case and no search, so it costs less.
_PRICE_OF_A_HALF = 2.0

#: The factors on the plain estimate of b that are tried. Lost events make that estimate too low.
_B_FACTORS = np.exp(0.05 * np.arange(-2, 36))

#: The softnesses that are tried, as shares of the sd of the marks.
_SOFTNESSES = np.array([0.1, 0.2, 0.35, 0.55])

#: Masks with a softer edge than this, in the same unit, are a blend of very different ones, as in a
#: catalogue of many decades and regions. That blend predicts any one sequence worse than no mask.
_BLURRED = 0.45

#: Unless it gains this many nats for each event, so that losses are the rule and not the exception.
_LARGE_GAIN = 0.05

#: A threshold's softness times ``b · ln 10`` is at most this. Past 1 the marks have no mode.
_SOFTEST = 0.8

#: Thresholds are tried at this spacing, in the same unit, which moves a rate by about 10%.
_THRESHOLD_STEP = 0.125

#: Levels of masking are about this far apart, in the same unit. Closer ones would cost more cuts.
_LEVEL_STEP = 0.4

#: The growths that are tried, for each sd of the marks. A mask that falls
#: by 0.75 magnitudes in each decade of lag, as in California, has about 1.4.
_GROWTHS = (0.5, 0.75, 1.0, 1.4, 2.0)

#: Fading masks are also tried from the main shocks alone: those this near the largest, in sds.
_MAIN_SHOCKS = (0.25, 2.0)

#: Durations are tried this far apart in their log, and around the best, at an eighth of that.
_DURATION_STEP = 0.8

#: Fewer distinct marks than this are categories, and not sizes.
_FEWEST_VALUES = 8

#: The marks' distribution may be this far from the law's, which allows for heaps at round values.
_TOLERATED_DISTANCE = 0.03

#: And further by this over the root of their number, which chance passes once in a hundred.
_KOLMOGOROV = 1.63

#: Many laws are an exponential one with its small values thinned. So events count as lost only if b
#: lies in this range, as it does for earthquakes, and if the marks are skewed.
_USUAL_B = (0.55, 2.5)

#: By at least this. An exponential law has 2, a thinned one about 1, and a normal one 0.
_LEAST_SKEW = 0.3

#: And if at least this share of the events is recorded. Else the smallest mark is a stray.
LEAST_RECORDED = 0.003

#: The masks of fewer events are scored before another thread can take the GIL.
_WORTH_THREADS = 5000


class Survey(NamedTuple):
    """The best account of a record's marks."""

    recording: Recording
    #: Whether they follow a Gutenberg–Richter law, given any losses.
    follows_law: bool
    #: The best account with no masks, if those are too blurred to predict a sequence by.
    without_blurred_masks: Recording | None


class _Scored(NamedTuple):
    """An account, with its log-likelihood less the price of its parts."""

    score: float
    recording: Recording


def survey_of(
    events: EventRecord,
    law: GutenbergRichter,
    threshold: bool | None = None,
    masking: bool | None = None,
) -> Survey:
    """Survey a record. Each kind of loss is included, left out, or if ``None``, up to the data."""
    if (repr(law), threshold, masking) != (repr(GutenbergRichter()), None, None):
        return _surveyed(events, law, threshold, masking)
    if events not in _OPEN_SURVEYS:
        _OPEN_SURVEYS[events] = _surveyed(events, law, None, None)
    return _OPEN_SURVEYS[events]


#: Both the automatic model and the diagnosis of each fit ask for the survey that assumes nothing.
_OPEN_SURVEYS: WeakKeyDictionary[EventRecord, Survey] = WeakKeyDictionary()


def _surveyed(
    events: EventRecord, law: GutenbergRichter, threshold: bool | None, masking: bool | None
) -> Survey:
    marks = _Marks(events, law, half_first=False)
    if marks.complete.law.resolution:
        halved = _Marks(events, law, half_first=True)
        marks = halved if halved.first_step > marks.first_step + _PRICE_OF_A_HALF else marks
    plain = marks.scored(marks.complete)
    found = [plain]
    if masking is not False:
        found.append(marks.with_masking(plain.recording))
    if threshold is not False:
        found.append(marks.with_threshold(plain.recording))
    notable = threshold or masking or max(x.score for x in found) > plain.score
    if len(found) == 3 and notable:
        both = marks.with_threshold(found[1].recording), marks.with_masking(found[2].recording)
        found += [*both, marks.with_masking(both[0].recording)]
        found.append(marks.with_threshold(both[1].recording))

    def allowed(scored: _Scored) -> bool:
        has = scored.recording.has_threshold, scored.recording.masking is not None
        return threshold in (None, has[0]) and masking in (None, has[1])

    best = max(filter(allowed, found), key=lambda scored: scored.score)
    unmasked = max((x for x in found if x.recording.masking is None), key=lambda x: x.score)
    blurred = (
        best.recording.masking is not None
        and best.recording.masking_softness > _BLURRED * marks.unit
        and best.score - unmasked.score < _LARGE_GAIN * len(marks.when)
    )

    def completed(recording: Recording) -> Recording:
        # The default limit depends on b, which is only now known.
        largest = MagnitudeLaw.around(law, marks.marks, recording.law.b).largest
        return recording._replace(law=recording.law._replace(largest=largest))

    other = completed(unmasked.recording) if blurred else None
    return Survey(completed(best.recording), marks.follow(best), other)


class _Marks:
    """A record's marks, in bins. Those of its history cast masks, and are not themselves scored."""

    def __init__(self, events: EventRecord, law: GutenbergRichter, half_first: bool) -> None:
        whole = events.with_history
        self.times, self.marks, self.trial = map(np.array, (whole.times, whole.mark, whole.trial))
        self.fitted, self.window = self.times >= events.window[0], events.window
        self.when, self.trial_then = self.times[self.fitted], self.trial[self.fitted]
        self.shortest, self.unit = whole.resolved_lags[0], MarkTable.of(self.marks).unit
        self.price = max(_PRICE, _PRICE_PER_EVENT * len(self.when))

        rough = 1 / np.log(10) / np.mean(self.marks - self.marks.min())
        first = Recording(
            MagnitudeLaw.around(law, self.marks, rough), self.unit, float(self.marks.max())
        )
        first = first._replace(law=first.law._replace(half_first=half_first))
        self.bins = first.bins
        self.bin = self.bins.holding(self.marks[self.fitted])
        self.counts = np.bincount(self.bin, minlength=self.bins.size)
        best = minimize_scalar(
            lambda x: -self.counts @ self.bins.log_shares(rough * np.exp(x)), bounds=(-3, 3)
        )
        self.b = rough * np.exp(best.x) * _B_FACTORS
        self.log_shares = self.bins.log_shares(self.b)
        self.complete = first._replace(law=first.law._replace(b=float(rough * np.exp(best.x))))

    @property
    def first_step(self) -> float:
        """The log-likelihood of the first three bins' shares, which losses alter little."""
        logs = self.bins.log_shares(self.complete.law.b)[:3]
        return float(self.counts[:3] @ (logs - np.logaddexp.reduce(logs)))

    def scored(self, recording: Recording) -> _Scored:
        """Score an account."""
        steps, levels = recording.steps(self.when), self._levels(recording.masking)
        calm, unmasked = recording.calm, recording.unmasked
        logs = self.bins.log_shares(recording.law.b)
        seen = (np.exp(logs) * calm) @ unmasked.T
        chances = calm[steps, self.bin] * unmasked[levels, self.bin] / seen[steps, levels]
        parts = recording.has_threshold + len(recording.jumps) + (recording.masking is not None)
        return _Scored(self.counts @ logs + np.log(chances).sum() - self.price * parts, recording)

    def with_masking(self, given: Recording) -> _Scored:
        """Return the best masks, given the threshold."""
        step = self.bins.width * max(round(_LEVEL_STEP * self.unit / self.bins.width), 1)
        first, extent = self.bins.first - step, given.largest_seen - self.bins.first
        shape = Masking(
            0.0, 0.0, 0.0, first, step, int(extent / step) + 3, self.shortest, 2 * extent, first
        )
        softness, steps = _SOFTNESSES * self.unit, given.steps(self.when)
        unmasked = self.bins.chances(shape.heights, softness[:, None, None])
        calm = np.exp(self.log_shares)[:, None] * given.calm
        log_seen = np.log(calm[:, None] @ unmasked.transpose(0, 2, 1))
        log_unmasked, of_law = np.log(unmasked), (self.log_shares @ self.counts)[:, None]

        @cache
        def scores(masking: Masking) -> Array:
            levels = self._levels(masking)
            by_bin = _table(levels, self.bin, unmasked.shape[1:])
            by_step = _table(steps, levels, log_seen.shape[2:])
            return of_law + np.tensordot(log_unmasked, by_bin) - np.tensordot(log_seen, by_step)

        cores = None if len(self.times) > _WORTH_THREADS else 1

        def best(shapes: Iterable[Masking]) -> Masking:
            heights = map_in_threads(lambda x: scores(x).max(), shapes := list(shapes), cores)
            return shapes[int(np.argmax(heights))]

        ends = np.log([self.shortest, max(np.ptp(self.window), 2 * self.shortest)])
        lags = np.append(0, np.exp(np.arange(ends[0], ends[1], _DURATION_STEP))).tolist()
        finer = np.exp(_DURATION_STEP * np.arange(-7, 8) / 8).tolist()

        def with_blind_time(start: Masking) -> Masking:
            rough = best(start._replace(blind=lag) for lag in lags)
            return best(rough._replace(blind=rough.blind * factor) for factor in finer)

        def with_fading(start: Masking) -> Masking:
            # The lags are those for which the largest event hides the smallest.
            rough = best(
                start._replace(duration=float(lag * np.exp(-growth * extent)), growth=growth)
                for growth in (growth / self.unit for growth in _GROWTHS)
                for lag in lags
            )
            return best(rough._replace(duration=rough.duration * factor) for factor in finer)

        blind, fading = with_blind_time(shape), with_fading(shape)
        masking = with_fading(blind) if best([blind, fading]) is blind else with_blind_time(fading)
        leasts = [first, *(given.largest_seen - self.unit * x for x in _MAIN_SHOCKS)]
        lifted = (with_fading(masking._replace(leeway=self.unit, least=x)) for x in leasts)
        masking = best([masking, *lifted])
        b, soft = np.unravel_index(scores(masking).argmax(), scores(masking).shape)
        found = given._replace(masking=masking, masking_softness=float(softness[soft]))
        return self.scored(found._replace(law=given.law._replace(b=float(self.b[b]))))

    def with_threshold(self, given: Recording) -> _Scored:
        """Return the best steps of a threshold, given the masks."""
        top = np.quantile(self.marks, 0.99) + self.unit
        heights = np.arange(self.bins.first - 2 * self.unit, top, _THRESHOLD_STEP * self.unit)
        heights = heights[:: len(heights) // self.bins.size // 3 + 1]
        softness, levels = _SOFTNESSES * self.unit, self._levels(given.masking)
        # These are over (b, softness, height, bin or level).
        calm = self.bins.chances(heights, softness[:, None, None])
        logs = self.log_shares[:, None, None] + np.log(calm)
        log_seen = np.log((np.exp(self.log_shares)[:, None, None] * calm) @ given.unmasked.T)

        cuts = np.linspace(*self.window, round(1 / SHORTEST_STEP) + 1)
        taken, cell = np.unique(np.searchsorted(cuts[1:-1], self.when), return_inverse=True)
        scores = logs @ _table(self.bin, cell, (self.bins.size, len(taken)))
        scores -= log_seen @ _table(levels, cell, (log_seen.shape[-1], len(taken)))
        # Under so soft an edge the lost side would itself pass for a law of magnitudes.
        too_soft = np.log(10) * self.b[:, None] * softness > _SOFTEST
        scores[..., 0] -= np.ptp(scores) * scores.shape[-1] * too_soft[..., None]
        at, path = _best_path(scores, self.price)

        jumps, kept = list[float](), [path[0]]
        for i in np.flatnonzero(np.diff(path)):
            near = np.flatnonzero((cell == i) | (cell == i + 1))
            before, after = (
                logs[(*at, h)][self.bin[near]] - log_seen[(*at, h)][levels[near]]
                for h in path[i : i + 2]
            )
            jump = _best_jump(self.when[near], before - after)
            if jumps and jump - jumps[-1] < cuts[1] - cuts[0]:
                # So short a step is a blur between two others, and takes the lower of its heights.
                jumps[-1], kept[-1] = jump if kept[-2] < path[i + 1] else jumps[-1], path[i + 1]
            else:
                jumps, kept = [*jumps, jump], [*kept, path[i + 1]]
        return self.scored(
            given._replace(
                law=given.law._replace(b=float(self.b[at[0]])),
                jumps=tuple(jumps),
                thresholds=tuple(heights[kept].tolist()),
                softness=float(softness[at[1]]),
            )
        )

    def follow(self, scored: _Scored) -> bool:
        """Tell whether an account describes the marks, and better than a normal law does."""
        recording, marks = scored.recording, self.marks[self.fitted]
        if len(np.unique(marks)) < _FEWEST_VALUES:
            return False
        shares = np.exp(self.bins.log_shares(recording.law.b))
        laws = (shares * recording.calm)[:, None] * recording.unmasked
        states = _table(recording.steps(self.when), self._levels(recording.masking), laws.shape[:2])
        expected = np.tensordot(states / laws.sum(axis=2), laws)
        distance = np.abs(np.cumsum(expected - self.counts)).max() / len(marks)
        normal = stats.norm.logpdf(marks, marks.mean(), marks.std()) + np.log(self.bins.width)
        if distance > _TOLERATED_DISTANCE + _KOLMOGOROV / len(marks) ** 0.5:
            return False
        if recording.is_complete:
            return bool(scored.score > normal.sum())
        recorded = len(marks) / np.sum(states.sum(axis=1) / (recording.calm @ shares))
        return bool(
            scored.score > normal.sum()
            and _USUAL_B[0] < recording.law.b < _USUAL_B[1]
            and stats.skew(marks) > _LEAST_SKEW
            and recorded > LEAST_RECORDED
        )

    def _levels(self, masking: Masking | None) -> Array:
        if masking is None:
            return np.zeros(len(self.when), np.int64)
        return levels_at(masking, self.times, self.marks, self.trial, self.when, self.trial_then)


def _table(row: Array, column: Array, shape: tuple[int, ...]) -> Array:
    """Count the events in each cell of a table."""
    return np.bincount(row * shape[1] + column, None, shape[0] * shape[1]).reshape(shape) * 1.0


def _best_path(scores: Array, price: float) -> tuple[tuple[int, ...], Array]:
    """Return the best place on the leading axes of (..., height, cell) scores, and its heights.

    It is Viterbi's recursion, in which each change of height has a price.
    """
    totals = [scores[..., 0]]
    for cell in range(1, scores.shape[-1]):
        after_a_jump = totals[-1].max(axis=-1, keepdims=True) - price
        totals.append(np.maximum(totals[-1], after_a_jump) + scores[..., cell])
    *at, height = map(int, np.unravel_index(totals[-1].argmax(), totals[-1].shape))
    path = [height]
    for total in (total[tuple(at)] for total in totals[-2::-1]):
        path.append(path[-1] if total[path[-1]] >= total.max() - price else total.argmax())
    return tuple(at), np.array(path[::-1])


def _best_jump(times: Array, gain_before: Array) -> float:
    """Return the time between two events that puts most of their gains before it."""
    order = np.argsort(times)
    last = np.cumsum(gain_before[order])[:-1].argmax()
    return float(times[order[last : last + 2]].mean())
