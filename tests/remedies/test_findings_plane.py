"""The remedies of findings about points on the plane."""

import numpy as np
import pytest
from plane import square

import bayeshawkes as bh
from tests.remedies.following import FLAT, advised, mean, rid_of, rng

pytestmark = pytest.mark.slow


def clusters(side=40, scale=0.2, baseline=0.5):
    """Return the places of a pattern whose branching is 0.6."""
    process = bh.SpatialProcess(baseline, 0.6, scale)
    return process.simulate([(0, side), (0, side)], random_seed=1).xy


def fitted(points, **options):
    return bh.SpatialModel(points, **FLAT | options).find_map()


@pytest.mark.remedy("few-events")
def test_few_points_become_enough_in_a_larger_window():
    with advised("few-events", "larger window"):
        bh.SpatialModel(square(clusters(10), 10), **FLAT)
    with rid_of("few-events"):
        bh.SpatialModel(square(clusters(), 40), **FLAT)


@pytest.mark.remedy("ties", "coarse-places")
@pytest.mark.parametrize("code", ["ties", "coarse-places"])
def test_repeated_points_are_removed_and_rounded_ones_refined(code):
    xy = clusters()
    flawed = np.vstack([xy, xy[:100]]) if code == "ties" else np.round(xy * 4) / 4
    with advised(code, "numpy.unique(xy, axis=0)" if code == "ties" else "finer coordinates"):
        fitted(square(flawed, 40))
    with rid_of(code):
        mode = fitted(square(np.unique(flawed, axis=0) if code == "ties" else xy, 40))
    assert mean(mode, "scale") == pytest.approx(0.2, rel=0.15)


@pytest.mark.remedy("inhibition")
def test_a_regular_part_is_left_out_of_the_window():
    xy, axis = clusters(), np.arange(40) + 0.5
    lattice = np.stack(np.meshgrid(axis[25:], axis), axis=-1).reshape(-1, 2)
    xy = np.vstack([xy[xy[:, 0] < 25], lattice + rng().uniform(-0.3, 0.3, lattice.shape)])
    with advised("inhibition", "Leave that part out of the window"):
        fitted(square(xy, 40))
    with rid_of("inhibition"):
        assert mean(fitted(bh.Points(xy, [(0, 25), (0, 40)], crop=True))) == pytest.approx(
            0.6, abs=0.1
        )


@pytest.mark.remedy("anisotropy")
def test_longitude_and_latitude_are_said_to_be_degrees():
    lonlat = clusters(60) / [55.6, 111.2] + [10, 60]
    with advised("anisotropy", "degrees=True"):
        fitted(bh.Points(lonlat))
    with rid_of("anisotropy"):
        assert mean(fitted(bh.Points(lonlat, degrees=True)), "scale") == pytest.approx(
            0.2, rel=0.15
        )


@pytest.mark.remedy("rate-misfit")
def test_a_trend_gets_a_spline_and_waves_a_finer_one():
    xy = clusters(60, baseline=lambda x, y: 0.6 * np.exp(1.2 * np.sin(x / 3.5)))
    points = square(xy, 60)
    with advised("rate-misfit", "Add Spline() to the baseline"):
        fitted(points)
    with advised("rate-misfit", "larger n_basis"):
        fitted(points, baseline=bh.Spline(4))
    with rid_of("rate-misfit"):
        assert mean(fitted(points, baseline=bh.Spline())) == pytest.approx(0.6, abs=0.1)
        assert mean(fitted(points, baseline=bh.Spline(12))) == pytest.approx(0.6, abs=0.1)


@pytest.mark.remedy("long-kernel")
def test_wide_clusters_get_fewer_tiles_or_a_larger_window():
    points = square(clusters(60, scale=1.2), 60)
    with advised("long-kernel", "lower n_tiles", "larger window"):
        fitted(points, n_tiles=100)
    with rid_of("long-kernel"):
        assert mean(fitted(points, n_tiles=4)) == pytest.approx(0.6, abs=0.15)
        larger = square(clusters(240, scale=1.2, baseline=0.1), 240)
        assert mean(fitted(larger, n_tiles=100)) == pytest.approx(0.6, abs=0.1)


@pytest.mark.remedy("long-kernel")
def test_a_trend_that_passed_for_wide_clusters_gets_a_spline():
    process = bh.SpatialProcess(lambda x, y: np.exp(1.5 * np.sin(x / 6)), 0.01, 0.2)
    points = process.simulate([(0, 60), (0, 60)], random_seed=1)
    with advised("long-kernel", "Add Spline() to the baseline"):
        fitted(points)
    with rid_of("long-kernel"):
        assert mean(fitted(points, baseline=bh.Spline())) < 0.2


@pytest.mark.remedy("fast-curve")
def test_a_fine_covariate_gets_more_tiles():
    points = square(clusters(), 40)
    stripes = bh.Covariate(lambda x, y: np.sin(3 * x))
    with advised("fast-curve", "Raise n_tiles"):
        bh.SpatialModel(points, baseline=stripes, branching=bh.Constant(), n_tiles=4)
    with rid_of("fast-curve"):
        bh.SpatialModel(points, baseline=stripes, branching=bh.Constant(), n_tiles=100)
