"""How a warp shares the work of a helper, and the names of its pointers. Twin of kernels/day/warp.cuh.

In a kernel, all 32 lanes run a helper that changes nothing. Whatever writes to memory is called through `alone`.
Here there is one lane, so these functions do nothing.
"""

from typing import Any

from ..compiler.jit import step

Words = Any  # a pointer to int64
Row = Any  # one to int16
Bits = Any  # a uint64 of random bits

lanes = range  # a loop whose turns are dealt out to the lanes


@step
def least(value: int) -> int:
    """The least of the lanes' values."""
    return value


@step
def alone(value: int) -> int:
    """The first lane alone works out the argument, and all get its value."""
    return value
