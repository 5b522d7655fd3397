"""Type aliases shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | np.random.RandomState | None

#: A PyTensor variable.
Tensor: TypeAlias = Any

#: What ``pm.sample`` returns: ``InferenceData`` on PyMC 5, ``DataTree`` on PyMC 6.
Fit: TypeAlias = Any
