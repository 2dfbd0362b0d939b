"""Partition crossover on routes. Twin of kernels/plain/merge.cu."""

from typing import NamedTuple

import numpy as np

from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, step
from ..core.members import problem_of
from ..core.problem import distance, find_routes


class Groups(NamedTuple):
    """The mother's routes come first in `start` and `size`, and name the groups."""

    start: Array
    size: Array
    route_of: Array  # for each customer, the mother's route
    group: Array  # for each of the mother's routes, a lower one of its group, or itself
    gain: Array  # for each group, the mother's distance less the father's
    fewer: Array  # and her routes less his


def workspace(p: Problem, *arguments: object) -> Groups:
    return Groups(*np.zeros((6, 2 * p.n + 2), np.int64))


@step
def group_of(group: Array, route: int) -> int:
    while group[route] != route:
        group[route] = group[group[route]]
        route = group[route]
    return route


@step
def find_groups(groups: Groups, mother: Array, father: Array, hers: int, both: int) -> None:
    for route in range(hers):
        groups.group[route] = route
        groups.gain[route] = groups.fewer[route] = 0
        for stop in range(groups.size[route]):
            groups.route_of[mother[groups.start[route] + stop]] = route
    for route in range(hers, both):
        stops = offset(father, groups.start[route])
        for stop in range(1, groups.size[route]):
            a, b = (
                group_of(groups.group, groups.route_of[stops[0]]),
                group_of(groups.group, groups.route_of[stops[stop]]),
            )
            groups.group[max(a, b)] = min(a, b)


@step
def route_distance(p: Problem, stops: Array, size: int) -> int:
    total = distance(p, 0, stops[0]) + distance(p, stops[size - 1], 0)
    for stop in range(1, size):
        total += distance(p, stops[stop - 1], stops[stop])
    return total


@entry
def merge(
    problem: Problem, mothers: Array, fathers: Array, children: Array, work: Groups, first: int, last: int
) -> None:
    groups = pointers(work)
    for index in range(first, last):
        p = problem_of(problem, index)
        mother, father, child = pointer(mothers[index]), pointer(fathers[index]), pointer(children[index])
        hers = find_routes(mother, mothers.shape[1], groups.start, groups.size)
        both = hers + find_routes(
            father, fathers.shape[1], offset(groups.start, hers), offset(groups.size, hers)
        )
        find_groups(groups, mother, father, hers, both)
        for route in range(both):
            stops, sign = (
                offset(mother if route < hers else father, groups.start[route]),
                1 if route < hers else -1,
            )
            group = group_of(groups.group, groups.route_of[stops[0]])
            groups.gain[group] += sign * route_distance(p, stops, groups.size[route])
            groups.fewer[group] += sign
        for at in range(children.shape[1]):
            child[at] = 0
        filled = 0
        for route in range(both):
            stops = offset(mother if route < hers else father, groups.start[route])
            group = group_of(groups.group, groups.route_of[stops[0]])
            from_father = groups.gain[group] > 0 and (groups.fewer[group] >= 0 or p.fleet == p.n)
            if from_father == (route >= hers):
                for stop in range(groups.size[route]):
                    child[filled + stop] = stops[stop]
                filled += groups.size[route] + 1
