"""The named types of the library's inputs and results."""

import os
from collections.abc import Hashable, Sequence
from datetime import date, timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | np.random.RandomState | None
FilePath: TypeAlias = str | os.PathLike[str]

#: A moment: a number in the record's unit, or for a record with dates, a date or its text.
Time: TypeAlias = float | str | date | np.datetime64
#: One moment, or several.
Times: TypeAlias = Time | Sequence[Time] | ArrayLike
#: A length of time: a number in the record's unit, or for a record with a unit, such as ``"7D"``.
Duration: TypeAlias = float | str | timedelta | np.timedelta64
#: The name of a trial or of a channel.
Label: TypeAlias = Hashable
#: A rectangle on the plane: ``[(west, east), (south, north)]``.
Bounds: TypeAlias = Sequence[Sequence[float]] | Array

# These belong to packages that have no one type for them across the two PyMC stacks.

#: A PyTensor variable.
Tensor: TypeAlias = Any
#: A PyTensor variable, or numbers that can become one.
TensorLike: TypeAlias = Any
#: An unnamed PyMC distribution, such as ``pm.Beta.dist(2, 2)``, or a ``pymc_extras`` ``Prior``.
Distribution: TypeAlias = Any
#: The law of the marks: a sample of them, or a frozen SciPy distribution.
MarkSource: TypeAlias = Any
#: What ``pm.sample`` returns: ``InferenceData`` on PyMC 5, ``DataTree`` on PyMC 6.
Fit: TypeAlias = Any
