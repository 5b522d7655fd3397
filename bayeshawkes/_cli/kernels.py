"""The kernels that a flag can name: those that need no argument."""

import inspect
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayeshawkes._kernels.kernel import Kernel


def kernel_name(text: str) -> str:
    """Check a flag's value. As ``choices``, the names would make ``--help`` wait for Numba."""
    if text not in (names := [*kernels_by_name(), "cauchy"]):
        raise ArgumentTypeError(f"invalid choice: {text!r} (choose from {', '.join(names)})")
    return text


def kernels_by_name() -> dict[str, Callable[[], "Kernel"]]:
    """Return the classes, by names such as ``power-law``."""
    from bayeshawkes._kernels.flexible import Flexible
    from bayeshawkes._kernels.kernel import built_in_kernels

    named: dict[str, Callable[[], Kernel]] = {
        re.sub(r"\B(?=[A-Z])", "-", name).lower(): kernel
        for name, kernel in sorted(built_in_kernels().items())
        if all(p.default is not p.empty for p in inspect.signature(kernel).parameters.values())
    }
    return named | {"drifting": partial(Flexible, drift=True)}
