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
# # The ArviZ workflow
#
# Convergence, predictive checks, prior sensitivity and comparison, with PyMC's and ArviZ's own
# functions. ArviZ 1 renamed several of them, so the cells show both spellings.

# %%
import os

import arviz as az
import numpy as np
import pymc as pm

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))
ARVIZ_1 = not az.__version__.startswith("0.")

# %%
truth = bh.Process(0.5, lambda t: 0.2 + t / 20_000, bh.Exponential(2))
periodogram = bh.LocalPeriodogram(truth.simulate((0, 10_000), random_seed=1), n_blocks=40)
model = bh.Model.auto(periodogram, baseline=bh.Constant(), kernel=bh.Exponential())
idata = model.fit(DRAWS, random_seed=1)

# %% [markdown]
# ## Convergence
#
# A curve has a value at each of 101 times, and ArviZ 1 gives each a panel. So pick a few.

# %%
names = ["baseline", "branching", "rate"]
few = idata.sel(time=[1000, 9000])
print(az.summary(few, var_names=names))
if ARVIZ_1:
    az.plot_trace(few, var_names=names, col_wrap=2, figure_kwargs={"layout": "constrained"})
else:
    az.plot_trace(few, var_names=names, backend_kwargs={"layout": "constrained"})
az.plot_energy(idata)

# %% [markdown]
# ## Predictive checks
#
# PyMC draws every block's statistics. Statistic 0 is the count, and the rest are band powers.

# %%
pm.sample_posterior_predictive(idata, model.pymc_model, extend_inferencedata=True, random_seed=1)
counts = idata.sel(periodogram_statistic=0)
if ARVIZ_1:
    az.plot_ppc_dist(counts, var_names="periodogram", kind="ecdf")
else:
    az.plot_ppc(counts, var_names="periodogram", kind="cumulative", num_pp_samples=50)

# %% [markdown]
# LOO-PIT places each count within what the other blocks predict. It is uniform if the model is
# right.

# %%
if ARVIZ_1:
    pit = az.loo_pit(counts, var_names="periodogram")["periodogram"].to_numpy()
    az.plot_loo_pit(counts, var_names="periodogram")
else:
    pit = np.asarray(az.loo_pit(counts, y="periodogram"))
    az.plot_loo_pit(counts, y="periodogram", ecdf=True)

# %% [markdown]
# ## Prior sensitivity
#
# Scale the priors of levels and amplitudes. Those of the `*_raw` variables only define coordinates.
# A value above 0.05 says that the prior matters.

# %%
priors = [rv.name for rv in model.pymc_model.free_RVs if not rv.name.endswith("_raw")]
pm.stats.compute_log_prior(idata, var_names=priors, model=model.pymc_model)
psense = az.psense if ARVIZ_1 else az.psens
sensitivity = psense(idata.sel(time=[1000, 9000]), var_names=names)
print(sensitivity.to_dataframe())

# %% [markdown]
# ## Comparison

# %%
constant = bh.Model(periodogram, baseline=bh.Constant(), branching=bh.Constant())
table = az.compare({"drifting": idata, "constant": constant.fit(DRAWS, random_seed=1)})
az.plot_compare(table)
