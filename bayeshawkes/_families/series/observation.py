"""How infections come to be seen as counts: after a delay, and the latest only in part."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.description import Description
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.description import Arrays
from bayeshawkes._typing import Array


class Observation(NamedTuple):
    """By default, every event is counted at once."""

    #: The share of infections that are counted so many steps of the equation later, if any are.
    delay: Array = np.empty(0)
    #: The share of each of the last bins that is expected to be reported so far.
    reported: Array = np.empty(0)
    #: What the printed model says of each, by the name of its argument.
    texts: tuple[tuple[str, str], ...] = ()

    def shares_in(self, record: CountRecord) -> Array:
        """Return the expected share of every bin, in a record that ends with the fitted one."""
        return np.append(np.ones(len(record)), self.reported)[-len(record) :]

    def describe(self, arrays: Arrays) -> Description:
        """Return it as plain values, and put the rest into ``arrays``."""
        shares = {"observation_delay": self.delay, "observation_reported": self.reported}
        arrays |= {name: x for name, x in shares.items() if len(x)}
        return {"observation": dict(self.texts)}

    @classmethod
    def rebuild(cls, described: Description, arrays: Arrays) -> "Observation":
        """Undo :meth:`describe`. Earlier files have none."""
        delay, reported = (np.array(arrays.get(f"observation_{n}", ())) for n in cls._fields[:2])
        return cls(delay, reported, tuple(described.get("observation", {}).items()))


#: That of a record which is complete, and in the time of its events.
DIRECT = Observation()


class ObservedDraws(SeriesDraws):
    """Draws that know how their record was observed."""

    record: CountRecord
    observation: Observation = DIRECT


def observation_of(draws: SeriesDraws) -> Observation:
    """Return how the record of some draws was observed."""
    return draws.observation if isinstance(draws, ObservedDraws) else DIRECT
