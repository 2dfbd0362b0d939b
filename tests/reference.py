"""The operators in plain Python, on lists, written for clarity and sharing no code with the package.

Instances must have whole or binary-exact numbers wherever a result is compared exactly.
"""

import itertools
import math

import numpy as np

MASK = 2**64 - 1


class Rules:
    def __init__(self, instance):
        self.n = instance.num_customers
        nodes = np.arange(self.n + 1)
        self.d = instance.distance(nodes[:, None], nodes).tolist()
        self.demands = instance.demands.reshape(self.n + 1, -1).tolist()
        self.capacity = np.atleast_1d(instance.capacity).tolist()
        self.service = instance.service_time.tolist()
        self.stops = instance.max_stops or math.inf
        self.limit = math.inf if instance.max_length is None else instance.max_length
        self.fleet = instance.vehicles or math.inf

    def edges(self, route):
        return [self.d[a][b] for a, b in itertools.pairwise([0, *route, 0])]

    def distance(self, route):
        return sum(self.edges(route))

    def loads(self, route):
        return [sum(self.demands[c][dim] for c in route) for dim in range(len(self.capacity))]

    def length(self, route):
        return self.distance(route) + sum(self.service[c] for c in route)

    def fits(self, route):
        within = all(load <= most for load, most in zip(self.loads(route), self.capacity, strict=True))
        return within and len(route) <= self.stops and math.inf > self.length(route) <= self.limit

    def cost(self, routes):
        return sum(map(self.distance, routes))

    def feasible(self, routes):
        once = sorted(itertools.chain(*routes)) == list(range(1, self.n + 1))
        return once and len(routes) <= self.fleet and all(map(self.fits, routes))


def routes_of(row):
    return [list(stops) for is_route, stops in itertools.groupby(map(int, row), bool) if is_route]


def evaluate(rules, row):
    routes = routes_of(row)
    visits = list(itertools.chain(*routes))
    excess = [
        [max(0, load - most) for load, most in zip(rules.loads(r), rules.capacity, strict=True)]
        for r in routes
    ]
    return {
        "cost": rules.cost(routes),
        "feasible": rules.feasible(routes),
        "routes": len(routes),
        "missing": rules.n - len(set(visits)),
        "duplicates": len(visits) - len(set(visits)),
        "missing_roads": sum(rules.edges(route).count(math.inf) for route in routes),
        "excess_load": [sum(route[dim] for route in excess) for dim in range(len(rules.capacity))],
        "excess_stops": sum(max(0, len(route) - rules.stops) for route in routes),
        "excess_length": sum(max(0, rules.length(route) - rules.limit) for route in routes),
        "excess_routes": max(0, len(routes) - rules.fleet),
    }


def all_clusters(rules):
    """The paper's table by brute force: row i lists sorted tuples, by size and then lexicographically."""
    return {
        i: [
            (i, *others)
            for size in range(rules.n)
            for others in itertools.combinations(range(i + 1, rules.n + 1), size)
            if size == 0 or any(rules.fits(order) for order in itertools.permutations((i, *others)))
        ]
        for i in range(1, rules.n + 1)
    }


def decode(table, genes):
    served, routes = set(), []
    for i, gene in enumerate(genes, 1):
        if i not in served:
            free = [cluster for cluster in table[i] if served.isdisjoint(cluster)]
            routes.append(list(free[(gene - 1) % len(free)]))
            served.update(routes[-1])
    return routes


def encode(table, row):
    route_of = {}
    for index, route in enumerate(routes_of(row)):
        for customer in route:
            route_of.setdefault(customer, index)
    served, genes = set(), []
    for i in table:
        genes.append(1)
        if i in route_of and i not in served:
            free = [cluster for cluster in table[i] if served.isdisjoint(cluster)]
            rank = max(
                k for k, cluster in enumerate(free) if all(route_of.get(c) == route_of[i] for c in cluster)
            )
            genes[-1] = rank + 1
            served.update(free[rank])
    return genes


def two_opt(rules, route):
    def length(order):
        return sum(min(edge, 2**42) for edge in rules.edges(order))

    while True:
        pairs = itertools.combinations(range(len(route) + 1), 2)
        best = min((route[:i] + route[i:j][::-1] + route[j:] for i, j in pairs), key=length)
        if length(best) >= length(route):
            return route
        route = best


def insertions(rules, routes, customer, allowed):
    """(added distance, route, position) for each place that keeps every rule."""
    for index in allowed:
        route = routes[index]
        for at in range(len(route) + 1):
            longer = [*route[:at], customer, *route[at:]]
            if rules.fits(longer):
                yield rules.distance(longer) - rules.distance(route), index, at


def repair(rules, row, dissolve_singletons=False):
    """The repaired routes, or None once a customer has no place that keeps every rule."""
    seen, routes = set(), []
    for route in routes_of(row):
        fresh = [c for c in dict.fromkeys(route) if c not in seen]
        seen.update(fresh)
        kept = max(
            (fresh[:k] for k in range(1, len(fresh) + 1) if rules.fits(fresh[:k])), key=len, default=[]
        )
        if len(kept) > dissolve_singletons:
            routes.append(kept)
    if len(routes) > rules.fleet:
        longest = sorted(routes, key=len, reverse=True)[: rules.fleet]
        routes = [route for route in routes if route in longest]

    def hardness(customer):
        shares = [demand / most for demand, most in zip(rules.demands[customer], rules.capacity, strict=True)]
        return -sum(shares), -rules.d[0][customer]

    for customer in sorted(set(range(1, rules.n + 1)).difference(*routes), key=hardness):
        routes += [[]] * (len(routes) < rules.fleet)
        best = min(insertions(rules, routes, customer, range(len(routes))), default=None)
        if best is None:
            return None
        routes[best[1]].insert(best[2], customer)
        routes = [route for route in routes if route]
    return routes


