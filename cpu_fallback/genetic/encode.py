"""Plans to cluster ranks. Twin of kernels/genetic/encode.cu."""

from typing import Any

import numpy as np

from ...model.records.cluster_index import ClusterIndex
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, lowest_bit, pointer, pointers, step
from .clusters import block, count_free, free_bits

NOWHERE, SERVED = -1, -2


def workspace(p: Problem, plans: Array, index: ClusterIndex, *others: object) -> Any:
    return np.zeros(index.words, np.uint64), np.zeros(p.n + 1, np.int32)


@step
def read_routes(n: int, row: Array, width: int, route_of: Array) -> None:
    """Name each customer's route by the number of zeros before its first visit."""
    for customer in range(n + 1):
        route_of[customer] = NOWHERE
    route = 0
    for at in range(width):
        if row[at] == 0:
            route += 1
        elif route_of[row[at]] == NOWHERE:
            route_of[row[at]] = route


@step
def lies_within(index: ClusterIndex, cluster: int, route_of: Array, route: int) -> bool:
    at, end = index.offsets[cluster], index.offsets[cluster + 1]
    while at < end and route_of[index.members[at]] == route:
        at += 1
    return at == end


@step
def last_within(index: ClusterIndex, blocked: Array, row: int, route_of: Array) -> int:
    """The row's last, and so largest, free cluster that lies within the route of customer `row`, or -1."""
    begin, end = index.first[row], index.first[row + 1]
    found = -1
    if begin < end:
        for word in range(begin >> 6, (end + 63) >> 6):
            bits = free_bits(blocked, word, begin, end)
            while bits:
                cluster = 64 * word + lowest_bit(bits)
                bits &= bits - np.uint64(1)
                if lies_within(index, cluster, route_of, route_of[row]):
                    found = cluster
    return found


@entry
def encode(
    problem: Problem, plans: Array, clusters: ClusterIndex, genes: Array, work: Any, first: int, last: int
) -> None:
    index, blocked, route_of = pointers(clusters), pointer(work[0]), pointer(work[1])
    for individual in range(first, last):
        read_routes(problem.n, pointer(plans[individual]), plans.shape[1], route_of)
        for word in range(index.words):
            blocked[word] = 0
        for row in range(1, problem.n + 1):
            cluster = last_within(index, blocked, row, route_of) if route_of[row] >= 0 else -1
            genes[individual, row - 1] = 1
            if cluster >= 0:
                genes[individual, row - 1] = 2 + count_free(blocked, index.first[row], cluster)
                for at in range(index.offsets[cluster], index.offsets[cluster + 1]):
                    route_of[index.members[at]] = SERVED
                    block(index, blocked, row, index.members[at])
