"""From whatever a user gives as a seed to generators."""

import numpy as np

from bayeshawkes._typing import Seed


def either_seed(seed: Seed, random_seed: Seed) -> Seed:
    """Return whichever was given of a seed's two names. ``random_seed`` is PyMC's."""
    if seed is not None and random_seed is not None:
        raise TypeError(
            "seed and random_seed are two names for one argument, so pass only one; got "
            f"seed={seed!r} and random_seed={random_seed!r}."
        )
    return random_seed if seed is None else seed


def generator(seed: Seed) -> np.random.Generator:
    """Return a generator. If the seed is one itself, drawing from the result advances it too."""
    if isinstance(seed, np.random.RandomState):
        # From NumPy 2.2 on, default_rng does this itself.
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
