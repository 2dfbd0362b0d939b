"""A counter-based generator on the SplitMix64 finaliser. Twin of kernels/core/rng.cuh.

Every step is cast: in Numba, uint64 with a signed integer gives a signed or floating result.
"""

from typing import Any

import numpy as np

from ..compiler.jit import step

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@step
def draw(key: Any, counter: int) -> Any:
    """64 random bits, which also serve as the key of a further stream."""
    z = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@step
def below(key: Any, counter: int, bound: int) -> Any:
    """A number in 0..bound-1, for a bound under 2**32."""
    return np.int64(((draw(key, counter) >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32))


@step
def quarter(bits: Any, which: int, bound: int) -> Any:
    """A number in 0..bound-1 from one of the four quarters of a draw, for a bound under 2**16."""
    return np.int64(bits >> np.uint64(16 * which) & np.uint64(0xFFFF)) * bound >> 16
