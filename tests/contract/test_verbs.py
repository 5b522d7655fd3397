"""Every kind of record against every verb: a result or a refusal, and no argument ignored."""

import inspect
import re

import numpy as np
import pytest
from same_results import difference, leaves

import bayeshawkes as bh
from bayeshawkes._predict.forecasts import Forecast
from bayeshawkes._predict.score import Score
from tests.contract.kinds import KINDS, case, every_kind, fitted, quietly
from tests.contract.verbs import MODEL_VERBS, VERBS, middle

NO_PLACES = {"map", "plot_places", "spread", "background_map"}
NO_FUTURE = {"forecast", "chance", "map", "plot_forecast"}
NO_EVENT_TIMES = {"intensity", "parents", "plot_intensity"}
ONE_SERIES_ALONE = {"plot_fertility", "plot_spectrum with the estimate"}
NOT_A_MODEL = {"plot_curves", "plot_kernel", "plot_places"} | ONE_SERIES_ALONE
NEED_CHANNELS = {"edge_probability", "lead_lag"}
IN_ONE_SERIES = NEED_CHANNELS | {"plot_surfaces"}
PLAIN = IN_ONE_SERIES | NO_PLACES | {"etas"}
CHANNELS = PLAIN - NEED_CHANNELS | {"periodogram", "autocovariance", "parents"} | ONE_SERIES_ALONE

#: What each kind refuses. It must do everything else.
REFUSED = {
    "events": PLAIN,
    "dated-with-a-gap": PLAIN,
    "trials": PLAIN,
    "counts": PLAIN | NO_EVENT_TIMES,
    "exact": PLAIN,
    "surface": PLAIN,
    "exact-surface": PLAIN | {"autocovariance"},
    "levels": PLAIN,
    "trials-apart": PLAIN,
    "exact-by-trial": PLAIN,
    "regions": PLAIN | NO_EVENT_TIMES,
    "marks": IN_ONE_SERIES | NO_PLACES | {"autocovariance"},
    "places": IN_ONE_SERIES | {"autocovariance", "etas"},
    "renewal": PLAIN | NO_EVENT_TIMES,
    "channels": CHANNELS,
    "channel-counts": CHANNELS | NO_EVENT_TIMES,
    "plane": NO_FUTURE | NOT_A_MODEL | {"score", "plot_intensity"},
    "network": NO_FUTURE
    | NOT_A_MODEL
    | {"find_map", "simulate the prior", "plot_spectrum", "plot_surfaces"},
}

REFUSED["driven-network"] = REFUSED["network"] - {"plot_curves"}

# Only a model of what was lost can tell how complete its record is.
REFUSED = {kind: refused | {"completeness"} for kind, refused in REFUSED.items()}
REFUSED["magnitudes"] = PLAIN | {"autocovariance"}
REFUSED["detection"] = REFUSED["marks"] - {"completeness"}

#: These have no curve that varies, or take x and y.
UNTIMED_SUMMARY = ("marks", "exact-by-trial", "plane")

#: A value of each argument that must change the result, unless it is refused. Those that are
#: functions take the model.
ARGUMENTS = {
    "summary": {"time": lambda model: [middle(model)], "prob": 0.5},
    "simulate": {"draws": 3, "marks": [2.5], "random_seed": 2},
    "predictive_check": {
        "draws": 20,
        "level": 0.5,
        "omega_min": 1.0,
        "omega_max": 3.0,
        "random_seed": 2,
    },
    "score": {"start": lambda model: 1.5 * middle(model), "draws": 2},
    "forecast": {
        **{"horizon": 14, "draws": 21, "bin_size": 7, "trial": 0, "marks": [2.5]},
        "random_seed": 2,
    },
    "chance": {"mark": 4.0},
    "map": {"cells": 9},
    "curves": {"time": lambda model: [middle(model)]},
    "spectrum": {
        "time": lambda model: [middle(model)],
        "omega": [1.0],
        "bin_size": 2,
        "normalize": True,
    },
    "autocovariance": {"lag": [0, 1], "bin_size": 2, "draws": 3},
    "fertility": {"lag": [1.0]},
    "branching": {
        "time": lambda model: [middle(model)],
        "within": 0.1,
        "detected": 0.5,
        "offspring_dispersion": 1,
    },
    "lead_lag": {"time": lambda model: [middle(model)], "lag": [0, 0.5, 2]},
    "etas": {"reference_mark": 3.0},
    "intensity": {"time": lambda model: [middle(model)], "trial": 0, "draws": 3},
    "completeness": {"time": lambda model: [middle(model)]},
    "parents": {"draws": 3},
    "spread": {"mark": [3.0]},
    "background_map": {"cells": 9, "draws": 3},
    "edge_probability": {"threshold": 0.4},
}


