"""Ruin and recreate under annealing, on a whole plan or a part of one. Twin of kernels/ruin_recreate.cu."""

from typing import Any

from ..model.problem import NO_CHOICE, Problem
from .jit import Array, entry, pointer, pointers, short_loop, step
from .problem import MAX_WEIGHT, price
from .rng import below, draw
from .routes import (
    COST,
    MAX_SLOTS,
    NODES,
    SLOTS,
    STRAIN,
    TOLL,
    Routes,
    Tile,
    best_if_overloaded,
    best_with_room,
    copy_route,
    fetch_row,
    insert,
    is_feasible,
    measure,
    new_routes,
    new_tile,
    offer_empty_slot,
    open_slot,
    write_row,
)
from .ruin import BAN, TAILS, THRESHOLD, Ruin, line_up, longest_string_for, new_ruin, ruin, swap_tails
from .team import Claims, collides, commit, new_claims, stage

TAILS_PERCENT = 50  # of steps try a swap of tails
BAN_PERCENT = 70  # of steps keep their first customer off its old route, so that fewer rebuild the same plan
SPARE_SLOTS = 8  # a call adds at most this many routes to a row


def workspace(p: Problem, rows: Array, *others: object) -> Any:
    customers = max(1, min(p.n, rows.shape[1] // 2))
    return (
        new_tile(p, customers + 1),
        new_routes(p, customers),
        new_routes(p, customers),
        new_ruin(p, customers + 1),
        new_routes(p, customers),
        new_claims(customers),
    )


@step
def read_row(
    p: Problem, tile: Tile, plan: Routes, work: Ruin, row: Array, width: int, allowance: int
) -> None:
    plan.totals[COST] = plan.totals[STRAIN] = plan.totals[SLOTS] = 0
    nodes, route = 1, 0
    for at in range(width):
        if row[at]:
            if at == 0 or row[at - 1] == 0:
                route = open_slot(p, plan)
            tile.label[nodes], work.node_of[row[at]] = row[at], nodes
            plan.size[route] += 1
            plan.stops[route * plan.stride + plan.size[route]] = nodes
            nodes += 1
    plan.totals[NODES], plan.totals[MAX_SLOTS] = nodes, min(allowance, nodes - 1, route + 1 + SPARE_SLOTS)
    for slot in range(min(tile.width, tile.mask + 1)):
        tile.holds[slot] = -1
    for route in range(nodes + 1):
        work.stamp[route] = -1
    for route in range(plan.totals[SLOTS]):
        measure(p, tile, plan, route, 0)
    fetch_row(p, tile, nodes, 0)


@step
def keep_route(p: Problem, plan: Routes, kept: Routes, work: Ruin, route: int) -> None:
    copy_route(p, plan, route, kept, route)
    for at in range(route * plan.stride + 1, route * plan.stride + plan.size[route] + 1):
        short_loop()
        work.route_of[plan.stops[at]] = route


@step
def copy_totals(source: Routes, target: Routes) -> None:
    for field in (COST, STRAIN, SLOTS):
        target.totals[field] = source.totals[field]


@step
def keep(p: Problem, plan: Routes, kept: Routes, work: Ruin, changed: Array, count: int) -> None:
    """Accept a step: the changed routes, and the slots that it opened."""
    for k in range(count + plan.totals[SLOTS] - kept.totals[SLOTS]):
        short_loop()
        keep_route(p, plan, kept, work, changed[k] if k < count else kept.totals[SLOTS] + k - count)
    copy_totals(plan, kept)


@step
def undo(p: Problem, plan: Routes, kept: Routes, work: Ruin, touched: int) -> None:
    for k in range(touched):
        short_loop()
        copy_route(p, kept, work.touched[k], plan, work.touched[k])
    copy_totals(kept, plan)


@step
def attempt(
    p: Problem, tile: Tile, plan: Routes, kept: Routes, work: Ruin, claims: Claims, count: int, settings: Any
) -> tuple[int, bool]:
    """One step. Returns how many routes it touched and whether it commits. A `weight` of 0 allows no strain."""
    key, shape, longest_string, threshold, weight, contested = settings
    removed, ruined = ruin(p, tile, plan, work, key, shape, longest_string)
    if contested and collides(claims, work.touched, ruined):
        return ruined, False
    if ruined > 1 and below(key, TAILS, 100) < TAILS_PERCENT:
        swap_tails(p, tile, plan, work, key)
    line_up(p, tile, work, key, removed)
    for k in range(ruined):
        short_loop()
        work.stamp[work.touched[k]] = count
    touched, toll = ruined, 0 if weight else TOLL
    banned = work.route_of[work.queue[0]] if ruined > 1 and below(key, BAN, 100) < BAN_PERCENT else -1
    for k in range(removed):
        short_loop()
        node = work.queue[k]
        row = fetch_row(p, tile, plan.totals[NODES], node)
        best = best_with_room(p, tile, plan, node, row, weight, toll, -1 if k else banned)
        for other in range(plan.totals[SLOTS] if weight else 0):
            short_loop()
            best = best_if_overloaded(p, tile, plan, node, row, other, weight, toll, best)
        if best.score >= (NO_CHOICE if weight else TOLL) or (
            contested and claims.is_claimed[best.place >> 16]
        ):
            return touched, False
        if not weight and plan.totals[COST] - kept.totals[COST] + best.score > threshold:
            return touched, False  # the score is the detour, so the insertion need not be made to know this
        route = work.touched[touched] = best.place >> 16
        touched += work.stamp[route] != count
        work.stamp[route] = count
        insert(p, tile, plan, node, row, best.place)
        strained = plan.totals[STRAIN] - kept.totals[STRAIN]
        if weight and plan.totals[COST] - kept.totals[COST] + price(strained, weight) > threshold:
            return touched, False
    return touched, weight > 0 or plan.totals[STRAIN] == 0


@step
def differs(plan: Routes, kept: Routes) -> bool:
    """Most steps that change no total have rebuilt the same plan, and would only get in a team's way."""
    return plan.totals[COST] != kept.totals[COST] or plan.totals[STRAIN] != kept.totals[STRAIN]


@step
def adapted(weight: int, count: int, feasible: bool, was_ever_feasible: bool) -> int:
    """Raise the price of strain while the plan is infeasible, and lower it while it is not."""
    if weight == 0 or count & (127 if was_ever_feasible else 7):
        return weight
    return max(1, weight - (weight >> 6) - 1) if feasible else min(MAX_WEIGHT, weight + (weight >> 5) + 1)


@entry
def ruin_recreate(
    problem: Problem,
    rows: Array,
    allowances: Array,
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
    p, tile, work = pointers(problem), pointers(scratch[0]), pointers(scratch[3])
    plan, kept, width = pointers(scratch[1]), pointers(scratch[2]), rows.shape[1]
    staged, claims = pointers(scratch[4]), pointers(scratch[5])
    for index in range(first, last):
        read_row(p, tile, plan, work, pointer(rows[index]), width, allowances[index])
        customers, routes = plan.totals[NODES] - 1, max(1, plan.totals[SLOTS])
        longest_string, feasible = longest_string_for(max(1, customers // routes)), is_feasible(p, plan)
        temperature = heat * plan.totals[COST] // (customers + routes) >> 8
        weight = weights[index]
        if weight <= 0 and (weight < 0 or not feasible or allowances[index] <= routes < customers):
            weight = min(MAX_WEIGHT, 4 * plan.totals[COST] // routes + 1)
        offer_empty_slot(p, plan)
        kept.totals[SLOTS] = 0
        keep(p, plan, kept, work, claims.routes, 0)
        current_cost, best_cost = NO_CHOICE, plan.totals[COST] if feasible else NO_CHOICE
        write_row(tile, kept, pointer(best[index]), width, True)
        row_key = draw(key, 0 if mending else index)
        for count in range(rounds if customers else 0):
            if mending and feasible:
                break
            shape, turns = draw(row_key, count * team), 0
            for serial in range(count * team, count * team + team):
                short_loop()
                dice = draw(row_key, serial)
                threshold = temperature * thresholds[below(dice, THRESHOLD, 1024)] >> 16
                settings = (dice, shape, longest_string, threshold, weight, turns > 0)
                touched, commits = attempt(p, tile, plan, kept, work, claims, serial, settings)
                if commits and team == 1:  # with nobody to wait for, the step stays in place
                    turns = 1
                    break
                if commits and differs(plan, kept):
                    stage(p, plan, kept, staged, claims, turns, work.touched, touched)
                    turns += 1
                undo(p, plan, kept, work, touched)
            for turn in range(turns):
                short_loop()
                changed = work.touched
                if team > 1:
                    changed, touched = commit(p, plan, staged, claims, turn)
                was_feasible, feasible = feasible, is_feasible(p, plan)
                if was_feasible and not feasible:
                    current_cost = kept.totals[COST]
                    write_row(tile, kept, pointer(current[index]), width, True)
                keep(p, plan, kept, work, changed, touched)
                if feasible and plan.totals[COST] < best_cost:
                    best_cost = plan.totals[COST]
                    write_row(tile, kept, pointer(best[index]), width, True)
            weight = adapted(weight, count + 1, feasible, best_cost != NO_CHOICE)
        if feasible or current_cost == NO_CHOICE:
            current_cost = kept.totals[COST] if feasible else NO_CHOICE
            write_row(tile, kept, pointer(current[index]), width, True)
        costs[index, 0], costs[index, 1], weights[index] = current_cost, best_cost, weight
