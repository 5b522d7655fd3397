"""A user's function of time, to be summed over events."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._processes.inputs import KnownCurve
from bayeshawkes._typing import Array


def integrand(f: KnownCurve, *, minus_infinity: bool) -> Callable[[Array], Array]:
    """Wrap a number or a vectorised function, so that every value that it gives is checked."""
    if not callable(f) and not is_number(f):
        raise TypeError(f"f must be a number or a vectorised function of time, got {f!r}.")

    def checked(time: Array) -> Array:
        try:
            values = np.asarray(f(time) if callable(f) else f)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"f failed on an array of times ({error}). If it takes one time only, wrap it "
                "in numpy.vectorize."
            ) from error
        if values.dtype.kind not in "biuf" or values.shape not in ((), time.shape):
            raise TypeError(
                "f must return one real number for each time in an array; got "
                f"{values.dtype} of shape {values.shape} for {len(time):,} times."
            )
        values = np.broadcast_to(values, time.shape).astype(float)
        bad = ~(np.isfinite(values) | (minus_infinity & (values == -np.inf)))
        if bad.any():
            raise ValueError(f"f must be finite, got {values[bad][0]} at time {time[bad][0]:g}.")
        return values

    return checked
