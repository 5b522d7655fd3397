"""The usual ArviZ workflow, on either stack."""

import copy
import pickle
import runpy
from pathlib import Path

import arviz as az
import numpy as np
import pytensor
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._compat import groups_of

ROOT = Path(__file__).parents[2]
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}
pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")


@pytest.mark.filterwarnings("ignore:.*(R-hat|effective draws|diverged):bayeshawkes.HawkesWarning")
@pytest.mark.filterwarnings("ignore:Passing a dict or None as alias_mapping")  # From ArviZ 0.23.
@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")  # From ArviZ 1.
@pytest.mark.filterwarnings("ignore:The (fitted rate|kernel has)")  # Of the constant model.
def test_the_notebook_runs(monkeypatch):
    monkeypatch.setenv("DRAWS", "100")
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        results = runpy.run_path(str(ROOT / "examples" / "arviz_workflow.py"))
    assert results["pit"].shape == (results["model"].periodogram.n_blocks,)
    assert 0.25 < results["pit"].mean() < 0.75
    assert 0 < results["sensitivity"]["rate"] < 0.2
    assert results["table"].index[0] == "drifting"


def test_a_check_leaves_replicates_of_everything_observed(constant_fit):
    model, fit = constant_fit[0], copy.deepcopy(constant_fit[1])
    model.predictive_check(fit, 20, random_seed=1)
    assert (
        list(fit.observed_data.data_vars) == list(fit.posterior_predictive.data_vars) == ["counts"]
    )


@pytest.mark.parametrize("saved", [False, True])
def test_statistics_have_pymcs_names_and_nutpies(constant_fit, saved):
    fit = bh.load(ROOT / "tests/data/format-1-pymc5.nc")[1] if saved else constant_fit[1]
    statistics = groups_of(fit)["sample_stats"]
    for pymc, nutpie in [
        ("lp", "logp"),
        ("tree_depth", "depth"),
        ("acceptance_rate", "mean_tree_accept"),
        ("reached_max_treedepth", "maxdepth_reached"),
    ]:
        xr.testing.assert_equal(statistics[pymc], statistics[nutpie])
    assert {"diverging", "energy", "n_steps", "step_size"} <= set(statistics)


def test_comparing_fits_of_different_things_warns(events, quick, tmp_path):
    models = [
        bh.Model(bh.LocalPeriodogram(events, n_blocks=10, omega_max=top), **FLAT) for top in (5, 20)
    ]
    one, twin, other = (quick(models[i], draws=100, random_seed=s) for s, i in enumerate([0, 0, 1]))
    assert len(az.compare({"one": one, "twin": twin})) == 2
    models[1].save(tmp_path / "fit.nc", other)
    for fit in (other, bh.load(tmp_path / "fit.nc")[1]):
        with pytest.warns(bh.HawkesWarning, match="comparison means nothing"):
            az.compare({"one": one, "other": fit})
    # Outside a comparison the mark is silent, and it stays out of pickles and ArviZ's files.
    assert b"bayeshawkes" not in pickle.dumps(copy.deepcopy([one, other]))
    groups_of(one)["log_likelihood"].to_netcdf(tmp_path / "terms.nc", engine="h5netcdf")
    np.testing.assert_array_equal(
        xr.load_dataset(tmp_path / "terms.nc")["periodogram"], one.log_likelihood["periodogram"]
    )
