"""Completes the parts into which a rich plan was cut. Twin of kernels/rich/cut_rich.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, short_loop, step
from ..core.members import first_node, problem_of
from ..core.rng import below, draw
from ..rules.rules import rules_of, type_of


def workspace(p: Problem, plans: Array, cuts: Array, near: Array, parts: int, *others: object) -> Any:
    return np.zeros((3, max(p.n + 1, p.types, parts)), np.int64)


@step
def nearest_part(part_of: Array, near: Array, count: int, otherwise: int) -> Any:
    for k in range(count):
        short_loop()
        if part_of[near[k]] >= 0:
            return part_of[near[k]]
    return otherwise


@entry
def cut_rich(
    problem: Problem,
    plans: Array,
    cuts: Array,
    near: Array,
    parts: int,
    key: int,
    pieces: Array,
    allowances: Array,
    work: Any,
    first: int,
    last: int,
) -> None:
    kind_of, part_of, spare = pointer(work[0]), pointer(work[1]), pointer(work[2])
    each, width = cuts.shape[1] // parts, pieces.shape[1]
    for index in range(first, last):
        p, row, cut = problem_of(problem, index), pointer(plans[index]), pointer(cuts[index])
        rules, dice, kind = rules_of(p), draw(key, index), 0
        for node in range(p.n + 1):
            part_of[node] = -1
        for own in range(p.types):
            spare[own] = type_of(rules, own)[t.AVAILABLE]
        for at in range(plans.shape[1]):
            if row[at] <= 0:
                kind = -row[at]
            elif at == 0 or row[at - 1] <= 0:
                kind_of[row[at]] = kind
                spare[kind] -= 1
        for at in range(cuts.shape[1]):
            if cut[at]:
                part_of[cut[at]] = at // each
        for node in range(p.depots, p.n + 1):  # below -1 for the part of a customer in the pool
            if part_of[node] == -1:
                own_near = pointer(near[first_node(problem, index) + node])
                part_of[node] = -2 - nearest_part(part_of, own_near, near.shape[1], below(dice, 0, parts))
        for part in range(parts):
            out, allowed = pointer(pieces[index * parts + part]), pointer(allowances[index * parts + part])
            for own in range(allowances.shape[1]):
                turn = (part + below(dice, 2 + own, parts)) % parts
                allowed[own] = (spare[own] + turn) // parts if own < p.types else 0
            filled = members = 0
            for at in range(part * each, part * each + each):
                if cut[at] and (at == part * each or not cut[at - 1]):
                    out[filled] = -kind_of[cut[at]]
                    allowed[kind_of[cut[at]]] += 1
                    filled += 1
                if cut[at]:
                    out[filled] = cut[at]
                    filled, members = filled + 1, members + 1
            if filled < width:
                out[filled] = t.POOL
                filled += 1
            turn = below(dice, 1, p.n + 1)
            for k in range(p.n + 1):
                node = (k + turn) % (p.n + 1)
                if part_of[node] == -2 - part and members < width // 2:
                    out[filled] = node
                    filled, members = filled + 1, members + 1
            for at in range(filled, width):
                out[at] = 0
