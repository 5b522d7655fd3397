"""Opening the models, periodograms and forecasts that version 0.2 pickled.

Those pickles name the private classes of that version, many of which have moved or gone. An import
hook stands in for their modules. A class that lives on under another name is handed over, and any
other becomes an inert holder of its attributes. The model is then described from those, as a file
of format 2 describes it, and built again.

This file is imported with the package, so it imports the rest only when a pickle needs it.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: The modules of version 0.2 that its pickles name, and that are gone.
_GONE = {
    f"bayeshawkes.{folder}.{name}"
    for folder, names in {
        "_curves": "edge part priors",
        "_inference": (
            "channel_likelihood channel_parts channel_posterior curve_posterior horseshoe "
            "network_posterior place_posterior renewal_posterior reports spatial_posterior"
        ),
        "_models": "channels",
        "_periodogram": "outline swings",
        "_predict": "channel_forecast forecast placing",
        "_whittle": "cross_summary summary tile_summary",
    }.items()
    for name in names.split()
}

#: Their classes that live on, with the same fields in the same order, and where.
_MOVED = {
    "ChannelModel": "_models.model.Model",
    "Law": "_curves.scalars.PriorKind",
    "Outlook": "_families.places.predict.LocatedFutures",
    "Scalar": "_curves.scalars.Scalar",
    "Swings": "_periodogram.rate_fit.RateFit",
}

#: The attributes of a model that held its insides.
_INSIDES = (
    "_posterior",
    "_places",
    "_data",
    "_events",
    "_points",
    "_sharing",
    "_reasons",
    "_lost_priors",
)


def install() -> None:
    """Let the modules that are gone be imported. The hook comes last, so it hides no real one."""
    sys.meta_path.append(_StandIns())


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Turn the state of a model that version 0.2 pickled into that of a model pickled today."""
    posterior, arrays = state["_posterior"], dict[str, Any]()
    describe = {
        "CurvePosterior": _describe_series,
        "RenewalPosterior": _describe_series,
        "ChannelPosterior": _describe_channels,
        "SpatialPosterior": _describe_plane,
        "NetworkPosterior": _describe_network,
    }[type(posterior).__name__]
    model = describe(posterior, arrays) | {
        "kernels": state.get("_sharing"),
        "reasons": state.get("_reasons", {}),
        "lost_priors": state.get("_lost_priors", ()),
    }
    if (places := state.get("_places")) and (law := vars(places)["_law"]):
        from bayeshawkes._families.places.component import describe_law

        arrays |= describe_law(law)
    (data,) = (state[name] for name in ("_data", "_events", "_points") if name in state)
    others = {name: value for name, value in state.items() if name not in _INSIDES}
    return others | {"_described": (data, model, arrays)}


