"""The named types of what a known process is given."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from bayeshawkes._typing import Array

#: A function from an array of times, or of lags, to values with that axis last.
Vectorised: TypeAlias = Callable[[Array], ArrayLike]
#: A number, or a vectorised function of time.
KnownCurve: TypeAlias = float | Vectorised
#: A number, or a vectorised function of ``x`` and ``y``.
KnownSurface: TypeAlias = float | Callable[[Array, Array], ArrayLike]
#: The start and the end of a period.
Period: TypeAlias = Sequence[float] | Array
