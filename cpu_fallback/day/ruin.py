"""The first half of a step: strings of stops leave their routes, and routes change their shape."""

import numpy as np

from ...model.records import day_table as w
from ..compiler.jit import routine, short_loop, step
from ..core.problem import distance
from ..core.rng import below, draw, quarter
from .plan import (
    HAS_PRIZES,
    LEFT,
    LONGEST,
    QUEUED,
    SERIAL,
    TOUCHED,
    Plan,
    close_route,
    delete_node,
    enqueue,
    free_slot,
    has_cells,
    insert_node,
    is_free,
    open_route,
    route_in,
    shed,
    sweep,
)
from .table import Day, arrive, cell_of, has, is_stop, next_cell, stop_of, vehicle_of, walk_from, way
from .warp import Bits, Row, Words

SEED, SHAPE, MOVE, MANNER, LOTS, FIRST_STRING = range(6)  # the draws of a step
FIRST_GUEST = 64
AROUND = 48  # neighbours of the seed, among whom strings start
MOST_STRINGS, LONGEST_STRING, MEAN_REMOVED, LONGEST_STAY, MOST_SHED = 8, 10, 10, 10, 8
FARTHEST = (1 << 17) - 1  # the greatest rank in the order of the queue
# Chances, in percent.
STAYS, WHOLE_TRIP = 50, 5  # a stretch within a string stays; the first string is all of its trip
TAILS, SPLITS = 20, 3  # two routes swap their tails; a route gives its tail to an empty one
TRADES, CHANGES = 4, 8  # two routes swap their vehicles; a route takes a free one
LATER_TRIPS, JOINS, RELOADS = 12, 5, 3  # two routes swap their later trips; a reload goes; a reload comes
URGENT_FIRST = 70  # the queue is ordered by the rewards before all else


