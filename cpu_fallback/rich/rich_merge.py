"""Partition crossover on the routes of a rich instance. Twin of kernels/rich/rich_merge.cu."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.members import problem_of
from ..plain.merge import group_of
from ..rules.rules import Rules, prize_of, route_cost, rules_of, type_of
from ..rules.trips import Trip, drive, list_routes, route_kind, trip_at


class Groups(NamedTuple):
    """The mother's routes come first. A group has the number of its lowest route."""

    start: Array
    route_of: Array  # for each customer, the mother's route + 1
    group: Array
    onward: Array  # the next route of the group, or 0
    gain: Array  # by taking a group from the father
    more: Array  # required customers that he serves
    spare: Array  # vehicles of each type


def workspace(p: Problem, *arguments: object) -> Groups:
    return Groups(*np.zeros((7, 2 * p.n + 2 + p.types), np.int64))


@step
def weigh(p: Problem, rules: Rules, trip: Trip) -> Any:
    """A route's cost less its prizes, and its required customers."""
    cost, required = route_cost(type_of(rules, trip.kind), drive(p, rules, trip).distance), 0
    for at in range(trip.size):
        short_loop()
        prize = prize_of(rules, np.int64(trip.stops[at]))
        cost, required = cost - prize * (prize != t.REQUIRED), required + (prize == t.REQUIRED)
    return cost, required


@step
def trade(groups: Groups, mother: Array, father: Array, hers: int, group: int, sign: int) -> bool:
    """Count the father's vehicles for a group in place of the mother's, or back. Returns whether there are enough."""
    route, suffices = group, True
    while True:
        kind = route_kind(mother if route < hers else father, groups.start[route])
        groups.spare[kind] += sign if route < hers else -sign
        suffices &= route < hers or groups.spare[kind] >= 0
        route = groups.onward[route]
        if not route:
            return suffices


@entry
def rich_merge(
    problem: Problem, mothers: Array, fathers: Array, children: Array, work: Groups, first: int, last: int
) -> None:
    groups = pointers(work)
    for index in range(first, last):
        p = problem_of(problem, index)
        mother, father, child = pointer(mothers[index]), pointer(fathers[index]), pointer(children[index])
        rules, hers = rules_of(p), list_routes(mother, mothers.shape[1], groups.start)
        both = hers + list_routes(father, fathers.shape[1], offset(groups.start, hers))
        for node in range(p.n + 1):
            groups.route_of[node] = 0
        for kind in range(p.types):
            groups.spare[kind] = type_of(rules, kind)[t.COUNT]
        for route in range(both):
            row, width = (mother, mothers.shape[1]) if route < hers else (father, fathers.shape[1])
            start, sign = groups.start[route], 1 if route < hers else -1
            trip = trip_at(row, width, start)
            cost, required = weigh(p, rules, trip)
            groups.gain[route], groups.more[route] = sign * cost, -sign * required
            groups.group[route], groups.onward[route] = route, 0
            groups.spare[trip.kind] -= route < hers
            for at in range(start, start + trip.size):
                if route < hers:
                    groups.route_of[row[at]] = route + 1
                elif groups.route_of[row[at]]:
                    a, b = group_of(groups.group, route), group_of(groups.group, groups.route_of[row[at]] - 1)
                    groups.group[max(a, b)] = min(a, b)
        for route in range(both - 1, -1, -1):
            group = group_of(groups.group, route)
            if group != route:
                groups.onward[route], groups.onward[group] = groups.onward[group], route
                groups.gain[group] += groups.gain[route]
                groups.more[group] += groups.more[route]
        filled = 0
        for route in range(both):
            group = group_of(groups.group, route)
            if group == route:  # from here on, `more` says whether the father's routes are taken
                wanted = groups.more[group] > 0 or (groups.more[group] == 0 and groups.gain[group] > 0)
                groups.more[group] = wanted and trade(groups, mother, father, hers, group, 1)
                if wanted and not groups.more[group]:
                    trade(groups, mother, father, hers, group, -1)
            if groups.more[group] == (route >= hers):
                row, width = (mother, mothers.shape[1]) if route < hers else (father, fathers.shape[1])
                trip = trip_at(row, width, groups.start[route])
                child[filled] = -trip.kind
                for at in range(trip.size):
                    child[filled + 1 + at] = trip.stops[at]
                filled += trip.size + 1
        for at in range(filled, children.shape[1]):
            child[at] = 0
