"""One plan, costed from the instance's original numbers, with every violation put into words."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError, counted, whole_number
from .day.faults import day_faults
from .day.timetable import driving_times, times_of
from .instance import Instance
from .metrics import Floats
from .packing.pack import pack
from .packing.scales import prizes_of
from .places import in_dimension, label, length_text, load_text
from .plans import Routes, join_routes, to_routes, to_types
from .quantities import share_out
from .records.problem import FULL_LOAD
from .rich_faults import fleet_faults, route_faults
from .route_facts import route_facts
from .timetable import Rest, Visit, legs, path_of, timetables, working_hours
from .trips import choose_types
from .values import MAX_MAGNITUDE, number

Quantities = list[list[float]]
Names = tuple[tuple[str, ...] | None, tuple[str | None, ...]]
LOAD_TOLERANCE = 1e-11  # of the capacity or the largest demand: loads are exact to as many digits


@dataclass(frozen=True, kw_only=True)
class Solution:
    routes: (
        Routes  # customer numbers, without the depots at both ends. A depot's number among them is a reload
    )
    cost: float  # an int where every distance is whole; inf if the plan needs a missing road
    violations: list[str] = field(default_factory=list)  # a sentence for each rule broken
    quantities: Quantities | None = None  # with split deliveries, what each visit delivers
    stated_cost: float | None = None  # what the file said, for a solution read from one
    # For each route, its type's place in the fleet.
    vehicle_types: list[int] = field(default_factory=list, compare=False)
    unserved: list[int] = field(default_factory=list, compare=False)  # optional customers that are left out
    distance: float = field(default=math.nan, compare=False)
    # Where there are times, for each route: a Visit at its depot, at each stop, and at the depot again if it returns.
    timetable: list[list[Visit]] | None = field(default=None, compare=False)
    breaks: list[list[Rest]] | None = field(
        default=None, compare=False
    )  # for each route, if a vehicle has any
    # With a timetable: its instance's ids and names of vehicles, by which it is matched to a list that has changed.
    _names: Names | None = field(default=None, compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @staticmethod
    def from_routes(
        instance: Instance,
        routes: Sequence[Sequence[int]],
        quantities: Sequence[Sequence[float]] | None = None,
        vehicle_types: Sequence[int] | None = None,
    ) -> Solution:
        """Cost and check a list of routes. Empty routes are dropped.

        With split deliveries and no `quantities`, they are chosen to keep the capacity if that can be done.
        Without `vehicle_types`, the routes get those that suit them best.
        """
        customers, lowest = instance._customers, 0 if instance._rules.has_reloads else instance.depots
        for position, route in enumerate(routes, 1):
            for stop in route:
                if not isinstance(stop, numbers.Integral) or not lowest <= int(stop) < customers.stop:
                    raise InputError(
                        f"route {position} holds {stop}, "
                        f"but customers are numbered {customers.start} to {customers.stop - 1}"
                    )
        routes = [route if max(route, default=0) >= instance.depots else [] for route in routes]
        kept = [[int(stop) for stop in route] for route in routes if len(route)]
        kinds = (
            choose_types(pack(instance), kept)
            if vehicle_types is None
            else _types(instance, routes, vehicle_types)
        )
        amounts = None if quantities is None else _checked(instance, routes, quantities)
        if instance.split_deliveries and amounts is None:
            scale = pack(instance).load_scales[0]
            amounts = [[_tidy(amount / scale) for amount in row] for row in share_out(pack(instance), kept)]
        shared = amounts if instance.split_deliveries else None
        faults = (
            _rich_faults(instance, kept, kinds)
            if instance._rules.is_rich
            else _route_faults(instance, kept, shared)
        )
        return Solution(
            routes=kept,
            violations=[*_visit_faults(instance, kept, amounts), *faults],
            quantities=shared,
            vehicle_types=kinds,
            **_times_and_costs(instance, kept, kinds),
        )

    def _again(self, instance: Instance) -> Solution:
        """Costed and checked for this instance. Types that it lacks are chosen anew."""
        kinds = self.vehicle_types
        fit = len(kinds) == len(self.routes) and max(kinds, default=0) < len(instance._rules.types)
        return Solution.from_routes(instance, self.routes, self.quantities, kinds if fit else None)

    def _type(self, index: int) -> int:
        return self.vehicle_types[index] if self.vehicle_types else 0

    def _amounts(self, instance: Instance, index: int) -> Floats:
        """What each visit of a route delivers, shaped as the instance's demands are."""
        if self.quantities is None:
            return instance.demands[self.routes[index]]
        return np.array(self.quantities[index], float).reshape(-1, *instance.demands.shape[1:])


def names_of(instance: Instance) -> Names | None:
    return (
        (instance.ids, tuple(one.name for one in instance._rules.types))
        if instance._rules.has_clock
        else None
    )


