"""Route-swap crossover, with repair by globally cheapest insertion. Twin of kernels/genetic/swap_routes.cu."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.problem import find_routes
from ..core.rng import below, draw
from ..core.routes import (
    MAX_SLOTS,
    SLOTS,
    STRAIN,
    Offer,
    Routes,
    Rows,
    best_place,
    fetch_row,
    insert,
    measure,
    new_routes,
    new_rows,
    offer_empty_slot,
    open_slot,
    write_row,
)


class Swap(NamedTuple):
    start: Array  # of each route in a parent
    size: Array
    given: Array  # whether each customer is on the father's route
    loose: Array  # the customers to place


def workspace(p: Problem, *arguments: object) -> Any:
    start, size, loose = np.zeros((3, p.n + 1), np.int64)
    return new_rows(p), new_routes(p, p.n), Swap(start, size, np.zeros(p.n + 1, np.uint8), loose)


@step
def add_route(p: Problem, plan: Routes, stops: Array, count: int, skipped: Array) -> None:
    route, size = open_slot(p, plan), 0
    for at in range(count):
        short_loop()
        plan.stops[route * plan.stride + size + 1] = stops[at]
        size += not skipped[stops[at]]
    plan.size[route] = size
    measure(p, plan, route)
    plan.totals[SLOTS] = route + (size > 0)


@step
def place_cheapest_first(p: Problem, rows: Rows, plan: Routes, loose: Array, count: int) -> None:
    for left in range(count, 0, -1):
        best, chosen = Offer(NO_CHOICE, 0), 0
        for at in range(left):
            offer = best_place(p, rows, plan, loose[at], fetch_row(p, rows, loose[at]))
            if offer.score < best.score:
                best, chosen = offer, at
        if best.score == NO_CHOICE:
            return
        insert(p, rows, plan, loose[chosen], fetch_row(p, rows, loose[chosen]), best.place)
        loose[chosen] = loose[left - 1]


@entry
def swap_routes(
    problem: Problem,
    mothers: Array,
    fathers: Array,
    key: int,
    children: Array,
    work: Any,
    first: int,
    last: int,
) -> None:
    p, rows, plan, swap = pointers(problem), pointers(work[0]), pointers(work[1]), pointers(work[2])
    for index in range(first, last):
        mother, father, dice = pointer(mothers[index]), pointer(fathers[index]), draw(key, index)
        his = below(dice, 0, find_routes(father, fathers.shape[1], swap.start, swap.size))
        gift, gift_size = offset(father, swap.start[his]), swap.size[his]
        for at in range(gift_size):
            swap.given[gift[at]] = 1
        routes = find_routes(mother, mothers.shape[1], swap.start, swap.size)
        hers, loose = below(dice, 1, routes), 0
        plan.totals[STRAIN] = plan.totals[SLOTS] = 0
        plan.totals[MAX_SLOTS] = p.fleet
        for route in range(routes):
            if route != hers:
                add_route(p, plan, offset(mother, swap.start[route]), swap.size[route], swap.given)
        for at in range(swap.start[hers], swap.start[hers] + swap.size[hers]):
            swap.loose[loose] = mother[at]
            loose += not swap.given[mother[at]]
        for at in range(gift_size):
            swap.given[gift[at]] = 0
        add_route(p, plan, gift, gift_size, swap.given)
        offer_empty_slot(p, plan)
        place_cheapest_first(p, rows, plan, swap.loose, loose)
        write_row(plan, pointer(children[index]), children.shape[1])
