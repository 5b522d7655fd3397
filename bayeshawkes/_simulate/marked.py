"""The cluster construction for events whose marks decide how many children they have, and when."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayeshawkes._kernels.arrays import random_lags
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.magnitudes import GutenbergRichter, MagnitudeLaw
from bayeshawkes._kernels.marks import MarkTable, components
from bayeshawkes._records.marks import parse_marks
from bayeshawkes._simulate.cluster import immigrants
from bayeshawkes._simulate.limits import MAX_EVENTS, check_event_count
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array, MarkSource

#: A kernel or productivity that drifts is held constant within each of this many slices of time.
#: More would follow it more closely, but each costs a pass over every generation.
_TIME_SLICES = 64
#: With more parents than this in a slice, their children are worked out at this many marks and
#: interpolated, so that the cost does not grow with the number of parents.
_MARK_NODES = 128

#: A simulation is never cut short before it has this many times as many events as its first
#: generation and its history. Even a branching of 0.95 multiplies them by only 20 on average.
_EXPLOSION_FACTOR = 30


class MarkLaw(NamedTuple):
    """Where the marks of new events come from: a sample, or a distribution like SciPy's."""

    source: MarkSource
    #: A new event with a larger mark than this has only as many children as one with this.
    saturation: float = np.inf
    #: Whether the source is a law of magnitudes that takes each draw's b-value.
    learned: bool = False

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return independent marks."""
        if isinstance(self.source, np.ndarray):
            return rng.choice(self.source, size)
        return np.asarray(self.source.rvs(size=size, random_state=rng), float)

    def typical(self) -> Array:
        """Return the sample, or evenly spread quantiles of the distribution."""
        if isinstance(self.source, np.ndarray):
            return self.source
        return np.asarray(self.source.ppf(np.arange(0.5, 1000) / 1000), float)

    def table(self) -> MarkTable:
        """Tabulate the law, far into the tails of a distribution."""
        if isinstance(self.source, np.ndarray):
            return MarkTable.of(self.source)
        logits = np.linspace(-32, 32, 4001)
        return MarkTable.of(self.source.ppf(expit(logits)), expit(logits) * expit(-logits))


def check_tail(law: MarkLaw, exponent: float) -> None:
    """Refuse a law whose largest marks would have more children than all the rest."""
    endless = not isinstance(law.source, np.ndarray) and np.isinf(law.source.ppf(1))
    if endless and law.table().tail_dominates(exponent):
        raise ValueError(
            f"With a productivity of {exponent:.3g}, children grow faster with the mark than large "
            f"marks grow rare, so their mean number is infinite. Give marks= a law with an upper "
            "limit, such as GutenbergRichter(largest=) or scipy.stats.truncexpon."
        )


def mark_law(marks: MarkSource) -> MarkLaw:
    """Check a user's law of the marks."""
    if isinstance(marks, GutenbergRichter):
        return MarkLaw(MagnitudeLaw.known(marks))
    if hasattr(marks, "rvs") and hasattr(marks, "ppf"):
        return MarkLaw(marks)
    if np.ndim(marks) != 1 or not len(marks):
        raise TypeError(
            "marks must be a GutenbergRichter, a sample to draw from, or a SciPy distribution "
            f"such as scipy.stats.expon(2.5, 0.43); got {marks!r}."
        )
    return MarkLaw(parse_marks(marks, len(marks)))


class Marked(NamedTuple):
    """A kernel with marks. Rows of a table hold its ``n_theta`` columns, and then the slopes."""

    kernel: type[Kernel]
    n_theta: int
    table: MarkTable
    law: MarkLaw

    def simulate(
        self,
        curves: Table,
        rng: np.random.Generator,
        history: tuple[Array, Array] | None = None,
        burn_in: float = 0.0,
        max_events: int = MAX_EVENTS,
        cut_at: float = np.inf,
        boost: Array | float = 1.0,
    ) -> tuple[Array, Array, bool]:
        """Return times and marks in the window, in no order, and whether they were cut short.

        The times and marks in ``history`` have children too, and ``boost`` times the usual number.
        A simulation that explodes is cut short at ``cut_at`` events.

        Branching is taken at the child's time, and the rest at the parent's, which is the same
        for curves that are slow next to a lag.
        """
        start, length = curves.start, curves.end - curves.start
        curves = Table(0.0, length, curves.values)
        grid, branching = np.linspace(0, length, len(curves.values)), curves.branching
        check_event_count(curves.baseline.mean() * (length + burn_in), max_events)
        times = immigrants(curves, (-burn_in, length), rng)
        marks, offspring = self.law.draw(len(times), rng), self._offspring(curves)
        generations, total = [(times, marks)], len(times)
        marks = np.minimum(marks, self.law.saturation)
        boosts: Array | float = 1.0
        if history is not None:
            boosts = np.append(np.broadcast_to(boost, len(history[0])), np.ones(len(times)))
            times, marks = np.append(history[0] - start, times), np.append(history[1], marks)
        most, cut = max(cut_at, _EXPLOSION_FACTOR * len(times)), False
        n_past = len(times) - total
        while len(times) and not cut:
            factor, theta, rows = offspring(times, marks)
            children, boosts = branching.max() * factor * boosts, 1.0
            # However many children the history has, they are no explosion.
            most, n_past = max(most, _EXPLOSION_FACTOR * children[:n_past].sum()), 0
            if cut := bool(total + children.sum() > most):
                children *= max(most - total, 0) / children.sum()
            check_event_count(total + children.sum(), max_events)
            parents = np.arange(len(times)).repeat(rng.poisson(children))
            times = times[parents] + random_lags(self.kernel, theta, rows[parents], rng)
            times = times[(times >= -burn_in) & (times <= length)]
            times = times[
                rng.random(len(times)) * branching.max() < np.interp(times, grid, branching)
            ]
            generations.append((times, marks := self.law.draw(len(times), rng)))
            total, marks = total + len(times), np.minimum(marks, self.law.saturation)
        times, marks = map(np.concatenate, zip(*generations, strict=True))
        return np.minimum(start + times[times >= 0], start + length), marks[times >= 0], cut

    def _offspring(self, curves: Table) -> Callable[[Array, Array], tuple[Array, Array, Array]]:
        """Build a map from parents to their factors, some rows of ``theta``, and each one's row."""
        rows, n = curves.values[:, 2:], self.n_theta
        size = _TIME_SLICES if np.ptp(rows, axis=0).any() else 1
        picks = (np.arange(0.5, size) / size * len(rows)).astype(int)
        mixtures = [components(row[:n], row[n:]) for row in rows[picks]]

        def offspring(times: Array, marks: Array) -> tuple[Array, Array, Array]:
            piece = (times / curves.end * size).clip(0, size - 1).astype(int)
            factor, row = np.empty(len(times)), np.empty(len(times), np.int64)
            thetas: list[Array] = []
            for i in np.flatnonzero(np.bincount(piece)):
                own = marks[inside := piece == i]
                nodes, place = own, np.arange(len(own), dtype=float)
                if len(own) > _MARK_NODES:
                    nodes = np.linspace(own.min(), own.max(), _MARK_NODES)
                    place = (own - nodes[0]) / (nodes[1] - nodes[0] or 1.0)
                total, theta = mixtures[i].given(self.table, nodes)
                factor[inside] = np.exp(np.interp(place, np.arange(len(nodes)), np.log(total)))
                row[inside] = sum(map(len, thetas)) + np.rint(place)
                thetas.append(theta)
            return factor, np.concatenate(thetas), row

        return offspring
