"""The best order of one route by the implicit enumeration of Balas (1965), with subtour cuts added as found.

There is a 0-1 variable for each arc, and a constraint that one arc leaves and one enters each node.
"""

from typing import Any, NamedTuple

import numpy as np

from ...cpu_fallback.compiler.jit import Array, entry, pointers, short_loop, step
from ...cpu_fallback.core.problem import IMPASSABLE
from ...model.records.packed import Packed
from ...model.records.problem import NO_CHOICE, NO_ROAD

MOST_STOPS = 62  # a cut is a set of nodes in one 64-bit word
MOST_CUTS = 2_000
FREE = -1


class Enumeration(NamedTuple):
    cost: Array  # (nodes * nodes), from row to column
    barred: Array  # (nodes * nodes): the variables fixed at 0
    following: Array  # for each node, the head of its arc that is fixed at 1, or FREE
    preceding: Array
    fixed: Array  # the partial solution in order: an arc at 1, or ~arc once its 1 has been explored
    cuts: Array
    column_least: Array
    best: Array  # `following` of the incumbent
    nodes: int


def optimal_order(packed: Packed, route: list[int], budget: int) -> tuple[list[int], bool]:
    """An order no longer than the one given, and whether `budget` partial solutions proved it the best."""
    if not 1 < len(route) <= MOST_STOPS:
        return route, len(route) < 2
    stops = np.array([0, *route])
    nodes, cost = len(stops), packed.distance(stops[:, None], stops).reshape(-1)
    cost[cost == NO_ROAD] = IMPASSABLE
    following, preceding, column_least = np.full((3, nodes), FREE, np.int64)
    barred, best = np.eye(nodes, dtype=np.uint8).reshape(-1), (np.arange(nodes) + 1) % nodes
    lists = np.zeros(nodes * nodes, np.int64), np.zeros(MOST_CUTS, np.int64)
    proven = _enumerate(
        Enumeration(cost, barred, following, preceding, *lists, column_least, best, nodes), budget
    )
    order = [best[0]]
    while best[order[-1]]:
        order.append(best[order[-1]])
    return stops[order].tolist(), proven


@step
def path_from(e: Enumeration, node: int) -> tuple[int, int]:
    """The last node of the path or cycle that starts at `node`, and the set of its nodes."""
    last, members = node, 1 << node
    while e.following[last] != FREE and e.following[last] != node:
        short_loop()
        last = e.following[last]
        members |= 1 << last
    return last, members


@step
def breaks_a_cut(e: Enumeration, cuts: int, arc: int) -> bool:
    last, members = path_from(e, arc % e.nodes)
    found = False
    for cut in range(cuts if last == arc // e.nodes else 0):
        found |= e.cuts[cut] == members
    return found


@step
def add_cuts(e: Enumeration, cuts: int) -> int:
    """One for each subtour of a full assignment. Returns the new number of cuts."""
    seen = 0
    for node in range(e.nodes):
        if not seen >> node & 1 and cuts < MOST_CUTS:
            e.cuts[cuts] = members = path_from(e, node)[1]
            seen, cuts = seen | members, cuts + 1
    return cuts


@step
def probe(e: Enumeration) -> tuple[int, int]:
    """The least that the unmet constraints add, and the free variable to raise next.

    NO_CHOICE where one of them has no variable left that could meet it. The variable is the cheapest of the
    constraint whose second choice is worst.
    """
    bound, regret, chosen = 0, -1, FREE
    for head in range(e.nodes):
        e.column_least[head] = NO_CHOICE if e.preceding[head] == FREE else 0
    for tail in range(e.nodes):
        if e.following[tail] != FREE:
            continue
        least = second = NO_CHOICE
        cheapest = FREE
        for head in range(e.nodes):
            arc = tail * e.nodes + head
            if e.preceding[head] == FREE and not e.barred[arc]:
                second = min(second, max(least, e.cost[arc]))
                least, cheapest = (e.cost[arc], arc) if e.cost[arc] < least else (least, cheapest)
        if cheapest == FREE:
            return NO_CHOICE, FREE
        for head in range(e.nodes):
            extra = NO_CHOICE if e.barred[tail * e.nodes + head] else e.cost[tail * e.nodes + head] - least
            e.column_least[head] = min(e.column_least[head], extra if e.preceding[head] == FREE else 0)
        bound += least
        if second - least > regret:
            regret, chosen = second - least, cheapest
    for head in range(e.nodes):
        if e.column_least[head] == NO_CHOICE:
            return NO_CHOICE, FREE
        bound += e.column_least[head]
    return bound, chosen


@entry
def _enumerate(record: Enumeration, budget: int) -> Any:
    e = pointers(record)
    incumbent = cost = depth = cuts = 0
    for node in range(e.nodes):
        incumbent += e.cost[node * e.nodes + e.best[node]]
    for _ in range(budget):
        bound, arc = probe(e)
        if cost + bound < incumbent and arc != FREE:  # a forward move
            if breaks_a_cut(e, cuts, arc):
                e.barred[arc], e.fixed[depth] = 1, ~arc
            else:
                e.following[arc // e.nodes], e.preceding[arc % e.nodes] = arc % e.nodes, arc // e.nodes
                e.fixed[depth], cost = arc, cost + e.cost[arc]
            depth += 1
            continue
        if cost + bound < incumbent:  # every node has its two arcs
            if path_from(e, 0)[1] == (1 << e.nodes) - 1:
                incumbent = cost
                for node in range(e.nodes):
                    e.best[node] = e.following[node]
            else:
                cuts = add_cuts(e, cuts)
        while depth and e.fixed[depth - 1] < 0:  # a backward move
            depth -= 1
            e.barred[~e.fixed[depth]] = 0
        if depth == 0:
            return True
        arc = e.fixed[depth - 1]
        e.following[arc // e.nodes] = e.preceding[arc % e.nodes] = FREE
        e.barred[arc], e.fixed[depth - 1], cost = 1, ~arc, cost - e.cost[arc]
    return False
