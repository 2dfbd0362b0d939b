"""The second half of a step of ruin_recreate: a customer goes back. Twin of kernels/plain/recreate.cuh.

It is weighed beside its nearest neighbours, and on every fresh edge. Ties go to the nearer neighbour, before it
rather than after, and then to the earlier fresh edge.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, STRAIN_BITS, Problem
from ..compiler.jit import Array, offset, short_loop, step
from ..core.problem import MAX_PRICED_STRAIN, distance, load_strain
from ..core.tile import NEAR, Tile, sums_per_route
from .links import Links, excess
from .proposal import (
    COST,
    CUT,
    EDGES,
    END,
    IDLE,
    LENGTH,
    ROUTE,
    ROUTES,
    START,
    TOUCHED,
    Draft,
    add_to_sum,
    set_edge,
    touch,
)

BESIDE = 16  # neighbours
PLACE_BITS = 7  # places below 2 * BESIDE are beside a neighbour, and the others are fresh edges


class Prices(NamedTuple):
    weight: int  # the price of one whole limit
    most: int  # excess beyond this is not priced
    per_unit: int  # 2**60 / weight, or 0 where no rule may be broken


@step
def prices_for(weight: int) -> Prices:
    """With a `weight` of 0, any excess costs more than a step can gain."""
    return (
        Prices(weight, MAX_PRICED_STRAIN << STRAIN_BITS, (1 << 60) // weight)
        if weight
        else Prices(1 << 60, 1, 0)
    )


@step
def price_of(prices: Prices, more: int) -> Any:
    """Of an excess, which must not be negative."""
    return load_strain(min(more, prices.most)) * prices.weight >> STRAIN_BITS


@step
def added_load(p: Problem, tile: Tile, draft: Draft, node: int, route: int) -> Any:
    """The excess that a node adds to a route's loads."""
    sums, more, dim = sums_per_route(p), 0, 0
    while dim < p.dims:
        short_loop()
        share = tile.share[node * sums + dim]
        more += min(share, excess(p, dim, draft.sums[route * sums + dim] + share))
        dim += 1
    return more


@step
def length_toll(
    p: Problem, tile: Tile, draft: Draft, prices: Prices, node: int, route: int, longer: int
) -> Any:
    length, more = (
        draft.sums[(route + 1) * sums_per_route(p) - 1],
        tile.share[(node + 1) * sums_per_route(p) - 1],
    )
    if length + more + longer <= p.limit:
        return 0
    return price_of(prices, max(0, excess(p, p.dims, length + more + longer) - excess(p, p.dims, length)))


@step
def fill_row(p: Problem, tile: Tile, plan: Links, draft: Draft, own: Array, node: int, count: int) -> None:
    """Where there is no tile: the distances to the ends of the edges that are to be weighed."""
    for k in range(3 * count + 2 * own[EDGES]):
        short_loop()
        if k < 3 * count:
            other = np.int64(draft.listed[k if k < count else (k - count) >> 1])
            other = other if k < count else plan.link[2 * other + ((k - count) & 1)] >> 1
        else:
            other = own[(END if (k - count) & 1 else START) + ((k - 3 * count) >> 1)] >> 1
        tile.leaving[other] = distance(p, tile.label[node], tile.label[other])
        if not p.symmetric:
            tile.arriving[other] = p.transposed[tile.label[node] * (p.n + 1) + tile.label[other]]


@step
def put_back(
    p: Problem,
    tile: Tile,
    plan: Links,
    draft: Draft,
    own: Array,
    prices: Prices,
    node: int,
    banned: int,
    budget: int,
) -> bool:
    """At its best place outside the route `banned`. Returns False if that would cost more than the budget."""
    sums, count, edges = sums_per_route(p), 0, np.int64(own[EDGES])
    affordable = min(max(budget, 0), prices.weight) * prices.per_unit >> STRAIN_BITS
    bound, held = p.capacity[0] - tile.share[node * sums] + affordable, draft.sums[banned * sums]
    draft.sums[banned * sums] = draft.sums[draft.nowhere * sums]
    for k in range(BESIDE):
        other = draft.listed[count] = tile.near[node * NEAR + k]
        count += draft.sums[draft.home[other] * sums] <= bound
    draft.sums[banned * sums] = held
    if not tile.side[0]:
        fill_row(p, tile, plan, draft, own, node, count)
    leaving = offset(tile.leaving, node * tile.side[0])
    arriving = leaving if p.symmetric else offset(tile.arriving, node * tile.side[0])
    best = NO_CHOICE
    for k in range(count):
        short_loop()
        other = np.int64(draft.listed[k])
        before = np.int64(arriving[plan.link[2 * other] >> 1]) + leaving[other] - draft.offered[2 * other]
        after = (
            np.int64(leaving[plan.link[2 * other + 1] >> 1]) + arriving[other] - draft.offered[2 * other + 1]
        )
        score = min(before << PLACE_BITS, (after << PLACE_BITS) + 1)
        if p.limited:
            score += (
                length_toll(p, tile, draft, prices, node, draft.home[other], score >> PLACE_BITS)
                << PLACE_BITS
            )
        if affordable or p.dims > 1:
            score += price_of(prices, added_load(p, tile, draft, node, draft.home[other])) << PLACE_BITS
        best = min(best, score + 2 * k)
    own[TOUCHED + own[ROUTES]] = own[IDLE]
    for k in range(own[ROUTES] + 1):
        short_loop()
        draft.toll[own[TOUCHED + k]] = price_of(prices, added_load(p, tile, draft, node, own[TOUCHED + k]))
    draft.toll[banned] = -CUT
    for at in range(edges):
        short_loop()
        score = np.int64(arriving[own[START + at] >> 1]) + leaving[own[END + at] >> 1] - own[LENGTH + at]
        if p.limited:
            score += length_toll(p, tile, draft, prices, node, own[ROUTE + at], score)
        best = min(best, (score + draft.toll[own[ROUTE + at]] << PLACE_BITS) + 2 * BESIDE + at)
    if best >> PLACE_BITS > budget:
        return False
    place = best & (1 << PLACE_BITS) - 1
    # A kept edge first becomes a fresh one. That is written in any case, since a branch would be hard to predict.
    port = 2 * np.int64(draft.listed[place >> 1 & BESIDE - 1]) + (place & 1)
    start, end = (port, np.int64(plan.link[port])) if place & 1 else (np.int64(plan.link[port]), port)
    set_edge(own, edges, start, end, plan.length[port], draft.home[port >> 1])
    at, edges = edges if place < 2 * BESIDE else place - 2 * BESIDE, edges + (place < 2 * BESIDE)
    start, end, route = own[START + at], own[END + at], own[ROUTE + at]
    longer = np.int64(arriving[start >> 1]) + leaving[end >> 1] - own[LENGTH + at]
    draft.offered[start] = draft.offered[end] = CUT
    own[END + at], own[LENGTH + at], own[EDGES] = 2 * node, arriving[start >> 1], edges + 1
    set_edge(own, edges, 2 * node + 1, end, leaving[end >> 1], route)
    touch(draft, own, route)
    draft.size[route] += 1
    draft.change[COST] += longer
    for which in range(sums):
        short_loop()
        add_to_sum(p, draft, route, which, tile.share[node * sums + which] + (which == p.dims) * longer)
    return True
