"""Between lists of routes and rows of a population, on the host."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..engine.backends.host import host_array
from ..errors import InputError
from .fixed_point import FixedPoint, Ints
from .problem import NO_ROAD

Routes = list[list[int]]


def to_routes(plan: Any) -> Routes:
    """One row of a population as lists of customers."""
    row = host_array(plan)
    if row.ndim != 1:
        raise InputError(f"to_routes takes one row, not an array of shape {row.shape}")
    return split_routes(*flat_routes(row[None]))


def to_plans(solutions: Iterable[Sequence[Sequence[int]]]) -> Any:
    """Several solutions, each a list of routes, as a population padded with 0."""
    rows = [[stop for route in routes if len(route) for stop in (*route, 0)] for routes in solutions]
    plans = np.zeros((len(rows), max([1, *map(len, rows)])), np.int32)
    for plan, row in zip(plans, rows, strict=True):
        stops = np.asarray(row)
        if len(row) and (stops.dtype.kind not in "iuf" or (stops != stops.astype(np.int32)).any()):
            raise InputError("routes must hold customer numbers")
        plan[: len(row)] = stops
    return plans


def flat_routes(plans: Any) -> tuple[Ints, Ints]:
    """Every route of a host population: all their customers end to end, and each one's size."""
    stops = np.pad(plans, ((0, 0), (1, 1))).reshape(-1)
    edges = np.flatnonzero(np.diff(stops != 0))
    return stops[stops != 0].astype(np.int64), edges[1::2] - edges[0::2]


def join_routes(routes: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return np.fromiter(chain.from_iterable(routes), np.int64), np.fromiter(map(len, routes), np.int64)


def split_routes(members: Ints, sizes: Ints) -> Routes:
    stops, ends = members.tolist(), np.cumsum(sizes).tolist()
    return [stops[end - size : end] for end, size in zip(ends, sizes.tolist(), strict=True)]


class RouteFacts(NamedTuple):
    """For each route, in fixed point."""

    distance: Ints
    length: Ints  # with service time
    load: Ints  # (dims, routes)
    feasible: Any  # by every rule for a single route, with no customer twice


def route_facts(fixed: FixedPoint, members: Ints, sizes: Ints) -> RouteFacts:
    p = fixed.problem
    if len(sizes) == 0:
        return RouteFacts(sizes, sizes, np.zeros((p.dims, 0), np.int64), np.zeros(0, bool))
    starts = np.cumsum(sizes) - sizes
    previous = np.roll(members, 1)
    previous[starts] = 0
    edges, home = fixed.distance(previous, members), fixed.distance(members[starts + sizes - 1], 0)
    distance = np.add.reduceat(edges, starts) + home
    length = distance + np.add.reduceat(p.service[members], starts)
    load = np.add.reduceat(fixed.demand[:, members], starts, axis=1)
    feasible = (load <= p.capacity[:, None]).all(axis=0) & (length <= p.limit)
    feasible &= np.maximum(np.maximum.reduceat(edges, starts), home) < NO_ROAD
    visits = np.sort(np.repeat(np.arange(len(sizes)), sizes) << 16 | members)
    feasible[visits[1:][visits[1:] == visits[:-1]] >> 16] = False
    return RouteFacts(distance, length, load, feasible)
