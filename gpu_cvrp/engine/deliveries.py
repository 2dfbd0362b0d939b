"""Plans with split deliveries as rows, on the host.

A row is int64: a visit is amount << 16 | customer, with the amount in fixed point, and one 0 follows each
route. A customer is either served in full or absent.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.plans import Routes, join_routes, to_routes
from ..model.quantities import share_out
from ..model.records.packed import Packed
from ..model.records.problem import NO_ROAD, Splitting
from ..model.route_facts import route_facts
from .neighbours import neighbours

SPARE_STOPS = 8  # beyond the most customers that fit a vehicle whole


def fewest_vehicles(packed: Packed) -> int:
    p = packed.problem
    return max(1, -(-int(p.demand[: p.n + 1].sum()) // max(1, int(p.capacity[0]))))


def direct_trips(packed: Packed) -> int:
    """How many routes serve every customer if none is shared."""
    p = packed.problem
    return int(np.maximum(1, -(-p.demand[1 : p.n + 1] // max(1, p.capacity[0]))).sum())


def splitting(packed: Packed) -> Splitting:
    p, near = packed.problem, neighbours(packed)
    return Splitting(
        near=near.reshape(-1),
        near_count=near.shape[1],
        slots=min(direct_trips(packed), packed.vehicles or 1 << 62),
        longest=min(p.n, packed.max_stops or p.n, p.longest + SPARE_STOPS),
        width=4 * (p.n + fewest_vehicles(packed)),
        load_shift=max(0, int(p.capacity[0]).bit_length() - 16),
    )


def to_row(packed: Packed, routes: Routes, amounts: Routes | None = None) -> Any:
    """The part of a plan that keeps every rule. Without `amounts`, they are worked out."""
    rules, demand = splitting(packed), packed.demand[0]
    routes = [list(dict.fromkeys(route)) for route in routes] if amounts is None else routes
    pairs = zip(routes, share_out(packed, routes) if amounts is None else amounts, strict=True)
    plan = sorted((dict(zip(*pair, strict=True)) for pair in pairs), key=lambda route: -sum(route.values()))
    plan = plan[: rules.slots]
    while True:  # a route that goes takes its customers off the others, which may break those in turn
        sound = _sound_routes(packed, rules, [route for route in plan if route])
        delivered: Counter[int] = Counter()
        for route in sound:
            delivered.update(route)
        whole = [{c: amount for c, amount in route.items() if delivered[c] == demand[c]} for route in sound]
        if whole == plan:
            break
        plan = whole
    cells = [cell for route in plan for cell in (*(amount << 16 | c for c, amount in route.items()), 0)]
    return np.pad(np.array(cells, np.int64), (0, rules.width - len(cells)))


def _sound_routes(packed: Packed, rules: Splitting, plan: list[dict[int, int]]) -> list[dict[int, int]]:
    p = packed.problem
    lengths = route_facts(packed, *join_routes([list(route) for route in plan])).length
    sound, cells = [], 0
    for route, length in zip(plan, lengths, strict=True):
        fits = length <= p.limit and len(route) <= rules.longest and sum(route.values()) <= p.capacity[0]
        if fits and p.missing_roads:
            fits = packed.distance([0, *route], [*route, 0]).max() < NO_ROAD
        if fits and cells + len(route) < rules.width:
            sound.append(route)
            cells += len(route) + 1
    return sound


def savings_row(packed: Packed) -> Any:
    """Full loads go direct, and the savings construction routes what is left of each demand."""
    from .savings import Savings

    p = packed.problem
    capacity, demand = max(1, int(p.capacity[0])), packed.demand.copy()
    full_loads = np.maximum(demand[0] - 1, 0) // capacity
    demand[0] -= full_loads * capacity
    routes = to_routes(Savings(replace(packed, problem=p._replace(demand=demand.reshape(-1)))).plan())
    direct = [[customer] for customer in np.repeat(np.arange(p.n + 1), full_loads).tolist()]
    amounts = [[capacity]] * len(direct) + [demand[0, route].tolist() for route in routes]
    return to_row(packed, direct + routes, amounts)
