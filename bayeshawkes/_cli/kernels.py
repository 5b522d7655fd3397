"""The kernels that a flag can name: those that need no argument."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayeshawkes._kernels.kernel import Kernel


class KernelNames:
    """Choices for argparse. Finding them imports Numba, so that waits until they are asked for."""

    def __iter__(self) -> Iterator[str]:
        return iter(kernels_by_name())


def kernels_by_name() -> dict[str, Callable[[], "Kernel"]]:
    """Return the classes, by names such as ``power-law``."""
    from bayeshawkes._kernels.kernel import built_in_kernels

    return {
        re.sub(r"\B(?=[A-Z])", "-", name).lower(): kernel
        for name, kernel in sorted(built_in_kernels().items())
        if all(p.default is not p.empty for p in inspect.signature(kernel).parameters.values())
    }
