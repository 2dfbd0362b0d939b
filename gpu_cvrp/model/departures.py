"""Holds a plan to the departure times that its route sheet states."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat

from .day.departures import HeldRoute
from .instance import Instance
from .places import behind, label, moment, span
from .rule_set import hours_of, windows_of
from .solution import Solution, costs_of
from .timetable import Visit, working_hours

Departures = Sequence[float]  # from a route's depot and from each of its stops; nan where none is stated


def held_to(instance: Instance, solution: Solution, departures: Sequence[Departures]) -> Solution:
    """With the timetable that follows if no vehicle leaves a place before its stated time, and the faults of that."""
    if solution.timetable is None or not math.isfinite(solution.cost):
        return solution
    if instance._rules.is_day:
        return _with_day_table(instance, solution, departures)
    timetable, faults = [], []
    for at, (usual, stated) in enumerate(zip(solution.timetable, departures, strict=True)):
        route = _Route(instance, solution._type(at), usual)
        if differs(stated, usual, rounding_of_sheets(instance)):
            timetable.append(route.driven(stated))
            faults += [f"route {at + 1} {fault}" for fault in route.faults(stated[0], timetable[-1])]
        else:
            timetable.append(usual)
    return replace(solution, timetable=timetable, violations=solution.violations + faults)


def _with_day_table(instance: Instance, solution: Solution, departures: Sequence[Departures]) -> Solution:
    timetable, breaks = [*(solution.timetable or ())], [*(solution.breaks or [[] for _ in solution.routes])]
    faults, slack = [*solution.violations], rounding_of_sheets(instance)
    for at, (route, stated) in enumerate(zip(solution.routes, departures, strict=True)):
        if differs(stated, timetable[at], slack):
            held = HeldRoute(instance, route, solution._type(at), stated, slack)
            timetable[at], breaks[at] = held.times
            faults += [f"route {at + 1} {fault}" for fault in held.faults()]
    costs = costs_of(instance, solution.routes, solution.vehicle_types, timetable)
    return replace(
        solution, timetable=timetable, breaks=solution.breaks and breaks, violations=faults, **costs
    )


def rounding_of_sheets(instance: Instance) -> float:
    """The most by which a time on a route sheet is off."""
    return 0.5 if instance.clock_times else 0.005


def differs(stated: Departures, usual: Sequence[Visit], slack: float) -> bool:
    """Whether any stated time is more than `slack` from that of the usual timetable."""
    return any(abs(time - visit.departure) > slack + 1e-6 for time, visit in zip(stated, usual, strict=False))


def leaving_at(instance: Instance, depot: int, time: float) -> Visit:
    return Visit(depot, time - float(instance.service_time[depot]), 0.0, time)


def driven_on(
    instance: Instance, first: list[Visit], further: Sequence[int], stated: Departures = ()
) -> list[Visit]:
    """The `first` visits, and then the `further` nodes, as early as their `stated` departures allow."""
    visits, opens = first[:], windows_of(instance)[:, 0]
    for node, time in zip(further, chain(stated, repeat(math.nan)), strict=False):
        arrival = start = done = visits[-1].departure + float(instance._travel_time(visits[-1].node, node))
        if node >= instance.depots:
            start = max(arrival, float(opens[node]))
            done = start + float(instance.service_time[node])
        visits.append(Visit(node, arrival, start - arrival, time if time > done else done))
    return visits


class _Route:
    """`usual` is its timetable where it may choose its own times."""

    def __init__(self, instance: Instance, kind: int, usual: list[Visit]) -> None:
        self.instance, self.vehicle, self.usual = instance, instance._rules.types[kind], usual
        self.windows = windows_of(instance)
        self.first, self.last, self.end = hours_of(instance, [self.vehicle])[0].tolist()
        self.slack = 1e-6 + rounding_of_sheets(instance)

    def driven(self, stated: Departures) -> list[Visit]:
        leaves = max(self.first, self.usual[0].departure if math.isnan(stated[0]) else stated[0])
        depot, *further = (visit.node for visit in self.usual)
        return driven_on(self.instance, [leaving_at(self.instance, depot, leaves)], further, stated[1:])

    def faults(self, leaves: float, visits: list[Visit]) -> Iterator[str]:
        """Those that the route has only at these times. Each follows the route's name."""
        instance, slack = self.instance, self.slack
        if leaves < self.first - slack:
            yield f"is to leave at {moment(instance, leaves)}, but cannot before {moment(instance, self.first)}"
        if leaves > self.last + slack:
            yield (
                f"is to leave {behind(instance, leaves, self.last)} "
                f"its latest departure at {moment(instance, self.last)}"
            )
        late = "is late by its own departure times: it"
        for (node, arrival, *_), usual in zip(visits[1:], self.usual[1:], strict=True):
            if (
                node >= instance.depots
                and usual.arrival <= (closes := self.windows[node, 1]) + slack < arrival
            ):
                yield (
                    f"{late} reaches {label(instance, node)} {behind(instance, arrival, closes)} "
                    f"the window closes at {moment(instance, closes)}"
                )
        (start, end), (usual_start, usual_end) = working_hours(visits), working_hours(self.usual)
        if usual_end <= self.end + slack < end:
            yield f"{late} ends {behind(instance, end, self.end)} its latest end at {moment(instance, self.end)}"
        longest = math.inf if self.vehicle.max_duration is None else self.vehicle.max_duration
        if usual_end - usual_start <= longest + 2 * slack < end - start:
            yield (
                f"takes {span(instance, end - start)} by its own departure times, "
                f"{span(instance, end - start - longest)} over the longest duration"
            )
