"""How a parameter may change over time.

A curve is a level plus smooth departures from it, added on the parameter's link scale: the
logit for branching, and the logarithm for a positive parameter.
"""

from abc import ABC, abstractmethod
from copy import copy
from typing import TypeAlias

import numpy as np

from bayeshawkes._checks import is_number, one_of, positive_number, whole_number
from bayeshawkes._curves.bases import Basis, PeriodicBasis, SplineBasis
from bayeshawkes._curves.surfaces import spline_surface
from bayeshawkes._kernels.parameter import BASELINE, REPORTING, Parameter
from bayeshawkes._periodogram.rate_fit import usual_n_basis
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Distribution, Duration

#: Two cells for each cycle, in as many cells and blocks as the Whittle likelihood can have.
_MOST_CYCLES = 480_000

#: The default spline of any parameter but the baseline has at most this many terms. A spectrum
#: tells much less of those parameters than the counts do of the baseline.
MOST_DEFAULT_TERMS = 16

#: The default harmonics of a cycle in the baseline or the reporting. They give a working day its
#: steep edges.
USUAL_HARMONICS = 6

#: The same for the other parameters, which are known only as means over blocks.
_FEW_HARMONICS = 2

#: More harmonics would follow the noise of single events, and each adds two coefficients.
MOST_HARMONICS = 50


class Curve:
    """A sum of departures around one level."""

    def __init__(
        self, prior: Distribution | str | None, departures: tuple["Departure", ...]
    ) -> None:
        self._prior, self._departures = _checked_prior("prior", prior), departures

    def __add__(self, other: "Curve") -> "Curve":
        if not isinstance(other, Curve):
            return NotImplemented
        priors = [curve._prior for curve in (self, other) if curve._prior is not None]
        if len(priors) > 1:
            raise ValueError("A sum of curves has one level; give prior= to only one of its terms.")
        return Curve(priors[0] if priors else None, self._departures + other._departures)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._departures)) or "Constant()"


def is_uniform(curve: object) -> bool:
    """Tell whether a curve's level has the prior ``"uniform"``, and so stays below 1."""
    return isinstance(curve, Curve) and isinstance(curve._prior, str)


def varies(curve: object) -> bool:
    """Tell whether something is a curve that may change over time."""
    return not all(departure._steady for departure in departures_of(curve))


def departures_of(curve: object) -> list["Departure"]:
    """Return the departures that get a basis each. A number has none."""
    parts: list[Departure] = []
    for departure in curve._departures if isinstance(curve, Curve) else ():
        parts += [part for part in departure._parts() if not any(map(part._repeats, parts))]
    return parts


class Constant(Curve):
    """An unknown value that does not change.

    Parameters
    ----------
    prior : distribution, optional
        The prior on the value: ``pm.Beta.dist(2, 2)``, say, or a ``pymc_extras`` ``Prior``.
        For branching it may be ``"uniform"``. The default is scaled to the data.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Exponential(rate=bh.Constant())
    Exponential(rate=Constant())
    """

    def __init__(self, prior: Distribution | str | None = None) -> None:
        super().__init__(prior, ())


class Departure(Curve, ABC):
    """A curve whose departure from its level is a basis times Gaussian coefficients."""

    #: Follows the parameter's name in the names of posterior variables.
    _label: str
    #: Whether it is known to be the same at all times, before it is bound.
    _steady = False

    def __init__(
        self, prior: Distribution | str | None, amplitude: Distribution | float | None
    ) -> None:
        super().__init__(prior, (self,))
        self._amplitude = (
            positive_number("amplitude", amplitude)
            if is_number(amplitude)
            else _checked_prior("amplitude", amplitude)
        )

    def _parts(self) -> tuple["Departure", ...]:
        """Return the departures that it stands for."""
        return (self,)

    def _repeats(self, other: "Departure") -> bool:
        """Tell whether it would add nothing to a curve that has the ``other``."""
        return False

    @abstractmethod
    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        """Return the basis for one parameter of a model of ``data``."""

    def _bind_plane(self, pattern: Pattern, parameter: Parameter) -> Basis:
        """Return the same for a model of a point pattern."""
        raise TypeError(
            f"On the plane {parameter.name} cannot be {self!r}; use Constant(), Spline() or a "
            "Covariate, which may be any function of x and y."
        )


