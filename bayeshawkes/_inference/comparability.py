"""A warning from ``az.compare``, when the fits score different things.

ArviZ checks only the number of terms, and reads neither labels nor attributes. But it makes one
deep copy of all the fits, and so a mark that each fit carries gets to meet the others.
"""

import inspect
from typing import Any, Self

from bayeshawkes._findings import warn
from bayeshawkes._typing import Fit


def guarded(fit: Fit) -> Fit:
    """Mark a fit with its fingerprint, in an encoding, which is neither shown nor saved."""
    terms = getattr(fit, "log_likelihood", None)
    if terms is not None and "fingerprint" in terms.attrs:
        for variable in terms.data_vars.values():
            variable.encoding["fingerprint"] = _Mark(terms.attrs["fingerprint"])
    return fit


class _Mark(str):
    def __deepcopy__(self, memo: dict[Any, Any]) -> Self:
        seen = memo.setdefault(_Mark, set())
        if len(seen) == 1 and self not in seen and _comparing():
            warn(
                "not-comparable",
                "These fits score different blocks, bands, weights or data, so their comparison "
                "means nothing.",
                "Build every model on one LocalPeriodogram, with one likelihood. If any has "
                "ByTrial, take that model's periodogram.",
            )
        seen.add(self)
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        # A pickled fit must open without this package.
        return str, (str(self),)


def _comparing() -> bool:
    """Tell whether ArviZ's ``compare`` asked for the copy. A test fails if ArviZ stops copying."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        module = frame.f_globals.get("__name__", "")
        if frame.f_code.co_name == "compare" and module.startswith("arviz"):
            return True
    return False
