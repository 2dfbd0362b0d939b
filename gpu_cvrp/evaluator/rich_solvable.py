"""Finds the customers of a rich instance that no vehicle can serve, and says why."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from ..engine.paths import UNREACHABLE, least_sums
from ..errors import warn
from ..model.instance import Instance
from ..model.packing.pack import pack
from ..model.packing.rich_packing import hours_of, windows_of
from ..model.places import label, moment, type_name
from ..model.records import rule_table as t
from ..model.records.problem import NO_ROAD
from ..model.values import number

MOST_NAMED = 5
BARRED, HEAVY, CUT_OFF, FAR, LATE, LATE_BACK, LONG, SERVABLE = range(8)  # the first test that a type fails


class _Reach:
    """Lower bounds on each customer's trip. Distances need not obey the triangle inequality, so only
    `by_any_path` proves anything; without it the direct roads stand in, which is quicker."""

    def __init__(self, instance: Instance, by_any_path: bool) -> None:
        self.instance, self.packed, self.by_any_path = instance, pack(instance), by_any_path
        self.nodes, self.types = t.tables(self.packed.problem)
        self.way = cache(self._way)

    def _edges(self, is_time: bool, homeward: bool, node: int) -> Any:
        p, every = self.packed.problem, np.arange(len(self.nodes))
        ends = (every, node) if homeward else (node, every)
        edges = self.packed.distance(*ends)
        values = t.travel_times(p)[ends].astype(np.int64) if is_time and p.terms[t.HAS_OWN_TIMES] else edges
        return np.where(edges < NO_ROAD, values, UNREACHABLE)

    def _way(self, depot: int, is_time: bool, homeward: bool) -> Any:
        edges = partial(self._edges, is_time, homeward)
        service = self.nodes[:, t.SERVICE] if is_time else self.packed.problem.service
        return least_sums(depot, edges, service) if self.by_any_path else edges(depot)

    def figures(self, kind: int) -> tuple[Any, Any, Any, Any]:
        """For each node: the least length, the earliest arrival, the earliest end and the least duration."""
        own, (opens, _, service) = self.types[kind], self.nodes.T[:3]
        out, out_time, back, back_time = (
            self.way(int(own[t.DEPOT]), is_time, homeward) * (own[t.RETURNS] or not homeward)
            for homeward in (False, True)
            for is_time in (False, True)
        )
        arrival = own[t.START] + out_time
        end = np.maximum(arrival, opens) + service + back_time
        duration = np.maximum(out_time + service + back_time, end - own[t.LAST_START])
        return out + back + self.packed.problem.service, arrival, end, duration

    def verdicts(self, kind: int) -> Any:
        p, own, every = self.packed.problem, self.types[kind], np.arange(len(self.nodes))
        length, arrival, end, duration = self.figures(kind)
        fails = [
            (t.is_barred(p, own, every) == 1) | (own[t.COUNT] == 0),
            (self.packed.demand > own[t.CAPACITY : t.CAPACITY + p.dims, None]).any(axis=0),
            length >= UNREACHABLE,
            length > own[t.MAX_LENGTH],
            (arrival > self.nodes[:, t.CLOSES]) | (own[t.START] > own[t.LAST_START]),
            end > own[t.END],
            duration > own[t.MAX_DURATION],
            every >= 0,
        ]
        return np.argmax(fails, axis=0)

    def unservable(self) -> Iterator[tuple[int, int, int]]:
        """Each with the type that comes closest to serving it, and that type's verdict."""
        verdicts = np.array([self.verdicts(kind) for kind in range(len(self.types))])
        for node in np.flatnonzero(verdicts.max(axis=0) < SERVABLE).tolist():
            if node >= self.instance.depots:
                yield node, int(verdicts[:, node].argmax()), int(verdicts[:, node].max())

    def reason(self, node: int, kind: int, verdict: int) -> str:
        instance, own, hours = self.instance, self.instance._types[kind], hours_of(self.instance)[kind]
        length, *times = (float(values[node]) for values in self.figures(kind))
        arrival, end, duration = (time / self.packed.time_scale for time in times)
        who = "a vehicle" if len(self.types) == 1 else type_name(instance, kind)
        if verdict == HEAVY:
            demand = ", ".join(map(number, np.ravel(instance.demands[node])))
            return f"it demands {demand}, more than any vehicle that may serve it carries"
        if verdict == FAR:
            return (
                f"the shortest trip to it by {who} has length {length / self.packed.scale:.8g}, "
                f"over the route length limit of {number(own.max_length or 0)}"
            )
        if verdict == LATE and hours[0] > hours[1]:
            return f"the shift of {who} lies outside its depot's hours"
        if verdict == LATE:
            closes = moment(instance, windows_of(instance)[node, 1])
            return f"{who} gets there at {moment(instance, arrival)} at the earliest, and its window closes at {closes}"
        if verdict == LATE_BACK:
            return (
                f"a route to it by {who} ends at {moment(instance, end)} at the earliest, "
                f"and must be over by {moment(instance, hours[2])}"
            )
        if verdict == LONG:
            return f"a route to it by {who} takes {duration:.6g}, over the longest duration of {own.max_duration:g}"
        return "no vehicle is allowed to serve it" if verdict == BARRED else "no roads lead to it and back"


def unservable_customers(instance: Instance) -> str | None:
    """The required ones. Those that are optional draw a warning."""
    if not any(_Reach(instance, by_any_path=False).unservable()):
        return None
    reach, causes = _Reach(instance, by_any_path=True), []
    found = list(reach.unservable())
    for is_required in (False, True):
        own = [entry for entry in found if (reach.nodes[entry[0], t.PRIZE] == t.REQUIRED) == is_required]
        causes = [
            f"{label(instance, entry[0])} cannot be served: {reach.reason(*entry)}"
            for entry in own[:MOST_NAMED]
        ]
        causes += [f"nor can {len(own) - MOST_NAMED} more"] * (len(own) > MOST_NAMED)
        if causes and not is_required:
            warn(f"{instance.name}: the plan will leave out optional visits. {'; '.join(causes)}")
    return "; ".join(causes) or None


def small_fleet(instance: Instance) -> str | None:
    p, loads = pack(instance).problem, instance.demands[0].size
    nodes, types = t.tables(p)
    is_required = nodes[:, t.PRIZE] == t.REQUIRED
    for dim, needed in enumerate(pack(instance).demand[:, is_required].sum(axis=1).tolist()):
        room = sum(count * capacity for count, capacity in types[:, [t.COUNT, t.CAPACITY + dim]].tolist())
        if needed > room:
            scale, what = pack(instance).load_scales[dim], "demand" if dim < loads else "number of stops"
            which = f" in load dimension {dim + 1}" if loads > 1 and dim < loads else ""
            return f"the total {what}{which} is {needed / scale:.10g}, but the fleet takes only {room / scale:.10g}"
    return None
