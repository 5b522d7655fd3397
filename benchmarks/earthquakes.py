"""The scores of the EarthquakeNPP benchmark (Stockman, Lawson and Werner), against ETAS.

Give it a clone of github.com/ss15859/EarthquakeNPP, or that clone's folder Datasets. A folder of
ComCat_25.csv.gz, SCEDC_20.csv.gz and SanJac_10.csv.gz serves too, if each has the columns time,
magnitude, east_km and north_km.
"""

import argparse
import resource
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import arviz as az
import etas
import numpy as np
import pandas as pd
from common import quiet_fit, show, yardstick

import bayeshawkes as bh

#: The benchmark's ETAS rounds magnitudes to tenths, halves up, before it applies the threshold.
STEPS_IN_A_MAGNITUDE = 10
#: Events of one sequence are not independent, so a standard error treats this many days as one.
BLOCK_DAYS = 30


class Region(NamedTuple):
    """A catalogue, and its periods. Each period ends where the next starts."""

    #: The file within the benchmark's Datasets, and the name of a compact copy.
    files: tuple[str, str]
    #: In km², as the benchmark gives it for the polygon to which it has cut the file.
    area: float
    history: str
    start: str
    test: str
    end: str


class Set(NamedTuple):
    """A catalogue from one magnitude up, and the benchmark's own fit of ETAS to it."""

    region: Region
    smallest: float
    published: etas.Parameters


COMCAT = Region(
    ("ComCat/ComCat_catalog.csv", "ComCat_25.csv.gz"), 959_823, "1971", "1981", "2007", "2020-01-17"
)
SCEDC = Region(
    ("SCEDC/SCEDC_catalog.csv", "SCEDC_20.csv.gz"), 406_964, "1981", "1985", "2014", "2020"
)
SAN_JACINTO = Region(
    ("QTM/SanJac_catalog.csv", "SanJac_10.csv.gz"), 10_306, "2008", "2009", "2016", "2018"
)

#: The parameters are from the benchmark's Experiments/ETAS/output_data_*/parameters_0.json.
SETS = {
    "SanJac_10": Set(
        SAN_JACINTO,
        1.0,
        etas.Parameters(
            -4.12668, -3.47864, 1.25613, -4.38862, -0.18134, 3.00963, -2.49390, 0.83352, 0.47007
        ),
    ),
    "SCEDC_30": Set(
        SCEDC,
        3.0,
        etas.Parameters(
            -6.60071, -2.35093, 1.49631, -2.70909, -0.01860, 3.66072, -0.29085, 0.73323, 0.59907
        ),
    ),
    "SCEDC_25": Set(
        SCEDC,
        2.5,
        etas.Parameters(
            -6.17822, -2.41510, 1.47335, -2.62790, -0.03352, 3.56888, -0.48222, 0.73372, 0.64303
        ),
    ),
    "ComCat_25": Set(
        COMCAT,
        2.5,
        etas.Parameters(
            -6.33423, -2.67554, 1.53916, -2.79769, -0.06149, 3.72322, -0.79532, 1.02153, 0.54875
        ),
    ),
    "SCEDC_20": Set(
        SCEDC,
        2.0,
        etas.Parameters(
            -5.87917, -2.58902, 1.63985, -2.71601, -0.06249, 3.49365, -0.69389, 0.90519, 0.73214
        ),
    ),
}


def read(folder: Path, name: str) -> pd.DataFrame:
    """Return a set's events in order, with the columns time, magnitude, east_km and north_km."""
    region, smallest, _ = SETS[name]
    published, compact = region.files
    paths = [folder / "Datasets" / published, folder / published, folder / compact]
    if (path := next(filter(Path.is_file, paths), None)) is None:
        raise FileNotFoundError(
            f"{folder} holds none of Datasets/{published}, {published} and {compact}. "
            "Give the folder of a clone of github.com/ss15859/EarthquakeNPP."
        )
    # The benchmark's x runs north, and its y east.
    rows = pd.read_csv(path).rename(columns={"x": "north_km", "y": "east_km"})
    rows["time"] = pd.to_datetime(rows["time"], format="ISO8601")
    steps = (rows["magnitude"] * STEPS_IN_A_MAGNITUDE).round(6)
    rows["magnitude"] = np.floor(steps + 0.5) / STEPS_IN_A_MAGNITUDE
    within = rows["time"].between(pd.Timestamp(region.history), pd.Timestamp(region.end), "left")
    rows = rows[within & (rows["magnitude"] >= smallest)].sort_values("time", kind="stable")
    return rows[["time", "magnitude", "east_km", "north_km"]].reset_index(drop=True)


def records(folder: Path, name: str, places: bool) -> tuple[bh.Events, bh.Events]:
    """Return a catalogue up to its test period, and up to its end."""
    rows, region = read(folder, name), SETS[name].region

    def until(last: pd.Timestamp) -> bh.Events:
        own, window = rows[rows["time"] < last], (pd.Timestamp(region.history), last)
        location = own[["east_km", "north_km"]] if places else None
        return bh.Events(
            own["time"], window, time_unit="day", mark=own["magnitude"], location=location
        )

    return until(pd.Timestamp(region.test)), until(pd.Timestamp(region.end))


