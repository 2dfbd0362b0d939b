"""Ruin and recreate under annealing, on a whole plan or a part of one. Twin of kernels/plain/ruin_recreate.cu.

A team's workers take turns here, so the steps that will commit wait until all have been proposed.
"""

from typing import Any

import numpy as np

from ...model.records.problem import NO_CHOICE, NO_ROAD, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.members import first_node, problem_of
from ..core.problem import MAX_WEIGHT
from ..core.rng import below, draw, quarter
from ..core.team import adapted
from ..core.tile import Tile, fill_tile, new_tile
from .links import Links, follow, link_up, new_links, number, write_row
from .proposal import (
    COST,
    EDGES,
    EXCESS,
    IDLE,
    PROPOSAL,
    REMOVED,
    ROUTE,
    ROUTES,
    TOUCHED,
    Draft,
    close_nowhere,
    copy_route,
    link_edges,
    new_draft,
    withdraw,
)
from .recreate import Prices, price_of, prices_for, put_back
from .ruin import (
    BAN,
    BRIDGE,
    CHOICES,
    FLIP,
    LOTS,
    PASSING,
    PLATEAU,
    RULE,
    SEED,
    SPARE,
    TAILS,
    THRESHOLD,
    cross,
    line_up,
    longest_string_for,
    open_ends,
    passing_route,
    ruin,
    spread_for,
)
from .scattering import toll_at, toll_for

TAILS_PERCENT = 8  # of steps try to cross two gaps, for each customer of the longest string
BAN_PERCENT = 70  # of steps keep their first customer off its old route, so that fewer rebuild the same plan
PASSING_PERCENT = (
    80  # of steps seek a passing route as their spare. The others take an empty one, or else any
)
PLATEAU_ODDS = 8  # one in this many steps that change no total is kept; most have rebuilt the same plan
BRIDGE_ODDS = 4  # where roads are missing, one in this many steps may use them until its last customer
SPARE_SLOTS = 8  # a call adds at most this many routes to a row


