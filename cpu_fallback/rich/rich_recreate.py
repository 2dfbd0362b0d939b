"""Ruin and recreate under annealing, on a rich plan or a part of one. Twin of kernels/rich/rich_recreate.cu.

A team's workers take turns here, so the steps that will commit wait in `pending` until all have been proposed.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import ACROSS_GAPS, LARGEST_TEAM, NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.members import first_node, problem_of
from ..core.rng import draw, quarter
from ..core.team import adapted
from ..rules.rules import Rules, node_of, prize_of, rules_of, type_of
from .draft import LOTS, MOST_TOUCHED, QUEUED, TOUCHED, Dice, Draft, Setting, is_wanting, new_draft, thrown
from .linked_routes import restore, store, write_row
from .links import (
    GAPS,
    HELD,
    KIND,
    LENGTH,
    NODE,
    ROUTE,
    SIZE,
    LinkedRoutes,
    LocalIds,
    clear,
    get,
    new_routes,
    route_at,
)
from .rich_ruin import LONGEST_STRING
from .rich_step import attempt

SPARE_SLOTS = 8  # a call adds at most this many routes to a row
BONUS = 96  # in 256ths of the temperature
MOST_WEIGHT, MOST_HARDNESS = 2 * t.MOST_MONEY, 1023
# Rounds between changes of those two. If they rise quickly, one customer drives out many others.
PERIOD, MENDING_PERIOD = 64, 8


class Work(NamedTuple):
    kept: Array  # these four are links
    pending: Array
    current: Array
    best: Array
    id_of_node: Array
    hardness: Array
    claims: Array  # for each id, the last round in which an accepted step claimed it. Id 0 stands for the vehicles
    gaps: Array  # the missing roads of each kept route
    changed: Array


class Totals(NamedTuple):
    cost: int
    missing: int  # required customers
    gaps: int


class Start(NamedTuple):
    totals: Totals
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
        *np.zeros((3, ids), np.int32),
        np.zeros(max(members, LARGEST_TEAM * MOST_TOUCHED), np.int32),
    )
    return new_routes(p, members, ids), new_draft(ids, near.shape[1]), Work(*arrays)


@step
def read_row(p: Problem, row: Array, width: int, is_whole: bool, of_node: Array, links: Array) -> LocalIds:
    """Number a row's customers, and link its routes. To a whole plan belong those that it leaves out as well."""
    for node in range(p.n + 1):
        of_node[node] = is_whole & (node >= p.depots)
    members = routes = 0
    for at in range(width):
        if row[at] > 0:
            of_node[row[at]], members = 1, members + 1
            routes += at == 0 or t.POOL < row[at - 1] <= 0
    count = slots = min(p.n + 1 - p.depots if is_whole else members, routes + SPARE_SLOTS)
    for node in range(p.n + 1):
        short_loop()
        count += of_node[node]
        of_node[node] *= count
    ids, head, last = LocalIds(of_node, slots, count + 1), 0, 0
    for at in range(ids.count + slots + 1):
        links[at] = at if at <= slots else 0
    for at in range(width):
        if row[at] > 0 and (at == 0 or t.POOL < row[at - 1] <= 0):
            head = last = head + 1
            links[ids.count + head] = -row[at - 1] if at else 0
        own = np.int64(of_node[row[at]]) if row[at] > 0 and last else 0
        if own:
            links[last], links[own] = own, head
        last = own
    return ids


