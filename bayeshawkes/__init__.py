"""Bayesian inference for Hawkes processes whose parameters drift over time."""

from importlib import metadata as _metadata

import lazy_loader as _lazy

__version__ = _metadata.version("bayeshawkes")

# The public names are listed in __init__.pyi. Each loads on first use, so that no task waits for
# the imports of another.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
