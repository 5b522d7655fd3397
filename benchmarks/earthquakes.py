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


def records(folder: Path, name: str, places: bool) -> tuple[bh.Events, bh.Events]:
    """Return a catalogue up to its test period, and up to its end."""
    file, smallest, *dates, _, _ = SETS[name]
    history, _, test, end = map(pd.Timestamp, dates)
    rows = pd.read_csv(folder / f"{file}.csv.gz", parse_dates=["time"])

    def until(last: pd.Timestamp) -> bh.Events:
        own = rows[rows["time"].between(history, last, "left")]
        traits = {"mark": own["magnitude"]}
        traits |= {"location": own[["east_km", "north_km"]]} if places else {}
        events = bh.Events(own["time"], (history, last), time_unit="day", **traits)
        return events.select(min_mark=smallest)

    return until(test), until(end)


def scored_at_the_mode(folder: Path, name: str) -> dict[str, float]:
    """Score the times alone, by the posterior mode, which takes a fraction of the time."""
    *_, start, test, _, etas, _ = SETS[name]
    (fitted, whole), began = records(folder, name, places=False), time.process_time()
    model = bh.Model.auto(fitted, start=pd.Timestamp(start))
    score = model.score(mode := model.find_map(), whole, start=pd.Timestamp(test))
    return {
        "score": score.mean,
        "over ETAS": score.mean - etas,
        "b_value": float(mode["b_value"]),
        "seconds": time.process_time() - began,
        "GB so far": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


def scored(folder: Path, name: str, settings: dict[str, int], times: bool) -> dict[str, float]:
    """Fit up to the test period, and score that. Without ``times``, their model is a cheap one."""
    *_, start, test, _, etas, etas_spatial = SETS[name]
    start, test = pd.Timestamp(start), pd.Timestamp(test)
    fitted, whole = records(folder, name, places=True)
    unit, began = yardstick(), time.perf_counter()
    cheap = {"baseline": bh.Constant(), "branching": 0, "kernel": bh.Exponential(1)}
    build = bh.Model.auto if times else partial(bh.Model, likelihood="exact", **cheap)
    model = build(fitted, start=start)
    fit = quiet_fit(model, 1, **settings)[0]
    sticks = (time.perf_counter() - began) / unit
    names = ["spread", "widening", "spread_tail", "map_spread", "map_tail"]
    names += ["baseline", "branching", "productivity"] * times
    score = model.score(fit, whole, start=test)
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
    parser.add_argument("--mode", action="store_true", help="the times alone, by find_map")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    settings = {"draws": 100, "tune": 150, "chains": 2} if arguments.short else {}
    for name in arguments.only:
        if arguments.mode:
            result = scored_at_the_mode(arguments.folder, name)
        else:
            result = scored(arguments.folder, name, settings, not arguments.places)
        show(name, pd.Series(result).map("{:.5g}".format))
