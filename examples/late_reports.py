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
# # Late reports: a nowcast, and Rt at the time of infection
#
# Cases by date of onset always fall at the end, because the latest are not yet reported. Here an
# invented outbreak is growing again, and its counts seem to collapse.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %% [markdown]
# Symptoms follow an infection by 5 days on average, and the report follows by 4 more. Nothing is
# reported on Sundays.

# %%
rng, days = np.random.default_rng(1), pd.date_range("2031-01-01", periods=100)
true_number = np.interp(np.arange(100), [30, 37, 65, 72], [1.3, 0.8, 0.8, 1.25])
generation, incubation = stats.gamma(4, scale=1.25), stats.gamma(6.25, scale=0.8)

infected = list(rng.uniform(-30, 0, 600))
for day, number in enumerate(true_number):
    infectiousness = generation.pdf(day + 0.5 - np.array(infected)).sum()
    infected += list(day + rng.random(rng.poisson(number * infectiousness)))
onset = np.array(infected) + incubation.rvs(len(infected), random_state=rng)
report = onset + rng.gamma(2, 2, len(onset))

cases = pd.DataFrame({"onset": onset, "report": report}).query("0 <= onset < 100")
cases = cases.apply(lambda day: days[0] + pd.to_timedelta(day // 1, "D"))
cases["report"] += pd.to_timedelta((cases["report"].dt.dayofweek == 6).astype(int), "D")
everything = bh.read_counts(cases, time="onset", reported="report")
known = everything.as_of(days[-1])

# %% [markdown]
# The delay of the reports is learned from their dates. That from infection to onset cannot be, so
# it is given, as is the generation time.

# %%
model = bh.Model.auto(
    known, kernel=bh.Gamma.from_moments(5, 2.5), delay=bh.Gamma.from_moments(5, 2)
)
print(model)
idata = model.fit(DRAWS, random_seed=1)
print(model.summary(idata, days[-7]).drop(columns="time").round(3))

# %% [markdown]
# The dots and the dashed line are the truth. The band of Rt widens at the end, as few of those
# infections have had time to show.

# %%
_, (above, below) = plt.subplots(2, figsize=(7, 6), layout="constrained", num="nowcast")
bh.plot_nowcast(model, idata, ax=above)
above.plot(days[-21:], everything.counts[-21:], "k.")
bh.plot_curves(idata, "branching", ax=[below])
below.plot(days + pd.Timedelta("12h"), true_number, "k--")

# %%
week = model.nowcast(idata, random_seed=1).isel(time=slice(-7, None)).sum("time")
print("reported:", known.counts[-7:].sum(), "| eventually:", everything.counts[-7:].sum())
print("nowcast:", week.quantile([0.05, 0.5, 0.95]).values)
