"""Records of events, each simulated under one draw."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.series.counts import middles
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.new_marks import lost_parents, new_marks, recorded, under_draw
from bayeshawkes._kernels.magnitudes import GutenbergRichter
from bayeshawkes._predict.replicates import (
    as_observed,
    replicate_window,
    table_times,
)
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.marks import check_alike
from bayeshawkes._records.series import Series
from bayeshawkes._renewal.simulation import blur
from bayeshawkes._simulate import run
from bayeshawkes._simulate.limits import TooManyEvents
from bayeshawkes._simulate.marked import Marked, MarkLaw, mark_law
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array, MarkSource


class Realisation(NamedTuple):
    """Sorted times, and their marks if they have any."""

    times: Array
    marks: Array | None = None
    #: Whether it exploded, and was cut short.
    cut: bool = False
    #: The factor on each one's children that stands for the events which were lost around it.
    boost: Array | None = None

    @classmethod
    def observed(cls, draws: SeriesDraws, record: EventRecord) -> list[Self]:
        """Return the events of each trial, history included."""
        whole = record.with_history
        every = cls(whole.times, whole.mark, boost=lost_parents(draws, record))
        return [every.subset(whole.trial == trial) for trial in range(len(record.windows))]

    def subset(self, kept: Array | slice) -> Self:
        """Return some of the events."""
        marks, boost = (None if x is None else x[kept] for x in (self.marks, self.boost))
        return self._replace(times=self.times[kept], marks=marks, boost=boost)


def law_of_marks(
    record: Series, parameters: HawkesParameters, given: MarkSource | None = None
) -> MarkLaw | None:
    """Return the law of new marks: the user's, the model's, or else the record's own marks."""
    marks = record.with_history.mark if isinstance(record, EventRecord) else None
    if given is None:
        return None if marks is None else new_marks(None, parameters, marks) or MarkLaw(marks)
    if marks is None:
        raise UnsupportedError(
            "marks= is a law for the record's marks, but it has none; leave it out."
        )
    law = (
        new_marks(given, parameters, marks)
        if isinstance(given, GutenbergRichter)
        else mark_law(given)
    )
    if law is None:
        raise ValueError(
            f"The b-value of {given!r} is not known here. Give it as a number, or learn it with "
            "Model.auto(events, marks=GutenbergRichter())."
        )
    check_alike(law.typical(), marks, "the law")
    return law


def replicator(
    draws: SeriesDraws, law: MarkLaw | None, cut_at: float = np.inf
) -> Callable[[list[Table], np.random.Generator], Series]:
    """Return a function that simulates a record under one draw's curves.

    A simulation that explodes is cut short at ``cut_at`` events.
    """
    data, pasts = draws.record, None
    if isinstance(data, CountRecord):
        return partial(_replicate_counts, draws, data)
    if data.has_history:
        pasts = [x.subset(x.times < data.window[0]) for x in Realisation.observed(draws, data)]
    return partial(_replicate_events, draws, data, law, pasts, cut_at)


def tables(draws: SeriesDraws) -> Iterator[list[Table]]:
    """Yield each draw's curves, as the simulators read them: in each trial, or once for all."""
    window = replicate_window(draws.record)
    for by_trial in draws.rows_by_trial(table_times(draws.parameters, window)):
        yield [Table(*window, np.ascontiguousarray(values)) for values in by_trial]


def _replicate_events(
    draws: SeriesDraws,
    data: EventRecord,
    law: MarkLaw | None,
    pasts: list[Realisation] | None,
    cut_at: float,
    curves: list[Table],
    rng: np.random.Generator,
) -> EventRecord:
    """Simulate every trial after any history, and keep what would have been observed."""
    trials, kept = _realise_trials(draws, curves, law, pasts, rng, cut_at), []
    for i, own in enumerate(trials if draws.parameters.loses_events else ()):
        past = pasts[i] if pasts else own.subset(np.empty(0, int))
        before, new = ((x.times, np.asarray(x.marks)) for x in (past, own))
        trials[i] = own.subset(
            recorded(draws.parameters, curves[i % len(curves)], before, new, rng)
        )
    for stretch in data.stretches:
        times, seen = as_observed(data, stretch, trials[stretch.trial].times)
        kept.append(trials[stretch.trial]._replace(times=times).subset(seen))
    return replace(
        data,
        times=np.concatenate([own.times for own in kept]),
        trial=np.repeat([s.trial for s in data.stretches], [len(own.times) for own in kept]),
        mark=np.concatenate([own.marks for own in kept if own.marks is not None]) if law else None,
        channels=None,
        location=None,
        whole=None,
        given_resolution=data.resolution or 0,
    )


