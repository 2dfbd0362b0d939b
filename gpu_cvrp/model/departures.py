"""Holds a plan to the departure times that its route sheet states."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .instance import Instance
from .places import label, moment, span
from .rule_set import hours_of, loading_of, windows_of
from .solution import Solution
from .timetable import Visit, working_hours

Departures = Sequence[float]  # from a route's depot and from each of its stops; nan where none is stated


def held_to(instance: Instance, solution: Solution, departures: Sequence[Departures]) -> Solution:
    """With the timetable that follows if no vehicle leaves a place before its stated time, and the faults of that."""
    if solution.timetable is None or not math.isfinite(solution.cost):
        return solution
    timetable, faults = [], []
    for at, (usual, stated) in enumerate(zip(solution.timetable, departures, strict=True)):
        route = _Route(instance, solution._type(at), usual)
        if any(abs(time - visit.departure) > route.slack for time, visit in zip(stated, usual, strict=False)):
            timetable.append(route.driven(stated))
            faults += [f"route {at + 1} {fault}" for fault in route.faults(stated[0], timetable[-1])]
        else:
            timetable.append(usual)
    return replace(solution, timetable=timetable, violations=solution.violations + faults)


class _Route:
    """`usual` is its timetable where it may choose its own times."""

    def __init__(self, instance: Instance, kind: int, usual: list[Visit]) -> None:
        self.instance, self.vehicle, self.usual = instance, instance._rules.types[kind], usual
        self.windows, self.loading = windows_of(instance), float(loading_of(instance, [self.vehicle])[0])
        self.first, self.last, self.end = hours_of([self.vehicle], self.windows, self.loading)[0].tolist()
        self.slack = 1e-6 + (0.5 if instance.clock_times else 0.005)  # by which a sheet rounds its times

    def driven(self, stated: Departures) -> list[Visit]:
        instance, leaves = self.instance, self.usual[0].departure if math.isnan(stated[0]) else stated[0]
        leaves = max(leaves, self.first)
        visits = [Visit(self.usual[0].node, leaves - self.loading, 0.0, leaves)]
        for (node, *_), time in zip(self.usual[1:], [*stated[1:], math.nan], strict=False):
            arrival = start = done = visits[-1].departure + float(instance._travel_time(visits[-1].node, node))
            if node >= instance.depots:
                start = max(arrival, float(self.windows[node, 0]))
                done = start + float(instance.service_time[node])
            visits.append(Visit(node, arrival, start - arrival, time if time > done else done))
        return visits

    def faults(self, leaves: float, visits: list[Visit]) -> Iterator[str]:
        """Those that the route has only at these times. Each follows the route's name."""
        instance, slack = self.instance, self.slack

        def behind(time: float, due: float) -> str:
            return f"at {moment(instance, time)}, {span(instance, time - due)} after"

        if leaves < self.first - slack:
            yield f"is to leave at {moment(instance, leaves)}, but cannot before {moment(instance, self.first)}"
        if leaves > self.last + slack:
            yield f"is to leave {behind(leaves, self.last)} its latest departure at {moment(instance, self.last)}"
        late = "is late by its own departure times: it"
        for (node, arrival, *_), usual in zip(visits[1:], self.usual[1:], strict=True):
            if node >= instance.depots and usual.arrival <= (closes := self.windows[node, 1]) + slack < arrival:
                yield (
                    f"{late} reaches {label(instance, node)} {behind(arrival, closes)} "
                    f"the window closes at {moment(instance, closes)}"
                )
        (start, end), (usual_start, usual_end) = working_hours(visits), working_hours(self.usual)
        if usual_end <= self.end + slack < end:
            yield f"{late} ends {behind(end, self.end)} its latest end at {moment(instance, self.end)}"
        longest = math.inf if self.vehicle.max_duration is None else self.vehicle.max_duration
        if usual_end - usual_start <= longest + 2 * slack < end - start:
            yield (
                f"takes {span(instance, end - start)} by its own departure times, "
                f"{span(instance, end - start - longest)} over the longest duration"
            )
