"""From `rng` to the key of the counter-based generator."""

from typing import Any

import numpy as np

from bochner._support import shown

# A generator's state cannot be turned back into a seed, so seeds from here on name a key outright.
KEY_SEEDS = range(2**64, 2**65)


def seed_and_key(rng: Any) -> tuple[int, int]:
    """Follows SPEC 7: `rng` is whatever `numpy.random.default_rng` takes. The seed repeats the
    key."""
    if rng is None:
        rng = int(np.random.default_rng().integers(2**63))
    if isinstance(rng, int) and rng in KEY_SEEDS:
        return rng, rng - KEY_SEEDS.start
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be None, a non-negative integer, a SeedSequence or a Generator, got "
            f"{shown(rng)}"
        ) from None
    key = int(generator.integers(2**64, dtype=np.uint64))
    return (int(rng) if isinstance(rng, int | np.integer) else KEY_SEEDS.start + key), key
