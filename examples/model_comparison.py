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
# # Model comparison
#
# Which kernel, and does branching drift? ArviZ decides, by leaving out one block at a time.

# %%
import os

import arviz as az
import matplotlib.pyplot as plt

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %%
truth = bh.Process(0.5, lambda t: 0.3 + t / 25_000, bh.Gamma(shape=3, rate=4))
events = truth.simulate((0, 10_000), random_seed=1)
models = {
    "Poisson": bh.Model.auto(events, branching=0),
    "exponential": bh.Model.auto(events, kernel=bh.Exponential()),
    "flexible, constant": bh.Model.auto(events, branching=bh.Constant()),
    "flexible, drifting": bh.Model.auto(events),
}
fits = {name: model.fit(DRAWS, random_seed=1) for name, model in models.items()}
print(az.compare(fits))

# %% [markdown]
# A comparison ranks the candidates. Residuals tell whether the winner is any good.

# %%
_, axes = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained", num="residuals")
for ax, name in zip(axes, ["Poisson", "flexible, drifting"], strict=True):
    bh.plot_residuals(models[name].residuals(fits[name]), ax=ax)
    ax.set_xlabel(f"exponential quantile ({name})")
