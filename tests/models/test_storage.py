import json
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._compat import groups_of

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parents[1] / "data"


def assert_same(model, fit, path, **options):
    model.save(path, fit)
    again, loaded = bh.load(path, **options)
    assert repr(again) == repr(model)
    xr.testing.assert_identical(
        again.spectrum(loaded, again.data.window), model.spectrum(fit, model.data.window)
    )
    for one, other in zip(
        *(m.simulate(f, 2, random_seed=1) for m, f in [(model, fit), (again, loaded)]), strict=True
    ):
        name = "times" if isinstance(one, bh.Events) else "counts"
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    return again, loaded


def test_a_fit_comes_back_whole_and_arviz_opens_it(constant_fit, tmp_path):
    model, fit = constant_fit
    again, loaded = assert_same(model, fit, tmp_path / "fit.nc")
    assert type(loaded) is type(fit)
    assert groups_of(loaded).keys() == groups_of(fit).keys()
    for name in ("posterior", "log_likelihood", "observed_data"):
        xr.testing.assert_equal(groups_of(loaded)[name], groups_of(fit)[name])
    assert (
        again._family.posterior.likelihood.fingerprint == loaded.log_likelihood.attrs["fingerprint"]
    )
    np.testing.assert_array_equal(
        az.from_netcdf(tmp_path / "fit.nc").posterior["rate"], fit.posterior["rate"]
    )


def test_dates_counts_cycles_covariates_and_vectors(events, tmp_path, quick):
    values = events.to_counts(1).counts.copy()
    values[5] = np.nan
    counts = bh.Counts(
        pd.Series(values, pd.date_range("2021-03-01", periods=2000, freq="h", tz="Europe/Rome"))
    )
    baseline = bh.Periodic("30D", 1) + bh.Covariate(lambda t: np.sqrt(t), name="root")
    periodogram = bh.LocalPeriodogram(counts, n_blocks=12, weights=0.5)
    model = bh.Model(
        periodogram, baseline=baseline, kernel=bh.SumExponentials(2, rates=[0.5, bh.Constant()])
    )
    again, _ = assert_same(model, quick(model, draws=20, tune=100), tmp_path / "fit.nc")
    assert again.data.origin == counts.origin


def test_trials_gaps_the_exact_likelihood_and_a_mode(events, tmp_path):
    times = events.times[np.abs(events.times % 500 - 250) > 20]
    days = pd.date_range("2020", periods=4)[(times // 500).astype(int)]
    model = bh.Model(
        bh.Events(times % 500, (0, 500), trial=days, gaps=[(230, 270)]), likelihood="exact"
    )
    again, _ = assert_same(model, model.find_map(), tmp_path / "fit.nc")
    assert again.data.trials == model.data.trials


def test_own_priors(events, tmp_path):
    branching = bh.Spline(prior=pm.Beta.dist(2, 3), amplitude=pm.Gamma.dist(2, 7))
    model = bh.Model(events, baseline=bh.Constant(), branching=branching)
    again, mode = assert_same(model, model.find_map(), tmp_path / "fit.nc")
    xr.testing.assert_allclose(again.find_map(), mode, atol=1e-5)

    with pytest.warns(bh.HawkesWarning, match="text only"):
        bh.Model(events, baseline=bh.Constant(pm.Weibull.dist(2, 1)), branching=branching).save(
            tmp_path / "fit.nc", mode
        )
    again, loaded = bh.load(tmp_path / "fit.nc")
    assert again.spectrum(loaded).notnull().all()
    with pytest.raises(ValueError, match="Weibull"):
        again.fit()


def test_a_network(tmp_path, quick):
    events = bh.Network(5, np.full((2, 2, 1), 2.0), 0.1, channels=["a", "b"]).simulate((0, 20), 1)
    model = bh.NetworkModel(events, n_basis=2)
    model.save(tmp_path / "fit.nc", fit := quick(model, draws=20, tune=50))
    again, loaded = bh.load(tmp_path / "fit.nc")
    assert again.data.channel.tolist() == events.channel.tolist()
    xr.testing.assert_equal(again.spectrum(loaded, 1.0), model.spectrum(fit, 1.0))


@pytest.mark.parametrize("stack", ["pymc5", "pymc6"])
def test_files_of_format_1_open(stack):
    """These files must never be written again: they stand for what users have saved."""
    model, fit = bh.load(FIXTURES / f"format-1-{stack}.nc")
    expected = json.loads((FIXTURES / "format-1.json").read_text())[stack]
    assert (len(model.data), str(model.data.origin)) == (expected["events"], expected["origin"])
    np.testing.assert_allclose(model.curves(fit)["baseline"], fit.posterior["baseline"])
    np.testing.assert_allclose(model.spectrum(fit, 10, 1.0).mean(), expected["spectrum"])


def test_damaged_foreign_and_newer_files(constant_fit, tmp_path):
    path = tmp_path / "fit.nc"
    constant_fit[0].save(path, constant_fit[1])
    whole = path.read_bytes()
    for content in (whole[: len(whole) // 2], b"", b"time\n1\n"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            bh.load(path)

    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file["posterior/rate"][0, 0] += 1
    with pytest.raises(ValueError, match="checksum"):
        bh.load(path)
    with h5py.File(path, "r+") as file:
        file["bayeshawkes"].attrs["format"] = 4
    with pytest.raises(ValueError, match="upgrade"):
        bh.load(path)
    xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ValueError, match="not written by"):
        bh.load(path)


def test_an_interrupted_save_keeps_the_old_file(constant_fit, tmp_path, monkeypatch):
    def interrupted(descriptor):
        raise KeyboardInterrupt

    (path := tmp_path / "fit.nc").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        constant_fit[0].save(path, constant_fit[1])
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_edited_dates_are_noticed(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes((FIXTURES / "format-1-pymc5.nc").read_bytes())
    with h5py.File(path, "r+") as file:
        file["posterior/time"][1] += 1
    with pytest.raises(ValueError, match="checksum"):
        bh.load(path)


def test_stacked_draws_in_the_home_folder(constant_fit, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    model, fit = constant_fit
    model.save("~/fit.nc", stacked := az.extract(fit))
    np.testing.assert_array_equal(bh.load("~/fit.nc")[1]["rate"], stacked["rate"])
    assert (tmp_path / "fit.nc").exists()


def test_format_1_keeps_the_weights_of_its_exponential_pilot(tmp_path):
    model, fit = bh.load(FIXTURES / "format-1-two-scales.nc")
    model.save(tmp_path / "fit.nc", fit)
    for again in (model, bh.load(tmp_path / "fit.nc")[0]):
        posterior = again._family.posterior
        terms = [posterior.likelihood(x)[0] for x in posterior.values(groups_of(fit)["posterior"])]
        np.testing.assert_allclose(terms, fit.log_likelihood["periodogram"][0], rtol=1e-5)
    assert not np.allclose(bh.LocalPeriodogram(model.data).weights, model.periodogram.weights)
