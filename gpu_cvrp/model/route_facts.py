"""What routes cost and carry, worked out on the host in the operators' own integers."""

from typing import Any, NamedTuple

import numpy as np

from .records.packed import Ints, Packed
from .records.problem import NO_ROAD


class RouteFacts(NamedTuple):
    """For each route, in fixed point."""

    distance: Ints
    length: Ints  # with service time
    load: Ints  # (dims, routes)
    feasible: Any  # by every rule for a single route, with no customer twice


def route_facts(packed: Packed, members: Ints, sizes: Ints) -> RouteFacts:
    p = packed.problem
    if len(sizes) == 0:
        return RouteFacts(sizes, sizes, np.zeros((p.dims, 0), np.int64), np.zeros(0, bool))
    starts = np.cumsum(sizes) - sizes
    previous = np.roll(members, 1)
    previous[starts] = 0
    edges, home = packed.distance(previous, members), packed.distance(members[starts + sizes - 1], 0)
    distance = np.add.reduceat(edges, starts) + home
    length = distance + np.add.reduceat(p.service[members], starts)
    load = np.add.reduceat(packed.demand[:, members], starts, axis=1)
    feasible = (load <= p.capacity[:, None]).all(axis=0) & (length <= p.limit)
    feasible &= np.maximum(np.maximum.reduceat(edges, starts), home) < NO_ROAD
    visits = np.sort(np.repeat(np.arange(len(sizes)), sizes) << 16 | members)
    feasible[visits[1:][visits[1:] == visits[:-1]] >> 16] = False
    return RouteFacts(distance, length, load, feasible)
