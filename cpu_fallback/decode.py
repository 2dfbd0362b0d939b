"""Cluster ranks to plans. Twin of kernels/decode.cu."""

from typing import Any

import numpy as np

from ..cluster_index import ClusterIndex
from ..problem import Problem
from .clusters import block, count_free, nth_free
from .jit import Array, entry, pointer, pointers, step


def workspace(p: Problem, genes: Array, index: ClusterIndex, *others: object) -> Any:
    return np.zeros(index.words + 8, np.uint64), np.zeros(p.n + 1, np.uint8)


@step
def decode_row(n: int, index: ClusterIndex, genes: Array, blocked: Array, served: Array, out: Array) -> None:
    filled = 0
    for row in range(1, n + 1):
        if served[row]:
            continue
        begin, end = index.first[row], index.first[row + 1]
        choices = np.uint32(1 + count_free(blocked, begin, end))
        rank = np.int64(np.uint32(genes[row - 1] - 1) % choices) if choices > 1 else 0
        if rank == 0:
            out[filled] = row
            filled += 2
            continue
        cluster = nth_free(blocked, begin, end, rank - 1)
        for at in range(index.offsets[cluster], index.offsets[cluster + 1]):
            customer = index.members[at]
            out[filled] = customer
            filled += 1
            served[customer] = 1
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
        for customer in range(problem.n + 1):
            served[customer] = 0
        decode_row(problem.n, index, pointer(genes[individual]), blocked, served, out)
