"""What a model asks of a likelihood, and the likelihoods on offer."""

import hashlib
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from bayeshawkes._data.events import Events
from bayeshawkes._exact.layout import lay_out
from bayeshawkes._exact.likelihood import by_history, by_recursion
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.jit import Template, compiled, exact_formula
from bayeshawkes._model.part import Part
from bayeshawkes._spectral.grid import Grid
from bayeshawkes._spectral.likelihood import Cells, whittle
from bayeshawkes._spectral.modulation import cell_times, modulated, modulation
from bayeshawkes._typing import Array

#: The exact likelihood reads curves that vary in this many cells, or more for a fast one.
_CELLS, _MOST_CELLS = 512, 2**16


class Likelihood:
    """A log-likelihood with one term for each block, as a compiled routine and its arguments."""

    #: The name of the observed variable.
    name: ClassVar[str]

    def __init__(
        self,
        template: Template,
        kernel: Kernel,
        arguments: tuple[Array, ...],
        rows: tuple[Array, Array, Array],
    ) -> None:
        self.template, self.kernel = template, kernel
        #: The routine takes the values and then these, of which the first is the observed matrix.
        self.routine, self.arguments = compiled(template, type(kernel)), tuple(arguments)
        #: Row ``i`` of the values holds the curves' means over ``width[i]`` around ``time[i]``,
        #: and enters the term of ``block[i]`` alone.
        self.time, self.width, self.block = rows

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Map rows of (baseline, branching, *theta) to the terms, and the gradient of their sum."""
        return self.routine(values, *self.arguments)

    @property
    def fingerprint(self) -> str:
        """Equal for likelihoods that score the same observations with the same weights."""
        digest = hashlib.sha256(self.name.encode())
        for array in self.arguments[:3]:
            digest.update(array.astype(np.float32).tobytes())
        return digest.hexdigest()[:16]


class Whittle(Likelihood):
    """The calibrated Whittle likelihood. The baseline is read in ``n_cells`` parts of a block."""

    name = "periodogram"

    def __init__(self, kernel: Kernel, grid: Grid, cells: Cells, n_cells: int) -> None:
        blocks, index = grid.blocks, np.arange(len(cells.observed))
        if n_cells == 1:
            super().__init__(whittle, kernel, cells, (blocks.centre, blocks.extent, index))
        else:
            time, width = cell_times(blocks, n_cells)
            arguments = (*cells, *modulation(blocks, grid.bands, n_cells))
            rows = time.ravel(), width.ravel(), index.repeat(n_cells)
            super().__init__(modulated, kernel, arguments, rows)


class Exact(Likelihood):
    """The likelihood of the event times themselves, with no history before each stretch."""

    name = "events"

    def __init__(
        self, kernel: Kernel, events: Events, parts: Sequence[Part], n_blocks: int
    ) -> None:
        if not kernel.causal:
            raise ValueError(
                f"likelihood='exact' needs a causal kernel, and {type(kernel).__name__} is not; "
                "use 'whittle'."
            )
        if hasattr(kernel, "cumulative") or exact_formula(type(kernel), "summed"):
            template = by_history
        elif exact_formula(type(kernel), "exponentials"):
            template = by_recursion
        else:
            raise ValueError(
                f"likelihood='exact' needs {type(kernel).__name__} to define cumulative(lag, "
                "theta), which returns the integrals of h(t) and t·h(t) up to the lag."
            )
        fast = 2 * (events.window[1] - events.window[0]) / min(part.detail for part in parts)
        n_cells = np.clip(fast, _CELLS, _MOST_CELLS) if any(part.varies for part in parts) else 1
        layout, time, block = lay_out(events, n_blocks, int(np.ceil(n_cells / n_blocks)))
        super().__init__(template, kernel, layout, (time, 0 * time, block))
