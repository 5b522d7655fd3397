"""What a fit says of places: their score, their parents, the background map and the spread."""

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._families.places.posterior import PlacePosterior
from bayeshawkes._findings import warn
from bayeshawkes._places.descent import Descent, Fertilities, descent
from bayeshawkes._places.layout import Catalogue
from bayeshawkes._places.maps import Cells
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.places import as_columns
from bayeshawkes._results import check_size
from bayeshawkes._typing import Array, Bounds, Fit

#: Scored places are suspect if half lie this many radii from the fitted ones: no catalogue moves so
#: far, but a change of unit or origin does.
_FAR = 10

#: Two events are the same if they differ by less than this, in spans of time and in the finest sds.
#: That allows for a change of clock or projection.
_SAME = 1e-6


def log_densities(posterior: PlacePosterior, rows: Array, data: EventRecord, size: int) -> Array:
    """Return the log predictive density of the places of the ``size`` latest events.

    The record must be on the fitted one's clock.
    """
    fitted, law = posterior.record.with_history, posterior.law
    data = like_fitted(posterior, data)
    known = _only_fitted(fitted, data, law.layout.sds[0])
    events = Catalogue.of(known, data)
    read = len(known) + np.flatnonzero(data.times >= np.sort(data.times)[-size])
    far = np.median(np.abs(events.places[read] - law.layout.centre))
    if far > _FAR * law.layout.radius:
        warn(
            "distant-places",
            f"The scored places lie about {far:.3g} from the centre of the fitted ones, which lie "
            f"about {law.layout.radius:.3g} from it.",
            "Give both in one unit, from one origin.",
        )
    features = law.features(events, read)
    return np.log(sum(law.density(features, row) for row in rows) / len(rows))


def like_fitted(posterior: PlacePosterior, data: EventRecord) -> EventRecord:
    """Return new data on the fitted projection, if they have all that the law of places reads."""
    fitted = posterior.record.with_history
    if data.location is None:
        raise ValueError("The model has places, so data needs them too; give them with location=.")
    if posterior.layout.marked and data.mark is None:
        raise ValueError("The model's places depend on marks, so data needs them; give mark=.")
    if data.projection == fitted.projection:
        return data
    if data.projection is None or fitted.projection is None:
        kinds = ["x and y", "degrees"][:: 1 if fitted.projection else -1]
        raise ValueError(
            f"data has its places in {kinds[0]}, but the fitted ones were in {kinds[1]}; give "
            "both alike, with the same degrees=."
        )
    return data.projected(fitted.projection)


def _only_fitted(fitted: EventRecord, data: EventRecord, finest: float) -> EventRecord:
    """Return the fitted events that belong in the map, and that ``data`` does not hold itself."""
    if fitted.trials is None and data.trials is None:
        return fitted.subset(fitted.times < data.window[0] - 1e-12 * data.span)
    own, new = (
        np.column_stack([r.times / fitted.span, as_columns(np.asarray(r.location)) / finest])
        for r in (fitted, data)
    )
    return fitted.subset(KDTree(new).query(own, distance_upper_bound=_SAME)[0] > _SAME)


def descent_of(
    posterior: PlacePosterior, row: Array, fertilities: Fertilities, by_time: Array, horizon: float
) -> tuple[Array, Descent]:
    """Return the density of each fitted event's place if it is background, and if it is a child.

    ``by_time`` is its chance of being background, from the times alone. The law's own weights of
    parents cannot stand in for that: they are fitted to the places only, and a child that falls
    where the background does leaves no trace in them.
    """
    law, events = posterior.law, posterior.events
    background = law.background(events, row, horizon)
    read = events.times >= posterior.record.window[0]
    near = descent(law.layout, events, row, fertilities, background, 0.0).density
    stray = _stray_share(by_time, (near / background)[read])
    found = descent(law.layout, events, row, fertilities, background, stray)
    return background[read], Descent(*(x[read] for x in found))


def _stray_share(by_time: Array, ratios: Array) -> float:
    """Return the likeliest share of children that fall as the background does.

    The ``ratios`` are of each place's density around the parents to that of the background.
    """

    def loss(stray: float) -> float:
        return -np.log(by_time + (1 - by_time) * (stray + (1 - stray) * ratios)).sum()

    return float(minimize_scalar(loss, bounds=(0, 1)).x)


def background_map(
    posterior: PlacePosterior, rows: Array, window: Bounds | None, cells: int
) -> xr.DataArray:
    """Return each row's density of background events, averaged over each cell."""
    law, events = posterior.law, posterior.events
    grid = Cells.over(events.places, posterior.record.projection, window, cells)
    check_size(len(rows) * len(grid.x) * len(grid.y), "ask for fewer cells or draws")
    weights, sds = posterior.features.map_weights, law.layout.floor_sds()
    floor = grid.mass(np.full(len(sds), law.layout.centre), sds, np.full(len(sds), 1 / len(sds)))
    rungs = [grid.mass(events.places, np.full(len(weights), sd), weights) for sd in law.layout.sds]
    mass = np.tensordot([law.shares(row)[-1] for row in rows], rungs, 1) + floor
    density = grid.label(mass / (weights.sum() + 1) / grid.area, "background", "draw")
    return density.assign_coords(draw=np.arange(len(rows)))


def spread(posterior: PlacePosterior, fit: Fit, marks: Array | None) -> xr.DataArray:
    """Return each draw's median distance from a parent of each mark to its children."""
    draws, layout = posterior.draws(fit), posterior.layout
    if not layout.marked:
        if marks is not None:
            raise UnsupportedError(
                "mark= is given, but the events have no marks that differ; leave it out."
            )
        return draws.label(draws["spread"][:, 0]).rename("spread")
    marks = np.linspace(*layout.nodes[[0, -1]]) if marks is None else marks
    growth = np.exp(draws["widening"] * (marks - layout.mean_mark))
    return draws.label(draws["spread"] * growth, "mark").assign_coords(mark=marks).rename("spread")