def rivals_on(whole: bh.Events, name: str) -> dict[str, etas.Rival]:
    """Score each form of ETAS on the very events that our model is given."""
    region, smallest, published = SETS[name]
    dates = pd.DatetimeIndex(map(pd.Timestamp, [region.start, region.test, region.end]))
    days = (dates - pd.Timestamp(region.history)) / pd.Timedelta(days=1)
    times = whole.times - whole.window[0]
    columns = map(np.array, (times, *whole.location.T, whole.mark - smallest))
    return etas.rivals(published, etas.Catalogue(*columns, float(region.area)), *days)


def standard_error(gains: np.ndarray, days: np.ndarray) -> float:
    """Return that of the mean gain, with blocks of days taken as independent."""
    sums = pd.Series(gains - gains.mean()).groupby((days - days[0]) // BLOCK_DAYS).sum()
    return float(np.sqrt(len(sums) * sums.var()) / len(gains))


def scored_at_the_mode(folder: Path, name: str) -> tuple[Any, dict[str, float]]:
    """Score the times alone, by the posterior mode, which takes a fraction of the time."""
    region = SETS[name].region
    (fitted, whole), began = records(folder, name, places=False), time.process_time()
    model = bh.Model.auto(fitted, start=pd.Timestamp(region.start))
    score = model.score(mode := model.find_map(), whole, start=pd.Timestamp(region.test))
    return score, {
        "in time": score.mean,
        "b_value": float(mode["b_value"]),
        "seconds": time.process_time() - began,
    }


def scored(
    folder: Path, name: str, settings: dict[str, int], times: bool
) -> tuple[Any, dict[str, float]]:
    """Fit up to the test period, and score that. Without ``times``, their model is a cheap one."""
    region = SETS[name].region
    fitted, whole = records(folder, name, places=True)
    unit, began = yardstick(), time.perf_counter()
    cheap = {"baseline": bh.Constant(), "branching": 0, "kernel": bh.Exponential(1)}
    build = bh.Model.auto if times else partial(bh.Model, likelihood="exact", **cheap)
    model = build(fitted, start=pd.Timestamp(region.start))
    fit = quiet_fit(model, 1, **settings)[0]
    sticks = (time.perf_counter() - began) / unit
    names = ["spread", "widening", "spread_tail", "map_spread", "map_tail"]
    names += ["baseline", "branching", "productivity"] * times
    score = model.score(fit, whole, start=pd.Timestamp(region.test))
    return score, {
        "fitted": int(fit.observed_data["counts"].sum()),
        "scored": score.terms.size,
        **({"in time": score.mean} if times else {}),
        "in space": score.spatial,
        **{name: float(fit.posterior[name].mean()) for name in names[:3]},
        "yardsticks": sticks,
        "R-hat": max(float(az.rhat(fit, var_names=[n])[n].max()) for n in names),
        "ESS": min(float(az.ess(fit, var_names=[n])[n].min()) for n in names),
        "divergent": float(fit.sample_stats["diverging"].mean()),
    }


def compared(rival: etas.Rival, ours: dict[str, float]) -> dict[str, float]:
    """Return a rival's scores, our gains over those that we have too, and its parameters."""
    scores = {"in time": rival.temporal, "in space": rival.spatial_terms.mean()}
    gains = {f"our gain {key}": ours[key] - x for key, x in scores.items() if key in ours}
    return scores | gains | {"neighbours": rival.neighbours} | rival.parameters._asdict()


def run(folder: Path, name: str, arguments: argparse.Namespace) -> None:
    """Print our scores on one set, and then those of ETAS."""
    score, ours = None, {}
    if arguments.mode:
        score, ours = scored_at_the_mode(folder, name)
    elif not arguments.etas:
        settings = {"draws": 100, "tune": 150, "chains": 2} if arguments.short else {}
        score, ours = scored(folder, name, settings, not arguments.places)
    if ours:
        ours["GB so far"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        show(name, pd.Series(ours).map("{:.6g}".format))
    whole, began, table = records(folder, name, places=True)[1], time.process_time(), {}
    for form, rival in rivals_on(whole, name).items():
        table[form] = compared(rival, ours)
        if "in space" in ours:
            gains = np.asarray(score.spatial_terms) - rival.spatial_terms
            error = standard_error(gains, whole.times[-len(gains) :])
            table[form]["standard error of the gain in space"] = error
    title = f"ETAS on {name}, in {time.process_time() - began:.0f} s"
    show(title, pd.DataFrame(table).map("{:.4f}".format))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(SETS), default=list(SETS))
    parser.add_argument("--short", action="store_true", help="two short chains, for scores alone")
    part = parser.add_mutually_exclusive_group()
    part.add_argument("--places", action="store_true", help="spare the cost of the times")
    part.add_argument("--mode", action="store_true", help="the times alone, by find_map")
    part.add_argument("--etas", action="store_true", help="ETAS alone")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for name in arguments.only:
        run(arguments.folder, name, arguments)
