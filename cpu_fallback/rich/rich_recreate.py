"""Ruin and recreate under annealing, on a rich plan or a part of one. Twin of kernels/rich/rich_recreate.cu.

A team's workers take turns here, so the steps that will commit wait in `pending` until all have been proposed.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import LARGEST_TEAM, NO_CHOICE, Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..core.members import first_node, problem_of
from ..core.rng import draw, quarter
from ..rules.rules import Terms, prize_of, terms_of, type_of
from .linked_routes import (
    COST,
    KIND,
    LENGTH,
    MISSING,
    MOST_ANCHORS,
    MOST_QUEUED,
    MOST_TOUCHED,
    NEXT,
    PLACE,
    ROUTE,
    TOUCHED,
    Rings,
    Roll,
    clear,
    first_empty,
    forget,
    get,
    new_rings,
    restore,
    route_at,
    store,
    write_row,
)
from .rich_ruin import LONGEST_STRING, LOTS
from .rich_step import Setting, attempt, is_wanting

SPARE_SLOTS = 8  # a call adds at most this many routes to a row
BONUS = 96  # in 256ths of the temperature
MOST_WEIGHT, MOST_HARDNESS = 1 << 49, 1023
# Rounds between changes of those two. If they rise quickly, one customer drives out many others.
PERIOD, MENDING_PERIOD = 64, 8


class Work(NamedTuple):
    kept: Array  # these four are links
    pending: Array
    current: Array
    best: Array
    local: Array
    hardness: Array
    claims: Array
    changed: Array
    places: Array
    keys: Array


class Start(NamedTuple):
    cost: int
    missing: int
    routes: int
    served: int
    driving: int  # the cost of the distance
    has_prizes: bool


def workspace(p: Problem, rows: Array, allowances: Array, near: Array, *others: Any) -> Any:
    members = min(p.n, rows.shape[1] // 2) if allowances.shape[1] else p.n
    ids = 2 * members + 1
    arrays = (
        *np.zeros((4, ids + members + 1), np.uint16),
        np.zeros(p.n + 1, np.uint16),
        *np.zeros((2, ids), np.int32),
        np.zeros(max(members, LARGEST_TEAM * MOST_TOUCHED), np.int32),
        np.zeros(ids + 2 * near.shape[1] + MOST_ANCHORS + 2, np.int32),
        np.zeros(MOST_QUEUED, np.int64),
    )
    return new_rings(p, members, ids), Work(*arrays)


@step
def call_roll(p: Problem, row: Array, width: int, is_whole: bool, local: Array, links: Array) -> Roll:
    """Number a row's customers, and link its routes. To a whole plan belong those that it leaves out as well."""
    members = routes = 0
    for at in range(width):
        members += row[at] > 0
        routes += row[at] > 0 and (at == 0 or t.POOL < row[at - 1] <= 0)
    members = p.n + 1 - p.depots if is_whole else members
    slots = min(members, routes + SPARE_SLOTS)
    roll, head, last, count = Roll(local, slots, 1 + slots + members), 0, 0, slots
    for node in range(p.n + 1):
        local[node] = 0
    for at in range(roll.ids + slots + 1):
        links[at] = at if at <= slots else 0
    for at in range(width):
        if row[at] > 0:
            if at == 0 or t.POOL < row[at - 1] <= 0:
                head = last = head + 1
                links[roll.ids + head] = -row[at - 1] if at else 0
            count += 1
            local[row[at]] = count
            if last:
                links[last], links[count], last = count, head, count
        else:
            last = 0
    for node in range(p.depots, p.n + 1 if is_whole else 0):
        if not local[node]:
            count += 1
            local[node] = count
    return roll


