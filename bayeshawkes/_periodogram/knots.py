"""Placing the knots of a spline for the log of a rate: closer at a bend, and doubled at a jump."""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve
from scipy.sparse import csr_array, hstack

from bayeshawkes._numerics.splines import b_splines, jump_columns
from bayeshawkes._periodogram.tally import MISFIT_DEVIANCE, Tally, deviance
from bayeshawkes._typing import Array

#: An interval is halved if the second difference of the log rate there is this large. A gentler
#: bend is followed well enough by the knots as they are.
_SHARP_BEND = 0.2

#: The bend must also be this many standard errors, so that among dozens of intervals none is halved
#: by chance.
_SIGNIFICANT_Z = 4.0

#: A jump in the log rate has this prior sd here. It only keeps the fit finite beside a silence.
_JUMP_SD = 3.0

#: A jump must change the rate by this factor. A smaller one makes a spline ring too little to see.
_SMALLEST_JUMP = 1.5

#: A jump must gain this many nats, since it was the best of some tens of distinct places.
_JUMP_COST = 4.0

#: The search for jumps ends when this many in a row have not paid. The ends of several stimuli may
#: pay only together, once their close knots are all gone.
_PATIENCE = 4

#: Halving stops beyond this many knots, since each adds a coefficient to sample.
_MOST_KNOTS = 200


class Knots(NamedTuple):
    """Those of a smooth curve, and the places where it may jump. Both are shares of the window."""

    smooth: Array
    jumps: Array = np.empty(0)

    def doubled(self) -> tuple[float, ...]:
        """Return them as a spline's basis takes them, with each jump given twice."""
        return tuple(np.sort(np.concatenate([self.smooth, self.jumps, self.jumps])).tolist())

    def halved(self, chosen: Array) -> Self:
        """Halve some intervals, and then any that is over twice as long as a neighbour."""
        knots = self.smooth
        while chosen.any():
            knots = np.sort(np.append(knots, (knots[:-1] + knots[1:])[chosen] / 2))
            lengths = np.pad(np.diff(knots), 1, mode="edge")
            chosen = lengths[1:-1] > 2.01 * np.minimum(lengths[:-2], lengths[2:])
        return self._replace(smooth=knots)


class SplineFit(NamedTuple):
    """A Poisson fit of some counts, under a light penalty."""

    knots: Knots
    #: (cell, coefficient). The steps at the jumps come last.
    basis: csr_array
    coefficients: Array
    information: Array
    #: (cell,).
    log_rate: Array
    #: (interval,): whether it bends sharply there.
    sharp: Array
    #: The log of the marginal likelihood by Laplace's method, up to a constant.
    evidence: float


