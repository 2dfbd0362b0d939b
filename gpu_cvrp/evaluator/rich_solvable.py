"""Finds the customers of a rich instance that no vehicle can serve, and says why."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.paths import UNREACHABLE, least_sums
from ..errors import warn
from ..model.instance import Instance
from ..model.metrics import to_integers
from ..model.packing.pack import pack
from ..model.places import in_dimension, label, length_text, load_text, loads_text, vehicle
from ..model.records import rule_table as t
from ..model.records.packed import Ints
from ..model.records.problem import NO_ROAD
from ..model.rule_set import column_of, paces_of
from ..model.rules import meaning_of
from ..model.segments import for_arrays
from ..model.trips import breaches, travel_times
from .day_solvable import beyond_day_rules

MOST_NAMED = 5
PATH_EFFORT = 20_000_000  # roads that all searches for shortest paths may read, in about a fifth of a second


class Ways(NamedTuple):
    """Lower bounds on the trips from a depot to some customers and back, without the service there."""

    length_out: Ints
    time_out: Ints
    length_back: Ints
    time_back: Ints


class _Reach:
    """Distances need not obey the triangle inequality, so the direct roads show only who may be out of reach."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.packed = instance, pack(instance)
        self.p, self.table = self.packed.problem, self.packed.table
        self.every = np.arange(self.p.n + 1)
        self.paths = cache(self._paths)
        self.time_scale = (
            self.packed.time_scale / paces_of(instance._rules.types)[1]
        )  # that of the rule table

    def roads(self, is_time: bool, inward: bool, node: int) -> Ints:
        """From a node to all others, or from those to it."""
        ends = (self.every, node) if inward else (node, self.every)
        edges = self.packed.distance(*ends)
        return np.where(edges < NO_ROAD, travel_times(self.packed, *ends) if is_time else edges, UNREACHABLE)

    def _paths(self, is_time: bool, inward: bool, node: int) -> Ints:
        service = self.table.nodes[:, -1] * self.p.limited
        if is_time:
            service = to_integers(self.instance.service_time, self.time_scale, t.HORIZON)
        return least_sums(node, partial(self.roads, is_time, inward), service) - service[node]

    def direct(self, depot: int, nodes: Ints) -> Ways:
        return Ways(
            *(self.roads(is_time, back, depot)[nodes] for back in (False, True) for is_time in (False, True))
        )

    def proven(self, depot: int, nodes: Ints) -> Ways:
        """By shortest paths from the depots or from the customers, whichever are fewer, if those take little time."""
        is_alike = self.p.symmetric and self.table.times is None
        searches = min(self.p.depots, len(nodes)) * (1 + bool(self.table.copies)) * (2 - is_alike)
        if searches * len(self.every) ** 2 > PATH_EFFORT and not self.p.missing_roads:
            # Between points, only rounding can make a detour shorter, and by at most a unit for each stop.
            is_metric = self.instance.distances is None and self.instance.durations is None
            slack = len(self.every) * (1 if self.instance.rounding == "none" else self.packed.scale)
            return Ways(*(np.maximum(own - int(slack), 0) * is_metric for own in self.direct(depot, nodes)))

        def least(is_time: bool, back: bool) -> Ints:
            is_time &= bool(self.table.copies)
            if self.p.depots <= len(nodes):
                return self.paths(is_time, back and not is_alike, depot)[nodes]
            return np.array(
                [self.paths(is_time, not (back or is_alike), node)[depot] for node in nodes.tolist()]
            )

        return Ways(*(least(is_time, back) for back in (False, True) for is_time in (False, True)))

    def ways(self, kind: int, nodes: Ints, between: Any) -> Ways:
        own = self.table.types[kind]
        ways: Ways = between(int(own[t.DEPOT]), nodes)
        if own[t.END] < 0:
            onward = Ways(*[0 * nodes] * 4)
        else:
            onward = ways if own[t.END] == own[t.DEPOT] else between(int(own[t.END]), nodes)
        out, back = ways.time_out, onward.time_back
        if (speed := self.instance._rules.types[kind].speed_factor) > 1:
            out, back = ((time / speed * (1 - 1e-4)).astype(np.int64) for time in (out, back))
        return Ways(ways.length_out, out, onward.length_back, back)

    def tests(self, kind: int, nodes: Ints, ways: Ways) -> Iterator[Any]:
        """Which of these customers fail each test, from the most basic on."""
        own, amounts, dims = self.table.types[kind], self.table.nodes[nodes, t.AMOUNTS :], self.p.dims
        length = ways.length_out + ways.length_back
        yield self.table.is_barred(kind, nodes) | (own[t.COUNT] == 0)
        yield (amounts[:, :dims] > own[t.LIMITS : t.LIMITS + dims]).any(axis=1)
        yield length >= UNREACHABLE // 2
        yield (amounts[:, dims:] + length[:, None] > own[t.LIMITS + dims :]).any(axis=1)
        for copy in self.table.copies:
            rule = copy.rule
            join, clash, excess = map(for_arrays, (rule.join, rule.clash, rule.excess))
            departure, stop, arrival = (
                rule.Segment(*fields)
                for fields in (copy.departures[kind], copy.stops[nodes].T, copy.arrivals[kind])
            )
            there = join(departure, rule.of_road(ways.time_out))
            back = join(join(there, stop), rule.of_road(ways.time_back))
            too_much = excess(join(back, arrival), departure, copy.limits[kind])
            for fault in (clash(departure, departure) + clash(there, stop), clash(back, arrival), too_much):
                yield np.broadcast_to(fault > 0, nodes.shape)

    def passed(self, nodes: Ints, between: Any) -> Ints:
        """(types, nodes): how many tests each passes before it fails one; -1 if it fails none."""
        kinds = range(self.p.types)
        fails = (np.array([*self.tests(kind, nodes, self.ways(kind, nodes, between))]) for kind in kinds)
        return np.array([np.where(own.any(axis=0), own.argmax(axis=0), -1) for own in fails])

    def unservable(self) -> Iterator[tuple[int, str]]:
        """Each with the reason of the type that comes closest to serving it."""
        customers = self.every[self.p.depots :]
        doubtful = customers[(self.passed(customers, self.direct) >= 0).all(axis=0)]
        passed = self.passed(doubtful, self.proven) if len(doubtful) else np.zeros((1, 0), np.int64)
        ways = cache(lambda kind: self.ways(kind, doubtful, self.proven))
        for at in np.flatnonzero((passed >= 0).all(axis=0)).tolist():
            node, kind = int(doubtful[at]), int(passed[:, at].argmax())
            if reason := self.reason(node, kind, passed[kind, at], Ways(*(own[at] for own in ways(kind)))):
                yield node, reason

    def reason(self, node: int, kind: int, test: int, ways: Ways) -> str | None:
        instance = self.instance
        length = ways.length_out + ways.length_back + self.table.nodes[node, -1]
        basic = [
            "no vehicle is allowed to serve it",
            f"it demands {loads_text(instance, instance.demands[node])}, "
            "more than any vehicle that may serve it carries",
            "no roads lead to it and back",
            f"the shortest trip to it by {vehicle(instance, kind)} "
            f"has length {length_text(instance, length / self.packed.scale, 8)}, "
            f"over the route length limit of {length_text(instance, instance._rules.types[kind].max_length or 0)}",
        ]
        if test < len(basic):
            return basic[test]
        found = breaches(self.table, [node], kind, [int(ways.time_out), int(ways.time_back)])
        reasons = (meaning_of(own.rule, instance).obstacle(node, kind, own, self.time_scale) for own in found)
        return next(filter(None, reasons), None)