@step
def survey(p: Problem, terms: Terms, rings: Rings, roll: Roll, hardness: Array) -> Start:
    """Of a plan that has just been restored. A heavier customer starts out harder."""
    cost = rings.tally[COST]
    missing = routes = served = driving = load = required = 0
    for head in range(1, roll.slots + 1):
        route = route_at(p, rings, head)
        routes += get(rings, head, NEXT) != head
        driving += type_of(terms, route[KIND])[t.RATE] * route[LENGTH]
    for at in range(roll.slots + 1, roll.ids):
        prize, is_served = prize_of(terms, get(rings, at, PLACE)), get(rings, at, ROUTE) != 0
        served, load = served + is_served, load + p.demand[get(rings, at, PLACE)]
        required += prize == t.REQUIRED
        missing += not is_served and prize == t.REQUIRED
        cost += 0 if is_served or prize == t.REQUIRED else prize
    mean_load = load // max(1, roll.ids - roll.slots - 1) + 1
    for at in range(roll.slots + 1, roll.ids):
        hardness[at] = 8 + min(56, 8 * p.demand[get(rings, at, PLACE)] // mean_load)
    return Start(cost, missing, routes, served, driving, required < roll.ids - roll.slots - 1)


@step
def claim(claims: Array, rings: Rings, turn: int) -> bool:
    """Mark what an accepted step has touched. Returns whether no earlier step of the round has marked any of it."""
    is_first = True
    for k in range(rings.tally[TOUCHED]):
        short_loop()
        is_first &= claims[rings.touched[k]] != turn
        claims[rings.touched[k]] = turn
    return is_first


@step
def store_all(p: Problem, rings: Rings, roll: Roll, changed: Array, count: int, links: Array) -> None:
    for k in range(count):
        short_loop()
        if 0 < changed[k] <= roll.slots:
            store(p, rings, roll, np.int64(changed[k]), links)


@step
def record(roll: Roll, links: Array, copy: Array) -> None:
    for at in range(roll.ids + roll.slots + 1):
        copy[at] = links[at]


@step
def adapted(weight: int, feasible: bool) -> int:
    """Raise the price of leaving required customers out while some are, and lower it while none is."""
    return max(1, weight - (weight >> 7) - 1) if feasible else min(MOST_WEIGHT, weight + (weight >> 5) + 1)


@entry
def rich_recreate(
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
    rings, work, is_whole = pointers(scratch[0]), pointers(scratch[1]), allowances.shape[1] == 0
    for index in range(first, last):
        p = problem_of(problem, index)
        terms = terms_of(p)
        roll = call_roll(p, pointer(rows[index]), rows.shape[1], is_whole, work.local, work.kept)
        members = roll.ids - roll.slots - 1
        forget(rings)
        clear(p, rings, roll)
        for kind in range(p.types):
            rings.spare[kind + 1] = type_of(terms, kind)[t.COUNT] if is_whole else allowances[index, kind]
        for head in range(roll.slots):
            work.changed[head] = head + 1
        restore(p, terms, rings, roll, work.changed, roll.slots, work.kept)
        for at in range(roll.ids):
            work.claims[at] = -1
        start = survey(p, terms, rings, roll, work.hardness)
        cost, missing, weight = start.cost, start.missing, weights[index]
        empty = first_empty(p, rings, roll.slots)
        mean_edge = start.driving // (start.served + start.routes) if start.driving else cost // (members + 1)
        longest = max(1, min(LONGEST_STRING, start.served // max(1, start.routes)))
        if weight < 0 or (weight == 0 and missing):
            weight = min(MOST_WEIGHT, cost // start.routes + 1) if start.routes else MOST_WEIGHT
        temperature, row_key = float(mean_edge) * heat / (1 << 24), draw(key, 0 if mending else index)
        current_cost = best_cost = NO_CHOICE if missing else cost
        record(roll, work.kept, work.current)
        record(roll, work.kept, work.best)
        own_near = pointer(near[first_node(problem, index) :])
        for turn in range(rounds if members else 0):
            if mending and not missing:
                break
            setting = Setting(
                own_near,
                near.shape[1],
                work.kept,
                work.hardness,
                weight,
                missing,
                empty,
                longest,
                mean_edge,
                int(temperature * BONUS),
                start.has_prizes,
            )
            waiting = 0
            for serial in range(turn * team, turn * team + team):
                short_loop()
                dice = draw(row_key, serial)
                threshold = np.int64(temperature * thresholds[quarter(draw(dice, LOTS), 0, 1024)])
                accepted = attempt(p, terms, rings, roll, setting, dice, threshold, work)
                count = rings.tally[TOUCHED]
                wins = accepted and claim(work.claims, rings, turn)
                if wins:
                    cost, missing = cost + rings.tally[COST], missing + rings.tally[MISSING]
                    for k in range(count):
                        short_loop()
                        work.changed[waiting + k] = rings.touched[k]
                    waiting += count
                    store_all(p, rings, roll, rings.touched, count if team > 1 else 0, work.pending)
                if team > 1 or not wins:
                    restore(p, terms, rings, roll, rings.touched, count, work.kept)
            if waiting:
                restore(p, terms, rings, roll, work.changed, waiting if team > 1 else 0, work.pending)
                store_all(p, rings, roll, work.changed, waiting, work.kept)
                empty = first_empty(p, rings, roll.slots)
            if waiting and not missing:
                current_cost = cost
                if weight:
                    record(roll, work.kept, work.current)
                if cost < best_cost:
                    best_cost = cost
                    record(roll, work.kept, work.best)
            if weight and (turn + 1) & ((MENDING_PERIOD if mending else PERIOD) - 1) == 0:
                weight = adapted(weight, not missing)
                for at in range(roll.slots + 1, roll.ids if missing else 0):
                    work.hardness[at] = min(MOST_HARDNESS, work.hardness[at] + is_wanting(terms, rings, at))
        latest = work.current if missing and current_cost != NO_CHOICE else work.kept
        write_row(rings, roll, latest, pointer(current[index]), rows.shape[1])
        write_row(rings, roll, work.best, pointer(best[index]), rows.shape[1])
        costs[index, 0], costs[index, 1], weights[index] = current_cost, best_cost, weight
