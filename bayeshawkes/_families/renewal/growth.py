"""The growth rate and the doubling time of an outbreak, for its summary."""

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._curves.trial_bases import NEW_TRIAL, POPULATION
from bayeshawkes._families.series.filtering import Filter
from bayeshawkes._families.series.observation import ObservedDraws
from bayeshawkes._renewal.growth import growth_rates
from bayeshawkes._typing import Array


def growth_rate(draws: ObservedDraws, branching: xr.DataArray) -> xr.DataArray:
    """Return the rate at which each branching would make cases grow, if it lasted.

    Any ``trial`` runs over the population, a new trial and the fitted ones, as in a summary.
    """
    if not (draws.parameters.kernel.by_trial and draws.trial is None):
        return _growth(draws, branching)
    codes = [POPULATION, NEW_TRIAL, *range(len(draws.record.counts))]
    each = [
        _growth(draws.of_trial(code), branching.isel(trial=i, missing_dims="ignore", drop=True))
        for i, code in enumerate(codes)
    ]
    return xr.concat(each, "trial").transpose(*draws.dims, "trial", ...)


def _growth(draws: ObservedDraws, branching: xr.DataArray) -> xr.DataArray:
    plan = Filter(draws, draws.record).plan
    branching = xr.broadcast(draws.label(np.ones(draws.size)), branching)[1]
    numbers = branching.to_numpy().reshape(draws.size, -1).astype(float)
    thetas = (values.theta[0] for values in draws.values(np.array(draws.record.window[:1])))
    rates: list[Array] = [
        growth_rates(row, plan.shares(theta)) for row, theta in zip(numbers, thetas, strict=True)
    ]
    return branching.copy(data=np.reshape(rates, branching.shape) / plan.step)


def with_doubling_times(table: pd.DataFrame) -> pd.DataFrame:
    """Add their rows after those of the growth rate, and halving times where cases are falling.

    The quantiles are those of the growth rate, transformed. Cases that do not grow never double,
    so the time may be infinite, and has no mean.
    """
    growth = table[table["parameter"] == "growth_rate"]
    if growth.empty:
        return table

    def times(name: str, rows: pd.DataFrame, sign: int) -> pd.DataFrame:
        rates = np.sort(sign * rows[["lower", "median", "upper"]].to_numpy(), axis=1)
        with np.errstate(divide="ignore"):
            upper, median, lower = np.log(2) / np.where(rates.T <= 0, 0.0, rates.T)
        moments = {"mean": np.nan, "sd": np.nan}
        return rows.assign(parameter=name, **moments, lower=lower, median=median, upper=upper)

    end, falling = growth.index[-1] + 1, growth[growth["median"] < 0]
    added = [times("doubling_time", growth, 1), times("halving_time", falling, -1)]
    return pd.concat([table[:end], *(x for x in added if len(x)), table[end:]], ignore_index=True)
