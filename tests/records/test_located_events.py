"""Places stay with their events, and degrees become kilometres."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._records.places import Projection


def tagged(times, **options):
    """Events whose mark and place both tell their position in the input."""
    tags = np.arange(len(times), dtype=float)
    return bh.Events(times, mark=tags, location=np.column_stack([tags, -2 * tags]), **options)


def assert_attached(events):
    np.testing.assert_array_equal(events.location, events.mark[:, None] * [1, -2])


@given(st.lists(st.tuples(st.integers(0, 20), st.sampled_from("ab"), st.booleans()), min_size=1))
def test_places_follow_sorting_selecting_and_pickling(rows):
    times, trial, channel = map(np.array, zip(*rows, strict=True))
    events = tagged(times, window=(0, 20), trial=trial, channel=channel)
    np.testing.assert_array_equal(events.times, times[events.mark.astype(int)])
    for part, kept in [
        (events, times >= 0),
        (events.select(), times >= 0),
        (events.select(channel[0]), channel == channel[0]),
        (events.select(until=10), times <= 10),
        (events.select(min_mark=len(times) // 2), np.arange(len(times)) >= len(times) // 2),
        (pickle.loads(pickle.dumps(events)), times >= 0),
    ]:
        assert_attached(part)
        assert sorted(part.mark) == np.flatnonzero(kept).tolist()


def test_places_follow_a_split_into_days():
    events = tagged(
        ["2024-05-06 11:00", "2024-05-03 10:30", "2024-05-03 08:00", "2024-05-06 10:15"]
    )
    with pytest.warns(bh.HawkesWarning, match="1 event"):
        days = events.split_days("10:00", "12:00")
    assert days.mark.tolist() == [1, 3, 0]
    assert_attached(days)


def test_places_are_sorted_without_marks_and_are_not_shared_with_the_caller():
    xy = np.array([[1.0, 2], [3, 4]])
    events = bh.Events([2, 1], location=xy)
    xy[:], events.location[:] = 0, 0
    assert events.location.tolist() == [[3, 4], [1, 2]]
    assert "with places" in repr(events)
    assert bh.Events([2, 1]).location is None
    assert bh.Events([], (0, 1), location=[], degrees=True).location.shape == (0, 2)


@pytest.mark.parametrize("west", [-117, 179.5, 359])
def test_degrees_keep_distances_on_the_globe(west):
    rng = np.random.default_rng(0)
    longitude, latitude = west + rng.random(30), 60 + rng.random(30)
    table = pd.DataFrame({"Latitude": latitude, "lon": (longitude + 180) % 360 - 180})
    xy = bh.Events(range(30), location=table).location
    a, b = np.radians([longitude, latitude])
    haversine = np.sin(np.diff(b) / 2) ** 2
    haversine += np.cos(b[1:]) * np.cos(b[:-1]) * np.sin(np.diff(a) / 2) ** 2
    arcs = 2 * 6371 * np.arcsin(np.sqrt(haversine))
    np.testing.assert_allclose(np.hypot(*np.diff(xy.T)), arcs, rtol=0.015)

    bare = table[["lon", "Latitude"]].to_numpy()
    np.testing.assert_array_equal(bh.Events(range(30), location=bare, degrees=True).location, xy)
    np.testing.assert_array_equal(
        bh.Events(range(30), location=table, degrees=False).location, bare
    )


def test_the_projection_keeps_areas_and_can_be_undone():
    projection, corners = Projection(-117, 35), np.array([-120 + 38j, -118 + 41j])
    side = np.diff(projection.kilometres(corners))[0]
    on_globe = 6371.007**2 * np.radians(2) * np.diff(np.sin(np.radians(corners.imag)))[0]
    assert side.real * side.imag == pytest.approx(on_globe)
    np.testing.assert_allclose(projection.degrees(projection.kilometres(corners)), corners)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"location": [[0, 0]]}, "a place for each of 2 times, got 1"),
        ({"location": [1, 2]}, "two columns"),
        ({"location": np.zeros((2, 3))}, "two columns"),
        ({"location": [[0, 0], [np.nan, 1]]}, "1 missing or infinite place.*position 1"),
        ({"location": [["a", "b"], ["c", "d"]]}, "must hold numbers"),
        ({"location": [[35, -117], [36, -118]], "degrees": True}, "longitude first"),
        ({"location": [[0, 0], [0, 85]], "degrees": True}, "smaller region"),
    ],
)
def test_bad_places_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bh.Events([1, 2], **options)


@pytest.mark.parametrize(
    "names",
    [
        ("decimalLongitude", "decimalLatitude"),
        ("lon_dd", "lat_dd"),
        ("Longitude_WGS84", "Latitude_WGS84"),
        (" LONS", " LATS"),
    ],
)
def test_other_names_of_degrees_are_projected_and_come_back(names):
    degrees = np.array([[241.0, 34.0], [243.5, 35.5], [242.0, 33.0]])
    frame = pd.DataFrame(degrees[:, ::-1], columns=names[::-1])
    events = bh.Events([1, 2, 3], location=frame)
    assert np.ptp(events.location[:, 1]) == pytest.approx(2.5 * 111.2, rel=0.001)
    np.testing.assert_allclose(events.degrees, degrees)
    np.testing.assert_allclose(bh.Points(frame.assign(plate="a")).xy, degrees)
    assert bh.Events([1, 2, 3], location=degrees).degrees is None


@pytest.mark.parametrize("longitudes", [np.arange(-180, 181), np.arange(0.5, 360)])
def test_a_mask_of_the_globe_serves_as_its_crop_does(longitudes):
    lat, lon = np.arange(-90, 91), longitudes
    land = (np.abs(lat[:, None] - 40) < 2.9) & (np.abs((lon + 120 + 180) % 360 - 180) < 2.9)
    globe = xr.DataArray(land, {"lat": lat, "lon": lon})
    crop = globe.sel(lat=slice(30, 50), lon=np.abs((lon + 300) % 360 - 180) < 9)
    areas = [bh.Points([(-121, 39), (-119, 41)], w, degrees=True).area for w in (globe, crop)]
    cell = 111.2**2 * np.cos(np.radians(40))
    np.testing.assert_allclose(areas, land.sum() * cell, rtol=0.002)
