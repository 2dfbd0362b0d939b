"""The plan that ruin_recreate keeps: customers linked to their neighbours on a route. Twin of kernels/plain/links.cuh.

Node v has two *ports*: 2v, by which a vehicle arrives, and 2v + 1, by which it leaves. An edge joins two ports.
A step never changes the links. It lists new edges, which become links only if the step is kept.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_ROAD, Problem
from ..compiler.jit import Array, short_loop, step
from ..core.tile import Tile, between, sums_per_route

ARRIVAL, DEPARTURE = 0, 1  # the depot's ports, which all routes share


class Links(NamedTuple):
    link: Array  # (ports): the port at the other end of the edge
    length: Array  # (ports): of that edge
    place: Array  # (nodes): route << 16 | position, which counts from 1
    so_far: Array  # (nodes * sums): the route's sums from the depot up to and with the node
    first: Array  # (slots): the port at which the route arrives first; ARRIVAL if it is empty
    last: Array  # (slots): the port from which it returns
    size: Array  # (slots)
    sums: Array  # (slots * sums)
    is_faulty: Array  # (slots): whether the route breaks a rule or uses a missing road


def new_links(p: Problem, nodes: int) -> Links:
    so_far, sums = np.zeros((2, (nodes + 1) * sums_per_route.py_func(p)), np.int64)
    first, last, size, is_faulty = np.zeros((4, nodes), np.int32)
    link, length, place = (
        np.zeros(2 * nodes, np.int32),
        np.zeros(2 * nodes, np.int32),
        np.zeros(nodes, np.int32),
    )
    return Links(link, length, place, so_far, first, last, size, sums, is_faulty)


@step
def excess(p: Problem, which: int, total: int) -> Any:
    """By how much one of a route's sums is past its limit, which counts as about FULL_LOAD."""
    if which < p.dims:
        return max(total - p.capacity[which], 0)
    return min(max(total - p.limit, 0), p.most_overlength) * p.length_factor


@step
def join(plan: Links, route: int, start: int, end: int, length: int) -> None:
    plan.link[start], plan.link[end] = end, start
    plan.length[start] = plan.length[end] = length
    plan.first[route] = end if start <= DEPARTURE else plan.first[route]


@step
def follow(p: Problem, tile: Tile, plan: Links, route: int) -> int:
    """Walk a route whose links have changed: turn its nodes forward, and work out all else about it.

    Returns the change in the number of faulty routes.
    """
    sums, port, behind, size = sums_per_route(p), np.int64(plan.first[route]), DEPARTURE, 0
    edge = plan.length[port] if port > DEPARTURE else 0
    is_faulty = False
    plan.first[route] = port & -2
    while port > DEPARTURE:
        short_loop()
        node, ahead, next_edge = port >> 1, np.int64(plan.link[port ^ 1]), plan.length[port ^ 1]
        plan.link[2 * node], plan.link[2 * node + 1] = behind, ahead & -2
        plan.length[2 * node], plan.length[2 * node + 1] = edge, next_edge
        size += 1
        plan.place[node] = route << 16 | size
        for which in range(sums):
            short_loop()
            more = tile.share[node * sums + which] + (edge if which == p.dims else 0)
            plan.so_far[node * sums + which] = plan.so_far[(behind >> 1) * sums + which] + more
        is_faulty |= p.missing_roads and edge == NO_ROAD
        port, behind, edge = ahead, port | 1, next_edge
    plan.last[route], plan.size[route] = behind, size
    is_faulty |= p.missing_roads and edge == NO_ROAD
    for which in range(sums):
        short_loop()
        total = plan.so_far[(behind >> 1) * sums + which] + (edge if which == p.dims else 0)
        plan.sums[route * sums + which] = total
        is_faulty |= excess(p, which, total) > 0
    more_faulty = is_faulty - plan.is_faulty[route]
    plan.is_faulty[route] = is_faulty
    return more_faulty


@step
def number(tile: Tile, plan: Links, row: Array, width: int) -> tuple[int, int]:
    """Label a row's customers in their order, and give each its route. Returns how many of both there are."""
    node = routes = 0
    for at in range(width):
        short_loop()
        if row[at]:
            node, routes = node + 1, routes + (at == 0 or row[at - 1] == 0)
            tile.label[node], plan.place[node] = row[at], (routes - 1) << 16
    return node, routes


@step
def link_up(p: Problem, tile: Tile, plan: Links, customers: int, slots: int) -> int:
    """Join the nodes as `number` left them. Returns their cost."""
    for route in range(slots):
        short_loop()
        plan.first[route] = plan.is_faulty[route] = 0
    for which in range(sums_per_route(p)):
        short_loop()
        plan.so_far[which] = 0
    cost = 0
    for port in range(2, 2 * customers + 2):
        short_loop()
        node, other = port >> 1, (port >> 1) + 2 * (port & 1) - 1
        other = other if 0 < other <= customers and plan.place[other] == plan.place[node] else 0
        a, b = (node, other) if port & 1 else (other, node)
        edge = between(p, tile, a, b)
        join(plan, plan.place[node] >> 16, 2 * a + 1, 2 * b, edge)
        cost += edge if port & 1 or not other else 0
    return cost


@step
def write_row(
    tile: Tile, place: Array, customers: int, slots: int, start: Array, out: Array, width: int
) -> None:
    """The plan with these places: its routes in slot order, one 0 between them, padded with 0."""
    for route in range(slots):
        short_loop()
        start[route] = 0
    for node in range(1, customers + 1):
        short_loop()
        start[place[node] >> 16] += 1
    filled = 0
    for route in range(slots):
        short_loop()
        start[route], filled = filled, filled + start[route] + (start[route] > 0)
    for at in range(width):
        out[at] = 0
    for node in range(1, customers + 1):
        short_loop()
        out[start[place[node] >> 16] + (place[node] & 0xFFFF) - 1] = tile.label[node]
