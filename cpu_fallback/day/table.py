"""Reads the day table, and drives from one node to the next."""

from typing import NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import from_bits, offset, short_loop, step
from ..rules.rules import Road, Rules, road, rules_of
from .warp import Words


class Day(NamedTuple):
    """The instance, and the memory in which its routes are traced."""

    p: Problem
    rules: Rules
    header: Words
    stops: Words
    vehicles: Words
    closures: Words
    stop_size: int
    vehicle_size: int
    cell_size: int
    features: int
    loads: int
    vector_size: int  # one more than the most breaks
    vector: Words  # this lane's own
    marks: Words  # for each node; all 0 between traces
    cells: Words


class Walk(NamedTuple):
    """A vehicle that has just served a node. The sums are those of a cell."""

    node: int
    time: int
    due: int  # the latest start of its day that the windows on this walk allow
    length: int
    driving: int
    gaps: int
    busy: int


@step
def day_of(p: Problem, memory: Words, lane: int) -> Day:
    rules = rules_of(p)
    times = ((p.n + 1) * (p.n + 1) + 1) // 2 * p.rules[t.HAS_OWN_TIMES]
    header = offset(rules.types, p.types * rules.type_words + times)
    stops = offset(header, w.DAY_HEADER + header[w.STOP_SIZE])
    vehicles = offset(stops, (p.n + 1) * header[w.STOP_SIZE])
    vector_size = header[w.MOST_BREAKS] + 1
    marks = offset(memory, w.LANES * vector_size)
    return Day(
        p,
        rules,
        header,
        stops,
        vehicles,
        offset(vehicles, p.types * header[w.VEHICLE_SIZE]),
        header[w.STOP_SIZE],
        header[w.VEHICLE_SIZE],
        w.CELL_LOADS + w.LOAD_WORDS * header[w.LOADS] + 2 * vector_size,
        header[w.FEATURES],
        header[w.LOADS],
        vector_size,
        offset(memory, lane * vector_size),
        marks,
        offset(marks, p.n + 1),
    )


@step
def fill_words(words: Words, count: int, value: int) -> None:
    for at in range(count):
        short_loop()
        words[at] = value


@step
def copy_words(target: Words, source: Words, count: int) -> None:
    for at in range(count):
        short_loop()
        target[at] = source[at]


@step
def has(day: Day, feature: int) -> bool:
    return day.features & feature != 0


@step
def stop_of(day: Day, node: int) -> Words:
    return offset(day.stops, node * day.stop_size)


@step
def vehicle_of(day: Day, kind: int) -> Words:
    return offset(day.vehicles, kind * day.vehicle_size)


@step
def cell_of(day: Day, route: Words, at: int) -> Words:
    return offset(day.cells, (route[w.FIRST] + at) * day.cell_size)


@step
def next_cell(day: Day, cell: Words) -> Words:
    return offset(cell, day.cell_size)


@step
def loads_of(cell: Words, dim: int) -> Words:
    return offset(cell, w.CELL_LOADS + w.LOAD_WORDS * dim)


@step
def amounts_of(stop: Words, dim: int) -> Words:
    return offset(stop, w.STOP_LOADS + w.LOAD_WORDS * dim)


@step
def is_stop(day: Day, node: int) -> bool:
    """Whether it is a customer, and neither a depot nor the end of an open route."""
    return node >= day.p.depots


@step
def way(day: Day, origin: int, destination: int) -> Road:
    return road(day.p, day.rules, origin, destination)


@step
def way_into(day: Day, origin: int, destination: int) -> Road:
    """The same, from the row of the destination: for many origins, that stays in the cache."""
    p = day.p
    if not p.dense or p.missing_roads or p.rules[t.HAS_OWN_TIMES]:
        return way(day, origin, destination)
    length = np.int64(p.transposed[destination * (p.n + 1) + origin])
    return Road(length, length, 0)


@step
def first_open(day: Day, stop: Words, time: int) -> int:
    """The first moment from `time` on that is in one of a stop's windows, or NEVER."""
    if time > stop[w.CLOSES]:
        return w.NEVER
    if has(day, w.CLOSURES):
        for at in range(stop[w.FIRST_CLOSURE], stop[w.LAST_CLOSURE]):
            short_loop()
            if day.closures[2 * at] < time and time < day.closures[2 * at + 1]:
                return day.closures[2 * at + 1]
    return max(time, stop[w.OPENS])


@step
def last_open(day: Day, stop: Words, time: int) -> int:
    """The last such moment up to `time`, or -NEVER."""
    if time < stop[w.OPENS]:
        return -w.NEVER
    if has(day, w.CLOSURES):
        for at in range(stop[w.FIRST_CLOSURE], stop[w.LAST_CLOSURE]):
            short_loop()
            if day.closures[2 * at] < time and time < day.closures[2 * at + 1]:
                return day.closures[2 * at]
    return min(time, stop[w.CLOSES])


@step
def stay_at(day: Day, before: int, stop: Words) -> int:
    """The service at a stop, with its setup unless the node `before` is at the same place."""
    if has(day, w.SETUPS) and stop_of(day, before)[w.PLACE] != stop[w.PLACE]:
        return stop[w.SERVICE] + stop[w.SETUP]
    return stop[w.SERVICE]


@step
def walk_from(cell: Words) -> Walk:
    return Walk(
        cell[w.NODE], cell[w.EARLY], w.NEVER, cell[w.LENGTH], cell[w.DRIVING], cell[w.GAPS], cell[w.BUSY]
    )


@step
def held(walk: Walk, time: int) -> Walk:
    """The same, if it may not leave before `time`."""
    return Walk(walk.node, max(walk.time, time), walk.due, walk.length, walk.driving, walk.gaps, walk.busy)


@step
def arrive(day: Day, vehicle: Words, walk: Walk, node: int, leg: Road, loading: int) -> Walk:
    """Drive along a road and serve the node at its end. `loading` is the time of a reload there, or 0."""
    stop, travel = stop_of(day, node), leg.time * vehicle[w.PACE]
    stay = stay_at(day, walk.node, stop) + loading
    return Walk(
        node,
        first_open(day, stop, walk.time + travel) + stay,
        min(walk.due, stop[w.CLOSES] - walk.busy - travel),
        walk.length + leg.distance,
        walk.driving + travel,
        walk.gaps + leg.gap,
        walk.busy + travel + stay,
    )


@step
def follow(day: Day, walk: Walk, cell: Words) -> Walk:
    """From a cell of a traced route to the next."""
    after = next_cell(day, cell)
    stop, travel, busy = (
        stop_of(day, after[w.NODE]),
        after[w.DRIVING] - cell[w.DRIVING],
        after[w.BUSY] - cell[w.BUSY],
    )
    return Walk(
        after[w.NODE],
        first_open(day, stop, walk.time + travel) + busy - travel,
        min(walk.due, stop[w.CLOSES] - walk.busy - travel),
        walk.length + after[w.LENGTH] - cell[w.LENGTH],
        walk.driving + travel,
        walk.gaps + after[w.GAPS] - cell[w.GAPS],
        walk.busy + busy,
    )


@step
def reload_time(day: Day, vehicle: Words, route: Words, at: int) -> int:
    """That of a route's cell, or 0 if it is no reload."""
    is_reload = at <= route[w.SIZE] and not is_stop(day, cell_of(day, route, at)[w.NODE])
    return vehicle[w.RELOAD_TIME] if is_reload else 0


@step
def money(rate_bits: int, amount: int) -> int:
    return np.int64(min(from_bits(rate_bits) * amount + 0.5, 1e18))
