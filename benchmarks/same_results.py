"""With one seed, which kinds of model give the results of the last release, bit for bit?

Run it in a git clone. It exits with status 1 if any result differs. What is new, and changes in
the wording of warnings and errors, are listed as notes.
"""

import inspect
import pickle
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import release
import xarray as xr
from release_cases import CASES

import bayeshawkes as bh

CHAINS = {"draws": 40, "tune": 60, "chains": 2, "random_seed": 1, "progressbar": False}
#: Methods that need nothing but a fit. Each is tried on every model, so that refusals count too.
OF_A_FIT = [
    *["summary", "curves", "surfaces", "spectrum", "fertility", "lags", "intensity", "residuals"],
    *["parents", "autocovariance", "etas", "edge_probability", "spread", "background_map"],
]
OF_A_RECORD = ["times", "counts", "edges", "window", "trial", "channel", "mark", "location", "xy"]
OF_A_PERIODOGRAM = ["time", "omega", "counts", "power", "ordinates", "weights", "overdispersion"]
OF_A_SCORE = ["total", "mean", "standard_error", "terms", "spatial", "spatial_terms"]
#: Attributes of a fit that change from one run or version to the next.
UNSTABLE = ("created_at", "sampling_time", "_version")


class Failure(NamedTuple):
    """An exception, in place of a result."""

    kind: str
    text: str
    #: The names of the classes that would catch it.
    caught_by: tuple[str, ...] = ()


def leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Break a result down into named arrays and strings, labels included."""
    if isinstance(value, bh.Events | bh.Counts | bh.Points):
        value = {"repr": repr(value)} | attributes(value, OF_A_RECORD)
    elif isinstance(value, xr.DataArray):
        value = value.to_dataset(name="values")
    elif isinstance(value, pd.DataFrame):
        value = {"index": value.index, "columns": value.columns, **dict(value.items())}
    elif isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if isinstance(value, xr.Dataset):
        parts = {"attrs": {k: v for k, v in value.attrs.items() if not k.endswith(UNSTABLE)}}
        for key, variable in value.variables.items():
            parts[key] = variable.values
            parts[f"{key}.dims"], parts[f"{key}.attrs"] = str(variable.dims), variable.attrs
        value = parts
    if isinstance(value, dict):
        for key, part in value.items():
            yield from leaves(part, f"{name}.{key}".lstrip("."))
    elif isinstance(value, str):
        yield name, str(value)
    else:
        array = np.asarray(value)
        yield name, array if array.dtype.kind in "biufc" else str([*map(str, array.ravel())])


def attributes(thing: Any, names: list[str]) -> dict[str, Any]:
    """Return those of the named attributes that a thing has."""
    return {name: getattr(thing, name) for name in names if hasattr(thing, name)}


def results_of(case: str) -> dict[str, tuple[Any, list[str]]]:
    """Return each result of a case, as leaves or a failure, with the warnings that it gave."""
    results = {}

    def attempt(
        name: str, work: Callable[[], Any], view: Callable[[Any], Any] = lambda x: x
    ) -> Any:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", bh.HawkesWarning)
            try:
                value = work()
                outcome: Any = dict(leaves(view(value)))
            except Exception as error:
                names = tuple(kind.__name__ for kind in type(error).__mro__)
                value, outcome = None, Failure(names[0], str(error), names)
        ours = [str(w.message) for w in caught if issubclass(w.category, bh.HawkesWarning)]
        results[name] = outcome, ours
        return value

    def group(name: str) -> xr.Dataset:
        return fit[name] if isinstance(fit[name], xr.Dataset) else fit[name].to_dataset()

    def simulate(source: Any) -> Any:
        return model.simulate(source, 3, random_seed=2)

    def forecast_ahead() -> Any:
        first, last = model.data.window
        trials = model.data.trials
        trial = {} if trials is None else {"trial": trials[-1]}
        horizon = 14 if isinstance(model.data, bh.Counts) else (last - first) / 50
        return model.forecast(fit, horizon, 30, random_seed=4, **trial)

    def score_second_half() -> Any:
        return model.score(fit, model.data, float(np.mean(model.data.window)), draws=10)

    def reloaded() -> Any:
        with tempfile.TemporaryDirectory() as folder:
            model.save(Path(folder, "fit.nc"), fit)
            again, saved = bh.load(Path(folder, "fit.nc"))
        table = "edge_probability" if isinstance(again, bh.NetworkModel) else "summary"
        return {"repr": repr(again), table: getattr(again, table)(saved)}

    if (model := attempt("repr", CASES[case], repr)) is None:
        return results
    attempt("data", lambda: model.data)
    attempt("periodogram", lambda: attributes(model.periodogram, OF_A_PERIODOGRAM))
    attempt("tiles", lambda: model.tiles)
    attempt("find_map", lambda: model.find_map())
    attempt("simulate from the prior", lambda: simulate(None))
    if (fit := attempt("fit", lambda: model.fit(**CHAINS), lambda _: "done")) is None:
        return results
    for name in ("posterior", "log_likelihood", "observed_data"):
        attempt(name, lambda name=name: group(name))
    for name in OF_A_FIT:
        attempt(name, lambda name=name: modest_call(model, name, fit))
    attempt("simulate", lambda: simulate(fit))
    attempt("predictive_check", lambda: model.predictive_check(fit, 40, random_seed=3))
    attempt("posterior_predictive", lambda: group("posterior_predictive"))
    attempt("score", score_second_half, lambda x: {"repr": repr(x)} | attributes(x, OF_A_SCORE))
    if (forecast := attempt("forecast", forecast_ahead, repr)) is not None:
        attempt("forecast.counts", lambda: forecast.counts)
        attempt("forecast.futures", lambda: list(forecast.futures))
        attempt("forecast.summary", lambda: forecast.summary())
        attempt("forecast.chance", lambda: forecast.chance())
        attempt("forecast.map", lambda: forecast.map(cells=20))
    attempt("saved and loaded", reloaded)
    return results


def modest_call(model: Any, name: str, fit: Any) -> Any:
    """Call a method on a fit, with few draws and with what it has no default for."""
    method, options = getattr(model, name), {}
    if name in ("intensity", "parents", "autocovariance", "background_map"):
        options = {"draws": 5} if "draws" in inspect.signature(method).parameters else {}
    if name == "intensity" and model.data.trials is not None:
        options["trial"] = model.data.trials[-1]
    if name == "autocovariance" and isinstance(model.data, bh.Events):
        options["bin_size"] = np.ptp(model.data.window) / 2000
    if name == "spectrum" and isinstance(model, bh.NetworkModel):
        options["omega"] = np.geomspace(0.1, 10, 5)
    return method(fit, **options)


def file_of(folder: Path, case: str) -> Path:
    """Return where a case's results are kept. Each Python has its own, as its libraries differ."""
    return folder / f"{case}-{sys.implementation.cache_tag}.pkl"


def write(cases: list[str], folder: str) -> None:
    """Work out the cases with whichever package this process imports."""
    for case in cases:
        began = time.perf_counter()
        file_of(Path(folder), case).write_bytes(pickle.dumps(results_of(case)))
        print(f"{case}: {time.perf_counter() - began:.0f} s in {bh.__path__[0]}", file=sys.stderr)


def write_with(package: Path, cases: list[str], folder: Path) -> None:
    """Do so in a new process, and go on in another if a case brings that one down."""
    while cases:
        code = f"import same_results; same_results.write({cases!r}, {str(folder)!r})"
        release.start(package, code).wait()
        cases = [case for case in cases if not file_of(folder, case).exists()][1:]


def difference(old: Any, new: Any) -> str | None:
    """Say how two leaves differ, if they do."""
    if isinstance(old, str) or isinstance(new, str):
        if type(old) is type(new) and old == new:
            return None
        return f"was {str(old)[:1000]!r}, is {str(new)[:1000]!r}"
    if (old.shape, old.dtype) != (new.shape, new.dtype):
        return f"was {old.dtype}{list(old.shape)}, is {new.dtype}{list(new.shape)}"
    # The sign and payload of a NaN mean nothing.
    unequal = (old != new) & ~(np.isnan(old) & np.isnan(new))
    if not unequal.any():
        return None
    before, after = old[unequal].astype(complex), new[unequal].astype(complex)
    with np.errstate(all="ignore"):
        gaps = abs(before - after)
        relative = gaps / np.maximum(abs(before), abs(after))
    return (
        f"{unequal.sum()} of {old.size} differ, by up to {gaps.max():.3g} "
        f"({relative.max():.3g} of the value)"
    )


