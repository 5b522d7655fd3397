"""The ETAS that the earthquake benchmark sets against us, and the files that it reads."""

import earthquakes
import etas
import numpy as np
import pandas as pd
import pytest
from places import Etas
from scipy.integrate import quad, trapezoid

PUBLISHED = earthquakes.SETS["ComCat_25"].published


def catalogue(length):
    events = Etas().simulate(length, seed=1)
    return etas.Catalogue(*map(np.array, (events.times, *events.location.T, events.mark)), 4e4)


def decay(lag, p):
    return np.exp(-lag / 10**p.log10_tau) / (lag + 10**p.log10_c) ** (1 + p.omega)


def slow_scores(p, events, neighbours, start, end):
    """Return the score in time and the terms in space, one event after another."""
    time, xy, size = events.time, events.x + 1j * events.y, events.size
    strength = 10**p.log10_k0 * np.exp(p.a * size)
    zone = 10**p.log10_d * np.exp(p.gamma * size)
    on_plane = strength * np.pi / p.rho * zone**-p.rho
    background = 10**p.log10_mu * events.area
    weights, widths, rates, densities = np.zeros((4, len(time)))
    for i in range(len(time)):
        squares, decays = abs(xy[i] - xy[:i]) ** 2, decay(time[i] - time[:i], p)
        kernels = widths[:i] / 2 / np.pi / (squares + widths[:i] ** 2) ** 1.5
        crowding = 1 / events.area + weights[:i] @ kernels
        share = 1 / events.area if np.isnan(neighbours) else crowding / (1 + weights.sum())
        here = background * share
        intensity = here + decays @ (strength[:i] / (squares + zone[:i]) ** (1 + p.rho))
        weights[i] = here / intensity
        widths[i] = np.sqrt(etas.NARROWEST**2 + neighbours / np.pi / crowding)
        rates[i] = background + decays @ on_plane[:i]
        densities[i] = intensity / rates[i]
    masses = [quad(decay, max(start - t, 0), end - t, (p,), limit=200)[0] for t in time]
    total, scored = background * (end - start) + on_plane @ masses, time >= start
    return (np.log(rates[scored]).sum() - total) / scored.sum(), np.log(densities[scored])


@pytest.fixture(scope="module")
def rivals():
    return etas.rivals(PUBLISHED, catalogue(300), 20, 200, 300)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["uniform", "smoothed", "refitted"])
def test_scores_equal_the_closed_form(rivals, form):
    rival = rivals[form]
    temporal, spatial = slow_scores(rival.parameters, catalogue(300), rival.neighbours, 200, 300)
    assert rival.temporal == pytest.approx(temporal, abs=1e-5)
    np.testing.assert_allclose(rival.spatial_terms, spatial, atol=1e-4)


@pytest.mark.slow
def test_a_new_fit_finds_the_truth_and_never_sees_the_test_period(rivals):
    found = rivals["refitted"]
    assert 10**found.parameters.log10_mu * 4e4 == pytest.approx(1, rel=0.3)
    assert found.parameters.rho == pytest.approx(Etas().tail, rel=0.3)
    events = catalogue(300)
    moved = events._replace(x=np.where(events.time < 200, events.x, -events.x))
    other = etas.rivals(PUBLISHED, moved, 20, 200, 300)["refitted"]
    assert (other.parameters, other.neighbours) == (found.parameters, found.neighbours)
    assert other.spatial_terms.mean() < found.spatial_terms.mean()


@pytest.mark.slow
def test_the_map_is_a_density():
    def at(x, y):
        east, north = np.array([0, 0.5, x]), np.array([0, 0, y])
        events = etas.Catalogue(np.arange(3.0), east, north, np.zeros(3), 100.0)
        return etas.smoothed_map(events, np.zeros(3), 0.1)[-1]

    # Two events and the uniform part weigh one each.
    def ring(r):
        turns = np.exp(2j * np.pi * np.arange(32) / 32) * r
        return 2 * np.pi * r * np.mean([at(z.real, z.imag) - 1 / 300 for z in turns])

    logs = np.linspace(-6, 9, 200)
    assert trapezoid([ring(r) * r for r in np.exp(logs)], logs) == pytest.approx(2 / 3, abs=1e-3)


@pytest.mark.parametrize("inside", ["", "Datasets"])
def test_the_published_layout_is_cut_and_rounded_as_the_benchmark_does(tmp_path, inside):
    (folder := tmp_path / inside / "SCEDC").mkdir(parents=True)
    (folder / "SCEDC_catalog.csv").write_text(
        "index,time,longitude,latitude,magnitude,x,y\n"
        "1,1980-12-31 23:00:00.500,-117,34,4.0,1,2\n"
        "3,2015-01-01 00:00:00,-117,34,3.25,5,6\n"
        "2,1990-01-01 00:00:00.250,-117,34,2.95,3,4\n"
        "4,2016-01-01 00:00:00.100,-117,34,2.94,7,8\n"
        "5,2020-01-01 00:00:00.000,-117,34,5.0,9,10\n"
    )
    fitted, whole = earthquakes.records(tmp_path, "SCEDC_30", places=True)
    assert (len(fitted), whole.mark.tolist()) == (1, [3.0, 3.3])
    assert whole.location.tolist() == [[4, 3], [6, 5]]
    days = (pd.Timestamp("2015") - pd.Timestamp("1981")).days
    assert whole.times[1] - whole.window[0] == pytest.approx(days, abs=1e-9)


def test_a_wrong_folder_is_told_what_is_sought(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"QTM/SanJac_catalog\.csv"):
        earthquakes.read(tmp_path, "SanJac_10")