class _StandIns(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _GONE else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _class_called


def _class_called(name: str) -> type:
    # Tools that walk through all modules ask for names of their own, such as ``__file__``.
    if not name[0].isupper():
        raise AttributeError(name)
    if name in _MOVED:
        module, _, moved = _MOVED[name].rpartition(".")
        return getattr(import_module(f"bayeshawkes.{module}"), moved)
    if name.endswith("Forecast"):
        return _Forecast
    return _Summary if name == "Summary" else type(name, (_Holder,), {})


class _Holder:
    """Keeps the attributes of an object, or the ``fields`` of a named tuple."""

    fields: tuple[Any, ...]

    def __new__(cls, *fields: Any) -> "_Holder":
        holder = super().__new__(cls)
        holder.fields = fields
        return holder


class _Summary:
    """Becomes the statistics of a periodogram, with the weights that it had."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        from bayeshawkes._whittle.block_statistics import BlockStatistics, blocks_and_bands
        from bayeshawkes._whittle.grid import Grid

        record, old = state["record"], state["grid"]
        grid = Grid(
            *blocks_and_bands(record, state["options"]), old.lines, old.swings, record.window
        )
        options = dict(state["options"])
        options["as_in_format"] = 1 if options.pop("as_in_format_1", False) else 2
        vars(self).update(state, grid=grid, options=options)
        self.__class__ = BlockStatistics  # type: ignore[assignment]


class _Forecast:
    """Becomes a forecast with the same futures. There were three classes, told apart by state."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        import numpy as np

        from bayeshawkes._predict.forecasts import Forecast
        from bayeshawkes._predict.futures import CountFutures, EventFutures, Futures, future_on
        from bayeshawkes._records.count_record import CountRecord
        from bayeshawkes._records.data import record_of

        fitted, edges, counts = state["_data"], state["_edges"], state["counts"].to_numpy()
        futures: Futures
        if isinstance(fitted, CountRecord):
            table = np.reshape(counts, (len(counts), -1, len(edges) - 1))
            futures = CountFutures(edges, table, state["_seed"])
        elif "_futures" in state:
            futures = EventFutures(edges, [future_on(fitted, edges, x) for x in state["_futures"]])
        else:
            records: list[Any] = [record_of(events) for events in state["futures"]]
            located = state.get("_outlook")
            futures = EventFutures(edges, records, located and located.expected)
        vars(self).update(vars(Forecast(fitted, futures, state.get("_law"))))
        self.__class__ = Forecast  # type: ignore[assignment]


def _curves(parts: Sequence[Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """Describe what were the parts of a model, by name."""
    from bayeshawkes._curves.description import describe_curve
    from bayeshawkes._curves.model_parameter import ModelParameter

    curves = {}
    for part in parts:
        parameter = object.__new__(ModelParameter)
        parameter.level, parameter.amplitudes, parameter.bases = (
            part.level,
            part.amplitudes,
            part.functions,
        )
        curves[part.name] = describe_curve(parameter, arrays)
    return curves


def _describe_series(posterior: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    from bayeshawkes._families.shared import kernel_description
    from bayeshawkes._kernels.parameter import FREE_BRANCHING
    from bayeshawkes._whittle.description import describe_blocks

    record, statistics, (_, branching, *_) = posterior.record, posterior.summary, posterior.parts
    return kernel_description(posterior.kernel) | {
        "family": "renewal" if posterior.method == "renewal" else "series",
        "likelihood": posterior.method,
        "periodogram": statistics and describe_blocks(statistics, arrays),
        "periodogram_unrounded": statistics is not None and statistics.record is not record,
        "curves": _curves(posterior.parts, arrays),
        "start": record.window[0] if record.has_history else None,
        "supercritical": branching.parameter == FREE_BRANCHING,
        "follows_knots": posterior.fine,
    }


def _describe_channels(posterior: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    from bayeshawkes._families.shared import kernel_description

    baselines, edges, kernel, kernels, _ = posterior.wiring.fields
    prefix, parts = next(iter(kernels.items()))
    rooted, m = [type(edge).__name__ == "Root" for edge in edges], len(baselines)
    return kernel_description(kernel) | {
        "family": "channels",
        "baseline": list(_curves(baselines, arrays).values()),
        "branching": list(_curves(edges, arrays).values()),
        "rooted": [rooted[first : first + m] for first in range(0, m * m, m)],
        "curves": {name.removeprefix(prefix): x for name, x in _curves(parts, arrays).items()},
    }


def _describe_plane(posterior: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    *surfaces, _, stretch = posterior.parts
    options = {"kernel": posterior.family, "n_tiles": posterior.summary.n_tiles}
    return {
        "family": "plane",
        "curves": _curves(surfaces, arrays),
        "options": options | {"anisotropic": not stretch.level.fixed},
    }


def _describe_network(posterior: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    functions, (*_, sparsity, _slab) = posterior.dictionary, posterior.units.fields
    return {
        "family": "network",
        "support": functions.length,
        "n_basis": int(functions.size),
        "dictionary": functions.name,
        "sparsity": sparsity,
    }
