"""What a step would change in the kept plan. Twin of kernels/plain/proposal.cuh.

Its *fresh* edges replace the kept ones at the same ports. Nothing here takes longer on a longer route.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import LARGEST_TEAM, NO_LIMIT, Problem
from ..compiler.jit import Array, offset, short_loop, step
from ..compiler.lanes import LANES
from ..core.tile import sums_per_route
from .links import Links, excess, join

MOST_REMOVED, MOST_STRINGS = 24, 8
MOST_EDGES = 3 * MOST_STRINGS + 2 + 2 * MOST_REMOVED
CUT = -(1 << 50)  # as the length of an edge, it makes every detour too long

# A proposal is one array of numbers, so that a team's can wait for the end of the round.
EDGES, ROUTES, IDLE, TOUCHED = range(4)  # how many fresh edges; how many touched routes; the spare, if unused
START = TOUCHED + MOST_REMOVED + MOST_STRINGS + 1
END, LENGTH, ROUTE, PROPOSAL = (START + k * MOST_EDGES for k in range(1, 5))  # of each fresh edge


class Draft(NamedTuple):
    """The kept plan as the step in hand sees it."""

    home: Array  # (nodes): the route, or `nowhere` for a removed customer and the depot
    offered: Array  # (ports): the length of the kept edge, or CUT
    sums: Array  # as in Links
    toll: Array  # (slots): the price of what the customer in hand adds to the loads
    size: Array
    is_touched: Array  # (slots)
    change: Array  # of the cost and of the excess; then the number of removed customers
    removed: Array
    keys: Array  # for any function's own use
    queue: Array  # `removed`, in the order of reinsertion
    listed: Array  # the neighbours beside which a customer is weighed
    proposals: Array
    nowhere: int  # a slot that is always too full


COST, EXCESS, REMOVED = range(3)


def new_draft(p: Problem, nodes: int) -> Draft:
    sums = np.zeros((nodes + 1) * sums_per_route.py_func(p), np.int64)
    size, is_touched = np.zeros((2, nodes + 1), np.int32)
    removed, keys, queue, listed = np.zeros((4, 2 * LANES), np.int32)
    return Draft(
        np.full(nodes, nodes, np.int32),
        np.zeros(2 * nodes, np.int64),
        sums,
        np.zeros(nodes + 1, np.int64),
        size,
        is_touched,
        np.zeros(3, np.int64),
        removed,
        keys,
        queue,
        listed,
        np.zeros(LARGEST_TEAM * PROPOSAL, np.int64),
        nodes,
    )


@step
def close_nowhere(p: Problem, draft: Draft) -> None:
    draft.sums[draft.nowhere * sums_per_route(p)] = NO_LIMIT


@step
def touch(draft: Draft, own: Array, route: int) -> None:
    own[TOUCHED + own[ROUTES]] = route
    own[ROUTES] += 1 - draft.is_touched[route]
    draft.is_touched[route] = 1


@step
def set_edge(own: Array, at: int, start: int, end: int, length: int, route: int) -> None:
    own[START + at], own[END + at], own[LENGTH + at], own[ROUTE + at] = start, end, length, route


@step
def add_edge(draft: Draft, own: Array, start: int, end: int, length: int, route: int) -> None:
    set_edge(own, own[EDGES], start, end, length, route)
    own[EDGES] += 1
    draft.offered[start] = draft.offered[end] = CUT


@step
def add_to_sum(p: Problem, draft: Draft, route: int, which: int, more: int) -> None:
    at = route * sums_per_route(p) + which
    draft.change[EXCESS] += excess(p, which, draft.sums[at] + more) - excess(p, which, draft.sums[at])
    draft.sums[at] += more


@step
def copy_sums(p: Problem, plan: Links, draft: Draft, route: int) -> None:
    draft.size[route], draft.is_touched[route] = plan.size[route], 0
    for which in range(sums_per_route(p)):
        short_loop()
        draft.sums[route * sums_per_route(p) + which] = plan.sums[route * sums_per_route(p) + which]


@step
def copy_route(p: Problem, plan: Links, draft: Draft, route: int) -> None:
    copy_sums(p, plan, draft, route)
    port: Any = np.int64(plan.first[route])
    while port:
        short_loop()
        draft.home[port >> 1] = route
        draft.offered[port], draft.offered[port + 1] = plan.length[port], plan.length[port + 1]
        port = np.int64(plan.link[port + 1])


@step
def withdraw(p: Problem, plan: Links, draft: Draft, own: Array, swapped: bool) -> None:
    """Make the draft the kept plan again. `swapped`: whether the first two routes have swapped tails."""
    for at in range(own[EDGES]):
        short_loop()
        start, end = own[START + at], own[END + at]
        draft.offered[start], draft.offered[end] = plan.length[start], plan.length[end]
    for k in range(draft.change[REMOVED]):
        short_loop()
        draft.home[draft.removed[k]] = plan.place[draft.removed[k]] >> 16
    for k in range(own[ROUTES]):
        short_loop()
        if swapped and k < 2:
            copy_route(p, plan, draft, own[TOUCHED + k])
        else:
            copy_sums(p, plan, draft, own[TOUCHED + k])


@step
def link_edges(plan: Links, own: Array) -> Array:
    """Returns the routes, which must then be followed."""
    for at in range(own[EDGES]):
        short_loop()
        if own[ROUTE + at] != own[IDLE]:
            join(plan, own[ROUTE + at], own[START + at], own[END + at], own[LENGTH + at])
    return offset(own, TOUCHED)
