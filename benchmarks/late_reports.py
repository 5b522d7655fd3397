"""Counts that are seen late: coverage behind delays, German nowcasts, and speed.

The part `germany` reads the hospitalisations of the German nowcast hub, a file with the columns
reference_date, report_date and count. The other records come from plain NumPy.
"""

import argparse
import time
import warnings
from pathlib import Path

import generators as made
import numpy as np
import pandas as pd
import xarray as xr
from common import SAMPLES, covers, quiet_fit, repeat, rmse, show, yardstick
from numpy.random import Generator
from scipy import stats

import bayeshawkes as bh

SHORT = {"draws": 300, "tune": 300, "chains": 1}
GERMAN_DATES = pd.date_range("2021-08-03", "2022-03-29", freq="12D")


def daily_shares(mean: float, sd: float, size: int = 30) -> np.ndarray:
    """Return a Gamma law, rounded to whole days."""
    below = stats.gamma.cdf(np.arange(size) + 0.5, (mean / sd) ** 2, scale=sd**2 / mean)
    return np.diff(below, prepend=0) / below[-1]


INCUBATION = daily_shares(5, 2.5)
REPORTING = daily_shares(5, 3.5)
TO_ADMISSION = daily_shares(10, 4)


def onsets(rng: Generator, numbers: np.ndarray, delay: np.ndarray, first: int = 150) -> np.ndarray:
    """Return the expected count of each day, for Poisson infections and 10% noise in reporting."""
    infected, lags = [first] * 40, made.SERIAL[:0:-1]
    for number in numbers:
        infected.append(rng.poisson(number * lags @ infected[-len(lags) :]))
    delayed = np.convolve(infected, delay)[40 : len(infected)]
    return delayed * rng.gamma(100, 1 / 100, len(numbers))


def reported_late(
    rng: Generator, expected: np.ndarray, closed: tuple[int, ...] = ()
) -> pd.DataFrame:
    """Return cases by onset and report, past the last onset too. Nothing comes on some weekdays."""
    onset, lag = np.indices((len(expected), len(REPORTING))).reshape(2, -1)
    report = onset + lag
    for _ in closed:
        report += np.isin(report % 7, closed)
    cases = rng.poisson(expected[onset] * REPORTING[lag])
    table = pd.DataFrame({"onset": onset, "report": report, "cases": cases})
    return table.groupby(["onset", "report"], as_index=False).sum()


def read(table: pd.DataFrame) -> bh.Counts:
    """Return such a table as it was known on its last day of onset."""
    counts = bh.read_counts(table, time="onset", reported="report", count="cases", verbose=False)
    return counts.as_of(table["onset"].max())


def rebound(days: int = 120) -> np.ndarray:
    """Return a reproduction number that falls below 1 within a week, and rises again."""
    return np.interp(np.arange(days), [40, 47, 75, 82], [1.3, 0.8, 0.8, 1.25])


def reports(arguments: argparse.Namespace) -> None:
    """Cover the reproduction number and the last week's total, behind both delays."""

    def study(seed: int) -> dict[str, float]:
        rng, truth = np.random.default_rng(seed), xr.DataArray(rebound(), dims="time")
        table = reported_late(rng, onsets(rng, truth.values, INCUBATION))
        model = bh.Model.auto(
            read(table), kernel=bh.Discrete(made.SERIAL), delay=bh.Discrete(INCUBATION)
        )
        fit = quiet_fit(model, seed, **SHORT)[0]
        number = model.curves(fit, np.arange(120) + 0.5)["branching"]
        lower, upper = number.quantile([0.05, 0.95], SAMPLES).to_numpy()
        week = model.nowcast(fit, random_seed=seed)[:, -7:].sum("time")
        eventual = table.loc[table["onset"] >= 113, "cases"].sum()
        return {
            "covered": covers(number, truth),
            "in the last 14 days": covers(number[..., -14:], truth[-14:]),
            "RMSE": rmse(number, truth),
            "width": float(np.median(upper - lower)),
            "width at the end": float(upper[-1] - lower[-1]),
            "nowcast covered": abs(float((week < eventual).mean()) - 0.5) <= 0.45,
            "warned": any(f.is_warning and f.code != "short-run" for f in model.findings(fit)),
        }

    show("Late reports", repeat(study, arguments.replicates).mean())


