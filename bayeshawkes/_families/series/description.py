"""A model of one series as plain values and arrays, and back."""

from dataclasses import replace
from typing import NamedTuple, cast

from bayeshawkes._curves.description import Description, describe_curve, rebuild_curves
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.magnitudes.description import (
    describe_magnitudes,
    with_described_magnitudes,
)
from bayeshawkes._families.magnitudes.ties import much_tied
from bayeshawkes._families.series.build import unrounded
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._families.shared import describe_search, described_kernel, kernel_description
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._kernels.parameter import FREE_BRANCHING
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.description import describe_blocks, rebuild_blocks


class Ingredients(NamedTuple):
    """What a posterior of one series is built from."""

    record: Series
    statistics: BlockStatistics | None
    wanted: Specification


def describe(posterior: SeriesPosterior, arrays: Arrays) -> Description:
    """Return the specification with every default resolved, and what the search found."""
    parameters = posterior.parameters
    return {
        **kernel_description(posterior.kernel),
        **describe_search(posterior),
        **describe_likelihood(posterior, arrays),
        "curves": {p.name: describe_curve(p, arrays) for p in parameters},
        "supercritical": parameters.branching.declared == FREE_BRANCHING,
        "magnitudes": describe_magnitudes(parameters.magnitudes),
        "follows_knots": posterior.follows_knots,
        "open_horizon": posterior.open_horizon,
    }


def as_described(posterior: SeriesPosterior, described: Description) -> SeriesPosterior:
    """Restore what a rebuilt posterior's specification does not tell."""
    open_horizon, record = described.get("open_horizon"), posterior.record
    if open_horizon is None:
        # Files before format 3 do not say, but the default was twice the record.
        span = (record.with_history if isinstance(record, EventRecord) else record).span
        open_horizon = isinstance(posterior.kernel, Omori) and posterior.horizon == 2 * span
    return replace(
        posterior, follows_knots=described["follows_knots"], open_horizon=bool(open_horizon)
    )


def describe_likelihood(posterior: SeriesPosterior, arrays: Arrays) -> Description:
    """Return which likelihood it is, and what that reads of the record."""
    record, statistics = posterior.record, posterior.statistics
    arrays |= {f"likelihood_{name}": x for name, x in posterior.approximation.items()}
    return {
        "likelihood": posterior.method,
        "approximation": list(posterior.approximation),
        "periodogram": statistics and describe_blocks(statistics, arrays),
        # The exact likelihood can make statistics of its own, from times that it takes as exact.
        "periodogram_unrounded": statistics is not None and statistics.record is not record,
        "start": record.window[0] if record.has_history else None,
        "forgets_at_gaps": isinstance(record, EventRecord) and record.forgets_at_gaps,
        "keeps_ties": isinstance(record, EventRecord) and record.keeps_ties,
    }


def record_and_statistics(
    record: Series, described: Description, arrays: Arrays
) -> tuple[Series, BlockStatistics | None]:
    """Return the record to fit and its statistics, from :func:`describe_likelihood`."""
    # Files before format 3 do not say, and all their fits forgot at gaps and kept their ties.
    forgets = described.get("forgets_at_gaps", True)
    if forgets and isinstance(record, EventRecord) and len(record.gaps):
        record = replace(record, forgets_at_gaps=True)
    if described.get("keeps_ties", True) and much_tied(record):
        record = replace(cast(EventRecord, record), keeps_ties=True)
    if described.get("start") is not None:
        assert isinstance(record, EventRecord)
        record = record.since(described["start"])
    statistics = None
    if described["periodogram"] is not None:
        source = unrounded(record) if described.get("periodogram_unrounded") else record
        statistics = rebuild_blocks(source, described["periodogram"], arrays)
    return record, statistics


def ingredients(record: Series, described: Description, arrays: Arrays) -> Ingredients:
    """Return the record to fit, its statistics and the specification, from a description."""
    record, statistics = record_and_statistics(record, described, arrays)
    curves = rebuild_curves(described["curves"], arrays)
    # A user's kernel may have a parameter called exponent, say.
    own = {name: curve for name, curve in curves.items() if name not in described["sizes"]}
    wanted = Specification(
        own["baseline"],
        own["branching"],
        described_kernel(described, curves),
        own.get("productivity", own.get("exponent")),
        tilted="exponent" in own,
        supercritical=described.get("supercritical", False),
        reporting=own.get("reporting"),
        dispersion=own.get("dispersion"),
    )
    wanted = with_described_magnitudes(wanted, described.get("magnitudes"), own)
    return Ingredients(record, statistics, wanted)
