"""A curve as plain values and arrays, for saved fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeshawkes._curves.covariate import Covariate
from bayeshawkes._curves.curves import Curve, CurveLike, Departure, Periodic, Spline
from bayeshawkes._curves.part import Part
from bayeshawkes._curves.priors import Law, Scalar
from bayeshawkes._curves.walk import Walk
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.rasters import Raster


def describe_curve(part: Part, arrays: Arrays) -> float | dict[str, Any]:
    """Return what JSON can hold of a part's curve, and add the rest to ``arrays``."""
    if part.fixed:
        return part.level.value
    departures = [
        {"amplitude": _describe_prior(part.amplitudes[name])} | basis.spec(name, arrays)
        for name, basis in part.functions.items()
    ]
    prior = None if part.level.law == Law.FIXED else _describe_prior(part.level)
    return {"prior": prior, "departures": departures}


def rebuild_curve(spec: float | dict[str, Any], arrays: Arrays) -> CurveLike:
    """Undo :func:`describe_curve`."""
    if not isinstance(spec, dict):
        return spec
    departures: list[Departure] = []
    for entry in spec["departures"]:
        amplitude = _rebuild_prior(entry["amplitude"])
        if entry["kind"] == "profile":
            return None
        if entry["kind"] == "spline":
            departures.append(spline := Spline(entry["n_basis"], amplitude=amplitude))
            spline._knots = tuple(entry["knots"]) if entry.get("knots") else None
        elif entry["kind"] == "walk":
            departures.append(Walk(entry["n_basis"], amplitude))
        elif entry["kind"] == "periodic":
            departures.append(Periodic(entry["period"], entry["n_harmonics"], amplitude=amplitude))
        elif entry["kind"] == "map":
            raster = Raster(*(arrays[f"{entry['arrays']}_map_{key}"] for key in Raster._fields))
            departures.append(Covariate(raster, name=entry["name"], amplitude=amplitude))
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
    return {Law.FIXED: scalar.value, Law.UNIFORM: "uniform"}.get(scalar.law)


def _rebuild_prior(spec: Any) -> Any:
    if not isinstance(spec, dict):
        return spec
    from bayeshawkes._curves.own_priors import rebuilt

    return rebuilt(spec)


def indescribable_priors(parts: Sequence[Part]) -> list[str]:
    """Return the text of each prior that plain values cannot hold."""
    scalars = [s for part in parts for s in (part.level, *part.amplitudes.values())]
    return [f"{s.name} {s}" for s in scalars if s.own is not None and s.own.described is None]
