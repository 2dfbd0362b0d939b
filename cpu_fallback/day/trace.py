"""Traces a route: works out the words of its cells from their nodes, and its price and its first fault from those."""

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ..compiler.jit import routine, short_loop, step
from ..rules.rules import Road, is_barred
from .breaks import earliest_end, latest_start, least_duration
from .table import (
    Day,
    Walk,
    amounts_of,
    arrive,
    cell_of,
    has,
    held,
    is_stop,
    last_open,
    loads_of,
    money,
    next_cell,
    stop_of,
    vehicle_of,
    way,
)
from .warp import Words


@step
def blame(route: Words, at: int) -> None:
    route[w.FAULT] = min(route[w.FAULT], at)


@step
def trace_trips(day: Day, route: Words) -> None:
    """What the rest of each cell's trip has: its last release, and whether it delivers."""
    release, order = 0, 0
    for at in range(route[w.SIZE], -1, -1):
        short_loop()
        cell = cell_of(day, route, at)
        cell[w.RELEASE], cell[w.ORDER] = release, order
        stop = stop_of(day, cell[w.NODE])
        if is_stop(day, cell[w.NODE]):
            release = max(release, stop[w.RELEASED])
            order |= w.COLLECTS if has(day, w.ORDERED) and stop[w.ROLE] & w.DELIVERS != 0 else 0
        else:
            release, order = 0, 0


@step
def note(cell: Words, walk: Walk, trip: int) -> None:
    cell[w.LENGTH], cell[w.DRIVING], cell[w.GAPS] = walk.length, walk.driving, walk.gaps
    cell[w.BUSY], cell[w.EARLY], cell[w.TRIP] = walk.busy, walk.time, trip


@step
def trace_roads(day: Day, route: Words, vehicle: Words) -> None:
    """The sums and early times, as if there were no breaks."""
    cell, size, trip, reloads = cell_of(day, route, 0), route[w.SIZE], 0, 0
    walk = Walk(
        cell[w.NODE], vehicle[w.FIRST_START] + vehicle[w.LOADING], w.NEVER, 0, 0, 0, vehicle[w.LOADING]
    )
    note(cell, walk, 0)
    for at in range(1, size + 2):
        short_loop()
        if trip == at - 1:
            walk = held(walk, cell[w.RELEASE])
            if walk.time > vehicle[w.LAST_DEPARTURE]:
                blame(route, trip)
        cell = next_cell(day, cell)
        node, is_reload = cell[w.NODE], at <= size and not is_stop(day, cell[w.NODE])
        leg = way(day, walk.node, node) if size else Road(0, 0, 0)  # an unused vehicle does not drive
        walk = arrive(day, vehicle, walk, node, leg, vehicle[w.RELOAD_TIME] if is_reload else 0)
        trip, reloads = at if is_reload else trip, reloads + is_reload
        note(cell, walk, trip)
        if walk.time >= w.NEVER or (is_stop(day, node) and is_barred(day.rules, route[w.KIND], node)):
            blame(route, at)
    route[w.STOPS], route[w.ENDS] = size - reloads, walk.time


@step
def trace_deadlines(day: Day, route: Words, vehicle: Words) -> None:
    """The late times, as if there were no breaks."""
    after, time = cell_of(day, route, route[w.SIZE] + 1), vehicle[w.LAST_END]
    after[w.LATE] = time
    for at in range(route[w.SIZE], -1, -1):
        short_loop()
        cell = cell_of(day, route, at)
        travel = after[w.DRIVING] - cell[w.DRIVING]
        stay = after[w.BUSY] - cell[w.BUSY] - travel
        time = last_open(day, stop_of(day, after[w.NODE]), time - stay) - travel
        time = time if is_stop(day, cell[w.NODE]) else min(time, vehicle[w.LAST_DEPARTURE])
        cell[w.LATE], after = time, cell
    route[w.STARTS] = time - vehicle[w.LOADING]


@step
def trace_pairs(day: Day, route: Words) -> None:
    """Counts the shipments on board, and the stops that lack their other half."""
    pairs = 0
    for at in range(route[w.SIZE] + 1):
        short_loop()
        cell = cell_of(day, route, at)
        stop = stop_of(day, cell[w.NODE])
        if stop[w.ROLE] & w.PICKS_UP:
            day.marks[cell[w.NODE]] += 1
            pairs += 1
        elif stop[w.ROLE] & w.DROPS_OFF and day.marks[stop[w.PARTNER]]:
            day.marks[stop[w.PARTNER]] -= 1
            pairs -= 1
        elif stop[w.ROLE] & w.DROPS_OFF:
            route[w.MISORDERED] += 1
            blame(route, at)
        cell[w.PAIRS] = pairs
    route[w.MISORDERED] += pairs
    for at in range(route[w.SIZE] + 1 if pairs else 0):
        short_loop()
        if day.marks[cell_of(day, route, at)[w.NODE]]:
            day.marks[cell_of(day, route, at)[w.NODE]] = 0
            blame(route, at)


@step
def trace_order(day: Day, route: Words) -> int:
    """Counts the deliveries that follow a pickup, and one more fault if the route must deliver and does not."""
    order, roles, faults = 0, 0, 0
    for at in range(route[w.SIZE] + 1):
        short_loop()
        cell = cell_of(day, route, at)
        role = stop_of(day, cell[w.NODE])[w.ROLE]
        if role & order:
            faults += 1
            blame(route, at)
        order = (w.DELIVERS if role & w.COLLECTS else order) if is_stop(day, cell[w.NODE]) else 0
        cell[w.ORDER] |= order
        roles |= role
    if has(day, w.MUST_DELIVER) and roles & (w.DELIVERS | w.COLLECTS) == w.COLLECTS:
        faults += 1
        blame(route, route[w.SIZE])
    return faults


