"""Ruin and recreate under annealing, for an instance with a day table. Twin of kernels/day/day_recreate.cu.

When it is SQUEEZING, it looks for a plan with fewer routes instead (Christiaens and Vanden Berghe 2020). Whenever all
required stops are served, one route is dissolved. A step is then accepted if it leaves fewer requests out, or ones
that have been out less often. `absences` counts that from call to call, and its first column has the most routes.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, pointer, pointers, routine, short_loop, step
from ..core.rng import below, draw, quarter
from ..core.team import adapted
from .attempt import attempt
from .plan import (
    ABSENT,
    ALL_GAPS,
    BEST,
    CURRENT,
    ELSEWHERE,
    HAS_PRIZES,
    LEFT,
    LONGEST,
    LOST,
    MEAN_EDGE,
    MEMBERS,
    MODE,
    MOST_USED,
    QUEUED,
    SLOTS,
    TOTAL,
    USED,
    WEIGHT,
    Plan,
    begin,
    claim_stops,
    clear,
    close_route,
    commit,
    day_after,
    free_slot,
    lead_of,
    open_route,
    plan_in,
    reward_of,
    route_in,
    undo,
    write_row,
)
from .rows import kind_at, node_at, opens_route, size_at
from .ruin import LONGEST_STRING, LOTS
from .table import Day, cell_of, copy_words, is_stop, vehicle_of
from .warp import Bits, Row, Words, alone

MOST_WEIGHT, MOST_HARDNESS = t.MOST_MONEY // 8, 1023
PERIOD, MENDING_PERIOD = 64, 8  # steps between changes of those two


class Call(NamedTuple):
    """The arguments for one row."""

    row: Row
    width: int
    allowances: Words
    is_whole: bool  # whether it is a whole plan, which has no allowances
    near: Row
    near_width: int
    thresholds: Words
    key: Bits
    steps: int
    heat: int
    mending: int
    current: Row
    best: Row
    costs: Words
    weight: Words
    absences: Words


def workspace(p: Problem, *arguments: object) -> Any:
    return np.empty(w.plan_memory(p), np.int64)


@step
def read_plan(day: Day, plan: Plan, call: Call) -> None:
    clear(day, plan, LEFT if call.is_whole else ELSEWHERE)
    if not call.is_whole:
        copy_words(plan.spare, call.allowances, day.p.types)
    for start in range(call.width):
        if opens_route(call.row, start):
            slot, size = free_slot(day, plan), size_at(call.row, call.width, start)
            route = route_in(plan, slot)
            begin(plan)
            open_route(day, plan, slot, size)
            route[w.KIND], route[w.SIZE] = kind_at(call.row, start), size
            for at in range(size):
                short_loop()
                cell_of(day, route, at + 1)[w.NODE] = node_at(call.row, start + at)
            close_route(day, plan, slot)
            claim_stops(day, plan, slot)
            commit(day, plan)
        elif is_stop(day, node_at(call.row, start)) and plan.slot_of[call.row[start]] == ELSEWHERE:
            plan.slot_of[call.row[start]] = LEFT


@step
def count_left_out(day: Day, plan: Plan) -> None:
    tally = plan.tally
    tally[ABSENT], tally[LOST] = 0, 0
    for k in range(tally[MEMBERS]):
        short_loop()
        lead = plan.members[k]
        if plan.slot_of[lead] == LEFT and reward_of(day, lead) == t.REQUIRED:
            plan.absent[tally[ABSENT]] = lead
            tally[ABSENT] += 1
        elif plan.slot_of[lead] == LEFT:
            tally[LOST] += reward_of(day, lead)


@step
def is_feasible(plan: Plan) -> bool:
    return plan.tally[ABSENT] + plan.tally[ALL_GAPS] == 0


@routine
def record(day: Day, plan: Plan, call: Call) -> None:
    """Notes a feasible plan. Without a weight none but those follow, so the current one need not be written yet."""
    tally = plan.tally
    if is_feasible(plan):
        tally[CURRENT] = tally[TOTAL] + tally[LOST]
        if tally[WEIGHT]:
            write_row(day, plan, call.current, call.width)
        if tally[CURRENT] < tally[BEST]:
            tally[BEST] = tally[CURRENT]
            write_row(day, plan, call.best, call.width)


@routine
def start_row(day: Day, plan: Plan, call: Call) -> int:
    """Reads the row and sets the annealer up. Returns how many requests it has."""
    tally, served, trips, driving = plan.tally, 0, 0, 0
    read_plan(day, plan, call)
    for node in range(day.p.depots, day.p.n + 1):
        if plan.slot_of[node] != ELSEWHERE and lead_of(day, node) == node:
            plan.members[tally[MEMBERS]] = node
            plan.hardness[node] = 1 + call.absences[node] if call.mending == w.SQUEEZING else 16
            tally[HAS_PRIZES] |= reward_of(day, node) != t.REQUIRED
            tally[MEMBERS] += 1
    for slot in range(day.p.types, tally[SLOTS]):
        route = route_in(plan, slot)
        served, trips = served + route[w.STOPS], trips + 1 + route[w.SIZE] - route[w.STOPS]
        driving += route[w.PRICE] - vehicle_of(day, route[w.KIND])[w.FIXED_COST] - day.header[w.TOLL]
    count_left_out(day, plan)
    tally[MEAN_EDGE] = driving // max(1, served + trips)
    tally[LONGEST] = max(1, min(LONGEST_STRING, served // max(1, trips)))
    tally[MODE], tally[WEIGHT], tally[CURRENT], tally[BEST] = (
        call.mending,
        call.weight[0],
        NO_CHOICE,
        NO_CHOICE,
    )
    if tally[WEIGHT] < 0 or (tally[WEIGHT] == 0 and not is_feasible(plan)):
        is_dear = not trips or (not is_feasible(plan) and day.header[w.TOLL] > 1)
        tally[WEIGHT] = (
            MOST_WEIGHT
            if is_dear
            else min(MOST_WEIGHT, (tally[TOTAL] - day.header[w.TOLL] * tally[USED]) // trips + 1)
        )
    if call.mending == w.SQUEEZING and call.absences[0]:
        tally[MOST_USED] = call.absences[0]
    write_row(day, plan, call.best, call.width)
    record(day, plan, call)
    return tally[MEMBERS]


@step
def dissolve(day: Day, plan: Plan, dice: Bits) -> None:
    """Leaves out the stops of one route: the one whose requests have been out least often."""
    chosen, lowest = 0, NO_CHOICE
    for slot in range(day.p.types, plan.tally[SLOTS]):
        route, total = route_in(plan, slot), 0
        for at in range(1, route[w.SIZE] + 1):
            short_loop()
            node = cell_of(day, route, at)[w.NODE]
            total += plan.hardness[lead_of(day, node)] if is_stop(day, node) else 0
        total = total * (256 + below(dice, slot, 128))
        if route[w.SIZE] and total < lowest:
            chosen, lowest = slot, total
    route = route_in(plan, chosen)
    begin(plan)
    open_route(day, plan, chosen, 0)
    for at in range(1, route[w.SIZE] + 1):
        short_loop()
        node = cell_of(day, route, at)[w.NODE]
        plan.slot_of[node] = LEFT if is_stop(day, node) else ELSEWHERE
    route[w.SIZE] = 0
    close_route(day, plan, chosen)
    commit(day, plan)
    plan.tally[MOST_USED] = plan.tally[USED]
    count_left_out(day, plan)


@routine
def end_step(day: Day, plan: Plan, call: Call, is_accepted: bool, turn: int) -> bool:
    """Keeps a step or undoes it, and adapts the prices. Returns whether the search goes on."""
    tally, has_changed = plan.tally, False
    if is_accepted:
        for k in range(tally[QUEUED]):
            short_loop()
            has_changed = has_changed or (plan.queue[k] >> 16 == LEFT) != (
                plan.slot_of[plan.queue[k] & 0xFFFF] == LEFT
            )
        commit(day, plan)
        if has_changed:
            count_left_out(day, plan)
        record(day, plan, call)
    else:
        undo(day, plan)
    if call.mending == w.SQUEEZING:
        if is_feasible(plan) and tally[USED] > 1:
            dissolve(day, plan, draw(call.key, turn))
        for k in range(tally[ABSENT]):
            short_loop()
            plan.hardness[plan.absent[k]] += 1
    elif tally[WEIGHT] and (turn + 1) & ((MENDING_PERIOD if call.mending else PERIOD) - 1) == 0:
        tally[WEIGHT] = adapted(tally[WEIGHT], is_feasible(plan), MOST_WEIGHT)
        for k in range(tally[ABSENT]):
            short_loop()
            plan.hardness[plan.absent[k]] = min(MOST_HARDNESS, plan.hardness[plan.absent[k]] + 1)
    return not (call.mending and is_feasible(plan))


@routine
def end_row(day: Day, plan: Plan, call: Call) -> int:
    tally = plan.tally
    if is_feasible(plan) or tally[CURRENT] == NO_CHOICE or call.mending == w.SQUEEZING:
        write_row(day, plan, call.current, call.width)
    call.costs[0], call.costs[1], call.weight[0] = tally[CURRENT], tally[BEST], tally[WEIGHT]
    if call.mending == w.SQUEEZING:
        call.absences[0] = tally[MOST_USED]
        for k in range(tally[MEMBERS]):
            call.absences[plan.members[k]] = plan.hardness[plan.members[k]] - 1
    return 0


@step
def recreate_row(p: Problem, memory: Words, lane: int, call: Call) -> None:
    """All lanes take part."""
    plan = plan_in(p, memory)
    day = day_after(p, plan, lane)
    members = alone(start_row(day, plan, call))
    is_done = members == 0 or (call.mending > 0 and call.mending != w.SQUEEZING and is_feasible(plan))
    temperature = 1.0 * plan.tally[MEAN_EDGE] * call.heat / (1 << 24)
    for turn in range(0 if is_done else call.steps):
        dice = draw(call.key, turn)
        threshold = np.int64(temperature * call.thresholds[quarter(draw(dice, LOTS), 3, 1024)])
        is_accepted = attempt(day, plan, call.near, call.near_width, dice, threshold)
        if not alone(end_step(day, plan, call, is_accepted, turn)):
            break
    alone(end_row(day, plan, call))


@entry
def day_recreate(
    problem: Problem,
    rows: Array,
    allowances: Array,
    near: Array,
    thresholds: Array,
    key: int,
    steps: int,
    heat: int,
    mending: int,
    current: Array,
    best: Array,
    costs: Array,
    weights: Array,
    absences: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    for index in range(first, last):
        call = Call(
            pointer(rows[index]),
            rows.shape[1],
            pointer(allowances[index]),
            allowances.shape[1] == 0,
            pointer(near),
            near.shape[1],
            pointer(thresholds),
            draw(key, index if mending in (0, w.SQUEEZING) else 0),
            steps,
            heat,
            mending,
            pointer(current[index]),
            pointer(best[index]),
            pointer(costs[index]),
            pointer(weights[index:]),
            pointer(absences[index]),
        )
        recreate_row(pointers(problem), pointer(work), 0, call)