def verbs_of(model):
    if isinstance(model, bh.NetworkModel):
        shared = ("lags", "intensity", "residuals", "edge_probability")
        return VERBS | {name: MODEL_VERBS[name] for name in shared}
    return VERBS | MODEL_VERBS if isinstance(model, bh.Model) else VERBS


def same(first, second):
    first, second = (dict(leaves(contents(result))) for result in (first, second))
    return first.keys() == second.keys() and not any(difference(first[k], second[k]) for k in first)


def contents(result):
    if isinstance(result, Score):
        return result.terms
    return result.counts if isinstance(result, Forecast) else result


def check_refusal(refusal):
    """It must name something else to do."""
    assert re.search(r"\b(use|pass|give|fit|pick|leave)\b", str(refusal), re.IGNORECASE), refusal


def check_result_or_refusal(kind, names):
    model, fit = fitted(kind)
    refused = set()
    for name in names:
        try:
            assert quietly(verbs_of(model)[name], model, fit) is not None
        except bh.UnsupportedError as refusal:
            check_refusal(refusal)
            refused.add(name)
    assert refused == REFUSED[kind] & set(names)


@every_kind
def test_each_verb_gives_a_result_or_a_refusal(kind):
    names = [name for name in verbs_of(fitted(kind)[0]) if not name.startswith("plot_")]
    check_result_or_refusal(kind, names)


@pytest.mark.slow
@every_kind
def test_each_plot_is_drawn_or_refused(kind):
    check_result_or_refusal(kind, [name for name in VERBS if name.startswith("plot_")])


@every_kind
def test_no_argument_is_ignored(kind):
    model, fit = fitted(kind)
    ignored = []
    for name, verb in verbs_of(model).items():
        if name in REFUSED[kind] or name not in ARGUMENTS:
            continue
        usual = quietly(verb, model, fit)
        assert same(usual, quietly(verb, model, fit)), name
        for argument, value in ARGUMENTS[name].items():
            if name == "summary" and argument == "time" and kind in UNTIMED_SUMMARY:
                continue
            try:
                given = {argument: value(model) if callable(value) else value}
                if same(usual, quietly(verb, model, fit, **given)):
                    ignored.append((name, argument))
            except ValueError as refusal:
                check_refusal(refusal)
    assert ignored == []


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        case(kind, name)
        for kind in KINDS
        for name in ("simulate", "predictive_check", "forecast")
        if name not in REFUSED[kind]
    ],
)
def test_cores_change_no_result_and_a_billion_draws_are_refused(kind, name):
    model, fit = fitted(kind)
    assert same(*(quietly(VERBS[name], model, fit, cores=cores) for cores in (1, 2)))
    with pytest.raises(ValueError, match="draws"):
        VERBS[name](model, fit, draws=10**9)


def test_every_method_of_a_model_is_in_the_suite():
    public = {name for name, _ in inspect.getmembers(bh.Model) if not name.startswith("_")}
    tested_apart = {"auto", "data", "findings", "fit", "pymc_model", "save"}
    tested_apart |= {"from_pymc", "pymc_prior"}
    assert public - tested_apart <= {*VERBS, *MODEL_VERBS}


def test_each_shared_verb_is_written_once():
    for name in ("fit", "simulate", "predictive_check", "score", "forecast", "save"):
        owners = {getattr(kind, name) for kind in (bh.Model, bh.SpatialModel, bh.NetworkModel)}
        assert len(owners) == 1, name


def test_the_comparison_of_results_can_fail():
    assert same(np.arange(3.0), np.arange(3.0))
    assert not same(np.arange(3.0), np.arange(3.0) + 1e-15)
