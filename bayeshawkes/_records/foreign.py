"""Arrays of other libraries: those with units (neo, quantities, pint, astropy), Polars and Arrow.

None of these is imported. Their objects are recognised by their attributes.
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
    """Turn Polars and Arrow objects, and pandas' Arrow-backed dates, into plain pandas objects.

    Time zones and nulls are kept. Anything else is returned as it is.
    """
    foreign = type(values).__module__.partition(".")[0] in ("polars", "pyarrow")
    if foreign and hasattr(values, "to_pandas"):
        return values.to_pandas()
    if not _holds_arrow_times(dtype := getattr(values, "dtype", None)):
        return values
    if isinstance(values, xr.DataArray):
        values = values.data
    array = getattr(values, "array", values)
    if isinstance(dtype, pd.CategoricalDtype):
        plain = array.rename_categories(as_pandas(dtype.categories))
    else:
        plain = array.__arrow_array__().to_pandas().array
    if isinstance(values, pd.Index):
        return pd.Index(plain, name=values.name)
    return pd.Series(plain, getattr(values, "index", None), name=getattr(values, "name", None))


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


def _holds_arrow_times(dtype: object) -> bool:
    """Tell whether a pandas type, or that of its categories, is Arrow's for dates or durations."""
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = dtype.categories.dtype
    return isinstance(dtype, pd.ArrowDtype) and dtype.kind in "mM"


def _quantity(values: Any) -> Any:
    """Return the array with a unit that ``values`` is or wraps, or None."""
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
