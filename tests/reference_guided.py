"""`sample` and `edge_sums` in plain Python."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
from reference import Rules, below, draw
from reference_rich import RichRules, typed_routes


def uniform(dice, counter):
    return (draw(dice, counter % 2**64) >> 11) / 2**53


def spun(row, nodes, dice, counter):
    """The wheel has the nodes in the order of a warp's tree."""
    goal = uniform(dice, counter) * sum(row[node] for node in nodes)
    for node in sorted(nodes, key=lambda node: (f"{node % 32:05b}"[::-1], node)):
        if (goal := goal - row[node]) < 0:
            return node
    return None


class Ant:
    """`fleet` has a depot and a count for each type, and `is_sound` takes a type and its stops."""

    def __init__(self, instance):
        self.customers, self.fleet = set(instance._customers), [(0, instance.vehicles or math.inf)]
        if instance._rules.is_rich:
            rules = RichRules(instance)
            self.fleet = [(one.depot, rules.count(kind)) for kind, one in enumerate(rules.fleet)]
            self.is_sound = lambda kind, stops: rules.trip(kind, stops).is_sound
        else:
            rules = Rules(instance)
            self.is_sound = lambda kind, stops: rules.fits(list(stops))

    def choices(self, routes, kind, stops):
        """Those that wait, and those of them that may come next."""
        served = {*stops, *(stop for _, route in routes for stop in route)}
        waiting, home = sorted(self.customers - served), [self.fleet[kind][0]] * bool(stops)
        return home + waiting, home + [node for node in waiting if self.is_sound(kind, (*stops, node))]

    def spare(self, routes):
        used = Counter(kind for kind, _ in routes)
        return [kind for kind, (_, count) in enumerate(self.fleet) if used[kind] < count]

    def odds(self, weights, routes=(), kind=None, stops=(), chance=1.0):
        """Each plan with its probability, by the definition alone."""
        kinds = [kind] if stops else self.spare(routes)
        here = {own: stops[-1] if stops else self.fleet[own][0] for own in kinds}
        steps = [(own, node) for own in kinds for node in self.choices(routes, own, stops)[1]]
        if not steps:
            yield routes, chance
        for own, node in steps:
            share = chance * weights[here[own], node] / sum(weights[here[k], j] for k, j in steps)
            if node in self.customers:
                yield from self.odds(weights, routes, own, (*stops, node), share)
            else:
                yield from self.odds(weights, (*routes, (own, stops)), chance=share)

    def walk(self, weights, dice, greedy):
        """With the operator's own random numbers, and weights whose sums are exact."""

        routes, turn = [], 0
        while True:
            kind, total, most = None, 0, -1
            for own in self.spare(routes):
                if firsts := [weights[self.fleet[own][0]][node] for node in self.choices(routes, own, ())[1]]:
                    total += sum(firsts)
                    is_drawn = uniform(dice, -1 - turn * len(self.fleet) - own) * total < sum(firsts)
                    if kind is None or (max(firsts) > most if greedy else is_drawn):
                        kind, most = own, max(firsts)
            if kind is None:
                return routes
            stops = ()
            while True:
                row = weights[stops[-1] if stops else self.fleet[kind][0]]
                waiting, allowed = self.choices(routes, kind, stops)
                drawn = (
                    []
                    if greedy
                    else [spun(row, waiting, dice, 2 * turn), spun(row, allowed, dice, 2 * turn + 1)]
                )
                node = next((own for own in drawn if own in allowed), max(allowed, key=row.__getitem__))
                turn += 1
                if node not in self.customers:
                    break
                stops = (*stops, node)
            routes.append((kind, stops))

    def walk_nearby(self, weights, near, distance, dice, greedy):
        """The same with weights for the neighbours alone."""

        def rank(here, node, turn):
            is_random = here not in self.customers and not greedy
            return below(draw(dice, 2 * turn), node, 1 << 30) if is_random else distance(here, node), node

        routes, turn = [], 0
        while starts := [
            (rank(self.fleet[kind][0], node, turn), distance(self.fleet[kind][0], node), kind)
            for kind in self.spare(routes)
            for node in self.choices(routes, kind, ())[1]
        ]:
            (_, first), _, kind = min(starts)
            stops, turn = (first,), turn + 2
            while allowed := self.choices(routes, kind, stops)[1][1:]:
                row, own = weights[stops[-1]], near[stops[-1]]
                ranks = [at for at, node in enumerate(own) if node in allowed]
                at = None if greedy else spun(row, ranks, dice, 2 * turn - 2)
                at = max(ranks, key=row.__getitem__, default=None) if at is None else at
                node = min(rank(stops[-1], node, turn) for node in allowed)[1] if at is None else own[at]
                stops, turn = (*stops, node), turn + 1
            routes.append((kind, stops))
        return routes


def edge_sums(instance, plans, values, nodes):
    sums = np.zeros((nodes, nodes))
    for row, value in zip(plans, values, strict=True):
        for kind, stops in typed_routes(row):
            one = instance._rules.types[kind]
            end = [one.depot if one.end_depot is None else one.end_depot] * one.returns
            for edge in pairwise([one.depot, *(stop % 32767 for stop in stops), *end]):
                sums[edge] += value
    return sums
