"""Any row to a plan that serves each customer once. Twin of kernels/repair.cu."""

from typing import Any

import numpy as np

from ..problem import NO_CHOICE, NO_ROAD, Problem
from .jit import Array, entry, pointer, pointers, step
from .problem import MAX_WEIGHT, distance, used_width
from .routes import (
    COST,
    MAX_SLOTS,
    SLOTS,
    STRAIN,
    TOLL,
    Routes,
    Tile,
    best_if_overloaded,
    best_with_room,
    carry,
    copy_route,
    fetch_row,
    insert,
    is_feasible,
    new_routes,
    new_tile,
    offer_empty_slot,
    open_slot,
    strain_with,
    write_row,
)

UNSEEN, LOOSE, PLACED = range(3)


def workspace(p: Problem, *arguments: object) -> Any:
    nodes = p.n + 1
    if p.dense:
        every = np.arange(nodes)
        tile = Tile(every.astype(np.uint16), p.matrix, p.transposed, every.astype(np.int32), nodes, 0xFFFF)
    else:
        tile = new_tile(p, nodes)
    return tile, new_routes(p, p.n), np.zeros(nodes, np.uint8)


@step
def read_route(p: Problem, plan: Routes, state: Array, row: Array, at: int, width: int, fewest: int) -> int:
    """Keep the longest feasible start of the route at `at`, if it has `fewest` stops. Returns its end."""
    route = open_slot(p, plan)
    base = route * plan.stride
    size = kept = previous = kept_length = 0
    extending = True
    while at < width and row[at]:
        customer = np.int64(row[at])
        at += 1
        if state[customer] != UNSEEN:
            continue
        state[customer] = LOOSE
        edge = distance(p, previous, customer)
        extending = extending and edge != NO_ROAD and strain_with(p, plan, route, customer, edge) == 0
        if extending:
            plan.edge[base + size] = edge
            size += 1
            plan.stops[base + size] = previous = customer
            plan.length[route] += edge
            carry(p, plan, route, customer, 1)
            home = distance(p, customer, 0) if p.limited or p.missing_roads else 0
            if home != NO_ROAD and plan.length[route] + home <= p.limit:
                kept, kept_length = size, plan.length[route]
    if kept < fewest:
        plan.totals[SLOTS] = route
        return at
    for stop in range(kept + 1, size + 1):
        carry(p, plan, route, plan.stops[base + stop], -1)
    for stop in range(1, kept + 1):
        state[plan.stops[base + stop]] = PLACED
    plan.stops[base + kept + 1] = 0
    plan.edge[base + kept] = distance(p, plan.stops[base + kept], 0)
    plan.size[route], plan.length[route] = kept, kept_length + plan.edge[base + kept]
    return at


@step
def count_longer(plan: Routes, size: int) -> int:
    count = 0
    for route in range(plan.totals[SLOTS]):
        count += plan.size[route] > size
    return count


@step
def fit_fleet(p: Problem, plan: Routes, state: Array) -> None:
    """Dissolve the routes with the fewest stops, the later ones first."""
    borderline = 1
    while count_longer(plan, borderline) > p.fleet:
        borderline += 1
    spare, kept = p.fleet - count_longer(plan, borderline), 0
    for route in range(plan.totals[SLOTS]):
        size = plan.size[route]
        spare -= size == borderline
        if size > borderline or (size == borderline and spare >= 0):
            copy_route(p, plan, route, plan, kept)
            kept += 1
        else:
            for stop in range(1, size + 1):
                state[plan.stops[route * plan.stride + stop]] = LOOSE
    plan.totals[SLOTS] = kept


@step
def place(p: Problem, tile: Tile, plan: Routes, customer: int) -> bool:
    row = fetch_row(p, tile, p.n + 1, customer)
    best = best_with_room(p, tile, plan, customer, row, MAX_WEIGHT, TOLL, -1)
    if best.score >= TOLL:
        for route in range(plan.totals[SLOTS]):
            best = best_if_overloaded(p, tile, plan, customer, row, route, MAX_WEIGHT, TOLL, best)
    if best.score != NO_CHOICE:
        insert(p, tile, plan, customer, row, best.place)
    return best.score != NO_CHOICE


@entry
def repair(
    problem: Problem, plans: Array, fewest: int, repaired: Array, mended: Array, work: Any, first: int, last: int
) -> None:
    p, tile, plan, state = pointers(problem), pointers(work[0]), pointers(work[1]), pointer(work[2])
    for index in range(first, last):
        for customer in range(p.n + 1):
            state[customer] = UNSEEN
        plan.totals[COST] = plan.totals[STRAIN] = plan.totals[SLOTS] = 0
        plan.totals[MAX_SLOTS] = p.fleet
        row = pointer(plans[index])
        at, width = 0, used_width(row, plans.shape[1])
        while at < width:
            at = read_route(p, plan, state, row, at, width, fewest) + 1 if row[at] else at + 1
        if plan.totals[SLOTS] > p.fleet:
            fit_fleet(p, plan, state)
        offer_empty_slot(p, plan)
        complete = True
        for turn in range(p.n):
            if state[p.order[turn]] != PLACED:
                complete &= place(p, tile, plan, np.int64(p.order[turn]))
        mended[index] = complete and is_feasible(p, plan)
        write_row(tile, plan, pointer(repaired[index]), repaired.shape[1])