def to_solution(instance: Instance, row: Any, is_feasible: bool = False) -> Solution:
    """For a row of either kind: of visits if deliveries may be split, and else of customers.

    A rich plan that `evaluate` has found feasible has no faults to put into words, so it is not driven again.
    """
    if is_feasible and instance._rules.is_rich:
        routes, kinds = to_routes(row), to_types(row)
        return Solution(routes=routes, vehicle_types=kinds, **_times_and_costs(instance, routes, kinds))
    if not instance.split_deliveries:
        return Solution.from_routes(instance, to_routes(row), vehicle_types=to_types(row))
    visits, scale = to_routes(row), pack(instance).load_scales[0]
    routes = [[visit & 0xFFFF for visit in route] for route in visits]
    return Solution.from_routes(instance, routes, [[(visit >> 16) / scale for visit in r] for r in visits])


def _types(instance: Instance, routes: Sequence[Sequence[int]], kinds: Sequence[int]) -> list[int]:
    if not hasattr(kinds, "__len__") or len(kinds) != len(routes):
        raise InputError("vehicle_types must have one number for each route")
    return [
        whole_number(f"the vehicle type of route {position}", kind, 0, len(instance._rules.types) - 1)
        for position, (route, kind) in enumerate(zip(routes, kinds, strict=True), 1)
        if len(route)
    ]


def _times_and_costs(instance: Instance, routes: Routes, kinds: list[int]) -> dict[str, Any]:
    timetable = breaks = None
    if instance._rules.has_clock and instance._rules.is_day:
        times = [times_of(instance, route, kind) for route, kind in zip(routes, kinds, strict=True)]
        timetable = [own.visits for own in times]
        breaks = [own.breaks for own in times] if "breaks" in instance._rules.stated else None
    elif instance._rules.has_clock:
        timetable = timetables(instance, routes, kinds)
    found = {"timetable": timetable, "breaks": breaks, "_names": names_of(instance)}
    return found | costs_of(instance, routes, kinds, timetable)


def cost_of_time(instance: Instance, route: Sequence[int], kind: int, visits: Sequence[Visit]) -> float:
    own, (start, end) = instance._rules.types[kind], working_hours(visits)
    driving = own.driving_cost * math.fsum(driving_times(instance, route, kind)) if own.driving_cost else 0.0
    return own.time_cost * (end - start) + driving


def rank_of(instance: Instance, solution: Solution) -> tuple[float, ...]:
    """Lower for the better of two feasible plans."""
    lost = (
        ()
        if instance.priorities is None
        else (instance.priorities[solution.unserved].sum(), len(solution.unserved))
    )
    return (
        *lost,
        len(solution.routes) * instance.fewest_routes,
        solution.cost,
        len(solution.routes) * bool(lost),
    )


def costs_of(
    instance: Instance, routes: Routes, kinds: list[int], timetable: list[list[Visit]] | None
) -> dict[str, Any]:
    paths = [path_of(instance, route, kind) for route, kind in zip(routes, kinds, strict=True)]
    ends = [
        np.array([node for path in paths for node in path[part]], np.int64)
        for part in (slice(-1), slice(1, None))
    ]
    lengths = iter(instance.distance(*ends).tolist())
    edges = [list(islice(lengths, len(path) - 1)) for path in paths]
    cost = distance = math.fsum(edge for own in edges for edge in own)
    unserved: list[int] = []
    if instance._rules.stated:
        prizes, served = prizes_of(instance), {stop for route in routes for stop in route}
        lost = {at: prizes[at] for at in instance._customers if at not in served}
        unserved, types = [at for at, prize in lost.items() if prize < math.inf], instance._rules.types
        parts = [
            types[kind].fixed_cost + types[kind].distance_cost * math.fsum(own)
            for own, kind in zip(edges, kinds, strict=True)
        ]
        parts = parts if instance._rules.has_vehicle_costs else [distance]  # which is rounded only once
        if timetable and "a cost for time" in instance._rules.stated:
            parts += [cost_of_time(instance, *own) for own in zip(routes, kinds, timetable, strict=True)]
        cost = math.fsum(parts + [lost[at] for at in unserved]) if distance < math.inf else math.inf
    if instance.rounding == "dimacs":  # sums of tenths carry binary noise
        cost, distance = float(number(cost)), float(number(distance))
    if math.isfinite(cost) and (
        pack(instance).whole_costs or (instance.rounding == "nearest" and not instance._rules.stated)
    ):
        cost, distance = int(cost), int(distance)
    return {"cost": cost, "distance": distance, "unserved": unserved}


