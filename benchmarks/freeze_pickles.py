"""Write the pickles in tests/data that stand for users', and the values expected of them.

Run it once for a release, with that release's package first on PYTHONPATH. The files of an earlier
release are never written again.
"""

import contextlib
import io
import json
import pickle
import tarfile
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import generators as made
import numpy as np
import pandas as pd
import release_cases as cases
import xarray as xr
from release import RELEASE, ROOT

import bayeshawkes as bh

FOLDER = ROOT / "tests" / "data"
ARCHIVE = FOLDER / f"pickled-{RELEASE}.tar.xz"
CHAINS = {"draws": 3, "tune": 60, "chains": 1, "random_seed": 1, "progressbar": False}
ATTRIBUTES = [
    *["times", "counts", "edges", "window", "trial", "trials", "channel", "channels", "mark"],
    *["location", "degrees", "gaps", "resolution", "origin", "time_unit", "bin_size", "xy", "area"],
    *["time", "omega", "power", "ordinates", "weights", "n_blocks", "block_length", "data"],
    *["overdispersion", "total", "terms", "standard_error", "spatial", "interactions", "groups"],
    *["spectral_radius", "params", "objective", "futures"],
]


def digest(value: Any) -> Any:
    """Reduce a value to text, or to its size and two sums, of which the second minds the order."""
    if isinstance(value, dict):
        return {name: digest(part) for name, part in value.items()}
    if isinstance(value, xr.Dataset | pd.DataFrame):
        return digest(dict(value.items()))
    if isinstance(value, list):
        return str(value)
    array = np.asarray(value)
    if array.dtype.kind == "c":
        array = abs(array)
    if array.dtype.kind not in "biuf":
        return " ".join(dict.fromkeys(map(str, array.ravel())))
    finite = abs(np.nan_to_num(array.astype(float).ravel(), posinf=0, neginf=0))
    return [finite.size, float(finite.sum()), float(finite @ np.linspace(1, 2, finite.size))]


def seen_of(thing: Any) -> dict[str, Any]:
    """Return what a user can see of anything but a model."""
    seen = {name: getattr(thing, name) for name in ATTRIBUTES if hasattr(thing, name)}
    if isinstance(thing, bh.Process):
        seen["spectrum"] = thing.spectrum([10.0, 60.0], [0.5, 2.0])
    elif isinstance(thing, bh.Network):
        seen["spectrum"] = thing.spectrum(10.0, [0.5, 2.0])
    elif isinstance(thing, bh.SpatialProcess):
        seen["spectrum"] = thing.spectrum(1.0, 2.0, [0.5, 2.0])
    elif hasattr(thing, "chance"):
        seen |= {"summary": thing.summary(), "chance": thing.chance()}
        if getattr(thing.futures[0], "location", None) is not None:
            seen["map"] = thing.map(cells=10)
    return digest(seen) | {"repr": repr(thing)}


def estimates(model: Any, fit: Any) -> dict[str, Any]:
    """Return what a model makes of a fit."""
    if isinstance(model, bh.NetworkModel):
        return digest({"edges": model.edge_probability(fit), "spectrum": model.spectrum(fit, 1.0)})
    # Not every release has rows for the effects of covariates, or for growth.
    added = r".*_ratio|growth_rate|(?:doubling|halving)_time"
    table = model.summary(fit)
    table = table[~table["parameter"].str.fullmatch(added)]
    return digest(table[["mean", "sd", "lower", "upper"]])


def mode_of(model: Any) -> dict[str, Any]:
    """Return the main curves at a model's mode."""
    mode = model.find_map()
    return digest({name: mode[name] for name in ("baseline", "branching") if name in mode})


def coarse(record: Any) -> bh.LocalPeriodogram:
    """Return a periodogram of few bands, since a model holds a large table for each band."""
    length = np.ptp(record.window) / (1 if record.trials is not None else 8)
    top = 2 * np.pi * 32.5 / length
    return bh.LocalPeriodogram(record, block_length=length, omega_max=top, bands_per_octave=1)


