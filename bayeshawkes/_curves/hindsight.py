"""A model's arguments, as they could have been given at an earlier time.

Only covariates hold data of their own, so only they can tell a forecast of its future.
"""

from collections.abc import Collection, Mapping
from copy import copy, deepcopy
from typing import Any

import numpy as np

from bayeshawkes._curves.bases import CovariateBasis
from bayeshawkes._curves.covariate import Covariate
from bayeshawkes._curves.curves import Curve
from bayeshawkes._curves.trial_bases import TrialCovariateBasis
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.magnitudes import Detection, GutenbergRichter
from bayeshawkes._kernels.parameter import BASELINE
from bayeshawkes._records.series import Series


class Covariates:
    """Those within some arguments, read once against the whole record."""

    def __init__(self, arguments: Mapping[str, Any], whole: Series, ahead: Collection[str]) -> None:
        """Those that are named in ``ahead`` were always known for all times."""
        self._arguments, self._ahead = arguments, ahead
        found = _covariates_in(arguments, set())
        if unknown := set(ahead) - {covariate._label for covariate in found}:
            raise ValueError(
                f"known_ahead names {min(map(repr, unknown))}, which is no covariate; pick from "
                f"{[covariate._label for covariate in found]}."
            )
        tables = [(covariate, covariate._bind(whole, BASELINE)) for covariate in found]
        self._tables = [
            (covariate, table)
            for covariate, table in tables
            if isinstance(table, CovariateBasis | TrialCovariateBasis) and not table.steady
        ]

    @property
    def held(self) -> list[str]:
        """The names of those that change over time, and are not known ahead."""
        return [table.label for _, table in self._tables if table.label not in self._ahead]

    def arguments_at(self, now: float, until: float) -> dict[str, Any]:
        """Return the arguments, with such covariates held from ``now`` to a later time."""
        replaced: dict[int, Any] = {}
        for covariate, table in self._tables:
            edges, values = table.edges, table.measured
            if table.label not in self._ahead:
                # A function is read in the middle of each step, and a value at its start.
                read = (edges[:-1] + edges[1:]) / 2 if _has_function(covariate) else edges[:-1]
                # Edges that were converted from dates may miss ``now`` by a rounding error.
                n_known = max(int(np.searchsorted(read, now - 1e-9 * (until - now))), 1)
                edges, values = np.append(edges[:n_known], until), values[..., :n_known]
            replaced[id(covariate)] = own = copy(covariate)
            own._departures, own._edges = (own,), edges
            own._by_trial = isinstance(table, TrialCovariateBasis)
            own._given, own._values = (values, np.empty(0)) if own._by_trial else (None, values)
        return dict(deepcopy(self._arguments, replaced) if replaced else self._arguments)


def _has_function(covariate: Covariate) -> bool:
    given = covariate._given
    each = given.values() if isinstance(given, Mapping) else [given]
    return any(map(callable, [covariate._values, *each]))


def _covariates_in(value: Any, seen: set[int]) -> list[Covariate]:
    if id(value) in seen:
        return []
    seen.add(id(value))
    if isinstance(value, Covariate):
        return [value]
    if isinstance(value, Curve | Kernel | Detection | GutenbergRichter):
        value = vars(value)
    parts = list(value.values()) if isinstance(value, Mapping) else value
    if not isinstance(parts, list | tuple):
        return []
    return [covariate for part in parts for covariate in _covariates_in(part, seen)]
