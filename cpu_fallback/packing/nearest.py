"""Each customer's nearest others. Twin of kernels/packing/nearest.cu."""

from typing import Any

import numpy as np

from ...model.records.problem import DENSE_NODES, Problem
from ..compiler import lanes
from ..compiler.jit import Array, entry, lowest_bit, pointer, short_loop, step
from ..compiler.lanes import INT_MAX, LANES
from ..core.members import problem_of
from ..core.problem import distance


def workspace(p: Problem, nodes: int, *others: Any) -> Array:
    return np.empty(nodes + LANES, np.int32)


@step
def wanted(p: Problem) -> bool:
    return p.dense or p.n < DENSE_NODES


@step
def take_nearest(lengths: Array, nodes: int) -> int:
    least = lanes.splat(INT_MAX)
    for at in range(0, nodes, LANES):
        short_loop()
        least = lanes.minimum(least, lanes.load(lengths, at))
    at, length = 0, lanes.least(least)
    while not lanes.equal_bits(lanes.load(lengths, at), length):
        short_loop()
        at += LANES
    own = lanes.load(lengths, at)
    found = at + lowest_bit(lanes.equal_bits(own, length))
    lanes.store(
        lengths, at, lanes.where_equal(lanes.numbered(at), lanes.splat(found), lanes.splat(INT_MAX), own)
    )
    return found


@entry
def nearest(problem: Problem, nodes: int, table: Array, work: Array, first: int, last: int) -> None:
    lengths, width = pointer(work), table.shape[1]
    for index in range(first, last):
        p, node = problem_of(problem, index), index % nodes
        count = min(width, p.n - 1) if 0 < node <= p.n and wanted(p) else 0
        if count:
            for other in range(1, p.n + 1):
                lengths[other] = distance(p, node, other)
            lengths[0] = lengths[node] = INT_MAX
            lanes.store(lengths, p.n + 1, lanes.splat(INT_MAX))
        for k in range(width):
            table[index, k] = take_nearest(lengths, p.n + 1) if k < count else 0
