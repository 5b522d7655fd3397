"""Baselines that are unpenalised sums of known functions of time, beside the Lasso's features.

Given the interactions, least squares gives them. So they leave the problem, once each feature is
replaced by the part of it that they cannot follow.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.linalg import cho_factor, cho_solve

from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import Contrast, at_events
from bayeshawkes._lasso.segments import Segments
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: A direction with less than this share of the largest one's size is not seen in the fitted time.
_UNSEEN = 1e-10

#: Each feature's variation is raised by this share, so that copies of a channel can be solved for.
_RIDGE = 1e-6


class Cells(NamedTuple):
    """Functions of time that are level within cells, and the same in every trial."""

    #: The times between one cell and the next.
    cuts: Array
    #: (cell, function). The constant is not among them.
    design: Array
    #: Even times, at which a result gives a curve.
    times: Array

    @classmethod
    def whole(cls, record: EventRecord) -> Self:
        """Return the one cell of a constant."""
        return cls(np.empty(0), np.empty((1, 0)), np.array(record.window))

    def at(self, times: Array) -> Array:
        """Return the cell of each time."""
        return np.searchsorted(self.cuts, times, "right")


class FreeBaselines:
    """The baselines of all targets, by least squares, beside the features of a contrast."""

    def __init__(
        self, events: EventRecord, dictionary: Dictionary, cells: Cells, terms: Contrast
    ) -> None:
        self._events, self._dictionary, self._cells, self._terms = events, dictionary, cells, terms
        segments = Segments(events, dictionary.length, cells.cuts)
        self._exposure = segments.by_cell(segments.length)
        self._counts = segments.by_cell(segments.counts)
        design = np.column_stack([np.ones(len(cells.design)), cells.design])
        size, directions = np.linalg.eigh(design.T @ (self._exposure[:, None] * design))
        seen = size > _UNSEEN * size.max()
        #: (cell, column): the functions, orthonormal over the fitted time.
        self._basis = np.ascontiguousarray(design @ directions[:, seen] / np.sqrt(size[seen]))

        at_segments, whole = self._basis[segments.cell], self._exposure @ self._basis
        centred = at_segments - whole / self._exposure.sum()
        sources = range(events.n_channels if cells.design.size else 0)
        #: (column, feature): the coordinates of each feature. Those of its mean are exact.
        self._features = np.outer(whole, terms.gram[0] / terms.gram[0, 0])
        for source in sources:
            own = slice(1 + source * dictionary.size, 1 + (source + 1) * dictionary.size)
            self._features[:, own] += centred.T @ segments.integrals(source, dictionary)
        #: (column, target): those of each target's rate.
        self._rates = self._basis.T @ self._counts

    def contrast(self) -> Contrast:
        """Return the contrast of what the baselines leave of each feature, and of a constant."""
        sums, squares = at_events(
            self._events, self._dictionary, self._cells.cuts, self._basis, self._features
        )
        peak = self._terms.peak.copy()
        for own in np.split(np.arange(1, len(peak)), len(sums)):
            followed = self._basis[self._exposure > 0] @ self._features[:, own]
            peak[own] = np.maximum(peak[own], np.abs(followed).max(axis=0))
        # A target's mean rate at the events of a source, over its mean rate in all.
        shares = self._rates / self._counts.sum(axis=0).clip(1)
        crowding = (shares.T @ shares).max(axis=1) * self._exposure.sum()
        return Contrast(self._gram, sums, squares, peak, crowding.clip(1))

    def labelled(self, coefficients: Array) -> xr.DataArray:
        """Return the (time, target) baselines that go with some (target, feature) coefficients."""
        cell, time = self._cells.at(self._cells.times), self._events.clock.axis(self._cells.times)
        curves = np.where(self._exposure[:, None] > 0, self._in_cells(coefficients[:, 1:]), np.nan)
        return xr.DataArray(curves[cell], {"time": time}, ("time", "target"))

    def mean(self, coefficients: Array) -> Array:
        """Return the mean of each of those baselines over the fitted time."""
        return self._exposure @ self._in_cells(coefficients[:, 1:]) / self._exposure.sum()

    def expected_counts(self, segments: Segments) -> Array:
        """Return the (segment, target) counts that least squares with every feature expects."""
        gram = self._gram[1:, 1:].copy()
        variation = np.diag(self._terms.gram)[1:]
        np.fill_diagonal(gram, np.diag(gram) + np.where(variation > 0, _RIDGE * variation, 1))
        sums = self._terms.sums[:, 1:] - self._rates.T @ self._features[:, 1:]
        weights = cho_solve(cho_factor(gram, overwrite_a=True), sums.T).T

        m, (start, end) = len(weights), self._events.window
        edges = np.concatenate([[start], self._cells.cuts, [end]])
        running = np.cumsum(self._in_cells(weights) * np.diff(edges)[:, None], axis=0)
        running = np.vstack([np.zeros(m), running])
        ends = segments.start, segments.start + segments.length
        expected = np.column_stack(
            [np.interp(ends[1], edges, x) - np.interp(ends[0], edges, x) for x in running.T]
        )
        for source, own in enumerate(np.split(weights, m, axis=1)):
            expected += segments.integrals(source, self._dictionary) @ own.T
        return expected

    @cached_property
    def _gram(self) -> Array:
        gram = self._terms.gram - self._features.T @ self._features
        gram[0] = gram[:, 0] = 0
        gram[0, 0] = self._terms.gram[0, 0]
        return gram

    def _in_cells(self, weights: Array) -> Array:
        """Return the (cell, target) baselines, given the weights of all but the constant."""
        return self._basis @ (self._rates - self._features[:, 1:] @ weights.T)
