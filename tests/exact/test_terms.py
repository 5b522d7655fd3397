"""ArviZ can weigh exact fits, in any unit of time."""

import arviz as az
import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes._compat import groups_of
from tests.contract.kinds import CONSTANT, quietly

pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
RUN = {"draws": 100, "tune": 150, "chains": 2, "random_seed": 1, "progressbar": False}


def terms_of(fit):
    (terms,) = groups_of(fit)["log_likelihood"].data_vars.values()
    return terms.to_numpy()


def check_terms_add_up(model, fit):
    posterior = model._family.posterior
    values = next(posterior.values(groups_of(fit)["posterior"]))
    assert terms_of(fit)[0, 0].sum() == pytest.approx(posterior.likelihood(values)[0].sum(), 1e-6)
    assert abs(terms_of(fit)).max() < 700


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_the_better_of_two_exact_fits_gets_the_weight(unit):
    times = bh.Process(1, 0.6, bh.Exponential(2)).simulate((0, 4000), random_seed=1).times
    events, fits = bh.Events(times * unit, (0, 4000 * unit)), {}
    for name, branching in {"hawkes": bh.Constant(), "poisson": 0}.items():
        options = CONSTANT | {"branching": branching, "likelihood": "exact"}
        model = quietly(bh.Model, events, **options)
        fits[name] = quietly(model.fit, **RUN)
        check_terms_add_up(model, fits[name])
    # Stacking leaves the Poisson model a little, for the few short terms that it predicts better.
    assert az.compare(fits)["weight"]["hawkes"] > 0.95


def test_the_terms_of_a_network_stay_small():
    times = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 4000), random_seed=1).times
    events = bh.Events(times * 1e6, (0, 4e9), channel=np.arange(len(times)) % 2)
    model = quietly(bh.NetworkModel, events, support=2e6, n_basis=2)
    fit = quietly(model.fit, **RUN)
    check_terms_add_up(model, fit)
