"""Warm default fits, side by side with those of version 0.1. Run it in a git clone."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import generators as made
import numpy as np
import pandas as pd
from common import options, quiet_fit, show

import bayeshawkes as bh

RELEASE, ROOT = "669065b", Path(__file__).parents[1]

TASKS = {
    "plain": lambda: (made.CONTROLS["exponential"], {}),
    "periodic": lambda: (made.daily(), {"baseline": bh.Spline() + bh.Periodic(1)}),
    "exact": lambda: (made.CONTROLS["exponential"], {"likelihood": "exact"}),
    "power-law": lambda: (
        made.Truth(0.5, 0.5, [made.OMORI], end=2000.0),
        {"likelihood": "exact", "kernel": bh.PowerLaw()},
    ),
}


def seconds(task: str) -> float:
    """Time the building and fitting of a model, once its code is compiled."""
    truth, arguments = TASKS[task]()
    events = truth(np.random.default_rng(0))
    quiet_fit(bh.Model(events, **arguments), 0, draws=5, tune=5, chains=1)
    start = time.perf_counter()
    quiet_fit(bh.Model(events, **arguments), 0)
    return time.perf_counter() - start


def seconds_in(folder: Path, task: str) -> float:
    """Do so in a new process, with the package in ``folder``."""
    code = f"import against_release; print(against_release.seconds({task!r}))"
    paths = os.pathsep.join(map(str, [folder, ROOT / "benchmarks"]))
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", code], env=os.environ | {"PYTHONPATH": paths}
    )
    return float(printed)


if __name__ == "__main__":
    tasks = options(__doc__, TASKS, replicates=False).only
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE, "bayeshawkes"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", old], input=archive, check=True)
        rows = {t: {"0.1": seconds_in(Path(old), t), "now": seconds_in(ROOT, t)} for t in tasks}
    table = pd.DataFrame(rows).T
    show("Seconds", table.assign(ratio=table["0.1"] / table["now"]))
