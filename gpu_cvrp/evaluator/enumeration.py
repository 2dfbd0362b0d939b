"""Lists every feasible cluster with its best visiting order, where there are few enough."""

import numpy as np

from ..engine.paths import shortest_paths
from ..model.records.packed import Packed
from ..model.records.problem import NO_ROAD

Path = tuple[int, tuple[int, ...]]  # length from the depot with service time, and the customers in order

DEAD_ENDS_PER_CLUSTER = 8  # sets that can be started but not closed; only without the triangle inequality


def all_clusters(packed: Packed, budget: int) -> list[tuple[int, ...]] | None:
    """Every feasible route of two or more customers, or None if there are more than `budget`.

    This is Held and Karp's recursion over all clusters at once: one layer for each cluster size, holding
    the shortest path through each set of customers to each last customer.
    """
    p = packed.problem
    nodes = np.arange(p.n + 1)
    home = packed.distance(nodes, 0)
    least_home = shortest_paths(packed, homeward=True) if p.limited and p.dense else np.zeros_like(home)
    routes: list[tuple[int, ...]] = []
    layer: dict[frozenset[int], dict[int, Path]] = {frozenset(): {0: (0, ())}}
    sets = 0
    while layer:
        following: dict[frozenset[int], dict[int, Path]] = {}
        closed: dict[frozenset[int], Path] = {}
        for cluster, paths in layer.items():
            room = p.capacity - packed.demand[:, list(cluster)].sum(axis=1)
            fits = (packed.demand <= room[:, None]).all(axis=0)
            fits[[0, *cluster]] = False
            candidates = nodes[fits]
            for last, (length, order) in paths.items() if len(candidates) else ():
                edges = packed.distance(last, candidates)
                lengths = length + edges + p.service[candidates]
                alive = (edges < NO_ROAD) & (lengths + least_home[candidates] <= p.limit)
                for customer, reached in zip(
                    candidates[alive].tolist(), lengths[alive].tolist(), strict=True
                ):
                    larger, path = cluster | {customer}, (reached, (*order, customer))
                    ends = following.setdefault(larger, {})
                    ends[customer] = min(path, ends.get(customer, path))
                    tour = (reached + int(home[customer]), path[1])
                    if cluster and home[customer] < NO_ROAD and tour[0] <= p.limit:
                        closed[larger] = min(tour, closed.get(larger, tour))
                crowded = sets + len(following) > DEAD_ENDS_PER_CLUSTER * (budget + p.n)
                if len(routes) + len(closed) > budget or crowded:
                    return None
        routes += [order for _, order in closed.values()]
        sets += len(following)
        layer = following
    return routes