def spaced(events: bh.Events, step: float) -> bh.Events:
    """Round times, and drop the ties, since a model holds tables for each octave of lag."""
    steps, first = np.unique(events.times // step, return_index=True)
    places = {}
    if events.location is not None:
        places = {"location": np.asarray(events.degrees)[first], "degrees": True}
    return bh.Events(
        steps * step, events.window, mark=events.mark[first], resolution=step, **places
    )


def things() -> dict[str, Any]:
    """Return the records, periodograms and processes."""
    small, random = cases.events(60.0).times, cases.rng()
    labels = {"trial": random.choice(["x", "y"], len(small))}
    labels["channel"] = random.choice(["a", "b"], len(small))
    first = pd.Timestamp("2024-03-30", tz="Europe/Paris")
    dates = (first + pd.to_timedelta(small, "h")).floor("s")
    gap = first + pd.Timedelta(hours=61), first + pd.Timedelta(hours=62)
    axis = np.arange(5.0, 100, 10)
    mask = xr.DataArray(axis[:, None] + axis < 150, {"y": axis, "x": axis}, ("y", "x"))
    return {
        "dated-events": bh.Events(dates, (first, first + pd.Timedelta(hours=64)), gaps=[gap]),
        "labelled-events": bh.Events(small, (0, 60), **labels),
        "located-events": cases.located(60.0),
        "imported-counts": cases.outbreak(30),
        "channel-counts": cases.channels(30.0).to_counts(1.0),
        "polygon-points": cases.points(60, [(0, 0), (100, 10), (80, 100), (10, 70)]),
        "mask-points": cases.points(60, mask),
        "events-periodogram": coarse(cases.events(500.0)),
        "counts-periodogram": coarse(cases.events(500.0).to_counts(0.5)),
        "process": bh.Process(np.sqrt, 0.5, bh.Gamma(2, 3, 0.1)),
        "marked-process": bh.Process(1, 0.5, bh.Exponential(2), productivity=1, marks=[2, 3, 2.5]),
        "network-process": bh.Network([1, 1], [[[0], [0]], [[5], [0]]], 0.1, channels=["a", "b"]),
        "plane-process": bh.SpatialProcess(0.1, 0.5, 0.5, kernel="cauchy", aspect=2.0),
        "lasso": bh.lasso(cases.channels(300.0), support=2.0, n_basis=4),
        "whittle-mle": bh.whittle_mle(cases.events(300.0).to_counts(0.5), bh.Exponential()),
    }


def arguments() -> dict[str, dict[str, Any]]:
    """Return each kernel and each curve, as an argument of a model."""
    kernels = [
        *[bh.Exponential(bh.Spline(5)), bh.Gamma(2.5), bh.PowerLaw(2.0), bh.Omori(1.1, None, 6.0)],
        *[bh.Pareto(2.6, 0.1), bh.Gaussian(1.0), bh.Laplace(), bh.SumExponentials(2)],
        *[bh.Flexible(), bh.Histogram(3.0, 3), bh.Discrete([0, 0.25, 0.75], 1.0)],
    ]
    curves = {
        "Constant": bh.Constant(),
        "Spline": bh.Spline(6, amplitude=0.3),
        "Periodic": bh.Periodic(7, 2),
        "Covariate": cases.rain(500.0),
        "sum": bh.Spline() + bh.Periodic(7) + bh.Covariate(np.sqrt, name="root"),
    }
    return {type(kernel).__name__: {"kernel": kernel} for kernel in kernels} | {
        name: {"baseline": curve} for name, curve in curves.items()
    }


def model_with(argument: dict[str, Any]) -> bh.Model:
    """Return a model that takes one of those."""
    record = cases.events(500.0)
    if isinstance(argument.get("kernel"), bh.Discrete):
        return bh.Model(record.to_counts(1.0), likelihood="renewal", **argument)
    return bh.Model(record, **argument)


def models() -> dict[str, Callable[[], Any]]:
    """Return what builds each model."""
    import pymc as pm

    record, pair = coarse(cases.events(500.0)), cases.channels(400.0)
    etas = {"kernel": bh.Omori(), "likelihood": "exact", "productivity": bh.Constant()}
    return {
        "plain": lambda: bh.Model(record),
        "auto": lambda: bh.Model.auto(coarse(cases.cyclic(60.0)), likelihood="whittle"),
        "uneven-knots": lambda: bh.Model.auto(
            coarse(made.bump(0.01, 400.0)(cases.rng())), likelihood="whittle"
        ),
        "trials": lambda: bh.Model(
            coarse(
                bh.Events(
                    [cases.events(100.0, seed).times for seed in range(4)], (0, 100), trial=True
                )
            )
        ),
        "noisy-counts": lambda: bh.Model(
            coarse(record.data.to_counts(0.5)), dispersion=bh.Constant()
        ),
        "covariate": lambda: bh.Model(record, baseline=bh.Spline() + cases.rain(500.0)),
        "etas": lambda: bh.Model(
            spaced(cases.marked(400.0), 2.0), **cases.CONSTANT, **etas, start=50.0
        ),
        "marks": lambda: bh.Model.auto(coarse(spaced(cases.marked(1600.0), 0.05))),
        "places": lambda: bh.Model.auto(coarse(spaced(cases.located(200.0), 0.05))),
        "renewal": cases.CASES["renewal"],
        "renewal-auto": cases.CASES["renewal-auto"],
        "channels": lambda: bh.Model(pair),
        "channels-auto": lambda: bh.Model.auto(pair),
        "channels-of-counts": lambda: bh.Model(pair.to_counts(0.5)),
        "plane": lambda: bh.SpatialModel(cases.points(500), baseline=bh.Spline() + cases.height()),
        "network": lambda: bh.NetworkModel(pair, support=2.0, n_basis=4),
        "own-prior": lambda: bh.Model(record, branching=bh.Spline(prior=pm.Beta.dist(2, 3))),
        "weibull-prior": lambda: bh.Model(record, baseline=bh.Constant(pm.Weibull.dist(2, 1))),
        "opened": lambda: bh.Model(record, **cases.CONSTANT),
        "extended": lambda: bh.Model(record, **cases.CONSTANT),
        "extended-renewal": lambda: bh.Model(
            cases.outbreak(60), likelihood="renewal", kernel=bh.Discrete(made.SERIAL)
        ),
    }


def fitted() -> Iterator[tuple[str, Any, Any]]:
    """Yield each model, with its fit."""
    for name, build in models().items():
        model = build()
        yield name, model, model.fit(**CHAINS)
    yield "format-1", *bh.load(FOLDER / "format-1-pymc5.nc")


def archive(pickles: dict[str, bytes]) -> None:
    """Compress the pickles together, so that the large tables that they share are stored once."""
    with tarfile.open(ARCHIVE, "w:xz", preset=9) as tar:
        for name, content in pickles.items():
            member = tarfile.TarInfo(f"{name}.pkl")
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))


