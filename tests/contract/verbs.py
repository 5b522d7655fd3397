"""Every verb, with the smallest arguments that it needs."""

import numpy as np

import bayeshawkes as bh


def middle(model):
    return float(np.mean(getattr(model.data, "window", 0)))


def in_last_trial(model):
    trials = getattr(model.data, "trials", None)
    return {} if trials is None else {"trial": trials[-1]}


def forecast(model, fit, **options):
    options = {"draws": 20, "random_seed": 1} | in_last_trial(model) | options
    return model.forecast(fit, options.pop("horizon", 7), **options)


#: Those of every model.
VERBS = {
    "find_map": lambda model, fit: model.find_map(),
    "summary": lambda model, fit, **options: model.summary(fit, **options),
    "simulate": lambda model, fit, **options: model.simulate(
        fit, **{"draws": 2, "random_seed": 1} | options
    ),
    "simulate the prior": lambda model, fit: model.simulate(None, 2, random_seed=1),
    "predictive_check": lambda model, fit, **options: model.predictive_check(
        fit, **{"draws": 19, "random_seed": 1} | options
    ),
    "score": lambda model, fit, **options: model.score(
        fit, model.data, **{"start": middle(model), "draws": 3} | options
    ),
    "forecast": forecast,
    "chance": lambda model, fit, **options: forecast(model, fit).chance(**options),
    "map": lambda model, fit, **options: forecast(model, fit).map(**{"cells": 8} | options),
    "plot_forecast": lambda model, fit: bh.plot_forecast(forecast(model, fit)),
    "plot_curves": lambda model, fit: bh.plot_curves(fit),
    "plot_spectrum": bh.plot_spectrum,
    "plot_kernel": bh.plot_kernel,
    "plot_fertility": bh.plot_fertility,
    "plot_spectrum with the estimate": lambda model, fit: bh.plot_spectrum(
        model, fit, normalize=True, estimate=True
    ),
    "plot_intensity": lambda model, fit: bh.plot_intensity(model, fit, **in_last_trial(model)),
    "plot_places": bh.plot_places,
    "plot_surfaces": bh.plot_surfaces,
}

#: Those of :class:`Model` alone.
MODEL_VERBS = {
    "periodogram": lambda model, fit: model.periodogram.power,
    "curves": lambda model, fit, **options: model.curves(fit, **options),
    "spectrum": lambda model, fit, **options: model.spectrum(fit, **options),
    "autocovariance": lambda model, fit, **options: model.autocovariance(
        fit, **{"time": [middle(model)], "bin_size": 1, "draws": 10} | options
    ),
    "fertility": lambda model, fit, **options: model.fertility(fit, **options),
    "branching": lambda model, fit, **options: model.branching(fit, **options),
    "lags": lambda model, fit, **options: model.lags(fit, **options),
    "lead_lag": lambda model, fit, **options: model.lead_lag(fit, **options),
    "etas": lambda model, fit, **options: model.etas(fit, **options),
    "intensity": lambda model, fit, **options: model.intensity(
        fit, **{"draws": 2} | in_last_trial(model) | options
    ),
    "completeness": lambda model, fit, **options: model.completeness(fit, **options),
    "nowcast": lambda model, fit, **options: model.nowcast(
        fit, **{"draws": 20, "random_seed": 1} | options
    ),
    "plot_nowcast": bh.plot_nowcast,
    "residuals": lambda model, fit: model.residuals(fit),
    "parents": lambda model, fit, **options: model.parents(fit, **{"draws": 2} | options),
    "spread": lambda model, fit, **options: model.spread(fit, **options),
    "background_map": lambda model, fit, **options: model.background_map(
        fit, **{"cells": 8, "draws": 2} | options
    ),
    "edge_probability": lambda model, fit, **options: model.edge_probability(fit, **options),
}
