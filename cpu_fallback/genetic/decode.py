"""Cluster ranks to plans. Twin of kernels/genetic/decode.cu."""

from typing import Any

import numpy as np

from ...model.records.cluster_index import ClusterIndex
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, lowest_bit, pointer, pointers, short_loop, step
from .clusters import block, count_free, nth_free


def workspace(p: Problem, genes: Array, index: ClusterIndex, *others: object) -> Any:
    return np.zeros(index.words, np.uint64), np.zeros(p.n // 64 + 1, np.uint64)


@step
def next_unserved(served: Array, row: int, n: int) -> int:
    while row <= n:
        waiting = ~served[row >> 6] >> np.uint64(row & 63)
        if waiting:
            return row + lowest_bit(waiting)
        row = (row | 63) + 1
    return row


@step
def decode_row(n: int, index: ClusterIndex, genes: Array, blocked: Array, served: Array, out: Array) -> None:
    filled = row = 0
    while True:
        row = next_unserved(served, row + 1, n)
        if row > n:
            return
        begin, end = index.first[row], index.first[row + 1]
        choices = np.uint32(1 + count_free(blocked, begin, end))
        rank = np.int64(np.uint32(genes[row - 1] - 1) % choices) if choices > 1 else 0
        if rank == 0:
            out[filled] = row
            filled += 2
            continue
        cluster = nth_free(blocked, begin, end, rank - 1)
        for at in range(index.offsets[cluster], index.offsets[cluster + 1]):
            short_loop()
            customer = index.members[at]
            out[filled] = customer
            filled += 1
            served[customer >> 6] |= np.uint64(1) << np.uint64(customer & 63)
            block(index, blocked, row, customer)
        filled += 1


@entry
def decode(
    problem: Problem, genes: Array, clusters: ClusterIndex, plans: Array, work: Any, first: int, last: int
) -> None:
    index, blocked, served = pointers(clusters), pointer(work[0]), pointer(work[1])
    for individual in range(first, last):
        out = pointer(plans[individual])
        for at in range(plans.shape[1]):
            out[at] = 0
        for word in range(index.words):
            blocked[word] = 0
        for word in range(problem.n // 64 + 1):
            served[word] = 0
        decode_row(problem.n, index, pointer(genes[individual]), blocked, served, out)
