"""Reads the routes of a row one by one, and scores them."""

import numpy as np

from ...model.records import day_table as w
from ...model.records import problem as c
from ...model.records import rule_table as t
from ..compiler.jit import offset, routine, short_loop, step
from ..core.problem import load_strain
from ..rules.rules import is_barred
from .breaks import break_of, is_light_enough
from .table import Day, cell_of, first_open, is_stop, loads_of, stop_of, vehicle_of
from .trace import counted_length, price_of_route, trace
from .warp import Row, Words

LATENESS, EXCESS_DURATION = t.COLUMNS["lateness"], t.COLUMNS["excess_duration"]
OUT_OF_ORDER = t.COLUMNS["misordered"]


@step
def opens_route(row: Row, at: int) -> bool:
    """Whether a route starts here. The customers after a POOL marker are on none."""
    return row[at] > 0 and (at == 0 or (row[at - 1] <= 0 and row[at - 1] != t.POOL))


@step
def kind_at(row: Row, start: int) -> int:
    return -np.int64(row[start - 1]) if start else 0


@step
def size_at(row: Row, width: int, start: int) -> int:
    end = start
    while end < width and row[end] > 0:
        short_loop()
        end += 1
    return end - start


@step
def node_at(row: Row, at: int) -> int:
    return 0 if row[at] == w.RELOAD_AT_ZERO else np.int64(row[at])


@step
def trace_row(day: Day, route: Words, row: Row, width: int, start: int) -> None:
    """Traces the route that starts here, in the first cells."""
    route[w.KIND], route[w.FIRST], route[w.SIZE] = kind_at(row, start), 0, size_at(row, width, start)
    for at in range(route[w.SIZE]):
        short_loop()
        cell_of(day, route, at + 1)[w.NODE] = node_at(row, start + at)
    trace(day, route)


@step
def copy_route(target: Row, filled: int, row: Row, width: int, start: int) -> int:
    """Appends a route with its separator to a row that has `filled` entries. Returns how many it then has."""
    size = size_at(row, width, start)
    target[filled] = -kind_at(row, start)
    for at in range(size):
        short_loop()
        target[filled + 1 + at] = row[start + at]
    return filled + 1 + size


@step
def pad_row(row: Row, filled: int, width: int) -> None:
    for at in range(filled, width):
        row[at] = 0


@step
def add_fault(score: Words, column: int, fault: int, shift: int) -> int:
    """Returns its strain, which is rounded up, so that it is 0 only where the rule holds."""
    score[column] = min(score[column] + fault, t.MOST_COST)
    return min((fault + (1 << shift) - 1) >> shift, 1 << 40)


@step
def service_start(day: Day, stop: Words, arrival: int) -> int:
    return first_open(day, stop, arrival) if arrival <= stop[w.CLOSES] else arrival


@step
def drive_late(day: Day, route: Words, vehicle: Words, score: Words) -> int:
    """The lateness of a route that cannot keep its times. It also gets a DURATION.

    It starts at once, and takes a break as soon as that is due before the next service and its load allows. A delay
    carries on. Load that is too much for a break at the route's end goes to `score`.
    """
    time, lateness, taken, driving, busy = vehicle[w.FIRST_START], 0, 0, 0, 0
    for at in range(route[w.SIZE] + 2):
        cell, is_end = cell_of(day, route, at), at > route[w.SIZE]
        stop, travel = stop_of(day, cell[w.NODE]), cell[w.DRIVING] - driving
        arrival = time + travel
        while taken < vehicle[w.BREAKS]:
            rest = break_of(day, vehicle, taken)
            origin = cell_of(day, route, max(0, at - 1))
            is_due = rest[w.OPENS] <= service_start(day, stop, arrival) and is_light_enough(day, rest, origin)
            if not is_due and not is_end:
                break
            for dim in range(day.loads):
                excess = max(0, loads_of(origin, dim)[w.ABOARD] - rest[w.BREAK_LOADS + dim])
                add_fault(score, c.OVERLOAD + dim, excess, 0)
                score[c.VIOLATION] += load_strain(excess)
            start = service_start(day, rest, time)
            lateness += max(0, start - rest[w.CLOSES])
            time, arrival = start + rest[w.SERVICE], max(arrival, start) + rest[w.SERVICE]
            taken += 1
        lateness += max(0, arrival - (vehicle[w.LAST_END] if is_end else stop[w.CLOSES]))
        time = service_start(day, stop, arrival) + cell[w.BUSY] - busy - travel
        if not is_end and not is_stop(day, cell[w.NODE]):
            time = max(time, cell[w.RELEASE])
            lateness += max(0, time - vehicle[w.LAST_DEPARTURE])
        lateness, driving, busy = min(lateness, t.HORIZON), cell[w.DRIVING], cell[w.BUSY]
    route[w.DURATION] = time - vehicle[w.FIRST_START]
    return lateness


@step
def is_late(route: Words, vehicle: Words) -> bool:
    return route[w.ENDS] > vehicle[w.LAST_END] or route[w.STARTS] < vehicle[w.FIRST_START]


@routine
def score_route(day: Day, route: Words, score: Words, columns: int) -> int:
    """Adds what a traced route breaks to the columns of `evaluate`, and returns its price."""
    vehicle, size, extra = vehicle_of(day, route[w.KIND]), route[w.SIZE], offset(score, columns)
    end, shift = cell_of(day, route, size + 1), day.header[w.TIME_SHIFT]
    lateness = drive_late(day, route, vehicle, score) if is_late(route, vehicle) else 0
    over = max(0, route[w.DURATION] - vehicle[w.MOST_DURATION]) + max(
        0, end[w.DRIVING] - vehicle[w.MOST_DRIVING]
    )
    length = max(0, counted_length(day, end[w.LENGTH], end[w.BUSY]) - vehicle[w.MOST_LENGTH])
    strain = add_fault(extra, LATENESS, lateness, shift) + add_fault(extra, EXCESS_DURATION, over, shift)
    strain += add_fault(score, c.OVERLENGTH, length, day.p.rules[t.LENGTH_SHIFT])
    barred, stops = (
        max(0, size - route[w.STOPS] - vehicle[w.MOST_RELOADS]),
        route[w.STOPS] - vehicle[w.MOST_STOPS],
    )
    for at in range(size + 1):
        cell = cell_of(day, route, at)
        node, ends_trip = cell[w.NODE], not is_stop(day, cell_of(day, route, at + 1)[w.NODE])
        barred += (
            is_barred(day.rules, route[w.KIND], node)
            if is_stop(day, node)
            else np.int64(node != vehicle[w.HOME])
        )
        for dim in range(day.loads if ends_trip else 0):
            short_loop()
            excess = max(0, loads_of(cell, dim)[w.HEAD_PEAK] - vehicle[w.CAPACITIES + dim])
            add_fault(score, c.OVERLOAD + dim, excess, 0)
            strain += load_strain(excess)
    if stops > 0:  # the last load dimension counts them, in equal amounts
        score[c.OVERLOAD + day.loads] += stops * day.p.demand[day.p.dims * (day.p.n + 1) - 1]
    score[c.NO_ROADS] += end[w.GAPS]
    extra[t.DISTANCE] += end[w.LENGTH]
    extra[t.BARRED] += barred
    extra[OUT_OF_ORDER] += route[w.MISORDERED]
    score[c.VIOLATION] += strain + (
        (max(0, stops) + end[w.GAPS] + barred + route[w.MISORDERED]) << c.STRAIN_BITS
    )
    return price_of_route(day, vehicle, end, route[w.DURATION])
