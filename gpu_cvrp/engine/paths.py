"""Shortest paths to and from the depot."""

from collections.abc import Callable

import numpy as np

from ..model.records.packed import Ints, Packed
from ..model.records.problem import NO_ROAD

UNREACHABLE = 1 << 60


def shortest_paths(packed: Packed, homeward: bool) -> Ints:
    """The least length from the depot to each node or back, with service on the way but not at the node.

    Distances need not obey the triangle inequality, so the direct road may not be the shortest.
    """
    nodes = np.arange(packed.problem.n + 1)

    def edges(node: int) -> Ints:
        lengths = packed.distance(nodes, node) if homeward else packed.distance(node, nodes)
        return np.where(lengths < NO_ROAD, lengths, UNREACHABLE)

    return least_sums(0, edges, packed.problem.service)


def least_sums(origin: int, edges: Callable[[int], Ints], service: Ints) -> Ints:
    """Dijkstra's algorithm. `edges` gives those of a node, with UNREACHABLE for none."""
    length, settled = np.full(len(service), UNREACHABLE), np.zeros(len(service), bool)
    length[origin] = 0
    for _ in service:
        node = int(np.argmin(np.where(settled, UNREACHABLE + 1, length)))
        settled[node] = True
        length = np.minimum(length, length[node] + service[node] + edges(node))
    return length
