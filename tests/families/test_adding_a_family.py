"""The family in docs/architecture.md works as that page says, from its folder and one line."""

import pickle
import re
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes import _families
from bayeshawkes._families import registry
from tests.contract.test_pymc_density import check_same_posterior

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"
pytestmark = pytest.mark.slow


@pytest.fixture
def with_the_toy_family(tmp_path, monkeypatch):
    (source,) = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    (folder := tmp_path / "poisson").mkdir()
    (folder / "__init__.py").touch()
    (folder / "family.py").write_text(source, "utf-8")
    monkeypatch.setattr(_families, "__path__", [*_families.__path__, str(tmp_path)])
    monkeypatch.setattr(registry, "FAMILIES", ("poisson", *registry.FAMILIES))
    yield
    for name in ("poisson", "poisson.family"):
        sys.modules.pop(f"bayeshawkes._families.{name}", None)


@pytest.mark.usefixtures("with_the_toy_family")
def test_the_toy_family_has_the_shared_verbs(tmp_path):
    truth = 20 + 10 * np.sin(np.arange(200) / 40)
    counts = bh.Counts(np.random.default_rng(1).poisson(truth), bin_size=1)
    model = bh.Model(counts, likelihood="poisson")
    fit = model.fit(random_seed=1, progressbar=False)
    assert repr(model).startswith("A model of independent counts")
    assert model.findings(fit) == []
    for result in (fit, model.find_map()):
        table = model.summary(result, [50.5, 150.5])
        np.testing.assert_allclose(table["mean"], truth[[50, 150]], rtol=0.1)
    totals = [record.counts.sum() for record in model.simulate(fit, 20, random_seed=1)]
    assert np.mean(totals) == pytest.approx(truth.sum(), rel=0.05)
    assert len(az.loo(fit, pointwise=True).pareto_k) == 200
    assert np.size(bh.plot_curves(fit)) == 1
    check_same_posterior(model)

    model.save(tmp_path / "fit.nc", fit)
    for again, kept in (bh.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps((model, fit)))):
        assert again.summary(kept).equals(model.summary(fit))
    with pytest.raises(bh.UnsupportedError, match=r"forecast does not apply.*renewal"):
        model.forecast(fit, 5)
    with pytest.raises(bh.UnsupportedError, match="branching= does not apply"):
        bh.Model(counts, likelihood="poisson", branching=0.5)
