"""What a model does with the places of events, if its record has them."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._compat import groups_of, put_group
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.fitting import fit
from bayeshawkes._inference.place_posterior import PARAMETERS, PlacePosterior
from bayeshawkes._models.front import Front
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._places.law import PlaceLaw
from bayeshawkes._places.layout import Layout
from bayeshawkes._predict import places, placing
from bayeshawkes._predict.forecast import Forecast, locate
from bayeshawkes._predict.score import Score
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.joining import with_past
from bayeshawkes._records.series import Series, on_clock, series_of
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit, Seed

if TYPE_CHECKING:
    import pymc as pm


class Located(Front[CurvePosterior]):
    """The part of :class:`Model` that adds places to its fits and predictions."""

    def spread(self, idata: Fit, mark: Any = None) -> xr.DataArray:
        """Return each draw's median distance from a parent to its children, over its ``mark``.

        By default, at 50 marks across the record's. It needs events with a ``location``.
        """
        return places.spread(self._needed_places(idata), idata, mark)

    def background_map(
        self, idata: Fit, window: Any = None, *, cells: int = 100, draws: int = 100
    ) -> xr.DataArray:
        """Return the density of the places of background events, with shape (draw, y, x).

        It integrates to 1 over the plane, and is learned from the whole record.

        Parameters
        ----------
        idata : fit
        window : [(west, east), (south, north)], optional
            In degrees if the places were. By default it holds every event.
        cells : int, default 100
            The number of cells along its longer side. Each holds its mean density.
        draws : int, default 100
            The number of posterior draws.
        """
        posterior = self._needed_places(idata)
        return places.background_map(posterior, self._place_rows(idata, draws), window, cells)

    @cached_property
    def _places(self) -> PlacePosterior | None:
        record = self._posterior.record
        if not isinstance(record, EventRecord) or (where := record.with_history.location) is None:
            return None
        if np.all(where == where[0]):
            warn("Every event has the same place, so places are not modelled; leave out location=.")
            return None
        if taken := {p.name for p in PARAMETERS} & {part.name for part in self._posterior.parts}:
            raise ValueError(f"The kernel's {min(taken)} is a name that places use; rename it.")
        return PlacePosterior(record, Layout.of(record.with_history))

    def _needed_places(self, idata: Fit) -> PlacePosterior:
        self._posterior.draws(idata)
        if self._places is None:
            raise ValueError("The events have no places; give them to Events as location=.")
        return self._places

    def _place_rows(self, idata: Fit, most: int) -> Array:
        posterior = self._needed_places(idata)
        size = min(whole_number("draws", most, 1), posterior.draws(idata).size)
        return posterior.rows(idata, size)

    def _graph(self) -> "pm.Model":
        from bayeshawkes._pymc.places import add_places

        model = super()._graph()
        if self._places is not None:
            add_places(model, self._places)
        return model

    def _fit(self, seed: Seed, **options: Any) -> Fit:
        """Join the two posteriors draw by draw, which is exact as they are independent."""
        if (posterior := self._places) is None:
            return super()._fit(seed, **options)
        result = super()._fit(rng := generator(seed), **options)
        if options["target_accept"] == self._posterior.target_accept:
            options["target_accept"] = posterior.target_accept
        groups, more = groups_of(result), groups_of(fit(posterior, rng, **options))
        for name in groups.keys() & {"posterior", "warmup_posterior"}:
            put_group(result, name, _joined(groups[name], more[name], posterior))
        diverging = groups["sample_stats"]["diverging"] | more["sample_stats"]["diverging"]
        put_group(result, "sample_stats", groups["sample_stats"].assign(diverging=diverging))
        return result

    def _located_mode(self, mode: xr.Dataset, priors: bool) -> xr.Dataset:
        if (posterior := self._places) is None:
            return mode
        density = posterior.density()
        own, converged = (density if priors else density.without_level_priors()).climb()
        if not converged:
            warn("The search for the mode of the places did not converge; use fit() instead.")
        posterior.check(own)
        return _joined(mode, own, posterior)

    def _located_curves(self, curves: xr.Dataset, idata: Fit) -> xr.Dataset:
        if self._places is None:
            return curves
        self._places.draws(idata)
        return curves.assign(self._places.monitored(posterior_of(idata)).drop_vars("map_weight"))

    def _located_score(self, score: Score, idata: Fit, data: Series, draws: int) -> Score:
        if self._places is not None and isinstance(data, EventRecord) and data.location is not None:
            fitted, rows = self._posterior.record, self._place_rows(idata, draws)
            data = cast(EventRecord, with_past(fitted, on_clock(data, fitted.clock)))
            terms = places.log_densities(self._places, rows, data, score.terms.size)
            score.spatial, score.spatial_terms = float(terms.mean()), score.terms.copy(data=terms)
        return score

    def _located_replicates(
        self, records: list[Series], idata: Fit, rng: np.random.Generator
    ) -> list[Series]:
        if (posterior := self._places) is None:
            return records
        size = len(records)
        rows = posterior.prior_rows(size, rng) if idata is None else posterior.rows(idata, size)
        return [*placing.place_replicates(posterior, rows, cast(list[EventRecord], records), rng)]

    def _located_forecast(
        self, forecast: Forecast, idata: Fit, trial: Any, rng: np.random.Generator
    ) -> Forecast:
        if (posterior := self._places) is not None:
            futures = [cast(EventRecord, series_of(future)) for future in forecast.futures]
            rows, code = posterior.rows(idata, len(futures)), posterior.record.trial_code(trial)
            locate(forecast, placing.place_futures(posterior, rows, futures, code, rng))
        return forecast

    def _located_parents(self, idata: Fit, draws: int) -> xr.Dataset:
        rows, horizon = self._place_rows(idata, draws), self._posterior.horizon
        return places.parents(self._needed_places(idata), rows, horizon)

    def _place_lines(self) -> list[tuple[str, str]]:
        """Return the names and texts that printing adds."""
        if (posterior := self._places) is None:
            return []
        layout, unit = posterior.layout, " km" if posterior.record.projection else ""
        text = (
            f"a map and a kernel, resolved from {layout.sds[0]:.2g} to {layout.sds[-1]:.3g}{unit}"
        )
        text += f"; spread is at the mark {layout.mean_mark:.3g}" * layout.marked
        if (size := len(posterior.fitted)) < len(posterior.record):
            text += f"; fitted to {size:,} of them"
        return [("places", text), *((p.name, str(p)) for p in posterior.parts if not p.fixed)]

    def _describe_places(self, arrays: Arrays) -> None:
        if (posterior := self._places) is not None:
            values = posterior.layout._replace(centre=0)._asdict()
            values["centre"] = [posterior.layout.centre.real, posterior.layout.centre.imag]
            values["weights"], values["row"] = posterior.law.weights, posterior.law.best
            arrays |= {f"places_{name}": np.asarray(x) for name, x in values.items()}

    def _rebuild_places(self, arrays: Arrays) -> None:
        if "places_weights" in arrays and isinstance(record := self._posterior.record, EventRecord):
            values: dict[str, Any] = {n: arrays[f"places_{n}"][()] for n in Layout._fields}
            layout = Layout(complex(*values.pop("centre")), **values)
            law = PlaceLaw(layout, arrays["places_weights"], arrays["places_row"])
            self._places = PlacePosterior(record, layout, law)


def _joined(times: xr.Dataset, own: xr.Dataset, posterior: PlacePosterior) -> xr.Dataset:
    return times.assign(own.data_vars).assign_attrs(places=posterior.subject)
