"""Refuses instances that provably have no solution, before any search."""

import numpy as np

from ..engine.deliveries import direct_trips
from ..engine.paths import UNREACHABLE, shortest_paths
from ..errors import InfeasibleError, InputError, counted
from ..model.instance import MAX_CUSTOMERS, Instance
from ..model.packing.block_packing import most_stops
from ..model.packing.pack import pack
from ..model.places import in_dimension, label, length_text, load_text
from ..model.records.problem import NO_ROAD
from .rich_solvable import small_fleet, unservable_customers


def require_solvable(instance: Instance) -> None:
    pack(instance).trusted()
    plain = _heavy_customer, _small_fleet, _far_customer
    for check in (unservable_customers, small_fleet) if instance._rules.is_rich else plain:
        cause = check(instance)
        if cause:
            raise InfeasibleError(f"{instance.name} has no solution: {cause}")
    if instance.split_deliveries and (trips := direct_trips(pack(instance))) > MAX_CUSTOMERS:
        raise InputError(
            f"{instance.name} has {trips:,} full and part loads, past the limit of {MAX_CUSTOMERS:,}"
        )


def _heavy_customer(instance: Instance) -> str | None:
    packed = pack(instance)
    if instance.split_deliveries and packed.problem.capacity[0] > 0:
        return None
    for customer, dim in np.argwhere(packed.problem.capacity < packed.demand.T)[:1]:
        demand = np.atleast_1d(instance.demands[customer])[dim]
        return (
            f"{label(instance, customer)} demands {load_text(instance, dim, demand)}{in_dimension(instance, dim)}, "
            f"more than the capacity of {load_text(instance, dim, np.atleast_1d(instance.capacity)[dim])}"
        )
    return None


def _small_fleet(instance: Instance) -> str | None:
    packed, vehicles, n = pack(instance), instance.vehicles, instance.num_customers
    if vehicles is None or (vehicles >= n and not instance.split_deliveries):
        return None
    for dim, capacity in enumerate(np.atleast_1d(instance.capacity)):
        if int(packed.demand[dim].sum()) > vehicles * int(packed.problem.capacity[dim]):
            total = instance.demands.reshape(n + 1, -1)[:, dim].sum()
            return (
                f"the total demand{in_dimension(instance, dim)} is {load_text(instance, dim, total)}, "
                f"but {counted(vehicles, 'vehicle')} of capacity {load_text(instance, dim, capacity)} "
                f"can carry only {load_text(instance, dim, vehicles * capacity)}"
            )
    stops = int(most_stops(packed.demand, packed.problem.capacity))
    if instance.split_deliveries:
        stops = instance.max_stops or n
    if vehicles * stops < n:
        return (
            f"{counted(vehicles, 'vehicle')} with at most {counted(stops, 'stop')} cannot serve {n} customers"
        )
    return None


def _far_customer(instance: Instance) -> str | None:
    packed, p = pack(instance), pack(instance).problem
    nodes = np.arange(p.n + 1)
    out, back = packed.distance(0, nodes), packed.distance(nodes, 0)
    trip = np.where(np.maximum(out, back) < NO_ROAD, out + back, UNREACHABLE) + p.service
    limit = min(p.limit, UNREACHABLE - 1)
    if trip.max() <= limit:
        return None
    # Between coordinates a detour gains only by rounding: at most half a step on each edge.
    if p.dense or trip.max() - limit <= p.longest * p.xy_step:
        out = shortest_paths(packed, homeward=False)
        trip = out + (out if p.symmetric else shortest_paths(packed, homeward=True)) + p.service
    customer = int(np.argmax(trip))
    if trip[customer] >= UNREACHABLE:
        return f"no roads lead from the depot to {label(instance, customer)} and back"
    if trip[customer] <= limit or instance.max_length is None:
        return None
    return (
        f"the shortest round trip to {label(instance, customer)} "
        f"has length {length_text(instance, trip[customer] / packed.scale, 8)} "
        f"with service time, over the route length limit of {length_text(instance, instance.max_length)}"
    )
