"""The posterior of where events fall, given when. It shares no parameter with that of the times."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._curves.part import Part
from bayeshawkes._curves.priors import Law, Scalar
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._inference.parts_posterior import PartsPosterior
from bayeshawkes._inference.start import Start, start_at
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._places.estimate import estimate, priors
from bayeshawkes._places.law import Features, PlaceLaw
from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._places.likelihood import place_terms, single
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit, Tensor

PARAMETERS = (
    Parameter("spread", "shape"),
    Parameter("widening", "slope"),
    Parameter("spread_tail", "tail"),
    Parameter("map_spread", "shape"),
    Parameter("map_tail", "tail"),
    Parameter("map_weight", "weight"),
)

#: At most this many places are fitted, evenly through the record. Every event is still a parent.
_MOST_FITTED = 20_000

#: It is worth a warning if this share of the events repeat an earlier place.
_REPEATED = 0.5
#: Or if this share repeat an earlier time.
_TIED = 0.1

_ONCE = Reading(np.zeros((1, 1)), np.zeros(1))


class PlacePosterior(PartsPosterior):
    """Six constants. The weights of lags and marks stay at a first estimate, made when needed."""

    record: EventRecord

    def __init__(self, record: EventRecord, layout: Layout, law: PlaceLaw | None = None) -> None:
        self.record, self.layout, self._law = record, layout, law
        self.parts = []
        for parameter, prior in zip(PARAMETERS, priors(layout).T, strict=True):
            idle = parameter.kind == "slope" and not layout.marked
            part = Part(parameter, 0 if idle else None, [], Scales(1, 1, 1))
            part.level = part.level if idle else Scalar(parameter, Law.NORMAL, *prior)
            self.parts.append(part)

    @cached_property
    def events(self) -> Catalogue:
        """The record, with any history."""
        return Catalogue.of(self.record.with_history)

    @cached_property
    def fitted(self) -> Array:
        """The positions among those of the events whose places enter the likelihood."""
        inside = np.flatnonzero(self.events.times >= self.record.window[0])
        size = min(len(inside), _MOST_FITTED)
        return inside[np.arange(size) * len(inside) // size]

    @property
    def law(self) -> PlaceLaw:
        """What a row of values turns into a density."""
        if self._law is None:
            self._law = estimate(self.layout, self.events, self.fitted)
        return self._law

    @cached_property
    def features(self) -> Features:
        """Those of the fitted events, in single precision and in units of the record's radius."""
        features = self.law.features(self.events, self.fitted)
        return features._replace(densities=single(features.densities * self.layout.radius**2))

    @cached_property
    def likelihood(self) -> CurveLikelihood:  # type: ignore[override]
        """The density of the places, in units of the record's radius."""
        (densities, totals, _), places = self.features, self.events.places[self.fitted]
        features, layout = densities.reshape(len(totals), -1), self.layout
        arrays = places.view(float)[None], features, totals, layout.sds, layout.offsets
        block = np.zeros(1, int)
        return CurveLikelihood("places", place_terms, None, arrays, block, _ONCE, _ONCE, n_scored=1)

    @cached_property
    def start(self) -> Start:  # type: ignore[override]
        """The first estimate, as the sampler needs it."""
        mode = {p.name: np.asarray(x) for p, x in zip(PARAMETERS, self.law.best, strict=True)}
        return start_at(mode, self.parts, self.likelihood)

    @property
    def grid(self) -> xr.DataArray:
        return xr.DataArray(0.0)

    @property
    def subject(self) -> str:
        return f"places about {self.layout.radius:.6g} from their centre"

    @property
    def size(self) -> int:
        return len(self.parts)

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {}

    def draws(self, fit: Fit) -> Coefficients:
        """Return the constants under each draw of a fit of this model."""
        if (other := posterior_of(fit).attrs.get("places", self.subject)) != self.subject:
            raise ValueError(f"idata is a fit of {other}; but this model is of {self.subject}.")
        return Coefficients(self.parts, fit)

    def rows(self, fit: Fit, size: int) -> Array:
        """Return ``size`` rows of values: the draws that :meth:`Draws.spread` would pick."""
        return np.vstack(list(self.draws(fit).spread(size).read([_ONCE] * len(self.parts))))

    def prior_rows(self, size: int, rng: np.random.Generator) -> Array:
        """Return rows of values from the prior."""
        return np.transpose([part.level.draw(size, rng) for part in self.parts])

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        return variables

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        return variables[[part.name for part in self.parts if not part.fixed]]

    def check(self, variables: xr.Dataset) -> None:
        places, finest = self.events.places, self.layout.sds[0]
        repeated = 1 - len(np.unique(places)) / len(places)
        if repeated > _REPEATED or variables["spread"].median() < finest:
            warn(
                f"The places do not resolve distances below about {2 * finest:.2g}, and "
                f"{repeated:.0%} of them repeat another. So spread may only reflect that limit, "
                "and densities hold only for places that are rounded alike. Give finer places, "
                "and remove any stray one far from the rest; or if they are a few fixed sites, "
                "give those as channel=."
            )
        if (tied := self.record.n_ties / len(self.record)) > _TIED:
            warn(
                f"{tied:.0%} of the events are tied in time with an earlier one, which the law of "
                "the places cannot take as their parent. So spread is too wide, and too many "
                "events count as background. Give finer times, if there are any."
            )