def draw(key, counter):
    z = (key + (counter + 1) * 0x9E3779B97F4A7C15) & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


def below(key, counter, bound):
    return (draw(key, counter) >> 32) * bound >> 32


def random_genes(row_sizes, key, individual):
    return [1 + below(draw(key, individual), at, size) for at, size in enumerate(row_sizes)]


def select(costs, key, pick):
    order, dice = sorted(range(len(costs)), key=costs.__getitem__), draw(key, pick)
    rank = below(dice, 0, len(order))
    return order[rank if below(dice, 1, len(order) + 1) > rank else -1 - rank]


def crossover(mother, father, rate, key, individual):
    dice = draw(key, individual)
    begin, end = sorted(below(dice, k, len(mother) + 1) for k in (1, 2))
    return (
        mother[:begin] + father[begin:end] + mother[end:] if below(dice, 0, 2**30) < rate * 2**30 else mother
    )


def mutate(genes, row_sizes, rate, count, key, individual):
    dice, genes, n = draw(key, individual), list(genes), len(genes)
    for k in range(count if below(dice, 0, 2**30) < rate * 2**30 else 0):
        stretch = range(k * n // count, (k + 1) * n // count)
        at = (below(dice, 1, n) + stretch[below(dice, 2 + 2 * k, len(stretch))]) % n
        genes[at] = 1 + below(dice, 3 + 2 * k, row_sizes[at])
    return genes


def merge(rules, mother, father):
    groups = []
    for route in mother + father:
        touching = [group for group in groups if not group.isdisjoint(route)]
        groups = [group for group in groups if group not in touching] + [set(route).union(*touching)]
    from_father = set()
    for group in groups:
        hers, his = ([route for route in parent if route[0] in group] for parent in (mother, father))
        if rules.cost(his) < rules.cost(hers) and (len(his) <= len(hers) or rules.fleet >= rules.n):
            from_father |= group
    return [r for r in mother if r[0] not in from_father] + [r for r in father if r[0] in from_father]


def cut(rules, routes, parts, key, individual):
    dice, waiting, pieces = draw(key, individual), list(routes), []
    centre = anchor = 1 + below(dice, 0, rules.n)
    where = below(dice, 1, 256)

    def sample(route, turn):
        return route[len(route) * ((where + turn) % 256) // 256]

    for part in range(parts):
        if part and waiting:
            centre = max((rules.d[anchor][sample(r, 0)], sample(r, 0)) for r in waiting)[1]
        gaps = [sum(rules.d[centre][sample(route, turn)] for turn in (0, 85, 170)) for route in routes]
        waiting.sort(key=lambda route, gaps=gaps: (gaps[routes.index(route)], routes.index(route)))
        share = sum(map(len, waiting)) / (parts - part)
        pieces.append([])
        while sum(map(len, pieces[-1])) < share:
            pieces[-1].append(waiting.pop(0))
    return pieces


def nearest_neighbour(rules, key, individual):
    waiting, routes = set(range(1, rules.n + 1)), []
    customer = 1 + below(draw(key, individual), 0, rules.n)
    while waiting:
        route = []
        while customer:
            route.append(customer)
            waiting.remove(customer)
            fitting = [(rules.d[customer][c], c) for c in waiting if rules.fits([*route, c])]
            customer = min(fitting, default=(0, 0))[1]
        routes.append(route)
        customer = min(waiting, key=lambda c: (rules.d[0][c], c), default=0)
    return routes


def split(rules, tour):
    """The least cost of cutting a tour into feasible routes within the fleet, or inf."""
    least = [0] + [math.inf] * len(tour)
    arcs = [(i, j) for i, j in itertools.combinations(range(len(tour) + 1), 2) if rules.fits(tour[i:j])]
    arcs = [(i, j, rules.distance(tour[i:j])) for i, j in arcs]
    for _ in range(min(len(tour), rules.fleet)):
        earlier = list(least)
        for i, j, distance in arcs:
            least[j] = min(least[j], earlier[i] + distance)
    return least[-1]


def relocate(rules, row, key, individual):
    row = list(map(int, row))
    used, best = max([1, *(at + 1 for at, stop in enumerate(row) if stop)]), row
    for attempt in range(32):
        dice = draw(draw(key, individual), attempt)
        source = below(dice, 0, used)
        if row[source]:
            before = max(at for at in range(-1, source) if at < 0 or not row[at])
            target = before + below(dice, 1, [*row, 0].index(0, source) - before)
            moved = row[:source] + row[source + 1 :]
            moved.insert(target + (target < source), row[source])
            best = min(best, moved, key=lambda plan: rules.cost(routes_of(plan)))
    return best


def swap_routes(rules, mother, father, key, individual):
    """The child, or None once a route or an insertion breaks a rule."""
    dice = draw(key, individual)
    gift, lost = father[below(dice, 0, len(father))], mother[below(dice, 1, len(mother))]
    routes = [[c for c in route if c not in gift] for route in mother if route is not lost] + [list(gift)]
    loose = [c for c in lost if c not in gift]
    while True:
        routes = [route for route in routes if route]
        if not all(map(rules.fits, routes)):
            return None
        if not loose:
            return routes
        routes += [[]] * (len(routes) < min(rules.n, rules.fleet))
        offers = [
            (added, turn, index, at)
            for turn, customer in enumerate(loose)
            for added, index, at in insertions(rules, routes, customer, range(len(routes)))
        ]
        if not offers:
            return None
        _, turn, index, at = min(offers)
        routes[index].insert(at, loose[turn])
        loose[turn] = loose[-1]
        loose.pop()
