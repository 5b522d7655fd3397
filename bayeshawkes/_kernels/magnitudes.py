"""The law of magnitudes, and the ways in which small events go unrecorded, as users give them."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._checks import is_number, one_of, positive_number
from bayeshawkes._kernels.parameter import ParameterValue
from bayeshawkes._typing import Array

#: A mark may miss its grid by this share of a step, as it does after storage in single precision.
_GRID_TOLERANCE = 0.02

#: No grid is sought that is more than this many times finer than the smallest gap between marks.
_MOST_STEPS_IN_A_GAP = 10

#: Marks closer than this share of their range are one value, written in two ways.
_SAME_VALUE = 1e-6

#: A grid with more steps than this is too fine to matter, and exact marks could fit it by chance.
_MOST_STEPS = 10_000


@dataclass(frozen=True, repr=False)
class GutenbergRichter:
    """The law of earthquake magnitudes: one unit more makes an event ``10^b`` times as rare.

    Give it to a :class:`Model` as ``marks=``, and the fit holds ``b_value``. Simulations and
    forecasts then draw their marks from it, each with its own draw of b.

    Parameters
    ----------
    b : float or Constant, optional
        The b-value. By default it is learned, and ``Constant(prior)`` gives it your own prior. A
        :class:`Process` needs a number.
    smallest : float, optional
        The smallest magnitude. By default the record's; a :class:`Process` needs it.
    largest : float, optional
        No event is larger. By default it is ``1 / b`` above the record's largest, or above the
        largest to be expected among so many. New events then have no more children than the
        record's largest had. A :class:`Process` has no limit by default.
    resolution : float, optional
        The step to which magnitudes are rounded, or 0 if they are exact. By default it is found
        from the record.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> law = bh.GutenbergRichter(1, smallest=3, largest=7, resolution=0.1)
    >>> truth = bh.Process(1, 0.5, bh.Exponential(2), productivity=1, marks=law)
    >>> model = bh.Model.auto(truth.simulate((0, 2000), random_seed=1))
    >>> round(float(model.find_map()["b_value"]), 1)
    1.0
    """

    b: ParameterValue = None
    _: KW_ONLY
    smallest: float | None = None
    largest: float | None = None
    resolution: float | None = None

    def __post_init__(self) -> None:
        if is_number(self.b):
            positive_number("b", self.b)
        for name in ("smallest", "largest", "resolution"):
            if (x := getattr(self, name)) is not None and not (is_number(x) and np.isfinite(x)):
                raise TypeError(f"{name} must be a finite number, got {x!r}.")
        if self.resolution is not None and self.resolution < 0:
            raise ValueError(f"resolution must be zero or positive, got {self.resolution!r}.")
        if self.smallest is not None and self.largest is not None and self.smallest >= self.largest:
            raise ValueError(
                f"smallest must be below largest, got {self.smallest:g} and {self.largest:g}."
            )

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        listed = ", ".join(f"{name}={x!r}" for name, x in given.items() if x is not None)
        return f"GutenbergRichter({listed})"


@dataclass(frozen=True)
class Detection:
    """How small events go unrecorded. Give it to a :class:`Model` as ``detection=``.

    The chance that an event is recorded rises with its magnitude, along a logistic curve around
    each of two thresholds. Both are fitted together with the times and the b-value. The baseline,
    branching and forecasts are then of all events from the smallest magnitude up, recorded or not.

    Parameters
    ----------
    threshold : "steps", curve, float or None, default "steps"
        The magnitude at which the network records half of the events, in calm times. With
        ``"steps"`` it is level between jumps, whose times are found from the marks. With ``None``
        nothing is lost in calm times.
    masking : bool, default True
        Whether an event hides smaller ones for a while, as a main shock does.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Detection(bh.Constant(), masking=False)
    Detection(threshold=Constant(), masking=False)
    """

    threshold: ParameterValue = "steps"
    _: KW_ONLY
    masking: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.threshold, str):
            one_of("threshold", self.threshold, ("steps",))
        if not isinstance(self.masking, bool | np.bool_):
            raise TypeError(f"masking must be True or False, got {self.masking!r}.")
        if self.threshold is None and not self.masking:
            raise ValueError(
                "With no threshold and no masking nothing is lost; use detection=None."
            )


class MagnitudeLaw(NamedTuple):
    """A Gutenberg–Richter law with nothing left open. It draws as a SciPy distribution does."""

    b: float
    smallest: float
    largest: float
    resolution: float
    #: Whether the record was cut at the smallest magnitude before it was rounded, so that only the
    #: upper half of that step is in it.
    half_first: bool = False

    @classmethod
    def known(cls, law: GutenbergRichter) -> Self:
        """Return a law that needs no record to complete it."""
        if not is_number(law.b) or law.smallest is None:
            raise ValueError(
                f"{law!r} leaves b or the smallest magnitude open, and here there is no record to "
                "learn them from; give both, as in GutenbergRichter(1, smallest=3, largest=8)."
            )
        largest = np.inf if law.largest is None else law.largest
        return cls(float(law.b), law.smallest, largest, law.resolution or 0.0)

    @classmethod
    def around(cls, law: GutenbergRichter, marks: Array, b: float) -> Self:
        """Complete a law from a record's marks, whose b-value is about ``b``."""
        step = resolution_of(marks) if law.resolution is None else law.resolution
        low, high = float(marks.min()), float(marks.max())
        slack = max(_GRID_TOLERANCE * step, _SAME_VALUE * (high - low))
        if law.smallest is not None and law.smallest > low + slack:
            raise ValueError(
                f"smallest is {law.smallest:g}, but the marks start at {low:g}; lower it, or keep "
                f"the larger events with select(min_mark={law.smallest:g})."
            )
        if law.largest is not None and law.largest < high - slack:
            raise ValueError(f"largest is {law.largest:g}, but a mark is {high:g}; raise it.")
        expected = np.median(marks) + np.log10(len(marks) / 2) / b
        below = 0.0 if law.smallest is None else max(low - law.smallest, 0)
        above = (max(high, expected) + 1 / b if law.largest is None else law.largest) - high
        if step:
            below, above = (step * np.floor(x / step + _GRID_TOLERANCE) for x in (below, above))
        return cls(b, float(low - below), float(high + max(above, 0)), float(step))

    def ppf(self, share: Array | float) -> Array:
        """Return the magnitudes below which some shares of the events lie."""
        rate, step = self.b * np.log(10), self.resolution
        start = step / 2 * self.half_first
        mass = -np.expm1(-rate * (self.largest - self.smallest + step - start))
        with np.errstate(divide="ignore"):
            excess = start - np.log1p(-mass * np.asarray(share)) / rate
        if step:
            # Rounded again, so that a magnitude of 3.3 is that number and not 3.3000000000000003.
            rounded = np.round(self.smallest + step * np.floor(excess / step), 12)
            return np.minimum(rounded, self.largest)
        return np.minimum(self.smallest + excess, self.largest)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        """Return independent magnitudes."""
        return self.ppf(random_state.random(size))

    def __str__(self) -> str:
        rounded = f", rounded to {self.resolution:.3g}" if self.resolution else ""
        return f"Gutenberg–Richter from {self.smallest:.3g} to {self.largest:.3g}{rounded}"


def resolution_of(marks: Array) -> float:
    """Return the step of the grid that some marks lie on, or 0 if they are exact."""
    excess = np.unique(marks) - marks.min()
    gaps, extent = np.diff(excess), excess[-1]
    gaps = gaps[gaps > _SAME_VALUE * extent]
    if not len(gaps):
        return 0.0
    for n_steps in np.rint(extent / gaps.min() * np.arange(1, _MOST_STEPS_IN_A_GAP + 1)):
        steps = excess / extent * n_steps
        if n_steps <= _MOST_STEPS and np.abs(steps - np.rint(steps)).max() < _GRID_TOLERANCE:
            return float(f"{extent / n_steps:.6g}")
    return 0.0
