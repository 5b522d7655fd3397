"""The reference: a page for each public name, and for each class of ours that they return."""

import inspect
import re
import shutil
from collections import defaultdict
from typing import Any

from sphinx.application import Sphinx

import bayeshawkes

#: A name's heading, by the module that defines it, or else by its folder.
_HEADINGS = {
    "_records": "Data",
    "_readers": "Data",
    "_models": "Models",
    "_whittle": "Models",
    "_curves": "Curves",
    "_kernels": "Kernels",
    "_processes": "Known processes",
    "_estimators": "Estimates without sampling",
    "_lasso": "Estimates without sampling",
    "_moments": "Estimates without sampling",
    "_plots": "Plots",
    "_pymc": "For your own PyMC model",
    "_models.distributions": "For your own PyMC model",
    "_families.renewal.graph": "For your own PyMC model",
    "_findings": "Warnings and errors",
    "_checks": "Warnings and errors",
}
_OTHERS, _RESULTS = "Others", "What the above return"


def _returned_by(value: Any) -> list[type]:
    """Return our classes that a function, or a class's methods, name as their results."""
    methods = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
    functions = [value] * inspect.isfunction(value) + [f for n, f in methods if n[0] != "_"]
    kinds = [
        function.__globals__.get(name)
        for function in functions
        for name in re.findall(r"\w+", str(inspect.get_annotations(function).get("return")))
    ]
    return [k for k in kinds if inspect.isclass(k) and k.__module__.startswith("bayeshawkes")]


def _sections() -> dict[str, dict[str, Any]]:
    """Return, under each heading, each object by the path that imports it."""
    public = {name: getattr(bayeshawkes, name) for name in bayeshawkes.__all__}
    sections: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, value in public.items():
        module = value.__module__.removeprefix("bayeshawkes.")
        heading = _HEADINGS.get(module) or _HEADINGS.get(module.split(".")[0], _OTHERS)
        sections[heading][f"bayeshawkes.{name}"] = value
    for kind in [kind for value in public.values() for kind in _returned_by(value)]:
        if kind.__name__ not in public:
            sections[_RESULTS][f"{kind.__module__}.{kind.__name__}"] = kind
    titles = [*_HEADINGS.values(), _OTHERS, _RESULTS]
    return {title: sections[title] for title in titles if title in sections}


def _title(text: str, line: str) -> str:
    return f"{text}\n{line * len(text)}\n\n"


def _page(path: str, value: Any) -> str:
    module, name = path.rsplit(".", 1)
    text = _title(name, "=") + f".. currentmodule:: {module}\n\n"
    if not inspect.isclass(value):
        return text + f".. autofunction:: {name}\n"
    foreign = [base.__name__ for base in value.__mro__ if "bayeshawkes" not in base.__module__]
    return (
        text + f".. autoclass:: {name}\n   :members:\n   :inherited-members: {','.join(foreign)}\n"
    )


def _write(app: Sphinx) -> None:
    folder = app.srcdir / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    index = _title("Every name", "=")
    for heading, values in _sections().items():
        index += _title(heading, "-") + ".. autosummary::\n   :toctree:\n   :signatures: none\n\n"
        for path, value in values.items():
            index += f"   ~{path}\n"
            (folder / f"{path}.rst").write_text(_page(path, value), "utf-8")
        index += "\n"
    (folder / "index.rst").write_text(index, "utf-8")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write)