@step
def survey(rules: Rules, plan: LinkedRoutes, ids: LocalIds, work: Work) -> Start:
    """Of a plan that has just been restored. A heavier customer starts out harder."""
    cost, members = plan.change[0], ids.count - ids.slots - 1
    missing = gaps = routes = served = driving = load = required = 0
    for head in range(1, ids.slots + 1):
        short_loop()
        route = route_at(rules, plan, head)
        work.gaps[head] = route[GAPS]
        if route[SIZE]:
            routes, served, gaps = routes + 1, served + route[SIZE], gaps + route[GAPS]
            driving += type_of(rules, route[KIND])[t.RATE] * route[LENGTH]
    for at in range(ids.slots + 1, ids.count):
        short_loop()
        record = node_of(rules, get(plan, at, NODE))
        is_required, is_left_out = record[t.PRIZE] == t.REQUIRED, get(plan, at, ROUTE) == 0
        load, required, missing = (
            load + record[t.AMOUNTS],
            required + is_required,
            missing + (is_left_out & is_required),
        )
        cost += record[t.PRIZE] * (is_left_out & ~is_required)
    mean_load = load // max(1, members) + 1
    for at in range(ids.slots + 1, ids.count):
        short_loop()
        work.hardness[at] = 8 + min(56, 8 * node_of(rules, get(plan, at, NODE))[t.AMOUNTS] // mean_load)
    return Start(Totals(cost, missing, gaps), routes, served, driving, required < members)


@step
def first_empty(rules: Rules, plan: LinkedRoutes, slots: int) -> int:
    """The first route without customers, or 0 if there is none."""
    for head in range(1, slots + 1):
        short_loop()
        if not route_at(rules, plan, head)[SIZE]:
            return head
    return 0


@step
def claim(
    rules: Rules, plan: LinkedRoutes, ids: LocalIds, draft: Draft, work: Work, turn: int, changed: Array
) -> int:
    """An accepted step claims its routes, the left-out customers that it serves, and the vehicles if it takes one.

    Returns how many ids it has listed as `changed`, or -1 if an earlier step of the round has claimed any of that.
    """
    is_first, takes, count = True, False, 0
    for k in range(draft.tally[TOUCHED]):
        short_loop()
        at = np.int64(draft.touched[k])
        if at <= ids.slots:
            held, was = (
                route_at(rules, plan, at)[HELD],
                (work.kept[ids.count + at] + 1) * (work.kept[at] != at),
            )
            takes, is_claimed = takes | ((held > 0) & (held != was)), held + was > 0
        else:
            is_claimed = get(plan, at, ROUTE) > 0
        if is_claimed:
            is_first, work.claims[at] = is_first & (work.claims[at] != turn), turn
        changed[count] = at
        count += is_claimed | (at > ids.slots)
    if takes:
        is_first, work.claims[0] = is_first & (work.claims[0] != turn), turn
    return count if is_first else -1


@step
def with_step(
    rules: Rules, plan: LinkedRoutes, ids: LocalIds, draft: Draft, work: Work, totals: Totals
) -> Totals:
    cost, missing, gaps = totals.cost + plan.change[0], totals.missing, totals.gaps
    for k in range(draft.tally[QUEUED]):
        short_loop()
        at = np.int64(draft.queue[k] & 0xFFFF)
        sign = np.int64(get(plan, at, ROUTE) == 0) - np.int64(draft.queue[k] >> 16 == 0)
        prize = prize_of(rules, get(plan, at, NODE))
        cost, missing = cost + sign * prize * (prize != t.REQUIRED), missing + sign * (prize == t.REQUIRED)
    for k in range(draft.tally[TOUCHED]):
        short_loop()
        head = np.int64(draft.touched[k])
        gaps += route_at(rules, plan, head)[GAPS] - work.gaps[head] if head <= ids.slots else 0
    return Totals(cost, missing, gaps)


@step
def store_all(
    rules: Rules, plan: LinkedRoutes, ids: LocalIds, changed: Array, count: int, links: Array
) -> None:
    for k in range(count):
        short_loop()
        if changed[k] <= ids.slots:
            store(rules, plan, ids, np.int64(changed[k]), links)


@step
def record(ids: LocalIds, links: Array, copy: Array) -> None:
    for at in range(ids.count + ids.slots + 1):
        copy[at] = links[at]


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
    plan, draft, work = pointers(scratch[0]), pointers(scratch[1]), pointers(scratch[2])
    is_whole = allowances.shape[1] == 0
    for index in range(first, last):
        p = problem_of(problem, index)
        rules = rules_of(p)
        ids = read_row(p, pointer(rows[index]), rows.shape[1], is_whole, work.id_of_node, work.kept)
        members = ids.count - ids.slots - 1
        clear(p, rules, plan, ids)
        for kind in range(p.types):
            plan.spare[kind + 1] = type_of(rules, kind)[t.AVAILABLE] if is_whole else allowances[index, kind]
        for head in range(ids.slots):
            work.changed[head] = head + 1
        restore(p, rules, plan, ids, work.changed, ids.slots, work.kept)
        for at in range(ids.count):
            work.claims[at] = -1
        start = survey(rules, plan, ids, work)
        totals, weight, empty = start.totals, weights[index], first_empty(rules, plan, ids.slots)
        mean_edge = (
            start.driving // (start.served + start.routes) if start.driving else totals.cost // (members + 1)
        )
        longest, faults = (
            max(1, min(LONGEST_STRING, start.served // max(1, start.routes))),
            totals.missing + totals.gaps,
        )
        if weight < 0 or (weight == 0 and faults):
            weight = min(MOST_WEIGHT, totals.cost // start.routes + 1) if start.routes else MOST_WEIGHT
        temperature, row_key = float(mean_edge) * heat / (1 << 24), draw(key, 0 if mending else index)
        current_cost = best_cost = NO_CHOICE if faults else totals.cost
        record(ids, work.kept, work.current)
        record(ids, work.kept, work.best)
        own_near = pointer(near[first_node(problem, index) :])
        for turn in range(rounds if members else 0):
            if mending and not faults:
                break
            setting = Setting(
                own_near,
                near.shape[1],
                work.hardness,
                weight,
                weight * (p.missing_roads & (mending == ACROSS_GAPS)),
                totals.missing,
                empty,
                longest,
                mean_edge,
                int(temperature * BONUS),
                start.has_prizes,
            )
            waiting, shared = 0, draw(row_key, turn * team)
            for serial in range(turn * team, turn * team + team):
                short_loop()
                dice = Dice(draw(row_key, serial), shared)
                threshold = np.int64(temperature * thresholds[quarter(thrown(dice, LOTS), 0, 1024)])
                changed, count = offset(work.changed, waiting), -1
                if attempt(p, rules, plan, ids, setting, draft, dice, threshold, work.gaps):
                    count = claim(rules, plan, ids, draft, work, turn, changed)
                if count >= 0:
                    totals, waiting = with_step(rules, plan, ids, draft, work, totals), waiting + count
                    store_all(rules, plan, ids, changed, count if team > 1 else 0, work.pending)
                if team > 1 or count < 0:
                    restore(p, rules, plan, ids, draft.touched, draft.tally[TOUCHED], work.kept)
            if waiting:
                restore(p, rules, plan, ids, work.changed, waiting if team > 1 else 0, work.pending)
                store_all(rules, plan, ids, work.changed, waiting, work.kept)
                for head in range(1, ids.slots + 1 if setting.gap_weight else 0):
                    work.gaps[head] = route_at(rules, plan, head)[GAPS]
                empty, faults = first_empty(rules, plan, ids.slots), totals.missing + totals.gaps
            if waiting and not faults:
                current_cost = totals.cost
                if weight:
                    record(ids, work.kept, work.current)
                if current_cost < best_cost:
                    best_cost = current_cost
                    record(ids, work.kept, work.best)
            if weight and (turn + 1) & ((MENDING_PERIOD if mending else PERIOD) - 1) == 0:
                weight = adapted(weight, not faults, MOST_WEIGHT)
                for at in range(ids.slots + 1, ids.count if totals.missing else 0):
                    work.hardness[at] = min(MOST_HARDNESS, work.hardness[at] + is_wanting(rules, plan, at))
        latest = work.current if faults and current_cost != NO_CHOICE else work.kept
        write_row(plan, ids, latest, pointer(current[index]), rows.shape[1])
        write_row(plan, ids, work.best, pointer(best[index]), rows.shape[1])
        costs[index, 0], costs[index, 1], weights[index] = current_cost, best_cost, weight
