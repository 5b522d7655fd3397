"""Compiled work that releases the GIL, shared among the cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from loky import cpu_count

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Each thread is handed this many items at a time, so that few are in memory at once.
_AT_A_TIME = 16


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], cores: int | None = None
) -> list[Result]:
    """Return the function of each item, in order, from so many threads or one for each core."""
    remaining, cores = iter(items), cores or cpu_count()
    if cores == 1:
        return list(map(function, remaining))
    # The first call may compile, which only the main thread can be interrupted in.
    results = list(map(function, islice(remaining, 1)))
    with ThreadPoolExecutor(cores) as pool:
        while batch := list(islice(remaining, cores * _AT_A_TIME)):
            results += pool.map(function, batch)
    return results
