"""A plan that can be changed and put back: its routes in slots, their cells in a pool, and a log of one step.

A step that first changes a route saves its header and moves it to new cells, so that undoing the step only restores
headers. The first slots hold an empty route of each type. They are offered to a stop, but never filled.
A *request* is a shipment, or a stop that is in none. It goes by its *lead*: the pickup, or that stop.
"""

from typing import NamedTuple

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import offset, routine, short_loop, step
from .rows import pad_row
from .table import Day, cell_of, copy_words, day_of, fill_words, is_stop, stop_of, vehicle_of
from .trace import trace
from .warp import Row, Words

# The tallies. TOTAL is the price of all routes. SLOTS are in use, and cells up to TOP; past CROWDED they are packed.
TOTAL, ALL_GAPS, USED, MOST_USED, SLOTS, TOP, CROWDED, LOST, ABSENT, MEMBERS = range(10)
# Those of one step. PRICES is what the requests that it leaves out add, less those that it may bring in.
TOP_BEFORE, TOTAL_BEFORE, GAPS_BEFORE, TOUCHED, QUEUED, PRICES, SERIAL, LISTS, NEWLY_ABSENT = range(10, 19)
# The state of the annealer.
WEIGHT, MEAN_EDGE, LONGEST, MODE, HAS_PRIZES, CURRENT, BEST = range(19, 26)
LEFT, ELSEWHERE = (
    0,
    -1,
)  # in place of a slot: for a stop that is left out, and one of another part of the plan
SPARE_CELLS = 10  # of a route that moves


class Plan(NamedTuple):
    tally: Words
    slot_of: Words  # for each node
    hardness: Words  # for each lead, how hard it has been to serve
    stamps: Words  # for each node, the SERIAL of the step that last ruined its trip
    queue: Words  # slot << 16 | lead, for the requests that a step has to place
    keys: Words  # by which the queue is ordered
    members: Words  # the leads that belong to this part of the plan
    absent: Words  # those that are required and left out
    buffer: Words  # two for each node
    spare: Words  # vehicles of each type
    touched: Words  # slots
    listed: Words  # those in which a request looks for a place
    routes: Words
    saved: Words  # the headers of the touched routes as they were


@step
def plan_in(p: Problem, memory: Words) -> Plan:
    nodes, lists = p.n + 1, offset(memory, w.TALLIES)
    touched, slots = offset(lists, 9 * nodes + p.types), nodes + p.types
    return Plan(
        memory,
        lists,
        offset(lists, nodes),
        offset(lists, 2 * nodes),
        offset(lists, 3 * nodes),
        offset(lists, 4 * nodes),
        offset(lists, 5 * nodes),
        offset(lists, 6 * nodes),
        offset(lists, 7 * nodes),
        offset(lists, 9 * nodes),
        touched,
        offset(touched, slots),
        offset(touched, 2 * slots),
        offset(touched, (2 + w.ROUTE_WORDS) * slots),
    )


@step
def day_after(p: Problem, plan: Plan, lane: int) -> Day:
    """Its memory follows that of the plan."""
    return day_of(p, offset(plan.saved, w.ROUTE_WORDS * (p.n + 1 + p.types)), lane)


@step
def route_in(plan: Plan, slot: int) -> Words:
    return offset(plan.routes, slot * w.ROUTE_WORDS)


@step
def gaps_of(day: Day, route: Words) -> int:
    return cell_of(day, route, route[w.SIZE] + 1)[w.GAPS] if day.p.missing_roads and route[w.STOPS] else 0


@step
def lead_of(day: Day, node: int) -> int:
    return stop_of(day, node)[w.PARTNER] if stop_of(day, node)[w.ROLE] & w.DROPS_OFF else node


@step
def reward_of(day: Day, lead: int) -> int:
    stop = stop_of(day, lead)
    return min(t.REQUIRED, stop[w.REWARD] + stop_of(day, stop[w.PARTNER])[w.REWARD])


@step
def account(day: Day, plan: Plan, route: Words, sign: int) -> None:
    """Adds a traced route to the tallies, or takes it off before it is changed."""
    if route[w.STOPS]:
        plan.tally[TOTAL] += sign * route[w.PRICE]
        plan.tally[ALL_GAPS] += sign * gaps_of(day, route)
        plan.tally[USED] += sign
        plan.spare[route[w.KIND]] -= sign


@step
def claim_stops(day: Day, plan: Plan, slot: int) -> None:
    route = route_in(plan, slot)
    for at in range(1, route[w.SIZE] + 1):
        short_loop()
        node = cell_of(day, route, at)[w.NODE]
        plan.slot_of[node] = slot if is_stop(day, node) else ELSEWHERE


