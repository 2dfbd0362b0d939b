"""Refuses instances that provably have no solution, before any search."""

import numpy as np

from ..engine.deliveries import direct_trips
from ..errors import InfeasibleError, InputError
from ..model.fixed_point import FixedPoint, Ints, most_stops
from ..model.instance import MAX_CUSTOMERS, Instance
from ..model.problem import NO_ROAD
from ..model.solution import number

UNREACHABLE = 1 << 60


def require_solvable(instance: Instance) -> None:
    for check in (_heavy_customer, _small_fleet, _far_customer):
        cause = check(instance)
        if cause:
            raise InfeasibleError(f"{instance.name} has no solution: {cause}")
    if instance.split_deliveries and (trips := direct_trips(instance)) > MAX_CUSTOMERS:
        raise InputError(
            f"{instance.name} has {trips:,} full and part loads, past the limit of {MAX_CUSTOMERS:,}"
        )


def shortest_paths(fixed: FixedPoint, homeward: bool) -> Ints:
    """The least length from the depot to each node or back, with service on the way but not at the node.

    Distances need not obey the triangle inequality, so the direct road may not be the shortest.
    """
    p = fixed.problem
    nodes = np.arange(p.n + 1)
    length, settled = np.full(p.n + 1, UNREACHABLE), np.zeros(p.n + 1, bool)
    length[0] = 0
    for _ in nodes:
        node = int(np.argmin(np.where(settled, UNREACHABLE + 1, length)))
        settled[node] = True
        edges = fixed.distance(nodes, node) if homeward else fixed.distance(node, nodes)
        length = np.minimum(
            length, np.where(edges < NO_ROAD, length[node] + p.service[node] + edges, UNREACHABLE)
        )
    return length


def _dimension(instance: Instance, dim: int) -> str:
    return f" in load dimension {dim + 1}" if np.size(instance.capacity) > 1 else ""


def _heavy_customer(instance: Instance) -> str | None:
    fixed = instance._fixed
    if instance.split_deliveries and fixed.problem.capacity[0] > 0:
        return None
    for customer, dim in np.argwhere(fixed.problem.capacity < fixed.demand.T)[:1]:
        demand = np.atleast_1d(instance.demands[customer])[dim]
        return (
            f"{instance._label(customer)} demands {number(demand)}{_dimension(instance, dim)}, "
            f"more than the capacity of {number(np.atleast_1d(instance.capacity)[dim])}"
        )
    return None


def _small_fleet(instance: Instance) -> str | None:
    fixed, vehicles, n = instance._fixed, instance.vehicles, instance.num_customers
    if vehicles is None or (vehicles >= n and not instance.split_deliveries):
        return None
    for dim, capacity in enumerate(np.atleast_1d(instance.capacity)):
        if int(fixed.demand[dim].sum()) > vehicles * int(fixed.problem.capacity[dim]):
            total = instance.demands.reshape(n + 1, -1)[:, dim].sum()
            return (
                f"the total demand{_dimension(instance, dim)} is {number(total)}, but {vehicles} vehicles "
                f"of capacity {number(capacity)} carry only {number(vehicles * capacity)}"
            )
    stops = most_stops(fixed.demand, fixed.problem.capacity)
    if instance.split_deliveries:
        stops = instance.max_stops or n
    if vehicles * stops < n:
        return f"{vehicles} vehicles with at most {stops} stops each cannot serve {n} customers"
    return None


def _far_customer(instance: Instance) -> str | None:
    fixed, p = instance._fixed, instance._fixed.problem
    nodes = np.arange(p.n + 1)
    out, back = fixed.distance(0, nodes), fixed.distance(nodes, 0)
    trip = np.where(np.maximum(out, back) < NO_ROAD, out + back, UNREACHABLE) + p.service
    limit = min(p.limit, UNREACHABLE - 1)
    if trip.max() <= limit:
        return None
    # Between coordinates a detour gains only by rounding: at most half a step on each edge.
    if p.dense or trip.max() - limit <= p.longest * p.xy_step:
        out = shortest_paths(fixed, homeward=False)
        trip = out + (out if p.symmetric else shortest_paths(fixed, homeward=True)) + p.service
    customer = int(np.argmax(trip))
    if trip[customer] >= UNREACHABLE:
        return f"no roads lead from the depot to {instance._label(customer)} and back"
    if trip[customer] <= limit or instance.max_length is None:
        return None
    return (
        f"the shortest round trip to {instance._label(customer)} has length {trip[customer] / fixed.scale:.8g} "
        f"with service time, over the route length limit of {number(instance.max_length)}"
    )
