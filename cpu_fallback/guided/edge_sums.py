"""Adds each plan's value to each of its edges. Twin of kernels/guided/edge_sums.cu."""

import numpy as np

from ...model.records.day_table import RELOAD_AT_ZERO
from ..compiler.jit import Array, entry, offset, pointer, short_loop


@entry
def edge_sums(
    problem: None,
    plans: Array,
    values: Array,
    ends: Array,
    nodes: int,
    sums: Array,
    work: None,
    first: int,
    last: int,
) -> None:
    width = plans.shape[1] // max(1, values.shape[1])
    for index in range(first, last):
        out, depots = pointer(sums[index]), pointer(ends[index])
        for at in range(nodes * nodes):
            out[at] = 0.0
        for plan in range(values.shape[1]):
            row, value, kind, here = offset(pointer(plans[index]), plan * width), values[index, plan], 0, -1
            for at in range(width + 1):
                short_loop()
                stop = np.int64(row[at]) if at < width else 0
                there = stop % RELOAD_AT_ZERO if stop > 0 else depots[2 * kind + 1]
                if (stop > 0 or here >= 0) and there >= 0:
                    out[(here if here >= 0 else depots[2 * kind]) * nodes + there] += value
                kind, here = (kind, there) if stop > 0 else (-stop, -1)
