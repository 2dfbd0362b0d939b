"""Ruin and recreate with split deliveries, under annealing. Twin of kernels/split/split_recreate.cu."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import INFEASIBLE, NO_CHOICE, Problem, Splitting
from ..compiler import lanes
from ..compiler.jit import Array, entry, lowest_bit, pointer, pointers, short_loop, step
from ..compiler.lanes import LANES
from ..core.problem import distance
from ..core.rng import below, draw
from .deliveries import (
    Deliveries,
    cheapest_place,
    copy_route,
    insert,
    measure,
    new_deliveries,
    visits_of,
    write_row,
)

MAX_REMOVED = 32
MOST_WANTED, LONGEST_STRING = 14, 10
BLINK_PERCENT = 4  # of the routes with room are overlooked for a customer
EAGER_PERCENT = 30  # of steps fill a route wherever that is cheapest by the unit, whatever the sum
TAILS_PERCENT = 50  # of steps try to swap the tails of the first two ruined routes
SPARE_SLOTS = 2
ABSENT = -1
SEED, WANTED, RULE, ORDER, EAGER, THRESHOLD, BLINKS, TAILS, FLIP, FIRST_STRING = range(10)  # a step's draws


class Work(NamedTuple):
    route_of: Array  # for each customer, the last of its routes when the step began, or ABSENT
    visited: Array  # and on how many routes it was
    is_removed: Array
    is_touched: Array  # for each route
    touched: Array  # those routes; the first entry is their number
    gaps: Array  # for each of those that lose a string, where it starts; entry 2 is 0 if only one does
    queue: Array  # the removed customers
    routes: Array  # that have room for the customer in hand
    places: Array  # for each of those, its cheapest place
    ratios: Array  # and its detour for each unit of room, << 15 | route


def workspace(p: Problem, rows: Array, rules: Splitting, *others: object) -> Any:
    route_of, visited = np.zeros((2, p.n + 1), np.int64)
    flags = np.zeros(p.n + 1, np.uint8), np.zeros(rules.slots, np.uint8)
    touched, gaps, routes, places, ratios = np.zeros((5, rules.slots + 2), np.int64)
    work = Work(
        route_of, visited, *flags, touched, gaps, np.zeros(MAX_REMOVED, np.int64), routes, places, ratios
    )
    return new_deliveries(rules), new_deliveries(rules), work


@step
def touch(work: Work, route: int) -> None:
    if not work.is_touched[route]:
        work.is_touched[route] = 1
        work.touched[0] += 1
        work.touched[work.touched[0]] = route


@step
def keep_route(plan: Deliveries, kept: Deliveries, work: Work, route: int) -> None:
    """Customers that the step removed must be ABSENT before the first call."""
    copy_route(plan, kept, route)
    for at in range(1, plan.size[route] + 1):
        short_loop()
        customer = visits_of(plan, route)[at] & 0xFFFF
        work.route_of[customer] = max(work.route_of[customer], route)
        work.visited[customer] += work.is_removed[customer]


@step
def read_row(p: Problem, rules: Splitting, plan: Deliveries, kept: Deliveries, work: Work, row: Array) -> int:
    """Returns the number of routes."""
    for customer in range(p.n + 1):
        work.route_of[customer], work.visited[customer], work.is_removed[customer] = ABSENT, 0, 1
    at = routes = 0
    for route in range(rules.slots):
        size = 0
        while row[at]:
            size += 1
            visits_of(plan, route)[size] = row[at]
            at += 1
        at, routes = at + (size > 0 and at + 1 < rules.width), routes + (size > 0)
        measure(p, plan, route, size)
        keep_route(plan, kept, work, route)
    for customer in range(p.n + 1):
        work.is_removed[customer] = 0
    return routes


@step
def choose(rules: Splitting, plan: Deliveries, work: Work, seed: int, key: Any) -> int:
    """Queue strings of customers around the seed, one from a route. Returns how many customers."""
    work.gaps[2] = 0
    wanted, count = 2 + below(key, WANTED, MOST_WANTED - 1), 0
    for rank in range(rules.near_count + 1):
        customer = np.int64(rules.near[seed * rules.near_count + rank - 1]) if rank else seed
        route = work.route_of[customer]
        if route == ABSENT and rank == 0:
            work.queue[0], work.is_removed[seed], count = seed, 1, 1
        if route == ABSENT or work.is_touched[route] or work.is_removed[customer]:
            continue
        touch(work, route)
        visits, size, dice = visits_of(plan, route), plan.size[route], draw(key, FIRST_STRING + rank)
        position, length = 1, 1 + below(dice, 0, min(size, LONGEST_STRING))
        while visits[position] & 0xFFFF != customer:
            short_loop()
            position += 1
        lowest = max(1, position - length + 1)
        first = lowest + below(dice, 1, min(position, size - length + 1) - lowest + 1)
        work.gaps[work.touched[0]] = first
        for at in range(first, first + length):
            short_loop()
            work.queue[count] = stop = visits[at] & 0xFFFF
            count += not work.is_removed[stop]
            work.is_removed[stop] = 1
        if count >= wanted:
            break
    return count


@step
def remove_from(p: Problem, plan: Deliveries, work: Work, route: int) -> int:
    """Returns how many visits went."""
    visits, size, kept = visits_of(plan, route), plan.size[route], 0
    for at in range(1, size + 1):
        short_loop()
        visits[kept + 1] = visit = visits[at]
        kept += not work.is_removed[visit & 0xFFFF]
    if kept < size:
        touch(work, route)
        measure(p, plan, route, kept)
    return size - kept


@step
def remove(p: Problem, plan: Deliveries, work: Work, count: int) -> None:
    """Every visit to the queued customers. Their last routes go first: those are often all."""
    waiting = last = 0
    for k in range(count):
        route = work.route_of[work.queue[k]]
        waiting += work.visited[work.queue[k]]
        last = max(last, route if work.visited[work.queue[k]] > 1 else 0)
        if route != ABSENT:
            touch(work, route)
    for k in range(work.touched[0]):
        waiting -= remove_from(p, plan, work, work.touched[k + 1])
    while waiting:
        last -= 1
        waiting -= remove_from(p, plan, work, last)


@step
def append_kept(work: Work, source: Array, first: int, last: int, way: int, out: Array, size: int) -> int:
    """Adds the visits that were not removed, from `first` up to but not `last`. Returns the new size."""
    for k in range((last - first) * way):
        short_loop()
        visit = source[first + k * way]
        if not work.is_removed[visit & 0xFFFF]:
            size += 1
            out[size] = visit
    return size


@step
def head(work: Work, visits: Array, gap: int) -> tuple[int, int]:
    """The size and the load of what stays before the gap."""
    size = load = 0
    for at in range(1, gap):
        short_loop()
        if not work.is_removed[visits[at] & 0xFFFF]:
            size, load = size + 1, load + (visits[at] >> 16)
    return size, load


@step
def share_a_customer(plan: Deliveries, a: int, b: int) -> bool:
    shared = False
    for i in range(1, plan.size[a] + 1):
        for j in range(1, plan.size[b] + 1):
            short_loop()
            shared |= (visits_of(plan, a)[i] ^ visits_of(plan, b)[j]) & 0xFFFF == 0
    return shared


@step
def swap_tails(
    p: Problem, rules: Splitting, plan: Deliveries, kept: Deliveries, work: Work, key: Any
) -> bool:
    """Of the first two ruined routes, the second perhaps reversed, if both then fit and share no customer."""
    a, b, gap_a, gap_b = work.touched[1], work.touched[2], work.gaps[1], work.gaps[2]
    old_a, old_b, flip = visits_of(kept, a), visits_of(kept, b), p.symmetric and below(key, FLIP, 2) == 1
    (size_a, load_a), (size_b, load_b) = head(work, old_a, gap_a), head(work, old_b, gap_b)
    if flip:
        size_b, load_b = plan.size[b] - size_b, plan.load[b] - load_b
    heaviest = max(load_a + plan.load[b] - load_b, load_b + plan.load[a] - load_a)
    longest = max(size_a + plan.size[b] - size_b, size_b + plan.size[a] - size_a)
    if heaviest > p.capacity[0] or longest > rules.longest or share_a_customer(plan, a, b):
        return False
    start, cut, end, way = (kept.size[b], gap_b - 1, 0, -1) if flip else (1, gap_b, kept.size[b] + 1, 1)
    measure(p, plan, a, append_kept(work, old_b, cut, end, way, visits_of(plan, a), size_a))
    append_kept(work, old_b, start, cut, way, visits_of(plan, b), 0)
    measure(p, plan, b, append_kept(work, old_a, gap_a, kept.size[a] + 1, 1, visits_of(plan, b), size_b))
    return True


@step
def find_routes(plan: Deliveries, work: Work, slots: int) -> None:
    for route in range(slots):
        for at in range(1, plan.size[route] + 1):
            short_loop()
            work.route_of[visits_of(plan, route)[at] & 0xFFFF] = route


@step
def line_up(p: Problem, work: Work, count: int, key: Any) -> None:
    """Order the queue: farthest, heaviest or nearest first, or at random, in the ratio 5 : 2 : 1 : 3."""
    rule, dice = below(key, RULE, 11), draw(key, ORDER)
    for k in range(count):
        customer, rank = work.queue[k], 0
        if rule < 5 or rule == 7:
            rank = distance(p, 0, customer) * (1 if rule == 7 else -1)
        elif rule < 7:
            rank = -(p.demand[customer] >> 10)
        entry, at = (rank << 31) + (below(dice, customer, 1 << 15) << 16) + customer, k
        while at and work.queue[at - 1] > entry:
            short_loop()
            work.queue[at] = work.queue[at - 1]
            at -= 1
        work.queue[at] = entry
    for k in range(count):
        short_loop()
        work.queue[k] &= 0xFFFF


@step
def list_offers(
    p: Problem, rules: Splitting, plan: Deliveries, work: Work, slots: int, customer: int, dice: Any
) -> int:
    count, fullest = 0, p.capacity[0] - (p.demand[customer] > 0)
    for first in range(0, slots, LANES):
        roomy = lanes.at_most_bits(plan.load, first, fullest) & ((1 << min(slots - first, LANES)) - 1)
        while roomy:
            route = first + lowest_bit(roomy)
            roomy &= roomy - 1
            if plan.size[route] < rules.longest and (
                not plan.size[route] or below(dice, route, 100) >= BLINK_PERCENT
            ):
                work.routes[count] = route
                work.places[count] = place = cheapest_place(p, plan, route, customer)
                room = min(p.capacity[0] - plan.load[route], p.demand[customer]) >> rules.load_shift
                work.ratios[count] = ((max(place >> 16, 0) + 1 << 16) // (room + 1) << 15) + route
                count += place != NO_CHOICE
    return count


@step
def deliver(p: Problem, plan: Deliveries, work: Work, offers: int, customer: int, eager: bool) -> int:
    """Fill the routes that are cheapest by the unit, as far as pays, and put the rest on one more.

    Returns the added distance, or NO_CHOICE if the routes cannot take it all.
    """
    left, spent, filled = p.demand[customer], 0, 0
    best, best_filled, best_route, best_place = NO_CHOICE, 0, 0, 0
    while True:
        whole = part = NO_CHOICE
        whole_at = part_at = 0
        for k in range(filled, offers):
            short_loop()
            if p.capacity[0] - plan.load[work.routes[k]] >= left:
                offer = (work.places[k] >> 16 << 15) + work.routes[k]
                whole, whole_at = (offer, k) if offer < whole else (whole, whole_at)
            elif work.ratios[k] < part:
                part, part_at = work.ratios[k], k
        if whole != NO_CHOICE and (eager or spent + (whole >> 15) <= best):
            best, best_filled = spent + (whole >> 15), filled
            best_route, best_place = work.routes[whole_at], work.places[whole_at]
        if part == NO_CHOICE or (whole != NO_CHOICE and work.ratios[whole_at] < part):
            break
        for values in (work.routes, work.places, work.ratios):
            values[filled], values[part_at] = values[part_at], values[filled]
        spent += work.places[filled] >> 16
        left -= p.capacity[0] - plan.load[work.routes[filled]]
        filled += 1
    if best != NO_CHOICE:
        left = p.demand[customer]
        for k in range(best_filled + 1):
            route, place = (work.routes[k], work.places[k]) if k < best_filled else (best_route, best_place)
            amount = min(left, p.capacity[0] - plan.load[route])
            touch(work, route)
            insert(p, plan, route, place & 0xFFFF, amount << 16 | customer)
            left -= amount
    return best


@step
def changes(p: Problem, plan: Deliveries, kept: Deliveries, work: Work) -> tuple[int, int, bool]:
    """In distance and in cells of a row, and whether every route keeps the rules."""
    longer, cells, fits = 0, 0, True
    for k in range(work.touched[0]):
        short_loop()
        route = work.touched[k + 1]
        longer += plan.travel[route] - kept.travel[route]
        cells += plan.size[route] + (plan.size[route] > 0) - kept.size[route] - (kept.size[route] > 0)
        fits &= plan.length[route] <= p.limit
    return longer, cells, fits


@step
def finish(plan: Deliveries, kept: Deliveries, work: Work, count: int, accepted: bool) -> None:
    for k in range(count if accepted else 0):
        short_loop()
        work.route_of[work.queue[k]], work.visited[work.queue[k]] = ABSENT, 0
    for k in range(work.touched[0]):
        route = work.touched[k + 1]
        work.is_touched[route] = 0
        if accepted:
            keep_route(plan, kept, work, route)
        else:
            copy_route(kept, plan, route)
    work.touched[0] = 0
    for k in range(count):
        short_loop()
        work.is_removed[work.queue[k]] = 0


@entry
def split_recreate(
    problem: Problem,
    rows: Array,
    splitting: Splitting,
    thresholds: Array,
    key: int,
    steps: int,
    heat: int,
    current: Array,
    best: Array,
    keys: Array,
    scratch: Any,
    first: int,
    last: int,
) -> None:
    p, rules = pointers(problem), pointers(splitting)
    plan, kept, work = pointers(scratch[0]), pointers(scratch[1]), pointers(scratch[2])
    for index in range(first, last):
        routes = cells = read_row(p, rules, plan, kept, work, pointer(rows[index]))
        cost = absent = 0
        for route in range(routes):
            cost, cells = cost + plan.travel[route], cells + plan.size[route]
        for customer in range(1, p.n + 1):
            absent += work.route_of[customer] == ABSENT
        slots = rules.slots if absent else min(rules.slots, routes + SPARE_SLOTS)
        temperature = heat * cost // max(1, cells) >> 8
        best_key = INFEASIBLE + absent if absent else cost
        write_row(kept, slots, pointer(best[index]), rules.width)
        for turn in range(steps):
            dice = draw(draw(key, index), turn)
            threshold = temperature * thresholds[below(dice, THRESHOLD, 1024)] >> 16
            seed = 1 + below(dice, SEED, p.n)
            while absent and work.route_of[seed] != ABSENT:
                seed = seed % p.n + 1
            count = choose(rules, plan, work, seed, dice)
            remove(p, plan, work, count)
            swapped = work.gaps[2] > 0 and below(dice, TAILS, 100) < TAILS_PERCENT
            swapped = swapped and swap_tails(p, rules, plan, kept, work, dice)
            line_up(p, work, count, dice)
            longer, eager = changes(p, plan, kept, work)[0], below(dice, EAGER, 100) < EAGER_PERCENT
            lost, k = -(absent > 0), 0
            while k < count and lost <= 0 and (absent or longer <= threshold):
                customer = work.queue[k]
                offers = list_offers(p, rules, plan, work, slots, customer, draw(draw(dice, BLINKS), k))
                added = deliver(p, plan, work, offers, customer, eager)
                lost, longer = (lost + 1, longer) if added == NO_CHOICE else (lost, longer + added)
                k += 1
            longer, more, fits = changes(p, plan, kept, work)
            accepted = k == count and fits and cells + more <= rules.width
            accepted &= lost < 0 or (lost == 0 and (absent > 0 or longer <= threshold))
            finish(plan, kept, work, count, accepted)
            if accepted and swapped:
                find_routes(plan, work, slots)
            if accepted:
                cost, cells, absent = cost + longer, cells + more, absent + lost
                if (INFEASIBLE + absent if absent else cost) < best_key:
                    best_key = INFEASIBLE + absent if absent else cost
                    write_row(kept, slots, pointer(best[index]), rules.width)
        write_row(kept, slots, pointer(current[index]), rules.width)
        keys[index, 0], keys[index, 1] = INFEASIBLE + absent if absent else cost, best_key
