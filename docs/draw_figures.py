"""Run the notebooks, and save each figure that has a label to docs/figures."""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"

plt.switch_backend("agg")
for name in sys.argv[1:] or [path.stem for path in sorted(EXAMPLES.glob("*.py"))]:
    sys.argv = [name, str(DOCS / "figures" / "demo.png")]
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    for figure in map(plt.figure, plt.get_fignums()):
        if figure.get_label():
            figure.savefig(DOCS / "figures" / f"{figure.get_label()}.png", dpi=80)
    plt.close("all")
