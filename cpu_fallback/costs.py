"""The distance of each plan. Twin of kernels/costs.cu."""

import numpy as np

from ..problem import OUT_OF_RANGE, Problem
from .jit import Array, entry, pointer, pointers, step
from .problem import distance, used_width


@step
def in_range(p: Problem, row: Array, width: int) -> bool:
    lowest = highest = row[0]
    for at in range(width):
        lowest, highest = min(lowest, row[at]), max(highest, row[at])
    return lowest >= 0 and highest <= p.n


@step
def row_cost(p: Problem, row: Array, width: int) -> int:
    cost = distance(p, 0, row[0]) + distance(p, row[width - 1], 0)
    if p.dense:
        nodes = np.int32(p.n + 1)
        for at in range(width - 1):
            cost += p.matrix[np.int32(np.int32(row[at]) * nodes + np.int32(row[at + 1]))]
    else:
        for at in range(width - 1):
            cost += distance(p, row[at], row[at + 1])
    return cost


@entry
def costs(problem: Problem, plans: Array, out: Array, work: None, first: int, last: int) -> None:
    p = pointers(problem)
    for index in range(first, last):
        row = pointer(plans[index])
        width = used_width(row, plans.shape[1])
        out[index] = row_cost(p, row, width) if in_range(p, row, width) else OUT_OF_RANGE
