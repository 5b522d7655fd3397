"""The reference: a page for each public name, and for each class of ours that they return."""

import inspect
import re
import shutil
from collections import defaultdict
from functools import partial
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

import bayeshawkes
from bayeshawkes._models.front import Front

#: A name's heading, by the folder that defines it.
_HEADINGS = {
    "_records": "Data",
    "_readers": "Data",
    "_models": "Models",
    "_curves": "Curves",
    "_kernels": "Kernels",
    "_processes": "Known processes",
    "_estimators": "Estimates without sampling",
    "_lasso": "Estimates without sampling",
    "_plots": "Plots",
    "_pymc": "For your own PyMC model",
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


def _models(base: type = Front) -> list[type]:
    """Return every kind of model, since ``Model`` may give one that has no public name."""
    own = [] if inspect.isabstract(base) else [base]
    return own + [kind for child in base.__subclasses__() for kind in _models(child)]


def _sections() -> dict[str, dict[str, Any]]:
    """Return, under each heading, each object by the path that imports it."""
    public = {name: getattr(bayeshawkes, name) for name in bayeshawkes.__all__}
    sections: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, value in public.items():
        heading = _HEADINGS.get(value.__module__.split(".")[1], _OTHERS)
        sections[heading][f"bayeshawkes.{name}"] = value
    found = [*public.values(), *_models()]
    for kind in [*_models(), *(kind for value in found for kind in _returned_by(value))]:
        if kind.__name__ not in public:
            sections[_RESULTS][f"{kind.__module__}.{kind.__name__}"] = kind
    return {title: sections[title] for title in [*_HEADINGS.values(), _OTHERS, _RESULTS]}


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


def _signature(app: Sphinx, what: str, name: str, value: Any, *_: Any) -> Any:
    """Show the arguments of ``__init__``, where Sphinx would prefer those of a ``__new__``."""
    if what != "class" or not {"__new__", "__init__"} <= set(vars(value)):
        return None
    signature = inspect.signature(partial(value.__init__, None))
    return stringify_signature(signature, show_annotation=False), None


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write)
    app.connect("autodoc-process-signature", _signature)
