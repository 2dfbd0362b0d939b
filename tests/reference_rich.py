"""The rules of rich instances in plain Python, from the Instance's own numbers. It shares no code with the package."""

import itertools
import math
import operator
from collections import Counter
from functools import cache
from typing import NamedTuple

SLACK = 1e-6


class Trip(NamedTuple):
    distance: float
    gaps: int
    barred: int
    lateness: float
    overtime: float
    overlength: float
    overload: float
    stops: int
    misordered: int

    @property
    def is_sound(self):
        return max(self[1:]) <= SLACK


def typed_routes(row):
    routes, kind = [], 0
    for is_route, run in itertools.groupby(map(int, row), lambda value: value > 0):
        if is_route:
            routes.append((kind, tuple(run)))
        else:
            kind = -list(run)[-1]
    return routes


class RichRules:
    def __init__(self, instance):
        self.instance, self.fleet, nodes = instance, instance.fleet, range(len(instance.demands))
        self.customers = nodes[instance.depots :]
        self.edges = [instance.distance(a, list(nodes)).tolist() for a in nodes]
        self.windows = (
            [(0, math.inf)] * len(nodes) if instance.time_windows is None else instance.time_windows.tolist()
        )
        self.prizes = [math.inf] * len(nodes) if instance.prizes is None else instance.prizes.tolist()
        self.demands, self.service = (
            instance.demands.reshape(len(nodes), -1).tolist(),
            instance.service_time.tolist(),
        )
        self.pickups = (
            (0 * instance.demands if instance.pickups is None else instance.pickups)
            .reshape(len(nodes), -1)
            .tolist()
        )
        timed = [instance.time_windows, instance.speed, instance.durations]
        self.has_clock = any(
            rule is not None
            for rule in timed + [x for one in self.fleet for x in (one.shift, one.max_duration)]
        )
        self.trip = cache(self._trip)

    def travel(self, a, b):
        if self.edges[a][b] == math.inf:
            return 0
        durations = self.instance.durations
        return self.edges[a][b] / (self.instance.speed or 1) if durations is None else durations[a, b]

    def end(self, kind):
        """The depot at which a route ends, or None."""
        own = self.fleet[kind]
        return None if not own.returns else own.depot if own.end_depot is None else own.end_depot

    def first_departure(self, kind):
        own = self.fleet[kind]
        return max((own.shift or (0, 0))[0], self.windows[own.depot][0]) + self.service[own.depot]

    def latest_end(self, kind):
        own = self.fleet[kind]
        return min(
            (own.shift or (0, math.inf))[1], self.windows[self.end(kind)][1] if own.returns else math.inf
        )

    def times(self, kind, stops):
        """The lateness, and the duration with the loading."""
        own = self.fleet[kind]
        first, last = (
            self.first_departure(kind),
            min((own.shift or (0, math.inf))[1], self.windows[own.depot][1]),
        )
        path, end = [own.depot, *stops], (0, self.latest_end(kind))
        service = [0, *(self.service[stop] for stop in stops)]
        roads = [self.travel(a, b) for a, b in itertools.pairwise(path)]
        roads.append(self.travel(path[-1], self.end(kind)) if own.returns else 0)
        work = list(map(operator.add, service, roads))
        windows = [*(self.windows[stop] for stop in stops), end]

        def drive(clock):
            late = 0
            for busy, (ready, due) in zip(work, windows, strict=True):
                late, clock = late + max(0, clock + busy - due), max(clock + busy, ready)
            return late, clock

        latest = min(
            1e9,
            last,
            *(due - busy for busy, (_, due) in zip(itertools.accumulate(work), windows, strict=True)),
        )
        duration = self.service[own.depot] + drive(max(first, latest))[1] - max(first, latest)
        return drive(first)[0] + max(0, first - last), duration

    def capacities(self, kind):
        capacity = self.fleet[kind].capacity
        return capacity if isinstance(capacity, tuple) else [capacity]

    def overloads(self, capacity, stops):
        """For each dimension, on the worst leg."""
        legs = [(stops[:at], stops[at:]) for at in range(len(stops) + 1)]
        for dim, most in enumerate(capacity):
            loads = (
                sum(self.pickups[a][dim] for a in done) + sum(self.demands[b][dim] for b in left)
                for done, left in legs
            )
            yield max(0, max(loads) - most)

    def delivers(self, stops):
        return any(any(self.demands[stop]) for stop in stops)

    def collects(self, stops):
        return any(any(self.pickups[stop]) for stop in stops)

    def late_deliveries(self, stops):
        """Those that follow a pickup, where they may not."""
        late = (stop for at, stop in enumerate(stops) if self.delivers([stop]) and self.collects(stops[:at]))
        return list(late) if self.instance.deliveries_first else []

    def only_collects(self, stops):
        return self.instance.must_deliver and self.collects(stops) and not self.delivers(stops)

    def _trip(self, kind, stops):
        own = self.fleet[kind]
        edges = [
            self.edges[a][b]
            for a, b in itertools.pairwise([own.depot, *stops, *[self.end(kind)] * own.returns])
        ]
        distance = sum(edge for edge in edges if edge < math.inf)
        lateness, duration = self.times(kind, stops) if self.has_clock else (0, 0)
        length = distance + sum(self.service[stop] for stop in stops) * (not self.has_clock)
        return Trip(
            distance,
            edges.count(math.inf),
            0 if own.serves is None else sum(stop not in own.serves for stop in stops),
            lateness,
            max(0, duration - (own.max_duration or math.inf)),
            max(0, length - (own.max_length or math.inf)),
            sum(self.overloads(self.capacities(kind), stops)),
            max(0, len(stops) - (own.max_stops or math.inf)),
            len(self.late_deliveries(stops)) + self.only_collects(stops),
        )

    def route_cost(self, kind, stops):
        return self.fleet[kind].fixed_cost + self.fleet[kind].distance_cost * self.trip(kind, stops).distance

    def count(self, kind):
        return math.inf if self.fleet[kind].count is None else self.fleet[kind].count

    def excess_routes(self, routes):
        return sum(
            max(0, used - self.count(kind)) for kind, used in Counter(kind for kind, _ in routes).items()
        )

    def evaluate(self, routes):
        visits, trips = (
            [stop for _, stops in routes for stop in stops],
            [self.trip(*route) for route in routes],
        )
        lost = [self.prizes[node] for node in self.customers if node not in visits]
        sums = Trip(*(sum(trip[field] for trip in trips) for field in range(len(Trip._fields))))
        counts = {
            "missing": lost.count(math.inf),
            "duplicates": len(visits) - len({*visits}),
            "excess_routes": self.excess_routes(routes),
        }
        cost = sum(self.route_cost(*route) for route in routes) + sum(
            prize for prize in lost if prize < math.inf
        )
        return counts | {
            "cost": math.inf if sums.gaps else cost,
            "distance": math.inf if sums.gaps else sums.distance,
            "feasible": sums.is_sound and not any(counts.values()),
            "routes": len(routes),
            "unserved": len(lost) - lost.count(math.inf),
            "missing_roads": sums.gaps,
            "barred": sums.barred,
            "lateness": sums.lateness,
            "excess_duration": sums.overtime,
            "excess_length": sums.overlength,
            "excess_load": sums.overload,
            "excess_stops": sums.stops,
            "misordered": sums.misordered,
        }

    def two_opt(self, kind, stops):
        """The first of the reversals that shorten most and break no rule by more, until there is none."""

        def length(order):
            return self.trip(kind, order).gaps, self.trip(kind, order).distance

        capacity = self.capacities(kind)
        while True:
            old, pairs = self.trip(kind, stops), itertools.combinations(range(len(stops)), 2)
            orders = (stops[:a] + stops[a : b + 1][::-1] + stops[b + 1 :] for a, b in pairs)
            timely = [
                new
                for new in orders
                if self.trip(kind, new).lateness <= old.lateness + SLACK
                and self.trip(kind, new).overtime <= old.overtime + SLACK
                and self.trip(kind, new).misordered <= old.misordered
                and all(map(operator.le, self.overloads(capacity, new), self.overloads(capacity, stops)))
            ]
            if (best := min([stops, *timely], key=length)) == stops:
                return stops
            stops = best

    def assign_vehicles(self, routes):
        """Each in turn gets the cheapest sound vehicle that is left, unless leaving it out costs less."""
        typed = []
        for stops in routes:
            bids = [
                (
                    not self.trip(kind, stops).is_sound,
                    sum(own == kind for own, _ in typed) >= self.count(kind),
                    self.route_cost(kind, stops),
                    kind,
                )
                for kind in range(len(self.fleet))
            ]
            is_unsound, is_extra, cost, kind = min(bids)
            if (math.inf if is_unsound or is_extra else cost) <= sum(self.prizes[stop] for stop in stops):
                typed.append((kind, stops))
        return typed

    def merge(self, mother, father):
        """Each group of routes that share customers comes from the better parent, as far as the fleet reaches."""
        groups = []
        for side, route in [*((0, route) for route in mother), *((1, route) for route in father)]:
            touching = [
                at for at, group in enumerate(groups) if any({*route[1]} & {*other[1]} for _, other in group)
            ]
            joined = [entry for at in touching for entry in groups[at]] + [(side, route)]
            groups = [
                joined if [at] == touching[:1] else group
                for at, group in enumerate(groups)
                if at not in touching[1:]
            ]
            groups += [] if touching else [joined]

        def worth(routes):
            prizes = [self.prizes[stop] for _, stops in routes for stop in stops]
            return prizes.count(math.inf), sum(x for x in prizes if x < math.inf) - sum(
                self.route_cost(*route) for route in routes
            )

        child = list(mother)
        for group in groups:
            hers, his = ([route for own, route in group if own == side] for side in (0, 1))
            traded = [route for route in child if route not in hers] + his
            if worth(his) > worth(hers) and not self.excess_routes(traded):
                child = traded
        return child

    def cheapest_place(self, routes, node):
        """What it adds at least to put a customer on one of these routes."""
        longer = [
            (kind, stops, (*stops[:at], node, *stops[at:]))
            for kind, stops in routes
            for at in range(len(stops) + 1)
        ]
        costs = (
            self.route_cost(kind, new) - self.route_cost(kind, old)
            for kind, old, new in longer
            if self.trip(kind, new).is_sound
        )
        return min(costs, default=math.inf)

    def optimum(self):
        """By brute force; inf if there is no feasible plan."""

        @cache
        def best_route(kind, members):
            orders = (order for order in itertools.permutations(members) if self.trip(kind, order).is_sound)
            return min((self.route_cost(kind, order) for order in orders), default=math.inf)

        @cache
        def best(left, spare):
            if not left:
                return 0
            found = self.prizes[left[0]] + best(left[1:], spare)
            for others in (
                some for size in range(len(left)) for some in itertools.combinations(left[1:], size)
            ):
                for kind in (kind for kind, count in enumerate(spare) if count):
                    rest = tuple(node for node in left[1:] if node not in others)
                    fewer = tuple(count - (at == kind) for at, count in enumerate(spare))
                    found = min(found, best_route(kind, (left[0], *others)) + best(rest, fewer))
            return found

        return best(tuple(self.customers), tuple(map(self.count, range(len(self.fleet)))))
