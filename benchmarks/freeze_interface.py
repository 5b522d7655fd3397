"""Write the public interface to tests/data, where a test holds later versions to it.

Run it once for a release, with that release's package first on PYTHONPATH.
"""

import argparse
import contextlib
import inspect
import json
import re
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import release_cases as cases
from release import RELEASE, ROOT

import bayeshawkes as bh
from bayeshawkes._cli.main import main

FILE = ROOT / "tests" / "data" / f"interface-{RELEASE}.json"
#: Special methods that users rely on.
SPECIAL = ("__len__", "__iter__", "__getitem__", "__add__", "__radd__", "_repr_html_")
CHAINS = {"draws": 5, "tune": 30, "chains": 1, "random_seed": 1, "progressbar": False}


def predicted(model: Any, method: str, *arguments: Any) -> Any:
    """Return a prediction from a short fit."""
    return getattr(model, method)(model.fit(**CHAINS), *arguments, draws=5)


def renewal() -> Any:
    """Return a model of an outbreak."""
    return cases.CASES["renewal"]()


#: Objects as users get them, which show attributes that their classes do not.
OBJECTS: dict[str, Callable[[], Any]] = {
    "model of events": lambda: bh.Model(cases.events(500.0)),
    "model of an outbreak": renewal,
    "model of places": lambda: bh.Model.auto(cases.located(300.0)),
    "model of channels": lambda: bh.Model(cases.channels(400.0)),
    "model of the plane": lambda: bh.SpatialModel(cases.points(500)),
    "model of a network": lambda: bh.NetworkModel(cases.channels(400.0), support=2.0),
    "LassoResult": lambda: bh.lasso(cases.channels(300.0), support=2.0),
    "WhittleEstimate": lambda: bh.whittle_mle(cases.events(300.0).to_counts(1), bh.Exponential()),
    "Outcome": lambda: bh.fit_many([cases.events(500.0)], cores=1, **CHAINS)[0],
    "Score": lambda: predicted(bh.Model(events := cases.events(500.0)), "score", events, 400.0),
    "Forecast": lambda: predicted(bh.Model(cases.events(500.0)), "forecast", 5),
    "Forecast of counts": lambda: predicted(renewal(), "forecast", 5),
    "ChannelForecast": lambda: predicted(bh.Model(cases.channels(400.0)), "forecast", 5),
}


def parameters_of(function: Any) -> list[str]:
    """Return each parameter as ``kind name``, followed by ``=default`` if it has one."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        found.append(f"{parameter.kind.name.lower()} {parameter.name}{default}")
    return found


def members_of(thing: Any) -> dict[str, list[str] | None]:
    """Return the parameters of each public method, and ``None`` for each other attribute."""
    members = {}
    for name in dir(thing):
        if name.startswith("_") and name not in SPECIAL:
            continue
        member = inspect.getattr_static(thing, name, None)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        members[name] = None
        if is_method and name not in SPECIAL:
            members[name] = parameters_of(getattr(thing, name))
    # A method that takes anything, and reads none of it, is there only to refuse.
    refusal = ["var_positional _", "var_keyword __"]
    return {name: parameters for name, parameters in members.items() if parameters != refusal}


def interface_of(name: str) -> dict[str, list[str] | None]:
    """Return how a public name is called, as ``()``, and the members of a class."""
    thing = getattr(bh, name)
    if not inspect.isclass(thing):
        return {"()": parameters_of(thing)}
    if issubclass(thing, Warning):
        return {}
    return {"()": parameters_of(thing.__init__)[1:]} | members_of(thing)


def command_line() -> dict[str, dict[str, Any]]:
    """Return each command's arguments and flags, from the parser that the program would use."""
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse, contextlib.suppress(SystemExit):
        main([])
    parser = parse.call_args.args[0]
    (commands,) = (action.choices for action in parser._actions if action.nargs == argparse.PARSER)
    return {name: flags_of(command) for name, command in ({"": parser} | commands).items()}


def flags_of(parser: argparse.ArgumentParser) -> dict[str, Any]:
    """Return what each flag takes. Positional arguments go by their numbers."""
    flags = {}
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        for flag in action.option_strings or [str(positional.index(action))]:
            flags[flag] = {
                "takes": action.nargs,
                "repeats": bool(re.search("Append|Extend", type(action).__name__)),
                "required": action.required,
                "default": action.default,
                "choices": action.choices and list(action.choices),
            }
    return flags


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    frozen = {
        "names": {name: interface_of(name) for name in bh.__all__},
        "objects": {name: members_of(build()) for name, build in OBJECTS.items()},
        "commands": command_line(),
    }
    FILE.write_text(json.dumps(frozen, indent=1) + "\n", "utf-8")
