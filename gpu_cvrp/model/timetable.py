"""The way that a route takes, and its times, in the user's own numbers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .fleet import last_depot
from .instance import Instance
from .metrics import Floats
from .rule_set import hours_of, windows_of


class Visit(NamedTuple):
    """Times at one node. Service starts at `arrival + wait`, as does the loading at the first depot."""

    node: int
    arrival: float
    wait: float
    departure: float


class Rest(NamedTuple):
    """A break. It starts after the arrival at the visit `after`, and is over by the next arrival."""

    after: int
    start: float
    end: float


def working_hours(visits: Sequence[Visit]) -> tuple[float, float]:
    """From the start of a route's loading to its end."""
    return visits[0].arrival, visits[-1].departure


def total_time(timetable: Sequence[Sequence[Visit]]) -> float:
    """Of all routes together."""
    return sum(end - start for start, end in map(working_hours, timetable))


def path_of(instance: Instance, route: Sequence[int], kind: int = 0) -> list[int]:
    """Every node that a vehicle of this type passes."""
    own = instance._rules.types[kind]
    return [own.depot, *route, last_depot(own)][: len(route) + 1 + own.returns]


def legs(instance: Instance, route: Sequence[int], kind: int = 0) -> Floats:
    path = path_of(instance, route, kind)
    return instance.distance(path[:-1], path[1:])


def timetable(instance: Instance, route: Sequence[int], kind: int) -> list[Visit]:
    return timetables(instance, [route], [kind])[0]


def timetables(
    instance: Instance, routes: Sequence[Sequence[int]], kinds: Sequence[int]
) -> list[list[Visit]]:
    """For each route, from the departure at the depot to its end."""
    types, windows = instance._rules.types, windows_of(instance)
    alike, found = defaultdict(list), {}
    for at, (route, kind) in enumerate(zip(routes, kinds, strict=True)):
        alike[len(route), types[kind].returns].append(at)
    for (size, _), group in alike.items():
        paths = [path_of(instance, routes[at], kinds[at]) for at in group]
        hours = hours_of(instance, [types[kinds[at]] for at in group])
        times = _schedule(instance, np.array(paths), size, windows, hours)
        for at, *columns in zip(group, paths, *np.round(times, 9).tolist(), strict=True):
            found[at] = list(map(Visit, *columns))
    return [found[at] for at in range(len(routes))]


def _schedule(instance: Instance, paths: Any, size: int, windows: Floats, hours: Floats) -> list[Floats]:
    """The arrivals, waits and departures of routes that have `size` stops, each a row.

    A route takes the least time that it can, and leaves as early as that allows.
    """
    start, last_start, end = hours.T[:, :, None]
    travel, service = instance._travel_time(paths[:, :-1], paths[:, 1:]), instance.service_time[paths]
    loading, service = service[:, :1], service * (paths >= instance.depots)
    busy = np.pad(np.cumsum(service[:, :-1] + np.where(travel < np.inf, travel, 0), axis=1), ((0, 0), (1, 0)))
    opens, closes = windows[paths, 0], windows[paths, 1]
    opens[:, :1], closes[:, :1] = start, last_start
    opens[:, size + 1 :], closes[:, size + 1 :] = 0, end
    latest = np.minimum((closes - busy).min(axis=1, keepdims=True), end - (busy + service)[:, -1:])
    leaves = np.maximum(start, np.minimum(latest, (opens - busy).max(axis=1, keepdims=True)))
    starts = busy + np.maximum(leaves, np.maximum.accumulate(opens - busy, axis=1))
    arrivals = np.hstack([leaves, starts[:, :-1] + np.diff(busy)])
    waits = np.maximum(starts - arrivals, 0)
    arrivals[:, :1] -= loading
    return [arrivals, waits, starts + service]