@step
def close_route(day: Day, plan: Plan, slot: int) -> None:
    """Ends a change that `open_route` began."""
    trace(day, route_in(plan, slot))
    account(day, plan, route_in(plan, slot), 1)


@step
def has_cells(day: Day, plan: Plan, count: int) -> bool:
    """Whether routes that need `count` cells can still move."""
    return plan.tally[TOP] + count + 2 * (2 + SPARE_CELLS) <= day.header[w.MOST_CELLS]


@routine
def open_route(day: Day, plan: Plan, slot: int, size: int) -> None:
    """Begins a change after which the route has up to `size` stops and reloads. Ask `has_cells` first."""
    route = route_in(plan, slot)
    account(day, plan, route, -1)
    if route[w.IS_TOUCHED] and route[w.ROOM] >= size + 2:
        return
    if not route[w.IS_TOUCHED]:
        copy_words(offset(plan.saved, plan.tally[TOUCHED] * w.ROUTE_WORDS), route, w.ROUTE_WORDS)
        plan.touched[plan.tally[TOUCHED]], route[w.IS_TOUCHED] = slot, 1
        plan.tally[TOUCHED] += 1
    for at in range(1, route[w.SIZE] + 1):
        short_loop()
        day.cells[(plan.tally[TOP] + at) * day.cell_size + w.NODE] = cell_of(day, route, at)[w.NODE]
    route[w.FIRST], route[w.ROOM] = plan.tally[TOP], max(size, route[w.SIZE]) + 2 + SPARE_CELLS
    plan.tally[TOP] += route[w.ROOM]


@step
def free_slot(day: Day, plan: Plan) -> int:
    """One without stops or reloads."""
    for slot in range(day.p.types, plan.tally[SLOTS]):
        short_loop()
        if not route_in(plan, slot)[w.SIZE]:
            return slot
    fill_words(route_in(plan, plan.tally[SLOTS]), w.ROUTE_WORDS, 0)
    plan.tally[SLOTS] += 1
    return plan.tally[SLOTS] - 1


@step
def is_free(plan: Plan, kind: int) -> bool:
    """Whether a further route of this type may be driven."""
    return plan.spare[kind] > 0 and plan.tally[USED] < plan.tally[MOST_USED]


@step
def insert_node(day: Day, route: Words, after: int, node: int) -> None:
    for at in range(route[w.SIZE], after, -1):
        short_loop()
        cell_of(day, route, at + 1)[w.NODE] = cell_of(day, route, at)[w.NODE]
    cell_of(day, route, after + 1)[w.NODE] = node
    route[w.SIZE] += 1


@step
def delete_node(day: Day, route: Words, position: int) -> None:
    for at in range(position, route[w.SIZE]):
        short_loop()
        cell_of(day, route, at)[w.NODE] = cell_of(day, route, at + 1)[w.NODE]
    route[w.SIZE] -= 1


@step
def assign(day: Day, plan: Plan, lead: int, slot: int) -> None:
    plan.slot_of[lead] = slot
    if stop_of(day, lead)[w.PARTNER]:
        plan.slot_of[stop_of(day, lead)[w.PARTNER]] = slot


@step
def enqueue(day: Day, plan: Plan, node: int) -> None:
    """Takes a stop's request off its route, whose cells keep it until they are swept."""
    lead = lead_of(day, node)
    plan.queue[plan.tally[QUEUED]] = plan.slot_of[node] << 16 | lead
    plan.tally[QUEUED] += 1
    assign(day, plan, lead, LEFT)


@routine
def sweep(day: Day, plan: Plan, slot: int) -> None:
    """Closes an open route without the stops that have left it, and without its empty trips. Its ANCHOR moves along."""
    route, size, anchor = route_in(plan, slot), 0, 0
    for at in range(1, route[w.SIZE] + 1):
        short_loop()
        node = cell_of(day, route, at)[w.NODE]
        if is_stop(day, node) and plan.slot_of[node] != LEFT:
            size += 1
            cell_of(day, route, size)[w.NODE], plan.slot_of[node] = node, slot
        elif not is_stop(day, node) and size and is_stop(day, cell_of(day, route, size)[w.NODE]):
            size += 1
            cell_of(day, route, size)[w.NODE] = vehicle_of(day, route[w.KIND])[w.HOME]
        anchor = size if at <= route[w.ANCHOR] else anchor
    size -= size > 0 and not is_stop(day, cell_of(day, route, size)[w.NODE])
    route[w.SIZE], route[w.ANCHOR] = size, min(anchor, size)
    close_route(day, plan, slot)


@step
def first_fault(day: Day, route: Words, allows_gaps: bool) -> int:
    if route[w.FAULT] == w.SOUND and not allows_gaps and gaps_of(day, route):
        at = 1
        while not cell_of(day, route, at)[w.GAPS]:
            at += 1
        return at
    return route[w.FAULT]


