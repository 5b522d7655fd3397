"""Write the saved fits in tests/data that stand for users', and the values expected of them.

Run it once for a format, from the root, as `PYTHONPATH=. python benchmarks/freeze_fits.py`. It
never writes over a file.
"""

import json

import numpy as np
from release import ROOT

from tests.contract.kinds import KINDS, quietly

FORMAT = 3
FOLDER = ROOT / "tests" / "data"
#: The kinds that the format before could not hold.
NEW = [
    *["surface", "exact-surface", "levels", "trials-apart", "regions", "driven-network"],
    *["detection", "late-reports", "truncated"],
]
CHAINS = {"draws": 3, "tune": 60, "chains": 1, "random_seed": 1, "progressbar": False}

if __name__ == "__main__":
    if any(FOLDER.glob(f"format-{FORMAT}*")):
        raise SystemExit(f"The files of format {FORMAT} exist, and stand for users' files.")
    expected = {}
    for kind in NEW:
        model = quietly(KINDS[kind])
        fit = quietly(model.fit, **CHAINS)
        model.save(FOLDER / f"format-{FORMAT}-{kind}.nc", fit)
        means = model.edge_probability(fit) if "network" in kind else model.summary(fit)["mean"]
        expected[kind] = {
            "model": [type(model).__name__, len(model.data)],
            "means": np.ravel(means).tolist(),
        }
    (FOLDER / f"format-{FORMAT}.json").write_text(json.dumps(expected) + "\n", "utf-8")
