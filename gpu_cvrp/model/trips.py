"""One route of a rich instance on the host: its verdict in the operators' integers, its times in the user's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .instance import Instance
from .metrics import Floats
from .packing.rich_packing import hours_of, windows_of
from .records import rule_table as t
from .records.packed import Ints, Packed
from .records.problem import NO_ROAD


class Visit(NamedTuple):
    """Times at one node. Service starts at `arrival + wait`."""

    node: int
    arrival: float
    wait: float
    departure: float


class Trip(NamedTuple):
    """In fixed point. `late` has an entry for each node of the path, and a last one for the end of the route."""

    distance: int
    cost: int
    overload: Ints  # for each dimension
    overlength: int
    overtime: int
    late: Any
    barred: list[int]
    gaps: int  # missing roads

    @property
    def faults(self) -> int:
        kinds = self.overload.any(), self.overlength, self.overtime, self.late.any(), self.barred, self.gaps
        return sum(map(bool, kinds))


def path_of(instance: Instance, route: Sequence[int], kind: int = 0) -> list[int]:
    """Every node that a vehicle of this type passes."""
    if not instance._rules:
        return [0, *route, 0]
    own = instance._types[kind]
    return [own.depot, *route, own.depot][: len(route) + 1 + own.returns]


def legs(instance: Instance, route: Sequence[int], kind: int = 0) -> Floats:
    path = path_of(instance, route, kind)
    return instance.distance(path[:-1], path[1:])


def _schedule(windows: Any, service: Any, travel: Any, hours: Any) -> tuple[Any, Any, Any]:
    """Arrivals and starts of service along a path, and by how much each is late. Integers stay integers.

    The route takes the least time that it can, and leaves as early as that allows.
    """
    opens, closes = np.append(windows[:, 0], 0), np.append(windows[:, 1], hours[2])
    opens[0], closes[0] = hours[:2]
    busy = np.concatenate([[0], np.cumsum(service + np.append(travel, 0))])
    leaves = max(hours[0], min((closes - busy).min(), (opens - busy).max()))
    starts = busy + np.maximum(leaves, np.maximum.accumulate(opens - busy))
    arrivals = np.concatenate([[leaves], starts[:-1] + np.diff(busy)])
    return arrivals, starts, np.maximum(starts - closes, 0)


def _times(windows: Any, path: list[int], returns: bool) -> Any:
    own = windows[path]
    if returns:  # the end of the route has the depot's closing time
        own[-1] = 0, t.HORIZON
    return own


def trip(packed: Packed, route: Sequence[int], kind: int) -> Trip:
    p, (nodes, types) = packed.problem, t.tables(packed.problem)
    own, stops = types[kind], np.asarray(route)
    path = [own[t.DEPOT], *route, own[t.DEPOT]][: len(route) + 1 + own[t.RETURNS]]
    edges = packed.distance(path[:-1], path[1:])
    is_road = edges < NO_ROAD
    travel = (t.travel_times(p)[path[:-1], path[1:]] if p.terms[t.HAS_OWN_TIMES] else edges) * is_road
    windows, distance = _times(nodes[:, :2], path, own[t.RETURNS]), int((edges * is_road).sum())
    _, starts, late = _schedule(windows, nodes[path, t.SERVICE], travel, own[t.START : t.END + 1])
    return Trip(
        distance,
        int(own[t.FIXED]) + int(own[t.RATE]) * distance,
        np.maximum(packed.demand[:, stops].sum(axis=1) - own[t.CAPACITY : t.CAPACITY + p.dims], 0),
        max(0, distance + int(p.service[stops].sum() - own[t.MAX_LENGTH])),
        max(0, int(starts[-1] - starts[0] - own[t.MAX_DURATION])),
        late,
        stops[t.is_barred(p, own, stops) == 1].tolist(),
        int((~is_road).sum()),
    )


def timetable(instance: Instance, route: Sequence[int], kind: int) -> list[Visit]:
    """From the departure at the depot to the end of the route."""
    path = path_of(instance, route, kind)
    windows = _times(windows_of(instance), path, instance._types[kind].returns)
    travel, service = instance._travel_time(path[:-1], path[1:]), instance.service_time[path]
    arrivals, starts, _ = _schedule(
        windows, service, np.nan_to_num(travel, posinf=0), hours_of(instance)[kind]
    )
    columns = (
        np.round(times[: len(path)], 9).tolist()
        for times in (arrivals, np.maximum(starts - arrivals, 0), starts[:-1] + service)
    )
    return list(map(Visit, path, *columns))


def choose_types(packed: Packed, routes: Sequence[Sequence[int]], among: Any = True) -> list[int]:
    """Those that break the fewest rules, and then cost least. They keep the counts as far as those reach.

    `among` (routes, types) says which each route may have.
    """
    p = packed.problem
    if p.types < 2 or not routes:
        return [0] * len(routes)
    from scipy.optimize import linear_sum_assignment

    trips = [[trip(packed, route, kind) for kind in range(p.types)] for route in routes]
    costs, faults = (
        np.array([[getattr(one, name) for one in own] for own in trips]) for name in ("cost", "faults")
    )
    scores = faults + costs / (1.0 + costs.max(axis=1).sum(dtype=float))
    scores = np.where(among, scores, 10.0 * len(routes))
    vehicles = np.repeat(np.arange(p.types), np.minimum(t.tables(p)[1][:, t.COUNT], len(routes)))
    chosen, (rows, columns) = scores.argmin(axis=1), linear_sum_assignment(scores[:, vehicles])
    is_allowed = np.broadcast_to(among, scores.shape)[rows, vehicles[columns]]
    chosen[rows[is_allowed]] = vehicles[columns[is_allowed]]
    return list(chosen.tolist())
