"""All that a model holds, and the same as plain values and arrays, for files and pickles."""

from collections.abc import Mapping
from typing import NamedTuple, Self, cast

from bayeshawkes._curves.description import Description
from bayeshawkes._families.contract import Family
from bayeshawkes._families.registry import family_named
from bayeshawkes._findings import Finding, collected_findings, describe_findings, rebuild_findings
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.description import Arrays, describe_record, rebuild_record
from bayeshawkes._records.events import Events
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.points import Points, pattern_of, points_around
from bayeshawkes._records.series import Series, published


class Described(NamedTuple):
    """A record and its model. Nothing in a file's description is ever imported or run."""

    #: A pickle holds the record itself, if plain values cannot hold its labels.
    data: Description | Events | Counts | Points
    model: Description
    arrays: Arrays


class Contents(NamedTuple):
    """The inside of a model."""

    data: Events | Counts | Points
    family: Family
    #: Why each argument was chosen, if the data chose it.
    reasons: Mapping[str, str]
    #: What was found when the model was built.
    findings: tuple[Finding, ...]
    #: Priors that a saved file could not hold.
    lost_priors: tuple[str, ...] = ()

    def described(self, for_pickle: bool = False) -> Described:
        """Describe the record and the model, with every choice resolved."""
        arrays: Arrays = {}
        model = self.family.describe(arrays)
        for component in self.family.components:
            model |= component.describe(arrays)
        model |= {
            "family": self.family.name,
            "reasons": dict(self.reasons),
            "findings": describe_findings(self.findings),
            "lost_priors": list(self.lost_priors),
        }
        record = record_inside(self.data)
        if isinstance(record, Pattern):
            return Described(record.describe(arrays), model, arrays)
        try:
            return Described(describe_record(record, arrays), model, arrays)
        except ValueError:
            if not for_pickle:
                raise
            return Described(self.data, model, arrays)

    @classmethod
    def rebuilt(cls, described: Described) -> Self:
        """Undo :meth:`described`, with no new warning."""
        data, model, arrays = described
        with collected_findings() as found_again:
            if isinstance(data, dict):
                rebuild = Pattern.rebuild if data["kind"] == "points" else rebuild_record
                data = published_data(rebuild(data, arrays))
            family = family_named(model["family"]).rebuild(record_inside(data), model, arrays)
        # Files before format 3 hold no findings, but their models are built anew, and find the
        # same.
        findings = rebuild_findings(model["findings"]) if "findings" in model else found_again
        lost_priors = tuple(model.get("lost_priors", ()))
        return cls(data, family, model.get("reasons", {}), tuple(findings), lost_priors)


def published_data(record: Series | Pattern) -> Events | Counts | Points:
    """Wrap a record of any kind for a user."""
    return points_around(record) if isinstance(record, Pattern) else published(record)


def record_inside(data: Events | Counts | Points) -> Series | Pattern:
    """Undo :func:`published_data`."""
    if isinstance(data, Points):
        return pattern_of(data)
    return cast(Series, record_of(data))
