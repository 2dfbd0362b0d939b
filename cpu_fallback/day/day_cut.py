"""Cuts each plan into parts of neighbouring routes, for an instance with a day table. Twin of kernels/day/day_cut.cu.

A part is as wide as a plan. It ends with the stops near it that are left out, and is allowed its own vehicles and a
share of the free ones.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.problem import distance
from ..core.rng import below, draw
from .rows import copy_route, kind_at, node_at, opens_route, pad_row, size_at
from .table import Day, day_of, fill_words, stop_of, vehicle_of
from .warp import Bits, Row, Words

SAMPLES = 4  # stops of a route, by which its distance from a centre is judged


class Listing(NamedTuple):
    count: int  # of routes
    start: Words
    size: Words
    remoteness: Words  # from the centre of the part that is being filled; NO_CHOICE once a route is taken
    part_of: Words  # for each node: its part, or -1 while it has none


def workspace(p: Problem, *arguments: object) -> Any:
    return np.empty(w.route_memory(p, 0), np.int64)


@step
def rank_routes(p: Problem, row: Row, routes: Listing, centre: int, where: int) -> int:
    """Returns a stop of the remotest route that is left."""
    most, remotest = -1, centre
    for route in range(routes.count):
        total, node = 0, 0
        for k in range(SAMPLES if routes.remoteness[route] != NO_CHOICE else 0):
            short_loop()
            node = node_at(row, routes.start[route] + (routes.size[route] * ((where + 64 * k) & 255) >> 8))
            total += distance(p, centre, node)
            routes.remoteness[route] = total
        if routes.remoteness[route] != NO_CHOICE and total > most:
            most, remotest = total, node
    return remotest


@step
def take_nearest(routes: Listing) -> int:
    best = 0
    for route in range(routes.count):
        short_loop()
        best = route if routes.remoteness[route] < routes.remoteness[best] else best
    routes.remoteness[best] = NO_CHOICE
    return best


@step
def share_pool(day: Day, routes: Listing, near: Row, near_width: int, otherwise: int) -> None:
    """A stop that is left out goes with its nearest neighbour on a route, as -2 - that one's part."""
    for node in range(day.p.depots, day.p.n + 1):
        stop, part = stop_of(day, node), otherwise
        if routes.part_of[node] == -1:
            for k in range(near_width - 1, -1, -1):
                short_loop()
                other = np.int64(near[node * near_width + k])
                part = routes.part_of[other] if other and routes.part_of[other] >= 0 else part
            routes.part_of[node] = -2 - part
            routes.part_of[stop[w.PARTNER]] = -2 - part


@step
def cut_row(
    p: Problem,
    memory: Words,
    row: Row,
    width: int,
    near: Row,
    near_width: int,
    parts: int,
    dice: Bits,
    pieces: Row,
    allowances: Words,
) -> None:
    nodes, spare = p.n + 1, offset(memory, 4 * (p.n + 1))
    day, count, left = day_of(p, offset(spare, p.types), 0), 0, 0
    for kind in range(p.types):
        spare[kind] = vehicle_of(day, kind)[w.VEHICLES]
    for at in range(width):
        if opens_route(row, at):
            memory[count], memory[nodes + count] = at, size_at(row, width, at)
            spare[kind_at(row, at)] -= 1
            left += memory[nodes + count]
            count += 1
    routes = Listing(
        count, memory, offset(memory, nodes), offset(memory, 2 * nodes), offset(memory, 3 * nodes)
    )
    fill_words(routes.remoteness, count, 0)
    fill_words(routes.part_of, nodes, -1)
    anchor, where = p.depots + below(dice, 0, nodes - p.depots), below(dice, 1, 256)
    for part in range(parts):
        piece, allowed, filled = offset(pieces, part * 2 * nodes), offset(allowances, part * p.types), 0
        for kind in range(p.types):
            allowed[kind] = (max(0, spare[kind]) + (part + below(dice, 3 + kind, parts)) % parts) // parts
        remotest = rank_routes(p, row, routes, anchor, where)
        if part:
            rank_routes(p, row, routes, remotest, where)
        stop_at = left - (left + parts - part - 1) // (parts - part)
        while left > stop_at:
            route = take_nearest(routes)
            filled = copy_route(piece, filled, row, width, routes.start[route])
            allowed[kind_at(row, routes.start[route])] += 1
            left -= routes.size[route]
            for at in range(routes.size[route]):
                short_loop()
                routes.part_of[node_at(row, routes.start[route] + at)] = part
        pad_row(piece, filled, 2 * nodes)
    share_pool(day, routes, near, near_width, below(dice, 2, parts))
    for part in range(parts):
        piece, filled = offset(pieces, part * 2 * nodes), 2 * nodes
        for node in range(p.n, p.depots - 1, -1):
            if routes.part_of[node] == -2 - part:
                filled -= 1
                piece[filled] = node
        piece[filled - 1] = t.POOL


@entry
def day_cut(
    problem: Problem,
    plans: Array,
    near: Array,
    parts: int,
    key: int,
    pieces: Array,
    allowances: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    for index in range(first, last):
        cut_row(
            pointers(problem),
            pointer(work),
            pointer(plans[index]),
            plans.shape[1],
            pointer(near),
            near.shape[1],
            parts,
            draw(key, index),
            pointer(pieces[index * parts]),
            pointer(allowances[index * parts]),
        )
