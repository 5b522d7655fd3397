# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A hierarchy of days
#
# Twelve trading days share the shape of their baseline, and a kernel. Each has its own level, and
# its own branching, which rises with the day's volatility. First `ByTrial` pools them. Then the
# same days go into a PyMC model, written by hand, which gets the same results, checks and plots.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from scipy.special import expit

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %%
rng = np.random.default_rng(1)
volatility = np.linspace(-1.5, 1.5, 12)
true_branching = expit(0.5 * volatility + rng.normal(0, 0.15, 12))


def one_day(level: float, branching: float) -> np.ndarray:
    """Simulate a day that is busiest at its open and its close."""
    process = bh.Process(lambda t: level * (1 + (t / 300 - 1) ** 2), branching, bh.Exponential(2))
    return process.simulate((0, 600), random_seed=rng).times


levels = rng.lognormal(np.log(0.5), 0.4, 12)
days = bh.Events(list(map(one_day, levels, true_branching)), (0, 600), trial=True)

# %% [markdown]
# ## With `ByTrial`
#
# Each day departs from the population by a normal amount, whose spread is learned.

# %%
pooled = bh.Model(days, baseline=bh.Spline() + bh.ByTrial(), branching=bh.ByTrial())
pooled_fit = pooled.fit(DRAWS, random_seed=1, progressbar=False)
pooled.summary(pooled_fit, time=300, trial="new")

# %% [markdown]
# ## By hand
#
# Here branching follows volatility, with heavy-tailed departures that allow for an odd day. The
# baseline keeps the library's prior, which `pymc_prior` adds. One `HawkesWhittle` takes all days.

# %%
with pm.Model(coords={"day": range(12)}) as own:
    line = pm.Normal("intercept", 0, 1.5) + pm.Normal("slope", 0, 1) * volatility
    departure = pm.HalfNormal("spread", 0.5) * pm.StudentT("offset", nu=4, dims="day")
    bh.HawkesWhittle(
        "events",
        pooled.periodogram,
        baseline=pooled.pymc_prior("baseline"),
        branching=pm.math.sigmoid(line + departure)[:, None],
        kernel=bh.Exponential(pm.LogNormal("rate", 0, 1)),
    )
    idata = pm.sample(
        DRAWS, chains=4, target_accept=0.9, nuts_sampler="nutpie", random_seed=1, progressbar=False
    )

idata.posterior["slope"].quantile([0.05, 0.5, 0.95]).to_numpy().round(2)

# %% [markdown]
# The true slope is 0.5. `Model.from_pymc` reads the trace, whatever its variables are called.

# %%
model = bh.Model.from_pymc(own)
print(model)
bh.plot_curves(model.curves(idata))
print(model.predictive_check(idata, 100, random_seed=1).attrs["verdict"])

# %% [markdown]
# ## Side by side

# %%
_, ax = plt.subplots(figsize=(6.5, 3.5), layout="constrained", num="days")
branchings = {"ByTrial": pooled.branching(pooled_fit), "by hand": model.branching(idata)}
for shift, (label, draws) in zip((-0.03, 0.03), branchings.items(), strict=True):
    low, median, high = draws.quantile([0.05, 0.5, 0.95], ("chain", "draw"))
    ax.errorbar(volatility + shift, median, [median - low, high - median], fmt="o", label=label)
ax.plot(volatility, true_branching, "k_", markersize=16, label="truth")
ax.set(xlabel="volatility", ylabel="branching, with its 90% interval")
ax.legend(frameon=False)