def _rich_faults(instance: Instance, routes: Routes, kinds: list[int]) -> Iterator[str]:
    yield from fleet_faults(instance, kinds)
    for position, (route, kind) in enumerate(zip(routes, kinds, strict=True), 1):
        faults = (day_faults if instance._rules.is_day else route_faults)(instance, route, kind)
        yield from (f"route {position} {fault}" for fault in faults)


def _tidy(amount: float) -> float:
    """An int where it is whole."""
    value = float(f"{amount:.15g}")
    return int(value) if value.is_integer() else value


def _checked(
    instance: Instance, routes: Sequence[Sequence[int]], quantities: Sequence[Sequence[float]]
) -> Quantities:
    if [len(route) for route in routes] != [
        len(row) if hasattr(row, "__len__") else -1 for row in quantities
    ]:
        raise InputError("the quantities must have one number for each visit of each route")
    if instance.demands[0].size > 1:
        raise InputError("quantities need an instance with one load dimension")
    for position, row in enumerate(quantities, 1):
        for amount in row:
            if not isinstance(amount, numbers.Real) or not 0 <= amount <= MAX_MAGNITUDE:
                raise InputError(f"route {position} delivers {amount!r}, which is not a quantity")
    return [[_tidy(amount) for amount in row] for row in quantities if len(row)]


def _visit_faults(instance: Instance, routes: Routes, quantities: Quantities | None) -> Iterator[str]:
    visits, prizes = defaultdict(list), prizes_of(instance)
    for position, route in enumerate(routes, 1):
        for at, customer in enumerate(route):
            visits[customer].append((position, 0 if quantities is None else quantities[position - 1][at]))
    for customer in instance._customers:
        on = [position for position, _ in visits[customer]]
        if not on:
            if prizes[customer] == math.inf:
                yield f"{label(instance, customer)} is missing"
        elif len(on) > 1 and not instance.split_deliveries:
            times = "twice" if len(on) == 2 else f"{len(on)} times"
            yield f"{label(instance, customer)} is visited {times} (routes {', '.join(map(str, on))})"
        elif quantities is not None:
            got, demand = (
                math.fsum(amount for _, amount in visits[customer]),
                instance.demands[customer].item(),
            )
            if abs(got - demand) > _tolerance(instance):
                yield (
                    f"{label(instance, customer)} gets {load_text(instance, 0, got)} "
                    f"of a demand of {load_text(instance, 0, demand)} "
                    f"(route{'s' * (len(on) > 1)} {', '.join(map(str, on))})"
                )


def _tolerance(instance: Instance) -> float:
    return LOAD_TOLERANCE * FULL_LOAD / pack(instance).load_scales[0]


def _load_faults(instance: Instance, route: list[int], amounts: list[float] | None) -> Iterator[str]:
    packed, capacity = pack(instance), np.atleast_1d(instance.capacity)
    for dim, limit in enumerate(capacity):
        if amounts is None:
            loads = np.cumsum(instance.demands.reshape(-1, len(capacity))[route, dim])
            over = np.cumsum(packed.demand[dim, route]) > packed.problem.capacity[dim]
        else:
            loads = np.cumsum(amounts, dtype=float)
            over = loads > limit + _tolerance(instance)
        if over[-1]:
            carried, most = (load_text(instance, dim, own) for own in (loads[-1], limit))
            yield (
                f"carries {carried}{in_dimension(instance, dim)}, over the capacity of {most} "
                f"from {label(instance, route[int(over.argmax())])} on"
            )


def _route_faults(instance: Instance, routes: Routes, quantities: Quantities | None) -> Iterator[str]:
    if instance.vehicles is not None and len(routes) > instance.vehicles:
        yield f"the plan has {len(routes)} routes, but the fleet has {counted(instance.vehicles, 'vehicle')}"
    p = pack(instance).problem
    facts = route_facts(pack(instance), *join_routes(routes))
    for index in np.flatnonzero(~facts.feasible | (quantities is not None)):
        route, name = routes[index], f"route {index + 1}"
        for fault in _load_faults(instance, route, None if quantities is None else quantities[index]):
            yield f"{name} {fault}"
        if instance.max_stops is not None and len(route) > instance.max_stops:
            yield f"{name} has {len(route)} stops, over the limit of {instance.max_stops}"
        edges = legs(instance, route)
        places = ["the depot", *(label(instance, stop) for stop in route), "the depot"]
        for at in np.flatnonzero(np.isinf(edges)):
            yield f"{name} goes from {places[at]} to {places[at + 1]}, where there is no road"
        if instance.max_length is not None and facts.length[index] > p.limit and np.isfinite(edges).all():
            length = edges.sum() + instance.service_time[route].sum()
            yield (
                f"{name} has length {length_text(instance, length)} with service time, "
                f"over the route length limit of {length_text(instance, instance.max_length)}"
            )
