"""The rest of the day as an instance. The last fixed stop of each vehicle on the road is a depot of its own."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...model.fleet import VehicleType, last_depot
from ...model.instance import Instance
from ...model.packing.scales import prizes_of
from ...model.places import node_id, type_name
from ...model.rule_set import windows_of
from ...model.timetable import legs
from .progress import Driver


class Vehicles(NamedTuple):
    """One type of the rest. Its `serves` are rows of the whole instance, until the rest is built."""

    type: VehicleType
    kind: int  # in the whole instance
    driver: int | None = None  # whose route it goes on with; None for vehicles that are at their depot


class _Marker(NamedTuple):
    """A stop that only one vehicle may serve, where and when it goes on.

    An unused vehicle costs nothing, but one on the road has to drive back. The marker makes the search count that.
    """

    node: int
    time: float
    prize: float


class Rest(NamedTuple):
    instance: Instance
    rows: list[int]  # of the whole instance, for each of its own
    vehicles: list[Vehicles]  # for each of its types
    anchors: dict[int, list[int]]  # with a day table: its rows that stand for each driver's fixed stops


def rest_of(instance: Instance, drivers: Sequence[Driver], now: float) -> Rest:
    """Goods that are on board stay with their vehicle. One that has left the fleet takes them back to its depot."""
    fixed = {stop for driver in drivers for stop in driver.fixed_stops}
    customers = [node for node in instance._customers if node not in fixed]
    # These need no goods from a depot, so any vehicle may take them.
    anyones = {
        node for node in customers if instance.pickups is not None and not instance.demands[node].any()
    }
    on_board = {stop for driver in drivers if driver.fixed for stop in driver.ahead} - anyones
    vehicles, markers = list(_at_depots(instance, drivers, now, {*customers} - on_board)), list[_Marker]()
    places = list(range(instance.depots))
    for at, driver in enumerate(drivers):
        is_out = driver.fixed_stops and not driver.has_left and driver.fixed[-1].departure >= now
        if is_out and (one := _on_the_road(instance, driver, at, len(places), {*driver.ahead} | anyones)):
            places.append(driver.fixed[-1].node)
            if marker := _marker(instance, driver, one, anyones):
                one, markers = replace(one, serves=[*(one.serves or ()), marker.node]), [*markers, marker]
            vehicles.append(Vehicles(one, driver.kind, at))
    vehicles = vehicles or [Vehicles(VehicleType(instance.capacity, 1, shift=(now, math.inf), serves=()), 0)]
    rows = [*places, *customers, *(marker.node for marker in markers)]
    own = {node: row for row, node in enumerate(rows)}
    fleet = [replace(one.type, serves=[own[node] for node in one.type.serves or ()]) for one in vehicles]
    arguments = _by_row(instance, rows, len(places), markers)
    rest = instance.replace(**arguments, fleet=fleet, max_stops=None, max_length=None)
    vars(rest)["_numbers"] = rows
    return Rest(rest, rows, vehicles, {})


def _marker(instance: Instance, driver: Driver, one: VehicleType, anyones: set[int]) -> _Marker | None:
    """None where the vehicle is sure to be used, or has no use; or where a marker would count as one of its stops."""
    node, prizes = driver.fixed[-1].node, prizes_of(instance)
    is_used = any(prizes[stop] == math.inf and stop not in anyones for stop in driver.ahead)
    if is_used or not one.serves or one.end_depot is None or one.max_stops is not None or one.shift is None:
        return None
    cost = float(instance.distance(node, one.end_depot))
    return (
        _Marker(node, one.shift[0], 1 + math.ceil(2 * one.distance_cost * cost)) if cost < math.inf else None
    )


def _by_row(instance: Instance, rows: list[int], depots: int, markers: list[_Marker]) -> dict[str, Any]:
    """The arguments of an Instance that go by row. The markers are the last rows."""
    found: dict[str, Any] = {
        "depots": depots,
        "ids": [node_id(instance, node) for node in rows],
        "details": None,
    }
    added = [*range(instance.depots, depots), *range(len(rows) - len(markers), len(rows))]
    found |= {"prizes": prizes_of(instance)[rows], "time_windows": windows_of(instance)[rows]}
    found["time_windows"][added] = 0, math.inf
    for row, marker in enumerate(markers, len(rows) - len(markers)):
        found["prizes"][row], found["time_windows"][row] = marker.prize, marker.time
        found["ids"][row] = f"the way back from {found['ids'][row]}"
    for name in ("demands", "pickups", "service_time"):
        if (values := getattr(instance, name)) is not None:
            found[name] = values[rows]
            found[name][added] = 0
    for name in ("distances", "durations"):
        if (values := getattr(instance, name)) is not None:
            found[name] = values[np.ix_(rows, rows)]
    return found | {"coords": None if instance.coords is None else instance.coords[rows]}


def _from(one: VehicleType, start: float, customers: set[int], end: float = math.inf) -> VehicleType | None:
    """For these customers, as far as it may serve them, and from `start` on. None if its shift is over by then."""
    shift = one.shift or (0, math.inf)
    start, end = max(start, shift[0]), min(end, shift[1])
    serves = customers if one.serves is None else customers.intersection(one.serves)
    return replace(one, shift=(start, end), serves=serves) if start <= end else None


def _at_depots(
    instance: Instance, drivers: Sequence[Driver], now: float, customers: set[int]
) -> Iterator[Vehicles]:
    """For the goods of each vehicle that has left the fleet, the largest free one at its depot waits."""
    types, out = instance._rules.types, Counter(driver.kind for driver in drivers if driver.fixed)
    free = [math.inf if one.count is None else one.count - out[kind] for kind, one in enumerate(types)]
    for driver in (driver for driver in drivers if driver.has_left and driver.fixed and driver.ahead):
        depot, last = last_depot(types[driver.kind]), driver.fixed[-1]
        back = max(now, last.departure + float(instance._travel_time(last.node, depot)))
        waiting = [
            Vehicles(
                replace(late, count=1, name=f"{type_name(instance, kind)} in place of {driver.name}"), kind
            )
            for kind, one in enumerate(types)
            if one.depot == depot
            and free[kind] > 0
            and back < math.inf
            and (late := _from(one, math.ceil(1000 * back) / 1000, customers | {*driver.ahead}))
        ]
        if waiting:
            yield (chosen := max(waiting, key=lambda one: np.ravel(one.type.capacity).tolist()))
            free[chosen.kind] -= 1
    for kind, one in enumerate(types):
        if free[kind] > 0 and (later := _from(one, now, customers)):
            count = None if one.count is None else int(free[kind])
            yield Vehicles(replace(later, count=count, name=type_name(instance, kind)), kind)


def _on_the_road(
    instance: Instance, driver: Driver, at: int, depot: int, customers: set[int]
) -> VehicleType | None:
    """What is left of a vehicle after its fixed stops; None if it can serve nobody more."""
    one, stops = instance._rules.types[driver.kind], driver.fixed_stops
    collected = 0 if instance.pickups is None else np.ravel(instance.pickups[stops].sum(axis=0))
    if instance.deliveries_first and np.any(collected):
        customers = {node for node in customers if not instance.demands[node].any()}
    driven = float(legs(instance, stops, driver.kind)[: len(stops)].sum())
    length = None if one.max_length is None else one.max_length - driven
    more_stops = None if one.max_stops is None else one.max_stops - len(stops)
    end = math.inf if one.max_duration is None else _safely(driver.fixed[0].arrival + one.max_duration, 1)
    later = _from(replace(one, max_duration=None), _safely(driver.fixed[-1].departure, -1), customers, end)
    if later is None or (length is not None and length < 0) or (more_stops is not None and more_stops < 1):
        return None
    return replace(
        later,
        capacity=np.maximum(0, np.ravel(one.capacity) - collected),
        count=1,
        name=f"{driver.name} on route {at + 1}",
        depot=depot,
        end_depot=last_depot(one) if one.returns else None,
        fixed_cost=0,
        max_length=length,
        max_stops=more_stops,
    )


def _safely(time: float, direction: int) -> float:
    """With three decimals. Rounding must not make a route late that keeps a window or a duration to the second."""
    rounded = round(time, 3)
    return rounded if abs(rounded - time) < 1e-9 else max(0.0, round(rounded + direction / 1000, 3))