class KnotSearch(NamedTuple):
    """The counts that knots are placed for."""

    tally: Tally
    #: (cell,): its middle, as a share of the window.
    position: Array
    #: The variance of a count over its mean.
    dispersion: float
    #: (cell, column): other terms of the log rate, such as covariates, which need no knots.
    known: Array | None = None

    def refined(self, knots: Knots, narrowest: float) -> SplineFit:
        """Halve the intervals wherever the fit misses the counts, or must bend sharply."""
        while True:
            fit = self.fit(knots)
            wanted = fit.sharp | (self.deviances(fit) > MISFIT_DEVIANCE)
            chosen = wanted & (np.diff(knots.smooth) > 1.99 * narrowest)
            if not chosen.any() or len(knots.smooth) > _MOST_KNOTS:
                return fit
            knots = knots.halved(chosen)

    def with_jumps(
        self, fit: SplineFit, first: Array, narrowest: float, apart: float, most: int
    ) -> SplineFit:
        """Add the jumps that raise the evidence, and refine the ``first`` knots anew beside them.

        Each is proposed beside the close knots, since a stiff fit would misplace it.
        """
        best, close, failures = fit, fit, 0
        while len(close.knots.jumps) < most and failures < _PATIENCE:
            if (place := self._likeliest_jump(close, apart)) is None:
                break
            close = self.fit(close.knots._replace(jumps=np.append(close.knots.jumps, place)))
            tried = self.refined(Knots(first, close.knots.jumps), narrowest)
            large = abs(tried.coefficients[-1]) > np.log(_SMALLEST_JUMP)
            best, failures = (
                (tried, 0) if large and tried.evidence > best.evidence else (best, failures + 1)
            )
        return best

    def fit(self, knots: Knots) -> SplineFit:
        """Fit the log rate."""
        tally, dispersion = self.tally, self.dispersion
        basis, n_smooth = b_splines(self.position, knots.smooth), len(knots.smooth) + 2
        others = jump_columns(self.position, *knots)[0]
        others = others if self.known is None else np.hstack([self.known, others])
        if others.size:
            basis = hstack([basis, csr_array(others)], "csr")
        identity = np.eye(basis.shape[1])
        bends = np.diff(identity[:n_smooth], 2, axis=0)
        ridge = np.where(np.arange(len(identity)) < n_smooth, 1e-8, _JUMP_SD**-2 / dispersion)
        penalty = dispersion * (bends.T @ bends + ridge * identity)
        level = np.log(tally.counts.sum() / tally.exposure.sum())
        x = np.zeros(basis.shape[1])
        for _ in range(100):
            mean = tally.exposure * np.exp(level + basis @ x)
            information = (basis.T @ (basis * mean[:, None])).toarray() + penalty
            step = solve(information, basis.T @ (tally.counts - mean) - penalty @ x, assume_a="pos")
            x += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-3:
                break
        # The bend of an interval is the mean of those at its two knots.
        bends = (bends[:-1] + bends[1:]) / 2
        variance = np.sum(bends * solve(information, bends.T, assume_a="pos").T, 1)
        error = np.sqrt(dispersion * variance)
        sharp = np.abs(bends @ x) > np.maximum(_SHARP_BEND, _SIGNIFICANT_Z * error)
        log_rate = level + basis @ x
        height = tally.counts @ log_rate - tally.exposure @ np.exp(log_rate) - x @ penalty @ x / 2
        volume = (np.linalg.slogdet(penalty)[1] - np.linalg.slogdet(information)[1]) / 2
        evidence = height / dispersion + volume - _JUMP_COST * len(knots.jumps)
        return SplineFit(knots, basis, x, information, log_rate, sharp, evidence)

    def deviances(self, fit: SplineFit) -> Array:
        """Return each interval's largest deviance, over its halves, quarters and so on."""
        knots, both = fit.knots.smooth, (self.tally.counts, self._means(fit))
        place = np.interp(self.position, knots, np.arange(len(knots)))
        place, worst = place.clip(0, len(knots) - 1 - 1e-9), np.zeros(len(knots) - 1)
        for pieces in 2 ** np.arange(8):
            bins = (place * pieces).astype(int)
            count, expected = (np.bincount(bins, x, len(worst) * pieces) for x in both)
            each = deviance(count, expected, self.dispersion)
            worst = np.maximum(worst, each.reshape(-1, pieces).max(1))
        return worst

    def _means(self, fit: SplineFit) -> Array:
        return self.tally.exposure * np.exp(fit.log_rate)

    def _likeliest_jump(self, fit: SplineFit, apart: float) -> float | None:
        """Score a jump at each edge between cells that is ``apart`` from others. Return the best.

        The score is free of what the fit's own coefficients could explain.
        """
        edges, means = (self.position[:-1] + self.position[1:]) / 2, self._means(fit)

        def after(values: Array) -> Array:
            return np.cumsum(values[::-1], axis=0)[-2::-1]

        shared = after((fit.basis * means[:, None]).toarray())
        explained = np.sum(shared * solve(fit.information, shared.T, assume_a="pos").T, axis=1)
        information = (after(means) - explained).clip(0) + _JUMP_SD**-2
        score = after(self.tally.counts - means)
        clear = np.abs(edges[:, None] - np.append(fit.knots.jumps, [0, 1])).min(axis=1) >= apart
        squares = clear * score**2 / information
        return float(edges[squares.argmax()]) if squares.any() else None
