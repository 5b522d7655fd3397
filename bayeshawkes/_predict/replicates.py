"""Running one simulation for each draw, and keeping what would have been observed."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np
from loky import cpu_count

from bayeshawkes._checks import whole_number
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._numerics.seeds import generator, spawn
from bayeshawkes._predict.drift import drifting_rows
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._records.stretches import Stretch
from bayeshawkes._simulate.limits import MAX_EVENTS, TooManyEvents
from bayeshawkes._typing import Array, Seed

Input = TypeVar("Input")
Result = TypeVar("Result")

#: Curves are tabulated in at least this many steps, so that a straight line between two of them
#: follows any default spline.
_FEWEST_STEPS = 256

#: And in at most this many, which keeps one draw's table to some tens of megabytes.
_MOST_STEPS = 2**20

#: Each thread is handed this many draws at a time, since the tables of all would not fit in memory.
_DRAWS_PER_THREAD = 8


class Simulator(NamedTuple):
    """The source of randomness of one prediction, and the threads that it may use."""

    rng: np.random.Generator
    cores: int

    @classmethod
    def of(cls, random_seed: Seed, cores: int | None) -> "Simulator":
        """Check a user's arguments."""
        threads = cpu_count() if cores is None else whole_number("cores", cores, 1)
        return cls(generator(random_seed), threads)

    def map(
        self,
        task: Callable[[Input, np.random.Generator], Result],
        inputs: Iterable[Input],
        size: int,
    ) -> list[Result]:
        """Run ``task`` on each of ``size`` inputs.

        Each has a generator of its own, so that the results do not depend on the number of threads.
        """
        jobs, results = zip(inputs, spawn(self.rng, size), strict=True), list[Result]()
        with ThreadPoolExecutor(self.cores) as pool:
            while batch := list(islice(jobs, _DRAWS_PER_THREAD * self.cores)):
                try:
                    results += pool.map(task, *zip(*batch, strict=True))
                except TooManyEvents as error:
                    raise ValueError(
                        f"A draw would give over {MAX_EVENTS:,} events. If its branching is near "
                        "1, bound that with a prior such as Spline(prior=pm.Uniform.dist(0, 0.9), "
                        "amplitude=0.3); otherwise simulate a shorter period."
                    ) from error
        return results


def table_times(parameters: Parameters, window: tuple[float, float]) -> Array:
    """Return even times that are close enough to follow a model's curves."""
    steps = 4 * (window[1] - window[0]) / parameters.resolution
    return np.linspace(*window, int(np.clip(steps, _FEWEST_STEPS, _MOST_STEPS)) + 1)


def rows_at(
    draws: CurveDraws, record: Series, time: Array, drift: np.random.Generator | None = None
) -> Iterator[Array]:
    """Yield each draw's rows at even times. With ``drift``, curves wander on past the window."""
    return draws.rows(time) if drift is None else drifting_rows(draws, record, time, drift)


def replicate_window(record: Series) -> tuple[float, float]:
    """Return the period to simulate, which holds the whole of a rounded record's last cell."""
    start, end = record.window
    return start, end + ((isinstance(record, EventRecord) and record.resolution) or 0)


def as_observed(record: EventRecord, stretch: Stretch, times: Array) -> tuple[Array, Array]:
    """Round times as a record's were. Return them, and which fall in one of its stretches."""
    _, start, end, seen = stretch
    if (lattice := record.lattice) is None:
        return times, (times >= start) & (times <= end)
    first, stop = lattice.cells(start, end, seen)
    cells = first + (times - start) // lattice.step
    rounded = (lattice.anchor + lattice.step * cells).clip(start, end)
    return rounded, (times >= start) & (cells < stop)
