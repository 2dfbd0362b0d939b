"""Partition crossover for an instance with a day table. Twin of kernels/day/day_merge.cu.

Routes of the two parents that share stops form a group. The child takes each group from the parent who serves more
of its required stops, or else at the lower price, as far as the vehicles reach.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from .rows import copy_route, kind_at, opens_route, pad_row, trace_row
from .table import Day, cell_of, day_of, fill_words, is_stop, stop_of, vehicle_of
from .warp import Row, Words


class Groups(NamedTuple):
    """An entry for each route, the mother's first. A group has the number of its lowest route."""

    start: Words
    group: Words
    onward: Words  # the next route of the group, or 0
    gain: Words  # by taking a group from the father
    more: Words  # required stops that he serves
    route_of: Words  # for each node, the mother's route + 1
    spare: Words  # vehicles of each type


def workspace(p: Problem, *arguments: object) -> Any:
    return np.empty(w.route_memory(p, 2 * p.n), np.int64)


@step
def group_of(groups: Groups, route: int) -> int:
    while groups.group[route] != route:
        groups.group[route] = groups.group[groups.group[route]]
        route = groups.group[route]
    return route


@step
def list_parent(day: Day, route: Words, groups: Groups, row: Row, width: int, count: int, sign: int) -> int:
    """Adds a parent's routes to the `count` that are listed. `sign` is 1 for the mother and -1 for the father."""
    for start in range(width):
        if opens_route(row, start):
            trace_row(day, route, row, width, start)
            groups.start[count], groups.group[count], groups.onward[count] = start, count, 0
            groups.gain[count], groups.more[count] = sign * route[w.PRICE], 0
            groups.spare[route[w.KIND]] -= max(0, sign)
            for at in range(1, route[w.SIZE] + 1):
                node = cell_of(day, route, at)[w.NODE]
                reward = stop_of(day, node)[w.REWARD]
                groups.gain[count] -= 0 if reward == t.REQUIRED else sign * reward
                groups.more[count] -= sign if reward == t.REQUIRED else 0
                if sign > 0 and is_stop(day, node):
                    groups.route_of[node] = count + 1
                elif groups.route_of[node]:
                    own, hers = group_of(groups, count), group_of(groups, groups.route_of[node] - 1)
                    groups.group[max(own, hers)] = min(own, hers)
            count += 1
    return count


@step
def trade_vehicles(groups: Groups, mother: Row, father: Row, hers: int, group: int, sign: int) -> bool:
    """Counts the father's vehicles for a group in place of the mother's, or back. Returns whether there are enough."""
    route, suffices = group, True
    for turn in range(2):  # all are counted before any is checked
        while route >= 0:
            short_loop()
            kind = kind_at(mother if route < hers else father, groups.start[route])
            groups.spare[kind] += 0 if turn else (sign if route < hers else -sign)
            suffices = suffices and (turn == 0 or groups.spare[kind] >= 0)
            route = groups.onward[route] if groups.onward[route] else -1
        route = group
    return suffices


@step
def merge_rows(
    p: Problem, memory: Words, mother: Row, her_width: int, father: Row, his_width: int, child: Row
) -> None:
    most, lists = 2 * (p.n + 1), offset(memory, w.ROUTE_WORDS)
    route_of = offset(lists, 5 * most)
    groups = Groups(
        lists,
        offset(lists, most),
        offset(lists, 2 * most),
        offset(lists, 3 * most),
        offset(lists, 4 * most),
        route_of,
        offset(route_of, p.n + 1),
    )
    day = day_of(p, offset(groups.spare, p.types), 0)
    fill_words(day.marks, p.n + 1, 0)
    fill_words(route_of, p.n + 1, 0)
    for kind in range(p.types):
        groups.spare[kind] = vehicle_of(day, kind)[w.VEHICLES]
    hers = list_parent(day, memory, groups, mother, her_width, 0, 1)
    both, filled = list_parent(day, memory, groups, father, his_width, hers, -1), 0
    for route in range(both - 1, -1, -1):
        group = group_of(groups, route)
        if group != route:
            groups.onward[route] = groups.onward[group]
            groups.onward[group] = route
            groups.gain[group] += groups.gain[route]
            groups.more[group] += groups.more[route]
    for route in range(both):
        group = group_of(groups, route)
        if group == route:  # from here on, `more` says whether the father's routes are taken
            is_wanted = groups.more[group] > 0 or (groups.more[group] == 0 and groups.gain[group] > 0)
            groups.more[group] = is_wanted and trade_vehicles(groups, mother, father, hers, group, 1)
            if is_wanted and not groups.more[group]:
                trade_vehicles(groups, mother, father, hers, group, -1)
        if route < hers and not groups.more[group]:
            filled = copy_route(child, filled, mother, her_width, groups.start[route])
        elif route >= hers and groups.more[group]:
            filled = copy_route(child, filled, father, his_width, groups.start[route])
    pad_row(child, filled, 2 * p.n)


@entry
def day_merge(
    problem: Problem, mothers: Array, fathers: Array, children: Array, work: Array, first: int, last: int
) -> None:
    for index in range(first, last):
        mother, father, child = pointer(mothers[index]), pointer(fathers[index]), pointer(children[index])
        merge_rows(
            pointers(problem), pointer(work), mother, mothers.shape[1], father, fathers.shape[1], child
        )
