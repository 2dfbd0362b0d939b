"""Distances and rule violations. Twin of kernels/core/problem.cuh. `p` is a Problem of pointers."""

import math
from typing import Any

import numpy as np

from ...model.records.problem import NO_ROAD, STRAIN_BITS, Problem
from ...model.sphere import RATIOS, SHORT
from ..compiler import lanes
from ..compiler.jit import Array, lowest_bit, short_loop, step
from ..compiler.lanes import LANES

EVERY_LANE = (1 << LANES) - 1
MAX_PRICED_STRAIN = 1 << 22
MAX_WEIGHT = 1 << 40  # a weight is the price of one whole limit
IMPASSABLE = 1 << 42  # a missing road, in sums over many edges


@step
def short_arc(square: float) -> float:
    return math.sqrt(square) * (1 + square * (1 / 6 + square * (3 / 40)))


@step
def arc(dx: float, dy: float, dz: float) -> float:
    """Over a chord of a sphere of diameter 1, as gpu_cvrp/model/sphere.py explains it."""
    square = dx * dx + dy * dy + dz * dz
    if square <= SHORT:
        return short_arc(square)
    chord, total, k = math.sqrt(square), 1.0, len(RATIOS)
    s = square if square <= 0.25 else max(0.0, (1 - chord) / 2)
    while k:
        short_loop()
        k -= 1
        total = 1 + s * RATIOS[k] * total
    return chord * total if square <= 0.25 else math.pi / 2 - 2 * math.sqrt(s) * total


@step
def distance(p: Problem, a: int, b: int) -> Any:
    if p.dense:
        return np.int64(p.matrix[np.int64(a) * (p.n + 1) + b])
    if p.curved:
        norm = arc(
            p.xy[3 * a] - p.xy[3 * b], p.xy[3 * a + 1] - p.xy[3 * b + 1], p.xy[3 * a + 2] - p.xy[3 * b + 2]
        )
        return np.int64(norm * p.xy_scale + 0.5) * p.xy_step
    dx = p.xy[2 * a] - p.xy[2 * b]
    dy = p.xy[2 * a + 1] - p.xy[2 * b + 1]
    return np.int64(math.sqrt(dx * dx + dy * dy) * p.xy_scale + 0.5) * p.xy_step


@step
def wide_distance(p: Problem, a: int, b: int) -> Any:
    edge = distance(p, a, b)
    return IMPASSABLE if p.missing_roads and edge == NO_ROAD else edge


@step
def load_strain(excess: int) -> int:
    """Rounded up, so that it is 0 only where the rule holds."""
    return (max(excess, 0) + (1 << STRAIN_BITS) - 1) >> STRAIN_BITS


@step
def length_strain(p: Problem, length: int) -> int:
    return load_strain(min(max(length - p.limit, 0), p.most_overlength) * p.length_factor)


@step
def price(strain: int) -> int:
    """Of added strain, in distance units, at the highest weight."""
    return min(strain, MAX_PRICED_STRAIN) * (MAX_WEIGHT >> STRAIN_BITS)


@step
def read_stops(row: Array, at: int, width: int) -> Any:
    """LANES entries of a row, with the depot past its end."""
    return lanes.load(row, at) if at + LANES <= width else lanes.load_first(row, at, width - at)


@step
def find_routes(row: Array, width: int, start: Array, size: Array) -> int:
    """List where each route of a row starts and how many stops it has. Returns their number."""
    opened = closed = was_stop = 0
    for first in range(0, width + 1, 4 * LANES):
        stops = np.uint64(0)
        for at in range(0, min(4 * LANES, width - first), LANES):
            short_loop()
            stops |= np.uint64(
                lanes.equal_bits(read_stops(row, first + at, width), 0) ^ EVERY_LANE
            ) << np.uint64(at)
        before = stops << np.uint64(1) | np.uint64(was_stop)
        opening, closing, was_stop = stops & ~before, before & ~stops, np.int64(stops >> np.uint64(63))
        while opening:
            start[opened] = first + lowest_bit(opening)
            opening &= opening - np.uint64(1)
            opened += 1
        while closing:
            size[closed] = first + lowest_bit(closing) - start[closed]
            closing &= closing - np.uint64(1)
            closed += 1
    return opened