def workspace(
    p: Problem, rows: Array, allowances: Array, near: Array, thresholds: Array, key: int, *others: Any
) -> Any:
    nodes, (rounds, team) = 1 + max(1, min(p.n, rows.shape[1] // 2)), others[:2]
    records = np.zeros((3, nodes), np.int32)
    return new_tile(p, nodes, rounds * team), new_links(p, nodes), new_draft(p, nodes), *records


@step
def budget_left(draft: Draft, prices: Prices, threshold: int) -> Any:
    more = draft.change[EXCESS]
    price = price_of(prices, abs(more))
    return threshold - draft.change[COST] - (price if more > 0 else -price)


@step
def attempt(
    p: Problem, tile: Tile, plan: Links, draft: Draft, own: Array, prices: Prices, settings: Any, chosen: Any
) -> bool:
    """Propose a step in `own`, and return whether it is accepted."""
    key, longest_string, (threshold, lots, slots, empty, toll) = settings[0], settings[3], chosen
    own[EDGES] = own[ROUTES] = draft.change[COST] = draft.change[EXCESS] = draft.change[REMOVED] = 0
    seed, drawn, spare = 1 + below(key, SEED, settings[2]), below(key, SPARE, slots), -1
    strings, second = ruin(p, tile, plan, draft, own, seed, settings)
    if quarter(lots, PASSING, 100) < PASSING_PERCENT:
        spare = passing_route(p, tile, plan, draft, seed, drawn, slots)
    spare = spare if spare >= 0 else empty if empty < slots else drawn
    ruined, choices, own[IDLE] = own[ROUTES], draw(key, CHOICES), spare
    for k in range(ruined + 1 - draft.is_touched[spare]):
        short_loop()
        open_ends(plan, draft, own, own[TOUCHED + k] if k < ruined else spare)
    swapped, is_within = False, own[ROUTE] == own[ROUTE + second]
    may_cross = (strings > 1) & (p.symmetric if is_within else strings == ruined)
    if may_cross & (quarter(choices, TAILS, 100) < TAILS_PERCENT * longest_string):
        flip = is_within | (p.symmetric & (quarter(choices, FLIP, 2) == 1))
        swapped = cross(p, tile, plan, draft, own, second, flip, threshold - draft.change[COST])
    line_up(p, tile, draft, key, quarter(choices, RULE, 11))
    bans = (ruined > 1) & (quarter(choices, BAN, 100) < BAN_PERCENT)
    banned, k = plan.place[draft.queue[0]] >> 16 if bans else draft.nowhere, 0
    credit = NO_ROAD if p.missing_roads and quarter(lots, BRIDGE, BRIDGE_ODDS) == 0 else 0
    while k < draft.change[REMOVED]:
        # Each customer that is still to come may bridge one missing road.
        budget = budget_left(draft, prices, threshold) + credit * (draft.change[REMOVED] - 1 - k)
        if not put_back(p, tile, plan, draft, own, prices, draft.queue[k], banned, budget):
            break
        banned, k = draft.nowhere, k + 1
    accepted = k == draft.change[REMOVED] and budget_left(draft, prices, threshold) >= 0
    if accepted and toll.price:
        accepted = toll_for(p, plan, draft, own, toll) <= budget_left(draft, prices, threshold)
    for k in range(own[ROUTES] if accepted else 0):
        short_loop()
        accepted &= draft.size[own[TOUCHED + k]] <= p.longest
    own[IDLE] = -1 if draft.is_touched[spare] else spare
    withdraw(p, plan, draft, own, swapped)
    return accepted


@step
def claim(claims: Array, own: Array, turn: int) -> bool:
    """Mark an accepted step's routes for this round. Returns whether no earlier step has marked one of them."""
    is_first = True
    for k in range(own[ROUTES]):
        short_loop()
        is_first &= claims[own[TOUCHED + k]] != turn
        claims[own[TOUCHED + k]] = turn
    return is_first


@step
def settle(p: Problem, tile: Tile, plan: Links, draft: Draft, route: int) -> int:
    more_faulty = follow(p, tile, plan, route)
    copy_route(p, plan, draft, route)
    return more_faulty


@step
def first_empty(plan: Links, slots: int) -> int:
    route = 0
    while route < slots and plan.size[route]:
        short_loop()
        route += 1
    return route


@step
def record(plan: Links, places: Array, customers: int) -> None:
    for node in range(customers + 1):
        places[node] = plan.place[node]


@entry
def ruin_recreate(
    problem: Problem,
    rows: Array,
    allowances: Array,
    near: Array,
    thresholds: Array,
    key: int,
    rounds: int,
    team: int,
    heat: int,
    mending: int,
    current: Array,
    best: Array,
    costs: Array,
    weights: Array,
    scratch: Any,
    first: int,
    last: int,
) -> None:
    tile, plan, draft = pointers(scratch[0]), pointers(scratch[1]), pointers(scratch[2])
    current_places, best_places, claims = pointer(scratch[3]), pointer(scratch[4]), pointer(scratch[5])
    for index in range(first, last):
        p = problem_of(problem, index)
        customers, routes = number(tile, plan, pointer(rows[index]), rows.shape[1])
        slots = max(routes, min(allowances[index], customers, routes + SPARE_SLOTS))
        own_near = pointer(near[first_node(problem, index) :])
        close_nowhere(p, draft)
        fill_tile(p, tile, customers + 1, own_near, near.shape[1], len(scratch[0].leaving))
        cost, faulty = link_up(p, tile, plan, customers, slots), 0
        for route in range(slots):
            faulty += settle(p, tile, plan, draft, route)
            claims[route] = -1
        routes, empty = max(1, routes), routes
        longest_string = longest_string_for(max(1, customers // routes))
        spread = spread_for(customers, longest_string)
        temperature, weight = heat * cost // (customers + routes) >> 8, weights[index]
        if weight <= 0 and (weight < 0 or faulty or allowances[index] <= routes < customers):
            weight = min(MAX_WEIGHT, 4 * cost // routes + 1)
        prices, row_key = prices_for(weight), draw(key, 0 if mending else index)
        toll = toll_at(p, plan, slots, 0 if mending else temperature)
        current_cost = best_cost = NO_CHOICE if faulty else cost
        record(plan, current_places, customers)
        record(plan, best_places, customers)
        for turn in range(rounds if customers else 0):
            if mending and not faulty:
                break
            shape, waiting = draw(row_key, turn * team), 0
            for serial in range(turn * team, turn * team + team):
                short_loop()
                dice, own = draw(row_key, serial), offset(draft.proposals, waiting * PROPOSAL)
                lots, settings = draw(dice, LOTS), (dice, shape, customers, longest_string, spread)
                threshold = temperature * thresholds[quarter(lots, THRESHOLD, 1024)] >> 16
                accepted = attempt(
                    p, tile, plan, draft, own, prices, settings, (threshold, lots, slots, empty, toll)
                )
                differs = (draft.change[COST] | draft.change[EXCESS]) != 0
                if accepted & (differs | (quarter(lots, PLATEAU, PLATEAU_ODDS) == 0)) and claim(
                    claims, own, turn
                ):
                    cost, waiting = cost + draft.change[COST], waiting + 1
            for worker in range(waiting):
                own = offset(draft.proposals, worker * PROPOSAL)
                changed = link_edges(plan, own)
                for k in range(own[ROUTES]):
                    faulty += settle(p, tile, plan, draft, changed[k])
                    if plan.size[changed[k]] == 0 or changed[k] == empty:
                        empty = first_empty(plan, slots)
            if waiting and not faulty:
                current_cost = cost
                if weight or p.missing_roads:
                    record(plan, current_places, customers)
                if cost < best_cost:
                    best_cost = cost
                    record(plan, best_places, customers)
            if weight and (turn + 1) & (63 if best_cost != NO_CHOICE else 7) == 0:
                weight = adapted(weight, not faulty, MAX_WEIGHT)
                prices = prices_for(weight)
        latest = current_places if faulty and current_cost != NO_CHOICE else plan.place
        for which in range(2):
            out = pointer(best[index] if which else current[index])
            write_row(tile, best_places if which else latest, customers, slots, claims, out, rows.shape[1])
        costs[index, 0], costs[index, 1], weights[index] = current_cost, best_cost, weight
