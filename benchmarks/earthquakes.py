"""The scores of the EarthquakeNPP benchmark (Stockman, Lawson and Werner), against ETAS.

Give it the folder with ComCat_25.csv.gz, SCEDC_20.csv.gz and SanJac_10.csv.gz, each of which has
the columns time, magnitude, east_km and north_km.
"""

import argparse
import resource
import time
import warnings
from functools import partial
from pathlib import Path

import arviz as az
import pandas as pd
from common import quiet_fit, show, yardstick

import bayeshawkes as bh

#: The file, the smallest magnitude, the starts of history, fit and test, the end, and ETAS's scores
#: in time and in space.
SETS = {
    "SanJac_10": ("SanJac_10", 1.0, "2008", "2009", "2016", "2018", 1.1315, -5.3981),
    "SCEDC_30": ("SCEDC_20", 3.0, "1981", "1985", "2014", "2020", 1.8404, -7.6189),
    "SCEDC_25": ("SCEDC_20", 2.5, "1981", "1985", "2014", "2020", 2.1418, -7.5380),
    "ComCat_25": ("ComCat_25", 2.5, "1971", "1981", "2007", "2020-01-17", 1.4337, -8.6890),
    "SCEDC_20": ("SCEDC_20", 2.0, "1981", "1985", "2014", "2020", 2.5459, -7.5292),
}


def scored(folder: Path, name: str, settings: dict[str, int], times: bool) -> dict[str, float]:
    """Fit up to the test period, and score that. Without ``times``, their model is a cheap one."""
    file, smallest, *dates, etas, etas_spatial = SETS[name]
    history, start, test, end = map(pd.Timestamp, dates)
    rows = pd.read_csv(folder / f"{file}.csv.gz", parse_dates=["time"])

    def until(last: pd.Timestamp) -> bh.Events:
        own = rows[rows["time"].between(history, last, "left")]
        traits = {"mark": own["magnitude"], "location": own[["east_km", "north_km"]]}
        events = bh.Events(own["time"], (history, last), time_unit="day", **traits)
        return events.select(min_mark=smallest)

    unit, began = yardstick(), time.perf_counter()
    cheap = {"baseline": bh.Constant(), "branching": 0, "kernel": bh.Exponential(1)}
    build = bh.Model.auto if times else partial(bh.Model, likelihood="exact", **cheap)
    model = build(until(test), start=start)
    fit = quiet_fit(model, 1, **settings)[0]
    sticks = (time.perf_counter() - began) / unit
    names = ["spread", "widening", "spread_tail", "map_spread", "map_tail"]
    names += ["baseline", "branching", "productivity"] * times
    score = model.score(fit, until(end), start=test)
    return {
        "fitted": int(fit.observed_data["counts"].sum()),
        "scored": score.terms.size,
        **({"score": score.mean, "over ETAS": score.mean - etas} if times else {}),
        "spatial": score.spatial,
        "spatial over ETAS": score.spatial - etas_spatial,
        **{name: float(fit.posterior[name].mean()) for name in names[:3]},
        "yardsticks": sticks,
        "R-hat": max(float(az.rhat(fit, var_names=[n])[n].max()) for n in names),
        "ESS": min(float(az.ess(fit, var_names=[n])[n].min()) for n in names),
        "divergent": float(fit.sample_stats["diverging"].mean()),
        "GB so far": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(SETS), default=list(SETS))
    parser.add_argument("--short", action="store_true", help="two short chains, for scores alone")
    parser.add_argument("--places", action="store_true", help="spare the cost of the times")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    settings = {"draws": 100, "tune": 150, "chains": 2} if arguments.short else {}
    for name in arguments.only:
        result = scored(arguments.folder, name, settings, not arguments.places)
        show(name, pd.Series(result).map("{:.5g}".format))
