"""The limits on the size of a simulation."""

#: This many events take about 1.5 GB at the peak of a simulation, which a laptop can spare.
MAX_EVENTS = 50_000_000
#: A heavy tail or a nearly critical process may never settle, so the default burn-in stops at this
#: many lengths of the window. That bounds the work spent on events that are thrown away.
LONGEST_BURN_IN = 10


class TooManyEvents(ValueError):
    """A simulation has passed its limit."""


def check_event_count(count: float, max_events: int) -> None:
    """Refuse a simulation that is too large; cutting it short would bias it in silence."""
    if count > max_events:
        raise TooManyEvents(
            f"The simulation needs about {count:,.0f} events or more, burn-in included, which is "
            f"past max_events={max_events:,}; shorten the window, lower the baseline or the "
            "branching, or raise max_events."
        )
