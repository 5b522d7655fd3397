"""Does the automatic model converge on real records, and warn wherever its check rejects it?

Give it the folder that holds the files named below.
"""

import argparse
import time
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
from common import show

import bayeshawkes as bh


def records(folder: Path) -> dict[str, bh.Events | bh.Counts]:
    """Read each series."""

    def events(name: str, **options: object) -> bh.Events:
        return bh.read_events(folder / f"{name}.csv", verbose=False, **options)

    def counts(name: str, **options: object) -> bh.Counts:
        return bh.read_counts(folder / f"{name}.csv", verbose=False, **options)

    trades = events("trades-10-days-tied")
    return {
        "Iberian earthquakes": events("earthquakes-usgs"),
        "Campi Flegrei": events("earthquakes-campi-flegrei"),
        "L'Aquila": events("earthquakes-aquila"),
        "Miyagi": events("aftershocks-miyagi", time="time"),
        "Trades, 2 days": events("trades-2-days").split_days(time_unit="hour"),
        "Trades, 10 days": trades.split_days("10:00", "18:30", time_unit="hour"),
        "The same, to 18:25": trades.split_days("10:00", "18:25", time_unit="hour"),
        "Measles": counts("measles-tokyo-weekly"),
        "Campylobacter": counts("campylobacter"),
        "E. coli": counts("ecoli-weekly"),
    }


def judged(data: bh.Events | bh.Counts) -> dict[str, object]:
    """Fit with the defaults, and run the predictive check."""
    start, model = time.perf_counter(), bh.Model.auto(data)
    fit = model.fit(random_seed=1, progressbar=False)
    seconds, names = time.perf_counter() - start, fit.posterior.attrs["curves"].split()
    check, (observed,) = model.predictive_check(fit, random_seed=1), fit.log_likelihood.data_vars
    reason = next(line for line in reversed(str(model).splitlines()) if line.startswith("  kernel"))
    return {
        "likelihood": {"periodogram": "whittle", "events": "exact"}.get(observed, observed),
        "seconds": seconds,
        "branching": float(fit.posterior["branching"].mean()),
        "in the middle": float(model.branching(fit, np.mean(data.window)).mean()),
        "R-hat": max(float(az.rhat(fit, var_names=[name])[name].max()) for name in names),
        "divergent": float(fit.sample_stats["diverging"].mean()),
        "p": float(check["p_value"]),
        "check": check.attrs["outcome"],
        "shape": reason.partition("; ")[2],
        "findings": "; ".join(finding.code for finding in model.findings(fit)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", help="the names of some records")
    given = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    series = records(given.folder)
    table = {name: judged(series[name]) for name in given.only or series}
    show("The automatic model", pd.DataFrame.from_dict(table, orient="index"))
