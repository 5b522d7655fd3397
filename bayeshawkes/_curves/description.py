"""Curves, priors and kernels as plain values and arrays, for saved fits and pickles.

A prior or a kernel of the user's that plain values cannot hold stays in the description as the
object itself. A pickle keeps that object, and a file drops it.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bayeshawkes._curves.by_trial import TrialCurve, levels_around
from bayeshawkes._curves.covariate import Covariate
from bayeshawkes._curves.curves import Curve, CurveLike, Departure, Periodic, Spline
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.promptness import Promptness
from bayeshawkes._curves.scalars import PriorKind, Scalar
from bayeshawkes._curves.steps import Steps
from bayeshawkes._curves.walk import Walk
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.rasters import Raster

#: Plain values by name, as JSON holds them.
Description: TypeAlias = dict[str, Any]


def describe_curve(parameter: ModelParameter, arrays: Arrays) -> float | Description:
    """Return a parameter's curve, with every default resolved. Its arrays go into ``arrays``."""
    if parameter.fixed:
        return parameter.level.value
    departures = [
        {"amplitude": _describe_prior(parameter.amplitudes[name])} | basis.spec(name, arrays)
        for name, basis in parameter.bases.items()
    ]
    prior = None if parameter.level.fixed else _describe_prior(parameter.level)
    return {"prior": prior, "departures": departures}


def rebuild_curve(described: float | Description, arrays: Arrays) -> CurveLike:
    """Undo :func:`describe_curve`. A profile has no curve of its own, and gives ``None``."""
    if not isinstance(described, dict):
        return described
    if any(entry["kind"] == "profile" for entry in described["departures"]):
        return None
    departures = tuple(_rebuild_departure(entry, arrays) for entry in described["departures"])
    return Curve(_rebuild_prior(described["prior"]), departures)


def rebuild_curves(described: Description, arrays: Arrays) -> dict[str, CurveLike]:
    """Undo :func:`describe_curve` for each name."""
    return {name: rebuild_curve(curve, arrays) for name, curve in described.items()}


def describe_default_priors(parameters: Parameters) -> Description:
    """Return the kinds, centres, sds and units that the library's own priors took from the data."""
    ours = [scalar for scalar in parameters.scalars if not scalar.fixed and scalar.own is None]
    return {
        "scalars": {scalar.name: [float(scalar.centre), float(scalar.sd)] for scalar in ours},
        "kinds": {scalar.name: scalar.prior.name for scalar in ours},
        "units": {parameter.name: float(parameter.unit) for parameter in parameters},
    }


def restore_default_priors(parameters: Parameters, described: Description) -> None:
    """Undo :func:`describe_default_priors`, on the parameters of a model that is being rebuilt."""
    saved: Mapping[str, list[float]] = described["scalars"]

    def restored(scalar: Scalar) -> Scalar:
        centre, sd = saved.get(scalar.name, (scalar.centre, scalar.sd))
        kind = described.get("kinds", {}).get(scalar.name, scalar.prior.name)
        return scalar._replace(prior=PriorKind[kind], centre=centre, sd=sd)

    for parameter in parameters:
        parameter.unit = described["units"][parameter.name]
        parameter.level = restored(parameter.level)
        parameter.amplitudes = {name: restored(a) for name, a in parameter.amplitudes.items()}


def indescribable_priors(parameters: Parameters) -> list[str]:
    """Return the text of each prior that plain values cannot hold."""
    scalars = [s for p in parameters for s in (p.level, *p.amplitudes.values())]
    return [f"{s.name} {s}" for s in scalars if s.own is not None and s.own.described is None]


def _rebuild_departure(entry: Description, arrays: Arrays) -> Departure:
    if entry["kind"] == "trial_curve":
        return TrialCurve(_rebuild_departure(entry | entry["curve"], arrays))
    amplitude, prefix = _rebuild_prior(entry["amplitude"]), entry.get("arrays")
    if entry["kind"] == "trial_level":
        return levels_around(entry["expected"], amplitude)
    if entry["kind"] == "spline":
        spline = Spline(entry["n_basis"], amplitude=amplitude)
        spline._knots = tuple(entry["knots"]) if entry.get("knots") else None
        return spline
    if entry["kind"] == "steps":
        return Steps(tuple(entry["jumps"]), amplitude)
    if entry["kind"] == "walk":
        return Walk(entry["n_basis"], amplitude)
    if entry["kind"] == "promptness":
        return Promptness(arrays[f"{prefix}_loadings"])
    if entry["kind"] == "periodic":
        return Periodic(entry["period"], entry["n_harmonics"], amplitude=amplitude)
    if entry["kind"] == "map":
        raster = Raster(*(arrays[f"{prefix}_map_{key}"] for key in Raster._fields))
        return Covariate(raster, name=entry["name"], amplitude=amplitude)
    covariate = Covariate(arrays[f"{prefix}_values"], name=entry["name"], amplitude=amplitude)
    covariate._edges = np.asarray(arrays[f"{prefix}_edges"])
    return covariate


def _describe_prior(scalar: Scalar) -> Any:
    if scalar.own is not None:
        return scalar.own.described or scalar.own.distribution
    return {PriorKind.FIXED: scalar.value, PriorKind.UNIFORM: "uniform"}.get(scalar.prior)


def _rebuild_prior(described: Any) -> Any:
    if not isinstance(described, dict):
        return described
    # This imports PyMC, which a model with the default priors never waits for.
    from bayeshawkes._curves.own_priors import rebuilt

    return rebuilt(described)
