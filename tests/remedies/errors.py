"""A table of errors, each with its advice followed."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshawkes as bh
from tests.contract.kinds import quietly

REFUSALS = (ValueError, TypeError, OverflowError, FileNotFoundError, bh.UnsupportedError)


def advice(pattern, refused, *remedies, slow=False):
    """Return a case: the words of the advice, the call that earns it, and the calls that heed it.

    A remedy is another call, or a dict of the keywords that change in the refused one.
    """
    assert remedies
    calls = [partial(refused, **x) if isinstance(x, dict) else x for x in remedies]
    marks = [pytest.mark.slow] * slow
    return pytest.param(pattern, refused, calls, id=pattern.replace("\\", "")[:60], marks=marks)


def every(cases):
    """Run a test on each case of a table."""
    return pytest.mark.parametrize(("pattern", "refused", "remedies"), cases)


def follow(pattern, refused, remedies):
    """Check that the call is refused in those words, and that each remedy gives a result."""
    with pytest.raises(REFUSALS, match=pattern):
        quietly(refused)
    for number, remedy in enumerate(remedies):
        assert holds_something(quietly(remedy)), f"remedy {number} gave an empty result"


def holds_something(result):
    """Tell whether a result has events, rows or finite numbers, as its type allows."""
    if isinstance(result, bh.Counts):
        return np.nansum(result.counts) > 0
    if isinstance(result, xr.Dataset):
        return any(map(holds_something, result.data_vars.values()))
    if isinstance(result, xr.DataArray | np.ndarray | float):
        return np.isfinite(np.asarray(result)).any()
    if isinstance(result, bh.Events | bh.Points | pd.DataFrame | list):
        return len(result) > 0
    return result is not None
