"""Located futures, held to a region."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bayeshawkes._findings import warn
from bayeshawkes._places.maps import Cells
from bayeshawkes._predict.futures import EventFutures
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.inputs import PlaneWindow
from bayeshawkes._records.places import Projection
from bayeshawkes._records.regions import Region, parse_region
from bayeshawkes._typing import Array, Bounds

#: Any fixed seed would do. It makes the same futures give the same places whenever they are moved.
_MOVING_SEED = 0


@dataclass(frozen=True)
class RegionMap:
    """The expected counts in the part of each cell that a region covers."""

    everywhere: Callable[[float | None, Bounds | None, int], xr.DataArray]
    region: Region
    projection: Projection | None
    #: How many events the region holds for each that fell there, if the others were moved in.
    gain: float

    def __call__(self, mark: float | None, window: Bounds | None, cells: int) -> xr.DataArray:
        corners = np.array(self.region.corners)
        if window is None:
            ends = corners if self.projection is None else self.projection.degrees(corners)
            window = [tuple(ends.real), tuple(ends.imag)]
        grid = Cells.over(corners, self.projection, window, cells)
        expected = self.everywhere(mark, window, cells)
        return expected.copy(data=expected.data * self.gain * self.region.cover(grid.x, grid.y))


def futures_inside(futures: EventFutures, window: PlaneWindow, move: bool) -> EventFutures:
    """Drop the events outside a user's region, or ``move`` them to places of those inside."""
    assert futures.expected is not None
    records, projection = futures.records, futures.records[0].projection
    region = parse_region(window, projection)
    places = np.concatenate([np.asarray(record.location) for record in records])
    inside, gain = region.contains(places), 1.0

    def by_future(values: Array) -> Iterator[tuple[EventRecord, Array]]:
        return zip(records, np.split(values, np.cumsum([*map(len, records)])[:-1]), strict=True)

    if not move and len(places) and not inside.any():
        warn(
            "distant-places",
            f"None of the {len(places):,} simulated events lies in the window, so every count and "
            "chance there is 0.",
            "Check that it has x or longitude first.",
        )
    if move and not inside.all():
        if not inside.any():
            raise ValueError(
                "No simulated event lies in window, so there is no place to move the others to. "
                "Check that it has x or longitude first."
            )
        rng = np.random.default_rng(_MOVING_SEED)
        places[~inside], gain = rng.choice(places[inside], np.sum(~inside)), 1 / inside.mean()
        held = [replace(record, location=own) for record, own in by_future(places)]
    else:
        held = [record.subset(kept) for record, kept in by_future(inside)]
    expected = RegionMap(futures.expected, region, projection, float(gain))
    return replace(futures, records=held, expected=expected)


def record_inside(record: EventRecord, window: PlaneWindow) -> EventRecord:
    """Return the observed events in a user's region, with any history among them."""
    record = record.with_history
    inside = parse_region(window, record.projection).contains(np.asarray(record.location))
    return record.subset(inside, given_resolution=record.resolution or 0)
