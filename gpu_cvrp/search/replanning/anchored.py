"""The rest of the day for an instance with a day table.

A vehicle on the road keeps its own depot, since it may reload there. In place of its fixed stops it has an *anchor*: a
stop that only it may serve, at its last fixed place, and that it leaves when it really does. The anchor collects what
the vehicle has collected, and further anchors pick up the shipments that are on board. Goods that are still at a depot
are released now, so they cannot join a trip that has begun.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ...model.day.timetable import driving_times
from ...model.fleet import VehicleType, last_depot
from ...model.instance import Instance
from ...model.packing.scales import prizes_of
from ...model.places import node_id, type_name
from ...model.shipments import Shipment
from ...model.solution import Solution
from ...model.timetable import legs
from ...model.windows import Window, windows_at
from .progress import Driver
from .rest import Rest, Vehicles

SLACK = 1e-3  # in time, so that rounding does not make a vehicle miss its anchor


class _Stop(NamedTuple):
    """One row of the rest."""

    node: int
    windows: list[Window]
    service: float
    demand: Any
    pickup: Any
    release: float = 0.0
    prize: float = math.inf
    owner: int | None = None  # the driver who alone may serve it
    home: int | None = None  # the depot at which its goods are, where that is settled


class _Builder:
    def __init__(self, instance: Instance, drivers: Sequence[Driver], now: float, stranded: set[int]) -> None:
        """The `stranded` drivers can serve nobody more, and take their goods back."""
        self.instance, self.drivers, self.now, self.none = instance, drivers, now, 0 * instance.demands[0]
        fixed = {stop for driver in drivers for stop in driver.fixed_stops}
        self.stops = {node: self._waiting(node) for node in instance._customers if node not in fixed}
        self.anchors: list[_Stop] = []
        self.carried: list[tuple[int, Shipment]] = []  # each with the place of its anchor among those
        self.vehicles = list(self._at_depots())
        for at, driver in enumerate(drivers):
            if driver.fixed_stops and driver.fixed[-1].departure >= now:
                if driver.has_left or at in stranded:
                    self._bring_back(driver)
                else:
                    self._carry_on(at, driver)

    def _waiting(self, node: int) -> _Stop:
        instance = self.instance
        release = 0.0 if instance.release_times is None else instance.release_times[node]
        return _Stop(
            node,
            windows_at(instance, node),
            instance.service_time[node],
            instance.demands[node],
            self.none if instance.pickups is None else instance.pickups[node],
            max(release, self.now) if instance.demands[node].any() else release,
            prizes_of(instance)[node],
        )

    def _at_depots(self) -> Iterator[Vehicles]:
        out = Counter(driver.kind for driver in self.drivers if driver.fixed)
        for kind, one in enumerate(self.instance._rules.types):
            count, (start, end) = (
                None if one.count is None else one.count - out[kind],
                one.shift or (0, math.inf),
            )
            if (count is None or count > 0) and self.now <= end:
                later = replace(
                    one, shift=(max(start, self.now), end), breaks=_still_due(one.breaks, self.now)
                )
                yield Vehicles(replace(later, count=count, name=type_name(self.instance, kind)), kind)

    def _on_board(self, driver: Driver) -> tuple[list[int], list[Shipment]]:
        """The stops whose goods from the depot a vehicle has, and its shipments."""
        instance, is_reloading = self.instance, driver.fixed[-1].node < self.instance.depots
        trip = () if is_reloading else takewhile(lambda node: node >= instance.depots, driver.ahead)
        shipments = [
            one
            for one in instance.shipments or ()
            if one.pickup in driver.fixed_stops and one.delivery in self.stops
        ]
        return [node for node in trip if instance.demands[node].any()], shipments

    def _bring_back(self, driver: Driver) -> None:
        one, last = self.instance._rules.types[driver.kind], driver.fixed[-1]
        back = (
            last.departure + float(self.instance._travel_time(last.node, last_depot(one))) / one.speed_factor
        )
        goods, shipments = self._on_board(driver)
        loads = dict.fromkeys(goods, 0) | {own.delivery: np.reshape(own.load, -1) for own in shipments}
        for node, load in loads.items():
            demand = (self.stops[node].demand + load).reshape(np.shape(self.none))
            release = math.ceil(1000 * back) / 1000 if back < math.inf else self.now
            self.stops[node] = self.stops[node]._replace(
                demand=demand, release=release, home=last_depot(one) if back < math.inf else -1
            )

    def _carry_on(self, at: int, driver: Driver) -> None:
        instance, one, fixed = self.instance, self.instance._rules.types[driver.kind], driver.fixed
        node, leaves, stops = fixed[-1].node, fixed[-1].departure, driver.fixed_stops
        trip = max(place for place, visit in enumerate(fixed) if visit.node < instance.depots)
        travel = float(instance._travel_time(one.depot, node)) / one.speed_factor
        set_out = _down(max(0.0, min(fixed[trip].departure, leaves - travel)))
        reached = _down(set_out + travel + SLACK)
        collected = self.none if instance.pickups is None else instance.pickups[stops[trip:]].sum(axis=0)
        goods, shipments = self._on_board(driver)
        # The stay at the anchor lasts until the vehicle's real departure. It is the last, so nothing comes between.
        idle = _Stop(node, [(reached, reached + SLACK)], 0.0, self.none, self.none, owner=at)
        for shipment in shipments:
            self.carried.append((len(self.anchors), shipment))
            self.anchors.append(idle)
            self.stops[shipment.delivery] = self.stops[shipment.delivery]._replace(owner=at, prize=math.inf)
        late = reached + 2 * SLACK
        self.anchors.append(
            idle._replace(windows=[(late, late)], service=max(0.0, _down(leaves - late)), pickup=collected)
        )
        for stop in goods:
            self.stops[stop] = self.stops[stop]._replace(owner=at, release=0.0)
        start = max(0.0, set_out - instance.service_time[one.depot])
        left = _what_is_left(instance, driver, start, len(shipments) + 1)
        self.vehicles.append(
            Vehicles(replace(left, name=f"{driver.name} on route {at + 1}"), driver.kind, at)
        )

    def rest(self) -> Rest:
        instance, depots = self.instance, self.instance.depots
        homes = [
            _Stop(at, windows_at(instance, at), instance.service_time[at], self.none, self.none)
            for at in range(depots)
        ]
        stops = [*homes, *self.stops.values(), *self.anchors]
        rows, first = [stop.node for stop in stops], len(stops) - len(self.anchors)
        own = {node: row for row, node in enumerate(rows[:first])}
        shipments = [Shipment(first + place, own[one.delivery], one.load) for place, one in self.carried]
        shipments += [
            Shipment(own[one.pickup], own[one.delivery], one.load)
            for one in instance.shipments or ()
            if one.pickup in own and one.delivery in own
        ]
        vehicles = self.vehicles or [
            Vehicles(VehicleType(instance.capacity, 1, shift=(self.now, math.inf), serves=()), 0)
        ]
        arguments: dict[str, Any] = {
            "fleet": [replace(one.type, serves=self._served(one, stops)) for one in vehicles],
            "ids": [
                node_id(instance, node) if row < first else f"anchor {row} at {node_id(instance, node)}"
                for row, node in enumerate(rows)
            ],
            "time_windows": [stop.windows for stop in stops],
            "service_time": [stop.service for stop in stops],
            "demands": np.array([stop.demand for stop in stops]),
            "pickups": np.array([stop.pickup for stop in stops]),
            "release_times": [stop.release for stop in stops],
            "shipments": shipments,
            "places": rows if instance.places is None else instance.places[rows],
            "setup_time": None
            if instance.setup_time is None
            else instance.setup_time[rows] * (np.arange(len(rows)) < first),
            "coords": None if instance.coords is None else instance.coords[rows],
            **{
                name: values[np.ix_(rows, rows)]
                for name in ("distances", "durations")
                if (values := getattr(instance, name)) is not None
            },
        }
        if instance.priorities is None:
            arguments["prizes"] = [stop.prize for stop in stops]
        else:  # each anchor outweighs all stops together
            arguments["priorities"] = [
                *instance.priorities[rows[:first]],
                *[instance.priorities.sum() + 1] * len(self.anchors),
            ]
        rest = instance.replace(**arguments, details=None, max_stops=None, max_length=None)
        vars(rest)["_numbers"] = rows
        anchors = {
            one.driver: [row for row in range(first, len(rows)) if stops[row].owner == one.driver]
            for one in vehicles
        }
        return Rest(
            rest, rows, vehicles, {driver: found for driver, found in anchors.items() if driver is not None}
        )

    def _served(self, one: Vehicles, stops: list[_Stop]) -> list[int]:
        allowed = {*self.instance._customers} if one.type.serves is None else {*one.type.serves}
        return [
            row
            for row, stop in enumerate(stops)
            if row >= self.instance.depots
            and (
                stop.node in allowed and stop.home in (None, one.type.depot)
                if stop.owner is None
                else stop.owner == one.driver
            )
        ]


def _what_is_left(instance: Instance, driver: Driver, start: float, anchors: int) -> VehicleType:
    """Of a vehicle's limits, if it sets out at `start` and drives straight to its anchors."""
    one, stops = instance._rules.types[driver.kind], driver.fixed_stops
    served, end = sum(stop >= instance.depots for stop in stops), (one.shift or (0, math.inf))[1]
    if one.max_duration is not None:
        end = min(end, _down(driver.fixed[0].arrival + one.max_duration + SLACK))
    used = {"max_stops": served - anchors, "reloads": len(stops) - served}
    for name, measure in (("max_length", legs), ("max_driving", driving_times)):
        used[name] = (
            measure(instance, stops, driver.kind)[: len(stops)].sum()
            - measure(instance, stops[-1:], driver.kind)[0]
        )
    limits: dict[str, Any] = {
        name: max(int(name == "max_stops"), getattr(one, name) - own)
        for name, own in used.items()
        if getattr(one, name) is not None
    }
    breaks = _still_due(one.breaks[len(driver.rests) :], driver.fixed[-1].departure)
    return replace(
        one, count=1, fixed_cost=0, max_duration=None, shift=(start, max(start, end)), breaks=breaks, **limits
    )


def _down(time: float) -> float:
    return math.floor(1000 * time + 1e-6) / 1000


def _still_due(breaks: Sequence[Any], time: float) -> list[Any]:
    """A break whose last window has closed can no longer be taken."""
    return [rest for rest in breaks if rest._windows[-1][1] >= time]


def anchored_rest(instance: Instance, drivers: Sequence[Driver], now: float) -> Rest:
    """A vehicle that breaks a rule even by going straight back takes no further stop."""
    rest, stranded = _Builder(instance, drivers, now, set()).rest(), set()
    for kind, one in enumerate(rest.vehicles):
        if one.driver is not None:
            route = rest.anchors[one.driver][-1:]
            is_late = any(
                fault.startswith("route")
                for fault in Solution.from_routes(rest.instance, [route], None, [kind]).violations
            )
            stranded |= {one.driver} if is_late else set()
    return _Builder(instance, drivers, now, stranded).rest() if stranded else rest
