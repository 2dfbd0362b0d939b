"""Ruin and recreate in plain Python, on lists, for a feasible start where no rule may be broken."""

import itertools
import math

from reference import below, draw


def quarter(bits, which, bound):
    return (bits >> 16 * which) % 65536 * bound // 65536


def edges_of(route):
    return list(itertools.pairwise([0, *route, 0]))


def room(rules, route):
    return (rules.capacity[0] - rules.loads(route)[0]) * 1024 // rules.capacity[0]


class Step:
    """A change of `plan`. `fresh` lists (route, a, b): the edges that are weighed for every customer, in order."""

    def __init__(self, rules, near, customers, plan, dice):
        self.rules, self.near, self.customers, self.plan, self.dice = rules, near, customers, plan, dice
        self.routes, self.fresh, self.removed, self.touched = [list(route) for route in plan], [], [], []
        self.where = {c: (index, at) for index, route in enumerate(plan) for at, c in enumerate(route)}
        self.seed = customers[below(dice, 0, len(customers))]
        self.gone = set()  # the edges of `plan` that are no longer offered beside a neighbour
        self.gaps = []  # for each string: its entry in `fresh`, and the position of its customer unless it is split

    def longer(self):
        return self.rules.cost(self.routes) - self.rules.cost(self.plan)

    def touch(self, route):
        self.touched += [route] * (route not in self.touched)

    def take(self, index, string):
        route = [0, *self.plan[index], 0]
        self.fresh.append((index, route[route.index(string[0]) - 1], route[route.index(string[-1]) + 1]))
        self.routes[index] = [c for c in self.routes[index] if c not in string]
        self.removed += string

    def take_string(self, customer, shape, longest):
        (index, position), own = self.where[customer], draw(self.dice, 8 + len(self.gaps))
        route, entry = self.plan[index], len(self.fresh)
        count = min(1 + below(shape, 16 + len(self.gaps), min(len(route), longest)), 24 - len(self.removed))
        splits = quarter(own, 0, 100) < min(50, 400 / len(route)) and 1 < count < len(route)
        if splits and index not in self.touched:
            head, position = 1 + quarter(own, 1, count - 1), None
            self.take(index, route[:head])
            self.take(index, route[head - count :])
        else:
            starts = [at for at in range(len(route) - count + 1) if customer in route[at : at + count]]
            self.take(index, route[starts[quarter(own, 1, len(starts))] :][:count])
        self.touch(index)
        self.gaps.append((entry, position))

    def ruin(self, shape, longest):
        def is_apart(customer):
            index, position = self.where[customer]
            others = [at for entry, at in self.gaps if self.fresh[entry][0] == index]
            return all(at is not None and abs(at - position) >= 2 * longest for at in others)

        breadth = min(12, max(8, len(self.customers) // 13))
        wanted = min(8, (448 + below(shape, 3, 512 * (breadth + longest) // (1 + longest) - 512)) // 256)
        self.take_string(self.seed, shape, longest)
        while len(self.gaps) < wanted and len(self.removed) < 24:
            found = [c for c in self.near[self.seed][:32] if c in self.where and is_apart(c)]
            if not found and len(self.gaps) == 1:
                count = len(self.customers)
                sample = [self.customers[(k * count + below(self.dice, 4, count)) // 32] for k in range(32)]
                found = [c for c in sample if self.where[c][0] != self.touched[0]]
                found.sort(key=lambda c: self.rules.d[self.seed][c])
            if not found:
                return
            self.take_string(found[0], shape, longest)

    def spare(self):
        slots, d, seed = len(self.plan), self.rules.d, self.seed
        drawn = below(self.dice, 5, slots)
        room = self.rules.capacity[0] - self.rules.demands[seed][0]
        window = [(drawn + k) % slots for k in range(min(slots, 32))]
        window = [
            k
            for k in window
            if self.plan[k] and k not in self.touched and self.rules.loads(self.plan[k])[0] <= room
        ]
        if window and quarter(draw(self.dice, 2), 2, 100) < 80:
            ends = {k: (edges_of(self.plan[k])[0], edges_of(self.plan[k])[-1]) for k in window}
            return min(window, key=lambda k: min(d[a][seed] + d[seed][b] - d[a][b] for a, b in ends[k]))
        return self.plan.index([]) if [] in self.plan else drawn

    def open_ends(self):
        for index in dict.fromkeys([*self.touched, self.spare()]):
            edges = edges_of(self.plan[index])
            self.fresh += [(index, a, b) for a, b in edges[:1] + edges[1:][-1:] if a + b not in self.removed]

    def cross(self, flip, threshold):
        second, routes = self.gaps[1][0], list(self.routes)
        (a, *gap_a), (b, *gap_b) = self.fresh[0], self.fresh[second]
        cut_a, cut_b = ([0, *routes[index]].index(gap[0]) for index, gap in ((a, gap_a), (b, gap_b)))
        if a == b:
            (cut_a, gap_a), (cut_b, gap_b) = sorted([(cut_a, gap_a), (cut_b, gap_b)])
            routes[a] = routes[a][:cut_a] + routes[a][cut_a:cut_b][::-1] + routes[a][cut_b:]
        elif flip:
            routes[a], routes[b] = (
                routes[a][:cut_a] + routes[b][:cut_b][::-1],
                routes[a][cut_a:][::-1] + routes[b][cut_b:],
            )
        else:
            routes[a], routes[b] = (
                routes[a][:cut_a] + routes[b][cut_b:],
                routes[b][:cut_b] + routes[a][cut_a:],
            )
        if not (self.rules.fits(routes[a]) and self.rules.fits(routes[b])):
            return
        if self.rules.cost(routes) - self.rules.cost(self.plan) > threshold:
            return
        self.routes = routes
        for at, (index, start, end) in enumerate(self.fresh):
            if a != b and index in (a, b) and start + end not in routes[index] and at not in (0, second):
                self.fresh[at] = (a + b - index, *((end, start) if flip else (start, end)))
        self.fresh[0] = a, gap_a[0], gap_b[0] if flip else gap_b[1]
        self.fresh[second] = (b, gap_a[1], gap_b[1]) if flip else (b, gap_b[0], gap_a[1])

    def with_customer(self, customer, index, a, b):
        """The route, with the customer on its edge between a and b. A flip may have turned that edge round."""
        edges, route = edges_of(self.routes[index]), self.routes[index]
        at = edges.index((a, b) if (a, b) in edges else (b, a))
        return [*route[:at], customer, *route[at:]]

    def put_back(self, customer, banned):
        kept, d = [], self.rules.d
        for other in self.near[customer][:16]:
            if other in self.where and other not in self.removed:
                index, position = self.where[other]
                now = next(k for k, route in enumerate(self.routes) if other in route)
                kept += [
                    (now, *edge)
                    for edge in edges_of(self.plan[index])[position : position + 2]
                    if edge not in self.gone
                ]
        places = [place for place in kept + self.fresh if place[0] != banned]
        places = [place for place in places if self.rules.fits(self.with_customer(customer, *place))]
        if not places:
            return False
        index, a, b = place = min(
            places, key=lambda at: d[at[1]][customer] + d[customer][at[2]] - d[at[1]][at[2]]
        )
        self.routes[index] = self.with_customer(customer, *place)
        if place in kept:
            self.gone.add((a, b))
            self.fresh.append((index, a, customer))
        else:
            self.fresh[self.fresh.index(place)] = index, a, customer
        self.fresh.append((index, customer, b))
        self.touch(index)
        return True

    def toll(self, price):
        before, after = (
            sum(room(self.rules, route) ** 2 for route in plan) for plan in (self.plan, self.routes)
        )
        return max(0, before - after) * price // 1024**2

    def is_accepted(self, shape, longest, temperature, symmetric, price):
        rules, choices, lots = self.rules, draw(self.dice, 1), draw(self.dice, 2)
        threshold = temperature * round(-256 * math.log((quarter(lots, 0, 1024) + 0.5) / 1024)) // 65536
        self.ruin(shape, longest)
        self.open_ends()
        self.gone = {edge for route in self.plan for edge in edges_of(route) if set(edge) & set(self.removed)}
        self.gone |= {(a, b) for _, a, b in self.fresh}
        if len(self.gaps) > 1 and quarter(choices, 2, 100) < 8 * longest:
            is_within = self.fresh[0][0] == self.fresh[self.gaps[1][0]][0]
            if symmetric if is_within else len(self.gaps) == len(self.touched):
                self.cross(is_within or (symmetric and quarter(choices, 1, 2)), threshold)
        rule = quarter(choices, 0, 11)
        ranks = [
            -rules.demands[c][0] if rule < 4 else rules.d[0][c] * (-1, -1, 1, 0, 0, 0, 0)[rule - 4]
            for c in self.removed
        ]
        order = sorted(range(len(ranks)), key=lambda k: (ranks[k], below(self.dice, 32 + k, 256)))
        bans = len(self.touched) > 1 and quarter(choices, 3, 100) < 70
        for turn, customer in enumerate(self.removed[k] for k in order):
            if not self.put_back(customer, self.where[customer][0] if bans and not turn else None):
                return False
            if self.longer() > threshold:
                return False
        if self.longer() + self.toll(price) > threshold:
            return False
        return all(map(rules.fits, self.routes)) and (self.longer() != 0 or quarter(lots, 1, 8) == 0)


def ruin_recreate(rules, start, rounds, heat, key, team=1):
    """The last and the best plan."""
    customers, everyone = list(itertools.chain(*start)), range(1, rules.n + 1)
    near = {
        c: sorted(set(everyone) - {c}, key=lambda other, c=c: (rules.d[c][other], other)) for c in customers
    }
    symmetric = rules.d == [list(column) for column in zip(*rules.d, strict=True)]
    mean_size = len(customers) // len(start)
    longest = min(mean_size, max(4, min(12, mean_size * 3 // 5)))
    temperature = round(heat * 65536) * int(rules.cost(start)) // (len(customers) + len(start)) // 256
    has_toll = (
        len(rules.capacity) == 1 and rules.limit == math.inf and sum(room(rules, r) for r in start) >= 768
    )
    price = 25 * temperature // 256 if has_toll else 0
    current = best = start + [[]] * min(8, len(customers) - len(start))
    for first in range(0, rounds * team, team):
        steps = [Step(rules, near, customers, current, draw(key, first + k)) for k in range(team)]
        claimed = set()
        for step in steps:
            if step.is_accepted(draw(key, first), longest, temperature, symmetric, price):
                if claimed.isdisjoint(step.touched):
                    current = [
                        step.routes[k] if k in step.touched else route for k, route in enumerate(current)
                    ]
                claimed.update(step.touched)
        best = min(best, current, key=rules.cost)
    return [[route for route in plan if route] for plan in (current, best)]
