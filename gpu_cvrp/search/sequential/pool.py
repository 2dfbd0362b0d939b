"""Builds a plan with split deliveries route by route: from a pool of routes, and then by construction.

Rows are those of `deliveries`. The fleet stays at its minimum because routes together never leave more room
unused than that fleet has to spare.
"""

from typing import Any, NamedTuple

import numpy as np

from ...cpu_fallback.compiler.jit import Array, entry, pointers, step
from ...cpu_fallback.core.problem import distance
from ...cpu_fallback.core.rng import below, draw
from ...cpu_fallback.plain.two_opt import improve_directed
from ...model.records.problem import CERTAIN, NO_ROAD, Problem

DONE = -1
FILLED, SLACK, OPEN, ROUTES = range(4)  # the entries of Building.counters

# A rule is a choice for each of four controls.
SEEDS = 2  # how a route's first customer is picked
PULLS = (0.2, 0.5, 0.9, 1.6)  # the worth of a full load, in its distance from the depot
FINISHES = (0.3, 0.6, 1.0)  # and of completing a customer
THRIFTS = 3  # a route may leave all, a quarter or a sixteenth of the fleet's spare room unused
RULES = SEEDS * len(PULLS) * len(FINISHES) * THRIFTS


class Pool(NamedTuple):
    visits: Array  # rows end to end
    start: Array  # of each route, the fittest first
    used: Array
    following: Array  # links the routes that are still on offer; the last entry is the head


class Building(NamedTuple):
    row: Array
    left: Array  # of each customer's demand, or DONE
    counters: Array
    stops: Array  # of the open route, between two depots
    amount: Array  # for each customer on it
    turned: Array  # scratch for 2-opt
    most_stops: int


class Choice(NamedTuple):
    worth: float
    customer: int
    cell: int
    detour: int


def new_building(p: Problem, width: int, vehicles: int, most_stops: int) -> Building:
    left = p.demand[: p.n + 1].copy()
    counters = np.array([0, vehicles * p.capacity[0] - left.sum(), p.n, 0])
    left[0] = DONE
    stops, amount, turned = np.zeros((3, p.n + 3), np.int64)
    return Building(np.zeros(width, np.int64), left, counters, stops, amount, turned, most_stops)


@step
def serve(plan: Building, customer: int, amount: int) -> None:
    plan.left[customer] -= amount
    if plan.left[customer] == 0:
        plan.left[customer] = DONE
        plan.counters[OPEN] -= 1


@step
def append(plan: Building, visit: int) -> None:
    plan.row[plan.counters[FILLED]] = visit
    plan.counters[FILLED] += 1
    plan.counters[ROUTES] += visit == 0


@step
def unused_room(p: Problem, pool: Pool, plan: Building, route: int) -> int:
    """What a route of the pool leaves empty, or more than any slack if it no longer fits the plan."""
    room, at = p.capacity[0], pool.start[route]
    while pool.visits[at]:
        if pool.visits[at] >> 16 > plan.left[pool.visits[at] & 0xFFFF]:
            return 1 << 62
        room, at = room - (pool.visits[at] >> 16), at + 1
    return room


@entry
def take_routes(problem: Problem, routes: Pool, building: Building, chance: int, key: int) -> None:
    """Go down the routes that fit and take each at `chance`, from the top after each, until a pass takes none."""
    p, pool, plan, head = pointers(problem), pointers(routes), pointers(building), len(routes.start)
    for route in range(head + 1):
        pool.following[route] = (route + 1) % (head + 1)
    previous, turn = head, 0
    while pool.following[previous] != head and plan.counters[FILLED] + p.n < len(building.row) // 2:
        route, turn = pool.following[previous], turn + 1
        room = unused_room(p, pool, plan, route)
        if pool.used[route] or room > plan.counters[SLACK]:
            pool.following[previous] = pool.following[route]
        elif below(key, turn, CERTAIN) >= chance:
            previous = route
        else:
            at = pool.start[route]
            while pool.visits[at]:
                serve(plan, pool.visits[at] & 0xFFFF, pool.visits[at] >> 16)
                append(plan, pool.visits[at])
                at += 1
            append(plan, 0)
            pool.used[route], previous = 1, head
            plan.counters[SLACK] -= room


@step
def first_customer(p: Problem, plan: Building, rule: int, dice: Any) -> int:
    """The farthest that is open, or the farthest by distances that are up to an eighth off."""
    best, chosen = -1, 0
    for customer in range(1, p.n + 1):
        if plan.left[customer] != DONE:
            reach = distance(p, 0, customer) * (1024 + (below(dice, customer, 128) if rule else 0))
            best, chosen = (reach, customer) if reach > best else (best, chosen)
    return chosen


