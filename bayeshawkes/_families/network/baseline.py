"""The curve of a network's baselines: one basis, with coefficients for each channel."""

from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.bases import Basis, CovariateBasis, SplineBasis
from bayeshawkes._curves.curves import Curve, bases_of, has_default_prior, with_knots
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._kernels.parameter import BASELINE
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._lasso.baselines import Cells
from bayeshawkes._lasso.segments import Segments
from bayeshawkes._periodogram.rate_fit import knots_of_channels
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: A baseline is level within cells. A spline has this many between knots, so that the steps lose
#: about a thousandth of the variance of its fastest wave.
_CELLS_PER_INTERVAL = 8

#: The cells of a cycle, or of a covariate that changes all the time, lose this share of its
#: variance.
_LOSS = 0.002

#: A covariate with up to this many changes gets a cell for each value, and so loses nothing.
_MOST_CHANGES = 4096

#: With more cells, reading the curves would far outweigh the events.
_MOST_CELLS = 2**16

#: Cuts come early by this share of the window, so that an event on one falls after it in any unit.
#: Cuts that are closer than this are one.
_EARLY = 1e-9

#: A result gives a curve at between so many times: as a Model does, and enough to show a jump.
_TIMES = (101, 521)


class BaselineCurve:
    """Each target's baseline is its mean, times a positive factor that trials share.

    The factor is the exponential of the design times the target's coefficients, over its own mean.
    Means are over the fitted time, which leaves out the first ``support`` of each stretch.
    """

    def __init__(self, record: EventRecord, curve: Curve, support: float) -> None:
        self._record, self._support = record, support
        scales = Scales(len(record) / record.exposure, 1 / record.span, 1 / record.span)
        self.parameter = ModelParameter.on(record, BASELINE, curve, scales)
        self.bases = self.parameter.bases
        for name, amplitude in self.parameter.amplitudes.items():
            if amplitude.own is not None:
                raise UnsupportedError(
                    f"In a network, the amplitude of {name} cannot be a distribution; give a "
                    "number, or leave it out."
                )
        sizes = [design.shape[1] for design in self.parameter.designs(np.zeros(1)).values()]
        ends = np.cumsum(sizes)
        #: The columns of the design that belong to each departure, by the name of its variable.
        self.columns = dict(zip(self.bases, map(slice, ends - sizes, ends), strict=True))
        #: The cells of the fitted window.
        self.cells = self.cells_over(*record.window)

    def design(self, time: Array, width: Array | None = None) -> Array:
        """Return the (time, column) design, averaged over any ``width`` around each time."""
        return np.hstack(list(self.parameter.designs(time, width).values()))

    def cells_over(self, start: float, end: float) -> Cells:
        """Cut a period, which may pass the fitted window, into cells that follow every term."""
        cuts = np.unique(np.concatenate([_cuts(b, start, end) for b in self.bases.values()]))
        near = _EARLY * self._record.span
        cuts = cuts[(cuts > start + 2 * near) & (cuts < end - near)]
        cuts = cuts[np.diff(cuts, prepend=start) > near]
        edges = np.concatenate([[start], cuts, [end]])
        design = self.design((edges[:-1] + edges[1:]) / 2, np.diff(edges))
        n_times = int(np.clip((end - start) / self.parameter.resolution, *_TIMES))
        return Cells(cuts - near, design, np.linspace(start, end, n_times))

    @cached_property
    def shares(self) -> Array:
        """Each cell's share of the fitted time."""
        exposure = self._segments.by_cell(self._segments.length)
        return exposure / exposure.sum()

    @property
    def counts(self) -> Array:
        """The fitted events, over (cell, target)."""
        return self._segments.by_cell(self._segments.counts)

    @cached_property
    def _segments(self) -> Segments:
        return Segments(self._record, self._support, self.cells.cuts)

    def factors(self, coefficients: Array, design: Array) -> Array:
        """Map (target, column) coefficients to the factor of each (target, row of a design)."""
        mean = logsumexp(coefficients @ self.cells.design.T, -1, self.shares, keepdims=True)
        return np.exp(coefficients @ design.T - mean)


def baseline_curve(
    record: EventRecord, curve: Curve | None, support: float
) -> BaselineCurve | None:
    """Check a user's curve, and place the knots of a default spline. A constant gives ``None``."""
    if curve is None:
        return None
    if not isinstance(curve, Curve):
        raise TypeError(
            f"baseline must be one curve, such as Spline(), which each channel then fits in its "
            f"own way; got {curve!r}. For constant baselines, leave it out."
        )
    if not has_default_prior(curve):
        raise UnsupportedError("A network sets the prior of each mean baseline; leave out prior=.")
    if not (bases := bases_of(curve, record, BASELINE)):
        return None
    if any(basis.by_trial for basis in bases):
        raise UnsupportedError(
            "A network's trials share their baseline. For one that differs by trial, use Model."
        )
    others = [basis for basis in bases if not isinstance(basis, SplineBasis)]

    def known(time: Array, width: Array) -> Array:
        return np.hstack([np.empty((len(time), 0)), *(basis(time, width) for basis in others)])

    knots = knots_of_channels(record, known) if len(others) < len(bases) else None
    placed = with_knots(curve, knots)
    assert isinstance(placed, Curve)
    return BaselineCurve(record, placed, support)


def _cuts(basis: Basis, start: float, end: float) -> Array:
    """Return the times at which one term needs a new cell. Some may lie outside the period."""
    if isinstance(basis, SplineBasis):
        knots = np.unique(basis.knots or np.linspace(0, 1, basis.n_basis - 2))
        places = np.arange((len(knots) - 1) * _CELLS_PER_INTERVAL + 1) / _CELLS_PER_INTERVAL
        return basis.start + (basis.end - basis.start) * np.interp(places, range(len(knots)), knots)
    if isinstance(basis, CovariateBasis):
        changes = basis.edges[1:-1][np.diff(basis.values) != 0]
        changes = changes[(changes > start) & (changes < end)]
        if len(changes) <= _MOST_CHANGES:
            return changes
    width = basis.resolution(_LOSS)
    if (n_cells := (end - start) / width) <= _MOST_CELLS:
        return basis.start + width * np.arange(
            *np.ceil((np.array([start, end]) - basis.start) / width)
        )
    if isinstance(basis, CovariateBasis) and len(changes) <= _MOST_CELLS:
        return changes
    raise ValueError(
        f"baseline={basis.describe()} changes so fast that it needs {n_cells:,.0f} cells of time, "
        f"and a network follows {_MOST_CELLS:,}. Fit a shorter period, or give each repeat as a "
        "trial."
    )