@step
def remove_string(day: Day, plan: Plan, node: int, longest: int, bits: Bits) -> None:
    """A string around a stop, of which a stretch may stay (Christiaens and Vanden Berghe 2020).

    It lies within one trip, and is all of that if `longest` is 0.
    """
    slot, position = plan.slot_of[node], 1
    route = route_in(plan, slot)
    while cell_of(day, route, position)[w.NODE] != node:
        position += 1
    low = cell_of(day, route, position)[w.TRIP] + 1
    high = low
    while is_stop(day, cell_of(day, route, high)[w.NODE]):
        plan.stamps[cell_of(day, route, high)[w.NODE]] = plan.tally[SERIAL]
        high += 1
    length = 1 + quarter(bits, 0, min(high - low, longest)) if longest else high - low
    is_split = length > 1 and length < high - low and quarter(bits, 1, 100) < STAYS
    stays = 1 + quarter(bits, 2, min(high - low - length, LONGEST_STAY)) if is_split else 0
    first = max(low, min(position - quarter(bits, 3, length + stays), high - length - stays))
    open_route(day, plan, slot, route[w.SIZE])
    for k in range(length):
        short_loop()
        own = cell_of(day, route, first + k + (stays if k >= length // 2 else 0))[w.NODE]
        if plan.slot_of[own] != LEFT:
            enqueue(day, plan, own)
    route[w.ANCHOR] = first - 1
    sweep(day, plan, slot)


@routine
def ruin(day: Day, plan: Plan, seed: int, near: Row, near_width: int, dice: Bits) -> None:
    """Strings from the trips around a stop."""
    shape, longest, strings = draw(dice, SHAPE), plan.tally[LONGEST], 0
    further = quarter(shape, 0, 4096) * (4 * MEAN_REMOVED - 1 - longest) // (1 + longest) >> 12
    for k in range(-1, min(AROUND, near_width)):
        node = np.int64(near[seed * near_width + k]) if k >= 0 else seed
        if plan.slot_of[node] <= LEFT or plan.stamps[node] == plan.tally[SERIAL]:
            continue
        if strings > min(further, MOST_STRINGS - 1) or not has_cells(
            day, plan, route_in(plan, plan.slot_of[node])[w.SIZE]
        ):
            break
        is_whole = strings == 0 and quarter(shape, 1, 100) < WHOLE_TRIP
        remove_string(day, plan, node, 0 if is_whole else longest, draw(dice, FIRST_STRING + strings))
        strings += 1


@step
def may_follow(day: Day, vehicle: Words, cell: Words, after: Words) -> bool:
    """Whether a route may go on from a cell to the one that follows `after` on another."""
    other = next_cell(day, after)
    if has(day, w.SHIPMENTS) and cell[w.PAIRS]:
        return False
    if not is_stop(day, other[w.NODE]):
        return True
    leg = way(day, cell[w.NODE], other[w.NODE])
    return arrive(day, vehicle, walk_from(cell), other[w.NODE], leg, 0).time <= other[w.LATE]


@routine
def swap_tails(day: Day, plan: Plan, slot: int, other: int) -> None:
    """Two routes swap what follows their anchors, if the times and the shipments on board allow that."""
    one, two = route_in(plan, slot), route_in(plan, other)
    here, there = cell_of(day, one, one[w.ANCHOR]), cell_of(day, two, two[w.ANCHOR])
    if not may_follow(day, vehicle_of(day, one[w.KIND]), here, there):
        return
    if not may_follow(day, vehicle_of(day, two[w.KIND]), there, here):
        return
    given, taken = one[w.SIZE] - one[w.ANCHOR], two[w.SIZE] - two[w.ANCHOR]
    open_route(day, plan, slot, one[w.ANCHOR] + taken)
    open_route(day, plan, other, two[w.ANCHOR] + given)
    for at in range(given):
        short_loop()
        plan.buffer[at] = cell_of(day, one, one[w.ANCHOR] + 1 + at)[w.NODE]
    for at in range(taken):
        short_loop()
        cell_of(day, one, one[w.ANCHOR] + 1 + at)[w.NODE] = cell_of(day, two, two[w.ANCHOR] + 1 + at)[w.NODE]
    for at in range(given):
        short_loop()
        cell_of(day, two, two[w.ANCHOR] + 1 + at)[w.NODE] = plan.buffer[at]
    one[w.SIZE], two[w.SIZE] = one[w.ANCHOR] + taken, two[w.ANCHOR] + given
    sweep(day, plan, slot)
    sweep(day, plan, other)


@step
def retype(day: Day, plan: Plan, slot: int, kind: int) -> None:
    open_route(day, plan, slot, route_in(plan, slot)[w.SIZE])
    route_in(plan, slot)[w.KIND] = kind
    sweep(day, plan, slot)


@step
def free_kind(day: Day, plan: Plan, drawn: int) -> int:
    """From `drawn` on, the first type that has a free vehicle; or -1."""
    for k in range(day.p.types):
        short_loop()
        if plan.spare[(drawn + k) % day.p.types] > 0:
            return (drawn + k) % day.p.types
    return -1


@step
def anchor_at_reloads(day: Day, one: Words, two: Words) -> None:
    """Moves the anchors of two routes to the ends of trips that are over at about the same time."""
    while is_stop(day, cell_of(day, one, one[w.ANCHOR] + 1)[w.NODE]):
        one[w.ANCHOR] += 1
    one[w.ANCHOR] += one[w.ANCHOR] < one[w.SIZE]
    due, two[w.ANCHOR] = cell_of(day, one, one[w.ANCHOR])[w.LATE], 0
    for at in range(1, two[w.SIZE] + 1):
        short_loop()
        if cell_of(day, two, at)[w.TRIP] == at and cell_of(day, two, at)[w.EARLY] <= due:
            two[w.ANCHOR] = at


@step
def change_trips(day: Day, plan: Plan, slot: int, other: int, lot: int) -> None:
    route = route_in(plan, slot)
    vehicle, trip = vehicle_of(day, route[w.KIND]), cell_of(day, route, route[w.ANCHOR])[w.TRIP]
    if lot < LATER_TRIPS and other:
        anchor_at_reloads(day, route, route_in(plan, other))
        swap_tails(day, plan, slot, other)
    elif lot >= LATER_TRIPS and lot < LATER_TRIPS + JOINS and trip:
        open_route(day, plan, slot, route[w.SIZE])
        delete_node(day, route, trip)
        close_route(day, plan, slot)
    elif lot >= LATER_TRIPS + JOINS and route[w.SIZE] - route[w.STOPS] < vehicle[w.MOST_RELOADS]:
        open_route(day, plan, slot, route[w.SIZE] + 1)
        insert_node(day, route, route[w.ANCHOR], vehicle[w.HOME])
        close_route(day, plan, slot)
        if route[w.FAULT] != w.SOUND:  # only a swept route can shed
            open_route(day, plan, slot, route[w.SIZE])
            sweep(day, plan, slot)


@routine
def reshape(day: Day, plan: Plan, dice: Bits) -> bool:
    """At times the first ruined route changes its tail, its vehicle or its trips. Returns whether all stay sound."""
    bits, touched = draw(dice, MOVE), plan.tally[TOUCHED]
    if not touched:
        return True
    slot, other = plan.touched[0], plan.touched[1 + quarter(bits, 1, touched - 1)] if touched > 1 else 0
    lot, kind = quarter(bits, 0, 100), route_in(plan, slot)[w.KIND]
    free = free_kind(day, plan, quarter(bits, 2, day.p.types))
    if not has_cells(day, plan, 2 * (route_in(plan, slot)[w.SIZE] + route_in(plan, other)[w.SIZE]) + 16):
        return False
    if lot < TAILS:
        if other:
            swap_tails(day, plan, slot, other)
    elif lot < TAILS + SPLITS:
        if free >= 0 and is_free(plan, free) and day.header[w.TOLL] <= 1 and route_in(plan, slot)[w.SIZE]:
            other = free_slot(day, plan)
            retype(day, plan, other, free)
            swap_tails(day, plan, slot, other)
    elif lot < TAILS + SPLITS + TRADES:
        if other and route_in(plan, other)[w.KIND] != kind:
            retype(day, plan, slot, route_in(plan, other)[w.KIND])
            retype(day, plan, other, kind)
    elif lot < TAILS + SPLITS + TRADES + CHANGES:
        if free >= 0 and free != kind:
            retype(day, plan, slot, free)
    elif lot < TAILS + SPLITS + TRADES + CHANGES + LATER_TRIPS + JOINS + RELOADS:
        if vehicle_of(day, kind)[w.MOST_RELOADS]:
            change_trips(day, plan, slot, other, lot - TAILS - SPLITS - TRADES - CHANGES)
    for k in range(plan.tally[TOUCHED]):
        if not shed(day, plan, plan.touched[k], MOST_SHED, True):
            return False
    return True


@routine
def line_up(day: Day, plan: Plan, dice: Bits) -> None:
    """Orders the queue: at random, by the first ranks, farthest first, nearest first, or by one of the other ranks."""
    manner = draw(dice, MANNER)
    rule, depot = quarter(manner, 0, 14), vehicle_of(day, quarter(manner, 1, day.p.types))[w.HOME]
    by_reward = plan.tally[HAS_PRIZES] and quarter(manner, 2, 100) < URGENT_FIRST
    for k in range(plan.tally[QUEUED]):
        queued, rank = plan.queue[k], 0
        stop = stop_of(day, queued & 0xFFFF)
        if rule >= 8 and rule < 11:
            rank = min(FARTHEST, distance(day.p, depot, queued & 0xFFFF) >> day.p.near_shift)
            rank = FARTHEST - rank if rule < 10 else rank
        elif rule >= 4:
            rank = stop[w.PLACES] >> 16 * max(0, rule - 10) & 0xFFFF
        key, at = (stop[w.URGENCY] << 40 if by_reward else 0) + (rank << 16) + below(manner, k, 1 << 16), k
        while at > 0 and plan.keys[at - 1] > key:
            plan.keys[at], plan.queue[at] = plan.keys[at - 1], plan.queue[at - 1]
            at -= 1
        plan.keys[at], plan.queue[at] = key, queued
