"""Credible bands from posterior draws."""

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import probability
from bayeshawkes._results import sample_dims

#: The coordinates that name channels and trials.
_LABELS = ("channel", "target", "source", "trial")


def credible_band(draws: xr.DataArray, prob: float, simultaneous: bool = False) -> xr.Dataset:
    """Return the ``lower`` edge, ``median`` and ``upper`` edge of an equal-tailed band.

    A pointwise band holds ``prob`` of the draws at each point. A simultaneous band holds that
    share of the draws at all points at once: it is the rank envelope of the most central draws.
    """
    probability("prob", prob)
    samples = sample_dims(draws)
    draws = draws.transpose(*samples, ...)
    frame = draws.isel(dict.fromkeys(samples, 0), drop=True)
    values = draws.to_numpy().reshape(-1, frame.size)
    tail = (1 - prob) / 2
    if simultaneous and len(values) > 1:
        rank = values.argsort(axis=0).argsort(axis=0)
        depth = np.minimum(rank, len(values) - 1 - rank).min(axis=1)
        tail = np.quantile(depth, 1 - prob, method="lower") / (len(values) - 1)
    # A mean density may be infinite, which cannot be interpolated.
    edges = np.quantile(values.clip(max=1e300), [tail, 0.5, 1 - tail], axis=0)
    edges = np.where(edges > 1e280, np.inf, edges).reshape(3, *frame.shape)
    names = ("lower", "median", "upper")
    return xr.Dataset({n: frame.copy(data=edge) for n, edge in zip(names, edges, strict=True)})


def tabulate(estimates: xr.Dataset, prob: float) -> pd.DataFrame:
    """Return a row for each parameter and coordinate, with its moments and an interval."""
    labels = [name for name in _LABELS if name in estimates.coords]
    tables = []
    for name, draws in estimates.items():
        samples = sample_dims(draws)
        with np.errstate(invalid="ignore"):
            moments = xr.Dataset({"mean": draws.mean(samples), "sd": draws.std(samples)})
        columns = moments.assign(credible_band(draws, prob)).expand_dims(parameter=[name])
        rows = columns.to_dataframe(list(columns["mean"].dims)).reset_index()
        # Beside the empty cells of other rows, labels that are whole numbers would become floats.
        tables.append(rows.astype({label: object for label in labels if label in rows}))
    table = pd.concat(tables, ignore_index=True)
    first = ["parameter", *labels, *(name for name in table if name in ("time", "component"))]
    return table[[*first, *table.columns.drop(first)]]