@step
def trace_load(day: Day, route: Words, capacity: int, dim: int) -> None:
    """A reload brings the next trip's deliveries on board and takes the pickups off. Shipments stay."""
    size, to_deliver = route[w.SIZE], 0
    for at in range(size if has(day, w.GOODS) else -1, -1, -1):
        short_loop()
        cell = cell_of(day, route, at)
        loads_of(cell, dim)[w.ABOARD] = to_deliver
        to_deliver += amounts_of(stop_of(day, cell[w.NODE]), dim)[w.DELIVERED]
        to_deliver = to_deliver if is_stop(day, cell[w.NODE]) else 0
    collected, shipped, pairs, peak = 0, 0, 0, 0
    for at in range(size + 1):
        short_loop()
        cell = cell_of(day, route, at)
        own, amounts = loads_of(cell, dim), amounts_of(stop_of(day, cell[w.NODE]), dim)
        if has(day, w.SHIPMENTS):
            shipped += (cell[w.PAIRS] - pairs) * amounts[w.SHIPPED]
            pairs = cell[w.PAIRS]
        collected = collected + amounts[w.COLLECTED] if is_stop(day, cell[w.NODE]) else 0
        aboard = shipped + (own[w.ABOARD] + collected if has(day, w.GOODS) else 0)
        peak = max(peak, aboard) if is_stop(day, cell[w.NODE]) else aboard
        own[w.ABOARD], own[w.HEAD_PEAK], own[w.TAIL_PEAK] = aboard, peak, aboard
        if aboard > capacity:
            blame(route, at)
    peak = 0
    for at in range(size if has(day, w.GOODS) else -1, -1, -1):
        short_loop()
        cell = cell_of(day, route, at)
        loads_of(cell, dim)[w.TAIL_PEAK] = max(peak, loads_of(cell, dim)[w.ABOARD])
        peak = loads_of(cell, dim)[w.TAIL_PEAK] if is_stop(day, cell[w.NODE]) else 0


@step
def trace_times(day: Day, route: Words, vehicle: Words, end: Words) -> None:
    """With the breaks, and the duration where it counts."""
    if vehicle[w.BREAKS]:
        route[w.ENDS] = earliest_end(day, route, vehicle, vehicle[w.FIRST_START], True)
        route[w.STARTS] = latest_start(day, route, vehicle, vehicle[w.LAST_END], True)
    else:
        trace_deadlines(day, route, vehicle)
    route[w.SPAN], route[w.DURATION] = 0, 0
    if route[w.ENDS] > vehicle[w.LAST_END]:
        blame(route, route[w.SIZE])
    elif vehicle[w.IS_TIMED] and route[w.STOPS] and route[w.STARTS] >= vehicle[w.FIRST_START]:
        shortest = end[w.BUSY] + vehicle[w.REST]
        route[w.SPAN] = max(shortest, route[w.ENDS] - route[w.STARTS])
        has_choices = vehicle[w.BREAKS] > 0 or has(day, w.CLOSURES)
        route[w.DURATION] = least_duration(day, route, vehicle, shortest) if has_choices else route[w.SPAN]


@step
def counted_length(day: Day, length: int, busy: int) -> int:
    """That which counts toward a route's limit."""
    return busy if has(day, w.SERVICE_IS_LENGTH) else length


@step
def price_of_route(day: Day, vehicle: Words, end: Words, duration: int) -> int:
    """Its cost and its toll."""
    driven = money(vehicle[w.DISTANCE_RATE], end[w.LENGTH]) + money(vehicle[w.DRIVING_RATE], end[w.DRIVING])
    cost = vehicle[w.FIXED_COST] + driven + money(vehicle[w.TIME_RATE], duration)
    return min(cost, t.MOST_COST) + day.header[w.TOLL]


@routine
def trace(day: Day, route: Words) -> None:
    """The nodes of its stops and reloads must be in its cells."""
    vehicle, size = vehicle_of(day, route[w.KIND]), route[w.SIZE]
    end = cell_of(day, route, size + 1)
    cell_of(day, route, 0)[w.NODE], end[w.NODE] = vehicle[w.HOME], vehicle[w.DESTINATION]
    route[w.FAULT], route[w.MISORDERED], end[w.RELEASE] = w.SOUND, 0, 0
    trace_trips(day, route)
    trace_roads(day, route, vehicle)
    if has(day, w.SHIPMENTS):
        trace_pairs(day, route)
    if has(day, w.ORDERED):
        route[w.MISORDERED] += trace_order(day, route)
    for dim in range(day.loads):
        short_loop()
        trace_load(day, route, vehicle[w.CAPACITIES + dim], dim)
    trace_times(day, route, vehicle, end)
    if (
        route[w.STOPS] > vehicle[w.MOST_STOPS]
        or size - route[w.STOPS] > vehicle[w.MOST_RELOADS]
        or counted_length(day, end[w.LENGTH], end[w.BUSY]) > vehicle[w.MOST_LENGTH]
        or end[w.DRIVING] > vehicle[w.MOST_DRIVING]
        or route[w.DURATION] > vehicle[w.MOST_DURATION]
    ):
        blame(route, size)
    route[w.FAULT] = route[w.FAULT] if route[w.STOPS] else w.SOUND
    route[w.PRICE] = price_of_route(day, vehicle, end, route[w.DURATION]) if route[w.STOPS] else 0
