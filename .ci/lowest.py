"""Read, fit, save, load and plot, so that every dependency is used at least once."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import threadpoolctl

import bayeshawkes as bh

truth = bh.Process(1.0, 0.5, bh.Exponential(2.0))
times = truth.simulate((0, 2000), seed=np.random.RandomState(1)).times
pd.DataFrame({"time": times}).to_excel("times.xlsx", index=False)
pd.DataFrame({"time": times}).to_parquet("times.parquet")
pd.DataFrame({"time": pd.to_datetime(times, unit="D")}).to_csv("dates.csv", index=False)
assert len(bh.read_events("times.parquet")) == len(bh.read_events("dates.csv")) == len(times)
model = pickle.loads(pickle.dumps(bh.Model(bh.read_events("times.xlsx"))))
model.save("fit.nc", model.fit(500, chains=2, random_seed=1, progressbar=False))
model, fit = bh.load("fit.nc")
assert abs(fit.posterior["branching"].mean() - 0.5) < 0.1
assert model.predictive_check(fit, 40, random_seed=np.random.RandomState(1))["p_value"] > 0
bh.plot_curves(fit)[0].figure.savefig("curves.png")
pm.sample_posterior_predictive(fit.sel(draw=slice(5)), model.pymc_model, progressbar=False)
(outcome,) = bh.fit_many([model.data], cores=1, draws=50, chains=1, random_seed=1)
assert outcome.error is None, outcome.error
# An older threadpoolctl runs, but does not find the BLAS in NumPy's wheels.
assert any(pool["user_api"] == "blas" for pool in threadpoolctl.threadpool_info())
