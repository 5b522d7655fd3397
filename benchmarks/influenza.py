"""Forecasts of real outbreaks: the FluSight hub's season of 2023–24, and German admissions.

`flusight` reads a folder with vintages.csv (reference_date, location, date, value) and scores.csv,
which holds each outcome with the weighted interval scores of the hub's models.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import quiet_fit, show
from late_reports import GERMAN_DATES

import bayeshawkes as bh

SHORT = {"draws": 250, "tune": 250, "chains": 1}
LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
INFLUENZA = bh.Gamma.from_moments(3.2, 1.6)
KEYS = ["reference_date", "location", "horizon"]


def quantiles_of(counts: bh.Counts, seed: int) -> np.ndarray:
    """Return the next four weeks' quantiles, over (level, place, week)."""
    model = bh.Model.auto(counts, kernel=INFLUENZA)
    futures = model.forecast(quiet_fit(model, seed, **SHORT)[0], "28D", random_seed=seed).counts
    return np.quantile(futures, LEVELS, axis=0).reshape(len(LEVELS), -1, 4)


def flusight(folder: Path, pooled: bool) -> None:
    """Fit what was known on each date, place by place or all together, and score four weeks."""
    vintages, scores = (
        pd.read_csv(folder / f"{name}.csv", dtype={"location": str}, parse_dates=["date"])
        for name in ("vintages", "scores")
    )
    scores, forecasts = scores.set_index(KEYS), {}
    for seed, date in enumerate(scores.index.unique("reference_date")):
        known = vintages[vintages["reference_date"] == date]
        table = known.pivot(index="date", columns="location", values="value")
        records = (
            [bh.Counts(table, trial=True)] if pooled else map(bh.Counts, map(table.get, table))
        )
        quantiles = np.hstack([quantiles_of(counts, seed) for counts in records])
        for place, week in np.ndindex(quantiles.shape[1:]):
            forecasts[date, table.columns[place], week] = quantiles[:, place, week]
    quantiles, seen = (
        np.array([forecasts[key] for key in scores.index]).T,
        scores["observed"].values,
    )
    rows = scores.drop(columns=["date", "observed"]).assign(
        bayeshawkes=np.mean(2 * ((seen < quantiles) - LEVELS[:, None]) * (quantiles - seen), axis=0)
    )
    covered = pd.Series((quantiles[2] <= seen) & (seen <= quantiles[-3]), scores.index)
    title = f"{'Pooled' if pooled else 'Separate'}, {len(rows)} rows: {covered.mean():.1%} covered"
    # A model that lacks some rows is set against the baseline on the others.
    show(f"{title}. Relative WIS", rows.sum() / (rows.notna().T @ rows["FluSight-baseline"]))
    sums = rows.groupby("location").sum()
    by_place = {"relative WIS": sums["bayeshawkes"] / sums["FluSight-baseline"]}
    show("By place", pd.DataFrame(by_place | {"covered": covered.groupby("location").mean()}))


def germany(file: Path) -> None:
    """Forecast the next 14 days' total, from what was known on each date."""
    whole = bh.read_counts(file, time="reference_date", reported="report_date", verbose=False)
    rows = {}
    for date in GERMAN_DATES:
        model = bh.Model.auto(whole.as_of(date), kernel=bh.Gamma.from_moments(4.7, 2.9))
        total = model.forecast(quiet_fit(model, 1, **SHORT)[0], "14D", random_seed=1).total
        eventual = whole.select(until=date + pd.Timedelta(days=15)).counts[-14:].sum()
        lower, median, upper = total.quantile([0.05, 0.5, 0.95]).to_numpy() / eventual
        rows[date] = {
            "error": abs(median - 1),
            "width": upper - lower,
            "covered": lower <= 1 <= upper,
        }
    show("German admissions, on average", pd.DataFrame(rows).T.astype(float).mean())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--separate", type=Path, help="the folder of FluSight")
    parser.add_argument("--pooled", type=Path, help="the same")
    parser.add_argument("--germany", type=Path, help="the file of hospitalisations")
    given = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for pooled, folder in enumerate([given.separate, given.pooled]):
        if folder:
            flusight(folder, bool(pooled))
    if given.germany:
        germany(given.germany)
