"""Each kind of fit, as formats 2 and 3 saved it. These stand for users' files, and never change."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._compat import groups_of

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parents[1] / "data"
EXPECTED = {
    f"{version}-{kind}": expected
    for version in (2, 3)
    for kind, expected in json.loads((FOLDER / f"format-{version}.json").read_text("utf-8")).items()
}


@pytest.mark.parametrize("kind", EXPECTED)
def test_a_saved_fit_has_its_record_its_estimates_and_its_likelihood(kind):
    model, fit = bh.load(FOLDER / f"format-{kind}.nc")
    name, size = EXPECTED[kind]["model"]
    # Format 2 had a private subclass of Model for channels.
    assert (type(model).__name__, len(model.data)) == (name.removeprefix("Channel"), size)
    means = model.edge_probability(fit) if "network" in kind else model.summary(fit)["mean"]
    # Format 2 had no growth in an outbreak's summary.
    shown = np.ravel(means)[: len(EXPECTED[kind]["means"]) if kind == "2-outbreak" else None]
    np.testing.assert_allclose(shown, EXPECTED[kind]["means"], rtol=1e-6)

    draws, saved = (groups_of(fit)[name] for name in ("posterior", "log_likelihood"))
    posterior = model._family.posterior
    totals = [posterior.pointwise_terms(x)[0].sum() for x in posterior.values(draws)]
    np.testing.assert_allclose(totals, saved[posterior.likelihood.name][0].sum(axis=-1), rtol=1e-5)
    with xr.open_dataset(FOLDER / f"format-{kind}.nc", group="posterior") as written:
        # The raw variables are coordinates of the model as rebuilt, and load works them out anew.
        for name in [name for name in written if not name.endswith("_raw")]:
            np.testing.assert_array_equal(draws[name], written[name])


def test_tied_marks_of_format_2_stay_tied_even_when_saved_again(tmp_path):
    model, fit = bh.load(FOLDER / "format-2-tied-marks.nc")
    saved = groups_of(fit)["log_likelihood"]["events"][0].sum(axis=-1)
    model.save(tmp_path / "again.nc", fit)
    for kept in model, bh.load(tmp_path / "again.nc")[0]:
        posterior = kept._family.posterior
        values = posterior.values(groups_of(fit)["posterior"])
        np.testing.assert_allclose([posterior.likelihood(x)[0].sum() for x in values], saved, 1e-5)
