"""Bayesian inference for Hawkes processes whose parameters drift over time."""

from importlib import metadata as _metadata

import lazy_loader as _lazy

from bayeshawkes._models import released_pickles as _released_pickles

__version__ = _metadata.version("bayeshawkes")

# The public names are listed in __init__.pyi. Each loads on first use, so that no task waits for
# the imports of another.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)

_released_pickles.install()


def _blank(public_class: str) -> object:
    """Return a model for a pickle to fill. Pickles name this function, so it must never move."""
    return object.__new__(__getattr__(public_class))
