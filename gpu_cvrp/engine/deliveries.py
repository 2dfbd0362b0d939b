"""Plans with split deliveries as rows, on the host.

A row is int64: a visit is amount << 16 | customer, with the amount in fixed point, and one 0 follows each
route. A customer is either served in full or absent.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.instance import Instance
from ..model.plans import Routes, join_routes, route_facts, to_routes
from ..model.problem import NO_ROAD, Splitting
from ..model.quantities import share_out
from ..model.solution import Solution

SPARE_STOPS = 8  # beyond the most customers that fit a vehicle whole


def fewest_vehicles(instance: Instance) -> int:
    p = instance._fixed.problem
    return max(1, -(-int(p.demand[: p.n + 1].sum()) // max(1, int(p.capacity[0]))))


def direct_trips(instance: Instance) -> int:
    """How many routes serve every customer if none is shared."""
    p = instance._fixed.problem
    return int(np.maximum(1, -(-p.demand[1 : p.n + 1] // max(1, p.capacity[0]))).sum())


def splitting(instance: Instance) -> Splitting:
    p, near = instance._fixed.problem, instance._fixed.near
    return Splitting(
        near=near.reshape(-1),
        near_count=near.shape[1],
        slots=min(direct_trips(instance), instance.vehicles or 1 << 62),
        longest=min(p.n, instance.max_stops or p.n, p.longest + SPARE_STOPS),
        width=4 * (p.n + fewest_vehicles(instance)),
        load_shift=max(0, int(p.capacity[0]).bit_length() - 16),
    )


def to_solution(instance: Instance, row: Any) -> Solution:
    """For a row of either kind: of visits if deliveries may be split, and else of customers."""
    if not instance.split_deliveries:
        return Solution.from_routes(instance, to_routes(row))
    visits, scale = to_routes(row), instance._fixed.load_scales[0]
    routes = [[visit & 0xFFFF for visit in route] for route in visits]
    return Solution.from_routes(instance, routes, [[(visit >> 16) / scale for visit in r] for r in visits])


def to_row(instance: Instance, routes: Routes, amounts: Routes | None = None) -> Any:
    """The part of a plan that keeps every rule. Without `amounts`, they are worked out."""
    rules, demand = splitting(instance), instance._fixed.demand[0]
    routes = [list(dict.fromkeys(route)) for route in routes] if amounts is None else routes
    pairs = zip(routes, share_out(instance._fixed, routes) if amounts is None else amounts, strict=True)
    plan = sorted((dict(zip(*pair, strict=True)) for pair in pairs), key=lambda route: -sum(route.values()))
    plan = plan[: rules.slots]
    while True:  # a route that goes takes its customers off the others, which may break those in turn
        sound = _sound_routes(instance, rules, [route for route in plan if route])
        delivered: Counter[int] = Counter()
        for route in sound:
            delivered.update(route)
        whole = [{c: amount for c, amount in route.items() if delivered[c] == demand[c]} for route in sound]
        if whole == plan:
            break
        plan = whole
    cells = [cell for route in plan for cell in (*(amount << 16 | c for c, amount in route.items()), 0)]
    return np.pad(np.array(cells, np.int64), (0, rules.width - len(cells)))


def _sound_routes(instance: Instance, rules: Splitting, plan: list[dict[int, int]]) -> list[dict[int, int]]:
    fixed, p = instance._fixed, instance._fixed.problem
    lengths = route_facts(fixed, *join_routes([list(route) for route in plan])).length
    sound, cells = [], 0
    for route, length in zip(plan, lengths, strict=True):
        fits = length <= p.limit and len(route) <= rules.longest and sum(route.values()) <= p.capacity[0]
        if fits and p.missing_roads:
            fits = fixed.distance([0, *route], [*route, 0]).max() < NO_ROAD
        if fits and cells + len(route) < rules.width:
            sound.append(route)
            cells += len(route) + 1
    return sound


def savings_row(instance: Instance) -> Any:
    """Full loads go direct, and the savings construction routes what is left of each demand."""
    from .savings import Savings

    fixed, p = instance._fixed, instance._fixed.problem
    capacity, demand = max(1, int(p.capacity[0])), fixed.demand.copy()
    full_loads = np.maximum(demand[0] - 1, 0) // capacity
    demand[0] -= full_loads * capacity
    routes = to_routes(Savings(replace(fixed, problem=p._replace(demand=demand.reshape(-1)))).plan())
    direct = [[customer] for customer in np.repeat(np.arange(p.n + 1), full_loads).tolist()]
    amounts = [[capacity]] * len(direct) + [demand[0, route].tolist() for route in routes]
    return to_row(instance, direct + routes, amounts)
