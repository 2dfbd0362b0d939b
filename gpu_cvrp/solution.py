"""One plan, costed from the instance's original numbers, with every violation put into words."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .errors import InputError
from .instance import Instance
from .metrics import Floats
from .plans import Routes, join_routes, route_facts


@dataclass(frozen=True, kw_only=True)
class Solution:
    routes: Routes  # customer numbers, without the depot
    cost: float  # an int where every distance is whole; inf if the plan needs a missing road
    violations: list[str] = field(default_factory=list)  # a sentence for each rule broken
    stated_cost: float | None = None  # what the file said, for a solution read from one

    @property
    def feasible(self) -> bool:
        return not self.violations

    @staticmethod
    def from_routes(instance: Instance, routes: Sequence[Sequence[int]]) -> Solution:
        """Cost and check a list of routes. Empty routes are dropped."""
        for position, route in enumerate(routes, 1):
            for stop in route:
                if not isinstance(stop, numbers.Integral) or not 1 <= stop <= instance.num_customers:
                    raise InputError(
                        f"route {position} holds {stop}, but customers are numbered 1 to {instance.num_customers}"
                    )
        kept = [[int(stop) for stop in route] for route in routes if len(route)]
        edges = [edge for route in kept for edge in legs(instance, route).tolist()]
        cost = math.fsum(edges)
        whole = math.isfinite(cost) and (instance.rounding == "nearest" or instance._fixed.whole_costs)
        violations = [*_visit_faults(instance, kept), *_route_faults(instance, kept)]
        return Solution(routes=kept, cost=int(cost) if whole else cost, violations=violations)


def legs(instance: Instance, route: Sequence[int]) -> Floats:
    """The distances along a route, from the depot and back to it."""
    return instance.distance([0, *route], [*route, 0])


def number(value: float) -> str:
    """A figure for people: no exponent at usual sizes, and no noise from binary fractions."""
    return f"{value:.12g}"


def _visit_faults(instance: Instance, routes: Routes) -> Iterator[str]:
    visits = defaultdict(list)
    for position, route in enumerate(routes, 1):
        for customer in route:
            visits[customer].append(position)
    for customer in range(1, instance.num_customers + 1):
        on = visits[customer]
        if not on:
            yield f"{instance._label(customer)} is missing"
        elif len(on) > 1:
            times = "twice" if len(on) == 2 else f"{len(on)} times"
            yield f"{instance._label(customer)} is visited {times} (routes {', '.join(map(str, on))})"
    if instance.vehicles is not None and len(routes) > instance.vehicles:
        yield f"the plan has {len(routes)} routes, but the fleet has {instance.vehicles} vehicles"


def _route_faults(instance: Instance, routes: Routes) -> Iterator[str]:
    p = instance._fixed.problem
    facts = route_facts(instance._fixed, *join_routes(routes))
    capacity = np.atleast_1d(instance.capacity)
    demands = instance.demands.reshape(-1, len(capacity))
    for index in np.flatnonzero(~facts.feasible):
        route, name = routes[index], f"route {index + 1}"
        for dim, limit in enumerate(capacity):
            if facts.load[dim, index] > p.capacity[dim]:
                loads = np.cumsum(demands[route, dim])
                first = route[int(np.argmax(np.cumsum(instance._fixed.demand[dim, route]) > p.capacity[dim]))]
                which = f" in load dimension {dim + 1}" if len(capacity) > 1 else ""
                yield (
                    f"{name} carries {number(loads[-1])}{which}, over the capacity of {number(limit)} "
                    f"from {instance._label(first)} on"
                )
        if instance.max_stops is not None and len(route) > instance.max_stops:
            yield f"{name} has {len(route)} stops, over the limit of {instance.max_stops}"
        edges = legs(instance, route)
        places = ["the depot", *map(instance._label, route), "the depot"]
        for at in np.flatnonzero(np.isinf(edges)):
            yield f"{name} goes from {places[at]} to {places[at + 1]}, where there is no road"
        if instance.max_length is not None and facts.length[index] > p.limit and np.isfinite(edges).all():
            length = edges.sum() + instance.service_time[route].sum()
            yield (
                f"{name} has length {number(length)} with service time, "
                f"over the route length limit of {number(instance.max_length)}"
            )
