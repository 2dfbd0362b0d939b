"""How far each vehicle of an earlier plan has got."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ...formats.plans.route_sheet_input import types_called
from ...model.day.departures import HeldRoute
from ...model.day.timetable import Times, times_of
from ...model.departures import differs, driven_on, leaving_at, rounding_of_sheets
from ...model.earlier_plan import EarlierRoute
from ...model.fleet import VehicleType
from ...model.instance import Instance
from ...model.places import node_id, type_name
from ...model.timetable import Rest, Visit, timetable


class Driver(NamedTuple):
    """One route of the earlier plan, in today's instance."""

    kind: int  # -1 for a vehicle that has not set out, and whose type is no longer in the fleet
    name: str
    # At its depot, and at the stops that it has reached or is driving to; none if it has not set out.
    fixed: list[Visit]
    ahead: list[int]  # its further stops
    gone: list[str]  # the ids of its stops that are no longer in the list
    has_left: bool = False  # the fleet
    rests: Sequence[Rest] = ()  # the breaks that it takes before it leaves its last fixed stop
    planned: Times | None = None  # with a day table, the times of its whole earlier route

    @property
    def fixed_stops(self) -> list[int]:
        return [visit.node for visit in self.fixed[1:]]


def with_former_vehicles(instance: Instance, routes: Sequence[EarlierRoute]) -> Instance:
    """With a type whose count is 0 for each vehicle that is no longer in the fleet, so that its route can be shown."""
    homes = {node_id(instance, depot): depot for depot in range(instance.depots)}
    former = dict.fromkeys((route.vehicle, route.depot) for route in routes if _kind(instance, route) < 0)
    types = [VehicleType(instance.capacity, 0, name, homes.get(depot, 0)) for name, depot in former]
    return instance.replace(fleet=[*instance._rules.types, *types]) if types else instance


def _kind(instance: Instance, route: EarlierRoute) -> int:
    types = instance._rules.types
    at_home = [kind for kind, one in enumerate(types) if route.depot in ("", node_id(instance, one.depot))]
    if not route.vehicle or instance.fleet is None or (len(types) == 1 and types[0].name is None):
        if len(at_home) != 1:
            raise InputError(
                f"the earlier plan does not say which vehicle of {instance.name} serves {route.stops[0]}: "
                "give it a column vehicle, and start each route with its depot"
            )
        return at_home[0]
    for name in (route.vehicle, re.sub(r" \(type \d+\)$", "", route.vehicle)):
        is_named = types_called(instance, name)
        for kind in (kind for kind in at_home if is_named[kind]):
            return kind
    return -1


def drivers_at(instance: Instance, routes: Sequence[EarlierRoute], now: float) -> list[Driver]:
    """Where a type has fewer vehicles than it had routes, those that started last have left the fleet."""
    nodes = {node_id(instance, node): node for node in instance._customers}
    homes = {node_id(instance, depot): depot for depot in range(instance.depots)}
    for name, count in Counter(
        name for route in routes for name in route.stops if name not in homes
    ).most_common(1):
        if count > 1:
            raise InputError(f"the earlier plan visits {name} more than once")
    for name in (
        name for route in routes for name in route.stops if name in homes and not instance._rules.has_reloads
    ):
        raise InputError(f"the earlier plan reloads at {name}, but no vehicle of {instance.name} may reload")
    drivers = [_driver(instance, route, nodes | homes, now) for route in routes]
    used: Counter[int] = Counter()
    for at in sorted(
        range(len(drivers)), key=lambda at: (drivers[at].fixed or [Visit(0, math.inf, 0, 0)])[0].arrival
    ):
        used[kind := drivers[at].kind] += 1
        most = instance._rules.types[kind].count if kind >= 0 else 0
        drivers[at] = drivers[at]._replace(has_left=most is not None and used[kind] > most)
    return drivers


def _driver(instance: Instance, route: EarlierRoute, nodes: dict[str, int], now: float) -> Driver:
    kind, gone = _kind(instance, route), [name for name in route.stops if name not in nodes]
    stops = [nodes[name] for name in route.stops if name in nodes]
    times = [
        time for name, time in zip([None, *route.stops], route.departures, strict=True) if name not in gone
    ]
    if kind < 0:
        if not times[0] >= now:
            raise InputError(
                f"{route.vehicle} has set out, but is no longer in the fleet of {instance.name}: "
                "keep its type, with a count of 0"
            )
        return Driver(kind, route.vehicle, [], stops, gone)
    slack, planned = rounding_of_sheets(instance) * route.are_rounded, None
    if instance._rules.is_day:
        planned = times_of(instance, stops, kind)
        planned = (
            HeldRoute(instance, stops, kind, times, slack).times
            if differs(times, planned.visits, slack)
            else planned
        )
    visits = planned.visits if planned else _visits(instance, kind, stops, times, slack)
    # A vehicle that is being loaded has set out, and then its first stop is fixed.
    reached = max(1, sum(visit.departure < now for visit in visits[: len(stops)])) * (visits[0].arrival < now)
    fixed = visits[: min(reached, len(stops)) + 1] if reached else []
    one = instance._rules.types[kind]
    may_reload = sum(stop < instance.depots for stop in stops) < one.reloads and visits[-1].node == one.depot
    if (
        may_reload and fixed and fixed[-1].departure < now and len(visits) > len(fixed)
    ):  # it can make a further trip
        loading = float(instance.service_time[one.depot]) if one.reload_time is None else one.reload_time
        wait = max(0.0, now - visits[-1].arrival)
        fixed.append(visits[-1]._replace(wait=wait, departure=visits[-1].arrival + wait + loading))
    rests = [rest for rest in planned.breaks if rest.start < fixed[-1].departure] if planned and fixed else []
    return Driver(kind, type_name(instance, kind), fixed, stops[reached:], gone, False, rests, planned)


def _visits(instance: Instance, kind: int, stops: list[int], times: list[float], slack: float) -> list[Visit]:
    """The plan's own times. Where those are rounded, they must not make a route later than it was."""
    usual = timetable(instance, stops, kind)
    if not differs(times, usual, slack):
        return usual
    leaves, *stated = (time - 0.998 * slack for time in times)  # which still round to the sheet's own
    start = usual[0] if math.isnan(leaves) else leaving_at(instance, usual[0].node, max(0.0, leaves))
    visits = driven_on(instance, [start], [visit.node for visit in usual[1:]], stated)
    for at, visit in enumerate(visits[1 : len(stops) + 1], 1):  # it was held up by a stop that is gone
        served = visit.departure - float(instance.service_time[visit.node])
        if served > visit.arrival + visit.wait + 1e-6:
            visits[at] = visit._replace(arrival=served, wait=0.0)
    return visits
