"""Windows and large regions in degrees, against the geometry of the sphere."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

import bayeshawkes as bh
from tests.remedies.following import FLAT, advised, rid_of

RADIUS = 6371.007


def scattered(longitudes, latitudes, size=4000):
    rng = np.random.default_rng(1)
    longitude, latitude = (rng.uniform(*ends, size) for ends in (longitudes, latitudes))
    return pd.DataFrame({"longitude": longitude, "latitude": latitude})


def band_area(width, south, north):
    return RADIUS**2 * np.radians(width) * np.diff(np.sin(np.radians([south, north])))[0]


@pytest.mark.parametrize(
    "corners", [[(5, 38), (15, 39), (9, 48)], [(175, -45), (185, -40), (181, -35), (176, -38)]]
)
def test_the_edges_of_a_polygon_are_straight_in_degrees(corners):
    (west, south), (east, north) = np.min(corners, 0), np.max(corners, 0)
    places = scattered((west, east), (south, north), 20_000)
    inside = Path(corners).contains_points(places)
    points = bh.Points(places, corners, crop=True)
    np.testing.assert_allclose(points.xy, places[inside], atol=1e-9)
    weights = np.cos(np.radians(places["latitude"]))
    share = np.average(inside, weights=weights)
    assert points.area == pytest.approx(share * band_area(east - west, south, north), rel=0.03)


@pytest.mark.parametrize("window", [(-180, 180), (0, 360), (-170, 170), (-10, 175)])
@pytest.mark.parametrize("longitudes", [(100, 160), (0, 170)])
def test_a_window_may_reach_round_the_globe(window, longitudes):
    points = bh.Points(scattered(longitudes, (-20, 20)), [window, (-20, 20)])
    assert len(points) == 4000
    assert points.area == pytest.approx(band_area(np.ptp(window), -20, 20))


def test_a_window_whose_longitudes_fall_is_still_refused():
    with pytest.raises(ValueError, match="rising"):
        bh.Points(scattered((10, 20), (0, 5)), [(20, 10), (0, 5)])


@pytest.mark.parametrize(
    ("longitudes", "latitudes"), [((123, 146), (24, 46)), ((-76, -66), (-56, -17))]
)
def test_japan_and_chile_keep_their_places_and_their_areas(longitudes, latitudes):
    places = scattered(longitudes, latitudes)
    np.testing.assert_allclose(bh.Events(range(4000), location=places).degrees, places)
    area = bh.Points(places, [longitudes, latitudes]).area
    assert area == pytest.approx(band_area(np.ptp(longitudes), *latitudes))


@pytest.mark.slow
@pytest.mark.remedy("stretched-map")
def test_a_stretched_map_is_warned_of_and_a_polar_one_refused():
    def mode(places):
        return bh.SpatialModel(bh.Points(places), **FLAT).find_map()

    chile = scattered((-76, -66), (-56, -17), 1000)
    with advised("stretched-map", "smaller region", "pass x and y"):
        mode(chile)
    times = np.random.default_rng(2).uniform(0, 300, 300)
    with advised("stretched-map"):
        model = bh.Model(bh.Events(times, location=chile[:300]), **FLAT, likelihood="exact")
        model.findings(fit := model.find_map())
    whole = model.background_map(fit, window=[(-180, 180), (-60, -10)])
    assert np.ptp(whole["longitude"].to_numpy()) > 350
    with rid_of("stretched-map"):
        mode(chile[chile["latitude"] > -35])
        mode(scattered((123, 146), (24, 46), 1000))
        mode(111 * chile.to_numpy())
    with pytest.raises(ValueError, match="Keep a smaller region"):
        bh.Points(scattered((0, 20), (30, 88)))
