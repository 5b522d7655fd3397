"""Every variable that is named by position can also be read by the channels' labels."""

import re

import numpy as np
import pandas as pd
import pytest
from channels import clustered

import bayeshawkes as bh
from tests.contract.kinds import quietly

pytestmark = pytest.mark.slow

LABELS = [30, 10]
#: The (target, source) positions that each prefix of a kernel's names stands for.
SHARED = {"self": [(0, 0), (1, 1)], "cross": [(0, 1), (1, 0)]}


def fitted(kernels):
    pair = clustered(np.array([[[0.3], [0.1]], [[0.4], [0.2]]]), (0.5,), 1000, 0)
    labels = pd.Categorical.from_codes(pair.channel, LABELS)
    heat = bh.Covariate(np.sin(np.arange(11)), time=np.arange(11) * 100, name="heat")
    model = bh.Model(
        bh.Events(pair.times, pair.window, channel=labels),
        baseline=[bh.Spline(5) + heat, bh.Spline(7)],
        branching=[[bh.Spline(5), 0], [bh.Spline(5, prior="uniform"), bh.Constant()]],
        kernel=bh.Exponential(bh.Spline(5)),
        kernels=kernels,
    )
    return model, quietly(model.find_map)


@pytest.mark.parametrize("kernels", ["self_and_cross", "per_channel", "per_edge"])
def test_each_positional_variable_is_an_entry_of_a_labelled_one(kernels):
    _, mode = fitted(kernels)
    checked = set()
    for name, values in mode.data_vars.items():
        found = re.fullmatch(r"(baseline|root|branching|edge|self|cross)((?:_\d)*)(_\D.*)", name)
        if not found or name.endswith("_raw") or not (found[2] or found[1] in SHARED):
            continue
        kind, positions, ending = found[1], [int(x) for x in found[2].split("_")[1:]], found[3]
        if name.startswith("root") and ending == "_level":
            continue
        labelled = mode[ending[1:] if kind in ("edge", *SHARED) else kind + ending]
        if kind == "baseline":
            entries = [labelled.sel(channel=LABELS[positions[0]])]
        else:
            edges = [(positions[0], positions[-1])] if positions else SHARED[kind]
            entries = [labelled.sel(target=LABELS[i], source=LABELS[j]) for i, j in edges]
        for entry in entries:
            np.testing.assert_allclose(np.ravel(entry)[: values.size], np.ravel(values), rtol=1e-6)
        checked.add(labelled.name)
    assert checked >= {"baseline_heat", "root_spline", "branching_level", "rate_spline_amplitude"}


def test_absent_terms_are_zero_and_tables_and_prints_use_the_labels(tmp_path):
    model, mode = fitted("per_edge")
    assert mode["baseline_heat"].sel(channel=10) == 0 != mode["baseline_heat"].sel(channel=30)
    level = mode["branching_level"]
    assert level.sel(target=30, source=10) == 0
    assert level.sel(target=10, source=10) == pytest.approx(mode["branching"][1, 1, 0].item())
    assert "rate of 30 -> 10" in repr(model)
    sources = model.summary(mode, 500).query("parameter == 'rate'")["source"]
    assert list(map(repr, sources)) == ["30", "10"] * 2
    model.save(tmp_path / "mode.nc", mode)
    assert bh.load(tmp_path / "mode.nc")[1]["root_spline"].equals(mode["root_spline"])