def compare(old: Any, new: Any) -> tuple[list[str], list[str]]:
    """Return the differences between two outcomes, and the notes."""
    if isinstance(old, Failure):
        if isinstance(new, Failure) and (old.kind, old.text) == (new.kind, new.text):
            return [], []
        if not isinstance(new, Failure):
            return [], [f"works now, and raised {old.kind}"]
        change = [f"raised {old.kind}: {old.text}", f"raises {new.kind}: {new.text}"]
        # What the release did not have may be refused in any way.
        return ([], change) if old.kind in (*new.caught_by, "AttributeError") else (change, [])
    if isinstance(new, Failure):
        return [f"raises {new.kind}: {new.text}"], []
    found = {key: difference(old[key], new[key]) if key in new else "is gone" for key in old}
    added = [key for key in new if key not in old and not key.endswith(".dims")]
    faults = [f"{key} {text}".strip() for key, text in found.items() if text]
    return faults, [f"has gained {', '.join(added)}"] if added else []


def report(case: str, old_folder: Path, new_folder: Path, most: int) -> bool:
    """Print how a case compares, and tell whether it is the same."""
    files = [file_of(folder, case) for folder in (old_folder, new_folder)]
    if not all(file.exists() for file in files):
        print(f"\n{case}: DIFFERS, as its process crashed")
        return False
    old, new = (pickle.loads(file.read_bytes()) for file in files)
    if "posterior" not in old:
        print(f"\n{case}: BROKEN, as the release cannot fit it: {old.get('fit', old['repr'])[0]}")
        return False
    same, lines, notes = [], [], []
    for name, (outcome, warned) in old.items():
        if name not in new:
            lines.append(f"  DIFFERS {name}: was not reached")
            continue
        faults, remarks = compare(outcome, new[name][0])
        remarks += [f"no longer warns: {text}" for text in warned if text not in new[name][1]]
        remarks += [f"now warns: {text}" for text in new[name][1] if text not in warned]
        if len(faults) > most:
            faults[most:] = [f"and {len(faults) - most} more"]
        lines += [f"  DIFFERS {name}: {fault}" for fault in faults]
        notes += [f"  note on {name}: {remark}" for remark in remarks]
        if not faults and not isinstance(outcome, Failure):
            same.append(name)
    print(f"\n{case}: {'DIFFERS' if lines else 'the same'}\n  identical: {', '.join(same)}")
    print(*lines, *notes, sep="\n", end="\n" if lines or notes else "", flush=True)
    return not lines


def main() -> int:
    """Compare the cases that the command line names."""
    parser = release.parser(__doc__, list(CASES))
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="DIR",
        help="keep the release's results here, and reuse them; empty it if a case is edited",
    )
    parser.add_argument(
        "--tree", type=Path, default=release.ROOT, metavar="DIR", help="in place of this clone"
    )
    parser.add_argument("--most", type=int, default=5, help="differences to list for each result")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        old, new = options.keep or Path(scratch, "release"), Path(scratch)
        old.mkdir(parents=True, exist_ok=True)
        if missing := [case for case in options.only if not file_of(old, case).exists()]:
            with release.checkout(options.release) as package:
                write_with(package, missing, old)
        write_with(options.tree.resolve(), options.only, new)
        failed = [case for case in options.only if not report(case, old, new, options.most)]
    print(f"\nDifferent: {', '.join(failed)}" if failed else "\nEvery case is the same.")
    return 1 if failed else 0


if __name__ == "__main__":
    # The pickled failures belong to the module of this name, and not to __main__.
    import same_results

    sys.exit(same_results.main())
