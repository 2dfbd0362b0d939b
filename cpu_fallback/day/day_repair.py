"""Any row to a plan of sound routes, for an instance with a day table. Twin of kernels/day/day_repair.cu."""

from typing import Any

import numpy as np

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, pointer, pointers, routine, short_loop, step
from ..core.rng import draw
from .offers import NO_GAPS, Guest, Offer
from .placing import take_offer
from .plan import (
    LEFT,
    Plan,
    begin,
    clear,
    commit,
    day_after,
    free_slot,
    gaps_of,
    lead_of,
    open_route,
    plan_in,
    reward_of,
    route_in,
    shed,
    sweep,
    undo,
    write_row,
)
from .rows import kind_at, node_at, opens_route, size_at
from .ruin import free_kind, retype
from .seeking import ALL_ROUTES, NEAR_ROUTES, Wish, seek
from .table import Day, cell_of, is_stop, stop_of
from .warp import Row, Words, alone

MANY_NODES = 2_500  # from which a request first looks only near, since looking everywhere takes long
MOST_TRIES = 32


def workspace(p: Problem, *arguments: object) -> Any:
    return np.empty(w.plan_memory(p), np.int64)


@step
def copy_stops(day: Day, plan: Plan, slot: int, row: Row, start: int, size: int) -> None:
    """Fills a route from a row, without the stops that are served already and the halves of shipments."""
    route = route_in(plan, slot)
    open_route(day, plan, slot, min(size, 2 * day.p.n))
    for at in range(start, start + size):
        node, last = node_at(row, at), cell_of(day, route, route[w.SIZE])[w.NODE]
        is_new = is_stop(day, node) and plan.slot_of[node] == LEFT
        if is_new or (not is_stop(day, node) and route[w.SIZE] > 0 and is_stop(day, last)):
            route[w.SIZE] += 1
            cell_of(day, route, route[w.SIZE])[w.NODE] = node
        if is_new:
            plan.slot_of[node] = slot
    for at in range(1, route[w.SIZE] + 1):
        short_loop()
        node = cell_of(day, route, at)[w.NODE]
        partner = stop_of(day, node)[w.PARTNER]
        if partner and plan.slot_of[partner] != slot:
            plan.slot_of[node] = LEFT
    sweep(day, plan, slot)


@step
def is_drivable(day: Day, plan: Plan, route: Words) -> bool:
    return route[w.FAULT] == w.SOUND and not gaps_of(day, route) and plan.spare[route[w.KIND]] >= 0


@step
def take_route(day: Day, plan: Plan, row: Row, width: int, start: int, fewest: int) -> None:
    """As it is, or else with another vehicle, or else without the stops at which it breaks a rule."""
    slot, kind = free_slot(day, plan), kind_at(row, start)
    route = route_in(plan, slot)
    begin(plan)
    route[w.KIND] = kind
    copy_stops(day, plan, slot, row, start, size_at(row, width, start))
    for other in range(day.p.types):
        if not is_drivable(day, plan, route) and other != kind and plan.spare[other] > 0:
            retype(day, plan, slot, other)
    if not is_drivable(day, plan, route):
        retype(day, plan, slot, kind)
        if plan.spare[kind] < 0 and free_kind(day, plan, kind) >= 0:
            retype(day, plan, slot, free_kind(day, plan, kind))
        shed(day, plan, slot, route[w.SIZE], False)
    if plan.spare[route[w.KIND]] < 0 or route[w.STOPS] < fewest:
        open_route(day, plan, slot, route[w.SIZE])
        for at in range(1, route[w.SIZE] + 1):
            short_loop()
            if is_stop(day, cell_of(day, route, at)[w.NODE]):
                plan.slot_of[cell_of(day, route, at)[w.NODE]] = LEFT
        sweep(day, plan, slot)
    commit(day, plan)


@routine
def take_routes(day: Day, plan: Plan, row: Row, width: int, fewest: int) -> int:
    clear(day, plan, LEFT)
    for start in range(width):
        if opens_route(row, start):
            take_route(day, plan, row, width, start, fewest)
    begin(plan)
    return 0


@routine
def try_offer(day: Day, plan: Plan, guest: Guest, place: int) -> bool:
    is_placed = take_offer(day, plan, guest, place, False)
    if is_placed:
        commit(day, plan)
    else:
        undo(day, plan)
    begin(plan)
    return is_placed


@step
def place_request(day: Day, plan: Plan, lead: int, near: Row, near_width: int) -> bool:
    """At its cheapest place. An optional one takes no new route that would rank the plan lower."""
    guest = Guest(lead, stop_of(day, lead)[w.PARTNER], -1, False, False, True, NO_GAPS, 0, draw(lead, 0))
    toll, offer = day.header[w.TOLL], Offer(-NO_CHOICE, 0)
    most = toll - 1 if toll > 1 and toll > reward_of(day, lead) else NO_GAPS // 2
    wish = Wish(near, near_width, ALL_ROUTES if day.p.n < MANY_NODES else NEAR_ROUTES, most - 1, most)
    for _ in range(MOST_TRIES):
        offer = seek(day, plan, guest, wish, offer)
        if offer.place == NO_CHOICE:
            break
        if alone(try_offer(day, plan, guest, offer.place)):
            return True
    return False


@routine
def finish_row(day: Day, plan: Plan, repaired: Row) -> int:
    write_row(day, plan, repaired, 2 * day.p.n)
    return 0


@step
def repair_row(
    p: Problem,
    memory: Words,
    lane: int,
    row: Row,
    width: int,
    near: Row,
    near_width: int,
    fewest: int,
    repaired: Row,
) -> bool:
    """All lanes take part. Required requests have two turns. Then the others have one, if `fewest` is 0."""
    plan = plan_in(p, memory)
    day, is_mended = day_after(p, plan, lane), True
    alone(take_routes(day, plan, row, width, fewest))
    for turn in range((2 if fewest else 3) * p.n):
        lead = np.int64(p.order[turn % p.n])
        if plan.slot_of[lead] != LEFT or lead_of(day, lead) != lead:
            continue
        if (reward_of(day, lead) == t.REQUIRED) == (turn < 2 * p.n):
            is_placed = place_request(day, plan, lead, near, near_width)
            is_mended = is_mended and (is_placed or turn // p.n != 1)
    alone(finish_row(day, plan, repaired))
    return is_mended


@entry
def day_repair(
    problem: Problem,
    plans: Array,
    near: Array,
    fewest: int,
    repaired: Array,
    mended: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    for index in range(first, last):
        row, output = pointer(plans[index]), pointer(repaired[index])
        mended[index] = repair_row(
            pointers(problem),
            pointer(work),
            0,
            row,
            plans.shape[1],
            pointer(near),
            near.shape[1],
            fewest,
            output,
        )
