"""A checkout of the last release, and new processes that import it or the present tree."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

RELEASE = "942cb6a"
ROOT = Path(__file__).resolve().parents[1]


def parser(description: str | None, names: list[str]) -> argparse.ArgumentParser:
    """Return the options that every comparison with the release takes."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--only", nargs="+", choices=names, default=names)
    options.add_argument(
        "--release",
        type=Path,
        metavar="DIR",
        help=f"a checkout of {RELEASE}, which keeps its compiled code from one run to the next",
    )
    return options


@contextmanager
def checkout(existing: Path | None) -> Iterator[Path]:
    """Yield the folder that holds the release: an ``existing`` one, or a temporary one from git."""
    if existing is not None:
        yield existing.resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "bayeshawkes"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def start(folder: Path, code: str, **options: Any) -> subprocess.Popen:
    """Start Python on ``code``, with the package in ``folder`` and the present benchmarks."""
    # Otherwise an installed copy would be imported, and compared with itself.
    if not (folder / "bayeshawkes" / "__init__.py").is_file():
        raise SystemExit(f"{folder} holds no bayeshawkes package.")
    paths = os.pathsep.join(map(str, [folder, ROOT / "benchmarks"]))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code], env=os.environ | {"PYTHONPATH": paths}, **options
    )
