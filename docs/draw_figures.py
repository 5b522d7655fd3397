"""Redraw docs/figures: each figure of a notebook that has a label, and those of the tutorial.

Usage: python docs/draw_figures.py [NAME ...], where a name is a notebook's, or "tutorial".
"""

import re
import runpy
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"
FIGURES = DOCS / "figures"
DPI = 80


def draw_notebook(name: str) -> None:
    sys.argv = [name, str(FIGURES / "demo.png")]
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    for figure in map(plt.figure, plt.get_fignums()):
        if figure.get_label():
            figure.savefig(FIGURES / f"{figure.get_label()}.png", dpi=DPI)


def draw_tutorial() -> None:
    page = (DOCS / "tutorial.md").read_text("utf-8")
    with TemporaryDirectory() as folder, chdir(folder), plt.rc_context({"savefig.dpi": DPI}):
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), {})
        for path in Path().glob("*.png"):
            shutil.copy(path, FIGURES / f"tutorial-{path.name}")


plt.switch_backend("agg")
for name in sys.argv[1:] or ["tutorial", *(path.stem for path in sorted(EXAMPLES.glob("*.py")))]:
    if name == "tutorial":
        draw_tutorial()
    else:
        draw_notebook(name)
    plt.close("all")
