"""The rules of a working day in plain Python, from an Instance's own numbers. It shares no code with the package.

Where the package sweeps over a route with vectors of times, this tries every window and every place for each break.
A time is a pair (a, b), which stands for max(start + a, b) for the moment `start` at which the day begins.
"""

import math
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

EPSILON = 1e-4


def later(time, other):
    return max(time[0], other[0]), max(time[1], other[1])


def plus(time, span):
    return time[0] + span, time[1] + span


def windows(given):
    return [(0, math.inf)] if given is None else sorted({*map(tuple, np.reshape(given, (-1, 2)).tolist())})


class DayRules:
    def __init__(self, instance):
        self.instance, self.types, self.depots = instance, instance.fleet, instance.depots
        nodes = np.arange(len(instance.demands))
        self.customers = nodes[self.depots :].tolist()
        self.distance = instance.distance(nodes[:, None], nodes)
        self.time = (
            self.distance / (instance.speed or 1) if instance.durations is None else instance.durations
        )
        self.demands = instance.demands.reshape(len(nodes), -1)
        self.pickups = (
            0 * self.demands if instance.pickups is None else instance.pickups.reshape(len(nodes), -1)
        )
        self.shipment = {row: one for one in instance.shipments or () for row in (one.pickup, one.delivery)}
        self.windows = [
            windows(None if instance.time_windows is None else instance.time_windows[at]) for at in nodes
        ]
        self.has_clock = instance._rules.has_clock
        self.route = cache(self._route)

    def column(self, name, node):
        values = getattr(self.instance, name)
        return 0 if values is None else values[node]

    def loads(self, path):
        """On leaving each node but the last; None if a shipment lacks a half."""
        load, aboard, found = 0 * self.demands[0], set(), []
        for at, node in enumerate(path[:-1]):
            if node < self.depots:
                load = self.demands[self.trip(path, at)].sum(axis=0) + sum(
                    np.array(one.load) for one in aboard
                )
            load = load - self.demands[node] + self.pickups[node]
            if one := self.shipment.get(node):
                if (node == one.pickup) == (one in aboard):
                    return None
                aboard ^= {one}
                load = load + np.array(one.load) * (1 if node == one.pickup else -1)
            found.append(load)
        return None if aboard else found

    def trip(self, path, at):
        return path[at + 1 : next(k for k in range(at + 1, len(path)) if path[k] < self.depots)]

    def events(self, one, path, loads):
        """Each is a drive, the load on it, the windows at its end and the stay there."""
        (_, closes), (_, over) = self.windows[one.depot][0], one.shift or (0, math.inf)
        places = self.instance.places
        for at, node in enumerate(path):
            before, load = path[max(0, at - 1)], loads[max(0, at - 1)]
            drive = self.time[before, node] / one.speed_factor if node >= 0 else 0
            if at == len(path) - 1:
                yield drive, load, [(0, min(over, self.windows[node][0][1] if node >= 0 else over))], 0
            elif node < self.depots:
                loading = (
                    one.reload_time
                    if at and one.reload_time is not None
                    else self.instance.service_time[node]
                )
                release = max((self.column("release_times", stop) for stop in self.trip(path, at)), default=0)
                yield drive, load, [(0, math.inf)], loading
                yield 0, loads[at], [(release, min(closes, over))], 0
            else:
                setup = self.column("setup_time", node) * (places is None or places[node] != places[before])
                yield drive, load, self.windows[node], self.instance.service_time[node] + setup

    def duration(self, one, events):
        """The least; inf if the times cannot be kept."""
        first = max(self.windows[one.depot][0][0], (one.shift or (0,))[0])

        def within(time, choices, latest):
            for opens, closes in choices:
                start = later(time, (-math.inf, opens))
                if max(first + start[0], start[1]) <= closes + EPSILON:
                    yield start, min(latest, closes - start[0])

        def best(at, taken, now, arrival, latest):
            """On the way to an event. It may rest `now`, and would else get there at `arrival`."""
            found, (_, load, choices, stay) = [math.inf], events[at]
            for rest in one.breaks[taken : taken + 1]:
                if rest.max_load is None or (load <= np.array(rest.max_load) + EPSILON).all():
                    for start, bound in within(now, windows(rest.window), latest):
                        times = plus(start, rest.duration), plus(later(arrival, start), rest.duration)
                        found.append(best(at, taken + 1, *times, bound))
            for start, bound in within(arrival, choices, latest):
                if at + 1 < len(events):
                    found.append(
                        best(at + 1, taken, plus(start, stay), plus(start, stay + events[at + 1][0]), bound)
                    )
                elif taken == len(one.breaks):
                    found.append(max(start[0], start[1] - bound))
            return min(found)

        return best(0, 0, (0, first), (0, first), math.inf)

    def _route(self, kind, route):
        """Its cost, or inf if it breaks a rule."""
        one, instance = self.types[kind], self.instance
        end = -1 if not one.returns else one.depot if one.end_depot is None else one.end_depot
        path, stops = [one.depot, *route, end], [node for node in route if node >= self.depots]
        roads = [pair for pair in pairwise(path) if pair[1] >= 0]
        length, driving = sum(self.distance[pair] for pair in roads), sum(self.time[pair] for pair in roads)
        driving, service = (
            driving / one.speed_factor,
            instance.service_time[stops].sum() * (not self.has_clock),
        )
        used = [
            (len(stops), one.max_stops),
            (len(route) - len(stops), one.reloads),
            (driving, one.max_driving),
        ]
        if (
            length == math.inf
            or any(
                limit is not None and own > limit + EPSILON
                for own, limit in [*used, (length + service, one.max_length)]
            )
            or not {*route} <= {one.depot, *(self.customers if one.serves is None else one.serves)}
            or (loads := self.loads(path)) is None
            or (np.max(loads, axis=0) > np.array(one.capacity) + EPSILON).any()
            or (instance.must_deliver and self.pickups[stops].any() and not self.demands[stops].any())
        ):
            return math.inf
        for at in (
            at for at, node in enumerate(path[:-1]) if node < self.depots and instance.deliveries_first
        ):
            if any(
                self.pickups[a].any() and self.demands[b].any()
                for a, b in combinations(self.trip(path, at), 2)
            ):
                return math.inf
        duration = self.duration(one, list(self.events(one, path, loads)))
        if duration == math.inf or (one.max_duration is not None and duration > one.max_duration + EPSILON):
            return math.inf
        return (
            one.fixed_cost
            + one.distance_cost * length
            + one.driving_cost * driving
            + one.time_cost * duration
        )

    def rank(self, routes):
        """Of pairs of a type and a tuple of nodes. The last number is the cost. None if the plan is infeasible."""
        served = [node for _, route in routes for node in route if node >= self.depots]
        kinds, cost = [kind for kind, _ in routes], sum(self.route(*own) for own in routes)
        if len({*served}) < len(served) or any(kinds.count(at) > own for at, own in enumerate(self.counts())):
            return None
        return self._ranked({*self.customers} - {*served}, len(routes), cost)

    def counts(self):
        return [math.inf if one.count is None else one.count for one in self.types]

    def _ranked(self, left, routes, cost):
        instance, lost = self.instance, (0, 0)
        if instance.priorities is not None:
            lost = sum(instance.priorities[node] for node in left), len(left)
        else:
            cost += sum(math.inf if instance.prizes is None else instance.prizes[node] for node in left)
        return None if cost == math.inf else (*lost, routes * instance.fewest_routes, cost)

    def cheapest(self, kind, stops):
        one = self.types[kind]
        gaps = list(product(*[[(), (one.depot,)][: 1 + bool(one.reloads)]] * (len(stops) - 1), [()]))
        orders = (own for own in permutations(stops) if self.loads([one.depot, *own, -1]) is not None)
        routes = (
            sum(((stop, *gap) for stop, gap in zip(order, own, strict=True)), ())
            for order in orders
            for own in gaps
        )
        return min((self._route(kind, route) for route in routes), default=math.inf)

    def optimum(self):
        """The best rank, or None."""
        cheapest = cache(self.cheapest)

        def plans(waiting, left, counts, routes, cost):
            if not waiting or cost == math.inf:
                yield self._ranked(left, routes, cost)
                return
            first, *others = waiting
            yield from plans(others, [*left, first], counts, routes, cost)
            for own in (own for size in range(len(waiting)) for own in combinations(others, size)):
                for kind in (kind for kind, count in enumerate(counts) if count):
                    fewer = [count - (at == kind) for at, count in enumerate(counts)]
                    rest = [node for node in others if node not in own]
                    yield from plans(rest, left, fewer, routes + 1, cost + cheapest(kind, (first, *own)))

        return min(filter(None, plans(self.customers, [], self.counts(), 0, 0)), default=None)


def routes_of(solution):
    return list(zip(solution.vehicle_types, map(tuple, solution.routes), strict=True))
