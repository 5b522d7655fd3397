"""Labelled results: finding their draws, shaping them, and limiting their size."""

from typing import Any, TypeVar

import numpy as np
import xarray as xr

from bayeshawkes._typing import Fit

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

#: The variable of a fit that holds the prompt part of branching, if much of that is slow.
PROMPT = "prompt_branching"

#: Ends the name of the population's variable, beside one that differs by trial.
OF_POPULATION = "_population"

#: The variable of a fit's ``constant_data`` that holds the observed rate of each trial.
TRIAL_RATES = "observed_rate"

#: A result may hold 2 GB of doubles, which leaves a laptop room for a few copies.
_LARGEST_RESULT = 2**28


def posterior_of(fit: Fit) -> xr.Dataset:
    """Return the posterior of a fit, or else its prior, or the dataset passed in its place."""
    posterior = getattr(fit, "posterior", getattr(fit, "prior", fit))
    if isinstance(posterior, xr.DataTree):
        posterior = posterior.to_dataset()
    if not isinstance(posterior, xr.Dataset):
        raise TypeError(
            f"idata must be the result of Model.fit or Model.find_map, got {type(fit).__name__}."
        )
    return posterior


def sample_dims(draws: xr.Dataset | xr.DataArray) -> tuple[str, ...]:
    """Return the dimensions that run over draws, of which a mode has none."""
    return tuple(dim for dim in ("chain", "draw", "sample") if dim in draws.dims)


def check_size(size: int, remedy: str) -> None:
    """Refuse a result of ``size`` numbers if it would not fit in memory."""
    if size > _LARGEST_RESULT:
        raise ValueError(
            f"The result would hold {size:,} values, past the limit of {_LARGEST_RESULT:,}; "
            f"{remedy}."
        )


def drop_scalars(array: Labelled, **requested: Any) -> Labelled:
    """Drop each dimension for which the caller asked for a single value and not a sequence."""
    return array.squeeze([d for d, v in requested.items() if v is not None and np.ndim(v) == 0])
