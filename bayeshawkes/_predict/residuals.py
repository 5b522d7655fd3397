"""What the residuals of every family have in common."""

import xarray as xr

from bayeshawkes._records.record import Record
from bayeshawkes._typing import Array


def trial_coordinate(record: Record, codes: Array, dim: str) -> dict[str, xr.Variable]:
    """Return the coordinate that names the trial of each event or bin, if there are trials."""
    if record.trials is None:
        return {}
    return {f"{dim}_trial": xr.Variable(dim, record.trial_labels[codes])}
