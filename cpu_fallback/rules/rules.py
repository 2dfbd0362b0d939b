"""Reads the table of a rich instance's rules. Twin of kernels/rules/rules.cuh."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_ROAD, Problem
from ..compiler.jit import Array, offset, pointer_to, step
from ..core.problem import distance


class Rules(NamedTuple):
    nodes: Array
    types: Array
    times: Array
    node_words: int
    type_words: int
    bar_words: int  # 0 if every type may serve every node
    has_own_times: bool
    totals: int


class Road(NamedTuple):
    distance: int
    time: Any
    gap: int  # 1 if it is missing


@step
def rules_of(p: Problem) -> Rules:
    header = p.rules
    types = offset(header, t.HEADER + header[t.NODE_WORDS] * (p.n + 1))
    return Rules(
        offset(header, t.HEADER),
        types,
        pointer_to(offset(types, p.types * header[t.TYPE_WORDS]), np.int32),
        header[t.NODE_WORDS],
        header[t.TYPE_WORDS],
        header[t.BAR_WORDS] if p.switches & t.BARS else 0,
        (p.switches & t.ROADS != 0) & (header[t.HAS_OWN_TIMES] != 0),
        p.dims + p.limited,
    )


@step
def node_of(rules: Rules, node: int) -> Array:
    return offset(rules.nodes, node * rules.node_words)


@step
def type_of(rules: Rules, kind: int) -> Array:
    return offset(rules.types, kind * rules.type_words)


@step
def prize_of(rules: Rules, node: int) -> Any:
    return node_of(rules, node)[t.PRIZE]


@step
def is_barred(rules: Rules, kind: int, node: int) -> Any:
    """1 if the type may not serve the node, else 0."""
    if not rules.bar_words:
        return 0
    return node_of(rules, node)[rules.node_words - rules.bar_words + (kind >> 6)] >> (kind & 63) & 1


@step
def road(p: Problem, rules: Rules, a: int, b: int) -> Road:
    """A missing road takes neither distance nor time, and nor does that to -1, which ends an open route."""
    edge = distance(p, a, b) if b >= 0 else 0
    if p.missing_roads and edge == NO_ROAD:
        return Road(0, 0, 1)
    if rules.has_own_times and b >= 0:
        return Road(edge, np.int64(rules.times[a * (p.n + 1) + b]), 0)
    return Road(edge, edge, 0)


@step
def route_cost(vehicle: Array, length: int) -> Any:
    return vehicle[t.FIXED] + vehicle[t.RATE] * length