class Spline(Departure):
    """A smooth curve that learns how much to vary, and is constant unless the data object.

    Parameters
    ----------
    n_basis : int, optional
        The number of cubic B-splines across the window. It bounds the finest detail; the penalty
        decides the smoothness within that bound. By default it grows with the record, from 12 to
        28 for the baseline, which counts pin down best, and to 16 for the other parameters. The
        baseline then gets more wherever the rate has a sharp bump. On the plane it is the number
        along the longer side.
    prior : distribution, optional
        The prior on the level around which the curve moves, as for :class:`Constant`.
    amplitude : distribution or float, optional
        The prior on the root-mean-square departure from the level, on the link scale. The default
        is exponential with mean 1. A number fixes it.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Spline(20, amplitude=0.5)
    Spline(n_basis=20)
    """

    _label = "spline"
    #: Set when knots are placed for a record, or loaded from a file.
    _knots: tuple[float, ...] | None = None

    def __init__(
        self,
        n_basis: int | None = None,
        *,
        prior: Distribution | str | None = None,
        amplitude: Distribution | float | None = None,
    ) -> None:
        super().__init__(prior, amplitude)
        self._n_basis = None if n_basis is None else whole_number("n_basis", n_basis, 4, 500)

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        if self._knots is not None:
            return SplineBasis(*data.window, len(self._knots) + 2, self._knots)
        default = (
            usual_n_basis(data)
            if parameter == BASELINE
            else usual_n_basis(data, MOST_DEFAULT_TERMS)
        )
        return SplineBasis(*data.window, self._n_basis or default)

    def _bind_plane(self, pattern: Pattern, parameter: Parameter) -> Basis:
        return spline_surface(pattern, self._n_basis, finer=parameter == BASELINE)

    def __repr__(self) -> str:
        return f"Spline(n_basis={self._n_basis})" if self._n_basis else "Spline()"


class Periodic(Departure):
    """A smooth cycle of known period, such as a day or a year, that learns its own strength.

    Parameters
    ----------
    period : float or duration
        In the data's unit, or for data with a unit, a duration such as ``"1D"``.
    n_harmonics : int, optional
        More allow a sharper shape. By default 6 for the baseline and the reporting and 2 for other
        parameters, as far as any bins resolve them.
    prior : distribution, optional
        The prior on the level around which the cycle moves, as for :class:`Constant`.
    amplitude : distribution or float, optional
        The prior on the cycle's root-mean-square size, as for :class:`Spline`.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Spline() + bh.Periodic("1D")
    Spline() + Periodic('1D')
    """

    _label = "periodic"

    def __init__(
        self,
        period: Duration,
        n_harmonics: int | None = None,
        *,
        prior: Distribution | str | None = None,
        amplitude: Distribution | float | None = None,
    ) -> None:
        super().__init__(prior, amplitude)
        Clock("second").duration("period", period)
        self._period = period
        self._n_harmonics = (
            None
            if n_harmonics is None
            else whole_number("n_harmonics", n_harmonics, 1, MOST_HARMONICS)
        )

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        period = data.clock.duration("period", self._period)
        step = data.step
        resolved = period / (2 * step) + 1e-9 if step else np.inf
        if resolved < 1:
            raise ValueError(f"period={self._period!r} is under two bins, so no cycle can show.")
        if (cycles := data.span / period) > _MOST_CYCLES:
            raise ValueError(
                f"period={self._period!r} gives {cycles:.3g} cycles in the window, and no "
                f"likelihood follows more than {_MOST_CYCLES:,}; check its unit."
            )
        usual = USUAL_HARMONICS if parameter in (BASELINE, REPORTING) else _FEW_HARMONICS
        default = int(min(usual, resolved))
        return PeriodicBasis(*data.window, period, self._n_harmonics or default)

    def __repr__(self) -> str:
        harmonics = f", n_harmonics={self._n_harmonics}" if self._n_harmonics else ""
        return f"Periodic({self._period!r}{harmonics})"


#: What a user may give for a parameter: a curve, a fixed number, or nothing.
CurveLike: TypeAlias = Curve | float | None


def bases_of(curve: CurveLike, record: Series | Pattern, parameter: Parameter) -> list[Basis]:
    """Return the basis of each of a curve's departures, for one parameter of a record's model."""
    departures = departures_of(curve)
    if isinstance(record, Pattern):
        return [departure._bind_plane(record, parameter) for departure in departures]
    return [departure._bind(record, parameter) for departure in departures]


def has_default_prior(curve: CurveLike) -> bool:
    """Tell whether a level is neither fixed nor under a prior that the user chose."""
    return curve is None or (isinstance(curve, Curve) and curve._prior is None)


def with_terms(curve: CurveLike, n_basis: int) -> CurveLike:
    """Give a size to any spline in a curve whose size was left to the data."""
    return _with_default_splines(curve, _n_basis=n_basis)


def with_knots(curve: CurveLike, knots: tuple[float, ...] | None) -> CurveLike:
    """Give uneven knots to any spline in a curve whose size was left to the data."""
    return curve if knots is None else _with_default_splines(curve, _knots=knots)


def _with_default_splines(curve: CurveLike, **settings: object) -> CurveLike:
    if not isinstance(curve, Curve):
        return curve
    departures = [copy(departure) for departure in curve._departures]
    for departure in departures:
        if isinstance(departure, Spline) and departure._n_basis is None:
            vars(departure).update(settings)
    return Curve(curve._prior, tuple(departures))


def _checked_prior(name: str, prior: Distribution | str | None) -> Distribution:
    unnamed_distribution = getattr(prior, "owner", None) and not getattr(prior, "name", None)
    if name == "prior" and isinstance(prior, str):
        return one_of(name, prior, ("uniform",))
    if prior is None or unnamed_distribution or hasattr(prior, "create_variable"):
        return prior
    raise TypeError(
        f"{name} must be an unnamed distribution such as pm.HalfNormal.dist(1), or a pymc_extras "
        f"Prior; got {prior!r}. To hold a parameter fixed, pass the number in place of the curve."
    )