def intervention(arguments: argparse.Namespace) -> None:
    """Recover a ratio of 0.6 in branching, behind a delay of ten days."""
    after = np.arange(120) >= 60

    def study(seed: int) -> dict[str, float]:
        rng, result = np.random.default_rng(seed), {}
        counts = bh.Counts(rng.poisson(onsets(rng, 1.3 * 0.6**after, TO_ADMISSION)))
        curve = bh.Spline() + bh.Covariate(after, name="measures")
        for name, delay in [("", bh.Discrete(TO_ADMISSION)), (", with no delay=", None)]:
            model = bh.Model.auto(
                counts, kernel=bh.Discrete(made.SERIAL), branching=curve, delay=delay
            )
            table = model.summary(quiet_fit(model, seed, **SHORT)[0]).set_index("parameter")
            row = table.loc["branching_measures_ratio"]
            result[f"ratio{name}"] = row["median"]
            result[f"covered{name}"] = row["lower"] < 0.6 < row["upper"]
        return result

    show("An intervention", repeat(study, arguments.replicates).mean())


def weekly(arguments: argparse.Namespace) -> None:
    """Count the divergent draws in half a year of weekly counts."""

    def study(seed: int) -> dict[str, float]:
        rng = np.random.default_rng(seed)
        days = made.outbreak(rng, made.swinging, 182, start=10 ** (1 + seed % 3), dispersion=50)
        counts, result = bh.Counts(days.reshape(-1, 7).sum(axis=1), 7), {}
        for name, given in [("given", {"kernel": bh.Gamma.from_moments(5, 2.5)}), ("learned", {})]:
            fit = quiet_fit(bh.Model.auto(counts, **given), seed, draws=999, chains=1)[0]
            result[f"kernel {name}"] = float(fit.sample_stats["diverging"].mean())
        return result

    show("Divergent draws", repeat(study, arguments.replicates).agg(["mean", "max"]))


def chain_ladder(counts: bh.Counts) -> float:
    """Return the last week's total, by the ratios of the same weekday in the last eight weeks."""
    known, total = counts.triangle(cumulative=True).to_numpy(), 0.0
    for age in range(7):
        day = len(known) - 1 - age
        estimate = known[day, age]
        for delay in range(age + 1, known.shape[1]):
            earlier = [past for past in range(day - 7, -1, -7) if past + delay < len(known)][:8]
            estimate *= known[earlier, delay].sum() / known[earlier, delay - 1].sum()
        total += estimate
    return total


def germany(arguments: argparse.Namespace) -> None:
    """Nowcast the last week's admissions, and look for the warning where one date is given."""
    whole = bh.read_counts(
        arguments.germany, time="reference_date", reported="report_date", verbose=False
    )
    serial, rows = bh.Gamma.from_moments("4.7D", "2.9D"), {}

    def warns(counts: bh.Counts) -> bool:
        model = bh.Model.auto(counts.without_reports(), kernel=serial)
        return "truncation" in [finding.code for finding in model.findings(model.find_map())]

    for date in GERMAN_DATES:
        known, completed = whole.as_of(date), whole.select(until=date + pd.Timedelta(days=1))
        model, eventual = bh.Model.auto(known, kernel=serial), completed.counts[-7:].sum()
        week = model.nowcast(quiet_fit(model, 1, **SHORT)[0], random_seed=1)[:, -7:].sum("time")
        lower, median, upper = week.quantile([0.05, 0.5, 0.95]).to_numpy() / eventual
        rows[date] = {
            "error": median - 1,
            "chain-ladder": chain_ladder(known) / eventual - 1,
            "raw": known.counts[-7:].sum() / eventual - 1,
            "width": upper - lower,
            "covered": lower <= 1 <= upper,
            "warned": warns(known),
            "warned when complete": warns(completed),
        }
    show("German admissions", table := pd.DataFrame(rows).T.astype(float))
    show("Mean sizes", table.abs().mean())


def speed(arguments: argparse.Namespace) -> None:
    """Time a whole nowcast of 100 days: building, a default fit, and its draws."""
    rng = np.random.default_rng(0)
    counts, sticks = read(reported_late(rng, onsets(rng, rebound(100), INCUBATION))), {}
    for name, delay in [("nowcast", None), ("with delay=", bh.Discrete(INCUBATION))]:
        for settings in ({"draws": 10, "tune": 10}, {}):
            unit, start = yardstick() if not settings else 1.0, time.perf_counter()
            model = bh.Model.auto(counts, kernel=bh.Discrete(made.SERIAL), delay=delay)
            model.nowcast(quiet_fit(model, 1, **settings)[0])
            sticks[name] = (time.perf_counter() - start) / unit
    show("Yardsticks", pd.Series(sticks))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reports, intervention, weekly, germany, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--germany", type=Path, help="the file of hospitalisations")
    given = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for chosen in given.only:
        if chosen != "germany" or given.germany:
            parts[chosen](given)
