"""A backtest, as users read it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import one_of, probability
from bayeshawkes._records.clock import Clock
from bayeshawkes._typing import Array

#: The 23 levels over which the forecast hubs take the weighted interval score.
WIS_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])


class Backtest:
    """The result of :func:`backtest`: forecasts, and what then happened.

    One forecast is of one bin after one origin, in one trial and channel. Scores are means over
    the forecasts whose outcome is known.

    Attributes
    ----------
    counts : xarray.DataArray
        The futures, over (draw, origin, any trial, any channel, bin). Bins count from 1, and the
        coordinate ``time`` holds their starts. An origin that failed is left out.
    observed : xarray.DataArray
        The outcomes, with NaN for one that is not fully known.
    baseline : Backtest
        The same for a naive forecast. Its own ``baseline`` is ``None``.
    errors : dict
        By origin, why it failed.
    warnings : dict
        By origin, the texts of any warnings about its fit and its forecast.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> result = bh.backtest(
    ...     events, [1800, 1900], 50, auto=False, method="map", cores=1, progressbar=False,
    ...     baseline=bh.Constant(), branching=bh.Constant())
    >>> result.summary("origin")["forecasts"].tolist()
    [1, 1]
    """

    def __init__(
        self,
        clock: Clock,
        counts: xr.DataArray,
        observed: xr.DataArray,
        baseline: "Backtest | None" = None,
        errors: Mapping[Any, str] | None = None,
        warnings: Mapping[Any, tuple[str, ...]] | None = None,
    ) -> None:
        self._clock, self.counts, self.observed, self.baseline = clock, counts, observed, baseline
        self.errors, self.warnings = dict(errors or {}), dict(warnings or {})

    @property
    def wis(self) -> float:
        """The mean weighted interval score, in events. Lower is better."""
        return float(self._scores.mean())

    @property
    def relative_wis(self) -> float:
        """The WIS over the baseline's. Below 1, the model does better."""
        return 1.0 if self.baseline is None else self.relative_to(self.baseline)

    @cached_property
    def total(self) -> "Backtest":
        """The backtest of the totals over the whole horizon."""

        def summed(x: xr.DataArray) -> xr.DataArray:
            return x.isel(bin=[0]).copy(data=x.to_numpy().sum(axis=-1, keepdims=True))

        baseline = self.baseline and self.baseline.total
        counts, observed = summed(self.counts), summed(self.observed)
        return Backtest(self._clock, counts, observed, baseline, self.errors, self.warnings)

    def coverage(self, prob: float = 0.9) -> float:
        """Return the share of the outcomes that lie in their central intervals, ends included.

        Parameters
        ----------
        prob : float, default 0.9
            The probability of the intervals.

        Returns
        -------
        float
            It should be near ``prob``, or above it if the counts are small.
        """
        return float(self._columns(prob)["covered"].mean())

    def relative_to(self, other: "Backtest") -> float:
        """Return the WIS over that of another backtest, on the forecasts that both have.

        Parameters
        ----------
        other : Backtest
            Of the same record and bins, as under another model.

        Returns
        -------
        float
            Below 1, this one does better.
        """
        if not isinstance(other, Backtest):
            raise TypeError(f"other must be the result of backtest, got {type(other).__name__}.")
        own, theirs = xr.align(self.observed, other.observed)
        if own.dims != theirs.dims or not own.size or (abs(own - theirs) > 0).any():
            raise ValueError(
                "other has other origins or outcomes; backtest both on one record, with the same "
                "origins and bins."
            )
        own, theirs = xr.align(self._scores, other._scores)
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.nansum(own + 0 * theirs) / np.nansum(theirs + 0 * own))

    def table(self, prob: float = 0.9) -> pd.DataFrame:
        """Tabulate each forecast beside its outcome.

        Parameters
        ----------
        prob : float, default 0.9
            The probability of the central interval.

        Returns
        -------
        pandas.DataFrame
            By origin, any trial and channel, and bin: the ``time`` at which the bin starts, what
            was ``observed``, the forecast's ``mean``, ``lower``, ``median`` and ``upper``, whether
            it ``covered`` the outcome (1 or 0), its ``wis``, and the ``baseline_wis``.
        """
        return self._frame(self._columns(prob))

    def summary(self, by: str | Sequence[str] = "bin", *, prob: float = 0.9) -> pd.DataFrame:
        """Tabulate the scores in groups.

        Parameters
        ----------
        by : {"bin", "origin", "trial", "channel"} or a list of them, default "bin"
            What to group by. The first shows how skill falls with the time ahead.
        prob : float, default 0.9
            The probability of the central intervals.

        Returns
        -------
        pandas.DataFrame
            The number of ``forecasts`` that were scored, and their ``coverage``, ``wis``,
            ``baseline_wis`` and ``relative_wis``.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> result = bh.backtest(
        ...     events, [1800, 1900], 50, bin_size=25, auto=False, method="map", cores=1,
        ...     progressbar=False, baseline=bh.Constant(), branching=bh.Constant())
        >>> result.summary()["forecasts"].to_dict()
        {1: 2, 2: 2}
        """
        dims = tuple(map(str, self.observed.dims))
        names = [
            one_of("by", name, dims) for name in (by if isinstance(by, list | tuple) else [by])
        ]
        table = self.table(prob)
        groups = table.groupby(names, sort=False)
        columns = {"forecasts": groups["wis"].count(), "coverage": groups["covered"].mean()}
        columns["wis"] = groups["wis"].mean()
        if self.baseline is not None:
            both = table[["wis", "baseline_wis"]].dropna().groupby(names, sort=False).mean()
            columns["baseline_wis"] = both["baseline_wis"]
            columns["relative_wis"] = both["wis"] / both["baseline_wis"]
        return pd.DataFrame(columns, columns["wis"].index)

    def number_test(self, level: float = 0.05) -> pd.DataFrame:
        """Test whether each total over the horizon is one that its forecast allows.

        This is the number test of earthquake forecasts, on simulated catalogues.

        Parameters
        ----------
        level : float, default 0.05
            The most chance that a true model fails, half of it on each side.

        Returns
        -------
        pandas.DataFrame
            By origin and any trial and channel, for each total that is known: what was
            ``observed``, the shares of the futures with ``at_least`` and with ``at_most`` as many,
            and whether it ``passed``.
        """
        level, total = probability("level", level), self.total
        counts, observed = (
            total.counts.isel(bin=0, drop=True),
            total.observed.isel(bin=0, drop=True),
        )
        above, below = (counts >= observed).mean("draw"), (counts <= observed).mean("draw")
        passed = (above >= level / 2) & (below >= level / 2)
        columns = {"observed": observed, "at_least": above, "at_most": below, "passed": passed}
        return self._frame(xr.Dataset(columns)).drop(columns="time").dropna()

    def __repr__(self) -> str:
        def count(n: Any, what: str) -> str:
            return f"{int(n):,} {what}{'s' * (int(n) != 1)}"

        n_scored = int(self._scores.count())
        title = f"Backtest of {count(n_scored, 'forecast')} from "
        title += count(self.observed.sizes["origin"], "origin")
        rows = {}
        if n_scored:
            rows["coverage"] = (
                f"{self.coverage(0.5):.0%} of 50% intervals, {self.coverage():.0%} of 90% intervals"
            )
            rows["WIS"] = f"{self.wis:.4g}"
            if self.baseline is not None:
                rows["WIS"] += f", which is {self.relative_wis:.2f} of the baseline's"
        if len(passed := self.number_test()["passed"]):
            rows["number test"] = f"{passed.sum():,} of {count(len(passed), 'total')} pass at 5%"
        if n_unscored := self._scores.size - n_scored:
            rows["not scored"] = f"{count(n_unscored, 'forecast')} with no complete outcome"
        if self.errors:
            rows["failed"] = f"{count(len(self.errors), 'further origin')}, left out of the scores"
        if self.warnings:
            rows["warned of"] = count(len(self.warnings), "origin")
        return "\n".join([title, *(f"  {name:<12} {text}" for name, text in rows.items())])

    @cached_property
    def _scores(self) -> xr.DataArray:
        """Each forecast's WIS: twice its mean quantile loss."""
        excess = self._quantiles(WIS_LEVELS) - self.observed.to_numpy()
        losses = ((excess > 0).T - WIS_LEVELS) * excess.T
        return self.observed.copy(data=2 * losses.mean(axis=-1).T)

    def _quantiles(self, levels: Array | list[float]) -> Array:
        return np.quantile(self.counts.to_numpy(), levels, axis=0, method="inverted_cdf")

    def _columns(self, prob: float) -> xr.Dataset:
        tail, observed = (1 - probability("prob", prob)) / 2, self.observed
        lower, median, upper = (
            observed.copy(data=x) for x in self._quantiles([tail, 0.5, 1 - tail])
        )
        covered = ((lower <= observed) & (observed <= upper)).where(self._scores.notnull())
        columns = {"observed": observed, "mean": self.counts.mean("draw"), "lower": lower}
        columns |= {"median": median, "upper": upper, "covered": covered, "wis": self._scores}
        if self.baseline is not None:
            columns["baseline_wis"] = self.baseline._scores
        return xr.Dataset(columns)

    def _frame(self, columns: xr.Dataset) -> pd.DataFrame:
        dims = list(columns["observed"].dims)
        table = columns.to_dataframe(dims)[["time", *columns.data_vars]].reset_index()
        local = {name: self._clock.local(table[name]) for name in ("origin", "time")}
        return table.assign(**local).set_index(dims)
