"""A day that is under way: the instance to solve for the rest of it, and the whole plan that follows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError, counted, warn
from ...model.day.timetable import driving_times
from ...model.departures import driven_on
from ...model.earlier_plan import EarlierRoute
from ...model.instance import Instance
from ...model.places import label, node_id, type_name
from ...model.results import Result
from ...model.rich_faults import route_faults
from ...model.solution import Solution, costs_of, names_of
from ...model.timetable import Rest, Visit, path_of
from ...model.values import one_number
from .anchored import anchored_rest
from .progress import Driver, drivers_at
from .rest import rest_of

MOST_LISTED = 8  # ids in one clause


class _Route(NamedTuple):
    driver: int | None  # its place in the earlier plan
    kind: int
    stops: list[int]
    visits: list[Visit]
    rests: Sequence[Rest] = ()


def require_times(instance: Instance) -> None:
    if not instance._rules.has_clock:
        raise InputError(
            f"planning again needs times, and {instance.name} has none: give a speed or travel times"
        )


class Day:
    def __init__(self, instance: Instance, earlier: Sequence[EarlierRoute], now: float) -> None:
        if instance.must_deliver:
            raise InputError(
                f"planning again cannot keep this rule of {instance.name}: every route must deliver"
            )
        self.instance, now = instance, one_number("now", now)
        self.drivers = drivers_at(instance, earlier, now)
        if instance.pickups is not None and any(driver.fixed and driver.gone for driver in self.drivers):
            warn(f"{instance.name}: goods of orders that are no longer in the list do not count as on board")
        build = anchored_rest if instance._rules.is_day else rest_of
        self.rest, self.rows, self.vehicles, self.anchors = build(instance, self.drivers, now)

    def initial(self) -> Solution:
        """What is left of the earlier plan, in the rest's numbers."""
        own = {node: row for row, node in enumerate(self.rows) if row >= self.rest.depots}
        own |= {depot: depot for depot in range(self.instance.depots) if self.rest._rules.has_reloads}
        kinds = {(one.kind, one.driver): kind for kind, one in enumerate(self.vehicles)}

        def stops(at: int, driver: Driver) -> list[int]:
            """A vehicle's last fixed stop is in the rest only as its marker or its anchors."""
            first = self.anchors.get(at) or [own[stop] for stop in driver.fixed_stops[-1:] if stop in own]
            return first + [own[stop] for stop in driver.ahead if stop in own]

        routes = [
            (stops(at, driver), kinds[key])
            for at, driver in enumerate(self.drivers)
            if (key := (driver.kind, at if driver.fixed else None)) in kinds and not driver.has_left
        ]
        return Solution.from_routes(
            self.rest, [stops for stops, _ in routes], None, [kind for _, kind in routes]
        )

    def whole(self, result: Result, instance: Instance | None = None) -> Result:
        """From a plan for the rest. It is costed for `instance`, which may have further optional customers.

        The fixed stops are past changing, so no rule that they break is a violation.
        """
        instance, found = instance or self.instance, self._routes(result)
        routes, kinds = [route.stops for route in found], [route.kind for route in found]
        served = {stop for route in routes for stop in route}
        costs = costs_of(instance, routes, kinds, [route.visits for route in found])
        missing = {*instance._customers} - served - {*costs["unserved"]}
        faults = [f"{label(instance, node)} is missing" for node in sorted(missing)]
        faults += [
            f"route {at} {fault}" for at, route in enumerate(found, 1) for fault in self._new_faults(route)
        ]
        return replace(
            result,
            routes=routes,
            vehicle_types=kinds,
            timetable=[route.visits for route in found],
            breaks=[list(route.rests) for route in found] if "breaks" in instance._rules.stated else None,
            violations=faults or result.violations,
            _names=names_of(instance),
            **costs,
        )

    def _new_faults(self, route: _Route) -> Iterator[str]:
        """A vehicle that loses all its further stops drives straight back, which no search has checked."""
        driver = None if route.driver is None or self.instance._rules.is_day else self.drivers[route.driver]
        if driver and driver.ahead and route.stops == driver.fixed_stops and not driver.has_left:
            was_faulty = any(route_faults(self.instance, route.stops + driver.ahead, route.kind))
            yield from () if was_faulty else route_faults(self.instance, route.stops, route.kind)

    def changes(self, result: Result) -> list[str]:
        """A sentence for each driver, from a plan for the rest."""
        found, sentences = self._routes(result), []
        for position, route in enumerate(found, 1):
            name = f"Route {position} ({type_name(self.instance, route.kind)})"
            if route.driver is None:
                sentences.append(f"{name} is new: {self._listed(route.stops)}.")
            else:
                clauses = [f"was route {route.driver + 1}"] * (route.driver + 1 != position)
                sentences.append(
                    f"{name} {'; '.join([*clauses, *self._changes(self.drivers[route.driver], route)])}."
                )
        for at in sorted({*range(len(self.drivers))} - {route.driver for route in found}):
            driver = self.drivers[at]
            what = "has left the fleet" if driver.has_left else "has no stops now"
            sentences.append(f"The earlier route {at + 1} ({driver.name}) {what}.")
        return sentences

    def _changes(self, driver: Driver, route: _Route) -> Iterator[str]:
        fixed, depots = len(driver.fixed_stops), self.instance.depots
        driver = driver._replace(ahead=[stop for stop in driver.ahead if stop >= depots])
        ahead, old = [stop for stop in route.stops[fixed:] if stop >= depots], {*driver.ahead}
        fixed = sum(stop >= depots for stop in driver.fixed_stops)
        yield f"has {counted(fixed, 'stop')} fixed" if fixed else "has not set out"
        if driver.has_left:
            yield "leaves the fleet"
        if gained := [stop for stop in ahead if stop not in old]:
            yield f"gains {self._listed(gained)}"
        if lost := [stop for stop in driver.ahead if stop not in ahead]:
            yield f"loses {self._listed(lost)}"
        if driver.gone:
            yield f"drops {_shortened(driver.gone)}, no longer in the list"
        if [stop for stop in ahead if stop in old] != [stop for stop in driver.ahead if stop in ahead]:
            yield "serves the rest in a new order"
        elif not (gained or lost or driver.gone or driver.has_left):
            yield "keeps its stops and their order"

    def _listed(self, stops: list[int]) -> str:
        return _shortened([node_id(self.instance, stop) for stop in stops if stop >= self.instance.depots])

    def _routes(self, result: Result) -> list[_Route]:
        """In the order of the earlier plan. A route from a depot goes to the waiting driver who had most of it."""
        onward: dict[int, _Route] = {}
        waiting = [at for at, driver in enumerate(self.drivers) if not (driver.fixed or driver.has_left)]
        routes = []
        for at, visits in enumerate(result.timetable or []):
            own, stops = (
                self.vehicles[result.vehicle_types[at]],
                [self.rows[stop] for stop in result.routes[at]],
            )
            visits = [one._replace(node=self.rows[one.node]) for one in visits]
            route = _Route(own.driver, own.kind, stops, visits, result.breaks[at] if result.breaks else ())
            if own.driver is None:
                routes.append(route)
            else:
                onward[own.driver] = route
        shared = [
            (-len({*route.stops} & {*self.drivers[at].ahead}), at, place)
            for place, route in enumerate(routes)
            for at in waiting
            if self.drivers[at].kind == route.kind
        ]
        for _, at, place in sorted(shared):
            if at in waiting and routes[place].driver is None:
                routes[place] = routes[place]._replace(driver=at)
                waiting.remove(at)
        routes += [
            self._carried_on(at, onward.get(at)) for at, one in enumerate(self.drivers) if one.fixed_stops
        ]
        return sorted(routes, key=lambda route: math.inf if route.driver is None else route.driver)

    def _carried_on(self, at: int, onward: _Route | None) -> _Route:
        driver = self.drivers[at]
        if self.instance._rules.is_day:
            return self._after_anchors(at, onward)
        stops = driver.fixed_stops + [
            stop for stop in (onward.stops if onward else ()) if stop != driver.fixed[-1].node
        ]
        further = path_of(self.instance, stops, driver.kind)[len(driver.fixed) :]
        return _Route(at, driver.kind, stops, driven_on(self.instance, driver.fixed, further))

    def _after_anchors(self, at: int, onward: _Route | None) -> _Route:
        driver, instance = self.drivers[at], self.instance
        stops, visits, rests = driver.fixed_stops, driver.fixed[:], [*driver.rests]
        path = path_of(instance, stops, driver.kind)
        if onward:
            anchors = len(self.anchors[at])
            rests += [rest._replace(after=max(0, rest.after - anchors) + len(stops)) for rest in onward.rests]
            stops, visits = stops + onward.stops[anchors:], visits + onward.visits[anchors + 1 :]
        elif driver.planned and not driver.ahead:  # it is on its way back
            visits, rests = driver.planned.visits, driver.planned.breaks
        elif len(path) > len(visits):
            back = visits[-1].departure + float(driving_times(instance, stops, driver.kind)[-1])
            visits.append(Visit(path[-1], back, 0.0, back))
        if stops[-1] == path[-1] < instance.depots:  # it need not reload after all
            stops, home = stops[:-1], visits[len(stops)]
            visits = [*visits[: len(stops) + 1], home._replace(wait=0.0, departure=home.arrival)]
        end = max([visits[-1].departure, *(rest.end for rest in rests)])
        rests = [rest._replace(after=min(rest.after, len(visits) - 1)) for rest in rests]
        return _Route(at, driver.kind, stops, [*visits[:-1], visits[-1]._replace(departure=end)], rests)


def _shortened(names: list[str]) -> str:
    more = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + f" and {more:,} more" * (more > 0)
