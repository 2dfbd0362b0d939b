"""Each plan's cost and what it violates, for a rich instance. Twin of kernels/rich/rich_evaluate.cu."""

from typing import Any

import numpy as np

from ...model.records import problem as c
from ...model.records import rule_table as t
from ...model.records.problem import STRAIN_BITS, Problem
from ..compiler.jit import Array, entry, offset, pointer, step
from ..core.members import problem_of
from ..core.problem import load_strain
from ..rules.rules import Rules, prize_of, route_cost, rules_of, type_of
from ..rules.segments import Compiled, Site, each_rule
from ..rules.trips import breach_of, drive, list_routes, past_limit, trip_at


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return (
        np.zeros(plans.shape[1] // 2 + 1, np.int32),
        np.zeros(p.n + 1, np.int8),
        np.zeros(p.types, np.int32),
    )


@step
def strain_of(fault: int, shift: int) -> int:
    """Rounded up, so that it is 0 only where the rule holds."""
    return min((fault + (1 << shift) - 1) >> shift, 1 << 40)


@step
def add_to_column(score: Array, columns: int, column: int, copy: int, fault: int) -> None:
    at = columns + column if column < 0 else column + copy
    score[at] = min(score[at] + fault, t.MOST_COST)


@each_rule
def score_rules(own: Compiled) -> Any:
    """Adds what a route breaks to a plan's columns, and returns the strain of that."""
    breach, shift = breach_of(own), t.STRAIN_SHIFT + own.index
    for_clashes, for_excess = t.columns_of(own.rule)

    def score_rule(p: Problem, rules: Rules, site: Site, arguments: Any) -> int:
        trip, score, columns = arguments
        clashes, excess = breach(p, rules, site, trip)
        add_to_column(score, columns, for_clashes, site.number, clashes)
        add_to_column(score, columns, for_excess, site.number, excess)
        return strain_of(clashes + excess, p.rules[shift])

    return score_rule


@entry
def rich_evaluate(problem: Problem, plans: Array, scores: Array, work: Any, first: int, last: int) -> None:
    start, seen, used, width = pointer(work[0]), pointer(work[1]), pointer(work[2]), plans.shape[1]
    for index in range(first, last):
        p, row, score = problem_of(problem, index), pointer(plans[index]), pointer(scores[index])
        rules, extra = rules_of(p), offset(score, scores.shape[1])
        for column in range(scores.shape[1]):
            score[column] = 0
        cost = strain = 0
        score[c.ROUTES] = list_routes(row, width, start)
        for route in range(score[c.ROUTES]):
            trip = trip_at(row, width, np.int64(start[route]))
            vehicle, driven = type_of(rules, trip.kind), drive(p, rules, trip)
            paid_for = min(driven.distance, t.MOST_COST // (vehicle[t.RATE] + 1))
            cost = min(cost + route_cost(vehicle, paid_for), t.MOST_COST)
            used[trip.kind] += 1
            score[c.NO_ROADS] += driven.gaps
            extra[t.DISTANCE] += driven.distance
            extra[t.BARRED] += driven.barred
            for which in range(rules.totals):
                past = past_limit(p, rules, trip, which, driven.distance)
                score[c.OVERLOAD + which if which < p.dims else c.OVERLENGTH] += past
                strain += load_strain(past) if which < p.dims else strain_of(past, p.rules[t.LENGTH_SHIFT])
            strain += score_rules(p, rules, (trip, score, scores.shape[1]))
            for at in range(trip.size):
                score[c.DUPLICATES] += seen[trip.stops[at]]
                seen[trip.stops[at]] = 1
        for node in range(p.depots, p.n + 1):
            if not seen[node] and prize_of(rules, node) == t.REQUIRED:
                score[c.MISSING] += 1
            elif not seen[node]:
                cost = min(cost + prize_of(rules, node), t.MOST_COST)
                extra[t.LEFT_OUT] += 1
            seen[node] = 0
        for kind in range(p.types):
            extra[t.EXCESS_ROUTES] += max(0, used[kind] - type_of(rules, kind)[t.COUNT])
            used[kind] = 0
        faults = (
            score[c.MISSING]
            + score[c.DUPLICATES]
            + score[c.NO_ROADS]
            + extra[t.BARRED]
            + extra[t.EXCESS_ROUTES]
        )
        score[c.COST], score[c.VIOLATION] = cost, (faults << STRAIN_BITS) + strain
