"""What the places of events add to the model of their times, verb by verb."""

from collections.abc import Sequence
from typing import Any, Self, cast

import numpy as np
import xarray as xr

from bayeshawkes._curves.description import (
    Description,
    describe_default_priors,
    restore_default_priors,
)
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.contract import Component, Rows
from bayeshawkes._families.places import predict, results
from bayeshawkes._families.places.posterior import PARAMETERS, PlacePosterior
from bayeshawkes._findings import Option, warn
from bayeshawkes._places.descent import Descent, Fertilities
from bayeshawkes._places.law import PlaceLaw
from bayeshawkes._places.layout import Layout
from bayeshawkes._predict.futures import EventFutures, Futures
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.score import Score
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.placeholders import check_placeholders
from bayeshawkes._records.series import Series
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Bounds, Fit


def describe_law(law: PlaceLaw) -> Arrays:
    """Return the arrays from which :meth:`Places.rebuild` makes the law again."""
    fields = law.layout._asdict() | {"centre": [law.layout.centre.real, law.layout.centre.imag]}
    fields |= {"weights": law.weights, "row": law.best}
    return {f"places_{name}": np.asarray(x) for name, x in fields.items()}


class Places(Component):
    """A background map, and a kernel around each earlier event."""

    posterior: PlacePosterior

    def __init__(self, posterior: PlacePosterior) -> None:
        self.posterior = posterior

    @classmethod
    def of(cls, record: Series, others: HawkesParameters) -> Self | None:
        """Return the component of a record that has places, beside a model's ``others``."""
        if not isinstance(record, EventRecord) or (where := record.with_history.location) is None:
            return None
        if np.all(where == where[0]):
            message = "Every event has the same place, so places are not modelled."
            warn("unused-places", message, "Leave out {}.", Option("location"))
            return None
        if taken := {p.name for p in PARAMETERS} & {p.name for p in others}:
            raise ValueError(f"The kernel's {min(taken)} is a name that places use; rename it.")
        # Places read the marks even if the times do not, which have then not checked them.
        if not others.reads_marks:
            check_placeholders(record.with_history.mark)
        return cls(PlacePosterior(record, Layout.of(record.with_history)))

    def describe(self, arrays: Arrays) -> Description:
        arrays |= describe_law(self.posterior.law)
        return {"place_priors": describe_default_priors(self.posterior.parameters)}

    @classmethod
    def rebuild(cls, record: Series, described: Description, arrays: Arrays) -> Self | None:
        """Undo :meth:`describe`, if the model had places."""
        if "places_weights" not in arrays or not isinstance(record, EventRecord):
            return None
        fields: dict[str, Any] = {name: arrays[f"places_{name}"][()] for name in Layout._fields}
        layout = Layout(complex(*fields.pop("centre")), **fields)
        law = PlaceLaw(layout, arrays["places_weights"], arrays["places_row"])
        posterior = PlacePosterior(record, layout, law)
        if "place_priors" in described:
            restore_default_priors(posterior.parameters, described["place_priors"])
        return cls(posterior)

    def rows(self) -> Rows:
        posterior, layout = self.posterior, self.posterior.layout
        unit = " km" if posterior.record.projection else ""
        text = (
            f"a map and a kernel, resolved from {layout.sds[0]:.2g} to {layout.sds[-1]:.3g}{unit}"
        )
        if layout.marked:
            text += f"; spread is at the mark {layout.mean_mark:.3g}"
        if (size := len(posterior.fitted)) < len(posterior.record):
            text += f"; fitted to {size:,} of them"
        return [("places", text), *((p.name, str(p)) for p in posterior.parameters if not p.fixed)]

    def estimates(self, fit: Fit) -> xr.Dataset:
        self.posterior.draws(fit)
        # The map's weight is on the scale of the first estimate's weights, and means nothing alone.
        return self.posterior.monitored(posterior_of(fit)).drop_vars("map_weight")

    def add_to_replicates(
        self, records: Sequence[EventRecord], fit: Fit | None, rng: np.random.Generator
    ) -> Sequence[EventRecord]:
        posterior, size = self.posterior, len(records)
        rows = posterior.prior_rows(size, rng) if fit is None else posterior.rows(fit, size)
        return predict.place_replicates(posterior, rows, records, rng)

    def add_to_score(self, score: Score, fit: Fit, data: Series, n_draws: int) -> Score:
        if isinstance(data, EventRecord) and data.location is not None:
            rows = self._rows(fit, n_draws)
            terms = results.log_densities(self.posterior, rows, data, score.terms.size)
            score.spatial, score.spatial_terms = float(terms.mean()), score.terms.copy(data=terms)
        return score

    def add_to_futures(
        self, futures: Futures, fit: Fit, horizon: Horizon, rng: np.random.Generator
    ) -> Futures:
        records = cast(EventFutures, futures).records
        rows = self.posterior.rows(fit, len(records))
        seen = results.like_fitted(self.posterior, cast(EventRecord, horizon.record).with_history)
        located = predict.place_futures(self.posterior, rows, records, seen, horizon.trial, rng)
        return EventFutures(futures.edges, located.futures, located.expected)

    def spread(self, fit: Fit, marks: Array | None) -> xr.DataArray:
        """Return each draw's median distance from a parent of each mark to its children."""
        return results.spread(self.posterior, fit, marks)

    def background_map(
        self, fit: Fit, window: Bounds | None, cells: int, n_draws: int
    ) -> xr.DataArray:
        """Return the density of background events, for some draws."""
        return results.background_map(self.posterior, self._rows(fit, n_draws), window, cells)

    def descent(
        self, fit: Fit, horizon: float, fertilities: Fertilities, by_time: Array
    ) -> tuple[Array, Descent]:
        """Return what the places say of where each event came from, at the posterior median."""
        row = next(self.posterior.draws(fit).median().rows(np.zeros(1)))[0]
        return results.descent_of(self.posterior, np.array(row), fertilities, by_time, horizon)

    def _rows(self, fit: Fit, most: int) -> Array:
        return self.posterior.rows(fit, min(most, self.posterior.draws(fit).size))
