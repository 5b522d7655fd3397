"""Which flags the user gave."""

from argparse import Namespace
from collections.abc import Iterable


def flag_of(name: str) -> str:
    """Spell an argument's name as its flag."""
    return f"--{name.replace('_', '-')}"


def flags_given(args: Namespace, names: Iterable[str]) -> list[str]:
    """Return those of the flags that the user gave, as they are spelled.

    A command need not have them all.
    """
    values = {name: getattr(args, name, None) for name in names}
    return [
        flag_of(name)
        for name, value in values.items()
        if value is not None and value is not False and value != []
    ]
