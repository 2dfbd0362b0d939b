"""Any row to a plan that serves each customer once. Twin of kernels/plain/repair.cu."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, NO_ROAD, Problem
from ..compiler.jit import Array, offset, pointer, pointers, short_loop, step, thorough_entry
from ..core.members import instance_of, problem_of
from ..core.problem import distance, find_routes
from ..core.routes import (
    MAX_SLOTS,
    SLOTS,
    STRAIN,
    Routes,
    Rows,
    best_place,
    carry,
    fetch_row,
    insert,
    is_feasible,
    move_route,
    new_routes,
    new_rows,
    offer_empty_slot,
    open_slot,
    rows_of,
    strain_with,
    write_row,
)

UNSEEN, LOOSE, PLACED = range(3)


class Reading(NamedTuple):
    state: Array  # of each customer
    start: Array  # of each route in the row
    size: Array
    loose: Array  # the customers to place, in order


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    nodes = p.n + 1
    start, size = np.zeros((2, plans.shape[1] // 2 + 1), np.int64)
    return (
        new_rows(p),
        new_routes(p, p.n),
        Reading(np.zeros(nodes, np.uint8), start, size, np.zeros(nodes, np.int16)),
    )


@step
def read_route(p: Problem, plan: Routes, state: Array, stops: Array, count: int, fewest: int) -> None:
    """Keep the longest feasible start of a route, without repeated visits, if that has `fewest` stops."""
    route = open_slot(p, plan)
    base = route * plan.stride
    size = kept = previous = load = length = kept_length = 0
    extending = True
    for at in range(count):
        short_loop()
        customer = np.int64(stops[at])
        if state[customer] != UNSEEN:
            continue
        edge = distance(p, previous, customer)
        if p.dims == 1 and not p.limited:
            extending &= load + p.demand[customer] <= p.capacity[0]
        else:
            extending &= strain_with(p, plan, route, customer, length + edge) == 0
        extending &= not (p.missing_roads and edge == NO_ROAD)
        state[customer] = PLACED if extending else LOOSE
        if extending:
            plan.edge[base + size] = edge
            size += 1
            plan.stops[base + size] = previous = customer
            load, length = load + p.demand[customer], length + edge
            carry(p, plan, route, customer, 1)
            home = distance(p, customer, 0) if p.limited or p.missing_roads else 0
            if home != NO_ROAD and (not p.limited or plan.length[route] + length + home <= p.limit):
                kept, kept_length = size, length
    kept = kept if kept >= fewest else 0
    for stop in range(kept + 1, size + 1):
        short_loop()
        state[plan.stops[base + stop]] = LOOSE
        carry(p, plan, route, plan.stops[base + stop], -1)
    plan.stops[base + kept + 1] = 0
    plan.edge[base + kept] = distance(p, plan.stops[base + kept], 0)
    plan.size[route] = kept
    plan.length[route] += kept_length + plan.edge[base + kept]
    plan.totals[SLOTS] = route + (kept > 0)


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
            move_route(p, plan, route, kept)
            kept += 1
        else:
            for stop in range(1, size + 1):
                state[plan.stops[route * plan.stride + stop]] = LOOSE
    plan.totals[SLOTS] = kept


@step
def place(p: Problem, rows: Rows, plan: Routes, customer: int) -> bool:
    row = fetch_row(p, rows, customer)
    best = best_place(p, rows, plan, customer, row)
    if best.score != NO_CHOICE:
        insert(p, rows, plan, customer, row, best.place)
    return best.score != NO_CHOICE


@thorough_entry
def repair(
    problem: Problem,
    plans: Array,
    fewest: int,
    orders: Array,
    repaired: Array,
    mended: Array,
    work: Any,
    first: int,
    last: int,
) -> None:
    cache, plan, reading = pointers(work[0]), pointers(work[1]), pointers(work[2])
    state = reading.state
    for index in range(first, last):
        p = problem_of(problem, index)
        rows = rows_of(p, cache, instance_of(problem, index))
        for customer in range(p.n + 1):
            state[customer] = UNSEEN
        plan.totals[STRAIN] = plan.totals[SLOTS] = 0
        plan.totals[MAX_SLOTS] = p.fleet
        row = pointer(plans[index])
        for route in range(find_routes(row, plans.shape[1], reading.start, reading.size)):
            stops = offset(row, reading.start[route])
            if reading.size[route] == 1 < fewest:
                state[stops[0]] = max(state[stops[0]], LOOSE)
            else:
                read_route(p, plan, state, stops, reading.size[route], fewest)
        if plan.totals[SLOTS] > p.fleet:
            fit_fleet(p, plan, state)
        offer_empty_slot(p, plan)
        complete, loose, state[0] = True, 0, PLACED
        order = pointer(orders[index]) if orders.shape[1] else p.order
        for turn in range(p.n):
            reading.loose[loose] = order[turn]
            loose += state[order[turn]] != PLACED
        for turn in range(loose):
            complete &= place(p, rows, plan, np.int64(reading.loose[turn]))
        mended[index] = complete and is_feasible(p, plan)
        write_row(plan, pointer(repaired[index]), repaired.shape[1])
