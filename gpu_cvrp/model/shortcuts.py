"""Rounded distances can make the way past a third customer shorter than the direct one.

With split deliveries a route may take that way and deliver nothing there, as the best known plans do.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from .instance import Instance
from .solution import Solution

MOST_CUSTOMERS = 400  # finding the ways takes cubic time


class Shortcuts(NamedTuple):
    original: Instance
    instance: Instance  # in which every edge is as short as the shortest way
    via: Any  # (nodes, nodes): a customer on that way, or 0 if it is direct

    def passed(self, start: int, end: int) -> list[int]:
        middle = int(self.via[start, end])
        return [*self.passed(start, middle), middle, *self.passed(middle, end)] if middle else []

    def spelled_out(self, solution: Solution) -> Solution:
        """A plan for `instance` as one for `original`, at the same cost."""
        assert solution.quantities is not None
        routes, quantities = [], []
        for route, amounts in zip(solution.routes, solution.quantities, strict=True):
            visits: list[tuple[int, float]] = []
            for (start, end), amount in zip(itertools.pairwise([0, *route, 0]), [*amounts, 0], strict=True):
                visits += [*((customer, 0) for customer in self.passed(start, end)), (end, amount)]
            routes.append([customer for customer, _ in visits[:-1]])
            quantities.append([amount for _, amount in visits[:-1]])
        return Solution.from_routes(self.original, routes, quantities)


def find_shortcuts(instance: Instance) -> Shortcuts | None:
    """None where distances are not rounded from coordinates, or a visit costs a stop or service time."""
    is_rounded = instance.distances is None and instance.rounding == "nearest"
    is_free = instance.max_stops is None and not instance.service_time.any()
    if not (is_rounded and is_free and instance.num_customers <= MOST_CUSTOMERS):
        return None
    nodes = np.arange(instance.num_customers + 1)
    lengths = np.array(instance.distance(nodes[:, None], nodes))
    via = np.zeros(lengths.shape, np.int16)
    for customer in nodes[1:]:
        past = lengths[:, customer, None] + lengths[customer]
        via[past < lengths] = customer
        np.minimum(lengths, past, out=lengths)
    return Shortcuts(instance, instance.replace(distances=lengths), via) if via.any() else None