@step
def consider(p: Problem, plan: Building, state: Any, customer: int, cell: int, best: Choice) -> Choice:
    """`best`, or the customer at `cell`: worth the part of a round trip that it saves, less its detour."""
    room, length, pull, finish = state
    if plan.left[customer] == DONE or (room == 0 and plan.left[customer] > 0):
        return best
    before, after = plan.stops[cell - 1], plan.stops[cell]
    arriving, leaving = distance(p, before, customer), distance(p, customer, after)
    detour = arriving + leaving - distance(p, before, after)
    if max(arriving, leaving) == NO_ROAD or length + detour + p.service[customer] > p.limit:
        return best
    share = min(room, plan.left[customer]) / max(1, p.capacity[0])
    worth = (
        distance(p, 0, customer) * (pull * share + (finish if plan.left[customer] <= room else 0.0)) - detour
    )
    return Choice(worth, customer, cell, detour) if worth > best.worth else best


@step
def next_customer(p: Problem, plan: Building, near: Array, size: int, state: Any) -> Choice:
    """Among the open neighbours of the route's stops, or if there is none among all."""
    best = Choice(-np.inf, 0, 0, 0)
    for cell in range(1, size + 1):
        for rank in range(near.shape[1]):
            for side in range(2):
                best = consider(p, plan, state, np.int64(near[plan.stops[cell], rank]), cell + side, best)
    for customer in range(1, 0 if best.customer else p.n + 1):
        for cell in range(1, 0 if plan.left[customer] == DONE else size + 2):
            best = consider(p, plan, state, customer, cell, best)
    return best


@step
def leave_nearest_short(p: Problem, plan: Building, size: int, short: int) -> None:
    """Serve the customer that the route leaves `short` in full, if one nearer the depot can wait instead."""
    waiting, lacking = short, plan.left[short]
    for cell in range(1, size + 1):
        stop = plan.stops[cell]
        if plan.amount[stop] > lacking and distance(p, 0, stop) < distance(p, 0, waiting):
            waiting = stop
    if waiting != short:
        plan.left[waiting], plan.left[short] = lacking, DONE
        plan.amount[waiting] -= lacking
        plan.amount[short] += lacking


@step
def build_route(p: Problem, plan: Building, near: Array, rule: int, dice: Any) -> None:
    rule, seeding = divmod(rule, SEEDS)
    rule, pulling = divmod(rule, len(PULLS))
    thrift, finishing = divmod(rule, len(FINISHES))
    pull, finish, allowed = PULLS[pulling], FINISHES[finishing], plan.counters[SLACK] >> 2 * thrift
    customer = first_customer(p, plan, seeding, dice)
    choice = Choice(0.0, customer, 1, distance(p, 0, customer) + distance(p, customer, 0))
    size, room, length, plan.stops[1] = 0, p.capacity[0], 0, 0
    while choice.customer:
        for cell in range(size + 1, choice.cell - 1, -1):
            plan.stops[cell + 1] = plan.stops[cell]
        plan.stops[choice.cell] = customer = choice.customer
        plan.amount[customer] = amount = min(room, plan.left[customer])
        size, room, length = size + 1, room - amount, length + choice.detour + p.service[customer]
        serve(plan, customer, amount)
        if size == plan.most_stops or plan.counters[OPEN] == 0 or plan.left[customer] != DONE:
            break
        choice = next_customer(p, plan, near, size, (room, length, pull, finish))
        wasted = 2 * distance(p, 0, choice.customer) * room / max(1, p.capacity[0])
        if plan.left[choice.customer] > room and room <= allowed and choice.detour >= wasted:
            break
    if plan.left[customer] != DONE:
        leave_nearest_short(p, plan, size, customer)
    improve_directed(p, plan, size)
    for cell in range(1, size + 1):
        append(plan, plan.amount[plan.stops[cell]] << 16 | plan.stops[cell])
    append(plan, 0)
    plan.counters[SLACK] -= room


@entry
def construct(problem: Problem, building: Building, near: Array, rule: int, key: int, routes: int) -> None:
    """Add up to `routes` routes, all by one of the RULES, or with a negative `rule` each by a random one."""
    p, plan = pointers(problem), pointers(building)
    for _ in range(routes):
        if plan.counters[OPEN]:
            dice = draw(key, plan.counters[ROUTES])
            build_route(p, plan, near, rule if rule >= 0 else below(dice, 0, RULES), dice)
