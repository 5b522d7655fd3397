"""From whatever a user gives as a seed to generators."""

import numpy as np

from bayeshawkes._typing import Seed


def generator(seed: Seed) -> np.random.Generator:
    """Return the generator of a seed. A seed that has a state shares it, and so moves on."""
    if isinstance(seed, np.random.RandomState):
        # NumPy does just this from 2.2 on.
        return np.random.Generator(seed._bit_generator)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"A seed must be an integer from 0 up, a Generator or a RandomState; got {seed!r}."
        ) from error


def spawn(rng: np.random.Generator, size: int) -> list[np.random.Generator]:
    """Return independent generators, even from a ``RandomState``, which has no seed sequence."""
    if not isinstance(rng.bit_generator.seed_seq, np.random.SeedSequence):
        rng = np.random.default_rng(rng.integers(2**63, size=2))
    return rng.spawn(size)
