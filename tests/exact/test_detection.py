"""Compiled code checks no bounds, so its edge cases are run here as Python, which does."""

import numpy as np
import pytest

from bayeshawkes._exact.detection import Groups, _seen_mass
from bayeshawkes._exact.features import Features
from bayeshawkes._exact.layout import Layout
from tests.contract.kinds import KINDS, quietly


@pytest.mark.slow
def test_a_kernel_whose_weights_all_underflow_has_no_children():
    posterior = quietly(KINDS["detection"])._family.posterior
    arrays, n_columns = posterior.likelihood.arguments, posterior.parameters.n_process_columns
    layout, features, groups = Layout(*arrays[:5]), Features(*arrays[5:-11]), Groups(*arrays[-3:])
    values, seen = posterior.start.values[:, :n_columns].copy(), np.ones(groups.members.max() + 1)

    def underflowing(theta, grid, weights):
        weights[:] = 0

    assert not _seen_mass(underflowing, values, layout, features, groups, seen, 0 * seen).any()
