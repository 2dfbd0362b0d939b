"""Ruin and recreate on a whole rich plan in plain Python, on lists. Its distances must be whole numbers."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

from reference import below, draw
from reference_annealing import quarter
from reference_rich import SLACK

FAR, NO_GAPS, REQUIRED = 2**17 - 1, 2**57, math.inf


class Packing(NamedTuple):
    """The few facts of a packed instance that steer a step."""

    near: list
    cost_scale: int
    load_scale: int
    near_shift: int
    is_timed: bool


class Search:
    """A plan is a list of slots, each (type, stops)."""

    def __init__(self, rules, packing, routes, weight, heat, across_gaps):
        self.rules, self.packing, self.fleet, self.across_gaps = rules, packing, rules.fleet, across_gaps
        self.customers = list(rules.customers)
        has_both = rules.collects(self.customers) and (
            rules.delivers(self.customers) or rules.instance.must_deliver
        )
        self.is_ordered = rules.instance.deliveries_first and has_both
        self.plan = [*routes, *[(0, ())] * min(8, len(self.customers) - len(routes))]
        self.has_bars = any(
            one.serves is not None and len(one.serves) < len(self.customers) for one in self.fleet
        )
        served, cost = sum(len(stops) for _, stops in routes), self.cost(self.plan)
        driving = sum(
            self.route_cost(*route) - self.money(self.fleet[route[0]].fixed_cost) for route in routes
        )
        self.mean_edge = driving // (served + len(routes)) if driving else cost // (len(self.customers) + 1)
        self.longest = max(1, min(10, served // max(1, len(routes))))
        if weight < 0 or (weight == 0 and self.faults(self.plan)):
            weight = cost // len(routes) + 1 if routes else 2**52
        self.weight, self.temperature = weight, self.mean_edge * heat / 2**24
        loads = {node: round(rules.demands[node][0] * packing.load_scale) for node in self.customers}
        mean_load = sum(loads.values()) // len(loads) + 1
        self.hardness = {node: 8 + min(56, 8 * load // mean_load) for node, load in loads.items()}

    def money(self, amount):
        return round(amount * self.packing.cost_scale)

    def route_cost(self, kind, stops):
        return self.money(self.rules.route_cost(kind, stops)) if stops else 0

    def left_out(self, plan):
        served = {stop for _, stops in plan for stop in stops}
        return [node for node in self.customers if node not in served]

    def missing(self, plan):
        return [node for node in self.left_out(plan) if self.rules.prizes[node] == REQUIRED]

    def gaps(self, plan):
        return sum(self.rules.trip(*route).gaps for route in plan if route[1])

    def faults(self, plan):
        return len(self.missing(plan)) + self.gaps(plan)

    def cost(self, plan):
        lost = (self.rules.prizes[node] for node in self.left_out(plan))
        return sum(self.route_cost(*route) for route in plan) + sum(
            self.money(x) for x in lost if x < REQUIRED
        )

    def price(self, node):
        """Of leaving it out."""
        if self.rules.prizes[node] < REQUIRED:
            return self.money(self.rules.prizes[node]) + int(self.temperature * 96)
        return min(self.weight * self.hardness[node] // 16, 2**55) if self.weight else REQUIRED

    def is_sound(self, kind, stops):
        trip = self.rules.trip(kind, stops)
        return not stops or (trip._replace(gaps=0) if self.across_gaps else trip).is_sound

    def may_serve(self, kind, node):
        return self.fleet[kind].serves is None or node in self.fleet[kind].serves

    def capacity(self, kind):
        return self.rules.capacities(kind)[0]

    def ready(self, kind, stops):
        """When the vehicle can leave the last of these at the earliest."""
        own, rules = self.fleet[kind], self.rules
        clock = rules.first_departure(kind)
        for a, b in itertools.pairwise([own.depot, *stops]):
            clock = max(clock + rules.travel(a, b), rules.windows[b][0]) + rules.service[b]
        return clock

    def due(self, kind, stops):
        """When it must reach the first of these, if they end its route and it never has to wait."""
        rules = self.rules
        clock, following = rules.latest_end(kind), rules.end(kind)
        for stop in reversed(stops):
            travel = 0 if following is None else rules.travel(stop, following)
            clock, following = min(clock - travel - rules.service[stop], rules.windows[stop][1]), stop
        return clock

    def clashes(self, kind, head, travel, other_kind, tail):
        """Whether the `tail` of a route cannot follow the `head` of one, by the rules that depend on the order."""
        is_late = self.ready(kind, head) + travel > self.due(other_kind, tail) + SLACK
        return (self.packing.is_timed and is_late) or self.is_misordered(head, tail)

    def is_misordered(self, head, tail):
        return self.is_ordered and self.rules.collects(head) and self.rules.delivers(tail)

    def fits(self, kind, stops, at, node):
        """A route that lost a stop may be late elsewhere. That is for the end of the step to find."""
        own, rules, longer = self.fleet[kind], self.rules, (*stops[:at], node, *stops[at:])
        trip = rules.trip(kind, longer)._replace(
            gaps=0, lateness=0, barred=0, misordered=rules.only_collects(longer)
        )
        there = rules.travel(stops[at - 1] if at else own.depot, node)
        following = stops[at] if stops[at:] else rules.end(kind)
        onward = 0 if following is None else rules.travel(node, following)
        is_late = (
            self.packing.is_timed and self.ready(kind, stops[:at]) + there > rules.windows[node][1] + SLACK
        )
        clashes = (
            is_late
            or self.is_misordered(stops[:at], [node])
            or self.clashes(kind, longer[: at + 1], onward, kind, stops[at:])
        )
        return trip.is_sound and self.may_serve(kind, node) and not clashes


class Step:
    """A change of a copy of the plan. An anchor is a customer, or ("start", slot)."""

    def __init__(self, search, own, shared):
        self.search, self.rules, self.plan = search, search.rules, list(search.plan)
        self.bits = lambda which: draw(shared if which == 3 or 16 <= which < 32 else own, which)
        self.queue, self.touched, self.anchors, self.gaps, self.prices = [], [], [], [], 0
        customers, missing = search.customers, search.missing(self.plan)
        at = below(own, 0, len(customers))
        self.seed = customers[at]
        if missing and self.chance(0, 0, 20):
            self.seed = next(node for node in customers[at:] + customers if node in missing)
        self.around = [self.seed, *filter(None, search.packing.near[self.seed][:31])]
        self.home = self.slot_of(self.seed)
        self.retypes = len(search.fleet) > 1 and self.chance(3, 2, 8 if search.has_bars else 20)
        self.enlarges = self.retypes and self.chance(3, 3, 30)

    def lot(self, which, part, bound):
        return quarter(self.bits(which), part, bound)

    def chance(self, which, part, percent):
        return self.lot(which, part, 100) < percent

    def slot_of(self, node):
        return next((slot for slot, (_, stops) in enumerate(self.plan) if node in stops), None)

    def spare(self, kind):
        return self.rules.count(kind) - sum(own == kind for own, stops in self.plan if stops)

    def free_kind(self, drawn):
        kinds = range(len(self.search.fleet))
        turns = (*kinds[drawn:], *kinds[:drawn])
        return next((k for k in turns if self.spare(k) > 0 and self.search.may_serve(k, self.seed)), None)

    def take_out(self, slot, gone):
        kind, stops = self.plan[slot]
        self.plan[slot] = kind, tuple(stop for stop in stops if stop not in gone)
        self.queue += [(node, slot) for node in gone]

    def added(self):
        search, routes = self.search, (self.search.route_cost(*route) for route in self.plan)
        gaps = search.weight * search.across_gaps * (search.gaps(self.plan) - search.gaps(search.plan))
        return sum(routes) - sum(search.route_cost(*route) for route in search.plan) + self.prices + gaps

    def invite(self):
        invited = [node for node in self.around if self.slot_of(node) is None][: 1 + self.lot(24, 0, 24)]
        self.queue += [(node, None) for node in invited]
        self.prices -= sum(map(self.search.price, invited))

    def ruin(self):
        longest, spares = self.search.longest, self.chance(2, 2, 70)
        wanted = min(8, 1 + self.lot(3, 0, 4096) * (47 - longest) // (1 + longest) // 4096)
        for node in self.around:
            slot, k = self.slot_of(node), len(self.touched)
            if k == wanted or len(self.queue) == 32:
                return
            if slot is None or slot in self.touched:
                continue
            kind, stops = self.plan[slot]
            if spares and not self.search.may_serve(kind, self.seed):
                continue
            is_whole = k == 0 and self.chance(3, 1, 50 if self.enlarges else 5)
            length = len(stops) if is_whole else 1 + self.lot(16 + k, 0, min(len(stops), longest))
            length = min(length, 32 - len(self.queue))
            is_split = 1 < length < len(stops) and self.chance(8 + k, 0, 50)
            stays = 1 + self.lot(8 + k, 1, min(len(stops) - length, 10)) if is_split else 0
            first = 0 if is_whole else max(0, stops.index(node) - self.lot(8 + k, 2, length + stays))
            string = stops[first : first + length + stays]
            self.take_out(slot, string[: length // 2] + string[length // 2 + stays :])
            self.touched.append(slot)
            self.gaps.append(first)
            self.anchors.append(stops[first - 1] if first else ("start", slot))

    def choose_vehicles(self):
        """Returns the slot of the empty route on offer, or None."""
        search, types = self.search, len(self.search.fleet)
        for k, slot in enumerate(self.touched[:4] if self.enlarges else ()):
            kind, (own, stops) = self.free_kind(self.lot(6, k, types)), self.plan[slot]
            if kind is not None and search.capacity(kind) > search.capacity(own):
                self.plan[slot] = kind, stops
        empty = next((slot for slot, (_, stops) in enumerate(search.plan) if not stops), None)
        keeps_kind = self.home is not None and self.lot(5, 0, 2)
        kind = self.free_kind(self.plan[self.home][0] if keeps_kind else self.lot(5, 1, types))
        if empty is None or kind is None:
            return None
        self.plan[empty] = kind, ()
        self.touched.append(empty)
        return empty

    def reshape(self, empty):
        """Returns the routes that have changed, each with the position from which it sheds."""
        search, lot, slot, x = self.search, self.lot(4, 0, 100), self.touched[0], self.gaps[0]
        second = 1 + self.lot(4, 1, len(self.gaps) - 1) if len(self.gaps) > 1 else None
        other, y = (self.touched[second], self.gaps[second]) if second else (None, 0)
        other, y = (empty, 0) if 25 <= lot < 31 else (None, 0) if lot >= 35 else (other, y)
        (kind, stops), (other_kind, others) = (
            self.plan[slot],
            (None, ()) if other is None else self.plan[other],
        )
        if lot < 31 and other is not None:
            if not (search.packing.is_timed or search.is_ordered) and self.lot(4, 2, 2):
                others, y = others[::-1], len(others) - y
            elif search.clashes(kind, stops[:x], 0, other_kind, others[y:]) or search.clashes(
                other_kind, others[:y], 0, kind, stops[x:]
            ):
                return []
            self.plan[slot], self.plan[other] = (
                (kind, stops[:x] + others[y:]),
                (other_kind, others[:y] + stops[x:]),
            )
            return [(slot, x), (other, y)]
        if not 31 <= lot < 39 or len(search.fleet) == 1:
            return []
        new = self.free_kind(self.lot(4, 2, len(search.fleet))) if other is None else other_kind
        if new in (None, kind):
            return []
        self.plan[slot] = new, stops
        if other is not None:
            self.plan[other] = kind, others
        return [(slot, x), (other, y)][: 1 + (other is not None)]

    def shed(self, slot, position):
        kind, stops = self.plan[slot]
        for node in (stops[position:] + stops[:position][::-1])[:8]:
            load = sum(self.rules.demands[stop][0] for stop in self.plan[slot][1])
            if load > self.search.capacity(kind) and len(self.queue) < 32:
                self.take_out(slot, [node])

    def line_up(self, depot):
        rules, packing = self.rules, self.search.packing
        rule = self.lot(1, 0, 14 if packing.is_timed else 11)

        def rank(node):
            reach = min(FAR, int(min(rules.edges[depot][node], 2**29)) >> packing.near_shift)
            ready, due = rules.windows[node][0] + rules.service[node], min(rules.windows[node][1], 1e12)
            return [
                *[0] * 4,
                *[-rules.demands[node][0]] * 4,
                -reach,
                -reach,
                reach,
                ready,
                -due,
                due - ready,
            ][rule]

        keys = [(rank(node), self.lot(32 + k, 3, 256), k) for k, (node, _) in enumerate(self.queue)]
        self.queue = [self.queue[k] for *_, k in sorted(keys)]

    def places(self, anchors, neighbours):
        """As (slot, the stops before it)."""
        for anchor in anchors:
            if isinstance(anchor, tuple):
                yield anchor[1], 0
            elif (slot := self.slot_of(anchor)) is not None:
                yield slot, self.plan[slot][1].index(anchor) + 1
        for slot, at in self.places(neighbours, ()) if neighbours else ():
            yield from ((slot, at), (slot, at - 1))

    def offers(self, k, places):
        """For the k-th of the queue: (cost, order, slot, at)."""
        search, (node, home) = self.search, self.queue[k]
        gap_price = NO_GAPS if self.lot(1, 3, 4) else 4 * search.mean_edge
        gap_price = search.weight if search.across_gaps else gap_price
        for slot, at in places:
            kind, stops = self.plan[slot]
            own, longer = search.fleet[kind], (*stops[:at], node, *stops[at:])
            path = [own.depot, *stops, self.rules.end(kind) if stops else None]
            old = 0 if path[at + 1] is None else self.rules.edges[path[at]][path[at + 1]]
            if int(old if old < math.inf else 0) * 0x9E3779B1 % 2**32 >> 26 == self.lot(32 + k, 2, 64):
                continue
            if (k == 0 and slot == home and self.chance(7, 1, 60)) or not search.fits(kind, stops, at, node):
                continue
            cost = search.route_cost(kind, longer) - search.route_cost(kind, stops)
            cost -= search.money(own.fixed_cost) * (not stops and self.chance(1, 2, 50))
            cost += gap_price * (search.gaps([(kind, longer)]) - search.gaps([(kind, stops)]))
            if cost <= NO_GAPS // 2:
                yield cost, (1, stops[at - 1]) if at else (0, slot), slot, at

    def put_back(self, k, empty):
        """Returns whether the step can go on."""
        search, (node, home) = self.search, self.queue[k]
        near, is_anywhere = search.packing.near[node], home is None and self.rules.prizes[node] == REQUIRED
        offers = list(
            self.offers(k, self.places(self.anchors, search.customers if is_anywhere else near[:16]))
        )
        if not offers or min(offers)[0] > search.mean_edge:
            offers += self.offers(k, self.places((), near[16:]))
        if k == 0 and empty is not None and self.chance(7, 0, 15 if home is None else 4):
            offers += [(-math.inf, *offer[1:]) for offer in self.offers(k, [(empty, 0)])]
        if not offers or (min(offers)[0] > search.price(node) and not self.chance(1, 1, 20)):
            self.prices += search.price(node)
            return search.price(node) < REQUIRED
        *_, slot, at = min(offers)
        kind, stops = self.plan[slot]
        self.plan[slot] = kind, (*stops[:at], node, *stops[at:])
        self.touched += [slot] * (slot not in self.touched)
        return len(self.touched) <= 16

    def take_cheapest_vehicle(self, slot):
        """Returns whether one can drive the route."""
        search, (own, stops) = self.search, self.plan[slot]
        free = (kind for kind in range(len(search.fleet)) if self.spare(kind) + (kind == own) > 0)
        bids = [
            (search.route_cost(kind, stops), kind != own, kind)
            for kind in free
            if search.is_sound(kind, stops)
        ]
        self.plan[slot] = min(bids)[2] if bids else own, stops
        return bool(bids)

    def is_accepted(self, thresholds):
        search, threshold = self.search, int(self.search.temperature * thresholds[self.lot(2, 0, 1024)])
        self.invite()
        self.ruin()
        ruined, empty = self.touched[:], self.choose_vehicles()
        reshaped = self.reshape(empty) if ruined else []
        for slot, position in reshaped:
            self.shed(slot, position)
        if not all(search.is_sound(*self.plan[slot]) for slot, _ in reshaped):
            return False
        self.anchors += [("start", slot) for slot in self.touched]
        self.anchors += [stop for slot in ruined for stop in self.plan[slot][1][-1:]]
        base = empty if self.home is None else self.home
        self.line_up(0 if base is None else search.fleet[self.plan[base][0]].depot)
        for k in range(len(self.queue)):
            if not self.put_back(k, empty) or (not self.retypes and self.added() > threshold):
                return False
        in_use = [slot for slot in self.touched if self.plan[slot][1]]
        if self.retypes and not all(map(self.take_cheapest_vehicle, in_use)):
            return False
        routes = [self.plan[slot] for slot in in_use]
        is_drivable = self.retypes or all(search.is_sound(*own) and self.spare(own[0]) >= 0 for own in routes)
        return is_drivable and self.added() <= threshold and (self.added() != 0 or self.lot(2, 1, 8) == 0)

    def claims(self):
        found = {
            ("customer", node) for node, home in self.queue if home is None and self.slot_of(node) is not None
        }
        for slot in self.touched:
            (kind, stops), (old_kind, old_stops) = self.plan[slot], self.search.plan[slot]
            found |= {("route", slot)} if stops or old_stops else set()
            found |= {"a vehicle"} if stops and (kind != old_kind or not old_stops) else set()
        return found


def anneal(search, thresholds, row_key, rounds, team, mending):
    """The last feasible plan or else the last one, the best or else the first, and how many steps were kept."""
    current = None if search.faults(search.plan) else search.plan
    best, best_cost, kept = search.plan, search.cost(current) if current else math.inf, Counter()
    for turn in range(rounds):
        if mending and not search.faults(search.plan):
            break
        steps = (
            Step(search, draw(row_key, turn * team + k), draw(row_key, turn * team)) for k in range(team)
        )
        claimed, plan = set(), list(search.plan)
        for step in (step for step in steps if step.is_accepted(thresholds)):
            kept[not claimed & step.claims()] += 1
            for slot in step.touched if not claimed & step.claims() else ():
                plan[slot] = step.plan[slot] if ("route", slot) in step.claims() else plan[slot]
            claimed |= step.claims()
        search.plan = plan
        if not search.faults(plan):
            current = plan
            best, best_cost = (
                (plan, search.cost(plan)) if search.cost(plan) < best_cost else (best, best_cost)
            )
        if search.weight and (turn + 1) % (8 if mending else 64) == 0:
            weight = search.weight
            rise, fall = min(2**52, weight + weight // 32 + 1), max(1, weight - weight // 128 - 1)
            search.weight = rise if search.faults(plan) else fall
            search.hardness |= {node: min(1023, search.hardness[node] + 1) for node in search.missing(plan)}
    return *([route for route in plan if route[1]] for plan in (current or search.plan, best)), kept[True]
