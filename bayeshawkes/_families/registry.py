"""Every family, and which of them a model takes."""

from importlib import import_module
from typing import Any

from bayeshawkes._checks import one_of
from bayeshawkes._families.contract import Family, ModelData

#: By folder, whose ``family.py`` defines it. :class:`Model` takes the first that suits its data and
#: its likelihood, and ``series`` suits all that are left. Saved files hold these names.
FAMILIES = (
    "channels",
    "renewal",
    "series",
    "plane",
    "network",
    "own",
)


def family_named(name: str) -> type[Family[Any, Any]]:
    """Return the class of a family. Its code is imported only now."""
    folder = one_of("family", name, FAMILIES)
    return import_module(f"bayeshawkes._families.{folder}.family").FAMILY


def family_for(data: ModelData, likelihood: str | None) -> type[Family[Any, Any]]:
    """Return the family that :class:`Model` takes. Its ``auto`` gives no likelihood."""
    return next(f for f in map(family_named, FAMILIES) if f.suits(data, likelihood))
