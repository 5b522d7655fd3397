"""The limit on the size of a simulation."""

#: About 1.5 GB at the peak of a simulation.
MAX_EVENTS = 50_000_000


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
