"""Shortest paths to and from the depot."""

import numpy as np

from ..model.packed import Ints, Packed
from ..model.problem import NO_ROAD

UNREACHABLE = 1 << 60


def shortest_paths(packed: Packed, homeward: bool) -> Ints:
    """The least length from the depot to each node or back, with service on the way but not at the node.

    Distances need not obey the triangle inequality, so the direct road may not be the shortest.
    """
    p = packed.problem
    nodes = np.arange(p.n + 1)
    length, settled = np.full(p.n + 1, UNREACHABLE), np.zeros(p.n + 1, bool)
    length[0] = 0
    for _ in nodes:
        node = int(np.argmin(np.where(settled, UNREACHABLE + 1, length)))
        settled[node] = True
        edges = packed.distance(nodes, node) if homeward else packed.distance(node, nodes)
        length = np.minimum(
            length, np.where(edges < NO_ROAD, length[node] + p.service[node] + edges, UNREACHABLE)
        )
    return length
