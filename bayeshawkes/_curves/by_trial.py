"""Curves that differ from trial to trial, and are partly pooled."""

from collections.abc import Sequence

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import Curve, Departure, departures_of
from bayeshawkes._curves.trial_bases import TrialCurveBasis, TrialLevelBasis
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._periodogram.trials import MOST_TRIALS
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Distribution

#: The trials' curves may have so many terms in all, since the sampler's start measures each pair.
_MOST_TERMS = 4000


class ByTrial(Departure):
    """A level, or a curve, for each trial. The data decide how far the trials differ.

    Each trial departs from the population by a normal amount on the parameter's link scale, whose
    standard deviation is learned. So a trial with few events borrows from the others. Add it to
    what the trials share: ``Spline() + ByTrial()``. It takes up to 1,000 trials of one channel.

    Parameters
    ----------
    curve : curve, optional
        Such as ``Spline()``. Each trial then has its own departure of that form, beside its level.
        The curve's ``amplitude`` is the prior on the size of those departures.
    prior : distribution, optional
        The prior on the trials' mean level, as for :class:`Constant`.
    amplitude : distribution or float, optional
        The prior on the standard deviation between the trials' levels, on the link scale. The
        default is exponential with mean 1. A number fixes it.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Spline() + bh.ByTrial()
    Spline() + ByTrial()
    >>> bh.Spline() + bh.ByTrial(bh.Spline())
    Spline() + ByTrial(Spline())
    """

    _label = "trial"
    _steady = True
    _expected: tuple[float, ...] | None = None

    def __init__(
        self,
        curve: Curve | None = None,
        *,
        prior: Distribution | str | None = None,
        amplitude: Distribution | float | None = None,
    ) -> None:
        super().__init__(prior, amplitude)
        if not isinstance(curve, Curve | None):
            raise TypeError(
                f"ByTrial takes a curve such as Spline(), or nothing; got {curve!r}. For a known "
                "value in each trial, use Covariate(values, by_trial=True)."
            )
        if curve is not None and curve._prior is not None:
            raise ValueError("The curve in ByTrial has no level; give prior= to ByTrial itself.")
        if any(isinstance(part, ByTrial) for part in departures_of(curve)):
            raise ValueError("ByTrial cannot hold another ByTrial; give it a curve, or nothing.")
        self._curve = curve

    def _parts(self) -> tuple[Departure, ...]:
        level = self if self._curve is None else ByTrial(amplitude=self._amplitude)
        return level, *map(TrialCurve, departures_of(self._curve))

    def _repeats(self, other: Departure) -> bool:
        return isinstance(other, ByTrial) and self._amplitude is None

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        return TrialLevelBasis(*data.window, number_of_trials(data, "ByTrial"), self._expected)

    def __repr__(self) -> str:
        return f"ByTrial({'' if self._curve is None else repr(self._curve)})"


class TrialCurve(Departure):
    """One departure of the curve in a :class:`ByTrial`, of which each trial has a copy."""

    def __init__(self, shared: Departure) -> None:
        super().__init__(None, shared._amplitude)
        self._shared, self._label = shared, f"trial_{shared._label}"

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        basis = self._shared._bind(data, parameter)
        n_trials, start = number_of_trials(data, "ByTrial"), data.windows[:1, 0]
        if (n_terms := n_trials * basis(start, 0 * start).size) > _MOST_TERMS:
            raise ValueError(
                f"ByTrial({basis.describe()}) has {n_terms:,} terms in {n_trials:,} trials, past "
                f"the limit of {_MOST_TERMS:,}; give the curve fewer terms, or use ByTrial()."
            )
        return TrialCurveBasis(*data.window, n_trials, basis)

    def __repr__(self) -> str:
        return f"ByTrial({self._shared!r})"


def levels_around(expected: Sequence[float] | None, amplitude: Distribution | float) -> ByTrial:
    """Return levels that depart from an ``expected`` one for each trial, on the link scale."""
    levels = ByTrial(amplitude=amplitude)
    levels._expected = None if expected is None else tuple(expected)
    return levels


def number_of_trials(record: Series, what: str) -> int:
    """Return how many trials a record has, if ``what`` can differ between them."""
    if record.n_channels > 1:
        raise UnsupportedError(
            f"{what} needs one channel, and the data have {record.n_channels}. Pick one with "
            "data.select(label), or pool them with data.select()."
        )
    if (n_trials := len(record.windows)) < 2:
        raise ValueError(
            f"{what} needs two or more trials; give the data their trials with trial=, or leave "
            "it out."
        )
    if n_trials > MOST_TRIALS:
        raise ValueError(
            f"{what} takes up to {MOST_TRIALS:,} trials, and the data have {n_trials:,}; fit them "
            "in groups, with data.select(trials=...)."
        )
    return n_trials
