"""2-opt within each trip, for an instance with a day table. Twin of kernels/day/day_two_opt.cu."""

from typing import Any

import numpy as np

from ...model.records import day_table as w
from ...model.records import problem as c
from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.problem import wide_distance
from .rows import kind_at, node_at, opens_route, score_route, size_at, trace_row
from .table import Day, day_of, fill_words, is_stop, vehicle_of
from .warp import Row, Words


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return np.empty(w.route_memory(p, plans.shape[1]), np.int64)


@step
def edge(day: Day, origin: int, destination: int) -> int:
    return wide_distance(day.p, origin, destination) if destination >= 0 else 0


@step
def reverse(row: Row, low: int, high: int) -> None:
    for at in range((high - low + 1) // 2):
        short_loop()
        stop = np.int64(row[low + at])
        row[low + at] = row[high - at]
        row[high - at] = stop


@step
def scored(day: Day, route: Words, row: Row, width: int, start: int, score: Words, columns: int) -> int:
    """The price of a route. Its faults go to `score`."""
    fill_words(score, columns, 0)
    trace_row(day, route, row, width, start)
    return score_route(day, route, score, columns)


@step
def improve(day: Day, route: Words, row: Row, width: int, start: int) -> bool:
    """Makes the reversal that shortens a route most, among those that raise neither its price nor any fault."""
    columns, end = c.OVERLOAD + day.p.dims + t.RICH_COLUMNS, start + size_at(row, width, start)
    given, vehicle = offset(route, w.ROUTE_WORDS), vehicle_of(day, kind_at(row, start))
    found, price = offset(given, columns), scored(day, route, row, width, start, given, columns)
    best, low, high = 0, 0, 0
    for first in range(start, end):
        before, head = node_at(row, first - 1) if first > start else vehicle[w.HOME], node_at(row, first)
        turned = -edge(day, before, head)
        for last in range(first + 1, end if is_stop(day, head) else 0):
            tail, previous = node_at(row, last), node_at(row, last - 1)
            if not is_stop(day, tail):
                break
            after = node_at(row, last + 1) if last + 1 < end else vehicle[w.DESTINATION]
            turned += edge(day, tail, previous) - edge(day, previous, tail)
            change = turned + edge(day, before, tail) + edge(day, head, after) - edge(day, tail, after)
            if change < best:
                reverse(row, first, last)
                is_worse = scored(day, route, row, width, start, found, columns) > price
                is_worse = is_worse and found[c.NO_ROADS] == given[c.NO_ROADS]
                reverse(row, first, last)
                for column in range(c.NO_ROADS, columns):
                    short_loop()
                    is_worse = is_worse or (found[column] > given[column] and column != columns + t.DISTANCE)
                if not is_worse:
                    best, low, high = change, first, last
    reverse(row, low, high)
    return best < 0


@step
def two_opt_row(p: Problem, memory: Words, plan: Row, row: Row, width: int, allowed: int) -> int:
    """It stops early once it has weighed the `allowed` moves. Returns how many of those are left."""
    day = day_of(p, offset(memory, w.ROUTE_WORDS + 2 * (c.OVERLOAD + p.dims + t.RICH_COLUMNS)), 0)
    fill_words(day.marks, p.n + 1, 0)
    for at in range(width):
        row[at] = plan[at]
    for at in range(width):
        while allowed > 0 and opens_route(row, at) and improve(day, memory, row, width, at):
            allowed -= memory[w.SIZE] * memory[w.SIZE]
    return allowed


@entry
def day_two_opt(problem: Problem, plans: Array, improved: Array, work: Array, first: int, last: int) -> None:
    for index in range(first, last):
        plan, row = pointer(plans[index]), pointer(improved[index])
        two_opt_row(pointers(problem), pointer(work), plan, row, plans.shape[1], NO_CHOICE)
