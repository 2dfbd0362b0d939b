"""Each plan's cost and what it violates, for an instance with a day table. Twin of kernels/day/day_evaluate.cu."""

from typing import Any

import numpy as np

from ...model.records import day_table as w
from ...model.records import problem as c
from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, step
from .rows import node_at, opens_route, score_route, trace_row
from .table import day_of, fill_words, is_stop, stop_of, vehicle_of
from .warp import Row, Words


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return np.empty(w.route_memory(p, plans.shape[1]), np.int64)


@step
def evaluate_row(
    p: Problem, memory: Words, row: Row, width: int, with_tolls: int, score: Words, columns: int
) -> None:
    """With the tolls, the column of the cost has the plan's rank."""
    route, seen = memory, offset(memory, w.ROUTE_WORDS)
    used, extra = offset(seen, p.n + 1), offset(score, columns)
    day, cost = day_of(p, offset(used, p.types), 0), 0
    fill_words(seen, p.n + 1 + p.types, 0)
    fill_words(day.marks, p.n + 1, 0)
    fill_words(score, columns, 0)
    for at in range(width):
        if opens_route(row, at):
            trace_row(day, route, row, width, at)
            price = score_route(day, route, score, columns)
            cost = min(cost + price - (0 if with_tolls else day.header[w.TOLL]), t.MOST_COST)
            used[route[w.KIND]] += 1
            score[c.ROUTES] += 1
        if is_stop(day, node_at(row, at)):
            score[c.DUPLICATES] += seen[row[at]]
            seen[row[at]] = 1
    for node in range(p.depots, p.n + 1):
        stop = stop_of(day, node)
        if not seen[node] and stop[w.REWARD] == t.REQUIRED:
            score[c.MISSING] += 1
        elif not seen[node]:
            cost = min(cost + stop[w.REWARD] - (0 if with_tolls else stop[w.STOP_TOLL]), t.MOST_COST)
            extra[t.LEFT_OUT] += 1
    for kind in range(p.types):
        extra[t.EXCESS_ROUTES] += max(0, used[kind] - vehicle_of(day, kind)[w.VEHICLES])
    score[c.COST] = cost
    score[c.VIOLATION] += (score[c.MISSING] + score[c.DUPLICATES] + extra[t.EXCESS_ROUTES]) << c.STRAIN_BITS


@entry
def day_evaluate(
    problem: Problem, plans: Array, with_tolls: int, scores: Array, work: Array, first: int, last: int
) -> None:
    for index in range(first, last):
        row, score = pointer(plans[index]), pointer(scores[index])
        evaluate_row(
            pointers(problem), pointer(work), row, plans.shape[1], with_tolls, score, scores.shape[1]
        )
