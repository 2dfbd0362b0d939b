"""Distances and rule violations. Twin of kernels/problem.cuh. `p` is a Problem of pointers."""

import math
from typing import Any

import numpy as np

from ..problem import STRAIN_BITS, Problem
from .jit import Array, step

MAX_PRICED_STRAIN = 1 << 22
MAX_WEIGHT = 1 << 40


@step
def distance(p: Problem, a: int, b: int) -> Any:
    if p.dense:
        return np.int64(p.matrix[np.int64(a) * (p.n + 1) + b])
    dx = p.xy[2 * a] - p.xy[2 * b]
    dy = p.xy[2 * a + 1] - p.xy[2 * b + 1]
    return np.int64(math.sqrt(dx * dx + dy * dy) * p.xy_scale + 0.5) * p.xy_step


@step
def load_strain(excess: int) -> int:
    """Rounded up, so that it is 0 only where the rule holds."""
    return (max(excess, 0) + (1 << STRAIN_BITS) - 1) >> STRAIN_BITS


@step
def length_strain(p: Problem, length: int) -> int:
    return load_strain(min(max(length - p.limit, 0), p.most_overlength) * p.length_factor)


@step
def price(strain: int, weight: int) -> int:
    """A change of strain in distance units, rounded up. `weight` is the price of one whole limit."""
    bounded = max(-MAX_PRICED_STRAIN, min(strain, MAX_PRICED_STRAIN))
    return (bounded * weight + (1 << STRAIN_BITS) - 1) >> STRAIN_BITS


@step
def used_width(row: Array, width: int) -> int:
    """A width of at least 1 past which the row holds only padding."""
    while width > 16:
        filled = row[width - 1]
        for back in range(2, 17):
            filled |= row[width - back]
        if filled:
            break
        width -= 16
    return width


@step
def find_routes(row: Array, width: int, start: Array, size: Array) -> int:
    """List where each route of a row starts and how many stops it has. Returns their number."""
    count = 0
    for at in range(width):
        if row[at]:
            if at == 0 or row[at - 1] == 0:
                start[count] = at
                count += 1
            size[count - 1] = at + 1 - start[count - 1]
    return count
