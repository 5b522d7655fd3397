"""Places for replicates and futures, and the map of what a forecast expects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._families.places.posterior import PlacePosterior
from bayeshawkes._places.layout import Catalogue
from bayeshawkes._places.maps import Cells
from bayeshawkes._places.scatter import Scattered, Scatterer
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.marks import at_least
from bayeshawkes._typing import Array, Bounds


class LocatedFutures(NamedTuple):
    """Located futures, with the Gaussian from which each of their places was drawn."""

    fitted: EventRecord
    futures: list[EventRecord]
    scattered: list[Scattered]

    def expected(self, mark: float | None, window: Bounds | None, cells: int) -> xr.DataArray:
        """Return the mean count in each cell. The Gaussians give it with less noise than places."""
        grid = Cells.over(np.asarray(self.fitted.location), self.fitted.projection, window, cells)
        _, centres, sds = map(np.concatenate, zip(*self.scattered, strict=True))
        # Marks are independent of places, so every event lends its place to the larger ones.
        share = 1.0
        if mark is not None:
            share = sum(at_least(f.mark, mark).sum() for f in self.futures) / max(len(sds), 1)
        weights = np.full(len(sds), share / len(self.futures))
        return grid.label(grid.mass(centres, sds, weights), "expected")


def place_futures(
    posterior: PlacePosterior,
    rows: Array,
    futures: Sequence[EventRecord],
    seen: EventRecord,
    trial: int,
    rng: np.random.Generator,
) -> LocatedFutures:
    """Place the futures of one trial of the ``seen`` record, each under its own row of values."""
    fitted, weights = posterior.record.with_history, posterior.features.map_weights
    scatter = Scatterer(
        posterior.law, posterior.events, weights, Catalogue.of(seen), seen.trial == trial
    )
    scattered = [
        scatter(f.times, _marks(f), row, rng) for f, row in zip(futures, rows, strict=True)
    ]
    located = [
        replace(future, location=own.places, projection=fitted.projection)
        for future, own in zip(futures, scattered, strict=True)
    ]
    return LocatedFutures(fitted, located, scattered)


def place_replicates(
    posterior: PlacePosterior, rows: Array, records: Sequence[EventRecord], rng: np.random.Generator
) -> list[EventRecord]:
    """Place records like the fitted one, each under its own row of values, after any history."""
    fitted, weights = posterior.record.with_history, posterior.features.map_weights
    history = fitted.times < posterior.record.window[0]
    places = [np.empty(len(record), complex) for record in records]
    for trial in range(len(fitted.windows)):
        past = history & (fitted.trial == trial)
        scatter = Scatterer(posterior.law, posterior.events, weights, posterior.events, past)
        for record, row, out in zip(records, rows, places, strict=True):
            own = record.trial == trial
            out[own] = scatter(record.times[own], _marks(record)[own], row, rng).places
    return [replace(record, location=own) for record, own in zip(records, places, strict=True)]


def _marks(record: EventRecord) -> Array:
    return np.zeros(len(record)) if record.mark is None else record.mark
