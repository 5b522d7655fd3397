"""Arrays of other libraries: those with units (neo, quantities, pint, astropy), and Polars'.

None of these is imported. Their objects are known by what they can do.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._typing import Array


class Measured(NamedTuple):
    """Plain numbers, and the seconds in their unit."""

    values: Array
    seconds: float


def as_pandas(values: Any) -> Any:
    """Turn a Polars or Arrow object into pandas', which keeps its time zone and its nulls."""
    foreign = type(values).__module__.partition(".")[0] in ("polars", "pyarrow")
    return values.to_pandas() if foreign and hasattr(values, "to_pandas") else values


def without_unit(values: Any) -> Any:
    """Return the numbers of an array that may have a unit."""
    quantity = _quantity(values)
    if quantity is None:
        return values
    return quantity.magnitude if hasattr(quantity, "magnitude") else quantity.value


def measured(name: str, values: Any) -> Measured | None:
    """Return times that have a unit, in one array or each by itself, or None if they have none."""
    if (quantity := _quantity(values)) is not None:
        return Measured(np.array(without_unit(quantity), float), _seconds(name, quantity))
    if not isinstance(values, list | tuple) or not values:
        return None
    # Looking at every one of a million plain numbers would take longer than the rest.
    if all(_quantity(value) is None for value in (*values[:2], values[-1])):
        return None
    parts = [measured(name, value) for value in values]
    seconds = next(part.seconds for part in parts if part)
    if any(part is None and np.any(value != 0) for part, value in zip(parts, values, strict=True)):
        raise TypeError(f"{name} mixes numbers that have a unit with plain ones; give all a unit.")
    return Measured(
        np.array([p.values * (p.seconds / seconds) if p else 0.0 for p in parts]), seconds
    )


def own_window(train: Any) -> tuple[Any, Any] | None:
    """Return the period over which a spike train says that it was recorded."""
    ends = getattr(train, "t_start", None), getattr(train, "t_stop", None)
    return ends if all(_quantity(end) is not None for end in ends) else None


def _quantity(values: Any) -> Any:
    if isinstance(values, xr.DataArray):
        values = values.data
    elif isinstance(values, pd.Series):
        values = getattr(values.array, "quantity", None)
    kind = type(values)
    converts = hasattr(kind, "rescale") or hasattr(kind, "to")
    return values if converts and (hasattr(kind, "units") or hasattr(kind, "unit")) else None


def _seconds(name: str, quantity: Any) -> float:
    one = 1.0 * (quantity.units if hasattr(type(quantity), "units") else quantity.unit)
    try:
        return float(
            without_unit(one.rescale("s") if hasattr(type(one), "rescale") else one.to("s"))
        )
    except (ValueError, TypeError) as error:
        raise TypeError(f"{name} must be in a unit of time, got the unit {one}.") from error
