"""Caches, consoles, notebooks and Numba's switches, mostly in a process of their own."""

import ast
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from loky import cpu_count

import bayeshawkes as bh
from bayeshawkes._numerics.jit import _dependencies

pytestmark = pytest.mark.slow

PACKAGE = Path(bh.__file__).parent
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def run(*arguments, cwd=None, **environment):
    kept = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    result = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=kept | environment, capture_output=True
    )
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result.stdout.decode("cp1252").strip()


@pytest.fixture
def copied(tmp_path):
    """A copy of the package, with a cached function whose helper is two imports away."""
    shutil.copytree(PACKAGE, tmp_path / "bayeshawkes", ignore=shutil.ignore_patterns("__pycache__"))
    folder, jit = tmp_path / "bayeshawkes/_numerics", "from bayeshawkes._numerics.jit import njit\n"
    (folder / "far.py").write_text(f"{jit}@njit()\ndef far(): return 1")
    for name, inner in [("near", "far"), ("top", "near")]:
        (folder / f"{name}.py").write_text(
            f"{jit}from bayeshawkes._numerics.{inner} import {inner}\n"
            f"@njit()\ndef {name}(): return {inner}()"
        )
    return folder


def call_top(folder, **environment):
    code = "from bayeshawkes._numerics.top import top; print(top(), len(top.stats.cache_hits))"
    return run("-B", "-c", code, cwd=folder.parents[1], **environment)


def test_the_cache_is_used_until_a_helper_changes(copied):
    assert [call_top(copied), call_top(copied)] == ["1 0", "1 1"]
    (copied / "far.py").write_text((copied / "far.py").read_text().replace("return 1", "return 2"))
    assert call_top(copied) == "2 0"


def test_the_cache_key_sees_every_import():
    """The key finds imports by a pattern, which knows only ``from bayeshawkes… import``."""
    for file in PACKAGE.glob("_*/**/[a-z]*.py"):
        found = _dependencies(".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts))
        for node in ast.parse(file.read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayeshawkes"):
                assert all({node.module, f"{node.module}.{x.name}"} & found for x in node.names)
            assert not getattr(node, "level", 0), file


def test_no_writable_folder(copied):
    # A file in each folder's place stops even the superuser.
    (blocked := copied / "__pycache__").touch()
    assert [call_top(copied, HOME=str(blocked)) for _ in range(2)] == ["1 0", "1 0"]


def test_a_fit_without_the_compiler_or_a_home_folder(tmp_path):
    code = """
import numpy as np, bayeshawkes as bh
events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 300), seed=1)
data = bh.LocalPeriodogram(events, n_blocks=2, bands_per_octave=1, weights=1)
model = bh.Model(data, baseline=bh.Constant(), branching=bh.Constant())
fit = model.fit(15, tune=25, chains=1, random_seed=1, progressbar=False, max_treedepth=3)
print(model.find_map()["rate"].item(), fit.posterior["rate"].mean().item())
"""
    (home := tmp_path / "home").touch()
    mode, mean = map(float, run("-c", code, NUMBA_DISABLE_JIT="1", HOME=str(home)).split())
    events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 300), seed=1)
    data = bh.LocalPeriodogram(events, n_blocks=2, bands_per_octave=1, weights=1)
    assert mode == pytest.approx(bh.Model(data, **FLAT).find_map()["rate"].item(), rel=1e-4)
    assert mode / 2 < mean < 2 * mode


def test_the_command_on_a_cp1252_console(tmp_path):
    rows = (f"{time**1.5},{'αβ'[time % 2]}" for time in range(1, 40))
    (path := tmp_path / "地震.csv").write_text("\n".join(["time,channel", *rows]), "utf-8")
    printed = run(
        "-m", "bayeshawkes", "inspect", path, "--kind", "events", PYTHONIOENCODING="cp1252"
    )
    assert r"\u5730\u9707.csv" in printed
    assert r"\u03b1" in printed


def test_our_own_words_fit_a_cp1252_console():
    """Plots are not printed, and the readers' patterns must know other scripts."""
    patterns = {"cells.py", "grid.py", "headings.py", "cell_patterns.py"}
    for file in PACKAGE.rglob("*.py"):
        if file.parent.name != "_plots" and file.name not in patterns:
            nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            text = str(
                [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
            )
            assert text.encode("cp1252", "replace").decode("cp1252") == text, file


def test_the_bar_of_fit_many_in_a_notebook_without_ipywidgets(events, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setattr("rich._console", None)
    with ThreadPoolExecutor(1) as pool, pytest.warns(bh.HawkesWarning, match="too few draws"):
        bh.fit_many(
            [events],
            executor=pool,
            draws=2,
            tune=20,
            chains=1,
            target_accept=0.99,
            random_seed=1,
            **FLAT,
        )
    assert "100%" in capsys.readouterr().out


COUNTING_COMPILATIONS = """
import numpy as np, warnings, bayeshawkes as bh
from numba.core import event
warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
parents = rng.uniform(0, 3000, 1500)
events = bh.Events(np.append(parents, parents + rng.exponential(0.5, 1500)))
with event.install_recorder("numba:compile") as recorder:
    fit = bh.Model.auto(events).fit(20, tune=30, chains=2, random_seed=1, progressbar=False)
functions = [x.data["dispatcher"].py_func for _, x in recorder.buffer if x.is_start]
print(fit.posterior["branching"].sum().item())
print(*[f.__name__ for f in functions if f.__module__.startswith("bayeshawkes")])
"""


def test_a_first_fit_compiles_each_routine_once_and_the_next_none(tmp_path):
    first, second = (
        run("-c", COUNTING_COMPILATIONS, NUMBA_CACHE_DIR=str(tmp_path)).split() for _ in range(2)
    )
    assert second == first[:1]
    assert "whittle_Surface" in first
    assert not list(tmp_path.rglob("*.2.nbc"))
    if cpu_count() > 1:
        assert not {"forward", "backward", "_mixed", "_add_mixed_slopes"} & {*first}
