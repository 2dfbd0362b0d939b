"""Takes customers out of plans, and lists them first. Twin of kernels/guided/take_out.cu."""

import numpy as np

from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, short_loop, step


def workspace(p: Problem, plans: Array, removed: Array, width: int, nodes: int, *others: object) -> Array:
    return np.zeros(nodes, np.uint8)


@step
def list_unseen(row: Array, size: int, seen: Array, order: Array, count: int, width: int) -> int:
    for at in range(size):
        short_loop()
        if row[at] > 0 and not seen[row[at]]:
            seen[row[at]] = 1
            if count < width:
                order[count] = row[at]
            count += 1
    return count


@entry
def take_out(
    problem: None,
    plans: Array,
    removed: Array,
    width: int,
    nodes: int,
    rests: Array,
    orders: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    seen, size = pointer(work), plans.shape[1]
    for index in range(first, last):
        row, rest, order = pointer(plans[index]), pointer(rests[index]), pointer(orders[index])
        for node in range(nodes):
            seen[node] = 0
        count, kept = list_unseen(pointer(removed[index]), removed.shape[1], seen, order, 0, width), 0
        for at in range(size):
            rest[kept] = row[at]
            kept += row[at] <= 0 or not seen[row[at]]
        for at in range(kept, size):
            rest[at] = 0
        for at in range(list_unseen(row, size, seen, order, count, width), width):
            order[at] = 0
