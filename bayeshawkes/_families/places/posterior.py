"""The posterior of where events fall, given when. It shares no parameter with that of the times."""

from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.scalars import PriorKind, Scalar
from bayeshawkes._findings import Option, warn
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._inference.likelihood import ONCE, CurveLikelihood
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.start import Start, start_at
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._places.estimate import estimate, priors
from bayeshawkes._places.law import Features, PlaceLaw
from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._places.likelihood import place_terms, single
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array, Fit

PARAMETERS = (
    Parameter("spread", "shape"),
    Parameter("widening", "slope"),
    Parameter("spread_tail", "tail"),
    Parameter("map_spread", "shape"),
    Parameter("map_tail", "tail"),
    Parameter("map_weight", "weight"),
)

#: At most this many places are fitted, evenly through the record, which pins six constants down to
#: about a percent. Every event is still a parent.
_MOST_FITTED = 20_000

#: If this share of the events repeat an earlier place, the places are sites or a coarse grid.
_REPEATED = 0.5

#: If this share repeat an earlier time, many children cannot be matched with their parents.
_TIED = 0.1


class PlacePosterior(CurvePosterior[CurveDraws]):
    """Six constants. The weights of lags and marks stay at a first estimate, made when needed."""

    record: EventRecord
    subject_attribute = "places"

    def __init__(self, record: EventRecord, layout: Layout, law: PlaceLaw | None = None) -> None:
        self.record, self.layout, self._law = record, layout, law
        members = []
        for declared, (centre, sd) in zip(PARAMETERS, priors(layout).T, strict=True):
            idle = declared.name == "widening" and not layout.marked
            members.append(
                parameter := ModelParameter(declared, 0 if idle else None, [], Scales(1, 1, 1))
            )
            if not idle:
                parameter.level = Scalar(declared, PriorKind.NORMAL, centre, sd)
        self.parameters = Parameters(members)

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
        return CurveLikelihood("places", place_terms, None, arrays, block, ONCE, ONCE, n_scored=1)

    @cached_property
    def start(self) -> Start:  # type: ignore[override]
        """The first estimate, as the sampler needs it."""
        mode = {p.name: np.asarray(x) for p, x in zip(PARAMETERS, self.law.best, strict=True)}
        return start_at(mode, self.parameters, self.likelihood)

    @property
    def subject(self) -> str:
        return f"places about {self.layout.radius:.6g} from their centre"

    def rows(self, fit: Fit, size: int) -> Array:
        """Return ``size`` rows of values, from the same draws as the times are simulated under."""
        return np.vstack(list(self.draws(fit).evenly(size).rows(np.zeros(1))))

    def prior_rows(self, size: int, rng: np.random.Generator) -> Array:
        """Return rows of values from the prior."""
        return np.transpose([parameter.level.draw(size, rng) for parameter in self.parameters])

    def diagnose(self, variables: xr.Dataset) -> None:
        places, finest = self.events.places, self.layout.sds[0]
        if self.record.projection is not None:
            self.record.projection.check_stretch(places)
        repeated = 1 - len(np.unique(places)) / len(places)
        if repeated > _REPEATED or variables["spread"].median() < finest:
            warn(
                "coarse-places",
                f"The places do not resolve distances below about {2 * finest:.2g}, and "
                f"{repeated:.0%} of them repeat another. So spread may only reflect that limit, "
                "and densities hold only for places that are rounded alike.",
                "Give finer places, and remove any stray one far from the rest; or if they are a "
                "few fixed sites, give those as {}.",
                Option("channel"),
            )
        if (tied := self.record.n_ties / len(self.record)) > _TIED:
            warn(
                "ties",
                f"{tied:.0%} of the events are tied in time with an earlier one, which the law of "
                "the places cannot take as their parent. So spread is too wide, and the map "
                "holds too many children.",
                "Give finer times, if there are any.",
            )