def _replicate_counts(
    draws: SeriesDraws, data: CountRecord, curves: list[Table], rng: np.random.Generator
) -> CountRecord:
    """Simulate events and count them, with any noise added afterwards."""
    values, table = draws.parameters.named(np.array([own.values for own in curves])), curves[0]
    noiseless = [table._replace(values=own.copy()) for own in values.process]
    trials = _realise_trials(draws, noiseless, None, None, rng)
    start, last = data.window[0], len(data) - 1
    bins = (np.minimum((t.times - start) // data.bin_size, last).astype(int) for t in trials)
    # The data's own counts bring in their missing bins.
    counts = np.array([np.bincount(b, minlength=len(data)) for b in bins]) + 0 * data.counts
    if values.dispersion is not None:
        time = np.linspace(table.start, table.end, len(table.values))
        baseline, dispersion = (
            np.array([np.interp(middles(data), time, own) for own in curve])
            for curve in (values.baseline, values.dispersion)
        )
        counts = blur(counts, baseline * data.bin_size, dispersion, rng)
    return replace(data, counts=counts)


def _realise_trials(
    draws: SeriesDraws,
    curves: list[Table],
    law: MarkLaw | None,
    pasts: list[Realisation] | None,
    rng: np.random.Generator,
    cut_at: float = np.inf,
) -> list[Realisation]:
    """Simulate every trial, from its own curves or from those that all share."""
    if len(curves) == 1:
        return realise(draws, curves[0], law, pasts, rng, len(draws.record.windows), cut_at)
    each = (
        realise(draws, x, law, pasts and [pasts[i]], rng, 1, cut_at) for i, x in enumerate(curves)
    )
    return [realisation for (realisation,) in each]


def realise(
    draws: SeriesDraws,
    table: Table,
    law: MarkLaw | None,
    pasts: list[Realisation] | None,
    rng: np.random.Generator,
    n_trials: int = 1,
    cut_at: float = np.inf,
) -> list[Realisation]:
    """Continue each of some ``pasts``; or without any, simulate trials in their steady state."""
    kernel, restraint = type(draws.kernel), 1.0
    if law is not None:
        law, restraint = under_draw(law, draws, table)
    if draws.parameters.magnitudes is not None or restraint < 1:
        table = table._replace(values=table.values[:, : draws.parameters.n_process_columns].copy())
        table.values[:, 1] *= restraint
    branching = table.values[:, draws.parameters.column(draws.parameters.branching)]
    if draws.marks is None and branching.max() < 1:
        try:
            if pasts is None:
                found = run.simulate_repeats(kernel, table, rng, n_trials)
            else:
                found = [
                    run.simulate(kernel, table, rng, burn_in=0.0, history=p.times) for p in pasts
                ]
            return [Realisation(t, law.draw(len(t), rng) if law else None) for t in found]
        except TooManyEvents:
            # That limit is on the steady state, which a future near branching 1 may never reach.
            if np.isinf(cut_at):
                raise

    # These processes may have no steady state, so they start from rest, as their likelihood does.
    marks, no_marks = draws.marks, MarkLaw(np.zeros(1))
    if marks is None:
        # The simulator with marks serves, given a productivity of zero.
        marks, table = (
            no_marks.table(),
            table._replace(values=np.pad(table.values, [(0, 0), (0, 1)])),
        )
    simulator = Marked(kernel, draws.parameters.kernel.n_columns, marks, law or no_marks)
    results = []
    for past in pasts or [Realisation(np.empty(0))] * n_trials:
        history = past.times, 0 * past.times if past.marks is None else past.marks
        # The restraint is on new events alone.
        boost = (1.0 if past.boost is None else past.boost) / restraint
        times, drawn, cut = simulator.simulate(table, rng, history, cut_at=cut_at, boost=boost)
        results.append(Realisation(times, drawn if law else None, cut).subset(np.argsort(times)))
    return results
