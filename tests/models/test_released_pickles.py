"""Pickles made by release 942cb6a. The files stand for users', and are never rewritten.

They were made under Python 3.11 and PyMC 5, by benchmarks/freeze_pickles.py.
"""

import json
import pickle
import re
import tarfile
from functools import cache
from importlib.metadata import version

import numpy as np
import pytest
import xarray as xr
from freeze_pickles import ARCHIVE, CHAINS, FOLDER, coarse, estimates, mode_of, model_with, seen_of

import bayeshawkes as bh

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")]

EXPECTED = json.loads((FOLDER / "pickled-942cb6a.json").read_text("utf-8"))
MODELS = EXPECTED["models"]
EXTENDED = [name for name in MODELS if name.startswith("extended")]
#: These hold objects of PyMC 5, PyTensor 2 or ArviZ 0, which later versions cannot unpickle.
OLD_STACK_ONLY = ["fit", "own-prior", "weibull-prior", "format-1", *EXTENDED]
#: These compile a PyMC graph.
SLOW = ["own-prior", "weibull-prior", "format-1", "opened", *EXTENDED]


def models(*left_out):
    names = [name for name in MODELS if name not in left_out]
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in names]


@cache
def pickles():
    with tarfile.open(ARCHIVE) as tar:
        return {member.name: tar.extractfile(member).read() for member in tar}


def opened(name):
    if name in OLD_STACK_ONLY and not version("pymc").startswith("5."):
        pytest.skip("it holds an object of another library, which this version of it cannot open")
    return pickle.loads(pickles()[f"{name}.pkl"])


def old_draws(name):
    return xr.Dataset.from_dict(opened("draws")[name])


def assert_agrees(found, expected, rtol=1e-6, where=""):
    """Compare all that was expected. More may have been found."""
    if isinstance(expected, dict):
        for name, part in expected.items():
            assert_agrees(found[name], part, rtol, f"{where}/{name}")
    elif isinstance(expected, str):
        assert found == expected, where
    else:
        np.testing.assert_allclose(found, expected, rtol=rtol, err_msg=where)


@pytest.mark.parametrize("name", EXPECTED["things"])
def test_records_periodograms_processes_and_results_are_as_they_were(name):
    assert_agrees(seen_of(opened(name)), EXPECTED["things"][name])


@pytest.mark.parametrize("name", EXPECTED["arguments"])
def test_kernels_and_curves_go_into_new_models(name):
    argument = opened("arguments")[name]
    found = {"repr": repr(argument), "model": repr(model_with(argument))}
    expected = dict(EXPECTED["arguments"][name])
    if name == "Discrete":
        # A new model of an outbreak has another prior, as the released one took over growth.
        found["model"], expected["model"] = (
            re.sub(r"(baseline +Constant\(\) ~) .*", r"\1", x["model"]) for x in (found, expected)
        )
    assert found == expected


@pytest.mark.parametrize("name", ["events-periodogram", "counts-periodogram"])
def test_periodograms_go_into_new_models(name):
    periodogram = opened(name)
    assert_agrees(mode_of(bh.Model(periodogram)), mode_of(bh.Model(coarse(periodogram.data))), 1e-3)


@pytest.mark.parametrize("name", models())
def test_a_model_prints_as_it_did_and_takes_its_old_fit(name):
    model, expected = opened(name), MODELS[name]
    if expected["class"] == "ChannelModel":
        # It had no public name: it was what Model gave for a record with channels.
        assert isinstance(model, type(bh.Model(model.data)))
    else:
        assert isinstance(model, getattr(bh, expected["class"]))
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert repr(each) == expected["repr"]
        assert_agrees(seen_of(each.data), expected["data"])
        assert_agrees(estimates(each, old_draws(name)), expected["estimates"])


@pytest.mark.parametrize("name", models("network", *EXTENDED))
def test_a_model_finds_the_mode_that_it_did(name):
    # The optimiser stops at a slightly different point on each machine.
    assert_agrees(mode_of(opened(name)), MODELS[name]["mode"], 1e-3)


@pytest.mark.parametrize("name", models(*EXTENDED))
def test_a_model_can_be_fitted_checked_and_saved(name, tmp_path):
    model = opened(name)
    fit = model.fit(**CHAINS)
    assert set(old_draws(name)) <= set(fit.posterior.data_vars)
    assert 0 < model.predictive_check(fit, 40, random_seed=1)["p_value"] <= 1
    model.save(tmp_path / "fit.nc", fit)
    assert_agrees(estimates(*bh.load(tmp_path / "fit.nc")), estimates(model, fit))


def test_a_model_that_was_never_used():
    model = opened("unused")
    assert repr(model) == MODELS["plain"]["repr"]
    assert_agrees(mode_of(model), MODELS["plain"]["mode"], 1e-3)


def test_a_whole_fit():
    assert_agrees(estimates(opened("plain"), opened("fit")), MODELS["plain"]["estimates"])


@pytest.mark.parametrize("name", ["opened", *EXTENDED])
def test_a_pymc_model_keeps_its_variables_and_its_density(name):
    graph = opened(name).pymc_model
    assert sorted(graph.named_vars) == MODELS[name]["variables"]
    assert graph.compile_logp()(graph.initial_point()) == pytest.approx(MODELS[name]["logp"], 1e-4)


@pytest.mark.parametrize("name", EXTENDED)
def test_an_extended_model_still_refuses_to_ignore_its_additions(name):
    with pytest.raises(ValueError, match="has been extended"):
        opened(name).find_map()


def test_a_prior_that_no_file_can_hold_is_still_the_models_own():
    model = opened("weibull-prior")
    assert "weibull" in type(model.pymc_model["baseline"].owner.op).__name__.lower()
