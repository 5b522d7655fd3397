"""One realisation under one draw, with or without marks and a history."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._inference.draws import Draws
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._simulate import run
from bayeshawkes._simulate.marked import Marked, MarkLaw
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array


class Realisation(NamedTuple):
    """Sorted times, and their marks if they have any."""

    times: Array
    marks: Array | None = None
    #: Whether it exploded, and was cut short.
    cut: bool = False

    def subset(self, kept: Array) -> "Realisation":
        """Return some of the events."""
        marks = None if self.marks is None else self.marks[kept]
        return Realisation(self.times[kept], marks, self.cut)


def law_of_record(draws: Draws) -> MarkLaw | None:
    """Return the record's own marks as a law, if it has any."""
    marks = draws.record.with_history.mark if isinstance(draws.record, EventRecord) else None
    return None if marks is None else MarkLaw(marks)


def observed_in(record: EventRecord, trial: int, before: float = np.inf) -> Realisation:
    """Return the events of one trial, history included, up to a time."""
    whole = record.with_history
    return Realisation(whole.times, whole.mark).subset(
        (whole.trial == trial) & (whole.times < before)
    )


def realise(
    draws: Draws,
    table: Table,
    law: MarkLaw | None,
    pasts: list[Realisation] | None,
    rng: np.random.Generator,
    cut_at: float = np.inf,
) -> list[Realisation]:
    """Continue each of some ``pasts``; or without any, simulate every trial in its steady state."""
    kernel, n_trials = type(draws.kernel), len(draws.record.windows)
    if draws.marks is None and table.values[:, 1].max() < 1:
        if pasts is None:
            found = run.simulate_repeats(kernel, table, rng, n_trials)
        else:
            found = [run.simulate(kernel, table, rng, burn_in=0.0, history=p.times) for p in pasts]
        return [Realisation(times, law.draw(len(times), rng) if law else None) for times in found]

    # These processes may have no steady state, so they start from rest, as their likelihood does.
    table_of_marks, slopes = draws.marks, table.values
    if table_of_marks is None:
        table_of_marks, slopes = MarkLaw(np.zeros(1)).table(), np.pad(slopes, [(0, 0), (0, 1)])
    marked = Marked(kernel, draws.n_theta, table_of_marks, law or MarkLaw(np.zeros(1)))
    results = []
    for past in pasts or [Realisation(np.empty(0))] * n_trials:
        history = past.times, 0 * past.times if past.marks is None else past.marks
        times, marks, cut = marked.simulate(
            table._replace(values=slopes), rng, history, cut_at=cut_at
        )
        results.append(Realisation(times, marks if law else None, cut).subset(np.argsort(times)))
    return results