def out_of_reach(instance: Instance) -> dict[int, str]:
    """The customers that no vehicle can serve, each with the reason."""
    found = dict(_Reach(instance).unservable())
    return beyond_day_rules(instance, found) if instance._rules.is_day else found


def unservable_customers(instance: Instance) -> str | None:
    """The required ones. Those that are optional draw a warning."""
    found, prizes = out_of_reach(instance).items(), pack(instance).table.nodes[:, t.PRIZE]
    for is_required in (False, True):
        own = [entry for entry in found if (prizes[entry[0]] == t.REQUIRED) == is_required]
        causes = [f"{label(instance, node)} cannot be served: {reason}" for node, reason in own[:MOST_NAMED]]
        causes += [f"nor can {len(own) - MOST_NAMED} more"] * (len(own) > MOST_NAMED)
        if causes and not is_required:
            warn(f"{instance.name}: the plan will leave out optional visits. {'; '.join(causes)}")
    return "; ".join(causes) or None


def small_fleet(instance: Instance) -> str | None:
    packed, loads = pack(instance), instance.demands[0].size
    is_required = packed.table.nodes[:, t.PRIZE] == t.REQUIRED
    counts = packed.table.types[:, t.COUNT]
    trips = counts * (
        1 + np.minimum(column_of(instance._rules.types, "reloads"), instance.num_customers).astype(int)
    )
    for dim, needed in enumerate(packed.demand[:, is_required].sum(axis=1).tolist()):
        vehicles = np.column_stack(
            [trips if dim < loads else counts, packed.table.types[:, t.LIMITS + dim]]
        ).tolist()
        if needed > (room := sum(count * capacity for count, capacity in vehicles)):
            scale = packed.load_scales[dim]
            what = f"demand{in_dimension(instance, dim)}" if dim < loads else "number of stops"
            figures = (float(f"{own / scale:.10g}") for own in (needed, room))
            total, most = (load_text(instance, dim, own) if dim < loads else f"{own:g}" for own in figures)
            return f"the total {what} is {total}, but the fleet takes only {most}"
    if instance.pickups is None:
        return None
    capacities = np.reshape([kind.capacity for kind in instance._rules.types], (-1, loads))
    collected = instance.pickups.reshape(-1, loads)[is_required].sum(axis=0)
    rooms = trips @ np.minimum(capacities, collected)  # a capacity may be inf
    for dim in np.flatnonzero(collected > rooms * (1 + 1e-9)).tolist():
        return (
            f"the total pickup{in_dimension(instance, dim)} is {load_text(instance, dim, collected[dim])}, "
            f"but the fleet takes only {load_text(instance, dim, rooms[dim])}"
        )
    return None
