"""A model as plain values and arrays. Nothing in a file is ever imported or run."""

from typing import Any

import numpy as np

import bayeshawkes
from bayeshawkes._checks import warn
from bayeshawkes._io.records import Arrays
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._model.bases import PeriodicBasis, SplineBasis
from bayeshawkes._model.covariate import Covariate
from bayeshawkes._model.curves import Curve, Departure, Periodic, Spline
from bayeshawkes._model.model import Model
from bayeshawkes._model.part import Part
from bayeshawkes._model.priors import Law, Scalar
from bayeshawkes._spectral.periodogram import LocalPeriodogram

_KERNELS = (
    "Exponential",
    "Gamma",
    "PowerLaw",
    "Pareto",
    "Gaussian",
    "Laplace",
    "SumExponentials",
    "Histogram",
)


def describe_model(model: Model, arrays: Arrays) -> dict[str, Any]:
    """Return what JSON can hold of a model, defaults resolved; add the rest to ``arrays``."""
    kernel, periodogram = model._kernel, model._periodogram
    return {
        "kind": "Model",
        "likelihood": "whittle" if model._is_whittle else "exact",
        "periodogram": periodogram._options if periodogram and model._is_whittle else None,
        "kernel": type(kernel).__name__,
        "built_in": type(kernel).__module__.startswith("bayeshawkes."),
        "sizes": {p.name: p.size for p in kernel.parameters},
        "curves": {part.name: _describe_curve(part, model, arrays) for part in model._parts},
        "lost_priors": model._lost_priors + _unsaved(model),
    }


def rebuild_model(
    spec: dict[str, Any], arrays: Arrays, data: Any, kernel: type[Kernel] | None
) -> Model:
    """Undo :func:`describe_model`."""
    if spec["built_in"] and spec["kernel"] in _KERNELS:
        kernel = getattr(bayeshawkes, spec["kernel"])
    elif not (isinstance(kernel, type) and issubclass(kernel, Kernel)):
        raise TypeError(
            f"The fit has a kernel of your own; pass its class, as kernel={spec['kernel']}."
        )
    curves = {name: _rebuild_curve(curve, arrays) for name, curve in spec["curves"].items()}
    arguments = {
        name: curves[name] if size is None else [curves[f"{name}_{i}"] for i in range(size)]
        for name, size in spec["sizes"].items()
    }
    if spec["built_in"] and any(spec["sizes"].values()):
        arguments["n"] = max(size or 0 for size in spec["sizes"].values())
    if spec["periodogram"] is not None:
        data = LocalPeriodogram(data, **spec["periodogram"])
    model = Model(
        data,
        baseline=curves["baseline"],
        branching=curves["branching"],
        kernel=kernel(**arguments),
        likelihood=spec["likelihood"],
    )
    model._lost_priors = list(spec["lost_priors"])
    return model


def _describe_curve(part: Part, model: Model, arrays: Arrays) -> Any:
    if part.fixed:
        return part.level.value
    departures = []
    for name, departure in part.departures.items():
        basis, entry = part.functions[name], {"amplitude": _describe_prior(part.amplitudes[name])}
        if isinstance(basis, SplineBasis):
            entry |= {"kind": "spline", "n_basis": basis.n_basis}
        elif isinstance(basis, PeriodicBasis):
            entry |= {"kind": "periodic", "period": basis.period, "n_harmonics": basis.n_harmonics}
        else:
            assert isinstance(departure, Covariate)
            arrays[f"{name}_edges"], arrays[f"{name}_values"] = departure._table(model.data)
            entry |= {"kind": "covariate", "name": departure._label, "arrays": name}
        departures.append(entry)
    return {"prior": _describe_prior(part.level), "departures": departures}


def _rebuild_curve(spec: Any, arrays: Arrays) -> Any:
    if not isinstance(spec, dict):
        return spec
    departures: list[Departure] = []
    for entry in spec["departures"]:
        amplitude = _rebuild_prior(entry["amplitude"])
        if entry["kind"] == "spline":
            departures.append(Spline(entry["n_basis"], amplitude=amplitude))
        elif entry["kind"] == "periodic":
            departures.append(Periodic(entry["period"], entry["n_harmonics"], amplitude=amplitude))
        else:
            covariate = Covariate(
                arrays[f"{entry['arrays']}_values"], name=entry["name"], amplitude=amplitude
            )
            covariate._edges = np.asarray(arrays[f"{entry['arrays']}_edges"])
            departures.append(covariate)
    return Curve(_rebuild_prior(spec["prior"]), tuple(departures))


def _describe_prior(scalar: Scalar) -> Any:
    if scalar.own is not None:
        return scalar.own.described
    return scalar.value if scalar.law == Law.FIXED else None


def _rebuild_prior(spec: Any) -> Any:
    if not isinstance(spec, dict):
        return spec
    from bayeshawkes._model.own_priors import rebuilt

    return rebuilt(spec)


def _unsaved(model: Model) -> list[str]:
    scalars = [s for part in model._parts for s in (part.level, *part.amplitudes.values())]
    lost = [f"{s.name} {s}" for s in scalars if s.own is not None and s.own.described is None]
    if lost:
        warn(
            f"The prior {lost[0]} is saved as text only. The loaded model will use the saved draws "
            "in full, but cannot be fitted again."
        )
    return lost