def use(model: Any, fit: Any) -> dict[str, Any]:
    """Do what users do before they pickle a model, since that fills its caches."""
    results = {}
    model.predictive_check(fit.copy(), 40, random_seed=1)
    # Not every model can do these.
    with contextlib.suppress(AttributeError, ValueError):
        results["score"] = model.score(fit, model.data, float(np.mean(model.data.window)), draws=4)
    with contextlib.suppress(AttributeError, ValueError):
        results["forecast"] = model.forecast(fit, 5, 10, random_seed=1)
    return results


def main() -> None:
    """Write everything."""
    import pymc as pm

    pickles = {}

    def write(name: str, thing: Any) -> None:
        pickles[name] = pickle.dumps(thing)
        print(name, flush=True)

    expected: dict[str, Any] = {"things": {}, "arguments": {}, "models": {}}
    others, draws = things(), {}
    write("arguments", arguments())
    for name, argument in arguments().items():
        expected["arguments"][name] = {"repr": repr(argument), "model": repr(model_with(argument))}
    for name, model, fit in fitted():
        entry = {"class": type(model).__name__, "repr": repr(model)}
        entry |= {"data": seen_of(model.data), "estimates": estimates(model, fit)}
        if hasattr(model, "find_map"):
            entry["mode"] = mode_of(model)
        results = use(model, fit)
        if name in ("plain", "places", "renewal", "channels"):
            others |= {f"{name}-{kind}": result for kind, result in results.items()}
        if name.startswith(("opened", "extended")):
            with model.pymc_model as graph:
                if name != "opened":
                    pm.Normal("extra", graph["baseline"], 1.0, observed=0.3)
            entry["variables"] = sorted(graph.named_vars)
            entry["logp"] = float(graph.compile_logp()(graph.initial_point()))
        write(name, model)
        if name == "plain":
            write("fit", fit)
        # As plain arrays, which open under every version of ArviZ and xarray.
        draws[name] = fit.posterior.to_dict(data="array")
        expected["models"][name] = entry
    write("draws", draws)
    write("unused", bh.Model(coarse(cases.events(500.0))))
    for name, thing in others.items():
        expected["things"][name] = seen_of(thing)
        write(name, thing)
    archive(pickles)
    text = json.dumps(expected, indent=1)
    (FOLDER / f"pickled-{RELEASE}.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
