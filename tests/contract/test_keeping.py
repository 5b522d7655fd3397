"""Every kind of model is saved and pickled as its description, and knows its own fits."""

import pickle
import pickletools

import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._compat import groups_of
from tests.contract.kinds import KINDS, SHORT, every_kind, fitted, quietly

#: Every search of the data goes through one of these.
SEARCHES = [
    "bayeshawkes._whittle.penalised.minimize",
    "bayeshawkes._inference.density.minimize",
]


def saved_and_loaded(model, fit, folder):
    model.save(folder / "fit.nc", fit)
    return bh.load(folder / "fit.nc")


def pickled(model, fit, folder):
    return pickle.loads(pickle.dumps((model, fit)))


@pytest.mark.parametrize("keep", [saved_and_loaded, pickled])
@every_kind
def test_a_kept_model_is_the_same_model_with_no_new_search(kind, keep, tmp_path, monkeypatch):
    model, fit = fitted(kind)
    for search in SEARCHES:
        monkeypatch.setattr(search, lambda *_, **__: pytest.fail("It searched again."))
    again, loaded = keep(model, fit, tmp_path)
    monkeypatch.undo()
    assert (type(again), repr(again)) == (type(model), repr(model))
    assert again.findings(loaded) == model.findings(fit)
    assert again.summary(loaded).equals(model.summary(fit))
    refit = groups_of(quietly(again.fit, **SHORT))
    for name in ("posterior", "log_likelihood"):
        xr.testing.assert_equal(refit[name], groups_of(fit)[name])


@every_kind
def test_a_pickled_model_names_no_private_module(kind):
    texts = [
        x for _, x, _ in pickletools.genops(pickle.dumps(fitted(kind)[0])) if isinstance(x, str)
    ]
    assert {text for text in texts if text.startswith("bayeshawkes")} == {"bayeshawkes"}


@every_kind
def test_a_model_built_again_takes_its_saved_fit(kind, tmp_path):
    model, fit = fitted(kind)
    _, loaded = saved_and_loaded(model, fit, tmp_path)
    assert quietly(KINDS[kind]).summary(loaded).equals(model.summary(fit))


@pytest.mark.slow
@every_kind
def test_a_fit_of_another_kind_is_refused(kind, tmp_path):
    model, _ = fitted(kind)
    for other in set(KINDS) - {kind}:
        with pytest.raises(ValueError, match="idata is a fit of"):
            model.summary(fitted(other)[1])
        with pytest.raises(ValueError, match="idata is a fit of"):
            model.save(tmp_path / "fit.nc", fitted(other)[1])
    assert list(tmp_path.iterdir()) == []


def of_times(change):
    events = fitted("events")[0].data
    return bh.Model(bh.Events(events.times + change * (events.times < 500), events.window))


def of_marks(change):
    events = fitted("marks")[0].data
    events = bh.Events(events.times, events.window, mark=np.roll(events.mark, bool(change)))
    return bh.Model(events, likelihood="exact", productivity=bh.Constant())


def of_counts(change):
    counts = fitted("counts")[0].data.counts
    return bh.Model(bh.Counts(np.roll(counts, bool(change)), bin_size=0.25))


def of_labels(change):
    events = fitted("channels")[0].data
    labels = np.roll(events.channel, bool(change))
    return bh.Model(bh.Events(events.times, events.window, channel=labels))


def of_covariates(change):
    rain = bh.Covariate(np.arange(10) % 3 + change * np.arange(10), np.arange(10) * 100.0)
    return bh.Model(fitted("events")[0].data, baseline=bh.Constant() + rain)


@pytest.mark.slow
@pytest.mark.parametrize("build", [of_times, of_marks, of_counts, of_labels, of_covariates])
def test_a_fit_of_other_data_of_the_same_size_is_refused(build, tmp_path):
    model, twin, other = (quietly(build, change) for change in (0, 0, 1e-3))
    mode = quietly(model.find_map)
    assert twin.summary(mode).equals(model.summary(mode))
    for verb in (other.summary, other.simulate, other.predictive_check, other.findings):
        with pytest.raises(ValueError, match="a fit of other"):
            verb(mode)
    with pytest.raises(ValueError, match="a fit of other"):
        other.save(tmp_path / "fit.nc", mode)