@routine
def shed(day: Day, plan: Plan, slot: int, most: int, allows_gaps: bool) -> bool:
    """Queues up to `most` requests, each at a touched route's first fault. Returns whether it is then sound."""
    route = route_in(plan, slot)
    for _ in range(most):
        at = first_fault(day, route, allows_gaps)
        if at == w.SOUND:
            break
        at = max(1, min(at, route[w.SIZE]))
        at -= not is_stop(day, cell_of(day, route, at)[w.NODE])
        open_route(day, plan, slot, route[w.SIZE])
        enqueue(day, plan, cell_of(day, route, at)[w.NODE])
        sweep(day, plan, slot)
    return first_fault(day, route, allows_gaps) == w.SOUND


@step
def begin(plan: Plan) -> None:
    tally = plan.tally
    tally[TOP_BEFORE], tally[TOTAL_BEFORE], tally[GAPS_BEFORE] = tally[TOP], tally[TOTAL], tally[ALL_GAPS]
    tally[TOUCHED], tally[QUEUED], tally[PRICES], tally[NEWLY_ABSENT] = 0, 0, 0, 0
    tally[SERIAL] += 1


@routine
def undo(day: Day, plan: Plan) -> None:
    for k in range(plan.tally[QUEUED]):
        short_loop()
        assign(day, plan, plan.queue[k] & 0xFFFF, LEFT)
    for k in range(plan.tally[TOUCHED]):
        route = route_in(plan, plan.touched[k])
        account(day, plan, route, -1)
        copy_words(route, offset(plan.saved, k * w.ROUTE_WORDS), w.ROUTE_WORDS)
        account(day, plan, route, 1)
        claim_stops(day, plan, plan.touched[k])
    plan.tally[TOP] = plan.tally[TOP_BEFORE]


@routine
def commit(day: Day, plan: Plan) -> None:
    """Keeps a step. If the pool has grown crowded, the routes move together."""
    for k in range(plan.tally[TOUCHED]):
        short_loop()
        route_in(plan, plan.touched[k])[w.IS_TOUCHED] = 0
    if plan.tally[TOP] <= plan.tally[CROWDED]:
        return
    filled, top = 0, 2 * day.p.types
    for slot in range(day.p.types, plan.tally[SLOTS]):
        for at in range(1, route_in(plan, slot)[w.SIZE] + 1):
            short_loop()
            plan.buffer[filled] = cell_of(day, route_in(plan, slot), at)[w.NODE]
            filled += 1
    filled = 0
    for slot in range(day.p.types, plan.tally[SLOTS]):
        route = route_in(plan, slot)
        route[w.FIRST], route[w.ROOM] = top, route[w.SIZE] + 2 if route[w.SIZE] else 0
        for at in range(1, route[w.SIZE] + 1):
            short_loop()
            cell_of(day, route, at)[w.NODE] = plan.buffer[filled]
            filled += 1
        top += route[w.ROOM]
        if route[w.SIZE]:
            trace(day, route)
    plan.tally[TOP], plan.tally[CROWDED] = top, 2 * top + 512


@step
def clear(day: Day, plan: Plan, unserved: int) -> None:
    """A plan without routes and with the whole fleet, in which every customer has the slot `unserved`."""
    p = day.p
    fill_words(plan.tally, w.TALLIES, 0)
    fill_words(plan.slot_of, p.n + 1, unserved)
    fill_words(plan.slot_of, p.depots, ELSEWHERE)
    fill_words(plan.stamps, p.n + 1, 0)
    fill_words(day.marks, p.n + 1, 0)
    for kind in range(p.types):
        route = route_in(plan, kind)
        fill_words(route, w.ROUTE_WORDS, 0)
        route[w.KIND], route[w.FIRST], plan.spare[kind] = kind, 2 * kind, vehicle_of(day, kind)[w.VEHICLES]
        trace(day, route)
    plan.tally[SLOTS], plan.tally[TOP], plan.tally[MOST_USED] = p.types, 2 * p.types, p.n
    plan.tally[CROWDED] = 2 * p.n + 512


@routine
def write_row(day: Day, plan: Plan, row: Row, width: int) -> None:
    filled = 0
    for slot in range(day.p.types, plan.tally[SLOTS]):
        route = route_in(plan, slot)
        for at in range(route[w.SIZE] + 1 if route[w.SIZE] else 0):
            short_loop()
            node = cell_of(day, route, at)[w.NODE]
            row[filled] = (node if node else w.RELOAD_AT_ZERO) if at else -route[w.KIND]
            filled += 1
    pad_row(row, filled, width)
